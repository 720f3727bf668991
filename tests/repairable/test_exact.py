import math
from fractions import Fraction

import pytest

from closeness import approx
from krelnet import Instance, RepairableSystem, generate, mttf


def birth_death_mttf(size, needed, failure_rate):
    """With unlimited crews and repair rate 1: add up the mean times from each count to the next."""
    total = step = Fraction(0)
    for failed in range(size - needed + 1):
        step = (1 + failed * step) / ((size - failed) * Fraction(failure_rate))
        total += step
    return float(total)


def test_against_fractions(cases):
    for system, options, gamma, mean in cases:
        result = mttf(system, **options)
        assert (result.method, result.guarantee, result.converged) == ("auto:exact", "exact", True)
        assert (result.gamma, result.mttf) == approx((gamma, mean), rel=1e-12)
        assert result.lower == result.upper == result.mttf


@pytest.mark.parametrize(("size", "needed", "rate"), [(5, 1, 1e-40), (400, 395, 1e-7), (400, 130, 1)])
def test_one_class_in_closed_form(size, needed, rate):
    """The last has cycles of some 1e11 jumps, which only elimination can follow."""
    system = RepairableSystem({"a": {"size": size, "needed": needed, "failure_rate": rate, "repair_rate": 1}})
    assert mttf(system).mttf == approx(birth_death_mttf(size, needed, rate), rel=1e-10)


@pytest.mark.parametrize("p", ["1e-20", "1/10"])
def test_parallel_links_act_as_one_class(p):
    result = mttf(Instance([("a", "b", p)] * 9, terminals="all"), repair_time=1)
    assert result.details["states"] == 511
    assert result.mttf == approx(birth_death_mttf(9, 1, Fraction(p) / (1 - Fraction(p))), rel=1e-10)


@pytest.mark.slow
def test_the_thesis_estimates_surround_the_exact_values(two_classes):
    for rarity, estimate, variance in [(0.01, 6.13e-6, 2.27e-15), (0.001, 6.44e-9, 1.28e-21)]:
        assert abs(mttf(two_classes(rarity)).gamma - estimate) < 2 * math.sqrt(variance)


@pytest.mark.parametrize("method", ["exact", "forward", "cuts"])
def test_a_gamma_below_floating_point_is_not_given_as_zero(method):
    result = mttf(Instance([("a", "b", 1e-90)] * 6, terminals="all"), repair_time=1, method=method, seed=1)
    assert (result.gamma, result.mttf, result.converged, result.guarantee) == (None, None, False, "none")
    assert "too small for floating point" in result.notes[0]


def test_a_model_too_large_says_so():
    result = mttf(generate("grid", size=20), repair_time=1, method="exact")
    assert (result.mttf, result.converged) == (None, False)
    assert "simulate it instead" in result.notes[0]
