"""The methods that walk from the all-working state: batches of cycles, and what they give."""

import logging
from collections.abc import Generator

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.repairable.batches import CoMoments, Schedule, estimates
from krelnet.repairable.regenerative.cycles import Cycles
from krelnet.repairable.regenerative.pilot import trial
from krelnet.repairable.regenerative.simulator import WORK_PER_SLICE, Simulator
from krelnet.repairable.regenerative.walk import SplittingRule

_log = logging.getLogger(__name__)

# Tuning, by judgement: a small standard error means little before rarer routes to failure have had a chance.
_FEWEST_BATCHES = 16
_FEWEST_SAMPLES = 200


def split_estimates(
    simulator: Simulator, plan: SplittingRule, samples: int | None
) -> Generator[Cycles, None, None]:
    probe = trial(simulator, plan, 0)
    size = max(1, WORK_PER_SLICE * len(probe.scores) // probe.work)
    _log.info("splitting factors %s, in batches of %d samples", plan.splits.tolist(), size)
    details, fewest = {"splits": list(map(int, plan.splits))}, max(_FEWEST_BATCHES * size, _FEWEST_SAMPLES)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        batch = simulator.draw(plan, count, rng)
        return np.stack([batch.scores, batch.durations])

    def summarise(moments: CoMoments) -> Cycles:
        gamma, duration = moments.means
        if moments.count < 2 or not gamma:
            return Cycles(samples=moments.count, details=details, fewest=fewest)
        errors = moments.relative_error([1, 0]), moments.relative_error([1, -1])
        return Cycles(gamma, duration, *errors, moments.count, details, fewest)

    return estimates(draw, summarise, Schedule(size, size, samples), simulator)
