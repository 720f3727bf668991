"""A Table as GeoJSON (RFC 7946): the network's points and lines, with the rows as their properties."""

import json
import math
from collections.abc import Iterator
from typing import Any

from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.positions import why_not_degrees
from krelnet.model.presentation import Parts
from krelnet.model.table import Table, joined, plain
from krelnet.reports.parts import parts_finder
from krelnet.studies.columns import JOIN_COLUMNS, join_cells

Point = tuple[float, float]


def check(network: Instance | None) -> None:
    if reason := why_not_degrees(network) if network else "the table has no network":
        raise InputError(
            f"a .geojson file needs longitudes and latitudes, but {reason}; give them, in degrees, with "
            "--node-table FILE and the columns node, lon and lat, or write .html, which needs none"
        )


def contents(table: Table) -> bytes:
    network = table._presentation.network
    assert network
    rest: dict[str, Any] = {
        "study": table.study,
        "summary": {name: plain(value) for name, value in table.summary.items()},
    }
    rest |= {"converged": table.converged, "notes": table.notes, "units": table.units}
    features = ",\n".join(json.dumps(feature, allow_nan=False) for feature in _features(table, network))
    head = f'{{"type": "FeatureCollection", "krelnet": {json.dumps(rest, allow_nan=False)}'
    return f'{head}, "features": [\n{features}\n]}}\n'.encode()


def _features(table: Table, network: Instance) -> Iterator[dict[str, Any]]:
    """Each node and link has a feature, with the first row that is about it alone. Other rows follow."""
    links, find = network._link_arrays, parts_finder(table, network)
    own: dict[Parts, dict[str, Any]] = {}
    others = []
    for row in table.rows:
        parts, cells = find(row), dict(zip(table.columns, map(plain, map(joined, row)), strict=True))
        if len(parts.links) + len(parts.nodes) == 1 and not parts.new_links and parts not in own:
            own[parts] = cells
        else:
            others.append((parts, cells))

    def feature(parts: Parts, properties: dict[str, Any]) -> dict[str, Any]:
        return {"type": "Feature", "geometry": _geometry(network, parts), "properties": properties}

    def named(kind: str, number: int, name: str) -> dict[str, Any]:
        return {"feature": kind} | dict(
            zip(JOIN_COLUMNS, join_cells(network, kind, number, name), strict=True)
        )

    sources = set(network.sources)
    for number, node in enumerate(network.nodes, 1):
        parts = Parts(nodes=(node,))
        yield feature(
            parts, named("node", number, node) | {"is_source": node in sources} | own.get(parts, {})
        )
    for index in range(len(links)):
        parts = Parts(links=(index,))
        yield feature(parts, named("link", index + 1, str(links.link(index))) | own.get(parts, {}))
    yield from (feature(parts, {"feature": "row"} | cells) for parts, cells in others)


def _geometry(network: Instance, parts: Parts) -> dict[str, Any] | None:
    """What has no position has no geometry, which the RFC allows."""
    links, at = network._link_arrays, network.positions
    ends = [(links.nodes[links.tail[i]], links.nodes[links.head[i]]) for i in parts.links] + [
        *parts.new_links
    ]
    lines = [line for tail, head in ends if tail in at and head in at for line in _lines(at[tail], at[head])]
    points = [at[node] for node in parts.nodes if node in at]
    shapes = [
        {"type": f"Multi{kind}", "coordinates": items}
        if items[1:]
        else {"type": kind, "coordinates": items[0]}
        for kind, items in (("Point", points), ("LineString", lines))
        if items
    ]
    if shapes[1:]:
        return {"type": "GeometryCollection", "geometries": shapes}
    return shapes[0] if shapes else None


def _lines(start: Point, end: Point) -> list[list[Point]]:
    """A link takes the short way, and is cut in two at the antimeridian (section 3.1.9)."""
    if abs(end[0] - start[0]) <= 180:
        return [[start, end]]
    edge = math.copysign(180, start[0])
    span = end[0] + 2 * edge - start[0]
    latitude = start[1] + (end[1] - start[1]) * ((edge - start[0]) / span if span else 0)
    return [[start, (edge, latitude)], [(-edge, latitude), end]]
