"""Few components carry most of u. The cut tree finds them, and bounds what all the others add.

encodings/focus.md has the proofs.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from krelnet.encodings.kernel import kernel_of, with_surroundings
from krelnet.engines.cuts.likely_cuts import LikelyCuts
from krelnet.engines.cuts.schedule import CutSchedule
from krelnet.model.result import UNDERFLOW, meets_tolerance
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run

# Tuning, by judgement; any values give valid bounds.
_NARROW = 1.25  # upper / lower, at which bounds tell about as much as a count by hashing
# The cut tree's work, of which a second is about 1e9: once its bounds are narrow, and until they are.
_LITTLE_WORK, _MUCH_WORK = 5e8, 5e9
_DIVERGED, _FEW_CUTS = 10, 100  # an open mass that passes will not bring under 1, and cuts for one kernel


class Kernel(NamedTuple):
    """A network in which only some components can fail, and what its u falls short of the whole one's by."""

    network: Network
    left_out: float  # at most so much, for certain
    rest: float  # about the chance that a listed cut outside it fails, given that it works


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
            is_good = upper <= _NARROW * lower and upper * (1 - run.epsilon) <= lower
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


def focused(network: Network, likely: LikelyCuts, cut_count: int, nearby_links: int = 0) -> Kernel:
    """Keep the components of so many of the likeliest cuts, and so many of the links nearest to them."""
    cuts = likely.cuts
    kept = with_surroundings(network, cuts.members[: cuts.first[cut_count]], nearby_links)
    is_lost = np.logical_or.reduceat(~np.isin(cuts.members, kept), cuts.first[:-1])
    left_out = (math.fsum(cuts.weight[is_lost]) + likely.open_mass) * likely.margin
    lost, held = (float(likely.harris_terms[some].sum()) for some in (is_lost, ~is_lost))
    return Kernel(kernel_of(network, kept), left_out, lost and lost / max(1 - held, lost))
