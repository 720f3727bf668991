"""The cache of compiled kernels, tried on a copy of the frame with a small kernel of its own."""

import os
import shutil
import subprocess
import sys

import pytest

from krelnet.runtime.jit.kernels import kernel

KERNEL = """
from krelnet.runtime.jit.kernels import kernel
from krelnet.constant import value

@kernel
def answer():
    return value()
"""
HELPER = "from krelnet.runtime.jit.kernels import helper\n\n@helper\ndef value():\n    return {}\n"
SCRIPT = """
from krelnet.runtime.jit.watch import announcing_compile
from krelnet.small import answer
with announcing_compile(lambda note: print("compiling", end=" ")):
    print(answer(), sum(answer.dispatcher.stats.cache_misses.values()))
"""
COMPILED, LOADED = "compiling 1 1", "1 0"


@pytest.fixture
def package(repository, tmp_path, monkeypatch):
    monkeypatch.delenv("KRELNET_PLAIN_NUMBA", raising=False)
    package = tmp_path / "krelnet"
    for part in "runtime", "model":
        shutil.copytree(repository / "krelnet" / part, package / part)
    for name, text in {"__init__": "", "small": KERNEL, "constant": HELPER.format(1)}.items():
        (package / f"{name}.py").write_text(text)
    return package


def start(package, home="home", script=SCRIPT):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(["XDG_CACHE_HOME", "HOME"], str(package.parent / home))
    command = [sys.executable, "-B", "-c", script]
    return subprocess.Popen(command, cwd=package.parent, env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    out, _ = process.communicate()
    assert process.returncode == 0
    return out.strip()


def test_two_first_runs_compile_once_and_it_lasts_until_a_helper_in_another_file_changes(package):
    both = [start(package), start(package)]
    assert sorted(output(process).removeprefix("compiling ") for process in both) == ["1 0", "1 1"]
    assert output(start(package)) == LOADED
    (package / "constant.py").write_text(HELPER.format(2))
    assert output(start(package)) == "compiling 2 1"
    assert len(list(package.rglob("*.kernel"))) == 1


def test_an_upgrade_under_a_running_process_misleads_neither_it_nor_later_ones(package):
    upgrade = f"open('krelnet/constant.py', 'w').write({HELPER.format(22)!r})"
    script = f"from krelnet.small import answer; {upgrade}; print(answer.for_steps(1)(), answer())"
    assert output(start(package, script=script)) == "1 1"
    assert output(start(package)) == "compiling 22 1"


def test_an_install_that_cannot_be_written_uses_the_users_cache_or_none(package):
    for blocked in package / "__pycache__", package.parent / "no home":
        blocked.touch()  # a file in a folder's place stops even root
    assert output(start(package, "no home")) == COMPILED
    assert [output(start(package)) for _ in range(2)] == [COMPILED, LOADED]


def test_the_decorators_own_options_are_in_the_key(package):
    assert output(start(package)) == COMPILED
    frame = package / "runtime/jit/kernels.py"
    frame.write_text(frame.read_text().replace("inline: bool = True", "inline: bool = False"))
    assert [output(start(package)) for _ in range(2)] == [COMPILED, LOADED]


def test_plain_numba_keeps_a_kernel_until_a_helper_in_another_file_changes(package, monkeypatch):
    monkeypatch.setenv("KRELNET_PLAIN_NUMBA", "1")
    assert [output(start(package)) for _ in range(2)] == [COMPILED, LOADED]
    assert list(package.rglob("*.nbc"))
    (package / "constant.py").write_text(HELPER.format(2))
    assert output(start(package)) == "compiling 2 1"


# Renames a word throughout numba as it is imported, as a new release might.
RENAMING = """
import re
from importlib.machinery import SourceFileLoader as Loader

def get_code(loader, name, usual=Loader.get_code):
    source = loader.get_source(name) if name.startswith("numba.") else ""
    text, count = re.subn(r"\\b{0}\\b", "{0}_renamed", source)
    return compile(text, loader.path, "exec") if count else usual(loader, name)

Loader.get_code = get_code
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["_rebuild", "_reduce", "magic_tuple", "_ensure_finalized", "_cache"])
def test_a_numba_that_has_renamed_a_private_name_still_answers_and_caches(package, name):
    script = RENAMING.format(name) + SCRIPT
    assert [output(start(package, script=script)) for _ in range(2)] == [COMPILED, LOADED]
    assert list(package.rglob("*.nbc"))


def doubled(number):
    return 2 * number


def compiles():
    """Run a kernel that this process has not loaded, and say whether it had to be compiled."""
    fresh = kernel(doubled)
    assert fresh(21) == 42
    return bool(fresh.dispatcher.stats.cache_misses)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: whole[: len(whole) // 2],
        lambda whole: whole[:500] + bytes(500) + whole[1000:],
    ],
    ids=["empty", "truncated", "zeroed inside"],
)
def test_a_damaged_file_is_compiled_again_and_mended(folder, damage):
    assert compiles()
    (file,) = folder.rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_full_disk_costs_only_the_cache(folder):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, usual[1]))  # a write then stops part of the way
    try:
        outcomes = [compiles(), compiles()]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert outcomes == [True, True]
    assert [file.suffix for file in folder.rglob("doubled*")] == [".lock"]
    assert [compiles(), compiles()] == [True, False]


def test_a_lock_that_is_never_released_is_given_up_on(folder, monkeypatch):
    monkeypatch.setattr("krelnet.runtime.jit.kernel_cache._LOCK_POLLS", 2)
    with kernel(doubled).cache.locked():
        assert compiles()
