"""The network and the question about it, as every method takes them."""

import copy
import dataclasses
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

from krelnet.model.attributes import (
    Attribute,
    FrozenDict,
    as_flag,
    as_length,
    as_name,
    as_point,
    each_checked,
    per_link,
    per_node,
)
from krelnet.model.coded import Coded, has_gaps
from krelnet.model.device import Device, LinkNumber, placed
from krelnet.model.errors import InputError
from krelnet.model.following import follow_links, follow_nodes
from krelnet.model.group import Group
from krelnet.model.inputs import Inputs
from krelnet.model.links import Link, LinkArrays, checked_links
from krelnet.model.lookup import Lookup, Names, is_one_value
from krelnet.model.outages import as_amount, as_count, as_hours
from krelnet.model.probability import Probability, as_probability

# One value for all, a sequence in the order of the links or nodes, or a mapping by name for some.
ByLink = Mapping[Any, Any] | Iterable[Any] | Probability | None
ByNode = ByLink


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """A network whose links, nodes and shared-risk groups fail, and the terminals that must stay joined.

    Args:
        links: `Link`s, or tuples (tail, head, p_fail[, one_way[, name]]). Parallel links stay apart.
        terminals: Node names, or "all". The first must reach all the others, unless there are sources.
        sources: If given, each terminal must be reached from at least one of these.
        node_p_fail: The nodes' failure probabilities.
        nodes: Nodes to list first, such as those with no link. The links' ends follow.
        labels: Other names for nodes. A unique label works wherever a name does.
        positions: (x, y) of nodes, for plots.
        groups: `Group`s, each a cause that takes down several links and nodes. All else is independent.
        devices: `Device`s. With none, each fault isolates itself at once. With any, only these stop a fault.
        repair_times, node_repair_times: Mean hours to repair. With a probability p, a time gives the
            failure rate: 8760 p / (1 - p) / hours, a year.
        demands, customers: What each node serves.
        demand_unit: What the demands are measured in, such as "MW".
        never_fails: True for links such as closed switches, which one `p_fail` for all links passes over.
        lengths: The links' lengths in kilometres, as floats.
        link_positions: (longitude, latitude) of links, where a hazard is not to take their middles.
        areas: The feeder or district of each node.
        fragilities, node_fragilities: The class by which a hazard damages each link or node.
        origin: The file that this came from, for messages.
        notes: What the reader of that file has to say.

    Data of links or nodes is one value for all, a sequence in their order, or a mapping by name for some.
    A link also goes by its two ends, (tail, head). The links' data is kept as a tuple, with None for no
    value, and empty if no link has one. Names are kept as text, and numbers as exact fractions.

    >>> Instance([("a", "b", 0.1), ("b", "c", "1/8")], terminals=["a", "c"])
    <Instance: 3 nodes, 2 links, 2 terminals>
    """

    links: tuple[Link, ...]
    terminals: tuple[str, ...]
    sources: tuple[str, ...]
    _: KW_ONLY
    node_p_fail: Mapping[str, Fraction] = per_node("failure probability", as_probability)
    nodes: tuple[str, ...]
    labels: Mapping[str, str] = field(hash=False)
    positions: Mapping[str, tuple[float, float]] = per_node("position", as_point)
    origin: str | None = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)
    groups: tuple[Group, ...]
    repair_times: tuple[Fraction | None, ...] = per_link("repair time", as_hours)
    node_repair_times: Mapping[str, Fraction] = per_node("repair time", as_hours)
    demands: Mapping[str, Fraction] = per_node("demand", as_amount)
    demand_unit: str | None
    customers: Mapping[str, int] = per_node("customer count", as_count)
    never_fails: tuple[bool, ...] = per_link("never_fails flag", as_flag, blank=False, is_vital=False)
    lengths: tuple[float | None, ...] = per_link("length", as_length, is_vital=False)
    fragilities: tuple[str | None, ...] = per_link("fragility", as_name, is_vital=False)
    link_positions: tuple[tuple[float, float] | None, ...] = per_link("position", as_point, is_vital=False)
    areas: Mapping[str, str] = per_node("area", as_name, is_vital=False)
    node_fragilities: Mapping[str, str] = per_node("fragility", as_name, is_vital=False)
    devices: tuple[Device, ...]
    # Each instance has its own; ClassVar only keeps them out of the fields.
    _link_arrays: ClassVar[LinkArrays]
    _lookup: ClassVar[Lookup]
    _device_links: ClassVar[tuple[int, ...]]  # the index of each device's link, from 0
    _inputs: ClassVar[Inputs] = Inputs()  # `read` sets it

    if not TYPE_CHECKING:
        # A large network's Link objects cost time and memory, so they are made only when asked for.
        links = cached_property(lambda self: self._link_arrays.links())

    def __init__(
        self,
        links: Iterable[Link | tuple[Any, ...]] | LinkArrays,
        *,
        terminals: Names = (),
        sources: Names = (),
        node_p_fail: ByNode = None,
        nodes: Iterable[Hashable] = (),
        labels: Mapping[Any, str] | None = None,
        positions: Mapping[Any, tuple[float, float]] | None = None,
        groups: Iterable[Group] = (),
        repair_times: ByLink = None,
        node_repair_times: ByNode = None,
        demands: ByNode = None,
        demand_unit: str | None = None,
        customers: ByNode = None,
        never_fails: ByLink = None,
        lengths: ByLink = None,
        fragilities: ByLink = None,
        link_positions: ByLink = None,
        areas: ByNode = None,
        node_fragilities: ByNode = None,
        devices: Iterable[Device] = (),
        origin: str | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        given, values = dict(locals()), vars(self)  # frozen: each field is set once, here
        if not isinstance(links, LinkArrays):  # those are checked and numbered already
            values["links"] = checked_links(links)
            columns = zip(*self.links, strict=True) if self.links else [()] * 3
            links = LinkArrays.of_columns(map(str, nodes), *columns)
        by_id = Lookup(links, {})
        labels = FrozenDict({by_id.node(node): str(text) for node, text in (labels or {}).items()})
        lookup = Lookup(links, labels)
        values.update(_link_arrays=links, _lookup=lookup, nodes=links.nodes, labels=labels)
        values.update(terminals=lookup.nodes(terminals, "terminal"), sources=lookup.nodes(sources, "source"))
        values.update(
            {name: kind.checked(given[name], lookup, len(links)) for name, kind in ATTRIBUTES.items()}
        )
        values.update(groups=self._checked_groups(groups), origin=origin, notes=tuple(notes))
        values["demand_unit"] = str(demand_unit) if demand_unit and self.demands else None
        self._set_devices(placed(devices, links, lookup))
        for link, never in enumerate(self.never_fails):
            if never and links.probabilities[links.p_index[link]]:
                raise InputError(f"link {links.link(link)} is marked never_fails, so give it the p_fail 0")

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        p_fail: Probability,
        terminals: Names = (),
        sources: Names = (),
        node_p_fail: Probability | None = None,
    ) -> "Instance":
        """Make an instance of any NetworkX graph; a directed one gives one-way links.

        `p_fail` and `node_p_fail` are each a number, or the name of the attribute that holds the
        probability of failing. Every edge must have the attribute; a node without it never fails.
        Nodes are named `str(node)`. Their attributes "label" and "pos" are kept.
        """
        return _objects().from_networkx(cls, graph, p_fail, node_p_fail, terminals=terminals, sources=sources)

    @classmethod
    def from_tables(
        cls, links: Any, nodes: Any = None, groups: Any = None, devices: Any = None, **reading: Any
    ) -> "Instance":
        """Make an instance of data frames, or lists of dictionaries, as `read` would of the same CSV files.

        `reading` takes the keywords of `read`, such as `terminals`, `failure_rate` and `columns`.

        >>> Instance.from_tables([{"from": "a", "to": "b", "availability": 0.99}], terminals="all")
        <Instance: 2 nodes, 1 link, 2 terminals>
        """
        tables = {"node_table": nodes, "group_table": groups, "devices": devices}
        return _objects().from_tables(links, tables, reading)

    @classmethod
    def from_pandapower(cls, net: Any, **reading: Any) -> "Instance":
        """Make an instance of a pandapower network, as `read` would of its file, with the same keywords."""
        return _objects().from_pandapower(net, reading)

    @classmethod
    def from_wntr(cls, model: Any, **reading: Any) -> "Instance":
        """Make an instance of a WNTR model, as `read` would of its EPANET file, with the same keywords."""
        return _objects().from_wntr(model, reading)

    def to_networkx(self) -> Any:
        """Return a MultiGraph whose attributes are the columns that `write` gives, with numbers as floats.

        With a one-way link it is a MultiDiGraph, where a two-way link is two arcs with `one_way` false.
        """
        return _objects().to_networkx(self)

    def replace(self, *, p_fail: ByLink = None, **changes: Any) -> "Instance":
        """Return a copy with some of the constructor's arguments changed.

        `p_fail` is one number for all links but those marked `never_fails`, a sequence in the links' order,
        or a dictionary by name for some; the others keep theirs. A marked link that is given a probability
        above 0 loses its mark. Any other argument, such as `node_p_fail`, replaces all that was there.

        With new `links`, their data, devices and places in groups follow the links that remain, which are
        known by their ends and names. A group that loses all its members goes too.

        >>> net = Instance([("a", "b", 0.5, False, "north"), ("b", "c", 0.5)])
        >>> [float(link.p_fail) for link in net.replace(p_fail={"north": 0.25}).links]
        [0.25, 0.5]
        """
        values = {item.name: getattr(self, item.name) for item in fields(self)[1:]} | changes
        inputs = self._inputs.after(
            changes.keys() - {"notes"} | ({"p_fail"} if p_fail is not None else set())
        )
        if p_fail is None and changes.keys() <= {"terminals", "sources", "notes"}:
            twin = copy.copy(self)  # the network is checked already
            vars(twin).update(
                terminals=self._lookup.nodes(values["terminals"], "terminal"),
                sources=self._lookup.nodes(values["sources"], "source"),
                notes=tuple(values["notes"]),
                _inputs=inputs,
            )
            return twin
        if "links" in changes:
            if "devices" not in changes:
                places = zip(self._device_links, self.devices, strict=True)
                values["devices"] = [device._at(LinkNumber(link + 1), device.node) for link, device in places]
            given = changes["links"]
            if p_fail is not None and not isinstance(p_fail, Mapping):  # the links may then come without one
                given = [link if type(link) is Link else (*link[:2], 0, *link[3:]) for link in given]
            values["links"] = checked_links(given)
            follow_links(self.links, values, changes, ATTRIBUTES)
        else:
            values["links"] = self.links if "nodes" in changes else self._link_arrays
        if "nodes" in changes:
            follow_nodes(values, changes, ATTRIBUTES)
        twin = Instance(**values)
        vars(twin)["_inputs"] = inputs
        if p_fail is not None:
            twin._set_p_fail(p_fail)
        elif "links" in vars(self) and "links" not in changes:
            vars(twin)["links"] = self.links  # the same objects, by which a later replace() knows them
        return twin

    def _with_devices(self, at: Mapping[tuple[int, str], Device]) -> "Instance":
        """Take devices that a `Placement` has checked."""
        twin = copy.copy(self)
        twin._set_devices(at)
        return twin

    def _set_devices(self, at: Mapping[tuple[int, str], Device]) -> None:
        places = sorted(at)
        vars(self).update(devices=tuple(map(at.get, places)), _device_links=tuple(link for link, _ in places))

    def _set_p_fail(self, given: ByLink) -> None:
        """Only for a copy that nobody has seen yet."""
        links, marks = self._link_arrays, self.never_fails
        if is_one_value(given):
            p = as_probability(given, "failure probability")
            column: list[Any] = [Fraction(0) if never else p for never in marks] or Coded.constant(
                p, len(links)
            )
        else:
            own = Coded(list(links.probabilities), links.p_index)
            spread = self._lookup.link_values(given, own, "failure probabilities")
            column = each_checked(spread, as_probability, lambda i: f"link {i + 1}: failure probability")
            if has_gaps(column):
                raise InputError(f"link {column.index(None) + 1}: the failure probability is None; give one")
            marks = tuple(never and not p for never, p in zip(marks, column, strict=False))
        vars(self).pop("links", None)
        vars(self).update(_link_arrays=links.with_p_fail(column), never_fails=marks if any(marks) else ())

    def __repr__(self) -> str:
        counts = {"node": len(self.nodes), "link": len(self._link_arrays), "terminal": len(self.terminals)}
        rarer = {
            "source": len(self.sources),
            "one-way link": self._link_arrays.one_way.count(1),
            "failing node": len(self.node_p_fail),
            "group": len(self.groups),
            "device": len(self.devices),
        }
        counts |= {what: count for what, count in rarer.items() if count}
        return f"<Instance: {', '.join(f'{n:,} {what}' + 's' * (n != 1) for what, n in counts.items())}>"

    def _checked_groups(self, groups: Iterable[Group]) -> tuple[Group, ...]:
        by_name: dict[str, Group] = {}
        for group in groups if isinstance(groups, Iterable) else [groups]:
            if not isinstance(group, Group):
                raise InputError(f"groups holds {group!r}; give a list of Group(name, p_fail, links, nodes)")
            what, link_count = f"group {group.name!r}", len(self._link_arrays)
            if group.name in by_name:
                raise InputError(f"{what} is given twice; rename one, or join them")
            if group.links and group.links[-1] > link_count:
                raise InputError(f"{what} has link {group.links[-1]}, but the last link is {link_count}")
            nodes = tuple(self._lookup.node(node, f"{what}: member") for node in group.nodes)
            by_name[group.name] = group if nodes == group.nodes else dataclasses.replace(group, nodes=nodes)
        return tuple(by_name.values())


def _objects() -> Any:
    """The readers build on this module, so it reaches them only when asked."""
    return import_module("krelnet.formats.objects")


# A field declared with `per_link` or `per_node` is checked, compared and carried by `replace` through this.
ATTRIBUTES: dict[str, Attribute] = {
    item.name: item.metadata[Attribute] for item in fields(Instance) if item.metadata
}
