"""The tables that go beside a network's file. Each becomes a draft of its own, to be joined to the first."""

from collections.abc import Callable, Mapping

from krelnet.formats.columns.probabilities import unclear_sense
from krelnet.formats.columns.quantities import length_heading
from krelnet.formats.columns.records import Records, is_column_number
from krelnet.formats.columns.units import POWER
from krelnet.formats.columns.vocabulary import USUAL_NAMES, key_of, may_be_a_rate, tells_of_failures
from krelnet.formats.interpretation import FAILURES, interpret
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import listed, number_in, shown, switch_of
from krelnet.formats.tables.body import filled, records_below
from krelnet.formats.tables.edge_table import draft_of, end_columns_of, ends_header, unknown_header
from krelnet.formats.tables.finding import table_in
from krelnet.formats.tables.rows import Header, Rows, key_header, link_header, node_header
from krelnet.model.errors import InputError, located

_KEYS = (*USUAL_NAMES["name"][:3], *USUAL_NAMES["link_key"], *USUAL_NAMES["name"][3:])


def second_table(kind: str, source: Source, request: Request) -> Draft:
    """Read a table of "more links", "link data", "nodes" or "groups". Its notes and errors name its file."""
    find, read, check = _READERS[kind]
    try:
        rows = table_in(source, find, request.columns)
        draft, request = read(rows, request)
        for frame in (draft.links, draft.nodes, draft.groups):
            frame.place_of = lambda row, place_of=frame.place_of: (source.name, place_of(row)[1])  # type: ignore[misc]
        check(interpret(draft, request, source.name), request)
    except InputError as error:
        raise located(error, source.name) from None
    draft.parts += [part._replace(file=source.name) for part in rows.others]
    draft.notes[:] = [f"{source.name}: {note}" for note in (*source.notes, *rows.notes, *draft.notes)]
    return draft


def _either_header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    by_name = key_header(rows, chosen, "name", _KEYS) or key_header(rows, {}, "name", _KEYS)
    return link_header(rows, chosen) or link_header(rows, {}) or by_name


def _more_links(rows: Rows, request: Request) -> tuple[Draft, Request]:
    if not len((draft := draft_of(rows, request)).links):
        raise InputError("found no links in the table; add rows, or leave out --add-links")
    return draft, ends_header(rows, request)[1]


def _link_data(rows: Rows, request: Request) -> tuple[Draft, Request]:
    """A link's ends are "" where the table gives none."""
    header, request = ends_header(rows, request)
    ends = end_columns_of(rows, header, request) if header or "from" in request.columns else ()
    header = header or (unknown_header(rows, ends) if ends else _either_header(rows, request.columns))
    if header is None and not ends and not is_column_number(request.columns.get("name", "")):
        raise InputError(
            "no row names a column of links' names, or two of their ends; "
            "give --columns name=NAME or --columns from=NAME,to=NAME"
        )
    records = records_below(rows, header, ends).ask("link", request.columns, request.optional_roles)
    name = records.for_role("name", _KEYS)
    if name is None and "name" not in records.chosen and not ends and header:
        name = header.keys[0]
    records.keys += () if name is None else (records.use(name, "name"),)
    if not records.keys or max(records.keys) >= len(records.names):
        raise InputError("the table lacks the columns that say which link a row is about; check --columns")
    for index in records.keys:
        records.check_cells(index)
    if not (size := len(records.column(records.keys[0]))):
        raise InputError("the table lists no link; add rows, or leave out --link-table")
    tails, heads = [[text or "" for text in records.column(end)] for end in ends] or [[""] * size] * 2
    names = [] if name is None else records.column(name)
    return Draft("data", Frame("link", records.line_of, records, tail=tails, head=heads, name=names)), request


def _check_link_data(draft: Draft, request: Request) -> None:
    records: Records = draft.links.rest  # type: ignore[assignment]
    if len(records.uses) == len(records.keys) and length_heading(records) is None:
        raise InputError(
            f"no column is named as data for links (there are {listed(records.names, 8)}); "
            "give their roles, as in --columns failure_rate=NAME,repair_time=NAME"
        )
    rates = [
        i
        for i in records.free()
        if may_be_a_rate(records.names[i]) and "mttr" not in key_of(records.names[i])
    ]
    if rates and not any(map(draft.links.__getitem__, FAILURES)):
        draft.notes.append(
            f"column {records.title(rates[0])} is not read, so the table gives no rates; "
            f"{records.choice(rates[0], 'failure_rate')} reads it as one"
        )


