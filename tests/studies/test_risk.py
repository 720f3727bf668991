"""The risk study as a user meets it. tests/supply checks its figures against brute force."""

import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import krelnet
from closeness import approx
from krelnet import Group, InputError, Instance, Interrupted, plot_risk, risk
from tests.studies.test_results_file import wait_for_lines
from tests.supply.truth import brute_force

TOWN = Instance(
    [("plant", "a", 0.001), ("plant", "b", 0.002), ("a", "b", 0.004), ("b", "farm", 0.01)],
    sources=["plant"],
    repair_times=[10, 10, 5, 20],
    demands={"a": 30, "b": 10, "farm": 0.5},
    demand_unit="MW",
    customers={"a": 900, "b": 95, "farm": 5},
)
GRID = krelnet.generate("grid", size=5, p_fail=0.2).replace(sources=[1], repair_times=10)


def test_the_text_leads_with_the_indices_and_the_worst_node():
    lines = str(risk(TOWN, seed=1)).splitlines()
    truth = brute_force(TOWN)
    saidi = 8760 * sum(TOWN.customers[node] * truth.down[node] for node in TOWN.customers) / 1000
    assert lines[1] == f"SAIDI       {float(saidi * 60):.4g} min a year"
    assert lines[10].split()[:6] == ["farm", "0.5", "MW", "5", f"{float(8760 * truth.down['farm']):.4g}", "h"]
    assert lines[10].endswith(" MWh")
    assert "connectivity alone" in lines[-1]


@pytest.mark.slow
def test_a_printed_margin_covers_the_interval():
    table = risk(GRID, method="cmc", epsilon=0.3, seed=1)
    value, margin = str(table).splitlines()[0].split()[1::4]
    value, margin = float(value), float(margin.strip("(±%)")) / 100
    assert (
        value * (1 - margin)
        <= table.summary["saifi_lower"]
        < table.summary["saifi_upper"]
        <= value * (1 + margin)
    )
    assert str(table).count("\n") < 30
    assert "and 9 more; --csv" in str(table)


def test_components_come_largest_first():
    rows = risk(TOWN.replace(groups=[Group("tower", 0.01, [1, 2], repair_time=48)]), by="component").rows
    assert [(row.kind, row.name) for row in rows[:2]] == [("group", "tower"), ("link", "b -- farm")]
    assert [row.not_served for row in rows] == sorted((row.not_served for row in rows), reverse=True)


@pytest.mark.parametrize("times", [None, [10, None, 5, 20]])
def test_without_every_repair_time_it_gives_the_rest_and_says_what_is_missing(times):
    table, whole = risk(TOWN.replace(repair_times=times)), risk(TOWN)
    assert (table.converged, table.summary["guarantee"]) == (True, "exact")
    assert [row.hours for row in table.rows] == [row.hours for row in whole.rows]
    assert {(row.frequency, row.frequency_upper, row.duration) for row in table.rows} == {(None, None, None)}
    assert (table.summary["saifi"], table.summary["caidi"], table.summary["saidi"]) == (
        None,
        None,
        whole.summary["saidi"],
    )
    assert any(
        note.startswith("link 2 has" if times else "link 1 and 3") and "--repair-time" in note
        for note in table.notes
    )


def test_terminals_narrow_the_rows_and_the_indices_and_a_stranded_node_is_named():
    table = risk(TOWN.replace(nodes=["island"]), terminals=["farm", "island"])
    farm, island = table.rows
    assert table.summary["saidi"] == approx(farm.hours)
    assert (island.hours, island.frequency, island.duration, island.guarantee) == (8760, 0, None, "exact")
    assert "'island'" in table.notes[-1]


@pytest.mark.parametrize("by", ["node", "component"])
def test_a_network_in_which_nothing_can_fail(by):
    table = risk(TOWN.replace(p_fail=0), by=by)
    assert (table.converged, table.summary["saidi"], table.summary["caidi"], table.summary["asai"]) == (
        True,
        0,
        None,
        1,
    )
    assert "100%" in str(table)


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (TOWN.replace(sources=[]), {}, "--sources auto"),
        (TOWN.replace(sources="all"), {}, "every node is a source"),
        (TOWN, {"by": "link"}, "node or component"),
        (TOWN, {"method": "gbas"}, "pairs --sources"),
        (TOWN, {"samples": 10}, "does not use --samples"),
        (TOWN, {"epsilon": 2}, "--epsilon"),
        (TOWN.replace(repair_times="1e200"), {}, "repair times from"),
        (TOWN, {"terminals": ["frm"]}, "did you mean"),
        (Instance([("a", "b", 0.5, True)] * 21, sources=["a"]), {"method": "exact"}, "one-way"),
    ],
)
def test_bad_requests(instance, options, message):
    with pytest.raises(InputError, match=message):
        risk(instance, **options)


