"""The one place where the columns that readers hand over get their roles."""

from fractions import Fraction
from functools import partial
from itertools import compress
from operator import and_
from typing import Any, NoReturn

from krelnet.formats.assembly.devices import devices_in
from krelnet.formats.assembly.groups import names_in
from krelnet.formats.columns.directions import directions, is_from_osmnx, set_directions
from krelnet.formats.columns.leftovers import check_leftovers
from krelnet.formats.columns.outages import outages
from krelnet.formats.columns.probabilities import lack_of_probabilities, unclear_sense
from krelnet.formats.columns.quantities import customers, demands, if_possible, lengths
from krelnet.formats.columns.records import Records
from krelnet.formats.columns.service import circuits, in_service
from krelnet.formats.columns.units import METRES
from krelnet.formats.columns.vocabulary import GROUP_LISTS, key_of, may_number_links
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.values import counted, is_placeholder, number_in, point_of, shown, switch_of
from krelnet.model.coded import Coded, has_gaps, mapped
from krelnet.model.errors import InputError

FAILURES = ("p_fail", "failure_rate", "rate_per_km")


def interpret(draft: Draft, request: Request, file: str | None = None) -> Draft:
    """Fill the draft's tables from their `rest`, and add to its account. `file` names a second table."""
    links = draft.links
    if links.rest and is_from_osmnx(links.rest):
        draft.units.update(length="m", position="degrees")
    unit = draft.units.get("length") or request.length_unit
    if links["length"] and unit:
        links["length_unit"] = Coded.constant(METRES[unit] / 1000, len(links))
    for frame, read in ((draft.groups, _read_groups), (links, _read_links), (draft.nodes, _read_nodes)):
        if records := frame.rest:
            records.ask(frame.kind, request.columns, request.optional_roles).notes = draft.notes
            read(draft, records, request)
            check_leftovers(records)
            draft.parts += [records.part(file)] * bool(records.names)
    switches = sum(compress(links["never_fails"], links["in_service"]))
    if draft.shape == "model" and switches:
        draft.notes.append(
            f"the links include {counted(switches, 'closed switch')} that cannot fail, "
            "unless --link-table says so"
        )
    return draft


def _put(frame: Frame, **columns: list[Any]) -> None:
    for role, column in columns.items():
        frame[role] = column or frame[role]


def _read_groups(draft: Draft, records: Records, request: Request) -> None:
    draft.groups.check_distinct()
    _put(draft.groups, **outages(records, request))
    if not any(map(draft.groups.__getitem__, FAILURES)) and (question := unclear_sense(records)):
        request.lacks(InputError(question), draft.notes)
    if (members := records.for_role("members", ["members"])) is not None:
        raise InputError(f"column {records.title(members)} could list links or nodes; call it one of those")
    for role in ("links", "nodes"):
        if (index := records.for_role(role)) is not None:
            draft.groups[role] = _lists(records, records.use(index, role))


def _lists(records: Records, index: int) -> list[tuple[str, ...]]:
    records.check_cells(index)
    return [names or () for names in records.converted(index, names_in)]


def _read_links(draft: Draft, records: Records, request: Request) -> None:
    links, is_data = draft.links, draft.shape == "data"
    _put(links, name=[] if is_data else _names(records))
    if states := in_service(records):  # a model has states of its own
        links["in_service"] = list(map(and_, states, links.filled("in_service")))
    _put(links, devices=[own or () for own in records.take("end_devices", devices_in)])
    _put(links, circuits=circuits(records), groups=_groups(draft, links, records, request))
    _put(links, **outages(records, request, is_data), fragility=records.take("fragility"))
    _put(
        links,
        never_fails=[
            bool(mark) for mark in records.take("never_fails", partial(switch_of, what="never_fails"))
        ],
    )
    for link in compress(range(len(links)), links["never_fails"]):  # unless it has data of its own
        links["never_fails"][link] = not (links.cell("p_fail", link) or links.cell("failure_rate", link))
    lon, lat = records.for_role("lon", ["lon", "longitude"]), records.for_role("lat", ["lat", "latitude"])
    if lon is not None and lat is not None:
        columns = (records.column(records.use(i, role, "degrees")) for i, role in ((lon, "x"), (lat, "y")))
        _put(links, position=list(map(point_of, *columns)))
    _read_lengths(links, records, draft.units.get("length") or request.length_unit)
    is_settled = request.link_table is not None or request.rate_per_km is not None
    is_needed = is_data or (len(links) and request.needs_link_probabilities and not is_settled)
    has_default = is_data or request.default_p_fail is not None
    is_lacking = is_needed and not any(map(links.__getitem__, FAILURES))
    if is_lacking and (lack := lack_of_probabilities(records, has_default)):
        request.lacks(InputError(lack), draft.notes)
    if is_data:
        links["one_way"] = directions(records)
    elif draft.shape != "model":
        set_directions(draft, records, request)  # this may fold links, so it comes last


def _names(links: Records) -> list[str | None]:
    """Ids that repeat, such as the keys of parallel edges, name nothing."""
    index = links.for_role("name")
    if index is None and "name" not in links.chosen:
        # Numbers that are not the rows' places must be names, or "line 4" could mean either.
        index = next((i for i in links.free() if may_number_links(links.names[i])), None)
        numbers = [] if index is None else list(links.column(index))
        if (
            numbers == list(map(str, range(1, len(numbers) + 1)))
            or not "".join(filter(None, numbers)).isdecimal()
        ):
            return []
    if index is None:
        return []
    present = [name for name in links.column(index) if name is not None]
    is_name = "name" in links.chosen or links.names[index] == "name" or len(set(present)) == len(present)
    return links.column(links.use(index, "name")) if is_name else []


