"""The method `cuts`."""

import numpy as np
import pytest

from closeness import approx
from krelnet import Instance, generate, mttf
from krelnet.repairable.markov.model import model_of_network
from krelnet.repairable.regenerative.simulator import Simulator
from krelnet.repairable.steady_state import cover
from krelnet.repairable.steady_state.steering import estimates_from
from krelnet.runtime.run import Run

GRID = generate("grid", size=3, p_fail=0.2).replace(repair_times=[1, 3, 9] * 4)


def assert_standard_normal(scores):
    assert abs(np.mean(scores)) < 4 / np.sqrt(len(scores))
    assert np.abs(scores).max() < 4.5
    assert np.std(scores) < 1.3


def test_against_fractions(cases):
    gammas, means = [], []
    for seed, (system, options, gamma, mean) in enumerate(cases):
        if isinstance(system, Instance):
            result = mttf(system, **options, method="cuts", samples=20_000, seed=seed, jobs=1)
            assert result.standard_error < 0.02 * mean
            gammas.append((result.gamma - gamma) / result.gamma_standard_error)
            means.append((result.mttf - mean) / result.standard_error)
    assert len(means) == 50
    assert_standard_normal(gammas)
    assert_standard_normal(means)


@pytest.mark.parametrize(("threshold", "listed"), [(2.0, range(1)), (0.02, range(1, 10))])
def test_a_list_that_is_short_or_empty_adds_no_bias(threshold, listed):
    exact, model, found = mttf(GRID), model_of_network(GRID, None), []
    for seed in range(30):
        run = Run(seed=seed)
        short = cover.CoverSearch(model, run, 0.0).cover_at(threshold, 600.0, 0)
        assert short.cut_count in listed
        *_, cycles = estimates_from(short, Simulator(model, run), 3000)
        errors = cycles.gamma / exact.gamma - 1, cycles.duration / cycles.gamma / exact.mttf - 1
        found.append((errors[0] / cycles.gamma_error, errors[1] / cycles.mttf_error))
    for scores in np.transpose(found):
        assert_standard_normal(scores)


@pytest.mark.parametrize(("terminals", "cuts"), [("all", 10), ([1, 2], 2)])
def test_the_complete_graph_fails_through_cuts_of_nine(terminals, cuts):
    result = mttf(generate("complete", size=10, terminals=terminals, p_fail=1e-3), repair_time=1, seed=1)
    assert (result.method, result.converged) == ("auto:cuts", True)
    assert result.mttf == approx(1 / (cuts * 9 * 1e-27), rel=0.02)


def test_a_network_that_is_hardly_ever_all_working():
    """Twenty of its links are failed at a typical moment, and none of them matters to the twin."""
    twin = Instance([("s", "t", 1e-4)] * 2, terminals="all")
    links = [*twin.links, *(("t", leaf, 0.02) for leaf in range(1000))]
    result = mttf(Instance(links, terminals=["s", "t"]), repair_time=1, seed=1)
    assert result.converged
    assert result.mttf == approx(mttf(twin, repair_time=1).mttf, rel=0.02)
    # Until the outage it spends one stay all-working at the start, and then that share of the time.
    rate = 1000 * 0.02 / 0.98
    assert 1 / result.gamma == approx(1 + rate * 0.98**1000 * result.mttf, rel=0.2)


def test_a_brief_outage_that_is_unlikely_but_frequent_is_not_overlooked():
    core = generate("dodecahedron", p_fail=1e-2)
    links = [*core.links, (16, "t", 1e-6), (16, "t", 1e-6)]
    plain = Instance(links, terminals=[1, "t"], repair_times=[1] * 32)
    brief = plain.replace(repair_times=[1] * 30 + [1e-7] * 2)
    rates = [1 / mttf(network, seed=1).mttf for network in (plain, brief)]
    assert rates[1] - rates[0] == approx(2e-5, rel=0.1)


def test_a_cover_that_is_too_rough_is_drawn_again(monkeypatch):
    rates = iter([100.0, 100_000.0])
    monkeypatch.setattr(
        cover.CoverSearch, "cover", lambda self, _, turn: self.cover_at(2.0, next(rates), turn)
    )
    result = mttf(GRID, method="cuts", seed=1)
    assert next(rates, None) is None
    assert result.converged
    assert result.upper <= 1.1 * result.mttf
    assert result.mttf == approx(mttf(GRID).mttf, rel=0.15)


def test_the_seed_decides_the_result_and_the_jobs_do_not():
    one, three, other = (
        mttf(GRID, method="cuts", epsilon=0.02, seed=seed, jobs=jobs)
        for seed, jobs in [(5, 1), (5, 3), (6, 1)]
    )
    assert (one.mttf, one.gamma, one.samples) == (three.mttf, three.gamma, three.samples)
    assert one.mttf != other.mttf
