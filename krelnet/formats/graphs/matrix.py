"""An adjacency matrix as a table of text, with labels on two sides, one side or none."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from krelnet.formats.columns.vocabulary import end_columns
from krelnet.formats.graphs.adjacency import Entry, graph_of, is_link, value_of
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.formats.tables.delimited import check_width
from krelnet.formats.tables.rows import cleaned
from krelnet.model.errors import InputError

_LINE = re.compile(r"([^\r\n]*+)(?:\r\n?|\n|\Z)")  # lazily, as most files are ruled out by their first lines
_MOST_TITLE_ROWS = 10  # above a labelled matrix; a judgement, and every table pays for looking at them
_Row = tuple[int, list[str]]


class _Layout(NamedTuple):
    across: list[str] | None  # the labels above the columns
    down: list[str] | None  # those before the rows
    rows: list[_Row]  # without any labels


def parse(source: Source, request: Request) -> Draft:
    source.check_line_count()
    check_width(source.text)
    try:
        layout = _layout(list(_body(source.text)))
    except csv.Error as error:
        raise InputError(f"cannot split a row ({error}); close its quote") from None
    nodes = layout.down or layout.across or [str(node + 1) for node in range(len(layout.rows))]
    places = {node: place for place, node in enumerate(nodes)}
    for labels in filter(None, (layout.down, layout.across)):
        if "" in labels or len(set(labels)) < len(labels):
            raise InputError("a label is empty or is used twice; give each row and each column its own")
    if stray := next((label for label in layout.across or () if label not in places), None):
        raise InputError(
            f"column {shown(stray)} has no row; an adjacency matrix has the same labels on both sides"
        )
    columns = [places[label] for label in layout.across] if layout.across else range(len(nodes))
    if len(columns) != len(nodes) or len(layout.rows) != len(nodes):
        raise InputError(
            f"the matrix has {len(layout.rows):,} rows and {len(columns):,} columns; make it square"
        )
    entries = []
    for row, (line, cells) in enumerate(layout.rows):
        if len(cells) != len(nodes):
            raise InputError(
                f"the row has {len(cells):,} entries, not {len(nodes):,}; make the matrix square", line=line
            )
        links = {cell for cell in set(cells) if is_link(cell, line)}
        entries += [
            Entry(row, column, cell, line)
            for column, cell in zip(columns, cells, strict=True)
            if cell in links
        ]
    graph = graph_of(nodes, entries, False, request)
    if not (layout.down or layout.across):
        graph.notes.append("the file is read as an adjacency matrix, whose nodes are numbered from 1")
    return graph.draft(request)


def is_matrix(text: str) -> bool:
    """Tell a matrix from a table of links, where there can be no doubt."""
    check_width(text)
    try:
        width = len(next(_body(text), (0, []))[1])
        rows = list(islice(_body(text), width + 2))
    except csv.Error:
        return False
    if width < 2 or len(rows) < 2 or end_columns(rows[0][1]):
        return False
    if not rows[0][1][0] and width > 3 and len(rows) <= width + 1:
        # Most labels on both sides: a matrix, though perhaps with a fault that `parse` will name.
        shared = {label.casefold() for label in rows[0][1][1:]} & {
            cells[0].casefold() for _, cells in rows[1:]
        }
        if len(shared) > width / 2 - 1 and not any(label.isdecimal() for label in shared):
            return True
    if not width - 1 <= len(rows) <= width + 1:
        return False
    across, down, body = _layout(rows)
    size = len(body)
    if size < 2 or any(len(cells) != size for _, cells in body):
        return False
    values = {value_of(cell) for cell in {cell for _, cells in body for cell in cells}}
    if across and down:
        return sorted(across) == sorted(down) and (None not in values or size > 2)
    has_empty_diagonal = all(value_of(cells[place]) == 0 for place, (_, cells) in enumerate(body))
    # With three columns or fewer, the numbers could be links and their probabilities.
    is_clear = size > 3 or (size == 3 and bool(across or down) and values <= {0, 1})
    return None not in values and has_empty_diagonal and is_clear


def _body(text: str) -> Iterator[_Row]:
    """Skip titles, which hold one cell each, above a header with an empty corner."""
    for number, found in enumerate(islice(_LINE.finditer(text), _MOST_TITLE_ROWS)):
        cells = re.split(r"[\t;,]", found[1].rstrip("\t;, "), maxsplit=2)
        if len(cells) > 1:
            return _rows(text, number if cells[0].strip('" ') == "" else 0)
    return _rows(text, 0)


def _rows(text: str, skipped: int) -> Iterator[_Row]:
    separator = None
    for number, line in islice(enumerate((found[1] for found in _LINE.finditer(text)), 1), skipped, None):
        if not line.strip(" \t,;") or (line.startswith(("#", "%")) and not line.startswith("#,")):
            continue
        separator = separator or next((mark for mark in "\t;,|" if mark in line), " ")
        if separator == " ":
            line = line.strip()
        if '"' in line:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
        else:
            cells = line.split(None if separator == " " else separator)
        yield number, list(map(cleaned, cells))


def _layout(rows: list[_Row]) -> _Layout:
    if len(rows) < 2:
        return _Layout(None, None, rows)
    if not any(cells[-1] for _, cells in rows):  # a separator ends every line
        rows = [(line, cells[:-1] or [""]) for line, cells in rows]
    first, width = rows[0][1], len(rows[1][1])
    is_corner = (len(rows) == width and value_of(first[0]) is None) or (not first[0] and any(first[1:]))
    has_corner = len(first) == width and is_corner
    if has_corner or len(first) == width - 1:  # R leaves the corner out
        return _Layout(first[has_corner:], *_labelled(rows[1:]))
    if len(rows) == width + 1:
        return _Layout(first, None, rows[1:])
    return _Layout(None, *_labelled(rows)) if len(rows) == width - 1 else _Layout(None, None, rows)


def _labelled(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    return [cells[0] for _, cells in rows], [(line, cells[1:]) for line, cells in rows]
