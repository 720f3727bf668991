"""Running mean and spread, and the interval that they suggest where no rule vouches for one."""

import math
from dataclasses import dataclass

NORMAL_95 = 1.959963984540054

# Tuning, by a rule of thumb: an estimate that rests on fewer failures than this gets a note.
_FEW = 10


@dataclass(frozen=True)
class Moments:
    """Keeps the root mean square deviation, as the variance of samples near 1e-200 would underflow."""

    count: int = 0
    mean: float = 0.0
    spread: float = 0.0

    def __add__(self, other: "Moments") -> "Moments":
        if not self.count or not other.count:
            return self if self.count else other
        count = self.count + other.count
        own, share, gap = self.count / count, other.count / count, other.mean - self.mean
        parts = self.spread * math.sqrt(own), other.spread * math.sqrt(share), gap * math.sqrt(own * share)
        return Moments(count, self.mean + gap * share, math.hypot(*parts))

    @property
    def deviation(self) -> float:
        """The sample standard deviation."""
        return self.spread * math.sqrt(self.count / max(self.count - 1, 1))

    @property
    def all_zero(self) -> bool:
        return self.mean == 0 and self.spread == 0

    @property
    def _at_an_end(self) -> bool:
        return self.spread == 0 and self.mean in (0, 1)

    @property
    def standard_error(self) -> float:
        """Samples that are all 0 or all 1 are given the error that one exception would have shown."""
        return 1 / self.count if self._at_an_end else self.deviation / math.sqrt(self.count)

    def rough_interval(self, unseen: float = 0.0) -> tuple[float, float]:
        """Return the 95% normal interval, or the binomial one if all samples are 0 or all are 1.

        `unseen` is an error that the samples do not show.
        """
        if self._at_an_end:
            reach = -math.expm1(math.log(0.025) / self.count)
            return (0.0, reach) if self.mean == 0 else (1 - reach, 1.0)
        reach = NORMAL_95 * math.hypot(self.standard_error, unseen)
        return self.mean - reach, self.mean + reach

    def caveat(self) -> str | None:
        """Say why `rough_interval` deserves even less trust than usual, if it does."""
        if self.spread == 0:
            return f"all {self.count:,} samples were {self.mean:.6g}; rarer values may have gone unseen"
        if self.standard_error * math.sqrt(_FEW) > abs(self.mean):
            return "the standard error is about a third of the estimate or more, and is itself unreliable"
        return None
