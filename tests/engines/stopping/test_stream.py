"""Counts of trials must behave as the trials themselves would, and moments must survive any scale."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from closeness import approx
from krelnet.engines.stopping.batch import Numbers, Trials
from krelnet.engines.stopping.moments import Moments
from krelnet.engines.stopping.stream import Stream, batches, moments_of


@pytest.mark.parametrize(
    "question",
    [
        lambda batch, rng: batch.gaps(rng).total,
        lambda batch, rng: batch.split(3, rng)[1].total,
        lambda batch, rng: batch.draws_to_reach(2, rng),
        lambda batch, rng: batch.draws_to_reach(2.5, rng),
    ],
)
@pytest.mark.parametrize("size", [6, 7])
def test_trials_answer_as_all_their_orders_do(question, size):
    rng = np.random.default_rng(1)
    orders = [Numbers(np.isin(range(size), successes) * 1.0) for successes in combinations(range(size), 3)]
    exact = Counter(question(order, rng) for order in orders)
    drawn = Counter(question(Trials(size, 3), rng) for _ in range(5000))
    assert drawn.keys() == exact.keys()
    for answer, ways in exact.items():
        assert drawn[answer] / 5000 == approx(ways / len(orders), abs=0.025)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_moments_merge_at_any_scale(scale):
    values = np.concatenate([np.zeros(5), 1e6 + np.random.default_rng(1).random(995)])
    merged = sum((Numbers(part * scale).moments for part in np.split(values, [0, 5, 6, 400])), Moments())
    assert merged.count == 1000
    assert merged.mean / scale == approx(values.mean(), rel=1e-12)
    assert merged.deviation / scale == approx(values.std(ddof=1), rel=1e-12)


def test_trials_have_the_moments_of_their_values():
    counted, listed = Trials(10, 3).moments, Numbers(np.array([1.0] * 3 + [0.0] * 7)).moments
    assert (counted.mean, counted.spread) == approx((listed.mean, listed.spread))


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_each_sample_is_handed_out_once_whatever_the_source_returns(size):
    whole_numbers = iter(np.arange(7000.0).reshape(-1, size))
    stream = Stream(lambda wanted: Numbers(next(whole_numbers)), seed=0)
    taken = [batch.values for count in (3, 50, 1) for batch in batches(count, stream.take)]
    assert np.concatenate(taken).tolist() == list(range(54))
    assert moments_of(40, stream.take_gaps) == Moments(40, 1.0, 0.0)
