"""Path sets: components that suffice to join the terminals. While one is intact, no search is needed."""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Ints
from krelnet.repairable.markov.model import Model
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import unkeyed_generator

# Tuning, by judgement; it changes only the speed.
PATH_SETS = 60  # more spare more searches, and each takes one bit of a word
_REUSE_COST = 1.3  # a higher one gives sets that share less, but are longer


class PathSets(NamedTuple):
    used_by: Ints  # by class: one bit for each path set that needs it
    first_member: Ints
    members: Ints


def find_path_sets(model: Model, run: Run) -> PathSets:
    """Take shortest-path trees, each avoiding what earlier ones use. Any choice gives the same answers."""
    graph, classes = model.graph, len(model.chain.size)
    used_by = np.zeros(classes, dtype=np.int64)
    if not len(graph.terminals):
        return PathSets(used_by, used_by, used_by)
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    count = graph.outgoing.node_count
    successors, first_out = graph.outgoing.neighbour.astype(np.int32), graph.outgoing.first.astype(np.int32)
    uses = np.zeros(count)
    ties = unkeyed_generator()
    found = []
    for bit in range(PATH_SETS):
        run.check()
        cost = _REUSE_COST ** uses[graph.cause] * ties.uniform(1, 2, count)
        lengths = csr_array((cost[successors], successors, first_out), (count, count))
        parent = dijkstra(lengths, indices=graph.terminals[0], return_predecessors=True)[1]
        members = _ancestry(parent.tolist(), graph.terminals.tolist())
        members = np.unique(graph.cause[members])
        members = members[members < classes]
        uses[members] += 1
        used_by[members] |= 1 << bit
        found.append(members)
    return PathSets(used_by, np.cumsum([0, *map(len, found)], dtype=np.int64), np.concatenate(found))


def _ancestry(parent: list[int], vertices: list[int]) -> Ints:
    found: set[int] = set()
    for vertex in vertices:
        while vertex >= 0 and vertex not in found:
            found.add(vertex)
            vertex = parent[vertex]
    return np.array(sorted(found), dtype=np.int64)
