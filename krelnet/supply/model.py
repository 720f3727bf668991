"""Split a network at its cut nodes, so that what lies between a node and the sources is solved once.

A node has supply exactly when the entry of its block has, and it is joined to that entry within the block.
The two events depend on different causes. So each node has a *local* problem, in which the entry counts
as a source, and all of these are posed on one network, whose root stands for every entry.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Adjacency, Lists
from krelnet.graph.search import blocks, breadth_first
from krelnet.graph.union_find import connected_components
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.components import PERFECT, Rates
from krelnet.network.numbered import Memberships, Network
from krelnet.supply.arcs import Arcs
from krelnet.supply.folding import LocalLinks, Members, fold
from krelnet.supply.groups import boundary_links, merged_blocks


class Bridges(NamedTuple):
    """The blocks of one link and no group: the node that each leads to, and the link's cause."""

    node: Ints
    link_cause: Ints


class _Links(NamedTuple):
    tail: Ints
    head: Ints
    one_way: Flags
    cause: Ints
    shared: Memberships

    def only(self, kept: Flags) -> "_Links":
        return _Links(
            self.tail[kept], self.head[kept], self.one_way[kept], self.cause[kept], self.shared.among(kept)
        )


@dataclass(frozen=True, eq=False)
class Supply:
    """The local problems. Nodes are the instance's, and then the root.

    A node whose block is -1 has none: it is `stranded`, or else it never loses supply.
    """

    causes: Rates  # the links' and nodes' own, numbered as their components are, and then the groups
    members: Members
    component_count: int
    first_node: int  # the cause that is node 0's own failure
    tail: Ints  # of each link that matters; the root, in place of its block's entry
    head: Ints
    one_way: Flags
    link_cause: Ints  # its own failure
    shared: Memberships
    block: Ints  # of each node. A block's number is above those of the blocks that it supplies.
    entry: Ints  # of each node's block; the root, for a node with no block
    stranded: Flags
    is_folded: bool  # groups, or links that never fail, have changed the local problems

    @classmethod
    def of(cls, network: Network, *, keep_broken: bool = False, timed: bool = True) -> "Supply":
        """Drop what can never carry supply, reduce the groups, and split what is left into blocks.

        With `keep_broken`, what always fails stays a cause, so that its share can be found. Unless `timed`,
        all repair rates are taken as 0, so that no engine works on frequencies.
        """
        given, root, first_node = network.components.rates, network.root, network.components.first_node
        given = given._replace(repair_rate=given.repair_rate * timed)
        usable = network.link_can_work | keep_broken
        reached = network.reached(usable, (network.node_up > 0) | keep_broken, [root])
        shared = network.shared.where(given.fail[network.shared.group] > 0)
        links = _Links(network.tail, network.head, network.one_way, network.link_component, shared)
        links = links.only(
            usable & reached[network.tail] & reached[network.head] & (links.tail != links.head)
        )
        if len(links.shared.link):
            links = links._replace(shared=boundary_links(links.tail, links.head, root, links.shared))
        links, has_merged = _contracted(links, given.fail, network.node_fail == 0)
        block, entry, links = _split_into_blocks(links, root)
        tail, head, one_way, link_cause, shared = links
        local = LocalLinks(tail, head, link_cause, np.maximum(block[tail], block[head]))
        causes, members, shared = fold(given, first_node, root, local, shared)
        owner, weight = network.components.owners  # with devices, a stage's share is its fault's
        members = Members(members.cause, owner[members.component], members.alone * weight[members.component])
        of_links, of_nodes = (tail, head, one_way, link_cause, shared), (block, entry, ~reached)
        is_folded = has_merged or network.has_groups
        return cls(causes, members, len(given.fail), first_node, *of_links, *of_nodes, is_folded)

    @property
    def root(self) -> int:
        return len(self.block) - 1

    @property
    def first_group(self) -> int:
        """The first cause that is a group."""
        return self.first_node + self.root

    @cached_property
    def block_count(self) -> int:
        return int(self.block.max()) + 1

    @cached_property
    def link_block(self) -> Ints:
        return np.maximum(self.block[self.tail], self.block[self.head])

    @cached_property
    def order(self) -> Ints:
        """The nodes that have a local problem, each after its entry."""
        return np.argsort(-self.block, kind="stable")[: np.count_nonzero(self.block >= 0)]

    @cached_property
    def nodes_of(self) -> Lists:
        """Of each block."""
        nodes = np.flatnonzero(self.block >= 0)
        return Lists.of(self.block[nodes], nodes, self.block_count)

    @cached_property
    def links_of(self) -> Lists:
        """Of each block."""
        return Lists.of(self.link_block, np.arange(len(self.tail)), self.block_count)

    @cached_property
    def groups_of(self) -> Lists:
        """Of each link."""
        return Lists.of(self.shared.link, self.shared.group, len(self.tail))

    @cached_property
    def bridges(self) -> Bridges:
        is_bridge = np.diff(self.links_of.first)[self.link_block] == 1
        is_bridge[self.shared.link] = False
        return Bridges(np.minimum(self.tail, self.head)[is_bridge], self.link_cause[is_bridge])

    @cached_property
    def depth(self) -> Ints:
        """Count the junctions, of three links or more, on a shortest way to each node from its entry."""
        incident = Adjacency.of(self.root + 1, self.tail, self.head)
        enter, leave = breadth_first(incident, [self.root]).tour(self.tail, self.head)
        junctions = np.flatnonzero(np.diff(incident.first)[: self.root] > 2)
        entered, left = (np.bincount(at[junctions], minlength=2 * self.root + 2) for at in (enter, leave))
        return np.cumsum(entered - left)[enter]

    @cached_property
    def roundings(self) -> Floats:
        """For each node, bound the relative error, in roundings, of putting its block's causes together."""
        sizes = np.bincount(self.members.cause)
        return self.sum_by_block(8.0 * (sizes + 1) * (sizes > 1)) * (self.block >= 0)

    @cached_property
    def all_roundings(self) -> float:
        """The same, for a figure that depends on every block."""
        return float(self.roundings[self.nodes_of.items[self.nodes_of.first[:-1]]].sum())

    @cached_property
    def arcs(self) -> Arcs:
        return self.arcs_of(self.tail, self.head, self.one_way, self.link_cause, self.shared, self.causes)

    @cached_property
    def cause_block(self) -> Ints:
        """The block of each cause; -1 for one that takes down no arc, and so never matters."""
        arcs, block = self.arcs, np.full(len(self.causes.fail), -1)
        block[arcs.cause] = self.block[arcs.head[arcs.downed]]
        return block

    def arcs_of(
        self, tail: Ints, head: Ints, one_way: Flags, link_cause: Ints, shared: Memberships, causes: Rates
    ) -> Arcs:
        """Make the arcs of these links, which lie among the same nodes."""
        forwards = np.flatnonzero(head != self.root)
        backwards = np.flatnonzero(~one_way & (tail != self.root))
        starts = np.concatenate([tail[forwards], head[backwards]])
        ends = np.concatenate([head[forwards], tail[backwards]])
        link, arcs = np.concatenate([forwards, backwards]), np.arange(len(ends))
        member, group = Lists.of(shared.link, shared.group, len(tail)).pairs(link)
        arc = np.concatenate([arcs, member, arcs])
        cause = np.concatenate([link_cause[link], group, self.first_node + ends])
        possible = causes.fail[cause] > 0
        return Arcs.of(self.root + 1, starts, ends, arc[possible], cause[possible], causes.fail)

    def sum_by_block(self, of_causes: np.ndarray) -> np.ndarray:
        """Add up a value of the causes in each block, and give each node the sum of its own block."""
        return np.bincount(self.cause_block + 1, of_causes, self.block_count + 1)[self.block + 1]


