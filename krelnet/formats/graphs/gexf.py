"""GEXF, Gephi's format. NetworkX's reader refuses mixed directions, and makes two arcs of a mutual edge."""

from krelnet.formats.graphs.graph import Graph
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, shown
from krelnet.formats.syntax.xml_elements import Element, read_elements
from krelnet.model.errors import InputError

_IS_ONE_WAY = {"directed": True, "undirected": False, "mutual": False}
_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}
_MOST_DEFAULTS = 200  # each is copied to every node or edge, so this keeps memory in proportion to the file


def parse(source: Source, request: Request) -> Draft:
    reader = _Reader()
    handlers = {"attribute": reader.declare, "node": reader.add_node, "edge": reader.add_edge}
    graphs = read_elements(source, "gexf", handlers).below("graph")
    if len(graphs) != 1:
        raise InputError(f"the file holds {len(graphs)} elements <graph>; keep exactly one")
    return reader.graph(graphs[0]).finished(request, directed=False)


class _Reader:
    def __init__(self) -> None:
        self.draft = Draft()
        self.titles: dict[tuple[str, str], str] = {}  # by class and id
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.nodes: list[tuple[str, dict[str, str], int]] = []
        self.edges: list[dict[str, str]] = []
        self.edge_lines: list[int] = []
        self.types: list[str | None] = []
        self.parents: set[str | None] = set()
        self.timed = 0

    def declare(self, attribute: Element) -> None:
        kind = attribute.parent.attributes.get("class", "") if attribute.parent else ""
        title = attribute.attributes.get("title", attribute.required("id"))
        self.titles[kind, attribute.required("id")] = title
        if kind in self.defaults and (default := attribute.text_of("default")) is not None:
            self.defaults[kind][title] = default
            if len(self.defaults[kind]) > _MOST_DEFAULTS:
                raise InputError(
                    f"over {_MOST_DEFAULTS} attributes have a default, which is the limit; remove some"
                )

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
        return self.defaults[element.tag] | given | values

    def add_node(self, node: Element) -> None:
        values = self._values(node, "label")
        for position in node.below("position"):
            values |= {f"graphics.{axis}": position.attributes.get(axis, "") for axis in "xy"}
        self.nodes.append((node.required("id"), values, node.line))
        outer = node.parent and node.parent.parent
        self.parents.add(
            outer.attributes.get("id") if outer and outer.tag == "node" else node.attributes.get("pid")
        )
        self.parents.update(parent.attributes.get("for") for parent in node.below("parents", "parent"))

    def add_edge(self, edge: Element) -> None:
        self.draft.tails.append(edge.required("source"))
        self.draft.heads.append(edge.required("target"))
        self.edges.append(self._values(edge, "id", "label", "weight", "kind"))
        self.edge_lines.append(edge.line)
        self.types.append(edge.attributes.get("type"))

    def graph(self, element: Element) -> Graph:
        draft = self.draft
        draft.line_of = self.edge_lines.__getitem__
        usual = element.attributes.get("defaultedgetype", "undirected")
        for kind, line in zip(self.types, self.edge_lines, strict=True):
            if (kind := (kind or usual).lower()) not in _IS_ONE_WAY:
                raise InputError(
                    f"the edge's type is {shown(kind)}; write directed, undirected or mutual", line=line
                )
            draft.one_way.append(_IS_ONE_WAY[kind])
        groups = self.parents.difference(draft.ends())
        draft.left_out = {name for name, _, _ in self.nodes if name in groups}
        if draft.left_out:
            draft.notes.append(f"left out the nodes that only group others: {len(draft.left_out):,}")
        if self.timed:
            draft.notes.append(
                f"dates are ignored, so {counted(self.timed, 'element')} with dates always exist"
            )
        nodes = [node for node in self.nodes if node[0] not in groups]
        draft.nodes = [name for name, _, _ in nodes]
        return Graph(draft, [values for _, values, _ in nodes], self.edges, lambda node: nodes[node][2])
