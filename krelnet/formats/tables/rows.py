"""Rows of cells, from text or from a sheet: find the header, and make records of what lies below it."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import compress, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from krelnet.formats.columns.records import Column, Records, columns_called, is_column_number
from krelnet.formats.columns.vocabulary import USUAL_NAMES, end_columns, key_of
from krelnet.formats.syntax.values import number_in, shown
from krelnet.model.cells import from_cell
from krelnet.model.coded import distinct, mapped
from krelnet.model.errors import InputError

if TYPE_CHECKING:
    from krelnet.formats.syntax.block import Block

# The header is sought in so many filled rows. A judgement: more would allow a longer preamble, but might
# take a link for the header.
HEAD_ROWS = 100
SURVEYED_ROWS = 10 * HEAD_ROWS  # searched for a supposed header's cells, which would make them nodes
MOST_COLUMNS = 16_384  # Excel's own limit
_UNTIDY = "' \r\n\t\v\f\x1c\x1d\x1e\x1f"  # all that cleaning could take off an ASCII cell
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {0xA0: " "}
# What spreadsheets show for a failed formula, such as #REF!, in any language; "#N/A" has no closing mark.
_ERROR = re.compile(
    r"Err:5\d\d|#(N/[ADB]|NV|I/T|\u041d/\u0414|[¡¿]?[^\W\d_a-z]{2}[^\sa-z]{0,12}[!?]|GETTING_DATA)"
)


class WholeTable(Protocol):
    """The whole of a long table, of which `Rows` holds only the start."""

    def rows(self) -> "Rows": ...

    def block(self, first_line: int, width: int) -> "Block | None":
        """Return all rows from a line on, if they are plain enough to be split in bulk."""


@dataclass
class Rows:
    """The rows that are not empty, each with its line. With `whole`, they are only the first."""

    cells: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    separator: str = ""  # none in a sheet
    whole: WholeTable | None = None
    # By line and column, what a workbook shows beside a cell's text: "merged", "struck", "hidden", "unsaved".
    marks: dict[tuple[int, int], str] = field(default_factory=dict)


class Header(NamedTuple):
    row: int
    keys: tuple[int, ...]  # the columns that name nodes


HeaderFinder = Callable[[Rows, Mapping[str, str]], Header | None]


def cleaned(cell: str) -> str:
    """Return what a person sees in a cell."""
    return (
        cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE).strip())
    )


def _titles(row: list[str]) -> list[str]:
    titles = list(map(cleaned, row[:MOST_COLUMNS]))
    return [titles[0].lstrip("# "), *titles[1:]]


def link_header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    """Find the row that names the links' two ends."""
    by_name = "from" in chosen and not all(is_column_number(chosen[end]) for end in ("from", "to"))
    found = []
    for index, row in enumerate(rows.cells[:HEAD_ROWS]):
        titles = _titles(row)
        if by_name:
            tails, heads = (columns_called(chosen[end], titles) for end in ("from", "to"))
        else:
            tails, heads = end_columns(titles) or ([], [])
        if not (tails and heads):
            continue
        if len(tails + heads) > 2 and (by_name or "from" not in chosen):
            raise InputError(
                f"several columns could be the links' ends: {', '.join(titles[i] for i in tails + heads)}; "
                f"choose two, as in --columns from={tails[0] + 1},to={heads[0] + 1}",
                line=rows.lines[index],
            )
        header = Header(index, (tails[0], heads[0]))
        if by_name or _is_no_link(rows, header, chosen):
            found.append(header)
            if rows.separator != " " or [len(titles)] == list(map(len, rows.cells[index + 1 : index + 2])):
                return header  # between spaces, a title such as "from A to B" splits like a header
    return found[0] if found else None


def _is_no_link(rows: Rows, header: Header, chosen: Mapping[str, str]) -> bool:
    """Tell a header from a link between nodes that are called u and v, or source and target."""
    row = rows.cells[header.row]
    if key_of(row[header.keys[0]]).startswith("from"):
        return True
    if others := [cell for i, cell in enumerate(row) if i not in header.keys and cell.strip()]:
        return any(number_in(cell) is None for cell in others)
    ends = {row[i] for i in header.keys}
    if all(ends.isdisjoint(other) or other == row for other in rows.cells[:SURVEYED_ROWS]):
        return True
    if "from" in chosen:
        return False
    tail, head = (cleaned(row[i]) for i in header.keys)
    raise InputError(
        f"this row could be a header or a link; give --columns from={tail},to={head} if it is a header, "
        "or --columns from=1,to=2 if it is a link",
        line=rows.lines[header.row],
    )


def node_header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    """Find the row that names the column of nodes."""
    return key_header(rows, chosen, "node", USUAL_NAMES["node"])


def key_header(rows: Rows, chosen: Mapping[str, str], role: str, wanted: tuple[str, ...]) -> Header | None:
    """Find the row that names the column which says what each row is about."""
    if role in chosen and not is_column_number(chosen[role]):
        wanted = (key_of(chosen[role]),)
    for index, row in enumerate(rows.cells[:HEAD_ROWS]):
        keys = list(map(key_of, _titles(row)))
        is_whole = rows.separator != " " or [len(row)] == list(map(len, rows.cells[index + 1 : index + 2]))
        if sum(map(bool, keys)) > 1 and is_whole and not end_columns(row[:MOST_COLUMNS]):
            for name in wanted:
                if name in keys:
                    return Header(index, (keys.index(name),))
    return None


def records_below(rows: Rows, header: Header | None, keys: tuple[int, ...]) -> Records:
    """Make records of the rows below the header, or of all rows. Each must fill the `keys` columns."""
    first = 0 if header is None else header.row + 1
    cells, lines = rows.cells[first:], rows.lines[first:]
    titles = rows.cells[first - 1] if header else None
    is_data = [
        row != titles and not ("#" in row[0] and _is_comment(row, titles, rows.separator)) for row in cells
    ]
    cells, lines = list(compress(cells, is_data)), list(compress(lines, is_data))
    width = len(titles) if titles else max(map(filled_width, cells[:HEAD_ROWS]), default=0)
    if width > MOST_COLUMNS:
        raise too_wide()
    names = _titles(titles) if titles else [""] * width
    if rows.whole:
        block = rows.whole.block(lines[0], width) if lines and max(keys, default=0) < width else None
        if block and (coded := _coded_columns(block, keys, titles)):
            return Records("column", names, coded, lines[0].__add__, header is not None, rows.separator)
        return records_below(rows.whole.rows(), header, keys)
    _check_widths(Rows(cells, lines, rows.separator), width)

    def raw(index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in cells]

    @cache
    def column(index: int) -> Column:
        if _is_tidy(found := raw(index)):
            return [*found]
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
    return Records(
        "column",
        names,
        lambda i: column(i).copy(),
        lines.__getitem__,
        bool(header),
        rows.separator,
        check_cells,
    )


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


def filled_width(row: list[str]) -> int:
    """Count a row's cells up to the last that holds something."""
    return next((i + 1 for i in reversed(range(len(row))) if row[i].strip()), 0)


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


def too_wide() -> InputError:
    return InputError(f"the table is over the limit of {MOST_COLUMNS:,} columns; remove some")
