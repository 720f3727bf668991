"""Add up exactly the states with few failures: all the states of a small network, or most of a light event.

Each state is looked at once, whatever the number of events.
"""

import math
from collections.abc import Iterator

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import LANES
from krelnet.graph.adjacency import ranges
from krelnet.hazards.question import Question
from krelnet.hazards.states import stacks
from krelnet.model.arrays import Floats, Ints
from krelnet.network.damage import Damage
from krelnet.runtime.run import Run

# Tuning, in nanoseconds: all that enumeration may take, and what a state takes to list and to weigh.
_MOST_WORK, _LISTING_WORK, _EVENT_WORK = 2e8, 200, 15
_CELLS = 2**20  # probabilities of states at a time
_LOG_OF_ZERO = -800.0  # finite, so that it can be subtracted again; its exponential is 0

Layer = tuple[Ints, Ints]  # each state's parent in the layer before, and the failure that it adds


def affordable_order(question: Question, events: int) -> int:
    """Return the most failures at once up to which all states can be enumerated."""
    causes, order, work = len(question.exposed), 0, 0.0
    each = question.sample_work + _LISTING_WORK + _EVENT_WORK * events
    while order < causes and (work := work + math.comb(causes, order + 1) * each) <= _MOST_WORK:
        order += 1
    return order


def enumerate_states(
    question: Question, damage: Damage, weights: Floats, events: Ints, order: int, run: Run
) -> tuple[Floats, Floats]:
    """Return what the states with up to `order` failures add to each figure, and to each event's loss."""
    sums, of_events = np.zeros(len(question.baseline)), np.zeros(len(weights))
    if not (order and len(events)):
        return sums, of_events
    causes, layers, last = len(damage.column), list[Layer](), np.array([-1])
    for _ in range(order):
        parent, last = np.repeat(np.arange(len(last)), causes - 1 - last), ranges(last + 1, causes - 1 - last)
        layers.append((parent, last))
    mass = sum((weights[own, None] * p).sum(axis=0) for own, p in _masses(damage, events, layers, run))
    assert isinstance(mass, np.ndarray)
    losses, starts = [], np.cumsum([0] + [len(parent) for parent, _ in layers])
    measure = question.measurer()
    for first, count, works in stacks(causes, len(mass)):
        run.check()
        for depth in range(order):
            states = np.arange(max(first, starts[depth]), min(first + count, starts[depth + 1]))
            (block, lane), states = np.divmod(states - first, LANES), states - starts[depth]
            word, bit = block * works[0].size + lane // 64, np.uint64(1) << (lane % 64).astype(np.uint64)
            for parent, cause in layers[depth::-1]:
                np.subtract.at(works.ravel(), word + cause[states] * works.shape[2], bit)
                states = parent[states]
        found = measure(works, mass[first : first + count])
        sums += found.sums[:, 0]
        losses.append(found.loss)
    loss = np.concatenate(losses)
    for own, p in _masses(damage, events, layers, run) if question.by == "event" else ():
        of_events[own] = (p * loss).sum(axis=1)
    return sums, of_events


def _masses(damage: Damage, events: Ints, layers: list[Layer], run: Run) -> Iterator[tuple[Ints, Floats]]:
    """Yield some of the events, and the probability of each state in each."""
    step = max(1, _CELLS // sum(len(parent) for parent, _ in layers))
    for part, columns, chance in damage.batches(events):
        for start in range(0, len(chance), step):
            run.check()
            own = events[part][start : start + step]
            p = np.zeros((len(own), len(damage.place)))
            p[:, columns] = chance[start : start + step]
            with np.errstate(divide="ignore"):
                log_fail, log_up = (
                    log[:, damage.column].clip(_LOG_OF_ZERO) for log in (np.log(p), np.log1p(-p))
                )
            logs, log_odds = [log_up.sum(axis=1, keepdims=True)], log_fail - log_up
            for parent, cause in layers:
                logs.append(logs[-1][:, parent] + log_odds[:, cause])
            yield own, np.exp(np.hstack(logs[1:]))
