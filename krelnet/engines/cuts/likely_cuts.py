"""The minimal cuts that a pass has listed, and the bounds on u that the likeliest of them give.

encodings/focus.md has the proofs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krelnet.engines.cuts.listing import CutList
from krelnet.engines.cuts.tree import CutPass
from krelnet.model.arrays import Floats, Ints

_MARGIN = 1 + 1e-9  # covers the floating-point error of the sums behind a bound
_UNLISTED = 2e-300  # a leaf may hide so much, in a cut too light to list or by underflow

# Tuning, by judgement; any values give valid bounds.
_SHORTEST_PREFIX = 32  # cuts; fewer are counted in a millisecond anyway
_SHRINKAGE = 4  # of what a prefix leaves out, from one to the next: few counts, and none far too large


@dataclass(frozen=True)
class LikelyCuts:
    """Cuts as components, the likeliest first. Failures that hold none have a chance under `open_mass`."""

    cuts: CutList
    harris_terms: Floats  # of each cut, at most the chance that it fails and no earlier one does
    open_mass: float
    margin: float  # a factor that covers all rounding

    @classmethod
    def of(cls, done: CutPass, input_error: float) -> "LikelyCuts":
        """A cut that holds an earlier one adds nothing, and is dropped."""
        (first, members, weight), (terms, is_minimal, *_) = done.cuts, done.harris
        kept, harris_terms, sizes = np.ones(len(weight), np.bool_), np.zeros(len(weight)), np.diff(first)
        kept[: len(terms)], harris_terms[: len(terms)] = is_minimal, terms
        components = done.network.component[members[np.repeat(kept, sizes)]]
        cuts = CutList(np.append(0, np.cumsum(sizes[kept])), components, weight[kept])
        margin = _MARGIN * (1 + 2 * (done.rounding_error + input_error))
        return cls(cuts, harris_terms[kept], done.dropped + done.leaves * _UNLISTED, margin)

    @cached_property
    def lower(self) -> float:
        return self.bounds_given(0, 0.0)[0]

    @cached_property
    def components(self) -> Ints:
        return np.unique(self.cuts.members)

    @cached_property
    def _weight_after(self) -> Floats:
        return np.append(np.cumsum(self.cuts.weight[::-1])[::-1], 0.0)

    def left_out(self, size: int) -> float:
        """Bound the chance of a failure that holds none of the first `size` cuts."""
        return float(self._weight_after[size] + self.open_mass) * self.margin

    def bounds_given(self, size: int, chance: float) -> tuple[float, float]:
        """Bound u, given the chance that one of the first `size` cuts fails."""
        lower, upper = (
            chance + float(self.harris_terms[size:].sum()),
            chance + (1 - chance) * self.left_out(size),
        )
        return lower / self.margin, min(1.0, upper * self.margin)

    def prefix(self, neglect: float) -> int:
        """Return how many cuts, at least one, leave out no more than this weight of the others."""
        return max(int(np.count_nonzero(self._weight_after > neglect)), min(1, len(self.harris_terms)))

    def prefixes(self, neglect: float) -> Iterator[int]:
        """Yield growing numbers of cuts, up to `prefix(neglect)`."""
        size, last = 0, self.prefix(neglect)
        while size < last:
            size = self.prefix(self._weight_after[size] / (_SHRINKAGE if size else 1.5))
            size = min(max(size, _SHORTEST_PREFIX), last)
            yield size

    def first(self, size: int) -> list[tuple[int, ...]]:
        return [tuple(self.cuts.cut(index)) for index in range(size)]
