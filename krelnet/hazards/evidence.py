"""What is known of some figures for certain, what the samples add, and whether that is accurate enough."""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats
from krelnet.supply.bounds import Level
from krelnet.supply.confidence import mean_bounds

SMALL_ROW = 0.01  # a row below this part of the largest need only be as sharp as one of that size
_ROUNDING = 1e-10  # relative; logarithms of up to 800 are added and subtracted some tens of times


class Figures(NamedTuple):
    point: Floats
    lower: Floats
    upper: Floats
    level: np.ndarray

    @classmethod
    def unknown(cls, count: int) -> "Figures":
        return cls(np.full(count, 0.5), np.zeros(count), np.ones(count), np.full(count, Level.CERTIFIED))

    def part(self, part: slice | Flags) -> "Figures":
        return Figures(*(column[part] for column in self))

    def converged(self, epsilon: float) -> Flags:
        """Is each within epsilon of its true value, or of a hundredth of the largest true value?"""
        return self.excess(epsilon, self.lower) <= 1

    def excess(self, epsilon: float, size: Floats) -> Floats:
        """Return the most that each can be off, as a multiple of what is allowed at this size."""
        error = np.maximum(self.upper - self.point, self.point - self.lower)
        with np.errstate(divide="ignore", over="ignore"):
            allowed = epsilon * np.maximum(size, SMALL_ROW * size.max(initial=0))
            return np.divide(error, allowed, out=np.zeros(len(error)), where=error > 0)


class Evidence:
    """Each figure is `known` plus a remainder. Samples in [0, ceiling] have the remainder / scale as mean."""

    def __init__(
        self, known: Floats, most: Floats, scale: Floats | float, ceiling: Floats | float, alpha: float
    ) -> None:
        """`most` bounds the remainder. Each interval ever misses with a chance of at most alpha."""
        self._known, self._scale, self._ceiling, self._alpha = known, scale, ceiling, alpha
        self._certain = np.column_stack([known, known + most]).clip(max=1)
        self.samples, self.sums = np.zeros(len(known)), np.zeros((len(known), 2))

    def narrow(self, bounds: Floats) -> None:
        """Take in bounds that hold for certain."""
        self._certain = bounds.clip(self._certain[:, :1], self._certain[:, 1:])

    def figures(self, epsilon: float) -> Figures:
        least, most = self._certain.T
        samples, (total, squares) = np.where(self.samples > 0, self.samples, 1.0), self.sums.T
        remainder = mean_bounds(samples, total, squares, self._ceiling, self._alpha, epsilon)
        remainder[self.samples == 0] = 0, np.inf
        is_exact = most - least <= _ROUNDING * least
        with np.errstate(invalid="ignore"):  # 0 times infinity, where there is no remainder
            lower, upper = np.nan_to_num(self._known + self._scale * remainder.T, nan=1.0).clip(least, most)
        is_certain = (lower == least) & (upper == most)
        is_sharp = is_exact | (most - least <= epsilon * least)  # and then no bound needs the samples
        lower, upper = np.where(is_sharp, (least, most), (lower, upper))
        sampled = (self._known + self._scale * total / samples).clip(lower, upper)
        point = np.where(is_exact | (self.samples == 0), (lower + upper) / 2, sampled)
        point[is_exact] = [float(f"{value:.13g}") for value in point[is_exact].tolist()]
        ends = np.where(is_exact, point, (lower * (1 - _ROUNDING), np.minimum(upper * (1 + _ROUNDING), 1)))
        level = np.select([is_exact, is_sharp | is_certain], [Level.EXACT, Level.CERTIFIED], Level.PAC)
        return Figures(point, ends[0], ends[1], level)
