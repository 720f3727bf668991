"""Jiang's meanMC_g (Algorithm 4.2.1 of the thesis), for samples of any sign and size.

For independent samples whose kurtosis is within the bound, with mean mu,
P(|estimate - mu| > max(absolute, epsilon * |mu|)) <= delta.

If the kurtosis is within a bound, a pilot's inflated variance is at least the true one, except with
chance delta / 2 (Cantelli). Rounds of fresh samples then give ever narrower intervals (Chebyshev or
Berry-Esseen), until one is narrow enough. No sample can prove the bound on the kurtosis.
"""

import logging
import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from krelnet.engines.stopping.moments import Moments
from krelnet.engines.stopping.rule import Finding, Goal, least_that
from krelnet.engines.stopping.stream import Stream, batches, moments_of

_log = logging.getLogger(__name__)

# Tuning: the defaults of the thesis's Table 4.2. The guarantee holds for any, at another kurtosis bound.
_PILOT_SIZE = _FIRST_SIZE = 10_000
_INFLATION = 1.2
_THETA = 0.95


def kurtosis_bound(pilot_size: int, delta: float) -> float:
    """Equation 3.6: the largest kurtosis at which the pilot fails with chance at most delta."""
    return (pilot_size - 3) / (pilot_size - 1) + delta * pilot_size / (1 - delta) * (1 - _INFLATION**-2) ** 2


@dataclass(frozen=True)
class _Bounds:
    """What is assumed of the samples, and what follows for their average."""

    deviation: float
    kurtosis: float

    def miss_chance(self, size: int, error: float) -> float:
        score = min(math.sqrt(size) * error / self.deviation, 1e100)
        if score < 1:
            return 1.0
        third = self.kurtosis**0.75
        uniform = min(0.3328 * (third + 0.429), 0.3031 * (third + 0.646), 0.469 * third)
        berry_esseen = min(uniform, 18.1139 * third / (1 + score**3)) / math.sqrt(size)
        return min(score**-2, math.erfc(score / math.sqrt(2)) + 2 * berry_esseen)

    def size_for(self, error: float, delta: float) -> int:
        return least_that(lambda size: self.miss_chance(size, error) <= delta, 1)

    def error_of(self, size: int, delta: float) -> float:
        low, high = 0.0, self.deviation / math.sqrt(size * delta)  # Chebyshev's
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (low, middle) if self.miss_chance(size, middle) <= delta else (middle, high)
        return high


def _pilot_size(goal: Goal) -> int:
    if goal.kurtosis is None:
        return _PILOT_SIZE
    wanted = goal.kurtosis
    return least_that(lambda size: kurtosis_bound(size, goal.delta / 2) >= wanted, 30)


def _pilot(stream: Stream, goal: Goal) -> Moments:
    pilot = moments_of(_pilot_size(goal), stream.take)
    # Zeros alone give a relative tolerance no scale. Unless the mean is 0, the pilot has failed already,
    # so drawing on costs none of the guarantee.
    while pilot.all_zero and not goal.absolute:
        pilot += moments_of(pilot.count, stream.take)
    return pilot


def _round(stream: Stream, size: int, pilot: Moments) -> tuple[Moments, float]:
    """Return the moments of fresh samples, and their kurtosis."""
    _log.info("jiang: a round of %d samples", size)
    moments, fourth_powers = Moments(), 0.0
    for batch in batches(size, stream.take):
        values, counts = batch.tally()
        moments += batch.moments
        with np.errstate(over="ignore"):
            scores = np.clip((values - pilot.mean) / pilot.spread, -1e60, 1e60)
        fourth_powers += float((counts * np.square(np.square(scores))).sum())
    scale = min(math.hypot(moments.spread, moments.mean - pilot.mean) / pilot.spread, 1e60)
    return moments, fourth_powers / size / max(scale, 1e-60) ** 4


def _rounds(stream: Stream, goal: Goal, pilot: Moments, bounds: _Bounds) -> tuple[float, Moments, float]:
    """Return the estimate, and the last round's moments and kurtosis."""
    delta = (goal.delta / 2) / (1 - goal.delta / 2)
    if not goal.epsilon:
        last, kurtosis = _round(stream, bounds.size_for(goal.absolute, delta), pilot)
        return last.mean, last, kurtosis
    size, error = _FIRST_SIZE, bounds.error_of(_FIRST_SIZE, delta / 2)
    for turn in count(2):
        last, kurtosis = _round(stream, size, pilot)
        below, above = (max(goal.absolute, goal.epsilon * abs(last.mean + gap)) for gap in (-error, error))
        if (below + above) / 2 >= error:
            break
        error = max(error / 10, min(error / 2, max(goal.absolute, _THETA * goal.epsilon * abs(last.mean))))
        size = bounds.size_for(error, delta / 2**turn)
    return last.mean + (below - above) / 2, last, kurtosis


def estimate(stream: Stream, goal: Goal) -> Finding:
    pilot = _pilot(stream, goal)
    bound = kurtosis_bound(_pilot_size(goal), goal.delta / 2)
    assumption = f"the samples' kurtosis is at most {bound:.4g}"
    _log.info("jiang: a pilot of %d has deviation %.3g, if %s", pilot.count, pilot.deviation, assumption)
    if pilot.spread == 0:
        details = {"kurtosis_bound": bound}
        return Finding(pilot.mean, pilot.standard_error, details, assumption, (str(pilot.caveat()),))
    mean, last, kurtosis = _rounds(stream, goal, pilot, _Bounds(_INFLATION * pilot.deviation, bound))
    doubt = f"the kurtosis appears to be {kurtosis:.3g}, over the bound; set the kurtosis option above that"
    return Finding(
        mean,
        stream.seen.deviation / math.sqrt(last.count),
        {"kurtosis_bound": bound, "kurtosis_seen": kurtosis},
        assumption,
        (doubt,) if kurtosis > bound else (),
    )


def forecast(goal: Goal, mean: float, deviation: float) -> float:
    pilot_size = _pilot_size(goal)
    error = max(goal.absolute, goal.epsilon * abs(mean))
    if not deviation:
        return pilot_size
    bounds = _Bounds(_INFLATION * deviation, kurtosis_bound(pilot_size, goal.delta / 2))
    return pilot_size + bounds.size_for(error, goal.delta / 4)
