"""The chance that a sum of independent exponential times exceeds 1, to about ten digits however small it is.

With g(z) = exp(-z) / (z * prod(1 - z / rate)), the chance is the integral of g / (2 pi i) up any vertical
line between 0 and the least rate. Three ways to evaluate it are tried in turn. The first two bound
their own error, and give up where it is too large.
"""

import math

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.runtime.jit.kernels import helper

# The accuracy's constants.
_TOLERANCE = 1e-10  # relative, for rounding
_TRUNCATION = 1e-12  # relative, for each series that is cut off
_ROUNDING = 2.0**-53
_LOG_OF_ZERO = -746.0
_GAVE_UP = -1.0

# Tuning, by judgement: each residue costs a pass over the rates, and the integral about as many in all.
_MOST_RESIDUES = 48


@helper(allocates=True)
def tail_probability(rates: Floats, scratch: Floats) -> float:
    """Return P(sum of Exp(rate) > 1). The rates must not increase; `scratch` must be as long."""
    if rates[-1] < _ROUNDING:
        return 1.0
    means = scratch[: len(rates)]
    mean = variance = 0.0
    for index in range(len(rates)):
        means[index] = 1 / rates[index]
        mean += means[index]
        variance += means[index] * means[index]
    if mean > 1 and (mean - 1) * (mean - 1) > 75 * variance:
        return 1.0  # the lower tail is sub-Gaussian, so below exp(-37.5)
    chance = _by_residues(rates, means)
    if chance == _GAVE_UP:
        chance = _by_line_integral(rates, means)
    if chance == _GAVE_UP:
        chance = _by_uniformization(rates, means)
    return min(chance, 1.0)


@helper
def _log_size(rates: Floats, means: Floats, point: float, skipped: int) -> float:
    """Return ln |point * g(point)|, without the factor of the rate numbered `skipped`."""
    product, logarithm = 1.0, -point
    for index in range(len(rates)):
        if index != skipped:
            product *= abs(rates[index] - point) * means[index]
            if not 1e-200 < product < 1e200:
                product, logarithm = 1.0, logarithm - math.log(product)
    return logarithm - math.log(product)


@helper
def _by_residues(rates: Floats, means: Floats) -> float:
    """Sum the closed form from the least rate up. It alternates, and cancels where rates crowd."""
    count = len(rates)
    log_first = _log_size(rates, means, rates[-1], count - 1)  # this term bounds the whole
    if log_first < _LOG_OF_ZERO:
        return 0.0
    term_error = _ROUNDING * (4 * count + 2 * rates[-1] + 4 * abs(log_first))
    largest_ratio = max(_TOLERANCE / term_error, 16.0)  # no other way rounds much less than that
    total = magnitude = sign = 1.0  # in units of the first term
    for index in range(count - 2, -1, -1):
        if count - index > _MOST_RESIDUES or not magnitude < largest_ratio:
            return _GAVE_UP
        term = math.exp(_log_size(rates, means, rates[index], index) - log_first)
        if term < _TRUNCATION * total:
            # What is left is the integral up a line between this pole and the one before.
            half_gap = (rates[index] - rates[index + 1]) / 2
            line = rates[index] - half_gap
            left = math.exp(_log_size(rates, means, line, count) - log_first) * half_gap / (2 * line)
            if left < _TRUNCATION * total:
                break
        sign = -sign
        total += sign * term
        magnitude += term
    return math.exp(log_first) * total if magnitude < largest_ratio * total else _GAVE_UP


@helper
def _saddle(rates: Floats) -> tuple[float, float]:
    """Return a point near the minimum of g between 0 and the least rate, and the width of g's peak there."""
    low, high = 0.0, rates[-1]
    while True:
        point = (low + high) / 2
        slope, curvature = -1 - 1 / point, 1 / (point * point)
        for rate in rates:
            inverse = 1 / (rate - point)
            slope += inverse
            curvature += inverse * inverse
        if slope * slope < curvature / 4:
            return point, 1 / math.sqrt(curvature)
        low, high = (low, point) if slope > 0 else (point, high)


@helper(allocates=True)
def _by_line_integral(rates: Floats, means: Floats) -> float:
    """Apply the trapezoid rule on the line through the saddle. Few points do where many rates crowd.

    With step 2 pi / T the rule gives the sum over all whole k of exp(line k T) P(sum > 1 + k T).
    T is chosen to make the terms with k != 0 negligible: by P <= 1 below, by Chernoff's bound above.
    """
    count = len(rates)
    line, width = _saddle(rates)
    log_peak = _log_size(rates, means, line, count)
    if log_peak < _LOG_OF_ZERO:
        return 0.0
    expected = width / (line * math.sqrt(2 * math.pi))  # the result, roughly, in units of exp(log_peak)
    log_error = log_peak + math.log(_TRUNCATION * expected)
    shift = min(0.8 * (rates[-1] - line), 7 * width)
    period = max(-log_error / line, (_log_size(rates, means, line + shift, count) - log_error) / shift)
    step = 2 * math.pi / period
    for index in range(count):
        means[index] = step / (rates[index] - line)
    total, previous = 0.5, 0.0
    for point in range(1, 50 + int(rates[0] / 4)):  # beyond this, uniformization is quicker
        real, imaginary = 1.0, point * step / line
        for slope in means:
            real, imaginary = real + imaginary * (point * slope), imaginary - real * (point * slope)
        square = real * real + imaginary * imaginary
        total += (real * math.cos(point * step) - imaginary * math.sin(point * step)) / square
        # ln |g| is concave in ln(point): once it falls like 1 / point^2, the rest sums to below `left`.
        left = point / math.sqrt(square)
        if left * point < previous and left < _TRUNCATION * total:
            result = total * step / (math.pi * line)
            return math.exp(log_peak) * result if result > expected / 20 else _GAVE_UP
        previous = left * point
    return _GAVE_UP


@helper(allocates=True)
def _by_uniformization(rates: Floats, mass: Floats) -> float:
    """Step the chain at the ticks of a Poisson clock. Nothing cancels, but the cost grows with the rates."""
    fastest, first, ticks = rates[0], 0, 0
    for stage in range(len(rates)):
        mass[stage] = 0.0
    mass[0] = unfinished = 1.0
    chance, log_weight, lost = 0.0, -fastest, 0.0
    while True:
        weight = math.exp(log_weight)
        chance += weight * unfinished
        ticks += 1
        term = math.log(fastest / ticks) - lost  # Kahan's sum, as Python's lgamma is not the compiler's
        log_weight, lost = log_weight + term, (log_weight + term - log_weight) - term
        later = min(1.0, weight * fastest / (ticks - fastest)) if ticks > fastest else 1.0
        if unfinished * later <= _TRUNCATION * chance:
            return chance
        unfinished = arriving = 0.0
        for stage in range(first, min(ticks + 1, len(rates))):
            share = mass[stage] / fastest
            mass[stage] = share * (fastest - rates[stage]) + arriving
            arriving = share * rates[stage]
            unfinished += mass[stage]
        while first < min(ticks, len(rates)) and mass[first] < np.finfo(np.float64).tiny:
            first += 1  # subnormal numbers are very slow
