import json
from pathlib import Path

import pytest

import krelnet
from closeness import approx
from krelnet import Group, InputError, Instance


def features(table):
    table.write("out.geojson")
    layer = json.loads(Path("out.geojson").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert (layer["type"], "crs" in layer) == ("FeatureCollection", False)
    return {own["properties"]["label"]: own for own in layer["features"]}


def test_nodes_are_points_and_links_are_lines_with_longitude_first(feeder, names):
    by_node, by_component = (features(krelnet.risk(feeder, by=by)) for by in ("node", "component"))
    assert len(by_node) == len(by_component) == 5 + 4
    assert by_node["Aachen"]["geometry"] == {"type": "Point", "coordinates": [6.18, 50.77]}
    assert by_node["Aachen"]["properties"]["hours"] == approx(8.76)
    assert [own["properties"].get("is_source") for own in by_node.values()][:2] == [True, False]
    assert set(names) <= set(by_node)
    spur = by_component["#N/A (Well -- Düren)"]
    assert spur["geometry"] == {"type": "LineString", "coordinates": [[6.08, 50.77], [6.08, 50.87]]}
    assert (spur["properties"]["id"], spur["properties"]["not_served"]) == ("#N/A", approx(50 * 0.876))


def test_a_group_is_one_feature_and_a_node_with_no_position_has_no_geometry(feeder):
    placed = {node: point for node, point in feeder.positions.items() if node != "c"}
    network = feeder.replace(groups=[Group("trench", 0.01, [1, 4], ["b"])], positions=placed)
    found = features(krelnet.importance(network))
    assert [own["type"] for own in found["trench"]["geometry"]["geometries"]] == ["Point", "MultiLineString"]
    assert sum(own["geometry"] is None for own in found.values()) == 2


def test_a_link_is_cut_at_the_antimeridian(files):
    cable = Instance([("a", "b", 0.1)], terminals="all", positions={"a": (175, -10), "b": (-165, -30)})
    lines = features(krelnet.importance(cable))["a -- b"]["geometry"]["coordinates"]
    assert lines == [[[175, -10], [180, -15]], [[-180, -15], [-165, -30]]]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"positions": None}, "has no positions"),
        ({"positions": {"a": (500_000, 4_100_000)}}, r"node 'a' is at \(500000, 4100000\)"),
        ({"positions": {node: (at, at % 2) for at, node in enumerate("abcd")}}, "whole numbers"),
        ({"lengths": 0.05}, "times their lengths"),
    ],
)
def test_other_coordinates_are_refused_with_the_remedy(feeder, change, reason):
    with pytest.raises(InputError, match=f"{reason}.*--node-table FILE and the columns node, lon and lat"):
        krelnet.risk(feeder.replace(**change)).write("out.geojson")
    assert not Path("out.geojson").exists()


def test_lengths_that_suit_the_degrees_pass(feeder):
    assert len(features(krelnet.risk(feeder.replace(lengths=8)))) == 9
