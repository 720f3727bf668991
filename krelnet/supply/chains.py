"""Series reduction that keeps every node: a chain is one link to all but the nodes on it.

A node on a chain gets two one-way links, one from each end, that stand for its two stretches of the chain.
No arc leaves it, so no other node's search meets it. Its own search takes the whole chain as failed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Adjacency, Lists
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.components import Rates
from krelnet.supply.arcs import Arcs
from krelnet.supply.folding import LEAST_UP
from krelnet.supply.model import Supply


class Chains(NamedTuple):
    """The reduced network. After the given causes come, for each chain with k inner nodes, 2k + 1 more:
    the k stretches from its start, the whole chain, and the k stretches from its end.
    """

    arcs: Arcs
    causes: Rates
    own_chain: Ints  # of each node, the cause that stands for its whole chain, or -1
    members: Lists  # of each chain, its 2k + 1 given causes in their order: link, node, link, ...

    @classmethod
    def of(cls, supply: Supply) -> "Chains":
        given, first_new = supply.causes, len(supply.causes.fail)
        inner = _inner_nodes(supply)
        odds = list(zip(*(column.tolist() for column in given), strict=True))
        numbers = supply.link_cause.tolist()
        own_chain, members, first = np.full(supply.root + 1, -1), [], [0]
        stretches: list[tuple[float, float, float]] = []
        ends: list[tuple[int, int, bool]] = []
        for nodes, links in _walks(supply, inner):
            start, *between, end = nodes
            parts = [0] * (2 * len(links) - 1)
            parts[::2] = [numbers[link] for link in links]
            parts[1::2] = [supply.first_node + node for node in between]
            own_chain[between] = first_new + len(stretches) + len(between)
            in_order = [odds[part] for part in parts]
            stretches += [*_prefixes(in_order), *_prefixes(in_order[:0:-1])]
            ends += [(start, node, True) for node in between] + [(start, end, False)]
            ends += [(end, node, True) for node in reversed(between)]
            members += parts
            first.append(len(members))
        causes = Rates(*np.concatenate([given, np.array(stretches).reshape(-1, 3).T], axis=1))
        plain = ~(inner[supply.tail] | inner[supply.head])
        old = np.stack([supply.tail, supply.head, supply.one_way])[:, plain]
        tail, head, one_way = np.concatenate([old, np.array(ends, np.int64).reshape(-1, 3).T], axis=1)
        link_cause = np.append(supply.link_cause[plain], first_new + np.arange(len(ends)))
        arcs = supply.arcs_of(tail, head, one_way != 0, link_cause, supply.shared.among(plain), causes)
        return cls(arcs, causes, own_chain, Lists(np.array(first), np.array(members, np.int64)))

    def given_shares(self, shares: Floats) -> Floats:
        """Hand the share of each stretch to its members: each has it when it alone of them has failed."""
        fail, up, _ = self.causes
        first, members = self.members
        given = len(fail) - len(members)
        spared = np.divide(up[given:], fail[given:], out=np.zeros(len(members)), where=fail[given:] > 0)
        of_stretches, found = shares[given:] * spared[:, None, None], np.zeros_like(shares[given:])
        chains = np.unique(np.searchsorted(first, np.flatnonzero(of_stretches.any(axis=(1, 2))), "right") - 1)
        for start, end in zip(first[chains].tolist(), first[chains + 1].tolist(), strict=True):
            whole, own = (start + end) // 2, found[start:end]
            from_start = np.cumsum(of_stretches[start : whole + 1][::-1], axis=0)[::-1]
            from_end = np.cumsum(of_stretches[whole + 1 : end][::-1], axis=0)
            own[::2], own[1::2] = from_start, from_start[1:]
            own[2::2] += from_end
            own[3::2] += from_end[:-1]
        total = shares[:given].copy()
        total[members] += found * (fail[members] / up[members])[:, None, None]
        return total


def _inner_nodes(supply: Supply) -> Flags:
    """Mark the nodes with two links, both two-way, where no group strikes and nothing nearly always fails."""
    inner = np.bincount(np.concatenate([supply.tail, supply.head]), minlength=supply.root + 1) == 2
    awkward = supply.one_way | (supply.causes.up[supply.link_cause] < LEAST_UP)
    awkward[supply.shared.link] = True
    inner[:-1] &= supply.causes.up[supply.first_node : supply.first_group] >= LEAST_UP
    inner[supply.tail[awkward]] = inner[supply.head[awkward]] = inner[supply.root] = False
    return inner


def _walks(supply: Supply, inner: Flags) -> Iterator[tuple[list[int], list[int]]]:
    """Yield each chain's nodes, its two ends among them, and its links."""
    incident = Adjacency.of(supply.root + 1, supply.tail, supply.head)
    first, neighbour, link = (column.tolist() for column in incident)
    origin, unvisited = incident.origin, inner.tolist()
    for arc in np.flatnonzero(~inner[origin] & inner[incident.neighbour]).tolist():
        nodes, links = [int(origin[arc]), neighbour[arc]], [link[arc]]
        while unvisited[node := nodes[-1]]:
            unvisited[node] = False
            onward = first[node] + (link[first[node]] == links[-1])
            nodes.append(neighbour[onward])
            links.append(link[onward])
        if len(links) > 1:
            yield nodes, links


def _prefixes(parts: list[tuple[float, float, float]]) -> Iterator[tuple[float, float, float]]:
    """Yield (fail, up, repair rate) of the first 1, 3, 5, ... parts in series."""
    fail, up, frequency = 0.0, 1.0, 0.0
    for place, (p, q, repair_rate) in enumerate(parts):
        fail, up, frequency = fail + up * p, up * q, frequency * q + up * p * repair_rate
        if place % 2 == 0:
            yield min(fail, 1.0), up, fail and frequency / fail
