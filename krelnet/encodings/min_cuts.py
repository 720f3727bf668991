"""What a few minimum cuts tell about u before anything is counted."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from krelnet.encodings.arcs import LinkGraph, link_graph
from krelnet.encodings.poisson import MARGIN, at_least, rates
from krelnet.graph.adjacency import Adjacency
from krelnet.graph.flow import Residual, add_link, send_flow
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import kernel


class MinCutBounds(NamedTuple):
    """For certain, lower <= u <= upper and ln(1/u) <= surprisal, which outlasts an underflow of `lower`."""

    lower: float
    upper: float
    surprisal: float
    min_cut_size: int  # no cut has fewer components; without groups, one has so many


def min_cut_bounds(network: Network, check: Callable[[], None] = lambda: None) -> MinCutBounds:
    """Bound u below by cuts that share no component, and above by the chance of enough failures."""
    graph, odds = link_graph(network), network.components.odds

    def cost(component: int) -> float:
        return -math.log(odds[component][0]) if odds[component][0] else math.inf

    # A flow charges a group once for each of its edges. Spread over them, it is never charged too much.
    groups = set(network.shared.group.tolist())
    spread = Counter(edge[3] for edge in graph.edges if edge[3] in groups)

    def share(component: int) -> float:
        return 1 / spread.get(component, 1) if odds[component][0] else math.inf

    found = list(_minimum_cuts(graph, cost, check))
    if groups:
        found += _minimum_cuts(graph, lambda item: cost(item) * share(item), check)
    likely = sorted((math.fsum(map(cost, set(cut))), sorted(set(cut))) for cut in found)
    if not likely:
        return MinCutBounds(0.0, 0.0, math.inf, 0)
    lower, used = 0.0, set[int]()
    for total_cost, cut in likely:
        if used.isdisjoint(cut):
            used.update(cut)
            lower += (1 - lower) * math.exp(-total_cost)
    lower /= MARGIN
    fewest = min(math.ceil(math.fsum(map(share, cut)) / MARGIN) for cut in _minimum_cuts(graph, share, check))
    upper = min(1.0, at_least(fewest, math.fsum(rates(network))) * MARGIN)
    return MinCutBounds(lower, upper, -math.log(lower) if lower > 1e-300 else likely[0][0] * MARGIN, fewest)


def _minimum_cuts(
    graph: LinkGraph, cost: Callable[[int], float], check: Callable[[], None]
) -> Iterator[list[int]]:
    """Yield the cheapest cut between each terminal and those before it. One is the cheapest of all."""
    # In a shuffled order, an earlier terminal is soon near every node. Exported files depend on this one.
    terminals = dict.fromkeys([graph.root, *random.Random(0).sample(graph.terminals, len(graph.terminals))])
    number = np.argsort(list(terminals | dict.fromkeys(range(graph.node_count))))
    tail, head, one_way, component = np.array(graph.edges, np.int64).reshape(-1, 4).T
    tail, head, capacity = (
        number[tail],
        number[head],
        np.array([cost(edge[3]) for edge in graph.edges], float),
    )
    # The flow runs from the terminal against the links, so that the cut found is the one nearest to it.
    incoming, residual = (
        Adjacency.of(len(number), head, tail, one_way != 0),
        Residual.empty(len(number), len(tail)),
    )
    steps = 8 * len(tail)
    _add_links.for_steps(steps)(residual, head, tail, capacity, np.where(one_way, 0, capacity))
    behind, cut = np.zeros(len(number), np.bool_), np.empty(len(tail), np.int64)
    unused = residual.capacity.copy()
    for terminal in range(1, len(terminals)):
        check()
        size = _nearest_cut.for_steps(steps)(residual, incoming, terminal, behind, cut)
        _undo_flow.for_steps(steps)(residual, unused, terminal, behind)
        if size >= 0:
            yield component[cut[:size]].tolist()


@kernel
def _add_links(residual: Residual, tail: Ints, head: Ints, forwards: Floats, backwards: Floats) -> None:
    for link in range(len(tail) - 1, -1, -1):
        add_link(residual, link, tail[link], head[link], forwards[link], backwards[link])


@kernel
def _nearest_cut(residual: Residual, incoming: Adjacency, terminal: int, behind: Flags, cut: Ints) -> int:
    """Put the links of a minimum cut in `cut`. Return their number, or -1 if nothing cuts."""
    side, size = residual.queue[: send_flow(residual, terminal, math.inf)[1]], 0
    for node in side:
        behind[node] = True
    for node in side:
        for arc in range(incoming.first[node], incoming.first[node + 1]):
            if not behind[incoming.neighbour[arc]]:
                cut[size] = incoming.link[arc]
                size += 1
    for node in side:
        behind[node] = False
    return size if len(side) else -1


@kernel
def _undo_flow(residual: Residual, unused: Floats, terminal: int, seen: Flags) -> None:
    """Flow left in place would break ties between cuts by its rounding, and so change exported files."""
    left, queue, done, queued = residual.capacity, residual.queue, 0, 1
    queue[0] = terminal
    while done < queued:
        arc = residual.first_arc[queue[done]]
        done += 1
        while arc >= 0:
            node = residual.target[arc]
            if left[arc] != unused[arc] or left[arc ^ 1] != unused[arc ^ 1] or left[arc] == math.inf:
                left[arc], left[arc ^ 1] = unused[arc], unused[arc ^ 1]
                if node > terminal and not seen[node]:
                    seen[node], queue[queued] = True, node
                    queued += 1
            arc = residual.next_arc[arc]
    for node in queue[:queued]:
        seen[node] = False
