"""The estimator of Murray's chapter 6: walk the chain, and split into retrials at intermediate states.

Retrials that are in the same state travel as one bundle, which waits on a stack as the record

    class, failed, class, failed, ...  |  number of classes, retrials, level, mark

where `level` counts the splits so far and `mark` is the progress towards the next.

A plain walk moves each retrial on its own and scores those that fail, as the thesis does. The others
keep the mean and save work in two ways. Each state visited scores its exact chance of a fatal failure.
And of a bundle of n retrials, n * q meet a failure, rounded at random, while the rest take one repair
together, so that a million retrials cost little more than one.
"""

import math
from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.repairable.markov.model import Chain, VertexNetwork
from krelnet.repairable.markov.path_sets import PathSets
from krelnet.repairable.markov.state import (
    CLASSES_HIT,
    FAILED_COUNT,
    WORK,
    WORK_PER_MOVE,
    ChainState,
    class_failure_rate,
    clear,
    draw_failure,
    draw_repair,
    fatal_rate,
    is_fatal,
    set_failed,
    total_failure_rate,
    total_repair_rate,
)
from krelnet.runtime.jit.kernels import helper, kernel

FORWARD, CONSECUTIVE, RARITY, LISTED = range(4)
TOP, STARTED = range(2)  # the entries of CycleWalk.position

# A bundle on the stack is a pair (class, failed) for each class that is hit, and then a header.
_HEADER = 4
_CLASSES, _RETRIALS, _LEVEL, _MARK = range(_HEADER)

# Tuning, by judgement. It trades variance for work, and biases nothing.
_MOST_BRANCHES = 4  # failures that one bundle tries; more spread its retrials better, and grow the stack
_RARE = 0.1  # retrials that meet a likelier failure stay together, or cycles of such would multiply them


class SplittingRule(NamedTuple):
    """Where and how to split. A sample starts `splits[0]` retrials; the last level never splits."""

    variant: int
    threshold: float  # the mark at which to split
    splits: Floats  # by level
    weights: Floats  # by level: what one retrial counts for
    plain: bool
    halt: bool  # end the retrials that reach the last level, as the pilot does
    place_values: Ints  # for LISTED: a state's code is the sum of failed * place value
    listed: Ints  # for LISTED: the sorted codes of each level's set, one set after another
    first_listed: Ints


class CycleWalk(NamedTuple):
    """A batch of samples under way."""

    stack: Floats
    position: Ints
    scores: Floats  # by sample: its estimate of gamma
    durations: Floats  # by sample: its estimate of a cycle's mean duration
    level_scores: Floats
    level_arrivals: Floats  # the weight that has reached each level


class _Bundle(NamedTuple):
    retrials: float
    level: int
    mark: float


def room_needed(chain: Chain) -> int:
    """Bound what one move adds to the stack."""
    return (_MOST_BRANCHES + 2) * (2 * len(chain.size) + _HEADER)


@helper
def _push(walk: CycleWalk, state: ChainState, changed: int, failed: int, bundle: _Bundle) -> None:
    """Push a bundle whose state is the current one, but with `failed` components of class `changed`."""
    stack = walk.stack
    top = start = walk.position[TOP]
    for index in range(state.figures[CLASSES_HIT]):
        kind = state.hit[index]
        if kind != changed:
            stack[top], stack[top + 1] = kind, state.failed[kind]
            top += 2
    if failed:
        stack[top], stack[top + 1] = changed, failed
        top += 2
    stack[top + _CLASSES], stack[top + _RETRIALS] = (top - start) // 2, bundle.retrials
    stack[top + _LEVEL], stack[top + _MARK] = bundle.level, bundle.mark
    walk.position[TOP] = top + _HEADER


@helper
def _pop(chain: Chain, path_sets: PathSets, walk: CycleWalk, state: ChainState) -> _Bundle:
    """Make the top bundle's state the current one."""
    stack, header = walk.stack, walk.position[TOP] - _HEADER
    classes = int(stack[header + _CLASSES])
    walk.position[TOP] = header - 2 * classes
    clear(state)
    for index in range(walk.position[TOP], header, 2):
        set_failed(chain, path_sets, state, int(stack[index]), int(stack[index + 1]))
    state.figures[WORK] += WORK_PER_MOVE + 4 * classes
    return _Bundle(stack[header + _RETRIALS], int(stack[header + _LEVEL]), stack[header + _MARK])


