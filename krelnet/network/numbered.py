"""An instance as the engines take it: numbered nodes, arrays, and one root instead of sources."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Adjacency, Lists
from krelnet.graph.search import breadth_first
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.network.components import FIRST_LINK, PERFECT, Components
from krelnet.runtime.jit.kernels import expect_numba

_LINKS_THAT_NEED_NUMBA = 3000  # from here on, even one pass of the cut tree outlasts the interpreter's budget

Edge = tuple[int, int, bool, int]  # tail, head, one-way, component


class Memberships(NamedTuple):
    """Shared risks: `link[i]` is down whenever the component `group[i]` fails. Pairs are sorted and distinct.

    A group's nodes count through their links, as a node that has lost them all is cut off.
    """

    group: Ints
    link: Ints

    @classmethod
    def of(cls, pairs: Iterable[tuple[int, int]]) -> "Memberships":
        return cls.distinct(*np.array(list(pairs), np.int64).reshape(-1, 2).T)

    @classmethod
    def distinct(cls, group: Ints, link: Ints) -> "Memberships":
        keys = np.sort(group << 32 | link)
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return cls(keys >> 32, keys & 2**32 - 1)

    def where(self, kept: Flags) -> "Memberships":
        return Memberships(self.group[kept], self.link[kept])

    def among(self, links: Flags) -> "Memberships":
        """Keep these links, and number them anew."""
        kept = self.where(links[self.link])
        return kept._replace(link=(np.cumsum(links) - 1)[kept.link]) if len(kept.link) else kept

    def by_link(self) -> dict[int, frozenset[int]]:
        groups: dict[int, set[int]] = {}
        for group, link in zip(self.group.tolist(), self.link.tolist(), strict=True):
            groups.setdefault(link, set()).add(group)
        return {link: frozenset(own) for link, own in groups.items()}


_NO_GROUPS = Memberships(np.empty(0, np.int64), np.empty(0, np.int64))


class Causes(NamedTuple):
    """The components of a network that can fail, and what each takes down. Cause k is `component[k]`.

    A link is down if one of its groups, one of its ends or the link itself has failed, listed in that order.
    """

    component: Ints
    on_links: tuple[Ints, Ints]  # pairs of a link and a cause that takes it down
    on_nodes: tuple[Ints, Ints]  # pairs of a node and a cause that cuts it off by itself


@dataclass(frozen=True, eq=False)
class Network:
    """It works when the root, `terminals[0]`, works and reaches every other terminal.

    Each link and node stands for one entry of `components`, which knows its exact probability and
    what the user calls it. Only the groups in `shared` act on more than one link.
    """

    tail: Ints
    head: Ints
    one_way: Flags
    link_component: Ints
    node_component: Ints
    terminals: Ints
    components: Components
    shared: Memberships = _NO_GROUPS

    @classmethod
    def of(cls, instance: Instance) -> "Network":
        """Number an instance's nodes and links in their order.

        Sources hang by perfect links from one more node, the root; both come after the instance's own.
        With devices and no sources, the first terminal is the source.
        """
        if not instance.terminals:
            raise InputError(
                "no terminals: name the nodes that must stay joined, with a T line or --terminals a,b|all",
                instance.origin,
            )
        components, links, count = Components(instance), instance._link_arrays, len(instance.nodes)
        if len(links) >= _LINKS_THAT_NEED_NUMBA:
            expect_numba()

        def numbers(names: Sequence[str]) -> Ints:
            if names is instance.nodes:
                return np.arange(count)
            number_of = links.number_of if len(names) < 10 else links.node_numbers.get
            return np.fromiter(map(number_of, names), np.int64, len(names))

        terminals, sources = numbers(instance.terminals), numbers(instance.sources)
        alone = instance.terminals[0] if len(terminals) == 1 and not len(sources) else None
        if any(alone in group.nodes for group in instance.groups):
            sources = terminals  # it needs a link to lose
        if instance.devices and not len(sources):
            sources = terminals[:1]
        root = np.full(min(len(sources), 1), count)
        network = cls(
            np.concatenate([np.array(links.tail, np.int64), np.full_like(sources, count)]),
            np.concatenate([np.array(links.head, np.int64), sources]),
            np.concatenate([np.frombuffer(links.one_way, np.bool_), np.zeros(len(sources), np.bool_)]),
            np.concatenate([np.arange(FIRST_LINK, components.first_node), np.full_like(sources, PERFECT)]),
            np.concatenate(
                [np.arange(components.first_node, components.first_shared), np.full_like(root, PERFECT)]
            ),
            np.concatenate([root, terminals]),
            components,
        )
        if (stages := components.stages) is not None:
            stage = np.repeat(components.first_stage + np.arange(len(stages)), list(map(len, stages.cut)))
            return replace(network, shared=Memberships(stage, np.fromiter(chain(*stages.cut), np.int64)))
        if not instance.groups:
            return network
        groups, (first, _, link_at) = instance.groups, network.incident
        own = np.arange(components.first_shared, components.first_composite)
        of_links = np.repeat(own, [len(group.links) for group in groups])
        of_nodes = np.repeat(own, [len(group.nodes) for group in groups])
        listed = np.array([link for group in groups for link in group.links], np.int64) - 1
        place, at_nodes = Lists(first, link_at).pairs(numbers([n for group in groups for n in group.nodes]))
        shared = Memberships.distinct(np.append(of_links, of_nodes[place]), np.append(listed, at_nodes))
        return replace(network, shared=shared)

    @classmethod
    def from_edges(
        cls,
        edges: Sequence[Edge],
        nodes: Sequence[int],
        terminals: Iterable[int],
        components: Components,
        shared: Memberships = _NO_GROUPS,
    ) -> "Network":
        tail, head, one_way, component = np.array(edges, dtype=np.int64).reshape(-1, 4).T.copy()
        distinct = np.array(list(dict.fromkeys(terminals)), dtype=np.int64)
        return cls(
            tail, head, one_way != 0, component, np.array(nodes, np.int64), distinct, components, shared
        )

    def edges(self) -> list[Edge]:
        columns = self.tail, self.head, self.one_way, self.link_component
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def __str__(self) -> str:
        return f"{self.node_count:,} nodes, {self.link_count:,} links and {len(self.terminals):,} terminals"

    @property
    def node_count(self) -> int:
        return len(self.node_component)

    @property
    def link_count(self) -> int:
        return len(self.tail)

    @property
    def root(self) -> int:
        return int(self.terminals[0])

    @cached_property
    def is_terminal(self) -> Flags:
        flags = np.zeros(self.node_count, dtype=np.bool_)
        flags[self.terminals] = True
        return flags

    @cached_property
    def _link_odds(self) -> tuple[Floats, Floats]:
        return self.components.odds_of(self.link_component)

    @cached_property
    def _node_odds(self) -> tuple[Floats, Floats]:
        return self.components.odds_of(self.node_component)

    @property
    def link_fail(self) -> Floats:
        """By the link's own failure, its groups aside."""
        return self._link_odds[0]

    @property
    def link_up(self) -> Floats:
        return self._link_odds[1]

    @property
    def node_fail(self) -> Floats:
        return self._node_odds[0]

    @property
    def node_up(self) -> Floats:
        return self._node_odds[1]

    @property
    def has_groups(self) -> bool:
        return len(self.shared.link) > 0

    @property
    def link_can_work(self) -> Flags:
        flags = self.link_up > 0
        flags[self.shared.link[self.components.odds_of(self.shared.group)[1] == 0]] = False
        return flags

    @property
    def link_never_fails(self) -> Flags:
        flags = self.link_fail == 0
        flags[self.shared.link[self.components.odds_of(self.shared.group)[0] > 0]] = False
        return flags

    def causes(self) -> Causes:
        shared = self.shared.where(self.components.odds_of(self.shared.group)[0] > 0)
        groups, group = np.unique(shared.group, return_inverse=True)
        nodes, links = np.flatnonzero(self.node_fail), np.flatnonzero(self.link_fail)
        component = np.concatenate([groups, self.node_component[nodes], self.link_component[links]])
        of_node = np.full(self.node_count, -1)
        of_node[nodes] = len(groups) + np.arange(len(nodes))
        at_tail, at_head = (np.flatnonzero(of_node[ends] >= 0) for ends in (self.tail, self.head))
        own = np.arange(len(component) - len(links), len(component))
        link = np.concatenate([shared.link, at_tail, at_head, links])
        cause = np.concatenate([group, of_node[self.tail[at_tail]], of_node[self.head[at_head]], own])
        enclosed, by_group = self._enclosed(shared.link, group)
        return Causes(
            component, (link, cause), (np.append(enclosed, nodes), np.append(by_group, of_node[nodes]))
        )

    def _enclosed(self, link: Ints, group: Ints) -> tuple[Ints, Ints]:
        """Return the pairs (node, group) where the group holds every link into the node, the root aside."""
        two_way = ~self.one_way[link]
        ends = np.append(self.head[link], self.tail[link][two_way])
        pairs, held = np.unique(np.append(group, group[two_way]) * self.node_count + ends, return_counts=True)
        group, node = np.divmod(pairs, self.node_count)
        encloses = (held == np.diff(self.incoming.first)[node]) & (node != self.root)
        return node[encloses], group[encloses]

    @cached_property
    def incident(self) -> Adjacency:
        """Each node's links, whatever their direction."""
        return Adjacency.of(self.node_count, self.tail, self.head)

    @cached_property
    def outgoing(self) -> Adjacency:
        return self._directed(self.tail, self.head)

    @cached_property
    def incoming(self) -> Adjacency:
        """The arcs into each node, reversed."""
        return self._directed(self.head, self.tail)

    def _directed(self, tail: Ints, head: Ints) -> Adjacency:
        return (
            Adjacency.of(self.node_count, tail, head, self.one_way) if self.one_way.any() else self.incident
        )

    def reached(
        self, links: Flags, nodes: Flags, starts: Sequence[int] | Ints, *, backwards: bool = False
    ) -> Flags:
        """Mark the nodes that `starts` reach, or that reach them, over the given links and nodes."""
        return breadth_first(self.incoming if backwards else self.outgoing, starts, links, nodes).reached

    @cached_property
    def reachable(self) -> Flags:
        """The nodes that the root reaches when everything works that can."""
        return self.reached(self.link_can_work, self.node_up > 0, [self.root])

    @property
    def always_fails(self) -> bool:
        return not self.reachable[self.terminals].all()

    @property
    def never_fails(self) -> bool:
        """Do the terminals stay joined when everything fails that can?"""
        return bool(
            self.reached(self.link_never_fails, self.node_fail == 0, [self.root])[self.terminals].all()
        )
