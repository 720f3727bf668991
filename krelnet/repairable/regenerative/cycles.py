"""A regenerative cycle lasts from the all-working state until a return to it, or a failure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from krelnet.engines.stopping.moments import NORMAL_95

SMALLEST_GAMMA = 1e-280  # smaller terms of it would underflow unnoticed
TOO_RARE = f"gamma is below {SMALLEST_GAMMA:g}, too small for floating point to resolve"


@dataclass(frozen=True)
class Cycles:
    """The mean time to failure is `duration / gamma`. The errors are relative standard errors."""

    gamma: float = 0.0
    duration: float = 0.0
    gamma_error: float = math.inf
    mttf_error: float = math.inf
    samples: int | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    fewest: int = 0  # samples, before the errors can be trusted
    lasting_error: float = 0.0  # the part of both errors that more samples would not reduce

    def samples_needed(self, epsilon: float) -> float:
        """Forecast when the 95% intervals will be within epsilon; no failure so far counts as one."""
        if not self.is_within_reach(epsilon):
            return self.fewest
        error, lasting = min(max(self.gamma_error, self.mttf_error), 1.0), self.lasting_error
        needed = (self.samples or 0) * (error**2 - lasting**2) / (allowed_error(epsilon) ** 2 - lasting**2)
        return max(needed, self.fewest)

    def is_within_reach(self, epsilon: float) -> bool:
        """Would at most twice the usual samples do?"""
        return 2 * self.lasting_error**2 <= allowed_error(epsilon) ** 2


def allowed_error(epsilon: float) -> float:
    return max(math.log1p(epsilon), 1e-100) / NORMAL_95
