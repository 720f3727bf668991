"""Certain bounds on all the nodes of a deep block, from one cut tree that has them all as terminals.

Far from the sources, each node's own tree must cross the whole block. But where only two-way links fail, a
minimal cut of any node is a minimal cut of the block. So the cuts are listed once, and each is credited to
the nodes that it separates. docs/theory/risk.md has the proof.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from krelnet.engines.cuts.branching.causes import CausalNetwork
from krelnet.engines.cuts.listing import CutList, harris_bound
from krelnet.graph.adjacency import sums_by
from krelnet.graph.search import breadth_first
from krelnet.model.arrays import Floats, Ints
from krelnet.model.result import UNDERFLOW
from krelnet.runtime.run import Run
from krelnet.supply.bounds import LOWER, NEGLECTED, ROUNDING, UPPER, widened, within
from krelnet.supply.exact import Piece
from krelnet.supply.trees import BOLDEST, MEEKEST

if TYPE_CHECKING:
    from krelnet.engines.cuts.tree import CutPass

_TIE = 1 + 1e-9  # weights within this ratio may be in either order

# Tuning; the bounds hold for any values.
_MOST_WALKS = 4  # each takes some 40 MB in a block of 100,000 nodes
_GROWTH = 6  # of the work from one pass to the next, as counted on street grids at p = 1e-4 and 1e-3

_log = logging.getLogger(__name__)


class Aims(NamedTuple):
    """For each node of the piece."""

    epsilon: Floats
    tree_work: Floats  # what its own tree would cost; 0 if it needs no bounds
    exposure: Floats


class CommonBounds(NamedTuple):
    down: Floats
    frequency: Floats
    shares: Floats  # by the piece's cause, kind of weight and end
    threshold: float
    next_work: float  # that a deeper pass would take; infinite if none could help


def bound_by_common_tree(
    piece: Piece, aims: Aims, threshold: float | None, allowance: float, run: Run
) -> Iterator[CommonBounds]:
    """Yield the bounds of ever deeper passes, until the open nodes' own trees would be cheaper."""
    from krelnet.engines.cuts.tree import CutPass  # slow to import, and most networks are not deep

    root_first = np.roll(np.arange(piece.network.node_count), 1)
    causal, tour = CausalNetwork.of(replace(piece.network, terminals=root_first)), _Tour.of(piece)
    threshold, expected = threshold or float(np.median(causal.causes.chance)) ** 2 / 2, 0.0
    while expected <= allowance and threshold > UNDERFLOW:
        done = CutPass(causal, threshold, run, expected, with_shares=True, most_walks=_MOST_WALKS)
        if not done.run(allowance):
            return
        listing = _Listing.of(done, piece, run)
        sides = _Sides.of(listing.cuts, tour)
        listed_down, listed_frequency = _by_listed_cuts(listing, sides)
        down = (listed_down + np.array([0, listing.open_mass])).clip(max=1)
        hidden = listing.open_mass * listing.repair_rate.max(initial=0.0)
        frequency = (listed_frequency + np.array([-hidden, listing.open_frequency])).clip(0)
        is_open = (aims.tree_work > 0) & ~(within(down, aims.epsilon) & within(frequency, aims.epsilon))
        # Where the listed cuts overlap too much, a longer list only adds to that.
        can_close = is_open & within(listed_down, aims.epsilon) & within(listed_frequency, aims.epsilon)
        expected, allowance = _GROWTH * (done.work + listing.work), allowance - done.work - listing.work
        is_worthwhile = aims.tree_work[can_close].sum() > expected and listing.open_mass > 2 * NEGLECTED
        _log.info("common tree, %s; %d nodes are open", done, is_open.sum())
        shares = _shares(listing, sides, aims.exposure, down[:, UPPER].max())
        next_work = expected if is_worthwhile else np.inf if is_open.any() else 0.0
        yield CommonBounds(down, frequency, shares, threshold, next_work)
        if not is_worthwhile:
            return
        lower, upper = np.stack([down[can_close], frequency[can_close]]).T
        factor = np.median(aims.epsilon[can_close] / ((upper - lower) / lower.clip(NEGLECTED)).max(axis=1))
        threshold = min(threshold * np.clip(factor, BOLDEST, MEEKEST), done.largest_dropped * MEEKEST)
        del done  # its walks are the bulk of the memory


