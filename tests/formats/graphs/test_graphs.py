import json
from fractions import Fraction

import networkx as nx
import pytest

import krelnet
from krelnet import Link

TINY = Fraction(1, 10**18)
WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
}


def test_gml_with_undeclared_parallel_edges_and_repeated_labels(samples):
    def read(terminals):
        return krelnet.read(samples / "ring.gml", columns={"p_fail": "outage"}, terminals=terminals)

    instance = read("Zürich,AT&T Genève,2")
    assert [link[:3] for link in instance.links] == [
        ("0", "1", TINY),
        ("0", "1", 0.5),
        ("1", "2", Fraction(1, 3)),
        ("2", "2", 0.25),
        ("2", "3", 0.125),
    ]
    assert (instance.nodes, instance.terminals) == (("0", "1", "2", "3", "4"), ("0", "3", "2"))
    assert instance.positions == {"0": (8.5, 47.4)}  # not mixed with the drawing's coordinates
    with pytest.raises(krelnet.InputError, match="'None' is the label of 2 nodes; use an id: 1, 2"):
        read("None")
    with pytest.raises(krelnet.InputError, match=r"there are outage, id.*--columns p_fail=NAME"):
        krelnet.read(samples / "ring.gml")


def test_graphml_with_defaults_and_mixed_directions(samples):
    instance = krelnet.read(samples / "ring.graphml")
    tenth = Fraction(1, 10)
    assert instance.links == (Link("a", "b", TINY), Link("a", "b", tenth), Link("b", "c", tenth, True))
    assert (instance.labels, instance.node_p_fail) == ({"a": "Zürich & Co"}, {"b": Fraction(1, 500)})


def test_json_keeps_parallel_edges_and_every_digit(samples):
    instance = krelnet.read(samples / "ring.json")
    assert instance.links == (
        Link("0", "1", TINY),
        Link("1", "0", Fraction(1, 2)),
        Link("1", "2", Fraction(1, 4)),
    )
    assert (instance.labels, instance.positions) == ({"0": "Zürich", "1": "Genève"}, {"0": (8.5, 47.4)})


def test_json_nodes_that_were_tuples_or_have_no_id(read):
    grid = nx.grid_2d_graph(2, 2)
    assert read(WRITERS["json"](grid), p_fail=0.5) == krelnet.Instance.from_networkx(grid, p_fail=0.5)
    d3 = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}'
    assert read(d3, p_fail=0.5, terminals="b").terminals == ("1",)


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_what_networkx_writes(read, form, kind):
    graph = kind(nx.empty_graph(12))
    for i in range(40):
        graph.add_edge(i * i % 11, i % 7, risk=(i + 1) / 64)
    graph.nodes[3]["risk"] = 0.25
    instance = read(WRITERS[form](graph), columns={"p_fail": "risk", "node_p_fail": "risk"})
    assert instance.links == krelnet.Instance.from_networkx(graph, p_fail="risk").links
    assert (len(instance.nodes), instance.node_p_fail) == (12, {"3": 0.25})
    unnamed = read(WRITERS[form](graph), columns={"p_fail": "risk"})
    assert not unnamed.node_p_fail
    assert "node_p_fail=risk" in " ".join(unnamed.notes)


@pytest.mark.parametrize("form", WRITERS)
def test_two_way_folds_each_opposite_pair_once(read, refusal, form):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([(0, 1, 0.5), (0, 1, 0.25), (1, 0, 0.25), (1, 2, 0.125)], "p_fail")
    assert "--two-way" in read(WRITERS[form](graph)).notes[0]
    folded = read(WRITERS[form](graph), two_way=True)
    assert [link[:4] for link in folded.links] == [
        ("0", "1", 0.5, False),
        ("0", "1", 0.25, False),
        ("1", "2", 0.125, False),
    ]
    graph.add_edge(2, 1, p_fail=0.75)
    assert "probabilities 0.125 and 0.75" in refusal(WRITERS[form](graph), two_way=True)


def test_a_name_that_is_one_nodes_id_and_anothers_label_gets_a_note(read):
    instance = read(WRITERS["gml"](nx.path_graph([1, 2, 3])), p_fail=0.5, terminals="1,3")
    assert instance.terminals == ("1", "2")
    assert instance.notes == ("terminal '1' is taken as an id, though it is also the label of node 0",)


def test_yed_groups_labels_and_geometry(read):
    instance = read(
        '<graphml xmlns:y="y"><graph><node id="g"><graph><node id="a"><data key="d"><y:ShapeNode>'
        '<y:Geometry x="1" y="2"/><y:NodeLabel>Depot<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>'
        '</graph></node><node id="b"/><edge source="a" target="b"/></graph></graphml>',
        p_fail=0.5,
    )
    assert (instance.nodes, instance.labels, instance.positions) == (
        ("a", "b"),
        {"a": "Depot"},
        {"a": (1, -2)},
    )


def test_gml_drawing_coordinates(read):
    assert read("graph [ node [ id a graphics [ x 1.0 y -2 ] ] ]").positions == {"a": (1, -2)}


def test_a_declared_xml_encoding(read):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph><node id="Łódź"/></graph></graphml>'
    assert read(text.encode("iso-8859-2")).nodes == ("Łódź",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3: link 1 ends at node '2'"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: node '1' is listed twice"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 ] ]", "line 3: this edge has no target"),
        ("graph [\nnode [ id 1\nnode [ id 2 ] ] ]", "line 3: this node is out of place"),
        ("graph [ ]\nedge [ source 1 target 2 ]", "line 2: this edge is out of place"),
        ("graph [\nnode [ id 1 ]\n", "line 2: a [ is never closed"),
        ("graph [ ] graph [ ]", "2 lists"),
        ('<!DOCTYPE g [\n<!ENTITY a "aa">]><graphml>&a;</graphml>', "line 2: the XML entity 'a' is never"),
        ('<!DOCTYPE g [<!ENTITY a SYSTEM "other.txt">]><graphml>&a;</graphml>', "is never expanded"),
        ("<graphml><graph>\n<node id='a'/>", "line 2: the XML is malformed or cut short"),
        ("<graphml><graph>\n<edge source='a'/>", "line 2: this <edge> has no target"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "<hyperedge> is no link"),
        ("<graphml><graph/><graph/></graphml>", "second <graph>"),
        ("<?xml version='1.0'?><svg/>", "<svg>, not <graphml>"),
        ('{"nodes": [],\n"links": [', "line 2: the JSON is malformed"),
        ('{"nodes": [], "adjacency": []}', "not node-link data"),
        ('{"nodes": [], "links": [], "links": []}', "the key 'links' twice"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "node '1' is listed twice"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1}]}', 'edge 1 has no "target"'),
    ],
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text, p_fail=0.5)
