"""Write the instance format, which `instance_format` reads."""

import json
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from itertools import chain, zip_longest
from typing import Any

from krelnet.formats.syntax.values import number_text
from krelnet.model.instance import Instance


def to_text(instance: Instance) -> str:
    """Write an instance without loss. What the published format can hold is written in just that."""
    return "\n".join(_lines(instance)) + "\n"


def _lines(instance: Instance) -> Iterator[str]:
    token = {node: _token(node) for node in instance.nodes}
    linked = dict.fromkeys(end for link in instance.links for end in link[:2])
    declared = [node for node in instance.nodes if node in instance.node_p_fail or node not in linked]
    up = cache(lambda top, bottom: number_text(Fraction(bottom - top, bottom)))
    yield "p g"
    for kind, nodes in (("T", instance.terminals), ("S", instance.sources)):
        if nodes:
            yield " ".join([kind, *map(token.__getitem__, nodes)])
    for node in declared:
        yield f"v {token[node]} {up(*instance.node_p_fail.get(node, 0).as_integer_ratio())}"
    hours = cache(lambda top, bottom: number_text(Fraction(top, bottom)))
    data: Any = instance.repair_times, instance.never_fails, instance.lengths, instance.fragilities
    rows: Any = zip_longest(instance.links, instance.link_positions, *data)
    for (tail, head, p_fail, one_way, name), xy, time, never_fails, length, fragility in rows:
        if xy is not None:
            yield f"c @link-position {xy[0]!r} {xy[1]!r}"
        if never_fails:
            yield "c @never-fails"
        if time is not None:
            yield f"c @repair {hours(*time.as_integer_ratio())}"
        if length is not None:
            yield f"c @length {length!r}"
        if fragility is not None:
            yield f"c @fragility {_token(fragility)}"
        if name is not None:
            yield f"c @name {_token(name)}"
        yield f"{'a' if one_way else 'e'} {token[tail]} {token[head]} {up(*p_fail.as_integer_ratio())}"
    for group in instance.groups:
        members = [*map(str, group.links), *["v"] * bool(group.nodes), *map(token.__getitem__, group.nodes)]
        yield " ".join(["g", _token(group.name), up(*group.p_fail.as_integer_ratio()), *members])
        if group.repair_time is not None:
            yield f"c @group-repair {_token(group.name)} {number_text(group.repair_time)}"
    for link, device in zip(instance._device_links, instance.devices, strict=True):
        delay = "" if device.switching_time is None else f" {number_text(device.switching_time)}"
        yield f"d {link + 1} {_token(device.node or '')} {device.kind}{delay}"
    if tuple(dict.fromkeys(chain(declared, linked))) != instance.nodes:
        yield " ".join(["c @nodes", *token.values()])
    for node, label in instance.labels.items():
        yield f"c @label {token[node]} {_token(label)}"
    for node, (x, y) in instance.positions.items():
        yield f"c @position {token[node]} {x!r} {y!r}"
    if instance.demand_unit is not None:
        yield f"c @demand-unit {_token(instance.demand_unit)}"
    by_node: dict[str, Mapping[str, Fraction | int]] = {
        "node-repair": instance.node_repair_times,
        "demand": instance.demands,
        "customers": instance.customers,
    }
    for kind, amounts in by_node.items():
        for node, amount in amounts.items():
            yield f"c @{kind} {token[node]} {number_text(Fraction(amount))}"
    for kind, names in (("area", instance.areas), ("node-fragility", instance.node_fragilities)):
        yield from (f"c @{kind} {token[node]} {_token(name)}" for node, name in names.items())


def _token(name: str) -> str:
    if name and name.isprintable() and " " not in name and not name.startswith('"'):
        return name
    return json.dumps(name, ensure_ascii=not name.isprintable())
