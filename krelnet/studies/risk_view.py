"""A risk study for the eye: the indices, and then the worst rows, in an engineer's units."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from krelnet.model.printing import labelled_rows, with_confidence, with_settings
from krelnet.model.table import Table
from krelnet.model.text import printable
from krelnet.model.units import HOURS, not_served_unit

_ROWS_SHOWN = 15  # with the indices, a screenful


class RiskTable(Table):
    """It differs from any other table only in how it prints."""

    def _text(self, rows: Sequence[Any]) -> str:
        by_node = self.summary["by"] == "node"
        worst = (sorted(self.rows, key=_loss, reverse=True) if by_node else self.rows)[:_ROWS_SHOWN]
        columns = self._node_columns(worst) if by_node else self._component_columns(worst)
        padded = [_padded(heading, cells, is_text) for heading, cells, is_text in columns if any(cells)]
        lines = [labelled_rows(dict(self._indices()), 12), ""]
        lines += ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)] or ["nothing can fail"]
        if len(worst) < len(self.rows):
            lines.append(f"and {len(self.rows) - len(worst):,} more; --csv prints every row and interval")
        return "\n".join(lines + self._closing_lines())

    def _amount(self, demand_hours: float) -> str:
        name, size = not_served_unit(self.summary["demand_unit"]).scale_for(demand_hours)
        return f"{number_text(demand_hours / size)} {printable(name)}"

    def _indices(self) -> Iterator[tuple[str, str]]:
        summary = self.summary
        texts: dict[str, Callable[[float], str]] = {
            "SAIFI": lambda value: f"{number_text(value)} outages a year",
            "SAIDI": lambda value: f"{time_text(value)} a year",
            "CAIDI": lambda value: f"{time_text(value)} an outage",
            "not served": lambda value: f"{self._amount(value)} a year",
        }
        for label, text in texts.items():
            key = label.lower().replace(" ", "_")
            if summary[key] is not None:
                yield label, _figure(text, *(summary[key + end] for end in ("", "_lower", "_upper")))
            if label == "CAIDI" and summary["asai"] is not None:
                yield "ASAI", _availability(summary["asai_lower"], summary["asai"], summary["asai_upper"])
        claims = {"certified": "each figure is within its margin for certain", "exact": "up to rounding"}
        chance = f"all figures are within their margins {with_confidence(summary['delta'])}"
        yield "guarantee", f"{summary['guarantee']}: {claims.get(summary['guarantee'], chance)}"
        settings = {name: summary[name] for name in ("epsilon", "delta", "seed")}
        yield "method", f"{with_settings(summary['method'], **settings)} on {summary['nodes']:,} nodes"

    def _node_columns(self, rows: Sequence[Any]) -> list[tuple[str, list[str], bool]]:
        def cells(name: str, text: Callable[[Any], str]) -> list[str]:
            return ["" if getattr(row, name) is None else text(getattr(row, name)) for row in rows]

        unit = printable(self.summary["demand_unit"] or "")
        counted = any(row.customers != 1 for row in self.rows)
        ends = [
            [(r.unreliability, r.lower, r.upper), (r.frequency, r.frequency_lower, r.frequency_upper)]
            for r in rows
        ]
        return [
            ("node", cells("node", printable), True),
            ("label", [printable(row.label) * (row.label != row.node) for row in rows], True),
            ("demand", cells("demand", lambda value: f"{number_text(value)} {unit}".strip()), False),
            ("customers", cells("customers", "{:,}".format) if counted else [], False),
            ("out a year", cells("hours", time_text), False),
            ("outages a year", cells("frequency", number_text), False),
            ("each lasts", cells("duration", time_text), False),
            ("not served a year", cells("not_served", self._amount), False),
            (
                "margin",
                [_margin(max(_error(*one) for one in both if one[0] is not None)) for both in ends],
                False,
            ),
        ]

    def _component_columns(self, rows: Sequence[Any]) -> list[tuple[str, list[str], bool]]:
        columns = [
            ("kind", [row.kind for row in rows], True),
            ("number", [str(row.number) for row in rows], False),
            ("name", [printable(row.label) for row in rows], True),
            ("p_fail", [f"{row.p_fail:.3g}" for row in rows], False),
        ]
        errors = [0.0] * len(rows)
        for name, heading, text in (
            ("not_served", "not served a year", self._amount),
            ("saidi", "SAIDI", time_text),
        ):
            if self.summary[name] is not None:
                figures = [[getattr(row, name + end) for end in ("", "_lower", "_upper")] for row in rows]
                shares = [f"{value / self.summary[name]:.1%}" if value else "" for value, _, _ in figures]
                columns += [
                    (heading, [text(value) for value, _, _ in figures], False),
                    ("share", shares, False),
                ]
                errors = [max(error, _error(*one)) for error, one in zip(errors, figures, strict=True)]
        return [*columns, ("margin", list(map(_margin, errors)), False)]


def _loss(row: Any) -> tuple[bool, float, float]:
    """A node of which little is known yet comes after the others."""
    return row.lower > 0, row.not_served or 0.0, row.hours * row.customers or row.hours


def number_text(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:.4g}"


def time_text(hours: float) -> str:
    name, size = HOURS.scale_for(hours)
    return f"{number_text(hours / size)} {name}"


def _error(value: float, lower: float, upper: float) -> float:
    """The margin about the value, as a share of it, that covers the interval."""
    return max(upper - value, value - lower) / value if value else float(upper > 0)


def _margin(error: float) -> str:
    """Rounded up, and never so small that rounding a figure to four digits could pass it."""
    if error == 0 or error >= 0.99:
        return "" if error == 0 else "unsure"
    return f"±{-(-(error + 5e-4) // 0.001) / 10:g}%"


def _figure(text: Callable[[float], str], value: float, lower: float, upper: float) -> str:
    margin = _margin(_error(value, lower, upper))
    if margin == "unsure":
        return f"between {text(lower)} and {text(upper)}"
    return text(value) + (f" ({margin})" if margin else "")


def _availability(lower: float, value: float, upper: float) -> str:
    """Give as many digits as the bounds earn."""
    width = max(upper - lower, (1 - value) / 1000, 1e-15)
    digits = next(digits for digits in range(14) if 10.0**-digits <= 1000 * width)
    return f"{100 * value:.{digits}f}%" if value < 1 else "100%"


def _padded(heading: str, cells: list[str], is_text: bool) -> list[str]:
    width = max(map(len, [heading, *cells]))
    return [cell.ljust(width) if is_text else cell.rjust(width) for cell in (heading, *cells)]
