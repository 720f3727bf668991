"""Every order and every threshold, on networks small enough for brute force."""

from fractions import Fraction
from itertools import islice, product
from math import prod

import numpy as np
import pytest

from closeness import approx
from krelnet import Group, Instance, generate
from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.plans.plan_search import candidate_orders
from krelnet.engines.elimination.plans.steps import RELAY
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from truth import brute_force, meshed_instance, with_groups

MEMORY = 10**8


def finished(plan, threshold):
    done = Pass(plan, threshold, MEMORY)
    assert done.run(Run())
    return done


def plans(instance, seed):
    planner = Planner(Network.of(instance))
    rng = np.random.default_rng(seed)
    arbitrary = [(rng.permutation(len(instance.nodes)), is_tree) for is_tree in (True, True, False)]
    return [planner.plan(*order) for order in [*islice(candidate_orders(planner), 4), *arbitrary]]


@pytest.mark.parametrize("groups", [0, 4])
@pytest.mark.parametrize("failing_nodes", [False, True])
def test_any_order_gives_the_exact_value_and_any_threshold_encloses_it(failing_nodes, groups):
    undecided = 0
    for seed in range(40):
        instance = meshed_instance(seed, links=11 - 2 * failing_nodes, failing_nodes=failing_nodes)
        if groups:
            instance = meshed_instance(
                seed, nodes=6, links=9 - 2 * failing_nodes, failing_nodes=failing_nodes
            )
            instance = with_groups(instance, seed, count=groups)
        truth = brute_force(instance)
        for plan in plans(instance, seed):
            whole = finished(plan, 0.0)
            assert whole.failed == approx(float(truth), rel=1e-13), seed
            assert whole.succeeded == approx(float(1 - truth), rel=1e-13), seed
            for threshold in (2.0, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4):
                done = finished(plan, threshold)
                lower, upper = done.bounds(1e-14)
                assert lower <= truth <= upper, (seed, threshold)
                undecided += 0 < lower < upper * 0.9 < 0.9
    assert undecided > 200


@pytest.mark.parametrize("spokes", [13, 40, 300])
@pytest.mark.parametrize("node_p_fail", [0, 0.25])
def test_states_of_many_words(spokes, node_p_fail):
    """Two hubs joined by two-link paths, in an order that holds every middle node at once."""
    p = 1e-9
    links = [(hub, middle, p) for hub in "st" for middle in range(spokes)] + [
        ("t", "z", 0.5),
        ("t", "z", 0.25),
    ]
    instance = Instance(links, terminals=["s", "z"], node_p_fail={"t": node_p_fail})
    order = np.array([instance.nodes.index(str(name)) for name in ["s", *range(spokes), "t", "z"]])
    for is_tree in (False, True):
        plan = Planner(Network.of(instance)).plan(order, is_tree)
        assert plan.width >= spokes
        lower, upper = finished(plan, 1e-12).bounds(0.0)
        assert lower <= node_p_fail + (1 - node_p_fail) / 8 <= upper < lower * (1 + 1e-7)


def test_wide_joins_agree_with_a_narrow_sweep():
    instance = generate("grid", size=8, terminals="checker", p_fail=0.01).replace(
        node_p_fail={"2": 0.1, "24": 0.2}
    )
    planner = Planner(Network.of(instance))
    value = finished(planner.plan(np.argsort([int(name) for name in instance.nodes]), False), 0.0).failed
    for seed in range(4):
        plan = planner.plan(np.random.default_rng(seed).permutation(64), True)
        lower, upper = finished(plan, 1e-9).bounds(1e-13)
        assert plan.width > 12
        assert lower <= value <= upper < 1.5 * lower


def test_groups_in_wide_joins_agree_with_conditioning_on_them():
    grid = generate("grid", size=7, terminals="checker", p_fail=0.01)
    members = [range(1, 85, 7), range(3, 85, 11), (1, 2, 84), (40, 41)]
    value, rows = 0.0, np.argsort([int(name) for name in grid.nodes])
    for struck in product([False, True], repeat=len(members)):
        down = {link for links, hit in zip(members, struck, strict=True) if hit for link in links}
        links = [(*link[:2], 1 if at in down else 0.01) for at, link in enumerate(grid.links, 1)]
        given = grid.replace(links=links)
        chance = prod(0.1 if hit else 0.9 for hit in struck)
        value += chance * finished(Planner(Network.of(given)).plan(rows, False), 0.0).failed
    groups = [Group(f"g{index}", 0.1, links=links) for index, links in enumerate(members)]
    planner = Planner(Network.of(grid.replace(groups=groups)))
    for order in islice(candidate_orders(planner), 4):
        assert finished(planner.plan(*order), 0.0).failed == approx(value, rel=1e-12)
    plan = planner.plan(np.random.default_rng(0).permutation(49), True)
    lower, upper = finished(plan, 1e-9).bounds(1e-13)
    assert plan.width > 12
    assert lower <= value <= upper < 1.1 * lower


def test_many_groups_on_one_link_do_not_multiply_the_states():
    groups = [Group(f"g{index}", 1e-6, links=(1, 2)) for index in range(60)]
    instance = Instance([("a", "b", 0), ("a", "c", 0), ("c", "b", 0)], terminals=["a", "b"], groups=groups)
    done = finished(Planner(Network.of(instance)).plan(np.arange(3), False), 1e-9)
    lower, upper = done.bounds(1e-13)
    assert lower <= 1 - (1 - Fraction("1e-6")) ** 60 <= upper < 1.001 * lower
    assert done.details["most_states"] < 1000


def test_a_pass_stopped_at_every_turn_gives_the_same_sums():
    for plan in plans(meshed_instance(3, nodes=10, links=22, failing_nodes=True), 0):
        halting = Pass(plan, 1e-4, MEMORY)
        while not halting.run(Run(), halting.work + 1):
            assert halting.bounds(0.0)[1] == 1
        whole = finished(plan, 1e-4)
        assert (halting.failed, halting.dropped) == approx((whole.failed, whole.dropped), rel=1e-12)


def test_terminals_hand_on_a_slot_in_states_of_many_words():
    """A ladder, with one rail taken first: each node of the other takes the slot of its partner."""
    rungs, rng = 40, np.random.default_rng(0)
    links = [(node, node + rungs, 0.002) for node in range(rungs)]
    links += [(node, node + 1, 0.001) for node in range(2 * rungs - 1) if node != rungs - 1]
    instance = Instance(links, terminals="all", nodes=range(2 * rungs))
    planner = Planner(Network.of(instance))
    value = finished(planner.plan(np.arange(2 * rungs).reshape(2, -1).T.flatten(), False), 0.0).failed
    plan = planner.plan(np.concatenate([np.arange(rungs), rungs + rng.permutation(rungs)]), False)
    assert plan.width >= rungs
    assert np.count_nonzero(plan.steps["kind"] == RELAY) == rungs
    lower, upper = finished(plan, 1e-10).bounds(1e-13)
    assert lower <= value <= upper < 1.05 * lower
