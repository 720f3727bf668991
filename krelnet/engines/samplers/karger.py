"""Karger's two-step estimator of all-terminal unreliability, with a proved sample size.

With c the weight of the minimum cut, exp(-c) <= u <= exp(-c) n (n - 1) / 2. If c <= 2 ln n, failures are
common enough for crude sampling under GBAS. Otherwise the samples of `contraction` have a second
moment of at most `moment_bound(n)` times u^2, and by Chebyshev's inequality a median of means has
P(|estimate - u| > epsilon * u) <= delta (Karger, FOCS 2016). docs/reference/samplers.md has the proofs.
"""

import logging
import math
import statistics
import sys
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers import crude, drive
from krelnet.engines.samplers.effort import batch_size
from krelnet.engines.samplers.karger_contraction import TwoStep, nanoseconds_a_sample
from krelnet.engines.samplers.repair_process.minimum_cut import Flows, minimum_cut, most_steps
from krelnet.engines.samplers.repair_process.repair_graph import RepairGraph
from krelnet.model.errors import InputError
from krelnet.model.result import Estimate
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune
from krelnet.runtime.parallel import ordered_map
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator

_log = logging.getLogger(__name__)

# The proof's constants.
_ROUNDING_SHARE = 1e-3  # of epsilon; far more than rounded rates and sums can use up
_GROUP_COUNTS = range(1, 5300, 2)  # the last is enough for the least delta that a double holds

# Tuning: a rough timing of crude sampling, which only prices the method.
_CRUDE_NANOSECONDS_A_LINK = 0.1


class MedianOfMeans(NamedTuple):
    """The estimate is the median of the groups' means."""

    groups: int
    group_size: int

    @property
    def samples(self) -> int:
        return self.groups * self.group_size


