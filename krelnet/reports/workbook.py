"""A Table as an Excel workbook: the summary, the rows, and the inputs and notes."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from krelnet.model.presentation import Column
from krelnet.model.table import Table, joined, with_ends
from krelnet.model.text import printable
from krelnet.reports import record
from krelnet.reports.cells import headlines

_MOST_ROWS, _MOST_CHARACTERS = 1_048_575, 32_767  # Excel's limits: under a header, and in a cell
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST = 70  # characters; longer text wraps


def contents(table: Table) -> bytes:
    book = Workbook(write_only=True)
    book.properties.creator, book.properties.title = "krelnet", printable(table._presentation.title)
    heading = ["figure", "value", "lower", "upper", "unit", "in words"]
    _add_sheet(book, "Summary", heading, list(_summary(table)), wraps=True)
    heading, rows = _rows(table)
    for number, start in enumerate(range(0, len(rows) or 1, _MOST_ROWS), 1):
        _add_sheet(book, f"Rows {number}" if start else "Rows", heading, rows[start : start + _MOST_ROWS])
    if "plans" in table.summary:
        _add_sheet(book, "Budgets", *_budgets(table))
    _add_sheet(book, "Inputs and notes", ["what", "name", "detail"], list(_inputs(table)), wraps=True)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _summary(table: Table) -> Iterator[Sequence[Any]]:
    declared, summary = table._presentation, table.summary
    for column, figure in headlines(table):
        values = [summary.get(name) for name in (column.name, *(column.interval or (None, None)))]
        words = " ".join(filter(None, [str(figure), column.unit and column.unit.words]))
        yield (
            column.name,
            *values,
            column.unit and column.unit.name,
            f"{column.title}: {words}. {column.about}",
        )
    told = {"guarantee": declared.claim, "converged": None if table.converged else record.NOT_CONVERGED}
    rest = {"study": table.study, "converged": table.converged, **summary}
    for name, value in rest.items():
        if name not in (*with_ends(declared.headlines), "inputs", "plans") and value is not None:
            yield name, value, None, None, None, told.get(name)


def _rows(table: Table) -> tuple[list[str], Sequence[Sequence[Any]]]:
    """The columns are the CSV's. One that people read in another unit, such as gallons, is added in it."""
    heading = [f"{name} ({unit})" if unit else name for name, unit in table.units.items()]
    again = [
        (at, *unit.scales[0], column.name, "/year" * unit.name.endswith("/year"))
        for at, column in enumerate(table._columns.values())
        if (unit := column.unit) and not unit.is_percent and unit.scales[0][1] != 1
    ]
    heading += [f"{name} ({scale}{period})" for _, scale, _, name, period in again]
    if not again:
        return heading, table.rows
    return heading, [(*row, *(row[at] and row[at] / size for at, _, size, *_ in again)) for row in table.rows]


def _budgets(table: Table) -> tuple[list[str], Sequence[Sequence[Any]]]:
    """A plan's summary has its figures again for each budget, under the same names."""
    plans, figures = table.summary["plans"], table._presentation.headlines
    units = {name: own.unit.name for own in figures if own.unit for name in with_ends([own])}
    heading = [f"{name} ({units[name]})" if name in units else name for name in plans[0]]
    return heading, [list(plan.values()) for plan in plans]


def _inputs(table: Table) -> Iterator[Sequence[Any]]:
    declared = table._presentation
    yield from (("file", name, f"SHA-256 {digest}") for name, digest in record.files(table))
    yield from (("option", *option) for option in record.options(table))
    yield from (("guarantee", None, claim) for claim in filter(None, [declared.claim]))
    yield from (("assumption", None, text) for text in declared.assumptions)
    yield from (("note", None, text) for text in record.notes(table))
    yield from (("column", own.name, _meaning(own)) for own in table._columns.values() if own.title)


def _meaning(column: Column) -> str:
    ends = " Its interval is from {} to {}.".format(*column.interval) if column.interval else ""
    return f"{column.title}. {column.about}".rstrip() + ends


def _add_sheet(
    book: Any, title: str, heading: list[str], rows: Sequence[Sequence[Any]], wraps: bool = False
) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for at, cells in enumerate(zip(heading, *rows[:200], strict=True), 1):
        width = max(len(cell) if isinstance(cell, str) else 11 * (cell is not None) for cell in cells)
        sheet.column_dimensions[get_column_letter(at)].width = min(width + 4, _WIDEST)
    if not wraps:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(heading) or 1)}{len(rows) + 1}"

    def styled(values: Iterable[Any], **style: Any) -> Iterator[Any]:
        for value in map(_storable, values):
            if not style and not (isinstance(value, str) and value[:1] in "=#"):
                yield value
                continue
            cell = WriteOnlyCell(sheet, value)
            if isinstance(value, str):  # neither a formula nor an error code, even once it is edited
                cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "#"))
            for name, setting in style.items():
                setattr(cell, name, setting)
            yield cell

    fill = PatternFill("solid", fgColor="1F3550")
    sheet.append(
        list(styled(heading, font=Font(name="Calibri", size=11, bold=True, color="FFFFFF"), fill=fill))
    )
    style = {"alignment": Alignment(horizontal="left", vertical="top", wrap_text=True)} if wraps else {}
    for row in rows:
        sheet.append(list(styled(row, **style)))


def _storable(value: Any) -> Any:
    """A workbook has no infinity, and cannot hold control characters."""
    if value is None or isinstance(value, bool) or (isinstance(value, Real) and math.isfinite(value)):
        return value
    text = _NOT_IN_XML.sub(lambda found: printable(found[0]), str(joined(value)))
    return text if len(text) <= _MOST_CHARACTERS else text[: _MOST_CHARACTERS - 12] + " (cut short)"
