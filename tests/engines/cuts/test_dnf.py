"""Exact counts of the likeliest cuts, and the bounds that they give."""

import math
import random
from fractions import Fraction
from itertools import combinations, product

import pytest

import krelnet
from closeness import approx
from krelnet.encodings.focus import likely_cuts
from krelnet.engines.cuts.dnf import DnfCounter, OutOfSteps, bounds_from_counts
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune
from krelnet.runtime.run import Run
from truth import brute_force, meshed_instance, with_groups


def test_dnf_counts_match_enumeration():
    for seed in range(300):
        rng, size = random.Random(seed), 1 + seed % 9
        odds = [(p, 1 - p) for p in rng.choices([0.5, 0.1, 0.9, 1e-18], k=size)]
        terms = [
            tuple(rng.sample(range(size), rng.randint(1, min(4, size)))) for _ in range(rng.randint(0, 8))
        ]
        counter = DnfCounter(odds, lambda: None)
        for some in terms[:3], terms:
            states = (x for x in product((0, 1), repeat=size) if any(not any(x[i] for i in t) for t in some))
            weight = math.fsum(math.prod(odds[i][up] for i, up in enumerate(state)) for state in states)
            assert counter.count(some, 10**6)[0] == approx(weight, rel=1e-12), seed


def test_a_dnf_is_counted_in_parts_and_within_its_steps():
    odds, pairs = [(0.1, 0.9)] * 40, [(x, x + 1) for x in range(0, 40, 2)]
    assert DnfCounter(odds, lambda: None).count(pairs, 500) == (approx(1 - 0.99**20), 20)
    with pytest.raises(OutOfSteps):
        DnfCounter(odds, lambda: None).count(list(combinations(range(20), 3)), 5000)


def test_the_bounds_hold_and_close():
    chances = [Fraction(p) for p in ("0.2", "0.1", "0.1", "0.01")]
    for seed in range(30):
        features = {"one_way": seed % 2, "failing_nodes": seed % 3 == 1, "probabilities": chances}
        instance = meshed_instance(seed, nodes=6, links=10, **features)
        instance = with_groups(instance, seed, count=2, probabilities=chances) if seed % 3 == 2 else instance
        network, u = Network.of(instance), brute_force(instance)
        if 0 < u < 1:
            cuts = likely_cuts(prune(network), 1e-3, Run(epsilon=1e-3))
            counter = DnfCounter(network.components.odds, lambda: None)
            bounds = list(bounds_from_counts(cuts, counter, 1e-3 * cuts.lower, 10**6))
            assert all(lower <= u <= upper for lower, upper in bounds), seed
            assert bounds[-1][1] <= 1.003 * bounds[-1][0], seed


def test_the_bounds_method_counts_the_cuts_of_a_one_way_grid(caplog):
    grid = krelnet.generate("grid", size=6, p_fail="2^-5")
    grid = grid.replace(links=[link._replace(one_way=True) for link in grid.links])
    with caplog.at_level("INFO", "krelnet"):
        result = krelnet.solve(grid, method="bounds", epsilon=0.003)
    assert "likeliest cuts, in" in caplog.text
    assert result.converged
    assert result.lower <= krelnet.solve(grid, epsilon=1e-6).unreliability <= result.upper
