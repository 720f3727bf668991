"""GraphML, through expat. NetworkX's reader expands entities, rounds numbers and refuses mixed directions."""

from contextlib import suppress
from itertools import compress
from typing import NoReturn
from xml.parsers import expat

from krelnet.formats.graphs.graph import Graph
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.json_text import loaded
from krelnet.formats.syntax.source import MOST_DEPTH, Source, too_deep
from krelnet.formats.syntax.values import shown, switch_of
from krelnet.model.errors import InputError, located

_MOST_DEFAULTS = 200  # each is copied to every item, so without a limit the cost could be quadratic


def parse(source: Source, request: Request) -> Draft:
    reader = _Reader()
    text = source.text.lstrip()  # XML allows nothing before its declaration, but editors do
    reader.lines_before = source.text.count("\n", 0, len(source.text) - len(text))
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"the XML is malformed or cut short ({expat.ErrorString(error.code)}); export the file again",
            line=error.lineno + reader.lines_before,
        ) from None
    except InputError as error:
        raise located(error, None, reader.line_of_fault) from None
    reader.apply_keys()
    with suppress(InputError):  # another program's "groups" need not be JSON
        reader.graph.groups = loaded(reader.graph_attributes.get("groups", ""))
    return reader.graph.finished(request, directed=False)


class _Reader:
    def __init__(self) -> None:
        self.node_lines: list[int] = []
        self.edge_lines: list[int] = []
        self.graph = Graph(
            Draft(line_of=self.edge_lines.__getitem__), node_line_of=self.node_lines.__getitem__
        )
        self.lines_before = self.line_of_fault = 0
        self.key_names: dict[str, str] = {}
        self.defaults: list[tuple[str, dict[str, str]]] = []  # each key's domain, and its default by name
        self.open: list[tuple[str, dict[str, str], str | None]] = []  # tag, whose data, which attribute
        self.directed: list[bool] = []
        self.graph_count = 0
        self.graph_attributes: dict[str, str] = {}
        self.text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = self.parser.SkippedEntityHandler = self._refuse_entity

    def _refuse_entity(self, name: str, *details: object) -> NoReturn:
        self.line_of_fault = self.parser.CurrentLineNumber + self.lines_before
        raise InputError(f"the XML entity {shown(name)} is never expanded; write its text in its place")

    def _start(self, tag: str, given: dict[str, str]) -> None:
        line = self.line_of_fault = self.parser.CurrentLineNumber + self.lines_before
        tag = tag.rpartition(":")[2]
        if len(self.open) >= MOST_DEPTH:
            raise too_deep()
        if not self.open and tag != "graphml":
            raise InputError(f"the XML is <{tag[:60]}>, not <graphml>; export the network as GraphML")
        parent, item, _ = self.open[-1] if self.open else ("", {}, None)
        if parent == "NodeLabel":  # yEd's label is the text before its first child
            self._end(parent)
            self.open.append((parent, item, None))
        self.text.clear()
        name = None
        try:
            if tag == "data":
                name = self.key_names.get(given["key"], given["key"])
            elif parent == "graph" and tag in ("edge", "node"):
                item = self._add_edge(given, line) if tag == "edge" else self._add_node(given, line)
            else:
                item, name = self._start_other(tag, given, parent, item)
        except KeyError as error:
            raise InputError(f"this <{tag}> has no {error.args[0]}; add it") from None
        self.open.append((tag, item, name))

    def _add_edge(self, given: dict[str, str], line: int) -> dict[str, str]:
        draft = self.graph.draft
        draft.tails.append(given["source"])
        draft.heads.append(given["target"])
        draft.one_way.append(
            switch_of(given["directed"], "directed") if "directed" in given else self.directed[-1]
        )
        self.edge_lines.append(line)
        self.graph.edge_attributes.append({"id": given["id"]} if "id" in given else {})
        return self.graph.edge_attributes[-1]

    def _add_node(self, given: dict[str, str], line: int) -> dict[str, str]:
        self.graph.draft.nodes.append(given["id"])
        self.node_lines.append(line)
        self.graph.node_attributes.append({})
        return self.graph.node_attributes[-1]

    def _start_other(
        self, tag: str, given: dict[str, str], parent: str, item: dict[str, str]
    ) -> tuple[dict[str, str], str | None]:
        """Return the attributes that the element belongs to, and the one that its text gives, if any."""
        if tag == "key":
            self.key_names[given["id"]] = given.get("attr.name", given["id"])
            self.defaults.append((given.get("for", "all"), {}))
            return {"name": self.key_names[given["id"]]}, None
        if tag == "default" and parent == "key":
            return self.defaults[-1][1], item["name"]
        if tag == "graph":
            self.graph_count += parent == "graphml"
            if self.graph_count > 1:
                raise InputError("the file holds a second <graph>; keep exactly one")
            self.directed.append(switch_of(given.get("edgedefault", ""), "edgedefault"))
            if parent == "node":
                item["<group>"] = ""
            return self.graph_attributes if parent == "graphml" else {}, None
        if tag == "hyperedge":
            raise InputError(
                "a <hyperedge> is no link; replace it with a node and an edge to each of its ends"
            )
        if tag in ("node", "edge"):
            raise InputError(f"this <{tag}> is not directly inside a <graph>; move it there")
        if tag == "Geometry":  # yEd's, whose y runs downwards
            y = given.get("y", "")
            item.update({"graphics.x": given.get("x", ""), "graphics.y": y[1:] if y[:1] == "-" else "-" + y})
        is_label = tag == "NodeLabel" and "label" not in item
        return {} if tag == "port" else item, "label" if is_label else None

    def _end(self, _: str) -> None:
        tag, item, name = self.open.pop()
        if name is not None:
            item[name] = "".join(self.text).strip() if tag == "NodeLabel" else "".join(self.text)
        elif tag == "graph":
            self.directed.pop()

    def apply_keys(self) -> None:
        """Fill in the keys' defaults, and leave out the nodes that only group others."""
        graph, draft = self.graph, self.graph.draft
        for domain, items in (("node", graph.node_attributes), ("edge", graph.edge_attributes)):
            defaults = {
                k: v for where, own in self.defaults if where in (domain, "all") for k, v in own.items()
            }
            if len(defaults) > _MOST_DEFAULTS:
                raise InputError(
                    f"over {_MOST_DEFAULTS} keys have a default, which is the limit; remove some"
                )
            if defaults:
                items[:] = [defaults | item for item in items]
        groups = {
            node for node, item in zip(draft.nodes, graph.node_attributes, strict=True) if "<group>" in item
        }
        if groups := groups and groups.difference(draft.ends()):
            kept = [node not in groups for node in draft.nodes]
            draft.nodes = list(compress(draft.nodes, kept))
            graph.node_attributes = list(compress(graph.node_attributes, kept))
            self.node_lines[:] = list(compress(self.node_lines, kept))
            draft.left_out = groups
            draft.notes.append(f"left out the nodes that only group others: {len(groups):,}")
