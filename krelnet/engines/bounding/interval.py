"""The certain bounds so far, from whichever passes proved them."""

from dataclasses import replace
from typing import Any, Protocol

from krelnet.engines.bounding.passes import UNDERFLOW_LOSS
from krelnet.engines.bounding.schedule import affordable_share
from krelnet.model.result import UNDERFLOW, Estimate, Guarantee, meets_tolerance
from krelnet.network.reduce import Reduction
from krelnet.runtime.run import Run

_MARGIN = 1e-14  # more than the roundings in placing an estimate at the edge of the tolerance


class FinishedPass(Protocol):
    @property
    def failed(self) -> float: ...
    @property
    def rounding_error(self) -> float: ...
    @property
    def details(self) -> dict[str, Any]: ...
    def bounds(self, input_error: float) -> tuple[float, float]: ...


class CoreBounds:
    """Certain bounds on the core of a reduced network, and what they say of the whole."""

    def __init__(self, reduction: Reduction, run: Run) -> None:
        self.reduction, self.run = reduction, run
        self.lower, self.upper = 0.0, float(reduction.core.link_count > 0)
        self.details: dict[str, Any] = {}
        self._core_rounding = 0.0  # how far rounding moved each end in the latest pass

    def narrow(self, lower: float, upper: float) -> None:
        self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)

    def add(self, done: FinishedPass, doubt: float = 0.0) -> None:
        """Take in what a pass proves. Its probabilities may be off by `doubt` in all."""
        input_error = self.reduction.core.components.rounding_error
        lower, upper = done.bounds(input_error)
        self.narrow(lower - doubt, upper + doubt)
        self._core_rounding = done.failed * (done.rounding_error + input_error)
        self.details = {"reduced_links": self.reduction.core.link_count} | done.details
        self.run.report(self.estimate)

    def of_whole(
        self, lower: float, upper: float, guarantee: Guarantee, best: float | None = None
    ) -> Estimate:
        """Return the estimate from an interval for the core, as near `best` as the tolerance allows."""
        components = self.reduction.core.components
        slack, lost = (
            components.rounding_error,
            len(components.composites) * UNDERFLOW_LOSS,
        )
        lower = self.reduction.unreliability(lower) * (1 - slack) - lost
        upper = min(1.0, self.reduction.unreliability(upper) * (1 + slack) + lost)
        converged = meets_tolerance(lower, upper, self.run.epsilon)
        found = Estimate.between(lower, upper, guarantee, converged=converged, **self.details)
        if best is None or not converged:
            return found
        allowed = self.run.epsilon * (1 - _MARGIN) - _MARGIN
        least, most = max(lower, upper * (1 - allowed)), min(upper, lower * (1 + allowed))
        point = min(max(self.reduction.unreliability(best), least), most)
        return replace(found, unreliability=point) if least <= most else found

    @property
    def estimate(self) -> Estimate:
        return self.of_whole(self.lower, self.upper, "certified")

    @property
    def _rounding_share(self) -> float:
        """How much of the tolerance floating-point error takes up. It grows with a pass's length."""
        of_core = self.reduction.required_odds[1] * self._core_rounding / max(self.estimate.lower, UNDERFLOW)
        return of_core + self.reduction.core.components.rounding_error

    @property
    def _tolerance(self) -> float:
        """The run's epsilon, or the least that is worth aiming at."""
        return max(self.run.epsilon, 2 * self._rounding_share)

    def is_enough(self, estimate: Estimate) -> bool:
        """Does an estimate meet the tolerance, or come as near to that as floating point allows?"""
        return meets_tolerance(estimate.lower, estimate.upper, self._tolerance) or estimate.upper < UNDERFLOW

    def concluded(self, estimate: Estimate) -> Estimate:
        """Return a final estimate, with a note if rounding kept it from the tolerance."""
        if not estimate.converged and estimate.upper >= UNDERFLOW:
            self.run.note("what is left of the interval is floating-point error; ask for a larger --epsilon")
        return estimate

    @property
    def open_share(self) -> float:
        """The share of u that may stay undecided."""
        return affordable_share(self._tolerance - self._rounding_share)

    @property
    def goal(self) -> float:
        """The mass of the core that may stay undecided."""
        return self.open_share * self.estimate.lower / max(self.reduction.required_odds[1], 1e-300)
