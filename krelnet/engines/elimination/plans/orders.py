"""Greedy node orders: a narrow frontier for a path decomposition, and min-fill for a tree decomposition."""

from heapq import heappop, heappush

import numpy as np

from krelnet.graph.adjacency import Adjacency
from krelnet.model.arrays import Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel

# A heap entry is one integer: a score, then a tie-break, then the node.
_NODE_BITS = 24
_NODE_MASK = (1 << _NODE_BITS) - 1
MOST_NODES = _NODE_MASK
_SURROUNDING_LINKS = 10  # rounds of colour refinement; a judgement, as more only break rarer ties


def neighbours_in_order(network: Network, nodes: Ints) -> Adjacency:
    """List each node's neighbours in the order of `nodes`."""
    first, neighbour, link = network.incident
    arcs = np.argsort(network.incident.origin * len(nodes) + np.argsort(nodes)[neighbour])
    return Adjacency(first, neighbour[arcs], link[arcs])


def with_scattered_groups(network: Network) -> Adjacency | None:
    """Add a node for each group whose links share no end, joined to all their ends; None if there is none.

    An order of this graph keeps such a group's links together. Any order does so for the other groups.
    """
    (group, link), count = network.shared, network.node_count
    ends = np.concatenate([network.tail[link], network.head[link]])
    pairs, meeting = np.unique(np.tile(group, 2) * count + ends, return_counts=True)
    of_pair, end = np.divmod(pairs, count)
    is_scattered = ~np.isin(of_pair, of_pair[meeting == np.bincount(group)[of_pair]])
    groups, added = np.unique(of_pair[is_scattered], return_inverse=True)
    if not len(groups):
        return None
    tail, head = np.append(network.tail, end[is_scattered]), np.append(network.head, count + added)
    return Adjacency.of(count + len(groups), tail, head)