def _read_lengths(links: Frame, records: Records, unit: str | None) -> None:
    """Lengths that cannot be read stop only what needs them."""
    try:
        column, kilometres = lengths(records, unit)
    except InputError as error:
        if "length" in records.chosen:
            raise
        links["measure"] = Coded.constant(partial(_fail, error, links), len(links))
        return
    if column:
        links["length"], links["measure"] = column, []
        links["length_unit"] = (
            mapped(column, lambda length: None if length is None else kilometres)
            if has_gaps(column)
            else Coded.constant(kilometres, len(column))
        )


def _fail(error: InputError, links: Frame) -> NoReturn:
    raise InputError(error.message, links.place_of(0)[0], error.line)


def _groups(draft: Draft, frame: Frame, records: Records, request: Request) -> list[tuple[str, ...]]:
    """Return each record's groups. Only "groups" is sure to mean ours: D3 colours nodes by "group"."""
    index, has_table = records.for_role("groups", GROUP_LISTS), request.group_table is not None
    if index is None:
        return []
    texts, key = records.texts(index), key_of(records.names[index])
    is_blank = all(is_placeholder(text) or text in ("0", "[]") for text in texts)
    if not texts or (is_blank and not (has_table or len(draft.groups))):
        return []
    if "groups" not in records.chosen and key != "groups" and not has_table:
        if key != "group":
            draft.notes.append(
                f"{records.noun} {records.title(index)} is not read, so all failures are independent; "
                "--group-table FILE gives the groups' probabilities"
            )
        return []
    groups = _lists(records, records.use(index, "groups"))
    for row, names in enumerate(groups):
        for name in names:
            if name not in draft.mentions:
                draft.mentions[name] = partial(frame.place_of, row)
    return groups


def _read_nodes(draft: Draft, records: Records, request: Request) -> None:
    nodes, is_table = draft.nodes, draft.shape == "table"
    _put(
        nodes, label=records.take("label"), position=_filled_in(_positions(draft, records), nodes["position"])
    )
    _put(nodes, area=records.take("area"), fragility=records.take("fragility"))
    for role in ("terminal", "source"):
        # In a table of nodes, a plain "terminal" or "source" is clear enough; in a graph file it is not.
        if (index := records.for_role(role, [f"{role}rank", f"is{role}", *[role] * is_table])) is not None:
            nodes[role] = [rank or None for rank in records.converted(records.use(index, role), _rank)]
    marks: list[str] = []
    if (index := records.for_role("role", ["purpose", *["role"] * is_table])) is not None:
        marks = [(text or "").lower() for text in records.column(index)]  # "purpose" is OpenQuake's
        for role in {"source", "terminal"}.intersection(marks):
            records.use(index, "source or terminal")
            column = [mark == role or None for mark in marks]
            _put(nodes, supply=column if role == "source" else [])
            nodes[role] = nodes[role] or (column if request.terminals is None else [])
        if "source" in marks and request.terminals is not None and request.sources is None:
            draft.notes.append(
                f"{records.noun} {records.title(index)} marks sources, which are not used beside "
                "--terminals; --sources auto takes them"
            )
    _put(nodes, in_service=in_service(records), groups=_groups(draft, nodes, records, request))
    _put(nodes, **outages(records, request))
    # A table of nodes with no probabilities is given for the sake of its other data.
    is_needed = is_table and request.node_p_fail is None and not nodes["p_fail"]
    with if_possible(draft.notes, "customers", is_needed or "customers" in records.chosen):
        _put(nodes, customers=customers(records))
    with if_possible(draft.notes, "demands", is_needed or "demand" in records.chosen):
        amounts, unit = demands(records)
        if amounts:
            nodes["demand"], draft.units["demand"] = amounts, unit
    if not nodes["demand"] and {"source", "demand"} <= set(marks):  # OpenQuake's loss counts only these
        nodes["demand"] = [Fraction(1) if mark == "demand" else None for mark in marks]
        draft.units["demand"] = None
        draft.notes.append("each node whose purpose is demand has a demand of 1")
    is_settled = nodes["p_fail"] or nodes["failure_rate"] or request.node_p_fail is not None
    if draft.shape in ("graph", "map") and not is_settled and request.node_table is None:
        _note_unread_node_probabilities(records, request)


def _note_unread_node_probabilities(records: Records, request: Request) -> None:
    for role in ("p_fail", "p_work"):
        if (name := request.columns.get(role)) in records.names:
            records.notes.append(
                f"nodes have the attribute {shown(name)} too, but never fail unless you add "
                f"node_{role}={name} to --columns"
            )
            return
    if question := unclear_sense(records):
        records.notes.append(f"no node fails, as {question}")


def _filled_in(column: list[Any], others: list[Any]) -> list[Any]:
    return [a or b for a, b in zip(column, others, strict=True)] if column and others else column


def _positions(draft: Draft, records: Records) -> list[tuple[float, float] | None]:
    if pairs := records.take("position"):
        words = ((text or "").strip("[]()").replace(",", " ").split() for text in pairs)
        return [point_of(*xy) if len(xy) == 2 else None for xy in words]
    x, y = records.for_role("x"), records.for_role("y")
    if x is None or y is None:
        return []
    if key_of(records.names[y]).startswith("lat"):
        draft.units["position"] = "degrees"
    unit = draft.units.get("position")
    return list(
        map(point_of, records.column(records.use(x, "x", unit)), records.column(records.use(y, "y", unit)))
    )


def _rank(text: str) -> Fraction:
    """Terminals and sources are marked by yes or no, or by numbers that also give their order."""
    number = number_in(text)
    return Fraction(switch_of(text, "the mark of a terminal or source")) if number is None else number
