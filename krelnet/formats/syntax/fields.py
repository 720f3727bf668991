"""Numbers in the fields of files that programs write, where a comma is no decimal mark."""

from fractions import Fraction
from functools import lru_cache

from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError
from krelnet.model.probability import parse_number

# A judgement: far more isolated nodes than any real file declares, and few enough that a wrong count
# cannot fill memory.
_MOST_UNLISTED_NODES = 100_000

# Fields repeat (zeros, statuses, standard lengths), and a Fraction is slow to parse. Any size serves.
number_or_none = lru_cache(maxsize=4096)(parse_number)


def number(text: str, what: str, line: int | None = None) -> Fraction:
    value = number_or_none(text)
    if value is None:
        raise InputError(f"{what} is {shown(text)}; write a number there", line=line)
    return value


def whole(text: str, what: str, line: int | None = None) -> int:
    if len(text) < 19 and text.isdecimal():
        return int(text)
    value = number_or_none(text)
    if value is None or value.denominator != 1 or abs(value) >= 2**63:
        raise InputError(f"{what} is {shown(text)}; write a whole number there", line=line)
    return value.numerator


def numbered_nodes(count: int, source: Source, line: int | None) -> list[str]:
    """Name the nodes of a file that only says how many it has, from 1."""
    if not 0 <= count <= len(source.text) + _MOST_UNLISTED_NODES:
        raise InputError(f"a file of this size cannot have {count:,} nodes; correct the count", line=line)
    return list(map(str, range(1, count + 1)))
