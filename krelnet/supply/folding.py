"""The causes of the local problems. Each is the components that have one effect in one block, in series."""

from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Lists, sums_by
from krelnet.model.arrays import Floats, Ints
from krelnet.network.components import PERFECT, Rates
from krelnet.network.numbered import Memberships

LEAST_UP = 2.0**-20  # of what is put in series, as a member's share is divided by its own


class Members(NamedTuple):
    """Pairs of a cause and one of its components. A group may be in a cause of each of several blocks."""

    cause: Ints
    component: Ints
    alone: Floats  # the chance that only this member has failed, given that the cause has


class Folding(NamedTuple):
    """The links' and nodes' own causes are numbered as their components are, and the groups come after."""

    causes: Rates
    members: Members
    shared: Memberships


class LocalLinks(NamedTuple):
    tail: Ints  # the root, in place of the block's entry
    head: Ints
    cause: Ints
    block: Ints


def fold(given: Rates, first_node: int, root: int, links: LocalLinks, shared: Memberships) -> Folding:
    """Split each group by block. Fold a copy into a node if it has all its links, or into its only link."""
    first_group = first_node + root
    keys = shared.group << 32 | links.block[shared.link]
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    copies, group = Lists(np.append(starts, len(order)), shared.link[order]), shared.group[order][starts]
    cause = _own_cause_of(copies, links, first_node, root)
    effects: dict[bytes, int] = {}
    first = copies.first.tolist()
    for copy in np.flatnonzero(cause == PERFECT).tolist():
        cause[copy] = effects.setdefault(
            copies.items[first[copy] : first[copy + 1]].tobytes(), first_group + copy
        )
    up = np.append(given.up[:first_group], np.ones(len(cause)))
    np.multiply.at(up, cause, given.up[group])
    cause = np.where(up[cause] < LEAST_UP, first_group + np.arange(len(cause)), cause)
    is_shared = cause >= first_group
    leaders, rank = np.unique(cause[is_shared], return_inverse=True)
    cause[is_shared] = first_group + rank
    place, link = copies.pairs(leaders - first_group)
    own = np.arange(first_group)
    causes, members = _in_series(given, np.append(own, cause), np.append(own, group))
    return Folding(causes, members, Memberships(first_group + place, link))


def _own_cause_of(copies: Lists, links: LocalLinks, first_node: int, root: int) -> Ints:
    """Return the node's or link's own cause that has the same effect as each copy, or else PERFECT."""
    sizes, first_link = np.diff(copies.first), copies.items[copies.first[:-1]]
    copy, degree = np.repeat(np.arange(len(sizes)), sizes), np.bincount(np.append(links.tail, links.head))
    cause = np.where(sizes == 1, links.cause[first_link], PERFECT)
    for node in links.tail[first_link], links.head[first_link]:
        at_node = (links.tail[copies.items] == node[copy]) | (links.head[copies.items] == node[copy])
        encloses = (
            (np.bincount(copy, at_node, len(sizes)) == sizes) & (sizes == degree[node]) & (node != root)
        )
        cause[encloses] = first_node + node[encloses]
    return cause


def _in_series(given: Rates, cause: Ints, component: Ints) -> tuple[Rates, Members]:
    """The smaller of a cause's two masses is found with no subtraction, and the larger from that."""
    p, q, repair_rate = (column[component] for column in given)
    is_single = np.bincount(cause)[cause] == 1
    up = np.ones(cause.max() + 1)
    np.multiply.at(up, cause, q)
    rare = -np.expm1(np.bincount(cause, np.log1p(-np.minimum(p, 0.5))))
    fail, up = np.where(up > 0.5, rare, 1 - up), np.where(up > 0.5, 1 - rare, up)
    fail[cause[is_single]], up[cause[is_single]] = p[is_single], q[is_single]
    alone = np.divide(p * up[cause], q * fail[cause], out=np.ones(len(p)), where=~is_single)
    return Rates(fail, up, sums_by(cause, alone * repair_rate, len(up))), Members(cause, component, alone)
