"""K-RelNet: reduce, keep the kernel of the likely cuts, encode it, and count the formula with ApproxMC.

Certain bounds cover what the kernel leaves out. If they alone meet epsilon, `affordable` chooses the count,
and otherwise `pac` does. encodings/counting.md proves the guarantee.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from krelnet.counting import plain
from krelnet.counting.affordable import NOTABLE_SHARE, KernelCounts, largest_affordable, whole_if_quick
from krelnet.counting.budget import error_budget
from krelnet.counting.counters.counter import run_jobs
from krelnet.counting.counters.program import Program
from krelnet.counting.counters.solvers import require_approxmc
from krelnet.counting.findings import Findings, held_within
from krelnet.counting.formulas import CountOptions
from krelnet.counting.pac import Counts, plan_kernel_or_whole, plan_parts
from krelnet.counting.parts import Part, split
from krelnet.counting.weighted import enumerate_small_parts, is_enumerable
from krelnet.encodings.focus import focused, likely_cuts
from krelnet.encodings.series import as_one_network
from krelnet.engines.cuts.dnf import DnfCounter, bounds_from_counts
from krelnet.engines.cuts.likely_cuts import LikelyCuts
from krelnet.model.errors import InputError, LimitReached, WorkerError
from krelnet.model.result import UNDERFLOW, Estimate
from krelnet.network.numbered import Network
from krelnet.network.reduce import Reduction, independent_parts
from krelnet.network.reduce import reduce as reduced
from krelnet.runtime.run import Run

# Tuning. The guarantee holds for any values. All are judgements of what an estimate is worth in time.
_OPEN_SHARE = (
    0.03  # of u, for the cut tree to leave open; the cuts that it then misses weigh under a third of that
)
_LOOSE_EPSILON = 0.5  # from here on, bounds within a factor of two will do beside a count of the whole
_FEW_STEPS, _MANY_STEPS = (
    300_000,
    3_000_000,
)  # of the exact bounds: to free the estimate, and to reach epsilon
_NEARBY_LINKS = 150  # few enough for one more pass of the cut tree to go unnoticed


def estimate(
    network: Network, run: Run, encoding: str | None = None, reduce: bool = True, counter: str | None = None
) -> Estimate:
    """Estimate u. With encoding "gadget" and no reductions, this is Algorithm 1 of Paredes et al.

    Raises:
        InputError: The counter is missing, a formula would be too large, or epsilon or delta is too small.
        WorkerError: The counter crashed, or gave no count that can be true.
    """
    if encoding == "gadget" and not reduce:
        return plain.estimate(network, run, counter)
    findings = Findings(run, network.components.rounding_error)
    if counter is None:
        require_approxmc(run.epsilon, run.delta)
        if encoding == "weighted":
            raise InputError(
                "ApproxMC takes no weights; name a counter with --counter, or use --method ganak"
            )
        return _estimate(network, CountOptions(encoding), reduce, findings)
    program = Program.of(counter)
    if encoding is None:
        try:  # exact counters are far quicker with weights, but not every counter takes them
            return _estimate(network, CountOptions("weighted", program), reduce, replace(findings))
        except WorkerError as error:
            run.note(f"trying a formula without weights, as with them {error}")
            findings.counts += 1
    return _estimate(network, CountOptions(encoding, program), reduce, findings)


def _estimate(network: Network, options: CountOptions, reduce: bool, findings: Findings) -> Estimate:
    run = findings.run
    if not reduce:
        return _explained(_without_reductions(network, options, findings), run)
    whole = reduced(network, run.check)
    if options.is_automatic and not whole.core.link_count and is_enumerable(network):
        findings.focus_on(split(whole, run))
        if (unmerged := reduced(network, run.check, merge=False)).core.link_count:  # this much can be counted
            return _explained(_with_count(findings, lambda: KernelCounts.of(split(unmerged, run), run)), run)
    if not whole.core.link_count:
        findings.focus_on(split(whole, run))
        run.note("nothing was counted: the exact reductions left nothing to count")
        return findings.estimate
    found = _automatic(whole, findings) if options.is_automatic else _as_named(whole, options, findings)
    return _explained(found, run)


def _without_reductions(network: Network, options: CountOptions, findings: Findings) -> Estimate:
    findings.focus_on([Part.of(network, findings.run)])
    if not (options.is_automatic and is_enumerable(network)):
        return _counted(plan_parts(findings, options), options)
    enumerate_small_parts(findings)
    return _with_count(findings, lambda: KernelCounts.of([Part.of(network, findings.run)], findings.run))


def _as_named(whole: Reduction, options: CountOptions, findings: Findings) -> Estimate:
    """Whoever names a formula or a counter gets the interval of its counts, within the certain bounds."""
    if _has_only_small_parts(whole):
        findings.focus_on(split(whole, findings.run))
        return _counted(plan_parts(findings, options), options)
    network = as_one_network(whole)
    cuts = _listed_cuts(network, findings)
    return _counted(plan_kernel_or_whole(whole, network, cuts, options, findings), options, cuts)


def _automatic(whole: Reduction, findings: Findings) -> Estimate:
    run = findings.run
    if _has_only_small_parts(whole):
        findings.focus_on(split(whole, run))
        enumerate_small_parts(findings)
        return _with_count(findings, lambda: _kernel_of_solved(whole, findings))
    network, quick = as_one_network(whole), whole_if_quick(whole, run)
    if quick:
        lower, _, upper = quick.findings.interval  # from minimum cuts
        findings.bound(lower, upper)
    cuts = _listed_cuts(network, findings, is_loose=bool(quick) and run.epsilon >= _LOOSE_EPSILON)
    if findings.upper < UNDERFLOW:
        return findings.estimate
    _narrow_by_overlaps(cuts, network, findings)
    _raise_lower_bound(cuts, network, findings)
    if not findings.estimate.converged:
        counts = plan_kernel_or_whole(whole, network, cuts, CountOptions(), findings)
        if counts.jobs or not counts.findings.estimate.converged:
            return _counted(counts, CountOptions(), cuts)
        findings = counts.findings  # the kernel's parts were small enough to be solved
    return _with_count(
        findings, lambda: quick or largest_affordable(network, cuts, findings.upper, run), cuts
    )


def _has_only_small_parts(whole: Reduction) -> bool:
    return all(map(is_enumerable, independent_parts(whole.core)))


def _listed_cuts(network: Network, findings: Findings, *, is_loose: bool = False) -> LikelyCuts:
    share = 1.0 if is_loose else min(_OPEN_SHARE, error_budget(findings.run.epsilon).truncation / 2)
    return likely_cuts(network, share, findings.run, findings.bound)


def _kernel_of_solved(whole: Reduction, findings: Findings) -> KernelCounts:
    run, network = findings.run, as_one_network(whole)
    return whole_if_quick(whole, run) or largest_affordable(
        network, likely_cuts(network, _OPEN_SHARE, run), findings.estimate.upper, run
    )


def _narrow_by_overlaps(cuts: LikelyCuts, network: Network, findings: Findings) -> None:
    """At a small epsilon, what keeps the bounds apart is often that several listed cuts can fail together."""
    if findings.is_within_epsilon:
        return
    run = findings.run
    neglect = error_budget(run.epsilon).neglect / 4 * cuts.lower
    steps = _FEW_STEPS if findings.estimate.converged else _MANY_STEPS
    for bounds in bounds_from_counts(cuts, DnfCounter(network.components.odds, run.check), neglect, steps):
        findings.bound(*bounds)
        if findings.is_within_epsilon:
            return


def _raise_lower_bound(cuts: LikelyCuts, network: Network, findings: Findings) -> None:
    """An estimate may exceed the lower bound only by epsilon, so a poor bound would pull a good count down.

    Where failures are common, the cut tree finds more cuts in a small kernel than in a large network.
    """
    run, cut_count = findings.run, len(cuts.harris_terms)
    is_loose = findings.upper > findings.lower * (1 + run.epsilon)
    if is_loose and 0 < len(cuts.components) < _NEARBY_LINKS < network.link_count:
        kernel = focused(network, cuts, cut_count, _NEARBY_LINKS).network
        findings.bound(likely_cuts(kernel, math.inf, run).lower, 1.0)


def _counted(counts: Counts, options: CountOptions, cuts: LikelyCuts | None = None) -> Estimate:
    run_jobs(counts.jobs, options.program, counts.findings)
    found = counts.findings.estimate
    _note_unlisted(found, counts.findings, cuts)
    return found


def _with_count(
    findings: Findings, plan: Callable[[], KernelCounts], cuts: LikelyCuts | None = None
) -> Estimate:
    """The findings meet epsilon for certain. A count gives the estimate within them, if they leave room."""
    proved, run = findings.estimate, findings.run
    if proved.upper < UNDERFLOW:
        return proved
    try:
        counted = plan().make()
    except LimitReached as limit:
        run.note(limit.note)
        return proved
    found = replace(proved, details=counted.details)
    if found.guarantee == "exact" or not counted.is_counted:
        return found
    _note_unlisted(found, counted, cuts)
    point = held_within(found.details["count_estimate"], found.lower, found.upper, run.epsilon)
    return replace(found, unreliability=point)


def _note_unlisted(found: Estimate, counted: Findings, cuts: LikelyCuts | None) -> None:
    unlisted = min(cuts.open_mass, counted.left_out, found.upper - found.lower) if cuts else 0.0
    if found.converged and unlisted > NOTABLE_SHARE * found.lower:
        counted.run.note(
            "the count rests on the likeliest cuts alone, so u is more likely above it than below"
        )


def _explained(found: Estimate, run: Run) -> Estimate:
    """Say so whenever the estimate is not the counter's."""
    count_estimate = found.details["count_estimate"]
    if count_estimate is None and found.converged:
        run.note("nothing was counted: the answer rests on exact steps and certain bounds alone")
    if count_estimate is not None and not math.isclose(found.unreliability, count_estimate, rel_tol=1e-9):
        run.note(f"the estimate is not the count: {_why_moved(found)}")
    return found


def _why_moved(found: Estimate) -> str:
    if found.guarantee == "exact":
        return "the reductions and python-sat's list of the failing states give u exactly"
    if found.unreliability in (found.lower, found.upper):
        return (
            f"it was moved to the certain {'lower' if found.unreliability == found.lower else 'upper'} bound"
        )
    return "it was moved, to be within the certain bounds and within epsilon of the whole interval"
