"""Check a leaf's labels against a random outcome, without searching the network.

The Steiner tree holds the terminals. Its few failures are drawn by skipping from one to the next, and only
the nodes below those look for another way.
"""

import math

import numpy as np

from krelnet.engines.cuts.branching.causes import BACKWARDS, FORWARDS, CauseGraph
from krelnet.engines.cuts.branching.state import CUT_OFF, REACHED, STRUCK, UNKNOWN, State
from krelnet.engines.cuts.leaves.outcome import Outcome, set_drawn, works
from krelnet.engines.cuts.leaves.steiner_tree import OUTSIDE, SteinerTree
from krelnet.graph.heap import pop, push
from krelnet.runtime.jit.kernels import helper

_FOUND, _EXHAUSTED, _GAVE_UP = range(3)
# Tuning, as timed on grids and hypercubes.
_NODE_WORK = 30
_FIRST_ARCS = 256  # the searches from the two sides take turns, from this many arcs on


@helper
def labels_hold(
    causes: CauseGraph, state: State, tree: SteinerTree, outcome: Outcome, rng: np.random.Generator
) -> bool:
    """Are all the cut-off nodes cut off, and all the reached ones reached?"""
    registers, tally, suspects = state.registers[0], outcome.tally[0], state.heaps[FORWARDS]
    most_arcs, ranks = _FIRST_ARCS, tree.sizes[registers.tree, 0]
    start, below, place = -1, 0, registers.tree  # first from the cut-off nodes, to any reached one
    while True:
        status = _search_back(causes, state, tree, outcome, start, below, most_arcs, rng)
        if status == _GAVE_UP:  # perhaps the root's side is the smaller
            if state.reached_arcs[registers.reached] < most_arcs:
                status = _search_from_root(causes, state, tree, outcome, most_arcs, rng)
                if status != _GAVE_UP:
                    return status == _FOUND
            most_arcs *= 4
            continue
        if status == _FOUND:
            if start < 0:
                return False
            outcome.settled[start] = 2 * tally.points
        elif not _settle_unreached(causes, state, tree, outcome):
            return False
        if start < 0:
            _draw_tree_failures(causes, state, tree, outcome, rng)
            most_arcs = OUTSIDE
        # All nodes of the tree below a suspect's rank are reached, unless they are settled as not.
        start = -1
        while start < 0 and tally.suspects:
            if outcome.settled[suspects[0].node] >> 1 != tally.points:
                start, below = suspects[0].node, tree.node_rank[suspects[0].node]
            tally.suspects = pop(suspects, tally.suspects)
        while start < 0 and place < registers.reached:
            node, place = state.stacks[REACHED, place], place + 1
            if tree.node_rank[node] >= ranks:
                start, below = node, ranks
        if start < 0:
            return True


@helper
def _search_back(
    causes: CauseGraph,
    state: State,
    tree: SteinerTree,
    outcome: Outcome,
    start: int,
    below: int,
    most_arcs: int,
    rng: np.random.Generator,
) -> int:
    """Look for a working path from a node that is known to be reached, nearest the root first."""
    registers, tally, heap, nodes = state.registers[0], outcome.tally[0], state.heaps[BACKWARDS], state.nodes
    registers.searches += 2
    size = 0
    for index in range(registers.cut_off if start < 0 else 1):
        node = state.stacks[CUT_OFF, index] if start < 0 else start
        nodes[node].search, outcome.visited[index] = registers.searches, node
        size = push(heap, size, causes.distance[node], node)
    tally.visited = size
    while size:
        node = heap[0].node
        size = pop(heap, size)
        first, end = causes.first_arc[BACKWARDS, node], causes.first_arc[BACKWARDS, node + 1]
        registers.work += _NODE_WORK + 2 * (end - first)
        for at in range(first, end):
            other = causes.arcs[at].node
            if nodes[other].search == registers.searches or outcome.settled[other] == 2 * tally.points + 1:
                continue
            if works(causes, state, tree, outcome, causes.arcs[at].link, rng):
                if tree.node_rank[other] < below or outcome.settled[other] == 2 * tally.points:
                    return _FOUND
                if start < 0 and nodes[other].label == REACHED:
                    return _FOUND
                nodes[other].search, outcome.visited[tally.visited] = registers.searches, other
                tally.visited += 1
                size = push(heap, size, causes.distance[other], other)
        most_arcs -= end - first
        if most_arcs < 0:
            return _GAVE_UP
    return _EXHAUSTED


