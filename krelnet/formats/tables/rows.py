"""Rows of cells, from text or from a sheet, and how to find their header."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

from krelnet.formats.columns.records import Part, columns_called, is_column_number
from krelnet.formats.columns.units import POWER, is_unit
from krelnet.formats.columns.vocabulary import USUAL_NAMES, end_columns, key_of
from krelnet.formats.syntax.values import is_placeholder, number_in
from krelnet.model.errors import InputError

if TYPE_CHECKING:
    from krelnet.formats.syntax.block import Block

# The header is sought in so many filled rows. A judgement: more would allow a longer preamble, but might
# take a link for the header.
HEAD_ROWS = 100
SURVEYED_ROWS = 10 * HEAD_ROWS  # searched for a supposed header's cells, which would make them nodes
MOST_COLUMNS = 16_384  # Excel's own limit
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {0xA0: " "}


class WholeTable(Protocol):
    """The whole of a long table, of which `Rows` holds only the start."""

    def rows(self) -> "Rows": ...

    def has(self, start: re.Pattern[str]) -> bool:
        """Past the first rows, is one empty, or does one have such a first cell and no digit?"""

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
    title: str = "table"
    is_frame: bool = False  # so that its first row is its header
    header_kind: str = ""  # "known" or "likely", if the sheet was cut at a header
    above: list[list[str]] = field(default_factory=list)  # a title block that was cut off
    others: list[Part] = field(default_factory=list)  # the file's other tables and sheets
    notes: list[str] = field(default_factory=list)

    def completed(self) -> "Rows":
        """Return the table with all its rows."""
        if not self.whole:
            return self
        rows = self.whole.rows()
        first = rows.lines.index(self.lines[0])
        return replace(self, cells=rows.cells[first:], lines=rows.lines[first:], whole=None)


class Header(NamedTuple):
    row: int
    keys: tuple[int, ...]  # the columns that name nodes


HeaderFinder = Callable[[Rows, Mapping[str, str]], Header | None]


def cleaned(cell: str) -> str:
    """Return what a person sees in a cell."""
    return (
        cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE).strip())
    )


def titles_in(row: list[str]) -> list[str]:
    titles = list(map(cleaned, row[:MOST_COLUMNS]))
    return [titles[0].lstrip("# "), *titles[1:]]


def link_header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    """Find the row that names the links' two ends."""
    by_name = "from" in chosen and not all(is_column_number(chosen[end]) for end in ("from", "to"))
    found = []
    for index, row in enumerate(rows.cells[:HEAD_ROWS]):
        titles = titles_in(row)
        if by_name:
            tails, heads = (columns_called(chosen[end], titles) for end in ("from", "to"))
        else:
            tails, heads = end_columns(titles) or ([], [])
        if not (tails and heads) or _is_caption(titles, tails[0]):
            continue
        if len(tails + heads) > 2 and (by_name or "from" not in chosen):
            raise InputError(
                f"several columns could be the links' ends: {', '.join(titles[i] for i in tails + heads)}; "
                f"choose two, as in --columns from={tails[0] + 1},to={heads[0] + 1}",
                line=rows.lines[index],
            )
        header = Header(index, (tails[0], heads[0]))
        if by_name or rows.is_frame or _is_no_link(rows, header, chosen):
            found.append(header)
            if rows.separator != " " or [len(titles)] == list(map(len, rows.cells[index + 1 : index + 2])):
                return header  # between spaces, a title such as "from A to B" splits like a header
    return found[0] if found else None


def _is_caption(titles: list[str], column: int) -> bool:
    """In a title block, "From:" or "Site:" has its value beside it."""
    return titles[column].endswith(":") and not "".join(titles[column + 1 : column + 2] or ":").endswith(":")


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
        keys = list(map(key_of, titles_in(row)))
        is_whole = rows.separator != " " or [len(row)] == list(map(len, rows.cells[index + 1 : index + 2]))
        ends = end_columns(row[:MOST_COLUMNS])
        is_of_links = ends and not (role == "node" and any(has_no_ends(other, ends) for other in rows.cells))
        if sum(map(bool, keys)) > 1 and is_whole and not is_of_links:
            for name in wanted:
                if name in keys and not _is_caption(row, keys.index(name)):
                    return Header(index, (keys.index(name),))
    return None


def has_no_ends(row: list[str], ends: tuple[list[int], list[int]]) -> bool:
    """OpenQuake gives nodes and edges one header, and often one table."""
    cells = ["".join(row[end[0] : end[0] + 1]).strip() for end in ends]
    return (
        all(not cell or is_placeholder(cell) for cell in cells)
        and sum(map(bool, row)) > 1
        and not gives_units(row, (0,))
    )


def is_about_nothing(row: list[str], keys: tuple[int, ...]) -> bool:
    return all(key_of("".join(row[key : key + 1])) in ("", "unit", "units") for key in keys)


def gives_units(row: list[str], keys: tuple[int, ...]) -> bool:
    has_units = any(is_unit(cell) or POWER.fullmatch(cell.strip("[]() ")) for cell in row)
    return is_about_nothing(row, keys) and has_units and all(number_in(cell) is None for cell in row)


def filled_width(row: list[str]) -> int:
    """Count a row's cells up to the last that holds something."""
    return next((i + 1 for i in reversed(range(len(row))) if row[i].strip()), 0)


def too_wide() -> InputError:
    return InputError(f"the table is over the limit of {MOST_COLUMNS:,} columns; remove some")
