"""What a reader is asked, and what it hands back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError
from krelnet.model.lookup import Names, nearest_name

LineOf = Callable[[int], int | None]
Place = Callable[[], tuple[str | None, int | None]]  # a file and a line, which may take a search to find
Amounts = list[Fraction | None]

# A draft's lists that have an entry for each link, and what stands for one that is empty.
_LINK_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(["tails", "heads", "p_fail", "names", "lengths"]),
    **dict.fromkeys(["failure_rates", "rates_per_km", "repair_times"]),
    "one_way": False,
    "perfect": False,
    "in_service": True,
    "circuits": 1,
    "groups": (),
}


@dataclass(frozen=True)
class Request:
    """The options that bear on how a file is understood."""

    file: str | None = None  # the name of a second file, for messages that come after it is read
    columns: Mapping[str, str] = field(default_factory=dict)
    optional_roles: frozenset[str] = frozenset()  # their columns may be in another of the files
    terminals: Names | None = None  # as given, for a format whose links depend on the question
    sources: Names | None = None
    sheet: str | None = None
    two_way: bool = False
    length_unit: str | None = None
    has_default: bool = False
    needs_link_probabilities: bool = True  # not when they are all overridden
    needs_node_probabilities: bool = True
    needs_lengths: bool = False  # some rate, in a flag or another file, may be for a length
    has_rate_per_length: bool = False
    has_p_fail: bool = False
    has_repair_time: bool = False
    needs_supplies: bool = False
    has_node_table: bool = False
    has_link_table: bool = False
    is_link_table: bool = False
    has_group_table: bool = False


class GroupEntry(NamedTuple):
    """What a file says of a shared-risk group, apart from its members, and where."""

    p_fail: Fraction | None
    repair_time: Fraction | None = None
    failure_rate: Fraction | None = None
    file: str | None = None
    line: int | None = None


@dataclass
class Draft:
    """A network as its file gives it, before any override.

    Link i joins tails[i] to heads[i], and is on line `line_of(i)`. Each other list about links is empty if
    the file has nothing to say, and holds None for a link of which it says nothing.
    Those of a large file may be `Coded`, so change them through `column`. Rates are failures a year,
    and times are hours.
    """

    tails: list[str] = field(default_factory=list)
    heads: list[str] = field(default_factory=list)
    p_fail: Amounts = field(default_factory=list)
    one_way: list[bool] = field(default_factory=list)
    names: list[str | None] = field(default_factory=list)
    line_of: LineOf = lambda link: None
    file_of: Callable[[int], str | None] = lambda link: None  # for links that come from a second file
    failure_rates: Amounts = field(default_factory=list)
    rates_per_km: Amounts = field(default_factory=list)
    repair_times: Amounts = field(default_factory=list)
    lengths: Amounts = field(default_factory=list)
    length_unit: str | None = None  # a key of units.METRES, if the file tells
    in_service: list[bool] = field(default_factory=list)
    circuits: list[int] = field(default_factory=list)  # how many parallel links each stands for
    perfect: list[bool] = field(default_factory=list)  # never fails, whatever the flags say of every link
    groups: list[tuple[str, ...]] = field(default_factory=list)  # the names of each link's groups
    has_moved_links: bool = False  # so that their places are no longer those of the file

    nodes: list[str] = field(default_factory=list)
    has_typed_names: bool = False  # nothing declares the nodes, so a slip of the hand makes a new one
    node_p_fail: dict[str, Fraction] = field(default_factory=dict)
    node_failure_rates: dict[str, Fraction] = field(default_factory=dict)
    node_repair_times: dict[str, Fraction] = field(default_factory=dict)
    node_groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    demands: dict[str, Fraction] = field(default_factory=dict)
    demand_unit: str | None = None
    customers: dict[str, int] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    terminals: dict[str, int | None] = field(default_factory=dict)  # each with its line
    sources: dict[str, int | None] = field(default_factory=dict)
    supplies: list[str] = field(default_factory=list)  # what --sources auto takes
    unlinked_supplies: set[str] = field(default_factory=set)  # and these, if an added link reaches them
    nodes_out_of_service: set[str] = field(default_factory=set)  # to be left out, with their links
    left_out: set[str] = field(default_factory=set)  # nodes of the file that are not in the network

    group_entries: dict[str, GroupEntry] = field(default_factory=dict)
    group_mentions: dict[str, Place] = field(default_factory=dict)  # where a member first names each
    notes: list[str] = field(default_factory=list)

    def column(self, name: str) -> list[Any]:
        """Return one of the lists about links, ready to be changed: filled if it was empty, and not Coded."""
        if type(column := getattr(self, name)) is not list or not column:
            setattr(self, name, list(column) or [_LINK_COLUMNS[name]] * len(self.tails))
        return getattr(self, name)

    def select(self, links: Sequence[int]) -> None:
        """Keep just these links, in this order. One may be listed several times."""
        for name in _LINK_COLUMNS:
            if getattr(self, name):
                setattr(self, name, list(map(self.column(name).__getitem__, links)))
        self.has_moved_links = True
        line_of, file_of = self.line_of, self.file_of
        self.line_of, self.file_of = lambda link: line_of(links[link]), lambda link: file_of(links[link])

    def add_links(self, other: "Draft", file: str) -> None:
        """Append the links of a second file, whose lengths are in the same unit."""
        own, line_of, file_of = len(self.tails), self.line_of, self.file_of
        used = [name for name in _LINK_COLUMNS if getattr(self, name) or getattr(other, name)]
        vars(self).update({name: self.column(name) + other.column(name) for name in used})
        self.group_mentions = other.group_mentions | self.group_mentions
        self.has_typed_names = True
        self.line_of = lambda link: line_of(link) if link < own else other.line_of(link - own)
        self.file_of = lambda link: file_of(link) if link < own else file

    def reverse(self, link: int) -> None:
        tails, heads = self.column("tails"), self.column("heads")
        tails[link], heads[link] = heads[link], tails[link]

    def nodes_by_label(self) -> dict[str, str | None]:
        """A label that several nodes have gives None."""
        found: dict[str, str | None] = {}
        for node, label in self.labels.items():
            found[label] = None if label in found else node
        return found

    def title(self, link: int) -> str:
        name = self.names[link] if self.names else None
        return (
            f"link {shown(name) if name else link + 1} ({self.tails[link][:60]} to {self.heads[link][:60]})"
        )

    def fault(self, link: int, message: str) -> InputError:
        return InputError(message, self.file_of(link), self.line_of(link))

    def ends(self) -> Iterable[str]:
        return chain.from_iterable(zip(self.tails, self.heads, strict=True))

    def check_ends_are_declared(self, noun: str = "node") -> None:
        declared = set(self.nodes)
        if declared.issuperset(self.tails) and declared.issuperset(self.heads):
            return
        index, end = next(item for item in enumerate(self.ends()) if item[1] not in declared)
        remedy = nearest_name(end, self.nodes) or f"; add the {noun} or remove the link"
        raise InputError(
            f"link {index // 2 + 1} ends at {noun} {shown(end)}, which the file does not declare{remedy}",
            line=self.line_of(index // 2),
        )


def place_of(file: str | None, line_of: LineOf, index: int) -> tuple[str | None, int | None]:
    return file, line_of(index)


def check_distinct(names: list[str], line_of: LineOf, noun: str = "node") -> None:
    if len(set(names)) == len(names):
        return
    seen: set[str] = set()
    for index, name in enumerate(names):
        if name in seen:
            raise InputError(f"{noun} {shown(name)} is listed twice; keep one of them", line=line_of(index))
        seen.add(name)
