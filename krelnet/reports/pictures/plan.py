"""Draw a plan: the chosen upgrades on the network, and what each budget buys."""

from typing import TYPE_CHECKING

import numpy as np

from krelnet.model.figures import Figure
from krelnet.model.table import Table
from krelnet.reports.parts import parts_finder
from krelnet.reports.pictures.drawing import BLUE, GREEN, INK, RED, axis, label, require_table, tidy
from krelnet.reports.pictures.network import draw_links, mark_roles
from krelnet.studies.plan_view import aim_words, gap_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 12  # options; by eye, more names hide the network


def plot_plan(table: Table, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the largest budget's plan on the network, and return the axis.

    New links are dashed, and what is hardened or gets a device is red. With several budgets, the curve of
    the aim against the cost stands beside it.

    Args:
        table: From `plan`.
        ax: A Matplotlib axis. By default a new pyplot figure is made.
    """
    require_table(table, "plan")
    ax, summary, network = axis(ax, "plan"), table.summary, table._presentation.network
    assert network
    rows = [row for row in table.rows if row.budget == summary["budget"]]
    places = list(map(parts_finder(table, network), rows))
    new_links = [(*ends, 0) for parts in places for ends in parts.new_links]
    drawing = draw_links(
        ax, type(network)([*network.links, *new_links], nodes=network.nodes, positions=network.positions)
    )
    built = iter(drawing.curves[len(network.links) :])
    for row, parts in zip(rows, places, strict=True):
        spots = drawing.points[[drawing.number[node] for node in parts.nodes]]
        ax.scatter(spots[:, 0], spots[:, 1], s=120, color=RED, zorder=2.8)
        lines = [(drawing.curves[link], RED, "-") for link in parts.links]
        lines += [(next(built), GREEN, "--") for _ in parts.new_links]
        for curve, colour, style in lines:
            ax.plot(curve[:, 0], curve[:, 1], color=colour, linestyle=style, linewidth=3, zorder=2)
        if len(rows) <= _MOST_NAMED:
            middle = lines[0][0][len(lines[0][0]) // 2] if lines else spots[0]
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
            ax.annotate(
                label(row.option), middle, (5, 5), textcoords="offset points", color=INK, size=8, bbox=box
            )
    mark_roles(ax, network, drawing)
    title, unit = aim_words(summary)
    before, after = (Figure.named(summary, name).text(unit, unit.words) for name in ("before", "after"))
    cost = f"at a cost of {summary['cost']:,.8g}; gap {gap_text(summary['gap'])}"
    ax.set_title(f"{title}: from {before} to {after}\n{cost}".replace("$", r"\$"), loc="left", fontsize=11)
    if summary["plans"][1:] and (place := ax.get_subplotspec()):
        grid = place.subgridspec(3, 2, width_ratios=(2, 1), height_ratios=(1, 2, 1))
        ax.set_subplotspec(grid[:, 0])
        _draw_curve(ax.figure.add_subplot(grid[1, 1]), table)
    return ax


def _draw_curve(ax: "Axes", table: Table) -> None:
    plans, (title, unit) = table.summary["plans"], aim_words(table.summary)
    figures = [Figure.named(table.summary, "before"), *(Figure.named(own, "after") for own in plans)]
    name, size = unit.scale_for(figures[0].upper)
    costs, (_, lower, upper) = [0, *(own["cost"] for own in plans)], np.array(figures).T / size
    ax.step(costs, upper, "o-", where="post", color=BLUE, markersize=4, linewidth=1.3)
    ax.fill_between(costs, lower, upper, step="post", color=BLUE, alpha=0.2, linewidth=0)
    ax.set_yscale("log" if 0 < 100 * upper.min() < upper.max() else "linear")
    words = label(f"{name} {unit.words}".strip())
    tidy(ax, "What each budget buys", "cost", title + f" ({words})" * bool(words))
