"""Rows that fill the columns of the ends, and yet may be no links: a title, a total or a footer."""

import re
from itertools import pairwise

from krelnet.formats.columns.records import Column, Records
from krelnet.formats.columns.vocabulary import end_columns
from krelnet.formats.schema import Frame
from krelnet.formats.syntax.values import is_placeholder, listed, number_in

_DASHES = re.compile(r"[:(\[]?[-=]+[:)\]]?").fullmatch
_TOTAL = re.compile(r"((grand )?totals?|totale|sum|summe|suma|somme|gesamt|count):?", re.IGNORECASE).fullmatch
_REMEDY = "if they are a footer or another table, delete them; if links, delete the empty row above them"
_SAMPLE = 100  # so many rows and columns show what a part of the table holds; a judgement


def check_rows_are_links(links: Frame) -> None:
    tails, heads, last = links["tail"], links["head"], len(links) - 1
    if tails and _DASHES(tails[0]) and _DASHES(heads[0]):
        raise links.fault(0, "this row underlines the header or gives units, and is no link; delete it")
    if last > 1 and _TOTAL(total := tails[last]) and total not in (*tails[:last], *heads):
        raise links.fault(last, "this row looks like a total, and is no link; delete it")


def notes_on_parts(links: Frame, records: Records, titles: list[str]) -> list[str]:
    """Judge the rows that an empty row sets apart."""
    if not (starts := records.after_gaps):
        return []
    if titles:
        _check_is_no_title(links, records, starts, titles)
    _check_lists_no_nodes(links, last := range(starts[-1], len(links)))
    parts = _separate_parts(links["tail"], links["head"], starts)
    if not parts:
        return _notes_on_named_rows(links, records, last)
    columns = [records.column(index) for index in range(min(len(records.names), _SAMPLE))]
    for part in parts[:_SAMPLE]:
        if cause := _difference(records, columns, range(parts[0].start)[:_SAMPLE], part[:_SAMPLE]):
            raise links.fault(
                part.start,
                f"the rows from here share no node with the links above, and {cause}; {_REMEDY}",
            )
    spans = ["-".join(dict.fromkeys(str(records.line_of(row)) for row in (p[0], p[-1]))) for p in parts]
    return [
        f"after an empty row, lines {listed(spans)} share no node with the links above, and are read as "
        "links; delete them if they are a footer or another table"
    ]


def _notes_on_named_rows(links: Frame, records: Records, last: range) -> list[str]:
    """Where nodes are numbered, a footer such as "Revision,3" names one by chance."""
    ends = [links["tail"], links["head"]]
    if (_kind(ends, range(last.start)[:_SAMPLE]), _kind(ends[:1], last[:_SAMPLE])) != ("numbers", "words"):
        return []
    return [
        f"after an empty row, the rows from line {records.line_of(last.start)} on start with words and not "
        "with numbered nodes, and are read as links; delete them if they are a footer"
    ]


def _separate_parts(tails: list[str], heads: list[str], starts: list[int]) -> list[range]:
    """Find the blocks whose nodes are in no other, or from which on no row names a node above."""
    blocks = [range(*span) for span in pairwise(sorted({0, *starts, len(tails)}))]
    nodes = [{end[row] for row in block for end in (tails, heads)} for block in blocks]
    last_block = {node: index for index, own in enumerate(nodes) for node in own}
    parts, seen, reach = [], set[str](), 0
    for index, own in enumerate(nodes):
        own_reach = max(map(last_block.__getitem__, own))
        if index and seen.isdisjoint(own) and (reach < index or own_reach == index):
            parts.append(blocks[index])
        seen |= own
        reach = max(reach, own_reach)
    return parts


def _difference(records: Records, columns: list[Column], above: range, part: range) -> str | None:
    """Say how a part is unlike the rows above it. One row sets no pattern."""
    if len(above) < 2:
        return None
    data = [index for index in range(len(columns)) if index not in records.keys]
    usual = [index for index in data if all(columns[index][row] for row in above)]
    if usual and not any(columns[index][row] for index in usual for row in part):
        return f"have nothing in column {records.title(usual[0])}"
    ends = [records.column(key) for key in records.keys]
    nodes, (tails, heads) = _kind(ends, above), (_kind([end], part) for end in ends)
    if nodes == "numbers" and "words" in (tails, heads):
        return "have words where those have numbered nodes"
    if nodes == "words" and {tails, heads} == {"words", "numbers"} and (len(part) > 1 or not usual):
        return "have numbers where those have named nodes"
    for index in usual:
        if (_kind([columns[index]], above), _kind([columns[index]], part)) == ("numbers", "words"):
            return f"have words in column {records.title(index)}"
    return None


def _kind(columns: list[Column], rows: range) -> str | None:
    cells = [cell for column in columns for row in rows if (cell := column[row]) and not is_placeholder(cell)]
    kinds = {"words" if number_in(cell) is None else "numbers" for cell in cells}
    return kinds.pop() if len(kinds) == 1 else None


def _check_lists_no_nodes(links: Frame, last: range) -> None:
    """A table of nodes with no header names nodes of the links above, once each, with a number."""
    tails, heads, above = links["tail"], links["head"], range(last.start)
    if min(len(last), len(above)) < 2 or any(number_in(heads[row]) is None for row in last[:_SAMPLE]):
        return
    named, nodes = {tails[row] for row in last}, {end[row] for row in above for end in (tails, heads)}
    if len(named) == len(last) and named <= nodes and _kind([tails, heads], above[:_SAMPLE]) == "words":
        raise links.fault(last.start, f"the rows from here give a number for each of some nodes; {_REMEDY}")


def _check_is_no_title(links: Frame, records: Records, starts: list[int], titles: list[str]) -> None:
    """From and To may belong to a title block. The first row after an empty one is then the header."""
    if (row := starts[0]) > 1 or len(links) < row + 3 or row + 1 in starts:
        return
    tails, heads = list(links["tail"]), list(links["head"])
    top, below = {*tails[: row + 1], *heads[: row + 1]}, {*tails[row + 1 :], *heads[row + 1 :]}
    columns = [records.column(index) for index in range(min(len(records.names), _SAMPLE))]
    kinds = {_kind([column], range(row, row + 1)) for column in columns}
    if len(top) < 2 * row + 2 or top & below or "numbers" in kinds:
        return
    if row:  # the title's values stand under From and To, and the rows below join up
        is_title = len(below) < 2 * (len(links) - 2)
    else:  # they stand beside them, and the table's width is another
        is_beside = end_columns(titles) == ([0], [2]) and len(titles) > 3
        is_title = is_beside and not (any(columns[3]) and all(titles))
    if is_title:
        raise links.fault(
            row,
            "no other row names these nodes, so this may be the header, under a title with From and To; if "
            "so, delete the rows above it; if it is a link, delete the empty row above it",
        )
