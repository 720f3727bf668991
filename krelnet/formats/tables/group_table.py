"""A table with a row for each shared-risk group: how it strikes, and optionally its members."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from krelnet.formats.assembly.group_records import entries_of
from krelnet.formats.assembly.groups import names_in
from krelnet.formats.columns.records import Records, columns_called
from krelnet.formats.columns.vocabulary import USUAL_NAMES
from krelnet.formats.schema import Draft, Request, place_of
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.formats.tables.rows import Header, Rows, filled, key_header
from krelnet.formats.tables.second_table import keyed_records, second_table
from krelnet.model.errors import InputError
from krelnet.model.lookup import nearest_name


def add_group_table(draft: Draft, source: Source, request: Request) -> None:
    with second_table(source, _header, request, draft.notes) as (rows, own_request):
        records, key = keyed_records(rows, _header(rows, request.columns), request, "group")
        names = filled(records, key, "group")
        draft.group_entries |= entries_of(names, records, key, own_request, draft.notes)
        if members_column := columns_called("members", records.names):
            raise InputError(
                f"column {records.title(members_column[0])} could list links or nodes; call it one of those"
            )
        for role, add in (("links", _add_links), ("nodes", _add_nodes)):
            if (index := records.for_role(role, {}, (key,))) is not None:
                records.check_cells(index)
                members = [found or () for found in records.converted(index, names_in)]
                add(draft, records, names, members)
                for row in (row for row, found in enumerate(members) if found):
                    draft.group_mentions.setdefault(
                        names[row], partial(place_of, source.name, records.line_of, row)
                    )


def _header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    """A workbook's sheet of nodes may have a column "name" or "group" too."""
    header = key_header(rows, chosen, "group", USUAL_NAMES["group"])
    other = key_header(rows, {}, "node", ("node", "nodeid", "bus", "link", "linkid"))
    return None if header and other and other.row == header.row and "group" not in chosen else header


def _add_links(draft: Draft, records: Records, groups: list[str], members: list[tuple[str, ...]]) -> None:
    """Links go by name. Only where none has a name do they go by their place in the file."""
    by_name: dict[str, list[int]] = defaultdict(list)
    for link, name in enumerate(draft.names):
        if name is not None:
            by_name[name].append(link)
    by_place = not by_name and not draft.has_moved_links
    for row, (group, names) in enumerate(zip(groups, members, strict=True)):
        for name in names:
            is_place = by_place and name.isdecimal() and len(name) < 12 and 0 < int(name) <= len(draft.tails)
            found = [int(name) - 1] if is_place else by_name.get(name, [])
            if len(found) != 1:
                remedy = nearest_name(name, list(by_name)) if not found else ""
                raise InputError(
                    f"group {shown(group)} has the link {shown(name)}, which names {len(found) or 'none'} "
                    f"of the network's links{remedy or '; give links their groups in --link-table'}",
                    line=records.line_of(row),
                )
            draft.column("groups")[found[0]] += (group,)


def _add_nodes(draft: Draft, records: Records, groups: list[str], members: list[tuple[str, ...]]) -> None:
    known = {*draft.nodes, *draft.tails, *draft.heads, *draft.left_out}
    by_label = draft.nodes_by_label()
    for row, (group, names) in enumerate(zip(groups, members, strict=True)):
        for name in names:
            if (node := name if name in known else by_label.get(name)) is None:
                raise InputError(
                    f"group {shown(group)} has the node {shown(name)}, which is not one node of the network"
                    f"{nearest_name(name, sorted(known))}",
                    line=records.line_of(row),
                )
            draft.node_groups[node] = (*draft.node_groups.get(node, ()), group)
