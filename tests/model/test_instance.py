import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from closeness import approx
from krelnet import InputError, Instance, solve
from krelnet.model.group import Group


def test_from_networkx_keeps_parallel_links_directions_and_attributes():
    graph = nx.MultiDiGraph()
    graph.add_edges_from([("a", 1, {"outage": 0.5}), ("a", 1, {"outage": "1e-18"}), (1, "z", {"outage": 0})])
    graph.nodes[1].update(risk=0.25, label="middle", pos=(0, 1))
    instance = Instance.from_networkx(graph, terminals=["a", "z"], p_fail="outage", node_p_fail="risk")
    assert [(link.p_fail, link.one_way) for link in instance.links] == [
        (Fraction(1, 2), True),
        (Fraction(1, 10**18), True),
        (0, True),
    ]
    assert (instance.node_p_fail, instance.positions) == ({"1": Fraction(1, 4)}, {"1": (0, 1)})
    assert instance.replace(terminals=["middle"]).terminals == ("1",)
    assert solve(instance.replace(node_p_fail=None)).unreliability == approx(5e-19, rel=1e-15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Instance([("a", "b", 1.5)]), r"outside \[0, 1\]"),
        (lambda: Instance([("a", "b", float("nan"))]), "not a number"),
        (lambda: Instance([("a", "b")]), "not of the form"),
        (lambda: Instance([("north", "south", 0.5)], terminals=["nroth"]), "did you mean 'north'"),
        (lambda: Instance.from_networkx(nx.path_graph(2), p_fail="outage"), "no attribute 'outage'"),
        (lambda: Instance.from_networkx(nx.Graph([(1, "1")]), p_fail=0.5), "print alike"),
        (lambda: solve(Instance([("a", "b", 0.5)])), "no terminals"),
        (lambda: solve(nx.path_graph(2)), "from_networkx"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_an_instance_is_frozen_hashable_and_picklable():
    instance = Instance([("a", "b", 0.5)], terminals="all", node_p_fail={"a": 0.1})
    assert {instance: 1}[pickle.loads(pickle.dumps(instance))] == 1
    with pytest.raises(AttributeError):
        instance.terminals = ()
    with pytest.raises(TypeError, match="frozen"):
        instance.node_p_fail["b"] = 0.5


def test_terminals_that_no_path_joins_give_one_with_the_reason():
    result = solve(Instance([("a", "b", 0.5), ("c", "d", 0.5)], terminals=["a", "d"]), method="krelnet")
    assert (result.unreliability, result.guarantee) == (1, "exact")
    assert "'a' to terminal 'd'" in result.notes[0]


DUCTED = Instance(
    [("a", "b", 0.1), ("a", "b", 0.2), ("b", "c", 0.3, False, "spur"), ("c", "d", 0.4)],
    labels={"d": "Depot"},
    groups=[Group("duct", 0.01, links=[2, 3]), Group("yard", "1/3", [4], ["Depot"], repair_time=48)],
    repair_times=[1, 2, "3.5", None],
    node_repair_times={"Depot": 6},
    demands={"c": 2.5, "d": 0},
    demand_unit="MW",
    customers=3,
)


def test_outage_data_are_exact_and_survive_other_changes():
    for instance in (DUCTED, DUCTED.replace(p_fail=0.5, nodes="d"), pickle.loads(pickle.dumps(DUCTED))):
        assert instance.repair_times == (1, 2, Fraction(7, 2), None)
        assert [(g.p_fail, g.links, g.nodes, g.repair_time) for g in instance.groups] == [
            (Fraction(1, 100), (2, 3), (), None),
            (Fraction(1, 3), (4,), ("d",), 48),
        ]
        assert (instance.demands, instance.demand_unit) == ({"c": Fraction(5, 2)}, "MW")
        assert (instance.node_repair_times, instance.customers) == ({"d": 6}, dict.fromkeys("abcd", 3))
    assert {link.p_fail for link in DUCTED.replace(p_fail=0.5).links} == {0.5}
    assert DUCTED != DUCTED.replace(groups=()) != DUCTED.replace(groups=(), repair_times=None)


@pytest.mark.parametrize(
    ("change", "times", "members"),
    [
        (
            lambda links: [link._replace(p_fail=2 * link.p_fail) for link in links],
            (1, 2, 3.5, None),
            [(2, 3), (4,)],
        ),
        (lambda links: [links[0]._replace(p_fail=1), *links[1:]], (1, 2, 3.5, None), [(2, 3), (4,)]),
        (lambda links: links[::-1], (None, 3.5, 2, 1), [(2, 3), (1,)]),
        (lambda links: links[1:3], (2, 3.5), [(1, 2), ()]),
        (lambda links: [("b", "a", 0.5), *links], (None, 1, 2, 3.5, None), [(3, 4), (5,)]),
        (lambda links: [links[0], links[3]], (1, None), [(2,)]),
    ],
)
def test_repair_times_and_groups_follow_their_links(change, times, members):
    changed = DUCTED.replace(links=change(DUCTED.links))
    assert (changed.repair_times, [group.links for group in changed.groups]) == (times, members)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: DUCTED.replace(links=[("a", "b", 0.5), *DUCTED.links[2:]]), "cannot tell which"),
        (lambda: DUCTED.replace(links=[*DUCTED.links[:3], ("c", "e", 0.4)]), "cannot tell which"),
        (lambda: DUCTED.replace(repair_times=[1, 2]), "2 repair times for 4 links"),
        (lambda: DUCTED.replace(repair_times=0), "repair time is 0"),
        (lambda: DUCTED.replace(demands={"a": -1}), "negative"),
        (lambda: DUCTED.replace(customers={"a": 1.5}), "whole number"),
        (lambda: DUCTED.replace(groups=[Group("g", 0.5, [5])]), "the last link is 4"),
        (lambda: DUCTED.replace(groups=[Group("g", 0.5, nodes=["z"])]), "'z' is not a node"),
        (lambda: DUCTED.replace(groups=[Group("g", 0.5, [1])] * 2), "given twice"),
        (lambda: Group("g", 0.5), "is empty"),
        (lambda: Group("g", 0.5, [0]), "from 1"),
    ],
)
def test_bad_outage_data_and_groups_name_their_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


