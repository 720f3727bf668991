"""Forecast ApproxMC's seconds from a formula's size. The forecast only steers: no guarantee rests on it.

The constants are fitted to some 190 counts by pyapproxmc 4.4, at the paper's tolerance, of kernels and whole
networks with p from 1/2 to 1e-6. Nine in ten took between half and twice the forecast.
"""

import math

from krelnet.counting.budget import PAPER_TOLERANCE, Tolerance
from krelnet.encodings.gadget import GadgetPlan
from krelnet.encodings.hits import HitsPlan
from krelnet.model.result import UNDERFLOW

_SECONDS_A_CALL = 0.008


def price(plan: GadgetPlan | HitsPlan, least_u: float) -> float:
    """Return the seconds of one count at the paper's tolerance, given a lower bound on the formula's u.

    Time grows with the formula's *scarcity*, the number of assignments for each model. In a gadget formula
    the solver can pass over all the states that share a cut, and n nodes have under 2^n cuts.
    """
    least_u = max(least_u, UNDERFLOW)
    if isinstance(plan, HitsPlan):
        scarcity = max(plan.p_fewest / least_u, 1.0)
        return _SECONDS_A_CALL + 0.73 * (plan.size / 1000) ** 1.36 * scarcity**0.06
    scarcity = 2 ** min(-math.log2(least_u), 0.93 * plan.network.node_count)
    return _SECONDS_A_CALL + 4.3e-4 * plan.bits + 0.0147 * (plan.bits / 100) ** 2.24 * scarcity**0.37


def effort(tolerance: Tolerance) -> float:
    """Return the time at this tolerance, as a multiple of that at the paper's."""
    return _listed_models(tolerance) / _listed_models(PAPER_TOLERANCE)


def _listed_models(tolerance: Tolerance) -> float:
    """Up to a factor: each round lists a cell, and the rounds grow with ln(1 / delta)."""
    epsilon, delta, repeats = tolerance
    return (1 + 1 / epsilon) ** 2 * repeats * max(1, -3 * math.log(delta) - 2.4)
