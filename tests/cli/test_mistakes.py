"""What users type by mistake is refused with its remedy, and costs them no file."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance

BRIDGE = krelnet.generate("bridge")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    krelnet.write(BRIDGE, "net.txt")
    Path("ends.txt").write_text("s\nt\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve net.txt --terminals s --terminals t", "give it once, as in s,t"),
        ("solve net.txt --sources s --sources a", "--sources is given 2 times"),
        ("compare net.txt --methods cmc --methods exact", "--methods is given 2 times"),
        ("sweep net.txt --probabilities 0.1 --probabilities 0.2", "--probabilities is given 2 times"),
        ("sweep net.txt --scales 1 --scales 2", "--scales is given 2 times"),
        ("generate grid --size 2 --terminals 1 --terminals 2", "--terminals is given 2 times"),
        ("encode net.txt -o net.txt", "would be overwritten"),
        ("convert net.txt --terminals @ends.txt -o ends.txt", "would be overwritten"),
        ("sweep net.txt --results a.png --plot a.png", "would overwrite the results file"),
        ("sweep net.txt --results -", "must be a regular file"),
        ("solve instances/ieee118.txt", "`krelnet generate ieee118 -o ieee118.txt`"),
        ("solve net.txt --terminals ALL", "give --terminals all"),
        ("importance net.txt --cuts --jobs 0", "--jobs must be"),
        ("mttf net.txt --repair-time 1 --method foward", "did you mean 'forward'"),
        ("solv net.txt", "did you mean 'solve'"),
    ],
)
def test_a_bad_command_is_refused_and_writes_nothing(cli, line, message):
    def folder():
        return {file: file.read_bytes() for file in Path().iterdir()}

    before = folder()
    status, out, error = cli(*line.split())
    assert (status, out) == (2, "")
    assert message in error
    assert folder() == before


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (krelnet.solve, {"executor": 3}, "executor must be"),
        (krelnet.solve, {"p_fail": 0.1}, r"instance.replace\(p_fail="),
        (krelnet.pairs, {"sources": ["s"]}, r"instance.replace\(sources="),
        (krelnet.compare, {"method": "cmc"}, "methods="),
        (krelnet.solve, {"progress": True}, "must be a function"),
        (krelnet.sweep, {"progress": True}, "must be a function"),
        (krelnet.mttf, {"progress": True, "repair_time": 1}, "must be a function"),
        (krelnet.sweep, {"results": True}, "given by its path"),
        (krelnet.write, {"file": io.StringIO()}, "given by its path"),
    ],
)
def test_a_bad_call_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        function(BRIDGE, **options)


@pytest.mark.parametrize("method", ["exact", "bounds", "krelnet", "ganak"])
def test_an_executor_is_refused_where_it_would_be_ignored(method):
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="draws no samples"):
        krelnet.solve(BRIDGE, method=method, executor=pool)


def test_percentages_and_fractions_are_read_wherever_they_are_typed():
    assert krelnet.generate("grid", size=2, p_fail="1%") == krelnet.generate("grid", size=2, p_fail=0.01)
    assert [row.p_fail for row in krelnet.sweep(BRIDGE, probabilities="1%,2%").rows] == [0.01, 0.02]
    assert [row.scale for row in krelnet.sweep(BRIDGE, scales="1/2,3/2").rows] == [0.5, 1.5]


def test_pairs_asks_a_method_to_take_one_pair_at_a_time():
    line = Instance([("a", "b", 0.5, True), ("b", "c", 0.5, True)])
    rows = {row[:2]: row for row in krelnet.pairs(line, method="paths", seed=1).rows}
    assert rows["a", "c"].reliability == approx(0.25, rel=0.1)
    assert rows["c", "a"].reliability == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_behind_standard_output_is_one_message(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with Path("/dev/full").open("w") as full:
        words = [sys.executable, "-m", "krelnet", "generate", "bridge"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "No space left" in done.stderr


def test_an_unexpected_end_of_file_is_not_taken_for_ctrl_c(cli, monkeypatch):
    def fail(*arguments):
        raise EOFError("marshal data too short")

    monkeypatch.setattr("krelnet.cli.main.import_module", fail)
    with pytest.raises(EOFError, match="marshal"):
        cli("methods")


def test_a_picture_that_is_not_drawn_is_told_of(cli):
    pytest.importorskip("matplotlib")
    status, _, err = cli("plan", "net.txt", "--harden=10", "--budget=0", "--plot=plan.png")
    assert (status, "plan.png was not drawn" in err, Path("plan.png").exists()) == (0, True, False)
