"""Union-find, with path halving. A set's leader is its lowest member."""

from typing import Any

import numpy as np

from krelnet.model.arrays import Ints
from krelnet.runtime.jit.kernels import helper, kernel

Leaders = Any  # an array of any integer type; from Python, a list serves too


@helper
def separate(leader: Leaders) -> None:
    """Make each node a set of its own."""
    for node in range(len(leader)):
        leader[node] = node


@helper
def find(leader: Leaders, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


@helper
def union(leader: Leaders, a: int, b: int) -> int:
    """Merge two nodes' sets. Return the leader that gave way, or -1 if they were one set already."""
    low, high = find(leader, a), find(leader, b)
    leader[max(low, high)] = min(low, high)
    return max(low, high) if low != high else -1


def connected_components(node_count: int, tail: Ints, head: Ints) -> Ints:
    """Label each node with the lowest node that these links join it to, whatever their direction."""
    leader = np.arange(node_count)
    _label.for_steps(node_count + 4 * len(tail))(leader, tail, head)
    return leader


@kernel
def _label(leader: Ints, tail: Ints, head: Ints) -> None:
    for link in range(len(tail)):
        union(leader, tail[link], head[link])
    for node in range(len(leader)):
        leader[node] = leader[leader[node]]  # lower nodes are done
