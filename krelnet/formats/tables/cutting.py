"""Cut a sheet into its separate tables, which stand under or beside each other."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import compress, count, pairwise

from krelnet.formats.columns.units import is_unit
from krelnet.formats.columns.vocabulary import KEY_TITLE, end_columns, key_of
from krelnet.formats.syntax.values import is_placeholder, number_in
from krelnet.formats.tables.rows import HEAD_ROWS, SURVEYED_ROWS, Rows, cleaned

# How a header may start. Past the first rows, only such a row, or one after an empty row, is looked at.
HEADER_START = re.compile(rf"(from|source)([ _]?(node|bus|id))?|name|id|{KEY_TITLE.pattern}", re.IGNORECASE)
_DATA_TITLE = re.compile(
    r"load|demand|customers|avail|reliab|fail|prob|mtt|repair|^(p|q|pd|x|y|lon|lat|kv|name|label|type|area|zone"
    r"|role|links|nodes|(long|lat)itude|p[km]w)$"
).search
_AMOUNT = re.compile(r"\s*[-+\N{MINUS SIGN}]?[.,]?\d").match  # such as "1 200" or "36 h"
_NEAR = 3  # so many rows show whether a column holds numbers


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
        titles = {cell for index in headers for cell in _filled(cells[index])[:2]}
        rows_of = defaultdict(list)
        for index, row in enumerate(cells):
            if not titles.isdisjoint(row) and len(_filled(row)) > 1:
                for cell in titles.intersection(row):
                    rows_of[cell].append(index)
        headers = {
            index: kind
            for index, kind in headers.items()
            if all(
                headers.get(i) == "known" or i == index
                for cell in _filled(cells[index])[:2]
                for i in rows_of[cell]
            )
        }
    starts, last = {0: ""}, None
    for index, kind in headers.items():
        is_first_row = index - 1 in headers and not any(
            key_of(cell).startswith("from") for cell in cells[index]
        )
        if cells[index] != last and not is_first_row:  # a header is repeated on each page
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
    if any(map(_AMOUNT, row)) or _is_title(row) or row[0].startswith(("#", "%", "//")):
        return ""
    above, below = cells[max(0, index - _NEAR + 1) : index], cells[index + 1 : index + _NEAR]
    first, *others = map(cleaned, _filled(row))
    is_after_gap = is_after_gap or not index or _is_title(cells[index - 1])
    changes = sum(
        _holds_numbers(above, column) or _holds_numbers(below, column)
        for column, cell in enumerate(row)
        if cell.strip() and not is_placeholder(cell.strip())
    )
    has_key = HEADER_START.fullmatch(first) is not None
    if end_columns(row) or (
        has_key and below and (is_after_gap or changes) and any(map(_DATA_TITLE, map(key_of, others)))
    ):
        return "known"
    if not below or len(_filled(below[0])) > 1 + len(others):
        return ""
    return "likely" if changes + has_key > (not is_after_gap) else ""


def _holds_numbers(rows: list[list[str]], column: int) -> bool:
    return bool(rows) and all(column < len(row) and number_in(row[column]) is not None for row in rows)


def _is_title(row: list[str]) -> bool:
    """A lone cell, or a row of units."""
    cells = _filled(row)
    return len(cells) < 2 or all(is_unit(cell) or not key_of(cell) for cell in cells)


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]
