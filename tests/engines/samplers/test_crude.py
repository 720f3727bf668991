import math
import random
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from closeness import approx
from krelnet import Group, Instance, generate, solve
from krelnet.engines.samplers import crude
from krelnet.engines.samplers.bit_parallel import states
from krelnet.engines.samplers.bit_parallel.lanes import WORDS, new_table, store
from krelnet.engines.samplers.bit_parallel.states import random_lanes
from krelnet.engines.stopping.rule import RULES
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune
from krelnet.runtime.jit.kernels import kernel
from krelnet.runtime.run import Run
from truth import any_instance, brute_force, grouped_instance, works


def prepared(instance):
    return crude.prepare(prune(Network.of(instance)), Run())


def agrees(instance, u, samples):
    estimate = solve(instance, method="cmc", samples=samples, seed=1, jobs=1).unreliability
    return abs(estimate - u) <= 4.5 * math.sqrt(u * (1 - u) / samples)


@pytest.mark.parametrize("seed", range(60))
def test_mean_agrees_with_brute_force(seed):
    instance = any_instance(seed)
    assert agrees(instance, float(brute_force(instance)), 1_000_003)


@pytest.mark.parametrize("seed", range(60))
def test_groups_agree_with_brute_force(seed):
    instance = grouped_instance(seed)
    assert agrees(instance, float(brute_force(instance)), 1_000_003)


DUCT = Instance(
    [("s", "a", 0), ("a", "t", 0.1), ("s", "b", 0), ("b", "t", 0.1), ("s", "t", 0.5)],
    terminals=["s", "t"],
    groups=[Group("duct", 0.2, [1, 3]), Group("flood", 0.05, [3, 5], ["a"])],
)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_keeps_its_word_with_groups(rule):
    u = float(brute_force(DUCT))
    results = [solve(DUCT, method=rule, epsilon=0.1, delta=0.1, seed=seed, jobs=1) for seed in range(40)]
    assert sum(not result.lower <= u <= result.upper for result in results) <= 10
    assert np.mean([result.unreliability for result in results]) == approx(u, rel=0.03)


def test_the_forecast_of_a_rare_u_sees_groups():
    rare = DUCT.replace(p_fail=1e-9, groups=[Group("duct", 1e-8, [1, 3, 5]), Group("pole", 1e-7, [1, 2])])
    assert 1e-8 < prepared(rare).ceiling(np.random.default_rng(1)) < 1e-6


def test_the_same_check_catches_a_bias_of_two_percent():
    instance = generate("grid", size=3, p_fail=0.2)
    assert agrees(instance, float(brute_force(instance)), 1_000_003)
    assert not agrees(instance, 1.02 * float(brute_force(instance)), 1_000_003)


@pytest.mark.parametrize("p", ["1/2", "1/3", "2^-7", "0.0078", "1e-4", "3e-7"])
def test_each_way_of_drawing_a_probability_and_its_complement(p):
    chance = Instance([("a", "b", p)]).links[0].p_fail
    chain = [
        (node, node + 1, chance * (1 - Fraction(node % 7, 20))) for node in range(100 if chance < 0.01 else 1)
    ]
    u = float(1 - math.prod(1 - link[2] for link in chain))
    samples = 20_000_000 if chance < 1e-3 else 2_000_000
    assert agrees(Instance(chain, terminals=[0, len(chain)]), u, samples)
    assert agrees(Instance([("a", "b", 1 - link[2]) for link in chain], terminals="all"), 1 - u, samples)


def test_probabilities_next_to_zero_and_one():
    tiny = Fraction(1, 10**18)
    links = [("a", "b", tiny), ("b", "c", 1 - tiny), ("b", "c", 0.25)]
    instance = Instance(links, terminals="all")
    assert agrees(instance, 0.25, 10**6)
    assert sorted(prepared(instance).chances.chance) == [0, 1e-18, 1e-18, 0.25]


