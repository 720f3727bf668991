"""Find the one table that is sought in a text file, a workbook or a data frame."""

import re
from collections.abc import Mapping
from dataclasses import replace

from krelnet.formats.columns.records import Part
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import listed
from krelnet.formats.tables.cutting import HEADER_START, numbered_column, tables_in
from krelnet.formats.tables.delimited import rows_of
from krelnet.formats.tables.rows import HEAD_ROWS, Header, HeaderFinder, Rows
from krelnet.model.errors import InputError, suggestion

_ANY_START = re.compile(r"[^\n]*?")
_DATE = re.compile(r"\s*(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})").match


def table_in(source: Source, find: HeaderFinder, chosen: Mapping[str, str], sheet: str | None = None) -> Rows:
    """Return the table whose header `find` knows, or else the only one. Its `others` are all the rest."""
    if source.folder:
        raise InputError("this is a folder; give the table's file")
    if source.data is not None:
        return source.data
    rows = _sheet(source, find, chosen, sheet) if source.archive else rows_of(source, find, chosen)
    tables = tables_in(rows)
    start = HEADER_START if numbered_column(rows) is None else _ANY_START
    if rows.whole and (len(tables) > 1 or rows.whole.has(start)):
        tables = tables_in(rows := rows.completed())
    return _chosen(tables, find, chosen) if rows.cells else rows


def _sheet(source: Source, find: HeaderFinder, chosen: Mapping[str, str], title: str | None) -> Rows:
    from krelnet.formats.tables.workbook import opened

    with opened(source.archive) as book:
        if title is not None and title not in book.sheets:
            there_are = f"; there are {listed(list(book.sheets), 12)}"
            raise InputError(f"there is no sheet {title!r}{suggestion(str(title), book.sheets) or there_are}")
        heads = {name: rows for name in book.sheets if (rows := book.rows(name, HEAD_ROWS)).cells}
        if title is None:
            fitting = [name for name, rows in heads.items() if any(find(t, chosen) for t in tables_in(rows))]
            if len(fitting := fitting or list(heads)) != 1:
                remedy = "choose one with --sheet, or save it as a file of its own"
                several = f"the table could be in any of the sheets {listed(fitting, 12)}; {remedy}"
                raise InputError(several if fitting else "the workbook is empty")
            title = fitting[0]
        others = [Part(f"sheet {name!r}") for name in heads if name != title]
        return replace(book.rows(title), title=f"sheet {title!r}", others=others)


def _chosen(tables: list[Rows], find: HeaderFinder, chosen: Mapping[str, str]) -> Rows:
    if len(tables) == 1:
        return tables[0]
    headed = [(table, header) for table in tables if (header := find(table, chosen))]
    fitting = [table for table, header in headed if _has_data(table, header)] or [t for t, _ in headed[-1:]]
    fitting = fitting or [t for t in tables if any(len(row) > 1 and row[0][:1] != "#" for row in t.cells)]
    table = (fitting or tables)[0]
    place = next(index for index, other in enumerate(tables) if other is table)
    under = [other for other in tables[place + 1 : place + 2] if other.lines[0] > table.lines[-1]]
    doubtful = [other for other in under if other.header_kind == "likely"]
    for second in fitting[1:] or doubtful or [t for t, _ in headed if t.lines[0] > table.lines[-1]]:
        raise InputError(
            "this row looks like a second header, which starts another table; give each table a file or a "
            "sheet of its own; if the rows above are a title, delete them; if the table goes on, delete the "
            "row, or if it is data, move it to the top",
            line=second.lines[0],
        )
    is_preamble = [i < place and (not t.header_kind or len(t.cells) == 1) for i, t in enumerate(tables)]
    above = [
        row for other, is_above in zip(tables, is_preamble, strict=True) if is_above for row in other.cells
    ]
    rest = [other for i, other in enumerate(tables) if i != place and not is_preamble[i]]
    others = [*(Part(_title(other)) for other in rest), *table.others]
    return replace(table, above=above, others=others, title=_title(table) if rest else table.title)


def _has_data(table: Rows, header: Header) -> bool:
    """A title block may have the words From and To, beside or above two dates."""
    below = (row for row in table.cells[header.row + 1 : HEAD_ROWS] if len(row) > max(header.keys))
    return any(all(row[key].strip() and not _DATE(row[key]) for key in header.keys) for row in below)


def _title(table: Rows) -> str:
    column = next(index for index, cell in enumerate(table.cells[0], 1) if cell.strip())
    where = f" of {table.title}" if table.title.startswith("sheet") else ""
    return f"the table at line {table.lines[0]}, column {column}{where}"
