"""How well a method did: the measures of Paredes et al., section 4.2."""

import math
from collections.abc import Sequence
from statistics import fmean, variance
from typing import NamedTuple

_ROUNDING = 1e-9  # relative; two exact methods may differ by this much


class Trial(NamedTuple):
    """One run of one method."""

    unreliability: float
    lower: float
    upper: float
    guarantee: str
    converged: bool
    standard_error: float | None
    samples: int | None
    seconds: float


class Reference(NamedTuple):
    """The true u is in [lower, upper]."""

    value: float
    lower: float
    upper: float
    origin: str


class Errors(NamedTuple):
    mean_error: float | None = None
    worst_error: float | None = None
    miss_rate: float | None = None
    interval_miss_rate: float | None = None


def observed_error(estimate: float, u: float) -> float:
    """Return the paper's multiplicative error: the difference, over the smaller of the two."""
    if estimate == u:
        return 0.0
    return (estimate - u) / min(estimate, u) if min(estimate, u) else math.copysign(math.inf, estimate - u)


def errors(trials: Sequence[Trial], reference: Reference | None, epsilon: float | None) -> Errors:
    """Measure runs against the reference. A run misses only if it does so wherever in its interval u is."""
    if reference is None or not trials:
        return Errors()
    low, high = reference.lower * (1 - _ROUNDING), reference.upper * (1 + _ROUNDING)
    estimates = [trial.unreliability for trial in trials]
    signed = [observed_error(estimate, reference.value) for estimate in estimates]
    least = [abs(observed_error(estimate, min(max(estimate, low), high))) for estimate in estimates]
    return Errors(
        mean_error=fmean(map(abs, signed)),
        worst_error=max(signed, key=abs),
        miss_rate=None if epsilon is None else fmean(error >= epsilon for error in least),
        interval_miss_rate=fmean(trial.upper < low or trial.lower > high for trial in trials),
    )


def work_normalised_relative_variance(trials: Sequence[Trial], u: float, fixed_size: bool) -> float | None:
    """Return seconds times variance over u squared, or None where the runs show no variance.

    A sampler of fixed size estimates its own variance from all its samples, which is far steadier
    than the spread of a few runs. Under a stopping rule only that spread is valid.
    """
    if not trials or u <= 0:
        return None
    if fixed_size:
        relative = fmean(((trial.standard_error or 0) / u) ** 2 for trial in trials)
    else:
        relative = variance(trial.unreliability / u for trial in trials) if len(trials) > 1 else 0
    return fmean(trial.seconds for trial in trials) * relative if relative else None


def crude_relative_variance(u: float, seconds_a_sample: float) -> float:
    """Return the same measure for crude sampling, whose variance u (1 - u) / N needs no failure seen."""
    return seconds_a_sample * (1 - u) / u