def moment_bound(nodes: int) -> float:
    """Return min over K of K n^2 + n^4 E[Z max(Z - K, 0)], where Z = B (B - 1) / 2 and B ~ Bin(n, 1/n)."""
    chance, law = (1 - 1 / nodes) ** nodes, []
    for alive in range(1, min(nodes, 150) + 1):  # beyond, P(B = alive) < 1 / 150! adds nothing
        chance *= (nodes - alive + 1) / (alive * (nodes - 1))
        law.append((alive * (alive - 1) // 2, chance))
    # The expression is convex and piecewise linear in K, so it is least at a value of Z.
    return min(
        cap * nodes**2 + nodes**4 * sum(pairs * max(pairs - cap, 0) * weight for pairs, weight in law)
        for cap, _ in law
    )


def plan(nodes: int, epsilon: float, delta: float) -> MedianOfMeans:
    """Return the cheaper of one mean, and a median of means that each miss a quarter of the time at most."""
    accuracy = epsilon * (1 - _ROUNDING_SHARE)
    chebyshev = (moment_bound(nodes) - 1) / accuracy / accuracy
    groups = _GROUP_COUNTS[
        bisect_left(_GROUP_COUNTS, -math.log(delta), key=lambda odd: -_log_median_misses(odd))
    ]
    size = 4 * chebyshev
    if 1 / delta <= 4 * groups:
        groups, size = 1, chebyshev / delta
    return MedianOfMeans(groups, max(2, math.ceil(min(size, 1e300))))


def _log_median_misses(groups: int) -> float:
    """Return ln P(Binomial(groups, 1/4) > groups / 2)."""
    misses = groups // 2 + 1
    term = ways = math.comb(groups, misses) * 3 ** (groups - misses)
    for done in range(misses, groups):
        term = term * (groups - done) // (3 * (done + 1))
        ways += term
    return math.log(ways) - groups * math.log(4)


@dataclass(frozen=True)
class _Problem:
    graph: RepairGraph
    cut_weight: float

    @classmethod
    def of(cls, pruned: Network) -> "_Problem":
        graph = RepairGraph.of(pruned)
        return cls(graph, minimum_cut.for_steps(most_steps(graph))(graph.links, Flows.of(graph), 0.0))

    @property
    def exponent(self) -> float:
        """The a of the first step. At 1 or more, crude sampling takes over."""
        return 2 * math.log(self.graph.node_count) / self.cut_weight

    @property
    def certain_bounds(self) -> tuple[float, float]:
        links, nodes, _ = self.graph
        rounding = 1e-12 + 2.0**-50 * len(links) * links["rate"].sum()
        lower, upper = -self.cut_weight, math.log(nodes * (nodes - 1) / 2) - self.cut_weight
        least, most = math.exp(lower - rounding), math.exp(min(upper + rounding, 0.0))
        return least if least >= sys.float_info.min else 0.0, max(most, sys.float_info.min)

    def seconds(self, epsilon: float, delta: float) -> float:
        if self.exponent >= 1:
            failures = 2 * math.log(2 / delta) / epsilon / epsilon
            link_draws = failures * math.exp(self.cut_weight) * len(self.graph.links)
            return 1e-9 * _CRUDE_NANOSECONDS_A_LINK * link_draws
        samples = plan(self.graph.node_count, epsilon, delta).samples
        return 1e-9 * samples * nanoseconds_a_sample(self.graph, self.exponent)


def estimate(network: Network, run: Run) -> Estimate:
    pruned = prune(network)
    if not pruned.is_terminal.all():
        raise InputError(
            "method k2simple needs every node to be a terminal (--terminals all); "
            "these take any terminals: auto, exact, bounds, krelnet, gbas, aa:lt, aa:rvr",
            network.components.instance.origin,
        )
    problem = _Problem.of(pruned)
    branch = "crude" if problem.exponent >= 1 else "two-step"
    _log.info("the minimum cut fails with chance exp(-%.4g): the %s branch", problem.cut_weight, branch)
    if branch == "crude":
        found = drive.until_accurate("gbas", crude.prepare(pruned, run), run)
        return replace(found, details={**found.details, "branch": branch, "cut_weight": problem.cut_weight})
    hours = problem.seconds(run.epsilon, run.delta) / 3600
    if hours > run.jobs:
        run.note(
            f"the proved sample size takes about {hours:.2g} core-hours; --method auto may be far quicker"
        )
    return _median_of_means(problem, run)


class _Batch(NamedTuple):
    number: int
    group: int
    size: int


def _batches(chosen: MedianOfMeans, size: int) -> Iterator[_Batch]:
    numbers = count()
    for group in range(chosen.groups):
        for done in range(0, chosen.group_size, size):
            yield _Batch(next(numbers), group, min(size, chosen.group_size - done))


def _sums(sampler: TwoStep, seed: int, unit: float, batch: _Batch) -> tuple[_Batch, float, float]:
    """Add up a batch and its squares, in multiples of `unit` so that the squares do not underflow."""
    samples = sampler.draw(generator(seed, Purpose.BATCH, batch.number), batch.size)
    scaled = samples[samples > 0] / unit
    return batch, float(scaled.sum()), float(np.square(scaled).sum())


def _median_of_means(problem: _Problem, run: Run) -> Estimate:
    least, most = problem.certain_bounds
    chosen = plan(problem.graph.node_count, run.epsilon, run.delta)
    details = {"branch": "two-step", "cut_weight": problem.cut_weight} | chosen._asdict()
    _log.info("the proof asks for a median of %d means of %d samples", *chosen)
    # Until the last sample is in, only the bounds from the minimum cut are earned.
    so_far = Estimate.between(least, most, "certified", converged=False, **details)
    run.report(so_far)
    sampler, unit = TwoStep.of(problem.graph, problem.exponent), max(most, 1e-300)
    batches = _batches(chosen, batch_size(nanoseconds_a_sample(problem.graph, problem.exponent), run))
    sums, squares, drawn = [0.0] * chosen.groups, 0.0, 0
    with closing(ordered_map(partial(_sums, sampler, run.seed, unit), batches, run)) as results:
        for batch, total, total_of_squares in results:
            sums[batch.group] += total
            squares, drawn = squares + total_of_squares, drawn + batch.size
            mean = min(max(unit * (sum(sums) / drawn), least), most)
            run.report(replace(so_far, unreliability=mean, samples=drawn))
    median = unit * (statistics.median(sums) / chosen.group_size) or least  # u is certainly not 0
    variance = max(squares - sum(sums) ** 2 / drawn, 0.0) / (drawn - 1)
    return Estimate(
        median,
        median / (1 + run.epsilon),
        min(median / (1 - run.epsilon), 1.0),
        "pac",
        standard_error=unit * math.sqrt(variance / drawn),
        samples=drawn,
        details=details,
    )
