"""The fields of an `Instance` that hold a value for each link or node: how each is declared and checked."""

import math
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import field
from typing import Any, NamedTuple, NoReturn

from krelnet.model.coded import Coded
from krelnet.model.errors import InputError
from krelnet.model.lookup import Lookup, is_one_value
from krelnet.model.outages import as_amount

Check = Callable[[Any, str], Any]  # takes a value and what to call it; returns it as it is stored


class FrozenDict(dict):
    """Read-only like MappingProxyType, but it can be pickled for a worker."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("an Instance is frozen; make a changed copy with its replace()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict]]:
        return type(self), (dict(self),)


class Attribute(NamedTuple):
    """A link's is a tuple, with `blank` for no value, and empty if all are blank. A node's is a mapping."""

    of: str  # "link" or "node"
    what: str
    check: Check
    blank: Any = None
    is_vital: bool = True  # `replace` refuses to lose track of it; of the others it drops what it must

    def checked(self, given: Any, lookup: Lookup, link_count: int) -> Any:
        plural = self.what.removesuffix("y") + ("ies" if self.what.endswith("y") else "s")
        if given is None or (not is_one_value(given) and isinstance(given, Sized) and not len(given)):
            return () if self.of == "link" else FrozenDict()
        if self.of == "node":
            named = lookup.node_values(given, plural)
            values = each_checked(named.values(), self.check, lambda i: f"node {[*named][i]}: {self.what}")
            return FrozenDict({node: value for node, value in zip(named, values, strict=True) if value})
        if isinstance(given, Coded) and len(given) == link_count:  # a reader's, with few distinct values
            given = Coded(
                each_checked(given.values, self.check, lambda i: self.what, self.blank), given.codes
            )
            return tuple(given) if any(value is not self.blank for value in given.values) else ()
        spread = lookup.link_values(given, [None] * link_count, plural)
        values = each_checked(spread, self.check, lambda i: f"link {i + 1}: {self.what}", self.blank)
        return tuple(values) if any(value is not self.blank for value in values) else ()


def per_link(what: str, check: Check, **more: Any) -> Any:
    return field(metadata={Attribute: Attribute("link", what, check, **more)})


def per_node(what: str, check: Check, **more: Any) -> Any:
    """A value of 0 or "" is the same as none."""
    return field(hash=False, metadata={Attribute: Attribute("node", what, check, **more)})


def each_checked(
    values: Iterable[Any], check: Check, title: Callable[[int], str], blank: Any = None
) -> list[Any]:
    """Check each object once, as a large network repeats a few. None becomes `blank`."""
    given = list(values)
    ids = list(map(id, given))
    checked = dict(zip(ids, given, strict=True))
    for key, value in checked.items():
        try:
            checked[key] = blank if value is None else check(value, "")
        except InputError:
            check(value, title(ids.index(key)))  # fails again, and says where
    return list(map(checked.__getitem__, ids))


def as_length(value: Any, what: str) -> float:
    is_plain = type(value) is float and 0 <= value < math.inf
    return value if is_plain else float(as_amount(value, what))


def as_name(value: Any, what: str) -> str | None:
    return str(value) or None


def as_flag(value: Any, what: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} is {value!r}, not True or False")
    return bool(value)


def is_point(xy: Any) -> bool:
    try:
        return not isinstance(xy, str | Mapping) and len(xy) == 2 and all(map(math.isfinite, xy))
    except TypeError:
        return False


def as_point(xy: Any, what: str) -> tuple[float, float]:
    if not is_point(xy):
        raise InputError(f"{what} {xy!r} is not a pair of finite numbers")
    return float(xy[0]), float(xy[1])
