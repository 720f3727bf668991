"""Failures as hits: a component of rate r takes Poisson(r) hits, and fails if it takes any."""

import math
from itertools import count

from krelnet.encodings.connectivity import uncertain_components
from krelnet.network.numbered import Network

# Covers the floating-point error of the logarithms and sums behind a bound, which is below 1e-10.
MARGIN = 1 + 1e-9


def rates(network: Network) -> list[float]:
    """Return -ln(1 - p) for each uncertain component."""
    odds = (network.components.odds[component] for component in uncertain_components(network))
    return [-math.log1p(-fail) if fail < 0.5 else -math.log(up) for fail, up in odds]


def at_least(hits: int, rate: float) -> float:
    """Return P(Poisson(rate) >= hits), to full relative precision. Importing SciPy's outlasts a count."""
    if hits <= 0 or rate == 0:
        return float(hits <= 0)

    def exactly(k: int) -> float:
        return math.exp(k * math.log(rate) - rate - math.lgamma(k + 1))

    if hits <= rate:
        return 1 - math.fsum(map(exactly, range(hits)))
    total = 0.0
    for k in count(hits):
        term = exactly(k)
        total += term
        if term <= total * 1e-18:
            break
    return total


def most_hits(rate: float, slack: float, start: int) -> int:
    """Return the least k >= start with P(Poisson(rate) > k) <= slack, given that slack is under a half."""
    return next(k for k in count(max(start, int(rate) - 1)) if at_least(k + 1, rate) <= slack)
