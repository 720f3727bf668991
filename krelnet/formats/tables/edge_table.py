"""From the rows of an edge table to a draft. Text tables and workbooks share this."""

import re
from dataclasses import replace

from krelnet.formats.columns.records import is_column_number
from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.values import counted, is_placeholder, listed, number_in, shown
from krelnet.formats.tables.body import filled, records_below
from krelnet.formats.tables.rows import HEAD_ROWS, Header, Rows, link_header
from krelnet.formats.tables.shapes import check_is_edge_list, unclear_ends
from krelnet.formats.tables.stray_rows import check_rows_are_links, notes_on_parts
from krelnet.model.errors import InputError

_YEAR = re.compile(r"20\d\d").fullmatch  # may well head a column
_OF_NODES = ("demand", "customers", "node_failure_rate", "node_mttf", "node_repair_time", "node_groups")


def ends_header(rows: Rows, request: Request) -> tuple[Header | None, Request]:
    """Find the header. If the ends that the user named are another file's, return a request without them."""
    header = link_header(rows, request.columns)
    if "from" not in request.optional_roles or (header and not is_column_number(request.columns["from"])):
        return header, request
    request = replace(request, columns={k: v for k, v in request.columns.items() if k not in ("from", "to")})
    return link_header(rows, request.columns), request


def draft_of(rows: Rows, request: Request) -> Draft:
    if request.node_table is None and (role := next(filter(request.columns.get, _OF_NODES), None)):
        raise InputError(f"--columns {role}= is for a table of nodes; give --node-table FILE")
    header, request = ends_header(rows, request)
    ends = end_columns_of(rows, header, request)
    if header is None and "from" in request.columns:
        header = Header(0, ends) if rows.is_frame else unknown_header(rows, ends)
    elif header is None and rows.is_frame:
        raise InputError(
            f"no columns are named as the links' ends (there are {listed(rows.cells[0], 8)}); "
            f"give columns={{'from': NAME, 'to': NAME}}"
        )
    records = records_below(rows, header, ends)
    if max(ends) >= len(records.names):
        raise InputError(f"found no links: the table has no column {max(ends) + 1}")
    if header is None and "from" not in request.columns and not all(records.column(end)[0] for end in ends):
        raise unclear_ends(records)
    links = Frame(
        "link", records.line_of, records, tail=filled(records, ends[0]), head=filled(records, ends[1])
    )
    draft = Draft("table", links)
    if header is None:
        if "from" not in request.columns:
            check_is_edge_list(links, records, request.default_p_fail is not None)
        first = f"{links['tail'][0]} to {links['head'][0]}"
        draft.notes.append(
            f"the table has no header; its first link, on line {records.line_of(0)}, is {first}"
        )
        draft.notes += notes_on_parts(links, records, [])
        return draft
    titles, above = rows.cells[header.row], [*rows.above, *rows.cells[: header.row]]
    if full := sum(_could_be_a_link(row, titles, ends) for row in above):
        draft.notes.append(
            f"line {rows.lines[header.row]} is the header; passed over {counted(full, 'full row')} above it"
        )
    if "p_fail" not in records.names:  # in a table that we wrote, any name is a node's
        check_rows_are_links(links)
    draft.notes += notes_on_parts(links, records, titles)
    return draft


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
        return unknown_header(rows.completed(), ends)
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
