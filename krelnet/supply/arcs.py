"""The arcs of the local problems, each with the causes that take it down."""

from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import group_by
from krelnet.model.arrays import Floats, Ints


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

    @property
    def downed(self) -> Ints:
        """The arc of each entry of `cause`."""
        return np.repeat(np.arange(len(self.tail)), np.diff(self.first_cause))

    @classmethod
    def of(cls, node_count: int, tail: Ints, head: Ints, arc: Ints, cause: Ints, fail: Floats) -> "Arcs":
        """`arc` and `cause` list which causes take down which arcs."""
        order = np.lexsort((np.bincount(arc, fail[cause], len(tail)), head))
        place = np.argsort(order)
        arc, cause = np.divmod(np.unique(place[arc] * len(fail) + cause), len(fail))
        first, first_cause = group_by(head, node_count)[0], group_by(arc, len(tail))[0]
        return cls(first, tail[order], head[order], first_cause, cause)
