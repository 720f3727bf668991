"""Bring the sources near to every node of a deep block, by taking some well joined nodes as sources too.

That can only lower a node's u, and by no more than the chance that one of these *anchors* works and is cut
off. One cut tree bounds that chance, and each node's own tree then stays local. It serves blocks with
failing nodes, one-way links or groups, where those nodes' own failures outweigh that chance.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from krelnet.engines.cuts.branching.causes import CausalNetwork
from krelnet.model.arrays import Floats, Ints
from krelnet.network.components import PERFECT
from krelnet.runtime.run import Run
from krelnet.supply.arcs import Arcs
from krelnet.supply.bounds import NEGLECTED, ROUNDING, UNDERFLOW_LOSS, widened
from krelnet.supply.cut_tree import graph_of
from krelnet.supply.model import Supply

# Tuning, on street grids with valves; the bounds hold for any values.
_SPACING = 4  # the fewest links between two anchors
_LEAST_LINKS = 4  # of an anchor
_OPEN_SHARE = 0.2  # of the chance that is aimed at, for all the open leaves
_WEAK_SHARE = 0.02  # of that chance: an anchor that adds more is dropped
_MOST_PASSES = 5


class Anchoring(NamedTuple):
    """What the anchors can hide from any node of their block."""

    anchors: Ints
    chance: float
    fewer_outages: float  # a year, that the node may have than with the anchors as sources
    more_outages: float

    def allowed_for(self, down: Floats, frequency: Floats) -> tuple[Floats, Floats]:
        """Turn bounds with the anchors as sources into bounds without."""
        down = widened(down + np.array([0, self.chance]), 1).clip(max=1)
        return down, widened(frequency + np.array([-self.fewer_outages, self.more_outages]), 1).clip(0)


def with_anchors(supply: Supply, anchors: Ints) -> Supply:
    tail, head = np.append(supply.tail, np.full_like(anchors, supply.root)), np.append(supply.head, anchors)
    one_way = np.append(supply.one_way, np.ones(len(anchors), np.bool_))
    link_cause = np.append(supply.link_cause, np.full_like(anchors, PERFECT))
    return replace(supply, tail=tail, head=head, one_way=one_way, link_cause=link_cause)


def spread_anchors(supply: Supply, nodes: Ints) -> Ints:
    """Choose among these nodes, the best joined first, so that none is near another or the entry."""
    first, tail = supply.arcs.first.tolist(), supply.arcs.tail.tolist()
    links, chosen, clearance = np.diff(supply.arcs.first)[nodes], [], [0] * (supply.root + 1)
    for node in nodes[np.argsort(-links, kind="stable")][: np.count_nonzero(links >= _LEAST_LINKS)].tolist():
        if not clearance[node]:
            chosen.append(node)
            due, clearance[node] = [node], _SPACING
            for near in due:
                for other in tail[first[near] : first[near + 1]]:
                    if clearance[other] < clearance[near] - 1 and other != supply.root:
                        clearance[other] = clearance[near] - 1
                        due.append(other)
    return np.array(chosen, np.int64)


def bound_anchors(supply: Supply, anchors: Ints, aim: float, allowance: float, run: Run) -> Anchoring | None:
    """Try to keep the chance below `aim`, by dropping weak anchors. None means that the work ran out."""
    from krelnet.engines.cuts.tree import CutPass  # slow to import, and most networks are not deep

    (fail, _, repair_rate), found = supply.causes, None
    in_block = supply.cause_block == supply.block[anchors[0]]
    threshold = _OPEN_SHARE * aim / len(anchors)
    for _ in range(_MOST_PASSES):
        network = _anchors_as_terminals(supply, anchors)
        done = CutPass(network, threshold, run, with_shares=True)
        if not done.run(allowance):
            break
        allowance, high = allowance - done.work, 1 + (done.roundings + len(fail)) * ROUNDING
        chance = high * (done.failed + done.dropped) + NEGLECTED
        fewer = high * chance * float(repair_rate[in_block] @ fail[in_block])
        within_leaves = done.open_shares + done.cuts.by_cause(done.cuts.weight, len(fail)) + NEGLECTED
        found = Anchoring(anchors, chance, fewer, fewer + high * float(repair_rate @ within_leaves))
        # The first two terminals stay: the root, and the anchor that is blamed for the cuts near the entry.
        others, is_weak = network.terminals[2:], done.tree_weights[2:] > _WEAK_SHARE * aim
        if chance <= aim or not (is_weak.any() or done.dropped > _OPEN_SHARE * aim):
            break
        threshold *= min(1.0, _OPEN_SHARE * aim / max(done.dropped, UNDERFLOW_LOSS))
        anchors = np.setdiff1d(anchors, others[is_weak])
    return found


def _anchors_as_terminals(supply: Supply, anchors: Ints) -> CausalNetwork:
    """An anchor's own failure takes down the arcs out of it, and not those into it."""
    arcs, fail = supply.arcs, supply.causes.fail
    kept = ~np.isin(arcs.cause, supply.first_node + anchors)
    leaving = np.flatnonzero(np.isin(arcs.tail, anchors[fail[supply.first_node + anchors] > 0]))
    arc, cause = np.append(arcs.downed[kept], leaving), supply.first_node + arcs.tail[leaving]
    moved = Arcs.of(supply.root + 1, arcs.tail, arcs.head, arc, np.append(arcs.cause[kept], cause), fail)
    graph = graph_of(moved, fail)
    terminals = np.append(supply.root, anchors[np.argsort(graph.distance[anchors], kind="stable")])
    return CausalNetwork(graph, np.arange(len(fail)), terminals, np.empty((0, 2), np.int64))
