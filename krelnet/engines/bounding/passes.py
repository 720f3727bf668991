"""A bounding pass sorts all outcomes into failed, succeeded and dropped, and what that proves."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from krelnet.model.arrays import Record
from krelnet.runtime.jit.kernels import helper
from krelnet.runtime.run import Run

# The registers of every pass. A unit of work is about a nanosecond.
TALLIES = [
    ("work", np.int64),  # tuned to follow time, so no proof may rest on it
    ("roundings", np.int64),  # at least the floating-point operations on masses so far
    ("threshold", np.float64),
    ("failed", np.float64),
    ("succeeded", np.float64),
    ("dropped", np.float64),
    ("largest_dropped", np.float64),
]

_WORK_BETWEEN_CHECKS = 50_000_000  # 50 ms: Ctrl-C feels instant, and returning to Python costs nothing
UNDERFLOW_LOSS = 5e-324  # the most that one rounding can lose below the normal range


@helper
def drop_mass(registers: Record, mass: float, largest: float) -> None:
    registers.dropped += mass
    registers.roundings += 1
    registers.largest_dropped = max(registers.largest_dropped, largest)


class BoundingPass(ABC):
    """Whatever has less mass than `threshold` is dropped. At the end, failed <= u <= failed + dropped."""

    def __init__(self, registers: Record, threshold: float) -> None:
        self.registers, self.threshold, self.finished = registers, threshold, False
        registers["threshold"] = threshold

    @abstractmethod
    def _advance(self, until_work: int) -> bool:
        """Go on until the work count is reached, or sooner. Say whether all is done."""

    @property
    def details(self) -> dict[str, Any]:
        return {"threshold": self.threshold}

    def __str__(self) -> str:
        figures = ", ".join(f"{name} {value:.3g}" for name, value in self.details.items() if name != "order")
        return f"{figures}: {self.failed:.6g} failed, {self.dropped:.3g} left open, work {self.work:.2g}"

    def run(self, run: Run, work_limit: float = math.inf) -> bool:
        """Go on to the end, or until the work count passes the limit. Say whether all is done."""
        while not self.finished and self.work < work_limit:
            run.check()
            self.finished = self._advance(math.ceil(min(self.work + _WORK_BETWEEN_CHECKS, work_limit)))
        return self.finished

    @property
    def work(self) -> int:
        return int(self.registers["work"])

    @property
    def roundings(self) -> int:
        return int(self.registers["roundings"])

    @property
    def failed(self) -> float:
        return float(self.registers["failed"])

    @property
    def succeeded(self) -> float:
        """The reliability, if nothing was dropped."""
        return float(self.registers["succeeded"])

    @property
    def dropped(self) -> float:
        return float(self.registers["dropped"])

    @property
    def rounding_error(self) -> float:
        """Bound the relative error of a sum of masses.

        Nothing is subtracted, so each rounding on a term's way costs 2^-53 at most.
        """
        return (self.roundings + 16) * 2.0**-53

    def bounds(self, input_error: float) -> tuple[float, float]:
        """Return what is proved so far, given the relative error that rounded probabilities cause."""
        slack, lost = self.rounding_error + input_error, self.roundings * UNDERFLOW_LOSS
        upper = (self.failed + self.dropped) * (1 + slack) + lost if self.finished else 1.0
        return max(0.0, self.failed * (1 - slack) - lost), min(1.0, upper)
