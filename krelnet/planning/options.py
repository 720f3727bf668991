"""Read the table of options, and refuse what cannot be an upgrade."""

import re
from collections import Counter
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from krelnet.formats.devices import ROLES as DEVICE_ROLES
from krelnet.formats.devices import kind_of
from krelnet.formats.side_table import SideTable
from krelnet.formats.syntax.values import listed, switch_of
from krelnet.model.device import TIMED_KINDS, Device, LinkNumber, Placement
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.links import Link
from krelnet.model.lookup import nearest_name
from krelnet.model.outages import HOURS_A_YEAR, as_amount, as_hours, p_fail_at
from krelnet.planning.upgrades import (
    Component,
    NewLink,
    Outage,
    Upgrade,
    acting_time,
    devices_of,
    outage_of,
)

_ROLES = {
    "option": ["upgrade", "project", "measure", "option_name", "option_id"],
    "cost": ["price", "capex", "investment"],
    "link": DEVICE_ROLES["link"],
    "node": DEVICE_ROLES["node"],
    "group": ["srlg", "risk_group", "shared_risk_group"],
    "from": ["from_node", "from_bus", "tail", "source", "node1"],
    "to": ["to_node", "to_bus", "head", "target", "node2"],
    "one_way": ["directed"],
    "kind": ["device_type", "device_kind", "device"],
    "switching_time": ["switch_time", "operating_time", "sectioning_time", "isolation_time"],
    "repair_time": ["mttr", "time_to_repair"],
}
_COST_BY_LENGTH = re.compile(
    r"(?i)^\W*(cost|price|capex|investment).*(/|per)[ _]?(k?m|kilomet\w+|mi(les?)?|ft)\b"
)


class _Row(NamedTuple):
    link: str | None
    node: str | None
    group: str | None
    tail: str | None
    head: str | None
    one_way: bool | None
    kind: str | None
    switching_time: Fraction | None
    length: Fraction | None
    p_fail: Fraction | None
    failure_rate: Fraction | None
    rate_per_km: Fraction | None
    repair_time: Fraction | None

    @property
    def has_outage(self) -> bool:
        return any(
            x is not None for x in (self.p_fail, self.failure_rate, self.rate_per_km, self.repair_time)
        )


def usual_repair_time(instance: Instance) -> Fraction | None:
    """What a new link takes if it has none: that of --repair-time, or the one that all links share."""
    if (given := dict(instance._inputs.options).get("repair_time")) is not None:
        return as_hours(given)
    times = set(instance.repair_times) - {None}
    return times.pop() if len(times) == 1 else None


def read_options(instance: Instance, given: Any, counts_outages: bool) -> tuple[list[Upgrade], list[str]]:
    """Return the options, and notes. With `counts_outages`, as for SAIFI, fewer failures are a gain."""
    reading = dict(instance._inputs.options)
    table = SideTable(given, "options", _ROLES, ["option", "cost"], reading.get("charset"))
    for title in filter(_COST_BY_LENGTH.search, table.records.names):
        raise InputError(
            f"column {title!r} is a cost for each length; give each row's whole cost", table.file
        )
    names, costs, outages = table.values("option", needed=True), table.numbers("cost"), table.outages()
    columns = [
        *map(table.values, ("link", "node", "group", "from", "to")),
        table.values("one_way", partial(switch_of, what="one_way")),
        table.values("kind", kind_of),
        table.hours("switching_time"),
        table.lengths(),
        *(outages.get(role) or [None] * len(table) for role in _Row._fields[-4:]),
    ]
    rows = list(map(_Row, *columns))
    for at, hours in enumerate(table.hours("repair_time")):
        if hours == 0 and 0 not in (rows[at].p_fail, rows[at].failure_rate, rows[at].rate_per_km):
            raise table.fault(at, "the repair time is 0; give the mean hours that a repair takes, or none")
    reader = _Reader(instance, counts_outages, reading.get("switching_time"))
    options, first_row = dict[str, Upgrade](), dict[str, int]()
    priced = {name for name, cost in zip(names, costs, strict=True) if cost is not None}
    # Links are built first, so that a device may stand on any row of their option.
    for at in sorted(range(len(rows)), key=lambda at: rows[at].tail is None and rows[at].kind is not None):
        name = names[at]
        first_row[name] = min(at, first_row.get(name, at))
        try:
            if name not in priced:
                raise InputError("it has no cost; give one, which may be 0")
            option = options.setdefault(name, Upgrade(name, Fraction(0)))
            option.cost += as_amount(costs[at] or 0, "its cost")
            reader.add(option, rows[at])
        except InputError as error:
            raise table.fault(at, f"option {name!r}: {error}") from None
    for name, option in options.items():
        if not (option.changes or option.new_links or option.devices):
            raise table.fault(first_row[name], f"option {name!r} changes nothing; say what it does")
    if not options:
        raise InputError("the table lists no option; add some", table.file)
    return [options[name] for name in dict.fromkeys(names)], table.notes() + reader.notes()


