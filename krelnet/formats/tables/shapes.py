"""Files of other shapes that split into rows of two or three words, just as a list of links does."""

import re
from collections.abc import Callable
from itertools import combinations

from krelnet.formats.columns.records import Column, Records
from krelnet.formats.schema import Frame
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import listed, number_in
from krelnet.model.coded import distinct
from krelnet.model.errors import InputError

_IF_LINKS = "give --columns from=1,to=2 if these rows are links"
_LONE_HASH = re.compile(r"\n#[ \t]*\r?\n")


def check_is_no_tgf(source: Source) -> None:
    """The Trivial Graph Format lists labelled nodes, then a line with only #, then the links between them."""
    if "#" not in source.text or not (mark := _LONE_HASH.search(source.text)):
        return
    above, below = (
        [words for line in part.splitlines() if (words := line.split(maxsplit=2)) and words[0][0] != "#"]
        for part in (source.text[: mark.start()], source.text[mark.end() :])
    )
    nodes = {words[0] for words in above}
    if below and len(nodes) == len(above) and all(nodes.issuperset(words[:2]) for words in below):
        raise InputError(
            "this looks like the Trivial Graph Format, with nodes above the line # and links below it; "
            f"keep only the links, or {_IF_LINKS}",
            line=source.text.count("\n", 0, mark.start()) + 2,
        )


def check_is_edge_list(links: Frame, records: Records, has_default: bool) -> None:
    """With no header and no --columns, only the plain form "U V [number]" is taken on trust."""
    tails, heads = links["tail"], links["head"]
    third: Column = records.column(2) if len(records.names) > 2 else [None] * len(tails)
    if _is_matrix(records, len(tails)):
        raise InputError(
            "this looks like an adjacency matrix or an incidence matrix; give --input-format matrix "
            f"for the former, or list one link a row, or {_IF_LINKS}"
        )
    for mark in sorted({"%", "//"}.intersection(distinct(tails))):
        if mark in tails:
            message = f"this row looks like a comment; start it with #, or {_IF_LINKS}"
            raise links.fault(tails.index(mark), message)
    if len(records.names) <= 3:
        for is_shape, shape in _SHAPES:
            if is_shape(tails, heads, third):
                raise InputError(f"{shape}, or {_IF_LINKS}", line=records.line_of(0))
    if len(records.names) > 3 or not _is_plain(tails, heads, third, has_default):
        raise unclear_ends(records)


def unclear_ends(records: Records) -> InputError:
    first = [records.column(i)[0] or "" for i in range(min(len(records.names), 9))]
    return InputError(
        f"cannot tell the links' ends from the row {listed(first, 8)}; if it is a header, give "
        "--columns from=NAME,to=NAME; if it is a link, give their numbers, as in --columns from=1,to=2",
        line=records.line_of(0),
    )


def _is_plain(tails: list[str], heads: list[str], third: Column, has_default: bool) -> bool:
    tail, head = tails[0], heads[0]
    if re.match(r"0[.,]\d", head):
        return False
    if any(third):
        is_numbered = len(third) > 2 and all(tail == str(row) for row, tail in enumerate(tails, 1))
        if is_numbered and all((text or "").isdecimal() for text in third):
            return False  # as likely number, from, to
        if _has_row_names(tails, heads, third):
            return False
        return has_default if third[0] is None else number_in(third[0]) is not None
    if len(tails) == 1 or (tail + head).isdecimal():
        return True
    return not {tail, head}.isdisjoint(tails[1:] + heads[1:])


def _has_row_names(tails: list[str], heads: list[str], third: Column) -> bool:
    """As in "L1 4 7", a word of its own stands before two whole numbers, the ends or coordinates."""
    if len(tails) < 3 or not all(text and text.isdecimal() for text in third) or len(set(third)) < 3:
        return False
    is_named = len(set(tails)) == len(tails) and not any(map(str.isdecimal, tails))
    return is_named and all(map(str.isdecimal, heads))


def _is_matrix(records: Records, row_count: int) -> bool:
    width = len(records.names)
    if row_count != width != 3 or row_count < 2:
        return False
    first = [number_in(records.column(index)[0] or "") for index in range(width)]
    if None in first or (row_count != width and not {0, 1, -1}.issuperset(first)):
        return False
    texts = {text: number_in(text) for index in range(width) for text in records.texts(index)}
    if row_count != width:
        return row_count > 2 and {0, 1, -1}.issuperset(texts.values())
    cells = [[texts.get(text or "") for text in records.column(index)] for index in range(width)]
    if any(None in column for column in cells):
        return False
    is_symmetric = all(cells[i][j] == cells[j][i] for i, j in combinations(range(width), 2))
    has_no_loops = not any(cells[i][i] for i in range(width))
    return has_no_loops or (width > 2 and (is_symmetric or {0, 1}.issuperset(texts.values())))


