"""GraphML, through expat. NetworkX's reader expands entities, rounds numbers and refuses mixed directions."""

from collections import defaultdict
from contextlib import suppress

from krelnet.formats.graphs.graph import Graph
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.json_text import loaded
from krelnet.formats.syntax.source import MOST_DEPTH, Source, too_deep
from krelnet.formats.syntax.values import switch_of
from krelnet.formats.syntax.xml_elements import parse_xml
from krelnet.model.errors import InputError


def parse(source: Source, request: Request) -> Draft:
    reader = _Reader()
    parse_xml(source, reader.start, reader.end, reader.text)
    defaults = reader.defaults
    reader.graph.fill_defaults(defaults["all"] | defaults["node"], defaults["all"] | defaults["edge"])
    with suppress(InputError, KeyError):  # another program's "groups" need not be JSON
        reader.graph.own["groups"] = loaded(reader.graph.own["groups"])
    return reader.graph.draft(request)


class _Reader:
    def __init__(self) -> None:
        self.graph = Graph()
        self.key_names: dict[str, str] = {}
        self.defaults: dict[str, dict[str, str]] = defaultdict(dict)  # by the keys' domain
        self.open: list[tuple[str, dict[str, str], str | None]] = []  # tag, whose data, which attribute
        self.directed: list[bool] = []
        self.graph_count = 0
        self.text: list[str] = []

    def start(self, tag: str, given: dict[str, str], line: int) -> None:
        tag = tag.rpartition(":")[2]
        if len(self.open) >= MOST_DEPTH:
            raise too_deep()
        if not self.open and tag != "graphml":
            raise InputError(f"the XML is <{tag[:60]}>, not <graphml>; export the network as GraphML")
        parent, item, _ = self.open[-1] if self.open else ("", {}, None)
        if parent == "NodeLabel":  # yEd's label is the text before its first child
            self.end(parent)
            self.open.append((parent, item, None))
        self.text.clear()
        name = None
        try:
            if tag == "data":
                name = self.key_names.get(given["key"], given["key"])
            elif parent == "graph" and tag == "edge":
                item = self._add_edge(given, line)
            elif parent == "graph" and tag == "node":
                self.graph.add_node(given["id"], item := {}, line)
            else:
                item, name = self._start_other(tag, given, parent, item)
        except KeyError as error:
            raise InputError(f"this <{tag}> has no {error.args[0]}; add it") from None
        self.open.append((tag, item, name))

    def _add_edge(self, given: dict[str, str], line: int) -> dict[str, str]:
        one_way = switch_of(given["directed"], "directed") if "directed" in given else self.directed[-1]
        item = {"id": given["id"]} if "id" in given else {}
        self.graph.add_edge(given["source"], given["target"], one_way, item, line)
        return item

    def _start_other(
        self, tag: str, given: dict[str, str], parent: str, item: dict[str, str]
    ) -> tuple[dict[str, str], str | None]:
        """Return the attributes that the element belongs to, and the one that its text gives, if any."""
        if tag == "key":
            self.key_names[given["id"]] = given.get("attr.name", given["id"])
            return {"name": self.key_names[given["id"]], "for": given.get("for", "all")}, None
        if tag == "default" and parent == "key":
            return self.defaults[item["for"]], item["name"]
        if tag == "graph":
            self.graph_count += parent == "graphml"
            if self.graph_count > 1:
                raise InputError("the file holds a second <graph>; keep exactly one")
            self.directed.append(switch_of(given.get("edgedefault", ""), "edgedefault"))
            if parent == "node":
                self.graph.parents.add(self.graph.nodes[-1])
            return self.graph.own if parent == "graphml" else {}, None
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

    def end(self, _: str) -> None:
        tag, item, name = self.open.pop()
        if name is not None:
            item[name] = "".join(self.text).strip() if tag == "NodeLabel" else "".join(self.text)
        elif tag == "graph":
            self.directed.pop()
