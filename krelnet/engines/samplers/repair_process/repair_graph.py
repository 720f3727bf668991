"""A network as the repair process sees it: link e comes up after an Exp(rate) time, rate = -ln p_e.

It is then still down at time 1 with probability p_e, so u is the chance that the terminals are apart then.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from krelnet.graph.union_find import union
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper

LINK = np.dtype([("tail", np.uint32), ("head", np.uint32), ("rate", np.float64)])
Links = np.ndarray  # of LINK
Nodes = NDArray[np.uint32]


class RepairGraph(NamedTuple):
    """The terminals are the nodes below `terminal_count`. No two links have the same ends.

    A merged node takes the lowest number among its parts, which so tells if it holds a terminal.
    """

    links: Links
    node_count: int
    terminal_count: int

    @classmethod
    def of(cls, network: Network) -> "RepairGraph":
        size = network.node_count
        number = np.argsort(np.argsort(~network.is_terminal, kind="stable"))
        tail, head = number[network.tail], number[network.head]
        pairs, pair = np.unique(np.minimum(tail, head) * size + np.maximum(tail, head), return_inverse=True)
        links = np.empty(len(pairs), LINK)
        links["tail"], links["head"] = np.divmod(pairs, size)
        links["rate"] = _summable(np.bincount(pair, _rates(network)))
        return cls(links, size, len(network.terminals))


def _rates(network: Network) -> np.ndarray:
    fail, up = network.link_fail, network.link_up
    return np.where(fail < 0.5, -np.log(fail), -np.log1p(-np.minimum(up, 0.5)))


def _summable(rates: np.ndarray) -> np.ndarray:
    """Round the rates to multiples of one power of two, so that all their sums and differences are exact.

    Flows then saturate exactly and running totals never drift. Moving a rate by x changes u by a
    factor of at most exp(x), and x is below 2^-51 of the total rate.
    """
    unit = 2.0 ** (math.frexp(max(rates.sum(), 1.0))[1] - 52)
    return np.maximum(np.rint(rates / unit), 1.0) * unit


@helper
def join(leader: Nodes, tail: int, head: int, terminal_count: int) -> bool:
    """Merge the components of two nodes. Return whether they were distinct and each held a terminal."""
    merged = union(leader, tail, head)
    return (merged >= 0) & (merged < terminal_count)
