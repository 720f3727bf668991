import os
import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest

import krelnet
from krelnet.cli.commands.compile import command
from krelnet.cli.warm_ups import WARM_UPS, all_kernels, compile_row
from krelnet.runtime.jit.kernels import Kernel, choosing


@pytest.fixture(autouse=True)
def short_pilots(monkeypatch):
    """Else these would take seconds when interpreted."""
    monkeypatch.setattr("krelnet.engines.samplers.effort._LARGEST_BATCH", 64)
    monkeypatch.setattr("krelnet.engines.samplers.rvr_misses._MOST_TERMS", 50)
    monkeypatch.setattr("krelnet.repairable.regenerative.pilot._PILOT_SAMPLES", 100)


def without_times(answer):
    if hasattr(answer, "to_dict"):
        return without_times(answer.to_dict())
    if isinstance(answer, dict):
        return {key: without_times(value) for key, value in answer.items() if key != "seconds"}
    return [without_times(item) for item in answer] if isinstance(answer, list) else answer


def test_no_kernel_is_missed(monkeypatch):
    """If this fails, add to WARM_UPS. A kernel that only other kernels call should be a helper."""
    for module in pkgutil.walk_packages(krelnet.__path__, "krelnet."):
        if module.name != "krelnet.__main__" and "\n@kernel" in module.module_finder.find_spec(
            module.name
        ).loader.get_source(module.name):
            import_module(module.name)
    called = set()

    def compiled(kernel):
        called.add(kernel.name)
        return kernel.dispatcher

    monkeypatch.setattr(Kernel, "__call__", lambda kernel, *arguments: compiled(kernel)(*arguments))
    with choosing(compiled):
        for warm_up in WARM_UPS.values():
            warm_up()
    assert len(called) > 20
    assert sorted({kernel.name for kernel in all_kernels()} - called) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WARM_UPS)
def test_interpreted_and_compiled_agree_to_the_last_bit(name):
    with choosing(lambda kernel: kernel.dispatcher):
        compiled = WARM_UPS[name]()
    with choosing(lambda kernel: kernel.interpreted):
        assert without_times(WARM_UPS[name]()) == without_times(compiled)


def test_a_kernel_that_cannot_be_kept_is_an_error(monkeypatch):
    from krelnet.engines.samplers import paths

    assert "engines.samplers.paths._draw" in compile_row("engines.samplers.paths")
    monkeypatch.setattr(paths._draw.cache, "unsaved", "No space left on device")
    with pytest.raises(OSError, match=r"No space left.*NUMBA_CACHE_DIR"):
        compile_row("engines.samplers.paths")


def test_the_command_says_where_the_kernels_are(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("krelnet.cli.commands.compile.WARM_UPS", ["engines.samplers.paths"])
    command.main([], standalone_mode=False)
    count = len(list(tmp_path.rglob("*.kernel")))
    assert capsys.readouterr().out == f"{count} kernels are ready in {tmp_path}\n"
    with pytest.raises(krelnet.InputError, match="at least 1"):
        command.main(["--jobs", "0"], standalone_mode=False)


def test_no_worker_outlives_a_killed_command(repository, tmp_path):
    """The workers hold the pipe too, so its end is read only once all of them have gone."""
    script = (
        "import os, krelnet.cli.commands.compile as c; "
        "c.as_completed = lambda tasks: os.kill(os.getpid(), 9); "
        "c.command.main(['--jobs', '1'])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=repository, env=environment, capture_output=True, timeout=300
    )
    assert done.returncode == -9
    assert not list(tmp_path.rglob("advance*.kernel"))
