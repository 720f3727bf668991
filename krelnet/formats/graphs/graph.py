"""What the graph files share: nodes and edges that carry attributes."""

from dataclasses import dataclass, field
from itertools import compress
from typing import Any

from krelnet.formats.columns.records import LineOf, Part, Records
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.json_text import attribute_texts
from krelnet.formats.syntax.values import counted
from krelnet.model.errors import InputError

Attributes = dict[str, str]
_MOST_DEFAULTS = 200  # each is copied to every item, so without a limit the cost could be quadratic


@dataclass
class Graph:
    """A graph file as parsed. A line is given by a list, or by a function where it takes a search."""

    nodes: list[str] = field(default_factory=list)
    node_attributes: list[Attributes] = field(default_factory=list)
    tails: list[str] = field(default_factory=list)
    heads: list[str] = field(default_factory=list)
    edge_attributes: list[Attributes] = field(default_factory=list)
    one_way: list[bool] = field(default_factory=list)
    node_lines: list[int] | LineOf = field(default_factory=list)
    edge_lines: list[int] | LineOf = field(default_factory=list)
    own: dict[str, Any] = field(default_factory=dict)  # the graph's attributes; "groups" as parsed JSON
    parents: set[str | None] = field(default_factory=set)  # nodes that hold other nodes
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)  # on a map
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_items(cls, nodes: list[Attributes], edges: list[Attributes], **more: Any) -> "Graph":
        """Take nodes with an "id", and edges with a "source" and a "target"."""
        graph = cls(node_attributes=nodes, edge_attributes=edges, **more)

        def take(kind: str, items: list[Attributes], key: str, lines: Any) -> list[str]:
            for index in (index for index, item in enumerate(items) if key not in item):
                what = f"this {kind} has no {key}" if lines else f'{kind} {index + 1} has no "{key}"'
                raise InputError(f"{what}; add it", line=lines(index) if lines else None)
            return [item.pop(key) for item in items]

        graph.tails, graph.heads = (
            take("edge", edges, end, graph.edge_lines) for end in ("source", "target")
        )
        graph.nodes = take("node", nodes, "id", graph.node_lines)
        return graph

    def fill_defaults(self, of_nodes: Attributes, of_edges: Attributes) -> None:
        for defaults, items in ((of_nodes, self.node_attributes), (of_edges, self.edge_attributes)):
            if len(defaults) > _MOST_DEFAULTS:
                raise InputError(
                    f"over {_MOST_DEFAULTS} keys have a default, which is the limit; remove some"
                )
            if defaults:
                items[:] = [defaults | item for item in items]

    def add_edge(self, tail: str, head: str, one_way: bool, attributes: Attributes, line: int) -> None:
        self.tails.append(tail)
        self.heads.append(head)
        self.one_way.append(one_way)
        self.edge_attributes.append(attributes)
        self.edge_lines.append(line)  # type: ignore[union-attr]

    def add_node(self, name: str, attributes: Attributes, line: int) -> None:
        self.nodes.append(name)
        self.node_attributes.append(attributes)
        self.node_lines.append(line)  # type: ignore[union-attr]

    def fill_weights(self, request: Request) -> None:
        """In GEXF and Pajek, a weight is 1 by default, and programs leave it out where it is."""
        roles = {role for role, name in request.columns.items() if name == "weight"}
        is_probability = not roles.isdisjoint(("p_fail", "p_work"))
        missing = sum("weight" not in item for item in self.edge_attributes)
        if roles and missing and not (is_probability and request.default_p_fail is not None):
            self.fill_defaults({}, {"weight": "1"})
            self.notes.append(f"a weight that is left out is 1, as for {counted(missing, 'link')}")

    def draft(self, request: Request, directed: bool = False) -> Draft:
        """Edges go the `directed` way, unless each has its own."""
        for role in {"from", "node"}.intersection(request.columns).difference(request.optional_roles):
            raise InputError(f"--columns {role}= applies to tables, not to graph files; leave it out")
        if "directed" in str(self.own.get("graphtype")).lower().replace("undirected", "") and not (
            directed or any(self.one_way) or request.two_way
        ):
            raise InputError(
                "the graph's attribute graphtype says directed, but its edges are undirected; "
                "save it as a directed graph, or give --two-way"
            )
        draft = Draft("graph", notes=self.notes, parts=list(map(Part, self.unused)))
        draft.left_out = (
            set(filter(None, self.parents)).intersection(self.nodes).difference(self.tails, self.heads)
        )
        if draft.left_out:
            draft.notes.append(f"left out the nodes that only group others: {len(draft.left_out):,}")
            kept = [node not in draft.left_out for node in self.nodes]
            for column in (self.nodes, self.node_attributes, self.node_lines):
                column[:] = compress(column, kept)  # type: ignore[index, arg-type]
        one_way = self.one_way or [directed] * len(self.tails)
        draft.links = _frame(
            "link",
            "edge",
            self.edge_attributes,
            self.edge_lines,
            tail=self.tails,
            head=self.heads,
            one_way=one_way,
        )
        draft.nodes = _frame("node", "node", self.node_attributes, self.node_lines, name=self.nodes)
        if request.columns.get("groups") != "none" and (groups := _groups(self.own.get("groups"))):
            draft.groups = groups
        if names := [name for name in self.own if name != "groups" or not len(draft.groups)]:
            draft.parts.append(Part.fixed("the graph's own attributes", names))
        return draft.declare_nodes()


def _frame(kind: str, noun: str, items: list[Attributes], lines: Any, **columns: list[Any]) -> Frame:
    line_of = lines if callable(lines) else lines.__getitem__ if lines else lambda row: None
    return Frame(kind, line_of, Records.of_attributes(noun, items, line_of), **columns)


def _groups(attribute: Any) -> Frame | None:
    """Read a list such as [{"name": "duct", "p_fail": 0.01}]. Anything else is another program's data."""
    is_list = isinstance(attribute, list) and all(isinstance(item, dict) for item in attribute)
    if not is_list or not any(
        {"p_fail", "p_work", "failure_rate", "mttf"} & item.keys() for item in attribute
    ):
        return None
    for key in ("links", "edges", "nodes", "members"):
        if any(item.get(key) for item in attribute):
            raise InputError(
                f'the graph\'s "groups" list their "{key}", which are not read; '
                'give each member the attribute "groups" instead'
            )
    items = attribute_texts(attribute, "group")
    if not all("name" in item for item in items):
        raise InputError('one of the graph\'s "groups" has no "name"; add it')
    names = [item.pop("name") for item in items]
    return _frame("group", "group", items, [], name=names)
