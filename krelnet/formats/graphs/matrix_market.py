"""Matrix Market. SciPy's reader rounds values to doubles, and adds up entries that are given twice."""

from collections.abc import Iterator

from krelnet.formats.graphs.adjacency import Entry, graph_of, is_link
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.fields import numbered_nodes, whole
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted
from krelnet.model.errors import InputError

_NUMBERS_IN_A_VALUE = {
    "pattern": 0,
    "integer": 1,
    "unsigned-integer": 1,
    "real": 1,
    "double": 1,
    "complex": 2,
}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def parse(source: Source, request: Request) -> Draft:
    lines = ((number, words) for number, line in enumerate(source.lines(), 1) if (words := line.split()))
    _, banner = next(lines, (1, []))
    mark, kind, storage, field, symmetry = [*map(str.lower, banner), *[""] * 5][:5]
    is_known = storage in ("coordinate", "array") and field in _NUMBERS_IN_A_VALUE and symmetry in _SYMMETRIES
    if (
        (mark.lstrip("%"), kind) != ("matrixmarket", "matrix")
        or not is_known
        or (storage, field) == ("array", "pattern")
    ):
        raise InputError("the first line must be like '%%MatrixMarket matrix coordinate pattern symmetric'")
    rows = (row for row in lines if not row[1][0].startswith("%"))
    line, words = next(rows, (None, []))
    sizes = [whole(word, "a size", line) for word in words]
    is_sparse = storage == "coordinate"
    if len(sizes) != 2 + is_sparse:
        raise InputError(f"the line of sizes must give rows, columns{' and entries' * is_sparse}", line=line)
    if sizes[0] != sizes[1]:
        raise InputError(
            f"the matrix is {sizes[0]:,} by {sizes[1]:,}, but an adjacency matrix is square", line=line
        )
    nodes = numbered_nodes(sizes[0], source, line)
    size, places = len(nodes), _dense_places(len(nodes), symmetry)
    triangle = size * (size - 1) // 2 + size * (symmetry != "skew-symmetric")
    expected = sizes[2] if is_sparse else size * size if symmetry == "general" else triangle
    width = 2 * is_sparse + _NUMBERS_IN_A_VALUE[field]
    entries, found, zeros = [], 0, 0
    for found, (line, words) in enumerate(rows, 1):
        if found > expected:
            raise InputError(f"the sizes give only {expected:,} entries; correct them", line=line)
        if len(words) != width:
            raise InputError(f"the entry has {counted(len(words), 'number')}, not {width}", line=line)
        row, column = (whole(word, "an index", line) - 1 for word in words[:2]) if is_sparse else next(places)
        if not (0 <= row < size and 0 <= column < size):
            raise InputError(f"an index is not from 1 to {size:,}; correct it", line=line)
        if value := next((part for part in words[2 * is_sparse :] or ["1"] if is_link(part, line)), None):
            entries.append(Entry(row, column, value, line))
        else:
            zeros += is_sparse and row != column
    if found < expected:
        raise InputError(f"the file has {found:,} of its {expected:,} entries; is it cut short?")
    graph = graph_of(nodes, entries, symmetry != "general", request)
    if zeros:
        graph.notes.append(f"an entry of 0 is no link, and the file lists {zeros:,}")
    return graph.draft(request)


def _dense_places(size: int, symmetry: str) -> Iterator[tuple[int, int]]:
    """A dense matrix goes by columns, and one with a symmetry has only its lower triangle."""
    for column in range(size):
        first = 0 if symmetry == "general" else column + (symmetry == "skew-symmetric")
        yield from ((row, column) for row in range(first, size))
