"""Huber's Gamma Bernoulli approximation scheme (GBAS), as in Algorithm 3 of Paredes et al.

For independent samples in [0, 1] with a mean mu > 0, P(|estimate - mu| > epsilon * mu) <= delta.

Turn each sample into a Bernoulli trial with the sample as its chance, until k trials succeed. If every
trial takes an Exp(1) time, the successes form a Poisson process of rate mu. So the time R of the k-th
has mu * R ~ Gamma(k, 1) whatever mu is, and (k - 1) / R has a known relative error.
"""

import logging
import math
from functools import lru_cache

from scipy.special import gammainc, gammaincc

from krelnet.engines.stopping.batch import Trials
from krelnet.engines.stopping.rule import Finding, Goal, least_that
from krelnet.engines.stopping.stream import Stream, Take

_log = logging.getLogger(__name__)

# Just inside where SciPy's incomplete gamma function is accurate; `_gamma_below` says why.
_LARGEST_SUMMED_SHAPE, _DEVIATIONS_EXPANDED = 1e5, 4.4


def _gamma_below(shape: float, point: float) -> float:
    """Return P(Gamma(shape, 1) < point), or a little more.

    From 4.5 deviations below the mean, SciPy sums 2,000 terms of a series, far too few for a large shape.
    There a geometric series bounds the terms instead, and Stirling's formula the factor before them.
    """
    if shape <= _LARGEST_SUMMED_SHAPE or shape - point < _DEVIATIONS_EXPANDED * math.sqrt(shape):
        return float(gammainc(shape, point))
    gap = (shape - point) / shape
    factor = math.exp(shape * (gap + math.log1p(-gap))) / math.sqrt(2 * math.pi * shape)
    return factor * (shape + 1) / (shape + 1 - point)


def miss_chance(successes: int, epsilon: float, shrink: float = 1.0) -> float:
    """Return the chance that (k - 1) / (shrink * R) is off by more than a share epsilon."""
    shape, pivot = float(successes), (successes - 1) / shrink
    return _gamma_below(shape, pivot / (1 + epsilon)) + float(gammaincc(shape, pivot / (1 - epsilon)))


@lru_cache
def successes_needed(epsilon: float, delta: float) -> int:
    """Return k. The rule draws k / mean samples on average.

    >>> successes_needed(0.1, 0.05)
    385
    """
    return least_that(lambda successes: miss_chance(successes, epsilon) <= delta, 2)


heads_needed = successes_needed


def success_chance(stream: Stream, successes: int, trials: Take) -> float:
    """Return (k - 1) / R, which is unbiased."""
    return (successes - 1) / stream.rng.gamma(stream.draws_until(successes, trials))


def mean_by_trials(stream: Stream, successes: int) -> float:
    return success_chance(stream, successes, lambda limit: Trials.of(stream.take(limit).tally(), stream.rng))


def estimate(stream: Stream, goal: Goal) -> Finding:
    successes = successes_needed(goal.epsilon, goal.delta)
    _log.info("gbas: drawing until %d trials succeed", successes)
    mean = mean_by_trials(stream, successes)
    return Finding(mean, mean / math.sqrt(successes - 1), {"k": successes})


def forecast(goal: Goal, mean: float, deviation: float) -> float:
    return successes_needed(goal.epsilon, goal.delta) / mean
