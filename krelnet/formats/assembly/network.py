"""From a draft to an instance: what is in service, how each part fails, and the flags' overrides."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from itertools import compress, count, repeat
from operator import is_, not_
from typing import Any

from krelnet.formats.assembly.devices import with_devices
from krelnet.formats.assembly.groups import members_of
from krelnet.formats.assembly.naming import NodeFinder, notes_on_typed_names
from krelnet.formats.assembly.opposites import make_two_way
from krelnet.formats.gis.geometry import kilometres_along
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax import source as limits
from krelnet.formats.syntax.values import counted, listed
from krelnet.model.coded import Coded, by_identity, distinct, has_gaps, mapped
from krelnet.model.errors import InputError, located
from krelnet.model.group import Group
from krelnet.model.instance import Instance
from krelnet.model.links import LinkArrays
from krelnet.model.lookup import Lookup
from krelnet.model.outages import p_fail_at

# The roles that an instance takes as they are, and its field for each.
LINK_FIELDS = {
    "repair_time": "repair_times",
    "never_fails": "never_fails",
    "fragility": "fragilities",
    "position": "link_positions",
}
NODE_FIELDS = {
    **{
        "label": "labels",
        "position": "positions",
        "p_fail": "node_p_fail",
        "repair_time": "node_repair_times",
    },
    **{"demand": "demands", "customers": "customers", "area": "areas", "fragility": "node_fragilities"},
}
UNKNOWN = Fraction(0)  # in an inspection, this very object stands for a probability that the file lacks


def apply_overrides(draft: Draft, flags: Request) -> None:
    """Put the flags in place of what the file says of its links. A table of links may then differ again."""
    links = draft.links
    if not flags.needs_link_probabilities:
        links["p_fail"], links["failure_rate"], links["rate_per_km"] = [], [], []
    if flags.repair_time and (
        others := sum(t not in (None, flags.repair_time) for t in links["repair_time"])
    ):
        draft.notes.append(f"--repair-time replaces the file's own for {counted(others, 'link')}")
    for role in ("p_fail", "failure_rate", "rate_per_km", "repair_time"):
        if (value := getattr(flags, role)) is not None:
            links[role] = Coded.constant(value, len(links))
    for link in compress(count(), links["never_fails"]):
        links.filled("p_fail")[link] = Fraction(0)
        if links["rate_per_km"]:
            links.filled("rate_per_km")[link] = None


def instance_of(draft: Draft, flags: Request, origin: str) -> Instance:
    links, nodes = draft.links, draft.nodes
    _keep_what_is_in_service(draft)
    _close_zones(draft, flags)
    if (circuits := sum(links["circuits"])) > limits.MOST_LINES:
        raise InputError(f"the circuits come to over {limits.MOST_LINES:,} links; check that column")
    if circuits > len(links):
        links.select([link for link, circuits in enumerate(links["circuits"]) for _ in range(circuits)])
    for link in compress(count(), links["never_fails"] if flags.repair_time else ()):
        if links["repair_time"][link] is flags.repair_time:
            links.filled("repair_time")[link] = None
    _apply_rates_per_km(draft)
    _apply_rates(links, flags, draft.notes)
    _fill_probabilities(draft, flags)
    if flags.two_way:
        make_two_way(draft)
    arrays = LinkArrays.of_columns(
        draft.order, *(links[r] for r in ("tail", "head", "p_fail", "one_way", "name"))
    )
    if draft.shape == "table":
        draft.notes += notes_on_typed_names(arrays.nodes)
    named = {role: _ranked(nodes, role) for role in ("terminal", "source", "supply")}
    if nodes.roles not in (["name"], ["name", "terminal"]):
        nodes.select([row for row, name in enumerate(nodes["name"]) if name in arrays.node_numbers])
    _apply_rates(nodes, flags, draft.notes)
    data: dict[str, Any] = {field: links[role] for role, field in LINK_FIELDS.items()}
    data |= {field: nodes.by_name(role) for role, field in NODE_FIELDS.items()}
    if negative := [node for node, demand in data["demands"].items() if demand.numerator < 0]:
        draft.notes.append(
            f"a negative demand counts as none, at {counted(len(negative), 'node')}: {listed(negative)}"
        )
        data["demands"] |= dict.fromkeys(negative)
    data |= {} if flags.node_p_fail is None else {"node_p_fail": flags.node_p_fail}
    data |= {"groups": _groups(draft, flags), "lengths": _kilometres(links)}
    if flags.length_unit and not data["lengths"]:
        draft.notes.append("--length-unit changes nothing: the file gives no lengths")
    network = Instance(arrays, demand_unit=draft.units.get("demand"), origin=origin, **data)
    if flags.repair_time and network.node_p_fail:
        times = dict.fromkeys(network.node_p_fail, flags.repair_time) | dict(network.node_repair_times)
        network = network.replace(node_repair_times=times)
    network = with_devices(network, links, flags)
    finder = NodeFinder(network._lookup, draft.left_out, flags.charset)
    return network.replace(**finder.asked(flags, named), notes=draft.notes + finder.notes)


def _ranked(nodes: Frame, role: str) -> dict[str, Callable[[], Any]]:
    """List the terminals, sources or supplies in order, each with what finds its place in the file."""
    rows = sorted(compress(count(), nodes[role]), key=nodes[role].__getitem__)
    return {nodes["name"][row]: partial(nodes.place_of, row) for row in rows}


def _keep_what_is_in_service(draft: Draft) -> None:
    links, nodes = draft.links, draft.nodes
    if gone := set(compress(nodes["name"], map(not_, nodes["in_service"]))):
        which = listed(sorted(gone))
        draft.notes.append(f"left out {counted(len(gone), 'node')} not in service, and links there: {which}")
        draft.order = [node for node in draft.order if node not in gone]
        draft.left_out |= gone
    if gone or links["circuits"]:
        rows = zip(*map(links.filled, ("in_service", "circuits", "tail", "head")), strict=True)
        links["in_service"] = [is_in and n > 0 and a not in gone and b not in gone for is_in, n, a, b in rows]
    if not (out := list(compress(count(), map(not_, links["in_service"])))):
        return
    if len(out) == len(links):
        raise InputError("no link is in service; correct the file, or give --columns in_service=none")
    names = [links.cell("name", i) or f"{links['tail'][i]} to {links['head'][i]}" for i in out[:6]]
    devices = sum(len(links.cell("devices", link)) for link in out) if links["devices"] else 0
    too = f", with {counted(devices, 'device')}" * bool(devices)
    draft.notes.append(f"left out {counted(len(out), 'link')} not in service{too}: {listed(names)}")
    ends = dict.fromkeys(links[end][link] for link in out for end in ("tail", "head"))
    links.select(list(compress(count(), links["in_service"])))
    remaining = draft.known_nodes() | gone
    if unlinked := [node for node in ends if node not in remaining]:
        # One that has load or is asked about stays, so that the answer shows it to be cut off.
        roles = ("terminal", "source", "demand", "customers")
        wanted = {node for role in roles for node in compress(nodes["name"], nodes[role])}
        draft.order += filter(wanted.__contains__, unlinked)
        if dropped := [node for node in unlinked if node not in wanted]:
            draft.left_out.update(dropped)
            draft.notes.append(
                f"left out {counted(len(dropped), 'node')} with no other link: {listed(dropped)}"
            )


def _close_zones(draft: Draft, flags: Request) -> None:
    """Drop the links out of each zone where no path starts."""
    if not (zones := draft.nodes.by_name("is_zone")):
        return
    links, rule = (
        draft.links,
        f"no path may pass through the zones, nodes {min(zones, key=int)} to {max(zones, key=int)}",
    )
    arrays = LinkArrays.of_columns([*draft.order, *links.ends()], [], [], [])
    finder = NodeFinder(Lookup(arrays, draft.nodes.by_name("label")), draft.left_out, flags.charset)
    asked = finder.asked(
        flags, {role: _ranked(draft.nodes, role) for role in ("terminal", "source", "supply")}
    )
    origins = set(asked["sources"] or asked["terminals"][:1])
    if flags.two_way or not origins:
        reason = "with --two-way" if flags.two_way else "without --sources or --terminals"
        draft.notes.append(f"the file says that {rule}, but {reason} they are nodes like any other")
        return
    kept = [link for link, tail in enumerate(links["tail"]) if tail in origins or tail not in zones]
    draft.notes.append(
        f"{rule}, so only paths from the sources or the first terminal are kept: "
        f"left out {counted(len(links) - len(kept), 'link')} out of other zones"
    )
    links.select(kept)


def _measure(draft: Draft) -> None:
    """Give lengths to the links of a map, or to all links from the places of their ends, if none has one."""
    links, points = draft.links, draft.nodes.by_name("position")
    is_on_globe = all(abs(x) <= 360 and abs(y) <= 90 for x, y in points.values())
    if any(links["measure"]):
        lengths = [measure and measure() for measure in links["measure"]]
        draft.notes.append("lengths are measured along the lines")
    elif any(length is not None for length in distinct(links["length"])):
        return
    elif points and is_on_globe and draft.units.get("position") == "degrees":
        spans = zip(map(points.get, links["tail"]), map(points.get, links["head"]), strict=True)
        lengths = [a and b and kilometres_along([[a, b]]) for a, b in spans]
        draft.notes.append("the file gives no lengths, so each is the great circle between the link's ends")
    else:
        raise InputError(
            "a rate is for a length, but the file gives no lengths; name their column with --columns "
            "length=NAME, give them in --link-table FILE, or give the nodes the columns lon and lat"
        )
    for link, length in enumerate(lengths):
        if length is not None:
            links.filled("length")[link], links.filled("length_unit")[link] = length, 1


def _apply_rates_per_km(draft: Draft) -> None:
    """A rate for each length goes before a link's other data, which serve where it has no length."""
    links = draft.links
    if not any(rate is not None for rate in distinct(links["rate_per_km"])):
        return
    if any(distinct(links["rate_per_km"])):
        _measure(draft)
    if not any(links["length_unit"]) and any(length is not None for length in links["length"]):
        raise InputError("the file does not say what unit its lengths are in; give --length-unit, such as km")
    rates, p_fail, own, zero = links.filled("failure_rate"), links.filled("p_fail"), 0, 0
    product = _cached(lambda per_km, length, unit: (per_km * (km := Fraction(length) * unit), km.numerator))
    rows = zip(*map(links.filled, ("rate_per_km", "length", "length_unit")), strict=True)
    for link, (per_km, length, unit) in enumerate(rows):
        if per_km is None or length is None or unit is None:
            own += per_km is not None and (rates[link] is not None or p_fail[link] is not None)
            continue
        (rates[link], sign), p_fail[link] = product(per_km, length, unit), None
        if sign < 0:
            raise links.fault(link, f"{links.title(link)} has a negative length; correct it")
        zero += not sign
    if own:
        draft.notes.append(f"with no length, {counted(own, 'link')} keep a probability or rate of their own")
    if zero:
        draft.notes.append(f"the length is 0 for {counted(zero, 'link')}, which will thus never fail")


