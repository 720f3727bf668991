"""Price every route that applies, take a step on the cheapest, and price them again.

`--method auto` has all the routes, `bounds` those that are certain, and `cuts` the one.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

from krelnet.engines.elimination.exact import reduced_value
from krelnet.model.errors import LimitReached
from krelnet.model.result import Estimate
from krelnet.network.numbered import Network
from krelnet.runtime.memory import memory_budget
from krelnet.runtime.run import Run
from krelnet.solving.routes.crude import Crude
from krelnet.solving.routes.cuts import Cuts
from krelnet.solving.routes.dense import Dense
from krelnet.solving.routes.elimination import Elimination
from krelnet.solving.routes.factoring import Factoring
from krelnet.solving.routes.route import Problem, Route
from krelnet.solving.routes.two_way import reduce_towards_two_way

log = logging.getLogger(__name__)

# The cheaper a route is to price, the earlier it stands.
ROUTES: Sequence[type[Route]] = (Cuts, Elimination, Factoring, Crude, Dense)
CERTAIN_ROUTES: Sequence[type[Route]] = (Cuts, Elimination, Factoring)


def estimate(network: Network, run: Run, memory_limit: float | None = None) -> Estimate:
    return answer(Problem(reduce_towards_two_way(network, run), run, memory_budget(memory_limit)), ROUTES)


def by_bounds(network: Network, run: Run, memory_limit: float | None = None) -> Estimate:
    reduction = reduce_towards_two_way(network, run)
    problem = Problem(reduction, _unnamed(run), memory_budget(memory_limit), certain=True)
    return replace(answer(problem, CERTAIN_ROUTES), route=None)


def by_cuts(network: Network, run: Run) -> Estimate:
    problem = Problem(reduce_towards_two_way(network, run), _unnamed(run), memory=0)
    return replace(answer(problem, [Cuts]), route=None)


def _unnamed(run: Run) -> Run:
    """Only `auto` names its route in the result."""
    return replace(run, report=lambda so_far: run.report(replace(so_far, route=None)))


def answer(problem: Problem, kinds: Sequence[type[Route]]) -> Estimate:
    """Where the reductions leave no link, u is known: as a value, or as an interval if `problem.certain`."""
    if not problem.core.link_count and not problem.certain:
        return replace(reduced_value(problem.bounds.reduction), route="exact")
    problem.run.report(problem.so_far)
    routes = [route for kind in kinds if (route := kind(problem)).applies()]
    found = None if problem.core.link_count else problem.progress()
    while not found:
        prices: dict[Route, float] = {}
        for route in routes:
            prices[route] = route.price(min(prices.values(), default=math.inf))
        cheapest = min(prices, key=prices.__getitem__)
        if prices[cheapest] == math.inf:
            raise problem.limit or LimitReached(
                "no route can tighten the interval; ask for a larger --epsilon"
            )
        listed = ", ".join(f"{route.name} {price:.2g}" for route, price in prices.items())
        log.info("prices: %s; took %s, the cheapest", listed, cheapest.name)
        found = cheapest.run()
    return found
