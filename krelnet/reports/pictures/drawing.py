"""What the plots share: colours, the axis, and the check of the table."""

from typing import TYPE_CHECKING

from krelnet.model.errors import InputError, import_extra
from krelnet.model.printing import interval_text
from krelnet.model.table import Table
from krelnet.model.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, RED, GREEN, GREY, INK = "#1f6fb2", "#c2301f", "#1b8a5a", "#b4b9c0", "#30343a"
_LONGEST_LABEL = 28  # characters; by eye

SIZES = {  # inches
    "importance": (9, 6.5),
    "minimal_cuts": (9, 6.5),
    "risk": (10, 7.5),
    "plan": (10, 6.5),
    "hazard": (13, 6.5),
    "sweep": (6.5, 4.3),
    "pairs": (7.5, 6.3),
    "compare": (6.5, 4.3),
}


def axis(ax: "Axes | None", study: str) -> "Axes":
    """Return the caller's axis, or that of a new pyplot figure."""
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plot", "plotting")
    return pyplot.subplots(figsize=SIZES[study], layout="constrained")[1]


def require_table(table: object, *studies: str) -> None:
    if not isinstance(table, Table) or table.study not in studies:
        given = f"one from {table.study}" if isinstance(table, Table) else type(table).__name__
        raise InputError(f"this plot takes a table from {' or '.join(studies)}, not {given}")


def u_text(lower: float, upper: float) -> str:
    """Give three digits of u if the interval fixes them, and else the interval."""
    return (
        f"u = {lower:.3g}" if f"{lower:.3g}" == f"{upper:.3g}" else f"u in {interval_text(lower, upper, 3)}"
    )


def label(text: str) -> str:
    """Keep a user's name from being read as mathematics, or from crowding out the picture."""
    text = printable(text)
    short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return short.replace("$", r"\$")


def tidy(ax: "Axes", title: str, across: str, up: str) -> None:
    ax.set_title(title, loc="left", fontsize=11)
    ax.set(xlabel=across, ylabel=up, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e8eb", linewidth=0.7)