SWITCHED = Instance(
    [("a", "b", 0.5, False, "north"), ("b", "c", 0, False, "coupler"), ("c", "d", 0, True, "south")],
    never_fails={"coupler": True},
    lengths=[2.5, None, "0.1"],
    fragilities={("c", "d"): "cable"},
    areas={"d": "east"},
    node_fragilities="kiosk",
)


def probabilities(instance):
    return [link.p_fail for link in instance.links]


def test_links_that_never_fail_are_plain_data():
    assert SWITCHED.never_fails == (False, True, False)
    assert SWITCHED.replace(never_fails=None) != SWITCHED
    assert probabilities(SWITCHED.replace(p_fail=0.25)) == [0.25, 0, 0.25]
    assert probabilities(SWITCHED.replace(links=SWITCHED.links[1:]).replace(p_fail=0.25)) == [0, 0.25]
    assert probabilities(SWITCHED.replace(links=[link[:2] for link in SWITCHED.links], p_fail=1)) == [1, 0, 1]


@pytest.mark.parametrize(
    ("given", "expected", "marks"),
    [
        ([0.25, 0, "1/8"], [0.25, 0, 0.125], (False, True, False)),
        (np.array([0.25, 1, 0]), [0.25, 1, 0], ()),
        ({"south": 1}, [0.5, 0, 1], (False, True, False)),
        ({("c", "b"): 0.25}, [0.5, 0.25, 0], ()),
    ],
)
def test_the_forms_of_new_probabilities(given, expected, marks):
    changed = SWITCHED.replace(p_fail=given)
    assert (probabilities(changed), changed.never_fails) == (expected, marks)
    assert changed == SWITCHED.replace(links=changed.links)


def test_nodes_and_unnamed_links_take_the_same_forms():
    assert DUCTED.replace(node_p_fail=[0, 0.5, 0, 1]) == DUCTED.replace(node_p_fail={"b": 0.5, "Depot": 1})
    twins = Instance([("a", "b", 0.5), ("a", "b", 0.5)])
    assert probabilities(twins.replace(p_fail={2: 0.25})) == [0.5, 0.25]


def test_descriptive_data_follow_and_never_stop_a_change():
    turned = SWITCHED.replace(links=SWITCHED.links[::-1])
    assert (turned.lengths, turned.fragilities) == ((0.1, None, 2.5), ("cable", None, None))
    renamed = SWITCHED.replace(links=[*SWITCHED.links[:2], ("c", "e", 0.5)], nodes=())
    assert (renamed.lengths, renamed.areas) == ((2.5, None, None), {})
    assert renamed.node_fragilities == dict.fromkeys("abc", "kiosk")
    assert "lengths could not follow" in renamed.notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"p_fail": [0.5]}, "1 failure probabilities for 3 links"),
        ({"p_fail": [0.5, None, 0.5]}, "link 2: the failure probability is None"),
        ({"p_fail": [0.5, 0, 2]}, "link 3: failure probability 2 is outside"),
        ({"p_fail": {0.1, 0.2, 0.3}}, "no order"),
        ({"p_fail": {"nroth": 0.5}}, "did you mean 'north'"),
        ({"p_fail": {("d", "c"): 0.5}}, "no links lead from 'd' to 'c'"),
        ({"p_fail": {"north": 0.5, ("a", "b"): 0.25}}, "given twice"),
        ({"node_p_fail": [0.5]}, "1 failure probabilities for 4 nodes"),
        ({"never_fails": True}, "marked never_fails"),
        ({"lengths": -1}, "negative"),
    ],
)
def test_bad_values_for_links_and_nodes_name_their_cause(changes, message):
    with pytest.raises(InputError, match=message):
        SWITCHED.replace(**changes)
