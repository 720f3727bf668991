from fractions import Fraction

from closeness import approx
from krelnet import Instance
from krelnet.engines.bounding.isolation import isolation_bound
from krelnet.network.numbered import Network
from krelnet.network.reduce import reduce
from truth import any_instance, brute_force


def test_the_bound_is_never_above_brute_force():
    close = 0
    for seed in range(300):
        instance = any_instance(seed)
        reduction = reduce(Network.of(instance))
        if reduction.core.link_count:
            bound, truth = reduction.unreliability(isolation_bound(reduction.core)), brute_force(instance)
            assert bound <= truth * (1 + Fraction(1, 10**15)), seed
            close += bound > truth / 2
    assert close > 10


def test_every_other_node_of_a_ring_counts():
    ring = Instance([(node, (node + 1) % 10, 0.1) for node in range(10)], terminals="all")
    assert isolation_bound(Network.of(ring)) == approx(1 - 0.99**5)


def test_a_failing_neighbour_counts_for_one_terminal_only():
    links = [(end, hub, "1/100") for end in "abc" for hub in "xy"]
    instance = Instance(links, terminals=list("abc"), node_p_fail={"x": "1/10", "y": "1/10"})
    assert 0.0118 < isolation_bound(Network.of(instance)) <= brute_force(instance) < 0.02
