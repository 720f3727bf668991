"""List a plan's likely cuts, and make each a cut of the network with every link built."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from krelnet.engines.cuts.branching.causes import CausalNetwork
from krelnet.engines.cuts.tree import CutPass
from krelnet.graph.adjacency import Lists
from krelnet.graph.search import breadth_first
from krelnet.graph.union_find import connected_components
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.numbered import Network
from krelnet.network.reduce import restrict
from krelnet.planning.rows import lists_matrix
from krelnet.runtime.run import Run

# Tuning, by judgement: fewer cuts only weaken the bound.
_PASS_WORK = 200_000_000  # of all the trees at one threshold
_WORK_A_NODE, _WORK_A_TREE = 50, 300_000  # of setting up one node's tree
_MOST_CUTS = 4000  # at one threshold


class Cut(NamedTuple):
    """Whenever all these components fail, these nodes are cut off, whatever else is built."""

    members: tuple[int, ...]
    cut_off: Ints


class CutLister:
    """`whole` has every link, and the greatest failure probability that any plan gives each component."""

    def __init__(self, whole: Network) -> None:
        self.whole, count = whole, whole.components.first_composite
        causes = whole.causes()
        link, cause = causes.on_links[0], causes.component[causes.on_links[1]]
        self._links_of, self._causes_of = (
            Lists.of(cause, link, count),
            Lists.of(link, cause, whole.link_count),
        )
        self.on_links = lists_matrix(np.split(self._causes_of.items, self._causes_of.first[1:-1]), count)
        self._seen: dict[bytes, set[tuple[int, ...]]] = {}

    def aim_at(self, fail: Floats, up: Floats) -> None:
        """Take a plan's odds. A component that is sure to fail is absent from its network."""
        self._network = network = replace(self.whole, components=self.whole.components.with_odds(fail, up))
        self._is_absent = up == 0
        self._is_there = self.on_links @ self._is_absent == 0
        self._reached = network.reached(self._is_there, network.node_up > 0, [network.root])
        self._known = self._seen.setdefault(np.packbits(self._is_absent).tobytes(), set())

    def stranded(self) -> Iterator[Cut]:
        """Yield a cut around each part that has a terminal, and is cut off before anything fails."""
        whole, reached = self.whole, self._reached
        if not reached[whole.root] or reached[whole.terminals].all():
            return
        yield self._around(~reached, self._is_there, ())
        inner = self._is_there & ~reached[whole.tail] & ~reached[whole.head]
        part = connected_components(whole.node_count, whole.tail[inner], whole.head[inner])
        for label in np.unique(part[whole.terminals[~reached[whole.terminals]]])[:_MOST_CUTS]:
            yield self._around(part == label, self._is_there, ())

    def likely(self, threshold: float, targets: Ints, one_by_one: bool, run: Run) -> tuple[list[Cut], float]:
        """Return new cuts of some of the targets, likeliest first, and the mass that was left open.

        A cut that is minimal for one target need not be for all together, unless only two-way links fail.
        The mass is infinite if the work ran out.
        """
        network, targets = self._network, targets[self._reached[targets] & (targets != self.whole.root)]
        if not len(targets):
            return [], 0.0
        terminals = np.append(network.root, targets)
        kept = restrict(replace(network, terminals=terminals), self._is_there, self._reached)
        causal = CausalNetwork.of(kept)
        trees = (
            [kept.terminals[[0, i + 1]] for i in range(len(targets))] if one_by_one else [causal.terminals]
        )
        found, left_open, work = dict[tuple[int, ...], float](), 0.0, 0
        for own in trees:
            walk = CutPass(causal._replace(terminals=own), threshold, run)
            is_done, cuts = walk.run(_PASS_WORK - work), walk.cuts
            is_wanted = walk.harris.is_minimal & (cuts.weight[: len(walk.harris.is_minimal)] > threshold / 30)
            for index in np.flatnonzero(is_wanted)[:_MOST_CUTS]:
                found[tuple(sorted(causal.component[cuts.cut(index)].tolist()))] = cuts.weight[index]
            work += walk.work + _WORK_A_TREE + _WORK_A_NODE * kept.node_count
            left_open = max(left_open, walk.dropped)
            if not is_done or work >= _PASS_WORK:
                left_open = np.inf
                break
        new = sorted(found.keys() - self._known, key=lambda failed: (-found[failed], failed))
        self._known.update(new[:_MOST_CUTS])
        return [self._with_absent(failed, run) for failed in new[:_MOST_CUTS]], (
            np.inf if new[_MOST_CUTS:] else left_open
        )

    def _with_absent(self, failed: tuple[int, ...], run: Run) -> Cut:
        run.check()
        works, (first, links) = self._is_there.copy(), self._links_of
        for component in failed:
            works[links[first[component] : first[component + 1]]] = False
        return self._around(
            ~breadth_first(self.whole.outgoing, [self.whole.root], works).reached, works, failed
        )

    def _around(self, cut_off: Flags, works: Flags, failed: tuple[int, ...]) -> Cut:
        """No link into these nodes works. Where that is not for one of the failed, add an absent cause."""
        whole, members, (first, causes) = self.whole, set(failed), self._causes_of
        at_tail, at_head = cut_off[whole.tail], cut_off[whole.head]
        entering = np.flatnonzero((at_tail != at_head) & (at_head | ~whole.one_way))
        assert not works[entering].any()
        for link in entering[~self._is_there[entering]].tolist():
            own = causes[first[link] : first[link + 1]]
            if members.isdisjoint(own.tolist()):
                members.add(int(own[self._is_absent[own]][0]))
        return Cut(tuple(sorted(members)), np.flatnonzero(cut_off))
