"""Every variance-reducing sampler against values that share no code with it."""

import math
import pickle
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance
from krelnet.engines.samplers import generalized_splitting, rvr, split_turnip, splitting_cp, turnip
from krelnet.model.errors import LimitReached
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune
from krelnet.runtime.run import Run
from truth import brute_force, random_instance

PREPARE = {
    "lt": turnip.prepare,
    "st": split_turnip.prepare,
    "gs": generalized_splitting.prepare,
    "rvr": rvr.prepare_plain,
    "rvr-balanced": rvr.prepare_balanced,
    "rvr-azv": rvr.prepare_azv,
    "scp": splitting_cp.prepare,
}
BOUNDED = ["lt", "st", "gs", "rvr", "scp"]
SAMPLES_IN_ONE = {"st": 100, "scp": 500}
STANDARD_ERRORS = 4.5

every_method = pytest.mark.parametrize("method", PREPARE)


def prepared(method, instance, **tuning):
    return PREPARE[method](prune(Network.of(instance)), Run(seed=1), **tuning)


def draw(method, instance, count, seed=1, **tuning):
    return prepared(method, instance, **tuning).draw(np.random.default_rng(seed), count)


def agrees(samples, truth):
    """Is the mean within its sampling error of the truth? The slack is for terms too rare to be drawn."""
    ratios = samples / float(truth)
    return abs(ratios.mean() - 1) <= STANDARD_ERRORS * ratios.std() / math.sqrt(len(ratios)) + 1e-4


def assert_unbiased(samples, truth, resolution=0.03):
    """Also insist that these samples would have shown a bias of `resolution`, either way."""
    assert agrees(samples, truth)
    assert not agrees(samples * (1 + resolution), truth)
    assert not agrees(samples * (1 - resolution), truth)


@cache
def small_cases():
    cases = [random_instance(seed, sources=seed % 4 == 0, links=10) for seed in range(40)]
    return [(instance, u) for instance in cases if 0.02 < (u := brute_force(instance)) < 1]


def complete_unreliability(size, q):
    """The recursion on the size of one node's component."""
    apart = [None, 0]
    for n in range(2, size + 1):
        apart.append(sum(math.comb(n - 1, j - 1) * q ** (j * (n - j)) * (1 - apart[j]) for j in range(1, n)))
    return apart[size]


def dodecahedron(p_fail):
    return krelnet.generate("dodecahedron", p_fail=p_fail)


def wheel(rim, spokes):
    links = [(node, node % 5 + 1, rim) for node in range(1, 6)] + [(0, node, spokes) for node in range(1, 6)]
    return Instance(links, terminals=[1, 3, 4])


@every_method
def test_mean_is_exact_on_small_multigraphs(method):
    assert len(small_cases()) > 20
    for seed, (instance, u) in enumerate(small_cases()):
        count = 200_000 if method in ("gs", "rvr-balanced") else 60_000 // SAMPLES_IN_ONE.get(method, 1)
        samples = draw(method, instance, count, seed)
        assert_unbiased(samples, u, 0.05)
        assert samples.min() >= 0
        assert samples.max() <= 1 or method not in BOUNDED


@pytest.mark.parametrize(
    ("method", "count"),
    [
        ("lt", 250_000),
        ("st", 3000),
        ("gs", 400_000),
        ("rvr", 200_000),
        ("rvr-balanced", 600_000),
        ("rvr-azv", 20_000),
        ("scp", 600),
    ],
)
@pytest.mark.slow
def test_mean_is_murrays_value_on_the_dodecahedron(method, count):
    assert_unbiased(draw(method, dodecahedron("0.1"), count), 2.879601e-3)


