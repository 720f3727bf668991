"""Ready-made networks: the families that the literature measures on, and the bundled examples."""

import numbers
import warnings
from collections.abc import Callable
from fractions import Fraction
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from krelnet.formats import read
from krelnet.formats.assembly.naming import NodeFinder
from krelnet.formats.syntax.values import typed_probability
from krelnet.model.errors import InputError, suggestion
from krelnet.model.instance import Instance, Link
from krelnet.model.lookup import Names
from krelnet.model.probability import Probability


class _Topology(NamedTuple):
    """Nodes are numbered from 1."""

    node_count: int
    ends: list[tuple[int, int]]
    terminals: dict[str, list[int] | str]  # the named sets; the first is the default
    positions: dict[int, tuple[float, float]] | None = None
    one_way: bool = False


def _grid(size: int) -> _Topology:
    cells = {node: divmod(node - 1, size) for node in range(1, size * size + 1)}
    ends = [
        (node, node + step)
        for node, (row, column) in cells.items()
        for step, place in ((1, column), (size, row))
        if place + 1 < size
    ]
    checker = [node for node, cell in cells.items() if sum(cell) % 2 == 0]
    positions = {node: (float(column), float(size - 1 - row)) for node, (row, column) in cells.items()}
    return _Topology(len(cells), ends, {"corners": [1, len(cells)], "checker": checker}, positions)


def _complete(size: int) -> _Topology:
    return _Topology(size, list(combinations(range(1, size + 1), 2)), {"all": "all"})


def _dodecahedron() -> _Topology:
    """A Hamiltonian cycle through the 20 corners, with ten chords. The numbers are NetworkX's, plus one."""
    chords = [10, 7, 4, -4, -7, 10, -4, 7, -7, 4] * 2  # its LCF notation
    pairs = [(node, (node + step) % 20) for node, chord in enumerate(chords) for step in (1, chord)]
    return _Topology(20, sorted({(min(pair) + 1, max(pair) + 1) for pair in pairs}), {"antipodal": [1, 16]})


def _delaunay(size: int, seed: int) -> _Topology:
    """Triangulate random points, and point each link the way that leads from one farthest point to the other.

    Nodes are numbered in that direction, so every link leads to a higher number.
    """
    import numpy as np
    from scipy.spatial import ConvexHull, Delaunay

    points = np.random.default_rng(seed).random((size, 2))
    hull = points[ConvexHull(points).vertices]
    span = max((b - a for a, b in combinations(hull, 2)), key=lambda step: step @ step)
    points = points[np.argsort(points @ span)]
    first, head = Delaunay(points).vertex_neighbor_vertices
    ends = np.column_stack([np.repeat(np.arange(size), np.diff(first)), head]) + 1
    forward = sorted(map(tuple, ends[ends[:, 0] < ends[:, 1]].tolist()))
    return _Topology(
        size, forward, {"farthest": [1, size]}, dict(enumerate(points.tolist(), 1)), one_way=True
    )


class _Family(NamedTuple):
    build: Callable[..., _Topology]
    sizes: range | None = None  # the largest has about two million links, so that a slip cannot fill memory
    random: bool = False
    p_fail: Fraction = Fraction(1, 10)


FAMILIES = {
    "grid": _Family(_grid, range(2, 1001)),
    "complete": _Family(_complete, range(2, 2001)),
    "dodecahedron": _Family(_dodecahedron),
    "delaunay": _Family(_delaunay, range(3, 700_001), random=True, p_fail=Fraction(99, 100)),
}


# SNDlib's licence does not let us ship these, so they are built from TopoHub. Their terminals and p_fail:
SNDLIB_EXAMPLES: dict[str, tuple[Names, str]] = {
    "germany50": (["Oldenburg", "Passau"], "0.001"),
    "nobel-eu": ("all", "0.01"),
    "polska": ("all", "0.01"),
}
_SNDLIB_CREDIT = (
    "From SNDlib (Orlowski, Pióro, Tomaszewski and Wessäly; Zuse Institute Berlin), through TopoHub.",
    "Others pass SNDlib's data on under the ZIB Academic License, for academic institutions only;",
    "krelnet's MIT licence does not cover it. See http://sndlib.zib.de before you use or share it.",
    "Changed: nodes are numbered from 1, and the terminals and probabilities are ours.",
)


def example_names() -> list[str]:
    return sorted([*examples(), *SNDLIB_EXAMPLES])


def credit(name: str) -> list[str]:
    """Return the lines that say where an example's data is from, and on what terms."""
    if name in SNDLIB_EXAMPLES:
        return list(_SNDLIB_CREDIT)
    if name not in examples():
        return []
    heading = examples()[name].read_text(encoding="utf-8").partition("\np g\n")[0]
    # The first line states a u, which the flags may have changed.
    return [line.removeprefix("c ") for line in heading.splitlines()[1:]]


