"""What the count of a Poisson process says of its mean."""

import math

_LARGE_COUNT = 1_000_000  # from about here SciPy cuts its series for the far lower tail short


def poisson_interval(count: float, delta: float) -> tuple[float, float]:
    """Return Garwood's interval: it misses the mean with probability at most delta / 2 on each side."""
    from scipy.special import gammainccinv, gammaincinv, ndtri

    upper = float(gammainccinv(count + 1, delta / 2))
    if count > _LARGE_COUNT:  # the count's square root is near normal, and this errs on the safe side
        return max(0.0, math.sqrt(count - 1) + float(ndtri(delta / 2)) / 2) ** 2, upper
    return float(gammaincinv(count, delta / 2)) if count else 0.0, upper


def rate_needed(known: float, unknown: float, width_share: float, delta: float) -> float:
    """Return a rate at which the interval for known + unknown is very likely to come out narrow enough."""

    def suffices(rate: float) -> bool:
        expected = rate * unknown
        for count in (max(0.0, expected - expected**0.5), expected + expected**0.5 + 1):
            lower, upper = poisson_interval(count, delta)
            if upper - lower > width_share * (rate * known + lower):
                return False
        return True

    rate = 1 / (known + unknown) / width_share
    for factor in (4, 1.2):
        while rate < 1e300 and not suffices(rate * factor):
            rate *= factor
    return rate * 1.2
