import io
import zipfile
from fractions import Fraction

import networkx as nx
import openpyxl
import pytest

from krelnet import Link

LINKS = (Link("a", "b", Fraction(1, 100)), Link("b", "c", Fraction(1, 8)))


def table(header, first="0.01", second="0.125", mark=","):
    return "\n".join(mark.join(row) for row in [header.split(","), ["a", "b", first], ["b", "c", second]])


@pytest.mark.parametrize(
    "text",
    [
        *(table("from,to,p_fail", mark=mark) for mark in [",", ";", "\t", "|", "  ", " , "]),
        *(table(f"{ends},p_fail") for ends in ["SOURCE,Target", "From Bus,To Bus", "node1,node2", "u,v"]),
        *(
            table(f"from,to,{name}")
            for name in ["P(fail)", "PFAIL", "Failure probability", "probOfFailure", "Link unavailability"]
        ),
        *(
            table(f"from,to,{name}", "0.99", "7/8")
            for name in ["Availability", "p_work", "pUp", "reliability"]
        ),
        table("from,to,p_fail", "0,01", "1,25E-1", ";"),
        table("from,to,p_fail", '"0,01"', '"0,125" '),
        table("from,to,p_fail", "0,01", "0,125", " "),
        table("from,to,p_fail", "1%", "12,5\N{NO-BREAK SPACE}%", ";"),
        table("from,to,Availability (%)", "99", "87.5%"),
        table("from,to,unavailability in percent", "1", "12.5"),
        "Network; north, 2024\n,,\n\n" + table("from,to,p_fail") + "\n,,\n",
        "Lines from A to B\n" + table("from,to,p_fail", mark=" "),
        "sep=;\n" + table("from,to,p_fail", mark=";"),
        "# from to p_fail\na b 0.01 # old\n# c d 0.5\nb c 0.125\n",
        ",to,p_fail,from,\n0,b,0.01,a,\n,to,p_fail,from,\n# checked\n1,c,0.125,b,\n",
    ],
)
def test_ways_of_writing_one_table(read, text):
    instance = read(text)
    assert instance.links == LINKS
    assert instance.notes == ()


def test_a_probability_of_working_keeps_a_tiny_complement(read):
    assert read(table("from,to,availability", "0.999999999999999999")).links[0].p_fail == Fraction(1, 10**18)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (table("from,to,p"), "p"),
        (table("from,to,Probability"), "Probability"),
        ("a b 0.01\nb c 0.125\n", "3"),
        ("a b 0,01\nb c 0,125\n", "3"),
        ("a,b,0.01,\nb,c,0.125,\n", "3"),
    ],
)
def test_a_bare_number_is_never_guessed(read, refusal, text, column):
    for options in ({}, {"default_p_fail": 0.5}):
        assert f"--columns p_fail={column} or --columns p_work={column}" in refusal(text, **options)
    assert read(text, columns={"p_fail": column}).links == LINKS
    assert read(text, columns={"p_work": column}).links[0].p_fail == Fraction(99, 100)
    assert [link[:3] for link in read(text, p_fail=0.5).links] == [("a", "b", 0.5), ("b", "c", 0.5)]


