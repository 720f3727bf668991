"""How u depends on each component, with certain bounds: from elimination, the cut tree or both.

The routes of `--method bounds` race as usual, but on passes that also bound every component.
"""

from dataclasses import dataclass, replace

import numpy as np

from krelnet.engines.bounding.interval import CoreBounds
from krelnet.engines.bounding.passes import BoundingPass
from krelnet.engines.cuts.importance import birnbaum_bounds
from krelnet.engines.cuts.schedule import CutSchedule
from krelnet.engines.cuts.tree import CutPass
from krelnet.engines.elimination.importance import LEAST_CHANCE, conditional_bounds, relative_error
from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.schedule import EliminationSchedule
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import LimitReached, Stop
from krelnet.model.result import UNDERFLOW, Estimate
from krelnet.network.components import FIRST_LINK, PERFECT
from krelnet.network.numbered import Network
from krelnet.network.reduce import reduce
from krelnet.runtime.memory import memory_budget
from krelnet.runtime.run import Run
from krelnet.solving.choice import answer
from krelnet.solving.routes.cuts import Cuts
from krelnet.solving.routes.elimination import Elimination
from krelnet.solving.routes.route import FREE_WORK, Problem

_BIRNBAUM, _IF_FAILED, _IF_WORKING = range(3)
_HEAD_START = 2e10  # a judgement: a few seconds of passes, before those links' rows are left empty


@dataclass(frozen=True)
class Sensitivities:
    """Each is a pair (lower, upper); the arrays are indexed by component number.

    Of a node that cannot fail, nothing more is known than that its failure would not help.
    A component's bounds may be off by what underflow loses, which is under 1e-300.
    """

    exact: bool  # then the ends differ by floating-point error only
    converged: bool
    unreliability: tuple[float, float]
    birnbaum: tuple[Floats, Floats]
    if_failed: tuple[Floats, Floats]
    if_working: tuple[Floats, Floats]
    stop: Stop | None = None


class _Measures(Problem):
    """`of_core[component, measure, end]` bounds the measures of the core's own u."""

    def __init__(self, network: Network, run: Run, memory: int) -> None:
        super().__init__(reduce(network, run.check, structural=True), run, memory, certain=True)
        self.exact_work = FREE_WORK
        core = self.core
        self.of_core = np.zeros((len(core.components), 3, 2))
        self.of_core[:, _IF_FAILED:, 1] = 1.0
        in_core = np.concatenate([core.link_component, core.node_component, core.shared.group])
        self.of_core[in_core, _BIRNBAUM, 1] = 1.0
        self.survival: tuple[float, float] | None = None if core.link_count else (1.0, 1.0)  # if exact
        self.doubt, self.has_pass = 0.0, not core.link_count

    def narrow(self, components: Ints, measures: Floats) -> None:
        known = self.of_core[components, : measures.shape[1]]
        lower, upper = (
            np.maximum(known[..., 0], measures[..., 0]),
            np.minimum(known[..., 1], measures[..., 1]),
        )
        self.of_core[components, : measures.shape[1]] = np.stack([lower, upper], -1)
        self.has_pass = True

    def consistent(self) -> Floats:
        """Use that u = W + p B = F - q B. For a component outside the core, B = 0."""
        (fail, up), u = self.core.components.odds_of(np.arange(len(self.of_core))), self.bounds
        slack = self.core.components.rounding_error + 2.0**-50
        b, f, w = (self.of_core[:, measure].T for measure in range(3))
        margin = np.where(b[1] > 0, slack * (u.upper + fail * b[1]), 0.0)
        f[0] = np.maximum(f[0], (u.lower + up * b[0]) * (1 - slack * (b[1] > 0)))
        f[1] = np.minimum(f[1], (u.upper + up * b[1]) * (1 + slack * (b[1] > 0)))
        w[0] = np.maximum(w[0], u.lower - fail * b[1] - margin)
        w[1] = np.minimum(w[1], np.minimum(u.upper - fail * b[0] + margin, u.upper))
        return self.of_core.clip(0, 1)


