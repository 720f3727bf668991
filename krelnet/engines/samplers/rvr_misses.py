"""The part of u that a run of plain RVR has certainly missed, which its samples cannot show.

u is the sum, over the networks of the recursion, of the chance of reaching one times the chance q that
its cut fails. A sample is at least every q on its way. So if a q exceeds the largest sample, no sample
has reached that network or any below it. The largest terms of the sum are listed here, with no sampling.
"""

import math
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.repair_process.minimum_cut import (
    Flows,
    contract,
    cut_to_front,
    minimum_cut,
    most_steps,
)
from krelnet.engines.samplers.repair_process.repair_graph import Links, RepairGraph
from krelnet.model.arrays import Floats

_ROUNDING = 1e-9  # a sample and the q that it equals differ by far less

# Tuning, by judgement: about 0.1 s and 30 MB. A shorter list would notice less of what a run missed.
_MOST_TERMS, _MOST_VISITS, _MOST_LINKS_HELD = 1500, 1e7, 2e6


class _Term(NamedTuple):
    log_reach: float
    cut_weight: float
    peak: float  # the largest q on the way here, its own included
    apart: int  # nodes that hold terminals
    cut_size: int
    links: Links  # those of the cut first


class LargestTerms(NamedTuple):
    values: Floats  # up to a common factor
    peaks: Floats

    @classmethod
    def of(cls, graph: RepairGraph, check: Callable[[], None]) -> "LargestTerms":
        logarithms, peaks = np.array(list(_largest_first(graph, check))).T
        return cls(np.exp(logarithms - logarithms.max()), peaks)

    def missed_over_found(self, largest_sample: float) -> float:
        """Return the sum of the terms that no sample has reached, over the sum of the others."""
        missed = self.peaks > max(largest_sample, self.peaks[0]) * (1 + _ROUNDING)
        return float(self.values[missed].sum() / self.values[~missed].sum())


def _largest_first(graph: RepairGraph, check: Callable[[], None]) -> Iterator[tuple[float, float]]:
    """Yield each term's logarithm and peak, always going on from the largest term not yet branched."""
    flows, link_to, spare = Flows.of(graph), np.full(graph.node_count, -1), graph.links[:1].copy()

    def term_of(links: Links, floor: float, log_reach: float, peak: float, apart: int) -> _Term:
        check()
        weight = minimum_cut.for_steps(most_steps(graph))(links, flows, floor)
        size = cut_to_front.for_steps(len(links))(links, flows.inside, spare)
        return _Term(log_reach, weight, max(peak, math.exp(-weight)), apart, size, links)

    def branches(term: _Term) -> Iterator[_Term]:
        deleted = 0.0
        for index, (tail, head, rate) in enumerate(term.links[: term.cut_size].tolist()):
            apart = term.apart - (max(tail, head) < graph.terminal_count)
            if apart > 1:
                links = np.empty_like(term.links)
                links = links[: contract.for_steps(2 * len(links))(term.links, index, links, link_to)]
                log_reach = term.log_reach - deleted + math.log(-math.expm1(-rate))
                yield term_of(links, term.cut_weight - deleted, log_reach, term.peak, apart)
            deleted += rate

    most_terms, count = min(_MOST_TERMS, _MOST_LINKS_HELD / len(graph.links)), 0
    found = iter([term_of(graph.links.copy(), 0.0, 0.0, 0.0, graph.terminal_count)])
    waiting: list[tuple[float, int, _Term]] = []
    while True:
        for term in found:
            count += 1
            yield term.log_reach - term.cut_weight, term.peak
            if count >= most_terms or flows.residual.visits[0] > _MOST_VISITS:
                return
            heappush(waiting, (term.cut_weight - term.log_reach, count, term))
        if not waiting:
            return
        found = branches(heappop(waiting)[2])
