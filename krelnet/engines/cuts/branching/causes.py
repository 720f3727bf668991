"""A network's causes of failure, packed for the cut tree's searches: a link is down if any has struck."""

import math
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Adjacency, group_by
from krelnet.graph.heap import ENTRY, pop, push
from krelnet.model.arrays import Floats, Ints, Records
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import kernel
from krelnet.runtime.seeds import unkeyed_generator

BACKWARDS, FORWARDS = 0, 1
_ARC = np.dtype([("cost", np.float64), ("node", np.int32), ("link", np.int32)])

# Tuning: any path gives valid bounds, and a cheap one gives a small tree.
# A branch that weighs p holds about p^0.5 of its parent's states, so that is a cause's cost.
_COST_POWER = 0.5
_LEAST_COST = 0.1  # of the median; a judgement, which keeps searches local among links that never fail
_JITTER = 0.04  # breaks ties, so that a path crosses a grid on the diagonal, where detours are short
# Against a shuffled order, that by distance took a tenth of the work on grids, and a third on tori.
_THIN = 10  # a square grid's depth is twice the root of its size
_EARLY_ONE_IN = 32  # a judgement, between long paths to those and long searches between them


class CauseGraph(NamedTuple):
    """`members[start[k]:start[k + 1]]` lists the causes of link k, of node k - `node_lists`, or the links
    of cause k - `cause_lists`. A node's causes are those that cut it off by themselves."""

    first_arc: Ints  # [direction, node]
    arcs: Records
    start: Ints
    members: Ints
    node_lists: int
    cause_lists: int
    chance: Floats  # that each cause strikes
    distance: Floats  # of each node from the root, when nothing has failed
    least_cost: float

    @classmethod
    def of(
        cls,
        sides: tuple[Adjacency, Adjacency],
        links: int,
        on_links: tuple[Ints, Ints],
        on_nodes: tuple[Ints, Ints],
        chance: Floats,
        root: int,
        rng: np.random.Generator,
    ) -> tuple["CauseGraph", Ints]:
        """From the incoming and outgoing arcs, and pairs (link, cause) and (node, cause). Also `arrival`."""
        (link, cause), (node, own_causes), nodes = on_links, on_nodes, sides[0].node_count
        owner = np.concatenate([link, links + node, links + nodes + cause])
        start, order = group_by(owner, links + nodes + len(chance))
        members = np.concatenate([cause, own_causes, link])[order]

        cost = np.bincount(link, chance[cause] ** _COST_POWER, links).astype(np.float64, copy=False)
        typical = float(np.median(cost[cost > 0])) if cost.any() else 1.0
        cost = (cost / typical + _LEAST_COST) * (1 + _JITTER * rng.random(links))
        first_arc, arcs = _arcs(*sides, cost)
        least = float(cost.min(initial=np.inf))
        causes = CauseGraph(
            first_arc, arcs, start, members, links, links + nodes, chance, np.full(nodes, np.inf), least
        )
        arrival, heap = np.full((nodes, 2), -1), np.empty(len(arcs) + 2, ENTRY)
        _shortest_paths.for_steps(3 * len(arcs))(causes, root, arrival, heap)
        return causes, arrival


class CausalNetwork(NamedTuple):
    causes: CauseGraph
    component: Ints  # of each cause
    terminals: Ints  # the root first
    arrival: Ints  # [node]: the link into it on its shortest path from the root, and the node before

    @classmethod
    def of(cls, network: Network) -> "CausalNetwork":
        """The root must reach every terminal, and nothing may always fail, as after `prune`."""
        (component, on_links, on_nodes), rng = network.causes(), unkeyed_generator()
        sides, chance = (network.incoming, network.outgoing), network.components.odds_of(component)[0]
        causes, arrival = CauseGraph.of(
            sides, network.link_count, on_links, on_nodes, chance, network.root, rng
        )
        return cls(causes, component, _in_order(network.terminals, causes.distance, rng), arrival)


def _in_order(terminals: Ints, distance: Floats, rng: np.random.Generator) -> Ints:
    """Nearest the root first, so that each has an earlier one beside it.

    In a long thin network a cut would then have two large sides, so a few are taken early, at random.
    """
    others = rng.permutation(terminals[1:])
    is_thin = distance[terminals].max() > _THIN * math.sqrt(len(distance))
    early = len(others) // _EARLY_ONE_IN * is_thin
    others[early:] = others[early:][np.argsort(distance[others[early:]], kind="stable")]
    return np.concatenate([terminals[:1], others])


def _arcs(incoming: Adjacency, outgoing: Adjacency, cost: Floats) -> tuple[Ints, Records]:
    """Without one-way links, both directions share their arcs."""
    sides = [incoming] if incoming is outgoing else [incoming, outgoing]
    arcs = np.empty(len(sides) * len(incoming.link), _ARC)
    for own, side in zip(np.split(arcs, len(sides)), sides, strict=True):
        own["cost"], own["node"], own["link"] = cost[side.link], side.neighbour, side.link
    return np.stack([incoming.first, outgoing.first + len(arcs) - len(outgoing.link)]), arcs


@kernel(unboxed=True)
def _shortest_paths(causes: CauseGraph, root: int, arrival: Ints, heap: Records) -> None:
    """Dijkstra's algorithm."""
    causes.distance[root], size = 0.0, push(heap, 0, 0.0, root)
    while size:
        distance, node = heap[0].key, heap[0].node
        size = pop(heap, size)
        if distance == causes.distance[node]:
            for at in range(causes.first_arc[FORWARDS, node], causes.first_arc[FORWARDS, node + 1]):
                arc = causes.arcs[at]
                if distance + arc.cost < causes.distance[arc.node]:
                    causes.distance[arc.node] = distance + arc.cost
                    arrival[arc.node, 0], arrival[arc.node, 1] = arc.link, node
                    size = push(heap, size, distance + arc.cost, arc.node)
