"""A table's cells as the page, the notebook and the workbook's summary word them, and the rows' order."""

import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

from krelnet.model.figures import Figure, amount_text, margin_text
from krelnet.model.presentation import Column, interval_of
from krelnet.model.table import Table
from krelnet.model.text import printable
from krelnet.model.units import RATIO, SHARE, Unit
from krelnet.reports.text import cell_text


class Cell(NamedTuple):
    text: str
    margin: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.margin}".rstrip()


def _worded(figure: Figure, unit: Unit) -> Cell:
    """A figure has no margin only if both ends of its interval print as it does."""
    value, lower, upper = figure
    if unit == SHARE and 0.9 < lower <= upper <= 1:
        return Cell(figure.availability_text())
    text = amount_text(value, unit)
    if lower == upper or amount_text(lower, unit) == amount_text(upper, unit):
        return Cell(text)
    if lower > 0 and figure.has_margin and not unit.is_percent:  # a percentage of one would be misread
        return Cell(text, margin_text(figure.error))
    return Cell(figure.range_text(unit))


def cell(column: Column, columns: dict[str, Column], row: Any) -> Cell:
    value = getattr(row, column.name)
    if isinstance(value, float) and not math.isnan(value):
        ends = interval_of(column, columns, row) or (value, value)
        return _worded(Figure(value, *ends), column.unit or RATIO)
    if column.interval and value is None and (bounds := interval_of(column, columns, row)):
        return Cell(Figure(0.0, *bounds).range_text(column.unit or RATIO))
    return Cell(f"{value:,}" if type(value) is int and not column.key else cell_text(value))


def headlines(table: Table) -> Iterator[tuple[Column, Cell]]:
    summary, declared = SimpleNamespace(**table.summary), table._presentation.headlines
    for column in declared:
        if table.summary.get(column.name) is not None:
            yield column, cell(column, {own.name: own for own in declared}, summary)


def shown_columns(table: Table) -> list[Column]:
    """List the columns that have a title, and something to show."""
    titled = [own for own in table._presentation.columns if own.title and own.name in table.columns]
    return [own for own in titled if any(getattr(row, own.name) is not None for row in table.rows)]


def shown_cell(column: Column, table: Table, row: Any) -> Cell:
    """A name gives way to its label."""
    if column.label in table.columns and (label := getattr(row, column.label)) is not None:
        return Cell(printable(str(label)))
    if column.key is not None and getattr(row, column.name) is None:
        return Cell("(none)")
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
