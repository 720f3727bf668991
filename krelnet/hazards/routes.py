"""The network as the samples search it: numbered outwards from the root, so that a sweep stays in the cache.

After heavy damage, supply takes long detours, and a node is looked at some twenty times. So the causes of
each link are put together once, and the search sweeps to and fro.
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


class Routes(NamedTuple):
    """Node 0 is the root, and cause i is the i-th exposed component."""

    outgoing: Adjacency
    causes: Lists  # of each link
    reach: Reach  # the same, as `repair` takes it

    @classmethod
    def of(cls, network: Network, stand_ins: Ints, usable: Flags, place: Ints) -> "Routes":
        """`place` is the new number of each node, and -1 for one that is never reached."""
        tail, head, count = place[network.tail], place[network.head], place.max() + 1
        links = np.flatnonzero(usable & (tail >= 0) & (head >= 0) & (tail != head))
        links = links[np.argsort(np.minimum(tail, head)[links], kind="stable")]
        outgoing = Adjacency.of(count, tail[links], head[links], network.one_way[links] | (tail[links] == 0))
        causes, exposed_as = network.causes(), np.zeros(len(network.components), np.int64)
        exposed_as[stand_ins] = np.arange(len(stand_ins))
        link, cause = causes.on_links
        of_links = Lists.of(link, exposed_as[causes.component[cause]], network.link_count).pairs(links)
        lists, ends = Lists.of(*of_links, len(links)), (outgoing.origin, outgoing.neighbour)
        arcs = Arcs.of(count, *ends, *lists.pairs(outgoing.link), np.ones(max(len(stand_ins), 1)))
        return cls(outgoing, lists, Reach.of(arcs, np.arange(1, count), np.arange(len(stand_ins))))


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
    is_due[0], node, step, has_work = True, 0, 1, True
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
