"""Compiled kernels on disk. A file that is missing, damaged or cannot be written costs only a compile.

numba's own cache would not do. It misses an edit to a helper in another file, it raises on a damaged file or
a full disk, it cannot read a folder that it cannot write, and two processes can mix up its index. Here each
signature has a file of its own, which begins with a checksum and appears whole or not at all.
"""

import hashlib
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from krelnet.model.errors import InputError
from krelnet.runtime.jit.sources import PACKAGE, text_behind
from krelnet.runtime.storage import replacing

_log = logging.getLogger(__name__)

_BESIDE_SOURCE = PACKAGE / "__pycache__"
_CHECKSUM_BYTES = 32

# Tuning, by judgement: several times the longest compile, so that only a stopped process is given up on.
_LOCK_POLLS, _LOCK_POLL_SECONDS = 3000, 0.02


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _homes() -> list[Path]:
    """Kernels are read from any of these, and written to the first that takes them."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    import platformdirs

    return [_BESIDE_SOURCE, platformdirs.user_cache_path("krelnet")]


class KernelCache:
    """One kernel's files: one for each key, which tells the signature, the processor and the versions."""

    def __init__(self, function: Callable[..., Any], options: str) -> None:
        self._name = function.__name__
        self.kernel_name = f"{function.__module__.removeprefix('krelnet.')}.{self._name}"
        text = text_behind(Path(function.__code__.co_filename))
        self._source, self._options = _digest(text or ""), options
        self._folders = [home / function.__module__ / self._source for home in _homes()] if text else []
        self.home: Path | None = None  # where it was last found or saved
        self.unsaved: str | None = None  # why the last compile could not be kept

    def holds_any(self) -> bool:
        """A guess that needs no numba: a file may yet be damaged, or be for another processor."""
        with suppress(OSError):
            return any(any(folder.glob(f"{self._name}-*.kernel")) for folder in self._folders)
        return False

    def is_writable(self) -> bool:
        for folder in self._folders:
            with suppress(OSError):
                _make(folder)
                with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
                    return bool(file.write(b"a full disk fails here"))
        return False

    def leave_mark(self) -> bool:
        """Note for `holds_any` that numba's own cache has the kernel. Return whether that can be written."""
        if self.load("plain numba") is None:
            self.save("plain numba", b"")
        return self.home is not None

    def save(self, key: object, contents: bytes) -> None:
        self.unsaved = "its source is missing, or has changed since it was imported"  # if it has no folder
        for folder in self._folders:
            try:
                _make(folder)
                with replacing(folder / self._file_name(key)) as file:
                    file.write(hashlib.sha256(contents).digest() + contents)
            except (OSError, InputError) as error:
                self.unsaved = str(error)
            else:
                self.home, self.unsaved = folder.parents[1], None
                return
        _log.info("%s is not kept for later runs: %s", self._name, self.unsaved)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for another process that compiles this kernel. It only saves work: nothing rests on it."""
        with ExitStack() as held:
            for folder in self._folders:
                with suppress(OSError, ImportError):
                    _make(folder)
                    _wait_for_lock(held.enter_context((folder / f"{self._name}.lock").open("a")))
                    break
            yield

    def digest(self, key: object) -> str:
        return _digest(repr((key, self._source, self._options)))

    def _file_name(self, key: object) -> str:
        return f"{self._name}-{self.digest(key)}.kernel"

    def load(self, key: object) -> bytes | None:
        for folder in self._folders:
            with suppress(OSError):
                stored = (folder / self._file_name(key)).read_bytes()
                if hashlib.sha256(stored[_CHECKSUM_BYTES:]).digest() == stored[:_CHECKSUM_BYTES]:
                    self.home = folder.parents[1]
                    return stored[_CHECKSUM_BYTES:]
                _log.info("the file of %s in %s is damaged", self._name, folder)
        return None


def _make(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if folder.parents[1] == _BESIDE_SOURCE:  # elsewhere, other versions may belong to another install
        for older in set(folder.parent.iterdir()) - {folder}:
            shutil.rmtree(older, ignore_errors=True)


def _wait_for_lock(file: Any) -> None:
    import fcntl

    for _ in range(_LOCK_POLLS):
        with suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(_LOCK_POLL_SECONDS)
