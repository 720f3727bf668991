"""Split a network at its cut nodes, so that what lies between a node and the sources is solved once.

A node has supply exactly when the entry of its block has, and it is joined to that entry within the block.
The two events depend on different causes. So each node has a *local* problem, in which the entry counts
as a source, and all of these are posed on one network, whose root stands for every entry.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krelnet.graph.adjacency import Adjacency, Lists
from krelnet.graph.search import blocks
from krelnet.model.arrays import Flags, Ints
from krelnet.network.components import Rates
from krelnet.network.numbered import Memberships, Network
from krelnet.supply.arcs import Arcs


@dataclass(frozen=True, eq=False)
class Supply:
    """The local problems. Nodes are the instance's, and then the root.

    A node whose block is -1 has none: it is `stranded`, or else it never loses supply.
    """

    causes: Rates  # numbered as the network's components are
    first_node: int  # the cause that is node 0's own failure
    tail: Ints  # of each link that matters; the root, in place of its block's entry
    head: Ints
    one_way: Flags
    link_cause: Ints  # its own failure
    shared: Memberships
    block: Ints  # of each node. A block's number is above those of the blocks that it supplies.
    entry: Ints  # of each node's block; the root, for a node with no block
    stranded: Flags

    @classmethod
    def of(cls, network: Network, *, keep_broken: bool = False, timed: bool = True) -> "Supply":
        """With `keep_broken`, what always fails stays a cause, so that its share can be found."""
        causes, root, nodes = network.components.rates, network.root, np.arange(network.node_count)
        causes = causes._replace(repair_rate=causes.repair_rate * timed)
        safe = network.reached(network.link_never_fails, network.node_fail == 0, [root])
        usable = network.link_can_work | keep_broken
        reached = network.reached(usable, (network.node_up > 0) | keep_broken, [root])
        tail, head = (np.where(safe, root, nodes)[ends] for ends in (network.tail, network.head))
        usable &= reached[network.tail] & reached[network.head] & (tail != head)
        shared = network.shared.where(causes.fail[network.shared.group] > 0)
        group, link = shared.where(usable[shared.link])
        imagined = _rings(np.tile(group, 2), np.append(tail[link], head[link]), root + 1)
        block, entry, link_entry = _blocks(root, tail[usable], head[usable], imagined)
        for ends in tail, head:
            ends[usable] = np.where(ends[usable] == link_entry, root, ends[usable])
        usable &= ~(network.one_way & (head == root))
        links = tail[usable], head[usable], network.one_way[usable], network.link_component[usable]
        return cls(
            causes, network.components.first_node, *links, shared.among(usable), block, entry, ~reached
        )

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
        forwards, backwards = (
            np.flatnonzero(head != self.root),
            np.flatnonzero(~one_way & (tail != self.root)),
        )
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


def _rings(group: Ints, node: Ints, node_count: int) -> tuple[Ints, Ints]:
    """Return the ends of imagined links that join each group's nodes in a ring, and so in one block."""
    group, node = np.divmod(np.unique(group * node_count + node), node_count)
    following = np.arange(1, len(node) + 1)
    last = np.flatnonzero(np.diff(group, append=-1))
    following[last] = np.searchsorted(group, group[last])
    return node, node[following]


def _blocks(root: int, tail: Ints, head: Ints, imagined: tuple[Ints, Ints]) -> tuple[Ints, Ints, Ints]:
    """Return each node's block and that block's entry, and the entry of each real link's block."""
    starts, ends = np.concatenate([tail, imagined[0]]), np.concatenate([head, imagined[1]])
    found = blocks(Adjacency.of(root + 1, starts, ends), len(starts), root, np.zeros(root + 1, np.bool_))
    of_link = found.of_link[: len(tail)]
    block, link_entry = np.full(root + 1, -1), found.entry[of_link]
    for end in tail, head:
        inner = end != link_entry
        block[end[inner]] = of_link[inner]
    return block, np.append(found.entry, root)[block], link_entry
