import math
import random
from decimal import Decimal, localcontext

import numpy as np
import pytest

from closeness import approx
from krelnet.engines.samplers.repair_process.tail import _by_uniformization, tail_probability
from krelnet.runtime.jit.kernels import kernel


@kernel
def compiled_tail(rates, scratch):
    return tail_probability(rates, scratch)


def tail(rates):
    return compiled_tail(np.array(sorted(rates, reverse=True), dtype=float), np.empty(len(rates)))


def closed_form(rates):
    """The alternating sum, with digits to spare."""
    with localcontext(prec=60 + 14 * len(rates)):
        exact = [Decimal(rate) for rate in rates]
        terms = ((-a).exp() * math.prod(b / (b - a) for b in exact if b != a) for a in exact)
        return float(sum(terms))


def binomial_tail(count, least, step):
    """Of `count` members that each die at rate `step`, at least `least` are alive at time 1."""
    with localcontext(prec=40):
        lives = Decimal(-step).exp()
        term, total = math.comb(count, least) * lives**least * (1 - lives) ** (count - least), 0
        for alive in range(least, count + 1):
            total += term
            term *= lives / (1 - lives) * (count - alive) / (alive + 1)
        return float(total)


@pytest.mark.parametrize("seed", range(120))
def test_rates_from_crowded_to_far_apart(seed):
    rng = random.Random(seed)
    rates, low, high = [10 ** rng.uniform(-3, 2.5)], *sorted(rng.uniform(-8, 2.5) for _ in range(2))
    for _ in range(rng.choice([0, 1, 2, 5, 12, 25])):
        rates.append(rates[-1] + 10 ** rng.uniform(low, high))
    assert tail(rates) / closed_form(rates) == approx(1, rel=2e-10)


@pytest.mark.parametrize("count", [30, 400, 3000])
@pytest.mark.parametrize("least", [1, 2, 20])
@pytest.mark.parametrize("step", [0.0625, 0.75, 2, 5, 8, 14])
def test_long_sequences(count, least, step):
    rates = [step * alive for alive in range(least, count + 1)]
    assert tail(rates) / binomial_tail(count, least, step) == approx(1, rel=2e-10)


@pytest.mark.parametrize("least", [1200, 1420, 1500, 1700, 2200])
def test_long_sequences_that_stop_early(least):
    rates = [0.75 * alive for alive in range(least, 3001)]
    assert tail(rates) / binomial_tail(3000, least, 0.75) == approx(1, rel=2e-10)


def test_the_ends_of_the_range():
    assert tail([5.0, 1e-300]) == 1
    assert tail([800.0, 800.0000001, 9000.0]) == 0
    assert tail([690.0]) / math.exp(-690) == approx(1, rel=1e-12)


def uniformized(rates):
    return _by_uniformization(rates, rates.copy())


def test_uniformization_is_the_same_interpreted_and_compiled():
    both = kernel(uniformized)
    for least in range(1, 40, 3):
        rates = least + np.arange(6.0)[::-1] / 7
        assert both.interpreted(rates) == both(rates)
