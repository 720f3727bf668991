"""Names of nodes as people type them: in lists of terminals and sources, and in tables."""

import csv
import re
from collections.abc import Iterable, Sequence

from krelnet.formats.syntax.source import load
from krelnet.formats.syntax.values import shown
from krelnet.model.cells import from_cell
from krelnet.model.errors import InputError, located
from krelnet.model.instance import Instance
from krelnet.model.lookup import Names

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

    def __init__(self, instance: Instance, left_out: set[str], charset: str | None) -> None:
        self._instance, self._left_out, self._charset = instance, left_out, charset
        self._has_noted_a_label = False
        self.notes: list[str] = []

    def given(self, names: Names, role: str) -> Iterable[str]:
        """Resolve a list of names, or text in the form of the flag: all, a,b,"c, d" or @FILE."""
        if not isinstance(names, str):
            return [
                self._one(str(name), role) for name in (names if isinstance(names, Iterable) else [names])
            ]
        if names == "all":
            return self._instance.nodes
        if names.startswith("@") and not self._instance._lookup.matches(names):
            return self._in_file(names[1:], role)
        return [self._one(name, role) for name in self._split(names, ",")]

    def on_lines(self, names: dict[str, int | None], role: str) -> Iterable[str]:
        """Resolve the names that the network's own file lists."""
        if all(map(self._instance._lookup.has_node, names)):
            return names
        return [self._on_line(name, role, line) for name, line in names.items()]

    def _in_file(self, file: str, role: str) -> list[str]:
        source = load(file, self._charset)
        self.notes += [f"{source.name}: {note}" for note in source.notes]
        found: list[str] = []
        try:
            for number, line in enumerate(map(str.strip, source.lines()), 1):
                is_remark = line.startswith("#") or (not found and line.lower() in _HEADINGS)
                if self._instance._lookup.matches(line) or not is_remark:
                    separator = next((mark for mark in ",;\t" if mark in line), " ")
                    found += [self._on_line(name, role, number) for name in self._split(line, separator)]
            if not found:
                raise InputError(f"the file lists no {role}; write one name a line, as text")
        except InputError as error:
            raise located(error, source.name) from None
        return found

    def _split(self, text: str, separator: str) -> list[str]:
        if self._instance._lookup.matches(text):
            return [text]
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = text.split(separator)
        names = [
            cell if self._instance._lookup.matches(cell) else from_cell(cell.strip())
            for cell in cells
            if cell
        ]
        # A mistyped "New Yrok" is better reported whole than as "New".
        is_one_name = separator == " " and not any(map(self._instance._lookup.matches, names))
        return [text] if names and is_one_name else [name for name in names if name]

    def _on_line(self, name: str, role: str, line: int | None) -> str:
        try:
            return self._one(name, role)
        except InputError as error:
            raise located(error, None, line) from None

    def _one(self, name: str, role: str) -> str:
        instance = self._instance
        if not instance._lookup.matches(name):
            if name in self._left_out:
                raise InputError(f"{role} {shown(name)} is isolated, and so was left out; name another node")
            if name.lower() == "all":
                raise InputError(f"{role} {name!r} is not a node; for every node, give --{role}s all")
        node = instance._lookup.node(name, role)
        others = instance._lookup.nodes_by_label.get(name, [node])
        if node not in others and not self._has_noted_a_label:
            self._has_noted_a_label = True
            self.notes.append(
                f"{role} {shown(name)} is taken as an id, though it is also the label of node {others[0]}"
            )
        return node
