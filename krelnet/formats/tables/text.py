"""Edge tables in text: CSV, TSV, and lists separated by spaces."""

import ast
import re
from functools import cache

from krelnet.formats.columns.directions import is_from_osmnx, set_directions
from krelnet.formats.interpretation import Records, add_link_data
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.formats.tables.delimited import rows_of
from krelnet.formats.tables.edge_table import draft_of
from krelnet.formats.tables.rows import link_header
from krelnet.formats.tables.shapes import check_is_no_tgf
from krelnet.model.errors import InputError

# NetworkX's write_edgelist ends each line with the edge's attributes: a b {'p_fail': 0.1}
_STARTS_WITH_ATTRIBUTES = re.compile(r"(?:\s++|#[^\r\n]*+)*+\S++ \S++ \{['}]")
_LONGEST_ATTRIBUTES = 10_000  # characters; bounds the cost of literal_eval, and a longer line is refused


def parse(source: Source, request: Request) -> Draft:
    if _STARTS_WITH_ATTRIBUTES.match(source.text) and "from" not in request.columns:
        return _networkx_list(source, request)
    if "from" not in request.columns:
        check_is_no_tgf(source)
    return draft_of(rows_of(source, link_header, request.columns, in_bulk=True), request)


def _networkx_list(source: Source, request: Request) -> Draft:
    lines: list[int] = []
    draft = Draft(line_of=lines.__getitem__)
    attributes = cache(_attributes)
    items = []
    for number, line in enumerate(source.lines(), 1):
        words = line.split(maxsplit=2)
        if not words or words[0].startswith("#"):
            continue
        if len(words) < 3 or (item := attributes(words[2])) is None:
            raise InputError(f"cannot understand {shown(line)}; write U V {{'name': value}}", line=number)
        draft.tails.append(words[0])
        draft.heads.append(words[1])
        items.append(item)
        lines.append(number)
    links = Records.of_attributes("edge", items, draft.line_of)
    draft.length_unit = "m" if is_from_osmnx(links) else None
    add_link_data(draft, links, request)
    set_directions(draft, links, request)
    return draft


def _attributes(text: str) -> dict[str, str] | None:
    try:
        literal = ast.literal_eval(text[:_LONGEST_ATTRIBUTES])
        return {str(name): str(value) for name, value in literal.items() if value is not None}
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        return None
