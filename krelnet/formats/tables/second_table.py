"""What the tables that go beside a network's file share: those of nodes, links and groups."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from krelnet.formats.columns.records import Records, is_column_number
from krelnet.formats.schema import Request
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.formats.tables.delimited import rows_of
from krelnet.formats.tables.rows import Header, HeaderFinder, Rows, records_below
from krelnet.formats.tables.xlsx import sheet_rows
from krelnet.model.errors import InputError, located


@contextmanager
def second_table(
    source: Source, find_header: HeaderFinder, request: Request, notes: list[str]
) -> Iterator[tuple[Rows, Request]]:
    """Give a table's rows. Errors and new `notes` from within name its file."""
    earlier = len(notes)
    try:
        if source.archive:
            rows, found = sheet_rows(source, find_header, request.columns)
        else:
            rows, found = rows_of(source, find_header, request.columns), list(source.notes)
        notes += found
        yield rows, replace(request, file=source.name)
    except InputError as error:
        raise located(error, source.name) from None
    notes[earlier:] = [f"{source.name}: {note}" for note in notes[earlier:]]


def keyed_records(rows: Rows, header: Header | None, request: Request, role: str) -> tuple[Records, int]:
    """Return the records of a table with a row for each node or group, and the column that names it."""
    chosen = request.columns.get(role, "")
    if is_column_number(chosen):
        key = int(chosen) - 1
    elif header:
        key = header.keys[0]
    else:
        raise InputError(
            f"no row names the column {shown(chosen or role)}; give --columns {role}=NAME, "
            f"or with no header, numbers as in --columns {role}=1,{role}_p_fail=2"
        )
    records = records_below(rows, header, (key,))
    if len(rows.cells) == (header.row + 1 if header else 0):
        raise InputError(f"the table lists no {role}; add rows, or leave out --{role}-table")
    if key >= len(records.names):
        raise InputError(f"the table has no column {key + 1}; check --columns")
    return records, key
