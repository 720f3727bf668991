"""From bounds to the rows and the indices of a risk study."""

from typing import TYPE_CHECKING, Any

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.outages import HOURS_A_YEAR
from krelnet.network.components import FIRST_LINK, Components, doubles
from krelnet.supply.bounds import Bounds, Level, widened, within

if TYPE_CHECKING:
    from krelnet.studies.risk_rounds import Rounds

Rows = tuple[tuple[str, ...], list[tuple[Any, ...]]]  # the columns, and the rows

NODE_COLUMNS = (
    *("node", "demand", "customers", "unreliability", "lower", "upper", "hours"),
    *("frequency", "frequency_lower", "frequency_upper", "duration", "not_served", "guarantee", "converged"),
)
COMPONENT_COLUMNS = (
    *("kind", "number", "name", "p_fail"),
    *(f"{total}{end}" for total in ("not_served", "saidi") for end in ("", "_lower", "_upper")),
    *("guarantee", "converged"),
)
GUARANTEES = np.array([level.name.lower() for level in Level], dtype=object)
# A figure from exact methods is called exact unless rounding could, at its very worst, move it by more.
_WORST_ROUNDING = 1e-5
_EXACT_SHARE = 1e-9  # less, as a share's bounds can be open for other reasons than rounding
_SHORTEST_REPAIR, _LONGEST_REPAIR = 1e-12, 1e12


def weights_of(instance: Instance, rows: Ints) -> Floats:
    """Return the demand and the customers of each node that has a row, and else zeros."""
    weights = np.zeros((len(instance.nodes) + 1, 2))
    weights[rows, 0] = doubles(map(instance.demands.get, instance.terminals))
    weights[rows, 1] = doubles(map(instance.customers.get, instance.terminals)) if instance.customers else 1
    return weights


def untimed_causes(components: Components) -> Ints:
    """List what fails and is repaired, but has no repair time."""
    fail, up, _ = components.rates
    return np.flatnonzero(np.isnan(components.repair_hours) & (fail > 0) & (up > 0))


def require_workable_times(components: Components) -> None:
    """Beyond these, a repair rate's square or its product with u could leave the range of a double."""
    hours = components.repair_hours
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
    totals = np.array([down / (served or 1), outages / (served or 1), HOURS_A_YEAR * unserved])
    totals[0] = np.minimum(totals[0], 1)
    level = np.full(3, levels_of(np.full(3, whole.level[rows].max()), totals).max())
    share, saifi, not_served = figures(totals, level).T
    with np.errstate(divide="ignore", invalid="ignore"):
        caidi = HOURS_A_YEAR * share / saifi[[0, 2, 1]]
    found = {
        "saifi": saifi if served and timed else None,
        "saidi": HOURS_A_YEAR * share if served else None,
        "caidi": caidi if served and timed and saifi[0] else None,
        "asai": 1 - share[[0, 2, 1]] if served else None,
        "not_served": not_served if demand.any() else None,
    }
    if served and level[0] != Level.EXACT:  # so near 1, rounding could shut the true value out
        found["asai"] = np.clip(1 - share[[0, 2, 1]] + [0, -(2.0**-52), 2.0**-52], 0, 1)
    summary: dict[str, Any] = {
        name + end: None if values is None else float(values[place])
        for name, values in found.items()
        for place, end in enumerate(("", "_lower", "_upper"))
    }
    counts = {"nodes": len(rows), "customers": int(served), "demand": float(demand.sum()) or None}
    return summary | {"guarantee": GUARANTEES[level[0]]} | counts, bool(within(totals, epsilon).all())


def node_rows(
    instance: Instance, rows: Ints, weights: Floats, whole: Bounds, settled: Flags, timed: bool
) -> Rows:
    down, frequency = whole.down[rows], whole.frequency[rows]
    level = levels_of(whole.level[rows], down, frequency)
    unreliability, outages = figures(down, level), figures(frequency, level)
    hours, empty = HOURS_A_YEAR * unreliability[0], [None] * len(rows)
    duration = [
        lost / count if count else None
        for lost, count in zip(hours.tolist(), outages[0].tolist(), strict=True)
    ]
    demand = weights[rows, 0]
    columns = [
        instance.terminals,
        demand.tolist() if instance.demands else empty,
        list(map(int, weights[rows, 1].tolist())),
        *unreliability.tolist(),
        hours.tolist(),
        *([*outages.tolist(), duration] if timed else [empty] * 4),
        (demand * hours).tolist() if instance.demands else empty,
        GUARANTEES[level].tolist(),
        (settled[rows] | (level == Level.EXACT)).tolist(),
    ]
    return NODE_COLUMNS, list(zip(*columns, strict=True))


def component_rows(components: Components, rounds: "Rounds", weights: Floats, guarantee: str) -> Rows:
    assert rounds.shares
    fail, served = rounds.supply.causes.fail, weights[:, 1].sum()
    causes = FIRST_LINK + np.flatnonzero(fail[FIRST_LINK:] > 0)
    unserved, saidi = (HOURS_A_YEAR * rounds.shares.bounds[causes] / [[1], [served or 1]]).swapaxes(0, 1)
    certain = Level.EXACT if guarantee == "exact" else Level.CERTIFIED
    weakest = np.where(rounds.shares.sampled[causes], Level.PAC, certain)
    level = levels_of(weakest, unserved, saidi, error=_EXACT_SHARE)
    totals = figures(unserved, level), figures(saidi, level)
    empty = [[None] * len(causes)] * 3
    columns = [
        *zip(*map(components.label, causes.tolist()), strict=True),
        fail[causes].tolist(),
        *(totals[0].tolist() if weights[:, 0].any() else empty),
        *(totals[1].tolist() if served else empty),
        GUARANTEES[level].tolist(),
        (rounds.settled_shares(rounds.whole)[causes] | (level == Level.EXACT)).tolist(),
    ]
    rows = list(zip(*columns, strict=True))
    # Ranked by what is sure, or one that is little known would stand high. Rounding keeps twins in order.
    fraction, exponent = np.frexp([total[0] * (total[1] > 0) for total in reversed(totals)])
    return COMPONENT_COLUMNS, [rows[place] for place in np.lexsort(-np.ldexp(fraction.round(8), exponent))]
