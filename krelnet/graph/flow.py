"""Maximum flow by shortest augmenting paths, from one node to all those numbered below it.

That is the form that a minimum cut between terminals needs: number the terminals first, and let each in
turn send flow to the earlier ones. Earlier flow begins and ends among those, so it can stay, and the
searches get ever shorter. A library's maximum flow would walk the whole network for each terminal.
"""

import math
from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.runtime.jit.kernels import helper

_NONE = -1


class Residual(NamedTuple):
    """Link e is the arcs 2e and 2e + 1, in linked lists: RVR lays them anew after every contraction."""

    first_arc: Ints
    next_arc: Ints
    target: Ints
    capacity: Floats  # what is left of it
    arrival: Ints  # the arc by which the search came to a node
    queue: Ints
    visits: Ints  # one number: the arcs looked at so far

    @classmethod
    def empty(cls, nodes: int, links: int) -> "Residual":
        return cls(
            first_arc=np.full(nodes, _NONE),
            next_arc=np.empty(2 * links, np.int64),
            target=np.empty(2 * links, np.int64),
            capacity=np.empty(2 * links),
            arrival=np.full(nodes, _NONE),
            queue=np.empty(nodes, np.int64),
            visits=np.zeros(1, np.int64),
        )


@helper
def clear_links(graph: Residual) -> None:
    for node in range(len(graph.first_arc)):
        graph.first_arc[node] = _NONE


@helper
def add_link(graph: Residual, link: int, tail: int, head: int, forwards: float, backwards: float) -> None:
    """Lay a link with its capacity each way, which may be infinite."""
    arc = 2 * link
    graph.next_arc[arc], graph.first_arc[tail] = graph.first_arc[tail], arc
    graph.next_arc[arc + 1], graph.first_arc[head] = graph.first_arc[head], arc + 1
    graph.target[arc], graph.capacity[arc] = head, forwards
    graph.target[arc + 1], graph.capacity[arc + 1] = tail, backwards


@helper
def send_flow(graph: Residual, source: int, enough: float) -> tuple[float, int]:
    """Send up to `enough` from a node to the lower ones. Return the flow, and a count of nodes.

    If less went through, that many nodes at the front of `graph.queue` are the source's side of the
    nearest minimum cut. Otherwise the count is 0.
    """
    sent = 0.0
    while sent < enough:
        arc, queued = _shortest_path(graph, source)
        if arc != _NONE:
            sent += _augment(graph, arc, enough - sent)
        for index in range(queued):
            graph.arrival[graph.queue[index]] = _NONE
        if arc == _NONE:
            return sent, queued
    return sent, 0


@helper
def _shortest_path(graph: Residual, source: int) -> tuple[int, int]:
    """Look for a path with room, to a lower node. Return its last arc, and the nodes queued."""
    graph.queue[0], graph.arrival[source] = source, len(graph.target)
    done, queued, visits = 0, 1, 0
    while done < queued:
        arc = graph.first_arc[graph.queue[done]]
        done += 1
        while arc != _NONE:
            node = graph.target[arc]
            visits += 1
            if (graph.capacity[arc] > 0) & (graph.arrival[node] == _NONE):
                if node < source:
                    graph.visits[0] += visits
                    return arc, queued
                graph.arrival[node], graph.queue[queued] = arc, node
                queued += 1
            arc = graph.next_arc[arc]
    graph.visits[0] += visits
    return _NONE, queued


@helper
def _augment(graph: Residual, last_arc: int, wanted: float) -> float:
    amount, arc = wanted, last_arc
    while arc < len(graph.target):
        amount = min(amount, graph.capacity[arc])
        arc = graph.arrival[graph.target[arc ^ 1]]
    arc = last_arc
    while arc < len(graph.target) and amount < math.inf:
        graph.capacity[arc] -= amount
        graph.capacity[arc ^ 1] += amount
        arc = graph.arrival[graph.target[arc ^ 1]]
    return amount
