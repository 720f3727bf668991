import json
import pickle
import tracemalloc

import numpy as np
import pytest

from closeness import approx
from krelnet import InputError, Interrupted, estimate_mean
from krelnet.engines.stopping.rule import RULES
from krelnet.runtime.run import Clock

BOUNDED = [name for name, rule in RULES.items() if rule.bounded]


def uniform(seed=1):
    return np.random.default_rng(seed).random


@pytest.mark.parametrize("rule", RULES)
def test_result_states_what_ran_and_repeats(rule):
    asked = []

    def draw(n):
        asked.append(n)
        return source(n)

    source = uniform()
    result = estimate_mean(draw, rule=rule, epsilon=0.05, delta=0.001, seed=3)
    assert result.lower < 0.5 < result.upper
    assert (result.lower * 1.05, result.upper * 0.95) == approx((result.mean, result.mean))
    assert (result.converged, result.rule, result.samples) == (True, rule, sum(asked))
    assert all(type(n) is int for n in asked)
    assert (result.guarantee, bool(result.assumption)) == (
        ("none", True) if rule == "jiang" else ("pac", False)
    )
    assert ("kurtosis" in str(result)) == (rule == "jiang")
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["mean"] == result.mean
    assert pickle.loads(pickle.dumps(result)) == result
    assert estimate_mean(uniform(), rule=rule, epsilon=0.05, delta=0.001, seed=3).mean == result.mean


@pytest.mark.parametrize("rule", RULES)
def test_zero_mean_ends_and_says_so(rule):
    result = estimate_mean(np.zeros, rule=rule, max_samples=200_000)
    assert (result.mean, result.guarantee, result.converged, result.samples) == (0, "none", False, 200_000)
    assert 0 < result.upper < 1e-4
    assert "may be 0" in result.notes[-1]


def test_zero_mean_of_both_signs_needs_an_absolute_tolerance():
    normal = np.random.default_rng(1).standard_normal
    assert not estimate_mean(normal, rule="jiang", max_samples=10**6).converged
    result = estimate_mean(normal, rule="jiang", epsilon=0.01, absolute_error=0.02)
    assert result.converged
    assert result.lower < 0 < result.upper == approx(result.lower + 0.04)


@pytest.mark.parametrize("rule", BOUNDED)
def test_mean_of_one_stays_in_its_interval(rule):
    for seed in range(20):
        result = estimate_mean(lambda n: [True] * n, rule=rule, epsilon=0.3, delta=0.5, seed=seed)
        assert result.lower < result.mean <= result.upper <= 1


def test_run_over_budget_loses_its_guarantee_and_says_what_it_needs():
    result = estimate_mean(uniform(), rule="gbas", epsilon=0.001, max_samples=1000)
    assert (result.guarantee, result.converged, result.samples) == ("none", False, 1000)
    assert "e+06 samples are needed" in result.notes[-1]
    assert "normal approximation" in str(result)


def test_time_limit_stops_a_slow_draw(monkeypatch):
    drawn = []
    monkeypatch.setattr(Clock, "_now", staticmethod(lambda: sum(drawn) * 1e-3))

    def slow(n):
        drawn.append(n)
        return np.full(n, 0.5)

    result = estimate_mean(slow, epsilon=0.001, time_limit=0.05)
    assert (result.guarantee, result.converged) == ("none", False)
    assert result.samples <= 55


def test_ctrl_c_keeps_the_result_so_far():
    def draw(n):
        if n > 100:
            raise KeyboardInterrupt
        return np.full(n, 0.25)

    with pytest.raises(Interrupted) as stop:
        estimate_mean(draw, epsilon=0.001)
    assert (stop.value.result.mean, stop.value.result.guarantee) == (0.25, "none")


@pytest.mark.parametrize("rule", ["aa", "jones", "jiang"])
def test_memory_does_not_grow_with_the_samples(rule):
    estimate_mean(uniform(), rule=rule)
    tracemalloc.start()
    result = estimate_mean(uniform(), rule=rule, epsilon=0.0012)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8e6 < 4 * result.samples


