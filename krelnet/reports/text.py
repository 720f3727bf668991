"""A Table for the terminal. It leaves out what the eye does not need; CSV and JSON have everything."""

from collections.abc import Iterator, Sequence
from typing import Any

from krelnet.model.presentation import Column
from krelnet.model.printing import interval_text
from krelnet.model.table import Table, with_ends
from krelnet.model.text import printable

_UNPRINTED = ("inputs", "version", "ordered")  # of the summary


def table_text(table: Table, rows: Sequence[Any]) -> str:
    lines = [f"{table.study}: {', '.join(_facts(table))}"]
    shown = [cells for column in table._columns.values() for cells in _shown(column, rows)]
    lines += ["  ".join(cells).rstrip() for cells in zip(*shown, strict=True)] or ["no rows"]
    if len(rows) < len(table.rows):
        lines.append(f"and {len(table.rows) - len(rows):,} more rows")
    return "\n".join(lines + table._closing_lines())


def cell_text(value: Any, digits: int = 6) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple | list):
        return " ".join(map(cell_text, value))
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value))


def _facts(table: Table) -> Iterator[str]:
    summary, figures = table.summary, with_ends(table._presentation.headlines)
    for name, value in summary.items():
        figure = figures.get(name) or Column(name)
        if value is None or value is False or name in _UNPRINTED or not figure.in_text:
            continue
        lower, upper = (summary.get(end) for end in figure.interval or (name, name))
        if value is True:
            yield name
        elif lower is None or upper is None or lower == upper or summary.get("guarantee") == "exact":
            yield f"{name} {cell_text(value)}"
        elif table.converged:
            yield f"{name} {cell_text(value)}, interval {interval_text(lower, upper)}"
        else:
            yield f"{name} in {interval_text(lower, upper)}"


def _shown(column: Column, rows: Sequence[Any]) -> Iterator[list[str]]:
    """Give a column's heading and cells at one width: numbers to the right, the rest to the left."""
    name = column.name
    values = [getattr(row, name) for row in rows]
    if not column.in_text or all(value in (None, ()) for value in values):
        return
    if name == "converged" and all(values):
        return
    pairs = zip(rows, values, strict=True)
    ends: list[Any] = [[getattr(row, end, None) for end in column.interval or ()] for row in rows]
    if column.with_interval:
        cells = [
            cell_text(value, column.digits) if getattr(row, "converged", True) else "" for row, value in pairs
        ]
    elif column.interval:
        cells = [_with_error(value, *both) for value, both in zip(values, ends, strict=True)]
    else:
        cells = [cell_text(getattr(row, column.label or name, value), column.digits) for row, value in pairs]
    yield _padded([name, *cells], is_number=any(type(value) in (int, float) for value in values))
    if column.with_interval and any(lower != upper for lower, upper in ends):
        yield _padded(["interval", *(interval_text(low, high, 4) for low, high in ends)], is_number=False)


def _padded(cells: list[str], is_number: bool) -> list[str]:
    width = max(map(len, cells))
    return [cell.rjust(width) if is_number else cell.ljust(width) for cell in cells]


def _with_error(value: float | None, lower: Any, upper: Any) -> str:
    """Show four digits where the bounds are that close, and else the bounds."""
    if None in (value, lower, upper) or upper <= lower * (1 + 1e-4):
        return cell_text(value, 4)
    return interval_text(lower, upper, 4)