def _kilometres(links: Frame) -> list[float | None]:
    """A length in no known unit is dropped, and so is one that is negative or absurd."""

    def in_km(length: Any, unit: Any) -> float | None:
        try:
            km = float(length) if unit == 1 else float(f"{float(length) * unit:.15g}")
        except (TypeError, OverflowError):
            return None
        return km if 0 <= km < math.inf else None

    units = by_identity(links["length_unit"])
    known = list({float(unit) for unit in by_identity(units.values).values if unit})
    if len(known) == 1 and not has_gaps(units):
        return mapped(by_identity(links["length"]), partial(in_km, unit=known[0]))
    return (
        list(map(in_km, links["length"], mapped(units, lambda unit: unit and float(unit)))) if known else []
    )


def _apply_rates(frame: Frame, flags: Request, notes: list[str]) -> None:
    """The same for links, nodes and groups: where there is no probability, a rate and a time give one."""
    if not frame["failure_rate"]:
        return
    p_fail, times, share = frame.filled("p_fail"), frame.filled("repair_time"), _cached(p_fail_at)
    untimed = []
    for row in _missing(p_fail):
        rate, time = frame["failure_rate"][row], times[row] or flags.repair_time
        try:
            p_fail[row] = rate and (share(rate, time) if time else UNKNOWN)
        except InputError as error:
            raise frame.fault(row, error.message) from None
        untimed += [row] * (p_fail[row] is UNKNOWN)
    for row in untimed[:1]:
        role = "repair_time" if frame.kind == "link" else f"{frame.kind}_repair_time"
        message = (
            f"{frame.title(row)} has a failure rate but no repair time, and so no probability; "
            f"give --repair-time HOURS, or a column of repair times (--columns {role}=NAME)"
        )
        flags.lacks(frame.fault(row, message), notes)


