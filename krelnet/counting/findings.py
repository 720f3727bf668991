"""All that a counting run knows about u, and the estimate that follows from it."""

import math
from dataclasses import dataclass, field
from typing import Any

from krelnet.counting.parts import Part, any_fails
from krelnet.encodings.poisson import MARGIN
from krelnet.model.result import Estimate, Guarantee, meets_tolerance
from krelnet.runtime.run import Run


@dataclass
class Findings:
    """For certain, lower <= u <= upper. And u exceeds that of `parts` in series by at most `left_out`.

    `rest` estimates the chance that the network fails though the parts work.
    """

    run: Run
    rounding_error: float  # relative, of the components' probabilities
    lower: float = 0.0
    upper: float = 1.0
    parts: list[Part] = field(default_factory=list)
    left_out: float = 1.0
    rest: float = 0.0
    counts: int = 0
    is_counted: bool = False  # there were counts to make, and all are made

    def bound(self, lower: float, upper: float) -> None:
        self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)
        self.report()

    def focus_on(self, parts: list[Part], left_out: float = 0.0, rest: float = 0.0) -> None:
        self.parts, self.left_out, self.rest = parts, min(left_out, 1.0), rest
        self.report()

    def report(self) -> None:
        self.run.report(self.estimate)

    @property
    def _of_parts(self) -> tuple[float, float, float]:
        margin = 1 + self.rounding_error + (len(self.parts) + 1) * 2.0**-50
        return (
            any_fails(part.lower for part in self.parts) / margin,
            any_fails([self.rest, *(part.point for part in self.parts)]),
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
    def is_within_epsilon(self) -> bool:
        """Is the point itself within epsilon of the whole interval?"""
        (lower, point, upper), epsilon = self.interval, self.run.epsilon
        return upper * (1 - epsilon) <= point <= lower * (1 + epsilon)

    @property
    def details(self) -> dict[str, Any]:
        count_estimate = counted_share = None
        if self.is_counted:
            of_parts = any_fails((part.counted or part).point for part in self.parts)
            count_estimate = any_fails([of_parts, self.rest])
            counted_share = of_parts / count_estimate if count_estimate else 1.0
        return {
            "counts": self.counts,
            "count_estimate": count_estimate,
            "counted_share": counted_share,
            "formulas": [part.details for part in self.parts if part.details],
        }

    @property
    def estimate(self) -> Estimate:
        details = self.details
        (lower, point, upper), epsilon = self.interval, self.run.epsilon
        if not self.left_out and not any(part.is_open for part in self.parts):
            reliability = math.prod(part.reliability or 1 - part.point for part in self.parts)
            return Estimate.exact(point, reliability, **details)
        guarantee: Guarantee = "pac" if any(part.is_random for part in self.parts) else "certified"
        if converged := meets_tolerance(lower, upper, epsilon):
            point = held_within(point, lower, upper, epsilon)
        return Estimate(point, lower, upper, guarantee, converged, details=details)


def held_within(point: float, lower: float, upper: float, epsilon: float) -> float:
    """Move a point as little as puts it in the interval, and within epsilon of all of it."""
    return min(max(point, lower, upper * (1 - epsilon)), upper, lower * (1 + epsilon))
