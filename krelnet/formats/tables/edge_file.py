"""Edge tables in CSV, TSV, lists separated by spaces, workbooks and data frames."""

import ast
import re
from functools import cache

from krelnet.formats.columns.records import Records
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.formats.tables.edge_table import draft_of
from krelnet.formats.tables.finding import table_in
from krelnet.formats.tables.rows import link_header
from krelnet.formats.tables.shapes import check_is_no_tgf
from krelnet.model.errors import InputError

# NetworkX's write_edgelist ends each line with the edge's attributes: a b {'p_fail': 0.1}
_STARTS_WITH_ATTRIBUTES = re.compile(r"(?:\s++|#[^\r\n]*+)*+\S++ \S++ \{['}]")
_LONGEST_ATTRIBUTES = 10_000  # characters; bounds the cost of literal_eval, and a longer line is refused


def parse(source: Source, request: Request) -> Draft:
    if _STARTS_WITH_ATTRIBUTES.match(source.text) and "from" not in request.columns:
        return _networkx_list(source)
    if "from" not in request.columns:
        check_is_no_tgf(source)
    draft = draft_of(rows := table_in(source, link_header, request.columns, request.sheet), request)
    draft.parts, draft.notes = rows.others, rows.notes + draft.notes
    return draft


def _networkx_list(source: Source) -> Draft:
    attributes = cache(_attributes)
    rows = []
    for number, line in enumerate(source.lines(), 1):
        words = line.split(maxsplit=2)
        if not words or words[0].startswith("#"):
            continue
        if len(words) < 3 or (item := attributes(words[2])) is None:
            raise InputError(f"cannot understand {shown(line)}; write U V {{'name': value}}", line=number)
        rows.append((words[0], words[1], item, number))
    tails, heads, items, lines = map(list, zip(*rows, strict=True))
    records = Records.of_attributes("edge", items, lines.__getitem__)
    return Draft("graph", Frame("link", records.line_of, records, tail=tails, head=heads))


def _attributes(text: str) -> dict[str, str] | None:
    try:
        literal = ast.literal_eval(text[:_LONGEST_ATTRIBUTES])
        return {str(name): str(value) for name, value in literal.items() if value is not None}
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        return None
