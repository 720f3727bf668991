"""The network and the question about it, as every method takes them."""

import copy
import dataclasses
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from krelnet.model.attributes import (
    Attribute,
    FrozenDict,
    as_flag,
    as_length,
    as_name,
    as_point,
    each_checked,
    is_point,
    per_link,
    per_node,
)
from krelnet.model.coded import Coded, has_gaps
from krelnet.model.errors import InputError, suggestion
from krelnet.model.group import Group
from krelnet.model.links import Link, LinkArrays, checked_links, former_places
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
        repair_times, node_repair_times: Mean hours to repair. With a probability p, a time gives the
            failure rate: 8760 p / (1 - p) / hours, a year.
        demands, customers: What each node serves.
        demand_unit: What the demands are measured in, such as "MW".
        never_fails: True for links such as closed switches, which one `p_fail` for all links passes over.
        lengths: The links' lengths in kilometres, as floats.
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
    areas: Mapping[str, str] = per_node("area", as_name, is_vital=False)
    node_fragilities: Mapping[str, str] = per_node("fragility", as_name, is_vital=False)
    # Each instance has its own; ClassVar only keeps them out of the fields.
    _link_arrays: ClassVar[LinkArrays]
    _lookup: ClassVar[Lookup]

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
        areas: ByNode = None,
        node_fragilities: ByNode = None,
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
        if len({str(node) for node in graph}) < len(graph):
            raise InputError("two nodes of the graph print alike, such as 1 and '1'; relabel one of them")
        links = []
        for tail, head, data in graph.edges(data=True):
            if isinstance(p_fail, str) and p_fail not in data:
                hint = suggestion(p_fail, map(str, data))
                raise InputError(f"edge ({tail!r}, {head!r}) has no attribute {p_fail!r}{hint}")
            links.append(
                (tail, head, data[p_fail] if isinstance(p_fail, str) else p_fail, graph.is_directed())
            )

        def attribute(name: str) -> dict[Any, Any]:
            return {node: data[name] for node, data in graph.nodes(data=True) if name in data}

        if isinstance(node_p_fail, str) and not attribute(node_p_fail):
            raise InputError(f"no node has the attribute {node_p_fail!r}")
        return cls(
            links,
            terminals=terminals,
            sources=sources,
            node_p_fail=attribute(node_p_fail) if isinstance(node_p_fail, str) else node_p_fail,
            nodes=graph,
            labels=attribute("label"),
            positions={node: xy for node, xy in attribute("pos").items() if is_point(xy)},
        )

    def replace(self, *, p_fail: ByLink = None, **changes: Any) -> "Instance":
        """Return a copy with some of the constructor's arguments changed.

        `p_fail` is one number for all links but those marked `never_fails`, a sequence in the links' order,
        or a dictionary by name for some; the others keep theirs. A marked link that is given a probability
        above 0 loses its mark. Any other argument, such as `node_p_fail`, replaces all that was there.

        With new `links`, their data and places in groups follow the links that remain, which are known by
        their ends and names. A group that loses all its members goes too.

        >>> net = Instance([("a", "b", 0.5, False, "north"), ("b", "c", 0.5)])
        >>> [float(link.p_fail) for link in net.replace(p_fail={"north": 0.25}).links]
        [0.25, 0.5]
        """
        values = {item.name: getattr(self, item.name) for item in fields(self)[1:]} | changes
        if p_fail is None and changes.keys() <= {"terminals", "sources", "notes"}:
            twin = copy.copy(self)  # the network is checked already
            vars(twin).update(
                terminals=self._lookup.nodes(values["terminals"], "terminal"),
                sources=self._lookup.nodes(values["sources"], "source"),
                notes=tuple(values["notes"]),
            )
            return twin
        if "links" in changes:
            given = changes["links"]
            if p_fail is not None and not isinstance(p_fail, Mapping):  # the links may then come without one
                given = [link if type(link) is Link else (*link[:2], 0, *link[3:]) for link in given]
            values["links"] = checked_links(given)
            self._follow_links(values, changes)
        else:
            values["links"] = self.links if "nodes" in changes else self._link_arrays
        if "nodes" in changes:
            self._follow_nodes(values, changes)
        twin = Instance(**values)
        if p_fail is not None:
            twin._set_p_fail(p_fail)
        elif "links" in vars(self) and "links" not in changes:
            vars(twin)["links"] = self.links  # the same objects, by which a later replace() knows them
        return twin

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

    def _follow_links(self, values: dict[str, Any], changes: Mapping[str, Any]) -> None:
        """Move the data that goes by a link's place, and is not among the changes, to the new places."""
        links: Sequence[Link] = values["links"]
        kept = [n for n, kind in ATTRIBUTES.items() if kind.of == "link" and n not in changes and values[n]]
        groups = () if "groups" in changes else self.groups
        if not kept and not any(group.links for group in groups):
            return
        places, doubtful = former_places(self.links, links)
        grouped: list[Any] = [None] * len(self.links)
        for group in groups:
            for number in group.links:
                grouped[number - 1] = grouped[number - 1], group.name
        for name, old in {"groups": grouped, **{name: values[name] for name in kept}}.items():
            kind = ATTRIBUTES.get(name)
            blank = kind and kind.blank
            astray = {
                i
                for alike in doubtful
                if len({blank if i is None else old[i] for i in alike}) > 1
                for i in alike
            }
            if astray and (not kind or kind.is_vital):
                link = self.links[min(i for i in astray if i is not None and old[i] is not None)]
                raise InputError(
                    f"cannot tell which of the new links, if any, is {link}, whose repair time and groups "
                    "would go with it; give replace() the new repair_times and groups too"
                )
            if astray:
                values["notes"] = (
                    *values["notes"],
                    f"some {name} could not follow their links, and are lost",
                )
            if kind:
                values[name] = [None if place is None or place in astray else old[place] for place in places]
        if "never_fails" in kept:
            values["never_fails"] = [
                a and not b.p_fail for a, b in zip(values["never_fails"], links, strict=True)
            ]
        now = {place + 1: number for number, place in enumerate(places, 1) if place is not None}
        members = ([now[number] for number in group.links if number in now] for group in groups)
        if groups:
            values["groups"] = [
                dataclasses.replace(group, links=tuple(numbers))
                for group, numbers in zip(groups, members, strict=True)
                if numbers or group.nodes
            ]

    def _follow_nodes(self, values: dict[str, Any], changes: Mapping[str, Any]) -> None:
        """What only describes a node goes with it."""
        values["nodes"] = list(map(str, values["nodes"]))
        present = {*values["nodes"], *(end for link in values["links"] for end in link[:2])}
        for name, kind in ATTRIBUTES.items():
            if kind.of == "node" and not kind.is_vital and name not in changes:
                values[name] = {node: value for node, value in values[name].items() if node in present}

    def __repr__(self) -> str:
        counts = {"node": len(self.nodes), "link": len(self._link_arrays), "terminal": len(self.terminals)}
        rarer = {
            "source": len(self.sources),
            "one-way link": self._link_arrays.one_way.count(1),
            "failing node": len(self.node_p_fail),
            "group": len(self.groups),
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


# A field declared with `per_link` or `per_node` is checked, compared and carried by `replace` through this.
ATTRIBUTES: dict[str, Attribute] = {
    item.name: item.metadata[Attribute] for item in fields(Instance) if item.metadata
}
