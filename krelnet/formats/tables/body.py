"""Make records of the rows below a header: which rows are data, and what each column is called."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from itertools import compress, pairwise, zip_longest
from operator import and_, not_
from typing import TYPE_CHECKING, Any

from krelnet.formats.columns.records import Column, Part, Records, Use
from krelnet.formats.columns.units import POWER, is_unit
from krelnet.formats.columns.vocabulary import end_columns, key_of, sense_of
from krelnet.formats.syntax.values import counted, is_placeholder, shown
from krelnet.formats.tables.number_formats import check_one_unit
from krelnet.formats.tables.rows import (
    HEAD_ROWS,
    MOST_COLUMNS,
    Header,
    Rows,
    cleaned,
    filled_width,
    gives_units,
    has_no_ends,
    is_about_nothing,
    titles_in,
    too_wide,
)
from krelnet.model.cells import from_cell
from krelnet.model.coded import distinct, mapped
from krelnet.model.errors import InputError

if TYPE_CHECKING:
    from krelnet.formats.syntax.block import Block

_UNTIDY = "' \r\n\t\v\f\x1c\x1d\x1e\x1f"  # all that cleaning could take off an ASCII cell
_MARKS = {
    "merged": ("row", "a merged cell above is repeated in {}"),
    "hidden": ("hidden row", "read {} like any other"),
    "struck": ("cell", "read {} though struck out"),
    "unsaved": ("formula", "read {} with no saved value as empty"),
}
# What spreadsheets show for a failed formula, such as #REF!, in any language; "#N/A" has no closing mark.
_ERROR = re.compile(
    r"Err:5\d\d|#(N/[ADB]|NV|I/T|\u041d/\u0414|[¡¿]?[^\W\d_a-z]{2}[^\sa-z]{0,12}[!?]|GETTING_DATA)"
)


def _own_rows(cells: list[list[str]], titles: list[str], kind: str) -> list[bool]:
    """OpenQuake puts nodes and edges in one table. Tell the rows of this kind."""
    if not (ends := end_columns(titles)) or not (kind == "node" or "type" in map(key_of, titles)):
        return [True] * len(cells)
    if kind == "node":
        return [has_no_ends(row, ends) for row in cells]
    column = list(map(key_of, titles)).index("type")
    return [
        row[column : column + 1] not in (["node"], ["Node"]) or not has_no_ends(row, ends) for row in cells
    ]


def _with_graph_type(cells: list[list[str]], names: list[str]) -> list[list[str]]:
    """OpenQuake takes the graph's type from the first row, which may be a node's."""
    at = [*map(key_of, names), "graphtype"].index("graphtype")
    if at == len(names) or not (kind := "".join(cells[0][at : at + 1]).strip()) or is_placeholder(kind):
        return cells
    return [[*row[:at], *[""] * (at - len(row)), kind, *row[at + 1 :]] for row in cells]


def _with_units(names: list[str], other: list[str], keys: tuple[int, ...]) -> list[str]:
    """Join a header to a row above or below it that gives columns' units. Those leave that row."""
    joined = list(names)
    for column, (name, text) in enumerate(zip(names, map(cleaned, other), strict=False)):
        if column in keys or not (text and name):
            continue
        if is_unit(name) and not is_unit(text) and all(other[k : k + 1] in ([""], [names[k]]) for k in keys):
            name, text = text, name
        bare = text.strip("[]() ")
        if is_unit(text) or (POWER.fullmatch(bare) and not sense_of(name, "link")):
            is_said = re.search(rf"[(\[]{re.escape(bare)}[)\]]|%", name)
            joined[column], other[column] = name if is_said else f"{name} ({bare})", ""
    return joined


def _heading(rows: Rows, header: Header, keys: tuple[int, ...]) -> tuple[list[str], list[list[str]], int]:
    """Return the columns' names, what else the rows around the header say, and the first row of data."""
    titles, first = rows.cells[header.row], header.row + 1
    names, around = titles_in(titles), [*map(list, (*rows.above, *rows.cells[: header.row]))]
    for row in reversed(around):
        if row is around[-1] or is_about_nothing(row, keys):
            names = _with_units(names, row, keys)
    for row in rows.cells[first : first + 1]:  # a heading that is merged downwards is repeated there
        below = ["" if [cell] == titles[at : at + 1] else cell for at, cell in enumerate(row)]
        if gives_units(below, header.keys):
            return _with_units(names, below, keys), [*around, below], first + 1
    return names, around, first


