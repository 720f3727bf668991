"""Jiang's cubMC_g (Algorithm 4.4.1 of the thesis): an integral is the mean of its integrand's values."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from krelnet.engines.stopping.mean import (
    MAX_SAMPLES,
    MeanResult,
    checked_seed,
    checked_values,
    estimate_mean,
    positive,
)
from krelnet.model.arrays import Floats
from krelnet.model.errors import InputError, Interrupted
from krelnet.runtime.seeds import unkeyed_generator

# Tuning, by judgement: 16 MB of points in a call of the integrand, enough to make Python's share small.
_MOST_COORDINATES = 2**21


@dataclass(frozen=True)
class _Measure:
    dimension: int
    volume: float
    points: Callable[[np.random.Generator, int], Floats]


def integrate(
    integrand: Callable[[Floats], ArrayLike],
    *,
    box: ArrayLike | None = None,
    mean: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    rule: str = "jiang",
    epsilon: float | None = None,
    absolute_error: float | None = None,
    delta: float = 0.05,
    kurtosis: float | None = None,
    seed: int | None = None,
    max_samples: int = MAX_SAMPLES,
    time_limit: float | None = None,
) -> MeanResult:
    """Integrate over a box, or against a Gaussian density. The result's `mean` is the integral.

    Args:
        integrand: Takes an array of n points, one a row, and returns their n values.
        box: A pair (low, high) for each dimension.
        mean, covariance: Of the Gaussian, instead of a box. One may be left out: 0, or the identity.
        rule: The default holds only if the values' kurtosis is within a bound. For values in [0, 1],
            any other rule gives a guarantee with no such condition.
        seed: Of the points and of the rule.

    The other arguments, and the errors, are those of `estimate_mean`.

    >>> result = integrate(lambda x: x[:, 0] * x[:, 1], box=[(0, 1), (0, 4)], epsilon=0.01, seed=1)
    >>> result.lower < 4 < result.upper
    True
    """
    if not callable(integrand):
        raise InputError(f"the integrand must be a function, not {type(integrand).__name__}")
    if (box is None) == (mean is None and covariance is None):
        raise InputError("give either a box, or a Gaussian's mean or covariance")
    measure = _gaussian(mean, covariance) if box is None else _uniform(box)
    seed = checked_seed(seed)
    rng, most = unkeyed_generator(seed), max(1, _MOST_COORDINATES // measure.dimension)
    absolute = None if absolute_error is None else positive("absolute_error", absolute_error)

    def values(count: int) -> Floats:
        return checked_values(integrand(measure.points(rng, count)), count, "the integrand")

    def scaled(average: MeanResult) -> MeanResult:
        names = "mean", "lower", "upper", "standard_error"
        figures = {name: getattr(average, name) * measure.volume for name in names}
        if not all(map(math.isfinite, figures.values())):
            raise InputError("the integral is too large for floating point; scale the integrand down")
        return replace(average, absolute_error=absolute, **figures)

    try:
        average = estimate_mean(
            lambda count: np.concatenate([values(min(most, count - done)) for done in range(0, count, most)]),
            rule=rule,
            epsilon=epsilon,
            absolute_error=absolute and absolute / measure.volume,
            delta=delta,
            kurtosis=kurtosis,
            seed=seed,
            max_samples=max_samples,
            time_limit=time_limit,
        )
    except Interrupted as stop:
        raise Interrupted(scaled(stop.result)) from None
    return scaled(average)


def _finite(name: str, given: ArrayLike, dimensions: int) -> Floats:
    try:
        array = np.array(given, np.float64, ndmin=dimensions)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if not array.size or array.ndim != dimensions or not np.isfinite(array).all():
        form = "a list" if dimensions == 1 else "a table"
        raise InputError(f"{name} must be {form} of finite numbers, not {repr(given)[:60]}")
    return array


def _uniform(box: ArrayLike) -> _Measure:
    ends = _finite("box", box, 2)
    if ends.shape[1] != 2 or not (ends[:, 0] < ends[:, 1]).all():
        raise InputError(f"box must hold a pair (low, high) for each dimension, not {repr(box)[:60]}")
    widths = [high - low for low, high in ends.tolist()]
    volume = math.prod(widths)
    if not 1e-300 < volume < 1e300:
        raise InputError(f"the box's volume, {volume:g}, is beyond floating point; rescale the variables")
    return _Measure(
        len(ends), volume, lambda rng, count: ends[:, 0] + rng.random((count, len(ends))) * widths
    )


def _gaussian(mean: ArrayLike | None, covariance: ArrayLike | None) -> _Measure:
    factor = None if covariance is None else _square_root(_finite("covariance", covariance, 2))
    centre = np.zeros(0 if factor is None else len(factor)) if mean is None else _finite("mean", mean, 1)
    if factor is not None and len(factor) != len(centre):
        raise InputError(f"mean has {len(centre)} dimensions, but covariance has {len(factor)}")

    def points(rng: np.random.Generator, count: int) -> Floats:
        standard = rng.standard_normal((count, len(centre)))
        return centre + (standard if factor is None else standard @ factor.T)

    return _Measure(len(centre), 1.0, points)


def _square_root(covariance: Floats) -> Floats:
    """Factor the correlations, so that a small variance beside a large one keeps its precision."""
    if covariance.shape[0] == covariance.shape[1] and (covariance.diagonal() >= 0).all():
        deviations = np.sqrt(covariance.diagonal())
        units = np.where(deviations > 0, deviations, 1.0)
        correlation = covariance / units / units[:, None]
        spectrum, axes = np.linalg.eigh(correlation)
        if np.allclose(correlation, correlation.T) and spectrum.min() > -1e-9:
            return deviations[:, None] * axes * np.sqrt(np.maximum(spectrum, 0))
    raise InputError("covariance must be a square, symmetric matrix with no negative eigenvalue")
