"""From the entries of an adjacency matrix, however it was stored, to a graph."""

import math
from typing import NamedTuple

from krelnet.formats.graphs.graph import Graph
from krelnet.formats.request import Request
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

_NO_LINK = {"", "0", "-", "na", "nan", "false"}


class Entry(NamedTuple):
    row: int
    column: int
    value: str
    line: int


def value_of(text: str) -> float | None:
    """Return 0 for a cell that means no link, as infinity does among distances, and None for no number."""
    if (text := text.strip().lower()) in _NO_LINK:
        return 0
    try:
        value = 1 if text == "true" else float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else 0


def is_link(text: str, line: int) -> bool:
    value = value_of(text)
    if value is None:
        raise InputError(
            f"the entry {shown(text)} is not a number; write 0 for no link, and 1 for one", line=line
        )
    return value != 0


def graph_of(nodes: list[str], entries: list[Entry], is_half: bool, request: Request) -> Graph:
    """A symmetric matrix, whole or half, gives two-way links. In any other, links run from row to column."""
    by_place: dict[tuple[int, int], Entry] = {}
    for entry in entries:
        row, column = sorted(entry[:2]) if is_half else entry[:2]
        if row != column and by_place.setdefault((row, column), entry) is not entry:
            raise InputError(
                f"the entry for {nodes[row]} and {nodes[column]} is given twice; keep one", line=entry.line
            )
    links = list(by_place.values())
    is_symmetric = is_half or all((column, row) in by_place for row, column in by_place)
    if is_symmetric and not is_half:
        links = [entry for entry in links if entry.row < entry.column]
        for entry in links:
            back = by_place[entry.column, entry.row].value
            if back != entry.value and value_of(back) != value_of(entry.value):
                links, is_symmetric = list(by_place.values()), False
                break
    graph = Graph(nodes, [{}] * len(nodes), [nodes[e.row] for e in links], [nodes[e.column] for e in links])
    graph.one_way, graph.edge_lines = [not is_symmetric] * len(links), [entry.line for entry in links]
    weights = {value: {"weight": value} for value in {entry.value for entry in links}}
    is_plain = all(value_of(value) == 1 for value in weights)
    if not is_plain and "weight" not in request.columns.values():
        graph.notes.append(
            "each entry that is not 0 is one link, whatever its value; to use the values, give --columns "
            "with p_fail=weight, length=weight or circuits=weight"
        )
    graph.edge_attributes = [
        {} if is_plain and not request.columns else weights[entry.value] for entry in links
    ]
    return graph