@every_method
def test_mean_is_exact_on_a_complete_graph(method):
    instance = krelnet.generate("complete", size=6, terminals="all", p_fail="0.55")
    samples = draw(method, instance, 200_000 // SAMPLES_IN_ONE.get(method, 1))
    assert_unbiased(samples, complete_unreliability(6, Fraction("0.55")))


@every_method
def test_mean_is_exact_at_1e_minus_30(method):
    # Plain RVR all but never fails a link here, so it finds only likeliest cuts that share none.
    instance = wheel("1e-11", "1e-8").replace(terminals=[1, 3] if method == "rvr" else [1, 3, 4])
    u = brute_force(instance)
    assert 1e-30 < u < 1e-29
    count = {"gs": 40_000, "scp": 150, "st": 500}.get(method, 50_000)
    assert_unbiased(draw(method, instance, count), u, 0.5 if method == "gs" else 0.2)


@every_method
@pytest.mark.parametrize(
    "chances",
    [
        (1 - Fraction(1, 10**250), "0.1", "0.3"),
        (1 - Fraction(1, 10**9), 1 - Fraction(1, 10**7), "0.2"),
        ("1e-290", "0.3", "0.2"),
        ("0.999", "0.99", "0.9"),
        (1 - Fraction(1, 10**20),) * 3,
    ],
    ids=["useless", "nearly useless", "nearly perfect", "mostly broken", "all useless"],
)
def test_probabilities_near_the_ends(method, chances):
    first, second, third = chances
    links = [(1, 2, first), (1, 3, second), (2, 3, third), (2, 4, second), (3, 4, third), (1, 2, third)]
    instance = Instance([*links, (4, 5, first), (5, 3, third)], terminals=[1, 4])
    samples = draw(method, instance, 50_000 // SAMPLES_IN_ONE.get(method, 1))
    assert agrees(samples, brute_force(instance))


@pytest.mark.parametrize(
    ("method", "tuning", "count"),
    [
        ("st", {"particles": 1}, 200_000),
        ("st", {"particles": 3}, 100_000),
        ("gs", {"splitting_factor": 5, "pilot_size": 101}, 1_000_000),
        ("gs", {"splitting_factor": 2, "pilot_size": 6}, 500_000),
        ("scp", {"trajectories": 3, "thresholds": 7}, 600_000),
        ("scp", {"trajectories": 50, "thresholds": 40}, 8000),
    ],
)
@pytest.mark.slow
def test_any_tuning_is_unbiased(method, tuning, count):
    instance = wheel("0.2", "0.4")
    assert tuning.items() <= prepared(method, instance, **tuning).details.items()
    assert_unbiased(draw(method, instance, count, **tuning), brute_force(instance))


def test_turnip_integrates_the_times_out():
    """On a triangle the rates are always 3 and 2 times -ln p, so every sample is u."""
    triangle = Instance([(1, 2, "1e-15"), (2, 3, "1e-15"), (1, 3, "1e-15")], terminals="all")
    assert draw("lt", triangle, 10) / float(brute_force(triangle)) == approx(1, rel=1e-12)


def test_split_turnip_beats_as_many_turnip_samples():
    instance = krelnet.generate("grid", size=4, terminals=[6, 7], p_fail="1e-3")
    assert draw("st", instance, 1000).var() < draw("lt", instance, 100_000).var() / 100 / 2


def test_generalized_splitting_halves_at_each_level():
    sampler = prepared("gs", dodecahedron("0.01"))
    levels = sampler.details["levels"]
    assert abs(levels - math.log2(1 / 2.061891e-6)) < 2
    arrivals = sampler.draw(np.random.default_rng(1), 2000) * 2.0 ** (levels - 1)
    assert arrivals.any()
    assert (arrivals == np.rint(arrivals)).all()


def test_generalized_splitting_gives_up_when_its_levels_are_too_close():
    sampler = replace(prepared("gs", wheel("0.1", "0.3")), levels=np.linspace(0, 1, 80))
    with pytest.raises(LimitReached, match="--pilot-size"):
        sampler.draw(np.random.default_rng(1), 10)


@pytest.mark.slow
def test_splitting_cp_takes_murrays_number_of_thresholds():
    thresholds = prepared("scp", dodecahedron("1e-6")).details["thresholds"]
    assert abs(thresholds - (math.log2(1 / 2.000006e-18) - 1)) < 3


def test_splitting_cp_with_one_threshold_is_crude_sampling():
    instance = wheel("0.5", "0.5")
    u, samples = float(brute_force(instance)), draw("scp", instance, 40_000, trajectories=10, thresholds=1)
    assert samples.var() == approx(u * (1 - u) / 10, rel=0.05)


@pytest.mark.parametrize("p_fail", ["1e-3", "1e-6"])
def test_two_rvr_variants_keep_their_relative_error_as_links_get_reliable(p_fail):
    instance = Instance(
        [(a, b, p_fail) for a, b in ["sa", "sb", "ab", "at", "bt", "ac", "ct"]], terminals=["s", "t"]
    )
    u = float(brute_force(instance))
    assert (draw("rvr-balanced", instance, 5000) / u).std() < 3
    assert (draw("rvr-azv", instance, 5000) / u).std() < 0.1


def test_plain_rvr_says_how_much_it_has_missed():
    rare, common = (
        krelnet.solve(dodecahedron(p).replace(terminals="all"), method="rvr", samples=100, seed=1)
        for p in ("1e-9", "0.1")
    )
    # It finds 19 of the 20 cuts round a node.
    assert (rare.unreliability / 1e-27, rare.standard_error / 1e-27) == approx((19, 1), rel=0.03)
    assert rare.lower < 20e-27 < rare.upper
    assert any("add about 5.3%" in note for note in rare.notes)
    assert not any("add about" in note for note in common.notes)


@pytest.mark.parametrize("p_fail", ["1e-2", "1e-3", "1e-5", "1e-40"])
@pytest.mark.parametrize("terminals", [[1, 3], [1, 3, 4], "all"])
@pytest.mark.slow
def test_plain_rvrs_standard_error_covers_branches_too_unlikely_to_be_drawn(p_fail, terminals):
    instance = wheel(p_fail, p_fail).replace(terminals=terminals)
    u = float(brute_force(instance))
    for seed in range(4):
        result = krelnet.solve(instance, method="rvr", samples=10_000, seed=seed, jobs=1)
        assert abs(result.unreliability - u) < 4 * result.standard_error < 2 * u


def test_balanced_rvr_can_exceed_one():
    assert draw("rvr-balanced", wheel("0.8", "0.8"), 1000).max() > 1


@pytest.mark.parametrize("method", ["rvr", "rvr-balanced", "rvr-azv"])
def test_rvr_samples_that_share_their_work_are_independent(method):
    samples = draw(method, krelnet.generate("grid", size=3, p_fail="0.4"), 40_000)
    assert abs(np.corrcoef(samples[:-1], samples[1:])[0, 1]) < STANDARD_ERRORS / 200


@every_method
def test_a_sampler_is_pure_and_pickles(method):
    sampler = prepared(method, wheel("0.1", "0.3"))
    copy = pickle.loads(pickle.dumps(sampler))
    first, again, copied = (each.draw(np.random.default_rng(5), 20) for each in (sampler, sampler, copy))
    assert first.tolist() == again.tolist() == copied.tolist()
    assert len(sampler.draw(np.random.default_rng(5), 0)) == 0


@every_method
def test_the_result_does_not_depend_on_jobs(method):
    count = 20_000 // SAMPLES_IN_ONE.get(method, 1)
    one, two = (
        krelnet.solve(wheel("0.1", "0.3"), method=method, samples=count, seed=3, jobs=jobs) for jobs in (1, 2)
    )
    assert (one.unreliability, one.standard_error) == (two.unreliability, two.standard_error)


@pytest.mark.parametrize(
    ("method", "tuning", "words"),
    [
        ("st", {"particles": 10**12}, "--particles .* GB"),
        ("gs", {"pilot_size": 10**200}, "--pilot-size .* GB"),
        ("gs", {"splitting_factor": 10**12}, "--splitting-factor .* GB"),
        ("gs", {"splitting_factor": 10, "pilot_size": 9}, "too small"),
        ("scp", {"trajectories": 10**12}, "--trajectories .* GB"),
        ("scp", {"thresholds": 10**12}, "--thresholds .* GB"),
        ("scp", {"trajectories": 10**6, "thresholds": 10**5}, "draw more samples"),
    ],
)
def test_impossible_tuning_is_refused(method, tuning, words):
    with pytest.raises(InputError, match=words):
        krelnet.solve(wheel("0.1", "0.3"), method=method, jobs=1, **tuning)


@pytest.mark.parametrize(("method", "tuning"), [("gs", {"pilot_size": 20}), ("scp", {})])
def test_pilots_end_where_u_underflows(method, tuning):
    result = krelnet.solve(wheel("1e-290", "1e-290"), method=method, samples=2, seed=1, **tuning)
    assert result.upper > 0
    assert any("too small for floating point" in note for note in result.notes)


@pytest.mark.parametrize("method", ["gs", "rvr", "scp"])
def test_pilots_obey_the_time_limit(method):
    with pytest.raises(LimitReached):
        PREPARE[method](Network.of(wheel("0.1", "0.3")), Run(time_limit=-1))
