"""Columns that got no role, and yet may change the meaning of those that did."""

import re
from itertools import takewhile

from krelnet.formats.columns.records import Records
from krelnet.formats.columns.service import says_out_of_service
from krelnet.formats.columns.units import is_unit
from krelnet.formats.columns.vocabulary import KEY_TITLE
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

_LISTS = ("groups", "node_groups", "links", "nodes")
_MOST_CHECKED = 50  # each is read whole, so without a limit a sparse table's cost could be quadratic


def check_leftovers(records: Records) -> None:
    if records.noun != "column" or not records.has_header:
        return
    names = records.names
    unheaded = [index for index, name in enumerate(names) if not name and index not in records.uses]
    empty = {index for index in unheaded[:_MOST_CHECKED] if not records.texts(index)}
    for index in sorted(set(unheaded[:_MOST_CHECKED]) - empty):
        if index == 0 and "".join(records.texts(0)).isdecimal():  # as pandas and R write them
            records.use(0, "row number")
        elif doubt := _doubt_about(records, index):
            raise InputError(
                f"column {index + 1} has no header, yet {doubt} give it a header, or delete it",
                line=records.line_of(next(row for row, text in enumerate(records.column(index)) if text)),
            )
    for first in (index for index, name in enumerate(names) if name and index not in records.uses):
        if first - 1 in empty or (first == 0 and empty) or KEY_TITLE.fullmatch(names[first]):
            _check_starts_no_table(records, first, empty)


def _doubt_about(records: Records, index: int) -> str | None:
    """A list, a decimal comma or a unit may have run on from the cell before."""
    texts, before = records.texts(index), records.uses.get(index - 1)
    if out := next(filter(says_out_of_service, texts), None):
        return f"says {shown(out)};"
    if before is None or index - 1 in records.keys:
        return None
    what = f"its {shown(texts[0])} may belong to {records.title(index - 1)}"
    if before.role in _LISTS:
        return f"{what}; if so, put the whole list in one cell, with semicolons; if not,"
    pairs = [f"{a},{b}" for a, b in zip(records.column(index - 1), records.column(index), strict=True) if b]
    is_last = not any(records.names[index:])
    is_split = is_last and records.separator == "," and all(map(re.compile(r"\d+,\d+%?").fullmatch, pairs))
    is_number = before.role not in ("name", "label", "in_service", "one_way", "terminal", "source", "area")
    return (
        f"{what}; if so, join the two cells; if not,"
        if is_number and (is_split or all(map(is_unit, texts)))
        else None
    )


def _check_starts_no_table(records: Records, first: int, empty: set[int]) -> None:
    """A column that lists nodes once each, or ends early, may head a table of its own."""
    own = list(takewhile(lambda index: index not in empty, range(first, len(records.names))))
    used = [index for index in own if index in records.uses]
    if not used or not set(own).isdisjoint(records.keys):
        return
    cells = records.column(first)
    given = [cell for cell in cells if cell]
    are_nodes = {cell for key in records.keys for cell in records.texts(key)}.issuperset(given)
    ends_early = not any(records.column(index)[-1] for index in own)
    is_copy = any(list(cells) == list(records.column(key)) for key in records.keys)
    if given and not is_copy and len(set(given)) == len(given) and (are_nodes or ends_early):
        raise InputError(
            f"the columns from {records.title(first)} on look like a second table beside the first, and then "
            f"{records.title(used[0])} is not about the same rows; move that table to a file or sheet of its "
            f"own, or delete the column {records.title(first)} if it is none"
        )
