import subprocess
import sys
from itertools import islice

import pytest

from krelnet import InputError
from krelnet.runtime.jit import kernels as compiled
from krelnet.runtime.jit.kernels import kernel


def tripled(number):
    return 3 * number


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


def test_small_calls_add_up_until_compiling_pays():
    fresh, third = kernel(tripled), compiled._STEPS_IF_NOT_CACHED / 3 - 1
    assert [fresh.for_steps(third) is fresh.interpreted for _ in range(4)] == [True, True, True, False]
    assert fresh.for_steps(1)(2) == 6
    assert kernel(tripled).for_steps(third) is not fresh.interpreted


def test_a_cached_kernel_is_interpreted_for_less():
    assert kernel(tripled)(1) == 3
    later = kernel(tripled)
    assert later.for_steps(100) is later.interpreted
    assert later.for_steps(compiled._STEPS_IF_CACHED) is later.dispatcher


def test_a_large_network_loads_even_its_first_search_from_the_cache(repository):
    script = (
        "import sys, krelnet; from krelnet.network.numbered import Network;"
        "from krelnet.graph.search import _breadth_first; _breadth_first._was_cached = True;"
        "Network.of(krelnet.generate('grid', size=int(sys.argv[1]))).reachable; print('numba' in sys.modules)"
    )
    for size, is_loaded in ("20", "False"), ("60", "True"):
        command = [sys.executable, "-c", script, size]
        assert subprocess.check_output(command, cwd=repository, text=True).strip() == is_loaded


def test_a_disabled_compiler_is_named(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    with pytest.raises(InputError, match="NUMBA_DISABLE_JIT"):
        kernel(tripled)(1)


def test_slices_start_short_and_interpreted():
    fresh = kernel(tripled)
    slices = list(islice(fresh.slices(10**7), 40))
    short = [steps for function, steps in slices if function is fresh.interpreted]
    assert short == sorted(short)
    assert short[0] < 1000 < compiled._STEPS_IF_NOT_CACHED / 2 < sum(short) <= compiled._STEPS_IF_NOT_CACHED
    assert set(slices[len(short) :]) == {(fresh.dispatcher, 10**7)}


@pytest.mark.parametrize("method", ["gbas", "aa", "jones"])
def test_crude_sampling_of_a_small_network_never_loads_numba(repository, method):
    script = (
        "import sys; from krelnet.cli.main import main; main(sys.argv[1:]); print('numba' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "solve", "instances/bridge.txt", "--method", method]
    done = subprocess.run(command, cwd=repository, capture_output=True, text=True, check=True)
    assert done.stdout.split()[-1] == "False"
    assert "pac" in done.stdout
