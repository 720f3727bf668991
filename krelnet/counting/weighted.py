"""Exact values: Ganak counts each part's weighted formula."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from krelnet.counting.counters.pool import Pool
from krelnet.counting.counters.solvers import Clauses, ganak_weight
from krelnet.counting.parts import Part, formula_details, split
from krelnet.counting.tally import Tally
from krelnet.encodings.connectivity import connectivity
from krelnet.encodings.weighted import require_weighted_size
from krelnet.model.errors import import_extra
from krelnet.model.result import Estimate
from krelnet.network.numbered import Network
from krelnet.network.reduce import reduce as reduced
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, short_seed

log = logging.getLogger(__name__)

Weigh = Callable[[Clauses, list[tuple[float, float]]], float]


def estimate(network: Network, run: Run, reduce: bool = True) -> Estimate:
    import_extra("pyganak", "ganak", "--method ganak")
    tally = Tally(replace(run, epsilon=0), network.components.rounding_error)
    tally.focus_on(split(reduced(network, run.check), run) if reduce else [Part.of(network, run)])
    weigh = partial(ganak_weight, seed=short_seed(run.seed, Purpose.COUNTER) // 2)
    with Pool(run) as pool:
        for part, weight in pool.answers(
            weighted_counts([part for part in tally.parts if part.is_open], weigh)
        ):
            part.settle(weight)
            tally.counts += 1
            tally.report()
    return tally.estimate


def weighted_counts(parts: Iterable[Part], weigh: Weigh) -> dict[Part, Callable[[], float]]:
    """Return for each part the call that counts its weighted formula."""
    calls: dict[Part, Callable[[], float]] = {}
    for part in parts:
        require_weighted_size(part.network)
        plain = connectivity(part.network)
        odds = [part.network.components.odds[component] for component in plain.components]
        log.info("counting the weighted formula of %s exactly", part.network)
        calls[part] = partial(weigh, plain.clauses, odds)
        part.details = formula_details("weighted", len(odds), len(plain.clauses))
    return calls
