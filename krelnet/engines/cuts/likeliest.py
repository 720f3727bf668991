"""The likeliest minimal cuts, by branch and bound on the cut tree.

A cut holds a cause of every path, so here a state is bounded by the likeliest cause on each of its disjoint
paths. That bound does not fade as failures become common.
"""

import logging
import math
from collections.abc import Iterator

import numpy as np

from krelnet.engines.cuts.branching.causes import CausalNetwork
from krelnet.engines.cuts.listing import CutList, harris_bound
from krelnet.engines.cuts.tree import CutPass
from krelnet.model.errors import LimitReached
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run

log = logging.getLogger(__name__)

# Every chance is raised to one power, which keeps the order of the cuts, so that the least is exp(-this).
# A cut of a thousand members then stays above _LEAST_THRESHOLD.
_MOST_SURPRISE = 0.5
_LEAST_THRESHOLD = 1e-290
_TIE = 1e-12  # weights within this ratio are as good as equal

# Judgements, for speed alone: the threshold's steps grow while passes are cheap, and shrink when one is not.
_FREE_WORK = 30_000_000
_MOST_GROWTH = 8
_FINEST_STEP = 1 / 8  # of the median cause's


def likeliest_cuts(network: Network, wanted: int, run: Run) -> Iterator[list[list[int]]]:
    """Yield ever longer lists of the likeliest cuts, by components, until one has `wanted` or all of them."""
    causal = CausalNetwork.of(network)
    surprise = -np.log(causal.causes.chance)
    surprise *= _MOST_SURPRISE / max(surprise.max(), _MOST_SURPRISE)
    chance = np.exp(-surprise)
    causal = causal._replace(causes=causal.causes._replace(chance=chance))
    # Any part of a cut that ties with the unlisted ones is likelier, and so listed, unless a member is sure.
    tie = 1 - _TIE if chance.max() < 1 - 4 * _TIE else 1 + _TIE
    step = typical = max(float(np.median(surprise)), 1e-3)

    def known(cuts: CutList, unlisted: float) -> list[list[int]]:
        above = cuts.only(np.flatnonzero(cuts.weight >= unlisted * tie))
        minimal = np.flatnonzero(harris_bound(above, chance, run).is_minimal)[:wanted]
        return [causal.component[above.cut(index)].tolist() for index in minimal]

    unlisted, work, last = (
        1.0,
        0,
        CutList.likeliest_first(np.empty(0, np.int64), np.empty(0, np.int64), chance),
    )
    while unlisted > 0:
        threshold = max(unlisted * math.exp(-step), _LEAST_THRESHOLD)
        attempt, is_done = CutPass(causal, threshold, run, 2 * work, by_likeliest=True), False
        allowed = _MOST_GROWTH * work + _FREE_WORK if step > _FINEST_STEP * typical else math.inf
        while not is_done and attempt.work < allowed:
            is_done = attempt.run(min(2 * attempt.work + _FREE_WORK, allowed))
            cuts = attempt.cuts_so_far()
            found = (
                known(cuts, attempt.largest_dropped)
                if is_done
                else known(last.joined(cuts, chance), unlisted)
            )
            yield found
            if len(found) == wanted:
                return
        if is_done:
            log.info(
                "cut tree with %s leaves: the likeliest %d cuts are known", f"{attempt.leaves:,}", len(found)
            )
            if attempt.largest_dropped >= threshold or (threshold == _LEAST_THRESHOLD and attempt.dropped):
                raise LimitReached("the further cuts are too many or too large to list")
            step *= 2 if attempt.work < 2 * work else 1
            unlisted, work, last = attempt.largest_dropped, attempt.work, cuts
        else:
            step /= 2
