"""Elimination: exact where the network is narrow, and certified where few failures coincide."""

from krelnet.engines.elimination.plans.plan import Planner, ReusablePlan
from krelnet.engines.elimination.plans.plan_search import PlanSearch
from krelnet.engines.elimination.schedule import EliminationSchedule
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from krelnet.solving.routes.bounding_route import BoundingRoute
from krelnet.solving.routes.route import FREE_WORK

_WORK_A_LINK = 4000  # to order a network and plan a first pass, as timed on grids and power networks
# Judgements, between missing an exact value and keeping the user waiting for none.
_MOST_EXACT_LINKS = 3000
_SEARCH_GAIN = 100  # a search for better orders may cut the first order's price by so much


class Elimination(BoundingRoute):
    name = "elimination"

    def applies(self) -> bool:
        return not self.problem.core.one_way.any()

    def _set_up(self, exact_work: float) -> EliminationSchedule:
        problem = self.problem
        return EliminationSchedule(Planner(problem.core), problem.run, problem.memory, exact_work=exact_work)

    @property
    def _set_up_work(self) -> float:
        return _WORK_A_LINK * self.problem.core.link_count

    def _may_be_exact(self) -> bool:
        is_small = self.problem.core.link_count <= _MOST_EXACT_LINKS
        return is_small and self.schedule.work_to_reach(0.0) < _SEARCH_GAIN * FREE_WORK


def free_exact_plan(core: Network, run: Run) -> ReusablePlan | None:
    """Return the plan that this route would begin with, if that is an exact pass with hashed states."""
    if core.one_way.any() or not 0 < core.link_count <= _MOST_EXACT_LINKS:
        return None
    search = PlanSearch(planner := Planner(core), run, ranking=True)
    if search.least_exact_work < _SEARCH_GAIN * FREE_WORK:
        search.improve(FREE_WORK)
    is_free = search.least_exact_work == search.exact_work <= FREE_WORK
    return ReusablePlan(planner, search.exact) if is_free else None
