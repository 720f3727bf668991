"""`--method exact`: one pass that drops nothing."""

import logging

from krelnet.engines.bounding.interval import CoreBounds
from krelnet.engines.bounding.passes import BoundingPass
from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.plans.plan_search import PlanSearch
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.model.errors import LimitReached
from krelnet.model.result import Estimate
from krelnet.network.numbered import Network
from krelnet.network.reduce import Reduction, reduce
from krelnet.runtime.memory import OutOfMemory, memory_budget
from krelnet.runtime.run import Run

log = logging.getLogger(__name__)

# Judgements, between refusing what could be done and keeping the user waiting. The plan's guess can be
# far too high, so even a hopeless plan gets a fifth of a second.
_TRIAL_WORK = 200_000_000
_HOPELESS_STATES_PER_BYTE = 10  # a state takes 16 bytes or more, so the guess may be 160 times too high
_DOUBTFUL_STATES_PER_BYTE = 1 / 20  # ranked, a state takes 16 bytes
_HOPELESS_PAIRS = 2e11  # several hours


def estimate(network: Network, run: Run, memory_limit: float | None = None) -> Estimate:
    bounds = CoreBounds(reduce(network, run.check), run)
    if not bounds.reduction.core.link_count:
        return reduced_value(bounds.reduction)
    search, memory = (
        PlanSearch(Planner(bounds.reduction.core), run, ranking=True),
        memory_budget(memory_limit),
    )
    search.improve()
    try:
        return exact_value(
            bounds.reduction, _ranked(search, bounds, memory) or _hashed(search, bounds, memory)
        )
    except OutOfMemory as limit:
        raise LimitReached(f"{limit}: {_advice(search)}", limit.reason) from None


def _advice(search: PlanSearch) -> str:
    width = search.exact.width
    return f"the network is too wide for exact, with {width} nodes on a frontier; use --method bounds"


def _ranked(search: PlanSearch, bounds: CoreBounds, memory: int) -> BoundingPass | None:
    whole = search.ranked_pass(memory, _HOPELESS_STATES_PER_BYTE)
    if whole and search.path:
        width, work = whole.details["width"], search.least_exact_work
        log.info("took a planar frontier of width %d, with states by rank, priced at %.2g", width, work)
        is_doubtful = search.path.largest > _DOUBTFUL_STATES_PER_BYTE * memory
        try:
            while not whole.run(bounds.run, whole.work + _TRIAL_WORK):
                bounds.add(whole)
                if is_doubtful:
                    whole.require_room(bounds.run)
                    is_doubtful = False
        except OutOfMemory:
            if not (search.exact.is_tree or bounds.reduction.core.has_groups):
                raise  # hashed, the same states would take more
            return None
    return whole


def _hashed(search: PlanSearch, bounds: CoreBounds, memory: int) -> Pass:
    search.improve()  # more is at stake than for a ranked pass
    whole = Pass(search.exact, 0.0, memory)
    shape = "tree" if whole.plan.is_tree else "path"
    log.info(
        "took a %s decomposition of width %d, priced at %.2g", shape, whole.plan.width, search.exact_work
    )
    too_large = whole.plan.largest > _HOPELESS_STATES_PER_BYTE * memory
    while not whole.run(bounds.run, whole.work + _TRIAL_WORK):
        bounds.add(whole)
        if too_large or whole.pairs_left > _HOPELESS_PAIRS:
            raise LimitReached(_advice(search))
    return whole


def reduced_value(reduction: Reduction) -> Estimate:
    """Return u where the reductions have left no core."""
    return Estimate.exact(*reduction.required_odds, rounding_error=reduction.core.components.rounding_error)


def exact_value(reduction: Reduction, whole: BoundingPass) -> Estimate:
    """Return u from a finished pass that dropped nothing."""
    return Estimate.exact(
        reduction.unreliability(whole.failed),
        reduction.required_odds[1] * whole.succeeded,
        rounding_error=whole.rounding_error + reduction.core.components.rounding_error,
        reduced_links=reduction.core.link_count,
        **whole.details,
    )
