"""The answer that every study gives."""

import csv
import json
import math
from collections import namedtuple
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from types import SimpleNamespace
from typing import Any

from krelnet.model.cells import to_cell
from krelnet.model.printing import interval_text
from krelnet.model.text import printable

_ROWS_IN_REPR = 20  # a screenful
_DETAILS = ("upper", "reliability", "seed", "ordered", "worst_error", "interval_miss_rate")


@dataclass(frozen=True, kw_only=True, repr=False)
class Table:
    """The rows of a study, and what holds for all of them.

    Attributes:
        study: The name of the function that made it.
        columns: The names of each row's fields.
        rows: Named tuples, so `pandas.DataFrame(table.rows)` keeps the names. None marks an empty cell.
        summary: What ran, and the figures that belong to the whole table.
        converged: Every row is there, at the accuracy asked for.
        notes: What a reader of the rows should know.
    """

    study: str
    columns: tuple[str, ...]
    rows: tuple[Any, ...]
    summary: Mapping[str, Any] = field(default_factory=dict, hash=False)
    converged: bool = True
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        columns = tuple(self.columns)
        rows = tuple(map(_row_type(columns)._make, self.rows))
        vars(self).update(columns=columns, rows=rows, notes=tuple(self.notes))  # frozen: set once, here

    def to_dict(self) -> dict[str, Any]:
        """Return plain data, as `--json` prints it. JSON has no infinity, so that becomes None."""
        return {
            "study": self.study,
            "summary": {name: _plain(value) for name, value in self.summary.items()},
            "converged": self.converged,
            "notes": list(self.notes),
            "columns": list(self.columns),
            "rows": [dict(zip(self.columns, map(_plain, row), strict=True)) for row in self.rows],
        }

    def to_json(self) -> str:
        """Return `to_dict()` as JSON text."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_csv(self) -> str:
        """Return the columns and rows as CSV text. No name becomes a formula in a spreadsheet."""
        lines: list[str] = []
        writer = csv.writer(SimpleNamespace(write=lines.append))
        writer.writerow(self.columns)
        writer.writerows(map(_csv_cell, row) for row in self.rows)
        # Told to end lines with a bare \n, the writer would leave a \r in a name unquoted.
        return "".join(line.removesuffix("\r\n") + "\n" for line in lines)

    def __str__(self) -> str:
        return self._text(self.rows)

    def __repr__(self) -> str:
        return self._text(self.rows[:_ROWS_IN_REPR])

    def _text(self, rows: Sequence[Any]) -> str:
        lines = [f"{self.study}: {', '.join(_facts(self.summary))}"]
        shown = [_aligned(name, rows) for name in _columns_to_show(self.columns, rows)]
        lines += ["  ".join(cells).rstrip() for cells in zip(*shown, strict=True)] or ["no rows"]
        if len(rows) < len(self.rows):
            lines.append(f"and {len(self.rows) - len(rows):,} more rows")
        return "\n".join(lines + self._closing_lines())

    def _closing_lines(self) -> list[str]:
        stopped = (
            [] if self.converged else ["not converged: stopped before every row had the accuracy asked for"]
        )
        return stopped + [f"note: {printable(note)}" for note in self.notes]


@cache
def _row_type(columns: tuple[str, ...]) -> Any:
    def rebuilt(row: tuple[Any, ...]) -> tuple[Any, ...]:  # pickle cannot find the class by its name
        return _row, (columns, tuple(row))

    make: Any = namedtuple
    return type("Row", (make("Row", columns),), {"__slots__": (), "__reduce__": rebuilt})


def _row(columns: tuple[str, ...], cells: tuple[Any, ...]) -> Any:
    return _row_type(columns)._make(cells)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        value = "; ".join(map(str, value))
    return to_cell(value) if isinstance(value, str) else value


def _text_cell(value: Any, digits: int = 6) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple | list):
        return " ".join(map(_text_cell, value))
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value))


def _is_detail(name: str) -> bool:
    return name in _DETAILS or name.endswith(("_lower", "_upper"))


def _facts(summary: Mapping[str, Any]) -> Iterator[str]:
    for name, value in summary.items():
        if name == "lower":
            if summary["guarantee"] != "exact":
                yield f"interval {interval_text(value, summary['upper'])}"
        elif value is not None and value is not False and (name == "seed" or not _is_detail(name)):
            yield name if value is True else f"{name} {_text_cell(value)}"


def _columns_to_show(columns: Sequence[str], rows: Sequence[Any]) -> list[str]:
    """Leave out what the eye does not need. CSV and JSON have everything."""

    def says_nothing(name: str) -> bool:
        if name == "converged":
            return all(row.converged for row in rows)
        if name == "lower":
            return all(row.lower == row.upper for row in rows)
        if _is_detail(name):
            return True
        return all(getattr(row, name) in (None, ()) for row in rows)

    return [name for name in columns if not says_nothing(name)]


def _aligned(name: str, rows: Sequence[Any]) -> list[str]:
    """Return a column's heading and cells at one width: numbers to the right, the rest to the left."""
    if name == "lower":
        cells = ["interval", *(interval_text(row.lower, row.upper, 4) for row in rows)]
    elif hasattr(rows[0], f"{name}_lower"):
        ends = (name, f"{name}_lower", f"{name}_upper")
        cells = [name, *(_with_error(*(getattr(row, end) for end in ends)) for row in rows)]
    else:
        digits = 6 if name == "unreliability" else 4
        cells = [name, *(_text_cell(getattr(row, name), digits) for row in rows)]
    numeric = name != "lower" and any(type(getattr(row, name)) in (int, float) for row in rows)
    pad: Callable[[str, int], str] = str.rjust if numeric else str.ljust
    width = max(map(len, cells))
    return [pad(cell, width) for cell in cells]


def _with_error(value: float | None, lower: float, upper: float) -> str:
    """Show four digits where the bounds are that close, and else the bounds."""
    if value is None or upper <= lower * (1 + 1e-4):
        return _text_cell(value, 4)
    return interval_text(lower, upper, 4)
