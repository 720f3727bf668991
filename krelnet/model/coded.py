"""Dictionary-encoded columns, which keep a large network's links as numbers from its file to the engines."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any, TypeVar

Item = TypeVar("Item")
Other = TypeVar("Other")

if TYPE_CHECKING:
    _ReadAsList = list
else:
    _ReadAsList = Sequence


class Coded(_ReadAsList[Item]):
    """Item i is `values[codes[i]]`. It can stand for a list that is only read; to change it, copy it."""

    def __init__(self, values: list[Item], codes: "array[int]") -> None:
        self.values, self.codes = values, codes

    @classmethod
    def constant(cls, value: Item, size: int) -> "Coded[Item]":
        return cls([value] * bool(size), array("q", [0]) * size)

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Item]:
        return map(self.values.__getitem__, self.codes)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(map(self.values.__getitem__, self.codes[index]))
        return self.values[self.codes[index]]

    def __add__(self, other: Any) -> Any:
        return [*self, *other]


def distinct(column: list[Item]) -> Iterable[Item]:
    """Give each item at least once, in order. Columns that were encoded together give each other's too."""
    return column.values if isinstance(column, Coded) else dict.fromkeys(column)


def mapped(column: list[Item], convert: Callable[[Item], Other]) -> list[Other]:
    if isinstance(column, Coded):
        return Coded(list(map(convert, column.values)), column.codes)
    return list(map(convert, column))


def has_gaps(column: list[Any]) -> bool:
    """Is some item None? `None in column` would compare each Fraction, slowly."""
    return type(None) in map(type, column.values if isinstance(column, Coded) else column)


def numbered(items: Iterable[Hashable]) -> tuple[dict[Any, int], "array[int]"]:
    """Number the distinct items as they appear, in one pass that stays inside the interpreter's C code."""
    numbers: defaultdict[Hashable, int] = defaultdict(count().__next__)
    codes = array("q", list(map(numbers.__getitem__, items)))
    numbers.default_factory = None
    return numbers, codes


def by_identity(items: Sequence[Item]) -> Coded[Item]:
    """Readers share one object among equal numbers, and an id hashes far faster than a Fraction."""
    if isinstance(items, Coded):
        return items
    ids = list(map(id, items))
    return Coded(list(dict(zip(ids, items, strict=True)).values()), numbered(ids)[1])
