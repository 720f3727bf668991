"""Rows of a table, or a graph file's nodes or edges, as named columns of text."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

from krelnet.formats.columns.vocabulary import USUAL_NAMES, key_of
from krelnet.formats.schema import LineOf, Request
from krelnet.formats.syntax.values import listed, shown
from krelnet.model.coded import distinct, mapped
from krelnet.model.errors import InputError, suggestion

Column = list[str | None]
Chosen = Mapping[str, str]  # the column that the user named for each role
Value = TypeVar("Value")


@dataclass(frozen=True)
class Records:
    """`column(i)` gives what every record holds under `names[i]`, with None where it has nothing."""

    noun: str  # "column", "edge attribute" or "node attribute"
    names: list[str]
    column: Callable[[int], Column]
    line_of: LineOf
    has_header: bool = True
    separator: str = ""
    check_cells: Callable[[int], None] = lambda index: None  # refuses a spreadsheet's errors, such as #N/A

    @classmethod
    def of_attributes(cls, noun: str, items: list[dict[str, str]], line_of: LineOf) -> "Records":
        names = list(dict.fromkeys(chain.from_iterable(items)))
        return cls(f"{noun} attribute", names, lambda i: [item.get(names[i]) for item in items], line_of)

    def title(self, index: int) -> str:
        return shown(self.names[index]) if self.names[index] else str(index + 1)

    def named(self, name: str) -> int:
        """Find the column that the user named. A table's columns also go by number, from 1."""
        found = columns_called(name, self.names)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{len(found)} {self.noun}s are called {shown(name)}; rename one of them")
        if self.noun == "column" and is_column_number(name) and int(name) <= len(self.names):
            return int(name) - 1
        there_are = f"; there are {listed(self.names, 12)}" if self.names else ""
        raise InputError(f"there is no {self.noun} {shown(name)}{suggestion(name, self.names) or there_are}")

    def chosen(self, request: Request) -> dict[str, str]:
        """Return the user's choice of columns, but for those that are meant for another file."""
        return {
            role: name
            for role, name in request.columns.items()
            if role not in request.optional_roles or name == "none" or columns_called(name, self.names)
        }

    def given_roles(self, chosen: Chosen) -> set[int]:
        """Return the columns that the user named, and which so have no other role."""
        return {index for name in chosen.values() for index in columns_called(name, self.names)}

    def is_off(self, role: str, chosen: Chosen) -> bool:
        """Did the user say ROLE=none, so that no column has this role?"""
        return chosen.get(role) == "none" and not columns_called("none", self.names)

    def choice(self, index: int, role: str) -> str:
        """Return the flag that gives a column a role."""
        name = self.names[index]
        by_number = not name or self.names.count(name) > 1
        text = f"{role}={index + 1 if by_number else name}"
        return "--columns " + (text if text.replace("=", "_").isidentifier() else f'"{text}"')

    def texts(self, index: int) -> list[str]:
        """Return a column's distinct texts."""
        return [text.strip() for text in distinct(self.column(index)) if text and not text.isspace()]

    def for_role(self, role: str, chosen: Chosen, taken: tuple[int, ...] = ()) -> int | None:
        if role in chosen:
            return None if self.is_off(role, chosen) else self.named(chosen[role])
        keys = {key_of(name): i for i, name in reversed(list(enumerate(self.names))) if i not in taken}
        return next((keys[usual] for usual in USUAL_NAMES.get(role, ()) if usual in keys), None)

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
    exact = [i for i, other in enumerate(names) if other == name]
    return exact or [i for i, other in enumerate(names) if key_of(other) == key_of(name) != ""]


def is_column_number(name: str) -> bool:
    return name.isdecimal() and len(name) < 6 and int(name) > 0