@pytest.mark.parametrize("by", ["node", "component"])
@pytest.mark.parametrize("tick", [1, 0.05, 0.01])
def test_at_a_time_limit_every_row_has_a_valid_interval(clock, by, tick):
    exact = {row[:2]: row for row in risk(GRID, by=by).rows}
    clock.tick = tick
    table = risk(GRID, by=by, method="cmc", epsilon=1e-3, time_limit=0.5, seed=1)
    assert (table.converged, table.notes[-1], len(table.rows)) == (
        False,
        "stopped at the time limit of 0.5 s",
        len(exact),
    )
    for row in table.rows:
        if by == "node":
            assert row.lower <= exact[row[:2]].unreliability <= row.upper
            assert row.frequency_lower <= exact[row[:2]].frequency <= row.frequency_upper
        else:
            assert row.saidi_lower <= exact[row[:2]].saidi <= row.saidi_upper
    assert "not converged" in str(table)
    json.loads(table.to_json())


def test_progress_counts_nodes_and_ctrl_c_keeps_every_row(monkeypatch):
    def progress(done, total, notes):
        seen.append((done, total))
        if notes:
            raise KeyboardInterrupt

    seen = []
    risk(GRID, progress=progress)
    assert (seen[0], seen[-1]) == ((0, 24), (24, 24))
    dense = krelnet.generate("complete", size=14, p_fail=0.8).replace(sources=[1])
    monkeypatch.setattr("krelnet.supply.rounds.SLOW_ROUND", 1)
    with pytest.raises(Interrupted) as stop:
        risk(dense, method="cuts", progress=progress)
    assert (len(stop.value.result.rows), stop.value.result.notes[-1]) == (13, "interrupted")


def test_the_job_count_changes_nothing(monkeypatch):
    monkeypatch.setattr("krelnet.supply.state._TASK_WORK", 10**6)
    one_way = GRID.replace(
        links=[link._replace(one_way=number == 9) for number, link in enumerate(GRID.links)], repair_times=10
    )
    tables = [risk(one_way, by="component", seed=1, epsilon=0.2, jobs=jobs) for jobs in (1, 3)]
    assert tables[0] == tables[1]


