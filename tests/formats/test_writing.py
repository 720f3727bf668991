import csv
import json
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import krelnet
from krelnet import Group, Instance
from krelnet.model.cells import from_cell, to_cell

AWKWARD = [
    "New Town",
    "é",
    '"q"',
    "a\nb",
    "a\r\nb",
    "=1+1",
    "'=1",
    "-5",
    "#1",
    "# 2",
    "all",
    "c",
    "from",
    "to",
]
AWKWARD += [
    "a,b;c\td|e",
    "<&>",
    "\\",
    "1/2",
    "0",
    "01",
    "null",
    "'s",
    "{}",
    "p g",
    "v",
    "[1]",
    "#N/A",
    "none",
]
PROBABILITIES = st.one_of(
    st.sampled_from([0, 1, "1e-18", "1/3", "2^-900", 1 - Fraction(1, 10**30)]),
    st.fractions(0, 1, max_denominator=10**20),
    st.floats(1e-250, 1),
)
AMOUNTS = st.sampled_from([8, "1.234", 1200, "10/3", 1e-20, 1e25, "0.5"])
ANY_TEXT = st.one_of(st.sampled_from([*AWKWARD, "", " a", "\ud800", "e\u0301"]), st.text(max_size=4))
TEXTS = {
    ".txt": ANY_TEXT,
    ".json.gz": ANY_TEXT,
    ".graphml": st.sampled_from([*AWKWARD, "", " a ", "e\u0301"]),
    ".csv": st.sampled_from(AWKWARD),
    ".tsv": st.sampled_from(AWKWARD),
}


@st.composite
def instances(draw, texts):
    nodes = draw(st.lists(texts, min_size=1, max_size=6, unique=True))
    node = st.sampled_from(nodes)
    number = st.floats(allow_nan=False, allow_infinity=False)
    link = st.tuples(node, node, PROBABILITIES, st.booleans(), st.none() | texts)
    links = draw(st.lists(link, min_size=1, max_size=6))
    groups = [
        Group(
            name,
            draw(PROBABILITIES),
            numbers := draw(st.sets(st.integers(1, len(links)))),
            draw(st.sets(node, min_size=not numbers)),
            draw(st.none() | AMOUNTS),
        )
        for name in draw(st.lists(texts.filter(str.strip), max_size=2, unique=True))
    ]
    return Instance(
        links,
        groups=groups,
        repair_times=draw(st.none() | st.tuples(*[st.none() | AMOUNTS] * len(links))),
        node_repair_times=draw(st.dictionaries(node, AMOUNTS, max_size=2)),
        demands=draw(st.dictionaries(node, AMOUNTS, max_size=2)),
        demand_unit=draw(st.none() | texts),
        customers=draw(st.dictionaries(node, st.integers(0, 10**7), max_size=2)),
        never_fails=[not link[2] and draw(st.booleans()) for link in links],
        lengths=draw(st.none() | st.tuples(*[st.none() | AMOUNTS | st.just(0)] * len(links))),
        fragilities=draw(st.none() | st.tuples(*[st.none() | texts] * len(links))),
        link_positions=draw(st.none() | st.tuples(*[st.none() | st.just((10.25, -0.1))] * len(links))),
        areas=draw(st.dictionaries(node, texts, max_size=2)),
        node_fragilities=draw(st.dictionaries(node, texts, max_size=2)),
        nodes=nodes,
        terminals=draw(st.lists(node, max_size=3)),
        sources=draw(st.lists(node, max_size=2)),
        node_p_fail=draw(st.dictionaries(node, PROBABILITIES, max_size=2)),
        labels=draw(st.dictionaries(node, texts, max_size=2)),
        positions=draw(st.dictionaries(node, st.tuples(number, number), max_size=2)),
    )


@pytest.mark.parametrize("suffix", TEXTS)
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_writing_and_reading_back_loses_nothing(tmp_path_factory, suffix, data):
    instance = data.draw(instances(TEXTS[suffix]))
    path = tmp_path_factory.getbasetemp() / f"round-trip{suffix}"
    kinds = ["node", *["group"] * bool(instance.groups)] if suffix.endswith("sv") else []
    tables = {kind: path.with_stem(kind) for kind in kinds}
    assert krelnet.write(instance, path, **{f"{kind}_output": file for kind, file in tables.items()}) == ()
    assert krelnet.read(path, **{f"{kind}_table": file for kind, file in tables.items()}) == instance


