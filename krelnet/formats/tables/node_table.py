"""A second table, with a row for each node: how it fails, its demand and customers, label and position."""

from krelnet.formats.columns.outages import Outages
from krelnet.formats.columns.probabilities import unclear_column, which_sense
from krelnet.formats.columns.records import Records
from krelnet.formats.columns.vocabulary import USUAL_NAMES, key_of, may_be_a_rate
from krelnet.formats.interpretation import add_node_data
from krelnet.formats.schema import Draft, Request, check_distinct
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown, switch_of
from krelnet.formats.tables.rows import Rows, filled, node_header
from krelnet.formats.tables.second_table import keyed_records, second_table
from krelnet.model.errors import InputError
from krelnet.model.lookup import nearest_name


def add_node_table(draft: Draft, source: Source, request: Request) -> None:
    with second_table(source, node_header, request, draft.notes) as (rows, own_request):
        _add_rows(draft, rows, own_request)


def _add_rows(draft: Draft, rows: Rows, request: Request) -> None:
    records, key = keyed_records(rows, node_header(rows, request.columns), request, "node")
    # In a table of nodes, a plain "terminal" or "source" is clear enough; in a graph file it is not.
    records.names[:] = [
        USUAL_NAMES[key_of(name)][0] if key_of(name) in ("terminal", "source") else name
        for name in records.names
    ]
    nodes = _nodes(draft, records, filled(records, key))
    check_distinct(nodes, records.line_of)
    before, noted = _other_data(draft), len(draft.notes)
    found = add_node_data(draft, nodes, records, request, (key,))
    if request.needs_node_probabilities:
        has_other_data = _other_data(draft) != before or len(draft.notes) > noted
        _check_complete(found, records, nodes, key, has_other_data)
        if not found.tell_of_failures():
            draft.notes.append(
                "no column is named as a probability or a rate, so the table makes no node fail"
            )


def _other_data(draft: Draft) -> list[object]:
    """Copy what, apart from probabilities, is reason enough for a table of nodes."""
    data = (
        draft.demands,
        draft.customers,
        draft.node_groups,
        draft.node_repair_times,
        draft.nodes_out_of_service,
    )
    return [part.copy() for part in data]


def _nodes(draft: Draft, records: Records, names: list[str]) -> list[str]:
    """Match the rows to nodes, by name or unique label. Only a row marked isolated adds a node."""
    known = {*draft.nodes, *draft.tails, *draft.heads, *draft.left_out}
    by_label = draft.nodes_by_label()
    marks = records.for_role("isolated", {})
    is_new = records.converted(marks, lambda text: switch_of(text, "isolated")) if marks is not None else []
    nodes = []
    for row, name in enumerate(names):
        found = name if name in known or (is_new and is_new[row]) else by_label.get(name)
        if found is None:
            fault = (
                "the label of several nodes; use an id" if name in by_label else "not a node of the network"
            )
            hint = (
                ""
                if name in by_label
                else nearest_name(name, [*sorted(known), *by_label]) or "; delete the row"
            )
            raise InputError(f"{shown(name)} is {fault}{hint}", line=records.line_of(row))
        nodes.append(found)
    if known.issubset(nodes) and not draft.nodes:
        draft.nodes = nodes
    else:
        draft.nodes += [node for node in nodes if node not in known]
    return nodes


def _check_complete(
    found: Outages, records: Records, nodes: list[str], key: int, has_other_data: bool
) -> None:
    if not found.tell_of_failures():
        if (index := unclear_column(records, (key,))) is not None:
            raise InputError(which_sense(records, index, "node_"))
        if rates := list(filter(may_be_a_rate, records.names)):
            raise InputError(
                f"no column is named as a probability; if {shown(rates[0])} holds failure rates or times, "
                "give --columns node_failure_rate=NAME or node_mttf=NAME; if no node fails, --node-p-fail 0"
            )
        if not has_other_data:
            raise InputError(
                "no column is named as a probability of failing or of working; give --columns "
                "node_p_fail=NAME or --columns node_p_work=NAME, or --node-p-fail P for every node"
            )
        return
    columns = [column for column in (found.p_fail, found.failure_rates) if column]
    for row, node in enumerate(nodes):
        if all(column[row] is None for column in columns):
            raise InputError(
                f"node {shown(node)} has no probability; fill it in, or write 0 if it never fails",
                line=records.line_of(row),
            )