def from_topohub(key: str, terminals: Names, p_fail: Probability) -> Instance:
    """Load a backbone such as "topozoo/Abilene", with its nodes numbered from 1."""
    import topohub

    with warnings.catch_warnings(action="ignore", category=ResourceWarning):  # it leaves its file open
        data = topohub.get(key)
    names = {node["id"]: number for number, node in enumerate(data["nodes"], 1)}
    p = typed_probability(p_fail, "--p-fail")
    bare = Instance(
        [(names[edge["source"]], names[edge["target"]], p) for edge in data["edges"]],
        nodes=list(names.values()),
        labels={names[node["id"]]: node["name"] for node in data["nodes"]},
        positions={names[node["id"]]: node["pos"] for node in data["nodes"]},
    )
    return bare.replace(terminals=NodeFinder(bare._lookup, set(), None).given(terminals, "terminal"))


def examples() -> dict[str, Path]:
    """Find the bundled files: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent.parent
    folder = package / "instances" if (package / "instances").is_dir() else package.parent / "instances"
    return {path.stem: path for path in sorted(folder.glob("*.txt"))}


def generate(
    name: str,
    *,
    size: int | None = None,
    terminals: Names | None = None,
    p_fail: Probability | None = None,
    seed: int | None = None,
) -> Instance:
    """Make a network of one of the literature's families, or load a bundled example such as "ieee118".

    The families, whose nodes are numbered from 1:

    - "grid": `size` by `size` nodes, by rows. Terminals "corners" (the first node and the last) or "checker".
    - "complete": `size` nodes, each linked to every other, and all of them terminals.
    - "dodecahedron": 20 nodes and 30 links. Terminals "antipodal", which are 1 and 16.
    - "delaunay": an acyclic one-way triangulation of `size` random points. Terminals "farthest".

    The examples "polska", "nobel-eu" and "germany50" are SNDlib's, and their `notes` give its terms.

    Args:
        terminals: Node names, "all", or a set that the family names. Default: the first named above.
        p_fail: Every link's failure probability. Default: 0.1; 0.99 for "delaunay"; an example's own.
        seed: Chooses the points of "delaunay". Default: 0.

    >>> generate("grid", size=10, terminals="checker", p_fail="2^-3")
    <Instance: 100 nodes, 180 links, 50 terminals>
    """
    if not isinstance(name, str) or name not in [*FAMILIES, *example_names()]:
        known = dict.fromkeys([*FAMILIES, *example_names()])
        hint = suggestion(str(name), known) or "."
        raise InputError(f"there is no family or example {name!r}{hint} These exist: {', '.join(known)}")
    family = FAMILIES.get(name)
    if size is not None and not (family and family.sizes):
        raise InputError(f"{name} has one size only; leave out --size")
    if seed is not None and not (family and family.random):
        raise InputError(f"{name} is not random; leave out --seed")
    if name in SNDLIB_EXAMPLES:
        usual, own_p_fail = SNDLIB_EXAMPLES[name]
        backbone = from_topohub(
            f"sndlib/{name}",
            usual if terminals is None else terminals,
            own_p_fail if p_fail is None else p_fail,
        )
        return backbone.replace(notes=[" ".join(_SNDLIB_CREDIT)])
    if family is None:
        return read(examples()[name], terminals=terminals, p_fail=p_fail)
    arguments = [_whole(size, family.sizes, f"--size of {name}")] if family.sizes else []
    arguments += [_whole(0 if seed is None else seed, range(2**64), "--seed")] if family.random else []
    p = typed_probability(family.p_fail if p_fail is None else p_fail, "failure probability")
    return _instance(family.build(*arguments), terminals, p)


def _whole(value: Any, allowed: range, what: str) -> int:
    is_number = isinstance(value, numbers.Real) and type(value) is not bool
    if not (is_number and allowed[0] <= value <= allowed[-1] and value % 1 == 0):
        given = "; give one" if value is None else f", not {value!r}"
        raise InputError(f"{what} must be a whole number from {allowed[0]} to {allowed[-1]:,}{given}")
    return int(value)


def _instance(topology: _Topology, terminals: Names | None, p_fail: Fraction) -> Instance:
    if terminals is None:
        terminals = next(iter(topology.terminals))
    if isinstance(terminals, str) and terminals[:1].isdigit():
        terminals = [name.strip() for name in terminals.split(",")]
    elif isinstance(terminals, str):
        sets = topology.terminals | {"all": "all"}
        if terminals not in sets:
            raise InputError(
                f"no set of terminals is called {terminals!r}; list nodes, or choose from: {', '.join(sets)}"
            )
        terminals = sets[terminals]
    names = [str(node) for node in range(topology.node_count + 1)]
    links = [Link(names[tail], names[head], p_fail, topology.one_way) for tail, head in topology.ends]
    return Instance(links, terminals=terminals, nodes=names[1:], positions=topology.positions)
