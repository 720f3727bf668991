"""The order in which a pass visits the elimination tree of a node order."""

import numpy as np

from krelnet.graph.adjacency import Adjacency
from krelnet.model.arrays import Ints
from krelnet.runtime.jit.kernels import kernel

OPENS, JOINS = 1, 2


@kernel
def tree_visits(graph: Adjacency, order: Ints) -> Ints:
    """Walk the elimination tree, children first and the largest of them before the others.

    Return the nodes, and for each whether it opens a table and whether that table is then joined.
    """
    count = len(order)
    parent, ancestor, size, heaviest, start, free = np.zeros((6, count), np.int64)
    visits = np.zeros((2, count), np.int64)
    for node in order:
        parent[node] = ancestor[node] = heaviest[node] = -1
        size[node] = 1
        for at in range(graph.first[node], graph.first[node + 1]):
            below = graph.neighbour[at]
            while size[below] and below != node:  # Liu's algorithm, with path compression
                above, ancestor[below] = ancestor[below], node
                if above < 0:
                    parent[below] = above = node
                    size[node] += size[below]
                    if heaviest[node] < 0 or size[below] > size[heaviest[node]]:
                        heaviest[node] = below
                below = above
    for position in range(count - 1, -1, -1):
        node = order[position]
        above = parent[node]
        is_light = above >= 0 and heaviest[above] != node
        if is_light:
            start[node] = free[above]
            free[above] += size[node]
        elif above >= 0:
            start[node] = start[above]
        free[node] = start[node] + (size[heaviest[node]] if size[node] > 1 else 0)
        visits[0, start[node] + size[node] - 1] = node
        visits[1, start[node] + size[node] - 1] = OPENS * (size[node] == 1) + JOINS * is_light
    return visits
