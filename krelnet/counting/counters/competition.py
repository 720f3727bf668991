"""Read a counter's answer, in the output format of the Model Counting Competition."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

# What is assumed of a count that is printed as a float. C and C++ print six digits unless told otherwise,
# and drop trailing zeros; a counter that works in doubles loses some of its sixteen.
_LEAST_DIGITS, _MOST_DIGITS = 6, 12

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,5})?"
_VALUE = rf"(?P<value>\d+/0*[1-9]\d*|{_DECIMAL})"
_COUNT = re.compile(rf"c s (?P<claim>exact|approx) \S+ (?P<notation>\S+) {_VALUE}", re.ASCII)
_COUNT_OF_2020 = re.compile(rf"s p?w?mc {_VALUE}", re.ASCII)
_GUARANTEE = re.compile(rf"c s pac guarantees epsilon: ({_DECIMAL}) delta: ({_DECIMAL})", re.ASCII)


class Answer(NamedTuple):
    """A count as a program gave it."""

    value: Fraction
    print_error: Fraction  # relative
    guarantee: tuple[float, float] | None  # (epsilon, delta), if it states any; both are 0 for an exact count


def read_answer(output: Iterable[str], task: str) -> Answer:
    """Find the count for a `task`, "pmc" or "pwmc". Raises ValueError, which says what the program did."""
    lines = [" ".join(line.split()) for line in output if line.lstrip().startswith(("s", "c s"))]
    for line in lines:
        if line.startswith("c s type ") and line != f"c s type {task}":
            raise ValueError(f"answered another task than `{task}`, which is a projected count")
    counts = _matches(_COUNT, lines) or _matches(_COUNT_OF_2020, lines)
    values = {_fraction(count["value"]) for count in counts}
    if "s UNSATISFIABLE" in lines and values <= {0}:
        return Answer(Fraction(0), Fraction(0), (0.0, 0.0))
    if not values:
        raise ValueError("printed no count, such as `c s exact arb int 33`")
    if len(values) > 1 or "s UNSATISFIABLE" in lines:
        raise ValueError("printed answers that contradict each other")
    stated = next((_guarantee(line) for line in lines if line.startswith("c s pac")), None)
    if stated is None and all(count.groupdict().get("claim") == "exact" for count in counts):
        stated = 0.0, 0.0
    return Answer(values.pop(), _print_error(counts[0]), stated)


def _guarantee(line: str) -> tuple[float, float]:
    match = _GUARANTEE.fullmatch(line)
    if not match or float(match[1]) == math.inf or float(match[2]) > 1:
        raise ValueError("stated a guarantee that cannot be read")
    return float(match[1]), float(match[2])


def _matches(pattern: re.Pattern[str], lines: list[str]) -> list[re.Match[str]]:
    return [match for line in lines if (match := pattern.fullmatch(line))]


def _fraction(text: str) -> Fraction:
    top, _, bottom = text.partition("/")
    return Fraction(Decimal(top)) / Fraction(Decimal(bottom or 1))  # int() refuses over 4,300 digits


def _print_error(count: re.Match[str]) -> Fraction:
    text = count["value"]
    if "/" in text or (text.isdigit() and count.groupdict().get("notation", "int") in ("int", "frac")):
        return Fraction(0)
    digits = len(Decimal(text).as_tuple().digits)
    return Fraction(10, 10 ** min(max(digits, _LEAST_DIGITS), _MOST_DIGITS))
