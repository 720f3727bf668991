"""Each rule's miss rate, over many seeds, on distributions whose mean is known."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammainc

from closeness import approx
from krelnet.engines.stopping import catoni
from krelnet.engines.stopping.batch import Numbers, Trials
from krelnet.engines.stopping.rule import RULES, Goal
from krelnet.engines.stopping.rules import gbas, jiang
from krelnet.engines.stopping.stream import Stream


def trials(mean):
    def source(rng, wanted):
        size = min(wanted, 10**8)
        return Trials(size, int(rng.binomial(size, mean)))

    return source


def numbers(draw):
    return lambda rng, wanted: Numbers(draw(rng, min(wanted, 2**15)))


DISTRIBUTIONS = {
    "trials": (0.05, trials(0.05)),
    "nearly certain trials": (0.99, trials(0.99)),
    "skewed": (0.2, numbers(lambda rng, n: rng.random(n) ** 4)),
    "narrow": (0.3, numbers(lambda rng, n: rng.uniform(0.299, 0.301, n))),
    "rare spikes": (0.145, numbers(lambda rng, n: np.where(rng.random(n) < 0.05, 1.0, 0.1))),
}


def runs(rule, source, goal, count):
    """Return each run's estimate and number of samples."""
    outcomes = []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        stream = Stream(lambda wanted, rng=rng: source(rng, wanted), seed)
        outcomes.append((RULES[rule].load().estimate(stream, goal).mean, stream.seen.count))
    return np.array(outcomes).T


def keeps_its_word(rule, source, truth, goal, count):
    """Are the misses within three standard deviations of a share delta, or fewer?"""
    intervals = [goal.interval(estimate) for estimate in runs(rule, source, goal, count)[0]]
    misses = sum(not lower <= truth <= upper for lower, upper in intervals)
    return misses <= count * goal.delta + 3 * math.sqrt(count * goal.delta * (1 - goal.delta))


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("goal", [Goal(0.15, 0.1), Goal(0.8, 0.2)], ids=["tight", "loose"])
@pytest.mark.slow
def test_miss_rate_is_within_delta(rule, name, goal):
    truth, source = DISTRIBUTIONS[name]
    assert keeps_its_word(rule, source, truth, goal, 100)


@pytest.mark.parametrize("rule", RULES)
def test_the_same_check_catches_a_bias_of_three_percent(rule):
    goal = Goal(0.02, 0.1)
    assert keeps_its_word(rule, trials(0.2), 0.2, goal, 100)
    assert not keeps_its_word(rule, trials(0.2 * 1.03), 0.2, goal, 100)
    assert not keeps_its_word(rule, trials(0.2 * 0.97), 0.2, goal, 100)


@pytest.mark.parametrize("rule", ["gbas", "sra", "aa", "jones"])
@pytest.mark.slow
def test_miss_rate_on_very_rare_trials(rule):
    assert keeps_its_word(rule, trials(2e-6), 2e-6, Goal(0.2, 0.1), 60)


@pytest.mark.parametrize(
    ("rule", "goal"),
    [
        ("jiang", Goal(0, 0.1, 0.004)),
        ("jiang", Goal(0.02, 0.1, 0.004)),
        ("jiang-bernoulli", Goal(0, 0.1, 0.004)),
    ],
)
def test_absolute_and_mixed_tolerances(rule, goal):
    assert keeps_its_word(rule, trials(0.2), 0.2, goal, 100)
    assert not keeps_its_word(rule, trials(0.206), 0.2, goal, 100)


@pytest.mark.parametrize("truth", [-3.0, 0.0, 2e-200, 1e200])
def test_jiang_takes_any_sign_and_scale(truth):
    scale = abs(truth) or 1.0
    source = numbers(lambda rng, n: truth + scale * rng.laplace(size=n))
    assert keeps_its_word("jiang", source, truth, Goal(0.03, 0.1, 0 if truth else 0.03), 40)


@pytest.mark.parametrize("name", ["trials", "skewed"])
def test_gbas_has_the_gamma_distribution(name):
    truth, source = DISTRIBUTIONS[name]
    estimates, _ = runs("gbas", source, Goal(0.5, 0.2), 2000)
    successes = gbas.successes_needed(0.5, 0.2)
    uniform = np.sort(gammainc(successes, (successes - 1) * truth / estimates))
    assert np.abs(uniform - np.linspace(0, 1, 2000)).max() < 1.95 / math.sqrt(2000)  # Kolmogorov, at 0.1%