def test_jiang_says_when_the_kurtosis_is_over_its_bound():
    rng = np.random.default_rng(1)

    def rare(n):
        return rng.random(n) < 0.005

    assert "kurtosis appears to be" in estimate_mean(rare, rule="jiang").notes[0]
    roomy = estimate_mean(rare, rule="jiang", kurtosis=300)
    assert (roomy.notes, roomy.assumption) == ((), "the samples' kurtosis is at most 300")


def test_jiang_does_not_take_a_pilot_of_zeros_for_a_mean_of_zero():
    rng = np.random.default_rng(1)
    result = estimate_mean(lambda n: rng.random(n) < 5e-6, rule="jiang", epsilon=0.9, max_samples=10**7)
    assert result.mean > 0
    assert result.samples > 20_000


@pytest.mark.parametrize("rule", BOUNDED)
@pytest.mark.parametrize("value", [1.0000001, -1e-9])
def test_samples_outside_the_unit_interval_are_refused(rule, value):
    with pytest.raises(InputError, match=r"needs samples in \[0, 1\].*jiang"):
        estimate_mean(lambda n: np.append(np.full(n - 1, 0.5), value), rule=rule)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda n: np.full(n, np.nan), "returned nan"),
        (lambda n: np.full(n, -np.inf), "returned -inf"),
        (lambda n: [None] * n, "returned nan"),
        (lambda n: 0.5, "must return 4 values"),
        (lambda n: np.zeros((n, 2)), r"shape \(4, 2\)"),
        (lambda n: np.zeros(n + 1), "must return 4 values"),
        (lambda n: ["0.5"] * n, "real numbers"),
        (lambda n: np.ones(n) * 1j, "real numbers"),
        (lambda n: np.ma.masked_equal(np.arange(n), 1), "real numbers"),
        (lambda n: None, "real numbers"),
        ([0.5, 0.5], "must be a function"),
    ],
)
def test_bad_samples_are_refused(draw, message):
    with pytest.raises(InputError, match=message):
        estimate_mean(draw, rule="jiang")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "gbass"}, "did you mean 'gbas'"),
        ({"epsilon": 0}, "epsilon must be"),
        ({"epsilon": float("nan")}, "epsilon must be"),
        ({"epsilon": 1e-200}, "out of sampling's reach"),
        ({"delta": 5e-324}, "out of sampling's reach"),
        ({"delta": 1}, "delta must be"),
        ({"absolute_error": 0.1}, "jones cannot take absolute_error"),
        ({"rule": "jiang-bernoulli", "absolute_error": 0.1, "epsilon": 0.1}, "with epsilon"),
        ({"rule": "jiang", "absolute_error": -1}, "absolute_error must be"),
        ({"rule": "jiang", "kurtosis": 0.5}, "kurtosis must be"),
        ({"kurtosis": 9}, "does not use kurtosis"),
        ({"seed": -1}, "seed must be"),
        ({"max_samples": 2.5}, "max_samples must be"),
        ({"time_limit": "1"}, "time_limit must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        estimate_mean(uniform(), **options)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("epsilon", "delta"), [(1e-9, 1e-100), (1 - 1e-12, 1 - 1e-12), (1e-9, 0.999)])
@pytest.mark.parametrize("scale", [1.0, 1e-300])
def test_extreme_settings_give_a_result(rule, epsilon, delta, scale):
    source = uniform()
    result = estimate_mean(
        lambda n: source(n) * scale, rule=rule, epsilon=epsilon, delta=delta, seed=1, max_samples=30_000
    )
    assert 0 < result.lower <= result.mean <= result.upper


@pytest.mark.parametrize("child", range(4))
def test_the_rules_draws_repeat_no_generator_spawned_from_the_same_seed(child):
    rng = np.random.default_rng(1).spawn(4)[child]
    result = estimate_mean(lambda n: rng.random(n) ** 2, rule="gbas", epsilon=0.05, delta=1e-4, seed=1)
    assert result.lower < 1 / 3 < result.upper
