"""Join the draft of a second table to that of the network: more links, or data of links, nodes or groups."""

import re
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from itertools import count
from typing import Any

from krelnet.formats.columns.records import Use
from krelnet.formats.interpretation import FAILURES
from krelnet.formats.request import Request
from krelnet.formats.schema import SCHEMA, Draft, Frame
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.errors import InputError
from krelnet.model.lookup import nearest_name

_OF_LINKS = set(SCHEMA["link"]) - {"name", "tail", "head", "one_way"}
_NUMBERS_LINKS = re.compile(r"(?i)(?<![a-z])(no|nr|num|number|id|index|segment|section|circuit)\.?$").search


def add_links(draft: Draft, table: Draft, file: str) -> None:
    """Their ends are nodes, by name or unique label, or else new nodes."""
    links, known, by_label = table.links, draft.known_nodes(), draft.nodes_by_label()
    for ends in map(links.filled, ("tail", "head")):
        for row, end in enumerate(ends):
            ends[row] = end if end in known else by_label.get(end, end)
            if ends[row] is None:
                raise links.fault(row, f"{shown(end)} is the label of several nodes; use an id")
    if new := [node for node in dict.fromkeys(links.ends()) if node not in known]:
        draft.notes.append(f"{file} adds {counted(len(new), 'node')}: {listed(new)}")
    draft.left_out.difference_update(new)
    draft.links.extend(links)
    draft.shape = "table"  # as these names were typed


def join_links(draft: Draft, table: Draft, file: str, request: Request) -> None:
    links, rows, finder = draft.links, table.links, LinkFinder(draft)
    row_of: dict[int, int] = {}
    for row in range(len(rows)):
        try:
            link = finder.link(*(rows.cell(role, row) for role in ("name", "tail", "head")))
            if row_of.setdefault(link, row) != row:
                line = rows.place_of(row_of[link])[1]
                raise InputError(f"{links.title(link)} has a row already, on line {line}; keep one")
        except InputError as error:
            raise rows.fault(row, error.message) from None
    if request.two_way:  # a row is then for both directions, unless the other has its own
        for link, row in list(row_of.items()):
            if (opposite := finder.opposite(link)) is not None:
                row_of.setdefault(opposite, row)
    replaced = 0
    for link, row in row_of.items():
        if rows.cell("never_fails", row):
            rows.filled("p_fail")[row] = Fraction(0)
        if _has_failures(rows, row):
            replaced += _has_failures(links, link) and not links.cell("never_fails", link)
            if links["never_fails"]:
                links["never_fails"][link] = False
        if rows["one_way"] and (direction := rows["one_way"][row]) is not None:
            links.filled("one_way")[link] = bool(direction)
            is_turned = (rows["tail"][row], rows["head"][row]) == (links["head"][link], links["tail"][link])
            if direction == (1 if is_turned else -1):
                links.reverse(link)
    links.update(rows, row_of, _OF_LINKS)
    if replaced:
        share = f"{replaced:,} of {counted(len(links), 'link')}"
        draft.notes.append(f"{file} replaces the probability or rate of {share}")


def _has_failures(frame: Frame, row: int) -> bool:
    return any(frame.cell(role, row) is not None for role in FAILURES)


def join_nodes(draft: Draft, table: Draft, file: str) -> None:
    """Rows go by a node's name or unique label. Only one that is marked isolated, in `order`, adds a node."""
    nodes, rows, known = draft.nodes, table.nodes, draft.known_nodes() | draft.left_out
    rows["name"] = names = _nodes_named(draft, rows, rows["name"], known.union(table.order))
    rows.check_distinct()
    is_whole = known.issubset(names) and not draft.order
    draft.order += names if is_whole else [node for node in names if node not in known]
    if given := rows.by_name("demand"):
        others = [node for node, amount in nodes.by_name("demand").items() if amount and node not in given]
        own, unit = draft.units.get("demand") if others else None, table.units["demand"]
        if own and unit and unit.casefold() != own.casefold():
            raise InputError(
                f"these demands are in {shown(unit)}, but the network's, as at node {shown(others[0])}, "
                f"are in {shown(own)}; use that unit, or list every node that has a demand",
                file,
            )
        draft.notes += [f"{file}: the table's demands name no unit, and are taken as {own}"] * bool(
            own and not unit
        )
        draft.units["demand"] = own or unit
    if rows["position"]:
        draft.units["position"] = table.units.get("position")
    for role in {"terminal", "source", "supply"}.intersection(rows.roles):
        nodes[role], rows[role] = (
            [],
            [rank and (rank, row) for row, rank in enumerate(rows[role])],
        )  # ties by row
    row_of, place_of = _describe(nodes, rows), nodes.place_of
    nodes.place_of = lambda own: rows.place_of(row_of[own]) if own in row_of else place_of(own)


