"""Which working vertices would cut off a terminal by failing? Its dominators, found here by Semi-NCA."""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.repairable.markov.model import VertexNetwork
from krelnet.runtime.jit.kernels import helper


class DominatorSearch(NamedTuple):
    """Room for a depth-first search, which dominators need. `number` is by vertex; the rest go by it."""

    number: Ints
    vertex: Ints
    parent: Ints
    cursor: Ints
    ancestor: Ints
    least: Ints
    semi: Ints


def room_to_search(graph: VertexNetwork) -> DominatorSearch:
    return DominatorSearch(
        *np.zeros((len(DominatorSearch._fields), graph.outgoing.node_count), dtype=np.int64)
    )


@helper
def _number_vertices(graph: VertexNetwork, failed: Ints, search: DominatorSearch) -> int:
    """Number what the root reaches, and return how many vertices that is."""
    for vertex in range(len(search.number)):
        search.number[vertex] = -1
    count, current, found = 0, -1, graph.terminals[0]
    while True:
        if search.number[found] < 0 and not failed[graph.cause[found]]:
            search.number[found], search.vertex[count] = count, found
            search.parent[count], search.cursor[count] = current, graph.outgoing.first[found]
            current, count = count, count + 1
        while current >= 0 and search.cursor[current] == graph.outgoing.first[search.vertex[current] + 1]:
            current = search.parent[current]
        if current < 0:
            return count
        found = graph.outgoing.neighbour[search.cursor[current]]
        search.cursor[current] += 1


@helper
def is_cut(graph: VertexNetwork, failed: Ints, search: DominatorSearch) -> bool:
    _number_vertices(graph, failed, search)
    lost = 0
    for index in range(len(graph.terminals)):
        lost += search.number[graph.terminals[index]] < 0
    return lost > 0


@helper
def _least_above(search: DominatorSearch, start: int, limit: int) -> int:
    """Return the least semidominator on the tree path from `start` up to `limit`, and compress the path."""
    path, depth = search.cursor, 0
    while search.ancestor[start] > limit:
        path[depth], depth, start = start, depth + 1, search.ancestor[start]
    for index in range(depth - 1, -1, -1):
        below = path[index]
        search.least[below] = min(search.least[below], search.least[start])
        search.ancestor[below], start = search.ancestor[start], below
    return search.least[start]


@helper
def _find_dominators(graph: VertexNetwork, search: DominatorSearch, count: int) -> None:
    """Replace each vertex's parent by its immediate dominator."""
    for index in range(count):
        search.ancestor[index], search.least[index] = search.parent[index], index
    for index in range(count - 1, 0, -1):
        vertex, semi = search.vertex[index], index
        for arc in range(graph.incoming.first[vertex], graph.incoming.first[vertex + 1]):
            before = search.number[graph.incoming.neighbour[arc]]
            if before >= 0:
                semi = min(semi, _least_above(search, before, index))
        search.semi[index] = search.least[index] = semi
    for index in range(1, count):
        while search.parent[index] > search.semi[index]:
            search.parent[index] = search.parent[search.parent[index]]


@helper
def dominator_rate(
    graph: VertexNetwork, failed: Ints, search: DominatorSearch, failure_rate: Floats
) -> float:
    """Add up the failure rates of the terminals' dominators. The root must reach every terminal."""
    _find_dominators(graph, search, _number_vertices(graph, failed, search))
    total = 0.0
    for terminal in range(len(graph.terminals)):
        index = search.number[graph.terminals[terminal]]
        while index >= 0 and search.vertex[index] >= 0:
            if search.vertex[index] < len(failure_rate):
                total += failure_rate[search.vertex[index]]
            search.vertex[index] = -1  # counted
            index = search.parent[index]
    return total
