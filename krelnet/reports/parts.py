"""From a row's keys to the nodes and links that it is about."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from krelnet.model.instance import Instance
from krelnet.model.presentation import Parts
from krelnet.model.table import Table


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
