import json
from fractions import Fraction

import pytest

import krelnet
from closeness import approx


def layer(*features, **more):
    def feature(place, properties=None):
        kind = "LineString" if isinstance(place[0], list) else "Point"
        kind = "MultiLineString" if kind == "LineString" and isinstance(place[0][0], list) else kind
        return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": place}}

    return json.dumps(
        {"type": "FeatureCollection", "features": [feature(*each) for each in features], **more}
    )


def kilometres(instance):
    """With one failure a year and kilometre, and a year to repair, the odds are the length."""
    return [float(link.p_fail / (1 - link.p_fail)) for link in instance.links]


BY_LENGTH = {"failure_rate": "1/km", "repair_time": 8760}


def test_ends_with_the_same_coordinates_are_one_node(samples):
    instance = krelnet.read(samples / "ring.geojson")
    assert [link[:3] for link in instance.links] == [
        ("Genève", "1 0", 0.25),
        ("0 1", "Genève", Fraction(1, 10**20)),
    ]
    assert (instance.customers, instance.positions["0 1"]) == ({"Genève": 40}, (0, 1))


def test_properties_name_the_ends_and_points_describe_them(read):
    text = layer(
        ([[0, 0], [1, 0]], {"from_node": 7, "to_node": "B", "oneway": True}),
        ([[1, 0.1], [2, 0]], {"from_node": "B", "to_node": "C"}),
        ([1, 0.05], {"id": 1, "name": "B", "p_fail": 0.25}),
    )
    instance = read(text, p_fail=0.5)
    assert [str(link) for link in instance.links] == ["7 -> B", "B -- C"]
    assert (instance.node_p_fail, instance.positions["B"]) == ({"B": 0.25}, (1, 0.05))
    assert len(read(text, p_fail=0.5, columns={"from": "none", "to": "none"}).nodes) == 4


def test_ends_under_other_names(read):
    text = layer(([[0, 0], [1, 0]], {"von": "A", "nach": "B"}))
    assert read(text, p_fail=0.5, columns={"from": "von", "to": "nach"}).nodes == ("A", "B")


@pytest.mark.parametrize(
    ("end", "note"),
    [([1, 0], "ends on another"), ([0.5, 0], "ends on another"), ([2.000001, 0], "2 ends nearly meet")],
)
def test_lines_that_may_have_been_meant_to_join(read, end, note):
    instance = read(layer(([[0, 0], [1, 0], [2, 0]],), ([[1, 1], end],)), p_fail=0.5)
    assert (len(instance.nodes), note in instance.notes[-1]) == (4, True)


def test_lengths_are_measured_on_the_ellipsoid(read):
    """A degree of the equator, and WGS 84's quarter meridian."""
    instance = read(layer(([[0, 0], [0.5, 0], [1, 0]],), ([[0, 0], [0, 90]],)), **BY_LENGTH)
    assert kilometres(instance) == approx([111.319491, 10001.965729], rel=2e-6)


def test_a_property_gives_the_length_where_there_is_one(read):
    assert kilometres(read(layer(([[0, 0], [1, 0]], {"length_m": 500})), **BY_LENGTH)) == [0.5]


def test_projected_coordinates_are_not_taken_for_degrees(refusal):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    assert "in a projection" in refusal(layer(([[0, 0], [10, 0]],), crs=crs), **BY_LENGTH)
    assert "in a projection" in refusal(layer(([[0, 0], [10, 5000]],)), **BY_LENGTH)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (layer(([[[0, 0], [1, 0]], [[2, 0], [3, 0]]],)), "parts of feature 1 do not form one line"),
        (layer(([[0, 0], [1, 0]], {"from": "A", "to": "B"}), ([[1, 0], [2, 0]],)), "feature 2 has no 'from'"),
        (layer(([[0, 0], [1, None]],)), "feature 1 lacks a geometry with numbers"),
        (layer(([0, 0],)), "no LineString"),
    ],
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text, p_fail=0.5)


def along_the_equator(*properties):
    """Lines of one degree, end to end."""
    shapes = ({"type": "LineString", "coordinates": [[x, 0], [x + 1, 0]]} for x in range(len(properties)))
    features = [
        {"type": "Feature", "properties": p, "geometry": g} for p, g in zip(properties, shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_properties_that_only_seem_to_name_the_ends(read, refusal):
    years = along_the_equator(*({"start": 1990, "end": 2030 + line} for line in range(4)))
    assert "end far apart" in refusal(years, p_fail=0.5)
    assert len(read(years, p_fail=0.5, columns={"from": "start", "to": "end"}).nodes) == 5
    metres = along_the_equator(*({"from": 0, "to": 50 + line} for line in range(4)))
    assert "end far apart, but are joined" in read(metres, p_fail=0.5).notes[0]
    names = along_the_equator(*({"start": tail, "end": head} for tail, head in ("ab", "cb", "cd")))
    assert read(names, p_fail=0.5).notes == ()


def test_a_rate_for_each_length_in_a_property_has_the_lines_measured(read):
    (link,) = read(along_the_equator({"faults_per_km_per_year": 1, "mttr_h": 8760})).links
    assert link.p_fail / (1 - link.p_fail) == approx(111.3195, rel=1e-6)


def test_a_sequence_of_features_is_named(refusal):
    features = json.loads(along_the_equator({}, {}))["features"]
    assert "a GeoJSON sequence" in refusal("\n".join(map(json.dumps, features)))


@pytest.mark.parametrize(("south", "notes"), [(-1, 1), (0.5, 0)])
def test_lines_that_cross_between_vertices_get_a_note(read, south, notes):
    instance = read(layer(([[0, 0], [2, 0]],), ([[0.5, 1], [0.5, south]],)), p_fail=0.5)
    assert sum("lines cross" in note and "0.5 0" in note for note in instance.notes) == notes
