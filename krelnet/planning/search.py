"""Alternate between the program, which offers a plan and a bound, and the engines, which value the plan."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from krelnet.model.arrays import Flags
from krelnet.model.errors import Interrupted
from krelnet.planning.aims import Aim, Value
from krelnet.planning.cut_terms import CutTerms
from krelnet.planning.fault_terms import FaultTerms
from krelnet.planning.program import Program, Solution
from krelnet.planning.rows import Terms, flags_of
from krelnet.planning.upgrades import Plan, Upgrades
from krelnet.runtime.pool import Pool
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import task_seed

EMPTY: Plan = frozenset()
_AS_GOOD = 1 + 1e-9  # two values within this ratio are a tie; it is far above any rounding
_CLOSED = 1e-6  # a gap that is as good as none
_CHEAPER = 1 - Fraction(1, 10**5)  # a saving that HiGHS's tolerance cannot hide

# Tuning, by judgement. A round's *effort* is the number of links and options; ten times that if it samples.
_PATIENCE = 30_000  # of effort, without the gap narrowing by a twentieth
_LEAST_ROUNDS = 6  # likewise
_FOR_THE_OPTIMUM = 2_000  # of effort once the gap is within epsilon, and as much again for a cheaper twin
_FIRST_NODES, _MOST_NODES = 100, 25_600  # of HiGHS's branch and bound
_FEW_PLANS = 300_000  # of effort, to solve every plan within a budget
_SOLVES_A_ROUND = 20  # of a small network take about as long as one round with many plans barred
_FEW_SOLVES = 5_000  # links, over all the solves that one plan's gains take

_log = logging.getLogger(__name__)


@dataclass
class Goal:
    """The search for one budget."""

    budget: Fraction
    bound: float = 0.0
    is_pac: bool = False  # the bound rests on a sampled value
    is_over: bool = False
    nodes: int = _FIRST_NODES
    marked_gap: float = math.inf
    idle: int = 0  # effort since that mark
    turns: int = 0
    plans: list[Plan] | None = None  # all within the budget, if they are few
    extra: int = 0  # effort since the gap came within epsilon


class Search:
    """Whenever it is stopped, `best` and the goals' bounds are valid as they stand."""

    def __init__(
        self, upgrades: Upgrades, aim: Aim, budgets: Sequence[Fraction], pool: Pool, run: Run
    ) -> None:
        self.upgrades, self.goals, self.rounds = upgrades, list(map(Goal, sorted(budgets))), 0
        self.values: dict[Plan, Value] = {}
        self.gains: dict[Plan, dict[int, float]] = {}
        self.has_estimates = False  # among the gains
        self._aim, self._run, self._program = aim, run, Program(upgrades, pool)
        self._costs: dict[Plan, Fraction] = {}
        self._without_rows: list[Plan] = []
        self._offered_again: set[Plan] = set()
        self._too_dear: list[Plan] = []
        self._terms: Terms = (
            FaultTerms(upgrades, aim.weights, aim.by_frequency)
            if upgrades.devices
            else CutTerms(upgrades, aim.weights, aim.by_frequency, run.epsilon)
        )
        # Nothing is sure to lower a frequency: a node that is out for longer has fewer outages.
        self._may_hurt = np.array([aim.by_frequency or not upgrades.never_hurts(o) for o in upgrades.options])
        self._links = len(upgrades.instance._link_arrays)
        self._effort = self._links + len(upgrades) + 10

    def best(self, goal: Goal) -> Plan:
        """Of two plans that are as good, take the cheaper."""
        scores = {
            plan: _score(value) for plan, value in self.values.items() if self._costs[plan] <= goal.budget
        }
        least = min(scores.values(), default=0.0)
        ties = (plan for plan, score in scores.items() if score <= least * _AS_GOOD)
        return min(ties, key=lambda plan: (self._costs[plan], len(plan)), default=EMPTY)

    def gap(self, goal: Goal) -> float:
        value = _score(self.values[self.best(goal)])
        return (
            0.0 if value <= goal.bound * _AS_GOOD**2 else value / goal.bound - 1 if goal.bound else math.inf
        )

    def run(self, show: Callable[[], None]) -> None:
        """The budgets take turns, and share all that is learnt. `show` is called after each."""
        self._solve(EMPTY, self._run)
        show()
        while goals := [goal for goal in reversed(self.goals) if not goal.is_over]:
            for goal in goals:
                self._take_turn(goal)
                show()
        for goal in self.goals:
            self._look_for_cheaper(goal)
        if self._effort * len(self.goals) > _FEW_SOLVES / 10:  # estimates of gains need the plans' own cuts
            self._add_rows({self.best(goal) for goal in self.goals})

    def _take_turn(self, goal: Goal) -> None:
        if self._is_finished(goal):
            goal.is_over = True
            return
        goal.turns += 1
        if self._has_few_plans(goal):
            self._solve_all(goal)
            return
        barred = self._barred(goal.budget, goal)
        solution = self._offer(goal.budget, barred, goal)
        lowest = min([self._terms.value(solution.bound), *(self.values[p].figure.lower for p in barred)])
        is_pac = any(self.values[plan].guarantee == "pac" for plan in barred)
        self._raise_bound(goal, lowest, is_pac)
        effort, gap = self._effort * (10 if is_pac else 1), self.gap(goal)
        goal.idle += min(effort, _PATIENCE // _LEAST_ROUNDS) + goal.nodes // 10 * solution.is_cut_short
        goal.extra += effort * (gap <= self._run.epsilon)
        if solution.is_cut_short:
            goal.nodes = min(4 * goal.nodes, _MOST_NODES)
        if solution.plan is None:
            goal.is_over = not solution.is_cut_short
        elif gap > _CLOSED:
            self._try(solution.plan, goal.budget)
        if solution.is_out_of_time:
            raise self._run.timeout()
        if (gap := self.gap(goal)) < 0.95 * goal.marked_gap:
            goal.marked_gap, goal.idle = gap, 0
        figures = goal.budget, _score(self.values[self.best(goal)]), goal.bound, len(self._program)
        _log.info("round %d, budget %g: best %.6g, bound %.6g, from %d rows", self.rounds, *figures)

    def _raise_bound(self, goal: Goal, lowest: float, is_pac: bool) -> None:
        for other in self.goals:  # a smaller budget can do no better
            stays_certain = is_pac and not other.is_pac and self.gap(other) <= self._run.epsilon
            if other.budget <= goal.budget and lowest / _AS_GOOD > other.bound and not stays_certain:
                other.bound, other.is_pac = float(lowest / _AS_GOOD), is_pac

    def _has_few_plans(self, goal: Goal) -> bool:
        """Where rows are weak, rounds go on and on. Have they cost as much as solving every plan would?"""
        if goal.turns <= _LEAST_ROUNDS or any(value.guarantee == "pac" for value in self.values.values()):
            return False
        if goal.plans is None:
            goal.plans = self.upgrades.plans_within(goal.budget, _FEW_PLANS // self._effort)
        return 0 < len(goal.plans) <= _SOLVES_A_ROUND * goal.turns

    def _solve_all(self, goal: Goal) -> None:
        values = [self._solve(plan, self._run, needs_rows=False) for plan in goal.plans or ()]
        is_pac = any(value.guarantee == "pac" for value in values)
        self._raise_bound(goal, min(value.figure.lower for value in values), is_pac)
        goal.is_over = True

    def _is_finished(self, goal: Goal) -> bool:
        gap = self.gap(goal)
        is_enough = gap <= self._run.epsilon and goal.extra + 4 * self._effort > _FOR_THE_OPTIMUM
        return gap <= _CLOSED or is_enough or goal.idle >= _PATIENCE or not len(self.upgrades)

    def _barred(self, budget: Fraction, goal: Goal) -> list[Plan]:
        """List the plans that the program need not offer, nor those that are sure to be no better.

        One that was sampled would make the bound uncertain, and is barred only if it blocks the search.
        """
        upper = self.values[self.best(goal)].figure.upper * _AS_GOOD
        return [
            plan
            for plan, value in self.values.items()
            if (self._costs[plan] <= budget or value.figure.lower > upper)
            and (value.guarantee != "pac" or plan in self._offered_again)
        ]

    def _offer(self, budget: Fraction, barred: list[Plan], goal: Goal) -> Solution:
        self._add_rows(set(self._without_rows))
        self.rounds += 1
        count, cost = len(self.upgrades), self.upgrades.cost
        patterns: list[tuple[Flags, Flags]] = [
            (taken & self._may_hurt, ~taken) for taken in (flags_of(plan, count) for plan in barred)
        ]
        patterns += [(flags_of(p, count), flags_of(EMPTY, count)) for p in self._too_dear if cost(p) > budget]
        scale = self._terms.total(_score(self.values[self.best(goal)]) or _score(self.values[EMPTY]))
        # A small program is quick anyway. A large one need not be solved much better than its rows are known.
        is_small = 4 * self._effort <= _FOR_THE_OPTIMUM
        gap = _CLOSED if is_small else max(self._run.epsilon / 4, min(self.gap(goal) / 20, 0.02))
        return self._program.solve(budget, patterns, max(scale, 1e-290), gap, goal.nodes, self._run)

    def _add_rows(self, plans: set[Plan]) -> None:
        for plan in [plan for plan in self._without_rows if plan in plans]:
            self._without_rows.remove(plan)
            value = self.values[plan].figure.value
            neglect = self._terms.total(value) * self._run.epsilon / 20
            self._program.add(plan, self._terms.rows(plan, value, self._run), neglect)

    def _try(self, plan: Plan, budget: Fraction) -> None:
        if self.upgrades.cost(plan) > budget:  # by less than HiGHS's tolerance
            self._too_dear.append(plan)
        elif plan in self.values:
            self._offered_again.add(plan)
        else:
            self._solve(plan, self._run)

    def _solve(self, plan: Plan, run: Run, needs_rows: bool = True) -> Value:
        """The n-th value may miss with chance delta / (n (n + 1)), so all hold together but for delta."""
        if plan not in self.values:
            count = len(self.values) + 1
            seed, delta = task_seed(run.seed, sorted(plan)), run.delta / (count * (count + 1))
            own = replace(run, epsilon=run.epsilon / 4, delta=delta, seed=seed)
            self._costs[plan] = self.upgrades.cost(plan)
            try:
                self.values[plan] = self._aim.value_of(self.upgrades.applied(plan), own)
            except Interrupted as stop:
                self.values[plan] = stop.result
                raise
            self._without_rows += [plan] * needs_rows
            run.check()
        return self.values[plan]

    def _look_for_cheaper(self, goal: Goal) -> None:
        """Once the optimum is known, see if less money reaches it too."""
        if self.gap(goal) > _CLOSED or (goal.plans and all(plan in self.values for plan in goal.plans)):
            return
        for _ in range(_FOR_THE_OPTIMUM // self._effort):
            best = self.best(goal)
            if not (budget := self._costs[best] * _CHEAPER):
                return
            solution = self._offer(budget, self._barred(budget, goal), goal)
            if (
                solution.plan is None
                or self._terms.value(solution.bound) > _score(self.values[best]) * _AS_GOOD
            ):
                return
            self._try(solution.plan, budget)

    def find_gains(self, run: Run) -> None:
        """Find what leaving out each chosen option would lose. One that loses nothing is left out."""
        while plans := [plan for goal in reversed(self.goals) if (plan := self.best(goal)) not in self.gains]:
            plan, after = plans[0], self.values[plans[0]].figure
            is_quick = len(plan) * self._links <= _FEW_SOLVES and after.error <= _CLOSED
            estimate = None if is_quick or not plan else self._terms.estimate(plan, run)
            gains = self.gains[plan] = {}
            for option in sorted(plan, key=lambda option: (-self.upgrades.options[option].cost, option)):
                run.check()
                if estimate and estimate > 0.95 * after.value:
                    gain = (self._terms.estimate(plan - {option}, run) or 0.0) - estimate
                    if gain > 0:
                        gains[option], self.has_estimates = gain, True
                        continue
                without = self._solve(plan - {option}, run)
                if without.converged and self.values[plan].converged:
                    gains[option] = without.figure.value - after.value
                if plan not in map(self.best, self.goals):
                    del self.gains[plan]
                    break


def _score(value: Value) -> float:
    return value.figure.value if value.converged else value.figure.upper
