"""Split a network at its cut nodes, so that what lies between a node and the sources is solved once.

A node has supply exactly when the entry of its block has, and it is joined to that entry within the block.
The two events depend on different causes. So each node has a *local* problem, in which the entry counts
as a source, and all of these are posed on one network, whose root stands for every entry.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krelnet.graph.adjacency import Adjacency
from krelnet.graph.search import blocks, breadth_first
from krelnet.model.arrays import Flags, Ints
from krelnet.model.instance import Instance
from krelnet.supply.causes import Arcs, Causes, Lists


@dataclass(frozen=True, eq=False)
class Supply:
    """The local problems. Nodes are the instance's, and then the root.

    A node whose block is -1 has none: it is `stranded`, or else it never loses supply.
    """

    causes: Causes
    tail: Ints  # of each link that matters; the root, in place of its block's entry
    head: Ints
    one_way: Flags
    link: Ints  # its number in the instance; one past the last, for the link from the root to a source
    of_link: Lists  # the causes that take down each link of the instance
    of_node: Lists
    block: Ints  # of each node. A block's number is above those of the blocks that it supplies.
    entry: Ints  # of each node's block; the root, for a node with no block
    stranded: Flags
    link_count: int  # of the instance

    @classmethod
    def of(cls, instance: Instance, *, keep_broken: bool = False) -> "Supply":
        """With `keep_broken`, what always fails stays a cause, so that its share can be found."""
        causes, links, root = Causes.of(instance), instance.links, len(instance.nodes)
        number = {name: index for index, name in enumerate(instance.nodes)}
        sources = len(instance.sources)
        tail = np.array([number[link.tail] for link in links] + [root] * sources, np.int64)
        head = np.array([number[link.head] for link in links] + [number[s] for s in instance.sources])
        one_way = np.array([link.one_way for link in links] + [False] * sources)
        link = np.minimum(np.arange(len(tail)), len(links))
        of_link, of_node = _causes_of_parts(instance, number, causes)

        def spared_by(failed: Flags, lists: Lists, keys: Ints) -> Flags:
            place, cause = lists.pairs(keys)
            return np.bincount(place[failed[cause]], minlength=len(keys)) == 0

        arcs, nodes = Adjacency.of(root + 1, tail, head, one_way), np.arange(root + 1)
        steady = spared_by(causes.fail > 0, of_link, link), spared_by(causes.fail > 0, of_node, nodes)
        safe = breadth_first(arcs, [root], *steady).reached
        broken = (causes.up == 0) & (not keep_broken)
        usable = spared_by(broken, of_link, link)
        search = breadth_first(arcs, [root], usable, spared_by(broken, of_node, nodes))
        merged, arrival = np.where(safe, root, nodes), np.maximum(search.arrival, 0)
        upstream = merged[np.where(search.arrival >= 0, (tail + head)[arrival] - nodes, root)]
        usable &= search.reached[tail] & search.reached[head] & (merged[tail] != merged[head])
        tail, head, one_way, link = merged[tail[usable]], merged[head[usable]], one_way[usable], link[usable]

        local = np.flatnonzero(search.reached & ~safe)
        (on_link, by), (on_node, by_node) = of_link.pairs(link), of_node.pairs(local)
        touched = np.concatenate([tail[on_link], head[on_link], local[on_node], upstream[local[on_node]]])
        cause = np.concatenate([by, by, by_node, by_node])
        grouped = cause >= len(links) + root
        block, entry, link_entry = _blocks(
            root, tail, head, _rings(cause[grouped], touched[grouped], root + 1)
        )
        tail, head = np.where(tail == link_entry, root, tail), np.where(head == link_entry, root, head)
        kept = ~(one_way & (head == root))
        ends = tail[kept], head[kept], one_way[kept], link[kept]
        return cls(causes, *ends, of_link, of_node, block, entry, ~search.reached, len(links))

    @property
    def root(self) -> int:
        return len(self.block) - 1

    @property
    def first_group(self) -> int:
        """The first cause that is a group."""
        return self.link_count + self.root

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
        return self.arcs_of(self.tail, self.head, self.one_way, *self.of_link.pairs(self.link), self.causes)

    @cached_property
    def cause_block(self) -> Ints:
        """The block of each cause; -1 for one that takes down no arc, and so never matters."""
        arcs, block = self.arcs, np.full(len(self.causes.fail), -1)
        block[arcs.cause] = np.repeat(self.block[arcs.head], np.diff(arcs.first_cause))
        return block

    def arcs_of(
        self, tail: Ints, head: Ints, one_way: Flags, link: Ints, cause: Ints, causes: Causes
    ) -> Arcs:
        """Make the arcs of these links. `link` and `cause` list which causes take down which of them."""
        forwards, backwards = (
            np.flatnonzero(head != self.root),
            np.flatnonzero(~one_way & (tail != self.root)),
        )
        starts = np.concatenate([tail[forwards], head[backwards]])
        ends = np.concatenate([head[forwards], tail[backwards]])
        by_link = Lists.of(link, cause, len(tail)).pairs(np.concatenate([forwards, backwards]))
        arc, cause = np.concatenate([by_link, self.of_node.pairs(ends)], axis=1)
        return Arcs.of(self.root + 1, starts, ends, arc, cause, causes.fail)

    def sum_by_block(self, of_causes: np.ndarray) -> np.ndarray:
        """Add up a value of the causes in each block, and give each node the sum of its own block."""
        return np.bincount(self.cause_block + 1, of_causes, self.block_count + 1)[self.block + 1]


def _causes_of_parts(instance: Instance, number: dict[str, int], causes: Causes) -> tuple[Lists, Lists]:
    """List the causes that can take down each link and each node. One more list of each is empty."""
    links, nodes = len(instance.links), len(instance.nodes)
    groups = list(enumerate(instance.groups, links + nodes))
    in_groups = (
        [(place - 1, cause) for cause, group in groups for place in group.links],
        [(number[name], cause) for cause, group in groups for name in group.nodes],
    )
    found = []
    for count, first, members in zip((links, nodes), (0, links), in_groups, strict=True):
        own = np.arange(count)[:, None] + [0, first]
        part, cause = np.concatenate([own, np.array(members, np.int64).reshape(-1, 2)]).T
        possible = causes.fail[cause] > 0
        found.append(Lists.of(part[possible], cause[possible], count + 1))
    return found[0], found[1]


def _rings(group: Ints, node: Ints, node_count: int) -> tuple[Ints, Ints]:
    """Return the ends of imagined links that join each group's nodes in a ring, and so in one block.

    A member node comes with a neighbour on its way to the root, so that it is not that block's entry.
    """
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
