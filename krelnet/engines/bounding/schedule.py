"""Bounding passes with ever lower thresholds, each aimed at a goal by what the ones before it showed."""

import logging
import math
from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from krelnet.engines.bounding.passes import BoundingPass
from krelnet.runtime.memory import OutOfMemory
from krelnet.runtime.run import Run

Kind = TypeVar("Kind", bound=BoundingPass)

log = logging.getLogger(__name__)

# Tuning: none of it bears on what a pass proves. Each is a round number that did well on the grids
# and power networks of benchmarks/bounds.py.
_FIRST_THRESHOLD = 1e-4  # lower saves a pass on small networks, and makes the first one slow on wide ones
_CHEAP_WORK = 20_000_000  # below this, overshooting costs less than one more pass would
_DROPPED_POWER = 0.8  # the dropped mass falls about like this power of the threshold


class PassFigures(NamedTuple):
    threshold: float
    work: float
    dropped: float


def affordable_share(epsilon: float) -> float:
    """Return the widest that an interval may be, as a share of its lower end, and meet the tolerance."""
    return 2 * epsilon / (1 - epsilon)


class ThresholdSchedule(ABC, Generic[Kind]):
    """`last` is the latest finished pass, as measured; `work` is all that was spent."""

    def __init__(self, run: Run, first_work: float) -> None:
        self.last: PassFigures | None = None
        self.work = 0.0
        self._run, self._first_work = run, first_work
        self._under_way: tuple[PassFigures, Kind] | None = None
        self._giving_up_at = math.inf  # `_start` lowers this for a pass that is only worth a try
        self._too_low = -1.0  # a threshold that ran out of memory
        self._growth = 0.4  # the work rises like this power of 1 / threshold
        self._largest_dropped = _FIRST_THRESHOLD

    @abstractmethod
    def _start(self, forecast: PassFigures) -> Kind: ...

    def next_pass(self, goal: float) -> PassFigures:
        """Aim at dropping no more than `goal`, but go only so far that a wrong forecast costs little."""
        if self._under_way:
            forecast, unfinished = self._under_way
            return forecast._replace(work=max(forecast.work - unfinished.work, unfinished.work))
        if self.last is None:
            return PassFigures(_FIRST_THRESHOLD, self._first_work, 1.0)
        threshold, work, dropped = self.last
        boldest = 0.05 if dropped > 0.1 else 1e-3 if work < max(_CHEAP_WORK, self._first_work) else 1e-2
        ratio = min(0.4, max(min(0.6 * goal / dropped, 1.0) ** (1 / _DROPPED_POWER), boldest))
        # With equal probabilities the masses lie on a few levels; nothing changes until the next one.
        threshold = min(threshold * ratio, self._largest_dropped * 0.9)
        if threshold <= self._too_low:
            threshold = math.sqrt(self._too_low) * math.sqrt(self._largest_dropped)
        return PassFigures(threshold, work * ratio**-self._growth, dropped * ratio**_DROPPED_POWER)

    def work_to_reach(self, goal: float) -> float:
        """Forecast the work until no more than `goal` is dropped."""
        if self.last is None or goal <= 0:
            return math.inf
        last_pass = self.last.work * min(self.last.dropped / goal, 1e100) ** (self._growth / _DROPPED_POWER)
        return max(1.3 * last_pass, self.next_pass(goal).work)

    def tighten(self, goal: float, work: float = math.inf) -> Kind | None:
        """Spend up to so much work on the next pass. Return its pass if that is then finished."""
        if self._under_way:
            (forecast, attempt), self._under_way = self._under_way, None
        else:
            self._giving_up_at, forecast = math.inf, self.next_pass(goal)
            attempt = self._start(forecast)
        before = attempt.work
        try:
            finished = attempt.run(self._run, min(before + work, self._giving_up_at))
        except OutOfMemory:
            if self._giving_up_at == math.inf:
                self._too_low = attempt.threshold
                if not (self.last and 0 < attempt.threshold < self._largest_dropped / 4):
                    raise
            return None
        finally:
            self.work += attempt.work - before
        if not finished:
            self._under_way = (forecast, attempt) if attempt.work < self._giving_up_at else None
            return None
        if self.last and attempt.threshold and attempt.work > _CHEAP_WORK / 10:
            descent = math.log(self.last.threshold) - math.log(attempt.threshold)
            measured = math.log(attempt.work / self.last.work) / descent
            self._growth = (self._growth + min(max(measured, 0.15), 0.8)) / 2
        if attempt.threshold <= self._too_low:  # a better plan has come since
            self._too_low = -1.0
        log.info("pass with %s", attempt)
        self.last = PassFigures(attempt.threshold, attempt.work, attempt.dropped)
        self._largest_dropped = float(attempt.registers["largest_dropped"])
        return attempt
