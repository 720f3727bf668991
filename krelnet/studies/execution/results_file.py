"""The results file, which lets a study resume. docs/reference/results-file.md specifies it."""

import hashlib
import json
import os
import sys
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from krelnet.formats.syntax.source import path_text
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.runtime.storage import PathLike

VERSION = 1
_OPENING = b'{"format":"krelnet-results",'
_CHECK = b',"crc32":'
_SYNC_SECONDS = 1.0  # the work that a power cut may cost, against an fsync for each of many small rows
_OTHER_FILE = "name another results file; this one is left as it is"

Key = tuple[str | int, ...]


class Outcome(NamedTuple):
    """What one task of a study found. Only a finished one is kept in the file."""

    rows: Sequence[tuple[Any, ...]]
    notes: Sequence[str] = ()
    finished: bool = True
    units: int = 0  # of progress, where a study counts in its own


def fingerprint(instance: Instance, with_outage_data: bool = False) -> str:
    """Hash all that the numbers depend on. Labels, positions and the file's name are not part of it.

    Only `risk` uses outage data. To the others a file is the same, whether or not its demands are read.
    """
    content: list[Any] = [
        instance.nodes,
        [(link.tail, link.head, str(link.p_fail), link.one_way) for link in instance.links],
        instance.terminals,
        instance.sources,
        [str(instance.node_p_fail.get(node, 0)) for node in instance.nodes],
    ]
    if instance.groups:
        content.append(
            {"groups": [(str(group.p_fail), group.links, group.nodes) for group in instance.groups]}
        )
    if instance.devices:  # what they do depends on the repair times
        places = zip(instance._device_links, instance.devices, strict=True)
        devices = [(link, d.node, d.kind == "tie", str(d.switching_time)) for link, d in places]
        times = [*instance.repair_times, *map(instance.node_repair_times.get, instance.nodes)]
        times += [group.repair_time for group in instance.groups]
        content.append({"devices": devices, "repair_times": list(map(str, times))})
    if with_outage_data:
        by_node = instance.node_repair_times, instance.demands, instance.customers
        data = [
            list(map(str, instance.repair_times)),
            [str(group.repair_time) for group in instance.groups],
            *([str(values.get(node, 0)) for node in instance.nodes] for values in by_node),
        ]
        content.append({"outages": data})
    return hashlib.sha256(_compact(content)).hexdigest()


def _compact(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


class Journal:
    """An open, locked results file. Nothing in it changes until the first `add`."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, name
        self._synced = time.monotonic()
        file.seek(0)
        if not _OPENING.startswith(file.read(len(_OPENING))):
            raise InputError(f"this is not a results file of krelnet; {_OTHER_FILE}", name)
        file.seek(0)
        *self._lines, torn = file.read().split(b"\n")
        self._whole_bytes = file.tell() - len(torn)
        self._header_line = self._lines[0] if self._lines else b""
        self._header = self._read_header() if self._lines else None

    @property
    def seed(self) -> int | None:
        """The seed of the run that began the file."""
        return self._header["settings"]["seed"] if self._header else None

    def resume(
        self, study: str, instance: Instance, settings: Mapping[str, Any], columns: Sequence[str]
    ) -> dict[Key, Outcome]:
        """Return the tasks that are done, or refuse a file that belongs to another study."""
        hashed = fingerprint(instance, with_outage_data=study == "risk")
        own = {"study": study, "instance": hashed, "settings": settings, "columns": columns}
        line = _compact({"format": "krelnet-results", "version": VERSION} | own)
        if self._header is None:
            self._header_line = line
            return {}
        difference = _difference(self._header, json.loads(line))
        if difference:
            raise InputError(f"these results are {difference}; run as before, or {_OTHER_FILE}", self._name)
        lines, self._lines = self._lines[1:], []
        return dict(self._read_task(line, number) for number, line in enumerate(lines, 2))

    def add(self, key: Key, outcome: Outcome) -> None:
        """Append a task as one line, so that a crash leaves all of it or none."""
        line = self._sealed(_compact({"task": key, "rows": outcome.rows, "notes": outcome.notes})[:-1])
        text = (b"" if self._whole_bytes else self._header_line + b"\n") + line + b"\n"
        with _writing(self._name):
            self._file.truncate(self._whole_bytes)  # drops a torn line, if there is one
            written = 0
            while written < len(text):
                written += self._file.write(text[written:])
            self._whole_bytes += len(text)
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            self.sync()

    def sync(self) -> None:
        with _writing(self._name):
            os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    def _sealed(self, body: bytes) -> bytes:
        return b"%s%s%d}" % (body, _CHECK, zlib.crc32(body, zlib.crc32(self._header_line)))

    def _read_header(self) -> dict[str, Any]:
        try:
            header = json.loads(self._header_line)
            version = header["version"]
            if version == VERSION and type(header["settings"]["seed"]) is int:
                return header
        except (ValueError, KeyError, TypeError, RecursionError):
            version = VERSION
        problem = (
            "the first line is damaged;"
            if version == VERSION
            else f"the format has version {version}, and this krelnet reads {VERSION}; upgrade krelnet, or"
        )
        raise InputError(f"{problem} {_OTHER_FILE}", self._name, 1)

    def _read_task(self, line: bytes, number: int) -> tuple[Key, Outcome]:
        if line != self._sealed(line.rpartition(_CHECK)[0]):
            raise InputError(
                "this line is damaged, or comes from another file; delete it, and its work is done again",
                self._name,
                number,
            )
        record = json.loads(line)
        return tuple(record["task"]), Outcome([tuple(row) for row in record["rows"]], record["notes"])


def _difference(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    if stored.get("study") != wanted["study"]:
        return f"from `{stored.get('study')}`, not `{wanted['study']}`"
    if stored.get("instance") != wanted["instance"]:
        return "for another network, or for other terminals, sources, probabilities, groups or outage data"
    for name in {**wanted["settings"], **stored["settings"]}:
        then, now = stored["settings"].get(name), wanted["settings"].get(name)
        if then != now:
            shown = [json.dumps(value)[:200] if value is not None else "unset" for value in (then, now)]
            return f"for other settings: {name} was {shown[0]} and is now {shown[1]}"
    return None if stored.get("columns") == wanted["columns"] else "in other columns"


@contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write the results file: {error.strerror or error}", name) from error


@contextmanager
def open_journal(path: PathLike) -> Iterator[Journal]:
    """Open or create a results file, and hold it against other runs. The lock dies with the process."""
    name = path_text(path)
    with _writing(name):
        if name == "-" or (Path(path).exists() and not Path(path).is_file()):
            raise InputError("the results file must be a regular file, as it is read back to resume", name)
        file = Path(path).open("a+b", buffering=0)  # noqa: SIM115
    with file:
        _lock(file, name)
        journal = Journal(file, name)
        try:
            yield journal
        finally:
            journal.sync()


def _lock(file: BinaryIO, name: str) -> None:
    with _writing(name):
        try:
            if sys.platform == "win32":
                import msvcrt

                file.seek(0)
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(f"another run is using this file; wait for it, or {_OTHER_FILE}", name) from None