def test_the_written_form_is_fixed(tmp_path):
    instance = Instance(
        [("a b", "c", "1e-18", True, "L\n1"), ("c", "é", "1/3")],
        nodes=["é", "z"],
        terminals=["c"],
        sources=["a b"],
        node_p_fail={"c": 0.25},
        labels={"z": '"Z"'},
        positions={"c": (1, -2.5)},
    )
    krelnet.write(instance, tmp_path / "net.txt")
    assert (tmp_path / "net.txt").read_text(encoding="utf-8").splitlines() == [
        "p g",
        "T c",
        'S "a b"',
        "v z 1",
        "v c 0.75",
        'c @name "L\\n1"',
        'a "a b" c 0.999999999999999999',
        "e c é 2/3",
        'c @nodes é z "a b" c',
        'c @label z "\\"Z\\""',
        "c @position c 1.0 -2.5",
    ]


@pytest.mark.parametrize("one_way", [False, True])
def test_networkx_reads_what_we_write(tmp_path, one_way):
    instance = Instance([("a b", "é", "1e-18", one_way), ("a b", "é", 0.5, one_way)], nodes=["z"])
    krelnet.write(instance, tmp_path / "net.graphml")
    krelnet.write(instance, tmp_path / "net.json")
    data = json.loads((tmp_path / "net.json").read_bytes())
    for graph in (nx.read_graphml(tmp_path / "net.graphml"), nx.node_link_graph(data, edges="edges")):
        assert Instance.from_networkx(graph, p_fail="p_fail") == instance


def test_no_cell_is_a_formula(tmp_path):
    krelnet.write(Instance([("=A1", "+1", 0.5, False, "@x"), ("-2", "'s", 0.5)]), tmp_path / "net.csv")
    rows = list(csv.reader((tmp_path / "net.csv").read_text().splitlines()))
    assert rows[1:] == [["'=A1", "'+1", "0.5", "'@x"], ["'-2", "'s", "0.5", ""]]


@settings(derandomize=True, database=None)
@given(st.text("'=+-@#\t a", max_size=4))
def test_a_guarded_cell_reads_back(text):
    assert from_cell(to_cell(text.lstrip(" "))) == text.lstrip(" ")
    assert not to_cell(text).lstrip().startswith(tuple("=+-@"))


def test_what_a_table_cannot_hold_is_said(tmp_path):
    instance = Instance([("a ", "b", 0.5)], terminals="all", nodes=["z"], node_p_fail={"b": 0.5})
    trimmed, lost = krelnet.write(instance, tmp_path / "net.csv")
    assert "'a '" in trimmed
    assert "terminals, node probabilities, nodes with no link" in lost


@pytest.mark.parametrize(
    ("link", "name", "cause"),
    [
        (("a", "a ", 0.5), "old.csv", "cannot tell the node 'a ' from 'a'"),
        (("a", "\x07", 0.5), "old.graphml", "GraphML cannot hold"),
        (("a", "b", Fraction(3**3000, 3**3000 + 7**1690)), "old.txt", "digits"),
        (("a", "b", 0.5), "old.xlsx", "cannot write .xlsx"),
    ],
)
def test_a_refusal_leaves_the_old_file_whole(saved, link, name, cause):
    path = saved("old", name)
    with pytest.raises(krelnet.InputError, match=cause):
        krelnet.write(Instance([link]), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_neither_table_is_replaced_if_one_cannot_be_written(saved):
    path = saved("old", "links.csv")
    with pytest.raises(krelnet.InputError, match="cannot write"):
        krelnet.write(Instance([("a", "b", 0.5)]), path, node_output=path.parent / "missing" / "nodes.csv")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_convert_prints_the_network_and_sums_it_up_on_stderr(cli, samples, read):
    options = ["--columns", "p_fail=outage", "--terminals", "Zürich,3", "--node-p-fail", "0.01"]
    status, out, err = cli("convert", samples / "ring.gml", *options)
    assert (status, read(out).terminals, len(read(out).links)) == (0, ("0", "3"), 5)
    assert err.splitlines()[1:] == [
        "nodes: 5",
        "links: 5 (parallel: 1, loops: 1)",
        "terminals: 2 (0, 3)",
        "components: 2 (nodes in the largest: 4)",
        "link p_fail: 1e-18 to 0.5",
        "node p_fail: 0.01",
        "nodes that can fail: 5",
    ]


def test_convert_writes_files_but_not_over_its_input(cli, samples, saved, tmp_path):
    status, out, err = cli("convert", samples / "ring.txt", "-o", tmp_path / "net.csv")
    assert (status, out) == (0, "")
    assert "note: a table of links does not hold the terminals" in err
    path = saved("from,to,p_fail,length\na,b,0.5,12\n", "own.csv")
    assert cli("convert", path, "-o", path).status == 2
    assert "length" in path.read_text()
