"""What every reader hands back: three tables under one schema, and an account of the rest of the file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any, Literal

from krelnet.formats.columns.records import LineOf, Part, Records
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError
from krelnet.model.lookup import nearest_name

Place = tuple[str | None, int | None]  # a second table's file, and a line

_OUTAGES = dict.fromkeys(["p_fail", "failure_rate", "repair_time"])  # exact; failures a year, and hours
_OF_MEMBERS = {"name": None, **_OUTAGES, "fragility": None, "in_service": True, "groups": ()}
# Each table's roles, and what stands in a row of which the file says nothing.
SCHEMA: dict[str, dict[str, Any]] = {
    "link": {
        **_OF_MEMBERS,
        **dict.fromkeys(["tail", "head", "rate_per_km", "position"]),
        "length": None,  # a number or its text, in the unit that follows
        "length_unit": None,  # as so many kilometres
        "measure": None,  # gives a length in km, or says why not; called only if a rate needs it
        "one_way": False,
        "never_fails": False,
        "devices": (),  # each a DraftDevice
        "circuits": 1,  # how many parallel links the row stands for
    },
    "node": {
        **_OF_MEMBERS,
        **dict.fromkeys(["label", "position", "demand", "customers", "area"]),
        **dict.fromkeys(["terminal", "source", "supply"]),  # ranks; --sources auto takes the supplies
        "is_zone": False,  # a path may start or end there, but not pass through
    },
    "group": {"name": None, **_OUTAGES, "links": (), "nodes": ()},
}
# A row that gives one of these replaces them all.
_TOGETHER = (("p_fail", "failure_rate", "rate_per_km"), ("length", "length_unit", "measure"))


class Frame:
    """The links, nodes or groups of a file: a column for each role of `SCHEMA` that the file fills.

    `frame[role]` is empty for the others. It may be `Coded`, so change a column through `filled`.
    `rest` holds the columns whose meaning the format does not fix, row for row, for `interpret`.
    """

    def __init__(
        self, kind: str, line_of: LineOf = lambda row: None, rest: Records | None = None, **columns: list[Any]
    ) -> None:
        self.kind, self.rest, self.is_reordered = kind, rest, False
        self.place_of: Callable[[int], Place] = lambda row: (None, line_of(row))
        self._columns: dict[str, list[Any]] = {}
        for role, column in columns.items():
            self[role] = column

    def __len__(self) -> int:
        return len(self["tail" if self.kind == "link" else "name"])

    def __getitem__(self, role: str) -> list[Any]:
        return self._columns.get(role, [])

    def __setitem__(self, role: str, column: list[Any]) -> None:
        assert role in SCHEMA[self.kind], role
        self._columns[role] = column

    @property
    def roles(self) -> list[str]:
        return [role for role, column in self._columns.items() if column]

    def filled(self, role: str) -> list[Any]:
        """Return a column that has a cell for each row, and can be changed."""
        if type(column := self[role]) is not list or not column:
            self[role] = list(column) or [SCHEMA[self.kind][role]] * len(self)
        return self[role]

    def cell(self, role: str, row: int) -> Any:
        return column[row] if (column := self[role]) else SCHEMA[self.kind].get(role)

    def by_name(self, role: str) -> dict[str, Any]:
        blank = SCHEMA[self.kind][role]
        return {name: cell for name, cell in zip(self["name"], self[role], strict=False) if cell is not blank}

    @classmethod
    def of_nodes(cls, lines: Mapping[str, int] | None = None, **by_name: Mapping[str, Any]) -> "Frame":
        """Make a row for each node that one of these mappings names."""
        names = list(dict.fromkeys(chain.from_iterable(by_name.values())))
        frame = cls("node", lambda row: (lines or {}).get(names[row]), name=names)
        for role, cells in by_name.items():
            frame[role] = [cells.get(name, SCHEMA["node"][role]) for name in names] if cells else []
        return frame

    def select(self, rows: Sequence[int]) -> None:
        """Keep just these rows, in this order. One may be listed several times."""
        self._columns = {role: list(map(self.filled(role).__getitem__, rows)) for role in self.roles}
        place_of, self.is_reordered = self.place_of, True
        self.place_of = lambda row: place_of(rows[row])

    def extend(self, other: "Frame") -> None:
        own, place_of = len(self), self.place_of
        self._columns = {role: self.filled(role) + other.filled(role) for role in self.roles + other.roles}
        self.place_of = lambda row: place_of(row) if row < own else other.place_of(row - own)

    def update(self, other: "Frame", row_of: Mapping[int, int], roles: Iterable[str]) -> None:
        """Put row `row_of[i]` of a second table in place of row i. An empty cell changes nothing."""
        for role in set(roles).intersection(other.roles):
            blank, column, given = SCHEMA[self.kind][role], self.filled(role), other.filled(role)
            rivals = [r for roles in _TOGETHER if role in roles for r in roles if r != role and self[r]]
            for own, row in row_of.items():
                if given[row] is not blank:
                    column[own] = column[own] + given[row] if role == "groups" else given[row]
                    for rival in rivals:
                        self.filled(rival)[own] = other.cell(rival, row)

    def reverse(self, link: int) -> None:
        tails, heads = self.filled("tail"), self.filled("head")
        tails[link], heads[link] = heads[link], tails[link]

    def ends(self) -> Iterable[str]:
        return chain.from_iterable(zip(self["tail"], self["head"], strict=True))

    def title(self, row: int) -> str:
        name = self.cell("name", row)
        ends = f" ({self['tail'][row][:60]} to {self['head'][row][:60]})" if self.kind == "link" else ""
        return f"{self.kind} {shown(name) if name or not ends else row + 1}{ends}"

    def fault(self, row: int, message: str) -> InputError:
        return InputError(message, *self.place_of(row))

    def check_distinct(self, noun: str = "") -> None:
        if len(set(names := self["name"])) < len(names):
            first: dict[str, int] = {}
            row = next(row for row, name in zip(count(), names) if first.setdefault(name, row) != row)
            raise self.fault(
                row, f"{noun or self.kind} {shown(names[row])} is listed twice; keep one of them"
            )


@dataclass
class Draft:
    """A network as its file gives it, before any override.

    Its nodes are those in `order`, and then the links' ends. A row of `nodes` only describes one.
    `shape` says how far the format fixes the meaning: in a "table", people typed the nodes' names and no
    link has a direction of its own; in a "graph" or "map", each has; a "model" fixes all but outage data;
    and "data" is a table about the links of another file.
    """

    shape: Literal["table", "graph", "map", "model", "data"]
    links: Frame = field(default_factory=lambda: Frame("link"))
    nodes: Frame = field(default_factory=lambda: Frame("node"))
    groups: Frame = field(default_factory=lambda: Frame("group"))
    order: list[str] = field(default_factory=list)
    left_out: set[str] = field(default_factory=set)  # nodes of the file that are not in the network
    mentions: dict[str, Callable[[], Place]] = field(default_factory=dict)  # where a member names each group
    units: dict[str, str | None] = field(default_factory=dict)  # of "length", "demand" and "position"
    parts: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def known_nodes(self) -> set[str]:
        return {*self.order, *self.links["tail"], *self.links["head"]}

    def nodes_by_label(self) -> dict[str, str | None]:
        """A label that several nodes have gives None."""
        found: dict[str, str | None] = {}
        for node, label in self.nodes.by_name("label").items():
            found[label] = None if label in found else node
        return found

    def declare_nodes(self, noun: str = "node") -> "Draft":
        """Take the rows of `nodes` as the list of all nodes."""
        self.nodes.check_distinct(noun)
        self.order, links = list(self.nodes["name"]), self.links
        if not (
            (declared := set(self.order)).issuperset(links["tail"]) and declared.issuperset(links["head"])
        ):
            index, end = next(item for item in enumerate(links.ends()) if item[1] not in declared)
            name = links.cell("name", index // 2) if noun != "node" else None
            raise links.fault(
                index // 2,
                f"link {shown(name) if name else index // 2 + 1} ends at {noun} {shown(end)}, which the file "
                f"does not declare{nearest_name(end, self.order) or f'; add the {noun} or remove the link'}",
            )
        return self
