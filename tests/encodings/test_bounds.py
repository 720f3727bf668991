"""The bounds that the encodings rest on, against brute force."""

import math
import random
from fractions import Fraction
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
from scipy.special import pdtrc

from closeness import approx
from krelnet import Group, Instance
from krelnet.encodings.min_cuts import min_cut_bounds
from krelnet.encodings.poisson import at_least
from krelnet.encodings.rounding import coarsest_rounding
from krelnet.network.numbered import Network
from truth import any_instance, brute_force, grouped_instance, random_instance, works


def fewest_failures(instance):
    chances = dict(enumerate(link.p_fail for link in instance.links)) | dict(instance.node_p_fail)
    broken = {item for item, p in chances.items() if p == 1}
    uncertain = [item for item, p in chances.items() if 0 < p < 1]
    for size in range(len(uncertain) + 1):
        for failed in map(broken.union, combinations(uncertain, size)):
            if not works(instance, [link not in failed for link in range(len(instance.links))], failed):
                return size
    return 0


def test_min_cut_bounds_hold_and_find_the_smallest_cut():
    for seed in range(400):
        instance = any_instance(seed)
        known, u = min_cut_bounds(Network.of(instance)), brute_force(instance)
        assert known.lower <= u <= known.upper, seed
        assert known.min_cut_size == fewest_failures(instance), seed
        assert u == 0 or -math.log(u) <= known.surprisal < math.inf


def test_min_cut_bounds_count_a_group_once():
    for seed in range(150):
        instance = grouped_instance(seed)
        known, u = min_cut_bounds(Network.of(instance)), brute_force(instance)
        assert known.lower <= u <= known.upper, seed
        assert (known.min_cut_size == 0) == (u in (0, 1)), seed
    duct = Instance(
        [("a", "b", "1e-3")] * 5, terminals="all", groups=[Group("duct", "1e-6", links=range(1, 6))]
    )
    known = min_cut_bounds(Network.of(duct))
    assert (known.min_cut_size, known.lower) == (1, approx(1e-6))


def test_min_cut_bounds_keep_a_logarithm_where_u_underflows():
    known = min_cut_bounds(Network.of(Instance([("a", "b", "1e-200")] * 3, terminals="all")))
    assert known.surprisal == approx(600 * math.log(10))


@pytest.mark.parametrize("rate", [1e-30, 1e-3, 0.7, 5, 3000])
def test_poisson_tails(rate):
    for hits in (1, 2, 9, math.ceil(rate), math.ceil(1.3 * rate) + 1):
        assert at_least(hits, rate) == approx(pdtrc(hits - 1, rate), rel=1e-10)


def test_rounding_moves_u_by_no_more_than_it_says():
    for seed in range(200):
        rng = random.Random(seed)
        chances = [
            Fraction(rng.choice([rng.random(), 10 ** rng.uniform(-9, 0)])) for _ in range(rng.randint(1, 4))
        ]
        instance = random_instance(seed, links=8, certain=False, one_way=seed % 2, probabilities=chances)
        u, allowed = brute_force(instance), rng.choice([0.5, 0.1, 0.01])
        p_fail = np.array([float(link.p_fail) for link in instance.links])
        rounded, shrink, stretch = coarsest_rounding(p_fail, lambda p: p, -math.log(u), allowed)
        links = [link._replace(p_fail=Fraction(p)) for link, p in zip(instance.links, rounded, strict=True)]
        v = brute_force(instance.replace(links=links))
        assert v / shrink <= u <= v * stretch, seed
        assert max(shrink, stretch) <= math.exp(allowed) * (1 + 1e-8)


@pytest.mark.parametrize("p", [0.1, 0.3, 0.003, 0.007])
def test_rounding_is_safe_at_a_sharp_threshold(p):
    """No event moves more than "at least k of many fail", so the bound must cover every such k."""
    size = 400

    def tail(chances, k):
        return math.fsum(reduce(np.convolve, ([1 - chance, chance] for chance in chances))[k:])

    for k in (1, round(size * p) + 2, round(size * p) + 25):
        u = tail([p] * size, k)
        rounded, shrink, stretch = coarsest_rounding(np.full(size, p), lambda p: p, -math.log(u), 0.3)
        assert tail(rounded, k) / shrink <= u <= tail(rounded, k) * stretch
        assert np.abs(np.log(rounded / p)).sum() > 0.3  # the product of all the factors would not allow it
