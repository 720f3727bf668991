"""Choose where to split, and by how much. The pilot's samples are discarded, so its choices add no bias."""

import logging
import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.model.errors import LimitReached
from krelnet.repairable.markov.model import Chain
from krelnet.repairable.regenerative.cycles import SMALLEST_GAMMA, TOO_RARE
from krelnet.repairable.regenerative.simulator import Batch, Simulator
from krelnet.repairable.regenerative.walk import CONSECUTIVE, FORWARD, LISTED, RARITY, SplittingRule
from krelnet.runtime.seeds import Purpose, generator

_log = logging.getLogger(__name__)

StateSets = Sequence[Sequence[Sequence[int]]]

# Tuning, by judgement. A longer pilot gives better factors, and so less variance, but delays the run.
_PILOT_SAMPLES = 30_000  # at most, in a trial
_TRIAL_WORK, _TRIAL_WORK_A_VERTEX = 4_000_000, 2000  # some 20 ms, and a few hundred searches
_FEWEST_SAMPLES = 20  # a level at which a trial completes fewer costs too much to add
_ENOUGH_ARRIVALS = 50  # they fix a factor to within some 15%
_MOST_LEVELS = 200  # only a backstop: SMALLEST_GAMMA usually ends the search sooner
_NEGLIGIBLE = 0.01  # a share of gamma that needs no level of its own
_NOT_RARE = 0.2  # at this gamma, 2,000 crude cycles give 10%: less than a pilot costs


def unsplit_plan(chain: Chain, method: str, steps: int | None = None, sets: StateSets = ()) -> SplittingRule:
    """Make a method's plan, with one level so far."""
    variant = {"consecutive": CONSECUTIVE, "rarity": RARITY, "intermediate": LISTED}.get(method, FORWARD)
    threshold = float(steps or (2 if variant == CONSECUTIVE else 1))
    if variant == RARITY:
        # The unit of rarity is that of the likeliest failure that competes with a repair.
        threshold *= max(1.0, math.log1p(chain.repair_rate.min() / (chain.size * chain.failure_rate).max()))
    place_values = np.cumprod([1, *(chain.size[:-1] + 1)] if sets else [], dtype=np.int64)
    codes = [sorted(np.array(states, dtype=np.int64) @ place_values) for states in sets]
    codes.append([-1])  # no state leads on from the last set
    listed = np.array([code for level in codes for code in level], dtype=np.int64)
    first_listed = np.cumsum([0, *map(len, codes)], dtype=np.int64)
    one = np.ones(1)
    return SplittingRule(
        variant, threshold, one, one, method == "crude", False, place_values, listed, first_listed
    )


def with_splits(plan: SplittingRule, splits: Sequence[float], *, halt: bool = False) -> SplittingRule:
    factors = np.array(splits, dtype=np.float64)
    return plan._replace(splits=factors, weights=np.cumprod(1 / factors, dtype=np.float64), halt=halt)


def trial(simulator: Simulator, plan: SplittingRule, *name: int) -> Batch:
    work = _TRIAL_WORK + _TRIAL_WORK_A_VERTEX * len(simulator.model.graph.outgoing.first)
    return simulator.draw(plan, _PILOT_SAMPLES, generator(simulator.run.seed, Purpose.PILOT, *name), work)


def fails_often(simulator: Simulator) -> bool:
    """Do so many cycles end in failure that crude simulation is the quickest?"""
    scores = trial(simulator, unsplit_plan(simulator.model.chain, "crude"), 1).scores
    _log.info("%d of %d crude cycles ended in failure", scores.sum(), len(scores))
    return len(scores) > 0 and bool(scores.mean() >= _NOT_RARE)


def tuned(simulator: Simulator, plan: SplittingRule) -> SplittingRule:
    """Split so that a sample sends about one retrial on from each level; fewer where little of gamma lies."""
    splits, scores, arrivals = _explore(simulator, plan)
    if not scores.any():
        return with_splits(plan, splits or [1.0])
    share = np.cumsum(scores[::-1])[::-1] / scores.sum()
    chosen, weight = [], 1.0
    for wanted, leaving in zip(share, scores + arrivals, strict=True):
        chosen.append(max(1.0, float(np.rint(weight * wanted / leaving))) if leaving else 1.0)
        weight /= chosen[-1]
    while len(chosen) > 1 and chosen[-1] == 1:
        chosen.pop()
    return with_splits(plan, chosen)


def _explore(simulator: Simulator, plan: SplittingRule) -> tuple[list[float], Floats, Floats]:
    """Add levels while they can matter. Return each one's factor, share of gamma, and weight passed on."""
    splits: list[float] = []
    levels = len(plan.first_listed) - 1 if plan.variant == LISTED else _MOST_LEVELS
    scores, arrivals, samples = np.zeros((3, levels))
    while len(splits) < levels and (found := _next_level(simulator, plan, splits)):
        factor, batch = found
        splits.append(factor)
        # Every batch tells of the levels above its own too, so pool them.
        seen = slice(len(splits))
        samples[seen] += len(batch.scores)
        influence = len(batch.scores) / samples[seen]
        scores[seen] += (batch.level_scores[:-1] - scores[seen]) * influence
        arrivals[seen] += (batch.level_arrivals[1:] - arrivals[seen]) * influence
        negligible = _NEGLIGIBLE * scores.sum()
        if batch.level_arrivals[-1] <= negligible or scores[seen][-2:].sum() < negligible:
            break
    return splits, scores[: len(splits)], arrivals[: len(splits)]


def _next_level(simulator: Simulator, plan: SplittingRule, splits: list[float]) -> tuple[float, Batch] | None:
    """Raise the next level's factor until enough retrials get through it; None if samples cost too much."""
    weight, factor = 1 / math.prod(splits), 1.0
    for attempt in count():
        if weight / factor < SMALLEST_GAMMA:
            break
        batch = trial(simulator, with_splits(plan, [*splits, factor, 1], halt=True), len(splits), attempt)
        if len(batch.scores) < _FEWEST_SAMPLES:
            return None
        leaving = float(batch.level_scores[-2] + batch.level_arrivals[-1])
        through = leaving / (weight / factor)  # retrials in each sample
        if through >= 0.1 or through * len(batch.scores) >= _ENOUGH_ARRIVALS:
            return max(1.0, float(np.rint(weight / leaving))), batch
        factor = float(np.rint(factor / max(through, 1 / len(batch.scores))))
    raise LimitReached(TOO_RARE)
