"""The minimum cut between terminals. Under the repair rates, it is the likeliest to fail whole."""

import math
from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.repair_process.repair_graph import Links, RepairGraph
from krelnet.graph.flow import Residual, add_link, clear_links, send_flow
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.runtime.jit.kernels import helper, kernel


class Flows(NamedTuple):
    """Room for `minimum_cut`."""

    terminal_count: int
    residual: Residual
    degree: Floats
    inside: Flags  # the result: one side of the cut

    @classmethod
    def of(cls, graph: RepairGraph) -> "Flows":
        nodes = graph.node_count
        residual = Residual.empty(nodes, len(graph.links))
        return cls(graph.terminal_count, residual, np.empty(nodes), np.empty(nodes, np.bool_))


def most_steps(graph: RepairGraph) -> int:
    """Roughly what `minimum_cut` can take: a few searches from each terminal."""
    return 5 * graph.terminal_count * len(graph.links)


@helper
def _mark_side(flows: Flows, nodes: Ints) -> None:
    for node in range(len(flows.inside)):
        flows.inside[node] = False
    for node in nodes:
        flows.inside[node] = True


@helper
def _lightest_star(links: Links, flows: Flows) -> float:
    """Find the lightest of the cuts round a single terminal."""
    for node in range(len(flows.degree)):
        flows.degree[node] = 0.0
    for link in links:
        flows.degree[link.tail] += link.rate
        flows.degree[link.head] += link.rate
    best = math.inf
    for terminal in range(flows.terminal_count):
        if 0 < flows.degree[terminal] < best:
            best, flows.residual.queue[0] = flows.degree[terminal], terminal
    _mark_side(flows, flows.residual.queue[:1])
    return best


@kernel
def minimum_cut(links: Links, flows: Flows, floor: float) -> float:
    """Return the least total rate of a cut between terminals, and mark one side of it in `flows.inside`.

    The links must be connected and touch two terminals; nodes that they do not touch are ignored.
    `floor` is a weight that no cut is below: reaching it ends the search.
    """
    residual, best = flows.residual, _lightest_star(links, flows)
    residual.visits[0] += (len(links) + len(flows.degree)) // 2
    if best > floor:
        clear_links(residual)
        for index in range(len(links)):
            link = links[index]
            add_link(residual, index, link.tail, link.head, link.rate, link.rate)
        residual.visits[0] += len(links)
    for terminal in range(1, flows.terminal_count):
        if best > floor and flows.degree[terminal] > 0:
            sent, side = send_flow(residual, terminal, best)
            if side:
                best = sent
                _mark_side(flows, residual.queue[:side])
    return best


@kernel
def cut_to_front(links: Links, inside: Flags, spare: Links) -> int:
    """Move the links of a cut to the front; return their number. `spare` is room for one link."""
    size = 0
    for index in range(len(links)):
        if inside[links[index].tail] != inside[links[index].head]:
            spare[0] = links[index]
            links[index] = links[size]
            links[size] = spare[0]
            size += 1
    return size


@kernel
def contract(links: Links, chosen: int, target: Links, link_to: Ints) -> int:
    """Contract a link, delete those before it, and merge parallel ones. Return the number left.

    They are written to `target`, which may be `links`. `link_to` holds -1 for each node, before and after.
    """
    kept, gone = min(links[chosen].tail, links[chosen].head), max(links[chosen].tail, links[chosen].head)
    size = 0
    for index in range(chosen + 1, len(links)):
        tail, head, rate = links[index].tail, links[index].head, links[index].rate
        if head in (kept, gone):
            tail, head = head, tail
        if tail in (kept, gone):
            if link_to[head] >= 0:
                target[link_to[head]].rate += rate
                continue
            tail, link_to[head] = kept, size
        target[size].tail, target[size].head, target[size].rate = tail, head, rate
        size += 1
    for link in target[:size]:
        link_to[link.head] = -1
    return size
