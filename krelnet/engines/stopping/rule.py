"""The list of rules, what is asked of one, and what it answers. Light enough for `--help`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

from krelnet.model.errors import InputError

_ENDLESS = 1e30  # more samples than any run draws, yet far from overflow


@dataclass(frozen=True)
class Goal:
    """P(|estimate - mean| <= max(absolute, epsilon * |mean|)) >= 1 - delta."""

    epsilon: float
    delta: float
    absolute: float = 0.0
    kurtosis: float | None = None  # the bound that Jiang's rule may assume

    def checked(self) -> "Goal":
        for name, value, least in [("epsilon", self.epsilon, 1e-9), ("delta", self.delta, 1e-100)]:
            if 0 < value < least:
                raise InputError(f"{name} {value:g} is out of sampling's reach; ask for {least:g} or more")
        return self

    def interval(self, estimate: float) -> tuple[float, float]:
        """Return the least and the greatest mean for which this estimate is within the tolerance."""
        shrunk, grown = estimate / (1 + self.epsilon), estimate / (1 - self.epsilon)
        return min(shrunk, grown, estimate - self.absolute), max(shrunk, grown, estimate + self.absolute)


@dataclass(frozen=True)
class Finding:
    mean: float
    standard_error: float
    details: Mapping[str, Any] = field(default_factory=dict)
    assumption: str | None = None  # what the tolerance rests on, beyond what each sample shows
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rule:
    """A bounded rule needs samples in [0, 1], and then its guarantee holds with no further condition."""

    name: str
    summary: str
    bounded: bool = True
    options: tuple[str, ...] = ()

    def load(self) -> ModuleType:
        return import_module(f"krelnet.engines.stopping.rules.{self.name.replace('-', '_')}")


RULES = {
    rule.name: rule
    for rule in [
        Rule("gbas", "Huber's Gamma Bernoulli approximation scheme"),
        Rule("sra", "the stopping rule of Dagum, Karp, Luby and Ross"),
        Rule("aa", "the approximation algorithm of Dagum, Karp, Luby and Ross"),
        Rule("jones", "Jones's scheme, with Catoni's estimator"),
        Rule("jiang-bernoulli", "Jiang's meanMCber_g, from Hoeffding's inequality"),
        Rule("jiang", "Jiang's meanMC_g, which assumes a bound on the kurtosis", False, ("kurtosis",)),
    ]
}


def whole(count: float) -> int:
    """Round a sample size up. One that overflowed becomes a size that no run reaches."""
    return max(1, math.ceil(min(count, _ENDLESS)))


def least_that(suffices: Callable[[int], bool], start: int) -> int:
    """Find where a condition begins to hold, by doubling and bisection."""
    low, high = start - 1, start
    while high < _ENDLESS and not suffices(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