@pytest.mark.parametrize("name", ["failure rate", "weight", "node p_fail", "failure probability (‰)", "up"])
def test_other_quantities_are_not_taken_for_the_probability(refusal, name):
    assert "--columns" in refusal(table(f"from,to,{name}"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("from,to,p_fail", second=""), "line 3: link 2 (b to c) has no probability"),
        (table("from,to,p_fail", second="n/a"), "line 3: failure probability 'n/a' is not a number"),
        (table("from,to,availability", "99.9"), "line 2: probability of working 99.9 is outside [0, 1]"),
        (table("from,to,availability %", "0.99", "0.9"), "says percent, yet no value is above 1"),
        (table("from,to,p_fail", "0,01"), "line 2: the row has 4 cells"),
        ("from,to,p_fail,note\na,b,0,01,\n", "line 2: the row has 5 cells"),
        ("from to p_fail\nNew Town b 0.5\n", "line 2: the row has 4 cells"),
        ('from,to,p_fail\n"a,b,0.5\nb,c,0.5\n', "line 2: cannot split the row"),
        ('from,to,p_fail\n"a\na",b,0.5\nb\n', "line 4: the row has no node in column 'to'"),
        ("from,to,p_fail\n#a,b,0.5\n", "line 2: '#a' could start a comment or name a node"),
        ("from,to,p_fail,availability\na,b,0.1,0.8\n", "2 columns hold probabilities"),
        ("from id,from name,to,p_fail\n1,a,b,0.5\n", "several columns could be the links' ends"),
        ("from,to,p_fail\n", "found no links"),
    ],
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        "Von,Nach\na,b\nb,c\n",
        "1,5,6\n2,6,7\n3,7,5\n",
        "L1,a,b,0.5\n",
        "3 2\n1 2 0.5\n2 3 0.5\n",
        "u v\nv w\n",
    ],
)
def test_unclear_ends_are_asked_for(refusal, text):
    assert "--columns from=1,to=2" in refusal(text, p_fail=0.5)


def test_nodes_that_are_named_like_a_header_or_like_instance_lines(read):
    assert len(read("e c 0.5\nc a 0.5\nu v 0.5\na u 0.5\n", p_fail=0.5).links) == 4
    assert read("source,target,p_fail\nsource,target,0.5\n").nodes == ("source", "target")
    assert read("from,to,p_fail\n#1,#2,0.5\n").nodes == ("#1", "#2")


def test_a_header_may_hold_a_year(read):
    assert read(table("From,To,2024"), columns={"p_fail": "2024"}).links == LINKS


def test_options_name_the_columns(cli, saved, refusal):
    text = "Netz Nord\nNr;Von;Nach;Ausfall, geschätzt\n7;a;b;0,01\n"
    words = ["--columns", "from=von,to=NACH,name=1", "--columns", "p_fail=Ausfall, geschätzt"]
    assert cli("convert", saved(text), *words).out == "p g\nc @name 7\ne a b 0.99\n"
    assert "did you mean 'p_fail'" in refusal(table("from,to,p_fail"), columns={"p_fail": "p_fial"})
    assert "no role 'weight'" in refusal(text, columns={"weight": "x"})


def test_p_fail_overrides_and_a_default_only_fills(read, refusal):
    text = table("from,to,p_fail", second="")
    assert [link.p_fail for link in read(text, p_fail="25%").links] == [0.25, 0.25]
    assert [link.p_fail for link in read(text, default_p_fail=0).links] == [Fraction(1, 100), 0]
    assert "give one of them" in refusal(text, p_fail=0.5, default_p_fail=0.5)
    assert "give one of them" in refusal(text, p_fail=0.5, columns={"p_work": "p_fail"})


def test_directions(read):
    both_ways = "from,to,p_fail\na,b,0.01\nb,a,0.01\nb,c,0.125\nc,b,0.125\n"
    assert "--two-way" in read(both_ways).notes[0]
    assert read(both_ways, two_way=True).links == LINKS
    for column in ("one way\na,b,yes\nb,c,\n", "Type\na,b,Directed\nb,c,Undirected\n"):
        assert [link.one_way for link in read("from,to," + column, p_fail=0).links] == [True, False]


def test_names_that_look_alike(read):
    assert len(read("from,to\n\N{LATIN SMALL LETTER E WITH ACUTE},b\ne\u0301\u200b,c\n", p_fail=0).nodes) == 3
    assert "'Bern' and 'bern' are read as two" in read("from,to\na,Bern\nbern,c\n", p_fail=0).notes[0]
    assert "'2' and '2.0' are read as two" in read("from,to\n1,2\n2.0,3\n", p_fail=0).notes[0]