class _Listing(NamedTuple):
    """Minimal cuts by their links. Every other minimal cut fails only within the open mass.

    In the proof's letters, `alone` is w(C) (1 - o(C)), `open_mass` is m, and `open_shares` is m'(e).
    """

    cuts: CutList
    alone: Floats  # each at most the chance that the cut has failed, and no listed one that overlaps it
    repair_rate: Floats  # of each cut, the sum of its links'
    open_mass: float
    open_shares: Floats  # of each cause, at least the chance that it has failed within the open mass
    open_frequency: float
    roundings: float  # in any one of these
    work: int

    @classmethod
    def of(cls, done: "CutPass", piece: Piece, run: Run) -> "_Listing":
        """Only a cut likelier than every open leaf is known to be minimal. The others count as open."""
        chance, link = done.network.causes.chance, done.network.component
        is_sure = done.cuts.weight > done.largest_dropped * _TIE
        sure, light = (done.cuts.only(np.flatnonzero(these)) for these in (is_sure, ~is_sure))
        harris = harris_bound(sure, chance, run)
        cuts, roundings = sure.only(np.flatnonzero(harris.is_minimal)), done.roundings + len(done.cuts.weight)
        cuts, high = cuts._replace(members=link[cuts.members]), 1 + roundings * ROUNDING
        alone = cuts.weight * (1 - high * harris.overlap[harris.is_minimal]).clip(0)
        rate = np.add.reduceat(piece.repair_rate[cuts.members], cuts.first[:-1]) if len(alone) else alone
        open_mass = high * (done.dropped + light.weight.sum()) + NEGLECTED
        open_shares = np.zeros(len(piece.cause))
        open_shares[link] = high * (done.open_shares + light.by_cause(light.weight, len(link)))
        open_shares[link] += chance * open_mass + NEGLECTED
        open_frequency = high * float(piece.repair_rate @ open_shares)
        return cls(cuts, alone, rate, open_mass, open_shares, open_frequency, roundings, harris.work)


class _Tour(NamedTuple):
    """The Euler tour of a spanning tree: when it first meets each node, and when it crosses each link."""

    enter: Ints
    crossings: Ints  # [link]: down and up again; -1 for a link that is not in the tree

    @classmethod
    def of(cls, piece: Piece) -> "_Tour":
        network, root = piece.network, piece.network.root
        tree = breadth_first(network.incident, [root])
        enter, leave = (steps[:root] for steps in tree.tour(network.tail, network.head))
        crossings = np.full((network.link_count, 2), -1)
        crossings[tree.arrival[:root]] = np.column_stack([enter, leave])
        return cls(enter, crossings)


class _Sides(NamedTuple):
    """The tour goes to the far side of a minimal cut, and back, in turn at each crossing of its links."""

    enter: Ints
    cut: Ints
    step: Ints
    sign: Ints  # 1 on the way out, and -1 on the way back

    @classmethod
    def of(cls, cuts: CutList, tour: _Tour) -> "_Sides":
        span, steps = 2 * len(tour.enter) + 2, tour.crossings[cuts.members]
        keys = np.repeat(np.arange(len(cuts.weight)), np.diff(cuts.first))[:, None] * span + steps
        cut, step = np.divmod(np.sort(keys[steps >= 0]), span)
        return cls(tour.enter, cut, step, 1 - np.arange(len(cut)) % 2 * 2)

    def by_node(self, of_cuts: Floats) -> Floats:
        """Bound for each node the sum of a value over the cuts that separate it."""
        terms = self.sign * of_cuts[self.cut]
        running = np.cumsum(sums_by(self.step, terms, 2 * len(self.enter) + 2))
        error = ROUNDING * (abs(running).sum() + abs(terms) @ np.bincount(self.step)[self.step])
        return (running[self.enter, None] + [-error, error]).clip(0)

    def by_cut(self, of_nodes: Floats, count: int) -> Floats:
        """Bound for each cut the sum of a value over the nodes that it separates."""
        before = np.cumsum(sums_by(self.enter + 1, of_nodes, 2 * len(self.enter) + 2))
        crossings = np.bincount(self.cut, minlength=count)
        error = ROUNDING * before[-1] * crossings * (len(before) + crossings)
        sums = sums_by(self.cut, -self.sign * before[self.step], count)
        return (sums[:, None] + np.outer(error, [-1, 1])).clip(0)


def _by_listed_cuts(listing: _Listing, sides: _Sides) -> tuple[Floats, Floats]:
    """Bound each node's u and frequency as if no mass were open: from the sums of b(C) to those of w(C)."""

    def summed(factor: float | Floats) -> Floats:
        most = sides.by_node(factor * listing.cuts.weight)[:, UPPER]
        least = sides.by_node(factor * listing.alone)[:, LOWER]
        return widened(np.column_stack([least, most]), listing.roundings)

    down, frequency = summed(1.0), summed(listing.repair_rate)
    for ends in down, frequency:  # a cut that shares no link with C fails independently of it
        ends[:, LOWER] = (ends[:, LOWER] - ends[:, UPPER] * down[:, UPPER]).clip(0)
    return down, frequency


def _shares(listing: _Listing, sides: _Sides, exposure: Floats, any_cut: float) -> Floats:
    cuts, count = listing.cuts, len(listing.open_shares)
    shares = np.zeros((count, *exposure.shape[1:]))
    for kind in range(exposure.shape[1]):
        for end, chance in (LOWER, (listing.alone - any_cut * cuts.weight).clip(0)), (UPPER, cuts.weight):
            beyond = sides.by_cut(exposure[:, kind, end], len(cuts.weight))[:, end]
            shares[:, kind, end] = cuts.by_cause(chance * beyond, count)
    hidden = np.outer(listing.open_shares, exposure[..., UPPER].sum(axis=0))
    return (widened(shares, listing.roundings) + hidden[..., None] * [-1, 1]).clip(0)
