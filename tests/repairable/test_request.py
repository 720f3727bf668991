import json
import pickle

import pytest

from clocks import tick_at_each_look
from closeness import approx
from krelnet import Group, InputError, Instance, RepairableSystem, generate, mttf

PAIR = {"size": 2, "failure_rate": 0.01, "repair_rate": 1}
SYSTEM = RepairableSystem({"a": PAIR, "b": PAIR})
LINK = Instance([("a", "b", 0.1)], terminals="all")


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"failure_rate": -1}, {}, "class 'a': failure_rate must be 0 or a positive"),
        ({"failure_rate": float("nan")}, {}, "not nan"),
        ({"repair_rate": 0}, {}, "repair_rate must be a positive"),
        ({"repair_rate": "1"}, {}, "not '1'"),
        ({"failure_rate": 0}, {}, "can never fail"),
        ({"needed": 0}, {}, "can never fail"),
        ({}, {"classes_needed": 0}, "can never fail"),
        ({"needed": 3}, {}, "failed at the start"),
        ({}, {"classes_needed": 2}, "failed at the start"),
        ({}, {"most_failed": -1}, "most_failed"),
        ({"size": 1.5}, {}, "size must be a whole number"),
        ({"group_repair": 3}, {}, "group_repair"),
        ({"neded": 1}, {}, "did you mean 'needed'"),
        ({}, {"crews": "two"}, "crews must be one of"),
    ],
)
def test_bad_systems(changes, options, message):
    with pytest.raises(InputError, match=message):
        RepairableSystem({"a": PAIR | changes}, **options)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (LINK, {}, "needs repair_time"),
        (LINK.replace(repair_times=2, node_p_fail={"b": 0.1}), {}, "node b can fail, but has no repair time"),
        (
            LINK.replace(repair_times=2, groups=[Group("duct", 0.1, [1])]),
            {},
            "group duct can fail, but has no",
        ),
        (LINK, {"repair_time": -1}, "repair time must be a positive"),
        (LINK.replace(p_fail=0), {"repair_time": 1}, "can never fail"),
        (LINK.replace(p_fail=1), {"repair_time": 1}, "failed at the start"),
        (LINK.replace(p_fail=1e-200), {"repair_time": 1}, "within 1e-100"),
        (LINK.replace(terminals=()), {"repair_time": 1}, "no terminals"),
        (LINK, {"repair_time": 1, "method": "intermediate"}, "takes a RepairableSystem"),
        ("net.txt", {}, "not str"),
        (SYSTEM, {"repair_time": 1}, "its own repair rates"),
        (SYSTEM, {"method": "cuts"}, "takes a network"),
        (SYSTEM, {"method": "best"}, "no method 'best'"),
        (SYSTEM, {"method": "exact", "samples": 10}, "does not use samples"),
        (SYSTEM, {"steps": 2}, "these do: forward"),
        (SYSTEM, {"epsilon": 0.1, "samples": 10}, "not both"),
        (SYSTEM, {"epsilon": 1}, "strictly between"),
        (SYSTEM, {"samples": 1}, "samples must be"),
        (SYSTEM, {"jobs": 0}, "jobs must be"),
        (SYSTEM, {"time_limit": 0}, "time limit must be"),
        (SYSTEM, {"method": "intermediate"}, "list of sets of states"),
        (SYSTEM, {"method": "intermediate", "states": [(1, 0)]}, "list of sets of states"),
        (SYSTEM, {"method": "intermediate", "states": [[(3, 0)]]}, "from 0 to 2"),
        (SYSTEM, {"method": "intermediate", "states": [[(0, 0)]]}, "all-working"),
    ],
)
def test_bad_requests(system, options, message):
    with pytest.raises(InputError, match=message):
        mttf(system, **options)


def test_a_given_repair_time_is_that_of_the_links_and_of_what_has_none():
    series = LINK.replace(repair_times=2, node_p_fail={"a": 0.2, "b": 0.5}, node_repair_times={"a": 5})
    assert mttf(series, repair_time=3).mttf == approx(1 / (1 / 9 / 3 + 1 / 4 / 5 + 1 / 3))


def test_systems_and_results_pickle():
    result = mttf(SYSTEM)
    assert pickle.loads(pickle.dumps((SYSTEM, result))) == (SYSTEM, result)


def test_the_command_prints_what_the_function_returns(cli, repository):
    file = repository / "instances" / "dodecahedron.txt"
    words = ["mttf", file, "--p-fail", "0.01", "--repair-time", 12, "--samples", "1e4", "--seed", 3]
    expected = mttf(generate("dodecahedron", p_fail=0.01), repair_time=12, samples=10_000, seed=3)
    outcome = cli(*words, "--json")
    assert outcome.status == 0
    assert json.loads(outcome.out) | {"seconds": 0} == expected.to_dict() | {"seconds": 0}
    assert f"{expected.mttf:.6g} (standard error" in cli(*words).out


def test_exit_statuses(cli, repository, monkeypatch):
    tick_at_each_look(monkeypatch)
    words = ["mttf", repository / "instances" / "ieee118.txt", "--repair-time", 1]
    stopped = cli(*words, "--epsilon", "1e-6", "--time-limit", 0.2, "--json")
    assert (stopped.status, json.loads(stopped.out)["converged"]) == (3, False)
    refused = cli(*words, "--p-fail", 0)
    assert (refused.status, refused.out) == (2, "")
    assert "ieee118.txt: the network can never fail" in refused.err
    assert cli(*words[:2]).status == 2
