"""Branching on cuts: certified where its bounds close, and else sampled from the leaves of its tree."""

import logging
import math
from functools import cached_property
from typing import NamedTuple

from krelnet.engines.bounding.poisson import poisson_interval, rate_needed
from krelnet.engines.bounding.schedule import PassFigures
from krelnet.engines.cuts.dnf import DnfCounter, bounds_from_counts
from krelnet.engines.cuts.leaves.steiner_tree import SteinerTree
from krelnet.engines.cuts.likely_cuts import LikelyCuts
from krelnet.engines.cuts.schedule import CutSchedule, least_pass_work
from krelnet.engines.cuts.tree import CutPass, Sampling
from krelnet.model.result import Estimate
from krelnet.solving.routes.route import EXPLORING_SHARE, FREE_WORK, USUAL_SPEED_UP, Route

log = logging.getLogger(__name__)

# Tuning, from runs on the networks of benchmarks/auto.py. None of it bears on the guarantee.
_POINT_WORK = 600  # until a round has measured it
_REPAIR_WORK, _PATH_WORK = 300, 100  # of an accepted point: for each failure in the tree, and node of a path
_AIM = 0.3  # of the mass that may stay open: aiming lower costs a little, and the estimate is then nearer
_OPEN_POINTS = 3  # that may be accepted when only open leaves are sampled, and the interval still be narrow
_WORK_A_COUNTING_STEP = 500  # of an exact count of cuts, which may take as long as all before it
_SAMPLING_START = 400_000_000  # to load its code and SciPy
_MOST_GROWTH = 8  # a round that would dwarf all the work so far is cut down, to have something to show
_OVERRUN = 4  # a round is given up at this many times its price
_HOPELESS_WORK = 1e11  # some minutes; once memory has stopped elimination, bounds that far off are given up


class _Round(NamedTuple):
    work: float
    rate: float
    all_leaves: bool


