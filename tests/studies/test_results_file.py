import json
import random
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import krelnet
from krelnet import InputError, Instance, pairs
from krelnet.studies.execution.results_file import open_journal
from krelnet.studies.execution.tasks import Budget

TWINS = Instance([("a", "b", 0.5), ("a", "b", 0.25)], terminals="all")
sweep = partial(krelnet.sweep, probabilities=[0.2, 0.3, 0.4], method="gbas", jobs=1)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "results.jsonl"


@pytest.fixture
def solves(monkeypatch):
    """A list that grows with every solve."""
    made, solve = [], Budget.solve
    monkeypatch.setattr(Budget, "solve", lambda *arguments: made.append(1) or solve(*arguments))
    return made


def test_a_file_of_version_1_is_still_read(file, solves):
    shutil.copy(Path(__file__).with_name("results-version-1.jsonl"), file)
    table = sweep(TWINS, results=file)
    assert not solves
    stored = [json.loads(line)["rows"][0] for line in file.read_text().splitlines()[1:]]
    assert sorted(map(list, table.rows)) == sorted(stored)
    assert table.summary["seed"] == 1


def test_a_file_cut_at_any_byte_resumes_to_the_same_table_and_file(file, solves):
    table, whole = sweep(TWINS, results=file, seed=1), file.read_bytes()
    breaks = [place for place, byte in enumerate(whole) if byte == 10]
    for size in {*range(0, len(whole), 23), 1, *breaks, *(place + 1 for place in breaks)}:
        file.write_bytes(whole[:size])
        solves.clear()
        assert sweep(TWINS, results=file, seed=1) == table
        assert file.read_bytes() == whole
        assert len(solves) == 3 - max(whole[:size].count(b"\n") - 1, 0)


def test_a_rerun_with_no_seed_takes_the_files(file):
    table = sweep(TWINS, results=file)
    file.write_bytes(b"".join(file.read_bytes().splitlines(keepends=True)[:2]))
    assert sweep(TWINS, results=file, jobs=2, time_limit=600, epsilon=0.1) == table


@pytest.mark.parametrize(
    ("rerun", "message"),
    [
        (partial(sweep, TWINS, seed=2), "seed was 1 and is now 2"),
        (partial(sweep, TWINS, epsilon=0.2), "epsilon was 0.1 and is now 0.2"),
        (partial(sweep, TWINS, method="aa"), "method"),
        (partial(sweep, TWINS, joint=True), "joint"),
        (partial(sweep, TWINS, probabilities=[0.2, 0.3]), "p_fail"),
        (partial(sweep, TWINS.replace(node_p_fail=0.1)), "another network"),
        (partial(sweep, TWINS.replace(links=TWINS.links[:1])), "another network"),
        (partial(sweep, TWINS.replace(sources=["a"])), "another network"),
        (partial(pairs, TWINS), "from `sweep`, not `pairs`"),
    ],
)
def test_another_studys_file_is_refused_and_left_alone(file, rerun, message):
    sweep(TWINS, results=file, seed=1)
    before = file.read_bytes()[:-5]  # even its torn line stays
    file.write_bytes(before)
    with pytest.raises(InputError, match=message):
        rerun(results=file)
    assert file.read_bytes() == before


def test_pairs_notice_a_change_in_one_probability(file):
    pairs(TWINS, results=file)
    with pytest.raises(InputError, match="another network"):
        pairs(TWINS.replace(links=[("a", "b", 0.5), ("a", "b", "0.25000000000000000001")]), results=file)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"my thesis", "not a results file"),
        (b"\n", "not a results file"),
        (b'{"format":"krelnet-results","version":2}\n', "version 2"),
        (b'{"format":"krelnet-results",\n', "damaged"),
        (b'{"format":"krelnet-results","version":1,"settings":[]}\n', "damaged"),
    ],
)
def test_other_files_are_refused_and_left_alone(file, content, message):
    file.write_bytes(content)
    with pytest.raises(InputError, match=message):
        sweep(TWINS, results=file)
    assert file.read_bytes() == content


