"""Bounds on the mean of a variable in [0, ceiling] that hold at every sample count at once.

For Y in [0, 1] with mean m, and a fixed bet t in (0, 1), both of these have a mean of at most 1:

    exp(t (Y - m) - t^2 Y^2 / 2)        exp(t (m - Y) + (t + ln(1 - t)) Y^2)

The second is the inequality of Fan, Grama and Liu. So by Ville's inequality, the product of either over the
samples ever passes 1 / alpha with a chance of at most alpha. Several bets are made, and alpha is split.
"""

import math

import numpy as np

from krelnet.model.arrays import Floats

_BOLDEST_BET = 0.9  # best where nothing was seen; the others halve it, down to the best for the tolerance


def mean_bounds(
    samples: Floats, total: Floats, squares: Floats, ceiling: Floats | float, alpha: float, epsilon: float
) -> Floats:
    """Return intervals, each of which ever misses with a chance of at most alpha."""
    bets = _BOLDEST_BET / 2.0 ** np.arange(math.ceil(math.log2(2 / epsilon)) + 1)
    price, scale = math.log(2 * len(bets) / alpha) * ceiling, np.where(ceiling > 0, ceiling, 1.0)
    below = above = np.full(total.shape, np.inf)
    for bet in bets.tolist():
        below = np.minimum(below, (bet**2 / 2 * squares / scale + price) / bet)
        above = np.minimum(above, (-(bet + math.log1p(-bet)) * squares / scale + price) / bet)
    return np.stack([np.maximum(total - below, 0), total + above], axis=-1) / samples[..., None]
