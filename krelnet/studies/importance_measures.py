"""From bounds on the conditional values of u to bounds on the measures of importance.

For a component that fails with probability p = 1 - q, let F and W be u given that it has failed and
that it works, and B = F - W. Then u = W + p B, and so

    criticality = p B / u,    risk achievement = F / u = 1 + q B / u,    risk reduction = u / W = 1 + p B / W.

Nothing here subtracts, so a tiny importance keeps the digits that B has.
"""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Floats

MEASURES = ("criticality", "birnbaum", "risk_achievement", "risk_reduction")

_OUTWARDS = 2.0**-48  # more than the few roundings in each formula


class Interval(NamedTuple):
    lower: Floats
    upper: Floats

    @property
    def point(self) -> Floats:
        """The ends' harmonic mean. Their middle would rank a part high for being little known."""
        return self.lower * _ratio(2 * self.upper, self.lower + self.upper)


class Conditionals(NamedTuple):
    """Bounds on u, and on B, F and W of each component."""

    unreliability: tuple[float, float]
    birnbaum: Interval
    if_failed: Interval
    if_working: Interval
    guarantee: str
    converged: bool


def measures_of(found: Conditionals, fail: Floats, up: Floats) -> Floats:
    """Return a row a component: the value, lower bound and upper bound of each of MEASURES, or NaNs."""
    b, f, w = found.birnbaum, found.if_failed, found.if_working
    u_lower, u_upper = found.unreliability
    # B / u rises with B and falls with W, and is bounded through u as well. Either way can be the tighter.
    least = np.maximum(_ratio(b.lower, u_upper), _ratio(b.lower, w.upper + fail * b.lower))
    most = np.minimum(_ratio(b.upper, u_lower), _ratio(b.upper, w.lower + fail * b.upper))
    likely = _ratio(b.point, w.point + fail * b.point)
    triples = [
        [np.minimum(_times(fail, share), 1) for share in (likely, least, most)],
        [b.point, b.lower, b.upper],
        [
            1 + _times(up, likely),
            np.maximum(1 + _times(up, least), _ratio(f.lower, u_upper)),
            np.minimum(1 + _times(up, most), np.maximum(_ratio(f.upper, u_lower), 1)),
        ],
        [
            1 + _ratio(fail * b.point, w.point),
            np.maximum(1 + _ratio(fail * b.lower, w.upper), _ratio(u_lower, w.upper)),
            np.minimum(1 + _ratio(fail * b.upper, w.lower), _ratio(u_upper, w.lower)),
        ],
    ]
    columns = []
    for name, (value, lower, upper) in zip(MEASURES, triples, strict=True):
        if u_upper == 0 and name != "birnbaum":
            value = lower = upper = np.full(len(fail), np.nan)
        else:
            floor, ceiling = (0, 1) if name in ("criticality", "birnbaum") else (1, np.inf)
            # The ends can cross by rounding, or when a pac interval has missed.
            lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
            lower, upper = np.clip([lower * (1 - _OUTWARDS), upper * (1 + _OUTWARDS)], floor, ceiling)
        columns += [np.clip(value, lower, upper), lower, upper]
    return np.array(columns).T


def _ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """Divide, with 0 / 0 as 0 and anything else over 0 as infinity."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.equal(top, 0), 0.0, np.divide(top, bottom))


def _times(probability: Floats, ratio: Floats) -> Floats:
    """Multiply, with 0 times infinity as 0."""
    return probability * np.where(probability == 0, 0.0, ratio)
