"""Algorithm 1 of Paredes et al., as printed: one gadget formula, one count, and count / 2^M."""

import math
from dataclasses import replace

from krelnet.counting.budget import Tolerance
from krelnet.counting.counters.counter import Job, run_jobs
from krelnet.counting.counters.program import Program
from krelnet.counting.counters.solvers import SMALL_COUNT, require_approxmc
from krelnet.counting.findings import Findings
from krelnet.counting.formulas import MOST_BITS, MOST_CLAUSES
from krelnet.counting.parts import Part
from krelnet.encodings.cnf import Cnf, require_size
from krelnet.encodings.gadget import gadget_formula, plan_gadget
from krelnet.model.result import Estimate, meets_tolerance
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run

_ROUNDING_SHARE = 1 / 8  # of ln(1 + epsilon), for probabilities that are not dyadic; a judgement


def estimate(network: Network, run: Run, counter: str | None = None) -> Estimate:
    """Except with probability delta, the estimate is within a factor 1 + epsilon of u, either way.

    Raises:
        InputError: The counter is missing, the formula would be too large, or epsilon or delta is too small.
        WorkerError: The counter crashed, or gave no count that can be true.
    """
    program = None if counter is None else Program.of(counter)
    if not program:
        require_approxmc(run.epsilon, run.delta)
    findings, part = Findings(run, network.components.rounding_error), Part.of(network, run)
    findings.focus_on([part])
    if not part.is_open:
        return findings.estimate
    plan = plan_gadget(network, part.min_cuts, _ROUNDING_SHARE * math.log1p(run.epsilon), keep_dyadic=True)
    require_size("gadget", plan.bits, MOST_BITS, "counted variables")
    cnf = gadget_formula(plan, rooted=False, most_clauses=MOST_CLAUSES)
    epsilon = _counter_epsilon(run.epsilon, cnf, math.inf if program else _fewest_models(cnf, part))
    run_jobs([Job(part, cnf, Tolerance(epsilon, run.delta))], program, findings)
    found = findings.estimate
    assert part.counted
    if found.guarantee == "exact":
        return found
    lower, point, upper = part.counted
    if part.is_random and not program:
        lower, upper = point / (1 + run.epsilon), min(point * (1 + run.epsilon), 1.0)
    margin = 1 + findings.rounding_error + 2.0**-50
    lower, upper = min(lower / margin, point), min(max(upper * margin, point), 1.0)
    converged = meets_tolerance(lower, upper, run.epsilon)
    return replace(found, unreliability=point, lower=lower, upper=upper, converged=converged)


def _fewest_models(cnf: Cnf, part: Part) -> float:
    """Bound the count from below, given that it is too large to be listed. The cap only avoids overflow."""
    return max(SMALL_COUNT, part.lower / cnf.stretch * 2.0 ** min(cnf.counted, 1000))


def _counter_epsilon(epsilon: float, cnf: Cnf, models: float) -> float:
    """Give the counter what is left after rounding, and after the guard's one model among so many."""
    rounding = max(cnf.shrink, cnf.stretch)
    left = epsilon if rounding == 1 else (1 + epsilon) / rounding - 1
    return left / (1 + (1 + left) / models)
