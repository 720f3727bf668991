"""GEXF, Gephi's format. NetworkX's reader refuses mixed directions, and makes two arcs of a mutual edge."""

from krelnet.formats.graphs.graph import Graph
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, shown
from krelnet.formats.syntax.xml_elements import Element, read_elements
from krelnet.model.errors import InputError

_IS_ONE_WAY = {"directed": True, "undirected": False, "mutual": False}
_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


def parse(source: Source, request: Request) -> Draft:
    reader = _Reader()
    handlers = {"attribute": reader.declare, "node": reader.add_node, "edge": reader.add_edge}
    graphs = read_elements(source, "gexf", handlers).below("graph")
    if len(graphs) != 1:
        raise InputError(f"the file holds {len(graphs)} elements <graph>; keep exactly one")
    return reader.finished(graphs[0], request).draft(request)


class _Reader:
    def __init__(self) -> None:
        self.graph = Graph()
        self.titles: dict[tuple[str, str], str] = {}  # by class and id
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.types: list[str | None] = []
        self.timed = 0

    def declare(self, attribute: Element) -> None:
        kind = attribute.parent.attributes.get("class", "") if attribute.parent else ""
        title = attribute.attributes.get("title", attribute.required("id"))
        self.titles[kind, attribute.required("id")] = title
        if kind in self.defaults and (default := attribute.text_of("default")) is not None:
            self.defaults[kind][title] = default

    def _values(self, element: Element, *own: str) -> dict[str, str]:
        values: dict[str, str] = {}
        for value in element.below("attvalues", "attvalue"):
            key = value.attributes.get("id") or value.required("for")  # GEXF 1.0 says id
            title, text = self.titles.get((element.tag, key), key), value.required("value")
            # One that changes over time has no single value, and must not pass for a number.
            values[title] = text if values.get(title, text) == text else "changing over time"
        self.timed += bool(
            element.below("spells") or element.below("slices") or _TIMES & element.attributes.keys()
        )
        given = {name: element.attributes[name] for name in own if name in element.attributes}
        return given | values

    def add_node(self, node: Element) -> None:
        values = self._values(node, "label")
        for position in node.below("position"):
            values |= {f"graphics.{axis}": position.attributes.get(axis, "") for axis in "xy"}
        self.graph.add_node(node.required("id"), values, node.line)
        outer = node.parent and node.parent.parent
        self.graph.parents.add(
            outer.attributes.get("id") if outer and outer.tag == "node" else node.attributes.get("pid")
        )
        self.graph.parents.update(parent.attributes.get("for") for parent in node.below("parents", "parent"))

    def add_edge(self, edge: Element) -> None:
        values = self._values(edge, "id", "label", "weight", "kind")
        self.graph.add_edge(edge.required("source"), edge.required("target"), False, values, edge.line)
        self.types.append(edge.attributes.get("type"))

    def finished(self, element: Element, request: Request) -> Graph:
        graph, usual = self.graph, element.attributes.get("defaultedgetype", "undirected")
        for link, kind in enumerate((kind or usual).lower() for kind in self.types):
            if kind not in _IS_ONE_WAY:
                message = f"the edge's type is {shown(kind)}; write directed, undirected or mutual"
                raise InputError(message, line=graph.edge_lines[link])  # type: ignore[index]
            graph.one_way[link] = _IS_ONE_WAY[kind]
        if self.timed:
            graph.notes.append(
                f"dates are ignored, so {counted(self.timed, 'element')} with dates always exist"
            )
        graph.fill_defaults(self.defaults["node"], self.defaults["edge"])
        graph.fill_weights(request)
        return graph
