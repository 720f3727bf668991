"""From the rows of an edge table to a draft. Text tables and workbooks share this."""

import re
from dataclasses import replace

from krelnet.formats.columns.directions import is_from_osmnx, set_directions
from krelnet.formats.columns.records import is_column_number
from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.interpretation import add_link_data
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.values import counted, is_placeholder, listed, number_in, shown
from krelnet.formats.tables.rows import HEAD_ROWS, Header, Rows, filled, link_header, records_below
from krelnet.formats.tables.shapes import check_is_edge_list, unclear_ends
from krelnet.model.coded import distinct
from krelnet.model.errors import InputError

_DASHES = re.compile(r"[:(\[]?[-=]+[:)\]]?").fullmatch
_YEAR = re.compile(r"20\d\d").fullmatch  # may well head a column
_TOTAL = re.compile(r"((grand )?totals?|totale|sum|summe|suma|somme|gesamt|count):?", re.IGNORECASE).fullmatch
_OF_NODES = ("demand", "customers", "node_failure_rate", "node_mttf", "node_repair_time", "node_groups")


def ends_header(rows: Rows, request: Request) -> tuple[Header | None, Request]:
    """Find the header. If the ends that the user named are another file's, return a request without them."""
    header = link_header(rows, request.columns)
    if "from" not in request.optional_roles or (header and not is_column_number(request.columns["from"])):
        return header, request
    request = replace(request, columns={k: v for k, v in request.columns.items() if k not in ("from", "to")})
    return link_header(rows, request.columns), request


def draft_of(rows: Rows, request: Request) -> Draft:
    if not request.has_node_table and (role := next(filter(request.columns.get, _OF_NODES), None)):
        raise InputError(f"--columns {role}= is for a table of nodes; give --node-table FILE")
    header, request = ends_header(rows, request)
    ends = end_columns_of(rows, header, request)
    if header is None and "from" in request.columns:
        header = unknown_header(rows, ends)
    records = records_below(rows, header, ends)
    if max(ends) >= len(records.names):
        raise InputError(f"found no links: the table has no column {max(ends) + 1}")
    if header is None and "from" not in request.columns and not all(records.column(end)[0] for end in ends):
        raise unclear_ends(records)
    draft = Draft(filled(records, ends[0]), filled(records, ends[1]), line_of=records.line_of)
    draft.has_typed_names, draft.length_unit = True, "m" if is_from_osmnx(records) else None
    if header is None:
        if "from" not in request.columns:
            check_is_edge_list(draft, records, request.has_default)
        draft.notes.append(
            f"the table has no header; its first link, on line {draft.line_of(0)}, "
            f"is {draft.tails[0]} to {draft.heads[0]}"
        )
    elif above := [
        row for row in rows.cells[: header.row] if _could_be_a_link(row, rows.cells[header.row], ends)
    ]:
        draft.notes.append(
            f"line {rows.lines[header.row]} is the header; "
            f"passed over {counted(len(above), 'full row')} above it"
        )
    if header and "p_fail" not in records.names:  # in a table that we wrote, any name is a node's
        _check_rows_are_links(draft, [records.names[end] for end in ends])
    add_link_data(draft, records, request, ends)
    set_directions(draft, records, request, ends)
    return draft


def _check_rows_are_links(draft: Draft, titles: list[str]) -> None:
    if draft.tails and _DASHES(draft.tails[0]) and _DASHES(draft.heads[0]):
        raise draft.fault(0, "this row underlines the header or gives units, and is no link; delete it")
    last = len(draft.tails) - 1
    if last > 1 and _TOTAL(total := draft.tails[last]) and total not in (*draft.tails[:last], *draft.heads):
        raise draft.fault(last, "this row looks like a total, and is no link; delete it")
    tails = set(distinct(draft.tails))
    for pair in (titles, ["from", "to"], ["source", "target"]):
        for tail, head in (map(spell, pair) for spell in (str, str.lower, str.title, str.upper)):
            if len(tails) > 2 and tail in tails:
                links = enumerate(zip(draft.tails, draft.heads, strict=True))
                near = [(row, ends) for row, ends in links if tail in ends or head in ends]
                if [ends for _, ends in near] == [(tail, head)]:
                    raise draft.fault(near[0][0], "this row looks like a second header; delete it")


def end_columns_of(rows: Rows, header: Header | None, request: Request) -> tuple[int, ...]:
    chosen = [request.columns[end] for end in ("from", "to") if end in request.columns]
    if chosen and all(map(is_column_number, chosen)):
        ends = tuple(int(number) - 1 for number in chosen)
    elif header:
        ends = header.keys
    elif chosen:
        widest = max(rows.cells[:HEAD_ROWS], key=len, default=[])
        raise InputError(
            f"no row names the columns {shown(chosen[0])} and {shown(chosen[1])}; "
            f"the table starts with {listed(widest, 12)}"
        )
    else:
        ends = (0, 1)
    if ends[0] == ends[1]:
        raise InputError("--columns gives one column for both ends; name two")
    return ends


def _could_be_a_link(row: list[str], titles: list[str], ends: tuple[int, ...]) -> bool:
    return len(row) == len(titles) and not row[0].startswith("#") and all(row[i].strip() for i in ends)


def unknown_header(rows: Rows, ends: tuple[int, ...]) -> Header | None:
    """With the ends given by number, tell a header in unknown words from the first link."""
    data = [
        index
        for index, row in enumerate(rows.cells)
        if len(row) > max(ends) and row[0][:1] != "#" and any(row[end].strip() for end in ends)
    ]
    if len(data) < 2 or data[0] >= HEAD_ROWS:
        return None
    first = rows.cells[data[0]]
    later = [rows.cells[index] for index in data[1:] if rows.cells[index] != first]
    if len(first) > 2 and first == ["", *map(str, range(len(first) - 1))]:  # as pandas numbers columns
        return Header(data[0], ends)
    if not later:
        return None
    words = _words_above_numbers(first, later[:HEAD_ROWS])
    others = [cell for column, cell in enumerate(first) if column not in ends and cell.strip()]
    has_data = any(number_in(cell) is not None and not _YEAR(cell) for cell in first)
    titles = {first[end].strip() for end in ends}
    if not titles.isdisjoint(row[end].strip() for row in later for end in ends):
        # The header may be "id,A,B", above nodes A and B.
        is_telling = (cell in words or key_of(cell) in ("id", "name") for cell in others)
        if has_data or not any(is_telling) or any(map(is_placeholder, others)):
            return None
    elif rows.whole:
        return unknown_header(rows.whole.rows(), ends)
    elif words:
        return Header(data[0], ends)
    elif (has_data or all(map(_YEAR, titles))) and first != list(map(str, range(len(first)))):
        return None
    tail, head = (first[end].strip()[:60] for end in ends)
    raise InputError(
        f"this row could be a header; if so, give --columns from={tail},to={head}; "
        "if it is a link, put a header such as from,to above it",
        line=rows.lines[data[0]],
    )


def _words_above_numbers(first: list[str], later: list[list[str]]) -> list[str]:
    words = []
    for column, title in enumerate(first):
        below = [row[column] for row in later if column < len(row) and row[column].strip()]
        if title.strip() and number_in(title) is None and below and None not in map(number_in, below):
            words.append(title)
    return words
