"""Series and parallel reductions. Only the nodes that they touch are handled one by one."""

import numpy as np

from krelnet.network.numbered import Memberships, Network

_Groups = frozenset[int]
_Key = tuple[int, int, bool, _Groups]  # tail, head, one-way, groups; the lower end is first in a two-way link
_NONE: _Groups = frozenset()


class _SimpleGraph:
    """Links by their ends: adding one beside its twin merges the two. Twins have the same groups."""

    def __init__(self, network: Network) -> None:
        self.network, self.groups = network, network.shared.by_link()
        swapped = ~network.one_way & (network.tail > network.head)
        self.tail = np.where(swapped, network.head, network.tail)
        self.head = np.where(swapped, network.tail, network.head)
        self.component, self.kept = network.link_component.copy(), np.ones(network.link_count, np.bool_)
        self.added: dict[_Key, int] = {}  # the links that series reductions made, with their components
        self._around: dict[int, dict[_Key, int]] = {}  # the number of each link, or -1 if it was added
        ends = self.tail * network.node_count + self.head
        in_order = np.sort(ends)
        first: dict[_Key, int] = {}
        for link in np.flatnonzero(np.isin(ends, in_order[1:][in_order[1:] == in_order[:-1]])).tolist():
            twin = first.setdefault(self._key(link), link)
            if twin != link:
                self._merge_into(twin, int(self.component[link]))
                self.kept[link] = False

    def _key(self, link: int) -> _Key:
        one_way = self.network.one_way.item(link)
        return self.tail.item(link), self.head.item(link), one_way, self.groups.get(link, _NONE)

    def _merge_into(self, link: int, component: int) -> None:
        self.component[link] = self.network.components.parallel(self.component.item(link), component)

    def around(self, node: int) -> dict[_Key, int]:
        if node not in self._around:
            first, _, link_at = self.network.incident
            links = sorted(link_at[first[node] : first[node + 1]].tolist())
            self._around[node] = {self._key(link): link for link in links if self.kept[link]}
        return self._around[node]

    def add(self, tail: int, head: int, one_way: bool, groups: _Groups, component: int) -> None:
        key = (tail, head, one_way, groups) if one_way or tail < head else (head, tail, one_way, groups)
        link = self.around(tail).setdefault(key, -1)
        self.around(head)[key] = link
        if link >= 0:
            self._merge_into(link, component)
        elif key in self.added:
            self.added[key] = self.network.components.parallel(self.added[key], component)
        else:
            self.added[key] = component

    def detach(self, node: int) -> list[tuple[int, bool, bool, _Groups, int]]:
        """Remove a node's links. For each: the far end, passable inwards, outwards, groups, component."""
        removed = []
        for key, link in self.around(node).items():
            tail, head, one_way, groups = key
            far = tail + head - node
            del self.around(far)[key]
            if link >= 0:
                self.kept[link] = False
            component = self.component.item(link) if link >= 0 else self.added.pop(key)
            removed.append((far, not one_way or head == node, not one_way or tail == node, groups, component))
        self._around[node] = {}
        return removed


def merge_series_and_parallel(network: Network) -> Network:
    """A chain's link belongs to every group that any of its links did."""
    graph, series = _SimpleGraph(network), network.components.series
    degree = np.bincount(
        np.concatenate([graph.tail[graph.kept], graph.head[graph.kept]]), minlength=network.node_count
    )
    kept = np.ones(network.node_count, np.bool_)
    pending = np.flatnonzero((degree <= 2) & ~network.is_terminal).tolist()
    while pending:
        node = pending.pop()
        if network.is_terminal[node] or not kept[node] or len(graph.around(node)) > 2:
            continue
        kept[node] = False
        links = graph.detach(node)
        pending += [link[0] for link in links]
        if len(links) == 2 and links[0][0] != links[1][0]:
            (a, from_a, to_a, groups_a, first), (b, from_b, to_b, groups_b, second) = links
            forwards, backwards = from_a and to_b, from_b and to_a
            if forwards or backwards:
                chain = series(series(first, network.node_component.item(node)), second)
                graph.add(
                    *((a, b) if forwards else (b, a)), forwards != backwards, groups_a | groups_b, chain
                )
    if kept.all() and graph.kept.all() and np.array_equal(graph.tail, network.tail):
        return network
    added = np.array([(*key[:3], component) for key, component in graph.added.items()], np.int64).reshape(
        -1, 4
    )
    tail, head, one_way, component = (
        np.concatenate([old[graph.kept], new])
        for old, new in zip((graph.tail, graph.head, network.one_way, graph.component), added.T, strict=True)
    )
    pairs = [(group, link) for link, key in enumerate(graph.added, graph.kept.sum()) for group in key[3]]
    shared = Memberships.of([*zip(*network.shared.among(graph.kept), strict=True), *pairs])
    number = np.cumsum(kept) - 1
    columns = number[tail], number[head], one_way != 0, component
    return Network(
        *columns, network.node_component[kept], number[network.terminals], network.components, shared
    )
