import math
from fractions import Fraction

import pytest

from closeness import approx
from krelnet import Group, Instance
from krelnet.network.numbered import Network
from krelnet.network.reduce import independent_parts, prune, reduce
from truth import any_instance, brute_force, grouped_instance


def unreliability(network):
    exact = network.components.exact_p_fail
    links = [(tail, head, exact(component), one_way) for tail, head, one_way, component in network.edges()]
    nodes = {node: exact(component) for node, component in enumerate(network.node_component.tolist())}
    group, link = network.shared
    groups = [Group(str(g), exact(g), links=(link[group == g] + 1).tolist()) for g in set(group.tolist())]
    terminals = network.terminals.tolist()
    return brute_force(Instance(links, nodes=nodes, node_p_fail=nodes, terminals=terminals, groups=groups))


@pytest.mark.parametrize("options", [{}, {"merge": False}, {"structural": True}])
@pytest.mark.parametrize(("make", "count"), [(any_instance, 600), (grouped_instance, 150)])
def test_reduction_keeps_the_exact_value(options, make, count):
    for seed in range(count):
        instance = make(seed)
        reduction = reduce(Network.of(instance), **options)
        required = 1 - reduction.core.components.exact_p_fail(reduction.required)
        assert 1 - required * (1 - unreliability(reduction.core)) == brute_force(instance), seed
        for part in independent_parts(reduction.core):
            required *= 1 - unreliability(part)
        assert 1 - required == brute_force(instance), seed


def test_pruning_keeps_the_exact_value():
    for seed in range(450):
        instance = any_instance(seed) if seed < 300 else grouped_instance(seed)
        network, truth = Network.of(instance), brute_force(instance)
        assert (network.always_fails, network.never_fails) == (truth == 1, truth == 0)
        if truth < 1:
            assert unreliability(prune(network)) == truth, seed


def test_blocks_that_share_a_group_stay_in_one_part():
    triangles = [
        (a + 2 * block, b + 2 * block, "1/4") for block in range(3) for a, b in [(0, 1), (1, 2), (0, 2)]
    ]
    instance = Instance(triangles, terminals="all", groups=[Group("duct", "1/8", links=[1, 9])])
    parts = independent_parts(reduce(Network.of(instance)).core)
    assert sorted(part.link_count for part in parts) == [3, 6]
    assert math.prod(1 - unreliability(part) for part in parts) == 1 - brute_force(instance)


def test_a_series_parallel_network_reduces_to_one_component():
    links = [("a", "b", "1e-9"), ("b", "z", "1e-9"), ("a", "z", "1e-9"), ("z", "spur", 0.5)]
    reduction = reduce(Network.of(Instance(links, terminals=["a", "z"])))
    p = Fraction(1, 10**9)
    assert reduction.core.link_count == 0
    assert reduction.unreliability(0.0) == approx(float(p * (2 * p - p * p)), rel=1e-15)
    description = reduction.core.components.describe(reduction.required)
    assert "link 3 [a -- z]" in description
    assert "spur" not in description
