"""A plan for the eye: what it gains and costs, how good it is, and what to do."""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_FLOOR
from typing import Any

from krelnet.model.figures import Figure, amount_text
from krelnet.model.printing import labelled_rows, with_confidence, with_settings
from krelnet.model.table import Table
from krelnet.model.text import printable
from krelnet.model.units import HOURS_EACH_YEAR, PROBABILITY, TIMES_EACH_YEAR, Unit, not_served_unit

_ROWS_SHOWN = 30  # with the summary, a screenful


def aim_words(summary: Mapping[str, Any]) -> tuple[str, Unit]:
    return {
        "unreliability": ("Unreliability", PROBABILITY),
        "not_served": ("Demand not served", not_served_unit(summary["demand_unit"])),
        "saidi": ("SAIDI", HOURS_EACH_YEAR),
        "saifi": ("SAIFI", TIMES_EACH_YEAR),
    }[summary["minimize"]]


def gap_text(gap: float | None) -> str:
    """Rounded up, but for the allowance that rounding itself takes."""
    return "unknown" if gap is None else f"{max(math.ceil(gap * 1e4 - 0.01), 0) / 100:,g}%"


def _gap_with_margin(summary: Mapping[str, Any]) -> str:
    """The gap is that of the value `after`. What is proved is that of its upper end."""
    gap, bound = gap_text(summary["gap"]), summary["best_possible"]
    if summary["gap"] is None or not bound:
        return gap
    most = gap_text(summary["after_upper"] / bound - 1)
    return gap if most == gap else f"{gap}, and at most {most}"


def _saving(before: Figure, after: Figure) -> str:
    sure, likely = (
        math.floor(1000 * (1 - ratio)) / 10
        for ratio in (after.upper / before.lower, after.value / before.value)
    )
    return f", {'at least ' * (sure < likely)}{sure:g}% less"


def progress_text(table: Table) -> str:
    summary, unit = table.summary, aim_words(table.summary)[1]
    after = Figure.named(summary, "after").text(unit, unit.words)
    gap = gap_text(summary["gap"])
    return f"round {summary['rounds']}, {after} at a cost of {summary['cost']:,g}, gap {gap}"


class PlanTable(Table):
    """It differs from any other table only in how it prints."""

    def _text(self, rows: Sequence[Any]) -> str:
        summary, (title, unit) = self.summary, aim_words(self.summary)
        before, after = Figure.named(summary, "before"), Figure.named(summary, "after")
        is_known = before.has_margin and after.has_margin and after.upper < before.lower
        saving = _saving(before, after) if is_known else ""
        is_pac = summary["best_possible_guarantee"] == "pac"
        sure = with_confidence(summary["delta"]) if is_pac else "for certain"
        least = f"{amount_text(summary['best_possible'], unit, ROUND_FLOOR)} {unit.words}".rstrip()
        claims = {
            "certified": "before and after are within their margins for certain",
            "exact": "up to rounding",
        }
        chance = f"before and after are within their margins {with_confidence(summary['delta'])}"
        settings = {name: summary[name] for name in ("epsilon", "delta", "seed")}
        head = {
            "aim": f"the least {title if title.isupper() else title.lower()}",
            "before": before.text(unit, unit.words),
            "after": after.text(unit, unit.words) + saving,
            "cost": f"{summary['cost']:,.8g} of {summary['budget']:,.8g}",
            "best possible": f"{least}: no plan within the budget does better, {sure}",
            "gap": _gap_with_margin(summary),
            "guarantee": f"{summary['guarantee']}: {claims.get(summary['guarantee'], chance)}",
            "search": with_settings(f"{summary['options']:,} options", **settings),
        }
        lines = [labelled_rows(head), "", *self._chosen(unit)]
        if summary["plans"][1:]:
            lines += ["", *self._budgets(unit)]
        stopped = [] if self.converged else ["not converged: stopped before the gap or accuracy asked for"]
        return "\n".join(lines + stopped + [f"note: {printable(note)}" for note in self.notes])

    def _chosen(self, unit: Unit) -> list[str]:
        rows = [row for row in self.rows if row.budget == self.summary["budget"]]
        cells = [
            (
                row.option,
                f"{row.cost:,.6g}",
                "" if row.gain is None else amount_text(row.gain, unit),
                row.action,
            )
            for row in rows[:_ROWS_SHOWN]
        ]
        if not rows:
            return ["nothing to do"]
        lines = _aligned([("option", "cost", f"gain {unit.words}".rstrip(), "what to do"), *cells], (0, 3))
        return lines + [f"and {len(rows) - len(cells):,} more; --csv prints every row"] * (
            len(cells) < len(rows)
        )

    def _budgets(self, unit: Unit) -> list[str]:
        cells = [("budget", "cost", f"after {unit.words}".rstrip(), "gap", "options")]
        for own in self.summary["plans"]:
            names = [row.option for row in self.rows if row.budget == own["budget"]]
            listed = ", ".join(names[:4]) + f" and {len(names) - 4:,} more" * (len(names) > 4)
            money = f"{own['budget']:,.8g}", f"{own['cost']:,.8g}"
            cells.append((*money, Figure.named(own, "after").text(unit), gap_text(own["gap"]), listed))
        return _aligned(cells, (4,))


def _aligned(rows: Sequence[Sequence[str]], texts: tuple[int, ...]) -> list[str]:
    """Put the columns of text to the left, and the others to the right."""
    columns = [list(map(printable, column)) for column in zip(*rows, strict=True)]
    padded = [
        [(cell.ljust if at in texts else cell.rjust)(max(map(len, column))) for cell in column]
        for at, column in enumerate(columns)
    ]
    return ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]
