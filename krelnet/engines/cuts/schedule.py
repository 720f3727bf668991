"""The thresholds of the passes over the cut tree.

The first is aimed straight at the likeliest cuts that are known. A pass that takes far longer than was
forecast is given up for a coarser one, so a bold aim costs little.
"""

import logging
import math

import numpy as np

from krelnet.engines.bounding.schedule import PassFigures
from krelnet.engines.cuts.branching.causes import CausalNetwork
from krelnet.engines.cuts.tree import CutPass
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run

log = logging.getLogger(__name__)

_LEAST_THRESHOLD = 1e-300  # so that no state that is branched on has underflowed

# Tuning, from runs on the networks of benchmarks/auto.py. None of it bears on what a pass proves.
_FIRST_SHARE = 3e-3  # of a terminal's chance of losing all its links
_SHARE_OF_CHANCE, _MOST_SHARE = 8, 0.5  # where failures are common, that would be several levels too deep
_FREE_WORK = 30_000_000  # overshooting by so much costs less than one more pass would
_WORK_A_TERMINAL, _WORK_A_LINK = 5000, 150  # of a pass that has little to branch on
_MOST_GROWTH = 6  # of the work from pass to pass: more saves passes, and overshoots by more
_OVERRUN = 5  # a pass is given up at this many times its forecast, unless it is well under way


class CutSchedule:
    """`last` is the latest finished pass, and `work` all that was spent."""

    def __init__(self, network: Network, run: Run, *, with_shares: bool = False) -> None:
        self.network, self._run = CausalNetwork.of(network), run
        self._with_shares = with_shares
        self.last: CutPass | None = None
        self.work = 0.0
        self._least_work = least_pass_work(network)
        self._under_way: tuple[PassFigures, CutPass] | None = None
        self._given_up = PassFigures(0.0, 0.0, 0.0)
        self._work_power, self._open_power = 0.4, 0.6  # of the threshold; the passes so far correct them
        share = min(
            _SHARE_OF_CHANCE * float(np.median(np.append(self.network.causes.chance, 0))), _MOST_SHARE
        )
        self._first_threshold = max(_FIRST_SHARE, share) * _mean_isolation(network)

    def next_pass(self, goal: float) -> PassFigures:
        """Aim at leaving no more than `goal` open, but go only so far that a wrong forecast costs little."""
        if self._under_way:
            forecast, unfinished = self._under_way
            return forecast._replace(work=max(forecast.work - unfinished.work, unfinished.work))
        last, given_up = self.last, self._given_up
        if not last:
            threshold = (
                given_up.threshold**0.5 if given_up.work else max(self._first_threshold, _LEAST_THRESHOLD)
            )
            return PassFigures(2.0 if threshold > 0.5 else threshold, self._least_work + _FREE_WORK, 1.0)
        growth = max(_MOST_GROWTH, _FREE_WORK / last.work)
        wanted = min(0.5 * goal / last.dropped, 1.0) ** (1 / self._open_power) if last.dropped else 0.0
        ratio = min(max(wanted, growth ** (-1 / self._work_power)), 0.3)
        threshold = max(min(last.threshold * ratio, 0.9 * last.largest_dropped), _LEAST_THRESHOLD)
        if threshold <= given_up.threshold and _MOST_GROWTH * last.work < given_up.work:
            threshold = min(
                math.sqrt(given_up.threshold) * math.sqrt(last.threshold), 0.9 * last.largest_dropped
            )
        work = max(
            last.work * ratio**-self._work_power, given_up.work / 2 * (threshold <= given_up.threshold)
        )
        return PassFigures(threshold, work, last.dropped * ratio**self._open_power)

    @property
    def can_tighten(self) -> bool:
        return not self.last or (self.last.dropped > 0 and self.last.threshold > _LEAST_THRESHOLD)

    def work_to_reach(self, goal: float) -> float:
        """Forecast the work until no more than `goal` is left open."""
        if not self.last or goal <= 0:
            return math.inf
        shortfall = min(self.last.dropped / goal, 1e30)
        return max(
            1.3 * self.last.work * shortfall ** (self._work_power / self._open_power),
            self.next_pass(goal).work,
        )

    def tighten(self, goal: float, work: float = math.inf) -> CutPass | None:
        """Spend up to so much work on the next pass. Return it if it is then finished."""
        if not self._under_way:
            forecast = self.next_pass(goal)
            self._under_way = (
                forecast,
                CutPass(
                    self.network, forecast.threshold, self._run, forecast.work, with_shares=self._with_shares
                ),
            )
        forecast, attempt = self._under_way
        before = attempt.work
        is_done = attempt.run(min(before + work, self._allowance(forecast, attempt)))
        self.work += attempt.work - before
        if is_done or attempt.work >= self._allowance(forecast, attempt):
            self._under_way = None
        if is_done:
            self._learn_from(attempt)
            return attempt
        if not self._under_way:
            log.info(
                "gave up the cut tree at threshold %.3g, after work %.2g", attempt.threshold, attempt.work
            )
            self._given_up = PassFigures(attempt.threshold, attempt.work, 0.0)
        return None

    @staticmethod
    def _allowance(forecast: PassFigures, attempt: CutPass) -> float:
        if forecast.threshold > 1:
            return math.inf  # there is no coarser one
        return (_OVERRUN * forecast.work + _FREE_WORK) * (3 if attempt.share_done > 1 / 3 else 1)

    def _learn_from(self, done: CutPass) -> None:
        last, self.last = self.last, done
        self.work += done.harris.work
        log.info("cut tree with %s", done)
        if last and done.dropped and done.threshold < last.threshold:
            descent = math.log(last.threshold) - math.log(done.threshold)
            work_power = math.log(done.work / last.work) / descent
            open_power = (math.log(last.dropped) - math.log(done.dropped)) / descent
            self._work_power = (self._work_power + 2 * min(max(work_power, 0.1), 2.0)) / 3
            self._open_power = (self._open_power + 2 * min(max(open_power, 0.05), 1.0)) / 3


def least_pass_work(network: Network) -> float:
    return _WORK_A_TERMINAL * len(network.terminals) + _WORK_A_LINK * network.link_count


def _mean_isolation(network: Network) -> float:
    """Roughly, the chance that a terminal loses every link into it."""
    (group, member), arcs = network.shared, network.incoming
    by_groups = np.bincount(member, network.components.odds_of(group)[0], network.link_count)
    down = network.link_fail + by_groups + network.node_fail[network.tail] + network.node_fail[network.head]
    isolated = np.ones(network.node_count)
    np.multiply.at(isolated, arcs.origin, np.minimum(down, 1)[arcs.link])
    return float(isolated[network.terminals[1:]].mean()) if len(network.terminals) > 1 else 1.0