@helper
def _search_from_root(
    causes: CauseGraph,
    state: State,
    tree: SteinerTree,
    outcome: Outcome,
    most_arcs: int,
    rng: np.random.Generator,
) -> int:
    """Return _FOUND if the root reaches all the reached nodes and no cut-off one, else _EXHAUSTED."""
    registers, nodes, queue = state.registers[0], state.nodes, outcome.visited
    registers.searches += 2
    queue[0], done, count, missing = state.stacks[REACHED, 0], 0, 1, registers.reached
    nodes[queue[0]].search = registers.searches
    while done < count:
        node, done = queue[done], done + 1
        if nodes[node].label == CUT_OFF:
            return _EXHAUSTED
        missing -= nodes[node].label == REACHED
        first, end = causes.first_arc[FORWARDS, node], causes.first_arc[FORWARDS, node + 1]
        registers.work += 2 * (end - first)
        for at in range(first, end):
            arc = causes.arcs[at]
            if nodes[arc.node].search != registers.searches and works(
                causes, state, tree, outcome, arc.link, rng
            ):
                nodes[arc.node].search, queue[count] = registers.searches, arc.node
                count += 1
        most_arcs -= end - first
        if most_arcs < 0:
            return _GAVE_UP
    return _EXHAUSTED if missing else _FOUND


@helper
def _suspect(state: State, tree: SteinerTree, outcome: Outcome, link: int) -> None:
    """The node that a link of the tree leads down to may have lost its way from the root."""
    node, tally = tree.child[link], outcome.tally[0]
    if node >= 0 and tree.node_rank[node] < tree.sizes[state.registers[0].tree, 0]:
        tally.suspects = push(state.heaps[FORWARDS], tally.suspects, float(tree.node_rank[node]), node)
        state.registers[0].work += _NODE_WORK


@helper
def _settle_unreached(causes: CauseGraph, state: State, tree: SteinerTree, outcome: Outcome) -> bool:
    """No node of an exhausted search is reached. Return False if one of them should have been."""
    for index in range(outcome.tally[0].visited):
        node = outcome.visited[index]
        if state.nodes[node].label == REACHED:
            return False
        outcome.settled[node] = 2 * outcome.tally[0].points + 1
        for at in range(causes.first_arc[FORWARDS, node], causes.first_arc[FORWARDS, node + 1]):
            if tree.child[causes.arcs[at].link] != node:
                _suspect(state, tree, outcome, causes.arcs[at].link)
    return True


@helper
def _draw_tree_failures(
    causes: CauseGraph, state: State, tree: SteinerTree, outcome: Outcome, rng: np.random.Generator
) -> None:
    """Draw all the tree's causes that are still undrawn, and suspect the nodes below every failure."""
    registers, tally = state.registers[0], outcome.tally[0]
    count, rank = tree.sizes[registers.tree, 1], 0
    while rank < count:
        goal, high = tree.hazard[rank] - math.log1p(-rng.random()), count
        while rank < high:  # the first cause whose hazard ends beyond the goal
            middle = (rank + high) >> 1
            rank, high = (rank, middle) if tree.hazard[middle + 1] > goal else (middle + 1, high)
        if rank < count:
            cause, rank = tree.ranked_causes[rank], rank + 1
            if state.fate[cause] == UNKNOWN and outcome.drawn[cause] >> 1 != tally.points:
                set_drawn(outcome, cause, True)
        registers.work += 4 * _NODE_WORK
    tally.drawn_ranks = count
    for index in range(registers.struck + tally.failures if count else 0):
        is_given = index < registers.struck
        cause = state.stacks[STRUCK, index] if is_given else outcome.failures[index - registers.struck]
        for at in range(
            causes.start[causes.cause_lists + cause], causes.start[causes.cause_lists + cause + 1]
        ):
            _suspect(state, tree, outcome, causes.members[at])
