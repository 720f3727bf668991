"""A route whose passes close in on the exact value."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

from krelnet.engines.bounding.passes import BoundingPass
from krelnet.engines.bounding.schedule import ThresholdSchedule
from krelnet.engines.elimination.exact import exact_value
from krelnet.model.result import Estimate
from krelnet.runtime.memory import OutOfMemory
from krelnet.solving.routes.route import EXPLORING_SHARE, FREE_WORK, Route


class BoundingRoute(Route):
    _is_set_up = _is_stopped = False

    @abstractmethod
    def _set_up(self, exact_work: float) -> ThresholdSchedule: ...

    @property
    @abstractmethod
    def _set_up_work(self) -> float: ...

    @abstractmethod
    def _may_be_exact(self) -> bool:
        """Is an exact value within FREE_WORK likely enough to try for it before anything else?"""

    @cached_property
    def schedule(self) -> ThresholdSchedule:
        self._is_set_up = True
        return self._set_up(self.problem.exact_work)

    def price(self, to_beat: float) -> float:
        if self._is_stopped:
            return math.inf
        if self.problem.exact_work and self._may_be_exact() and not self.schedule.last:
            return 0.0
        if not self._is_set_up:
            return self._set_up_work / EXPLORING_SHARE
        goal = self.problem.bounds.goal
        return min(self.schedule.work_to_reach(goal), self.schedule.next_pass(goal).work / EXPLORING_SHARE)

    def run(self) -> Estimate | None:
        problem, before = self.problem, self.schedule.work
        try:
            done = self.schedule.tighten(problem.bounds.goal, max(before, FREE_WORK) / 2)
        except OutOfMemory as limit:
            done, self._is_stopped, problem.limit = None, True, limit
        problem.spent += self.schedule.work - before
        return (done and self._take(done)) or problem.progress()

    def _take(self, done: BoundingPass) -> Estimate | None:
        if done.dropped == 0 and not self.problem.certain:
            return replace(exact_value(self.problem.bounds.reduction, done), route="exact")
        self.problem.bounds.add(done)
        self._is_stopped = done.dropped == 0
        return None
