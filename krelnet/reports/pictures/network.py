"""Draw a network, with its critical links picked out."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.model.device import TIMED_KINDS
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.table import Table
from krelnet.reports.pictures.drawing import BLUE, GREEN, GREY, INK, axis, label, require_table, u_text
from krelnet.reports.pictures.layout import link_curves, places
from krelnet.solving.solve import require_instance
from krelnet.studies.importance import TOP

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Part = tuple[str, int]  # "link" or "node", and its index

OTHER_NETWORK = "the table was made from another network than the one to draw"
_MOST_NAMED = 25  # by eye: more names run into each other
_HIDDEN_LENGTH = 0.02  # of the picture's width; the dots at its ends cover a shorter link
_TITLES = {
    "criticality": "criticality (Fussell-Vesely): share of u that goes if it never fails",
    "birnbaum": "Birnbaum importance",
    "risk_achievement": "risk achievement worth",
    "risk_reduction": "risk reduction worth",
    "probability": "probability of the likeliest cut that holds it",
}


def plot_network(
    instance: Instance, table: Table | None = None, *, top: int = 10, ax: "Axes | None" = None
) -> "Axes":
    """Draw the network, on its own coordinates if it has any, and return the axis.

    Args:
        table: From `importance` or `minimal_cuts`, for this instance. Its first rows are picked out.
        top: How many rows to pick out.
        ax: A Matplotlib axis. By default a new pyplot figure is made.
    """
    require_instance("plot_network", instance)
    measure, picked = ("", {}) if table is None else _picked(instance, table, TOP.checked(top))
    ax = axis(ax, "importance")
    drawing = draw_links(ax, instance)
    number, ends, points, curves, _ = drawing
    mark_roles(ax, instance, drawing)

    named = set(range(len(points))) if len(points) <= _MOST_NAMED else set()
    if len(instance.terminals) <= _MOST_NAMED // 2:
        named |= {number[name] for name in instance.terminals}
    if picked:
        _pick_out(ax, picked, measure, points, curves)
        for kind, index in list(picked)[:_MOST_NAMED]:
            named |= set(ends[index].tolist()) if kind == "link" else {index}
    for index in sorted(named):
        _name(ax, instance.labels.get(instance.nodes[index], instance.nodes[index]), points, ends, index)
    ax.set_title(_title(table), loc="left", fontsize=11)
    return ax


class Drawing(NamedTuple):
    number: dict[str, int]
    ends: Ints  # of each link
    points: Floats
    curves: Floats
    fineness: float  # by which marks shrink in a large network


def draw_links(ax: "Axes", instance: Instance) -> Drawing:
    """Draw the whole network in grey."""
    from matplotlib.collections import LineCollection

    number = {name: index for index, name in enumerate(instance.nodes)}
    ends = np.array([number[end] for link in instance.links for end in link[:2]], np.int64).reshape(-1, 2)
    points = places(instance, ends)
    curves = link_curves(points, ends)
    fineness = min(1.0, (150 / max(len(points), 1)) ** 0.35)
    ax.add_collection(LineCollection(list(curves), colors=GREY, linewidths=1.1 * fineness, zorder=1))
    one_way = curves[[link.one_way for link in instance.links]]
    if len(one_way):
        _arrowheads(ax, one_way, fineness)
    ax.scatter(points[:, 0], points[:, 1], s=12 * fineness**2, color="#7d848e", linewidths=0, zorder=3)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.05)
    ax.set_axis_off()
    return Drawing(number, ends, points, curves, fineness)


def heat_colours(pale: bool = False) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    colours = ["#cfd6dd", "#f3e3a1"] * pale + ["#f6c243", "#ee7a2b", "#c2301f", "#6e0f1a"]
    return LinearSegmentedColormap.from_list("heat", colours)


def _picked(instance: Instance, table: Table, top: int) -> tuple[str, dict[Part, float]]:
    """Return the measure, and its value for each link and node to pick out, greatest first."""
    require_table(table, "importance", "minimal_cuts")
    picked: dict[Part, float] = {}
    is_cuts = table.study == "minimal_cuts"
    measure = "probability" if is_cuts else table.summary.get("rank_by", "criticality")
    for row in table.rows[:top]:
        parts = _parts_of_cut(instance, row) if is_cuts else parts_of(instance, row)
        for part in parts if is_cuts or (row.birnbaum and getattr(row, measure)) else ():
            picked.setdefault(part, getattr(row, measure))
    return measure, picked


def parts_of(instance: Instance, row: Any) -> list[Part]:
    """Return the link or node that a row names, or the members of its group."""
    among: Any = {"link": instance.links, "node": instance.nodes, "group": instance.groups}[row.kind]
    if row.number > len(among) or str(among[row.number - 1]) != row.name:
        raise InputError(OTHER_NETWORK)
    part = among[row.number - 1]
    return _parts(instance, part.links, part.nodes) if row.kind == "group" else [(row.kind, row.number - 1)]


def _parts_of_cut(instance: Instance, row: Any) -> list[Part]:
    names = getattr(row, "groups", ())
    groups = [group for group in instance.groups if group.name in names]
    if len(groups) < len(names):
        raise InputError(OTHER_NETWORK)
    return [part for holder in (row, *groups) for part in _parts(instance, holder.links, holder.nodes)]


def _parts(instance: Instance, links: Sequence[int], nodes: Sequence[str]) -> list[Part]:
    if max(links, default=0) > len(instance.links) or not all(name in instance.nodes for name in nodes):
        raise InputError(OTHER_NETWORK)
    return [("link", number - 1) for number in links] + [
        ("node", instance.nodes.index(name)) for name in nodes
    ]


def _title(table: Table | None) -> str:
    if table is None or table.study == "minimal_cuts":
        return "" if table is None else "The most probable minimal cuts"
    if table.summary.get("unreliability") is None:
        return "What matters most"
    u = u_text(table.summary["lower"], table.summary["upper"])
    return f"What matters most to {u} ({table.summary['guarantee']})"


def _arrowheads(ax: "Axes", curves: Floats, fineness: float) -> None:
    shape: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1,
        "units": "inches",
        "width": 0.012 * fineness,
    }
    shape |= {"headwidth": 6, "headlength": 7, "headaxislength": 6}
    ax.quiver(*curves[:, 4].T, *(curves[:, 6] - curves[:, 4]).T, color="#7d848e", zorder=2.5, **shape)


def mark_roles(ax: "Axes", instance: Instance, drawing: Drawing) -> None:
    number, _, points, _, fineness = drawing
    roles = [("terminal", instance.terminals, "o", BLUE, 22), ("source", instance.sources, "s", GREEN, 48)]
    for role, names, marker, colour, crowded in roles:
        if names:
            size = 70 if len(names) <= _MOST_NAMED // 2 else crowded * fineness**2
            spots = points[[number[name] for name in names]]
            style: dict[str, Any] = {"marker": marker, "edgecolors": "white", "linewidths": 0.6 * fineness}
            ax.scatter(spots[:, 0], spots[:, 1], s=size, color=colour, zorder=4, label=role, **style)
    _mark_devices(ax, instance, drawing)
    if instance.terminals or instance.sources or instance.devices:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=9, borderpad=0)


def _mark_devices(ax: "Axes", instance: Instance, drawing: Drawing) -> None:
    """Each sits on its link, a quarter of the way from its node."""
    spots: dict[str, list[Floats]] = {}
    for link, device in zip(instance._device_links, instance.devices, strict=True):
        role = "tie" if device.kind == "tie" else "switch" if device.kind in TIMED_KINDS else "acts at once"
        at_tail = instance.nodes[instance._link_arrays.tail[link]] == device.node
        spots.setdefault(role, []).append(drawing.curves[link, 2 if at_tail else -3])
    for role, marker, face in ("acts at once", "s", INK), ("switch", "D", "white"), ("tie", "X", INK):
        if role in spots:
            size = (40 if role == "tie" else 10) * drawing.fineness**2
            style: dict[str, Any] = {
                "facecolors": face,
                "edgecolors": INK,
                "linewidths": 0.6 * drawing.fineness,
            }
            x, y = np.array(spots[role]).T
            ax.scatter(x, y, s=size, marker=marker, zorder=3.4, label=role, **style)


def _pick_out(ax: "Axes", picked: dict[Part, float], measure: str, points: Floats, curves: Floats) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import LineCollection
    from matplotlib.colors import Normalize

    floor = 1.0 if measure.startswith("risk") else 0.0
    ceiling = max((value for value in picked.values() if floor < value < np.inf), default=floor + 1)
    heat = heat_colours()
    scale = ScalarMappable(Normalize(floor, ceiling), heat)
    for (kind, index), value in reversed(picked.items()):  # the greatest on top
        share = (min(value, ceiling) - floor) / (ceiling - floor)
        if kind == "link":
            style: dict[str, Any] = {
                "linewidths": 2.5 + 3 * share,
                "capstyle": "round",
                "gid": f"link {index + 1}",
            }
            ax.add_collection(LineCollection([curves[index]], colors=[heat(share)], zorder=2, **style))
            if np.ptp(curves[index], axis=0).max() < _HIDDEN_LENGTH * np.ptp(points, axis=0).max():
                ax.scatter(curves[index, 4, 0], curves[index, 4, 1], s=130, color=heat(share), zorder=2)
        else:
            ax.scatter(
                points[index, 0],
                points[index, 1],
                s=150 + 150 * share,
                color=heat(share),
                zorder=2.8,
                gid=f"node {index + 1}",
            )
    bar = ax.figure.colorbar(scale, ax=ax, location="bottom", shrink=0.5, aspect=35, pad=0.01)
    bar.set_label(_TITLES[measure], fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.ax.set_frame_on(False)


def _name(ax: "Axes", text: str, points: Floats, ends: Ints, node: int) -> None:
    """Write a node's name in the widest gap between its links."""
    from matplotlib.patheffects import withStroke

    away = points[ends[(ends == node).sum(axis=1) == 1].sum(axis=1) - node] - points[node]
    angles = np.sort(np.arctan2(away[:, 1], away[:, 0])) if len(away) else np.array([-np.pi / 2])
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    angle = angles[gaps.argmax()] + gaps.max() / 2
    x, y = np.cos(angle), np.sin(angle)
    ax.annotate(
        label(text),
        tuple(points[node]),
        xytext=(6 * x, 6 * y),
        textcoords="offset points",
        ha="left" if x > 0.4 else "right" if x < -0.4 else "center",
        va="bottom" if y > 0.4 else "top" if y < -0.4 else "center",
        fontsize=8.5,
        color=INK,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
        zorder=5,
    )