def _heed_marks(rows: Rows, lines: list[int], keys: tuple[int, ...]) -> None:
    own = set(lines) if rows.marks else set()
    marks = {place: mark for place, mark in rows.marks.items() if place[0] in own}
    for line in dict.fromkeys(line for line, _ in marks):
        found = {marks.get((line, key)) for key in keys}
        if "struck" in found:
            raise InputError("the row is struck out; delete it, or take the line off", line=line)
        if found == {"merged"} and len(keys) > 1:
            raise InputError(
                "both ends are merged with the row above, so this row could be the same link or a parallel "
                "one; unmerge the cells, and give each link one row",
                line=line,
            )
    for mark, count in Counter(marks.values()).items():
        first = next(line for (line, _), other in marks.items() if other == mark)
        rows.notes.append(
            _MARKS[mark][1].format(counted(count, _MARKS[mark][0])) + f", the first on line {first}"
        )


def records_below(rows: Rows, header: Header | None, keys: tuple[int, ...], kind: str = "link") -> Records:
    """Make records of the rows below the header, or of all rows. Each must fill the `keys` columns."""
    titles = rows.cells[header.row] if header else None
    names, above, first = _heading(rows, header, keys) if header else ([], [*rows.above], 0)
    aligned = [row for row in above if is_about_nothing(row, keys)]
    cells, lines = rows.cells[first:], rows.lines[first:]
    is_data = [
        row != titles and not ("#" in row[0] and _is_comment(row, titles, rows.separator)) for row in cells
    ]
    above += [] if all(is_data) else [row for row in compress(cells, map(not_, is_data)) if row != titles]
    if titles and keys and not all(is_own := _own_rows(cells, titles, kind)):
        if rows.whole:
            return records_below(rows.completed(), header, keys, kind)
        rows.others.append(Part(f"the rows of {'edges' if kind == 'node' else 'nodes'}"))
        is_data = list(map(and_, is_data, is_own))
        cells = _with_graph_type(cells, names)
    cells, lines = list(compress(cells, is_data)), list(compress(lines, is_data))
    width = len(titles) if titles else max(map(filled_width, cells[:HEAD_ROWS]), default=0)
    width = width if rows.separator else max(width, max(map(len, cells), default=0))
    if width > MOST_COLUMNS:
        raise too_wide()
    names += [""] * (width - len(names))
    roles = zip(keys, ("from", "to") if kind == "link" else (kind,), strict=False)
    records = partial(
        Records,
        "column",
        names,
        table=rows.title,
        has_header=header is not None,
        separator=rows.separator,
        captions=[" ".join(row).strip() for row in above],
        subtitles=dict(enumerate(map(" ".join, zip_longest(*aligned, fillvalue="")))),
        keys=keys,
        uses={key: Use(names[key], role) for key, role in roles if key < width},
    )
    if rows.whole:
        block = rows.whole.block(lines[0], width) if lines and max(keys, default=0) < width else None
        if block and (coded := _coded_columns(block, keys, titles)):
            return records(coded, lines[0].__add__)
        return records_below(rows.completed(), header, keys, kind)
    _check_widths(Rows(cells, lines, rows.separator), width)
    _heed_marks(rows, lines, keys)

    def raw(index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in cells]

    @cache
    def column(index: int) -> Column:
        if _is_tidy(found := raw(index)):
            return [*found] if rows.separator else list(map(str, found))
        return list(map({cell: _text(cell) for cell in set(found)}.__getitem__, found))

    def check_cells(index: int) -> None:
        """An error that we guarded with an apostrophe is a name."""
        found = raw(index)
        text = "".join(found)
        if ("#" in text or "Err:" in text) and (errors := set(filter(_is_error, set(found)))):
            row = next(row for row, cell in enumerate(found) if cell in errors)
            raise InputError(
                f"column {index + 1} holds {found[row].strip()}, a spreadsheet's error; correct the formula",
                line=lines[row],
            )

    _check_none_is_struck_out(cells, lines, keys)
    return records(
        lambda i: column(i).copy(),
        lines.__getitem__,
        check_cells=check_cells,
        check_units=lambda i: None if rows.separator else check_one_unit(names[i], raw(i), lines),
        after_gaps=_after_gaps(rows, lines),
    )


