"""A tree that holds the terminals, ranked so that an outcome's failures in it can be drawn and repaired."""

import math
from typing import NamedTuple

import numpy as np

from krelnet.engines.cuts.branching.causes import CausalNetwork, CauseGraph
from krelnet.model.arrays import Floats, Ints
from krelnet.runtime.jit.kernels import kernel

OUTSIDE = 2**62  # the rank of what is not in the tree
_CERTAIN_HAZARD = 40.0  # stands for a chance that rounds to 1; exp(-40) is below that rounding


class SteinerTree(NamedTuple):
    """The shortest paths from the root to the terminals, ranked in the terminals' order, parents first."""

    node_rank: Ints
    cause_rank: Ints
    child: Ints  # of each link: the node that it leads down to, or -1
    ranked_causes: Ints
    hazard: Floats  # [k]: -ln of the chance that none of the first k causes strikes
    sizes: Ints  # [k]: the nodes and the causes that the first k terminals need

    @classmethod
    def of(cls, network: CausalNetwork) -> "SteinerTree":
        causes, nodes = network.causes, len(network.arrival)
        count = len(causes.chance)
        tree = cls(
            np.full(nodes, OUTSIDE),
            np.full(count, OUTSIDE),
            np.full(causes.node_lists, -1),
            np.zeros(count, np.int64),
            np.zeros(count + 1),
            np.zeros((len(network.terminals), 2), np.int64),
        )
        _rank.for_steps(4 * nodes)(causes, network.terminals, network.arrival, tree)
        return tree


@kernel
def _rank(causes: CauseGraph, terminals: Ints, arrival: Ints, tree: SteinerTree) -> None:
    tree.node_rank[terminals[0]], nodes, count = 0, 1, 0
    for place in range(1, len(terminals)):
        node, length = terminals[place - 1], 0
        while tree.node_rank[node] == OUTSIDE:
            node, length = arrival[node, 1], length + 1
        node = terminals[place - 1]
        for rank in range(nodes + length - 1, nodes - 1, -1):
            link = arrival[node, 0]
            tree.node_rank[node], tree.child[link], node = rank, node, arrival[node, 1]
            for at in range(causes.start[link], causes.start[link + 1]):
                cause = causes.members[at]
                if tree.cause_rank[cause] == OUTSIDE:
                    tree.cause_rank[cause], tree.ranked_causes[count] = count, cause
                    hazard = (
                        -math.log1p(-causes.chance[cause]) if causes.chance[cause] < 1 else _CERTAIN_HAZARD
                    )
                    tree.hazard[count + 1] = tree.hazard[count] + hazard
                    count += 1
        nodes += length
        tree.sizes[place, 0], tree.sizes[place, 1] = nodes, count
