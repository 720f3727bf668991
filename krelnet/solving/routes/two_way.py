"""Reduce a network, and make one-way links two-way wherever that cannot change u."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from krelnet.network.numbered import Network
from krelnet.network.reduce import Reduction, reduce, restrict
from krelnet.runtime.run import Run


def reduce_towards_two_way(network: Network, run: Run) -> Reduction:
    reduction = reduce(_fold_opposite_links(network), run.check)
    core = reduction.core
    leaves_root = core.one_way & (core.tail == core.root)  # the way back to the root is of no use
    return replace(reduction, core=replace(core, one_way=core.one_way & ~leaves_root))


def _fold_opposite_links(network: Network) -> Network:
    """Two opposite links with the same groups, and equally likely to fail, act as one two-way link.

    A search from the root tries only the one that leaves the end that it reaches first.
    """
    if not network.one_way.any():
        return network
    one_way, kept = network.one_way.copy(), np.ones(network.link_count, np.bool_)
    unmatched: dict[tuple[int, int, Hashable], list[int]] = defaultdict(list)
    groups = network.shared.by_link()
    columns = np.arange(network.link_count), network.tail, network.head, network.link_fail, network.link_up
    for link, tail, head, fail, up in zip(*(column[one_way].tolist() for column in columns), strict=True):
        risk = fail, up, groups.get(link)  # a difference that doubles miss is rounding error
        if unmatched.get((head, tail, risk)):
            one_way[unmatched[head, tail, risk].pop()] = kept[link] = False
        else:
            unmatched[tail, head, risk].append(link)
    return restrict(replace(network, one_way=one_way), kept, np.ones(network.node_count, np.bool_))
