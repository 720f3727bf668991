"""Look at every event once: how much can fail in it, and what the very worst that it can do would cost."""

from typing import Any, NamedTuple

import numpy as np

from krelnet.hazards.question import Question
from krelnet.hazards.states import drawn_states
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.damage import Damage
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import unkeyed_generator

_STEEPEST_TILT = 1e300  # any tilt is valid, and this one is finite


class Survey(NamedTuple):
    """The first six are by event, and the last two by figure.

    An event is *settled* if nothing in it is left to chance, or if it cannot cut a node off. Of a *light*
    one, the states with few failures are enumerated. What is left of each event is its *remainder*.
    """

    failures: Floats  # their mean number
    is_settled: Flags
    is_light: Flags
    tilt: Floats  # by which the samples of its remainder multiply each component's odds of failing
    remainder: Floats  # at least the probability of that remainder
    worst_loss: Floats
    settled: Floats  # what the settled events add to each figure
    most: Floats  # at least what all the remainders add


def survey(question: Question, damage: Damage, weights: Floats, events: Ints, order: int, run: Run) -> Survey:
    """Survey these events. Enumeration will take the states with up to `order` failures."""
    count, sizes = len(weights), np.diff(damage.members.first).astype(float)
    flags = np.ones(count, np.bool_), np.zeros(count, np.bool_)
    found = Survey(
        np.zeros(count), *flags, np.ones(count), *np.zeros((2, count)), *np.zeros((2, len(question.baseline)))
    )
    fails, rng, measure = np.zeros(len(sizes)), unkeyed_generator(), question.measurer()
    for part, columns, p in damage.batches(events):
        own, size, can_fail = events[part], sizes[columns], p > 0
        failures, is_whole = (p * size).sum(axis=1), (can_fail * size).sum(axis=1) <= order
        is_certain: Any = ~(can_fail & (p < 1)).any(axis=1)
        is_rare = ~is_certain & ~is_whole & (failures < (order + 1) / 2)
        tilt, remainder = np.ones(len(own)), 1.0 * ~(is_certain | is_whole)
        tilt[is_rare] = (order + 1) / failures[is_rare].clip(1 / _STEEPEST_TILT)
        growth = (np.log1p((tilt[is_rare, None] - 1) * p[is_rare]) * size).sum(axis=1)
        remainder[is_rare] = np.exp(growth - (order + 1) * np.log(tilt[is_rare]))  # Chernoff's bound
        for lanes, works in drawn_states(
            damage.members, columns, can_fail.astype(float), np.ones_like(own), rng
        ):
            run.check()
            worst = measure(works, (weights[own] * remainder)[lanes])
            found.most[:] += worst.sums[:, 0]
            if is_certain[lanes].any():
                found.settled[:] += measure(works, (weights[own] * is_certain)[lanes]).sums[:, 0]
            found.worst_loss[own[lanes]] = worst.loss
            found.is_settled[own[lanes]] = is_certain[lanes] | ~worst.is_harmed
        is_open = ~found.is_settled[own]
        found.failures[own], found.tilt[own], found.remainder[own] = failures, tilt, remainder * is_open
        found.is_light[own] = (is_rare | is_whole) & is_open
        if question.by == "component":
            chance = np.minimum(p, found.remainder[own, None])
            fails[columns] += ((weights * found.worst_loss)[own, None] * chance).sum(axis=0)
    if (
        question.by == "component"
    ):  # a share may be larger in another state than the worst, but needs a failure
        found.most[1:] = fails[damage.column]
    return found
