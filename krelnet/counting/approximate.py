"""K-RelNet: find the components that matter, encode them, and count the formula.

encodings/counting.md proves the guarantee.
"""

import logging
import math
from dataclasses import replace

from krelnet.counting.budget import tuned_budget
from krelnet.counting.counters.counter import Job, run_jobs
from krelnet.counting.counters.program import Program
from krelnet.counting.counters.solvers import require_approxmc
from krelnet.counting.dnf import DnfCounter, OutOfSteps
from krelnet.counting.formulas import (
    Request,
    is_tiny,
    price,
    printed_job,
    tuned_jobs,
)
from krelnet.counting.parts import Part, formula_details, split
from krelnet.counting.tally import Tally
from krelnet.encodings.connectivity import uncertain_components
from krelnet.encodings.focus import NARROW, LikelyCuts, focused, likely_cuts
from krelnet.encodings.series import as_one
from krelnet.model.errors import InputError, WorkerError
from krelnet.model.printing import interval_text
from krelnet.model.result import UNDERFLOW, Estimate
from krelnet.network.numbered import Network
from krelnet.network.reduce import Reduction, independent_parts
from krelnet.network.reduce import reduce as reduced
from krelnet.runtime.run import Run

log = logging.getLogger(__name__)

# Some way past these, ApproxMC's cell size overflows and the sum that gives its number of rounds underflows.
LEAST_EPSILON, LEAST_DELTA = 1e-3, 1e-12

# Tuning. The guarantee holds for any values. All are judgements of what an estimate is worth in time.
_TIGHT = 1.005  # upper / lower, at which a count would add nothing
_CLOSE = 1.1  # upper / lower, at which hashing would add more noise than it takes away bias
_OPEN_SHARE = 0.02  # of u, for the cut tree to leave open; the cuts that it then misses weigh about half that
_FEW_STEPS, _MANY_STEPS = 300_000, 3_000_000  # of exact counts: to improve an answer, and to reach epsilon
_AFFORDABLE_SECONDS = 10  # of hashing, as priced, where it is not needed for the guarantee
_KERNEL_SIZES = 600, 300, 150  # links; the first takes a few seconds at p = 1/2, and time grows with the cube
_MOST_AFFORDABLE_COMPONENTS = 2000  # one bit each would cost more than that, so these need no pricing
_SLIGHT_MOVE = 0.02  # the guard's one model can move Algorithm 1's estimate by half that
_NEARLY_ALL = 0.9  # of the components; a larger kernel saves less time than what it leaves out costs


def estimate(
    network: Network, run: Run, encoding: str | None = None, reduce: bool = True, counter: str | None = None
) -> Estimate:
    """Estimate u. With encoding "gadget" and no reductions, this is Algorithm 1 of Paredes et al.

    Raises:
        InputError: The counter is missing, a formula would be too large, or epsilon or delta is too small.
        WorkerError: The counter crashed, or gave no count that can be true.
    """
    tally = Tally(run, network.components.rounding_error)
    if counter is None:
        _require_approxmc_can_serve(encoding, run)
        return _estimate(network, Request(encoding, None), reduce, tally)
    program = Program.of(counter)
    if encoding is None:
        try:  # exact counters are far quicker with weights, but not every counter takes them
            return _estimate(network, Request("weighted", program), reduce, replace(tally))
        except WorkerError as error:
            run.note(f"trying a formula without weights, as with them {error}")
            tally.counts += 1
    return _estimate(network, Request(encoding, program), reduce, tally)


def _estimate(network: Network, request: Request, reduce: bool, tally: Tally) -> Estimate:
    run = tally.run
    if reduce:
        tally, jobs = _plan_reduced(reduced(network, run.check), request, tally)
    else:
        tally.focus_on([Part.of(network, run)])
        is_printed = request.encoding == "gadget" and tally.parts[0].is_open
        jobs = [printed_job(tally.parts[0], run)] if is_printed else tuned_jobs(tally, request)
    run_jobs(jobs, request.program, tally)
    return _concluded(tally)


def _require_approxmc_can_serve(encoding: str | None, run: Run) -> None:
    require_approxmc()
    if encoding == "weighted":
        raise InputError("ApproxMC takes no weights; name a counter with --counter, or use --method ganak")
    if run.epsilon < LEAST_EPSILON or run.delta < LEAST_DELTA:
        raise InputError(
            f"ApproxMC needs --epsilon of at least {LEAST_EPSILON:g} and --delta of at least "
            f"{LEAST_DELTA:g}; for more accuracy, try --method exact or --method ganak"
        )


