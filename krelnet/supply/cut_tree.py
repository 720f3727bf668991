"""One node's cut tree: list the cuts that part it from the root, down to a threshold, and bound the rest.

The states, the search and the branching are those of `engines.cuts`. What differs is that an open leaf is
charged to each cause in it, and that the trees are many and small, so they share one set of arrays.
"""

from typing import NamedTuple

import numpy as np

from krelnet.engines.cuts.branching.causes import CauseGraph
from krelnet.engines.cuts.branching.paths import GAVE_UP, LOCAL_ARCS, NO_PATH, UNLIMITED, find_path
from krelnet.engines.cuts.branching.state import (
    STRUCK,
    State,
    go_back,
    note_heights,
    reach,
    spare,
    strike,
    unstrike,
)
from krelnet.engines.cuts.branching.walk import BRANCHING, NO_LINK, block_path, next_branch, strike_forced
from krelnet.graph.adjacency import Adjacency
from krelnet.model.arrays import Flags, Floats, Ints, Records
from krelnet.runtime.jit.kernels import helper
from krelnet.runtime.seeds import unkeyed_generator
from krelnet.supply.arcs import Arcs
from krelnet.supply.bounds import LOWER, UPPER

_LISTED_CAUSES = 2**17  # room for the list; a cut that does not fit is left open
# Tuning: look for more paths until the bound is this far below the threshold. On the 78,484-bus grid at
# p = 1e-3, both 1 and 0.001 cost a tenth more. There, a shorter reach than LOCAL_ARCS costs far more.
_ENOUGH_PATHS = 0.1

_TALLY = np.dtype(
    [(name, np.int64) for name in ("last_work", "roundings", "stamp", "cuts", "touched")]
    + [(name, np.float64) for name in ("open", "largest_open")]
)


def graph_of(arcs: Arcs, fail: Floats) -> CauseGraph:
    """Each arc is a one-way link. Its causes hold those of its head already, so nodes list none."""
    nodes, count, none = len(arcs.first) - 1, len(arcs.tail), np.empty(0, np.int64)
    one_way = np.ones(count, np.bool_)
    sides = (
        Adjacency.of(nodes, arcs.head, arcs.tail, one_way),
        Adjacency.of(nodes, arcs.tail, arcs.head, one_way),
    )
    # Branch first on the cause that downs the most arcs: once it is spared, several paths may share it.
    order = np.argsort(-np.bincount(arcs.cause)[arcs.cause], kind="stable")
    on_links = arcs.downed[order], arcs.cause[order]
    return CauseGraph.of(sides, count, on_links, (none, none), fail, nodes - 1, unkeyed_generator())[0]


class Tree(NamedTuple):
    graph: CauseGraph
    state: State
    branchings: Records  # the first holds the heights of the blank state
    path_chance: Floats  # for each cause on an open leaf's paths, that of its path
    tally: Records
    halt: Flags  # another thread sets this to stop the work
    cut_first: Ints
    cut_cause: Ints
    cut_weight: Floats
    shares: Floats  # bounds on the chance that a cause has failed and that its repair would restore supply
    touched: Ints  # the causes that have a share

    @classmethod
    def of(cls, graph: CauseGraph, halt: Flags) -> "Tree":
        count = len(graph.chance)
        branchings = np.zeros(count + 3, BRANCHING)
        first, causes = np.zeros((2, _LISTED_CAUSES + 1), np.int64)
        found = first, causes, np.zeros(_LISTED_CAUSES), np.zeros((count, 2)), np.zeros(count, np.int64)
        return cls(graph, State.blank(graph), branchings, np.zeros(count), np.zeros(1, _TALLY), halt, *found)


@helper
def in_time(tree: Tree) -> bool:
    return tree.state.registers[0].work < tree.tally[0].last_work and not tree.halt[0]


@helper
def add_share(tree: Tree, cause: int, lower: float, upper: float) -> None:
    if upper > 0:
        if tree.shares[cause, UPPER] == 0:
            tree.touched[tree.tally[0].touched] = cause
            tree.tally[0].touched += 1
        tree.shares[cause, LOWER] += lower
        tree.shares[cause, UPPER] += upper