def test_a_changed_byte_never_changes_the_table(file):
    table, whole, rng = sweep(TWINS, results=file, seed=1), file.read_bytes(), random.Random(0)
    refused = 0
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] = rng.choice(b'0189",{}[]\n\0\xff')
        file.write_bytes(damaged)
        try:
            assert sweep(TWINS, results=file) == table
        except InputError:
            refused += 1
            assert file.read_bytes() == damaged
    assert refused > 250


def test_a_line_from_another_file_is_named_and_can_be_deleted(file, tmp_path):
    table, other = sweep(TWINS, results=file, seed=1), tmp_path / "other.jsonl"
    sweep(TWINS, results=other, seed=2)
    own = file.read_bytes().splitlines(keepends=True)
    file.write_bytes(b"".join([*own[:2], other.read_bytes().splitlines(keepends=True)[2], own[3]]))
    with pytest.raises(InputError, match="line 3: this line is damaged"):
        sweep(TWINS, results=file)
    file.write_bytes(b"".join([*own[:2], own[3]]))
    assert sweep(TWINS, results=file) == table


def test_two_runs_cannot_share_a_file(file):
    with open_journal(file), pytest.raises(InputError, match="another run"):
        sweep(TWINS, results=file)
    assert sweep(TWINS, results=file).converged


def test_a_place_that_cannot_hold_results_is_an_error(tmp_path):
    with pytest.raises(InputError, match="regular file"):
        sweep(TWINS, results=tmp_path)
    with pytest.raises(InputError, match="cannot write"):
        sweep(TWINS, results=tmp_path / "missing" / "results.jsonl")


def test_a_row_cut_short_is_shown_but_not_kept(file, clock):
    table = sweep(
        TWINS,
        probabilities=[1e-9, 0.5],
        results=file,
        time_limit=1,
        jobs=1,
        progress=clock.start_after_one_task,
    )
    assert [row.converged for row in table.rows] == [False, True]
    assert [json.loads(line)["task"] for line in file.read_text().splitlines()[1:]] == [["point", "1/2"]]
    assert "run again" in table.notes[-1]


def wait_for_lines(file, count, process):
    while not file.exists() or file.read_bytes().count(b"\n") < count:
        assert process.poll() is None, process.communicate()
        time.sleep(0.002)


def test_after_kill_9_a_rerun_prints_the_same_table(file, cli, repository):
    words = ["pairs", repository / "instances/ieee14.txt", "--p-fail=0.1", "--method=gbas", "--epsilon=0.02"]
    command = [sys.executable, "-m", "krelnet", *words, "--results", file]
    for lines in (2, 30):
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            wait_for_lines(file, lines, process)
            process.kill()
    kept = file.read_bytes().rpartition(b"\n")[0]
    assert kept.count(b"\n") < 91
    resumed = cli(*words, "--csv", "--results", file)
    seed = json.loads(kept.splitlines()[0])["settings"]["seed"]
    assert (resumed.status, resumed.out) == (0, cli(*words, "--csv", "--seed", seed).out)
    assert file.read_bytes().startswith(kept)
    assert file.read_bytes().count(b"\n") == 1 + 91


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_prints_the_rows_so_far(file, repository, jobs):
    words = ["sweep", repository / "instances/bridge.txt", "--probabilities=1e-9,0.5", "--method=gbas"]
    command = [sys.executable, "-m", "krelnet", *words, f"--jobs={jobs}", "--json", "--results", file]
    listening = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background shell ignores it
    with subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=listening) as process:
        try:
            wait_for_lines(file, 2, process)
            process.send_signal(signal.SIGINT)
            table = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert (process.returncode, table["converged"], table["rows"][-1]["converged"]) == (130, False, True)
