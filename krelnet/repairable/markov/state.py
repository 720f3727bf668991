"""One state of the chain, compiled: its rates, a random move from it, and the moves that are fatal."""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.repairable.markov.dominators import DominatorSearch, dominator_rate, is_cut, room_to_search
from krelnet.repairable.markov.model import PRIORITY, SHARED, UNLIMITED, Chain, Model, VertexNetwork
from krelnet.repairable.markov.path_sets import PATH_SETS, PathSets
from krelnet.runtime.jit.kernels import helper

# The entries of ChainState.figures. WORK counts effort, in units of a few nanoseconds.
FAILED_COUNT, CLASSES_HIT, CLASSES_OUT, INTACT, WORK = range(5)

WORK_PER_MOVE = 20  # tuning: a rough timing, as are the other amounts counted; they size batches and pilots


class ChainState(NamedTuple):
    failed: Ints  # by class or vertex
    hit: Ints  # lists the classes with a failed component
    repair: Floats  # the rate of repair of each class in `hit`
    figures: Ints
    search: DominatorSearch


def all_working(model: Model) -> ChainState:
    vertices, classes = model.graph.outgoing.node_count, len(model.chain.size)
    failed, hit, figures = (np.zeros(size, dtype=np.int64) for size in (vertices, classes, WORK + 1))
    return ChainState(failed, hit, np.zeros(classes), figures, room_to_search(model.graph))


@helper
def clear(state: ChainState) -> None:
    figures = state.figures
    for index in range(figures[CLASSES_HIT]):
        state.failed[state.hit[index]] = 0
    figures[FAILED_COUNT] = figures[CLASSES_HIT] = figures[CLASSES_OUT] = 0
    figures[INTACT] = (1 << PATH_SETS) - 1


@helper
def set_failed(chain: Chain, path_sets: PathSets, state: ChainState, kind: int, count: int) -> None:
    """Fail `count` components of a class that has none failed."""
    figures = state.figures
    state.failed[kind], state.hit[figures[CLASSES_HIT]] = count, kind
    figures[FAILED_COUNT] += count
    figures[CLASSES_HIT] += 1
    figures[CLASSES_OUT] += count > chain.spare[kind]
    figures[INTACT] &= ~path_sets.used_by[kind]


@helper
def set_repaired(path_sets: PathSets, state: ChainState, kind: int) -> None:
    """Repair a network's link, node or group. The others keep their order in `state.hit`."""
    figures, kept = state.figures, 0
    state.failed[kind], figures[INTACT] = 0, (1 << PATH_SETS) - 1
    for index in range(figures[CLASSES_HIT]):
        other = state.hit[index]
        if other != kind:
            state.hit[kept], kept = other, kept + 1
            figures[INTACT] &= ~path_sets.used_by[other]
    figures[FAILED_COUNT] = figures[CLASSES_HIT] = kept
    figures[WORK] += 4 + 2 * kept


@helper
def class_failure_rate(chain: Chain, state: ChainState, kind: int) -> float:
    return (chain.size[kind] - state.failed[kind]) * chain.failure_rate[kind]


@helper
def total_failure_rate(chain: Chain, state: ChainState) -> float:
    lost = 0.0
    for index in range(state.figures[CLASSES_HIT]):
        lost += state.failed[state.hit[index]] * chain.failure_rate[state.hit[index]]
    if lost < chain.cumulative_rate[-1] / 2:
        return chain.cumulative_rate[-1] - lost
    total = 0.0  # the subtraction would cancel
    for kind in range(len(chain.size)):
        total += class_failure_rate(chain, state, kind)
    state.figures[WORK] += len(chain.size)
    return total


