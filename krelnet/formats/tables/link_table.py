"""Second tables of links: those that add links to a network, and one that adds data to its links."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from krelnet.formats.columns.directions import directions
from krelnet.formats.columns.quantities import length_heading
from krelnet.formats.columns.records import Records, is_column_number
from krelnet.formats.columns.vocabulary import USUAL_NAMES, key_of, may_be_a_rate
from krelnet.formats.interpretation import add_link_data
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.formats.tables.edge_table import draft_of, end_columns_of, ends_header, unknown_header
from krelnet.formats.tables.rows import Header, Rows, key_header, link_header, records_below
from krelnet.formats.tables.second_table import second_table
from krelnet.model.errors import InputError
from krelnet.model.lookup import nearest_name

_KEYS = (*USUAL_NAMES["name"][:3], *USUAL_NAMES["link_key"], *USUAL_NAMES["name"][3:])
_FAILURES = ("p_fail", "failure_rates", "rates_per_km")
_OTHER_DATA = ("repair_times", "groups", "circuits", "in_service")


class LinkTable(NamedTuple):
    """A table as read. Its ends are "" where it gives none."""

    file: str
    links: Draft
    roles: set[str]  # those of --columns that it has a column for
    directions: list[bool | None]


def added_links(source: Source, request: Request) -> LinkTable:
    notes: list[str] = []
    with second_table(source, _either_header, request, notes) as (rows, own_request):
        links = draft_of(rows, own_request)
        if not links.tails:
            raise InputError("found no links in the table; add rows, or leave out --add-links")
        notes += links.notes
        header, own_request = ends_header(rows, own_request)
        roles = set(records_below(rows, header, ()).chosen(own_request))
    links.notes = notes
    return LinkTable(source.name, links, roles, [])


def link_data(source: Source, request: Request) -> LinkTable:
    notes: list[str] = []
    with second_table(source, _either_header, request, notes) as (rows, own_request):
        header, own_request = ends_header(rows, own_request)
        ends = end_columns_of(rows, header, own_request) if header or "from" in own_request.columns else ()
        header = header or (unknown_header(rows, ends) if ends else _either_header(rows, own_request.columns))
        if header is None and not ends and not is_column_number(own_request.columns.get("name", "")):
            raise InputError(
                "no row names a column of links' names, or two of their ends; "
                "give --columns name=NAME or --columns from=NAME,to=NAME"
            )
        records = records_below(rows, header, ends)
        chosen = records.chosen(own_request)
        links = _rows_of(records, ends, chosen, own_request, notes)
        one_way = directions(records, own_request, ends)
        has_data = one_way or any(getattr(links, name) for name in (*_FAILURES, *_OTHER_DATA))
        if not has_data and length_heading(records, chosen, ends) is None:
            raise InputError(
                f"no column is named as data for links (there are {listed(records.names, 8)}); "
                "give their roles, as in --columns failure_rate=NAME,repair_time=NAME"
            )
        if not any(getattr(links, name) for name in _FAILURES):
            _note_unread_rates(records, notes)
    return LinkTable(source.name, links, set(chosen), one_way)


def _note_unread_rates(records: Records, notes: list[str]) -> None:
    for index, name in enumerate(records.names):
        if may_be_a_rate(name) and "mttr" not in key_of(name):
            notes.append(
                f"column {shown(name)} is not read, so the table gives no rates; "
                f"{records.choice(index, 'failure_rate')} reads it as one"
            )
            return


def _either_header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    by_name = key_header(rows, chosen, "name", _KEYS) or key_header(rows, {}, "name", _KEYS)
    return link_header(rows, chosen) or link_header(rows, {}) or by_name


def _rows_of(
    records: Records, ends: tuple[int, ...], chosen: dict[str, str], request: Request, notes: list[str]
) -> Draft:
    keys = {key_of(name): i for i, name in reversed(list(enumerate(records.names))) if i not in ends}
    name = (
        records.for_role("name", chosen)
        if "name" in chosen
        else next((keys[k] for k in _KEYS if k in keys), None)
    )
    taken = (*ends, *([] if name is None else [name]))
    if not taken or max(taken) >= len(records.names):
        raise InputError("the table lacks the columns that say which link a row is about; check --columns")
    for index in taken:
        records.check_cells(index)
    if not (size := len(records.column(taken[0]))):
        raise InputError("the table lists no link; add rows, or leave out --link-table")
    tails, heads = (
        ([text or "" for text in records.column(end)] for end in ends) if ends else [[""] * size] * 2
    )
    links = Draft(tails, heads, line_of=records.line_of, notes=notes)
    add_link_data(
        links, records, replace(request, columns=chosen | {"name": "none"}, is_link_table=True), taken
    )
    links.names = [] if name is None else records.column(name)
    return links


def append(draft: Draft, table: LinkTable) -> None:
    """Add a table's links. Their ends are nodes, by name or unique label, or else new nodes."""
    links, known, by_label = table.links, {*draft.nodes, *draft.tails, *draft.heads}, draft.nodes_by_label()
    for ends in map(links.column, ("tails", "heads")):
        for row, end in enumerate(ends):
            if (node := end if end in known else by_label.get(end, end)) is None:
                message = f"{shown(end)} is the label of several nodes; use an id"
                raise InputError(message, table.file, links.line_of(row))
            ends[row] = node
    draft.notes += links.notes
    if new := [node for node in dict.fromkeys(links.ends()) if node not in known]:
        draft.notes.append(f"{table.file} adds {counted(len(new), 'node')}: {listed(new)}")
    draft.left_out.difference_update(new)
    draft.supplies += [node for node in new if node in draft.unlinked_supplies]
    draft.add_links(links, table.file)


