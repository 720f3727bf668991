"""Find nodes and links by the names that users give them, and spread users' values over them."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from krelnet.model.errors import InputError, suggestion
from krelnet.model.links import LinkArrays

Names = Iterable[Hashable] | str

# Names compared for a "did you mean": a better hint against a slower error. A judgement; no answer uses it.
_MOST_COMPARED = 5000
_FEW_NODES = 10  # are found sooner without a dict of all; only speed depends on this


class Lookup:
    """The names of one network. Each `Instance` has its own, as `_lookup`."""

    def __init__(self, links: LinkArrays, labels: Mapping[str, str]) -> None:
        self._links, self._labels = links, labels

    def has_node(self, name: str) -> bool:
        return self._links.number_of(name) is not None

    @cached_property
    def nodes_by_label(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for node, label in self._labels.items():
            for text in {label, label.strip()}:
                index.setdefault(text, []).append(node)
        return index

    def matches(self, text: str) -> list[str]:
        """List the nodes with this name or else this label, however its accents are composed."""
        for form in (text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)):
            if found := [form] if self.has_node(form) else self.nodes_by_label.get(form):
                return found
        return []

    def node(self, name: Hashable, role: str = "node") -> str:
        """Return the one node with this name or label."""
        text, nodes = str(name), self._links.nodes
        if self.has_node(text):
            return text
        labelled = self.matches(text)
        if len(labelled) == 1:
            return labelled[0]
        if labelled:
            ids = ", ".join(labelled[:8]) + ", ..." * (len(labelled) > 8)
            raise InputError(f"{role} {text!r} is the label of {len(labelled)} nodes; use an id: {ids}")
        hint = nearest_name(text, [*nodes, *self.nodes_by_label])
        if not hint and nodes:
            hint = f"; its nodes have names such as {', '.join(map(repr, nodes[:3]))}"
        raise InputError(f"{role} {text!r} is not a node of the network{hint}")

    def nodes(self, names: Names, role: str) -> tuple[str, ...]:
        if names is self._links.nodes or (isinstance(names, str) and names == "all"):
            return self._links.nodes
        listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        return tuple(dict.fromkeys(self.node(name, role) for name in listed))

    @cached_property
    def _links_by_name(self) -> dict[str, list[int]]:
        index = defaultdict(list)
        for link, name in enumerate(self._links.names):
            if name is not None:
                index[name].append(link)
        return dict(index)

    @cached_property
    def _links_by_ends(self) -> dict[frozenset[int], list[int]]:
        index = defaultdict(list)
        for link, ends in enumerate(zip(self._links.tail, self._links.head, strict=True)):
            index[frozenset(ends)].append(link)
        return dict(index)

    def links(self, name: Hashable) -> list[int]:
        """Return the index, from 0, of the link with this name, or of each of its parallel circuits.

        A pair (tail, head) names the only link between two nodes. Where no link has a name, a whole number
        is a link's place, from 1.
        """
        links, text = self._links, str(name)
        if isinstance(name, tuple) and len(name) == 2:
            return [self._link_between(*map(self.node, name))]
        if found := self._links_by_name.get(text):
            if len({frozenset((links.tail[i], links.head[i])) for i in found}) > 1:
                raise InputError(f"{len(found)} links are called {text!r}; give each a name of its own")
            return found
        if links.names:
            hint = nearest_name(text, list(self._links_by_name))
            example = f"; they have names such as {next(iter(self._links_by_name))!r}"
            raise InputError(f"no link is called {text!r}{hint or example}")
        if text.isdecimal() and len(text) < 19 and 0 < int(text) <= len(links):
            return [int(text) - 1]
        raise InputError(
            f"no link is called {text!r}, as the links have no names; "
            f"give its two ends, or its place from 1 to {len(links):,}"
        )

    def own_name(self, link: int) -> str | None:
        """Return a link's name, if no other link has the same."""
        name = self._links.names[link] if self._links.names else None
        return name if name is not None and len(self._links_by_name[name]) == 1 else None

    def _link_between(self, tail: str, head: str) -> int:
        links = self._links
        start, end = links.node_numbers[tail], links.node_numbers[head]
        found = self._links_by_ends.get(frozenset((start, end)), [])
        found = [link for link in found if not links.one_way[link] or links.tail[link] == start]
        if len(found) != 1:
            remedy = "; name the one that you mean" * bool(found)
            raise InputError(f"{len(found) or 'no'} links lead from {tail!r} to {head!r}{remedy}")
        return found[0]

    def link_values(self, given: Any, own: Sequence[Any], what: str) -> list[Any]:
        """Spread one value, a sequence in the links' order or a dictionary by name. Nothing is converted.

        Link i keeps `own[i]` if the dictionary leaves it out.
        """
        is_labelled = hasattr(given, "items") and all(key in self._links_by_name for key, _ in given.items())
        if not (isinstance(given, Mapping) or is_labelled):  # a pandas Series may be either
            return _in_order(given, len(self._links), what, "link")
        values, named = list(own), set()
        for name, value in given.items():
            for link in self.links(name):
                if link in named:
                    raise InputError(f"{what}: link {self._links.link(link)} is given twice; keep one")
                named.add(link)
                values[link] = value
        return values

    def node_values(self, given: Any, what: str) -> dict[str, Any]:
        """Spread the same three forms over the nodes. Those that a dictionary leaves out get nothing."""
        nodes = self._links.nodes
        if not hasattr(given, "items"):
            return dict(zip(nodes, _in_order(given, len(nodes), what, "node"), strict=True))
        known = self._links.node_numbers if len(given) > _FEW_NODES else {}
        return {
            name if type(name) is str and name in known else self.node(name): value
            for name, value in given.items()
        }


def is_one_value(given: Any) -> bool:
    return isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0


def _in_order(given: Any, count: int, what: str, noun: str) -> list[Any]:
    if is_one_value(given):
        return [given] * count
    if isinstance(given, set | frozenset):
        raise InputError(f"a set has no order; give the {what} as a list, in the order of the {noun}s")
    values = given.tolist() if hasattr(given, "tolist") else list(given)
    if len(values) != count:
        raise InputError(f"there are {len(values):,} {what} for {count:,} {noun}s; give one for each")
    return values


def nearest_name(name: str, known: Sequence[str]) -> str:
    """Suggest a name. Among very many, only those that start or end alike are compared."""
    for shared in range(1, len(name) + 1):
        if len(known) <= _MOST_COMPARED:
            break
        start, end = name[:shared], name[-shared:]
        known = [other for other in known if other.startswith(start) or other.endswith(end)]
    return suggestion(name, known[:_MOST_COMPARED])
