"""Pajek networks. NetworkX's reader takes no lists of neighbours, and makes arcs of edges beside arcs."""

import re
from collections.abc import Iterator

from krelnet.formats.graphs.adjacency import Entry, graph_of, is_link
from krelnet.formats.graphs.graph import Graph
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.fields import number_or_none, numbered_nodes, whole
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

_WORD = re.compile(r'"([^"]*+)"|(\S++)')
_OF_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_OF_PROJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_Rows = list[tuple[int, list[str]]]


def parse(source: Source, request: Request) -> Draft:
    unused: list[str] = []
    sections = list(_sections(source.lines(), unused))
    if [heading[0] for _, heading, _ in sections[:1]] != ["*vertices"] or len(sections[0][1]) < 2:
        raise InputError("a Pajek network starts with *Vertices and their number; add that line")
    line, heading, rows = sections[0]
    network = _Network(
        numbered_nodes(whole(heading[1], "the number of vertices", line), source, line), request
    )
    first_mode = whole(heading[2], "the size of the first mode", line) if heading[2:] else 0
    network.add_vertices(rows)
    network.graph.unused = unused
    for line, heading, rows in sections[1:]:
        if heading[0] == "*vertices":
            raise InputError("the file holds a second network; keep exactly one", line=line)
        if heading[0] == "*matrix":
            network.add_matrix(rows, first_mode, line)
        else:
            network.add_links(rows, heading[0].startswith("*arcs"), heading[0].endswith("list"))
    return network.finished()


def _sections(lines: list[str], unused: list[str]) -> Iterator[tuple[int, list[str], _Rows]]:
    """Yield the network's sections, each before its rows are filled in. A project file has others too."""
    rows: _Rows | None = None
    is_network = True
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] == "%":
            continue
        words = [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
        if line[0] != "*":
            if rows is None and is_network:
                raise InputError(f"{shown(line)} is in no section; start with *Vertices", line=number)
            if rows is not None:
                rows.append((number, words))
            continue
        keyword, rows = words[0].lower().partition(":")[0], None
        if keyword == "*network" or keyword in _OF_PROJECTS:
            is_network = keyword == "*network"
            unused += [] if is_network else [line[:60]]
        elif is_network and keyword in ("*vertices", *_OF_LINKS):
            rows = []
            yield number, [keyword, *words[1:]], rows
        elif is_network:
            raise InputError(f"{shown(words[0])} is no section of a Pajek network; correct it", line=number)


class _Network:
    def __init__(self, nodes: list[str], request: Request) -> None:
        self.request = request
        self.graph = Graph(nodes, [{}] * len(nodes))
        self.has_times = False

    def _place(self, word: str, line: int) -> int:
        number = abs(whole(word, "a vertex's number", line))  # in a list, a minus sign hides the line
        if not 1 <= number <= len(self.graph.nodes):
            raise InputError(
                f"vertex {number} is not from 1 to {len(self.graph.nodes):,}; correct it", line=line
            )
        return number - 1

    def _attributes(self, words: list[str], leading: tuple[str, ...]) -> dict[str, str]:
        """Take the numbers that come first, and then pairs of a key and a value."""
        if words and words[-1].endswith("]") and (times := [i for i, w in enumerate(words) if w[:1] == "["]):
            self.has_times, words = True, words[: times[0]]
        found = {}
        for name, word in zip(leading, words, strict=False):
            if number_or_none(word) is None:
                break
            found[name] = word
        rest = words[len(found) :]
        rest = rest[bool(rest) and rest[0] in _SHAPES :]
        return found | {
            "label" if key == "l" else key: value for key, value in zip(rest[::2], rest[1::2], strict=False)
        }

    def add_vertices(self, rows: _Rows) -> None:
        attributes = self.graph.node_attributes
        for line, words in rows:
            if attributes[place := self._place(words[0], line)]:
                raise InputError(f"vertex {place + 1} is listed twice; keep one of them", line=line)
            attributes[place] = self._attributes(words[2:], ("x", "y", "z")) | {"label": "".join(words[1:2])}
        labels = [item.get("label", "") for item in attributes]
        # NetworkX writes its node 0 as vertex 1 with the label 0. Whoever then says 1 means the label.
        is_misleading = any(
            label.isdecimal() and label != node for node, label in zip(self.graph.nodes, labels, strict=True)
        )
        if is_misleading and all(labels) and len(set(labels)) == len(labels):
            self.graph.nodes = labels
            self.graph.notes.append("nodes are named by their labels, as some of those are numbers")
        for node, item in zip(self.graph.nodes, attributes, strict=True):
            if item.get("label") in ("", node):
                del item["label"]
        if len({(item.get("x"), item.get("y")) for item in attributes}) == 1:  # a filler, and no layout
            for item in attributes:
                item.pop("x", None)

    def add_links(self, rows: _Rows, one_way: bool, are_lists: bool) -> None:
        nodes = self.graph.nodes
        for line, words in rows:
            words = words[words[0].endswith(":") :]  # the number of a relation
            if len(words) < 2 - are_lists:
                raise InputError("the line is cut short; a link needs two vertices", line=line)
            tail = self._place(words[0], line)
            attributes = {} if are_lists else self._attributes(words[2:], ("weight",))
            for word in words[1:] if are_lists else words[1:2]:
                self.graph.add_edge(nodes[tail], nodes[self._place(word, line)], one_way, attributes, line)

    def add_matrix(self, rows: _Rows, first_mode: int, line: int) -> None:
        """In a two-mode network, the rows are the first mode and the columns the second."""
        nodes = self.graph.nodes
        height, width = first_mode or len(nodes), len(nodes) - first_mode
        cells = [(number, word) for number, words in rows for word in words]
        if first_mode < 0 or len(cells) != height * width:
            raise InputError(f"the matrix has {len(cells):,} entries, not {height:,} by {width:,}", line=line)
        entries = [
            Entry(index // width, first_mode + index % width, word, number)
            for index, (number, word) in enumerate(cells)
            if is_link(word, number)
        ]
        part = graph_of(nodes, entries, first_mode > 0, self.request)
        for name in ("tails", "heads", "one_way", "edge_attributes", "edge_lines", "notes"):
            getattr(self.graph, name).extend(getattr(part, name))

    def finished(self) -> Draft:
        if self.has_times:
            self.graph.notes.append("time intervals are ignored, so every vertex and link always exists")
        self.graph.fill_weights(self.request)
        return self.graph.draft(self.request)
