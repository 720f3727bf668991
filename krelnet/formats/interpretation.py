"""What the columns of a table, or the attributes of a graph file, say of links and nodes."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from operator import and_

from krelnet.formats.assembly.groups import names_in
from krelnet.formats.columns.directions import directions
from krelnet.formats.columns.outages import Outages, outages
from krelnet.formats.columns.probabilities import ask_for_probabilities
from krelnet.formats.columns.quantities import customers, demands, lengths_in_km
from krelnet.formats.columns.records import Chosen, Records, Value
from krelnet.formats.columns.service import circuits, in_service
from krelnet.formats.columns.vocabulary import GROUP_LISTS, key_of
from krelnet.formats.schema import Amounts, Draft, Request, place_of
from krelnet.formats.syntax.values import is_placeholder, number_in, point_of, shown, switch_of
from krelnet.model.errors import InputError

__all__ = ["Records", "add_link_data", "add_node_data", "directions"]


def add_link_data(draft: Draft, links: Records, request: Request, ends: tuple[int, ...] = ()) -> None:
    """Take what the records say of links, but for directions. `ends` are the columns that hold their ends."""
    chosen = links.chosen(request)
    draft.names = _names(links, chosen, ends) or draft.names
    taken = ends + tuple(links.named(chosen[role]) for role in ["name"] if role in chosen and draft.names)
    if states := in_service(links, chosen, "", taken, draft.notes):  # a model has states of its own
        draft.in_service = list(map(and_, states, draft.in_service)) if draft.in_service else states
    draft.circuits = circuits(links, chosen, taken, draft.notes) or draft.circuits
    draft.groups = _groups(draft, links, request, "groups", taken) or draft.groups
    found = outages(links, chosen, "", taken, draft.notes, request)
    if request.needs_lengths or found.rates_per_km or "length" in chosen:
        unit = draft.length_unit or request.length_unit
        if own := lengths_in_km(links, chosen, taken, unit):
            draft.lengths, draft.length_unit = own, "km"
    draft.p_fail, draft.failure_rates, draft.rates_per_km, draft.repair_times = found
    if (marks := links.for_role("never_fails", chosen, taken)) is not None:
        draft.perfect = list(map(bool, links.converted(marks, lambda text: switch_of(text, "never_fails"))))
    is_settled = request.has_link_table or request.has_rate_per_length or not request.needs_link_probabilities
    if draft.tails and not is_settled and not found.tell_of_failures():
        ask_for_probabilities(links, taken, request.has_default)
    elif request.is_link_table and not found.tell_of_failures():
        ask_for_probabilities(links, taken, has_default=True)  # only of a column that may hold them


def _names(links: Records, chosen: Chosen, ends: tuple[int, ...]) -> list[str | None]:
    if (index := links.for_role("name", chosen, ends)) is None:
        return []
    names = links.column(index)
    present = [name for name in names if name is not None]
    # Ids that repeat, such as the keys of parallel edges, name nothing.
    is_name = "name" in chosen or links.names[index] == "name" or len(set(present)) == len(present)
    return names if is_name else []


def _groups(
    draft: Draft, records: Records, request: Request, role: str, taken: tuple[int, ...]
) -> list[tuple[str, ...]]:
    """Return each record's groups. Only "groups" is sure to mean ours: D3 colours nodes by "group"."""
    chosen = records.chosen(request)
    if role == "node_groups" and role not in chosen and records.is_off("groups", chosen):
        return []
    used = {*taken, *records.given_roles(chosen)}
    keys = {key_of(name): i for i, name in enumerate(records.names) if i not in used}
    usual = next((key for key in GROUP_LISTS if key in keys), None)
    index = records.for_role(role, chosen) if role in chosen else keys.get(usual or "?")
    if index is None or not records.texts(index):
        return []
    is_defined = request.has_group_table or bool(draft.group_entries)
    if not is_defined and all(is_placeholder(text) or text in ("0", "[]") for text in records.texts(index)):
        return []
    if role not in chosen and usual != "groups" and not request.has_group_table:
        if usual != "group":
            draft.notes.append(
                f"{records.noun} {records.title(index)} is not read, so all failures are independent; "
                "--group-table FILE gives the groups' probabilities"
            )
        return []
    records.check_cells(index)
    groups = [names or () for names in records.converted(index, names_in)]
    for row, names in enumerate(groups):
        for name in names:
            if name not in draft.group_mentions:
                draft.group_mentions[name] = partial(place_of, request.file, records.line_of, row)
    return groups


