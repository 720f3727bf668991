"""The thresholds of elimination's passes, and when to try for the exact value instead."""

import math
from typing import Any

from krelnet.engines.bounding.passes import BoundingPass
from krelnet.engines.bounding.schedule import PassFigures, ThresholdSchedule
from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.plans.plan_search import PlanSearch
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.runtime.run import Run

# An exact pass is given up at this many times the work allowed for it. The plan's guess assumes a planar
# frontier; a judgement, between losing a pass that is nearly done and finishing a hopeless one.
_GUESS_MARGIN = 4
# The rest are judgements too, and only move work between passes and the search for an order.
_FIRST_WORK_A_STEP = 200  # the first pass keeps a handful of states
_EXACT_PREMIUM = 2  # an exact pass may cost this many times the next bounding pass, as it is the last
_SEARCH_GAIN = 100  # a better order often halves the guess a few times, but seldom gains more than this
_BOUNDING_GAIN = 1 / 3  # of a bounding pass's work, which depends far less on the order


class EliminationSchedule(ThresholdSchedule[Any]):
    """A pass drops nothing if that should take at most `exact_work`, or not much more than dropping.

    With `taping` every pass is a `Pass`. Without, the exact one may be a `RankedPass`.
    """

    def __init__(
        self, planner: Planner, run: Run, memory: int, *, taping: bool = False, exact_work: float = 0
    ) -> None:
        self.search = PlanSearch(planner, run, ranking=not taping)
        super().__init__(run, _FIRST_WORK_A_STEP * len(self.search.bounding.steps))
        self._memory, self._taping, self._exact_allowance = memory, taping, exact_work
        self._exact_is_untried = True

    def work_to_reach(self, goal: float) -> float:
        return min(super().work_to_reach(goal), self._exact_work)

    @property
    def _exact_work(self) -> float:
        return self.search.least_exact_work if self._exact_is_untried else math.inf

    def _start(self, forecast: PassFigures) -> BoundingPass:
        search, allowance = self.search, max(self._exact_allowance, _EXACT_PREMIUM * forecast.work)
        is_in_reach = search.least_exact_work < _SEARCH_GAIN * allowance
        search.improve(allowance if is_in_reach else _BOUNDING_GAIN * forecast.work)
        ranked = search.ranked_pass(self._memory) if self._exact_work <= allowance else None
        if self._exact_work <= allowance:
            self._exact_is_untried, self._giving_up_at = False, _GUESS_MARGIN * allowance
            return ranked or Pass(search.exact, 0.0, self._memory, taping=self._taping)
        return Pass(search.bounding, forecast.threshold, self._memory, taping=self._taping)
