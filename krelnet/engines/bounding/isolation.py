"""What the terminals that lose all their neighbours say of u."""

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.model.result import UNDERFLOW
from krelnet.network.numbered import Network


def _chances(core: Network) -> Floats:
    """That each neighbour of a terminal has failed, or else all the links to it. Groups only add to that."""
    count, (_, far, link), near = core.node_count, core.incident, core.incident.origin
    own = core.is_terminal[near]
    pairs, pair_of_arc = np.unique(near[own] * count + far[own], return_inverse=True)
    (node, neighbour), parted, isolated = np.divmod(pairs, count), np.ones(len(pairs)), np.ones(count)
    np.multiply.at(parted, pair_of_arc, core.link_fail[link[own]])
    np.multiply.at(isolated, node, core.node_fail[neighbour] + core.node_up[neighbour] * parted)
    return isolated


def isolation_bound(core: Network) -> float:
    """Bound u below. Terminals that share no link and no failing neighbour are isolated independently."""
    isolated, can_fail = _chances(core).tolist(), set(np.flatnonzero(core.node_fail).tolist())
    first, neighbour, _ = core.incident
    total, beside_taken = 0.0, set[int]()
    for node in sorted(core.terminals.tolist(), key=isolated.__getitem__, reverse=True):
        if node not in beside_taken and isolated[node] > UNDERFLOW:
            around = neighbour[first[node] : first[node + 1]].tolist()
            if beside_taken.isdisjoint(can_fail.intersection(around)):
                beside_taken.update(around)
                total += (1 - total) * isolated[node]
    return total * (1 - 3 * core.components.rounding_error)
