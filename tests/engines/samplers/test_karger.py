import math
from fractions import Fraction

import numpy as np
import pytest

import krelnet
from clocks import tick_at_each_look
from closeness import approx
from krelnet import InputError, Instance
from krelnet.engines.samplers import karger
from krelnet.engines.samplers.karger_contraction import TwoStep
from krelnet.engines.samplers.repair_process.repair_graph import RepairGraph
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from truth import brute_force, random_instance


def ring(size, p_fail):
    """A ring has the most lightest cuts that a network can have."""
    links = [(node, (node + 1) % size, p_fail) for node in range(size)]
    p = Fraction(p_fail)
    return Instance(links, terminals="all"), float(1 - (1 - p) ** size - size * p * (1 - p) ** (size - 1))


def two_step(instance, exponent, count):
    return TwoStep.of(RepairGraph.of(Network.of(instance)), exponent).draw(np.random.default_rng(1), count)


def assert_unbiased(samples, u):
    error = 4.5 * samples.std() / math.sqrt(len(samples))
    assert abs(samples.mean() - u) <= error < 0.03 * u


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_two_step_samples_are_unbiased(seed):
    instance = random_instance(seed, certain=False, links=10)
    links = [link for link in instance.links if link.tail != link.head]
    instance = Instance(links, terminals="all")
    assert_unbiased(two_step(instance, 0.15 + seed % 4 / 16, 300_000), float(brute_force(instance)))


@pytest.mark.slow
def test_two_step_samples_are_unbiased_where_many_links_survive():
    instance = krelnet.generate("complete", size=10, terminals="all", p_fail="0.5")
    assert_unbiased(two_step(instance, 0.55, 400_000), 1.955082e-2)  # Murray, Table 4.7


@pytest.mark.parametrize("size", [3, 8, 30])
def test_the_second_moment_is_within_the_bound(size):
    instance, u = ring(size, "1e-8")
    samples = two_step(instance, math.log(size) / math.log(1e8), 400_000)
    assert_unbiased(samples, u)
    assert np.mean((samples / u) ** 2) < karger.moment_bound(size)


@pytest.mark.parametrize("nodes", [2, 3, 10, 40])
def test_moment_bound_is_its_definition(nodes):
    chance = Fraction(1, nodes)
    law = [
        (math.comb(b, 2), math.comb(nodes, b) * chance**b * (1 - chance) ** (nodes - b))
        for b in range(nodes + 1)
    ]
    least = min(k * nodes**2 + nodes**4 * sum(z * max(z - k, 0) * w for z, w in law) for k in range(60))
    assert karger.moment_bound(nodes) == approx(float(least))


@pytest.mark.parametrize("delta", [0.5, 0.2, 0.05, 0.01, 1e-6, 1e-40])
def test_the_plan_misses_with_probability_at_most_delta(delta):
    groups, size = karger.plan(10, 0.1, delta)
    one = Fraction((karger.moment_bound(10) - 1) / (size * 0.1**2))  # Chebyshev
    half = range(groups // 2 + 1, groups + 1)
    assert groups % 2 == 1
    assert delta / 2 < sum(math.comb(groups, k) * one**k * (1 - one) ** (groups - k) for k in half) <= delta


@pytest.mark.parametrize(("p_fail", "branch"), [("1e-9", "two-step"), ("0.3", "crude")])
@pytest.mark.slow
def test_miss_rate(p_fail, branch):
    instance = Instance(
        [(a, b, p_fail) for a, b in ["ab", "bc", "cd", "da", "ac", "de", "eb"]], terminals="all"
    )
    u = float(brute_force(instance))
    results = [
        krelnet.solve(instance, method="k2simple", epsilon=0.2, delta=0.2, seed=seed, jobs=1)
        for seed in range(150)
    ]
    assert {(result.details["branch"], result.guarantee) for result in results} == {(branch, "pac")}
    assert sum(not result.lower <= u <= result.upper for result in results) <= 45  # 30, and 3 deviations
    ratios = np.array([result.unreliability / u for result in results])
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / math.sqrt(len(ratios))


def test_a_median_of_groups_is_the_same_for_any_jobs():
    instance, u = ring(6, "1e-100")
    one, two = (krelnet.solve(instance, method="k2simple", delta=1e-3, seed=4, jobs=jobs) for jobs in (1, 2))
    assert one.details["groups"] > 1
    assert one.samples == karger.plan(6, 0.1, 1e-3).samples
    assert one.unreliability == two.unreliability
    assert one.unreliability / u == approx(1, rel=0.01)
    assert 0 < one.standard_error < 0.01 * u


def test_a_run_cut_short_keeps_only_the_certain_bounds(monkeypatch):
    tick_at_each_look(monkeypatch)
    instance, u = ring(200, "1e-9")
    result = krelnet.solve(instance, method="k2simple", epsilon=0.001, time_limit=0.2, seed=1, jobs=1)
    assert (result.guarantee, result.converged) == ("certified", False)
    assert 0 < result.lower <= u <= result.upper < 2 * u
    assert any("core-hours" in note for note in result.notes)


def test_the_certain_bounds_hold_a_u_that_underflows(monkeypatch):
    tick_at_each_look(monkeypatch)
    instance = krelnet.generate("complete", size=30, terminals="all", p_fail="1e-20")
    result = krelnet.solve(instance, method="k2simple", epsilon=0.001, time_limit=0.2, seed=1, jobs=1)
    assert (result.guarantee, result.converged) == ("certified", False)
    assert result.lower <= 30 * Fraction("1e-20") ** 29 <= result.upper < 1e-280


def test_other_terminals_are_refused():
    instance = krelnet.generate("grid", size=3, p_fail="1e-6")
    with pytest.raises(InputError, match="aa:lt"):
        karger.estimate(Network.of(instance), Run())


def test_expected_work_grows_with_accuracy_but_not_with_rarity():
    rare, rarer = (karger._Problem.of(Network.of(ring(20, p_fail)[0])) for p_fail in ("1e-6", "1e-60"))
    seconds = rare.seconds(0.1, 0.05)
    assert rarer.seconds(0.1, 0.05) == approx(seconds)
    assert rare.seconds(0.01, 0.05) == approx(100 * seconds, rel=1e-3)
