"""Cut a sheet into its separate tables, which stand under or beside each other."""

import re
from dataclasses import replace
from itertools import compress, count, pairwise

from krelnet.formats.columns.units import is_unit
from krelnet.formats.columns.vocabulary import KEY_TITLE, USUAL_NAMES, end_columns, key_of
from krelnet.formats.syntax.values import is_placeholder, number_in
from krelnet.formats.tables.rows import HEAD_ROWS, SURVEYED_ROWS, Rows, cleaned

# How a header may start. Past the first rows, only such a row, or one after an empty row, is looked at.
HEADER_START = re.compile(rf"(from|source)([ _]?(node|bus|id))?|name|id|{KEY_TITLE.pattern}", re.IGNORECASE)
_TITLES = {"load", "demand", "customers", "type", "pfail"}.union(*USUAL_NAMES.values())
_NEAR = 3  # so many rows show whether a column holds numbers, and so many first columns hold the names


def tables_in(rows: Rows) -> list[Rows]:
    """Every row is in one table. Each cell keeps its line and its column."""
    return [table for strip in _beside(rows) for piece in _stacked(strip) for table in _beside(piece)]


def _beside(rows: Rows) -> list[Rows]:
    """An empty column parts two tables if each has a column of nodes, or two of ends. Else it is a spacer."""
    head = rows.cells[:SURVEYED_ROWS]
    filled = sorted({column for row in head for column, cell in enumerate(row) if cell.strip()})
    starts = filled[:1] + [after for before, after in pairwise(filled) if after > before + 1]
    spans = pairwise([*starts, filled[-1] + 1]) if len(starts) > 1 else []
    cuts = [start for start, end in spans if _is_table([row[start:end] for row in head])][1:]
    tables = []
    for start, end in pairwise([0, *cuts, None] if cuts else []):
        cells = [[""] * (start or 0) + row[start:end] for row in rows.cells]
        is_filled = [bool("".join(row).strip()) for row in cells]
        own = {"cells": list(compress(cells, is_filled)), "lines": list(compress(rows.lines, is_filled))}
        tables.append(replace(rows, **own))  # type: ignore[arg-type]
    return tables or [rows]


def _is_table(cells: list[list[str]]) -> bool:
    for index, row in enumerate(cells[:HEAD_ROWS]):
        if len(_filled(row)) > 1:
            below = [other[0] for other in cells[index + 1 :] if other and other[0].strip()]
            if end_columns(row) or (KEY_TITLE.fullmatch(cleaned(row[0])) and len(set(below)) == len(below)):
                return True
    return False


def _stacked(rows: Rows) -> list[Rows]:
    """A table starts at a header, or at the titles just above it. An empty row alone starts none."""
    cells, lines = rows.cells, rows.lines
    firsts = [row[0] or row[1] for row in cells]
    words = set(filter(HEADER_START.fullmatch, set(firsts)))
    gaps = {index for index, (a, b) in enumerate(pairwise(lines), 1) if b > a + 1}
    likely = {*range(min(len(cells), HEAD_ROWS)), *gaps, *compress(count(), map(words.__contains__, firsts))}
    headers = {index: kind for index in sorted(likely) if (kind := _header_kind(cells, index, index in gaps))}
    if headers.keys() - {0}:  # a link may join nodes called Site or Source, but then other rows name them too
        titles = {cell for index in headers for cell in _filled(cells[index])[:_NEAR]}
        data = (row for index, row in enumerate(cells) if not titles.isdisjoint(row) and index not in headers)
        names = {cell for row in data for cell in _filled(row)[:_NEAR] if len(_filled(row)) > 1}
        headers = {i: kind for i, kind in headers.items() if names.isdisjoint(_filled(cells[i])[:_NEAR])}
    starts, last = {0: ""}, None
    for index, kind in headers.items():
        if cells[index] != last:  # a header is repeated on each page
            last, start = cells[index], index
            while (
                start
                and _is_title(cells[start - 1])
                and (start == index or start not in gaps or start < HEAD_ROWS)
            ):
                start -= 1
            starts[start] = kind
    return [
        replace(rows, cells=cells[start:end], lines=lines[start:end], header_kind=starts[start])
        for start, end in pairwise([*sorted(starts), len(cells)])
    ]


def _header_kind(cells: list[list[str]], index: int, is_after_gap: bool) -> str:
    """A header is "known" by its words. It is only "likely" if it has words where other rows have numbers."""
    row = cells[index]
    if (
        any(number_in(cell) is not None for cell in row)
        or _is_title(row)
        or row[0].startswith(("#", "%", "//"))
    ):
        return ""
    is_after_gap = is_after_gap or not index or _is_title(cells[index - 1])
    neighbours = cells[max(0, index - _NEAR + 1) : index], cells[index + 1 : index + _NEAR]
    changes = sum(
        any(_holds_numbers(rows, column) for rows in neighbours)
        for column, cell in enumerate(row)
        if cell.strip() and not is_placeholder(cell.strip())
    )
    first, *others = map(cleaned, _filled(row))
    is_plausible = is_after_gap or changes or not _TITLES.isdisjoint(map(key_of, others))
    if end_columns(row) or (HEADER_START.fullmatch(first) and is_plausible):
        return "known"
    is_full = any(1 + len(others) >= len(_filled(below)) for below in neighbours[1][:1])
    return "likely" if is_full and changes > (not is_after_gap) else ""


def _holds_numbers(rows: list[list[str]], column: int) -> bool:
    return bool(rows) and all(column < len(row) and number_in(row[column]) is not None for row in rows)


def _is_title(row: list[str]) -> bool:
    """A lone cell, or a row of units."""
    cells = _filled(row)
    return len(cells) < 2 or all(is_unit(cell) or not key_of(cell) for cell in cells)


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]
