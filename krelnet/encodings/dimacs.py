"""DIMACS CNF, with the header of the Model Counting Competition."""

from collections.abc import Iterator

from krelnet.encodings.cnf import Cnf
from krelnet.model.errors import InputError
from krelnet.model.probability import exact_text
from krelnet.model.text import printable


def dimacs(cnf: Cnf, *, c_ind: bool) -> Iterator[bytes]:
    """Return a file's lines. With `c_ind`, the counted variables are named as older counters expect."""
    if c_ind and cnf.p_fail is not None:
        raise InputError("counters do not read `c ind` together with weights; drop --c-ind, or the weights")
    return (f"{line}\n".encode() for line in _lines(cnf, c_ind))


def _lines(cnf: Cnf, c_ind: bool) -> Iterator[str]:
    yield f"c t {cnf.task}"
    yield f"p cnf {cnf.variables} {len(cnf.clauses)}"
    # A comment starts with our own words, so that no name in it can be read as a directive.
    yield f"c krelnet, {cnf.encoding} encoding; u is the probability that the terminals are cut apart."
    for comment in (*_recipe(cnf), *cnf.legend()):
        yield f"c {printable(comment)}"
    yield f"c {'ind' if c_ind else 'p show'} {' '.join(map(str, range(1, cnf.counted + 1)))} 0"
    for variable, p_fail in enumerate(cnf.p_fail or (), 1):
        yield f"c p weight {variable} {exact_text(1 - p_fail)} 0"
        yield f"c p weight {-variable} {exact_text(p_fail)} 0"
    for clause in cnf.clauses:
        yield " ".join(map(str, [*clause, 0]))


def _recipe(cnf: Cnf) -> Iterator[str]:
    if cnf.p_fail is not None:
        value = "the weighted count"
    else:
        factor = cnf.scale * 2**cnf.counted
        value = ("count" if factor == 1 else f"{float(factor)!r} * count") + f" / 2^{cnf.counted}"
    if cnf.is_exact:
        yield f"u = {value}"
    else:
        yield f"u is about v = {value}"
        tail = f" + {cnf.tail!r}" if cnf.tail else ""
        yield f"For an exact count, v / {cnf.shrink!r} <= u <= v * {cnf.stretch!r}{tail}"
