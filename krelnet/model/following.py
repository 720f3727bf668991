"""When `Instance.replace` is given new links or nodes, their data follows those that remain.

`values` holds the arguments of the new instance, and is changed in place.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Container, Hashable, Mapping, Sequence
from typing import Any

from krelnet.model.attributes import Attribute
from krelnet.model.device import LinkNumber
from krelnet.model.errors import InputError
from krelnet.model.links import Link


def follow_links(
    former: Sequence[Link],
    values: dict[str, Any],
    changes: Container[str],
    attributes: Mapping[str, Attribute],
) -> None:
    """Move the data that goes by a link's place, and is not among the changes, to the new places."""
    links: Sequence[Link] = values["links"]
    kept = [n for n, kind in attributes.items() if kind.of == "link" and n not in changes and values[n]]
    groups = () if "groups" in changes else values["groups"]
    devices = () if "devices" in changes else values["devices"]  # each by its link's number
    if not kept and not devices and not any(group.links for group in groups):
        return
    places, doubtful = _former_places(former, links)
    grouped: list[Any] = [None] * len(former)
    for group in groups:
        for number in group.links:
            grouped[number - 1] = grouped[number - 1], group.name
    for device in devices:
        grouped[device.link - 1] = grouped[device.link - 1], device.node, device.kind, device.switching_time
    for name, old in {"groups": grouped, **{name: values[name] for name in kept}}.items():
        kind = attributes.get(name)
        blank = kind and kind.blank
        astray = {
            i for alike in doubtful if len({blank if i is None else old[i] for i in alike}) > 1 for i in alike
        }
        if astray and (not kind or kind.is_vital):
            link = former[min(i for i in astray if i is not None and old[i] is not None)]
            more = ", and its devices" * bool(devices)
            raise InputError(
                f"cannot tell which of the new links, if any, is {link}, whose repair time and groups "
                f"would go with it; give replace() the new repair_times and groups too{more}"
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
    if devices:
        values["devices"] = [d._at(LinkNumber(now[d.link]), d.node) for d in devices if d.link in now]
        if not values["devices"]:
            raise InputError(
                "no device is on a link that remains, and with none each fault isolates itself; "
                "if that is meant, give replace() devices=() too"
            )
    if groups:
        values["groups"] = [
            dataclasses.replace(group, links=tuple(numbers))
            for group, numbers in zip(groups, members, strict=True)
            if numbers or group.nodes
        ]


def follow_nodes(
    values: dict[str, Any], changes: Container[str], attributes: Mapping[str, Attribute]
) -> None:
    """What only describes a node goes with it."""
    values["nodes"] = list(map(str, values["nodes"]))
    present = {*values["nodes"], *(end for link in values["links"] for end in link[:2])}
    for name, kind in attributes.items():
        if kind.of == "node" and not kind.is_vital and name not in changes:
            values[name] = {node: value for node, value in values[name].items() if node in present}


def _former_places(
    old: Sequence[Link], new: Sequence[Link]
) -> tuple[list[int | None], list[list[int | None]]]:
    """Say which old link each new one is, if any, and list the sets of old links that may be mixed up.

    A link is known as the same object, or else by its ends and name, or else by its ends. Parallel
    links that nothing tells apart keep their order. In a set, None stands for a link that is new.
    """
    doubtful: list[list[int | None]] = []
    places: list[int | None] = [None] * len(new)
    left, unknown = list(range(len(old))), list(range(len(new)))
    keys: tuple[Any, ...] = (
        id,
        lambda link: (*sorted(link[:2]), link.name),
        lambda link: (*sorted(link[:2]),),
    )
    for key in keys:
        alike: defaultdict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, (links, indices) in enumerate(((old, left), (new, unknown))):
            for index in indices:
                alike[key(links[index])][side].append(index)
        for before, after in alike.values():
            if 0 < len(after) < len(before):
                doubtful.append([*before])
            for former, index in zip(before, after, strict=False):
                places[index] = former
        taken = set(places)
        left, unknown = [i for i in left if i not in taken], [i for i in unknown if places[i] is None]
    if unknown and left:  # those that are gone may be among the unknown, with their ends renamed
        doubtful.append([*left, None])
    return places, doubtful
