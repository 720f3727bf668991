"""The options that a planner can buy, and the network that a plan of them makes."""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from krelnet.model.device import MOMENTARY, Device, LinkNumber
from krelnet.model.instance import ATTRIBUTES, Instance
from krelnet.model.links import Link
from krelnet.model.presentation import Parts

Plan = frozenset[int]  # options, by their place from 0
Component = tuple[str, int]  # "link", "node" or "group", and its place among those, from 0
Devices = dict[tuple[int, str], Device]  # by the link's place, from 0, and the node


class Outage(NamedTuple):
    """The share of time that a component is failed, and the mean hours of a repair."""

    p_fail: Fraction
    repair_time: Fraction | None

    @property
    def onsets(self) -> Fraction:
        """Failures an hour, in the long run. What is always failed has none."""
        return self.p_fail / self.repair_time if self.repair_time and self.p_fail < 1 else Fraction(0)


class NewLink(NamedTuple):
    link: Link
    repair_time: Fraction | None
    length: float | None
    devices: dict[str, Device]  # by the node


@dataclass
class Upgrade:
    """One option: all that it changes, builds and installs. A device replaces any at the same place."""

    name: str
    cost: Fraction
    changes: dict[Component, Outage] = field(default_factory=dict)
    new_links: list[NewLink] = field(default_factory=list)
    devices: Devices = field(default_factory=dict)

    @property
    def parts(self) -> Iterator[Hashable]:
        """What no other option of a plan may touch."""
        yield from self.changes
        yield from (("new link", new.link.name) for new in self.new_links if new.link.name is not None)
        yield from (("device", *place) for place in self.devices)


def outage_of(instance: Instance, component: Component) -> Outage:
    kind, index = component
    if kind == "link":
        links, hours = instance._link_arrays, instance.repair_times
        return Outage(links.probabilities[links.p_index[index]], hours[index] if hours else None)
    if kind == "node":
        node = instance.nodes[index]
        return Outage(instance.node_p_fail.get(node, Fraction(0)), instance.node_repair_times.get(node))
    return Outage(instance.groups[index].p_fail, instance.groups[index].repair_time)


def components_of(instance: Instance) -> Iterator[Component]:
    counts = {"link": len(instance._link_arrays), "node": len(instance.nodes), "group": len(instance.groups)}
    return ((kind, index) for kind, count in counts.items() for index in range(count))


def devices_of(instance: Instance) -> Devices:
    return {(i, d.node or ""): d for i, d in zip(instance._device_links, instance.devices, strict=True)}


def acting_time(device: Device) -> Fraction:
    """The hours until a switch has opened or a tie has closed, where five minutes or less count as none."""
    hours = device.switching_time
    return hours if hours and hours > MOMENTARY else Fraction(0)


class Upgrades:
    """A network and its options."""

    def __init__(self, instance: Instance, options: Sequence[Upgrade]) -> None:
        self.instance, self.options, self.devices = instance, options, devices_of(instance)

    def __len__(self) -> int:
        return len(self.options)

    def cost(self, plan: Iterable[int]) -> Fraction:
        return sum((self.options[option].cost for option in plan), Fraction(0))

    @cached_property
    def rivals(self) -> list[tuple[int, ...]]:
        """Sets of options of which a plan can have only one."""
        touching = defaultdict(list)
        for number, option in enumerate(self.options):
            for part in dict.fromkeys(option.parts):
                touching[part].append(number)
        return list(dict.fromkeys(tuple(numbers) for numbers in touching.values() if numbers[1:]))

    def plans_within(self, budget: Fraction, most: int) -> list[Plan]:
        """List every plan within the budget, or none if there are more than `most`."""
        plans: list[tuple[Plan, Fraction]] = [(frozenset(), budget)]
        for number, option in enumerate(self.options):
            rivals = {other for own in self.rivals if number in own for other in own}
            fitting = [
                (plan, left) for plan, left in plans if option.cost <= left and rivals.isdisjoint(plan)
            ]
            plans += [(plan | {number}, left - option.cost) for plan, left in fitting]
            if len(plans) > most:
                return []
        return [plan for plan, _ in plans]

    @cached_property
    def with_all_links(self) -> Instance:
        """Every new link, in the order of the options, with no other change and with no devices."""
        return self._upgraded({}, [new for option in self.options for new in option.new_links], None)

    def applied(self, plan: Plan) -> Instance:
        chosen = [self.options[option] for option in sorted(plan)]
        if not chosen:
            return self.instance
        return self._upgraded(
            {component: outage for option in chosen for component, outage in option.changes.items()},
            [new for option in chosen for new in option.new_links],
            self.devices | {place: device for option in chosen for place, device in option.devices.items()},
        )

    def _upgraded(
        self, changes: Mapping[Component, Outage], built: Sequence[NewLink], devices: Devices | None
    ) -> Instance:
        instance, count = self.instance, len(self.instance._link_arrays)
        data: dict[str, Any] = {
            name: [*(getattr(instance, name) or [kind.blank] * count), *[kind.blank] * len(built)]
            for name, kind in ATTRIBUTES.items()
            if kind.of == "link"
        }
        data["repair_times"][count:] = [new.repair_time for new in built]
        data["lengths"][count:] = [new.length for new in built]
        links, groups = [*instance.links, *(new.link for new in built)], list(instance.groups)
        node_p_fail, node_hours = dict(instance.node_p_fail), dict(instance.node_repair_times)
        for (kind, index), (p_fail, hours) in changes.items():
            if kind == "link":
                links[index], data["repair_times"][index] = links[index]._replace(p_fail=p_fail), hours
            elif kind == "group":
                groups[index] = dataclasses.replace(groups[index], p_fail=p_fail, repair_time=hours)
            else:
                node_p_fail[instance.nodes[index]] = p_fail
                node_hours |= {instance.nodes[index]: hours} if hours else {}
        placed = {} if devices is None else devices | _on_new_links(built, count)
        return instance.replace(
            links=links,
            groups=groups,
            node_p_fail=node_p_fail,
            node_repair_times=node_hours,
            devices=[device._at(LinkNumber(link + 1), node) for (link, node), device in placed.items()],
            **data,
        )

    def never_hurts(self, option: Upgrade) -> bool:
        """Is it proved that no node is without supply for longer, whatever plan this option is added to?"""
        for component, after in option.changes.items():
            before = outage_of(self.instance, component)
            # Among devices, a fault is at its widest when it begins.
            is_oftener = after.onsets > before.onsets or (after.repair_time is None) != (
                before.repair_time is None
            )
            if after.p_fail > before.p_fail or (self.devices and is_oftener):
                return False
        opens_a_link = any(d.kind == "tie" and at not in self.devices for at, d in option.devices.items())
        return not (self.devices and (option.new_links or opens_a_link))

    def place_of(self, option: Upgrade) -> Parts:
        """Say what a map should show for an option."""
        instance, links, nodes = self.instance, [link for link, _ in option.devices], list[str]()
        for kind, index in option.changes:
            if kind == "group":
                links += [number - 1 for number in instance.groups[index].links]
                nodes += instance.groups[index].nodes
            elif kind == "link":
                links.append(index)
            else:
                nodes.append(instance.nodes[index])
        new_links = tuple((new.link.tail, new.link.head) for new in option.new_links)
        return Parts(tuple(dict.fromkeys(links)), tuple(dict.fromkeys(nodes)), new_links)


def _on_new_links(built: Sequence[NewLink], first: int) -> Devices:
    return {(i, node): device for i, new in enumerate(built, first) for node, device in new.devices.items()}