class Cuts(Route):
    name = "cuts"
    _is_set_up, _rounds, _point_work, _open_leaves_failed = False, 0, 0.0, False
    _overlap = 0.0  # the gap between the bounds that no lower threshold closes, as cuts can fail together

    def applies(self) -> bool:
        return True

    @cached_property
    def schedule(self) -> CutSchedule:
        self._is_set_up = True
        return self._set_up()

    def _set_up(self) -> CutSchedule:
        return CutSchedule(self.problem.core, self.problem.run)

    def price(self, to_beat: float) -> float:
        if not self._is_set_up or not self.schedule.last:
            return least_pass_work(self.problem.core) + (self.schedule.work if self._is_set_up else 0)
        ahead = self._cheaper_round(self.schedule.last)
        return (ahead.work if ahead else self._tightening_price(self.schedule.last)) / USUAL_SPEED_UP

    def run(self) -> Estimate | None:
        problem, schedule = self.problem, self.schedule
        if schedule.last and (ahead := self._cheaper_round(schedule.last)):
            self._sample(schedule.last, ahead)
            return problem.progress()
        before = schedule.work
        done = schedule.tighten(_AIM * self._goal, max(before, FREE_WORK) / 2)
        problem.spent += schedule.work - before
        if done:
            self._take(done)
        return problem.progress()

    def _take(self, done: CutPass) -> None:
        problem = self.problem
        problem.bounds.add(done)
        self._open_leaves_failed = False
        finished = max(-math.expm1(-done.failed), done.bounds(0.0)[1] - done.dropped)
        self._overlap = max(finished - done.harris.lower, 0.0)
        if problem.certain and problem.core.one_way.any() and done.dropped < problem.bounds.goal:
            self._count_overlap(done)
        if not problem.likely:  # what the listed cuts miss is mostly far less than the open mass
            problem.best = problem.bounds.lower if problem.bounds.is_enough(problem.bounds.estimate) else None

    def _count_overlap(self, done: CutPass) -> None:
        """Count the likeliest cuts exactly. On two-way networks, elimination closes that gap sooner."""
        bounds, components = self.problem.bounds, self.problem.core.components
        if bounds.is_enough(bounds.estimate):
            return
        cuts = LikelyCuts.of(done, components.rounding_error)
        counter = DnfCounter(components.odds, self.problem.run.check)
        steps = int(max(self.problem.spent, FREE_WORK) / _WORK_A_COUNTING_STEP)
        for lower, upper in bounds_from_counts(cuts, counter, (bounds.goal - done.dropped) / 4, steps):
            bounds.narrow(lower, upper)
            if bounds.is_enough(bounds.estimate):
                return

    @property
    def _goal(self) -> float:
        """The mass that may stay open, if the bounds are to close; else what would matter to sampling."""
        left = self.problem.bounds.goal - self._overlap
        return left if left > 0 else self._overlap

    def _tightening_price(self, last: CutPass) -> float:
        schedule, problem = self.schedule, self.problem
        ahead, can_close = schedule.next_pass(_AIM * self._goal), problem.bounds.goal > self._overlap
        to_close = schedule.work_to_reach(self._goal) if can_close else math.inf
        if not schedule.can_tighten or (not can_close and last.dropped < self._overlap):
            return math.inf
        if self._may_give_up and to_close > _HOPELESS_WORK:
            return math.inf
        price = min(to_close, ahead.work / EXPLORING_SHARE)
        return min(price, ahead.work + self._round(last, ahead).work) if self._may_sample(price) else price

    @property
    def _may_give_up(self) -> bool:
        return self.problem.certain and self.problem.limit is not None

    def _may_sample(self, price: float) -> bool:
        """Could sampling beat this price? Even to price it takes loading SciPy."""
        return not self.problem.certain and (self._rounds > 0 or price > _SAMPLING_START)

    def _cheaper_round(self, last: CutPass) -> _Round | None:
        """Return the round of sampling to take next, if that is cheaper than a lower threshold."""
        price = self._tightening_price(last)
        if not self._may_sample(price):
            return None
        ahead = self._round(last, PassFigures(last.threshold, last.work, last.dropped))
        return ahead if ahead.work < price else None

    def _round(self, last: CutPass, figures: PassFigures) -> _Round:
        """Price the cheaper way to sample a tree with these figures."""
        problem, (fail, up) = self.problem, self.problem.bounds.reduction.required_odds
        of_core = min(max((problem.guess - fail) / up, problem.bounds.lower, 1e-300), problem.bounds.upper)
        rate = up * rate_needed(fail, up * of_core, problem.bounds.open_share, problem.delta_left / 2)
        causes, core = self.schedule.network.causes, problem.core
        in_tree = float(causes.chance.sum()) * (len(core.terminals) - 2) / core.node_count
        accepting = of_core * (_REPAIR_WORK * in_tree + _PATH_WORK * last.longest_path)
        point_work, fixed = (
            self._point_work or _POINT_WORK,
            figures.work + _SAMPLING_START * (not self._rounds),
        )
        whole = _Round(fixed + rate * (accepting + point_work * (figures.dropped + last.failed)), rate, True)
        room = problem.bounds.goal - (last.failed - last.harris.lower)
        unlisted = of_core - last.failed if figures.threshold == last.threshold else 0.0
        if room <= 0 or unlisted > room or self._open_leaves_failed:
            return whole
        rate = poisson_interval(_OPEN_POINTS, problem.delta_left / 2)[1] / room / (1 - _AIM)
        return min(whole, _Round(fixed + rate * point_work * figures.dropped, rate, False))

    @cached_property
    def _steiner_tree(self) -> SteinerTree:
        return SteinerTree.of(self.schedule.network)

    def _sample(self, last: CutPass, ahead: _Round) -> None:
        """Walk the last tree again. The rate and the share of delta are fixed before any point is drawn."""
        problem = self.problem
        share = min(1.0, _MOST_GROWTH * max(problem.spent, FREE_WORK) / ahead.work)
        delta = problem.delta_left / (20 if share < 1 else 2 if ahead.all_leaves else 4)
        problem.delta_left -= delta
        sampling = Sampling(self._steiner_tree, share * ahead.rate, ahead.all_leaves, self._rounds)
        done = CutPass(last.network, last.threshold, problem.run, share * ahead.work, sampling)
        is_done = done.run(last.work + _OVERRUN * share * ahead.work)
        points, accepted = done.tally("points"), done.tally("open_accepted") + done.tally("finished_accepted")
        log.info(
            "%s points on the %s leaves, %s accepted, work %.2g",
            f"{points:,}",
            "finished and open" if ahead.all_leaves else "open",
            f"{accepted:,}",
            done.work,
        )
        self._rounds, self._point_work = (
            self._rounds + 1,
            done.tally("work") / points if points else self._point_work,
        )
        problem.spent, problem.samples = problem.spent + done.work, problem.samples + points
        self._open_leaves_failed = not ahead.all_leaves and (share == 1 or accepted > 0)
        seen = (accepted - math.sqrt(accepted)) / sampling.rate + last.harris.lower * (not ahead.all_leaves)
        problem.sampled_guess = max(problem.sampled_guess, problem.bounds.reduction.unreliability(seen))
        if is_done:
            lower, problem.best, upper = done.sampled(delta, problem.core.components.rounding_error)
            known = problem.likely or (0.0, 1.0)
            problem.likely = min(max(lower, known[0]), upper), max(min(upper, known[1]), lower)
