"""Whichever private name numba lacks, a kernel still answers, and is still kept for later runs."""

import re
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from krelnet.runtime import jit
from krelnet.runtime.jit import kernels
from krelnet.runtime.jit.watch import announcing_compile

INTERNALS = Path(jit.__path__[0], "numba_internals.py")
PRIVATE_NAMES = """
    codegen JITCodeLibrary Compiler CompileResult compiler_lock global_compiler_lock registry cpu_target
    serialize dumps target_context magic_tuple _rebuild _reduce _cache load_overload save_overload compile
    refresh has_dynamic_globals _optimize_functions _optimize_final_module _get_module_for_linking
    _ensure_finalized _final_module library targetctx get_call_template unliteral _nrt no_cfunc_wrapper
    no_cpython_wrapper pipeline_class
""".split()  # noqa: SIM905


@kernels.helper
def second(values):
    return values[1]


def twice_the_second(values):
    return 2 * second(values)


def run():
    """Run a kernel that this process has not loaded. Return the notes about compiling."""
    notes = []
    with announcing_compile(notes.append):
        assert kernels.kernel(twice_the_second)(np.arange(20, 23)) == 42
    return notes


@pytest.fixture(autouse=True)
def fresh_process(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernels, "why_plain", None)
    monkeypatch.setattr(kernels, "_dispatchers", {})
    monkeypatch.setattr(kernels, "_probed_internals", cache(kernels._probed_internals.__wrapped__))
    yield
    sys.modules.pop("krelnet.runtime.jit.numba_internals", None)


@pytest.mark.parametrize("name", PRIVATE_NAMES)
def test_a_name_that_numba_lacks_costs_only_time(name, tmp_path, monkeypatch):
    """Our side is renamed, which comes to the same and is quick. test_kernel_cache.py renames numba's."""
    text, count = re.subn(rf"\b{name}\b", f"{name}_gone", INTERNALS.read_text(encoding="utf-8"))
    assert count
    (tmp_path / INTERNALS.name).write_text(text, encoding="utf-8")
    monkeypatch.setattr(jit, "__path__", [str(tmp_path), *jit.__path__])
    sys.modules.pop("krelnet.runtime.jit.numba_internals", None)
    assert run()
    assert f"{name}_gone" in kernels.why_plain
    assert run() == []


def test_no_other_module_reaches_into_numba(repository):
    documented = "numba.core.cgutils", "numba.core.event", "numba.extending"
    for file in set(repository.glob("krelnet/**/*.py")) - {
        repository / "krelnet/runtime/jit" / INTERNALS.name
    }:
        text = file.read_text(encoding="utf-8").replace("numba.core import ", "numba.core.")
        assert set(re.findall(r'(?:from |import |")(numba\.[\w.]+)', text)) <= set(documented), file


def test_the_installed_numba_needs_no_fallback():
    assert [run(), run(), kernels.why_plain] == [
        ["compiling for first use; later runs start at once"],
        [],
        None,
    ]


@pytest.mark.parametrize("why_plain", [None, "forced"])
def test_nothing_is_promised_where_nothing_can_be_kept(why_plain, tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # a file in a folder's place stops even root
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(kernels, "why_plain", why_plain)
    for _ in range(2):
        (note,) = run()
        assert "every run" in note
