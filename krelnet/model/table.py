"""The answer that every study gives."""

import csv
import json
import math
import os
from collections import namedtuple
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from functools import cache, cached_property
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from krelnet.model.cells import to_cell
from krelnet.model.errors import import_extra
from krelnet.model.presentation import Column, Presentation, undeclared
from krelnet.model.text import printable

_ROWS_IN_REPR = 20  # a screenful


@dataclass(frozen=True, kw_only=True, repr=False)
class Table:
    """The rows of a study, and what holds for all of them.

    `len(table)` counts the rows. A table with none is still true, as it has a summary.

    Attributes:
        study: The name of the function that made it.
        columns: The names of each row's fields.
        rows: Named tuples. None marks an empty cell.
        summary: What ran, what it read, and the figures that belong to the whole table.
        converged: Every row is there, at the accuracy asked for.
        notes: What a reader of the rows should know.
    """

    study: str
    columns: tuple[str, ...]
    rows: tuple[Any, ...]
    summary: Mapping[str, Any] = field(default_factory=dict, hash=False)
    converged: bool = True
    notes: tuple[str, ...] = ()
    # No field, so that `asdict` and == pass over it. `dataclasses.replace` carries it all the same.
    _declared: InitVar[Presentation | None] = None

    def __post_init__(self, _declared: Presentation | None) -> None:
        columns = tuple(self.columns)
        rows = tuple(map(_row_type(columns)._make, self.rows))
        # Frozen: set once, here.
        vars(self).update(columns=columns, rows=rows, notes=tuple(self.notes), _declared=_declared)

    @cached_property
    def _presentation(self) -> Presentation:
        return vars(self).get("_declared") or undeclared(self.study, self.columns, self.summary)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        """The declaration of every column. An interval's ends have the unit of their figure."""
        declared = with_ends(self._presentation.columns)
        return {name: declared.get(name) or Column(name) for name in self.columns}

    def _related(self, executor: Any = None, progress: Any = None) -> tuple["Table", ...]:
        """Return the page's further tables. They may take a study of their own, so they are kept."""
        if "_found" not in vars(self):
            make = self._presentation.related
            vars(self)["_found"] = tuple(make(executor=executor, progress=progress)) if make else ()
        return vars(self)["_found"]

    @property
    def units(self) -> dict[str, str | None]:
        """Each column's unit, such as "h/year". Names and counts have None."""
        return {name: column.unit.name if column.unit else None for name, column in self._columns.items()}

    def __len__(self) -> int:
        return len(self.rows)

    def __bool__(self) -> bool:
        return True

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the table, whole or not at all, as .csv, .json, .xlsx, .geojson or .html.

        The page of a risk study shows nodes, components and areas together, so it runs those studies too.

        Raises:
            InputError: The suffix is unknown, its extra is missing, the file is one that was read or cannot
                be written, or a map layer is asked of a network with no longitudes and latitudes.
        """
        _reports("writing").write_table(self, path)

    def to_pandas(self) -> Any:
        """Return the rows as a data frame. Its `attrs` hold `summary`, `units`, `notes` and `converged`."""
        frame = import_extra("pandas", "pandas", "to_pandas").DataFrame(self.rows, columns=list(self.columns))
        empty = [name for name, unit in self.units.items() if unit and frame[name].isna().all()]
        frame = frame.astype(dict.fromkeys(empty, float))
        frame.attrs = {"summary": dict(self.summary), "units": self.units}
        frame.attrs |= {"notes": self.notes, "converged": self.converged}
        return frame

    def to_dict(self) -> dict[str, Any]:
        """Return plain data, as `--json` prints it. JSON has no infinity, so that becomes None."""
        return {
            "study": self.study,
            "summary": {name: plain(value) for name, value in self.summary.items()},
            "converged": self.converged,
            "notes": list(self.notes),
            "columns": list(self.columns),
            "rows": [dict(zip(self.columns, map(plain, row), strict=True)) for row in self.rows],
            "units": self.units,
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

    def _repr_html_(self) -> str:
        return _reports("notebook").table_html(self, _ROWS_IN_REPR)

    def _text(self, rows: Sequence[Any]) -> str:
        return _reports("text").table_text(self, rows)

    def _closing_lines(self) -> list[str]:
        stopped = (
            [] if self.converged else ["not converged: stopped before every row had the accuracy asked for"]
        )
        return stopped + [f"note: {printable(note)}" for note in self.notes]


def with_ends(columns: Sequence[Column]) -> dict[str, Column]:
    ends = {end: Column(end, unit=own.unit, in_text=False) for own in columns for end in own.interval or ()}
    return ends | {column.name: column for column in columns}


def _reports(module: str) -> Any:
    """The outputs build on this module, so it reaches them only when asked."""
    return import_module(f"krelnet.reports.{module}")


@cache
def _row_type(columns: tuple[str, ...]) -> Any:
    def rebuilt(row: tuple[Any, ...]) -> tuple[Any, ...]:  # pickle cannot find the class by its name
        return _row, (columns, tuple(row))

    make: Any = namedtuple
    return type("Row", (make("Row", columns),), {"__slots__": (), "__reduce__": rebuilt})


def _row(columns: tuple[str, ...], cells: tuple[Any, ...]) -> Any:
    return _row_type(columns)._make(cells)


def plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def joined(value: Any) -> Any:
    """Make one cell of a tuple."""
    return "; ".join("" if item is None else str(item) for item in value) if type(value) is tuple else value


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    value = joined(value)
    return to_cell(value) if isinstance(value, str) else value
