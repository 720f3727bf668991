"""Cut a sheet into its separate tables, which stand under or beside each other."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, compress, count, pairwise, takewhile

from krelnet.formats.columns.units import is_unit
from krelnet.formats.columns.vocabulary import KEY_TITLE, end_columns, key_of
from krelnet.formats.syntax.values import is_placeholder, number_in
from krelnet.formats.tables.rows import HEAD_ROWS, SURVEYED_ROWS, Rows, cleaned, filled_width

# How a header may start. Past the first rows, such a row is looked at, as is one after an empty row.
HEADER_START = re.compile(rf"(from|source)([ _]?(node|bus|id))?|name|id|{KEY_TITLE.pattern}", re.IGNORECASE)
_DATA_TITLE = re.compile(
    r"load|demand|customers|avail|reliab|fail|prob|mtt|repair|status|^(p|q|pd|x|y|lon|lat|kv|name|label|type|area|zone"
    r"|role|links|nodes|(long|lat)itude|p[km]w)$"
).search
_AMOUNT = re.compile(r"\s*[-+\N{MINUS SIGN}]?[.,]?\d").match  # such as "1 200" or "36 h"
_YEAR = re.compile(r"\s*(19|20)\d\d\s*").fullmatch
_NEAR = 20  # so many rows on each side show what a column holds; a judgement
_Cells = list[list[str]]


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


def _is_table(cells: _Cells) -> bool:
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
    if (column := numbered_column(rows)) is not None:
        likely.update(index for index, row in enumerate(cells) if row[column:] and row[column][:1].isalpha())
    worded = [index for index in sorted(likely) if _has_only_words(cells[index])]
    headers: dict[int, str] = {}
    first, ends = 0, None  # of the table above
    for index in worded:
        above, row = cells[max(first, index - _NEAR) : index], cells[index]
        if ends and next(reversed(headers)) <= first and _goes_on(above, row, ends):
            continue
        if found := end_columns(row):
            headers[index], first, ends = "known", index + 1, (found[0][0], found[1][0])
        elif kind := _header_kind(above, cells[index : index + _NEAR], index in gaps, ends):
            headers[index], first = kind, first if ends else index + 1
    if headers.keys() - {0}:  # a link may join nodes called Site or Source, but then other rows name them too
        titles = {cell for index in headers for cell in _filled(cells[index])[:2]}
        uses = Counter(
            cell
            for index, row in enumerate(cells)
            if not titles.isdisjoint(row) and len(_filled(row)) > 1 and headers.get(index) != "known"
            for cell in titles.intersection(row)
        )
        headers = {
            index: kind
            for index, kind in headers.items()
            if all(uses[cell] <= (kind != "known") for cell in _filled(cells[index])[:2])
            or {"from", "to"}.issubset(map(key_of, cells[index]))
        }
    starts, last = {0: ""}, None
    for index, kind in headers.items():
        is_first_row = index - 1 in headers and not _says_from(cells[index])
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


def _says_from(row: list[str]) -> bool:
    return any(key_of(cell).startswith("from") for cell in row)


def _goes_on(above: _Cells, row: list[str], ends: tuple[int, int]) -> bool:
    """A row of words is one more link if it repeats a node or a value of the links `above`."""
    if _says_from(row) or not all(chain(*_columns([row], ends))):
        return False
    return any(
        cell in chain(*_columns(above, ends if column in ends else (column,)))
        for column, cell in enumerate(map(str.strip, row))
        if cell and not is_placeholder(cell)
    )


def numbered_column(rows: Rows) -> int | None:
    """Find a column of a long table that holds numbers. A word further down in it may be a header."""
    sample = rows.cells[HEAD_ROWS - _NEAR : HEAD_ROWS]
    if len(sample) < _NEAR:
        return None
    columns = zip(*sample, strict=False)
    return next((index for index, column in enumerate(columns) if all(map(_AMOUNT, column))), None)


def _has_only_words(row: list[str]) -> bool:
    """Years may head the columns of a table of nodes."""
    amounts = [cell for cell in row if _AMOUNT(cell)]
    is_by_year = all(map(_YEAR, amounts)) and KEY_TITLE.fullmatch(cleaned(row[0]))
    return bool(not amounts or is_by_year) and not (_is_title(row) or row[0].startswith(("#", "%", "//")))


def _header_kind(above: _Cells, rest: _Cells, is_after_gap: bool, ends: tuple[int, int] | None) -> str:
    """Judge the first row of `rest`. `ends` are the columns of the table `above` it, if that is of links.

    A header is "known" where it can be nothing else, and "likely" where it might also be a row of data.
    """
    row, below = rest[0], list(takewhile(lambda other: not _is_title(other), rest[1:])) or rest[1:2]
    if not below:
        return ""
    first, *others = map(cleaned, _filled(row))
    is_apart = not above or (_is_title(above[-1]) and not (ends and all(chain(*_columns(above[-1:], ends)))))
    changes = {
        column
        for column, cell in enumerate(row)
        if cell.strip() and not is_placeholder(cell.strip())
        if _holds_numbers(above, column) or _holds_numbers(below, column)
    }
    has_key = HEADER_START.fullmatch(first) is not None
    is_named = has_key and any(map(_DATA_TITLE, map(key_of, others)))
    may_be_link = False
    if ends and not is_apart and changes.issubset(ends):
        may_be_link = not {*map(filled_width, above)}.isdisjoint(map(filled_width, [row, *below]))
        if not all(_holds_numbers(above, column) for column in ends):
            # Where nodes are words, the rows below decide: they link nodes, or describe each once.
            known, (tails, heads) = {*chain(*_columns(above, ends))}, _columns(below, ends)
            lists_nodes = len(set(tails)) == len(tails) > 1 and known.issuperset(tails)
            goes_on = not (known.union(tails).isdisjoint(heads) or known.union(heads).isdisjoint(tails))
            if goes_on and not (lists_nodes and has_key):
                return ""
            if not changes or any(map(_AMOUNT, known)):
                return "likely" if is_named or (is_after_gap and (has_key or lists_nodes)) else ""
            is_after_gap |= lists_nodes
    is_after_gap |= is_apart
    if is_named and (is_after_gap or changes):
        return "likely" if may_be_link else "known"
    fits = len(_filled(below[0])) <= 1 + len(others)
    return "likely" if fits and len(changes) + has_key > (not is_after_gap) else ""


def _columns(rows: _Cells, columns: tuple[int, ...]) -> _Cells:
    return [["".join(row[column : column + 1]).strip() for row in rows] for column in columns]


def _holds_numbers(rows: _Cells, column: int) -> bool:
    cells = [cell for cell in _columns(rows, (column,))[0] if cell and not is_placeholder(cell)]
    return bool(cells) and all(number_in(cell) is not None for cell in cells)


def _is_title(row: list[str]) -> bool:
    """A lone cell, or a row of units."""
    cells = _filled(row)
    return len(cells) < 2 or all(is_unit(cell) or not key_of(cell) for cell in cells)


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]
