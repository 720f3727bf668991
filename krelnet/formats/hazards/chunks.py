"""Read a table of any length a chunk at a time, as arrays. Nothing is kept for each cell."""

import gzip
import io
import os
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from krelnet.formats.columns import quantities
from krelnet.formats.columns.units import unit_in
from krelnet.formats.side_table import SideTable
from krelnet.formats.syntax.source import Source, marked_charset, suffix_of
from krelnet.formats.syntax.values import shown
from krelnet.formats.tables.frames import text_of
from krelnet.model.arrays import Floats, Ints
from krelnet.model.coded import Coded, numbered
from krelnet.model.errors import InputError
from krelnet.model.inputs import record_streamed_file

CHUNK_CHARACTERS = (
    4_000_000  # tuning: splitting one takes some 50 MB, and finding its header a tenth of its time
)


class Chunk:
    """Some rows of a table. `table` knows the columns' roles, and has the rows too unless `arrays` does."""

    def __init__(self, table: SideTable, lines_before: int = 0, arrays: Sequence[np.ndarray] = ()) -> None:
        self.table, self._before, self._arrays = table, lines_before, arrays
        count, line_of = len(arrays[0] if arrays else table), table.records.line_of
        first, last = (1, count) if arrays or not count else (line_of(0) or 0, line_of(count - 1) or 0)
        lines = (
            np.arange(first, last + 1)
            if last - first == count - 1
            else np.array([*map(line_of, range(count))])
        )
        self.lines: Ints = lines + lines_before

    def fault(self, row: int | np.integer, message: str) -> InputError:
        return InputError(message, self.table.file, int(self.lines[row]))

    def _texts(self, column: int) -> tuple[list[Any], Ints]:
        """Return the distinct texts, and which of them each row has."""
        if self._arrays and self._arrays[column].dtype.kind in "iufU":
            values, codes = np.unique(self._arrays[column], return_inverse=True)
            return list(map(text_of, values.tolist())), codes
        if not self._arrays:
            with _placed(self.table.file, self._before):
                self.table.records.check_cells(column)
        cells = map(text_of, self._arrays[column]) if self._arrays else self.table.records.column(column)
        found, coded = (cells.values, cells.codes) if isinstance(cells, Coded) else numbered(cells)
        return list(found), np.array(coded, np.int64)

    def numbered(self, role: str, number_of: Callable[[str], int]) -> Ints:
        """Look each distinct name up once, in the order of the rows. An empty cell gives -1."""
        if (column := self.table.column(role)) is None:
            return np.full(len(self.lines), -1)
        texts, codes = self._texts(column)
        numbers = np.full(len(texts), -1)
        for code in np.argsort(np.unique(codes, return_index=True)[1]) if self._arrays else range(len(texts)):
            try:
                numbers[code] = number_of(name) if (name := (texts[code] or "").strip()) else -1
            except InputError as error:
                raise self.fault(np.argmax(codes == code), error.message) from None
        return numbers[codes]

    def numbers(self, column: int, what: str, exact: Callable[[], Sequence[Any]] | None = None) -> Floats:
        """An empty cell gives NaN. Cells that are no plain numbers go through `exact`, or are amounts."""
        records = self.table.records
        with suppress(ValueError, TypeError):
            if self._arrays:
                return np.asarray(self._arrays[column], np.float64)
            texts, codes = self._texts(column)
            values = np.array([float(text or "nan") for text in texts])
            if records.separator != ";" and "_" not in "".join(filter(None, texts)):  # 1.000 may be 1,000
                return values[codes]
        if self._arrays:
            texts, codes = self._texts(column)
            return np.array(self._each_number(texts, codes, what))[codes]
        bare = quantities.Heading(column, unit_in([]))
        return self.exactly(
            exact or (lambda: quantities.amounts(records, bare, what, quantities.without_unit))
        )

    def exactly(self, read: Callable[[], Sequence[Any]]) -> Floats:
        with _placed(self.table.file, self._before):
            return np.array([np.nan if x is None else float(min(x, 10**300)) for x in read()])

    def _each_number(self, texts: list[str], codes: Ints, what: str) -> list[float]:
        for code, text in enumerate(texts):
            try:
                float(text or "nan")
            except ValueError:
                raise self.fault(np.argmax(codes == code), f"{what} {shown(text)} is not a number") from None
        return [float(text or "nan") for text in texts]

    @property
    def is_of_arrays(self) -> bool:
        return bool(self._arrays)


@contextmanager
def _placed(file: str, lines_before: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.message, file, error.line and error.line + lines_before) from None


def chunks(
    given: Any, what: str, roles: Mapping[str, Sequence[str]], needs: Sequence[Any]
) -> Iterator[Chunk]:
    """Take what `SideTable` takes, and also NumPy's structured arrays."""
    if isinstance(given, str | os.PathLike) and _is_long_text(given):
        yield from _streamed(os.fspath(given), lambda source: SideTable(source, what, roles, needs))
    elif arrays := _arrays_of(given):
        head = SideTable({name: ["1"] for name in arrays}, what, roles, needs)
        yield Chunk(head, arrays=list(arrays.values()))
    else:
        yield Chunk(SideTable(given, what, roles, needs))


def _arrays_of(given: Any) -> dict[Any, np.ndarray]:
    if hasattr(given, "itertuples") and any(given.index.names):
        given = given.reset_index(drop=set(given.index.names) <= set(given.columns))
    if isinstance(given, Mapping):
        names = list(given) if all(isinstance(column, np.ndarray) for column in given.values()) else []
    else:
        names = list(
            given.dtype.names or () if isinstance(given, np.ndarray) else getattr(given, "columns", ())
        )
    arrays = {name: unmasked(given[name]) for name in names}
    shapes = {array.shape for array in arrays.values()}
    return arrays if len(shapes) == 1 and len(shapes.pop()) == 1 else {}


def unmasked(given: Any) -> np.ndarray:
    """A masked cell is empty. What lies under the mask is often a raster's fill value, such as 1e20."""
    if not isinstance(given, np.ma.MaskedArray) or not given.mask.any():
        return np.asarray(given)
    empty: Any = np.nan if given.dtype.kind == "f" else None
    return np.where(given.mask, empty, given.data)


def _is_long_text(path: Any) -> bool:
    with suppress(OSError, ValueError):
        least = CHUNK_CHARACTERS // (20 if os.fspath(path).lower().endswith(".gz") else 1)
        return suffix_of(path) in (".csv", ".tsv", ".txt") and Path(path).stat().st_size > least
    return False


def _streamed(path: str, table_of: Callable[[Source], SideTable]) -> Iterator[Chunk]:
    """Each chunk is read below a copy of the file's first lines, and so just as a short file is."""
    try:
        with Path(path).open("rb") as raw:
            data: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            stream = io.TextIOWrapper(data, marked_charset(data.peek(400)) or "utf-8", errors="replace")
            record_streamed_file(path)
            head, before = "", 0
            while text := stream.read(CHUNK_CHARACTERS) + stream.readline(CHUNK_CHARACTERS):
                if not text.endswith("\n") and stream.read(1):
                    raise InputError(f"a line has over {CHUNK_CHARACTERS:,} characters; check the file", path)
                if text.isspace():
                    continue
                with _placed(path, before):
                    table = table_of(Source(path, suffix_of(path), head + text.lstrip("\ufeff")))
                yield Chunk(table, before)
                before += text.count("\n")
                if not head and len(table):
                    lines = text.split("\n", (table.records.line_of(0) or 1) - 1)[:-1]
                    head, before = "\n".join([*lines, ""]).lstrip("\ufeff"), before - len(lines)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}", path) from None
