from fractions import Fraction

import numpy as np
import pytest

from krelnet.network.numbered import Network
from krelnet.solving.routes.gbas_route import anytime_interval
from krelnet.solving.routes.small_sides import SmallSides
from truth import brute_force, meshed_instance


@pytest.mark.parametrize("one_way", [False, True])
def test_small_sides_score_u_over_their_total(one_way):
    scores, count = [], 60_000
    chances = [Fraction(p) for p in ("1/2", "1/4", "1/10", "3/10", "0")]
    for seed in range(20):
        instance = meshed_instance(seed, nodes=5 + seed % 2, links=10, one_way=one_way, probabilities=chances)
        sampler = SmallSides.of(Network.of(instance))
        mean = float(brute_force(instance)) / sampler.total if brute_force(instance) else 0.0
        heads = sampler.draw(np.random.default_rng(seed), count).sum() if mean else 0
        assert mean <= 1
        scores.append((heads - count * mean) / (count * mean * (1 - mean) + 1) ** 0.5)
    assert max(map(abs, scores)) < 4.5
    assert 0 < abs(sum(scores)) < 4 * len(scores) ** 0.5


def test_the_anytime_interval_holds_at_every_flip_at_once():
    rng, chance, delta, runs, misses = np.random.default_rng(1), 0.05, 0.3, 100, 0
    for _ in range(runs):
        heads = np.cumsum(rng.random(600) < chance)
        changes = np.flatnonzero(np.diff(heads))
        intervals = [anytime_interval(heads[at], at + 1, delta) for at in [*changes, *(changes + 1)]]
        misses += any(not lower <= chance <= upper for lower, upper in intervals)
    assert 0 < misses <= delta * runs