@helper
def total_repair_rate(chain: Chain, state: ChainState) -> float:
    """Share out the crews, which sets `state.repair`."""
    hit_count, all_waiting, first_waiting = state.figures[CLASSES_HIT], 0, len(chain.size)
    for index in range(hit_count):
        kind = state.hit[index]
        group = chain.group_repair[kind]
        waiting = int(state.failed[kind] >= group) if group else state.failed[kind]
        state.repair[index] = waiting
        all_waiting += waiting
        first_waiting = min(first_waiting, kind) if waiting else first_waiting
    total = 0.0
    for index in range(hit_count):
        effort = state.repair[index]
        if chain.crews == SHARED:
            effort /= max(all_waiting, 1)
        elif chain.crews == PRIORITY:
            effort = 1.0 if state.hit[index] == first_waiting else 0.0
        elif chain.crews != UNLIMITED:
            effort = min(effort, 1.0)
        state.repair[index] = effort * chain.repair_rate[state.hit[index]]
        total += state.repair[index]
    return total


@helper
def draw_repair(state: ChainState, point: float) -> int:
    """Return the place in `state.hit` on which a point between 0 and the total repair rate falls."""
    chosen = 0
    for index in range(state.figures[CLASSES_HIT]):
        if point >= 0 and state.repair[index] > 0:
            chosen, point = index, point - state.repair[index]
    return chosen


@helper
def draw_failure(chain: Chain, state: ChainState, total: float, rng: np.random.Generator) -> int:
    """Draw a class in proportion to its failure rate; by rejection, unless most draws would be rejected."""
    while total > chain.cumulative_rate[-1] / 2:
        point, low, high = rng.random() * chain.cumulative_rate[-1], 0, len(chain.size) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if point < chain.cumulative_rate[middle] else (middle + 1, high)
        if not state.failed[low] or rng.random() * chain.size[low] >= state.failed[low]:
            return low
    point, chosen = rng.random() * total, 0
    for kind in range(len(chain.size)):
        rate = class_failure_rate(chain, state, kind)
        if point >= 0 and rate > 0:
            chosen, point = kind, point - rate
    return chosen


@helper
def _is_critical(chain: Chain, state: ChainState, kind: int) -> bool:
    if state.figures[FAILED_COUNT] == chain.most_failed:
        return True
    return state.figures[CLASSES_OUT] == chain.most_out and state.failed[kind] == chain.spare[kind]


@helper
def is_fatal(chain: Chain, graph: VertexNetwork, path_sets: PathSets, state: ChainState, kind: int) -> bool:
    """Would one more failure in this class bring the system down?"""
    if not len(graph.terminals):
        return _is_critical(chain, state, kind)
    if state.figures[INTACT] & ~path_sets.used_by[kind]:
        return False
    state.figures[WORK] += 3 * len(state.failed)
    state.failed[kind] = 1
    fatal = is_cut(graph, state.failed, state.search)
    state.failed[kind] = 0
    return fatal


@helper
def _survives_any_failure(path_sets: PathSets, state: ChainState) -> bool:
    """Is no component common to all the intact path sets? Then none is fatal."""
    intact, bit = state.figures[INTACT], 0
    if not intact:
        return False
    while not intact >> bit & 1:
        bit += 1
    common = 0
    for index in range(path_sets.first_member[bit], path_sets.first_member[bit + 1]):
        common += not intact & ~path_sets.used_by[path_sets.members[index]]
    state.figures[WORK] += (path_sets.first_member[bit + 1] - path_sets.first_member[bit]) // 4
    return common == 0


@helper
def fatal_rate(chain: Chain, graph: VertexNetwork, path_sets: PathSets, state: ChainState) -> float:
    """Add up the rates of the failures that would bring the system down."""
    total = 0.0
    if not len(graph.terminals):
        for kind in range(len(chain.size)):
            if _is_critical(chain, state, kind):
                total += class_failure_rate(chain, state, kind)
        state.figures[WORK] += len(chain.size) // 2
    elif not _survives_any_failure(path_sets, state):
        total = dominator_rate(graph, state.failed, state.search, chain.failure_rate)
        state.figures[WORK] += 8 * len(state.failed)
        for group in range(graph.first_group, len(chain.size)):  # its copies can cut where none dominates
            if not state.failed[group] and is_fatal(chain, graph, path_sets, state, group):
                total += chain.failure_rate[group]
    return total
