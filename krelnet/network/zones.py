"""What a fault keeps out at each age, as the devices around it act. docs/theory/devices.md has the model.

A *segment* is what lies between devices. At age t, a fault's *zone* is the segments that it reaches past
the switches whose time is over t. The fault also holds open each tie whose time is over t, and which touches
a node that it leaves without supply. All this comes to a *cut*: links whose loss has the same effect on
every node, whatever else has failed. Links are numbered as in `Network.of`, with the sources' own last.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Adjacency
from krelnet.graph.search import breadth_first
from krelnet.graph.union_find import connected_components
from krelnet.model.arrays import Flags, Ints
from krelnet.model.device import MOMENTARY
from krelnet.model.instance import Instance

Cut = tuple[int, ...]

_SHORT_CUT = 8  # links; with no ties, trimming so few is not worth a search. Only speed depends on this.


class Course(NamedTuple):
    """A fault takes down `cuts[k]` from the age `Zones.ages[starts[k]]` until the next start."""

    starts: tuple[int, ...]
    cuts: tuple[Cut, ...]


class Zones:
    """The segments of an instance with devices. With no sources, its first terminal gives the supply.

    A *fault* is a link, node or group, numbered from 0 in that order. Ages are known by their rank in `ages`.
    The work for one zone is its size, and the size of what the sources normally supply through it.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, links, count = instance, instance._link_arrays, len(instance.nodes)
        number = links.node_numbers
        self._sources = np.array([number[n] for n in instance.sources or instance.terminals[:1]], np.int64)
        tail = np.append(np.array(links.tail, np.int64), np.full_like(self._sources, count))
        head = np.append(np.array(links.head, np.int64), self._sources)
        self._ends, self._root = np.stack([tail, head]), count
        self._one_way = np.pad(np.frombuffer(links.one_way, np.bool_), (0, len(self._sources)))
        times = {id(device.switching_time): device.switching_time for device in instance.devices}
        self.ages = sorted({Fraction(0), *(time for time in times.values() if time and time > MOMENTARY)})
        rank_of = {age: rank for rank, age in enumerate(self.ages)}
        ranks = {key: rank_of.get(time, 0) for key, time in times.items()}  # type: ignore[arg-type]

        opens = np.full(self._ends.shape, -1)  # from which age no fault passes this end of this link
        opens[0, len(links) :] = 0
        self._ties: dict[int, int] = {}  # by link, the age from which it can be closed
        for link, device in zip(instance._device_links, instance.devices, strict=True):
            rank, side = ranks[id(device.switching_time)], links.head[link] == number[device.node or ""]
            opens[int(side), link] = 0 if device.kind == "tie" else rank
            if device.kind == "tie":
                self._ties[link] = max(rank, self._ties.get(link, 0))

        as_link = np.broadcast_to(count + 1 + np.arange(len(tail)), opens.shape)
        is_bare = opens < 0
        segment = connected_components(count + 1 + len(tail), self._ends[is_bare], as_link[is_bare])
        self._segment: list[int] = np.append(segment[count + 1 :][: len(links)], segment[:count]).tolist()
        self._borders: dict[int, list[tuple[int, int, int]]] = {}  # (link, age, the segment beyond)
        columns = as_link - count - 1, opens, segment[self._ends], segment[as_link]
        for link, rank, a, b in zip(*(column[~is_bare].tolist() for column in columns), strict=True):
            self._borders.setdefault(a, []).append((link, rank, b))
            self._borders.setdefault(b, []).append((link, rank, a))
        self._known: dict[tuple[int, int], tuple[Cut, int]] = {}
        self._courses: dict[tuple[int, ...], Course] = {}

    def course(self, fault: int) -> Course:
        """Return the fault's cuts, from age 0 on. Each takes out less than the one before."""
        segments = self._segments_of(fault)
        if segments not in self._courses:
            starts, cuts, age = [], list[Cut](), 0
            while age < len(self.ages):
                cut, until = self._at(segments, age)
                if not cuts or cut != cuts[-1]:
                    starts.append(age)
                    cuts.append(cut)
                age = until
            self._courses[segments] = Course(tuple(starts), tuple(cuts))
        return self._courses[segments]

    def final_cut(self, fault: int) -> Cut:
        """Return what the fault takes down once all switching is done, and the ties are closed."""
        return self._at(self._segments_of(fault), len(self.ages) - 1)[0]

    @cached_property
    def dead_ties(self) -> list[int]:
        """The ties that never close, as they touch a node that no source reaches with the ties open."""
        if not self._ties:
            return []
        ties = np.array(list(self._ties))
        return ties[~self._feeding.reached[self._ends[:, ties]].all(axis=0)].tolist()

    def notes(self, faults: Iterable[int]) -> list[str]:
        """Say where the devices are likely to be incomplete, for these faults that can happen."""
        instance, notes, first_node = self.instance, [], len(self.instance._link_arrays)
        if self._ties and not instance.sources:
            notes.append(f"with no sources, the ties restore supply from terminal {instance.terminals[0]!r}")
        if self.dead_ties:
            ends = self._ends[:, self.dead_ties].T.ravel()
            node = instance.nodes[ends[~self._feeding.reached[ends]][0]]
            notes.append(f"no source reaches node {node!r} with the ties open, so it never has supply")
        own = set((first_node + self._sources).tolist())
        near: dict[int, int] = {}
        for source in sorted(own):
            if self._segment[source] not in near:
                near |= dict.fromkeys(self._spread([self._segment[source]], 0)[0], source - first_node)
        exposed = [f for f in faults if f < len(self._segment) and self._segment[f] in near and f not in own]
        if exposed and instance.sources:
            first, more = exposed[0], f" (or of {len(exposed) - 1:,} more)" * (len(exposed) > 1)
            source = instance.nodes[near[self._segment[first]]]
            notes.append(
                f"a fault of {self.describe(first)}{more} reaches source {source!r} past no device that acts "
                "at once, and takes it out; if there is a breaker or a valve, list it"
            )
        return notes

    def describe(self, fault: int) -> str:
        instance, links = self.instance, self.instance._link_arrays
        if fault < len(links):
            return f"link {links.link(fault)}"
        if fault < len(self._segment):
            return f"node {instance.nodes[fault - len(links)]!r}"
        return f"group {instance.groups[fault - len(self._segment)].name!r}"

    @cached_property
    def segment_numbers(self) -> list[int | None]:
        """Of each fault, its segment, numbered from 1 in the order of the faults. A group has none."""
        number = {segment: at for at, segment in enumerate(dict.fromkeys(self._segment), 1)}
        return [*map(number.get, self._segment), *[None] * len(self.instance.groups)]

    def _segments_of(self, fault: int) -> tuple[int, ...]:
        if fault < len(self._segment):
            return (self._segment[fault],)
        group, links = self.instance.groups[fault - len(self._segment)], self.instance._link_arrays
        members = [n - 1 for n in group.links] + [len(links) + links.node_numbers[n] for n in group.nodes]
        return tuple(sorted({self._segment[member] for member in members}))

    def _at(self, segments: Sequence[int], age: int) -> tuple[Cut, int]:
        """Return the cut at this age, and the next age at which it may change."""
        is_shared = len(segments) == 1  # by every segment of the zone
        if is_shared and (known := self._known.get((segments[0], age))):
            return known
        zone, border, until = self._spread(segments, age)
        if self._ties or len(border) > _SHORT_CUT:
            border, closes = self._feeding.cut(border, age)
            until = min(until, closes)
        found = tuple(sorted(border)), until
        if is_shared:
            self._known.update(((segment, age), found) for segment in zone)
        return found

    def _spread(self, segments: Sequence[int], age: int) -> tuple[list[int], set[int], int]:
        """Return the zone, the links on its border, and the age at which the next switch in it opens."""
        zone, seen, border, until = list(segments), set(segments), set(), len(self.ages)
        for segment in zone:
            for link, opens, beyond in self._borders.get(segment, ()):
                if opens <= age:
                    border.add(link)
                    continue
                until = min(until, opens)
                if beyond not in seen:
                    seen.add(beyond)
                    zone.append(beyond)
        return zone, border, until

    @cached_property
    def _feeding(self) -> "_Feeding":
        return _Feeding(self._root, self._ends, self._one_way, self._ties, len(self.ages))


