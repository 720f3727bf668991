"""Split the text of a table into rows of cells, whatever separates them."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from krelnet.formats.syntax import values
from krelnet.formats.syntax.source import Source
from krelnet.formats.tables.rows import HEAD_ROWS, MOST_COLUMNS, SURVEYED_ROWS, HeaderFinder, Rows, too_wide
from krelnet.model.errors import InputError

if TYPE_CHECKING:
    from krelnet.formats.syntax.block import Block

_SEPARATORS = "\t;,|"
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[ \t]*(?=[\r\n])', re.IGNORECASE)  # Excel's first line
_LINE = re.compile(r"[^\r\n]*+")
_QUOTED = re.compile(r"""(?<![^\s,;|])(?:"[^"]*+(?:"|$)|'[^']*+')""")
_HEAD_CHARACTERS = 200_000  # searched for the separator: HEAD_ROWS rows of 2,000 characters


def rows_of(source: Source, find_header: HeaderFinder, chosen: Mapping[str, str]) -> Rows:
    """Only the start of a long table may come back, for `records_below` to complete."""
    source.check_line_count()
    check_width(text := source.text)
    if declared := _DECLARED.match(text):
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = _separator(text[:_HEAD_CHARACTERS], find_header, chosen)
    quote = _quote(text[:_HEAD_CHARACTERS], separator)
    whole = _Table(text, separator, quote)
    is_long = len(text) >= values.BULK_CHARACTERS and quote == '"'
    return (whole.start() if is_long else None) or whole.rows()


def check_width(text: str) -> None:
    """Refuse an overlong row before anything splits it. Such a line covers one of the stretches looked at."""
    end, step = 0, MOST_COLUMNS // 2
    for at in range(0, len(text) - step, step):
        if at >= end and text.find("\n", at, at + step) < 0 and text.find("\r", at, at + step) < 0:
            start = max(text.rfind(mark, end, at) for mark in "\r\n") + 1
            end = _LINE.match(text, at).end()  # type: ignore[union-attr]
            line = text[start:end]
            line = _QUOTED.sub("", line, MOST_COLUMNS) if "'" in line or '"' in line else line
            width = max(map(line.count, _SEPARATORS)) or len(line.split(None, MOST_COLUMNS))
            if width >= MOST_COLUMNS and not line.startswith("#"):
                raise too_wide()


class _Table(NamedTuple):
    text: str
    separator: str
    quote: str

    def rows(self) -> Rows:
        text, separator, quote = self
        try:
            return _rows(text, separator, True, quote)
        except InputError:
            # A strict reader notices a quote that is never closed, but refuses spaces after a closed one.
            closed = re.sub(rf"{quote} ++(?=[{re.escape(separator)}\r\n]|\Z)", quote, text)
            return _rows(closed, separator, True, quote)

    def start(self) -> Rows | None:
        """Return enough rows to find the header by."""
        if first_lines := _first_lines(self.text, 2 * SURVEYED_ROWS):
            with suppress(InputError):
                rows = _rows(first_lines, self.separator, strict=True)
                return (
                    Rows(rows.cells, rows.lines, self.separator, self)
                    if len(rows.cells) > SURVEYED_ROWS
                    else None
                )
        return None

    def has(self, start: re.Pattern[str]) -> bool:
        mark = re.escape(self.separator)
        cells = rf'[{mark}\r]*+\n(?!\s*\Z)|"?(?:{start.pattern})["{mark}]'
        row = re.compile(rf"\n(?=[^0-9\n]*+\n)(?:{cells})", start.flags)
        return row.search(self.text, len(_first_lines(self.text, SURVEYED_ROWS)) - 1) is not None

    def block(self, first_line: int, width: int) -> "Block | None":
        from krelnet.formats.syntax.block import Block

        text = self.text.replace("\r\n", "\n") if "\r" in self.text else self.text
        rest = text[len(_first_lines(text, first_line - 1)) :].rstrip("\n")
        may_hold_errors = "#" in rest or "Err:" in rest
        return None if "\r" in text or may_hold_errors else Block.of(rest, self.separator, width)


def _first_lines(text: str, count: int) -> str:
    found = re.match(rf"(?:[^\n]*+\n){{{count}}}", text)
    return found[0] if found else ""


def _quote(head: str, separator: str) -> str:
    """PyPSA-Eur puts cells in single quotes. That shows where only they give all rows one width."""
    if separator == " " or separator + "'" not in head:
        return '"'
    tables = (_rows(head, separator, False, quote).cells for quote in "\"'")
    whole = slice(None, -1 if len(head) == _HEAD_CHARACTERS else None)  # the last row may be cut
    usual, single = ([len(row) for row in table[whole]] for table in tables)
    return (
        "'"
        if len(usual) == len(single) and len(set(single)) == 1 and max(usual) > usual[0] == single[0]
        else '"'
    )


def _separator(head: str, find_header: HeaderFinder, chosen: Mapping[str, str]) -> str:
    """Take the separator that reveals a header, or else one that splits most rows."""
    trials = {mark: _rows(head, mark, strict=False) for mark in _SEPARATORS + " " if mark in head + ","}
    for mark, rows in trials.items():
        if find_header(rows, chosen) and (mark != " " or not _commonest(trials)):
            return mark
    return _commonest(trials) or " "


def _commonest(trials: dict[str, Rows]) -> str | None:
    for mark in (mark for mark in _SEPARATORS if mark in trials):
        rows = [row for row in trials[mark].cells if not row[0].startswith("#")]
        split = [row for row in rows if len(row) > 1]
        has_only_decimal_commas = mark == "," and all(re.search(r"\S\s+\S+\s+\d+$", row[0]) for row in split)
        if len(split) > len(rows) / 2 and not has_only_decimal_commas:
            return mark
    return None


def _rows(text: str, separator: str, strict: bool, quote: str = '"') -> Rows:
    """Split the whole text strictly, or its first rows as well as may be."""
    rows = Rows([], [], separator)
    line = 1
    try:
        for row, last_line in (
            _between_spaces(text) if separator == " " else _between(text, separator, strict, quote)
        ):
            if row and (row[0].strip() or "".join(row).strip()):
                rows.cells.append(row)
                rows.lines.append(line)
                if not strict and len(rows.cells) > HEAD_ROWS:
                    break
            line = last_line + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f'cannot split the row ({error}); close its quote, and write a quote inside a cell as ""',
                line=line,
            ) from None
    return rows


def _between(text: str, separator: str, strict: bool, quote: str) -> Iterator[tuple[list[str], int]]:
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=separator,
        quotechar=quote,
        skipinitialspace=True,
        strict=strict,
    )
    return ((row, reader.line_num) for row in reader)


def _between_spaces(text: str) -> Iterator[tuple[list[str], int]]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if '"' in line and not line.lstrip().startswith("#"):
            spaced = line.strip().replace("\t", " ")
            row = next(csv.reader([spaced], delimiter=" ", skipinitialspace=True, strict=True))
        else:
            row = line.split()
        if "#" in line:
            row = _without_comment(row)
        yield row, number


def _without_comment(row: list[str]) -> list[str]:
    """Keep a comment line that is a header, such as "# from to", as just that header."""
    if row[0] == "#" and len(row) > 2:
        return ["# " + row[1], *row[2:]]
    return row[: row.index("#")] if "#" in row else row
