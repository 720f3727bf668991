import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from clocks import tick_at_each_look
from closeness import approx
from krelnet import InputError, Instance, generate, solve, write
from krelnet.engines.samplers.paths import PathSampler
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from truth import brute_force


def acyclic(seed):
    """With parallel links, loops, dead ends and probabilities 0 and 1; some with failing nodes or sources."""
    rng = random.Random(seed)
    chances = ["1/2", "9/10", "3/4", "1/3"] * 3 + [0, 1]
    links = [(*sorted(rng.choices(range(5), k=2)), rng.choice(chances), True) for _ in range(10)]
    rng.shuffle(links)
    roles = {"sources": [0, 1], "terminals": [3]} if seed % 3 == 0 else {"terminals": [0, 3]}
    failing = {node: rng.choice(chances) for node in rng.sample(range(5), 2 * (seed % 2))}
    return Instance(links, nodes=rng.sample(range(5), 5), node_p_fail=failing, **roles)


def diamonds(count, up):
    """A chain of diamonds, and its reliability in closed form."""
    ends = [
        pair for n in range(count) for side in "ab" for pair in ((n, f"{side}{n}"), (f"{side}{n}", n + 1))
    ]
    instance = Instance([(*pair, 1 - up, True) for pair in ends], terminals=[0, count])
    return instance, (1 - (1 - up**2) ** 2) ** count


def test_samples_have_the_mean_that_brute_force_gives():
    compared = 0
    for seed in range(40):
        if reliability := float(1 - brute_force(acyclic(seed))):
            sampler = PathSampler.of(Network.of(acyclic(seed)), Run())
            samples = sampler.draw(np.random.default_rng(seed), 40_000)
            assert 0 < samples.min() <= samples.max() <= 1
            samples *= math.ldexp(sampler.mantissa, sampler.exponent)
            assert abs(samples.mean() - reliability) <= 4.5 * samples.std() / 200 + 1e-12
            compared += samples.std() > 1e-9
    assert compared > 15


@pytest.mark.parametrize("method", ["paths", "jones:paths"])
@pytest.mark.slow
def test_the_miss_rate_is_within_delta(method):
    instance, reliability = diamonds(8, Fraction(3, 5))
    misses = 0
    for seed in range(60):
        result = solve(instance, method=method, epsilon=0.2, delta=0.1, seed=seed, jobs=1)
        inside = result.details["reliability_lower"] <= reliability <= result.details["reliability_upper"]
        misses += not (inside and abs(result.reliability - reliability) <= 0.2 * reliability)
        assert not inside or result.lower <= 1 - reliability <= result.upper
    assert misses <= 6


@pytest.mark.parametrize("up", [Fraction(1, 10**4), Fraction(1, 10**25), Fraction(1, 30)])
def test_a_tiny_reliability_is_kept_and_the_interval_on_u_stays_valid(up):
    instance, reliability = diamonds(5, up)
    result = solve(instance, method="paths", seed=1)
    assert (result.guarantee, result.converged) == ("pac", True)
    assert result.reliability == approx(float(reliability), rel=0.01)
    assert result.details["reliability_lower"] <= reliability <= result.details["reliability_upper"]
    assert Fraction(result.lower) <= 1 - reliability <= Fraction(result.upper)
    assert "pac: the reliability is in" in str(result)


def test_a_reliability_below_floating_point_is_given_as_a_logarithm():
    result = solve(diamonds(100, Fraction(1, 10**10))[0], method="paths", seed=1)
    assert (result.reliability, result.converged) == (0, False)
    assert (result.details["reliability_lower"], result.details["reliability_upper"]) == (0, 1e-300)
    assert result.details["log10_reliability"] == approx(100 * math.log10(2) - 2000, abs=1e-6)
    assert "1.268e-1970" in result.notes[0]
    assert result.lower < result.upper == 1


def test_a_reliable_network_warns_that_u_has_no_relative_guarantee():
    result = solve(diamonds(1, Fraction(99, 100))[0], method="paths", seed=1)
    assert "that of u can be far larger" in result.notes[0]


def test_a_run_cut_short_reports_the_reliability_without_a_guarantee(monkeypatch):
    tick_at_each_look(monkeypatch)
    instance, reliability = diamonds(8, Fraction(1, 5))
    result = solve(instance, method="paths", epsilon=1e-6, time_limit=0.5, seed=1)
    assert (result.guarantee, result.converged) == ("none", False)
    assert result.reliability == approx(float(reliability), rel=0.05)


def test_the_jobs_do_not_change_the_result():
    instance = generate("delaunay", size=300, p_fail=0.85)
    one, three = (solve(instance, method="paths", epsilon=0.02, seed=4, jobs=jobs) for jobs in (1, 3))
    assert (one.reliability, one.samples) == (three.reliability, three.samples)


@pytest.mark.parametrize(
    ("length", "shown"), [(3, "0 -> 1 -> 2 -> 0"), (1000, r"9 -> \(989 more\) -> 999 -> 0")]
)
def test_a_cycle_is_refused_and_shown(length, shown):
    ring = Instance([(n, (n + 1) % length, 0.5, True) for n in range(length)], terminals=[0, 2])
    with pytest.raises(InputError, match=shown):
        solve(ring, method="paths")


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (generate("bridge"), "two-way links"),
        (generate("delaunay", size=9, terminals="all"), "more than two terminals"),
        (diamonds(2000, Fraction(99, 100))[0], "paths work on average"),
    ],
)
def test_what_it_cannot_take(instance, message):
    with pytest.raises(InputError, match=message):
        solve(instance, method="paths")


def test_the_command_keeps_1e_minus_40(cli, tmp_path):
    write(
        Instance([(n, n + 1, "0.9999999999", True) for n in range(4)], terminals=[0, 4]), tmp_path / "n.txt"
    )
    outcome = cli("solve", tmp_path / "n.txt", "--method", "paths", "--json")
    assert outcome.status == 0
    assert json.loads(outcome.out)["reliability"] == approx(1e-40, rel=1e-12)
