"""Where the method `cuts` draws its outages from: listed cuts, and a sample of the outages that hold none.

The first is Karp and Luby's estimator. The second keeps it unbiased, however short the list.
"""

import logging
from typing import NamedTuple

import numpy as np

from krelnet.engines.cuts.leaves.steiner_tree import SteinerTree
from krelnet.engines.cuts.listing import CutList
from krelnet.engines.cuts.schedule import CutSchedule
from krelnet.engines.cuts.tree import CutPass, Sampling
from krelnet.engines.samplers.guide_table import GuideTable
from krelnet.graph.adjacency import group_by
from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import LimitReached
from krelnet.network.reduce import prune
from krelnet.repairable.markov.model import Chain, Model
from krelnet.repairable.regenerative.cycles import SMALLEST_GAMMA, TOO_RARE
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator

_log = logging.getLogger(__name__)

# Tuning, by judgement. It trades passes over the cut tree against points in it, and biases nothing.
_OPEN_SHARE = 0.05  # of u: what is left open when a finer tree is cheap
_CHEAP_WORK = 200_000_000  # some 0.2 s
_FEWEST_POINTS = 200  # expected on a mass as large as u, so that little more than u / 200 can go unseen
_POINT_WORK, _OUTAGE_WORK, _OUTAGE_WORK_A_CLASS = 1000, 50_000, 30  # rough timings


class Cover(NamedTuple):
    """Entry i is members[first[i]:first[i + 1]], and is drawn in proportion to its mass times its emphasis.

    The first `cut_count` are cuts, whose mass is their probability. The rest are whole outages, the points
    of a Poisson process over the steady state, and each has the mass 1 / rate.
    """

    first: Ints
    members: Ints  # classes
    cut_count: int
    rate: float
    emphasis: Floats
    choice: GuideTable
    weight: float  # the sum of mass times emphasis
    first_led: Ints  # the cuts whose first member is class c are led[first_led[c]:first_led[c + 1]]
    led: Ints

    @classmethod
    def of(cls, chain: Chain, cuts: CutList, outages: list[Ints], rate: float) -> "Cover":
        sizes = np.append(np.diff(cuts.first), np.array(list(map(len, outages)), np.int64))
        first, members = np.append(0, np.cumsum(sizes)), np.concatenate([cuts.members, *outages])
        mass = np.append(cuts.weight, np.full(len(outages), 1 / rate))
        # Half of the draws go by how likely an entry is, and half by how often it can end an outage.
        ending = np.add.reduceat(chain.repair_rate[members], first[:-1])
        emphasis = 1 + ending / (mass / mass.sum() @ ending)
        weight, count = float(mass @ emphasis), len(cuts.weight)
        led = group_by(members[first[:count]], len(chain.size))
        return cls(
            first, members, count, rate, emphasis, GuideTable.of(mass * emphasis / weight), weight, *led
        )


class CoverSearch:
    """`guess` is a value that u is probably over, or 0."""

    def __init__(self, model: Model, run: Run, guess: float) -> None:
        assert model.network is not None
        self._chain, self._run, self._guess = model.chain, run, guess
        self._schedule = CutSchedule(prune(model.network), run)
        class_of = np.full(len(model.network.components), -1)
        class_of[model.component] = np.arange(len(model.chain.size))
        self._class_of_cause = class_of[self._schedule.network.component]

    def cover(self, error: float, turn: int) -> Cover:
        """The unlisted outages are to have about this standard error, relative to u."""
        schedule = self._schedule
        while schedule.can_tighten and not (schedule.last and self._suffices(schedule.last, error)):
            schedule.tighten(self._goal(schedule.last) if schedule.last else 0.0)
        assert schedule.last
        if schedule.last.harris.lower < SMALLEST_GAMMA:
            raise LimitReached(TOO_RARE)
        return self.cover_at(
            schedule.last.threshold, self._rate(schedule.last, error), turn, schedule.last.work
        )

    def cover_at(self, threshold: float, rate: float, turn: int, expected_work: float = 0.0) -> Cover:
        """Any threshold and rate give an unbiased estimate."""
        chain, network, class_of = self._chain, self._schedule.network, self._class_of_cause
        sampling = Sampling(SteinerTree.of(network), rate, False, turn, keeps_outcomes=True)
        done = CutPass(network, threshold, self._run, expected_work, sampling)
        done.run()
        # A cut that holds another would only add variance.
        sizes, is_minimal = np.diff(done.cuts.first), done.harris.is_minimal
        kept = np.append(is_minimal, np.ones(len(sizes) - len(is_minimal), np.bool_))
        p_fail = chain.failure_rate / (chain.failure_rate + chain.repair_rate)
        cuts = CutList.likeliest_first(
            sizes[kept], class_of[done.cuts.members[np.repeat(kept, sizes)]], p_fail
        )
        # Classes that can cut nothing are not in the tree, but they count for gamma.
        others = np.setdiff1d(np.arange(len(p_fail)), class_of)
        rng = generator(self._run.seed, Purpose.OUTAGE_REST, turn)
        outages = [
            np.append(class_of[struck], others[rng.random(len(others)) < p_fail[others]])
            for struck in done.outcomes
        ]
        _log.info("%d minimal cuts are listed, and %d other outages drawn", len(cuts.weight), len(outages))
        return Cover.of(chain, cuts, outages, rate)

    def _goal(self, done: CutPass) -> float:
        """An unlikely outage can still be frequent, if it is repaired faster than the listed ones."""
        repair_rate = self._chain.repair_rate[self._class_of_cause]
        likeliest = done.cuts.cut(0) if len(done.cuts.weight) else []
        usual = repair_rate[likeliest].max(initial=0.0)
        return _OPEN_SHARE * done.harris.lower * usual / repair_rate.max()

    def _rate(self, done: CutPass, error: float) -> float:
        u = max(done.harris.lower, self._guess, SMALLEST_GAMMA)
        return min(max(_FEWEST_POINTS, min(done.dropped / u, 1.0) / error**2) / u, 1e300)

    def _suffices(self, done: CutPass, error: float) -> bool:
        if not done.harris.lower or (done.dropped > self._goal(done) and self._schedule.work < _CHEAP_WORK):
            return False
        rate, outage_work = (
            self._rate(done, error),
            _OUTAGE_WORK + _OUTAGE_WORK_A_CLASS * len(self._chain.size),
        )
        outages = rate * min(done.dropped, max(done.harris.lower, self._guess))
        work = rate * done.dropped * _POINT_WORK + outages * outage_work
        return work < self._schedule.next_pass(self._goal(done)).work
