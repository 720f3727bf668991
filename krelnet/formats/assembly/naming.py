"""Names of nodes as people type them: in lists of terminals and sources, and in tables."""

import csv
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from krelnet.formats.request import Request
from krelnet.formats.schema import Place
from krelnet.formats.syntax.source import load
from krelnet.formats.syntax.values import shown
from krelnet.model.cells import from_cell
from krelnet.model.errors import InputError, located
from krelnet.model.lookup import Lookup, Names

_HEADINGS = {"terminal", "terminals", "source", "sources", "node", "nodes", "name", "id", "bus"}
_FOR_NO_VALUE = ("nan", "NaN", "NULL", "null", "None", "NA", "N/A", "n/a", "<NA>", "-", "?")


def notes_on_typed_names(nodes: Sequence[str]) -> list[str]:
    """Point out names that are probably slips. All are searched as one text, which is far quicker."""
    text = "\0" + "\0".join(nodes) + "\0"
    notes = [
        f"{shown(name)} is read as a node; if it stands for an unknown end, delete its rows"
        for name in _FOR_NO_VALUE
        if name[0] in text and f"\0{name}\0" in text
    ]
    plain = re.sub(r"\x000+(?=[^\x00])", "\0", "".join(text.casefold().split()).replace(".0\0", "\0"))
    if plain != text:
        first_of: dict[str, str] = {}
        for key, name in zip(plain.split("\0")[1:], nodes, strict=False):
            if first_of.setdefault(key, name) != name:
                twins = f"{shown(first_of[key])} and {shown(name)}"
                return [*notes, f"{twins} are read as two nodes; if they are one, spell them alike"]
    return notes


class NodeFinder:
    """Turns users' names into nodes, and keeps notes on those that could have meant another."""

    def __init__(self, lookup: Lookup, left_out: set[str], charset: str | None) -> None:
        self._lookup, self._left_out, self._charset = lookup, left_out, charset
        self._has_noted_a_label = False
        self.notes: list[str] = []

    def given(self, names: Names, role: str) -> Sequence[str]:
        """Resolve a list of names, or text in the form of the flag: all, a,b,"c, d" or @FILE."""
        if not isinstance(names, str):
            return [
                self._one(str(name), role) for name in (names if isinstance(names, Iterable) else [names])
            ]
        if names == "all":
            return self._lookup.nodes("all", role)
        if names.startswith("@") and not self._lookup.matches(names):
            return self._in_file(names[1:], role)
        return [self._one(name, role) for name in self._split(names, ",")]

    def asked(
        self, request: Request, in_file: Mapping[str, Mapping[str, Callable[[], Place]]]
    ) -> dict[str, Any]:
        """Return the terminals and the sources: those of the request, or else those that the file marks."""
        found: dict[str, Sequence[str]] = {}
        for role, given in (("terminal", request.terminals), ("source", request.sources)):
            if role == "source" and request.needs_supplies:
                found["sources"] = [node for node in in_file["supply"] if node not in self._left_out]
                if not found["sources"]:
                    raise InputError(
                        "--sources auto finds no generator in service, reservoir or tank; name the sources"
                    )
            elif given is not None:
                found[f"{role}s"] = self.given(given, role)
            elif all(map(self._lookup.has_node, in_file[role])):
                found[f"{role}s"] = list(in_file[role])
            else:
                found[f"{role}s"] = [self._at(name, role, place) for name, place in in_file[role].items()]
        return found

    def _in_file(self, file: str, role: str) -> list[str]:
        source = load(file, self._charset)
        self.notes += [f"{source.name}: {note}" for note in source.notes]
        found: list[str] = []
        try:
            for number, line in enumerate(map(str.strip, source.lines()), 1):
                is_remark = line.startswith("#") or (not found and line.lower() in _HEADINGS)
                if self._lookup.matches(line) or not is_remark:
                    separator = next((mark for mark in ",;\t" if mark in line), " ")
                    found += [
                        self._at(name, role, partial(tuple, (None, number)))
                        for name in self._split(line, separator)
                    ]
            if not found:
                raise InputError(f"the file lists no {role}; write one name a line, as text")
        except InputError as error:
            raise located(error, source.name) from None
        return found

    def _split(self, text: str, separator: str) -> list[str]:
        if self._lookup.matches(text):
            return [text]
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = text.split(separator)
        names = [cell if self._lookup.matches(cell) else from_cell(cell.strip()) for cell in cells if cell]
        # A mistyped "New Yrok" is better reported whole than as "New".
        is_one_name = separator == " " and not any(map(self._lookup.matches, names))
        return [text] if names and is_one_name else [name for name in names if name]

    def _at(self, name: str, role: str, place: Callable[[], Any]) -> str:
        try:
            return self._one(name, role)
        except InputError as error:
            raise located(error, *place()) from None

    def _one(self, name: str, role: str) -> str:
        if not self._lookup.matches(name):
            if name in self._left_out:
                raise InputError(f"{role} {shown(name)} is isolated, and so was left out; name another node")
            if name.lower() == "all":
                raise InputError(f"{role} {name!r} is not a node; for every node, give --{role}s all")
        node = self._lookup.node(name, role)
        others = self._lookup.nodes_by_label.get(name, [node])
        if node not in others and not self._has_noted_a_label:
            self._has_noted_a_label = True
            self.notes.append(
                f"{role} {shown(name)} is taken as an id, though it is also the label of node {others[0]}"
            )
        return node
