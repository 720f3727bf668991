"""What can fail, and the arcs that each failure takes down."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import group_by
from krelnet.model.arrays import Floats, Ints
from krelnet.model.instance import Instance
from krelnet.model.outages import HOURS_A_YEAR


class Causes(NamedTuple):
    """Independent causes of failure: an instance's links, then its nodes, then its groups."""

    fail: Floats
    up: Floats
    repair_rate: Floats  # a year; 0 where there is no repair time, and for what is never or always failed

    @classmethod
    def of(cls, instance: Instance) -> "Causes":
        never = Fraction(0)
        chances = [link.p_fail for link in instance.links]
        chances += [instance.node_p_fail.get(node, never) for node in instance.nodes]
        chances += [group.p_fail for group in instance.groups]
        hours = list(instance.repair_times or [None] * len(instance.links))
        hours += map(instance.node_repair_times.get, instance.nodes)
        hours += [group.repair_time for group in instance.groups]
        fail, up = (
            doubles(chances),
            np.array([(p.denominator - p.numerator) / p.denominator for p in chances]),
        )
        times = doubles(hours)
        repaired = (times > 0) & (fail > 0) & (up > 0)
        return cls(fail, up, np.divide(HOURS_A_YEAR, times, out=np.zeros(len(fail)), where=repaired))


def doubles(numbers: Iterable[Fraction | int | None]) -> Floats:
    return np.array([number.numerator / number.denominator if number else 0.0 for number in numbers])


class Lists(NamedTuple):
    """List k is items[first[k]:first[k + 1]]."""

    first: Ints
    items: Ints

    @classmethod
    def of(cls, owners: Ints, items: Ints, count: int) -> "Lists":
        first, order = group_by(owners, count)
        return cls(first, items[order])

    def pairs(self, keys: Ints) -> tuple[Ints, Ints]:
        """Return every item of these lists, and before it the place of its list in `keys`."""
        sizes = np.diff(self.first)[keys]
        places = np.repeat(np.arange(len(keys)), sizes)
        offsets = np.arange(len(places)) - (np.cumsum(sizes) - sizes)[places]
        return places, self.items[self.first[keys][places] + offsets]


class Arcs(NamedTuple):
    """The arcs into node v are first[v]:first[v + 1], the most reliable first.

    Arc a is down if any of cause[first_cause[a]:first_cause[a + 1]] has failed. Those are the causes of
    its link and of its head, so a node that has failed is one that no arc reaches.
    """

    first: Ints
    tail: Ints
    head: Ints
    first_cause: Ints
    cause: Ints

    @classmethod
    def of(cls, node_count: int, tail: Ints, head: Ints, arc: Ints, cause: Ints, fail: Floats) -> "Arcs":
        """`arc` and `cause` list which causes take down which arcs."""
        order = np.lexsort((np.bincount(arc, fail[cause], len(tail)), head))
        place = np.argsort(order)
        arc, cause = np.divmod(np.unique(place[arc] * len(fail) + cause), len(fail))
        first, first_cause = group_by(head, node_count)[0], group_by(arc, len(tail))[0]
        return cls(first, tail[order], head[order], first_cause, cause)
