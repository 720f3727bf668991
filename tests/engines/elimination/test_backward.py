"""Sensitivities and all-nodes passes, against brute force on conditioned instances."""

from dataclasses import replace

import numpy as np
import pytest

from krelnet import Instance, Link, generate, solve
from krelnet.engines.bounding import schedule
from krelnet.engines.elimination import pairwise
from krelnet.engines.elimination.plans import plan_search
from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.network.components import FIRST_LINK
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from krelnet.solving import sensitivity
from truth import any_instance, brute_force, grouped_instance, meshed_instance


def instances():
    yield from (any_instance(seed, one_way=False) for seed in range(60))
    yield from (meshed_instance(seed, nodes=6, links=9, failing_nodes=seed % 2) for seed in range(10))
    yield from (grouped_instance(seed, one_way=False) for seed in range(24))


@pytest.fixture(params=[None, 0.1, 0.01])
def threshold(request, monkeypatch):
    """Either the usual exact pass, or one coarse pass and no more."""
    if request.param:
        monkeypatch.setattr(schedule, "_FIRST_THRESHOLD", request.param)
        monkeypatch.setattr(plan_search.PlanSearch, "exact_work", 1e30)
        monkeypatch.setattr(plan_search.PlanSearch, "improve", lambda self, expected_work: None)
    return request.param


@pytest.fixture(scope="module")
def conditioned():
    """For each instance: u with each link, failing node and group down and up."""
    cases = []
    for instance in instances():
        values, links = {}, instance.links
        for index, link in enumerate(links):
            changed = [[*links[:index], Link(*link[:2], p), *links[index + 1 :]] for p in (1, 0)]
            values[FIRST_LINK + index] = [
                brute_force(instance.replace(links=links, groups=instance.groups)) for links in changed
            ]
        for node in instance.node_p_fail:
            changed = [instance.replace(node_p_fail={**instance.node_p_fail, node: p}) for p in (1, 0)]
            values[FIRST_LINK + len(links) + instance.nodes.index(node)] = list(map(brute_force, changed))
        for index, group in enumerate(groups := instance.groups):
            changed = [[*groups[:index], replace(group, p_fail=p), *groups[index + 1 :]] for p in (1, 0)]
            values[FIRST_LINK + len(links) + len(instance.nodes) + index] = [
                brute_force(instance.replace(groups=groups)) for groups in changed
            ]
        cases.append((instance, values))
    return cases


def test_sensitivities_enclose_brute_force(conditioned, threshold):
    inexact = 0
    for instance, values in conditioned:
        found = sensitivity.sensitivities(Network.of(instance), Run(epsilon=0.9))
        inexact += not found.exact
        assert found.unreliability[0] <= brute_force(instance) <= found.unreliability[1]
        for component, (down, up) in values.items():
            for (lower, upper), truth in (
                (found.if_failed, down),
                (found.if_working, up),
                (found.birnbaum, down - up),
            ):
                assert lower[component] <= truth <= upper[component]
                assert not found.exact or upper[component] - lower[component] < 1e-10
    assert inexact > 5 if threshold else inexact == 0


def test_every_node_against_a_root_encloses_brute_force(threshold):
    inexact = 0
    for instance in instances():
        instance = instance.replace(sources=())
        run = Run(epsilon=0.9)
        lower, upper = pairwise.Pairwise(Network.of(instance), run).from_root(1, run)
        inexact += (lower != upper).any()
        for node, name in enumerate(instance.nodes):
            if node == 1 and instance.groups:
                continue
            truth = brute_force(instance.replace(terminals=[instance.nodes[1], name]))
            assert lower[node] * (1 - 1e-13) <= truth <= upper[node] * (1 + 1e-13)
    assert inexact > 5 if threshold else inexact == 0


def test_a_few_targets_enclose_brute_force_and_leave_the_network_alone(threshold):
    for seed, instance in enumerate(instances()):
        instance, run = instance.replace(sources=()), Run(epsilon=0.9)
        network, target = Network.of(instance), 1 + seed % (len(instance.nodes) - 1)
        lower, upper = pairwise.Pairwise(network, run).from_root(0, run, [target])
        truth = brute_force(instance.replace(terminals=[instance.nodes[0], instance.nodes[target]]))
        assert lower[target] * (1 - 1e-13) <= truth <= upper[target] * (1 + 1e-13)
        assert threshold or lower[target] == upper[target]
        assert all((lower[node], upper[node]) == (0, 1) for node in range(1, len(lower)) if node != target)
        assert not network.components.composites


def test_a_target_behind_links_whose_joint_failure_underflows_is_not_called_safe():
    instance = Instance([*[("a", "b", "1e-200")] * 2, ("b", "c", 0.5)], terminals=["a", "b"])
    lower, upper = pairwise.Pairwise(Network.of(instance), Run()).from_root(0, Run(), [1])
    assert lower[1] == 0 < upper[1] < 1e-290


def test_a_wide_network_meets_the_tolerance_for_every_node():
    grid = generate("grid", size=20, terminals="corners", p_fail=1e-3)
    run = Run(epsilon=0.05)
    lower, upper = pairwise.Pairwise(Network.of(grid), run).from_root(0, run)
    assert np.all(upper * 0.95 <= lower * 1.05)
    for node in (1, 210, 399):
        alone = solve(
            grid.replace(terminals=[grid.nodes[0], grid.nodes[node]]), method="bounds", epsilon=1e-4
        )
        assert lower[node] <= alone.upper
        assert alone.lower <= upper[node]


def test_patterns_of_dead_nodes_that_share_a_hash_do_not_hide_dropped_mass():
    """Two tables share 18 failing nodes: enough for one dead node to hash like three others."""
    middle, p = [str(node) for node in range(18)], 0.001
    links = [(hub, node, 0) for hub in "st" for node in middle] + [("t", "z", 0.01)]
    instance = Instance(
        [*links, ("a", "b", 0), ("b", "s", 0)], terminals=["s", "t"], node_p_fail=dict.fromkeys(middle, p)
    )
    network = Network.of(instance)
    planner = Planner(network)
    planner.probe_from(network.root)
    order = np.array([instance.nodes.index(name) for name in [*"abszt", *middle]])
    done = Pass(planner.plan(order, True), 5e-10, 10**8, taping=True)
    assert done.run(Run())
    failed, undecided, slack = pairwise._by_node(done, network)
    assert undecided.max() <= done.dropped * (1 + 3 * slack)
    assert np.all(((failed + undecided) * (1 + slack))[order[5:]] >= p)


def test_pairs_round_outwards_where_the_root_can_fail():
    instance = generate("complete", size=4, terminals="all", p_fail="1e-100").replace(node_p_fail={"1": 0.1})
    lower, upper = pairwise.Pairwise(Network.of(instance), Run()).from_root(0, Run())
    assert lower[1] < brute_force(instance.replace(terminals=["1", "2"])) < upper[1]


@pytest.mark.parametrize(("size", "p"), [(4, "1e-100"), (3, "1e-200"), (4, "1e-200")])
def test_sensitivities_are_not_called_exact_where_u_is_lost_in_underflow_or_doubt(size, p):
    instance, notes = generate("complete", size=size, terminals=["1", "2"], p_fail=p), []
    found = sensitivity.sensitivities(Network.of(instance), Run(note=notes.append))
    assert not found.exact
    assert "too small" in notes[0]
    assert found.unreliability[0] <= brute_force(instance) <= found.unreliability[1]
