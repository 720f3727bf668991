"""The units of a table's figures, and the larger or smaller ones in which people read them."""

from typing import NamedTuple


class Unit(NamedTuple):
    """`name` is the unit of the stored number. A reader gets one of `scales`, followed by `words`.

    A scale is a name and its size in stored units. They go from the largest to the smallest.
    """

    name: str
    scales: tuple[tuple[str, float], ...] = (("", 1.0),)
    words: str = ""

    @property
    def is_percent(self) -> bool:
        return self.scales[0][0] == "%"

    def scale_for(self, value: float) -> tuple[str, float]:
        return next((scale for scale in self.scales if abs(value) >= scale[1]), self.scales[-1])


_TIMES = (("h", 1.0), ("min", 1 / 60), ("s", 1 / 3600))

HOURS = Unit("h", _TIMES)
HOURS_EACH_YEAR = Unit("h/year", _TIMES, "a year")
TIMES_EACH_YEAR = Unit("1/year", words="a year")
SECONDS = Unit("s", (("s", 1.0),))
YEARS = Unit("year", (("years", 1.0),))
PROBABILITY = Unit("probability")
SHARE = Unit("share", (("%", 0.01),))
RATIO = Unit("ratio")

# What a demand in each unit comes to in an hour. The flows are EPANET's.
_AMOUNTS = {
    "MW": (1.0, "MWh"),
    "kW": (1.0, "kWh"),
    "GPM": (60.0, "gal"),
    "CFS": (3600.0, "ft3"),
    "MGD": (1e6 / 24, "gal"),
    "IMGD": (1e6 / 24, "imperial gal"),
    "AFD": (1 / 24, "acre-ft"),
    "LPS": (3.6, "m3"),
    "LPM": (0.06, "m3"),
    "MLD": (1000 / 24, "m3"),
    "CMS": (3600.0, "m3"),
    "CMH": (1.0, "m3"),
    "CMD": (1 / 24, "m3"),
}


def demand_unit(name: str | None) -> Unit | None:
    return Unit(name, ((name, 1.0),)) if name else None


def not_served_unit(demand: str | None) -> Unit:
    """The unit of a demand times its hours a year without supply.

    >>> not_served_unit("MW").name, not_served_unit("GPM").name, not_served_unit("GPM").scales[0][0]
    ('MWh/year', 'GPM h/year', 'gal')
    """
    stored = f"{demand} h" if demand else "demand-hours"
    factor, amount = _AMOUNTS.get(demand or "", (1.0, stored))
    return Unit(f"{amount if factor == 1 else stored}/year", ((amount, 1 / factor),), "a year")