def _keyed(rows: Rows, header: Header | None, request: Request, kind: str) -> Frame:
    """Make the frame of a table with a row for each node or group."""
    chosen = request.columns.get(kind, "")
    if not (header or is_column_number(chosen)):
        raise InputError(
            f"no row names the column {shown(chosen or kind)}; give --columns {kind}=NAME, "
            f"or with no header, numbers as in --columns {kind}=1,{kind}_p_fail=2"
        )
    key = header.keys[0] if header and not is_column_number(chosen) else int(chosen) - 1
    records = records_below(rows, header, (key,), kind)
    if len(rows.cells) == (header.row + 1 if header else 0):
        raise InputError(f"the table lists no {kind}; add rows, or leave out --{kind}-table")
    if key >= len(records.names):
        raise InputError(f"the table has no column {key + 1}; check --columns")
    return Frame(kind, records.line_of, records, name=list(filled(records, key, kind)))


def _nodes(rows: Rows, request: Request) -> tuple[Draft, Request]:
    nodes = _keyed(rows, node_header(rows, request.columns), request, "node")
    marks = nodes.rest.take("isolated", lambda text: switch_of(text, "isolated")) if nodes.rest else []
    return Draft(
        "table", nodes=nodes, order=[name for name, mark in zip(nodes["name"], marks, strict=False) if mark]
    ), request


def _check_nodes(draft: Draft, request: Request) -> None:
    """A table that gives only demands, positions or roles makes no node fail."""
    nodes, records = draft.nodes, draft.nodes.rest
    if request.node_p_fail is not None or records is None:
        return
    if columns := [column for column in (nodes["p_fail"], nodes["failure_rate"]) if column]:
        for row in [row for row in range(len(nodes)) if all(column[row] is None for column in columns)][:1]:
            message = f"{nodes.title(row)} has no probability; fill it in, or write 0 if it never fails"
            request.lacks(nodes.fault(row, message), draft.notes)
    elif question := unclear_sense(records):
        request.lacks(InputError(question), draft.notes)
    elif rates := [
        records.names[index] for index in records.free() if tells_of_failures(records.names[index])
    ]:
        message = (
            f"no column is named as a probability; if {shown(rates[0])} holds failure rates or times, give "
            "--columns node_failure_rate=NAME or node_mttf=NAME; if no node fails, --node-p-fail 0"
        )
        request.lacks(InputError(message), draft.notes)
    elif len(records.uses) == 1 and not (
        draft.notes or any(map(POWER.search, records.names)) or _has_only_words(records)
    ):
        message = (
            "no column is named as a probability of failing or of working, or as other data of nodes; give "
            "--columns node_p_fail=NAME or node_p_work=NAME or demand=NAME, or --node-p-fail P for every node"
        )
        request.lacks(InputError(message), draft.notes)


def _has_only_words(records: Records) -> bool:
    texts = [text for index in records.free() for text in records.texts(index)]
    return bool(texts) and all(number_in(text) is None for text in texts)


def _group_header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    """A workbook's sheet of nodes may have a column "name" or "group" too."""
    header = key_header(rows, chosen, "group", USUAL_NAMES["group"])
    other = key_header(rows, {}, "node", ("node", "nodeid", "bus", "link", "linkid"))
    return None if header and other and other.row == header.row and "group" not in chosen else header


def _groups(rows: Rows, request: Request) -> tuple[Draft, Request]:
    return Draft(
        "table", groups=_keyed(rows, _group_header(rows, request.columns), request, "group")
    ), request


_READERS: dict[str, tuple[Callable, Callable[[Rows, Request], tuple[Draft, Request]], Callable]] = {
    "more links": (_either_header, _more_links, lambda draft, request: None),
    "link data": (_either_header, _link_data, _check_link_data),
    "nodes": (node_header, _nodes, _check_nodes),
    "groups": (_group_header, _groups, lambda draft, request: None),
}
