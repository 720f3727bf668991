"""The answer that every method gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from krelnet.model.printing import (
    BY_NORMAL_APPROXIMATION,
    NOT_CONVERGED,
    complement_interval_text,
    estimate_text,
    interval_text,
    is_complement_known,
    labelled_rows,
    plain_fields,
    with_confidence,
    with_settings,
)

Guarantee = Literal["exact", "certified", "pac", "none"]

UNDERFLOW = 1e-290  # near this, doubles lose terms of u unnoticed


@dataclass(frozen=True)
class Estimate:
    """What a method knows about u, now or in the end. `solve` completes it into a Result."""

    unreliability: float
    lower: float
    upper: float
    guarantee: Guarantee
    converged: bool = True
    standard_error: float | None = None
    samples: int | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    reliability: float | None = None  # given where it is known better than 1 - u
    route: str | None = None  # given by a method that chooses among others

    @classmethod
    def exact(cls, unreliability: float, reliability: float | None = None, **details: Any) -> "Estimate":
        """Rounding can lift either sum just above 1."""
        u, reliability = min(unreliability, 1.0), reliability and min(reliability, 1.0)
        return cls(u, u, u, "exact", reliability=reliability, details=details)

    @classmethod
    def between(
        cls, lower: float, upper: float, guarantee: Guarantee, *, converged: bool, **details: Any
    ) -> "Estimate":
        """Take the point of an interval whose worst relative error is least: the ends' harmonic mean."""
        lower, upper = max(lower, 0.0), min(upper, 1.0)
        point = lower * (2 * upper / (lower + upper)) if lower else upper / 2
        return cls(min(max(point, lower), upper), lower, upper, guarantee, converged, details=details)


def meets_tolerance(lower: float, upper: float, epsilon: float) -> bool:
    """Is there one number within relative error epsilon of everything in [lower, upper]?"""
    return upper * (1 - epsilon) <= lower * (1 + epsilon)


def hides_reliability(lower: float, upper: float) -> bool:
    """Is u so near 1 that its interval leaves the reliability unknown, even to a factor of two?"""
    return 0.5 < lower < upper and 1 - lower > 2 * (1 - upper)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The probability that the terminals are cut apart, and what is guaranteed about it.

    Attributes:
        unreliability, reliability: The estimate of u, and its complement. Epsilon is relative to u,
            so a tiny reliability is known only to lie in [1 - upper, 1 - lower]; a note then says so.
        guarantee: "exact"; "certified" (u is in [lower, upper] for certain); "pac" (it is there
            with probability at least 1 - delta); or "none" (a normal approximation).
        lower, upper: The interval.
        converged: The accuracy asked for was reached, or all samples were drawn.
        method, epsilon, delta, seed: What ran. `auto` names its route, as in "auto:bounds".
        standard_error, samples: For samplers, else None.
        seconds, nodes, links: The time taken, and the size of the instance as given.
        details: Figures of the method's own, for diagnosis. Their keys may change.
        notes: What a reader of the number should know.
    """

    unreliability: float
    reliability: float
    guarantee: Guarantee
    lower: float
    upper: float
    converged: bool
    method: str
    epsilon: float | None
    delta: float | None
    seed: int
    standard_error: float | None
    samples: int | None
    seconds: float
    nodes: int
    links: int
    details: Mapping[str, Any] = field(default_factory=dict, hash=False, repr=False)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.lower <= self.unreliability <= self.upper <= 1:
            raise ValueError(f"{self.unreliability} in [{self.lower}, {self.upper}] is not a probability")

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data, as `--json` prints them."""
        return plain_fields(self)

    def __str__(self) -> str:
        unreliability, reliability = self._probability_texts()
        rows = {
            "unreliability": unreliability,
            "reliability": reliability,
            "guarantee": self._guarantee_text(),
        }
        if self.details.get("count_estimate") is not None:
            rows["count"] = self._count_text()
        if self.standard_error is not None:
            rows["standard error"] = f"{self.standard_error:.3g}"
        if self.samples is not None:
            rows["samples"] = f"{self.samples:,}"
        if not self.converged:
            rows["converged"] = NOT_CONVERGED
        rows["method"] = with_settings(self.method, epsilon=self.epsilon, delta=self.delta, seed=self.seed)
        rows["network"] = f"{self.nodes:,} nodes, {self.links:,} links"
        rows["time"] = f"{self.seconds:.2f} s"
        return labelled_rows(rows)

    def _probability_texts(self) -> tuple[str, str]:
        """Print u and the reliability. The guarantee is for one of them, and the other is its complement."""
        if self.guarantee == "exact":
            return f"{self.unreliability:.12g}", f"{self.reliability:.12g}"
        u, reliability = f"{self.unreliability:.6g}", f"{self.reliability:.12g}"
        if "reliability_lower" in self.details:
            ends = self.details["reliability_lower"], self.details["reliability_upper"]
            if not (self.converged and is_complement_known(self.reliability, *ends)):
                u = complement_interval_text(*ends)
            return u, estimate_text(reliability, *ends, converged=self.converged)
        ends = self.lower, self.upper
        if not (self.converged and is_complement_known(self.unreliability, *ends)):
            reliability = complement_interval_text(*ends)
        return estimate_text(u, *ends, converged=self.converged), reliability

    def _count_text(self) -> str:
        """Say who counted what, and what that alone makes of u."""
        formulas, share = self.details["formulas"], self.details["counted_share"]
        counters, encodings = (
            " and ".join(dict.fromkeys(formula[key] for formula in formulas))
            for key in ("counter", "encoding")
        )
        variables = sum(formula["bits"] for formula in formulas)
        subject = f"a {encodings} formula" if len(formulas) == 1 else f"{len(formulas)} {encodings} formulas"
        kernel = f", for {min(max(share, 0.01), 0.99):.0%} of u" if share < 1 else ""
        size = f"{variables:,} variable{'s' * (variables != 1)}"
        return f"{counters} gives {self.details['count_estimate']:.3g}, on {size} ({subject}{kernel})"

    def _guarantee_text(self) -> str:
        if self.guarantee == "exact":
            return "exact"
        if "reliability_lower" in self.details:
            ends = self.details["reliability_lower"], self.details["reliability_upper"]
            claim = f"the reliability is in {interval_text(*ends)}"
        else:
            claim = f"u is in {interval_text(self.lower, self.upper)}"
        if self.guarantee == "certified":
            return f"certified: {claim} for certain"
        chance = with_confidence(self.delta or 0)
        if self.guarantee == "pac":
            return f"pac: {claim} {chance}"
        if "assumption" in self.details:
            return f"none: {claim} {chance}, but only if {self.details['assumption']}"
        return f"none: {claim} {BY_NORMAL_APPROXIMATION}"