class _Reader:
    def __init__(self, instance: Instance, counts_outages: bool, switching_time: Any) -> None:
        self._instance, self._lookup, self._devices = instance, instance._lookup, devices_of(instance)
        self._rate_matters = counts_outages or bool(instance.devices)
        self._switching_time, self._repair_time = switching_time, usual_repair_time(instance)
        self._groups = {group.name: index for index, group in enumerate(instance.groups)}
        self._link_names = set(instance._link_arrays.names) - {None}
        self._new_nodes = Counter[str]()  # with the number of links at each
        self._between = {frozenset(link[:2]): (at, link) for at, link in enumerate(instance.links, 1)}
        self._doubts: list[str] = []

    def add(self, option: Upgrade, row: _Row) -> None:
        if (row.tail is None) != (row.head is None):
            raise InputError("a link has only one end; fill in both from and to")
        if row.kind is None and row.switching_time is not None:
            raise InputError("there is a switching time, but no kind of device; add it")
        named = [kind for kind in ("link", "node", "group") if getattr(row, kind) is not None]
        named = ["link"] * bool(row.tail and "link" not in named) + named
        if row.kind is not None and (named[:1] != ["link"] or "group" in named):
            raise InputError(f"a {row.kind} sits on a link; name that, and no group")
        if row.kind is None and named[1:]:
            raise InputError(
                f"the row names a {named[0]} and a {named[1]}; give each a row of its own, or add a kind"
            )
        if row.tail is not None and not self._is_built(row):
            self._build(option, row)
        elif row.one_way and not (named == ["link"] and self._is_one_way(row.link)):
            raise InputError("only a new link can be made one-way; leave the cell empty")
        elif row.has_outage and named:
            for component in self._components(named[0], row):
                self._change(option, component, row)
        elif row.has_outage:
            raise InputError("the row has failure data, but no link, node or group; name one")
        elif named and row.kind is None:
            self._components(named[0], row)
            raise InputError("the row changes nothing; give a probability, a rate, a repair time or a device")
        if row.kind is not None:
            self._install(option, row)

    def _is_built(self, row: _Row) -> bool:
        """A row may repeat the ends of a link that is there."""
        links = self._instance._link_arrays
        is_number = not links.names and (row.link or "").isdecimal() and 0 < int(row.link or 0) <= len(links)
        if row.link not in self._link_names and not is_number:
            return False
        link = links.link(self._lookup.links(row.link)[0])
        if {self._end(row.tail), self._end(row.head)} != {link.tail, link.head}:
            raise InputError(f"link {link} is there already, with other ends; give the new one another name")
        return True

    def _is_one_way(self, name: str | None) -> bool:
        return all(self._instance._link_arrays.one_way[index] for index in self._lookup.links(name))

    def _end(self, name: Any) -> str:
        return self._lookup.node(name) if self._lookup.matches(name) else name

    def _components(self, kind: str, row: _Row) -> list[Component]:
        if kind == "link":
            return [(kind, index) for index in self._lookup.links(row.link)]
        if kind == "node":
            return [(kind, self._instance._link_arrays.node_numbers[self._lookup.node(row.node)])]
        if row.group not in self._groups:
            hint = nearest_name(row.group or "", list(self._groups))
            raise InputError(f"no group is called {row.group!r}{hint}")
        return [(kind, self._groups[row.group])]

    def _change(self, option: Upgrade, component: Component, row: _Row) -> None:
        (kind, index), lengths = component, self._instance.lengths
        what, before = f"{kind} {getattr(row, kind)!r}", outage_of(self._instance, component)
        if component in option.changes:
            raise InputError(f"it changes {what} twice; keep one row")
        length = lengths[index] if kind == "link" and lengths else None
        after = _outage(row, before, row.length or length)
        if after == before or not (after.p_fail or before.p_fail):
            raise InputError(f"it changes nothing, as {what} has that data already")
        is_rarer = self._rate_matters and _rate(after) < _rate(before)
        if after.p_fail > before.p_fail and not is_rarer:
            raise InputError(
                f"it makes {what} worse: its failure probability would go from {float(before.p_fail):.6g} "
                f"to {float(after.p_fail):.6g}"
            )
        if after.p_fail == before.p_fail and not self._rate_matters:
            raise InputError(f"it changes nothing that counts here, as {what} keeps its failure probability")
        if after.p_fail == before.p_fail and _rate(after) > _rate(before):
            raise InputError(f"it makes {what} worse: it would fail more often, and be out for as long")
        option.changes[component] = after

    def _build(self, option: Upgrade, row: _Row) -> None:
        if row.p_fail is None and row.failure_rate is None and row.rate_per_km is None:
            raise InputError("the new link has no failure probability or rate; give one")
        tail, head = self._end(row.tail), self._end(row.head)
        p_fail, hours = _outage(row, Outage(Fraction(0), self._repair_time), row.length)
        if tail == head or p_fail == 1:
            why = "always fails" if p_fail == 1 else f"joins {tail!r} to itself"
            raise InputError(f"it changes nothing, as the new link {why}")
        if row.link is not None and any(new.link.name == row.link for new in option.new_links):
            raise InputError(f"it builds link {row.link!r} twice; keep one row")
        place, beside = self._between.get(frozenset((tail, head)), (0, None))
        if beside and (row.link is None or row.link.casefold() == (beside.name or "").casefold()):
            self._doubts.append(
                f"option {option.name!r} builds a second link beside link {beside}; to harden that one, "
                f"write {beside.name or place!r} in the column link"
            )
        if row.one_way is None and 0 not in self._instance._link_arrays.one_way:
            self._doubts.append(
                f"option {option.name!r} builds a two-way link, though all the others are one-way; "
                "a column one_way says which it is"
            )
        self._new_nodes.update(end for end in (tail, head) if not self._lookup.has_node(end))
        link = Link(tail, head, p_fail, bool(row.one_way), row.link)
        option.new_links.append(NewLink(link, hours, None if row.length is None else float(row.length), {}))

    def _install(self, option: Upgrade, row: _Row) -> None:
        if not self._devices:
            raise InputError(
                "it would make things worse: in a network with no devices every fault isolates itself, and "
                "with one, only those listed exist; give the present breakers or valves with --devices"
            )
        is_untimed = row.switching_time is None and row.kind in TIMED_KINDS
        hours = self._switching_time if is_untimed else row.switching_time
        new = next((new for new in reversed(option.new_links) if new.link.name == row.link), None)
        if new is None:
            placement = Placement(self._instance._link_arrays, self._lookup)
            placement.add(Device(row.link, row.node, row.kind or "", hours))
            for place, device in placement.at.items():
                _check_replacement(self._devices.get(place), device, place in option.devices)
            option.devices |= placement.at
            return
        device = Device(row.link or LinkNumber(1), None, row.kind or "", hours)
        for end in new.link[:2] if row.node is None else [self._end(row.node)]:
            if end not in new.link[:2]:
                raise InputError(f"link {new.link} does not end at node {end!r}")
            _check_replacement(None, device, end in new.devices)
            new.devices[end] = device

    def notes(self) -> list[str]:
        notes = [f"new nodes, which never fail and need no supply: {listed(list(self._new_nodes))}"]
        for node in [node for node, count in self._new_nodes.items() if count == 1][:1]:
            hint = nearest_name(node, self._instance.nodes)
            notes.append(f"only one link leads to the new node {node!r}, so it cannot help{hint}")
        folded = {name.casefold(): name for name in (*self._instance.nodes, *self._instance.labels.values())}
        for node in [node for node in self._new_nodes if node.casefold() in folded][:1]:
            notes.append(f"node {node!r} is new; did you mean {folded[node.casefold()]!r}?")
        more = f" (and likewise {len(self._doubts) - 1:,} more)" * (len(self._doubts) > 1)
        return notes * bool(self._new_nodes) + [doubt + more for doubt in self._doubts[:1]]