def test_a_networkx_edge_list(read):
    graph = nx.Graph([("a", "b", {"p_fail": 0.01, "kind": "old fibre"}), ("b", "c", {"p_fail": 0.125})])
    assert read("\n".join(nx.generate_edgelist(graph))).links == LINKS


def test_a_table_of_nodes(read, refusal, saved):
    links = table("from,to,p_fail")
    nodes = saved("Sites\nSite;Availability %;lon;lat;Terminal\nc;99,9;1,5;2;x\nb;100;;;\n", "nodes.csv")
    instance = read(links, node_table=nodes)
    assert instance.node_p_fail == {"c": Fraction(1, 1000)}
    assert (instance.positions, instance.terminals) == ({"c": (1.5, 2)}, ("c",))
    bare = saved("a 0.25\n", "bare")
    assert read(links, node_table=bare, columns={"node": 1, "node_p_work": 2}).node_p_fail == {"a": 0.75}
    for text, cause in [
        ("node,p_fail\nbb,0.5\n", "nodes.csv, line 2: 'bb' is not a node of the network; did you mean 'b'?"),
        ("node,p_fail\na,0.5\na,0.1\n", "nodes.csv, line 3: node 'a' is listed twice"),
        ("node,p_fail\na,\n", "nodes.csv, line 2: node 'a' has no probability"),
        ("node,p\na,0.5\n", "--columns node_p_fail=p or --columns node_p_work=p"),
        ("node,p_fail\n", "lists no node"),
    ]:
        assert cause in refusal(links, node_table=saved(text, "nodes.csv"))


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, code in (formats or {}).items():
            sheet[cell].number_format = code
    book.save(data := io.BytesIO())
    return data.getvalue()


def with_sheet_changed(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as changed:
        for name in source.namelist():
            changed.writestr(
                name, source.read(name).replace(old, new) if "sheet2" in name else source.read(name)
            )
    assert new in out.getvalue()
    return out.getvalue()


ROWS = [["From", "To", "p_fail"], ["a", "b", 0.01], [], ["b", "c", "12,5 %"]]


def test_a_workbook_and_its_sheets(read, refusal, saved):
    data = workbook(About=[["North"]], Links=ROWS, Nodes=[["node", "p_fail"], ["b", 0.5]])
    instance = read(data, node_table=saved(data, "same.xlsx"))
    assert (instance.links, instance.node_p_fail) == (LINKS, {"b": 0.5})
    two = workbook(Old=ROWS[:2], New=ROWS)
    assert "sheets Old, New; choose one with --sheet" in refusal(two)
    assert read(two, sheet="New").links == LINKS
    assert "did you mean 'New'" in refusal(two, sheet="Neww")


def test_a_percent_cell_is_scaled_once(read):
    rows = [["from", "to", "availability (%)"], [1, 2.0, 0.999], [2, 3, 99.9], [3, 4, 99.9]]
    instance = read(workbook({"C2": "0.0%", "C4": '0.0"%"'}, Links=rows))
    assert [link.p_fail for link in instance.links] == [Fraction(1, 1000)] * 3
    assert instance.nodes == ("1", "2", "3", "4")


def test_odd_and_damaged_workbooks(read, refusal):
    data = workbook(Links=ROWS)
    assert read(with_sheet_changed(data, b'ref="A1:C4"', b'ref="A1:C2"')).links == LINKS
    entity = b'<!DOCTYPE worksheet [<!ENTITY e "a">]><worksheet'
    assert "never expanded" in refusal(with_sheet_changed(data, b"<worksheet", entity))
    assert "cannot read the workbook" in refusal(data[:-200])
    assert "line 2: link 1 (a to b) has no probability" in refusal(workbook(L=[ROWS[0], ["a", "b", "=1/8"]]))


def test_an_adjacency_matrix_is_not_taken_for_links(read, refusal):
    matrix = "0,1,1\n1,0,1\n1,1,0\n"
    assert "adjacency matrix" in refusal(matrix, p_fail=0.1)
    assert len(read(matrix, p_fail=0.1, columns={"from": 1, "to": 2}).links) == 3
