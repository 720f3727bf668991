"""A result prints no point that its interval does not support."""

from dataclasses import replace

import numpy as np
import pytest

import krelnet


def first_rows(result, count=2):
    return [line.split(maxsplit=1)[1] for line in str(result).splitlines()[:count]]


def certified(lower, point, upper, **fields):
    exact = krelnet.solve(krelnet.Instance([("a", "b", 0.5)], terminals="all"))
    figures = {"lower": lower, "unreliability": point, "upper": upper, "reliability": 1 - point}
    return replace(exact, guarantee="certified", **figures, **fields)


@pytest.mark.parametrize(
    ("figures", "converged", "rows"),
    [
        ((1.9e-36, 3.8e-36, 7.6e-9), False, ["in [1.9e-36, 7.6e-09]", "in [0.9999999923, 1]"]),
        ((0.0, 0.5, 1.0), False, ["in [0, 1]", "in [0, 1]"]),
        ((0.0, 0.0, 1e-200), False, ["in [0, 1e-200]", "in [0.999999999999, 1]"]),
        ((0.2, 0.25, 0.3), True, ["0.25", "0.75"]),
        ((0.255, 0.4, 0.955), True, ["0.4", "in [0.044, 0.75]"]),
        ((0.855, 0.9, 0.905), True, ["0.9", "in [0.094, 0.15]"]),
    ],
)
def test_solve(figures, converged, rows):
    result = certified(*figures, converged=converged)
    assert first_rows(result) == rows
    assert result.to_dict()["unreliability"] == figures[1]


def test_a_guarantee_on_the_reliability():
    details = {"reliability_lower": 0.855, "reliability_upper": 1.0}
    result = certified(0.0, 0.0625, 0.145, details=details)
    assert first_rows(result) == ["in [0, 0.15]", "0.9375"]
    assert first_rows(replace(result, converged=False)) == ["in [0, 0.15]", "in [0.855, 1]"]


def test_a_mean_that_is_cut_short():
    result = krelnet.estimate_mean(np.random.default_rng(1).random, epsilon=0.3, seed=1)
    assert first_rows(result, 1) == [f"{result.mean:.6g}"]
    assert first_rows(replace(result, converged=False, lower=0.25, upper=0.75), 1) == ["in [0.25, 0.75]"]


def test_an_mttf_that_is_cut_short():
    exact = krelnet.mttf(krelnet.generate("bridge"), repair_time=1, method="exact")
    result = replace(exact, guarantee="none", mttf=20.0, standard_error=9.0, lower=8.0, upper=50.0)
    assert first_rows(result, 1) == ["20 (standard error 9)"]
    assert first_rows(replace(result, converged=False), 1) == ["in [8, 50]"]
