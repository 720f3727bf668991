"""Breadth-first search, the Euler tour of a tree, and the biconnected blocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Adjacency
from krelnet.model.arrays import Flags, Ints
from krelnet.runtime.jit.kernels import kernel

START, UNREACHED = -1, -2


class SearchTree(NamedTuple):
    order: Ints  # the nodes reached, nearest first
    arrival: Ints  # for each node, the link that led to it, or START or UNREACHED

    @property
    def reached(self) -> Flags:
        return self.arrival != UNREACHED

    def tour(self, tail: Ints, head: Ints) -> tuple[Ints, Ints]:
        """Return the `euler_tour` of a search from one node, over the links with these ends."""
        parent = (tail + head)[self.arrival.clip(0)] - np.arange(len(self.arrival))
        return euler_tour(self.order, parent)


def breadth_first(
    arcs: Adjacency, starts: Sequence[int] | Ints, links: Flags | None = None, nodes: Flags | None = None
) -> SearchTree:
    """Search from `starts` over the given links and nodes, or over all."""
    usable = np.ones(len(arcs.link), np.bool_) if links is None else links[arcs.link]
    starts = np.array(starts, np.int64)
    if nodes is not None:
        usable, starts = usable & nodes[arcs.neighbour], starts[nodes[starts]]
    order, arrival = np.empty(arcs.node_count, np.int64), np.full(arcs.node_count, UNREACHED)
    count = _breadth_first.for_steps(len(usable))(arcs, usable, starts, order, arrival)
    return SearchTree(order[:count], arrival)


@kernel
def _breadth_first(arcs: Adjacency, usable: Flags, starts: Ints, order: Ints, arrival: Ints) -> int:
    first, neighbour, link = arcs
    visited = count = 0
    for node in starts:
        if arrival[node] == UNREACHED:
            arrival[node], order[count] = START, node
            count += 1
    while visited < count:
        node = order[visited]
        visited += 1
        for arc in range(first[node], first[node + 1]):
            if usable[arc] and arrival[neighbour[arc]] == UNREACHED:
                arrival[neighbour[arc]], order[count] = link[arc], neighbour[arc]
                count += 1
    return count


def euler_tour(order: Ints, parent: Ints) -> tuple[Ints, Ints]:
    """Number the steps at which a walk round a tree enters and leaves each node.

    `order` has the root first, and each node after its parent. v lies in the subtree of w exactly when
    enter[w] <= enter[v] < leave[w].
    """
    enter, leave = np.zeros((2, len(parent)), np.int64)
    _euler_tour.for_steps(4 * len(order))(order, parent, np.full(len(parent), 2), enter, leave)
    return enter, leave


@kernel
def _euler_tour(order: Ints, parent: Ints, steps: Ints, enter: Ints, leave: Ints) -> None:
    for place in range(len(order) - 1, 0, -1):
        steps[parent[order[place]]] += steps[order[place]]
    leave[order[0]] = 1  # until its children are placed, a node's `leave` is the first step that is free
    for place in range(1, len(order)):
        node = order[place]
        enter[node], leave[node] = leave[parent[node]], leave[parent[node]] + 1
        leave[parent[node]] += steps[node]


class Blocks(NamedTuple):
    """The biconnected blocks, farthest from the root first."""

    of_link: Ints  # -1 for a loop, and for a link out of the root's reach
    entry: Ints  # of each block, the node nearest the root
    leads_to_marked: Flags  # a marked node lies in the block or beyond it, its entry aside


def blocks(incident: Adjacency, link_count: int, root: int, marked: Flags) -> Blocks:
    """Tarjan's search, over arcs both ways. NetworkX's takes no parallel links, and is far slower."""
    nodes = incident.node_count
    found = Blocks(np.full(link_count, -1), np.empty(nodes, np.int64), np.empty(nodes, np.bool_))
    scratch = np.full((6, nodes), -1), np.empty(link_count, np.int64)
    count = _blocks.for_steps(3 * len(incident.link))(incident, root, marked.copy(), found, *scratch)
    return Blocks(found.of_link, found.entry[:count], found.leads_to_marked[:count])


@kernel
def _blocks(
    incident: Adjacency, root: int, marked_below: Flags, found: Blocks, scratch: Ints, open_links: Ints
) -> int:
    depth, low, next_arc = scratch[0], scratch[1], scratch[2]
    path, arrival, first_open = scratch[3], scratch[4], scratch[5]  # by depth
    depth[root], low[root], next_arc[root], path[0] = 0, 0, incident.first[root], root
    top = opened = count = 0
    while top >= 0:
        node = path[top]
        arc = next_arc[node]
        if arc < incident.first[node + 1]:
            next_arc[node] += 1
            other, link = incident.neighbour[arc], incident.link[arc]
            if depth[other] < top and link != arrival[top]:
                open_links[opened] = link
                if depth[other] < 0:
                    top += 1
                    depth[other], low[other], next_arc[other] = top, top, incident.first[other]
                    path[top], arrival[top], first_open[top] = other, link, opened
                else:
                    low[node] = min(low[node], depth[other])
                opened += 1
            continue
        top -= 1
        if top >= 0:
            parent = path[top]
            low[parent] = min(low[parent], low[node])
            marked_below[parent] |= marked_below[node]
            if low[node] >= top:
                found.entry[count], found.leads_to_marked[count] = parent, marked_below[node]
                while opened > first_open[top + 1]:
                    opened -= 1
                    found.of_link[open_links[opened]] = count
                count += 1
    return count
