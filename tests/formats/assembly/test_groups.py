"""Shared-risk groups in every kind of file."""

import json
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

import krelnet
from krelnet import Group, Instance

LINKS = "p g\ne a b 0.5\na b c 0.5\ne a c 0.5\n"
GROUPS = (Group("duct 7", "0.001", [1, 3]), Group("yard", Fraction(1, 220), [3], ["b"], repair_time=20))
GROUP_TABLE = "Group,p_fail,Failure rate (1/yr),MTTR (h)\nduct 7,0.001,,\nyard,,2,20\n"


def test_the_g_line(read):
    text = 'p g\ng "duct 7" 0.999 3 1 # early\n' + LINKS + "g yard 219/220 3 v b\nc @group-repair yard 20\n"
    assert read(text).groups == read(text, p_fail=0.25).groups == GROUPS


def test_groups_follow_links_that_are_folded(read):
    instance = read("p g\na a b 0.5\na b a 0.5\ne b c 0.5\ng x 0.5 2\ng y 0.5 3\n", two_way=True)
    assert [group.links for group in instance.groups] == [(1,), (2,)]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("g x 0.9 4", "line 5: group 'x' has link 4, but the links are numbered 1 to 3"),
        ("g x 0.9 0", "line 5: group 'x' has link 0"),
        ("g x 0.9 v z", "line 5: group 'x' has the node 'z'"),
        ("g x 0.9 a", "line 5: group 'x' has the member 'a'; write 'g NAME UP LINK... [v NODE...]'"),
        ("g x 0.9", "line 5: group 'x' is empty"),
        ("g x", "line 5: the group has no probability"),
        ("g x 2 3", "line 5: probability of working 2 is outside"),
        ("g x 0.9 1\ng x 0.9 2", "line 6: group 'x' is on line 5 already"),
    ],
)
def test_faults_of_the_g_line(refusal, lines, cause):
    assert f"net, {cause}" in refusal(LINKS + lines + "\n")


@pytest.mark.parametrize("both", ["duct 7;yard", '"yard, duct 7"', "duct 7|yard", "\"['yard', 'duct 7']\""])
def test_a_column_of_groups(read, saved, both):
    links = f"from,to,p_fail,groups,status\nz,a,0.5,yard,0\na,b,0.5,duct 7,1\nb,c,0.5,,1\na,c,0.5,{both},1\n"
    tables = {
        "group_table": saved(GROUP_TABLE, "g.csv"),
        "node_table": saved("node,groups\nb,yard\n", "n.csv"),
    }
    assert read(links, **tables).groups == GROUPS


@pytest.mark.parametrize("form", ["gml", "json"])
def test_an_attribute_that_is_a_list(read, saved, form):
    graph = nx.Graph([(0, 1, {"srlg": ["duct 7"]}), (0, 2), (1, 2, {"srlg": ["duct 7", "yard"]})])
    text = (
        "\n".join(nx.generate_gml(graph))
        if form == "gml"
        else json.dumps(nx.node_link_data(graph, edges="edges"))
    )
    instance = read(text, p_fail=0.5, group_table=saved(GROUP_TABLE, "g.csv"))
    assert [group.links for group in instance.groups] == [(1, 3), (3,)]
    assert "'srlg' is not read" in read(text, p_fail=0.5).notes[0]


