from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import krelnet
from closeness import approx
from krelnet import InputError, generate


def ends(instance):
    return sorted(sorted(map(int, link[:2])) for link in instance.links)


def ends_of(graph):
    return sorted(map(sorted, nx.convert_node_labels_to_integers(graph, 1, "sorted").edges))


@pytest.mark.parametrize(
    ("name", "size", "graph"),
    [
        ("grid", 5, nx.grid_2d_graph(5, 5)),
        ("complete", 6, nx.complete_graph(6)),
        ("dodecahedron", None, nx.dodecahedral_graph()),
    ],
)
def test_the_links_are_those_of_networkx(name, size, graph):
    instance = generate(name, size=size, p_fail="2^-3")
    assert ends(instance) == ends_of(graph)
    assert {link.p_fail for link in instance.links} == {Fraction(1, 8)}


@pytest.mark.parametrize(
    ("terminals", "expected"),
    [
        (None, [1, 16]),
        ("corners", [1, 16]),
        ("checker", [1, 3, 6, 8, 9, 11, 14, 16]),
        ("all", range(1, 17)),
        ([4, 13], [4, 13]),
        ("4, 13", [4, 13]),
    ],
)
def test_terminals_of_a_grid(terminals, expected):
    assert generate("grid", size=4, terminals=terminals).terminals == tuple(map(str, expected))


def test_linked_nodes_of_a_grid_lie_side_by_side():
    grid = generate("grid", size=4)
    assert {np.linalg.norm(np.subtract(*map(grid.positions.get, link[:2]))) for link in grid.links} == {1}


def test_the_dodecahedrons_terminals_are_opposite():
    instance = generate("dodecahedron")
    assert nx.shortest_path_length(nx.Graph(link[:2] for link in instance.links), *instance.terminals) == 5


@pytest.mark.parametrize(("size", "seed"), [(3, 0), (4, 1), (60, 2), (200, 3)])
def test_delaunay_leads_from_one_farthest_point_to_the_other(size, seed):
    instance = generate("delaunay", size=size, seed=seed)
    place = {node: np.array(xy) for node, xy in instance.positions.items()}
    source, target = instance.terminals
    span = place[target] - place[source]
    assert np.linalg.norm(span) == approx(pdist(list(place.values())).max())
    assert all(link.one_way and (place[link.head] - place[link.tail]) @ span > 0 for link in instance.links)
    graph = nx.DiGraph(link[:2] for link in instance.links)
    assert nx.is_planar(graph)
    assert len(nx.descendants(graph, source)) == len(nx.ancestors(graph, target)) == size - 1
    assert instance == generate("delaunay", size=size, seed=seed) != generate("delaunay", size=size, seed=9)


def test_an_example_takes_overrides():
    instance = generate("ieee118", terminals="1,2", p_fail=0.5)
    assert (instance.terminals, instance.links[0].p_fail, len(instance.links)) == (("1", "2"), 0.5, 186)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("gird", {}, "did you mean 'grid'"),
        ("../README", {}, "no family or example"),
        ("grid", {}, "give one"),
        ("grid", {"size": 10**9}, "from 2 to 1,000"),
        ("complete", {"size": 2.5}, "whole number"),
        ("delaunay", {"size": float("nan")}, "whole number"),
        ("delaunay", {"size": 9, "seed": -1}, "--seed"),
        ("grid", {"size": 3, "seed": 1}, "not random"),
        ("ieee118", {"size": 3}, "one size only"),
        ("grid", {"size": 3, "p_fail": 2}, "outside"),
        ("grid", {"size": 3, "terminals": [1, 10]}, "'10' is not a node"),
        ("complete", {"size": 3, "terminals": "checker"}, "choose from: all"),
    ],
)
def test_bad_requests(name, options, message):
    with pytest.raises(InputError, match=message):
        generate(name, **options)


@pytest.mark.parametrize("file", ["grid.txt", "grid.graphml"])
def test_the_command_writes_what_the_function_makes(cli, tmp_path, file):
    words = ["generate", "grid", "--size", 3, "--terminals", "checker", "--p-fail", "2^-3"]
    assert cli(*words, "-o", tmp_path / file) == (0, "", "")
    (tmp_path / "piped.txt").write_text(cli(*words).out)
    made = generate("grid", size=3, terminals="checker", p_fail="1/8")
    assert krelnet.read(tmp_path / "piped.txt") == made
    assert ends(krelnet.read(tmp_path / file)) == ends(made)


def test_a_refused_command_writes_nothing(cli, tmp_path):
    assert cli("generate", "grid", "--size", "1e9", "-o", tmp_path / "grid.txt").status == 2
    assert not list(tmp_path.iterdir())
