"""Terms from cuts, for a network with no devices: that a cut has failed, and no earlier one that overlaps it.

For the unreliability, two cuts overlap if they share a component. For the other aims they do if they cut off
the same node. For the frequency there is a term for each *pivot*, the member that is the last to fail.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.numbered import Network
from krelnet.planning.cut_listing import Cut, CutLister
from krelnet.planning.rows import Rows, Sparse, Variants, flags_of, lists_matrix, scaled_rows
from krelnet.planning.upgrades import Plan, Upgrades
from krelnet.runtime.run import Run

_ABOVE_ROUNDING = 1 + 1e-9  # for the chance of an overlap, which is subtracted
_LEAST = 1e-300
_NO_PIVOT = 0
_ALMOST_CERTAIN = 0.999  # the logarithm of 1 - u is cut short here

# Tuning, by judgement; any values give valid bounds.
_STEP, _MOST_STEPS = 30, 6  # by which the threshold of the cuts falls, and how often
_LIGHTEST = 1e-4  # of epsilon and the plan's value; a lighter cut is left out
_MOST_PAIRS, _MOST_MEETINGS = (
    500_000,
    50_000_000,
)  # that one batch of terms may add, and the work to find them
_WHOLE_SHARE = 0.999  # a cut that shares so much of a term's weight is taken to share it all
_NEEDS_NEW_LINKS = 1.05  # paths use new links only if that makes them so much likelier to work


class _Term(NamedTuple):
    pivot: int
    members: tuple[int, ...]  # but for the pivot
    cut_off: Ints  # the nodes with a weight


class _Values(NamedTuple):
    value: Floats  # of each term
    overlap: Floats  # of each pair: the chance that the earlier cut has failed, given the later one
    rest: Floats  # of each pair: the factor that it enters, in the later term's value
    needs_new_links: Flags  # of each term


class CutTerms:
    """With `weights`, by node, the aim is the weighted sum of the nodes' unavailabilities or frequencies."""

    def __init__(
        self, upgrades: Upgrades, weights: Floats | None, by_frequency: bool, epsilon: float
    ) -> None:
        self._variants = variants = Variants(upgrades, unbuilt=1)
        whole = Network.of(upgrades.with_all_links)
        worst = whole.components.with_odds(variants.worst, 1 - variants.worst)
        self._lister = CutLister(replace(whole, components=worst))
        self._is_union, self._by_frequency, self._epsilon = weights is None, by_frequency, epsilon
        self._weights = whole.is_terminal * 1.0
        if weights is not None:
            self._weights = np.pad(weights, (0, whole.node_count - len(weights)))
        self._terms: list[_Term] = []
        self._known: set[tuple[int, tuple[int, ...]]] = set()
        self._members, self._cut_off = lists_matrix([], variants.count), lists_matrix([], whole.node_count)
        self._later, self._share = np.empty(0, np.int64), np.empty(0)  # of each pair of overlapping terms
        self._remainder = self._members  # the members of its earlier term that the later one lacks
        self._supplied: dict[tuple[int, bytes], float] = {}
        only_links = not (whole.has_groups or whole.one_way.any() or self._lister.whole.node_fail.any())
        self._listings = [False] if self._is_union or only_links else [False, True]

    def total(self, value: float) -> float:
        return -math.log1p(-min(value, _ALMOST_CERTAIN)) if self._is_union else value

    def value(self, total: float) -> float:
        return -math.expm1(-total) if self._is_union else total

    def estimate(self, plan: Plan, run: Run) -> float:
        value = self._values(flags_of(plan, self._variants.options), run).value
        return self.value(float(self._logarithms(value).sum()))

    def _logarithms(self, value: Floats) -> Floats:
        return -np.log1p(-np.minimum(value, _ALMOST_CERTAIN)) if self._is_union else value

    def rows(self, plan: Plan, value: float, run: Run) -> Rows:
        variants, taken = self._variants, flags_of(plan, self._variants.options)
        self._list_cuts(plan, value, run)
        found = self._values(taken, run)
        loss = self._members @ variants.losses(variants.fail, taken)
        # Dropping an option lets an earlier cut fail, at worst, as often as in any plan.
        rise = np.maximum(_chance(self._remainder, variants.worst) - found.overlap, 0) * self._share
        pairs = np.flatnonzero((rise > 0) & (found.value[self._later] > 0))
        dropped = (self._remainder[pairs] @ variants.by_option(taken[variants.option])).sign()
        ratio = np.minimum(rise[pairs] / found.rest[pairs], 1)
        places = self._later[pairs], np.arange(len(pairs))
        loss += csr_array((ratio, places), (len(self._terms), len(pairs))) @ dropped
        if self._by_frequency:
            loss += variants.losses(variants.onsets, taken)[[term.pivot for term in self._terms]]
            builders = np.unique(variants.option[self._is_built(taken)])
            loss += lists_matrix([builders[: len(builders) * n] for n in found.needs_new_links], len(taken))
        total = self._logarithms(found.value)
        if self._is_union:  # the tangent to -log(1 - t)
            capped = np.clip(found.value, _LEAST, _ALMOST_CERTAIN)
            loss = scaled_rows(loss, capped / (1 - capped) / self._logarithms(capped))
        terms = np.flatnonzero(total > 0)
        return Rows(terms, total[terms], loss[terms])

    def _list_cuts(self, plan: Plan, value: float, run: Run) -> None:
        """Go deeper until the terms explain the plan's value, or more cuts would not help."""
        variants, taken = self._variants, flags_of(plan, self._variants.options)
        fail, onsets = variants.at(variants.fail, taken), variants.at(variants.onsets, taken)
        self._lister.aim_at(fail, variants.at(variants.up, taken))
        self._add(list(self._lister.stranded()), fail, onsets, 0.0)
        scale = 1.0 if self._is_union else self._weights.sum()
        scale *= (onsets / np.maximum(fail, _LEAST)).max() if self._by_frequency else 1
        targets = np.argsort(-self._weights, kind="stable")[: np.count_nonzero(self._weights)]
        explained, slack = self.estimate(plan, run), self._epsilon * value
        for one_by_one in self._listings if value and scale else ():
            for step in range(1, _MOST_STEPS + 1):
                if explained >= value - slack / 8:
                    return
                threshold = max(value / scale / _STEP**step, _LEAST)
                cuts, left_open = self._lister.likely(threshold, targets, one_by_one, run)
                self._add(cuts, fail, onsets, _LIGHTEST * slack)
                before, explained = explained, self.estimate(plan, run)
                is_idle = step > 2 and explained > value / 2 and explained - before < slack / 20
                if is_idle or left_open == np.inf or left_open * scale < slack / 8:
                    break

    def _add(self, cuts: list[Cut], fail: Floats, onsets: Floats, lightest: float) -> None:
        """Append terms. Those before them keep their meaning, so their rows stay valid."""
        start, keyed = len(self._terms), self._members if self._is_union else self._cut_off
        holders, pairs, meetings = np.bincount(keyed.indices, minlength=keyed.shape[1]), 0, 0
        for members, nodes in cuts:
            nodes = nodes[self._weights[nodes] > 0]
            weight = min(len(nodes), 1) if self._is_union else self._weights[nodes].sum()
            for pivot in members if self._by_frequency else [_NO_PIVOT]:
                others = tuple(member for member in members if member != pivot)
                value = weight * math.prod(fail[list(others)]) * (onsets[pivot] if pivot else 1)
                is_full = pairs > _MOST_PAIRS or meetings > _MOST_MEETINGS
                if value > lightest and (pivot, others) not in self._known and not is_full:
                    keys = list(others) if self._is_union else nodes
                    meetings += holders[keys].sum()
                    pairs += holders[keys].sum() if self._is_union else holders[keys].max()
                    holders[keys] += 1
                    self._known.add((pivot, others))
                    self._terms.append(_Term(pivot, others, nodes[: 0 if self._is_union else None]))
        if new := self._terms[start:]:
            members = lists_matrix([term.members for term in new], len(fail))
            cut_off = lists_matrix([term.cut_off for term in new], len(self._weights))
            self._members = vstack([self._members, members], "csr")
            self._cut_off = vstack([self._cut_off, cut_off], "csr")
            self._pair(start)

    def _pair(self, start: int) -> None:
        if self._is_union:
            meeting = (self._members[start:] @ self._members.T).sign().tocoo()
        else:
            weighted = self._cut_off[start:]
            weighted.data = self._weights[weighted.indices]
            meeting = (scaled_rows(weighted, 1 / weighted.sum(axis=1)) @ self._cut_off.T).tocoo()
        later, earlier, pivots = meeting.row + start, meeting.col, np.array([t.pivot for t in self._terms])
        kept = (earlier < later) & (pivots[earlier] == pivots[later])
        own, other, share = self._members[later[kept]], self._members[earlier[kept]], meeting.data[kept]
        self._remainder = vstack([self._remainder, other - other.multiply(own)], "csr")
        self._later = np.append(self._later, later[kept])
        self._share = np.append(self._share, np.where(share > _WHOLE_SHARE, 1.0, share))

    def _values(self, taken: Flags, run: Run) -> _Values:
        variants, count, later = self._variants, len(self._terms), self._later
        fail = variants.at(variants.fail, taken)
        value = np.exp(self._members @ np.log(np.maximum(fail, _LEAST))) * (self._members @ (fail == 0) == 0)
        value *= 1 if self._is_union else self._cut_off @ self._weights
        supplied, needs_new_links = np.ones(count), np.zeros(count, np.bool_)
        if self._by_frequency:
            value *= variants.at(variants.onsets, taken)[[term.pivot for term in self._terms]]
            supplied, needs_new_links = self._supplied_shares(np.flatnonzero(value), taken, run)
        overlap = _chance(self._remainder, variants.at(variants.fail, taken, variants.worst))
        is_whole = self._share == 1
        rest = np.maximum(supplied - np.bincount(later, overlap * self._share * ~is_whole, count), 0)
        with np.errstate(divide="ignore"):
            value *= rest * np.exp(np.bincount(later, np.log1p(-overlap * is_whole), count))
        return _Values(value, overlap, np.where(is_whole, 1 - overlap, rest[later]), needs_new_links)

    def _is_built(self, taken: Flags) -> Flags:
        """Mark the variants of this plan whose components can be absent from another."""
        return taken[self._variants.option] & (self._variants.worst[self._variants.component] == 1)

    def _supplied_shares(self, terms: Ints, taken: Flags, run: Run) -> tuple[Floats, Flags]:
        """Bound the share of each term's weight that has supply until its pivot fails."""
        variants, is_built = self._variants, self._is_built(taken)
        with_new, key = variants.worst.copy(), np.flatnonzero(is_built).tobytes()
        with_new[variants.component[is_built]] = variants.fail[variants.count :][is_built]
        shares, needs_new_links = np.zeros(len(self._terms)), np.zeros(len(self._terms), np.bool_)
        for term in terms.tolist():
            shares[term] = self._by_paths(term, variants.worst, b"", run)
            if key and _NEEDS_NEW_LINKS * shares[term] < 1:
                better = self._by_paths(term, with_new, key, run)
                if better > _NEEDS_NEW_LINKS * shares[term]:
                    shares[term], needs_new_links[term] = better, True
        return shares, needs_new_links

    def _by_paths(self, term: int, fail: Floats, key: bytes, run: Run) -> float:
        """A node has supply at least whenever its likeliest path works."""
        from scipy.sparse.csgraph import dijkstra

        if (term, key) not in self._supplied:
            run.check()
            (pivot, members, nodes), arcs = self._terms[term], self._lister.whole.outgoing
            with np.errstate(divide="ignore"):
                hazard = -np.log1p(-np.minimum(fail * _ABOVE_ROUNDING, 1))
            hazard[list(members)], hazard[pivot] = np.inf, 0.0
            lengths = (self._lister.on_links @ hazard)[arcs.link] + _LEAST
            graph = csr_array((lengths, arcs.neighbour, arcs.first), (arcs.node_count, arcs.node_count))
            works = np.exp(-dijkstra(graph, indices=self._lister.whole.root)[nodes])
            self._supplied[term, key] = np.average(works, weights=self._weights[nodes]) / _ABOVE_ROUNDING
        return self._supplied[term, key]


def _chance(sets: Sparse, fail: Floats) -> Floats:
    """Bound from above the chance that all of each set fail."""
    return np.minimum(np.exp(sets @ np.log(np.maximum(fail, _LEAST))) * _ABOVE_ROUNDING, 1.0)
