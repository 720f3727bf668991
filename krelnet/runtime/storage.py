"""Write files whole or not at all."""

import errno
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from krelnet.model.errors import InputError

PathLike = str | os.PathLike[str]

_MOST_SYMBOLIC_LINKS = 40  # in a row, as on Linux


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` once it is complete. A failure leaves the old one whole.

    A pipe, a device or an open stream such as /dev/stdout cannot be replaced, and is written to as it is.
    """
    try:
        target = _destination(Path(path))
        if isinstance(target, int):
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            # Opening the path anew would empty a file that the shell is appending to.
            with os.fdopen(os.dup(target), "wb") as file:
                yield file
        elif target.exists() and not target.is_file():
            with target.open("wb") as file:
                yield file
        else:
            with _beside(target) as file:
                yield file
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror or error}", os.fspath(path)) from error


def _destination(path: Path) -> Path | int:
    """Follow symbolic links to a file, or to one of this process's file descriptors."""
    descriptors = {
        os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd", "/proc/thread-self/fd")
    }
    for _ in range(_MOST_SYMBOLIC_LINKS):
        folder = os.path.realpath(path.parent)
        if folder in descriptors and path.name.isdecimal() and os.path.lexists(path):
            return int(path.name)
        path = Path(folder, path.name)
        if not path.is_symlink():
            return path
        path = Path(folder, path.readlink())
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


@contextmanager
def _beside(target: Path) -> Iterator[BinaryIO]:
    # Renaming asks only the folder's permission. The mode is tested too, since root passes os.access.
    any_writer = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & any_writer):
        raise PermissionError(errno.EACCES, "it is read-only; make it writable, or choose another name")
    temporary = target.with_name(f".krelnet-{secrets.token_hex(8)}.part")  # the target's name may be too long
    file = temporary.open("xb")
    try:
        with file:
            if target.exists():
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def check_place(name: str, inputs: Iterable[str | None]) -> None:
    # Not Path's own tests, which raise for an overlong name.
    if not os.path.isdir(Path(name).parent):  # noqa: PTH112
        raise InputError("cannot write the file: its folder does not exist", name)
    if os.path.isdir(name):  # noqa: PTH112
        raise InputError("cannot write the file: it is a folder", name)
    if any(other and is_same_file(name, other) for other in inputs):
        raise InputError("this file is being read, and would be overwritten; write to another name", name)


def is_same_file(first: str, second: str) -> bool:
    try:
        return Path(first).samefile(second)
    except OSError:  # one is not there yet
        return os.path.realpath(first) == os.path.realpath(second)
