"""The page's map or diagram: where each part is, its colour, and which rows are picked out.

A part is a node by its index, or a link by the number of nodes plus its index. Links to build come last.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.model.figures import amount_text
from krelnet.model.instance import Instance
from krelnet.model.positions import why_not_degrees
from krelnet.model.presentation import Column, interval_of
from krelnet.model.table import Table
from krelnet.model.text import printable
from krelnet.model.units import RATIO, Unit
from krelnet.reports.cells import is_known, shown_cell, shown_columns
from krelnet.reports.parts import parts_finder
from krelnet.reports.pictures.layout import link_curves, places
from krelnet.studies.columns import node_labels

# Each is darker than the last, so they keep their order for colour-blind readers and in grey.
COLOURS = ("#f7e6a2", "#f9bd4f", "#f0862f", "#d1453b", "#8f1d5c", "#3d0f57")
# By eye. The scale covers so many decades below the worst, with its steps closer together near the top.
_DECADES, _STEPS = 3.5, np.array([0.85, 0.58, 0.38, 0.22, 0.09])
_LEAST_PICK = 0.01  # of the first; a smaller one is not worth a number
_SPAN = 100_000  # whole numbers up to this place a node finely enough for any zoom, in few characters


class Shade(NamedTuple):
    label: str
    colour: str | None  # None where too little is known
    parts: list[int]


class Pick(NamedTuple):
    name: str
    figure: str
    share: str  # of the summary's figure of the same name
    parts: list[int]


@dataclass
class Diagram:
    network: Instance
    number: dict[str, int]
    new_links: dict[tuple[str, str], int] = field(default_factory=dict)
    shaded_by: Column | None = None
    shades: list[Shade] = field(default_factory=list)
    picked_by: Column | None = None
    picks_title: str = ""
    picks: list[Pick] = field(default_factory=list)

    @classmethod
    def of(cls, tables: list[Table], ranked: list[list[Any]]) -> "Diagram | None":
        """The first table of each kind gives the colours, and the numbered picks."""
        network = tables[0]._presentation.network
        if network is None or not any(table._presentation.on_map for table in tables):
            return None
        diagram = cls(network, {name: index for index, name in enumerate(network.nodes)})
        for table, rows in zip(tables, ranked, strict=True):
            declared = table._presentation
            column = table._columns.get(declared.rank_by or "")
            if column and declared.on_map == "colour" and not diagram.shaded_by:
                diagram._shade(table, column, rows)
            if column and declared.on_map == "pick" and not diagram.picked_by:
                diagram._pick(table, column, rows)
        return diagram

    def parts_of(self, table: Table, rows: list[Any]) -> list[list[int]]:
        nodes, built, new = len(self.number), len(self.network._link_arrays), self.new_links
        return [
            [self.number[node] for node in parts.nodes]
            + [nodes + link for link in parts.links]
            + [nodes + built + new.setdefault(ends, len(new)) for ends in parts.new_links]
            for parts in map(parts_finder(table, self.network), rows)
        ]

    def _shade(self, table: Table, column: Column, rows: list[Any]) -> None:
        rows, unit = [row for row in rows if getattr(row, column.name) is not None], column.unit or RATIO
        known = [is_known(column, table, row) for row in rows]
        values = [getattr(row, column.name) for row, sure in zip(rows, known, strict=True) if sure]
        breaks = _breaks(np.array(values), unit) if values else []
        texts = [amount_text(value, unit) for value in breaks]
        labels = [f"under {texts[0]}", *(f"from {text}" for text in texts)] if breaks else ["none"]
        places = np.linspace(0, len(COLOURS) - 1, len(labels)).round().astype(int)
        shades = [Shade(label, COLOURS[place], []) for label, place in zip(labels, places, strict=True)]
        unsure = Shade("not known yet", None, [])
        for row, sure, parts in zip(rows, known, self.parts_of(table, rows), strict=True):
            value = getattr(row, column.name)
            upper = value if sure else (interval_of(column, table._columns, row) or (0, value))[1]
            shade = shades[bisect_right(breaks, value * (1 + 1e-9))]
            (shade if sure or upper == 0 or (breaks and upper < breaks[0]) else unsure).parts.extend(parts)
        self.shaded_by, self.shades = column, [unsure] * bool(unsure.parts) + shades

    def _pick(self, table: Table, column: Column, rows: list[Any]) -> None:
        declared = table._presentation
        if declared.most_picks is not None:
            rows = [row for row in rows[: declared.most_picks] if is_known(column, table, row)]
            first = getattr(rows[0], column.name) if rows and len(table) > declared.most_picks else 0
            least = _LEAST_PICK * first if np.isfinite(first) else 0
            rows = [row for row in rows if getattr(row, column.name) >= least]
        shown, total = shown_columns(table), table.summary.get(column.name)
        naming = [own for own in shown if own.label or own.key is not None] or shown[:1]
        self.picked_by, self.picks_title = column, declared.picks_title
        for row, parts in zip(rows, self.parts_of(table, rows), strict=True):
            name = " to ".join(shown_cell(own, table, row).text for own in naming)
            share = 100 * (getattr(row, column.name) or 0) / total if total and table.converged else None
            rough = "" if share is None else f"about {float(f'{share:.2g}'):g}%"
            self.picks.append(Pick(name, str(shown_cell(column, table, row)), rough, parts))

    @property
    def is_map(self) -> bool:
        return bool(self.network.positions)

    def to_dict(self) -> dict[str, Any]:
        network, links, number = self.network, self.network._link_arrays, self.number
        new = np.array([[number[end] for end in ends] for ends in self.new_links], np.int64).reshape(-1, 2)
        ends = np.vstack([np.column_stack([links.tail, links.head]).astype(np.int64), new])
        points = places(network, ends)
        if why_not_degrees(network) is None:
            points = _projected(points)
        points = (points - points.min(axis=0)) * (_SPAN / (np.ptp(points, axis=0).max() or 1))
        curves = link_curves(points, ends)
        x, y = np.vstack([points, curves[:, curves.shape[1] // 2]]).round().astype(int).T.tolist()
        demands = np.array([float(network.demands.get(node, 0)) for node in network.nodes])
        return {
            "x": x,
            "y": y,
            "names": list(map(printable, node_labels(network, network.nodes))),
            "linkNames": [printable(name or "") for name in links.names],
            "tail": ends[:, 0].tolist(),
            "head": ends[:, 1].tolist(),
            "built": len(links),
            "oneWay": [len(number) + at for at, flag in enumerate(links.one_way) if flag],
            "sources": [number[node] for node in network.sources],
            "terminals": [number[node] for node in network.terminals] if self.marks_terminals else [],
            "weights": np.sqrt(demands / demands.max()).round(2).tolist() if self.sizes_by_demand else None,
            "shades": [{"colour": shade.colour, "parts": shade.parts} for shade in self.shades],
            "picks": [pick.parts for pick in self.picks],
        }

    @property
    def marks_terminals(self) -> bool:
        return not self.shades and 0 < len(self.network.terminals) < len(self.number) - len(
            self.network.sources
        )

    @property
    def sizes_by_demand(self) -> bool:
        return bool(self.shades) and any(self.network.demands.values())


def _projected(degrees: Floats) -> Floats:
    """Shrink the longitudes to suit the middle latitude. A network across the antimeridian stays whole."""
    east = min(degrees[:, 0], degrees[:, 0] % 360, key=lambda longitudes: round(np.ptp(longitudes), 6))
    return np.column_stack([east * np.cos(np.radians(degrees[:, 1].mean())), degrees[:, 1]])


def _breaks(values: Floats, unit: Unit) -> list[float]:
    """Part the values on a log scale, at round numbers. A few stranded nodes do not make the rest pale."""
    finite = values[np.isfinite(values)]
    high = np.quantile(finite, 0.995, method="higher") if len(finite) else 1.0
    low = max(values.min(), high / 10**_DECADES) if len(finite) else high
    breaks = set()
    for value in (high * (low / high) ** _STEPS).tolist():
        size = unit.scale_for(value)[1]
        decade = 10.0 ** np.floor(np.log10(value / size))
        steps = (
            np.array([1, 2, 5, 10]) if high > 100 * low else np.arange(1, 10.1, 1 if high > 10 * low else 0.1)
        )
        breaks.add(
            float(f"{size * decade * steps[np.abs(np.log(steps * decade * size / value)).argmin()]:.12g}")
        )
    return sorted(breaks)
