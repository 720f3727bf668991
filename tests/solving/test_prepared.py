import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance, prepare
from krelnet.solving import prepared as module
from truth import any_instance, brute_force, grouped_instance, meshed_instance

VALUES = [0, 1, 0.5, 0.1, 0.999999999, 1e-12, "1/3", Fraction(1, 7), 0.3, 0.02]


@pytest.mark.parametrize("make", [any_instance, grouped_instance, meshed_instance])
@pytest.mark.parametrize("method", ["auto", "exact", "bounds", "cuts"])
def test_new_probabilities_give_the_value_of_brute_force(make, method):
    sure = {"delta": 1e-9} if method in ("auto", "cuts") else {}  # these may sample
    for seed in range(12):
        rng, instance = random.Random(seed), make(seed, one_way=method != "exact" and seed % 4 == 1)
        prepared = prepare(instance)
        for turn in range(3):
            changes = {"p_fail": [rng.choice(VALUES[2 * (turn == 0) :]) for _ in instance.links]}
            if turn == 2:
                changes["node_p_fail"] = {node: rng.choice(VALUES) for node in rng.sample(instance.nodes, 2)}
            u = brute_force(instance.replace(**changes))
            result = prepared.solve(**changes, method=method, seed=seed, **sure)
            assert result.converged
            if result.guarantee == "exact":
                assert result.unreliability == approx(float(u), rel=1e-12)
                assert result.reliability == approx(float(1 - u), rel=1e-12)
            else:
                assert result.lower <= u <= result.upper


@pytest.mark.parametrize("method", ["auto", "bounds", "cmc", "lt"])
def test_it_answers_as_a_fresh_solve_does(method):
    grid = krelnet.generate("ieee57")
    fresh = krelnet.solve(grid.replace(p_fail=0.03), method=method, seed=1).to_dict()
    assert prepare(grid).solve(p_fail=0.03, method=method, seed=1).to_dict() | {"seconds": 0} == fresh | {
        "seconds": 0
    }


def test_the_topology_is_worked_on_once(monkeypatch):
    prepared = prepare(grid := krelnet.generate("ieee14"))
    first = prepared.solve(p_fail=0.1).unreliability
    monkeypatch.setattr(module, "reduce", None)
    monkeypatch.setattr(module, "free_exact_plan", None)
    monkeypatch.setattr(module.Method, "load", None)
    assert prepared.solve(p_fail=np.resize([0, 0.5, 1, 0.1], len(grid.links))).guarantee == "exact"
    assert prepared.solve(p_fail=np.full(len(grid.links), 0.1)).unreliability == approx(first, rel=1e-14)


def test_a_pass_that_proves_too_long_is_left_to_the_method(monkeypatch):
    monkeypatch.setattr(module, "FREE_WORK", 1)
    instance = meshed_instance(3)
    assert prepare(instance).solve().unreliability == approx(float(brute_force(instance)), rel=1e-12)


def test_a_switch_fails_only_if_it_is_named():
    net = Instance(
        [("a", "b", 0, False, "switch"), ("b", "c", 0.5)], terminals=["a", "c"], never_fails=[True, False]
    )
    prepared = prepare(net)
    given = [0.25, {"switch": 0.5}, {("b", "c"): 0}, [1, 0], None]
    assert [prepared.solve(p_fail=p).unreliability for p in given] == [0.25, 0.75, 0, 1, 0.5]
    assert "terminal 'c' always fails" in prepared.solve(node_p_fail={"c": 1}).notes[0]


def test_threads_and_other_processes_get_the_same_answers():
    prepared, values = prepare(krelnet.generate("ieee14")), [0.5**power for power in range(1, 9)]
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda p: prepared.solve(p_fail=p, node_p_fail=p).unreliability, values))
    sent = pickle.loads(pickle.dumps(prepared))
    assert found == [sent.solve(p_fail=p, node_p_fail=p).unreliability for p in values]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"p_fail": [0.1]}, "1 failure probabilities for 2 links"),
        ({"p_fail": np.array([0.1, np.nan])}, "link 2: failure probability"),
        ({"p_fail": np.array([[0.1], [0.2]])}, "link 1: failure probability"),
        ({"p_fail": [1.5, 0.1]}, "outside"),
        ({"p_fail": [0.1, -0.1]}, "outside"),
        ({"p_fail": [None, 0.1]}, "not a number"),
        ({"p_fail": [True, 0.1]}, "not a number"),
        ({"p_fail": [1e-320, 0.1]}, "within 1e-300"),
        ({"p_fail": {"west": 0.1}}, "no link is called 'west'"),
        ({"node_p_fail": {"z": 0.1}}, "not a node"),
        ({"node_p_fail": {"b": 2}}, "node b: failure probability 2"),
        ({"epsilom": 0.1}, "epsilon"),
    ],
    ids=str,
)
def test_bad_input(request_, cause):
    with pytest.raises(InputError, match=cause):
        prepare(Instance([("a", "b", 0.5), ("b", "c", 0.5)], terminals="all")).solve(**request_)