def _rate(outage: Outage) -> Fraction:
    """Failures a year of working time, or 0 if that is not known."""
    return outage.onsets and outage.onsets * HOURS_A_YEAR / (1 - outage.p_fail)


def _outage(row: _Row, before: Outage, length: Fraction | float | None) -> Outage:
    """A new probability or rate keeps the repair time, and a new repair time keeps the rate."""
    hours, rate = row.repair_time or before.repair_time, row.failure_rate
    if row.p_fail is not None:
        return Outage(row.p_fail, hours)
    if row.rate_per_km is not None:
        if length is None:
            raise InputError("its rate is for each length, but there is none; add a column 'length (km)'")
        rate = row.rate_per_km * as_amount(length, "length")
    if rate is None:
        if before.p_fail and not before.onsets:
            raise InputError("no failure rate is known, so a repair time says nothing; give a rate too")
        rate = _rate(before)
    if rate and not hours:
        raise InputError("a rate needs a repair time; give one")
    return Outage(rate and p_fail_at(rate, hours or Fraction(0)), hours)


def _check_replacement(old: Device | None, new: Device, is_repeated: bool) -> None:
    if is_repeated:
        raise InputError("it puts two devices at one end of a link; keep one")
    if old and (old.kind == "tie") != (new.kind == "tie"):
        raise InputError(f"{old} is there, and a {new.kind} cannot replace it: only a tie is normally open")
    if old and acting_time(new) >= acting_time(old):
        effect = "changes nothing" if acting_time(new) == acting_time(old) else "makes things worse"
        raise InputError(f"it {effect}, as {old} is there and acts at least as soon")
