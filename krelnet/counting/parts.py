"""The independent parts of a network, and what is known of each."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from krelnet.encodings.min_cuts import MinCutBounds, min_cut_bounds
from krelnet.encodings.series import in_series, single_link
from krelnet.network.numbered import Network
from krelnet.network.reduce import Reduction, independent_parts
from krelnet.runtime.run import Run

log = logging.getLogger(__name__)


class Counted(NamedTuple):
    """A part's u as its counts give it, whatever the certain bounds say."""

    lower: float
    point: float
    upper: float


@dataclass(eq=False)
class Part:
    """Its u is in [lower, upper]: for certain, or, if `is_random`, unless its counts have missed."""

    network: Network
    min_cuts: MinCutBounds
    lower: float
    point: float
    upper: float
    is_random: bool = False
    reliability: float | None = None  # given where it is known better than 1 - point
    counted: Counted | None = None
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, network: Network, run: Run) -> "Part":
        min_cuts = min_cut_bounds(network, run.check)
        log.info(
            "a part of %s has u in [%.3g, %.3g] by its minimum cuts", network, min_cuts.lower, min_cuts.upper
        )
        return cls(network, min_cuts, min_cuts.lower, min_cuts.lower, min_cuts.upper)

    @property
    def is_open(self) -> bool:
        return self.lower < self.upper or self.is_random

    def settle(self, unreliability: float) -> None:
        self.lower = self.point = self.upper = min(unreliability, 1.0)

    def narrow(self, lower: float, point: float, upper: float) -> None:
        """Take new bounds, but not beyond those that are certain."""
        within = (
            min(max(value, self.min_cuts.lower), self.min_cuts.upper) for value in (lower, point, upper)
        )
        self.lower, self.point, self.upper = within


def formula_details(counter: str, encoding: str, bits: int, clauses: int) -> dict[str, Any]:
    """Make an entry of `details["formulas"]`, as for one exact count of one variable a component."""
    sizes = {"encoding": encoding, "bits": bits, "clauses": clauses, "kept_components": bits}
    tolerance = {"counts": 1, "counter_epsilon": 0.0, "counter_delta": 0.0}
    return sizes | tolerance | {"counter": counter, "cell": None, "hashes": None}


def split(reduction: Reduction, run: Run) -> list[Part]:
    """Return parts that must all work. What the reductions solve is the first, and is settled."""
    fail, up = reduction.required_odds
    link = single_link(reduction.core.components, reduction.required)
    required = Part(link, min_cut_bounds(link), fail, fail, fail, reliability=up)
    return [required, *(Part.of(part, run) for part in independent_parts(reduction.core))]


def joined(parts: list[Part], run: Run) -> Part:
    """Make one part of several that no count has touched."""
    network = in_series([part.network for part in parts])
    lower, upper = any_fails(part.lower for part in parts), any_fails(part.upper for part in parts)
    min_cuts = min_cut_bounds(network, run.check)._replace(lower=lower, upper=upper)
    return Part(network, min_cuts, lower, lower, upper)


def any_fails(chances: Iterable[float]) -> float:
    total = 0.0
    for chance in chances:
        total += (1 - total) * chance
    return min(total, 1.0)