class _Feeding:
    """A tree by which the root feeds the nodes with the ties open. A lost link can only harm its subtree."""

    def __init__(self, root: int, ends: Ints, one_way: Flags, ties: dict[int, int], never: int) -> None:
        (tail, head), closes = ends, np.full(len(one_way), -1)
        closes[list(ties)] = list(ties.values())
        tree = breadth_first(Adjacency.of(root + 1, tail, head, one_way), [root], closes < 0)
        enter, leave = tree.tour(tail, head)
        # Nodes go by their place in a preorder, where each subtree is a range.
        preorder = tree.order[np.argsort(enter[tree.order])]
        place = np.full(root + 1, -1)
        place[preorder] = np.arange(len(preorder))
        below = np.full(len(tail), -1)
        below[tree.arrival[preorder[1:]]] = place[preorder[1:]]
        self.reached, self._never, self._below = tree.reached, never, below.tolist()
        self._size = ((leave - enter + 1) // 2)[preorder].tolist()
        self._tail, self._head, self._closes = place[tail].tolist(), place[head].tolist(), closes.tolist()
        self._one_way = one_way.tolist()
        self._incident: list[list[tuple[int, int]]] = [[] for _ in preorder]
        for link, (a, b) in enumerate(zip(self._tail, self._head, strict=True)):
            if a >= 0 and b >= 0:
                self._incident[a].append((link, b))
                self._incident[b].append((link, a))

    def cut(self, lost: set[int], age: int) -> tuple[set[int], int]:
        """Add the ties that the loss of these links holds open, and drop what has supply at neither end.

        Also return the age at which the first of those ties can be closed.
        """
        incident, closes, one_way, tail = self._incident, self._closes, self._one_way, self._tail
        dark: set[int] = set()
        for top in sorted(self._below[link] for link in lost):
            if top >= 0 and top not in dark:
                dark.update(range(top, top + self._size[top]))
        edge = [(link, far, near) for near in dark for link, far in incident[near] if far not in dark]
        for link, start, end in edge:  # it grows, as the supply finds other ways in
            is_open = link in lost or closes[link] > age or (one_way[link] and tail[link] != start)
            if end in dark and not is_open:
                dark.remove(end)
                edge += [(onward, end, far) for onward, far in incident[end] if far in dark]
        held = {link for link, _, end in edge if closes[link] > age and end in dark and link not in lost}
        kept = {link for link in lost if tail[link] not in dark or self._head[link] not in dark}
        return kept | held, min((closes[link] for link in held), default=self._never)
