"""Find cheap plans. The search spends a small share of the work that the best plan so far would take."""

import math
from collections.abc import Iterator
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from krelnet.engines.elimination.plans.orders import (
    MOST_NODES,
    frontier_order,
    min_fill_order,
    with_scattered_groups,
)
from krelnet.engines.elimination.plans.plan import Plan, Planner
from krelnet.engines.elimination.tables.transitions import advance
from krelnet.graph.search import breadth_first
from krelnet.model.arrays import Ints
from krelnet.model.errors import InputError
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import unkeyed_generator

if TYPE_CHECKING:
    from krelnet.engines.elimination.ranked.passes import RankedPass

_WORK_PER_STATE = 12  # what a pass counts for moving one state
# A better order can save far more than it costs, but most gains come early. Both are judgements.
_SEARCH_SHARE = 0.2
_MOST_SEARCH_WORK = 300_000_000
_SEARCH_WORK_TO_COMPILE = 1_000_000  # a pass that is worth this much search is too long to be interpreted
# What a candidate costs, in units of about a nanosecond: Python's part, and for each step the planner's, the
# min-fill order's, and that for each slot of width. Rough, as they only ration the search.
_PLAN_WORK, _STEP_WORK, _TREE_STEP_WORK, _FILL_WORK = 50_000, 150, 250, 5
# Min-fill stops after a tenth of a second and a microsecond a link: so much fill is too wide for any order.
_FILL_EFFORT, _FILL_EFFORT_A_LINK = 100_000_000, 1000
_DEGREE_WEIGHTS = 1, 0, 3  # for variety only, like the starts and tie-breaks below

# A ranked pass, as timed on square, triangular and hexagonal lattices 9 to 13 nodes wide.
_RANKED_WORK_PER_STATE, _RANKED_WORK_PER_LINK = 2, 100_000
_RANKED_SAVING_PER_STATE = (
    0.25  # of waiting: the guess is often too high, and cores share a pass but no search
)
_LEAST_RANKED_GAIN = 1.5  # a judgement: it loads more kernels, and the prices are rough
_RANKED_STATES_PER_BYTE = 0.25  # a state takes 16 bytes, and on grids the guess is up to 4 times too high
# Each open group doubles the matrices, which pay only if they are large. Timed on strips 4 to 9 nodes wide.
_LEAST_RANKED_WIDTH_WITH_GROUPS = 7


def candidate_orders(planner: Planner) -> Iterator[tuple[Ints, bool]]:
    """Yield a tree and a path, then more of both for ever. They depend on nothing but the network."""
    graph, nodes = planner.graph, planner.graph.node_count
    if len(planner.nodes) > MOST_NODES:
        raise InputError(
            f"elimination takes at most {MOST_NODES:,} nodes and groups, not {len(planner.nodes):,}"
        )
    rng = unkeyed_generator()
    effort = _FILL_EFFORT + _FILL_EFFORT_A_LINK * len(planner.links)
    level = np.zeros(nodes, np.int64)
    terminals = planner.by_surroundings[planner.nodes["terminal"][planner.by_surroundings]]
    tied = with_scattered_groups(planner.network) if planner.network.has_groups else None
    for turn in count():
        shuffled = rng.permutation(planner.by_surroundings)
        degree_weight = _DEGREE_WEIGHTS[turn % len(_DEGREE_WEIGHTS)]
        yield min_fill_order(graph, shuffled, degree_weight, effort), True
        remote = breadth_first(graph, breadth_first(graph, shuffled[:1]).order[-1:]).order[-1]
        yield frontier_order(graph, remote, level, 1), False
        if tied:
            by_rank = np.append(shuffled, np.arange(nodes, tied.node_count))
            order = min_fill_order(tied, by_rank, degree_weight, effort)
            yield order[order < nodes], True
            order = frontier_order(tied, remote, np.zeros_like(by_rank), 1)
            yield order[order < nodes], False
        if turn:
            start = rng.choice(terminals) if len(terminals) and turn % 3 == 1 else shuffled[1 % nodes]
            yield frontier_order(graph, start, level, (1, -1)[turn % 2]), False
            yield frontier_order(graph, (remote, start)[turn % 2], np.argsort(shuffled), turn % 4), False


class PlanSearch:
    """The best plans so far: `exact` for a pass that drops nothing, `bounding` for one that does.

    With `ranking`, the best path is priced for a ranked pass too, until the network proves not to suit one.
    """

    def __init__(self, planner: Planner, run: Run, *, ranking: bool = False) -> None:
        self._planner, self._run, self._orders = planner, run, candidate_orders(planner)
        self._ranking, self.work = ranking, 0
        self.path: Plan | None = None
        self.exact = self.bounding = self._next_plan()
        self._first_work = self.work

    @property
    def exact_work(self) -> float:
        return _WORK_PER_STATE * self.exact.exact_work

    @property
    def least_exact_work(self) -> float:
        """Of a pass of either kind."""
        return min(self.exact_work, self._ranked_work(self.path))

    def improve(self, expected_work: float = math.inf) -> None:
        """Try more orders, until the search has cost its share of the work that is expected to follow."""
        limit = max(_MOST_SEARCH_WORK, self._first_work + 1)  # a path gets its turn however large the network
        while self.work < (budget := min(_SEARCH_SHARE * min(expected_work, self._work_to_save), limit)):
            if self.path and budget > _SEARCH_WORK_TO_COMPILE:
                advance.for_steps(math.inf)  # numba is needed anyway, so use whatever kernels are cached
            plan = self._next_plan()
            self.exact = min(self.exact, plan, key=lambda plan: plan.exact_work)
            self.bounding = min(self.bounding, plan, key=lambda plan: plan.bounding_work)
            if not plan.is_tree:
                self.path = min(self.path or plan, plan, key=lambda plan: plan.exact_work)

    def ranked_pass(
        self, memory: int, states_per_byte: float = _RANKED_STATES_PER_BYTE
    ) -> "RankedPass | None":
        """Return a ranked pass if that is the cheaper kind. If not, none is priced any more."""
        path, planner = self.path, self._planner
        if path and self._ranked_work(path) < math.inf and path.largest < states_per_byte * memory:
            from krelnet.engines.elimination.ranked.embedding import without_pockets
            from krelnet.engines.elimination.ranked.layout import lay_out
            from krelnet.engines.elimination.ranked.passes import RankedPass

            path = planner.plan(without_pockets(planner.graph, path.order), False)
            stages = self._ranked_work(path) < math.inf and lay_out(planner, path.order, self._run.check)
            if stages and stages.width >= _LEAST_RANKED_WIDTH_WITH_GROUPS * planner.network.has_groups:
                return RankedPass(stages, memory, self._run.jobs)
        self._ranking = False
        return None

    def _ranked_work(self, path: Plan | None) -> float:
        """Infinite unless it is clearly the cheaper kind."""
        if not (self._ranking and path):
            return math.inf
        work = _RANKED_WORK_PER_STATE * path.exact_work + _RANKED_WORK_PER_LINK * len(self._planner.links)
        return work if _LEAST_RANKED_GAIN * work < self.exact_work else math.inf

    @property
    def _work_to_save(self) -> float:
        if self.path and self._ranked_work(self.path) < math.inf:
            return _RANKED_SAVING_PER_STATE * self.path.exact_work
        return self.exact_work

    def _next_plan(self) -> Plan:
        self._run.check()
        plan = self._planner.plan(*next(self._orders))
        of_a_step = _STEP_WORK + plan.is_tree * (_TREE_STEP_WORK + _FILL_WORK * plan.width)
        self.work += _PLAN_WORK + len(plan.steps) * of_a_step
        return plan
