"""Exact values from the weighted formula: Ganak counts any part's, and python-sat lists a small one's."""

import logging
from dataclasses import replace
from functools import partial

from krelnet.counting.counters.solvers import enumerated_weight, ganak_weight
from krelnet.counting.findings import Findings
from krelnet.counting.parts import Part, formula_details, split
from krelnet.encodings.connectivity import Connectivity, connectivity, uncertain_components
from krelnet.encodings.weighted import require_weighted_size
from krelnet.model.errors import import_extra
from krelnet.model.result import Estimate
from krelnet.network.numbered import Network
from krelnet.network.reduce import reduce as reduced
from krelnet.runtime.pool import Pool
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, short_seed

log = logging.getLogger(__name__)

_FEW_COMPONENTS = 8  # a judgement: up to 256 models are listed sooner than a worker starts


def estimate(network: Network, run: Run, reduce: bool = True) -> Estimate:
    import_extra("pyganak", "ganak", "--method ganak")
    findings = Findings(replace(run, epsilon=0), network.components.rounding_error)
    findings.focus_on(split(reduced(network, run.check), run) if reduce else [Part.of(network, run)])
    weigh = partial(ganak_weight, seed=short_seed(run.seed, Purpose.COUNTER) // 2)
    with Pool(run) as pool:
        open_parts = [part for part in findings.parts if part.is_open]
        formulas = {part: _connectivity(part) for part in open_parts}
        calls = {part: partial(weigh, plain.clauses, _odds(part, plain)) for part, plain in formulas.items()}
        log.info("Ganak counts the weighted formulas of %d parts", len(calls))
        for part, weight in pool.answers(calls):
            part.settle(weight)
            plain = formulas[part]
            part.details = formula_details("Ganak", "weighted", len(plain.components), len(plain.clauses))
            findings.counts += 1
            findings.report()
    return findings.estimate


def is_enumerable(network: Network) -> bool:
    return len(uncertain_components(network)) <= _FEW_COMPONENTS


def enumerate_small_parts(findings: Findings) -> None:
    """Settle each part of a few components: python-sat lists its failing states, and their weights add up."""
    for part in findings.parts:
        if part.is_open and is_enumerable(part.network):
            findings.run.check()
            log.info("python-sat lists the failing states of %s", part.network)
            plain = _connectivity(part)
            part.settle(enumerated_weight(plain.clauses, _odds(part, plain)))
    findings.report()


def _connectivity(part: Part) -> Connectivity:
    require_weighted_size(part.network)
    return connectivity(part.network)


def _odds(part: Part, plain: Connectivity) -> list[tuple[float, float]]:
    return [part.network.components.odds[component] for component in plain.components]