def _starts_with_counts(tails: list[str], heads: list[str], third: Column) -> bool:
    """Does the first row count the nodes and the links, in either order? Or one of them, and name no node?"""
    if tails[0].lower().rstrip(":") in ("nodes", "vertices", "edges", "links") and heads[0].isdecimal():
        return True
    if third[0] and not third[0].isdecimal():  # a probability or a weight
        return False
    if tails[-1] == heads[-1] in ("0", "-1") and len(tails) > 1:  # a mark for the end
        tails, heads, third = tails[:-1], heads[:-1], third[:-1]
    first = [text for text in (tails[0], heads[0], third[0]) if text and text.isdecimal() and len(text) < 12]
    rows = len(tails) - 1
    if first[:2] != [tails[0], heads[0]] or rows < 2:
        return False
    numbers = list(map(int, first))
    if not any(abs(number - rows) <= 1 or 2 * number == rows for number in numbers):
        return False
    nodes = {*tails[1:], *heads[1:]}
    if len(numbers) == 3 and numbers[0] == numbers[1] and numbers[2] == rows:
        return True  # a sparse matrix's rows, columns and entries
    for node_count, link_count in (numbers[:2], numbers[1::-1]):
        if len(nodes) <= node_count and (link_count == rows or _lists_twice(link_count, tails, heads)):
            return True
        if len(nodes) == node_count and abs(link_count - rows) <= 1 and str(link_count) not in nodes:
            return True
        if (
            node_count == rows == len(nodes | set(filter(None, third[1:])))
            and (  # METIS: a row of neighbours for each node
                2 * link_count == 2 * rows + sum(map(bool, third[1:]))
            )
        ):
            return True
    return False


def _lists_twice(link_count: int, tails: list[str], heads: list[str]) -> bool:
    pairs = set(zip(tails[1:], heads[1:], strict=True)) if 2 * link_count == len(tails) - 1 else set()
    return bool(pairs) and all((head, tail) in pairs for tail, head in pairs)


def _is_adjacency_list(tails: list[str], heads: list[str], third: Column) -> bool:
    """A row is a node and its neighbours, or in NetworkX's multiline form a neighbour and its attributes."""
    if any(head[0] == "{" for head in heads[:3]) or all(tail[-1] == ":" for tail in tails):
        return True
    if not any(third) or not all(text is None or "." not in text for text in third):
        return False
    listed_by = {tail: {head, other} - {None} for tail, head, other in zip(tails, heads, third, strict=True)}
    if len(listed_by) < len(tails) or not {*tails, *heads, None}.issuperset(third):
        return False
    return None in third or all(
        tail in listed_by.get(end or "", ()) for tail in tails for end in listed_by[tail]
    )


def _has_a_tag(tails: list[str], heads: list[str], third: Column) -> bool:
    """As in DIMACS's "e 1 2", or in "1 -- 2", the same word in each row stands beside two numbered nodes."""
    if len(tails) < 2 or not all(text and text.isdecimal() for text in third):
        return False
    return any(
        not tags[0].isdecimal()
        and len(set(tags)) == 1
        and all(map(str.isdecimal, ends))
        and not set(ends).isdisjoint(third)
        for tags, ends in ((tails, heads), (heads, tails))
    )


def _lists_nodes(tails: list[str], heads: list[str], third: Column) -> bool:
    """Each row names a new node, and goes on with a coordinate or another number that is not whole."""
    is_measure = re.compile(r"-?\d+[.,]\d*[1-9]\d*([eE][+-]?\d+)?").fullmatch
    has_measures = len(tails) > 1 and all(map(is_measure, heads)) and not any(map(is_measure, tails))
    return has_measures and len(set(tails)) == len(tails)


_SHAPES: list[tuple[Callable[[list[str], list[str], Column], bool], str]] = [
    (_starts_with_counts, "the first row looks like a count of the nodes and links; delete it"),
    (
        _is_adjacency_list,
        "this looks like an adjacency list; write one link a row, as NetworkX's write_edgelist does",
    ),
    (
        _has_a_tag,
        "one word stands in every row, beside what look like the ends; give their columns by number",
    ),
    (_lists_nodes, "this looks like a list of nodes and their numbers; give the file of links"),
]
