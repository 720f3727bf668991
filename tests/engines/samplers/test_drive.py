import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pytest

from clocks import tick_at_each_look
from closeness import approx
from krelnet import Instance, Interrupted, generate, solve
from krelnet.engines.samplers.drive import for_count, until_accurate
from krelnet.engines.stopping.rule import RULES
from krelnet.model.errors import LimitReached
from krelnet.model.result import meets_tolerance
from krelnet.runtime.run import Run
from truth import brute_force

GRID = generate("grid", size=3, p_fail=0.25)
RARE = generate("grid", size=3, p_fail=1e-9)


@dataclass(frozen=True)
class Uniform:
    top: float
    batch_size: int = 1000
    details: dict = field(default_factory=lambda: {"tuned": 1})

    def draw(self, rng, count):
        return rng.random(count) * self.top


def numbers_of(result):
    return {key: value for key, value in result.to_dict().items() if key != "seconds"}


@pytest.mark.parametrize("samples", [2, 999, 2345])
@pytest.mark.parametrize("batch_size", [1, 1000])
def test_exactly_the_samples_asked_for(samples, batch_size):
    estimate = for_count(Uniform(1, batch_size), Run(), samples)
    assert (estimate.samples, estimate.guarantee, estimate.details) == (samples, "none", {"tuned": 1})


def test_standard_error_at_a_scale_whose_square_underflows():
    estimate = for_count(Uniform(2e-200), Run(), 30_000)
    assert estimate.standard_error / 1e-200 == approx(1 / 300, rel=0.02)
    assert abs(estimate.unreliability - 1e-200) < 4 * estimate.standard_error
    assert (estimate.upper - estimate.lower) / estimate.standard_error == approx(3.92, abs=0.001)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_rules_on_networks_miss_no_more_than_delta(rule):
    u = float(brute_force(GRID))
    results = [solve(GRID, method=rule, epsilon=0.1, delta=0.1, seed=seed, jobs=1) for seed in range(60)]
    assert sum(not result.lower <= u <= result.upper for result in results) <= 13
    assert np.mean([result.unreliability for result in results]) == approx(u, rel=0.025)
    for result in results:
        assert (result.guarantee, result.converged) == ("none" if rule == "jiang" else "pac", True)
        assert meets_tolerance(result.lower, result.upper, 0.1 + 1e-12)


def test_jiang_names_its_assumption():
    result = solve(GRID, method="jiang", kurtosis=50, seed=1)
    assert "only if the samples' kurtosis is at most 50" in result.notes[0]


@pytest.mark.parametrize("rule", ["aa", "jones"])
def test_pairs_are_formed_from_batches_of_one(rule):
    estimate = until_accurate(rule, Uniform(1, batch_size=1), Run(epsilon=0.3))
    assert estimate.lower < 0.5 < estimate.upper


def test_an_estimate_over_one_leaves_a_true_interval():
    hopeless = Instance([("a", "b", 0.999)], terminals="all")
    for seed in range(30):
        assert solve(hopeless, method="gbas", delta=0.9, seed=seed, jobs=1).lower < 0.999


def test_a_sampler_that_leaves_the_unit_interval_gets_no_guarantee():
    with pytest.raises(RuntimeError, match="outside"):
        until_accurate("aa", Uniform(1.1), Run())


@pytest.mark.parametrize("method", ["cmc", *RULES])
def test_result_is_the_same_for_any_jobs(method):
    options = {"method": method, "seed": 5} | ({"samples": 3e6} if method == "cmc" else {"epsilon": 0.005})
    alone = numbers_of(solve(GRID, jobs=1, **options))
    assert numbers_of(solve(GRID, jobs=3, **options)) == alone
    with ThreadPoolExecutor(2) as pool:
        assert numbers_of(solve(GRID, executor=pool, **options)) == alone
    assert solve(GRID, **options | {"seed": 6}).unreliability != alone["unreliability"]


def test_result_is_the_same_in_other_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        remote = solve(GRID, method="aa", seed=5, executor=pool)
    assert numbers_of(remote) == numbers_of(solve(GRID, method="aa", seed=5))


@pytest.mark.parametrize("method", ["cmc", "gbas", "jiang"])
def test_no_failure_seen_is_said_and_leaves_an_error(method, monkeypatch):
    tick_at_each_look(monkeypatch)
    limit = {"samples": 1000} if method == "cmc" else {"time_limit": 0.3}
    result = solve(RARE, method=method, seed=1, **limit)
    assert (result.unreliability, result.guarantee, result.converged) == (0, "none", method == "cmc")
    assert result.upper == approx(3.69 / result.samples, rel=0.01)
    assert result.standard_error > 0
    assert any("no failure was seen" in note and "--method auto" in note for note in result.notes)


def test_only_failures_seen_leaves_an_error_too():
    result = solve(generate("grid", size=3, p_fail=0.9999), method="cmc", samples=1000, seed=1)
    assert result.lower < result.unreliability == 1
    assert "all 1,000 samples were 1" in result.notes[0]


@pytest.mark.parametrize("rule", RULES)
def test_a_run_cut_short_reports_no_guarantee(rule, monkeypatch):
    tick_at_each_look(monkeypatch)
    reports = []
    with pytest.raises(LimitReached):
        until_accurate(rule, Uniform(1), Run(epsilon=1e-4, time_limit=0.3, report=reports.append))
    assert {report.guarantee for report in reports} == {"none"}
    assert reports[-1].unreliability == approx(0.5, abs=0.02)


def test_ctrl_c_keeps_the_average_so_far(monkeypatch):
    tick_at_each_look(monkeypatch)

    def interrupt(result):
        if result.samples:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        solve(GRID, method="gbas", epsilon=1e-5, seed=1, progress=interrupt)
    assert (stop.value.result.guarantee, stop.value.result.converged) == ("none", False)
    assert stop.value.result.samples > 0


@pytest.mark.parametrize("rule", ["gbas", "sra", "aa", "jones", "jiang-bernoulli"])
def test_a_run_of_years_is_announced_early(rule, monkeypatch):
    tick_at_each_look(monkeypatch)
    notes = []
    run = Run(time_limit=1, note=notes.append)
    with pytest.raises(LimitReached):
        until_accurate(rule, Uniform(1e-12), run, advice="try another")
    assert len(notes) == 1
    assert "years" in notes[0]
    assert notes[0].endswith("try another")


def test_crude_sampling_sees_a_run_of_years_before_any_failure(monkeypatch):
    tick_at_each_look(monkeypatch)

    def stop_at_a_note(result):
        if result.notes and "no failure" not in result.notes[-1]:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        solve(RARE, method="gbas", seed=1, jobs=1, time_limit=60, progress=stop_at_a_note)
    assert "years" in stop.value.result.notes[0]
    assert "--method auto" in stop.value.result.notes[0]
