"""Which files a network or a study was read from, so that a result can say so and never overwrites one."""

import hashlib
import operator
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple


class InputFile(NamedTuple):
    name: str  # as the user gave it
    sha256: str
    path: str | None  # absolute, and not published; standard input has none

    @classmethod
    def of(cls, file: str | os.PathLike[str]) -> "InputFile":
        """For a file that is read in a stream, and so is not seen by `recording_files`."""
        with Path(file).open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        return cls(os.fspath(file), digest, str(Path(file).absolute()))


class Inputs(NamedTuple):
    files: tuple[InputFile, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()
    changed: tuple[str, ...] = ()  # the arguments of `Instance.replace`, since the files were read
    results: tuple[str, ...] = ()  # the path of the study's results file, which is not published

    @classmethod
    def of(cls, files: list[InputFile], options: Mapping[str, Any] = MappingProxyType({})) -> "Inputs":
        """Keep the options that are set, as plain data."""
        plain = {name: _plain(value) for name, value in options.items() if value is not None}
        given = {name: value for name, value in plain.items() if value is not False and value not in ([], {})}
        return cls(tuple(dict.fromkeys(files)), tuple(given.items()))

    def joined(self, other: "Inputs") -> "Inputs":
        return Inputs(*map(operator.add, self, other))

    def after(self, changes: set[str]) -> "Inputs":
        return self._replace(changed=tuple(sorted({*self.changed, *changes}))) if self.files else self

    def paths(self) -> list[str]:
        """List what no output may overwrite."""
        return [*(file.path for file in self.files if file.path), *self.results]

    def to_dict(self) -> dict[str, Any]:
        files = [{"name": file.name, "sha256": file.sha256} for file in dict.fromkeys(self.files)]
        return {"files": files, "options": dict(self.options), "changed": list(self.changed)}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        is_table = any(isinstance(item, Mapping) for item in value)
        return "a table in memory" if is_table else list(map(_plain, value))
    if hasattr(value, "columns"):
        return "a table in memory"
    if isinstance(value, Iterator | set | frozenset):  # its text would differ from run to run
        return f"a {type(value).__name__}"
    return value if value is None or isinstance(value, int | float) else str(value)


_recorded: ContextVar[list[InputFile] | None] = ContextVar("recorded", default=None)


@contextmanager
def recording_files() -> Iterator[list[InputFile]]:
    """List each file that the readers load within the block."""
    files: list[InputFile] = []
    token = _recorded.set(files)
    try:
        yield files
    finally:
        _recorded.reset(token)


def record_file(file: str | os.PathLike[str], data: bytes) -> None:
    if (files := _recorded.get()) is not None:
        name, path = (
            ("standard input", None) if file == "-" else (os.fspath(file), str(Path(file).absolute()))
        )
        files.append(InputFile(name, hashlib.sha256(data).hexdigest(), path))


def record_streamed_file(file: str | os.PathLike[str]) -> None:
    if (files := _recorded.get()) is not None:
        files.append(InputFile.of(file))