def _plan_reduced(reduction: Reduction, request: Request, tally: Tally) -> tuple[Tally, list[Job]]:
    """Do all that needs no worker, and return the counts that are still to be made."""
    run, budget = tally.run, tuned_budget(tally.run.epsilon)
    if all(map(is_tiny, independent_parts(reduction.core))):
        return _plan(reduction, 0.0, request, tally)
    network = as_one(reduction)
    cuts = likely_cuts(network, min(_OPEN_SHARE, budget.truncation / 2), run, tally.bound)
    tally.cuts_formula = formula_details("cuts", len(cuts.components), len(cuts.gains), counts=0)
    if request.is_free:
        if tally.upper < UNDERFLOW or tally.is_within(_TIGHT):
            return tally, []
        _count_cuts(cuts, network, budget.neglect / 4, tally)
        # With most of u in listed cuts, it lay near the lower end on the grids and power networks tried.
        is_listed = cuts.open_mass <= (NARROW - 1) * cuts.lower
        if tally.counts and tally.is_within(NARROW if is_listed else _CLOSE):
            return tally, []
    return _plan_beyond_cuts(reduction, network, cuts, request, tally)


def _plan_beyond_cuts(
    whole: Reduction, network: Network, cuts: LikelyCuts, request: Request, tally: Tally
) -> tuple[Tally, list[Job]]:
    """Choose between a kernel, the whole network and, if epsilon is met and both are too dear, neither."""
    budget, is_met = tuned_budget(tally.run.epsilon), tally.estimate.converged
    neglect = budget.neglect * cuts.lower

    def subject(size: int | None) -> tuple[Reduction, float]:
        """The whole, or the kernel with its surroundings up to a size; and what that leaves out."""
        if size is None:
            return whole, 0.0
        kernel, left_out = focused(network, cuts, neglect, size)
        log.info("a kernel of %s leaves out at most %.3g", kernel, left_out)
        if len(uncertain_components(kernel)) >= _NEARLY_ALL * len(uncertain_components(network)):
            return whole, 0.0
        reduction = reduced(kernel, tally.run.check)
        if not (request.is_free or reduction.core.link_count):  # leave the user's choice something to count
            reduction = reduced(kernel, tally.run.check, merge=False)
        return reduction, left_out

    sizes: list[int | None] = [0]
    if cuts.open_mass + neglect > 2 * budget.truncation * tally.lower:
        # A kernel can serve only because the certain upper bound does, so it should be as large as it can.
        sizes = [None]
        if is_met and not (tally.counts and cuts.have_faded):
            sizes += [size for size in _KERNEL_SIZES if len(cuts.components) < size < network.link_count]
        sizes += [0] * (is_met and not request.is_free)
    for size in sizes if is_met and not request.program else ():  # a program's time cannot be priced
        if plan := _affordable_plan(*subject(size), request, tally):
            return plan
    if is_met and request.is_free:
        return tally, []
    try:
        return _plan(*subject(sizes[-1]), request, tally)
    except InputError as error:
        raise InputError(f"{error}. Its cuts put u in {interval_text(tally.lower, tally.upper, 3)}") from None


def _count_cuts(cuts: LikelyCuts, network: Network, neglect: float, tally: Tally) -> None:
    """Count ever more of the likeliest cuts exactly, while that is cheap. The others are only bounded."""
    counter = DnfCounter(network.components.odds, tally.run.check)
    for size in cuts.prefixes(neglect * cuts.lower):
        terms = cuts.first(size)
        try:
            value, parts = counter.count(terms, _FEW_STEPS if tally.is_centred else _MANY_STEPS)
        except OutOfSteps:
            log.info("an exact count of %d cuts would take too long", size)
            return
        log.info("counted the %d likeliest cuts exactly, in %d parts: %.6g", size, parts, value)
        bits = len({component for term in terms for component in term})
        tally.counts += 1
        tally.cuts_formula = formula_details("cuts", bits, size, tally.cuts_formula["counts"] + 1)
        tally.bound(*cuts.bounds_given(size, value))


def _plan(subject: Reduction, left_out: float, request: Request, tally: Tally) -> tuple[Tally, list[Job]]:
    """Plan on a copy of the tally, which is dropped if the plan is."""
    tally = replace(tally)
    tally.focus_on(split(subject, tally.run), left_out)
    return tally, tuned_jobs(tally, request)


def _affordable_plan(
    subject: Reduction, left_out: float, request: Request, tally: Tally
) -> tuple[Tally, list[Job]] | None:
    if len(uncertain_components(subject.core)) > _MOST_AFFORDABLE_COMPONENTS:
        return None
    try:
        tally, jobs = _plan(subject, left_out, request, tally)
    except InputError:  # too large
        return None
    seconds = sum(map(price, jobs))
    log.info(
        "hashing %s would take about %.2g s; %g s is affordable", subject.core, seconds, _AFFORDABLE_SECONDS
    )
    return (tally, jobs) if seconds <= _AFFORDABLE_SECONDS else None


def _concluded(tally: Tally) -> Estimate:
    result, note = tally.estimate, tally.run.note
    if not tally.counts and result.converged:
        settled = "the exact reductions and bounds" if result.guarantee == "exact" else "certain bounds"
        note(f"nothing was counted: {settled} alone settled the answer")
    if not math.isclose(result.unreliability, tally.interval[1], rel_tol=_SLIGHT_MOVE):
        note("the estimate is not the count: it was moved, to be within epsilon of the whole interval")
    elif result.converged and min(tally.left_out, result.upper - result.lower) > (_CLOSE - 1) * result.lower:
        note("the estimate rests on the likeliest cuts alone, so u is more likely above it than below")
    return result
