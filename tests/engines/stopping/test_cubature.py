import math

import numpy as np
import pytest
from scipy.special import hyp1f1

from closeness import approx
from krelnet import InputError, integrate


def keister(dimension):
    """The integral of cos|x| exp(-|x|^2), in closed form."""
    return math.pi ** (dimension / 2) * hyp1f1(dimension / 2, 0.5, -0.25)


@pytest.mark.parametrize("dimension", [2, 5, 20])
@pytest.mark.slow
def test_product_integrand_of_the_thesis(dimension):
    shifts = np.random.default_rng(dimension).uniform(0.3, 4 / 3, dimension)
    truth = np.prod(1 / 3 + shifts)
    result = integrate(
        lambda x: np.prod(x**2 + shifts, axis=1),
        box=[(0, 1)] * dimension,
        epsilon=0.01,
        absolute_error=0.001,
        seed=1,
    )
    assert result.converged
    assert abs(result.mean - truth) <= max(0.001, 0.01 * truth)
    assert result.lower < truth < result.upper


@pytest.mark.parametrize("dimension", [1, 3, 9, 20])
@pytest.mark.slow
def test_keister_integrand_of_the_thesis(dimension):
    result = integrate(
        lambda x: math.pi ** (dimension / 2) * np.cos(np.linalg.norm(x, axis=1)),
        covariance=np.eye(dimension) / 2,
        epsilon=0.01,
        seed=1,
    )
    assert keister(1) == approx(math.sqrt(math.pi) * math.exp(-0.25))
    assert result.mean == approx(keister(dimension), rel=0.01)
    assert (result.guarantee, result.converged) == ("none", True)


def test_absolute_error_is_of_the_integral_not_the_average():
    results = [
        integrate(lambda x: x[:, 0], box=[(-1, 3), (0, 25)], absolute_error=2, seed=s) for s in range(40)
    ]
    assert all(result.upper - result.lower == approx(4) for result in results)
    assert {result.absolute_error for result in results} == {2}
    assert sum(abs(result.mean - 100) > 2 for result in results) <= 2


@pytest.mark.parametrize(
    "covariance", [[[4, -1], [-1, 1]], [[1, 1], [1, 1]], [[1e12, 0.5], [0.5, 1e-12]], [[1, 0], [0, 0]]]
)
def test_gaussian_has_the_mean_and_covariance_given(covariance):
    centre = np.array([2.0, 1e-6])
    for i, j in [(0, 1), (1, 1)]:
        result = integrate(
            lambda x, i=i, j=j: (x[:, i] - centre[i]) * (x[:, j] - centre[j]),
            mean=centre,
            covariance=covariance,
            epsilon=0.05,
            absolute_error=1e-20,
            seed=1,
        )
        assert result.lower <= covariance[i][j] <= result.upper


def test_a_bounded_rule_needs_no_assumption_and_repeats():
    def disc():
        return integrate(
            lambda x: (x**2).sum(axis=1) < 1, box=[(-1, 1)] * 2, rule="gbas", epsilon=0.02, seed=1
        )

    assert (disc().guarantee, disc().assumption) == ("pac", None)
    assert disc().lower < math.pi < disc().upper
    assert disc().mean == disc().mean


def test_zero_integral_ends():
    assert not integrate(lambda x: x[:, 0], mean=[0], max_samples=10**5).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a box"),
        ({"box": [(0, 1)], "mean": [0]}, "either a box"),
        ({"box": [(1, 0)]}, "low, high"),
        ({"box": [(0, 1, 2)]}, "low, high"),
        ({"box": [(0, math.inf)]}, "finite"),
        ({"box": []}, "finite"),
        ({"box": [(0, 1e-3)] * 200}, "volume"),
        ({"mean": [0, 0], "covariance": [[1]]}, "2 dimensions"),
        ({"covariance": [[1, 2], [2, 1]]}, "negative eigenvalue"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"covariance": [1, 1]}, "square"),
        ({"mean": [0], "absolute_error": 0}, "absolute_error must be"),
    ],
)
def test_bad_domains_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        integrate(lambda x: x[:, 0], **options)


@pytest.mark.parametrize(
    ("integrand", "message"),
    [
        (lambda x: np.where(x[:, 0] < 0.01, np.inf, 1.0), "the integrand returned inf"),
        (lambda x: x.sum(), "the integrand must return 4 values"),
        (3, "must be a function"),
    ],
)
def test_bad_integrands_are_refused(integrand, message):
    with pytest.raises(InputError, match=message):
        integrate(integrand, box=[(0, 1)], seed=1)