@pytest.mark.parametrize(
    ("epsilon", "delta", "successes"), [(0.2, 0.2, 41), (0.2, 0.05, 97), (0.1, 0.05, 385), (0.1, 0.01, 672)]
)
def test_gbas_takes_the_least_k(epsilon, delta, successes):
    assert gbas.successes_needed(epsilon, delta) == successes


@pytest.mark.parametrize(("epsilon", "delta"), [(1e-2, 1e-6), (1e-3, 1e-6), (1e-4, 1e-6), (1e-5, 1e-30)])
def test_gbas_keeps_delta_far_out_in_the_tails_of_a_large_k(epsilon, delta):
    successes = gbas.successes_needed(epsilon, delta)

    def density(score):  # of the standardised Gamma variable, by Stirling's series
        gap = score / math.sqrt(successes)
        return math.exp(
            (successes - 1) * math.log1p(gap) - successes * gap - 1 / (12 * successes)
        ) / math.sqrt(math.tau)

    low, high = (
        ((successes - 1) / (1 + gap) - successes) / math.sqrt(successes) for gap in (epsilon, -epsilon)
    )
    missed = sum(
        quad(density, *ends, epsabs=0, epsrel=1e-6)[0] for ends in [(low - 9, low), (high, high + 9)]
    )
    assert 0.95 * delta < missed <= delta


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", ["trials", "narrow"])
def test_forecast_is_near_the_samples_drawn(rule, name):
    truth, source = DISTRIBUTIONS[name]
    goal, deviation = Goal(0.05, 0.05), source(np.random.default_rng(0), 30_000).moments.deviation
    drawn = runs(rule, source, goal, 10)[1].mean()
    assert 0.4 * drawn < RULES[rule].load().forecast(goal, truth, deviation) < 1.3 * drawn


def test_sample_sizes_follow_the_papers_on_a_constant():
    constant = numbers(lambda rng, n: np.full(n, 0.25))
    target = 1 + 1.1 * 4 * (math.e - 2) * math.log(2 / 0.05) / 0.01
    assert runs("sra", constant, Goal(0.1, 0.05), 1)[0][0] == approx(target / math.ceil(4 * target))
    assert runs("jiang-bernoulli", constant, Goal(0, 0.05, 0.01), 1)[1][0] == math.ceil(math.log(40) / 2e-4)


def test_aa_draws_what_jones_measured():
    """Table 3 of the thesis gives 75,765 samples, from code that runs step 1 at the full tolerance."""

    def drawn(rule, goal):
        return runs(rule, numbers(lambda rng, n: np.full(n, 0.05)), goal, 1)[1][0]

    full, rough = Goal(0.1, 0.01), Goal(math.sqrt(0.1), 0.01 / 3)
    assert drawn("aa", full) - drawn("sra", rough) + drawn("sra", full) == approx(75_765, rel=1e-3)


def test_jones_needs_fewer_samples_than_aa():
    for _, source in DISTRIBUTIONS.values():
        jones, aa = (runs(rule, source, Goal(0.1, 0.01), 20)[1].mean() for rule in ("jones", "aa"))
        assert jones < aa


def test_catoni_on_the_grid_matches_the_root_over_all_samples():
    values, alpha = np.random.default_rng(1).beta(0.1, 5, 20_000), 8.0

    def influence(estimate):
        x = alpha * (values - estimate)
        return np.where(x >= 0, np.log(1 + x + x * x / 2), -np.log(1 - x + x * x / 2)).sum()

    root = catoni.root([Numbers(values[:7]), Numbers(values[7:])], alpha)
    assert influence(root * (1 - 1e-5)) > 0 > influence(root * (1 + 1e-5))
    assert root < 0.97 * values.mean()  # it is no plain average


def test_catoni_plan_meets_catonis_bound():
    variance, error, delta = 0.003, 0.002, 0.01
    size, alpha = catoni.plan(variance, error, delta)
    logarithm = math.log(2 / delta)
    root = math.sqrt(1 - alpha**2 * variance - 2 * logarithm / size)
    bound = (alpha * variance / 2 + logarithm / (alpha * size)) / (0.5 + root / 2)
    assert 0.999 * error < bound <= error


def test_jiang_default_kurtosis_bound():
    assert jiang.kurtosis_bound(10_000, 0.005) == approx(0.9998 + 50 / 0.995 * (11 / 36) ** 2)
