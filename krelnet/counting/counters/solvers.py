"""The calls to python-sat, ApproxMC and Ganak. They hold the interpreter, so they run in a worker.

Models are counted over the variables 1 to `counted`.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from importlib.util import find_spec
from itertools import islice
from typing import NamedTuple

from krelnet.model.errors import InputError

Clauses = list[list[int]]

# Some way past these, ApproxMC's cell size overflows and the sum that gives its number of rounds underflows.
_LEAST_EPSILON, _LEAST_DELTA = 1e-3, 1e-12
SMALL_COUNT = 64  # ApproxMC would list about as many itself; the guard's proof needs at least 1


class Count(NamedTuple):
    """A counter's answer. Except with probability `miss`, the true count is in [least, most]."""

    least: Fraction
    value: Fraction
    most: Fraction
    miss: float = 0.0
    is_assumed: bool = False  # the counter did not state that guarantee itself
    counter: str = "ApproxMC"
    cell: int | None = None  # ApproxMC's answer is cell * 2^hashes, with the guard's model if there is one
    hashes: int | None = None

    @classmethod
    def exact(cls, value: int) -> "Count":
        return cls(Fraction(value), Fraction(value), Fraction(value))


def require_approxmc(epsilon: float, delta: float) -> None:
    if not find_spec("pyapproxmc"):
        raise _no_approxmc("it is not installed")
    if epsilon < _LEAST_EPSILON or delta < _LEAST_DELTA:
        raise InputError(
            f"ApproxMC needs --epsilon of at least {_LEAST_EPSILON:g} and --delta of at least "
            f"{_LEAST_DELTA:g}; for more accuracy, try --method exact or --method ganak"
        )


def _no_approxmc(cause: object) -> InputError:
    return InputError(
        f"--method krelnet needs the package pyapproxmc, but {cause}. Try `pip install pyapproxmc`. Where it "
        "has no wheel, use --method auto, write the formula with `krelnet encode`, "
        "or name another counter with --counter (not on Windows)"
    )


def _models(clauses: Clauses, counted: int) -> Iterator[list[int]]:
    from pysat.solvers import Solver

    with Solver(name="glucose4", bootstrap_with=clauses) as solver:
        solver.add_clause([counted + 1, -(counted + 1)])  # makes every counted variable known
        while solver.solve():
            model = solver.get_model()[:counted]
            yield model
            if not model:
                return
            solver.add_clause([-literal for literal in model])


def approximate_count(
    clauses: Clauses, counted: int, epsilon: float, delta: float, seed: int
) -> Count | InputError:
    """Count with ApproxMC. Where there are few models, python-sat lists them too, and has the last word.

    pyapproxmc 4.3 and 4.4 drop the factor 2 of each counted variable that is free after preprocessing.
    So one more counted variable, the guard, may be true in one known model only. That adds 1 to the
    count and leaves no variable free; encodings/counting.md has the proof.
    """
    try:
        import pyapproxmc
    except ImportError as error:
        return _no_approxmc(f"it does not load ({error})")

    models = list(islice(_models(clauses, counted), SMALL_COUNT + 1))
    guard = max([counted, *(abs(literal) for clause in clauses for literal in clause)]) + 1
    added = int(len(models) > 1)  # a lone model leaves no variable free, and its guard stays false
    counter = pyapproxmc.Counter(seed=seed, epsilon=epsilon, delta=delta)
    counter.add_clauses(clauses + ([[-guard, literal] for literal in models[0]] if added else [[-guard]]))
    cell, hashes = counter.count([*range(1, counted + 1), guard])
    if len(models) <= SMALL_COUNT and (hashes or cell - added != len(models)):
        return Count.exact(len(models))._replace(counter="python-sat")
    if not hashes:
        return Count.exact(cell - added)._replace(cell=cell, hashes=0)
    guarded, factor = Fraction(cell << hashes), 1 + Fraction(epsilon)
    return Count(guarded / factor - 1, guarded - 1, guarded * factor - 1, delta, cell=cell, hashes=hashes)


def enumerated_weight(clauses: Clauses, odds: list[tuple[float, float]]) -> float:
    """Add up the models' weights one by one. Variable i weighs `odds[i - 1]` if false and if true."""
    return math.fsum(
        math.prod(odds[abs(literal) - 1][literal > 0] for literal in model)
        for model in _models(clauses, len(odds))
    )


def ganak_weight(clauses: Clauses, odds: list[tuple[float, float]], seed: int) -> float:
    """Return what `enumerated_weight` does, by Ganak."""
    import pyganak

    counter = pyganak.WeightedCounter(seed=seed)
    counter.add_clauses(clauses)
    counter.set_sampling_set(range(1, len(odds) + 1))
    for variable, (if_false, if_true) in enumerate(odds, 1):
        counter.set_lit_weight(-variable, if_false)
        counter.set_lit_weight(variable, if_true)
    return counter.count()
