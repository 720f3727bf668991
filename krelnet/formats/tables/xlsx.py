"""Edge tables in Excel workbooks."""

from collections.abc import Mapping

from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import listed
from krelnet.formats.tables.edge_table import draft_of
from krelnet.formats.tables.rows import HEAD_ROWS, HeaderFinder, Rows, link_header
from krelnet.formats.tables.workbook import opened
from krelnet.model.errors import InputError, suggestion


def parse(source: Source, request: Request) -> Draft:
    rows, notes = sheet_rows(source, link_header, request.columns, request.sheet, is_main=True)
    draft = draft_of(rows, request)
    draft.notes[:0] = notes
    return draft


def sheet_rows(
    source: Source,
    find_header: HeaderFinder,
    chosen: Mapping[str, str],
    title: str | None = None,
    is_main: bool = False,
) -> tuple[Rows, list[str]]:
    """Return the rows of the sheet with this title, or else of the only one that has the header sought."""
    with opened(source.archive) as book:
        sheets = book.sheets
        if title is not None:
            if title not in sheets:
                there_are = f"; there are {listed(list(sheets), 12)}"
                raise InputError(f"there is no sheet {title!r}{suggestion(str(title), sheets) or there_are}")
            return book.rows(title), []
        heads = {name: rows for name in sheets if (rows := book.rows(name, HEAD_ROWS)).cells}
        fitting = [name for name, rows in heads.items() if find_header(rows, chosen)] or list(heads)
        if not fitting:
            raise InputError("the workbook is empty")
        if len(fitting) > 1:
            remedy = "choose one with --sheet" if is_main else "save it as a file of its own"
            raise InputError(f"the table could be in any of the sheets {listed(fitting, 12)}; {remedy}")
        return book.rows(fitting[0]), [f"read only the sheet {fitting[0]!r}"] * (len(heads) > 1)
