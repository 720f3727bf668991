import math

import numpy as np
import pytest

from krelnet.engines.bounding.poisson import poisson_interval


def tail(count, mean, step):
    """The chance of `count` and all beyond it in one direction, term by term from Stirling's formula."""
    first = math.exp(count * math.log1p((mean - count) / count) + count - mean) / (2 * math.pi * count) ** 0.5
    further = count + step * np.arange(1, int(10 * count**0.5))
    ratios = mean / further if step > 0 else (further + 1) / mean
    return first * (1 + np.cumprod(ratios).sum())


@pytest.mark.parametrize("count", [10**4, 10**6, 10**6 + 1, 10**8, 10**9])
@pytest.mark.parametrize("delta", [0.5, 0.01, 1e-6, 1e-15])
def test_each_end_of_the_poisson_interval_misses_with_half_of_delta(count, delta):
    lower, upper = poisson_interval(count, delta)
    for chance in tail(count, lower, +1), tail(count, upper, -1):
        assert 0.9 < chance / (delta / 2) < 1.0001
