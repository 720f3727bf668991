"""GeoJSON. Each line is a link, between the nodes that its properties name or else between its end points."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from krelnet.formats.assembly.naming import notes_on_typed_names
from krelnet.formats.columns.records import Records
from krelnet.formats.columns.vocabulary import USUAL_NAMES, end_columns, key_of
from krelnet.formats.gis.geometry import (
    Point,
    come_together,
    crossings,
    crowded,
    ends_of,
    kilometres_along,
    on_segments,
)
from krelnet.formats.graphs.graph import Graph
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.json_text import attribute_texts, loaded
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.errors import InputError

# Ends this close get a note: about a metre, in degrees and in a projection's units. A judgement: drawings
# that were not snapped miss by less, and distinct junctions are seldom so near.
_GAP_DEGREES, _GAP_PROJECTED = 1e-5, 1.0
_LONGITUDE_LATITUDE = re.compile(r"CRS:?(84|83)|\b(4326|4258|4269|4283|4979|7844)\b")
_UTM = re.compile(r"\b(32[67]\d\d|258[23]\d|269[012]\d)\b")  # in metres, and true to within 0.1%
_OF_OTHER_USE = ("end", "destination")  # a date, and OpenStreetMap's tag for what a signpost says


class _Feature(NamedTuple):
    number: int
    properties: dict[str, str]
    parts: list[list[Point]]  # none if it has no geometry


def parse(source: Source, request: Request) -> Draft:
    data = loaded(source.text)
    if not isinstance(data, dict) or not isinstance(data.get("features"), list):
        raise InputError(
            'the GeoJSON is no FeatureCollection: it needs a list "features"; export the whole layer'
        )
    graph = Graph()
    lines, points = _features(data.pop("features"), graph.notes)
    if not any(line.parts for line in lines):
        raise InputError("the GeoJSON has no LineString or MultiLineString; export the layer of lines")
    crs = data.get("crs")
    in_degrees = (crs is None or _LONGITUDE_LATITUDE.search(str(crs)) is not None) and all(
        abs(x) <= 360 and abs(y) <= 90 for line in lines for part in line.parts for x, y in part
    )
    if ends := _end_properties(lines, request):
        lines = _join_by_name(graph, lines, points, ends, request)
    else:
        lines = _join_by_place(graph, lines, points, _GAP_DEGREES if in_degrees else _GAP_PROJECTED, request)
    graph.edge_attributes = [line.properties for line in lines]
    columns = {role: name for role, name in request.columns.items() if role not in ("from", "to", "node")}
    draft = graph.draft(replace(request, columns=columns))
    draft.shape = "map"
    draft.links["measure"] = [
        partial(_length, line.parts, in_degrees, crs) if line.parts else None for line in lines
    ]
    draft.nodes["position"] = list(map(graph.positions.get, graph.nodes))
    draft.units["position"] = "degrees" if in_degrees else None
    if ends and (records := draft.links.rest):
        records.keys = tuple(
            records.use(records.names.index(name), role)
            for name, role in zip(ends, ("from", "to"), strict=True)
        )
        draft.notes += notes_on_typed_names(draft.order)
    return draft


def _length(parts: list[list[Point]], in_degrees: bool, crs: Any) -> Fraction:
    if not in_degrees and not _UTM.search(str(crs)):
        raise InputError(
            "a rate is for a length, but the lines are in a projection that may distort lengths; give them "
            "a property length, or longitudes and latitudes, as with: ogr2ogr -t_srs EPSG:4326"
        )
    return kilometres_along(parts, in_degrees)


def _features(features: list[Any], notes: list[str]) -> tuple[list[_Feature], list[_Feature]]:
    """Return the lines, with the features that have no geometry, and the points."""
    lines, points, others = [], [], 0
    for number, feature in enumerate(features, 1):
        try:
            geometry: Any = feature["geometry"] or {"type": "MultiLineString", "coordinates": []}
            kind, place = geometry["type"], geometry.get("coordinates")
            own_id = {"id": feature["id"]} if "id" in feature else {}
            properties = attribute_texts([own_id | (feature.get("properties") or {})], "feature")[0]
            if kind in ("LineString", "MultiLineString"):
                parts = [
                    list(map(_point, part)) for part in ([place] if kind == "LineString" else place) if part
                ]
                lines.append(_Feature(number, properties, parts))
            elif kind == "Point" or (kind == "MultiPoint" and len(place) == 1):
                points.append(
                    _Feature(number, properties, [[_point(place if kind == "Point" else place[0])]])
                )
            elif kind in ("Polygon", "MultiPolygon", "MultiPoint"):
                others += 1
            else:
                raise InputError(
                    f"feature {number} is a {shown(str(kind))}; make it a LineString, or remove it"
                )
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"feature {number} lacks a geometry with numbers as coordinates; export it again"
            ) from None
    if others:
        notes.append(f"left out {counted(others, 'feature')} other than lines and points")
    return lines, points


def _point(position: Any) -> Point:
    """Heights play no part."""
    x, y = map(float, position[:2] if isinstance(position, list) else ())
    if not (math.isfinite(x) and math.isfinite(y)):
        raise ValueError(position)
    return x + 0.0, y + 0.0  # so that -0.0 is named as 0.0


def _end_properties(lines: list[_Feature], request: Request) -> tuple[str, str] | None:
    records = Records.of_attributes("edge", [line.properties for line in lines], lambda link: None)
    if records.ask("link", request.columns, request.optional_roles).is_off("from"):
        return None
    if None not in (named := [records.named("from"), records.named("to")]):
        return records.names[named[0] or 0], records.names[named[1] or 0]
    tails, heads = ([records.names[i] for i in found] for found in end_columns(records.names) or ([], []))
    if len(tails + heads) > 2:
        raise InputError(
            f"several properties could be the lines' ends: {listed(tails + heads, 12)}; "
            "choose two with --columns from=NAME,to=NAME"
        )
    return (tails[0], heads[0]) if tails else None


def _join_by_name(
    graph: Graph, lines: list[_Feature], points: list[_Feature], ends: tuple[str, str], request: Request
) -> list[_Feature]:
    lines = _without_blanks(lines, ends, graph)
    for line in lines:
        names = [line.properties.get(end, "").strip() for end in ends]
        if not all(names):
            raise InputError(
                f"feature {line.number} has no {shown(ends[names.index('')])}; fill it in, "
                "or join the lines by their coordinates with --columns from=none,to=none"
            )
        graph.tails.append(names[0])
        graph.heads.append(names[1])
        if line.parts:
            graph.positions.setdefault(names[0], line.parts[0][0])
            graph.positions.setdefault(names[1], line.parts[-1][-1])
    graph.nodes = list(
        dict.fromkeys(end for ends in zip(graph.tails, graph.heads, strict=True) for end in ends)
    )
    if "from" not in request.columns:
        _check_names_fit_places(graph, lines, ends)
    known = set(graph.nodes)
    keys = _naming_properties(points, request)
    key = max(keys, key=lambda key: sum(point.properties.get(key) in known for point in points), default="")
    _describe_nodes(graph, [(point.properties.pop(key, "").strip(), point) for point in points])
    return lines


def _check_names_fit_places(graph: Graph, lines: list[_Feature], ends: tuple[str, str]) -> None:
    """Properties such as start and end may hold years or distances along a route."""
    spans: dict[str, list[tuple[Point, Point]]] = defaultdict(list)
    for line, tail, head in zip(lines, graph.tails, graph.heads, strict=True):
        for name in {tail, head} if len(line.parts) == 1 else ():
            spans[name].append((line.parts[0][0], line.parts[0][-1]))
    shared = [found for found in spans.values() if len(found) > 1]
    if 2 * sum(map(come_together, shared)) >= len(shared):
        return
    doubt = f"most lines that share a name in {shown(ends[0])} or {shown(ends[1])} end far apart"
    remedy = "--columns from=none,to=none joins them by their coordinates"
    if key_of(ends[1]) in _OF_OTHER_USE:
        raise InputError(f"{doubt}; {remedy}, and --columns from={ends[0]},to={ends[1]} by those names")
    graph.notes.append(f"{doubt}, but are joined; {remedy}")


def _join_by_place(
    graph: Graph, lines: list[_Feature], points: list[_Feature], gap: float, request: Request
) -> list[_Feature]:
    lines = _without_blanks(lines, (), graph)
    ends: list[Point] = []
    for line in lines:
        if not (both := ends_of(line.parts)):
            raise InputError(
                f"the parts of feature {line.number} do not form one line; split it into single parts, "
                "or name its ends in properties from and to"
            )
        ends += both
    names = {end: " ".join(repr(axis).removesuffix(".0") for axis in end) for end in dict.fromkeys(ends)}
    for key in _naming_properties(points, request):
        given = {point.parts[0][0]: point.properties.get(key, "").strip() for point in points}
        renamed = {end: given.get(end) or name for end, name in names.items()}
        if renamed != names and len(set(renamed.values())) == len(names):
            names = renamed
            break
    graph.tails, graph.heads = [names[end] for end in ends[::2]], [names[end] for end in ends[1::2]]
    graph.nodes, graph.positions = list(names.values()), {name: end for end, name in names.items()}
    _describe_nodes(graph, [(names.get(point.parts[0][0], ""), point) for point in points])
    graph.notes.append("no properties name the lines' ends, so ends with the same coordinates are one node")
    if near := [names[end] for end in crowded(names, gap)]:
        graph.notes.append(
            f"{counted(len(near), 'end')} nearly meet another, but are not joined (snap them to join them): "
            f"{listed(near)}"
        )
    on_bends = {
        names[point]: None
        for line, tail, head in zip(lines, ends[::2], ends[1::2], strict=True)
        for part in line.parts
        for point in part
        if point in names and point != tail and point != head
    }
    segments = [segment for line in lines for part in line.parts for segment in pairwise(part)]
    on_bends |= dict.fromkeys(map(names.__getitem__, on_segments(list(names), segments, gap)))
    bends = Counter(
        point for line in lines for point in {p for part in line.parts for p in part} if point not in names
    )
    unjoined = [f"{x} {y}" for (x, y), count in bends.items() if count > 1]
    if unjoined := unjoined + [f"{x:.9g} {y:.9g}" for x, y in crossings(segments, gap)]:
        graph.notes.append(
            f"at {counted(len(unjoined), 'point')}, lines cross or share a vertex that is no end, and are "
            f"not joined (split them there if they should be): {listed(unjoined)}"
        )
    if on_bends:
        graph.notes.append(
            f"at {counted(len(on_bends), 'node')}, a line ends on another, and is not joined to it "
            f"(split that line if it should be): {listed(list(on_bends))}"
        )
    return lines


def _without_blanks(lines: list[_Feature], ends: tuple[str, ...], graph: Graph) -> list[_Feature]:
    kept = [line for line in lines if line.parts or any(map(line.properties.get, ends))]
    if len(kept) < len(lines):
        graph.notes.append(f"left out {counted(len(lines) - len(kept), 'feature')} with no geometry")
    return kept


def _naming_properties(points: list[_Feature], request: Request) -> list[str]:
    """Return the properties that may name the points, the likeliest first."""
    records = Records.of_attributes("node", [point.properties for point in points], lambda node: None)
    if (index := records.ask("node", request.columns).named("node")) is not None:
        return [records.names[index]]
    return [name for usual in USUAL_NAMES["node"] for name in records.names if key_of(name) == usual]


def _describe_nodes(graph: Graph, points: list[tuple[str, _Feature]]) -> None:
    """Give each node the properties of the points that stand for it."""
    found: dict[str, _Feature] = {}
    known = set(graph.nodes)
    for node, point in points:
        if node in known and found.setdefault(node, point) is point:
            graph.positions[node] = point.parts[0][0]
    graph.node_attributes = [found[node].properties if node in found else {} for node in graph.nodes]
    if stray := [str(point.number) for node, point in points if found.get(node) is not point]:
        graph.notes.append(
            f"left out {counted(len(stray), 'point')} at no line's end, or at one that has a point already: "
            f"features {listed(stray)}"
        )
