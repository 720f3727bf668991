"""Put the page together: the headline figures, the tables' rows, the curves and the record."""

import base64
import hashlib
import math
from dataclasses import replace
from importlib.resources import files
from operator import attrgetter
from pathlib import PurePath
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from krelnet.model.presentation import Column, interval_of
from krelnet.model.table import Table
from krelnet.model.text import printable
from krelnet.model.units import RATIO
from krelnet.reports import record
from krelnet.reports.cells import Cell, headlines, is_known, shown_cell, shown_columns, worst_first
from krelnet.reports.page.diagram import Diagram

# Of each table, the worst. A grid of 10,000 nodes has every row, and its page stays under 10 MB.
_MOST_ROWS = 20_000
_MOST_CURVE_POINTS = 2_000  # more than a screen has pixels across
_FEW_POINTS = 60  # by eye: more dots hide the line
_DIGITS = "A figure that shows no margin is right to its last digit."


def contents(table: Table) -> bytes:
    declared, tables = table._presentation, [table, *table._related()]
    ranked = [worst_first(own) for own in tables]
    diagram = Diagram.of(tables, ranked)
    sheets = [_sheet(own, rows[:_MOST_ROWS], diagram) for own, rows in zip(tables, ranked, strict=True)]
    curves = [_curve(own) for own in tables if own._presentation.curve and own.rows]
    scripts = [_asset("page.js")]  # first, so that the tables work while Plotly is still loading
    if diagram or curves:
        from plotly.offline import get_plotlyjs

        scripts.append(get_plotlyjs())
    network, claims = declared.network, _claims(tables)
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "ensure_ascii": False,
        "allow_nan": False,
    }
    page = environment.from_string(_asset("page.html")).render(
        table=table,
        declared=declared,
        subject=PurePath(network.origin).name if network and network.origin else "",
        size=f"{len(network.nodes):,} nodes, {len(network._link_arrays):,} links" if network else "",
        cards=list(headlines(table)) or _worst_row(table, ranked[0]) or _ends_of_curve(table),
        claims=claims + [_DIGITS] * any("margin" in claim for claim in claims),
        warning=record.NOT_CONVERGED,
        diagram=diagram,
        sheets=sheets,
        curves=curves,
        record=record,
        notes=list(dict.fromkeys(note for own in tables for note in record.notes(own))),
        data={"sheets": sheets, "curves": curves, "diagram": diagram and diagram.to_dict()},
        style=Markup(_asset("page.css")),
        scripts=list(map(Markup, scripts)),
        allowed=" ".join(f"'sha256-{_digest(script)}'" for script in scripts),
    )
    return page.encode()


