"""A risk study for the eye: the indices, and then the worst rows, in an engineer's units."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from krelnet.model.figures import Figure, amount_text, margin_text, number_text
from krelnet.model.outages import HOURS_A_YEAR
from krelnet.model.printing import labelled_rows, with_confidence, with_settings
from krelnet.model.table import Table
from krelnet.model.text import printable
from krelnet.model.units import HOURS, RATIO, SHARE, Unit, not_served_unit

_ROWS_SHOWN = 15  # with the indices, a screenful

_Column = tuple[str, list[str], bool]  # its heading, its cells, and whether they are text
_Figures = list[tuple[str, Unit, Sequence[Figure | None]]]  # columns, each with its heading and unit


class RiskTable(Table):
    """It differs from any other table only in how it prints."""

    def _text(self, rows: Sequence[Any]) -> str:
        by, ranked = self.summary["by"], self.rows
        if by == "node":  # junctions that serve nobody would crowd out those who matter
            served = [row for row in ranked if row.demand or (row.customers and self._has_customers)]
            ranked = tuple(sorted(served or ranked, key=_loss, reverse=True))
        elif by == "area":
            ranked = tuple(
                sorted(ranked, key=lambda row: (bool(row.saidi_lower), row.saidi or 0), reverse=True)
            )
        worst = ranked[:_ROWS_SHOWN]
        makers = {
            "node": self._node_columns,
            "area": self._area_columns,
            "component": self._component_columns,
        }
        columns = makers[by](worst)
        padded = [_padded(heading, cells, is_text) for heading, cells, is_text in columns if any(cells)]
        lines = [labelled_rows(dict(self._indices()), 12), ""]
        lines += ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)] or ["nothing can fail"]
        if len(worst) < len(self.rows):
            lines.append(f"and {len(self.rows) - len(worst):,} more; --csv prints every row and interval")
        return "\n".join(lines + self._closing_lines())

    @cached_property
    def _has_customers(self) -> bool:
        """With no counts, each node stands for one customer."""
        return any(row.customers != 1 for row in self.rows)

    @property
    def _not_served(self) -> Unit:
        return not_served_unit(self.summary["demand_unit"])

    def _indices(self) -> Iterator[tuple[str, str]]:
        summary = self.summary
        units = {
            "SAIFI": (RATIO, "outages a year"),
            "SAIDI": (HOURS, "a year"),
            "CAIDI": (HOURS, "an outage"),
            "ASAI": (SHARE, ""),
            "not served": (self._not_served, "a year"),
        }
        for label, (unit, words) in units.items():
            figure = Figure.named(summary, label.lower().replace(" ", "_"))
            if figure.value is not None:
                yield label, figure.availability_text() if label == "ASAI" else figure.text(unit, words)
        claims = {
            "certified": "each figure is within its margin or range for certain",
            "exact": "up to rounding",
        }
        chance = f"all figures are within their margins or ranges {with_confidence(summary['delta'])}"
        yield "guarantee", f"{summary['guarantee']}: {claims.get(summary['guarantee'], chance)}"
        yield "model", model_text(summary)
        settings = {name: summary[name] for name in ("epsilon", "delta", "seed")}
        yield "method", f"{with_settings(summary['method'], **settings)} on {summary['nodes']:,} nodes"

    def _node_columns(self, rows: Sequence[Any]) -> list[_Column]:
        unit = printable(self.summary["demand_unit"] or "")
        demands = ["" if row.demand is None else f"{number_text(row.demand)} {unit}".strip() for row in rows]
        hours = [Figure(row.unreliability, row.lower, row.upper).times(HOURS_A_YEAR) for row in rows]
        outages = [
            Figure.named(row._asdict(), "frequency") if row.frequency is not None else None for row in rows
        ]
        durations = [
            lost.over(count) if count and count.value else None
            for lost, count in zip(hours, outages, strict=True)
        ]
        unserved = [
            None if row.demand is None else lost.times(row.demand)
            for row, lost in zip(rows, hours, strict=True)
        ]
        figures: _Figures = [
            ("out a year", HOURS, hours),
            ("outages a year", RATIO, outages),
            ("each lasts", HOURS, durations),
            ("not served a year", self._not_served, unserved),
        ]
        return [
            ("node", [printable(row.node) for row in rows], True),
            ("label", [printable(row.label) * (row.label != row.node) for row in rows], True),
            ("demand", demands, False),
            ("customers", [f"{row.customers:,}" * self._has_customers for row in rows], False),
            *_with_margins(figures),
        ]

    def _area_columns(self, rows: Sequence[Any]) -> list[_Column]:
        figures: _Figures = []
        for name, heading, unit in (
            ("saifi", "SAIFI", RATIO),
            ("saidi", "SAIDI", HOURS),
            ("caidi", "CAIDI", HOURS),
            ("not_served", "not served a year", self._not_served),
        ):
            column = [Figure.named(row._asdict(), name) for row in rows]
            figures.append((heading, unit, [None if one.value is None else one for one in column]))
        return [
            ("area", ["(none)" if row.area is None else printable(row.area) for row in rows], True),
            ("customers", [f"{row.customers:,}" for row in rows], False),
            *_with_margins(figures),
        ]

    def _component_columns(self, rows: Sequence[Any]) -> list[_Column]:
        figures: _Figures = []
        totals = ("not_served", "not served a year", self._not_served), ("saidi", "SAIDI", HOURS)
        for name, heading, unit in totals:
            if self.summary[name] is not None:
                figures.append((heading, unit, [Figure.named(row._asdict(), name) for row in rows]))
                figures.append(("share", SHARE, [share_of_total(self, row, name) for row in rows]))
        return [
            ("kind", [row.kind for row in rows], True),
            ("number", [str(row.number) for row in rows], False),
            ("name", [printable(row.label) for row in rows], True),
            ("segment", [str(getattr(row, "segment", None) or "") for row in rows], False),
            ("p_fail", [f"{row.p_fail:.3g}" for row in rows], False),
            *_with_margins(figures),
        ]


def model_text(summary: Mapping[str, Any]) -> str:
    """Say how far a fault reaches, as that can change every figure severalfold."""
    if count := summary.get("devices"):
        return (
            f"{count:,} device{'s' * (count > 1)}: a fault takes out all that it reaches until one stops it"
        )
    return "no devices: each fault isolates itself at once"


def share_of_total(table: Table, row: Any, name: str) -> Figure | None:
    """Return a component's part of a total, as a share of it."""
    part, total = Figure.named(row._asdict(), name), Figure.named(table.summary, name)
    return Figure(*(min(end, 1.0) for end in part.over(total))) if part.upper and total.value else None


def _with_margins(figures: _Figures) -> Iterator[_Column]:
    """One margin covers all the values of a row. A figure that is too unsure for one prints as its range."""
    for heading, unit, column in figures:
        yield heading, [_cell(figure, unit) for figure in column], False
    rows = zip(*(column for _, _, column in figures), strict=True)
    errors = (max((one.error for one in row if one and one.has_margin), default=0.0) for row in rows)
    yield "margin", list(map(margin_text, errors)), False


def _cell(figure: Figure | None, unit: Unit) -> str:
    if figure is None or not figure.has_margin:
        return "" if figure is None else figure.range_text(unit)
    return f"{figure.value:.1%}" if unit is SHARE else amount_text(figure.value, unit)


def _loss(row: Any) -> tuple[bool, float, float]:
    """A node of which little is known yet comes after the others."""
    return row.lower > 0, row.not_served or 0.0, row.hours * row.customers or row.hours


def _padded(heading: str, cells: list[str], is_text: bool) -> list[str]:
    width = max(map(len, [heading, *cells]))
    return [cell.ljust(width) if is_text else cell.rjust(width) for cell in (heading, *cells)]
