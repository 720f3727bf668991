"""Where the nodes of a planar network lie along the frontiers of an order.

If the nodes still to come are connected, shrink them to a point. The frontier's links then surround that
point in a cyclic order, in which no two blocks can cross.
"""

from collections.abc import Callable
from concurrent.futures import Future, wait
from heapq import heappop, heappush
from itertools import pairwise
from threading import Thread

import numpy as np

from krelnet.graph.adjacency import Adjacency
from krelnet.model.arrays import Ints


def _neighbours(graph: Adjacency) -> list[list[int]]:
    first, neighbour = graph.first.tolist(), graph.neighbour.tolist()
    return [list(dict.fromkeys(neighbour[start:end])) for start, end in pairwise(first)]


def _rotation_system(around: list[list[int]], check: Callable[[], None]) -> list[list[int]] | None:
    """Order each node's neighbours as in a drawing without crossings; None if there is no such drawing."""
    import networkx

    tested: Future = Future()

    def test() -> None:
        try:
            tested.set_result(networkx.check_planarity(networkx.Graph(dict(enumerate(around)))))
        except Exception as error:
            tested.set_exception(error)

    # The test takes a second for 10,000 nodes and cannot be stopped, so a time limit leaves it behind.
    Thread(target=test, daemon=True).start()
    while wait([tested], timeout=0.1).not_done:
        check()
    is_planar, drawing = tested.result()
    return [list(drawing.neighbors_cw_order(node)) for node in range(len(around))] if is_planar else None


def without_pockets(graph: Adjacency, order: Ints) -> Ints:
    """Keep the nodes still to come connected: those that a node would close in go before it."""
    nodes, turn, around = order.tolist(), np.argsort(order).tolist(), _neighbours(graph)
    backwards, heap, seen = [], [1 - len(nodes)], {nodes[-1]}
    while heap:
        backwards.append(nodes[-heappop(heap)])
        for other in around[backwards[-1]]:
            if other not in seen:
                seen.add(other)
                heappush(heap, -turn[other])
    return np.array(backwards[::-1])


def cyclic_places(graph: Adjacency, order: Ints, check: Callable[[], None]) -> list[int] | None:
    """Number the nodes so that each frontier is in cyclic order; None if the network is not planar.

    In an order without pockets each node hangs from its last neighbour. This is that tree's preorder.
    """
    turn, root = np.argsort(order).tolist(), int(order[-1])
    rings = _rotation_system(_neighbours(graph), check)
    if rings is None:
        return None
    parent = [max(ring, key=turn.__getitem__) for ring in rings]
    # Begin in the root's largest face, which the frontier is least likely to close around.
    parent[root] = max(rings[root], key=lambda other: _face_length(rings, root, other))
    places, waiting = [0] * len(turn), [root]
    for place in range(len(turn)):
        node = waiting.pop()
        places[node], ring = place, rings[node]
        after = ring.index(parent[node]) + 1
        waiting += [other for other in ring[after:] + ring[:after] if parent[other] == node and other != root]
    return places


def _face_length(rings: list[list[int]], node: int, other: int) -> int:
    start, length = (node, other), 0
    while not length or (node, other) != start:
        node, other, length = other, rings[other][rings[other].index(node) - 1], length + 1
    return length
