"""`plan` as users meet it. tests/planning has its comparison with all subsets."""

import json
import os
import pickle
import signal
import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance, Interrupted
from krelnet.planning import highs, program
from krelnet.runtime.run import Clock
from krelnet.studies import plan_aims
from krelnet.studies.plan_view import progress_text

LINE = Instance(
    [("s", "a", 0.01, False, "west"), ("a", "b", 0.02, False, "east")],
    sources=["s"],
    demands={"a": 1, "b": 2},
    demand_unit="MW",
    positions={"s": (1.5, 50.0), "a": (1.6, 50.1), "b": (1.7, 50.0)},
)
OPTIONS = """option,cost,link,from,to,p_fail
bury west,3,west,,,0.001
=bury east,3,east,,,0.002
there,2,N1,s,x,0.01
back,2,N2,x,b,0.01
"""
MESH = krelnet.generate("grid", size=3, p_fail=0.02).replace(
    terminals="all", p_fail=[n / 999 for n in range(9, 21)]
)


@pytest.fixture(autouse=True)
def no_workers(monkeypatch):
    monkeypatch.setattr(program, "HAS_WORKERS", False)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    krelnet.write(LINE, "line.txt")
    (tmp_path / "options.csv").write_text(OPTIONS)
    return "plan", "line.txt", "--options", "options.csv"


def test_the_command_writes_every_output_and_the_upgraded_network(cli, files, tmp_path):
    for module in "openpyxl", "plotly", "matplotlib":
        pytest.importorskip(module)
    outputs = [f"--output=plan.{suffix}" for suffix in ("csv", "json", "xlsx", "geojson", "html")]
    status, out, err = cli(*files, "--budget=1,3,4", "--write-network=up.txt", "--plot=plan.svg", *outputs)
    assert status == 0, err
    assert "a budget of 1 buys nothing: the cheapest option costs 2" in err
    assert "before         609.7 MWh a year" in out
    assert "build link N1 (s -- x)" in out
    result = json.loads((tmp_path / "plan.json").read_text())
    summary, rows = result["summary"], result["rows"]
    assert [(row["budget"], row["option"]) for row in rows] == [(3, "=bury east"), (4, "there"), (4, "back")]
    assert [own["cost"] for own in summary["plans"]] == [0, 3, 4]
    assert [file["name"] for file in summary["inputs"]["files"]] == ["line.txt", "options.csv"]
    assert krelnet.risk(krelnet.read("up.txt")).summary["not_served"] == approx(summary["after"])
    assert "\n3.0,=bury" not in (tmp_path / "plan.csv").read_text()
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "The chosen upgrades" in page
    assert "What each budget buys" in page
    assert "What each budget buys" in (tmp_path / "plan.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--budget=-1"], "--budget -1 is negative"),
        (["--budget=100,000"], "commas part the budgets"),
        (["--budget=1,,2"], "--budget"),
        (["--budget=1", "--minimize=cost"], "one of unreliability, not_served, saidi, saifi"),
        (["--budget=1", "--minimize=unreliability"], "no terminals"),
        (["--budget=1", "--minimize=saifi"], "link 1 has no repair time"),
        (["--budget=1", "--cost-per-km=3"], "--cost-per-km goes with --build-within"),
        (["--budget=1", "--write-network=options.csv"], "would be overwritten"),
        (["--budget=1", "--write-network=line.txt"], "would be overwritten"),
        (["--budget=1", "--write-network=up.doc"], "cannot write .doc"),
        (["--budget=1", "-o", "options.csv"], "would be overwritten"),
    ],
)
def test_bad_requests(cli, files, tmp_path, words, message):
    status, out, err = cli(*files, *words)
    assert (status, out, (tmp_path / "options.csv").read_text()) == (2, "", OPTIONS)
    assert message in err


def test_what_an_aim_needs():
    with pytest.raises(InputError, match="nothing to choose from"):
        krelnet.plan(LINE, budget=1)
    with pytest.raises(InputError, match="no node that counts has a demand"):
        krelnet.plan(LINE.replace(demands={}), harden=10, budget=1)
    assert (
        krelnet.plan(LINE, harden=10, budget=1, minimize="saidi", terminals=["a"]).rows[0].option
        == "harden west"
    )


def test_a_network_that_cannot_fail_needs_nothing():
    table = krelnet.plan(LINE.replace(p_fail=0), harden=10, budget=1)
    assert (table.converged, table.rows, table.summary["gap"]) == (True, (), 0)
    assert "nothing to do" in str(table)


def test_the_budget_is_exact_where_highs_is_not():
    options = [
        {"option": name, "cost": "0.500000001", "link": name, "p_fail": 0} for name in ("west", "east")
    ]
    assert [len(krelnet.plan(LINE, options, budget=budget)) for budget in (1, "1.000000002")] == [1, 2]


@pytest.mark.parametrize("p_fail", [1e-9, 1e-60])
def test_the_scale_of_the_aim_does_not_matter(p_fail):
    """In a ring, u is nearly the sum over the pairs of links."""
    ring = Instance([(n, (n + 1) % 6, p_fail * (n + 1)) for n in range(6)], terminals="all")
    table = krelnet.plan(ring, harden=1000, budget=2)
    assert {row.option for row in table.rows} == {"harden link 5", "harden link 6"}
    assert table.summary["best_possible"] == approx((35 + 0.11 + 30e-6) * p_fail**2, rel=1e-5)