def join(draft: Draft, table: LinkTable, request: Request) -> None:
    """Put a table's data in place of the links' own. An empty cell changes nothing."""
    rows, finder = table.links, _Finder(draft)
    row_of: dict[int, int] = {}
    for row in range(len(rows.tails)):
        try:
            link = finder.link(rows.names[row] if rows.names else None, rows.tails[row], rows.heads[row])
            if row_of.setdefault(link, row) != row:
                raise InputError(
                    f"{draft.title(link)} has a row already, on line {rows.line_of(row_of[link])}; keep one"
                )
        except InputError as error:
            raise InputError(error.message, table.file, rows.line_of(row)) from None
    if request.two_way:  # a row is then for both directions, unless the other has its own
        for link, row in list(row_of.items()):
            if (opposite := finder.opposite(link)) is not None:
                row_of.setdefault(opposite, row)
    replaced = 0
    for link, row in row_of.items():
        replaced += _copy(draft, link, rows, row)
        if table.directions and (one_way := table.directions[row]) is not None:
            draft.column("one_way")[link] = one_way
            if one_way and (rows.tails[row], rows.heads[row]) == (draft.heads[link], draft.tails[link]):
                draft.reverse(link)
    draft.group_mentions = rows.group_mentions | draft.group_mentions
    draft.notes += rows.notes
    if replaced:
        share = f"{replaced:,} of {counted(len(draft.tails), 'link')}"
        draft.notes.append(f"{table.file} replaces the probability or rate of {share}")


def _copy(draft: Draft, link: int, rows: Draft, row: int) -> bool:
    """Return whether the link had a probability or a rate, and now has another."""

    def value(of: Draft, name: str, index: int) -> object:
        return column[index] if (column := getattr(of, name)) else None

    given = {name: value(rows, name, row) for name in _FAILURES}
    had = any(value(draft, name, link) is not None for name in _FAILURES)
    if tells := any(found is not None for found in given.values()):
        for name, found in given.items():
            if found is not None or getattr(draft, name):
                draft.column(name)[link] = found
        if draft.perfect and draft.perfect[link]:
            draft.perfect[link] = had = False
    for name in ("repair_times", "lengths", "circuits"):
        if (found := value(rows, name, row)) is not None:
            draft.column(name)[link] = found
    if rows.in_service and not rows.in_service[row]:
        draft.column("in_service")[link] = False
    if rows.groups:
        draft.column("groups")[link] += rows.groups[row]
    return had and tells


class _Finder:
    """Finds the link that a row is about: by its name, or else by its two ends in either order."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._by_name: dict[str | None, list[int]] = defaultdict(list)
        self._by_ends: dict[frozenset[str], list[int]] = defaultdict(list)
        for link, name in enumerate(draft.names):
            self._by_name[name].append(link)
        self._by_name.pop(None, None)
        for link, ends in enumerate(zip(draft.tails, draft.heads, strict=True)):
            self._by_ends[frozenset(ends)].append(link)
        self._nodes = {*draft.tails, *draft.heads}
        self._by_label = draft.nodes_by_label()

    def link(self, name: str | None, tail: str, head: str) -> int:
        draft = self._draft
        tail, head = (end if end in self._nodes else self._by_label.get(end) or end for end in (tail, head))
        found = self._by_name.get(name, [])
        what = f"link is called {shown(name or '')}"
        if tail and head:
            between = [link for link in found if {draft.tails[link], draft.heads[link]} == {tail, head}]
            if found and not between:
                raise InputError(
                    f"{draft.title(found[0])} does not join {shown(tail)} and {shown(head)}; correct the row"
                )
            found = between or self._by_ends.get(frozenset((tail, head)), [])
            what = f"link joins {shown(tail)} and {shown(head)}"
            if len(found) > 1 and draft.one_way and all(draft.one_way[link] for link in found):
                found = [link for link in found if draft.tails[link] == tail] or found
        elif name is None:
            raise InputError(
                "the row gives neither a link's name nor both its ends; fill it in, or delete the row"
            )
        if len(found) > 1 and draft.in_service:
            found = [link for link in found if draft.in_service[link]] or found
        if len(found) > 1:
            raise InputError(
                f"more than one {what}, so the row is ambiguous; give each its own name, "
                "or convert the network to CSV and add the data there"
            )
        if not found:
            raise InputError(f"no {what}{self._hint(name, tail, head)}")
        return found[0]

    def _hint(self, name: str | None, tail: str, head: str) -> str:
        if not (tail and head) and not self._by_name:
            return "; the network's links have no names, so give the table columns for their ends"
        if tail and head:
            unknown = [end for end in (tail, head) if end not in self._nodes]
            hint = nearest_name(unknown[0], sorted(self._nodes)) if unknown else ""
        else:
            hint = nearest_name(name or "", list(map(str, self._by_name)))
        return hint or "; correct the row, or delete it"

    def opposite(self, link: int) -> int | None:
        draft = self._draft
        pair = self._by_ends[frozenset((draft.tails[link], draft.heads[link]))]
        others = [other for other in pair[:2] if draft.tails[other] != draft.tails[link]]
        return (
            others[0]
            if len(pair) == 2 and others and draft.one_way and all(draft.one_way[i] for i in pair)
            else None
        )
