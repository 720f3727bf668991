"""Tables and models that are in memory, side tables, and `inspect`."""

import json
from fractions import Fraction

import networkx as nx
import pytest

from krelnet import Group, InputError, Instance
from krelnet.formats.side_table import SideTable

LINKS = [
    {"name": "L1", "from": 1, "to": "#2", "p_fail": 0.25, "length_km": 2.5, "groups": ["duct"]},
    {"name": "L2", "from": "#2", "to": 3.0, "p_fail": Fraction(1, 3), "length_km": float("nan")},
]
NODES = [{"node": 3, "Load (kW)": 40, "feeder": "north"}]
GROUPS = [{"group": "duct", "p_fail": 0.5}]
EXPECTED = Instance(
    [(1, "#2", 0.25, False, "L1"), ("#2", 3, "1/3", False, "L2")],
    terminals="all",
    lengths=[2.5, None],
    demands={3: 40},
    demand_unit="kW",
    areas={3: "north"},
    groups=[Group("duct", 0.5, [1])],
)


@pytest.mark.parametrize("form", ["rows", "columns", "pandas"])
def test_from_tables(form):
    make = {
        "rows": list,
        "columns": lambda rows: {name: [row.get(name) for row in rows] for name in rows[0]},
        "pandas": lambda rows: pytest.importorskip("pandas").DataFrame(rows).set_index(next(iter(rows[0]))),
    }[form]
    instance = Instance.from_tables(make(LINKS), nodes=make(NODES), groups=make(GROUPS), terminals="all")
    assert (instance, instance.notes) == (EXPECTED, ())


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        (
            [{"from": "a", "to": "b", "p_fail": 0}, {"from": "a", "to": "b", "p_fail": 2}],
            "links, line 2: fail",
        ),
        ([{"a": "a", "b": "b"}], "no columns are named as the links' ends"),
        ([("a", "b", 0.5)], "a list of dictionaries"),
        ({"from": ["a"], "to": []}, "equally long"),
        ([], "empty"),
    ],
)
def test_a_bad_table_names_its_cause(links, cause):
    with pytest.raises(InputError, match=cause):
        Instance.from_tables(links)


class Frame:
    """As much of a data frame as a pandapower network's reader asks for."""

    def __init__(self, **columns):
        self.columns, self.rows = list(columns), list(zip(*columns.values(), strict=True))

    def __len__(self):
        return len(self.rows)

    def itertuples(self):
        return [(index, *row) for index, row in enumerate(self.rows)]


def test_from_pandapower():
    net = {
        "bus": Frame(name=["quay", None, None], in_service=[True] * 3),
        "line": Frame(from_bus=[0], to_bus=[1], length_km=[2.0], failure_rate_per_km=[0.5]),
        "switch": Frame(bus=[1], element=[2], et=["b"], closed=[True]),
        "ext_grid": Frame(bus=[0]),
        "version": "3.0",
    }
    instance = Instance.from_pandapower(net, repair_time=8760, sources="auto", terminals=[2])
    assert [link[:3] for link in instance.links] == [("0", "1", 0.5), ("1", "2", 0)]
    assert (instance.sources, instance.labels, instance.never_fails) == (("0",), {"0": "quay"}, (False, True))
    for make in (Instance.from_pandapower, Instance.from_wntr):
        with pytest.raises(InputError, match="takes a file"):
            make("net.json")


def test_from_wntr():
    model = pytest.importorskip("wntr").network.WaterNetworkModel()
    model.add_reservoir("R")
    model.add_junction("J")
    model.add_pipe("P", "R", "J", length=304.8)
    instance = Instance.from_wntr(model, p_fail=0.5, sources="auto")
    assert (instance.sources, instance.lengths) == (("R",), (0.3048,))


def test_to_networkx():
    graph = EXPECTED.to_networkx()
    assert type(graph) is nx.MultiGraph
    assert graph["1"]["#2"][0] == {"p_fail": 0.25, "name": "L1", "length_km": 2.5, "groups": "duct"}
    assert graph.nodes["3"] == {"terminal_rank": 3, "demand": 40, "demand_unit": "kW", "area": "north"}
    assert graph.graph == {"groups": [{"name": "duct", "p_fail": 0.5}]}
    mixed = Instance([("a", "b", 0.5, True), ("b", "c", 0.5)]).to_networkx()
    assert list(mixed.edges(data="one_way")) == [("a", "b", True), ("b", "c", False), ("c", "b", False)]


ROLES = {"link": ["line"], "node": [], "cost": [], "switching_time": []}


def test_a_side_table(saved):
    text = (
        "Works\n\nLine;Cost (EUR);switching_time_min;Availability (%);Owner\nL2;1.200,5;0;99;x\nL1;;90;;y\n"
    )
    table = SideTable(saved(text, "t.csv"), "works", ROLES, needs=[("link", "node")])
    assert table.values("link", EXPECTED._lookup.links, needed=True) == [[1], [0]]
    assert (table.numbers("cost"), table.hours("switching_time")) == ([1200.5, None], [0, 1.5])
    assert (table.probabilities(), table.values("node")) == ([Fraction(1, 100), None], [None, None])
    assert table.notes() == [f"not used: column 'Owner' of {table.file}"]
    assert SideTable(saved("link\nLine 1\n"), "works", ROLES, ["link"]).values("link") == ["Line 1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("link,cost\nL1,1\nL3,1\n", "t.csv, line 3: no link is called 'L3'"),
        ("link,cost\nL1,1\n,1\n", "t.csv, line 3: the row has no link"),
        ("pipe,cost\nL1,1\n", "needs the columns link; this one starts with pipe, cost"),
    ],
)
def test_a_fault_in_a_side_table_has_its_line(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        SideTable(saved(text, "t.csv"), "works", ROLES, ["link"]).values("link", EXPECTED._lookup.links, True)


def test_inspect_counts_and_needs_no_probabilities(cli, saved):
    text = "from,to,failure rate (1/yr),Owner,groups\na,b,1,,duct\nb,a,1,,\nb,c,1,,\nc,c,1,,\nx,y,1,,\n"
    status, out, err = cli("inspect", saved(text), "--json")
    found = json.loads(out)
    counts = ("nodes", "links", "separate_parts", "bridges", "parallel_links", "opposite_pairs", "loops")
    assert (status, [found[key] for key in counts]) == (0, [5, 5, 2, 2, 1, 1, 1])
    assert (found["links_without_p_fail"], found["p_fail"]) == (5, None)
    assert found["tables"][0]["columns"][2:4] == [
        {"name": "failure rate (1/yr)", "role": "failure_rate", "unit": "per year"},
        {"name": "Owner", "role": None, "unit": None},
    ]
    assert "no repair time" in err


def test_inspect_takes_every_format(cli, saved, sample):
    suffix, text, _ = sample
    status, out, _ = cli("inspect", saved(text, f"net{suffix}"))
    assert (status, "\nbridges: " in out) == (0, True)


def test_a_missing_file_that_is_an_example_points_to_generate(cli):
    assert "`krelnet generate germany50 -o germany50.txt`" in cli("importance", "germany50").err