def test_a_seed_fixes_the_table_and_a_worker_changes_nothing(monkeypatch, capfd):
    run = partial(krelnet.plan, MESH, harden=10, budget=[1, 4], seed=3)
    alone = run(jobs=1)
    monkeypatch.setattr(program, "HAS_WORKERS", hasattr(os, "fork"))
    assert run(jobs=2) == alone == pickle.loads(pickle.dumps(alone))
    assert capfd.readouterr() == ("", "")


def test_gains_of_a_large_plan_are_estimated_closely(monkeypatch):
    exact = krelnet.plan(MESH, harden=10, budget=4, seed=1)
    monkeypatch.setattr("krelnet.planning.search._FEW_SOLVES", 0)
    estimated = krelnet.plan(MESH, harden=10, budget=4, seed=1)
    assert [row.gain for row in estimated.rows] == approx([row.gain for row in exact.rows], rel=0.02)
    assert (exact.notes, len(estimated.notes)) == ((), 1)


def test_progress_has_the_plan_so_far_and_ctrl_c_keeps_it():
    seen = []

    def progress(table):
        seen.append(table)
        if table.rows:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        krelnet.plan(MESH, harden=10, budget=4, progress=progress)
    table, best = stop.value.result, krelnet.plan(MESH, harden=10, budget=4).summary["after"]
    assert progress_text(seen[0]).endswith("at a cost of 0, gap unknown")
    assert {row.option for row in table.rows} == {row.option for row in seen[-1].rows}
    assert 0 < table.summary["best_possible"] <= best <= table.summary["after"] < table.summary["before"]
    assert table.notes[-1] == "interrupted"


@pytest.mark.parametrize("looks", [0, 2, 6, 20, 60])
def test_a_time_limit_at_any_moment_leaves_a_valid_table(monkeypatch, looks):
    best, left = krelnet.plan(MESH, harden=10, budget=3).summary["after"], iter(range(looks))
    monkeypatch.setattr(
        Clock, "seconds", property(lambda clock: 0.0 if next(left, None) is not None else 1e9)
    )
    table = krelnet.plan(MESH, harden=10, budget=3, time_limit=100)
    assert table.summary["best_possible"] <= best <= table.summary["after_upper"] * (1 + 1e-9)
    assert table.converged or "stopped at the time limit of 100 s" in str(table)
    assert json.loads(table.to_json())["summary"]["cost"] <= 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="HiGHS then runs in this process")
def test_ctrl_c_does_not_wait_for_highs(monkeypatch, request):
    # A shell's background job ignores the signal.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(partial(signal.signal, signal.SIGINT, usual))

    def endless_program(*_):
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        return partial(time.sleep, 60)

    monkeypatch.setattr(program, "HAS_WORKERS", True)
    monkeypatch.setattr(program, "partial", endless_program)
    with pytest.raises(Interrupted) as stop:
        krelnet.plan(LINE, harden=10, budget=1, seed=1)
    assert (stop.value.result.rows, stop.value.result.summary["gap"]) == ((), None)


def test_a_program_that_highs_rejects_is_not_taken_for_an_infeasible_one():
    one = np.ones(1)
    assert highs.solve_program(one, one, one, np.ones((1, 1)), 2 * one, {})[0] == highs.INFEASIBLE
    assert highs.solve_program(one, one, one, np.full((1, 1), 1e30), one, {}) == (highs.CUT_SHORT, None, None)


@pytest.mark.slow
def test_a_bound_that_rests_on_samples_says_so_and_seldom_misses(monkeypatch):
    stormy = krelnet.generate("grid", size=3, p_fail=0.3).replace(terminals="all")
    best = krelnet.plan(stormy, harden=3, budget=1).summary["after"]
    monkeypatch.setattr(plan_aims, "_FEW_CAUSES", 0)
    monkeypatch.setattr(plan_aims, "solve", partial(krelnet.solve, method="gbas"))
    found = [krelnet.plan(stormy, harden=3, budget=1, epsilon=0.05, seed=seed).summary for seed in range(6)]
    assert {(own["guarantee"], own["best_possible_guarantee"]) for own in found} == {("pac", "pac")}
    assert all(0.9 * best < own["best_possible"] <= best for own in found)
    rough = krelnet.plan(stormy, harden=3, budget=1, epsilon=0.9, seed=1).summary
    assert (rough["guarantee"], rough["best_possible_guarantee"]) == ("pac", "certified")


def test_the_text_says_what_is_proved_where_the_values_have_margins():
    table = krelnet.plan(LINE, harden=10, budget=1)
    figures = {"before": 200.0, "before_lower": 192.0, "before_upper": 208.0, "best_possible": 100.0}
    figures |= {"after": 101.0, "after_lower": 98.0, "after_upper": 104.0, "gap": 0.01}
    text = str(replace(table, summary=table.summary | figures))
    assert ("at least 45.8% less" in text, "1%, and at most 4%" in text) == (True, True)
    assert ("at least" in str(table), "at most" in str(table)) == (False, False)


def test_no_free_link_is_built_between_nodes_at_one_position():
    twins = LINE.replace(positions={**LINE.positions, "b": LINE.positions["s"]})
    table = krelnet.plan(twins, build_within=50, budget=0)
    assert (table.rows, any("same position" in note for note in table.notes)) == ((), True)


def test_a_cost_just_over_the_budget_is_given_in_full():
    table = krelnet.plan(LINE, harden=10, harden_cost=1_000_001, budget=10**6)
    assert "a budget of 1,000,000 buys nothing: the cheapest option costs 1,000,001" in table.notes
