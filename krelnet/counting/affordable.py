"""Where certain bounds carry the guarantee: count as large a kernel as ApproxMC can afford.

The count gives the estimate and narrows no interval, so every choice here is one of time against noise.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from krelnet.counting.budget import PAPER_TOLERANCE
from krelnet.counting.counters.counter import Job, run_jobs
from krelnet.counting.findings import Findings
from krelnet.counting.formulas import PlannedFormula, join_scarce, plan_formula
from krelnet.counting.pac import NEARLY_ALL
from krelnet.counting.parts import Part, any_fails, split
from krelnet.encodings.connectivity import uncertain_components
from krelnet.encodings.focus import Kernel, focused
from krelnet.encodings.series import as_one_network
from krelnet.engines.cuts.likely_cuts import LikelyCuts
from krelnet.model.errors import LimitReached
from krelnet.network.numbered import Network
from krelnet.network.reduce import Reduction, reduce
from krelnet.runtime.run import Run

log = logging.getLogger(__name__)

# A kernel may take the most seconds until it holds most of u, and then the quick ones until it holds nearly
# all. The estimate of so small a rest is off by far less than the count's noise.
_MOST_SECONDS, _MOST_OF_U = 1.5, 0.9
_QUICK_SECONDS, _NEARLY_ALL_OF_U = 0.4, 0.995
_LONGEST_SECONDS = 10  # for the kernel of one cut, which is counted or nothing is
_MOST_COMPONENTS, _MOST_QUICK_COMPONENTS = 800, 300  # at one bit each, more would cost over those seconds
_PRICE_POWER, _LEAST_SHRINKAGE = 2.5, 0.85  # of a kernel's size: in its price, and from one try to the next
_DOUBTFUL_SHARE = 0.1  # of u; on grids, the estimate of the rest then fell short by under 3% of u
NOTABLE_SHARE = 0.25  # of u; where the cut tree leaves more open, a kernel often fell short by over 3%
# Each was seen to bias the count by under 1%.
_ROUNDING, _TRUNCATION = 0.02, 0.1


class KernelCounts(NamedTuple):
    """The formulas of a kernel's parts. The findings are the kernel's own, and report to no one."""

    findings: Findings
    formulas: dict[Part, PlannedFormula]

    @classmethod
    def of(cls, parts: list[Part], run: Run, left_out: float = 0.0, rest: float = 0.0) -> "KernelCounts":
        rounding_error = parts[0].network.components.rounding_error
        findings = Findings(replace(run, report=lambda _: None), rounding_error)
        findings.focus_on(parts, left_out, rest)
        open_parts, formulas = join_scarce([part for part in parts if part.is_open], findings), {}
        # If only what the reductions solved can fail, that is counted.
        open_parts = open_parts or [part for part in parts if part.lower]
        truncation = _TRUNCATION * any_fails(part.lower for part in parts) / max(len(open_parts), 1)
        for part in open_parts:
            run.check()
            formulas[part] = plan_formula(part, None, _ROUNDING, truncation)
        return cls(findings, formulas)

    @property
    def seconds(self) -> float:
        return sum(formula.seconds for formula in self.formulas.values())

    def make(self) -> Findings:
        longest_first = sorted(self.formulas.items(), key=lambda item: -item[1].seconds)
        jobs = [Job(part, formula.build(), PAPER_TOLERANCE) for part, formula in longest_first]
        run_jobs(jobs, None, self.findings)
        return self.findings


def whole_if_quick(whole: Reduction, run: Run) -> KernelCounts | None:
    if len(uncertain_components(whole.core)) > _MOST_QUICK_COMPONENTS:
        return None
    counts = KernelCounts.of(split(whole, run), run)
    return counts if counts.seconds <= _QUICK_SECONDS else None


def largest_affordable(network: Network, cuts: LikelyCuts, upper: float, run: Run) -> KernelCounts:
    """Shrink the kernel until its price is right. `upper` is a certain upper bound on u.

    Raises:
        LimitReached: Not even one cut can be counted.
    """
    if not cuts.lower:
        raise LimitReached("no cut was found that could be counted")
    # sizes[i] components make up the first i + 1 cuts.
    first_places = np.sort(np.unique(cuts.cuts.members, return_index=True)[1])
    sizes = np.searchsorted(first_places, cuts.cuts.first[1:])
    components = len(uncertain_components(network))
    needed, size = (int(sizes[count - 1]) for count in _needed_and_wanted_cuts(cuts, upper))
    unlisted = min(cuts.open_mass, upper - cuts.lower) / cuts.lower
    if unlisted > _DOUBTFUL_SHARE:  # the links near the listed cuts stand in for the cuts that are not
        needed, size = components if unlisted > NOTABLE_SHARE else needed, components
    size = min(size, _MOST_COMPONENTS)
    while True:
        cut_count = max(int(np.searchsorted(sizes, size, "right")), 1)
        if size >= NEARLY_ALL * components:
            kernel = Kernel(network, 0.0, 0.0)
        else:
            kernel = focused(network, cuts, cut_count, size if size > sizes[-1] else 0)
        is_least = size <= sizes[0]
        allowed = _QUICK_SECONDS if size > needed else _MOST_SECONDS
        counts = _first_affordable_form(kernel, is_least, allowed, run)
        log.info(
            "a kernel of %s would take %.2g s to count, of %g s allowed",
            kernel.network,
            counts.seconds,
            allowed,
        )
        if counts.seconds <= (_LONGEST_SECONDS if is_least else allowed):
            return counts
        if is_least:
            raise LimitReached("even the likeliest cut is too large for ApproxMC")
        smaller = int(
            size * min(max((allowed / counts.seconds) ** (1 / _PRICE_POWER), 0.25), _LEAST_SHRINKAGE)
        )
        size = max(smaller, needed) if size > needed else smaller


def _needed_and_wanted_cuts(cuts: LikelyCuts, upper: float) -> tuple[int, int]:
    """Return how many cuts hold most of u and leave a rest that is well estimated, and how many nearly all.

    A cut adds at least its Harris term to u, and at most its weight times the chance that all else works.
    """
    terms = cuts.harris_terms
    most, nearly_all = (
        int(np.searchsorted(np.cumsum(terms), share * terms.sum())) + 1
        for share in (_MOST_OF_U, _NEARLY_ALL_OF_U)
    )
    doubt_from = np.cumsum(np.maximum(cuts.cuts.weight * (1 - cuts.lower) - terms, 0)[::-1])
    doubt_from = np.minimum(doubt_from, upper - cuts.lower)
    needed = max(most, int(np.count_nonzero(doubt_from > _DOUBTFUL_SHARE * cuts.lower)))
    return needed, max(needed, nearly_all)


def _forms(kernel: Network, run: Run, is_least: bool) -> Iterator[list[Part]]:
    """Merged links suit the gadget, and equal ones suit hits. A merger that leaves nothing comes last."""
    merged = reduce(kernel, run.check)
    if merged.core.link_count:
        yield split(merged, run)
    unmerged = reduce(kernel, run.check, merge=False)
    yield split(unmerged, run) if unmerged.core.link_count else [Part.of(kernel, run)]
    if is_least:
        yield [Part.of(as_one_network(merged), run)]


def _first_affordable_form(kernel: Kernel, is_least: bool, seconds: float, run: Run) -> KernelCounts:
    """If no form is affordable, return the cheapest."""
    tried = []
    for parts in _forms(kernel.network, run, is_least):
        tried.append(KernelCounts.of(parts, run, kernel.left_out, kernel.rest))
        if tried[-1].seconds <= seconds:
            break
    return min(tried, key=lambda counts: counts.seconds)
