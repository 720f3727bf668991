"""Independent samples, some at a time: as numbers, or as a mere count where each is 0 or 1."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from krelnet.engines.stopping.moments import Moments

Tally = tuple[NDArray[np.float64], NDArray[np.int64]]  # values, and how often each came


@dataclass(frozen=True, eq=False)
class Numbers:
    values: NDArray[np.float64]

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def total(self) -> float:
        return float(self.values.sum())

    @cached_property
    def moments(self) -> Moments:
        scale = float(np.abs(self.values).max(initial=0.0))
        if scale == 0:
            return Moments(self.size)
        scaled = self.values / scale
        return Moments(self.size, float(scaled.mean()) * scale, float(scaled.std()) * scale)

    def tally(self) -> Tally:
        return self.values, np.ones(self.size, np.int64)

    def split(self, size: int, rng: np.random.Generator) -> tuple["Numbers", "Numbers"]:
        return Numbers(self.values[:size]), Numbers(self.values[size:])

    def gaps(self, rng: np.random.Generator) -> "Numbers":
        """Pair the samples off, and return each pair's distance. An odd one out is dropped."""
        return Numbers(np.abs(self.values[1::2] - self.values[:-1:2]))

    def draws_to_reach(self, total: float, rng: np.random.Generator) -> int:
        return min(int(np.searchsorted(np.cumsum(self.values), total)) + 1, self.size)


@dataclass(frozen=True)
class Trials:
    """Bernoulli trials, kept as a count, with the same methods as `Numbers`.

    Given the number of successes, independent trials are equally likely to lie in any order. So whatever
    depends on the order can be drawn from its exact distribution, at a cost that ignores the size.
    """

    size: int
    successes: int

    @classmethod
    def of(cls, chances: Tally, rng: np.random.Generator) -> "Trials":
        """Make one trial for each value, with the value as its chance."""
        values, counts = chances
        return cls(int(counts.sum()), int(rng.binomial(counts, values).sum()))

    @property
    def total(self) -> float:
        return self.successes

    @property
    def moments(self) -> Moments:
        size = max(self.size, 1)
        return Moments(
            self.size, self.successes / size, math.sqrt(self.successes * (self.size - self.successes)) / size
        )

    def tally(self) -> Tally:
        return np.array([0.0, 1.0]), np.array([self.size - self.successes, self.successes])

    def split(self, size: int, rng: np.random.Generator) -> tuple["Trials", "Trials"]:
        successes = int(rng.hypergeometric(self.successes, self.size - self.successes, size))
        return Trials(size, successes), Trials(self.size - size, self.successes - successes)

    def gaps(self, rng: np.random.Generator) -> "Trials":
        pairs = self.size // 2
        left, rest = self.split(pairs, rng)
        right, _ = rest.split(pairs, rng)
        both = right.split(left.successes, rng)[0].successes
        return Trials(pairs, left.successes + right.successes - 2 * both)

    def draws_to_reach(self, total: float, rng: np.random.Generator) -> int:
        # Give each trial a uniform place in [0, 1]: find the last success needed, then the failures before.
        needed = math.ceil(total)
        place = rng.beta(needed, self.successes - needed + 1)
        return needed + int(rng.binomial(self.size - self.successes, place))


Batch = Numbers | Trials
