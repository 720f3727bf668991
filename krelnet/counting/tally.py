"""All that a counting run knows about u, and the estimate that follows from it."""

import math
from dataclasses import dataclass, field
from typing import Any

from krelnet.counting.parts import Part, any_fails
from krelnet.encodings.poisson import MARGIN
from krelnet.model.result import Estimate, Guarantee, meets_tolerance
from krelnet.runtime.run import Run


@dataclass
class Tally:
    """For certain, lower <= u <= upper. And u exceeds that of `parts` in series by at most `left_out`."""

    run: Run
    rounding_error: float  # relative, of the components' probabilities
    lower: float = 0.0
    upper: float = 1.0
    parts: list[Part] = field(default_factory=list)
    left_out: float = 1.0
    counts: int = 0
    cuts_formula: dict[str, Any] = field(default_factory=dict)  # its details, once the cuts are listed

    def bound(self, lower: float, upper: float) -> None:
        self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)
        self.report()

    def focus_on(self, parts: list[Part], left_out: float = 0.0) -> None:
        self.parts, self.left_out = parts, min(left_out, 1.0)
        self.report()

    def report(self) -> None:
        self.run.report(self.estimate)

    @property
    def _of_parts(self) -> tuple[float, float, float]:
        margin = 1 + self.rounding_error + (len(self.parts) + 1) * 2.0**-50
        return (
            any_fails(part.lower for part in self.parts) / margin,
            any_fails(part.point for part in self.parts),
            any_fails([self.left_out, *(part.upper for part in self.parts)]) * margin,
        )

    @property
    def is_contradictory(self) -> bool:
        lower, _, upper = self._of_parts
        return lower > self.upper * MARGIN or upper * MARGIN < self.lower

    @property
    def interval(self) -> tuple[float, float, float]:
        """Return (lower, point, upper). The point is what was counted, held within the certain bounds."""
        lower, point, upper = (min(max(value, self.lower), self.upper) for value in self._of_parts)
        return lower, point, upper

    @property
    def is_centred(self) -> bool:
        """Is the point itself within epsilon of the whole interval?"""
        (lower, point, upper), epsilon = self.interval, self.run.epsilon
        return upper * (1 - epsilon) <= point <= lower * (1 + epsilon)

    def is_within(self, ratio: float) -> bool:
        return self.upper <= self.lower * ratio and self.is_centred

    @property
    def estimate(self) -> Estimate:
        formulas = [part.details for part in self.parts if part.details]
        if self.cuts_formula and (self.cuts_formula["counts"] or not formulas):
            formulas.append(self.cuts_formula)
        details = {"counts": self.counts, "formulas": formulas}
        (lower, point, upper), epsilon = self.interval, self.run.epsilon
        if not self.left_out and not any(part.is_open for part in self.parts):
            reliability = math.prod(part.reliability or 1 - part.point for part in self.parts)
            return Estimate.exact(point, reliability, **details)
        guarantee: Guarantee = "pac" if any(part.is_random for part in self.parts) else "certified"
        if converged := meets_tolerance(lower, upper, epsilon):
            point = min(max(point, upper * (1 - epsilon)), lower * (1 + epsilon))
        return Estimate(point, lower, upper, guarantee, converged, details=details)
