"""From bounds on the conditional values of u to bounds on the measures of importance.

For a component that fails with probability p = 1 - q, let F and W be u given that it has failed and
that it works, and B = F - W. Then u = W + p B, and so

    criticality = p B / u,    risk achievement = F / u = 1 + q B / u,    risk reduction = u / W = 1 + p B / W.

Nothing here subtracts, so a tiny importance keeps the digits that B has.
"""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats
from krelnet.network.components import Components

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


def of_faults(
    components: Components, u: tuple[float, float], b: Interval, f: Interval, w: Interval
) -> list[Interval]:
    """Turn the stages' B, F and W into those of the links, nodes and groups whose faults they are.

    A fault's p B is the sum of its stages' own, each times its weight in `Components.owners`.
    """
    (owner, weight), fail, count = components.owners, components.own_fail, components.first_stage
    stages, owner = np.arange(count, len(owner)), owner[count:]
    factor = weight[stages] * (components.odds_of(stages)[0] / fail[owner])
    sizes = np.bincount(owner, minlength=count)
    slack = 1 + np.outer([-_OUTWARDS, _OUTWARDS], sizes)
    low, high = np.array([np.bincount(owner, factor * end[stages], count) for end in b]) * slack
    # F and W are the stage's own if the fault has no other, and else follow from u = W + p B = F - q B.
    least_w, most_w = np.maximum(u[0] * slack[0] - fail * high, 0), u[1] * slack[1] - fail * low
    np.minimum.at(most_w, owner, w.upper[stages])
    is_alone = sizes[owner] == 1
    least_w[owner[is_alone]] = w.lower[stages[is_alone]]
    least_f, most_f = (np.array(u)[:, None] + components.own_up * [low, high]) * slack
    least_f[owner[is_alone]], most_f[owner[is_alone]] = f.lower[stages[is_alone]], f.upper[stages[is_alone]]
    return [Interval(*np.clip(ends, 0, 1)) for ends in ((low, high), (least_f, most_f), (least_w, most_w))]


def with_birnbaum_from_u(found: Conditionals, fail: Floats, rows: Flags) -> Conditionals:
    """For these rows, use no solve with the component failed: B = (u - W) / p, and F = W + B."""
    (u_lower, u_upper), w = found.unreliability, found.if_working
    b = np.clip([(u_lower - w.upper) / fail, (u_upper - w.lower) / fail], 0, 1)
    return found._replace(
        birnbaum=Interval(*np.where(rows, b, found.birnbaum)),
        if_failed=Interval(*np.where(rows, np.minimum(b + w, 1), found.if_failed)),
    )


def _ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """Divide, with 0 / 0 as 0 and anything else over 0 as infinity."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.equal(top, 0), 0.0, np.divide(top, bottom))


def _times(probability: Floats, ratio: Floats) -> Floats:
    """Multiply, with 0 times infinity as 0."""
    return probability * np.where(probability == 0, 0.0, ratio)
