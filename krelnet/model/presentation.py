"""What a study declares about its table. Every output in `reports/` is written from this alone."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from krelnet.model.inputs import Inputs
from krelnet.model.printing import BY_NORMAL_APPROXIMATION, with_confidence
from krelnet.model.units import Unit

if TYPE_CHECKING:
    from krelnet.model.instance import Instance
    from krelnet.model.table import Table


class Parts(NamedTuple):
    """What a row is about: links by their index from 0, nodes by name, and links to build by their ends."""

    links: tuple[int, ...] = ()
    nodes: tuple[str, ...] = ()
    new_links: tuple[tuple[str, str], ...] = ()


Key = Literal["node", "link", "group", "area", "component"] | Mapping[Any, Parts]


@dataclass(frozen=True)
class Column:
    """A column of the rows, or a figure of the summary.

    Attributes:
        title: Its heading for a reader. A column with none is left off the page.
        about: One plain sentence on what it means.
        interval: The names of its lower and upper ends.
        follows, per: For a figure with no ends of its own: it is a constant times the column `follows`,
            divided by the column `per`, and takes its interval from theirs.
        key: How a cell, or each item of a tuple, names parts of the network: a node, group or area by name,
            a link by its number from 1, a "component" by its number and the row's `kind`, or by a mapping.
        label: The column that has the same thing in words, and is shown in its place.
        in_text: Whether the terminal's text has it.
        digits: How many the text gives.
        with_interval: The text gives the interval in a column of its own.
    """

    name: str
    title: str | None = None
    unit: Unit | None = None
    _: KW_ONLY
    about: str = ""
    interval: tuple[str, str] | None = None
    follows: str | None = None
    per: str | None = None
    key: Key | None = None
    label: str | None = None
    in_text: bool = True
    digits: int = 4
    with_interval: bool = False


def bounded(name: str, title: str | None = None, unit: Unit | None = None, **more: Any) -> Column:
    """Declare a figure whose ends are `name_lower` and `name_upper`."""
    return Column(name, title, unit, interval=(f"{name}_lower", f"{name}_upper"), **more)


class Curve(NamedTuple):
    """The column `y` against the column `x`, with the band of its interval."""

    title: str
    x: str
    y: str
    steps: bool = False  # y holds until the next x, as for the best plan within a budget


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """How a table is told to a reader.

    Attributes:
        title: The question, in a few plain words.
        rows_title: What the rows are, such as "Nodes".
        columns: Those with something to declare, in the page's order. Any other is plain data.
        headlines: The figures of the summary that matter, with the most important first.
        claim: One sentence on how sure the figures are.
        assumptions: What the model takes for granted, a sentence each.
        network: What the keys refer to. The summary's `inputs` are those that it was read from.
        inputs: What the study read besides.
        rank_by: The column by which the greatest rows are the worst.
        on_map: "colour" shades each row's parts by `rank_by`. "pick" numbers those of the first rows.
        picks_title, most_picks: The heading over those numbered rows, and how many they may be.
            Rows that count for little get no number, unless this is None, which numbers every row.
        related: Makes further tables for the page, only when one is written. It takes the keywords
            `executor` and `progress`, and must pickle, as a `partial` of a module's function does.
    """

    title: str
    rows_title: str = "Rows"
    columns: Sequence[Column] = ()
    headlines: Sequence[Column] = ()
    claim: str = ""
    assumptions: Sequence[str] = ()
    network: "Instance | None" = None
    inputs: Inputs = field(default_factory=Inputs)
    rank_by: str | None = None
    on_map: Literal["colour", "pick"] | None = None
    picks_title: str = ""
    most_picks: int | None = 10
    curve: Curve | None = None
    related: Callable[..., Iterable["Table"]] | None = None

    def all_inputs(self) -> Inputs:
        return (self.network._inputs if self.network else Inputs()).joined(self.inputs)


def undeclared(study: str, names: Sequence[str], summary: Mapping[str, Any]) -> Presentation:
    """A table that a user builds has only names. Those that end as ours do are taken for intervals."""

    def declared(known: Sequence[str]) -> list[Column]:
        figures = [name for name in known if {f"{name}_lower", f"{name}_upper"} <= {*known}]
        ends = {f"{name}_{end}" for name in figures for end in ("lower", "upper")}
        return [(bounded if name in figures else Column)(name, name) for name in known if name not in ends]

    figures = [figure for figure in declared(list(summary)) if figure.interval]
    return Presentation(title=study, columns=declared(names), headlines=figures)


def interval_of(column: Column, columns: Mapping[str, Column], row: Any) -> tuple[float, float] | None:
    """Return the ends of a cell's interval, if it has any. `row` has the cells as attributes."""
    if column.interval:
        lower, upper = (getattr(row, end, None) for end in column.interval)
        return None if lower is None or upper is None else (lower, upper)
    if column.follows is None:
        return None

    def factors(name: str | None) -> tuple[float, float]:
        ends = interval_of(columns[name], columns, row) if name else None
        value = getattr(row, name) if name else 0
        return (ends[0] / value, ends[1] / value) if ends and value else (1.0, 1.0)

    value, (low, high), (least, most) = (
        getattr(row, column.name),
        factors(column.follows),
        factors(column.per),
    )
    return value * low / most, value * high / least if least else math.inf


def claim_of(guarantee: str, delta: float | None) -> str:
    """Say how sure the figures are, where all their intervals hold together."""
    if guarantee == "pac":
        return f"All figures are within their margins {with_confidence(delta or 0)}."
    if guarantee == "certified":
        return "Each figure is within its margin for certain."
    if guarantee == "exact":
        return "The figures are exact, up to rounding."
    return f"There is no guarantee: the margins are {BY_NORMAL_APPROXIMATION}."
