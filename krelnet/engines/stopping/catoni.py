"""Catoni's M-estimator for samples in [0, 1], in constant memory.

The estimate solves sum(psi(alpha * (sample - estimate))) = 0, which needs all samples at once. So each
sample is shared between its two neighbours on the grid (j / J)^2, in the proportions that keep its
mean. By Jensen's inequality Catoni's bound then holds as for a sample rounded at random, and such
rounding adds at most mean / J^2 to the variance.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from krelnet.engines.stopping.batch import Batch
from krelnet.engines.stopping.rule import whole

# J is tuning, by judgement: a finer grid adds less variance, and takes longer. The proof holds for any J.
_STEPS = 2**14
_GRID = (np.arange(_STEPS + 1) / _STEPS) ** 2
ADDED_VARIANCE = _STEPS**-2  # as a share of the mean


def plan(variance: float, error: float, delta: float) -> tuple[int, float]:
    """Return the sample size and alpha that miss by over `error` with chance at most delta.

    This is Jones's Lemma 2. `variance` is an upper bound.
    """
    ratio = variance / error / error + 1
    return whole(2 * ratio * (math.log(2) - math.log(delta))), 1 / (error * ratio)


def root(samples: Iterable[Batch], alpha: float) -> float:
    weights = _grid_weights(samples)
    values, weights = _GRID[weights > 0], weights[weights > 0]
    low, high = float(values[0]), float(values[-1])
    while high - low > 1e-15 * high:
        middle = (low + high) / 2
        scaled = alpha * (values - middle)
        influence = np.sign(scaled) * np.log1p(np.abs(scaled) + scaled**2 / 2)
        low, high = (middle, high) if (influence * weights).sum() > 0 else (low, middle)
    return low


def _grid_weights(samples: Iterable[Batch]) -> NDArray[np.float64]:
    weights = np.zeros(_STEPS + 1)
    for batch in samples:
        values, counts = batch.tally()
        below = np.minimum(np.sqrt(values) * _STEPS, _STEPS - 1).astype(np.int64)
        upper_share = np.clip((values - _GRID[below]) / (_GRID[below + 1] - _GRID[below]), 0, 1)
        weights += np.bincount(below, counts * (1 - upper_share), _STEPS + 1)
        weights += np.bincount(below + 1, counts * upper_share, _STEPS + 1)
    return weights
