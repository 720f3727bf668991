"""The network as the samples search it: numbered outwards from the root, so that a sweep stays in the cache.

After heavy damage, supply takes long detours, and a node is looked at some twenty times. So the causes of
each link are put together once, and the search sweeps to and fro: over all the links while many spread
supply, and then over the nodes that are due.
"""

from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import Table, any_set, every_word, load, store
from krelnet.graph.adjacency import Adjacency, Lists
from krelnet.model.arrays import Flags, Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper
from krelnet.supply.arcs import Arcs
from krelnet.supply.reach import Reach

_FEW_CHANGES = 20  # tuning: passes end once only one link in so many spreads supply; 10 and 30 do as well


class Routes(NamedTuple):
    """Node 0 is the root, and cause i is the i-th exposed component."""

    outgoing: Adjacency
    links: Ints  # each one's tail, its head, and a word that is all set if it also leads back
    causes: Lists  # of each link
    reach: Reach  # the same, as `repair` takes it

    @classmethod
    def of(cls, network: Network, stand_ins: Ints, usable: Flags, place: Ints) -> "Routes":
        """`place` is the new number of each node, and -1 for one that is never reached."""
        tail, head, count = place[network.tail], place[network.head], place.max() + 1
        links = np.flatnonzero(usable & (tail >= 0) & (head >= 0) & (tail != head))
        links = links[np.argsort(np.minimum(tail, head)[links], kind="stable")]
        one_way = network.one_way[links] | (tail[links] == 0)
        outgoing = Adjacency.of(count, tail[links], head[links], one_way)
        causes, exposed_as = network.causes(), np.zeros(len(network.components), np.int64)
        exposed_as[stand_ins] = np.arange(len(stand_ins))
        link, cause = causes.on_links
        of_links = Lists.of(link, exposed_as[causes.component[cause]], network.link_count).pairs(links)
        lists, ends = Lists.of(*of_links, len(links)), (outgoing.origin, outgoing.neighbour)
        arcs = Arcs.of(count, *ends, *lists.pairs(outgoing.link), np.ones(max(len(stand_ins), 1)))
        reach = Reach.of(arcs, np.arange(1, count), np.arange(len(stand_ins)))
        return cls(outgoing, np.column_stack([tail[links], head[links], one_way - 1]), lists, reach)


@helper
def sweep(routes: Routes, works: Table, carries: Table, reached: Table, is_due: Flags) -> None:
    """Mark the samples in which each node is reached."""
    first, neighbour, link_at = routes.outgoing
    for link in range(len(carries)):
        lanes = every_word(-1)
        for place in range(routes.causes.first[link], routes.causes.first[link + 1]):
            lanes = lanes & load(works, routes.causes.items[place])
        store(carries, link, lanes)
    for node in range(len(reached)):
        store(reached, node, every_word(0 if node else -1))
    step = 1
    while _pass_over_links(routes.links, step, carries, reached, is_due) * _FEW_CHANGES > len(carries):
        step = -step
    node, step, has_work = 0, 1, True  # a node that gained nothing in that pass has passed on all it has
    while has_work:
        has_work = False
        while 0 <= node < len(reached):
            if is_due[node]:
                is_due[node], has_work, lanes = False, True, load(reached, node)
                for arc in range(first[node], first[node + 1]):
                    before = load(reached, neighbour[arc])
                    now = before | (lanes & load(carries, link_at[arc]))
                    store(reached, neighbour[arc], now)
                    is_due[neighbour[arc]] |= any_set(now ^ before)
            node += step
        node, step = node - step, -step


@helper
def _pass_over_links(links: Ints, step: int, carries: Table, reached: Table, is_due: Flags) -> int:
    """Spread supply along each link in turn, with no branch. Mark the nodes that gain; count such links."""
    for node in range(len(reached)):
        is_due[node] = False
    changes = 0
    for turn in range(len(links)):
        link = turn if step > 0 else len(links) - 1 - turn
        tail, head, lanes = links[link, 0], links[link, 1], load(carries, link)
        at_tail, at_head = load(reached, tail), load(reached, head)
        onward, back = lanes & at_tail & ~at_head, lanes & at_head & ~at_tail & every_word(links[link, 2])
        store(reached, head, at_head | onward)
        store(reached, tail, at_tail | back)
        has_changed = any_set(onward | back)
        is_due[tail] |= has_changed
        is_due[head] |= has_changed
        changes += has_changed
    return changes