def sorted_by_surroundings(network: Network) -> Ints:
    """Sort the nodes by a hash of what lies around each, so that a file's order breaks few ties."""
    ends, far_ends = network.incident.origin, network.incident.neighbour
    colour = network.is_terminal + np.uint64(1)
    for _ in range(_SURROUNDING_LINKS):
        colour = (colour ^ colour >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
        np.add.at(colour, ends, (colour >> np.uint64(7))[far_ends])
    return np.argsort(colour, kind="stable")


def frontier_order(graph: Adjacency, start: int, rank: Ints, ageing: int) -> Ints:
    """Grow one region, always closing the frontier node with the fewest links still open.

    Ties go to the lowest `rank[node] + ageing * (when it came in)`.
    """
    return _frontier_order.for_steps(6 * len(graph.link))(graph, start, rank, ageing)


@kernel
def _frontier_order(graph: Adjacency, start: int, rank: Ints, ageing: int) -> Ints:
    count = len(rank)
    order, arrival, open_links = np.zeros((3, count), np.int64)
    for node in range(count):
        arrival[node], open_links[node] = -1, graph.first[node + 1] - graph.first[node]
    placed, waiting, heap = 0, [start], [0][:0]
    while placed < count:
        if not waiting:
            closing = heappop(heap) & _NODE_MASK
            if open_links[closing]:
                for at in range(graph.first[closing], graph.first[closing + 1]):
                    waiting.append(graph.neighbour[at])
            continue
        node = waiting.pop()
        if arrival[node] >= 0:
            continue
        order[placed], arrival[node] = node, placed
        placed += 1
        for at in range(graph.first[node], graph.first[node + 1] + 1):
            other = node
            if at < graph.first[node + 1]:
                other = graph.neighbour[at]
                open_links[other] -= 1
            if arrival[other] < 0 and not open_links[other]:
                waiting.append(other)  # it has nothing but the region around it, so it widens nothing
            elif arrival[other] >= 0 and open_links[other]:
                tie = rank[other] + ageing * arrival[other] + count
                heappush(heap, (min(open_links[other], 1023) << 28 | tie) << _NODE_BITS | other)
    return order


def min_fill_order(graph: Adjacency, by_rank: Ints, degree_weight: int, effort: int) -> Ints:
    """Always eliminate the node whose neighbours lack the fewest links among themselves.

    The score is that fill, plus `degree_weight` a neighbour; ties go to the earliest in `by_rank`.
    The fills are updated link by link. Hubs, whose updates cost most, are left for last, and so is
    whatever remains once `effort` is spent.
    """
    # The fill grows faster than the arcs. This fits the interpreted times on IEEE 118 and PEGASE 9241.
    return _min_fill_order.for_steps(3 * len(graph.link) ** 1.25)(graph, by_rank, degree_weight, effort)


@kernel
def _min_fill_order(graph: Adjacency, by_rank: Ints, degree_weight: int, effort: int) -> Ints:
    count = len(by_rank)
    order, rank, fill, mark, state = np.zeros((5, count), np.int64)
    around = [[0][:0] for _ in range(count)]
    hub_degree = 100 + 4 * int(count**0.5)
    for position in range(count):
        node = by_rank[position]
        rank[node] = position
        state[node] = _HUB if graph.first[node + 1] - graph.first[node] > hub_degree else _STALE
    stale = [node for node in range(count) if state[node] == _STALE]
    for node in stale:
        _mark_neighbours(around[node], mark, node)
        for at in range(graph.first[node], graph.first[node + 1]):
            other = graph.neighbour[at]
            if other > node and mark[other] != node + 1 and state[other] != _HUB:
                _connect(around, node, other, fill, mark, state, stale)
    placed, heap = 0, [0][:0]
    while effort > 0 and (stale or heap):
        while stale:
            node = stale.pop()
            state[node] = _QUEUED
            heappush(heap, (fill[node] + degree_weight * len(around[node])) << _NODE_BITS | rank[node])
        entry = heappop(heap)
        node = by_rank[entry & _NODE_MASK]
        if state[node] == _QUEUED and entry >> _NODE_BITS == fill[node] + degree_weight * len(around[node]):
            order[placed], state[node] = node, _GONE
            placed += 1
            effort -= _eliminate(around, node, fill, mark, state, stale)
    for left in (_STALE, _QUEUED, _HUB):
        for node in by_rank:
            if state[node] == left:
                order[placed] = node
                placed += 1
    return order


_STALE, _QUEUED, _HUB, _GONE = range(4)


@helper(allocates=True)
def _mark_neighbours(neighbours: list[int], mark: Ints, node: int) -> None:
    """Old marks need no clearing: a link between nodes that remain is never removed."""
    for other in neighbours:
        mark[other] = node + 1


@helper(allocates=True)
def _touch(node: int, state: Ints, stale: list[int]) -> None:
    if state[node] == _QUEUED:
        state[node] = _STALE
        stale.append(node)


@helper(allocates=True)
def _connect(
    around: list[list[int]], a: int, b: int, fill: Ints, mark: Ints, state: Ints, stale: list[int]
) -> None:
    """Add the link a-b. The neighbours of `a` are marked."""
    common = 0
    for other in around[b]:
        if mark[other] == a + 1:
            common += 1
            fill[other] -= 1
            if state[other] == _QUEUED:
                _touch(other, state, stale)
    fill[a] += len(around[a]) - common
    fill[b] += len(around[b]) - common
    around[a].append(b)
    around[b].append(a)
    mark[b] = a + 1


@helper(allocates=True)
def _eliminate(
    around: list[list[int]], node: int, fill: Ints, mark: Ints, state: Ints, stale: list[int]
) -> int:
    """Make a clique of a node's neighbours, remove it, and return the work done."""
    clique, work = around[node], 0
    for a in clique:
        work += len(around[a])
        if fill[node]:
            _mark_neighbours(around[a], mark, a)
            for b in clique:
                if b != a and mark[b] != a + 1:
                    _connect(around, a, b, fill, mark, state, stale)
                    work += len(around[b])
    for a in clique:
        fill[a] -= len(around[a]) - len(clique)
        around[a].remove(node)
        _touch(a, state, stale)
    return work