class _TapedElimination(Elimination):
    problem: _Measures

    def _set_up(self, exact_work: float) -> EliminationSchedule:
        problem, self._planner = self.problem, Planner(self.problem.core)
        raised = self._planner.keep_uncertain(LEAST_CHANCE, problem.core.link_component != PERFECT)
        problem.doubt = LEAST_CHANCE * raised
        return EliminationSchedule(
            self._planner, problem.run, problem.memory, taping=True, exact_work=exact_work
        )

    def _take(self, done: BoundingPass) -> Estimate | None:
        assert isinstance(done, Pass)
        problem = self.problem
        problem.bounds.add(done, problem.doubt)
        problem.narrow(*conditional_bounds(problem.core, self._planner, done, problem.doubt))
        if done.dropped > 0:
            return None
        slack = relative_error(problem.core, done)
        problem.survival = (
            done.succeeded * (1 - slack) - problem.doubt,
            done.succeeded * (1 + slack) + problem.doubt,
        )
        return problem.so_far


class _SharedCuts(Cuts):
    problem: _Measures

    def price(self, to_beat: float) -> float:
        """The tree says nothing of a link that never fails, so then elimination has a head start."""
        core = self.problem.core
        never_fails = (core.link_fail == 0) & (core.link_component != PERFECT)
        return super().price(to_beat) + _HEAD_START * (never_fails.any() and not core.one_way.any())

    @property
    def _may_give_up(self) -> bool:
        return super()._may_give_up or (
            bool(self.problem.core.one_way.any()) and self.problem.spent > FREE_WORK * 10
        )

    def _set_up(self) -> CutSchedule:
        return CutSchedule(self.problem.core, self.problem.run, with_shares=True)

    def _take(self, done: CutPass) -> None:
        problem = self.problem
        ends = birnbaum_bounds(done, problem.core.components.rounding_error, problem.run)
        problem.narrow(done.network.component, np.stack(ends, 1)[:, None])
        super()._take(done)


def sensitivities(network: Network, run: Run, memory_limit: float | None = None) -> Sensitivities:
    """At a limit, return what the passes so far proved, with a note."""
    problem = _Measures(network, run, memory_budget(memory_limit))
    stop = None
    try:
        if problem.core.link_count:
            answer(problem, [_SharedCuts, _TapedElimination])
    except LimitReached as limit:
        if not problem.has_pass:
            raise
        stop = limit.reason
        run.note(limit.note)
    bounds = problem.bounds
    least, most = problem.survival or (1 - bounds.upper, 1 - bounds.lower)
    exact = problem.survival is not None and _is_resolved(network, bounds, problem.doubt)
    return replace(_trace_back(bounds, problem.consistent(), least, most, exact=exact), stop=stop)


def _is_resolved(network: Network, bounds: CoreBounds, doubt: float) -> bool:
    """Is u so far above underflow, and above the doubt, that neither shows in its digits?"""
    least = max(UNDERFLOW, doubt * 2.0**53)
    if bounds.estimate.lower > least or network.never_fails:
        return True
    bounds.run.note(f"u is below {2 * least:.1g}, too small here for exact importances")
    return False


def _trace_back(
    bounds: CoreBounds, of_core: Floats, least: float, most: float, *, exact: bool
) -> Sensitivities:
    """Carry the measures back through the reductions. The core survives with chance in [least, most]."""
    reduction, components = bounds.reduction, bounds.reduction.core.components
    fail, up = reduction.required_odds
    measures = up * of_core + np.array([[0.0], [fail], [fail]])
    if reduction.required >= FIRST_LINK:
        measures[reduction.required] = (least, most), (1.0, 1.0), (bounds.lower, bounds.upper)
    rows = measures.tolist()
    for composite in range(len(rows) - 1, components.first_composite - 1, -1):
        in_series, a, b = components.composites[composite - components.first_composite]
        slope, failed, working = rows[composite]
        for member, sibling in (a, b), (b, a):
            fail, up = components.odds[sibling]
            left_to_sibling = [fail * failed[end] + up * working[end] for end in (0, 1)]
            decisive = [(up if in_series else fail) * end for end in slope]
            rows[member] = (
                [decisive, failed, left_to_sibling] if in_series else [decisive, left_to_sibling, working]
            )
    slack = 2 * components.rounding_error
    given = (np.array(rows[: components.first_composite]) * [1 - slack, 1 + slack]).clip(0, 1)
    whole = bounds.estimate
    birnbaum, if_failed, if_working = ((given[:, measure, 0], given[:, measure, 1]) for measure in range(3))
    return Sensitivities(
        exact, exact or whole.converged, (whole.lower, whole.upper), birnbaum, if_failed, if_working
    )
