"""Draw the studies' tables. Each function takes a Matplotlib axis, or makes a pyplot figure."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.model.table import Table
from krelnet.reports.pictures.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    axis,
    label,
    require_table,
    tidy,
    u_text,
)
from krelnet.reports.pictures.network import plot_network
from krelnet.reports.pictures.risk import plot_risk

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

__all__ = ["plot_comparison", "plot_network", "plot_pairs", "plot_risk", "plot_sweep"]

_MOST_TICKS = 40  # by eye: more names run into each other
_GUARANTEE_COLOURS = {"exact": GREEN, "certified": GREEN, "pac": BLUE, "none": "#ee7a2b", None: GREY}


def plot_sweep(table: Table, *, ax: "Axes | None" = None) -> "Axes":
    """Draw u against the swept value, with the band of the rows' intervals, and return the axis.

    The band's guarantee is at the points; between them it is only drawn straight.
    """
    require_table(table, "sweep")
    ax = axis(ax, "sweep")
    across = (
        "failure probability of each link"
        if table.columns[0] == "p_fail"
        else "factor on the failure probabilities"
    )
    tidy(ax, "Unreliability across the sweep", across, "unreliability u")
    rows = sorted(table.rows, key=lambda row: row[0])
    if not rows:
        return ax
    x, u, lower, upper = np.array([row[:4] for row in rows]).T
    done = np.array([row.converged for row in rows])
    ax.set_xscale("log" if x.min() > 0 else "linear")
    ax.set_yscale("log" if x.min() > 0 and u.min() > 0 else "linear")
    (line,) = ax.plot(
        x[done], u[done], "o-", markersize=4, linewidth=1.3, label=f"u by {table.summary['method']}"
    )
    if (lower < upper).any():
        ax.fill_between(x, lower, upper, color=line.get_color(), alpha=0.22, linewidth=0, label=_band(table))
    _plain_ticks(ax.xaxis, x)
    _plain_ticks(ax.yaxis, u)
    if not done.all():
        ax.vlines(x[~done], lower[~done], upper[~done], color=RED, linewidth=1.2, label="stopped early")
    ax.legend(frameon=False, loc="upper left", fontsize=9)
    return ax


def _plain_ticks(along: "Axis", values: Floats) -> None:
    """On a short log scale, Matplotlib's own labels run into each other."""
    from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter

    if along.get_scale() == "log" and values.max() < 100 * values.min():
        along.set_major_locator(
            LogLocator(subs=(1, 2, 5)) if values.max() > 5 * values.min() else AutoLocator()
        )
        along.set_major_formatter("{x:g}")
        along.set_minor_formatter(NullFormatter())


def _band(table: Table) -> str:
    guarantees = {row.guarantee for row in table.rows}
    if "none" in guarantees:
        return "95% by a normal approximation: no guarantee"
    if "pac" not in guarantees:
        return "certified bounds"
    scope = "all points together" if table.summary["joint"] else "each point"
    return f"holds with probability {1 - table.summary['delta']:.10g} at {scope}"


