"""Certain bounds on each cause's Birnbaum importance, from one pass over the cut tree.

p times the importance is the chance that the cause has struck, and that its repair alone would end the
failure. Then every cut that has failed holds it. So that chance is at most the weight of the listed cuts
that hold it, plus its part of the open leaves. It is at least the chance that one of those cuts is the
only listed cut to have failed, less p times the open mass.
"""

import numpy as np

from krelnet.engines.bounding.passes import UNDERFLOW_LOSS
from krelnet.engines.cuts.listing import harris_bound
from krelnet.engines.cuts.tree import CutPass
from krelnet.model.arrays import Floats
from krelnet.runtime.run import Run

_LEAST_WEIGHT = 1e-300  # as in the list of cuts


def birnbaum_bounds(done: CutPass, input_error: float, run: Run) -> tuple[Floats, Floats]:
    """For a finished pass that has kept its `open_shares`."""
    chance, cuts, harris = done.network.causes.chance, done.cuts, done.harris
    minimal = cuts.only(np.flatnonzero(harris.is_minimal))
    unchecked = cuts.only(np.arange(len(harris.terms), len(cuts.weight)))
    # Harris's products over the earlier cuts and over the later ones make the product over all others.
    later = harris_bound(minimal.only(np.arange(len(minimal.weight))[::-1]), chance, run).terms[::-1]
    alone = harris.terms[harris.is_minimal] * (later / minimal.weight)
    lost = done.leaves * (done.roundings * UNDERFLOW_LOSS + _LEAST_WEIGHT)
    least = minimal.by_cause(alone, len(chance)) / chance
    most = (
        sum(part.by_cause(part.weight, len(chance)) for part in (minimal, unchecked))
        + done.open_shares
        + lost
    )
    slack, unknown = 2 * (done.rounding_error + input_error), done.dropped + unchecked.weight.sum() + lost
    lower, upper = least * (1 - slack) - unknown * (1 + slack), (most / chance + done.dropped) * (1 + slack)
    return lower.clip(0, 1), upper.clip(0, 1)
