"""Exact reductions of shared-risk groups, so that most become the failure of one link or one node.

A group keeps only the links at the edge of what it cuts off by itself. Each block then takes its own copy of
it, and copies with the same effect are put in series as one cause. docs/theory/risk.md has the proofs.
"""

from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Adjacency, ranges
from krelnet.graph.search import blocks, breadth_first, euler_tour
from krelnet.graph.union_find import connected_components
from krelnet.model.arrays import Ints
from krelnet.network.numbered import Memberships

_CHORDS_AT_ONCE = 500_000  # keeps the scratch arrays within some 50 MB


def boundary_links(tail: Ints, head: Ints, root: int, shared: Memberships) -> Memberships:
    """Drop a link from a group if that group alone cuts off both its ends, even with all links two-way.

    A group's links in a spanning tree cut the tree's Euler tour into segments. The segments on both sides
    of a subtree stay joined, and so do those between which a chord works: a link that is neither in the tree
    nor in the group. The root is the last node. Pairs are sorted and found as one number, a * span + b.
    """
    group, link = shared
    incident, span = Adjacency.of(root + 1, tail, head), 2 * root + 2
    order, arrival = tree = breadth_first(incident, [root])
    enter, leave = tree.tour(tail, head)
    below = np.full(len(tail), -1)  # the lower end of each link of the tree
    below[arrival[order[1:]]] = order[1:]
    is_cut = (below[link] >= 0) & (np.bincount(group)[group] > 1)
    cutter, top = group[is_cut], below[link[is_cut]]
    breaks = np.sort(np.concatenate([cutter * span + enter[top], cutter * span + leave[top]]))

    def segment(of_group: Ints, position: Ints) -> Ints:
        """The tours of all the groups lie end to end, so that each begins and ends joined to segment 0."""
        return np.searchsorted(breaks, of_group * span + position, "right")

    joins = [(segment(cutter, enter[top] - 1), segment(cutter, leave[top]))]
    # Only a chord of the cut link's own block, with an end in the subtree, can bridge that link.
    block = blocks(incident, len(tail), root, np.zeros(root + 1, np.bool_)).of_link
    chord = np.flatnonzero(below < 0)
    keys = np.tile(block[chord] * span, 2) + enter[np.append(tail[chord], head[chord])]
    chord, keys = np.tile(chord, 2)[np.argsort(keys)], np.sort(keys)
    start, end = (np.searchsorted(keys, block[link[is_cut]] * span + at[top]) for at in (enter, leave))
    owner, start, sizes = _without_overlaps(cutter, start, end)
    members, batch = group << 32 | link, np.cumsum(sizes) // _CHORDS_AT_ONCE
    for these in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
        by, over = np.repeat(owner[these], sizes[these]), chord[ranges(start[these], sizes[these])]
        near, far = segment(by, enter[tail[over]]), segment(by, enter[head[over]])
        near, far, asked = (column[near != far] for column in (near, far, by << 32 | over))
        works = members[np.searchsorted(members, asked).clip(max=len(members) - 1)] != asked
        joins.append(np.divmod(np.unique(near[works] * (len(breaks) + 1) + far[works]), len(breaks) + 1))
    is_supplied = connected_components(len(breaks) + 1, *np.concatenate(joins, axis=1)) == 0
    at_tail, at_head = (is_supplied[segment(group, enter[ends][link])] for ends in (tail, head))
    return shared.where(at_tail | at_head)


def _without_overlaps(owner: Ints, start: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
    """Trim each owner's ranges so that they cover nothing twice. Return the owners, starts and sizes."""
    order = np.lexsort((start, owner))
    owner, offset = owner[order], owner[order] * (end.max(initial=0) + 1)
    covered = np.maximum.accumulate(np.append(0, offset + end[order]))[:-1] - offset
    start = np.maximum(start[order], covered)
    return owner, start, (end[order] - start).clip(0)


class Merger(NamedTuple):
    into: Ints  # of each block, the merged one; their order is kept
    top: Ints  # of each merged block, its member nearest the root


def merged_blocks(parent: Ints, group: Ints, block: Ints) -> Merger:
    """Merge the way between two blocks only where they share a group and one supplies the other.

    Each block's `parent` supplies it, and has a higher number; that of a block at the root is their count.
    """
    count = len(parent)
    enter, leave = euler_tour(np.arange(count, -1, -1), np.append(parent, count))
    span = 2 * count + 2
    order = np.argsort(group * span + enter[block])
    offset, block = group[order] * span, block[order]
    is_nested = offset + enter[block] < np.maximum.accumulate(np.append(0, offset + leave[block]))[:-1]
    outermost = block[np.maximum.accumulate(np.where(is_nested, 0, np.arange(len(block))))]
    begun, ended = (np.bincount(enter[own[is_nested]], minlength=span) for own in (block, outermost))
    ways = np.cumsum(begun - ended)
    joined = np.flatnonzero(ways[leave[:count]] > ways[enter[:count] - 1])  # more begin below it than end
    # Each set is labelled by its lowest member, so the blocks are numbered backwards to get the highest.
    highest = count - connected_components(count + 1, count - joined, count - parent[joined])[:0:-1]
    top, into = np.unique(highest, return_inverse=True)
    return Merger(into, top)
