"""What GraphML, GML and node-link JSON share: nodes and edges that carry attributes."""

from dataclasses import dataclass, field, replace
from typing import Any

from krelnet.formats.assembly.group_records import entries_in
from krelnet.formats.columns.directions import is_from_osmnx, set_directions
from krelnet.formats.columns.probabilities import unclear_column, which_sense
from krelnet.formats.interpretation import Records, add_link_data, add_node_data
from krelnet.formats.schema import Draft, LineOf, Request, check_distinct
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError


@dataclass
class Graph:
    """A graph file as parsed. Its ids and ends are in `draft` already."""

    draft: Draft = field(default_factory=Draft)
    node_attributes: list[dict[str, str]] = field(default_factory=list)
    edge_attributes: list[dict[str, str]] = field(default_factory=list)
    node_line_of: LineOf = lambda node: None
    groups: Any = None  # the graph's own attribute of that name, as parsed JSON

    def finished(self, request: Request, directed: bool) -> Draft:
        """Interpret the attributes. Edges go the `directed` way unless the draft or an attribute says."""
        draft = self.draft
        for role in ("from", "node"):
            is_for_a_table = request.has_node_table if role == "node" else role in request.optional_roles
            if role in request.columns and not is_for_a_table:
                raise InputError(f"--columns {role}= applies to tables, not to graph files; leave it out")
        check_distinct(draft.nodes, self.node_line_of)
        draft.check_ends_are_declared()
        edges = Records.of_attributes("edge", self.edge_attributes, draft.line_of)
        if is_from_osmnx(edges):
            draft.length_unit = "m"
        if not edges.is_off("groups", request.columns):
            draft.group_entries = entries_in(self.groups)
        add_link_data(draft, edges, request)
        self._add_nodes(request)
        draft.one_way = draft.one_way or [directed] * len(draft.tails)
        set_directions(draft, edges, request)
        return draft

    def _add_nodes(self, request: Request) -> None:
        nodes = Records.of_attributes("node", self.node_attributes, self.node_line_of)
        if request.has_node_table:  # then the roles that were named are that table's
            switched_off = {role: name for role, name in request.columns.items() if name == "none"}
            request = replace(request, columns=switched_off)
        found = add_node_data(self.draft, self.draft.nodes, nodes, request)
        if found.tell_of_failures() or not request.needs_node_probabilities or request.has_node_table:
            return
        for role in ("p_fail", "p_work"):
            if (name := request.columns.get(role)) in nodes.names:
                self.draft.notes.append(
                    f"nodes have the attribute {shown(name)} too, but never fail unless you add "
                    f"node_{role}={name} to --columns"
                )
                return
        if (index := unclear_column(nodes, ())) is not None:
            self.draft.notes.append(f"no node fails, as {which_sense(nodes, index, 'node_')}")