def _cached(function: Callable[..., Any]) -> Callable[..., Any]:
    """Cache by identity, as a column shares its equal values, and Fractions are slow to hash."""
    known: dict[tuple[int, ...], tuple[Any, Any]] = {}

    def cached(*values: Any) -> Any:
        if (key := (*map(id, values),)) not in known:
            known[key] = function(*values), values  # holding the values keeps their ids taken
        return known[key][0]

    return cached


def _missing(values: Iterable[Fraction | None]) -> list[int]:
    return list(compress(count(), map(is_, values, repeat(None))))


def _fill_probabilities(draft: Draft, flags: Request) -> None:
    links, default = draft.links, flags.default_p_fail
    if not len(links) or (links["p_fail"] and not has_gaps(links["p_fail"])):
        return
    has_column, marks = bool(links["p_fail"]), links["never_fails"]
    missing = _missing(given := links.filled("p_fail"))
    first, others = missing[0], f" (nor have {len(missing) - 1:,} more)" if len(missing) > 1 else ""
    links["p_fail"] = [(UNKNOWN if default is None else default) if p is None else p for p in given]
    if default is not None:
        draft.notes.append(
            f"the default probability is used for {len(missing):,} of {counted(len(given), 'link')}"
        )
        return
    if not has_column or (any(marks) and len(missing) == marks.count(False) and not links["rate_per_km"]):
        error = InputError(
            "the file gives no failure probabilities; give one for every link with --p-fail P, "
            "or give --failure-rate R and --repair-time HOURS, or --link-table FILE"
        )
    elif links.cell("rate_per_km", first) is not None:
        error = links.fault(
            first,
            f"{links.title(first)} has no length{others}, which a rate for each length needs; "
            "give lengths, or a rate of its own in --link-table FILE, or --default-p-fail P",
        )
    else:
        error = links.fault(
            first, f"{links.title(first)} has no probability{others}; fill it in, or give --default-p-fail P"
        )
    flags.lacks(error, draft.notes)


def _groups(draft: Draft, flags: Request) -> list[Group]:
    table, members = draft.groups, members_of(draft, flags)
    _apply_rates(table, flags, draft.notes)
    groups = []
    for row, name in enumerate(table["name"]):
        if (p_fail := table.cell("p_fail", row)) is None:
            message = f"{table.title(row)} has no probability; give one, or a rate and a repair time"
            flags.lacks(table.fault(row, message), draft.notes)
        try:
            time = table.cell("repair_time", row) or flags.repair_time
            groups.append(
                Group(name, UNKNOWN if p_fail is None else p_fail, *members[name], repair_time=time)
            )
        except InputError as error:
            raise located(error, *table.place_of(row)) from None
    return groups
