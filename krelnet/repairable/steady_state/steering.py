"""The method `cuts`: batches of outages, and the mean time to failure and gamma that they give."""

import logging
import math
from collections.abc import Generator
from contextlib import closing
from functools import partial
from itertools import count

import numpy as np

from krelnet.engines.samplers import crude
from krelnet.engines.samplers.bit_parallel.lanes import LANES
from krelnet.engines.samplers.guide_table import GuideTable
from krelnet.model.arrays import Floats
from krelnet.model.errors import LimitReached
from krelnet.repairable.batches import CoMoments, Schedule, estimates
from krelnet.repairable.markov.state import WORK, all_working
from krelnet.repairable.regenerative.cycles import SMALLEST_GAMMA, TOO_RARE, Cycles, allowed_error
from krelnet.repairable.regenerative.simulator import WORK_PER_SLICE, Simulator
from krelnet.repairable.steady_state.cover import Cover, CoverSearch
from krelnet.repairable.steady_state.outages import DRAWN, LASTING_RATE, Outages, Setting, advance
from krelnet.runtime.seeds import Purpose, generator

_log = logging.getLogger(__name__)

# Tuning, by judgement. None of it biases an estimate.
OFTEN_DOWN = 0.1  # at such a u, a walk from the all-working state meets an outage as soon as a sample ends
_FEWEST_SAMPLES = 200  # an outage that is rarer than one in so many can go unseen
_PILOT_SAMPLES = 20  # they only size the batches
_LARGEST_BATCH = 2**16  # 2 MB of scores
_UNLISTED_ERROR = 0.25  # of the error allowed; it trades points in the cut tree against samples


def share_down(simulator: Simulator) -> float:
    """Return a rough u, which is 0 if it is far under 1e-3."""
    network, run = simulator.model.network, simulator.run
    assert network is not None
    down = crude.prepare(network, run).count_failures(generator(run.seed, Purpose.ROUTE_PILOT), LANES)
    _log.info("the network is down in %d of %d random states", down, LANES)
    return down / LANES


def steered_estimates(
    simulator: Simulator, samples: int | None, rough_u: float
) -> Generator[Cycles, None, None]:
    """Start again with a finer cover, if unlisted outages prove to be far shorter than the listed ones."""
    run = simulator.run
    error = _UNLISTED_ERROR * min(allowed_error(run.epsilon), (samples or 1) ** -0.5)
    search = CoverSearch(simulator.model, run, max(rough_u / 2 - 2 / LANES, 0.0))
    for turn in count():
        with closing(estimates_from(search.cover(error, turn), simulator, samples, turn)) as growing:
            for cycles in growing:
                yield cycles
        if samples or cycles.is_within_reach(run.epsilon):
            return
        error *= _UNLISTED_ERROR * allowed_error(run.epsilon) / cycles.lasting_error


def estimates_from(
    cover: Cover, simulator: Simulator, samples: int | None, turn: int = 0
) -> Generator[Cycles, None, None]:
    model, run = simulator.model, simulator.run
    setting = Setting(model.chain, model.graph, simulator.path_sets, cover)
    hazards = GuideTable.of(np.log1p(model.chain.failure_rate / model.chain.repair_rate))

    def draw(size: int, rng: np.random.Generator, most_work: float = math.inf) -> tuple[Floats, int]:
        outages, state = Outages.room(model.chain, hazards, size), all_working(model)
        for function, steps in advance.slices(WORK_PER_SLICE):
            simulator.check()
            until = int(min(state.figures[WORK] + steps, most_work))
            if function(setting, outages, state, rng, until) or state.figures[WORK] >= most_work:
                break
        scores = outages.scores[:, : outages.complete]
        drawn = scores[DRAWN].astype(np.int64)
        # In its place goes what gives the variance of the unlisted outages' sum, over the Poisson process.
        scores[DRAWN] = (drawn >= cover.cut_count) * cover.emphasis[drawn] * scores[LASTING_RATE] ** 2
        return scores, int(state.figures[WORK])

    simulator.abandoned.clear()
    scores, work = draw(_PILOT_SAMPLES, generator(run.seed, Purpose.OUTAGE_PILOT, turn), WORK_PER_SLICE)
    largest = min(max(1, WORK_PER_SLICE * scores.shape[1] // work), _LARGEST_BATCH)
    _log.info("a sample takes about %d steps", work // max(scores.shape[1], 1))
    return estimates(
        lambda size, rng: draw(size, rng)[0],
        partial(_cycles, cover, math.exp(-hazards.total), float(model.chain.cumulative_rate[-1])),
        Schedule(min(largest, _FEWEST_SAMPLES), largest, samples, turn),
        simulator,
    )


def _cycles(cover: Cover, all_work: float, first_failure_rate: float, moments: CoMoments) -> Cycles:
    """mttf = (1 - u) / lasting, and gamma = lasting / (first_failure_rate * (all_work + time))."""
    squares, _, mean_lasting, _ = moments.means
    _, u, lasting, time = (cover.weight * mean for mean in moments.means)
    details = {"cuts": cover.cut_count, "unlisted": len(cover.emphasis) - cover.cut_count, "unreliability": u}
    if moments.count < 2 or not mean_lasting or u >= 1 or all_work + time <= 0:
        return Cycles(samples=moments.count, details=details, fewest=_FEWEST_SAMPLES)
    gamma = lasting / (all_work + time) / first_failure_rate
    if gamma < SMALLEST_GAMMA:
        raise LimitReached(TOO_RARE)
    unlisted = math.sqrt(squares / (cover.rate * cover.weight)) / mean_lasting / (1 - u)
    powers = [0, 0, 1, -time / (all_work + time)], [0, u / (1 - u), 1, 0]
    # Where all outages score alike, a kind that was not drawn can still move the mean by one sample's share.
    errors = (math.hypot(moments.relative_error(own), unlisted, 1 / moments.count) for own in powers)
    duration = (1 - u) / (all_work + time) / first_failure_rate
    return Cycles(
        gamma, duration, next(errors), next(errors), moments.count, details, _FEWEST_SAMPLES, unlisted
    )