def _asset(name: str) -> str:
    return files("krelnet.reports.page").joinpath(name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    """The page's policy lets no script run but these. A browser hashes them with its own line ends."""
    return base64.b64encode(hashlib.sha256(script.replace("\r\n", "\n").encode()).digest()).decode()


def _worst_row(table: Table, rows: list[Any]) -> list[tuple[Column, Cell]]:
    """A study with no figure for the whole network leads with its worst row."""
    column = table._columns.get(table._presentation.rank_by or "")
    if not (column and rows and is_known(column, table, rows[0])):
        return []
    names = [shown_cell(own, table, rows[0]).text for own in shown_columns(table) if own.label or own.key]
    about = f"{' to '.join(names)}. {column.about}"
    card = Column(column.name, f"Greatest {(column.title or '').lower()}", column.unit, about=about)
    return [(card, shown_cell(column, table, rows[0]))]


def _ends_of_curve(table: Table) -> list[tuple[Column, Cell]]:
    curve = table._presentation.curve
    if not (curve and table.rows):
        return []
    across, up = table._columns[curve.x], table._columns[curve.y]
    ends = dict.fromkeys(end(table.rows, key=attrgetter(curve.x)) for end in (min, max))
    about = [f"{across.title}: {shown_cell(across, table, row)}." for row in ends]
    return [
        (replace(up, about=text), shown_cell(up, table, row)) for text, row in zip(about, ends, strict=True)
    ]


def _claims(tables: list[Table]) -> list[str]:
    """A further table may come from a run of its own, with its own chance of a miss."""
    claims = {
        own._presentation.rows_title: own._presentation.claim for own in tables if own._presentation.claim
    }
    distinct = list(dict.fromkeys(claims.values()))
    if len(distinct) > 1:
        (first, claim), *others = claims.items()
        return [
            f"The figures above, and {first.lower()}: {claim}",
            *(f"{name}: {claim}" for name, claim in others),
        ]
    is_by_chance = len(claims) > 1 and any(own.summary.get("guarantee") == "pac" for own in tables)
    return distinct + ["That holds for each table on its own."] * is_by_chance


def _sheet(table: Table, rows: list[Any], diagram: Diagram | None) -> dict[str, Any]:
    declared = table._presentation
    return {
        "title": declared.rows_title,
        "count": len(rows),
        "total": len(table),
        "converged": table.converged,
        "columns": [_column(table, column, rows) for column in shown_columns(table)],
        "ofParts": any(column.key in ("node", "link", "component") for column in declared.columns),
        "parts": diagram.parts_of(table, rows) if diagram else None,
    }


def _column(table: Table, column: Column, rows: list[Any]) -> dict[str, Any]:
    values = [getattr(row, column.name) for row in rows]
    texts = [str(shown_cell(column, table, row)) for row in rows]
    is_number = all(
        value is None or (type(value) is not bool and isinstance(value, int | float)) for value in values
    )
    names = None
    if column.key == "node" and column.label:  # the name in the file stands beside a label that differs
        names = [
            printable(name) if name and printable(name) != text else ""
            for name, text in zip(values, texts, strict=True)
        ]
    return {
        "title": printable(column.title or ""),
        "words": column.unit.words if column.unit else "",
        "about": column.about,
        "naming": bool(column.label) or column.key is not None,
        "ranks": column.name == table._presentation.rank_by,
        "texts": texts,
        "names": names if names and any(names) else None,
        "values": list(map(_sortable, values)) if is_number else None,
    }


def _sortable(value: float | None) -> float | None:
    if value is None or math.isnan(value):
        return None
    return float(f"{min(max(value, -1e300), 1e300):.6g}") if isinstance(value, float) else value


def _curve(table: Table) -> dict[str, Any]:
    curve, columns = table._presentation.curve, table._columns
    assert curve
    across, up = columns[curve.x], columns[curve.y]
    rows = [row for row in table.rows if None not in (getattr(row, curve.x), getattr(row, curve.y))]
    rows = sorted(rows, key=lambda row: getattr(row, curve.x))[:: len(rows) // _MOST_CURVE_POINTS + 1]
    x, y = ([getattr(row, name) for row in rows] for name in (curve.x, curve.y))
    ends = [interval_of(up, columns, row) or (value, value) for row, value in zip(rows, y, strict=True)]
    (x_axis, x_size), (y_axis, y_size) = (
        _axis(across, x, zero_ends_log=True),
        _axis(up, y, zero_ends_log=False),
    )
    least = min((value for value in y if value > 0), default=0) / 100 if y_axis["log"] else -math.inf

    def scaled(values: list[float]) -> list[float | None]:
        return [_sortable(max(value, least) / y_size) for value in values]

    # A point that is short of the accuracy asked for has only its band.
    points = [
        v if getattr(row, "converged", True) and v > least else math.nan
        for row, v in zip(rows, y, strict=True)
    ]
    return {
        "title": curve.title,
        "steps": curve.steps,
        "dots": len(rows) <= _FEW_POINTS,
        "axes": [x_axis, y_axis],
        "x": [_sortable(value / x_size) for value in x],
        "y": scaled(points),
        "band": [scaled(list(end)) for end in zip(*ends, strict=True)]
        if any(a < b for a, b in ends)
        else None,
        "tips": [
            [[own.title or own.name, str(shown_cell(own, table, row))] for own in (across, up)]
            for row in rows
        ],
    }


def _axis(column: Column, values: list[float], zero_ends_log: bool) -> tuple[dict[str, Any], float]:
    """Values that span a factor of 20 or more get a log scale."""
    unit = column.unit or RATIO
    name, size = unit.scale_for(max(values, default=0))
    words = f"{printable(name)} {unit.words}".strip()
    positive = [value for value in values if value > 0]
    is_log = bool(positive) and max(positive) >= 20 * min(positive)
    is_log &= not zero_ends_log or len(positive) == len(values)
    return {"title": (column.title or column.name) + f" ({words})" * bool(words), "log": is_log}, size
