"""What every sampler offers."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.runtime.run import Run


class Sampler(Protocol):
    """Frozen and picklable, and safe to draw from on several threads at once."""

    @property
    def batch_size(self) -> int:
        """How many samples take some 10 to 50 ms, judged by counted work and never by the clock."""

    @property
    def details(self) -> Mapping[str, Any]:
        """The tuning in force, as plain data for the result."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return `count` independent samples, each with mean u."""


@runtime_checkable
class BernoulliSampler(Protocol):
    """What a sampler of zeros and ones offers besides, so that no number is stored for each sample."""

    def count_failures(self, rng: np.random.Generator, count: int) -> int:
        """Return the sum of `count` independent samples."""

    def ceiling(self, rng: np.random.Generator) -> float:
        """Return a value that u is very likely under, to forecast a run that has seen no failure."""


@runtime_checkable
class SelfChecking(Protocol):
    """What a sampler offers besides, if it can tell how much of u a run has missed."""

    def missed_over_found(self, run: Run) -> Callable[[float], float]:
        """Return a function of a run's largest sample: the part of u that it missed, over the rest."""
