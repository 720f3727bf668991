"""Plan counts that carry the guarantee: whatever they leave out or round is charged to epsilon.

encodings/counting.md has the proof.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

from krelnet.counting.budget import Tolerance, counter_tolerance, error_budget
from krelnet.counting.counters.counter import Job
from krelnet.counting.findings import Findings
from krelnet.counting.formulas import CountOptions, join_scarce, plan_formula
from krelnet.counting.parts import Part, any_fails, split
from krelnet.counting.prices import effort
from krelnet.counting.weighted import enumerate_small_parts
from krelnet.encodings.cnf import Cnf
from krelnet.encodings.connectivity import uncertain_components
from krelnet.encodings.focus import focused
from krelnet.encodings.weighted import in_decimals, weighted_formula
from krelnet.engines.cuts.likely_cuts import LikelyCuts
from krelnet.model.errors import InputError
from krelnet.model.printing import interval_text
from krelnet.model.result import UNDERFLOW
from krelnet.network.numbered import Network
from krelnet.network.reduce import Reduction, reduce

log = logging.getLogger(__name__)

# Tuning. The guarantee holds for any values. All are judgements of what an estimate is worth in time.
NEARLY_ALL = 0.9  # of the components; a larger kernel saves less time than what it leaves out costs
_FINE_COUNT, _CHEAP_SECONDS = 0.2, 2  # that epsilon lists three times the models, and nearly halves the noise
_AFFORDABLE_SECONDS = 10  # for a larger kernel than the guarantee needs
_KERNEL_SIZES = 600, 300, 150  # links; the first takes a few seconds at p = 1/2
_MOST_AFFORDABLE_COMPONENTS = 2000  # one bit each would cost more than that, so these need no pricing


class Counts(NamedTuple):
    """Counts that are still to be made, and the findings that they will narrow."""

    findings: Findings
    jobs: list[Job]
    seconds: float


class _Subject(NamedTuple):
    """What is counted. `left_out` and `rest` are those of a Kernel."""

    reduction: Reduction
    left_out: float = 0.0
    rest: float = 0.0


def plan_kernel_or_whole(
    whole: Reduction, network: Network, cuts: LikelyCuts, options: CountOptions, findings: Findings
) -> Counts:
    """Take a kernel where what it leaves out fits into epsilon. `network` is `whole` as one network."""
    run, is_met = findings.run, findings.estimate.converged
    budget = error_budget(run.epsilon)
    neglect = budget.neglect * cuts.lower

    def subject(nearby_links: int | None) -> _Subject:
        if nearby_links is None:
            return _Subject(whole)
        kernel = focused(network, cuts, cuts.prefix(neglect), nearby_links)
        log.info("a kernel of %s leaves out at most %.3g", kernel.network, kernel.left_out)
        if len(uncertain_components(kernel.network)) >= NEARLY_ALL * len(uncertain_components(network)):
            return _Subject(whole)
        reduction = reduce(kernel.network, run.check)
        if not (options.is_automatic or reduction.core.link_count):  # leave something to count
            reduction = reduce(kernel.network, run.check, merge=False)
        return _Subject(reduction, kernel.left_out, kernel.rest)

    sizes: list[int | None] = [0]
    if cuts.open_mass + neglect > 2 * budget.truncation * findings.lower:
        # A kernel can serve only because the certain upper bound does, so it should be as large as it can.
        sizes = [None]
        if is_met:
            sizes += [
                *(size for size in _KERNEL_SIZES if len(cuts.components) < size < network.link_count),
                0,
            ]
    for size in sizes[:-1] if not options.program else ():  # a program's time cannot be priced
        if counts := _if_affordable(subject(size), options, findings):
            return counts
    try:
        return _plan(subject(sizes[-1]), options, findings)
    except InputError as error:
        bounds = interval_text(findings.lower, findings.upper, 3)
        raise InputError(f"{error}. Its cuts put u in {bounds}") from None


def _if_affordable(subject: _Subject, options: CountOptions, findings: Findings) -> Counts | None:
    core = subject.reduction.core
    if len(uncertain_components(core)) > _MOST_AFFORDABLE_COMPONENTS:
        return None
    try:
        counts = _plan(subject, options, findings)
    except InputError:  # too large
        return None
    log.info(
        "counting %s would take about %.2g s; %g s is affordable", core, counts.seconds, _AFFORDABLE_SECONDS
    )
    return counts if counts.seconds <= _AFFORDABLE_SECONDS else None


def _plan(subject: _Subject, options: CountOptions, findings: Findings) -> Counts:
    """Plan on a copy of the findings, which is dropped if the plan is."""
    findings = replace(findings)
    findings.focus_on(split(subject.reduction, findings.run), subject.left_out, subject.rest)
    if options.is_automatic:
        enumerate_small_parts(findings)
    return plan_parts(findings, options)


def plan_parts(findings: Findings, options: CountOptions) -> Counts:
    """Plan the counts of the open parts, the longest first. Raises InputError if a formula is too large."""
    run, budget = findings.run, error_budget(findings.run.epsilon)
    # Each open part may truncate the same share of what u is known to be at least.
    least_u = max(findings.lower, any_fails(part.lower for part in findings.parts), UNDERFLOW)
    unit = least_u / max(1, sum(part.is_open for part in findings.parts))
    parts = [
        part for part in findings.parts if part.upper - part.lower > max(budget.neglect * unit, UNDERFLOW)
    ]
    if options.encoding != "weighted":
        parts = join_scarce(parts, findings)
    slack = max(budget.truncation - findings.left_out / least_u, budget.truncation / 3) * unit
    formulas, seconds = dict[Part, Cnf](), dict.fromkeys(parts, 0.0)
    for part in parts:
        run.check()
        if options.encoding == "weighted":
            formulas[part] = in_decimals(weighted_formula(part.network))
        else:
            asked = effort(Tolerance(run.epsilon, run.delta))
            planned = plan_formula(part, options.encoding, budget.rounding, slack, asked)
            formulas[part], seconds[part] = planned.build(), planned.seconds
    lost = sum(
        formulas[part].tail if part in formulas else part.upper - part.lower for part in findings.parts
    )
    # If more is lost, it is the certain upper bound that the guarantee rests on.
    truncated = min((findings.left_out + lost) / least_u, 2 * budget.truncation)
    costs = {part: len(cnf.clauses) ** 2 for part, cnf in formulas.items()}
    jobs, total = [], sum(costs.values())
    for part in sorted(costs, key=costs.__getitem__, reverse=True):
        cnf, delta = formulas[part], run.delta * (costs[part] / total)
        used = cnf.shrink, cnf.stretch, truncated
        jobs.append(
            Job(part, cnf, counter_tolerance(run.epsilon, delta, *used, may_repeat=not options.program))
        )

    def priced(jobs: list[Job]) -> Counts:
        return Counts(findings, jobs, sum(seconds[job.part] * effort(job.tolerance) for job in jobs))

    finer = priced(list(map(_less_noisy, jobs)))
    return finer if options.is_automatic and finer.seconds <= _CHEAP_SECONDS else priced(jobs)


def _less_noisy(job: Job) -> Job:
    """A smaller tolerance only narrows the interval."""
    return job._replace(tolerance=job.tolerance._replace(epsilon=min(job.tolerance.epsilon, _FINE_COUNT)))
