"""Links: one at a time as users see them, and all together in arrays as the engines take them."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import count, repeat
from typing import Any, NamedTuple

from krelnet.model.coded import Coded, by_identity, numbered
from krelnet.model.errors import InputError
from krelnet.model.probability import as_probability

_MOST_SCANS = 10  # of the nodes, for a name; making a dict of them takes about as long as 20


class Link(NamedTuple):
    """A link that fails with probability `p_fail`. A one-way link leads from `tail` to `head`."""

    tail: str
    head: str
    p_fail: Fraction
    one_way: bool = False
    name: str | None = None

    def __str__(self) -> str:
        ends = f"{self.tail} {'->' if self.one_way else '--'} {self.head}"
        return ends if self.name is None else f"{self.name} ({ends})"


@dataclass(frozen=True, eq=False)
class LinkArrays:
    """Link i joins `nodes[tail[i]]` to `nodes[head[i]]`, and fails with `probabilities[p_index[i]]`.

    The arrays are the standard library's, so that reading a file does not wait for NumPy.
    `np.array(arrays.tail)` gives int64, and `np.frombuffer(arrays.one_way, np.bool_)` flags.
    """

    nodes: tuple[str, ...]
    tail: "array[int]"
    head: "array[int]"
    one_way: bytes
    p_index: "array[int]"
    probabilities: tuple[Fraction, ...]  # each is some link's; a value may stand twice
    names: tuple[str | None, ...]  # empty if no link has one

    @classmethod
    def of_columns(
        cls,
        first_nodes: Iterable[str],
        tails: Sequence[str],
        heads: Sequence[str],
        p_fail: Sequence[Fraction],
        one_way: Sequence[bool] = (),
        names: Sequence[str | None] = (),
    ) -> "LinkArrays":
        """Number checked links: `first_nodes` come first, and then the links' ends as they appear."""
        nodes, tail, head = _numbered_ends(list(first_nodes), tails, heads)
        p_fail = by_identity(p_fail)
        return cls(
            tuple(nodes),
            tail,
            head,
            bytes(one_way or len(tails)),
            p_fail.codes,
            tuple(p_fail.values),
            tuple(names) if any(name is not None for name in names) else (),
        )

    def __len__(self) -> int:
        return len(self.tail)

    @cached_property
    def node_numbers(self) -> dict[str, int]:
        return dict(zip(self.nodes, count()))

    @cached_property
    def _found(self) -> dict[str, int | None]:
        return {}

    def number_of(self, name: str) -> int | None:
        """Find a node. For a large network's few terminals, that is quicker than making `node_numbers`."""
        if name in self._found:
            return self._found[name]
        if len(self._found) >= _MOST_SCANS:
            return self.node_numbers.get(name)
        try:
            number = self.nodes.index(name)
        except ValueError:
            number = None
        return self._found.setdefault(name, number)

    def link(self, index: int) -> Link:
        return Link(
            self.nodes[self.tail[index]],
            self.nodes[self.head[index]],
            self.probabilities[self.p_index[index]],
            bool(self.one_way[index]),
            self.names[index] if self.names else None,
        )

    def links(self) -> tuple[Link, ...]:
        columns = (
            map(self.nodes.__getitem__, self.tail),
            map(self.nodes.__getitem__, self.head),
            map(self.probabilities.__getitem__, self.p_index),
            map(bool, self.one_way),
            self.names or repeat(None),
        )
        make: Any = tuple.__new__  # what Link() does, without a Python call for each link
        return tuple(map(make, repeat(Link), zip(*columns, strict=False)))

    def with_p_fail(self, p_fail: Sequence[Fraction]) -> "LinkArrays":
        coded = by_identity(p_fail)
        return replace(self, p_index=coded.codes, probabilities=tuple(coded.values))


def _numbered_ends(
    first_nodes: list[str], tails: Sequence[str], heads: Sequence[str]
) -> tuple[Iterable[str], "array[int]", "array[int]"]:
    if isinstance(tails, Coded) and isinstance(heads, Coded) and tails.values is heads.values:
        # They were encoded together, and so their values are the ends, each once, as they appear.
        if not first_nodes:
            return tails.values, tails.codes, heads.codes
        numbers, codes = numbered(first_nodes + tails.values)
        new = codes[len(first_nodes) :].tolist()
        tail, head = (array("q", list(map(new.__getitem__, ends.codes))) for ends in (tails, heads))
        return numbers, tail, head
    start = len(first_nodes)
    ends = first_nodes + [""] * (2 * len(tails))
    ends[start::2], ends[start + 1 :: 2] = tails, heads
    numbers, codes = numbered(ends)
    return numbers, codes[start::2], codes[start + 1 :: 2]


def checked_links(links: Iterable[Link | tuple[Any, ...]]) -> tuple[Link, ...]:
    """A link that is in order already stays the same object, which `Instance.replace` relies on."""
    # Large networks repeat a few probability objects. Each entry keeps its object, so the id stays taken.
    known: dict[int, tuple[object, Fraction]] = {}
    checked = []
    for given in links:
        if isinstance(given, str) or not isinstance(given, tuple | list) or not 3 <= len(given) <= 5:
            raise InputError(f"link {given!r} is not of the form (tail, head, p_fail[, one_way[, name]])")
        link = given if type(given) is Link else Link(*given)
        tail, head, p, one_way, name = link
        if id(p) not in known:
            known[id(p)] = p, as_probability(p, f"link {tail} to {head}: failure probability")
        exact = known[id(p)][1]
        has_texts = type(tail) is type(head) is str and (name is None or type(name) is str)
        if not (exact is p and has_texts and type(one_way) is bool):
            if one_way not in (True, False):
                raise InputError(f"link {tail} to {head}: one_way is {one_way!r}, not True or False")
            link = Link(str(tail), str(head), exact, bool(one_way), None if name is None else str(name))
        checked.append(link)
    return tuple(checked)
