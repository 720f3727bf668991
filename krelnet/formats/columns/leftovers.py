"""Columns that got no role, and yet may change the meaning of those that did."""

import re
from itertools import groupby, pairwise, takewhile

from krelnet.formats.columns.records import Records, Use
from krelnet.formats.columns.service import says_out_of_service
from krelnet.formats.columns.units import is_unit
from krelnet.formats.columns.vocabulary import KEY_TITLE, SUBJECTS, key_of
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

_LISTS = ("groups", "node_groups", "links", "nodes")
_NO_HEADING = re.compile(r"(unnamed|column|field|v|)").fullmatch  # as pandas, Excel and R name one
_OTHER_THINGS = re.compile(
    r"(generat(or|ing ?unit)|unit|plant|load|customer|transformer|component|equipment|town|city|location)s?"
    r"[ _.-]*(id|name|no|nr|number|type)?\.?",
    re.IGNORECASE,
).fullmatch
_MOST_CHECKED = 50  # each is read whole, so without a limit a sparse table's cost could be quadratic


def check_leftovers(records: Records) -> None:
    _check_lists_are_whole(records)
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
    blocks = [list(own) for is_gap, own in groupby(range(len(names)), empty.__contains__) if not is_gap]
    for block, after in pairwise([*blocks, []]):
        is_apart = set(block).isdisjoint(records.keys)
        for at, first in list(enumerate(block))[:_MOST_CHECKED]:
            if is_apart or KEY_TITLE.fullmatch(names[first]):
                own = block[at * (not is_apart) :] + after * (len(block) == 1)
                _check_starts_no_table(records, first, own, is_apart)


def _check_lists_are_whole(records: Records) -> None:
    """A list may run on into further cells, with no heading or the same one again."""
    keys = [key_of(name).rstrip("0123456789") for name in records.names]
    is_table, free = records.noun == "column" and records.has_header, set(records.free())
    for index in (index for index, use in records.uses.items() if use.role in _LISTS):
        next_ones = takewhile(lambda i: _NO_HEADING(keys[i]), range(index + 1, len(keys) * is_table))
        others = [*next_ones, *(i for i, key in enumerate(keys) if key and key == keys[index])]
        for other in others[:_MOST_CHECKED]:
            if other in free and (texts := records.texts(other)):
                raise InputError(
                    f"{records.noun} {records.title(other)} has no header of its own, and its "
                    f"{shown(texts[0])} may belong to {records.title(index)}; if so, put the whole list in "
                    "one cell, with semicolons; if not, give it another header, or delete it"
                )


def _doubt_about(records: Records, index: int) -> str | None:
    """A decimal comma or a unit may have run on from the cell before."""
    texts, before = records.texts(index), records.uses.get(index - 1)
    if out := next(filter(says_out_of_service, texts), None):
        return f"says {shown(out)};"
    if before is None or index - 1 in records.keys:
        return None
    what = f"its {shown(texts[0])} may belong to {records.title(index - 1)}"
    pairs = [f"{a},{b}" for a, b in zip(records.column(index - 1), records.column(index), strict=True) if b]
    is_last = not any(records.names[index:])
    is_split = is_last and records.separator == "," and all(map(re.compile(r"\d+,\d+%?").fullmatch, pairs))
    is_number = before.role not in ("name", "label", "in_service", "one_way", "terminal", "source", "area")
    return (
        f"{what}; if so, join the two cells; if not,"
        if is_number and (is_split or all(map(is_unit, texts)))
        else None
    )


def _check_starts_no_table(records: Records, first: int, own: list[int], is_apart: bool) -> None:
    """A column that lists nodes or other things once each, or ends early, may head a table of its own."""
    name, role = records.names[first], records.uses.get(first, Use("")).role
    used = [index for index in own if index in records.uses and index != first]
    if not (name and used) or role not in (None, "name") or not set(own).isdisjoint(records.keys):
        return
    cells = records.column(first)
    given = [cell for cell in cells if cell]
    are_nodes = {cell for key in records.keys for cell in records.texts(key)}.issuperset(given)
    ends_early = first == own[0] and not any(records.column(index)[-1] for index in own)
    if is_apart:
        are_links = records.kind != "link" and key_of(name) in SUBJECTS["link"]
        are_others = (
            KEY_TITLE.fullmatch(name) or _OTHER_THINGS(name) or are_links or records.names.count(name) > 1
        )
    else:
        are_others, are_nodes = (
            False,
            are_nodes and all(list(cells) != list(records.column(k)) for k in records.keys),
        )
    if given and len(set(given)) == len(given) and (are_nodes or ends_early or are_others):
        raise InputError(
            f"the columns from {records.title(first)} on look like a second table beside the first, and then "
            f"{records.title(used[0])} is not about the same rows; move that table to a file or sheet of its "
            f"own, or delete the column {records.title(first)} if it is none"
        )
