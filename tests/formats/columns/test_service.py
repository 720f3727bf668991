"""Rows that are out of service, and rows that stand for several circuits."""

import json

import pytest


def ends(instance):
    return ["".join(link[:2]) for link in instance.links]


def table(header, first, second, third=None):
    third = first if third is None else third
    return f"from,to,p_fail,{header}\na,b,0.5,{first}\na,c,,{second}\nb,c,0.5,{third}\n"


@pytest.mark.parametrize(
    ("header", "is_in", "is_out"),
    [
        ("in_service", "True", "False"),
        ("In Service", "yes", "no"),
        ("BR_STATUS", "1", "0"),
        ("Line status", "In service", "Planned"),
        ("Status", "existing", "Under Construction"),
        ("Asset state", "operational", "Decommissioned"),
        ("under_construction", "f", "t"),
        ("Out of service", "", "x"),
        ("is_active", "1.0", "0.0"),
        ("active,planned", "1,0", "1,1"),
    ],
)
def test_a_row_out_of_service_is_left_out_and_needs_no_data(read, header, is_in, is_out):
    instance = read(table(header, is_in, is_out))
    assert (ends(instance), instance.notes) == (["ab", "bc"], ("left out 1 link not in service: a to c",))
    assert len(read(table(header, is_in, is_out), p_fail=0.5, columns={"in_service": "none"}).links) == 3


def test_states_that_are_unclear(read, refusal):
    assert "line 2: cannot tell whether 'Open'" in refusal(table("status", "Open", "Closed"))
    assert "line 3: cannot tell whether '2'" in refusal(table("status", "1", "2"))
    assert "no link is in service" in refusal(table("status", "0", "0"))
    for header, first, second in [
        ("status", "Open", "Open"),
        ("State", "IN", "OH"),
        ("built", "1990", "2001"),
    ]:
        assert read(table(header, first, second), p_fail=0.5).notes == (
            f"not used: columns 'p_fail', '{header}'",
        )
    assert "all kept" in read(table("normally_open", "no", "yes"), p_fail=0.5).notes[0]
    assert "empty for 1 row" in read(table("in_service", "yes", "no", "")).notes[0]
    assert ends(read(table("Betrieb", "1", "0"), columns={"in_service": "Betrieb"})) == ["ab", "bc"]


def test_a_node_whose_links_are_all_left_out(read, refusal, saved):
    text = "from,to,p_fail,status\na,b,0.5,1\nb,c,0.5,0\n"
    assert read(text, terminals="all").terminals == ("a", "b")
    assert "left out 1 node with no other link: c" in read(text).notes
    assert "was left out" in refusal(text, terminals="a,c")
    assert "c" in read(text, node_table=saved("node,customers\nc,5\n", "nodes.csv")).nodes


def test_nodes_out_of_service_take_their_links_along(read):
    nodes = [{"id": "a"}, {"id": "b", "in_service": True}, {"id": "c", "in_service": False}]
    edges = [{"source": "a", "target": end} for end in "bc"]
    instance = read(json.dumps({"nodes": nodes, "edges": edges}), p_fail=0.5)
    assert (instance.nodes, ends(instance)) == (("a", "b"), ["ab"])


def test_circuits_count_only_when_named(read, refusal):
    text = "from,to,p_fail,No. of circuits\na,b,0.5,2\nb,c,0.25,0\na,c,0.125,1\n"
    assert ends(read(text)) == ["ab", "bc", "ac"]
    assert '--columns "circuits=No. of circuits"' in read(text).notes[0]
    named = {"columns": {"circuits": 4}}
    assert [link.p_fail for link in read(text, **named).links] == [0.5, 0.5, 0.125]
    assert "line 2: the number of circuits 5/2 is not a whole" in refusal(text.replace(",2", ",2.5"), **named)
    assert "over 10,000,000 links" in refusal(text.replace(",2", ",1e12"), **named)


@pytest.mark.parametrize(
    ("header", "is_in", "is_out"),
    [
        ("In Betrieb", "ja", "nein"),
        ("inservice_flag", "1.00", "0.00"),
        ("Status", "OK", "planned (2030)"),
        ("link_state", "up", "down"),
        ("switched_off", "0", "1"),
    ],
)
def test_more_ways_to_say_out_of_service(read, header, is_in, is_out):
    assert ends(read(table(header, is_in, is_out))) == ["ab", "bc"]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Inspection status", "done", "planned"),
        ("status_2024", "in service", "planned"),
        ("Type", "existing", "proposed"),
        ("highway", "primary", "construction"),
        ("connected", "1", "0"),
        ("Active?", "x", ""),
        ("Exclude", "", "x"),
        ("Status", "A", "B"),
    ],
)
def test_a_column_that_may_give_states_is_noted(read, header, first, second):
    instance = read(table(header, first, second), p_fail=0.5)
    assert len(instance.links) == 3
    assert f"{header!r} is not read, so every row is kept" in instance.notes[0]


def test_a_column_of_numbers_gives_no_states(read):
    assert len(read(table("operating", "110", "0"), p_fail=0.5).links) == 3
    instance = read("from,to,operational\na,b,1\nb,c,0\n", columns={"p_work": "operational"})
    assert [link.p_fail for link in instance.links] == [0, 1]


@pytest.mark.parametrize(
    "header", ["circuit_count", "NUMCKTS", "Circuits (no.)", "numparallel", "Parallel lines"]
)
def test_likely_columns_of_circuits(read, header):
    assert "each row is one link" in read(table(header, "1", "2"), p_fail=0.5).notes[0]
    assert read(table("Circuit no", "1", "2"), p_fail=0.5).notes == (
        "not used: columns 'p_fail', 'Circuit no'",
    )
