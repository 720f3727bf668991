"""From a row's keys to the nodes and links that it is about, and where on Earth those are."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from statistics import median
from typing import Any

from krelnet.model.instance import Instance
from krelnet.model.presentation import Parts
from krelnet.model.table import Table

_KM_A_DEGREE = 111.2
# Coordinates in other units than degrees are off by a thousand times or more, and a schematic by a few.
_MOST_STRETCH = 20


def parts_finder(table: Table, network: Instance) -> Callable[[Any], Parts]:
    """Return the function that gives a row's parts."""
    keyed = [column for column in table._columns.values() if column.key is not None]
    groups = {group.name: group for group in network.groups}
    areas = defaultdict(list)
    for node, area in network.areas.items():
        areas[area].append(node)

    def named(key: Any, item: Any, row: Any) -> Parts:
        if isinstance(key, Mapping):
            return key.get(item, Parts())
        if key == "component":
            key = row.kind
            if key != "link":
                item = network.nodes[item - 1] if key == "node" else network.groups[item - 1].name
        if key == "group":
            return Parts(tuple(number - 1 for number in groups[item].links), groups[item].nodes)
        if key == "area":
            return Parts(nodes=tuple(areas[item]))
        return Parts(links=(item - 1,)) if key == "link" else Parts(nodes=(item,))

    def find(row: Any) -> Parts:
        found = []
        for column in keyed:
            cell = getattr(row, column.name)
            items = cell if isinstance(cell, tuple) else (cell,)
            found += [named(column.key, item, row) for item in items if item is not None]
        if len(found) == 1:
            return found[0]
        return Parts(
            *(tuple(dict.fromkeys(item for one in kind for item in one)) for kind in zip(*found, strict=True))
        )

    return find


def why_not_degrees(network: Instance) -> str | None:
    """Few formats say what their coordinates are, so they are degrees unless something speaks against it."""
    positions = network.positions
    if not positions:
        return "the network has no positions"
    for node, (x, y) in positions.items():
        if abs(x) > 180 or abs(y) > 90:
            return f"node {node!r} is at ({x:.10g}, {y:.10g})"
    if all(x == round(x) and y == round(y) for x, y in positions.values()) and len(positions) > 3:
        return "the positions are all whole numbers, as in a drawing"
    links, stretches = network._link_arrays, []
    for tail, head, length in zip(links.tail, links.head, network.lengths, strict=False):
        start, end = positions.get(links.nodes[tail]), positions.get(links.nodes[head])
        if length and start and end:
            east = math.remainder(end[0] - start[0], 360) * math.cos(math.radians(start[1]))
            stretches.append(_KM_A_DEGREE * math.hypot(east, end[1] - start[1]) / length)
    if stretches and median(stretches) > _MOST_STRETCH:
        return f"read as degrees, the positions make the links {median(stretches):,.0f} times their lengths"
    return None
