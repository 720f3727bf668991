import math
import subprocess
import sys

import pytest

import krelnet
from closeness import approx
from krelnet import InputError, compare
from krelnet.studies.measures import Reference, Trial, errors, work_normalised_relative_variance

BRIDGE, U = krelnet.generate("bridge"), 0.02152


def trial(estimate, standard_error=None, seconds=2.0):
    return Trial(estimate, estimate * 0.9, estimate * 1.1, "pac", True, standard_error, None, seconds)


def test_errors_follow_the_papers_definitions():
    reference = Reference(0.1, 0.1, 0.1, "exact")
    found = errors([trial(0.105), trial(0.13), trial(0.08), trial(0.05)], reference, 0.28)
    assert found == approx(((0.05 + 0.3 + 0.25 + 1) / 4, -1, 2 / 4, 3 / 4))
    assert errors([trial(0.0)], reference, None).worst_error == -math.inf


def test_a_run_misses_only_if_it_misses_all_of_the_reference():
    assert errors([trial(0.111)], Reference(0.1, 0.099, 0.101, "certified"), 0.1).miss_rate == 0


def test_relative_variance_comes_from_standard_errors_or_from_the_spread():
    trials = [trial(0.09, 0.03), trial(0.11, 0.04)]
    assert work_normalised_relative_variance(trials, 0.1, True) == approx(2 * (0.09 + 0.16) / 2)
    assert work_normalised_relative_variance(trials, 0.1, False) == approx(2 * 0.02)
    assert work_normalised_relative_variance(trials[:1], 0.1, False) is None


def test_methods_are_measured_against_the_true_value():
    table = compare(BRIDGE, methods="exact,gbas,cmc,lt", repeats=60, samples=2000, delta=0.3, seed=1, jobs=1)
    exact, gbas, cmc, turnip = table.rows
    assert table.summary["reference"] == approx(U, rel=1e-4)
    assert {(row.status, row.runs) for row in table.rows} == {("ok", 60)}
    assert (exact.mean_error, exact.interval_miss_rate, exact.wnrv) == (approx(0, abs=1e-4), 0, None)
    assert (gbas.delta, cmc.delta, cmc.miss_rate, cmc.samples) == (0.3, None, None, 2000)
    assert 0.1 < gbas.interval_miss_rate < 0.45
    assert cmc.efficiency_ratio == 1
    assert cmc.wnrv == approx(cmc.seconds * (1 - U) / (U * 2000), rel=1e-3)
    assert turnip.efficiency_ratio == approx(cmc.wnrv / turnip.wnrv)
    # The mean absolute error of a normal estimate is its deviation times the root of 2 / pi.
    assert turnip.mean_error == approx(math.sqrt(turnip.wnrv / turnip.seconds * 2 / math.pi), rel=0.3)


def test_a_method_that_runs_out_of_time_or_refuses_is_a_row_that_says_so(clock):
    clock.tick = 0.01
    rare = BRIDGE.replace(p_fail=1e-9)
    table = compare(rare, methods=["gbas", "k2simple", "paths", "exact"], repeats=50, time_limit=0.5, jobs=1)
    assert [row.status for row in table.rows] == ["time limit", "refused", "refused", "ok"]
    assert (table.rows[0].runs, table.rows[0].unreliability, table.rows[0].miss_rate) == (0, None, None)
    assert any(note.startswith("k2simple: ") for note in table.notes)
    assert table.converged


def test_a_sampler_that_saw_no_failure_gets_no_credit():
    (row,) = compare(BRIDGE.replace(p_fail=1e-9), methods="cmc", repeats=2, samples=100).rows
    assert (row.mean_error, row.worst_error) == (math.inf, -math.inf)


def test_without_a_reference_the_errors_are_empty(clock):
    clock.tick = 0.01
    wide = krelnet.generate("complete", size=40, p_fail=0.9)
    table = compare(wide, methods="cmc", repeats=2, samples=1000, time_limit=0.5, jobs=1)
    assert (table.summary["reference"], table.rows[0].mean_error) == (None, None)
    assert "no reference" in table.notes[0]


def test_a_given_reference_is_used():
    (row,) = compare(BRIDGE, methods="exact", repeats=1, reference=U / 2, jobs=1).rows
    assert (row.worst_error, row.interval_miss_rate) == (approx(1), 1)


def test_a_resumed_comparison_keeps_its_timings_and_its_findings(tmp_path, clock):
    clock.tick = 0.01
    request = {"methods": "gbas,lt", "repeats": 3, "time_limit": 0.3, "results": tmp_path / "runs.jsonl"}
    rare = BRIDGE.replace(p_fail=1e-9)
    first = compare(rare, **request)
    assert first.rows[0].status == "time limit"
    stored = request["results"].read_bytes()
    assert compare(rare, **request) == first
    with pytest.raises(InputError, match="cores was"):
        compare(rare, jobs=first.summary["cores"] + 1, **request)
    assert request["results"].read_bytes() == stored


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "gbas,gbsa"}, "did you mean"),
        ({"methods": "aa:rvr-azv"}, "unsound"),
        ({"methods": "k2simple"}, "cannot take"),
        ({"methods": []}, "at least one"),
        ({"methods": "cmc,lt", "epsilon": 0.1}, "none of the methods"),
        ({"epsilon": 2}, "--epsilon"),
        ({"epsilonn": 0.1}, "no option"),
        ({"repeats": 0}, "--repeats"),
        ({"reference": 2}, "reference"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        compare(BRIDGE, **options)


def test_no_time_is_that_of_an_interpreted_kernel():
    """In a new process, where no kernel is loaded yet."""
    script = """
import dataclasses
import krelnet
from krelnet.runtime.jit.watch import slow_starts
from krelnet.studies.execution.tasks import Budget

def solve(*request, real=Budget.solve):
    before, result = slow_starts(), real(*request)
    return dataclasses.replace(result, seconds=float(slow_starts() != before))

Budget.solve = solve
table = krelnet.compare(krelnet.generate("bridge"), methods="cmc", repeats=1, samples=999, reference=0.02)
print(table.rows[0].seconds)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "0.0\n"
