"""The XML of one sheet of a workbook, as rows of text."""

import html
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from krelnet.formats.columns.units import is_unit
from krelnet.formats.syntax import source as limits
from krelnet.formats.tables.rows import MOST_COLUMNS, Rows, filled_width, too_wide
from krelnet.model.errors import InputError

MOST_CELLS = 50_000_000  # with the empty ones before a row's last; a full sheet of 47 columns
ON = ("1", "true")
_CELL_OR_ROW = re.compile(
    r'<c(?=[\s/>])(?: r="([A-Z]{1,3})\d++")?+([^<>/]*+)(?:/>|>((?:[^<]++|<(?!/?c[\s>/]))*+)</c>)'
    r"|<(row[\s/>][^<>]*+|c[\s/>])"
)
_PLAIN_CELL = r'<c r="([A-Z]{1,3})\d++"([^<>/]*+)>(<v>|<is><t>)[^<&]++(</v>|</t></is>)</c>'
_PLAIN_ROW = re.compile(rf'<row r="\d++"([^<>]*+)>((?:{_PLAIN_CELL}){{1,200}}+)</row>')
_TEXT = re.compile(r"<rPh\b(?:[^<]++|<(?!/?rPh))*+|<[tv](?:\s[^<>/]*+)?>([^<]*+)")  # rPh: pronunciation
_ATTRIBUTE = re.compile(r"""(?<![\w:])(?:\w++:)?(\w++)\s*+=\s*+("[^"]*+"|'[^']*+')""")


class CellStyle(NamedTuple):
    text_of: Callable[[str], str]  # from the stored value
    is_struck: bool
    letters: str  # the column, where the attributes are not in the usual order


class Sheet:
    """Takes the XML in pieces of whole rows. `style_of` is given a cell's attributes."""

    def __init__(self, style_of: Callable[[str], CellStyle]) -> None:
        self.rows, self._style_of = Rows(), cache(style_of)
        self._line = self._cell_count = 0

    def add(self, xml: str) -> None:
        if not self._add_uniform(xml):
            self._add_any(xml)
        if self._line > limits.MOST_LINES:
            raise over_limit(limits.MOST_LINES, "rows")

    def _add_uniform(self, xml: str) -> bool:
        """Rows that are all like the first go a column at a time, which is three times as fast."""
        if not (first := _PLAIN_ROW.match(xml)) or "hidden" in first[1]:
            return False
        cells = re.findall(_PLAIN_CELL, first[2])
        shape = "".join(rf'<c r="{a}\d++"{re.escape(b)}>{c}([^<&]++){d}</c>' for a, b, c, d in cells)
        found = re.findall(rf'<row r="(\d++)"{re.escape(first[1])}>{shape}</row>', xml)
        styles = {_column(letters): self._style_of(attributes) for letters, attributes, _, _ in cells}
        is_plain = len(styles) == len(cells) > max(styles) / 2 and not any(
            s.is_struck for s in styles.values()
        )
        if len(found) != xml.count("<row") or not is_plain:
            return False
        lines, *values = zip(*found, strict=True)
        texts = {at: list(map(s.text_of, own)) for (at, s), own in zip(styles.items(), values, strict=True)}
        if not all(map(str.strip, texts[max(texts)])):
            return False
        columns = (texts.get(at) or [""] * len(lines) for at in range(max(texts) + 1))
        self.rows.cells += map(list, zip(*columns, strict=True))
        self.rows.lines += map(int, lines)
        self._line = self.rows.lines[-1]
        return True

    def _add_any(self, xml: str) -> None:
        row: list[str] = []
        given: dict[str, str] = {}
        for letters, attributes, inside, start in _CELL_OR_ROW.findall(xml):
            if start[:1] == "c":
                raise ValueError(f"a cell of row {self._line} is malformed")
            if start:
                self._end_row(row, given)
                row, given = [], attributes_in(start)
                self._line = int(given.get("r") or self._line + 1)
                continue
            text_of, is_struck, other_letters = self._style_of(attributes)
            column = _column(letters or other_letters) if letters or other_letters else len(row)
            if column != len(row):
                if column < len(row):
                    raise ValueError(f"the cells of row {self._line} are out of order")
                row += [""] * (column - len(row))
            row.append((value := inside and text_in(inside)) and text_of(value))
            if value and is_struck:
                self.rows.marks[self._line, column] = "struck"
            elif not value and "<f" in inside and "str" not in attributes:
                self.rows.marks[self._line, column] = "unsaved"
        self._end_row(row, given)

    def _end_row(self, row: list[str], given: dict[str, str]) -> None:
        self._cell_count += len(row)
        if len(row) > MOST_COLUMNS or self._cell_count > MOST_CELLS:
            raise too_wide() if len(row) > MOST_COLUMNS else over_limit(MOST_CELLS, "cells")
        if width := filled_width(row):
            self.rows.cells.append(row[:width])
            self.rows.lines.append(self._line)
            if given.get("hidden") in ON:
                self.rows.marks[self._line, -1] = "hidden"

    def merge(self, cells: str) -> None:
        """A merged cell speaks for each of its rows. Across columns it is a title, unless it is a unit."""
        rows = self.rows
        corners = [(_column(letters), int(line)) for letters, line in re.findall(r"([A-Z]+)\$?(\d+)", cells)]
        (left, top), (right, bottom) = corners[0], corners[-1]
        first = bisect_right(rows.lines, top) - 1
        if (
            first < 0
            or rows.lines[first] != top
            or not (value := "".join(rows.cells[first][left : left + 1]))
        ):
            return
        for index in range(first, bisect_right(rows.lines, bottom)):
            row, end = rows.cells[index], right + 1 if is_unit(value) else left + 1
            self._cell_count += end
            if self._cell_count > MOST_CELLS:
                raise over_limit(MOST_CELLS, "cells")
            row += [""] * (end - len(row))
            row[left:end] = [value] * (end - left)
            if index > first:
                rows.marks[rows.lines[index], left] = "merged"


def attributes_in(text: str) -> dict[str, str]:
    return {name: html.unescape(value[1:-1]) for name, value in _ATTRIBUTE.findall(text)}


def elements(xml: str, tag: str) -> Iterator[dict[str, str]]:
    return map(attributes_in, re.findall(rf"""<{tag}(?=[\s/>])((?:[^<>"']++|"[^"<]*+"|'[^'<]*+')*+)""", xml))


def text_in(xml: str) -> str:
    return html.unescape("".join(_TEXT.findall(xml)))


@cache
def _column(letters: str) -> int:
    """Count from 0, for A."""
    if len(letters) > 3:
        raise too_wide()
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def over_limit(limit: int, what: str) -> InputError:
    return InputError(f"the workbook is over the limit of {limit:,} {what}; copy the table to a new workbook")
