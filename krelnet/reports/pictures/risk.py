"""Draw a network coloured by the time that each node is without supply."""

from typing import TYPE_CHECKING, Any

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.model.errors import InputError
from krelnet.model.figures import Figure
from krelnet.model.instance import Instance
from krelnet.model.table import Table
from krelnet.model.units import HOURS, RATIO, SHARE
from krelnet.reports.pictures.drawing import BLUE, INK, axis, label, require_table
from krelnet.reports.pictures.network import (
    OTHER_NETWORK,
    TOP,
    Drawing,
    draw_links,
    heat_colours,
    mark_roles,
    parts_of,
)
from krelnet.solving.solve import require_instance
from krelnet.studies.risk_view import model_text, share_of_total

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECADES = 4  # of the colour scale, below the worst node; by eye, more leave the bad ones alike


def plot_risk(instance: Instance, *tables: Table, top: int = 10, ax: "Axes | None" = None) -> "Axes":
    """Draw the network, on its own coordinates if it has any, and return the axis.

    Args:
        tables: From `risk`, for this instance. One by node colours the nodes by their hours without supply,
            and sizes them by demand. One by component picks out those that cost most. Give either, or both.
            One by area adds nothing to the map.
        top: How many components to pick out.
        ax: A Matplotlib axis. By default a new pyplot figure is made.
    """
    require_instance("plot_risk", instance)
    for table in tables or [None]:
        require_table(table, "risk")
    top, ax = TOP.checked(top), axis(ax, "risk")
    drawing, summary = draw_links(ax, instance), tables[0].summary
    ax.annotate(model_text(summary), (0, 1), (0, 3), "axes fraction", "offset points", fontsize=8, color=INK)
    for table in tables:
        if table.summary["by"] == "node":
            _colour_nodes(ax, table, drawing)
        elif table.summary["by"] == "component":
            _pick_out(ax, instance, table, top, drawing)
    mark_roles(ax, instance.replace(terminals=()), drawing)
    indices = [
        f"{name.upper()} {Figure.named(summary, name).text(unit, words)}"
        for name, unit, words in (("saidi", HOURS, "a year"), ("saifi", RATIO, ""))
        if summary[name] is not None
    ]
    if not tables[0].converged:
        indices = ["stopped before the accuracy asked for"]
    ax.set_title(", ".join(filter(None, ["Loss of supply", *indices])), loc="left", fontsize=11, pad=16)
    return ax


def _is_known(row: Any) -> bool:
    """A colour stands for one value, so it goes only to a node whose hours are known to a factor of two."""
    return 0 < row.upper <= 2 * row.lower


def _colour_nodes(ax: "Axes", table: Table, drawing: Drawing) -> None:
    if any(row.node not in drawing.number for row in table.rows):
        raise InputError(OTHER_NETWORK)
    rows = sorted(
        (row for row in table.rows if _is_known(row)), key=lambda row: row.hours
    )  # the worst on top
    if not rows:
        return
    hours, demand = np.array([(row.hours, row.demand or 0.0) for row in rows]).T
    # One node that is stranded for good should not leave all the others pale.
    highest = hours[[row.lower < 1 for row in rows]].max(initial=hours[0])
    colour_dots(
        ax, drawing, [row.node for row in rows], hours, demand, highest, "hours a year without supply"
    )


def colour_dots(
    ax: "Axes", drawing: Drawing, nodes: list[str], values: Floats, demand: Floats, highest: float, what: str
) -> None:
    """The values rise, so that the worst lie on top."""
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator

    lowest = min(max(values[0], highest / 10**_DECADES), highest / 10)
    sizes = 45 * drawing.fineness**2 * (0.6 + 3 * np.sqrt(demand / demand.max()) if demand.any() else 1)
    spots = drawing.points[[drawing.number[node] for node in nodes]]
    dots = ax.scatter(
        spots[:, 0],
        spots[:, 1],
        s=sizes,
        c=values,
        cmap=heat_colours(pale=True),
        norm=LogNorm(lowest, highest),
        linewidths=0,
        zorder=3.5,
    )
    bar = ax.figure.colorbar(dots, ax=ax, location="bottom", shrink=0.5, aspect=35, pad=0.01, extend="min")
    bar.set_label(what + "; larger dots have more demand" * bool(demand.any()), fontsize=9)
    bar.set_ticks(LogLocator(subs=(1, 2, 5) if highest <= 300 * lowest else (1,)))
    bar.ax.xaxis.set_major_formatter("{x:g}")
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=8)
    bar.ax.set_frame_on(False)


def _share_text(share: Figure | None) -> str:
    assert share
    lower, upper = f"{share.lower:.1%}", f"{share.upper:.1%}"
    return lower if lower == upper else share.range_text(SHARE)


def _pick_out(ax: "Axes", instance: Instance, table: Table, top: int, drawing: Drawing) -> None:
    """Number the components on the network, and list them beside it."""
    total, what = (
        ("not_served", "the demand not served") if table.summary["not_served"] else ("saidi", "SAIDI")
    )
    rows = [row for row in table.rows[:top] if getattr(row, f"{total}_lower")]
    lines, taken = [f"Share of {what}\nthat goes if it never fails\n"], np.empty((0, 2))
    gap = 0.03 * np.ptp(drawing.points, axis=0).max()
    for rank, row in enumerate(rows, 1):
        parts = parts_of(instance, row)
        links, nodes = ([index for kind, index in parts if kind == wanted] for wanted in ("link", "node"))
        for curve in drawing.curves[links]:
            ax.plot(
                *curve.T, color=BLUE, linewidth=3.5, solid_capstyle="round", zorder=3.2, gid=f"rank {rank}"
            )
        ax.scatter(
            drawing.points[nodes, 0],
            drawing.points[nodes, 1],
            s=170,
            facecolors="none",
            edgecolors=BLUE,
            linewidths=2,
            zorder=4.5,
        )
        spot = np.concatenate([drawing.curves[links, 4], drawing.points[nodes]])[0]
        # Keep the number clear of the nodes and of the others, as the worst links are often neighbours.
        turns = np.linspace(0.8, 0.8 + 2 * np.pi, 8, endpoint=False)
        ring = gap * np.column_stack([np.cos(turns), np.sin(turns)])
        around = spot + np.vstack([1.3 * ring, 2.6 * ring])
        room = np.linalg.norm(around[:, None] - taken, axis=2).min(axis=1, initial=1.2 * gap)
        room += np.linalg.norm(around[:, None] - drawing.points, axis=2).min(axis=1, initial=0.5 * gap) / 2
        room[len(ring) :] -= 0.2 * gap  # go further only where it is crowded
        taken = np.vstack([taken, spot, around[room.argmax()]])
        badge: dict[str, Any] = {
            "bbox": {"boxstyle": "circle,pad=0.25", "fc": BLUE, "ec": "white"},
            "color": "white",
        }
        badge |= {"arrowprops": {"arrowstyle": "-", "color": BLUE, "shrinkA": 0, "shrinkB": 0}}
        ax.annotate(
            str(rank), tuple(spot), tuple(taken[-1]), ha="center", va="center", fontsize=8, zorder=6, **badge
        )
        name = row.name if row.kind == "link" else f"{row.kind} {row.name}"
        lines.append(f"{rank:>2}  {_share_text(share_of_total(table, row, total)):>5}  {label(name)}")
    if rows:
        ax.text(
            1.01,
            0.98,
            "\n".join(lines),
            transform=ax.transAxes,
            va="top",
            fontsize=8,
            family="monospace",
            color=INK,
            linespacing=1.5,
        )
