"""From a file's bytes to its text: standard input, gzip, character sets and the limits on size."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from krelnet.formats.syntax.unread import refuse_binary
from krelnet.model.errors import InputError, located
from krelnet.model.inputs import record_file
from krelnet.runtime.storage import PathLike

# The limits of docs/reference/formats.md. They bound what a hostile file can cost, by judgement: each is
# about ten times what a network of a million links needs in a compact format.
MOST_BYTES = 500_000_000
MOST_LINES = 10_000_000
MOST_DEPTH = 100

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's mark, which begins it
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_MAGIC_BYTES = 512  # every signature that we know lies within so many
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


@dataclass(frozen=True)
class Source:
    """What a file holds: `text`, or for a workbook its `archive`. `suffix` is the one under any .gz.

    A PyPSA network is a `folder`, whose files are to be read in `charset`.
    """

    name: str
    suffix: str
    text: str = ""
    archive: bytes = b""
    notes: tuple[str, ...] = ()
    folder: Path | None = None
    charset: str | None = None
    data: Any = None  # a table or a model that is in memory

    def unix_text(self) -> str:
        """Return the text with every line ended by a line feed."""
        return self.text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in self.text else self.text

    def check_line_count(self) -> None:
        if any(mark in self.text and self.text.count(mark) > MOST_LINES for mark in "\n\r"):
            raise InputError(f"the file is over the limit of {MOST_LINES:,} lines; cut the network down")

    def lines(self) -> list[str]:
        self.check_line_count()
        return self.unix_text().split("\n")


def path_text(file: PathLike) -> str:
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"a file is given by its path, not as {type(file).__name__}")
    return os.fspath(file)


def suffix_of(file: PathLike) -> str:
    return Path(os.fspath(file).lower().removesuffix(".gz")).suffix


def load(file: PathLike, charset: str | None = None) -> Source:
    """Read a file, or standard input for "-"."""
    name = "standard input" if file == "-" else path_text(file)
    try:
        if file != "-" and os.path.isfile(Path(file, "buses.csv")):  # noqa: PTH113 (Path's can raise)
            return Source(name, "", folder=Path(file), charset=charset)
        data = _bytes_of(file)
        refuse_binary(data[:_MAGIC_BYTES], suffix_of(file))
        if data.startswith(b"PK\x03\x04"):
            return Source(name, suffix_of(file), archive=data)
        text, notes = _decoded(data, charset)
    except InputError as error:
        raise located(error, name) from None
    return Source(name, suffix_of(file), text, notes=notes, charset=charset)


def too_large() -> InputError:
    return InputError(
        f"the file holds more than the limit of {MOST_BYTES // 10**6} MB; export only the nodes and links"
    )


def too_deep(line: int | None = None) -> InputError:
    return InputError(
        f"the nesting is deeper than the limit of {MOST_DEPTH}; export only the nodes and links", line=line
    )


def _bytes_of(file: PathLike) -> bytes:
    try:
        if file == "-":
            data = _within_limit(sys.stdin.buffer)
        elif Path(file).stat().st_size > MOST_BYTES:
            raise too_large()
        else:
            with Path(file).open("rb") as stream:
                data = _within_limit(stream)
        record_file(file, data)
        return _within_limit(gzip.GzipFile(fileobj=io.BytesIO(data))) if data[:2] == b"\x1f\x8b" else data
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut short ({error}); get a whole copy") from None
    except OSError as error:
        if os.path.isdir(file):  # noqa: PTH112
            raise InputError(
                "cannot read the file: it is a folder, and not PyPSA's, with a buses.csv"
            ) from None
        raise InputError(f"cannot read the file: {error.strerror or error}; check the path") from None


def _within_limit(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    whole = io.BytesIO()
    while chunk := stream.read(1 << 20):
        whole.write(chunk)
        if whole.tell() > MOST_BYTES:
            raise too_large()
    return whole.getvalue()


def _decoded(data: bytes, charset: str | None) -> tuple[str, tuple[str, ...]]:
    known = marked_charset(data) or charset or _declared_charset(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"unknown character set {known!r}; give --charset, such as cp1250") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            raise InputError(f"the text is not valid {known}; give the right --charset", line=line) from None
        # Only the stray bytes are taken as Windows-1252, since pasted-together files mix the two.
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        notes = (
            f"line {line} is not UTF-8 and is read as Windows-1252; if names look wrong, give --charset",
        )
    if "\0" in text:
        raise InputError("the file is binary, not text; export the network as CSV, GraphML or the like")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text, notes


def marked_charset(data: bytes) -> str | None:
    """Tell the character set from a byte-order mark, or from the zero bytes of UTF-16."""
    for mark, charset in _MARKS.items():
        if data.startswith(mark):
            return charset
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared_charset(data: bytes) -> str | None:
    declared = _DECLARED.match(data)
    # Editors save again without changing the declaration, so a Unicode one proves nothing here.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
