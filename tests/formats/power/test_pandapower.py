import json
from fractions import Fraction

import pytest

import krelnet


@pytest.fixture
def written(samples):
    """By pandapower itself; samples/tools/rewrite.py shows the network."""
    return samples / "tools" / "pandapower.json.gz"


@pytest.fixture
def text(samples):
    return (samples / "ring-pandapower.json").read_text(encoding="utf-8")


def test_every_kind_of_element(written):
    instance = krelnet.read(written, p_fail=0.5, sources="auto")
    assert [(link.tail, link.head, link.p_fail) for link in instance.links] == [
        *[(*ends, 0.5) for ends in ("15", "15", "26", "01", "67", "37")],
        ("DC 0", "DC 1", 0.5),
        ("5", "DC 0", 0.5),
        ("6", "DC 1", 0.5),
        ("0", "star T3", 0.5),
        ("3", "star T3", 0.5),
        ("1", "2", 0),
    ]
    assert {"8", "9"}.isdisjoint(instance.nodes)
    assert instance.sources == ("0", "6")
    assert (instance.demands, instance.demand_unit) == ({"5": 1.25, "7": 1.5, "3": 0.5}, "MW")
    assert (instance.labels["5"], instance.positions["5"]) == ("Bus 5", (5, 50))


def test_columns_of_outage_data_that_the_user_added(written):
    instance = krelnet.read(written, default_p_fail=0.5)
    assert [link.p_fail for link in instance.links] == [Fraction(1, 5)] * 3 + [0.5] * 8 + [0]


def test_lengths_and_the_older_layout_by_columns(read, text):
    instance = read(text, failure_rate="1/km", repair_time=8760)
    assert [link[:3] for link in instance.links] == [
        ("0", "1", Fraction(2, 3)),
        ("1", "4", Fraction(1, 3)),
        ("0", "4", 0),
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[[0,4,", "[[0,5,", "link 'switch 0' ends at bus '5'"),
        ("[null,true]", "[null,null]", "in_service of bus 1"),
        ("[null,true]", "[null]", "the table bus is not as pandapower writes it"),
        ('\\"b\\"', '\\"x\\"', "et of switch 0"),
        ("p_mw", "p_kw", "pandapower 1"),
    ],
)
def test_faults(refusal, text, old, new, cause):
    assert cause in refusal(text.replace(old, new), p_fail=0.5)


def test_a_closed_switch_fails_only_with_data_of_its_own(read, saved, text):
    instance = read(text, p_fail=0.5)
    assert [link.p_fail for link in instance.replace(p_fail=0.25).links] == [0.25, 0.25, 0]
    assert read(text, failure_rate=1, repair_time=8760).repair_times == (8760, 8760, None)
    table = saved("name,failure rate\nswitch 0,3\n", "data.csv")
    instance = read(text, failure_rate=1, repair_time=8760, link_table=table)
    assert [link.p_fail for link in instance.links] == [0.5, 0.5, 0.75]
    assert [link.p_fail for link in instance.replace(p_fail=0.25).links] == [0.25] * 3


def test_a_sweep_over_switches_does_not_resume_one_over_ordinary_links(read, text, tmp_path):
    instance = read(text, p_fail=0.5, terminals="all")
    asked = {"probabilities": [0.25], "results": tmp_path / "sweep.jsonl"}
    krelnet.sweep(instance.replace(never_fails=None), **asked)
    with pytest.raises(krelnet.InputError, match="switches"):
        krelnet.sweep(instance, **asked)


def test_a_named_column_of_states_leaves_the_switches_open(read):
    def frame(columns, *rows):
        return {
            "_class": "DataFrame",
            "_object": {"columns": columns, "index": [*range(len(rows))], "data": rows},
        }

    net = {
        "bus": frame(["name"], [None], [None], [None]),
        "line": frame(["from_bus", "to_bus", "built"], [0, 1, True], [1, 2, True], [0, 2, False]),
        "switch": frame(
            ["bus", "element", "et", "closed", "p_fail"], [1, 1, "l", False, 0], [0, 2, "b", True, 0.25]
        ),
    }
    instance = read(json.dumps(net), default_p_fail=0.5, columns={"in_service": "built"})
    assert [link[:3] for link in instance.links] == [("0", "1", 0.5), ("0", "2", 0.25)]
