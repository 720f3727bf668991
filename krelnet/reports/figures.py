"""Figures for a reader: in a handy unit, and never claiming more than their interval."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from types import SimpleNamespace
from typing import Any, NamedTuple

from krelnet.model.presentation import Column, interval_of
from krelnet.model.table import Table
from krelnet.model.text import printable
from krelnet.model.units import RATIO, SHARE, Unit
from krelnet.reports.text import cell_text

_WIDEST_MARGIN = 0.3  # beyond this, a range is easier to read than a value and its margin


class Figure(NamedTuple):
    text: str
    margin: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.margin}".rstrip()


def _rounded(value: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> float:
    return float(Context(digits, rounding).create_decimal(repr(float(value))))


def _whole_digits(value: float) -> int:
    return len(f"{value:.0f}") if value < 1e12 else 0


def _written(value: float) -> str:
    if math.isinf(value):
        return "∞"
    return f"{value:,.15g}".replace("e-0", "e-")


def _with_name(number: str, name: str) -> str:
    return number + name if name in ("", "%") else f"{number} {printable(name)}"


def figure(value: float, ends: tuple[float, float] | None, unit: Unit | None) -> Figure:
    """Give the value and a margin about it, as rounded, that covers the interval. Or else give a range.

    >>> str(figure(0.5, (0.49, 0.51), None)), str(figure(0.5, (0.1, 0.9), SHARE))
    ('0.5 ±2.1%', '10 to 90%')
    """
    lower, upper = ends or (value, value)
    name, size = (unit or RATIO).scale_for(value or upper)
    nines = int(-math.log10(1 - lower)) if unit == SHARE and 0.9 < lower < 1 else 0
    sharp = min(4 + max(nines - 1, 0), 15)
    for digits in (max(sharp, _whole_digits(value / size)), sharp):  # 47,257 if it is known, or else 47,260
        if _rounded(lower / size, digits) == _rounded(upper / size, digits):
            return Figure(_with_name(_written(_rounded(value / size, digits)), name))
    shown = _rounded(value / size, 3)
    margin = max(upper / size - shown, shown - lower / size) / shown if 0 < shown < math.inf else math.inf
    if margin <= _WIDEST_MARGIN and unit != SHARE:  # a percentage of a percentage would be misread
        return Figure(_with_name(_written(shown), name), f"±{math.floor(1000 * margin + 1) / 10:g}%")
    digits = min(nines + (2 if nines or margin > _WIDEST_MARGIN else 3), 15)
    low, high = _rounded(lower / size, digits, ROUND_FLOOR), _rounded(upper / size, digits, ROUND_CEILING)
    if math.isinf(high):
        return Figure(_with_name(f"at least {_written(low)}", name))
    return Figure(
        _with_name(f"{_written(low)} to {_written(high)}" if low else f"at most {_written(high)}", name)
    )


def cell(column: Column, columns: dict[str, Column], row: Any) -> Figure:
    value = getattr(row, column.name)
    if isinstance(value, float) and not math.isnan(value):
        return figure(value, interval_of(column, columns, row), column.unit)
    if value is None and (ends := column.interval and interval_of(column, columns, row)):
        return figure(0.0, ends, column.unit)
    return Figure(f"{value:,}" if type(value) is int and not column.key else cell_text(value))


def headlines(table: Table) -> Iterator[tuple[Column, Figure]]:
    summary, declared = SimpleNamespace(**table.summary), table._presentation.headlines
    for column in declared:
        if table.summary.get(column.name) is not None:
            yield column, cell(column, {own.name: own for own in declared}, summary)


def shown_columns(table: Table) -> list[Column]:
    """List the columns that have a title, and something to show."""
    titled = [own for own in table._presentation.columns if own.title and own.name in table.columns]
    return [own for own in titled if any(getattr(row, own.name) is not None for row in table.rows)]


def shown_cell(column: Column, table: Table, row: Any) -> Figure:
    """A name gives way to its label."""
    if column.label in table.columns and (label := getattr(row, column.label)) is not None:
        return Figure(printable(str(label)))
    return cell(column, table._columns, row)


def worst_first(table: Table) -> list[Any]:
    """A row of which little is known comes after the others, whatever its middle. Twins keep their order."""
    column = table._columns.get(table._presentation.rank_by or "")
    if column is None:
        return list(table.rows)
    return sorted(table.rows, key=lambda row: _rank(column, table, row), reverse=True)


def is_known(column: Column, table: Table, row: Any) -> bool:
    """Is the figure certainly above zero?"""
    value = getattr(row, column.name)
    return bool(value) and (interval_of(column, table._columns, row) or (value,))[0] > 0


def _rank(column: Column, table: Table, row: Any) -> tuple[bool, float]:
    return is_known(column, table, row), float(f"{getattr(row, column.name) or 0:.9g}")