def plot_pairs(table: Table, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the matrix of u between nodes, or the nodes most at risk against the sources; return the axis.

    Pairs that are missing, or short of the accuracy asked for, are left grey.
    """
    require_table(table, "pairs")
    ax = axis(ax, "pairs")
    rows = [row for row in table.rows if row.converged]
    if rows and rows[0].source is None:
        _draw_ranking(ax, rows)
    elif rows:
        _draw_matrix(ax, table, rows)
    return ax


def _draw_ranking(ax: "Axes", rows: list[Any]) -> None:
    worst = sorted(rows, key=lambda row: -row.unreliability)[:_MOST_TICKS]
    u, lower, upper = np.array([(row.unreliability, row.lower, row.upper) for row in worst]).T
    places = np.arange(len(worst))
    ax.barh(places, u, xerr=[u - lower, upper - u] if (lower < upper).any() else None, color=BLUE, ecolor=INK)
    ax.set_yticks(places, [label(row.target) for row in worst], fontsize=8)
    ax.set_ylim(len(worst) - 0.4, -0.6)
    if u.max() > 30 * u.min() > 0:
        ax.set_xscale("log")
    title = f"The {len(worst)} of {len(rows):,} nodes most at risk" if len(worst) < len(rows) else "Each node"
    tidy(ax, title, "probability of being cut off from the sources", "node")
    ax.grid(False, axis="y")


def _draw_matrix(ax: "Axes", table: Table, rows: list[Any]) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm, Normalize

    names = list(dict.fromkeys(name for row in table.rows for name in row[:2]))
    number = {name: index for index, name in enumerate(names)}
    sources, targets = np.array([(number[row.source], number[row.target]) for row in rows]).T
    u = np.array([row.unreliability for row in rows])
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[sources, targets] = u
    if not table.summary["ordered"]:
        matrix[targets, sources] = u
    # A few very safe pairs must not use up the range of colours.
    least = np.quantile(u[u > 0], 0.02, method="lower") if u.any() else 1
    logarithmic = u.max() > 10 * least
    norm = LogNorm(least, u.max()) if logarithmic else Normalize(u.min(), u.max())
    shown = np.maximum(matrix, least) if logarithmic else matrix  # 0 has no logarithm
    image = ax.imshow(
        shown, cmap=colormaps["YlOrRd"].with_extremes(bad=GREY), norm=norm, interpolation="nearest"
    )
    extend = "min" if logarithmic and u.min() < least else "neither"
    ax.figure.colorbar(image, ax=ax, shrink=0.8, extend=extend, label="unreliability u").ax.set_frame_on(
        False
    )
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_TICKS))
    ax.set_xticks(ticks, [label(names[tick]) for tick in ticks], fontsize=7, rotation=90)
    ax.set_yticks(ticks, [label(names[tick]) for tick in ticks], fontsize=7)
    ax.set(xlabel="target", ylabel="source", frame_on=False)
    ax.set_title("Unreliability of every pair of nodes", loc="left", fontsize=11)


def plot_comparison(table: Table, *, ax: "Axes | None" = None) -> "Axes":
    """Draw each method's time as a bar, with its observed error and efficiency beside it; return the axis."""
    require_table(table, "compare")
    ax = axis(ax, "compare")
    from matplotlib.patches import Patch

    rows = sorted(table.rows, key=lambda row: (row.status != "ok", row.seconds or math.inf))
    seconds = [row.seconds for row in rows if row.seconds] or [1.0]
    left, right = min(seconds) / 4, max(seconds)
    for place, row in enumerate(rows):
        end = row.seconds or left
        colour = _GUARANTEE_COLOURS[row.guarantee if row.status == "ok" else None]
        ax.barh(place, end - left, left=left, height=0.62, color=colour)
        beside: dict[str, Any] = {"xytext": (5, 0), "textcoords": "offset points", "va": "center"}
        ax.annotate(_verdict(row), (end, place), fontsize=8.5, color=INK, **beside)
    ax.set_xscale("log")
    ax.set_xlim(left, right * (right / left) ** 0.6)
    ax.set_yticks(range(len(rows)), [row.method for row in rows])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ends = table.summary["reference_lower"], table.summary["reference_upper"]
    tidy(ax, "Methods compared" + ("" if None in ends else f" at {u_text(*ends)}"), "seconds a run", "")
    ax.grid(False, axis="y")
    present = {_GUARANTEE_COLOURS[row.guarantee] for row in rows if row.status == "ok"}
    kinds = {"certain": "exact", "pac": "pac", "no guarantee": "none"}
    keys = [
        Patch(color=_GUARANTEE_COLOURS[kind], label=text)
        for text, kind in kinds.items()
        if _GUARANTEE_COLOURS[kind] in present
    ]
    ax.legend(
        handles=keys,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        fontsize=8,
        borderpad=0,
        handlelength=1,
        columnspacing=1,
    )
    return ax


def _verdict(row: Any) -> str:
    if row.status != "ok" or row.guarantee == "exact":
        return "exact" if row.status == "ok" else row.status
    facts = []
    if row.mean_error == math.inf:
        facts.append("a run saw no failure")
    elif row.mean_error is not None:
        facts.append(f"error {_plainly(100 * row.mean_error)}%")
    if row.efficiency_ratio is not None:
        facts.append(f"efficiency {_plainly(row.efficiency_ratio)}")
    return ", ".join(facts)


def _plainly(value: float) -> str:
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if 10 <= rounded < 1e6 else f"{rounded:.2g}"