def test_killed_and_run_again_it_prints_the_table_of_an_unbroken_run(cli, tmp_path):
    krelnet.write(GRID, tmp_path / "grid.txt")
    words, file = (
        ["risk", tmp_path / "grid.txt", "--method=cmc", "--epsilon=0.02", "--csv"],
        tmp_path / "rows",
    )
    unbroken = cli(*words, "--seed=5", "--results", tmp_path / "whole")
    command = [sys.executable, "-m", "krelnet", *words, "--seed=5", "--results", file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        wait_for_lines(file, 3, process)
        process.kill()
    assert file.stat().st_size < (tmp_path / "whole").stat().st_size
    assert cli(*words, "--results", file)[:2] == (0, unbroken.out)


@pytest.mark.parametrize("by", ["node", "component"])
def test_any_part_of_a_results_file_resumes_to_the_same_table(tmp_path, by):
    file = tmp_path / "rows"
    request = {"by": by, "epsilon": 0.2, "results": file, "jobs": 1}
    wheel = [(1, f"w{n}", 0.01, True) for n in range(11)] + [(f"w{n}", f"w{n + 1}", 0.01) for n in range(10)]
    mixed = Instance(
        [*GRID.links, (1, "x", 0.1, True), ("x", "y", 0.1), ("y", 1, 0.1), *wheel],
        sources=[1],
        repair_times=3,
    )
    table, lines = risk(mixed, **request), file.read_bytes().splitlines(keepends=True)
    assert {json.loads(line)["task"][0] for line in lines[1:]} >= {"elimination", "states", "trees"}
    for kept in range(1, len(lines) + 1):
        file.write_bytes(b"".join(lines[:kept]))
        assert risk(mixed, **request) == table
    with pytest.raises(InputError, match="outage data"):
        risk(mixed.replace(demands=1), **request)


def test_a_memory_limit_is_named_and_not_kept_in_the_results(tmp_path):
    wide = krelnet.generate("grid", size=7, p_fail=0.2).replace(sources=[1])
    request = {"method": "exact", "results": tmp_path / "rows"}
    short = risk(wide, memory_limit=1e-4, **request)
    assert (short.converged, "--memory-limit" in short.notes[-1]) == (False, True)
    assert risk(wide, **request).converged


def test_pairs_against_sources_states_no_reliability_that_rounding_hides():
    faint = 1 - Fraction(1, 10**10)
    ring = Instance(
        [("s", "x", faint), ("x", "y", faint), ("y", "z", faint), ("z", "s", faint)], sources=["s"]
    )
    x, y = krelnet.pairs(ring, terminals=["x", "y"]).rows
    assert x.reliability == approx(1e-10, rel=1e-3)
    assert (y.reliability, y.upper, y.converged) == (None, 1, True)


@pytest.mark.parametrize(("joint", "rows"), [(False, 1), (True, 4)])
def test_pairs_against_sources_spends_delta_once(monkeypatch, joint, rows):
    def solve(budget, instance, settings):
        spent["solve"] = rows * settings["delta"]
        return krelnet.solve(instance)

    def evidence(supply, shares, epsilon, delta):
        spent["samples"] = delta

    spent = {}
    monkeypatch.setattr("krelnet.studies.execution.tasks.Budget.solve", solve)
    monkeypatch.setattr("krelnet.supply.turns.sampling.Evidence", evidence)
    monkeypatch.setattr("krelnet.supply.rounds.Rounds.run", lambda *request: None)
    krelnet.pairs(TOWN, delta=0.1, joint=joint)
    assert spent["solve"] + spent["samples"] == approx(0.1)


def test_a_stored_results_file_opens(tmp_path):
    file = Path(shutil.copy(Path(__file__).with_name("results-version-1-risk.jsonl"), tmp_path))
    stored = file.read_bytes()
    table, exact = risk(TOWN, by="component", method="cuts", results=file), risk(TOWN, by="component")
    assert [row.saidi for row in table.rows] == approx([row.saidi for row in exact.rows], rel=0.05)
    assert (table.summary["seed"], file.read_bytes().startswith(stored)) == (1, True)


def test_the_certain_bounds_of_a_file_with_another_plan_are_kept(tmp_path, clock):
    """The time is up before any task can run, so all that is known of the ring comes from the file."""
    file = Path(shutil.copy(Path(__file__).with_name("results-version-1-risk.jsonl"), tmp_path))
    clock.tick = 10
    table = risk(TOWN, by="component", method="cuts", results=file, time_limit=1)
    assert table.summary["saidi_lower"] == table.summary["saidi_upper"] == approx(risk(TOWN).summary["saidi"])


@pytest.mark.parametrize("by", ["node", "component"])
def test_the_count_of_nodes_done_never_falls(monkeypatch, by):
    """Nodes behind a slow block settle their own problems early, and are not done for that."""
    monkeypatch.setattr("krelnet.supply.state._TASK_WORK", 1)
    monkeypatch.setattr("krelnet.supply.state.FIRST_WORK", 3000)
    links = [*krelnet.generate("grid", size=4, p_fail=0.05).links, *((16, f"x{n}", 0.01) for n in range(9))]
    seen = []
    request = {"by": by, "method": "cuts", "jobs": 1, "progress": lambda done, *_: seen.append(done)}
    assert risk(Instance(links, sources=[1]), **request).converged
    assert seen == sorted(seen)
    assert seen[len(seen) // 4] < 9 < seen[-1]


def test_findings_are_never_taken_for_those_of_another_task(tmp_path, monkeypatch):
    request = {"by": "component", "method": "cuts", "seed": 1}
    risk(TOWN, results=tmp_path / "rows", **request)
    monkeypatch.setattr("krelnet.supply.state._TASK_WORK", 1)
    assert risk(TOWN, results=tmp_path / "rows", **request) == risk(TOWN, **request)


def test_pairs_against_sources_goes_on_from_a_file_of_shared_passes(tmp_path):
    file = Path(shutil.copy(Path(__file__).with_name("results-version-1-sources.jsonl"), tmp_path))
    stored, table = file.read_bytes(), krelnet.pairs(TOWN, results=file)
    assert [list(row[:-2]) for row in table.rows] == json.loads(stored.splitlines()[1])["rows"]
    assert file.read_bytes() == stored


def test_pairs_against_sources_shares_the_work_on_one_way_links_too():
    pumped = TOWN.replace(links=[link._replace(one_way=link.head == "farm") for link in TOWN.links])
    truth, table = brute_force(pumped), krelnet.pairs(pumped, joint=True)
    assert {row.method for row in table.rows} == {"auto:shared"}
    assert [row.unreliability for row in table.rows] == approx(list(truth.down.values()), rel=0.1)
    assert all(
        row.lower * (1 - 1e-12) <= truth.down[row.target] <= row.upper * (1 + 1e-12) for row in table.rows
    )


def test_the_command_has_the_frame_of_the_other_studies_and_draws(cli, tmp_path):
    pytest.importorskip("matplotlib")
    krelnet.write(TOWN, tmp_path / "town.txt")
    status, out, _ = cli("risk", tmp_path / "town.txt", "--json", "--plot", tmp_path / "town.svg")
    assert (status, list(json.loads(out))) == (
        0,
        ["study", "summary", "converged", "notes", "columns", "rows", "units"],
    )
    assert 'id="rank 1"' in (tmp_path / "town.svg").read_text()
    assert cli("risk", tmp_path / "town.txt", "--csv", "--terminals=a").out.count("\n") == 2


def test_the_picture_colours_by_hours_and_keeps_names_as_text():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    net = TOWN.replace(groups=[Group("$x$\x1b", 0.01, [1], ["b"], 5)], node_p_fail={"a": 0.005})
    nodes = risk(net)
    ax = plot_risk(net, nodes, risk(net, by="component"), ax=figure.add_subplot())
    (dots,) = (drawn for drawn in ax.collections if drawn.get_array() is not None)
    assert dots.get_array().tolist() == sorted(row.hours for row in nodes.rows)
    assert r"group \$x\$\x1b" in ax.texts[-1].get_text()
    with pytest.raises(InputError, match="another network"):
        plot_risk(GRID, nodes, ax=ax)
    with pytest.raises(InputError, match="takes a table from risk"):
        plot_risk(net, ax=ax)