def test_a_trial_is_exact_below_the_resolution_of_a_uniform():
    class Digits:
        def __init__(self, *values):
            self.random = iter(values).__next__

    happens, chance = states.happens.func, 0.75 * 2.0**-53
    assert happens(chance, Digits(0.0, 0.74))
    assert not happens(chance, Digits(0.0, 0.76))
    assert not happens(chance, Digits(2.0**-53))


@kernel
def fill(state, table):
    for row in range(len(table)):
        store(table, row, random_lanes(state))


def test_random_lanes_are_numpys_sfc64():
    state, table = states.seeded_bits(np.random.default_rng(1)), new_table(100)
    seeds = state.copy()
    fill(state, table)
    for word in range(WORDS):
        reference = np.random.SFC64()
        reference.state = reference.state | {"state": {"state": seeds[:, word].copy()}}
        assert table[:, word].tolist() == reference.random_raw(100).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_winding_paths_over_many_chunks_match_a_plain_search(seed):
    """All but three links are certain, yet the numbering expects the ones that never work."""
    rng = random.Random(seed)
    order = rng.sample(range(1, 300), 299)
    never = Fraction(10**30 - 1, 10**30)
    links = [(0, node, never, True) for node in range(1, 300)]
    links += [(a, b, Fraction(1, 10**30), rng.random() < 0.5) for a, b in pairwise([0, *order])]
    for index in rng.sample(range(299, len(links)), 3):
        links[index] = (*links[index][:2], Fraction(1, 4), links[index][3])
    instance = Instance(links, terminals=[0, *rng.sample(order, 1 + 20 * (seed % 2))])
    doubtful = [index for index, link in enumerate(instance.links) if link.p_fail == Fraction(1, 4)]
    needed = sum(
        not works(
            instance, [link.p_fail < 0.5 and index != lost for index, link in enumerate(instance.links)]
        )
        for lost in doubtful
    )
    assert agrees(instance, 1 - 0.75**needed, 30_000)


@pytest.mark.parametrize("count", [1, 63, 64, 65, 1024, 1025, 5000])
def test_any_count_gives_that_many_samples(count):
    sampler = prepared(generate("grid", size=3, p_fail=0.6))
    samples = sampler.draw(np.random.default_rng(1), count)
    assert len(samples) == count
    assert set(samples) <= {0, 1}
    assert samples.sum() == sampler.count_failures(np.random.default_rng(1), count)


def test_samples_are_uncorrelated_across_bits_words_and_blocks():
    for p in (0.3, 0.007):
        chain = Instance([(node, node + 1, p) for node in range(round(0.5 / p))], terminals="all")
        samples = prepared(chain).draw(np.random.default_rng(1), 2**18)
        for lag in (1, 64, 1024):
            assert abs(np.corrcoef(samples[lag:], samples[:-lag])[0, 1]) < 4.5 / 2**9


@pytest.mark.parametrize("p", [0.01, 1e-6, 1e-30])
def test_ceiling_is_above_u_and_not_far(p):
    instance = generate("grid", size=3, p_fail=p)
    u = float(brute_force(instance))
    assert u < prepared(instance).ceiling(np.random.default_rng(1)) < u**0.8


def test_batches_are_short_where_samples_share_no_work():
    rim = random.Random(1).sample(range(1, 5000), 4999)
    spokes = [(0, node, 0.999) for node in range(1, 5000)]
    wheel = Instance(spokes + [(a, b, 1e-9) for a, b in pairwise(rim)], terminals="all")
    assert prepared(wheel).batch_size < 1024 <= prepared(generate("grid", size=50, p_fail=0.5)).batch_size


def test_cost_is_counted():
    small, large = (generate("grid", size=size, p_fail=0.1) for size in (5, 50))
    assert prepared(small).cost == prepared(small).cost
    assert 50 < prepared(large).cost / prepared(small).cost < 500