def _describe(nodes: Frame, rows: Frame) -> dict[int, int]:
    described = set(nodes["name"])
    nodes.extend(Frame("node", name=[node for node in rows["name"] if node not in described]))
    place = dict(zip(nodes["name"], count()))
    row_of = {place[node]: row for row, node in enumerate(rows["name"])}
    nodes.update(rows, row_of, SCHEMA["node"])
    return row_of


def _nodes_named(draft: Draft, rows: Frame, names: list[str], known: set[str]) -> list[str]:
    by_label = draft.nodes_by_label()
    found = [name if name in known else by_label.get(name) for name in names]
    if None in found:
        name = names[row := found.index(None)]
        hint = nearest_name(name, [*sorted(known), *by_label]) or "; delete the row"
        fault = (
            "the label of several nodes; use an id"
            if name in by_label
            else f"not a node of the network{hint}"
        )
        raise rows.fault(row, f"{shown(name)} is {fault}")
    return found  # type: ignore[return-value]


def join_groups(draft: Draft, table: Draft) -> None:
    """A group that the network's file has too is replaced, and keeps its members."""
    rows, links = table.groups, draft.links
    finder = LinkFinder(draft) if rows["links"] else None
    known = draft.known_nodes() | draft.left_out if rows["nodes"] else set()
    by_label, of_nodes = draft.nodes_by_label(), defaultdict[str, tuple[str, ...]](tuple)
    for row, group in enumerate(rows["name"]):
        for name in rows.cell("links", row):
            assert finder
            found = finder.by_name.get(name) or finder.at_place(name, partial(rows.fault, row))
            if len(found) != 1:
                remedy = nearest_name(name, list(finder.by_name)) if not found else ""
                raise rows.fault(
                    row,
                    f"group {shown(group)} has the link {shown(name)}, which names {len(found) or 'none'} "
                    f"of the network's links{remedy or '; give links their groups in --link-table'}",
                )
            links.filled("groups")[found[0]] += (group,)
        for name in rows.cell("nodes", row):
            if (node := name if name in known else by_label.get(name)) is None:
                fault = f"has the node {shown(name)}, which is not one node of the network"
                raise rows.fault(row, f"group {shown(group)} {fault}{nearest_name(name, sorted(known))}")
            of_nodes[node] += (group,)
        if rows.cell("links", row) or rows.cell("nodes", row):
            draft.mentions.setdefault(group, partial(rows.place_of, row))
    _describe(draft.nodes, Frame.of_nodes(groups=of_nodes))
    draft.groups.extend(rows)
    draft.groups.select(list(dict(zip(draft.groups["name"], count())).values()))


