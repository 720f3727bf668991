"""A figure with its interval, printed so that it claims no more than the interval does."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any, NamedTuple

from krelnet.model.text import printable
from krelnet.model.units import Unit

_WIDEST_MARGIN = 0.99  # beyond this, only the interval is printed
_MOST_DECIMALS = 13  # of a percentage near 100 that a double holds


def number_text(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Give four digits, or all those before the point."""
    is_whole = 1000 <= value < 1e12
    rounded = Context(len(str(int(value))) if is_whole else 4, rounding).create_decimal(repr(float(value)))
    return f"{rounded:,.0f}" if is_whole else f"{float(rounded):.4g}"


def amount_text(value: float, unit: Unit, rounding: str = ROUND_HALF_EVEN) -> str:
    name, size = unit.scale_for(value)
    return f"{number_text(value / size, rounding)}{' ' * (name not in ('', '%'))}{printable(name)}"


def margin_text(error: float) -> str:
    """Rounded up, and never so small that rounding a figure to four digits could pass it."""
    return f"±{math.ceil((error + 5e-4 * (1 + error)) * 1000) / 10:g}%" if error else ""


class Figure(NamedTuple):
    """A number that is not negative, and lies between `lower` and `upper`."""

    value: float
    lower: float
    upper: float

    @classmethod
    def named(cls, values: Mapping[str, Any], name: str) -> "Figure":
        return cls(values[name], values[f"{name}_lower"], values[f"{name}_upper"])

    def times(self, factor: float) -> "Figure":
        return Figure(self.value * factor, self.lower * factor, self.upper * factor)

    def over(self, other: "Figure") -> "Figure":
        upper = self.upper / other.lower if other.lower else math.inf
        return Figure(self.value / other.value, self.lower / other.upper, upper)

    @property
    def error(self) -> float:
        """The margin about the value, as a share of it, that covers the interval."""
        if not self.lower:
            return math.inf if self.upper else 0.0
        return max(self.upper - self.value, self.value - self.lower) / self.value

    @property
    def has_margin(self) -> bool:
        return self.error < _WIDEST_MARGIN

    def range_text(self, unit: Unit) -> str:
        """Give the interval, rounded outwards."""
        lower = amount_text(self.lower, unit, ROUND_FLOOR)
        if self.upper == math.inf:
            return f"at least {lower}"
        return f"{lower} to {amount_text(self.upper, unit, ROUND_CEILING)}"

    def text(self, unit: Unit, words: str = "") -> str:
        """Give the value and its margin, or else the interval."""
        if not self.has_margin:
            return f"{self.range_text(unit)} {words}".rstrip()
        return f"{amount_text(self.value, unit)} {words}".rstrip() + f" ({margin_text(self.error)})" * (
            self.error > 0
        )

    def availability_text(self) -> str:
        """Give a share in percent, to three digits of what it lacks. Two will do if only those are sure."""
        if self.lower == 1:
            return "100%"
        lower, upper = (100 * Decimal(repr(end)) for end in (self.lower, self.upper))
        decimals = min(2 - min(100 - lower, upper or 100 - lower).adjusted(), _MOST_DECIMALS)
        for unit in Decimal(10) ** -decimals, Decimal(10) ** (1 - decimals):
            if 0 < lower.quantize(unit) == upper.quantize(unit) < 100:
                return f"{lower.quantize(unit):f}%"
        unit = Decimal(10) ** -decimals
        return f"{lower.quantize(unit, ROUND_FLOOR):f}% to {upper.quantize(unit, ROUND_CEILING):f}%"