@helper
def _is_listed(plan: SplittingRule, state: ChainState, level: int, changed: int, change: int) -> bool:
    code = change * plan.place_values[changed]
    for index in range(state.figures[CLASSES_HIT]):
        code += state.failed[state.hit[index]] * plan.place_values[state.hit[index]]
    low, high = plan.first_listed[level], plan.first_listed[level + 1] - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if code <= plan.listed[middle] else (middle + 1, high)
    return plan.listed[low] == code


@helper
def _arrive(
    plan: SplittingRule,
    walk: CycleWalk,
    state: ChainState,
    changed: int,
    change: int,
    chance: float,
    moved: _Bundle,
) -> None:
    """Push the retrials that made a move of this chance, split if the move leads to the next level."""
    retrials, level, mark = moved
    last = len(plan.splits) - 1
    if level < last:
        if plan.variant == FORWARD:
            mark += change
        elif plan.variant == CONSECUTIVE:
            mark = mark + 1 if change > 0 else 0.0
        elif plan.variant == RARITY:
            mark -= math.log(chance)
        else:
            mark = plan.threshold if _is_listed(plan, state, level, changed, change) else 0.0
        if mark >= plan.threshold:
            walk.level_arrivals[level + 1] += retrials * plan.weights[level]
            retrials, level, mark = retrials * plan.splits[level + 1], level + 1, 0.0
    if level < last or not plan.halt:
        _push(walk, state, changed, state.failed[changed] + change, _Bundle(retrials, level, mark))


@helper
def _score(walk: CycleWalk, level: int, weight: float) -> None:
    walk.scores[walk.position[STARTED] - 1] += weight
    walk.level_scores[level] += weight


@helper
def _move(
    chain: Chain,
    graph: VertexNetwork,
    path_sets: PathSets,
    plan: SplittingRule,
    walk: CycleWalk,
    state: ChainState,
    rng: np.random.Generator,
) -> None:
    """Take the top bundle one jump further."""
    retrials, level, mark = _pop(chain, path_sets, walk, state)
    if plan.plain and retrials > 1:
        _push(walk, state, -1, 0, _Bundle(retrials - 1, level, mark))
        retrials = 1.0
    failure_rate, repair_rate = total_failure_rate(chain, state), total_repair_rate(chain, state)
    rate, weight = failure_rate + repair_rate, retrials * plan.weights[level]
    walk.durations[walk.position[STARTED] - 1] += weight / rate
    if not plan.plain:
        _score(walk, level, weight * (fatal_rate(chain, graph, path_sets, state) / rate))

    failing = min(np.floor(retrials * (failure_rate / rate) + rng.random()), retrials)
    if failing < retrials:
        index = draw_repair(state, rng.random() * repair_rate)
        kind = state.hit[index]
        mended = state.failed[kind] if chain.group_repair[kind] else 1
        if mended < state.figures[FAILED_COUNT]:
            moved = _Bundle(retrials - failing, level, mark)
            _arrive(plan, walk, state, kind, -mended, state.repair[index] / rate, moved)
    branches = int(min(failing, _MOST_BRANCHES if failure_rate < _RARE * rate else 1))
    for branches_left in range(branches, 0, -1):
        moved = _Bundle(np.floor(failing / branches_left), level, mark)
        failing -= moved.retrials
        kind = draw_failure(chain, state, failure_rate, rng)
        if not is_fatal(chain, graph, path_sets, state, kind):
            _arrive(plan, walk, state, kind, 1, class_failure_rate(chain, state, kind) / rate, moved)
        elif plan.plain:
            _score(walk, level, weight)


@kernel
def advance(
    chain: Chain,
    graph: VertexNetwork,
    path_sets: PathSets,
    plan: SplittingRule,
    walk: CycleWalk,
    state: ChainState,
    rng: np.random.Generator,
    until_work: int,
    highest_top: int,
) -> bool:
    """Walk on until the work is spent or the stack is full; return True once every sample is complete."""
    while state.figures[WORK] < until_work and walk.position[TOP] <= highest_top:
        if walk.position[TOP] == 0:
            if walk.position[STARTED] == len(walk.scores):
                return True
            walk.position[STARTED] += 1
            clear(state)
            _push(walk, state, -1, 0, _Bundle(plan.splits[0], 0, 0.0))
        _move(chain, graph, path_sets, plan, walk, state, rng)
    return False
