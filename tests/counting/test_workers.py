"""However a run ends, it says so clearly and leaves no worker behind."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import krelnet
from closeness import approx
from krelnet.runtime.run import Clock
from processes import is_running, wait_until

U = 0.03991073716983  # of instances/grid10.txt

HASHING = "--method", "krelnet", "--encoding", "gadget", "--seed", "1"

HANGS = """
import ctypes, os, pathlib
def Counter(**options):
    (pathlib.Path(__file__).parent / f"{os.getpid()}-{os.getppid()}.pids").touch()
    ctypes.PyDLL(None).sleep(120)  # holds the interpreter, as a counter does
"""


@pytest.fixture
def counter(tmp_path, monkeypatch):
    """Put a stand-in for pyapproxmc on the path that workers inherit."""

    def install(source):
        (tmp_path / "pyapproxmc.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return install


@pytest.fixture
def grid(repository):
    return repository / "instances/grid10.txt"


def workers(folder):
    return [int(pid) for file in folder.glob("*.pids") for pid in file.stem.split("-")]


def test_a_time_limit_leaves_a_valid_interval(cli, counter, grid, tmp_path, monkeypatch):
    counter(HANGS)
    monkeypatch.setattr(Clock, "seconds", property(lambda clock: 100.0 if workers(tmp_path) else 0.0))
    outcome = cli("solve", grid, *HASHING, "--time-limit", 50, "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["converged"], result["guarantee"]) == (3, False, "certified")
    assert 0 < result["lower"] <= U <= result["upper"]
    assert not any(map(is_running, workers(tmp_path)))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_parent(counter, grid, tmp_path, ending):
    counter(HANGS)
    script = (
        "import signal, sys; from krelnet.cli.main import main;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "solve", grid, *HASHING, "--jobs", "2", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as parent:
        try:
            wait_until(lambda: len(workers(tmp_path)) == 4)
        finally:
            parent.send_signal(ending)
        out, _ = parent.communicate(timeout=60)
    wait_until(lambda: not any(map(is_running, workers(tmp_path))))
    if ending == signal.SIGINT:
        assert parent.returncode == 130
        assert json.loads(out)["lower"] <= U <= json.loads(out)["upper"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import os, resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); os.abort()", "Abort"),
        ("import os; os.kill(os.getpid(), 9)", "lack of memory"),
        ("print('chatter ' * 50000); raise ValueError('bad clause')", "ValueError: bad clause"),
    ],
)
def test_a_crash_is_a_clear_error(cli, counter, grid, source, cause):
    counter(source)
    outcome = cli("solve", grid, *HASHING)
    assert (outcome.status, outcome.out) == (1, "")
    assert outcome.err.startswith("error: the model counter crashed")
    assert cause in outcome.err


@pytest.mark.parametrize("is_installed", [False, True])
def test_without_approxmc_counting_says_what_to_do(cli, counter, grid, monkeypatch, is_installed):
    if is_installed:
        counter("raise ImportError('wrong glibc')")
    else:
        monkeypatch.setitem(sys.modules, "pyapproxmc", None)
    outcome = cli("solve", grid, *HASHING)
    assert (outcome.status, outcome.out) == (2, "")
    assert all(words in outcome.err for words in ("pip install pyapproxmc", "--counter", "--method auto"))
    assert ("wrong glibc" in outcome.err) == is_installed
    assert cli("encode", grid).status == cli("solve", grid).status == 0


def test_a_script_needs_no_main_guard(repository, tmp_path):
    pytest.importorskip("pyapproxmc")
    script = tmp_path / "script.py"
    script.write_text(
        "import krelnet, sys\nprint('once')\n"
        "net = krelnet.read(sys.argv[1])\n"
        "print(krelnet.solve(net, method='krelnet', encoding='gadget', seed=1).unreliability)"
    )
    command = [sys.executable, script, repository / "instances/bridge.txt"]
    word, u = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert (word, float(u)) == ("once", approx(0.02152, rel=0.8))


def test_threads_solve_side_by_side_and_leak_no_descriptor():
    pytest.importorskip("pyapproxmc")
    instance = krelnet.generate("grid", size=3, terminals="all", p_fail="1/2")
    before = len(list(Path("/dev/fd").iterdir()))
    with ThreadPoolExecutor(2) as threads:
        results = list(
            threads.map(lambda _: krelnet.solve(instance, method="krelnet", reduce=False, seed=5), range(2))
        )
    assert results[0].unreliability == results[1].unreliability
    assert len(list(Path("/dev/fd").iterdir())) <= before
