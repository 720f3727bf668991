"""Against a real `dask scheduler` and two `dask worker` processes, all on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

import krelnet
from krelnet.model.errors import WorkerError
from krelnet.studies.execution import cluster as cluster_module

distributed = pytest.importorskip("distributed")

BRIDGE = krelnet.generate("bridge")
# Dask serves HTTP even with no dashboard, so that needs a loopback address too.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *words):
    with (folder / "dask.log").open("a") as log:
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        with subprocess.Popen(command, stdout=log, stderr=log, cwd=folder) as process:
            try:
                yield process
            finally:
                process.kill()


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited two minutes in vain")


@contextmanager
def scheduler(folder):
    file = folder / "scheduler.json"
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", file) as process:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.workers = folder, stack, []
        _, self.address = stack.enter_context(scheduler(folder))
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def fill(self):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < 2:
            words = [
                "worker",
                self.address,
                "--nthreads",
                "1",
                "--no-nanny",
                "--local-directory",
                self.folder,
            ]
            self.workers.append(self.stack.enter_context(dask(self.folder, *words)))
        self.client.wait_for_workers(2, timeout=120)

    def busy_workers(self):
        return sum(self.client.run(lambda dask_worker: dask_worker.state.executing_count).values())

    def tasks_run(self):
        return sum(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("dask"), stack)


@pytest.fixture
def cluster(started):
    started.fill()
    return started


@pytest.mark.parametrize(
    "words",
    [
        ["pairs", "ieee14.txt", "--csv"],
        ["sweep", "bridge.txt", "--method=gbas", "--probabilities=0.05..0.5", "--csv"],
    ],
)
def test_a_study_prints_the_same_as_on_local_cores(cluster, cli, repository, words):
    words = [words[0], repository / "instances" / words[1], *words[2:], "--seed=1"]
    before, remote = cluster.tasks_run(), cli(*words, "--scheduler", cluster.address)
    assert remote.out == cli(*words).out
    assert remote.status == 0
    assert cluster.tasks_run() >= before + 10


def test_sampling_batches_give_the_same_result(cluster, cli, repository):
    words = [
        "solve",
        repository / "instances/grid10.txt",
        "--method=cmc",
        "--samples=2e6",
        "--seed=1",
        "--json",
    ]
    before = cluster.tasks_run()
    remote, local = (json.loads(cli(*words, *where).out) for where in (["--scheduler", cluster.address], []))
    assert remote | {"seconds": 0} == local | {"seconds": 0}
    assert cluster.tasks_run() > before + 1


def test_a_method_that_would_ignore_the_cluster_is_refused(cluster, cli, repository):
    words = ["solve", repository / "instances/bridge.txt", "--method=exact"]
    status, _, error = cli(*words, "--scheduler", cluster.address)
    assert (status, "cannot use --scheduler" in error) == (2, True)


def test_a_comparison_has_the_same_errors_on_a_clients_executor(cluster):
    request = {"methods": "gbas,cmc", "repeats": 4, "seed": 1}
    remote = krelnet.compare(BRIDGE, executor=cluster.client.get_executor(), **request)
    local = krelnet.compare(BRIDGE, **request)
    assert [(row.runs, row.unreliability, row.mean_error) for row in remote.rows] == [
        (4, row.unreliability, row.mean_error) for row in local.rows
    ]


def test_ctrl_c_leaves_no_task_running(cluster):
    def progress(done, total, notes):
        if done:
            wait_until(cluster.busy_workers)
            raise KeyboardInterrupt

    with pytest.raises(krelnet.Interrupted):
        krelnet.sweep(
            BRIDGE, probabilities=[1e-9, 0.5], method="gbas", executor=cluster.client, progress=progress
        )
    wait_until(lambda: not cluster.busy_workers())


def test_a_cluster_with_another_version_is_refused(cluster, cli, repository, monkeypatch):
    monkeypatch.setattr(cluster_module, "__version__", "99.0")
    status, _, error = cli("pairs", repository / "instances/bridge.txt", "--scheduler", cluster.address)
    assert status == 2
    assert "the Dask scheduler has krelnet 0" in error
    assert "install krelnet 99.0 there" in error


@pytest.mark.parametrize(("package", "named"), [("python", "Python 2.7"), ("distributed", "Dask 2.7.0")])
def test_another_python_or_a_dask_that_fails_is_named(cluster, monkeypatch, package, named):
    def fail(*arguments, **options):
        raise TypeError("unexpected keyword")

    versions = cluster.client.get_versions()
    next(iter(versions["workers"].values()))["packages"][package] = "2.7.0"
    monkeypatch.setattr(cluster.client, "get_versions", lambda: versions)
    if package == "distributed":
        cluster_module.require_fit(cluster.client)  # its trial task runs
    monkeypatch.setattr(cluster.client, "submit", fail)
    with pytest.raises(krelnet.InputError, match=f"the Dask worker at .* has .*{named}"):
        cluster_module.require_fit(cluster.client)


def test_a_scheduler_that_speaks_another_version_is_not_called_unreachable(cluster, monkeypatch):
    async def refuse(*arguments, **options):
        raise TypeError("identity() got an unexpected keyword argument")

    monkeypatch.setattr(distributed.Client, "_ensure_connected", refuse)
    with (
        pytest.raises(krelnet.InputError, match="another version of Dask"),
        cluster_module.connect(cluster.address),
    ):
        pass


def test_risk_prints_the_same_as_on_local_cores(cluster, cli, repository):
    words = ["risk", repository / "instances/ieee14.txt", "--sources=1", "--p-fail=0.3", "--repair-time=5"]
    for method in "exact", "cuts", "cmc":
        request = [*words, "--method", method, "--epsilon=0.2", "--seed=1", "--csv"]
        before, remote = cluster.tasks_run(), cli(*request, "--scheduler", cluster.address)
        assert (remote.status, remote.out) == (0, cli(*request).out)
        assert cluster.tasks_run() > before


def test_a_worker_killed_midway_changes_nothing(cluster):
    def progress(done, total, notes):
        if done == 10:
            cluster.workers[0].kill()

    grid = krelnet.generate("ieee14", p_fail=0.1)
    request = {"method": "gbas", "seed": 1}
    remote = krelnet.pairs(grid, executor=cluster.client, progress=progress, **request)
    assert cluster.workers[0].wait(60) != 0
    assert remote == krelnet.pairs(grid, **request)


def test_a_scheduler_that_goes_away_is_an_error_and_no_endless_wait(tmp_path):
    with (
        scheduler(tmp_path) as (process, address),
        pytest.raises(WorkerError, match="lost"),
        cluster_module.connect(address) as client,
    ):
        krelnet.sweep(BRIDGE, executor=client, jobs=2, progress=lambda *so_far: process.kill())


def test_an_unreachable_scheduler_is_a_clear_error(cli, repository, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # and it never listens
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        status, out, error = cli("sweep", repository / "instances/bridge.txt", "--scheduler", address)
    assert (status, out) == (2, "")
    assert error.startswith(f"error: cannot reach a Dask scheduler at {address}")
    assert error.count("\n") == 1
