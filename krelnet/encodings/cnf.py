"""A formula, and what its count says about u."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction

from krelnet.model.errors import InputError

MOST_CLAUSES = 3_000_000  # about 0.5 GB as Python lists


@dataclass(frozen=True, kw_only=True)
class Cnf:
    """Clauses whose models are counted over the variables 1 to `counted`.

    With v = count * scale, u lies in [v / shrink, v * stretch + tail].
    """

    encoding: str
    counted: int
    variables: int
    clauses: list[list[int]]
    legend: Callable[[], Iterable[str]]  # what the variables mean; only a file needs it
    scale: Fraction = Fraction(1)
    shrink: float = 1.0
    stretch: float = 1.0
    tail: float = 0.0
    p_fail: list[Fraction] | None = None  # in a weighted formula, the weights of -1, -2, ...

    def __str__(self) -> str:
        return f"a {self.encoding} formula of {self.counted:,} bits and {len(self.clauses):,} clauses"

    @property
    def task(self) -> str:
        """The Model Counting Competition's name for counting it."""
        return "pmc" if self.p_fail is None else "pwmc"

    @property
    def is_exact(self) -> bool:
        return self.shrink == self.stretch == 1 and self.tail == 0

    def value(self, count: int | Fraction) -> float:
        return float(min(Fraction(1), count * self.scale))

    def interval(self, least: int | Fraction, most: int | Fraction) -> tuple[float, float]:
        """Bound u, given bounds on the count."""
        return self.value(least) / self.shrink, min(1.0, self.value(most) * self.stretch + self.tail)


def require_size(encoding: str, size: int, most: int, unit: str = "clauses") -> None:
    if size > most:
        raise InputError(
            f"the {encoding} formula would have {size:,} {unit} or more, over the limit of {most:,}; "
            "try another encoding, a larger epsilon, or `krelnet solve --method auto`"
        )


def shifted(clauses: list[list[int]], by: int) -> list[list[int]]:
    """Renumber clauses to make room for `by` variables before theirs."""
    return [[literal + by if literal > 0 else literal - by for literal in clause] for clause in clauses]
