"""Protective and switching devices, and where each sits."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from krelnet.model.errors import InputError, suggestion
from krelnet.model.links import LinkArrays
from krelnet.model.lookup import Lookup
from krelnet.model.outages import as_amount
from krelnet.model.probability import Probability

INSTANT_KINDS = ("breaker", "recloser", "fuse", "valve")
TIMED_KINDS = ("switch", "disconnector", "tie")
KINDS = INSTANT_KINDS + TIMED_KINDS
MOMENTARY = Fraction(5, 60)  # hours; IEEE 1366 counts only interruptions that last longer


class LinkNumber(int):
    """A link's place among the links, from 1, where no name tells it from the others."""


@dataclass(frozen=True, init=False)
class Device:
    """A device between a link and one of its end nodes. A fault spreads until it meets one that has acted.

    Args:
        link: The link's name, or its two ends (tail, head). Where no link has a name, its place from 1.
            A name that parallel circuits share means each of them.
        node: The end at which it sits. With None, there is one at each end.
        kind: A "breaker", "recloser", "fuse" or "valve" acts at once. A "switch" or "disconnector" takes
            time. A "tie" is a switch that is normally open.
        switching_time: Hours from the fault until it has acted. Five minutes or less counts as at once.

    `Instance.devices` has a device for each single link and end, in the links' order.

    >>> print(Device("L2", "a", "switch", 0.5))
    the switch on link 'L2' at node 'a'
    """

    link: Hashable
    node: str | None
    kind: str
    switching_time: Fraction | None

    def __init__(
        self,
        link: Hashable,
        node: Hashable | None = None,
        kind: str = "valve",
        switching_time: Probability | None = None,
    ) -> None:
        if kind not in KINDS:
            hint = suggestion(str(kind), KINDS) or f"; write one of {', '.join(KINDS)}"
            raise InputError(f"{kind!r} is no kind of device{hint}")
        if link is None or not isinstance(link, Hashable):
            raise InputError(f"a device's link is {link!r}; give its name, or its two ends as a tuple")
        vars(self).update(link=link, node=None if node is None else str(node), kind=kind)  # frozen
        hours = switching_time
        if hours is not None and (type(hours) is not Fraction or hours.numerator < 0):
            hours = as_amount(hours, f"{self}: switching time")
        if hours is None and kind in TIMED_KINDS:
            raise InputError(f"{self} has no switching time; give it one, or --switching-time HOURS")
        if hours and kind in INSTANT_KINDS and hours > MOMENTARY:
            raise InputError(
                f"{self} has a switching time of {float(hours):g} h, but a {kind} acts at once; "
                "leave the time out, or call it a switch"
            )
        vars(self)["switching_time"] = hours if kind in TIMED_KINDS else None

    def __str__(self) -> str:
        where = "" if self.node is None else f" at node {self.node!r}"
        return f"the {self.kind} on link {self.link!r}{where}"

    def _at(self, link: Hashable, node: str | None) -> "Device":
        if node == self.node and type(link) is type(self.link) and link == self.link:
            return self
        twin = object.__new__(Device)
        vars(twin).update(vars(self), link=link, node=node)
        return twin


class Placement:
    """The devices of one network so far, each at a single end of a single link."""

    def __init__(self, links: LinkArrays, lookup: Lookup) -> None:
        self._links, self._lookup = links, lookup
        self.at: dict[tuple[int, str], Device] = {}  # by the link's index, from 0, and the node

    def add(self, device: Device) -> None:
        if not isinstance(device, Device):
            raise InputError(f"devices holds {device!r}; give a list of Device(link, node, kind, ...)")
        for link, name in self._named(device):
            ends = self._links.nodes[self._links.tail[link]], self._links.nodes[self._links.head[link]]
            node = device.node
            if node is not None and node not in ends and (node := self._lookup.node(node)) not in ends:
                raise InputError(f"{device}: the link joins {ends[0]!r} and {ends[1]!r}; name one of those")
            for end in dict.fromkeys(ends) if node is None else [node]:
                if (link, end) in self.at:
                    raise InputError(
                        f"link {name!r} has two devices at node {end!r}, a {self.at[link, end].kind} and a "
                        f"{device.kind}; keep one"
                    )
                self.at[link, end] = device._at(name, end)

    def _named(self, device: Device) -> Iterator[tuple[int, Hashable]]:
        """Yield each link that is meant, and what tells it from all others."""
        if not isinstance(device.link, LinkNumber):
            found = self._lookup.links(device.link)
        elif 0 < device.link <= len(self._links):
            found = [device.link - 1]
        else:
            raise InputError(f"{device}: the links are numbered from 1 to {len(self._links):,}")
        for link in found:
            yield link, self._lookup.own_name(link) or LinkNumber(link + 1)


def placed(devices: Iterable[Device], links: LinkArrays, lookup: Lookup) -> dict[tuple[int, str], Device]:
    placement = Placement(links, lookup)
    for device in devices if isinstance(devices, Iterable) and not isinstance(devices, str) else [devices]:
        placement.add(device)
    return placement.at