def test_a_table_of_groups_may_list_the_members(read, saved):
    table = "name,p_fail,repair_time,links,nodes\nduct 7,0.001,,{0}1;{0}3,\nyard,1/220,20,{0}3,b\n"
    assert read(LINKS, group_table=saved(table.format(""), "g.csv")).groups == GROUPS
    named = "name,from,to,p_fail\nL1,a,b,0.5\nL2,b,c,0.5\nL3,a,c,0.5\n"
    assert read(named, group_table=saved(table.format("L"), "g.csv")).groups == GROUPS


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (None, "net, line 3: group 'x' has no probability; give it a row in --group-table"),
        ("group,p_fail\nxx,0.5\n", "net, line 3: group 'x' has no probability; did you mean 'xx'"),
        ("group,p_fail\nx,\n", "g.csv, line 2: group 'x' has no probability"),
        ("group,failure rate\nx,1\n", "g.csv, line 2: group 'x' has a failure rate but no repair time"),
        ("group,probability\nx,0.5\n", "--columns group_p_fail=probability or"),
        ("group,p_fail\nx,0.5\ny,0.5\n", "g.csv, line 3: group 'y' is empty"),
        ("group,p_fail\nx,0.5\nx,0.5\n", "g.csv, line 3: group 'x' is listed twice"),
        ("group,p_fail,links\nx,0.5,3\n", "g.csv, line 2: group 'x' has the link '3', which names none"),
        ("group,p_fail,nodes\nx,0.5,z\n", "g.csv, line 2: group 'x' has the node 'z'"),
    ],
)
def test_faults_of_tables(read, refusal, saved, table, cause):
    links = "from,to,p_fail,groups\na,b,0.5,\nb,c,0.5,x\n"
    assert cause in refusal(links, group_table=table and saved(table, "g.csv"))
    assert read(links, columns={"groups": "none"}).groups == ()


def test_a_table_is_never_written_without_its_groups(cli, saved, tmp_path):
    file, out = saved(LINKS + "g x 0.9 1 v c\n"), tmp_path / "links.csv"
    groups, nodes = tmp_path / "g.csv", tmp_path / "n.csv"
    assert "--group-output" in cli("convert", file, "-o", out).err
    assert "--node-output" in cli("convert", file, "-o", out, "--group-output", groups).err
    assert not out.exists()
    assert cli("convert", file, "-o", out, "--group-output", groups, "--node-output", nodes).status == 0
    assert krelnet.read(out, group_table=groups, node_table=nodes) == krelnet.read(file)


STORED = Instance(
    [("a", "New Town", Fraction(1, 220), False, "L1"), ("a", "c", 0.25, True), ("c", "New Town", "1e-18")],
    terminals=["New Town"],
    sources=["a"],
    node_p_fail={"c": 0.01},
    groups=[Group("duct 7", "0.001", [1, 3]), Group("yard; east", "1/3", [3], ["c"], repair_time=72)],
    repair_times=[20, None, "10/3"],
    node_repair_times={"c": 1.5},
    demands={"New Town": 12.5},
    demand_unit="MW",
    customers={"New Town": 1200, "c": 3},
)


@pytest.mark.parametrize("suffix", ["txt", "graphml", "json", "csv", "tsv"])
def test_stored_networks_with_groups_and_outage_data_open_whole(suffix):
    folder = Path(__file__).parents[2] / "stored"
    kinds = ("node", "group") if suffix.endswith("sv") else ()
    tables = {f"{kind}_table": folder / f"outages-{kind}s.{suffix}" for kind in kinds}
    instance = krelnet.read(folder / f"outages.{suffix}", **tables)
    assert (instance, instance.notes) == (STORED, ())


def test_a_column_of_groups_that_names_none(read):
    assert read("from,to,p_fail,groups\na,b,0.5,-\nb,c,0.5,None\n").groups == ()
    assert read("from,to,groups\na,b,0.5\n", columns={"p_fail": "groups"}).groups == ()


def test_members_are_never_passed_over(read, refusal, saved):
    network = "name,from,to,p_fail,SRLG ID\nL1,a,b,0.5,duct\nL2,b,c,0.5,\n"
    table = "group,p_fail,{}\nduct,0.25,L2\n"
    assert read(network, group_table=saved(table.format("Member links"), "g.csv")).groups[0].links == (1, 2)
    assert "could list links or nodes" in refusal(
        network, group_table=saved(table.format("members"), "g.csv")
    )
    graph = {
        "graph": {"groups": [{"name": "duct", "p_fail": 0.25, "nodes": ["a"]}]},
        "nodes": [{"id": "a"}, {"id": "b"}],
        "edges": [{"source": "a", "target": "b", "groups": ["duct"]}],
    }
    assert 'list their "nodes"' in refusal(json.dumps(graph), p_fail=0.5)