def add_node_data(
    draft: Draft, nodes: list[str], records: Records, request: Request, key: tuple[int, ...] = ()
) -> Outages:
    """Take what the records say of `nodes`, which column `key` names. Return what they say of failures."""
    chosen = records.chosen(request)

    def by_node(values: Sequence[Value | None]) -> dict[str, Value]:
        return {node: value for node, value in zip(nodes, values, strict=False) if value is not None}

    if (label := records.for_role("label", chosen, key)) is not None:
        draft.labels |= by_node(records.column(label))
    draft.positions |= by_node(_positions(records))
    for role, named in (("terminal", draft.terminals), ("source", draft.sources)):
        if (index := records.for_role(role, {}, key)) is not None:
            ranks = by_node(records.converted(index, _rank))
            named.clear()
            named.update(dict.fromkeys(sorted(filter(ranks.get, ranks), key=ranks.__getitem__)))
    states = by_node(in_service(records, chosen, "node_", key, draft.notes))
    draft.nodes_out_of_service |= {node for node, is_in in states.items() if not is_in}
    for node, names in by_node(_groups(draft, records, request, "node_groups", key)).items():
        if names:
            draft.node_groups[node] = draft.node_groups.get(node, ()) + names
    found = outages(records, chosen, "node_", key, draft.notes, request)
    # A table of nodes with no probabilities is given for the sake of its other data.
    is_needed = request.file is not None and request.needs_node_probabilities and not found.p_fail
    draft.customers |= by_node(customers(records, chosen, key, draft.notes, is_needed))
    _add_demands(draft, *demands(records, chosen, key, draft.notes, is_needed), nodes)
    for node, rate in by_node(found.failure_rates).items():
        draft.node_failure_rates[node] = rate
        draft.node_p_fail.pop(node, None)
    draft.node_p_fail |= by_node(found.p_fail)
    draft.node_repair_times |= by_node(found.repair_times)
    return found


def _add_demands(draft: Draft, amounts: Amounts, unit: str | None, nodes: list[str]) -> None:
    """Demands in two units cannot be added up, so a table's unit must be that of the demands it leaves."""
    given = {node: amount for node, amount in zip(nodes, amounts, strict=False) if amount is not None}
    if not given:
        return
    others = [node for node, amount in draft.demands.items() if amount and node not in given]
    if others and unit and draft.demand_unit and unit.casefold() != draft.demand_unit.casefold():
        raise InputError(
            f"these demands are in {shown(unit)}, but the network's, as at node {shown(others[0])}, are in "
            f"{shown(draft.demand_unit)}; use that unit, or list every node that has a demand"
        )
    if others and not unit and draft.demand_unit:
        draft.notes.append(f"the table's demands name no unit, and are taken as {draft.demand_unit}")
    draft.demand_unit = (draft.demand_unit if others else None) or unit
    draft.demands |= given


def _positions(records: Records) -> list[tuple[float, float] | None]:
    x, y, pair = (records.for_role(role, {}) for role in ("x", "y", "pos"))
    if pair is not None:
        pairs = ((text or "").strip("[]()").replace(",", " ").split() for text in records.column(pair))
        return [point_of(*xy) if len(xy) == 2 else None for xy in pairs]
    return [] if x is None or y is None else list(map(point_of, records.column(x), records.column(y)))


def _rank(text: str) -> Fraction:
    """Terminals and sources are marked by yes or no, or by numbers that also give their order."""
    number = number_in(text)
    return Fraction(switch_of(text, "the mark of a terminal or source")) if number is None else number
