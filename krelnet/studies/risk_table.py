"""From bounds to the rows and the indices of a risk study."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.outages import HOURS_A_YEAR
from krelnet.network.components import FIRST_LINK, Components, Label, doubles
from krelnet.supply.bounds import CUSTOMERS, DEMAND, UPPER, Bounds, Level, widened, within

if TYPE_CHECKING:
    from krelnet.supply.rounds import SupplyBounds

Columns = dict[str, Sequence[Any]]

_ENDS = ("", "_lower", "_upper")
GUARANTEES = np.array([level.name.lower() for level in Level], dtype=object)
# A figure from exact methods is called exact unless rounding could, at its very worst, move it by more.
_WORST_ROUNDING = 1e-5
_EXACT_SHARE = 1e-9  # less, as elimination finds a share by a subtraction
_ANY_ROUNDING = 1e-13  # bounds this close are exact, whatever found them
_RARELY_UP, _EXACT_UP = 0.01, 1e-12  # so small an ASAI may have come of a subtraction, and must be this sharp
_SHORTEST_REPAIR, _LONGEST_REPAIR = 1e-12, 1e12


def weights_of(instance: Instance, rows: Ints) -> Floats:
    """Return the demand and the customers of each node that has a row, and else zeros."""
    weights = np.zeros((len(instance.nodes) + 1, 2))
    weights[rows, DEMAND] = doubles(map(instance.demands.get, instance.terminals))
    weights[rows, CUSTOMERS] = (
        doubles(map(instance.customers.get, instance.terminals)) if instance.customers else 1
    )
    return weights


def untimed_causes(components: Components) -> Ints:
    """List what fails and is repaired, but has no repair time."""
    fail, up, _ = components.rates
    return np.flatnonzero(np.isnan(components.repair_hours) & (fail > 0) & (up > 0))


def require_workable_times(components: Components) -> None:
    """Beyond these, a repair rate's square or its product with u could leave the range of a double."""
    hours = components.repair_hours[: components.first_stage]
    for odd in hours[(hours < _SHORTEST_REPAIR) | (hours > _LONGEST_REPAIR)][:1]:
        raise InputError(
            f"risk takes repair times from {_SHORTEST_REPAIR:g} to {_LONGEST_REPAIR:g} hours, not {odd:g}",
            components.instance.origin,
        )


def levels_of(level: Ints, *bounds: Floats, error: float = _WORST_ROUNDING) -> Ints:
    sharp = np.logical_and.reduce([within(one, error) for one in bounds])
    return np.maximum(level, np.where(sharp, Level.EXACT, Level.CERTIFIED))


def figures(bounds: Floats, level: Ints) -> Floats:
    """Return the value whose worst relative error is least, the lower end and the upper."""
    lower, upper = bounds.T
    point = lower * np.divide(2 * upper, lower + upper, out=np.zeros(len(lower)), where=upper > 0)
    found = np.array([np.clip(np.where(lower > 0, point, upper / 2), lower, upper), lower, upper])
    exact = level == Level.EXACT
    found[:, exact] = [float(f"{middle:.14g}") for middle in bounds[exact].mean(axis=1).tolist()]
    return found


def _named(name: str, values: Floats | None, count: int | None = None) -> dict[str, Any]:
    """Give a figure and its two ends their names. With a count, each is a column."""
    empty = None if count is None else [None] * count
    return {name + end: empty if values is None else values[at].tolist() for at, end in enumerate(_ENDS)}


def indices(
    whole: Bounds, rows: Ints, weights: Floats, epsilon: float, timed: bool
) -> tuple[dict[str, Any], bool]:
    """Return the summary's figures, and whether they are all within epsilon."""
    demand, customers = weights.T
    down, outages, unserved = (
        widened(weight @ values, len(rows))
        for weight, values in ((customers, whole.down), (customers, whole.frequency), (demand, whole.down))
    )
    served = customers.sum()
    totals = np.array([np.minimum(down / (served or 1), 1), outages / (served or 1), HOURS_A_YEAR * unserved])
    supplied = widened(customers @ whole.up / (served or 1), len(rows)).clip(max=1)
    level = levels_of(np.full(3, whole.level[rows].max()), totals).max()
    if served and supplied[UPPER] < _RARELY_UP and not within(supplied, _EXACT_UP):
        level = max(level, Level.CERTIFIED)
    share, saifi, not_served = figures(totals, np.full(3, level)).T
    with np.errstate(divide="ignore", invalid="ignore"):
        caidi = HOURS_A_YEAR * share / _ends_swapped(saifi)
    asai = _availability(share, supplied, level)
    summary = {
        **_named("saifi", saifi if served and timed else None),
        **_named("saidi", HOURS_A_YEAR * share if served else None),
        **_named("caidi", caidi if served and timed and saifi.any() else None),
        **_named("asai", asai if served else None),
        **_named("not_served", not_served if demand.any() else None),
    }
    counts = {"nodes": len(rows), "customers": int(served), "demand": float(demand.sum()) or None}
    return summary | {"guarantee": GUARANTEES[level]} | counts, bool(within(totals, epsilon).all())


