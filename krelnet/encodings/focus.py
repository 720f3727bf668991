"""Few components carry most of u. The cut tree finds them, and bounds what all the others add.

encodings/focus.md has the proofs.
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krelnet.encodings.kernel import kernel_of, with_surroundings
from krelnet.encodings.poisson import MARGIN
from krelnet.engines.cuts.listing import CutList
from krelnet.engines.cuts.schedule import CutSchedule
from krelnet.engines.cuts.tree import CutPass
from krelnet.model.arrays import Floats, Ints
from krelnet.model.result import UNDERFLOW, meets_tolerance
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run

log = logging.getLogger(__name__)

_UNLISTED = 2e-300  # a leaf may hide so much, in a cut too light to list or by underflow

# Tuning, by judgement; any values give valid bounds.
NARROW = 1.25  # upper / lower, at which bounds tell about as much as a count by hashing
# The cut tree's work, of which a second is about 1e9: once its bounds are narrow, and until they are.
_LITTLE_WORK, _MUCH_WORK = 5e8, 5e9
_DIVERGED, _FEW_CUTS = 10, 100  # an open mass that passes will not bring under 1, and cuts for one kernel
_FADED_SHARE = 0.05  # of the lower bound, in the last tenfold range of weights that the tree reached
_SHORTEST_PREFIX = 32  # cuts; fewer are counted in a millisecond anyway
_SHRINKAGE = 4  # of what a prefix leaves out, from one to the next: few counts, and none far too large


@dataclass(frozen=True)
class LikelyCuts:
    """Cuts as components, the likeliest first. Failures that hold none have a chance under `open_mass`."""

    cuts: CutList
    gains: Floats  # of each cut, at most the chance that it fails and no earlier one does
    open_mass: float
    threshold: float
    margin: float  # a factor that covers all rounding

    @classmethod
    def of(cls, done: CutPass, input_error: float) -> "LikelyCuts":
        """A cut that holds an earlier one adds nothing, and is dropped."""
        (first, members, weight), (terms, is_minimal, _) = done.cuts, done.harris
        kept, gains, sizes = np.ones(len(weight), np.bool_), np.zeros(len(weight)), np.diff(first)
        kept[: len(terms)], gains[: len(terms)] = is_minimal, terms
        components = done.network.component[members[np.repeat(kept, sizes)]]
        cuts = CutList(np.append(0, np.cumsum(sizes[kept])), components, weight[kept])
        margin = MARGIN * (1 + 2 * (done.rounding_error + input_error))
        return cls(cuts, gains[kept], done.dropped + done.leaves * _UNLISTED, done.threshold, margin)

    @cached_property
    def lower(self) -> float:
        return self.bounds_given(0, 0.0)[0]

    @cached_property
    def components(self) -> Ints:
        return np.unique(self.cuts.members)

    @property
    def have_faded(self) -> bool:
        """Do the lightest cuts weigh so little that lighter ones should add less? It is only a guess."""
        weight = self.cuts.weight
        return bool(weight[weight < 10 * self.threshold].sum() < _FADED_SHARE * self.lower)

    @cached_property
    def _weight_after(self) -> Floats:
        return np.append(np.cumsum(self.cuts.weight[::-1])[::-1], 0.0)

    def left_out(self, size: int) -> float:
        """Bound the chance of a failure that holds none of the first `size` cuts."""
        return float(self._weight_after[size] + self.open_mass) * self.margin

    def bounds_given(self, size: int, chance: float) -> tuple[float, float]:
        """Bound u, given the chance that one of the first `size` cuts fails."""
        lower, upper = chance + float(self.gains[size:].sum()), chance + (1 - chance) * self.left_out(size)
        return lower / self.margin, min(1.0, upper * self.margin)

    def prefix(self, neglect: float) -> int:
        """Return how many cuts, at least one, leave out no more than this weight of the others."""
        return max(int(np.count_nonzero(self._weight_after > neglect)), min(1, len(self.gains)))

    def prefixes(self, neglect: float) -> Iterator[int]:
        """Yield growing numbers of cuts, up to `prefix(neglect)`."""
        size, last = 0, self.prefix(neglect)
        while size < last:
            size = self.prefix(self._weight_after[size] / (_SHRINKAGE if size else 1.5))
            size = min(max(size, _SHORTEST_PREFIX), last)
            yield size

    def first(self, size: int) -> list[tuple[int, ...]]:
        return [tuple(self.cuts.cut(index)) for index in range(size)]


def likely_cuts(
    network: Network,
    open_share: float,
    run: Run,
    report: Callable[[float, float], None] = lambda *bounds: None,
) -> LikelyCuts:
    """Grow the cut tree of a pruned network until it leaves only this share of u open, or costs too much.

    `report` gets the certain bounds of each pass.
    """
    schedule, input_error = CutSchedule(network, run), network.components.rounding_error
    lower, upper = 0.0, 1.0
    while schedule.can_tighten:
        goal, work = open_share * lower, math.inf
        if schedule.last:
            if min(schedule.last.dropped, upper - lower) <= goal or upper < UNDERFLOW:
                break
            is_good = upper <= NARROW * lower and upper * (1 - run.epsilon) <= lower
            # Where failures are that common and that local, a kernel does more for less than the tree.
            is_futile = schedule.last.dropped > _DIVERGED and len(schedule.last.cuts.weight) < _FEW_CUTS
            is_futile = is_futile and meets_tolerance(lower, upper, run.epsilon)
            work = (_LITTLE_WORK if is_good or is_futile else _MUCH_WORK) - schedule.work
            if schedule.next_pass(goal).work > work:
                break
        if done := schedule.tighten(goal, 1.5 * work):
            least, most = done.bounds(input_error)
            lower, upper = max(lower, least), min(upper, most)
            report(lower, upper)
    assert schedule.last
    return LikelyCuts.of(schedule.last, input_error)


def focused(network: Network, likely: LikelyCuts, neglect: float, size: int = 0) -> tuple[Network, float]:
    """Return the kernel of the likeliest cuts, and the most by which its u falls short.

    It also keeps what lies nearest to those cuts, up to `size` links.
    """
    cuts = likely.cuts
    kept = with_surroundings(network, cuts.members[: cuts.first[likely.prefix(neglect)]], size)
    is_lost = np.logical_or.reduceat(~np.isin(cuts.members, kept), cuts.first[:-1])
    return kernel_of(network, kept), (math.fsum(cuts.weight[is_lost]) + likely.open_mass) * likely.margin