@helper(allocates=True)
def grow(tree: Tree, target: int, own: int, chain: int, threshold: float) -> None:
    """Walk the tree while `in_time`. `own` is the target's own failure, and `chain` its chain or -1."""
    graph, state, tally = tree.graph, tree.state, tree.tally[0]
    tally.cuts, tally.roundings, tally.open, tally.largest_open = 0, 0, 0.0, 0.0
    go_back(graph, state, tree.branchings[0])
    reach(graph, state, len(graph.distance) - 1)
    if graph.chance[own] > 0:  # a cut by itself; once spared, it lets several paths end at the target
        tree.cut_cause[0], tree.cut_first[1], tree.cut_weight[0], tally.cuts = own, 1, graph.chance[own], 1
        spare(graph, state, own)
    if chain >= 0:
        strike(graph, state, chain)
    given, depth = state.registers[0].struck, 1
    state.steps[0].node, state.steps[0].link = target, NO_LINK
    _begin_branching(tree, depth, 1.0, 0, 1)
    while depth and in_time(tree):
        weight = next_branch(graph, state, tree.branchings[depth])
        depth += -1 if weight < 0 else _visit(tree, depth, given, weight, threshold)


@helper
def _begin_branching(tree: Tree, depth: int, weight: float, start: int, end: int) -> None:
    own = tree.branchings[depth]
    note_heights(tree.state, own)
    own.weight, own.spared_before = weight, tree.state.registers[0].spared
    own.step, own.end, own.tried, own.latest = start, end, 0, -1


@helper
def _visit(tree: Tree, depth: int, given: int, weight: float, threshold: float) -> int:
    """Count the state as a leaf and return 0, or begin to branch on it and return 1."""
    graph, state, tally = tree.graph, tree.state, tree.tally[0]
    registers, start = state.registers[0], tree.branchings[depth].end
    forced, ways = strike_forced(graph, state)
    if forced == 0:
        return 0
    weight *= forced
    struck, bound, first_length, most_arcs = registers.struck, weight, 0, LOCAL_ARCS
    has_room, is_cut = start + 2 * len(state.nodes) <= len(state.steps), ways == 0
    while has_room and ways and bound >= _ENOUGH_PATHS * min(threshold, 1.0):
        length = find_path(graph, state, start + first_length, most_arcs)
        if length == GAVE_UP and not first_length:
            most_arcs = UNLIMITED
            continue
        if length <= NO_PATH:
            is_cut = not first_length
            break
        before = registers.struck
        fails = block_path(graph, state, start + first_length, length)
        if fails == 0:
            return 0  # the path works for certain, so no outcome is in this state
        for place in range(before, registers.struck):
            tree.path_chance[place] = fails
        bound, ways, first_length, most_arcs = bound * fails, ways - 1, first_length or length, LOCAL_ARCS
        if bound * fails**ways >= threshold:
            break  # later paths are no shorter, and there are too few of them
    packed = registers.struck
    unstrike(graph, state, struck)
    if first_length and bound >= threshold:
        _begin_branching(tree, depth + 1, weight, start, start + first_length)
        return 1
    first = tree.cut_first[tally.cuts]
    tally.roundings += 4 + 4 * packed
    if is_cut and first + struck < _LISTED_CAUSES:
        for place in range(given, struck):
            tree.cut_cause[first + place - given] = state.stacks[STRUCK, place]
        tree.cut_weight[tally.cuts], tree.cut_first[tally.cuts + 1] = weight, first + struck - given
        tally.cuts += 1
        return 0
    tally.open += bound
    tally.largest_open = max(tally.largest_open, bound)
    for place in range(given, packed):
        cause = state.stacks[STRUCK, place]
        has_failed = graph.chance[cause] / tree.path_chance[place] if place >= struck else 1.0
        add_share(tree, cause, 0.0, bound * has_failed)
    return 0