def _availability(share: Floats, supplied: Floats, level: int) -> Floats:
    """Return ASAI and its ends, from the share of time without supply, or with it if that is the smaller."""
    if supplied[UPPER] < 0.5:
        return figures(supplied[None], np.array([level])).ravel()
    margin = 0.0 if level == Level.EXACT else 2.0**-52  # so near 1, rounding could shut the true value out
    return np.clip(1 - _ends_swapped(share) + [0, -margin, margin], 0, 1)


def _ends_swapped(figure: Floats) -> Floats:
    value, lower, upper = figure
    return np.array([value, upper, lower])


def node_columns(
    instance: Instance, rows: Ints, weights: Floats, found: "SupplyBounds", timed: bool
) -> Columns:
    down, frequency = found.nodes.down[rows], found.nodes.frequency[rows]
    level = levels_of(found.nodes.level[rows], down, frequency)
    (unreliability, lower, upper), outages = figures(down, level), figures(frequency, level)
    hours, demand, empty = HOURS_A_YEAR * unreliability, weights[rows, DEMAND], [None] * len(rows)
    frequencies = _named("frequency", outages if timed else None, len(rows))
    lost_and_outages = zip(hours.tolist(), frequencies["frequency"], strict=True)
    return {
        "node": instance.terminals,
        "demand": demand.tolist() if instance.demands else empty,
        "customers": list(map(int, weights[rows, CUSTOMERS].tolist())),
        "unreliability": unreliability.tolist(),
        "lower": lower.tolist(),
        "upper": upper.tolist(),
        "hours": hours.tolist(),
        **frequencies,
        "duration": [lost / count if count else None for lost, count in lost_and_outages],
        "not_served": (demand * hours).tolist() if instance.demands else empty,
        "guarantee": GUARANTEES[level].tolist(),
        "converged": (found.settled[rows] | (level == Level.EXACT)).tolist(),
    }


def area_columns(
    instance: Instance, rows: Ints, weights: Floats, found: "SupplyBounds", epsilon: float, timed: bool
) -> Columns:
    """Nodes in no area have a last row with no name, if they serve anything, so that the rows add up."""
    members: dict[str | None, list[int]] = {area: [] for area in [*instance.areas.values(), None]}
    for name, node in zip(instance.terminals, rows.tolist(), strict=True):
        if name in instance.areas or weights[node].any():
            members[instance.areas.get(name)].append(node)
    table = []
    for area in filter(members.get, members):
        nodes = np.array(members[area])
        own = Bounds(*(column[nodes] for column in found.nodes))
        figures, converged = indices(own, np.arange(len(nodes)), weights[nodes], epsilon, timed)
        counts = {name: figures.pop(name) for name in ("nodes", "customers", "demand")}
        table.append({"area": area, **counts, **figures, "converged": converged})
    return {name: [row[name] for row in table] for name in table[0]}


def component_columns(components: Components, found: "SupplyBounds") -> Columns:
    assert found.shares
    fail, (demand, served) = components.own_fail, found.shares.weights.sum(axis=0)
    causes = FIRST_LINK + np.flatnonzero(fail[FIRST_LINK:] > 0)
    hours = HOURS_A_YEAR * found.shares.bounds[causes]
    bounds = hours[:, DEMAND], hours[:, CUSTOMERS] / (served or 1)
    level = levels_of(found.shares.level[causes], *bounds, error=_EXACT_SHARE)
    level[(level == Level.CERTIFIED) & within(hours, _ANY_ROUNDING).all(axis=1)] = Level.EXACT
    unserved, saidi = (figures(total, level) for total in bounds)
    # Ranked by what is sure, or one that is little known would stand high. Rounding keeps twins in order.
    fraction, exponent = np.frexp([value * (lower > 0) for value, lower, _ in (saidi, unserved)])
    order = np.lexsort(-np.ldexp(fraction.round(8), exponent))
    causes, level = causes[order], level[order]
    labels = list(map(components.label, causes.tolist()))
    return {
        **{name: [getattr(label, name) for label in labels] for name in Label._fields},
        "p_fail": fail[causes].tolist(),
        **_named("not_served", unserved[:, order] if demand else None, len(causes)),
        **_named("saidi", saidi[:, order] if served else None, len(causes)),
        "guarantee": GUARANTEES[level].tolist(),
        "converged": (found.settled_shares[causes] | (level == Level.EXACT)).tolist(),
    }
