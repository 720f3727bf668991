"""Named columns of text, and the account of which of them were used, and for what."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, TypeVar

from krelnet.formats.columns.vocabulary import ROLES, USUAL_NAMES, key_of
from krelnet.formats.syntax.values import listed, shown
from krelnet.model.coded import distinct, mapped
from krelnet.model.errors import InputError, suggestion

log = logging.getLogger(__name__)

Column = list[str | None]
LineOf = Callable[[int], int | None]
Value = TypeVar("Value")


class Use(NamedTuple):
    name: str
    role: str | None = None  # None for a column that is not used
    unit: str | None = None


class Part(NamedTuple):
    """A sheet, table or section of a file. It is used if one of its columns is."""

    title: str
    columns: tuple[Use, ...] = ()
    file: str | None = None  # of a second table
    is_fixed: bool = False  # the format fixes its columns, so that none can be news

    @classmethod
    def of(cls, title: str, names: Iterable[str], roles: Mapping[str, str], is_fixed: bool = False) -> "Part":
        """Each role may have its unit after a colon."""
        uses = (Use(name, *roles[name].split(":")) if name in roles else Use(name) for name in names)
        return cls(title, tuple(uses), is_fixed=is_fixed)

    @classmethod
    def fixed(cls, title: str, names: Iterable[str] = (), /, **roles: str) -> "Part":
        """`names` lists the columns in order, if known."""
        return cls.of(title, names or roles, roles, is_fixed=True)

    @property
    def is_used(self) -> bool:
        return any(column.role for column in self.columns)


@dataclass
class Records:
    """`column(i)` gives what every record holds under `names[i]`, with None where it has nothing."""

    noun: str  # "column", "edge attribute" or "node attribute"
    names: list[str]
    column: Callable[[int], Column]
    line_of: LineOf
    table: str = "table"  # its title
    has_header: bool = True
    separator: str = ""
    check_cells: Callable[[int], None] = lambda index: None  # refuses a spreadsheet's errors, such as #N/A
    check_units: Callable[[int], None] = lambda index: None  # refuses number formats that mix units
    after_gaps: list[int] = field(default_factory=list)  # the records that follow an empty row
    captions: list[str] = field(default_factory=list)  # the text above the header
    subtitles: dict[int, str] = field(default_factory=dict)  # by column, what else stands at its heading
    keys: tuple[int, ...] = ()  # the columns that say what a row is about
    uses: dict[int, Use] = field(default_factory=dict)
    # Set by `ask`:
    kind: str = "link"
    chosen: dict[str, str] = field(default_factory=dict)  # the column that the user named for each role
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_attributes(cls, noun: str, items: list[dict[str, str]], line_of: LineOf) -> "Records":
        names = list(dict.fromkeys(chain.from_iterable(items)))
        return cls(
            f"{noun} attribute", names, lambda i: [x.get(names[i]) for x in items], line_of, f"{noun}s"
        )

    def ask(self, kind: str, columns: Mapping[str, str], optional: Iterable[str] = ()) -> "Records":
        """Take the user's choice of columns. An `optional` role's may be in another file."""
        self.kind = kind
        self.chosen = {role: "none" for role in ("in_service", "groups") if columns.get(role) == "none"} | {
            role.removeprefix(f"{kind}_"): name
            for role, name in columns.items()
            if role in ROLES.get(kind, columns)
            and (role not in optional or name == "none" or columns_called(name, self.names))
        }
        return self

    def use(self, index: int, role: str, unit: str | None = None) -> int:
        self.check_units(index)
        log.info("%s %s is read as %s", self.noun, self.title(index), self.flag(role))
        self.uses[index] = Use(self.names[index], self.flag(role), unit)
        return index

    def free(self) -> list[int]:
        """List the columns that have no role yet, and that the user named for none."""
        named = {index for name in self.chosen.values() for index in self._called(name)}
        return [index for index in range(len(self.names)) if index not in self.uses and index not in named]

    def part(self, file: str | None = None) -> Part:
        """An empty column without a heading is none."""
        columns = [
            self.uses.get(index, Use(name))._replace(name=name or f"{index + 1} (no heading)")
            for index, name in enumerate(self.names)
            if name or index in self.uses or self.texts(index)
        ]
        return Part(self.table, tuple(columns), file)

    def title(self, index: int) -> str:
        return shown(self.names[index]) if self.names[index] else str(index + 1)

    def _called(self, name: str) -> list[int]:
        """A table's columns also go by number, from 1."""
        is_number = self.noun == "column" and is_column_number(name) and int(name) <= len(self.names)
        return columns_called(name, self.names) or ([int(name) - 1] if is_number else [])

    def named(self, role: str) -> int | None:
        """Find the column that the user named for a role, if any. ROLE=none names none."""
        if role not in self.chosen or self.is_off(role):
            return None
        found = self._called(name := self.chosen[role])
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{len(found)} {self.noun}s are called {shown(name)}; rename one of them")
        there_are = f"; there are {listed(self.names, 12)}" if self.names else ""
        raise InputError(f"there is no {self.noun} {shown(name)}{suggestion(name, self.names) or there_are}")

    def is_off(self, role: str) -> bool:
        return self.chosen.get(role) == "none" and not columns_called("none", self.names)

    def for_role(self, role: str, usual: Iterable[str] = ()) -> int | None:
        """Find the column that is named for a role, or else the first that has one of its usual names."""
        if role in self.chosen:
            return self.named(role)
        keys = {key_of(self.names[index]): index for index in reversed(self.free())}
        return next((keys[key] for key in usual or USUAL_NAMES.get(role, ()) if key in keys), None)

    def take(self, role: str, convert: Callable[[str], Value] | None = None) -> list:
        """Use the column for a role. The list is empty if there is none."""
        if (index := self.for_role(role)) is None:
            return []
        return (
            self.converted(self.use(index, role), convert) if convert else self.column(self.use(index, role))
        )

    def flag(self, role: str) -> str:
        """Return a role as --columns spells it."""
        return f"{self.kind}_{role}" if f"{self.kind}_{role}" in ROLES.get(self.kind, ()) else role

    def choice(self, index: int, role: str) -> str:
        """Return the flag that gives a column a role."""
        name = self.names[index]
        by_number = not name or self.names.count(name) > 1
        text = f"{self.flag(role)}={index + 1 if by_number else name}"
        return "--columns " + (text if text.replace("=", "_").isidentifier() else f'"{text}"')

    def texts(self, index: int) -> list[str]:
        """Return a column's distinct texts."""
        return [text.strip() for text in distinct(self.column(index)) if text and not text.isspace()]

    def converted(self, index: int, convert: Callable[[str], Value]) -> list[Value | None]:
        """Convert each distinct text of a column once, and place an error at its first line."""
        column = self.column(index)
        values: dict[str | None, Value | None] = dict.fromkeys(distinct(column))
        for text in values:
            try:
                values[text] = convert(text.strip()) if text and not text.isspace() else None
            except InputError as error:
                row = column.index(text)
                line = self.line_of(row)
                place = "" if line else f"{self.noun.split()[0]} {row + 1}: "
                raise InputError(place + error.message, line=line) from None
        return mapped(column, values.__getitem__)


def columns_called(name: str, names: list[str]) -> list[int]:
    """Go by the exact name, or else without letter case and punctuation, or else without a unit too."""
    key = key_of(name)
    return (
        [i for i, other in enumerate(names) if other == name]
        or [i for i, other in enumerate(names) if key and key_of(other) == key]
        or [i for i, other in enumerate(names) if key and key_of(other.rpartition(" (")[0]) == key]
    )


def is_column_number(name: str) -> bool:
    return name.isdecimal() and len(name) < 6 and int(name) > 0
