"""Draw a hazard study: a map of the nodes' risk, and the loss exceedance curve."""

from typing import TYPE_CHECKING

import numpy as np

from krelnet.model.errors import InputError
from krelnet.model.figures import Figure
from krelnet.model.instance import Instance
from krelnet.model.table import Table
from krelnet.model.units import SHARE
from krelnet.reports.pictures.drawing import BLUE, axis, require_table, tidy
from krelnet.reports.pictures.network import OTHER_NETWORK, draw_links, mark_roles
from krelnet.reports.pictures.risk import colour_dots
from krelnet.solving.solve import require_instance

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _require_rows(table: Table, by: str) -> tuple[str, str]:
    """Return the column to draw, and its unit in words."""
    require_table(table, "hazard")
    if table.summary["by"] != by:
        raise InputError(f"this plot takes a table by {by}, not by {table.summary['by']}")
    return (
        ("probability", "chance in an event")
        if table.summary["yearly_rate"] is None
        else ("rate", "times a year")
    )


def plot_hazard(instance: Instance, table: Table, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the network, with each node coloured by how often it is cut off, and return the axis.

    `table` is from `hazard`, by node. A node gets a colour only if its figure is known to a factor of two.
    """
    require_instance("plot_hazard", instance)
    name, words = _require_rows(table, "node")
    drawing = draw_links(ax := axis(ax, "risk"), instance)
    if any(row.node not in drawing.number for row in table.rows):
        raise InputError(OTHER_NETWORK)
    rows = [row for row in table.rows if 0 < row.probability_upper <= 2 * row.probability_lower]
    if rows := sorted(rows, key=lambda row: row.probability):
        values, demand = np.array(
            [(getattr(row, name), instance.demands.get(row.node, 0)) for row in rows], float
        ).T
        highest = values[[row.probability_lower < 1 for row in rows]].max(initial=values[0])
        colour_dots(ax, drawing, [row.node for row in rows], values, demand, highest, f"cut off, {words}")
    mark_roles(ax, instance.replace(terminals=()), drawing)
    loss = Figure.named(table.summary, "loss")
    # Not a margin: "2% (±3%)" would be read as percentage points.
    text = loss.range_text(SHARE) if loss.lower < loss.upper else loss.text(SHARE)
    ax.set_title(f"Loss of supply: {text} in the average event", loc="left", fontsize=11)
    return ax


def plot_exceedance(table: Table, *, ax: "Axes | None" = None) -> "Axes":
    """Draw how often the loss is above each level, with its band, and return the axis.

    `table` is from `hazard`, by loss. The curve never rises, so the band holds between the levels too.
    """
    name, words = _require_rows(table, "loss")
    ax = axis(ax, "sweep")
    tidy(ax, "How often a loss is exceeded", f"loss, as a share of the {table.summary['weight']}", words)
    cells = "level", name, f"{name}_lower", f"{name}_upper", "converged"
    level, point, lower, upper, done = np.array(
        [[getattr(row, cell) for cell in cells] for row in table.rows]
    ).T
    if upper.any():
        ax.set_yscale("log")
        ax.set_ylim(np.where(lower > 0, lower, upper)[upper > 0].min() / 2, upper.max() * 2)
    band = np.repeat(level, 2)[1:-1], np.repeat(lower[1:], 2), np.repeat(upper[:-1], 2)
    ax.fill_between(*band, color=BLUE, alpha=0.13, linewidth=0, label="where the curve lies")
    ax.vlines(level, lower, upper, color=BLUE, linewidth=1.3)
    shown = (done > 0) & (lower > 0)
    ax.plot(
        level[shown], point[shown], "o", color=BLUE, markersize=4, label="at each level, with its interval"
    )
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.legend(frameon=False, fontsize=9)
    return ax