class LinkFinder:
    """Finds the link that a row is about: by its name, or else by its two ends in either order."""

    def __init__(self, draft: Draft) -> None:
        self._links = links = draft.links
        self.by_name: dict[Any, list[int]] = defaultdict(list)
        self._by_ends: dict[frozenset[str], list[int]] = defaultdict(list)
        for link, name in enumerate(links["name"]):
            self.by_name[name].append(link)
        self.by_name.pop(None, None)
        for link, ends in enumerate(zip(links["tail"], links["head"], strict=True)):
            self._by_ends[frozenset(ends)].append(link)
        self._nodes = {*links["tail"], *links["head"]}
        self._by_label = draft.nodes_by_label()

    def circuits(self, name: str | None, tail: str, head: str) -> list[int]:
        """Find one link, or all that share this name and their ends. With no names, a number is a place."""
        links, found = self._links, self.by_name.get(name, [])
        if not (tail and head):
            if len(found) == 1 or len({frozenset((links["tail"][i], links["head"][i])) for i in found}) == 1:
                return found
            if found := self.at_place(name or "", InputError):
                return found
        return [self.link(name, tail, head)]

    def at_place(self, number: str, fault: Callable[[str], InputError]) -> list[int]:
        """Where no link has a name, links go by their place in the file, unless it numbers them otherwise."""
        is_place = number.isdecimal() and len(number) < 12 and 0 < int(number) <= len(self._links)
        if self.by_name or self._links.is_reordered or not is_place:
            return []
        for (title, choice), place_of in self._numberings.items():
            if place_of.get(number, int(number)) != int(number):
                raise fault(
                    f"link {number} could be the one at that place, or the one with {number} in the column "
                    f"{title}; give {choice}, or delete that column"
                )
        return [int(number) - 1]

    @cached_property
    def _numberings(self) -> dict[tuple[str, str], dict[str | None, int]]:
        """Find the unused columns that may number the links. The index that pandas writes is none."""
        found, records = {}, self._links.rest
        if not records or records.noun != "column":
            return {}
        for index, name in enumerate(records.names):
            role = records.uses.get(index, Use("")).role
            if role in (None, "row number") and (index == 0 or _NUMBERS_LINKS(name)):
                place_of = dict(zip(column := records.column(index), count(1)))
                if len(place_of) == len(column) and not (role and column[0] == "0"):
                    found[records.title(index), records.choice(index, "name")] = place_of
        return found

    def link(self, name: str | None, tail: str, head: str) -> int:
        links = self._links
        tail, head = (end if end in self._nodes else self._by_label.get(end) or end for end in (tail, head))
        found = self.by_name.get(name, [])
        what = f"link is called {shown(name or '')}"
        if tail and head:
            between = [link for link in found if {links["tail"][link], links["head"][link]} == {tail, head}]
            if found and not between:
                raise InputError(
                    f"{links.title(found[0])} does not join {shown(tail)} and {shown(head)}; correct the row"
                )
            found = between or self._by_ends.get(frozenset((tail, head)), [])
            what = f"link joins {shown(tail)} and {shown(head)}"
            if len(found) > 1 and links["one_way"] and all(links["one_way"][link] for link in found):
                found = [link for link in found if links["tail"][link] == tail] or found
        elif name is None:
            raise InputError(
                "the row gives neither a link's name nor both its ends; fill it in, or delete the row"
            )
        if len(found) > 1 and links["in_service"]:
            found = [link for link in found if links["in_service"][link]] or found
        if len(found) > 1:
            raise InputError(
                f"more than one {what}, so the row is ambiguous; give each its own name, "
                "or convert the network to CSV and add the data there"
            )
        if not found:
            raise InputError(f"no {what}{self._hint(name, tail, head)}")
        return found[0]

    def _hint(self, name: str | None, tail: str, head: str) -> str:
        if not (tail and head) and not self.by_name:
            return "; the network's links have no names, so give the table columns for their ends"
        if tail and head:
            unknown = [end for end in (tail, head) if end not in self._nodes]
            hint = nearest_name(unknown[0], sorted(self._nodes)) if unknown else ""
        else:
            hint = nearest_name(name or "", list(map(str, self.by_name)))
        return hint or "; correct the row, or delete it"

    def opposite(self, link: int) -> int | None:
        links = self._links
        pair = self._by_ends[frozenset((links["tail"][link], links["head"][link]))]
        others = [other for other in pair[:2] if links["tail"][other] != links["tail"][link]]
        return (
            others[0]
            if len(pair) == 2 and others and links["one_way"] and all(links["one_way"][i] for i in pair)
            else None
        )
