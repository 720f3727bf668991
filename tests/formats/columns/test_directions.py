"""Two-way streets that are stored as two arcs, and one-way streets in undirected graphs."""

import json
from fractions import Fraction

import networkx as nx
import pytest

import krelnet

WRITERS = {
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
    "edges": lambda graph: "\n".join(nx.generate_edgelist(graph)),
    "csv": lambda graph: (
        "u,v,osmid,oneway,length\n"
        + "".join(f"{u},{v},{d['osmid']},{d['oneway']},{d['length']}\n" for u, v, d in graph.edges(data=True))
    ),
}


def streets():
    """As OSMnx stores them: two streets side by side from 0 to 1, and a one-way street on to 2."""
    graph = nx.MultiDiGraph()
    for tail, head, osmid, length in [(0, 1, 7, 100), (0, 1, 8, 300), (1, 0, 8, 300), (1, 0, 7, 100)]:
        graph.add_edge(tail, head, osmid=osmid, oneway=False, length=length)
    graph.add_edge(1, 2, osmid=9, oneway=True, length=500)
    return graph


@pytest.mark.parametrize("form", WRITERS)
def test_a_two_way_street_is_one_link_and_its_length_is_in_metres(read, form):
    instance = read(WRITERS[form](streets()), failure_rate="10/km", repair_time=8760)
    assert [link[:4] for link in instance.links] == [
        ("0", "1", Fraction(1, 2), False),
        ("0", "1", Fraction(3, 4), False),
        ("1", "2", Fraction(5, 6), True),
    ]
    assert any("read as one link: 2 pairs" in note for note in instance.notes)


def test_the_two_directions_must_agree(refusal):
    graph = nx.DiGraph([(0, 1, {"oneway": False, "p_fail": 0.5}), (1, 0, {"oneway": False, "p_fail": 0.25})])
    assert "outage data or states differ" in refusal(WRITERS["json"](graph))


def test_an_undirected_street_graph_needs_from_and_to(read, refusal):
    graph = nx.MultiGraph([(0, 1, {"osmid": 1, "oneway": True})])
    assert "no longer says which way" in refusal(WRITERS["graphml"](graph), p_fail=0.5)
    graph.edges[0, 1, 0].update({"from": 1, "to": 0})
    assert read(WRITERS["graphml"](graph), p_fail=0.5).links[0][:4] == ("1", "0", 0.5, True)


@pytest.mark.parametrize("suffix", ["txt", "csv", "graphml", "json"])
def test_parallel_links_that_we_wrote_in_opposite_orders_stay_two(tmp_path, suffix):
    instance = krelnet.Instance([("a", "b", 0.5), ("b", "a", 0.5), ("b", "c", 0.5, True)])
    krelnet.write(instance, tmp_path / f"net.{suffix}")
    assert krelnet.read(tmp_path / f"net.{suffix}") == instance


def test_rows_that_mostly_come_in_opposite_pairs(read):
    rows = [f"{i},{i + 1}\n{i + 1},{i}\n" for i in range(3000)]
    instance = read("from,to\n" + "".join(rows) + "0,7\n", p_fail=0.5)
    assert len(instance.links) == 6001
    assert instance.notes[0].startswith("6,000 of 6,001 links are listed in both directions")
    assert read("from,to\na,b\nb,a\nb,c\nc,d\nd,a\n", p_fail=0.5).notes == ()
    assert len(read("from,to,oneway\na,b,no\nb,a,no\nb,c,yes\n", p_fail=0.5).links) == 2


def test_rows_marked_undirected_are_each_a_link(read):
    for header, value in [("directed", "false"), ("Type", "Undirected"), ("is_directed", "0")]:
        assert len(read(f"from,to,{header}\na,b,{value}\nb,a,{value}\n", p_fail=0.5).links) == 2
    assert read("from,to,is_oneway\na,b,1\n", p_fail=0.5).links[0].one_way


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Direction", "both forward backward", "a -- b, b -> c, d -> c"),
        ("is_bidirectional", "1 0 1", "a -- b, b -> c, c -- d"),
        ("graphtype", "directed directed directed", "a -> b, b -> c, c -> d"),
        ("graphtype", "multidirected _ _", "a -> b, b -> c, c -> d"),
        ("graphtype", "simple simple simple", "a -- b, b -- c, c -- d"),
        ("Link type", "two-way one-way _", "a -- b, b -> c, c -- d"),
        ("oneway", "B F T", "a -- b, b -> c, d -> c"),
        ("DIR_TRAVEL", "B F T", "a -- b, b -> c, d -> c"),
        ("direction", "<-> -> <-", "a -- b, b -> c, d -> c"),
        ("oneway", "no yes -1", "a -- b, b -> c, d -> c"),
        ("ONEWAY", "_ FT TF", "a -- b, b -> c, d -> c"),
        ("Dir", "0 1 -1", "a -- b, b -> c, d -> c"),
        ("one_way", "F T F", "a -- b, b -> c, c -- d"),
    ],
)
@pytest.mark.parametrize("form", ["csv", "json"])
def test_directions_in_other_words(read, header, cells, expected, form):
    rows = list(zip("abc", "bcd", [cell.strip("_") for cell in cells.split()], strict=True))
    graph = {
        "nodes": [{"id": node} for node in "abcd"],
        "edges": [dict(zip(("source", "target", header), row, strict=True)) for row in rows],
    }
    text = "\n".join(map(",".join, [("from", "to", header), *rows])) if form == "csv" else json.dumps(graph)
    assert ", ".join(map(str, read(text, p_fail=0.5).links)) == expected


def test_directions_that_are_unclear(read, refusal):
    assert "along and against" in refusal("from,to,oneway,osm_id\na,b,F,1\nb,c,T,2\n", p_fail=0.5)
    graph = {"graph": {"graphtype": "directed"}, "nodes": [{}, {}], "edges": [{"source": 0, "target": 1}]}
    assert "graphtype says directed" in refusal(json.dumps(graph), p_fail=0.5)
    assert str(read("from,to,oneway,fclass\na,b,T,ramp\n", p_fail=0.5).links[0]) == "b -> a"
    assert "means closed" in refusal("from,to,oneway\na,b,FT\nb,c,N\n", p_fail=0.5)
    assert "no known directions" in read("from,to,direction\na,b,north\n", p_fail=0.5).notes[0]


def test_f_and_t_are_false_and_true_except_on_a_map(read, refusal):
    instance = read("from,to,oneway\na,b,F\nb,c,T\n", p_fail=0.5)
    assert list(map(str, instance.links)) == ["a -- b", "b -> c"]
    assert "read as false and true" in instance.notes[0]
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    text = json.dumps({"features": [{"type": "Feature", "properties": {"oneway": "F"}, "geometry": line}]})
    assert "--columns one_way=oneway" in refusal(text, p_fail=0.5)
    assert not read(text, p_fail=0.5, columns={"one_way": "oneway"}).links[0].one_way


@pytest.mark.parametrize("rows", ["node,,,directed edge,a,b, edge,b,c,", "edge,a,b,directed edge,b,c,NA"])
def test_one_row_gives_the_type_of_the_whole_graph(read, rows):
    instance = read("type,start_node,end_node,graphtype\n" + rows.replace(" ", "\n"), p_fail=0.5)
    assert list(map(str, instance.links)) == ["a -> b", "b -> c"]