def _after_gaps(rows: Rows, lines: list[int]) -> list[int]:
    """Find the rows of data, at `lines`, that follow an empty row. A cell of text may span several lines."""
    if not lines or rows.lines[-1] - rows.lines[0] < len(rows.lines):
        return []
    gaps = (
        after
        for (line, after), row in zip(pairwise(rows.lines), rows.cells, strict=False)
        if after > line + 1 and (not rows.separator or after > line + 1 + "".join(row).count("\n"))
    )
    return sorted({bisect_left(lines, line) for line in gaps if line >= lines[0] - 1} - {len(lines)})


def _coded_columns(
    block: "Block", keys: tuple[int, ...], titles: list[str] | None
) -> Callable[[int], Column] | None:
    """Return None if the header may be repeated. The `keys` are encoded together, which numbers the nodes."""
    of_keys = dict(zip(keys, block.columns(*keys), strict=True)) if keys else {}
    if (
        titles
        and all(titles[key] in "\n".join(of_keys[key].values) for key in keys[:1])
        and _may_repeat(block, titles)
    ):
        return None

    @cache
    def column(index: int) -> Column:
        found: Any = of_keys.get(index) or block.columns(index)[0]
        return found if _is_tidy(found.values) else mapped(found, _text)

    return column


def _may_repeat(block: "Block", titles: list[str]) -> bool:
    last_first = reversed(list(enumerate(titles)))
    return all(title in map(str.lstrip, block.columns(index)[0].values) for index, title in last_first)


def _is_tidy(cells: list[str]) -> bool:
    text = "".join(cells)
    return text.isascii() and all(cells) and not any(mark in text for mark in _UNTIDY)


def _text(cell: str) -> str | None:
    return from_cell(cleaned(cell)) or None


def _is_error(cell: str) -> bool:
    return _ERROR.fullmatch(cell.strip()) is not None


def _is_comment(row: list[str], titles: list[str] | None, separator: str) -> bool:
    first = row[0].strip()
    is_prose = first.startswith("# ") and (separator == " " or titles is None or len(row) != len(titles))
    is_alone = not "".join(row[1:]).strip() and not _is_error(first)
    return first.startswith("#") and (first == "#" or is_prose or is_alone)


def _check_none_is_struck_out(cells: list[list[str]], lines: list[int], keys: tuple[int, ...]) -> None:
    """A row such as #a,b may be a link that was commented out, unless other nodes are named that way."""
    marked = next(
        (i for i, row in enumerate(cells) if row[0].startswith("#") and not _is_error(row[0])), None
    )
    if marked is None or 0 not in keys or len(keys) < 2:
        return
    if not any(max(keys) < len(row) and row[max(keys)].lstrip().startswith("#") for row in cells):
        name = cells[marked][0]
        raise InputError(
            f"{shown(name)} could start a comment or name a node; delete the row, or write '{name[:60]}",
            line=lines[marked],
        )


def _check_widths(rows: Rows, width: int) -> None:
    if not rows.separator or max(map(len, rows.cells), default=0) <= width:
        return
    for row, line in zip(rows.cells, rows.lines, strict=True):
        if len(row) > width and ("".join(row[width:]).strip() or _has_split_number(row, rows.separator)):
            culprit = (
                "a name with spaces" if rows.separator == " " else f"a value with {rows.separator!r} in it"
            )
            raise InputError(
                f"the row has {len(row)} cells, but the table has {width} columns; "
                f"put {culprit} in double quotes",
                line=line,
            )


def _has_split_number(row: list[str], separator: str) -> bool:
    """Is there a 0,01 without quotes, pushing an empty cell off the end?"""
    return separator == "," and any(a == "0" and b.isdecimal() for a, b in pairwise(row[2:]))


def filled(records: Records, index: int, noun: str = "node") -> list[str]:
    """Return a column of names, which every row must fill."""
    records.check_cells(index)
    column = records.column(index)
    if not all(distinct(column)) and None in column:
        raise InputError(
            f"the row has no {noun} in column {records.title(index)}; fill it in, or delete the row",
            line=records.line_of(column.index(None)),
        )
    return column  # type: ignore[return-value]