def _contracted(links: _Links, fail: Floats, steady_nodes: Flags) -> tuple[_Links, bool]:
    """Merge the nodes that nothing can part. Also say if any set was merged other than the root's.

    The lowest node of a set takes all its links, and the others hang on that one by links that never fail.
    """
    nodes, steady = np.arange(len(steady_nodes)), fail[links.cause] == 0
    steady[links.shared.link] = False
    root, arcs = nodes[-1], Adjacency.of(len(nodes), links.tail, links.head, links.one_way)
    safe = breadth_first(arcs, [root], steady, steady_nodes).reached
    steady &= ~links.one_way & (steady_nodes & ~safe)[links.tail] & steady_nodes[links.head]
    leader = (
        connected_components(len(nodes), links.tail[steady], links.head[steady]) if steady.any() else nodes
    )
    hung, leader = np.flatnonzero(leader != nodes), np.where(safe, root, leader)
    tail, head = np.append(leader[links.tail], leader[hung]), np.append(leader[links.head], hung)
    one_way = np.pad(links.one_way, (0, len(hung)))
    cause = np.append(links.cause, np.full_like(hung, PERFECT))
    return _Links(tail, head, one_way, cause, links.shared).only(tail != head), len(hung) > 0


def _split_into_blocks(links: _Links, root: int) -> tuple[Ints, Ints, _Links]:
    """Return each node's block and that block's entry, and the links with the root in place of the entry."""
    tail, head = links.tail, links.head
    of_link, entry, _ = blocks(
        Adjacency.of(root + 1, tail, head), len(tail), root, np.zeros(root + 1, np.bool_)
    )
    block = np.full(root + 1, len(entry))
    for end in tail, head:
        inner = end != entry[of_link]
        block[end[inner]] = of_link[inner]
    into = np.arange(len(entry))
    if len(links.shared.link):
        into, top = merged_blocks(block[entry], links.shared.group, of_link[links.shared.link])
        entry = entry[top]
    block, link_entry = np.append(into, -1)[block], entry[into[of_link]]
    tail, head = np.where(tail == link_entry, root, tail), np.where(head == link_entry, root, head)
    links = links._replace(tail=tail, head=head).only(~(links.one_way & (head == root)))
    return block, np.append(entry, root)[block], links
