"""Choose a formula and a tolerance for each part, and price its count."""

import logging
import math
from typing import NamedTuple

from krelnet.counting.budget import (
    Budget,
    Tolerance,
    counter_tolerance,
    printed_counter_epsilon,
    printed_rounding,
    tuned_budget,
)
from krelnet.counting.counters.counter import Job
from krelnet.counting.counters.program import Program
from krelnet.counting.counters.solvers import enumerated_weight
from krelnet.counting.parts import Part, any_fails, joined
from krelnet.counting.tally import Tally
from krelnet.counting.weighted import weighted_counts
from krelnet.encodings.cnf import Cnf, require_size
from krelnet.encodings.connectivity import uncertain_components
from krelnet.encodings.gadget import gadget_formula, plan_gadget
from krelnet.encodings.hits import UNDERFLOW, hits_formula, plan_hits
from krelnet.encodings.weighted import in_decimals, weighted_formula
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run

log = logging.getLogger(__name__)

# ApproxMC adds about one dense parity constraint a bit, so its memory grows with the square of the bits.
MOST_BITS = 8000
MOST_CLAUSES = 500_000

# Tuning. The guarantee holds for any values.
_FEW_COMPONENTS = 8  # a judgement: up to 256 models are listed sooner than a worker starts
_FINE_COUNT, _CHEAP_SECONDS = 0.2, 2  # that epsilon lists three times the models, and nearly halves the noise
_CLAUSES_PER_BIT = 5.5  # this many clauses of a hits formula cost the counter as much as a gadget's bit
# Seconds for each model that ApproxMC lists, fitted to six gadget formulas of 120 to 1,200 bits.
_PER_PAIR_OF_BITS, _PER_CLAUSE_AND_TRY = 2.5e-8, 4e-7


class Request(NamedTuple):
    encoding: str | None  # None is whichever should be quicker
    program: Program | None  # None is ApproxMC

    @property
    def is_free(self) -> bool:
        """May any formula be counted in any way, or none?"""
        return not (self.encoding or self.program)


def is_tiny(network: Network) -> bool:
    return len(uncertain_components(network)) <= _FEW_COMPONENTS


def _sum_tiny_parts(tally: Tally) -> None:
    tiny = [part for part in tally.parts if part.is_open and is_tiny(part.network)]
    for part, weigh in weighted_counts(tiny, enumerated_weight).items():
        tally.run.check()
        part.settle(weigh())
        tally.counts += 1
    tally.report()


def printed_job(part: Part, run: Run) -> Job:
    """Algorithm 1 of Paredes et al."""
    plan = plan_gadget(part.network, part.known, printed_rounding(run.epsilon), keep_dyadic=True)
    require_size("gadget", plan.bits, MOST_BITS, "counted variables")
    cnf = gadget_formula(plan, rooted=False, most_clauses=MOST_CLAUSES)
    return Job(
        part, cnf, Tolerance(printed_counter_epsilon(run.epsilon, max(cnf.shrink, cnf.stretch)), run.delta)
    )


def tuned_jobs(tally: Tally, request: Request) -> list[Job]:
    """Plan the counts of the open parts, the longest first. Raises InputError if a formula is too large."""
    run, budget = tally.run, tuned_budget(tally.run.epsilon)
    if request.is_free:
        _sum_tiny_parts(tally)
    # Each open part may truncate the same share of what u is known to be at least.
    known_u = max(tally.lower, any_fails(part.lower for part in tally.parts), UNDERFLOW)
    unit = known_u / max(1, sum(part.is_open for part in tally.parts))
    parts = [part for part in tally.parts if part.upper - part.lower > max(budget.neglect * unit, UNDERFLOW)]
    if request.encoding != "weighted":
        parts = _join_scarce(parts, tally)
    slack, formulas = max(budget.truncation - tally.left_out / known_u, budget.truncation / 3) * unit, {}
    for part in parts:
        run.check()
        formulas[part] = _formula(part, request, budget, slack)
    lost = tally.left_out + sum(formulas[p].tail if p in formulas else p.upper - p.lower for p in tally.parts)
    # If more is lost, it is the certain upper bound that the guarantee rests on.
    truncated = min(lost / known_u, 2 * budget.truncation)
    costs = {part: len(cnf.clauses) ** 2 for part, cnf in formulas.items()}
    jobs, total = [], sum(costs.values())
    for part in sorted(costs, key=costs.__getitem__, reverse=True):
        cnf, delta = formulas[part], run.delta * (costs[part] / total)
        used = cnf.shrink, cnf.stretch, truncated
        jobs.append(
            Job(part, cnf, counter_tolerance(run.epsilon, delta, *used, may_repeat=not request.program))
        )
    return _finer_if_cheap(jobs) if request.is_free else jobs


def _finer_if_cheap(jobs: list[Job]) -> list[Job]:
    """A smaller tolerance only narrows the interval, and makes the estimate less noisy."""
    finer = [
        job._replace(tolerance=job.tolerance._replace(epsilon=min(job.tolerance.epsilon, _FINE_COUNT)))
        for job in jobs
    ]
    return finer if sum(map(price, finer)) <= _CHEAP_SECONDS else jobs


def price(job: Job) -> float:
    """Guess ApproxMC's seconds: each round lists the models of a cell, and scarce ones take many tries."""
    (epsilon, delta, repeats), cnf = job.tolerance, job.cnf
    models = 13 * (1 + 1 / epsilon) ** 2 * repeats * max(1, -3 * math.log(delta) - 2.4)
    tries = float(cnf.scale * 2**cnf.counted) / max(job.part.lower, UNDERFLOW)
    return models * (_PER_PAIR_OF_BITS * cnf.counted**2 + _PER_CLAUSE_AND_TRY * len(cnf.clauses) * tries)


def _join_scarce(parts: list[Part], tally: Tally) -> list[Part]:
    """A counter's work follows 1/u, so count the parts that seldom fail with the one that fails most."""
    leader = max(tally.parts, key=lambda part: part.lower)
    scarce = [part for part in parts if part.lower < leader.lower / 2]
    if not scarce:
        return parts
    members = dict.fromkeys([leader, *scarce])
    whole = joined(list(members), tally.run)
    tally.parts = [whole, *(part for part in tally.parts if part not in members)]
    return [whole, *(part for part in parts if part not in members)]


def _formula(part: Part, request: Request, budget: Budget, slack: float) -> Cnf:
    """Build the formula asked for, or the one that should be quicker to count."""
    encoding = request.encoding
    if encoding == "weighted":
        return in_decimals(weighted_formula(part.network))
    gadget = plan_gadget(part.network, part.known, budget.rounding, keep_dyadic=False)
    hits = plan_hits(part.network, part.known, budget.rounding, slack)
    if encoding is None:
        # Taking some hits as given makes the models 1 / given times less scarce.
        prices = hits.size * hits.given, _CLAUSES_PER_BIT * gadget.bits
        encoding = "hits" if prices[0] < prices[1] and hits.size <= MOST_CLAUSES else "gadget"
        log.info("hits would cost %.3g and the gadget %.3g: taking %s", *prices, encoding)
    require_size(encoding, (hits if encoding == "hits" else gadget).bits, MOST_BITS, "counted variables")
    if encoding == "hits":
        return hits_formula(hits, most_clauses=MOST_CLAUSES)
    return gadget_formula(gadget, rooted=True, most_clauses=MOST_CLAUSES)
