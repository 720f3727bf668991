"""Turn a node order into stages, each of which changes one half of the frontier.

The embedding only keeps the matrices dense. The value is right wherever the nodes are put.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.ranked.embedding import cyclic_places, without_pockets
from krelnet.engines.elimination.ranked.stages import (
    FORGET,
    HAND_OVER,
    INTRODUCE,
    LEFT,
    LINK,
    MOST_OPEN_GROUPS,
    MOST_SLOTS,
    NODE_FAILURE,
    OPERATION,
    RELEASE,
    RIGHT,
    STAGE,
    STRIKE,
    Stages,
)
from krelnet.model.arrays import Ints

# A stage is one walk over the masses, with a term for each combination of its events. Three take in a grid's
# node with its own failure; a judgement, as two stages of two events cost what one of four does.
_MOST_EVENTS = 3
_MOVE_COST = 1.5  # of handing a node over, against the squared difference of the halves; see `_gather`


class _TooWide(Exception):
    pass


def lay_out(planner: Planner, order: Ints, check: Callable[[], None] = lambda: None) -> Stages | None:
    """Return None if the network is not planar, or a half outgrows a word."""
    order = without_pockets(planner.graph, order)
    first, neighbour, link = (array.tolist() for array in planner.graph)
    turn = np.argsort(order).tolist()
    places = cyclic_places(planner.graph, order, check)
    if places is None:
        return None
    frontier = _Frontier(planner, places)
    try:
        for node in order.tolist():
            check()
            arcs = range(first[node], first[node + 1])
            frontier.add(node, [(neighbour[at], link[at]) for at in arcs if turn[neighbour[at]] < turn[node]])
    except _TooWide:
        return None
    stages = np.array(list(map(attrgetter(*STAGE.names or ()), frontier.stages)), STAGE)
    # Few terminals cannot mark many blocks at once, and the matrices would be mostly such states.
    counts_marks = bool(planner.nodes["terminal"].sum() < 2 * frontier.width)
    return Stages(stages, np.array(frontier.operations, OPERATION), frontier.width, counts_marks)


@dataclass(slots=True)
class _Stage:
    """A record of STAGE, while it is being written."""

    side: int
    first: int
    other_slots: int
    end: int = 0
    events: int = 0
    slots: int = 0
    arrival: int = -1


class _Frontier:
    """Its nodes in cyclic order: the left half from the place `_origin` on, and then the right half."""

    def __init__(self, planner: Planner, places: list[int]) -> None:
        self.stages: list[_Stage] = []
        self.operations: list[tuple[int, int, int, int, float, float]] = []
        self.width = 0
        self._halves: tuple[list[int], list[int]] = [], []
        self._places, self._origin = places, 0
        self._nodes = planner.nodes[["fail", "up", "terminal"]].tolist()
        self._links = planner.links[["fail", "up", "first_group", "groups"]].tolist()
        self._groups, self._missing = planner.groups.tolist(), planner.nodes["links"].tolist()
        self._unseen = int(planner.nodes["terminal"].sum())
        self._bit_of: dict[int, int] = {}

    def add(self, node: int, arcs: Sequence[tuple[int, int]]) -> None:
        """Bring in a node, with its links to those that came before."""
        neighbours, ring = {other for other, _ in arcs}, self._halves[LEFT] + self._halves[RIGHT]
        after = self._count_before(node, ring)
        if ring and neighbours.isdisjoint([ring[after - 1], ring[after % len(ring)]]):
            neighbours.add(ring[after - 1])
        side = self._gather(neighbours)
        half, (fail, up, is_terminal) = self._halves[side], self._nodes[node]
        slot = self._slot_for(node, side)
        half.insert(slot, node)
        self._unseen -= is_terminal
        self._begin(side)
        self._emit(INTRODUCE, slot, is_terminal)
        if fail:
            self._emit(NODE_FAILURE, slot, odds=(up, fail))
        # The nearest first: a link that passed over a node still there would make blocks cross.
        for other, link in sorted(arcs, key=lambda arc: abs(half.index(arc[0]) - slot)):
            self._take(half, node, other, link)
        self.width = max(self.width, sum(map(len, self._halves)))

    def _take(self, half: list[int], node: int, other: int, link: int) -> None:
        fail, up, first, count = self._links[link]
        groups = self._groups[first : first + count]
        for group in groups:
            if group not in self._bit_of:
                used = sum(self._bit_of.values())
                self._bit_of[group] = ~used & used + 1
                self._emit(STRIKE, groups=self._bit_of[group], odds=self._nodes[group][1::-1])
        guards = sum(self._bit_of[group] for group in groups)
        self._emit(LINK, half.index(node), half.index(other), guards, (fail, up))
        for member in *groups, other, node:
            self._missing[member] -= 1
            if not self._missing[member] and member in groups:
                self._emit(RELEASE, groups=self._bit_of.pop(member))
            elif not self._missing[member]:
                slot = half.index(member)
                del half[slot]
                self._emit(FORGET, slot, not self._unseen)

    def _place(self, node: int) -> int:
        return (self._places[node] - self._origin) % len(self._places)

    def _slot_for(self, node: int, side: int) -> int:
        (left, right), place = self._halves, self._place
        if side == LEFT and right and place(node) > place(right[-1]):
            self._origin = self._places[node]
        elif side == RIGHT and left and place(node) < place(left[0]):
            self._origin = self._places[node] + 1
        return self._count_before(node, self._halves[side])

    def _count_before(self, node: int, others: list[int]) -> int:
        places, origin, count, own = self._places, self._origin, len(self._places), self._place(node)
        return len([other for other in others if (places[other] - origin) % count < own])

    def _gather(self, nodes: set[int]) -> int:
        """Hand nodes over until these are in one half, which is returned, and the halves are about even."""
        left, right = self._halves
        if not nodes:
            return LEFT
        count, slots = len(left) + len(right), [at for at, node in enumerate(left + right) if node in nodes]
        gap, after = max((slots[at] - slots[at - 1], slots[at]) for at in range(len(slots)))
        if gap > count - slots[-1] + slots[0] + 1:  # they are closer around the back
            for _ in range(count - after):
                if not right:
                    self._hand_over(LEFT, len(left) - 1, 0)
                self._origin = self._places[right[-1]]
                self._hand_over(RIGHT, len(right) - 1, 0)
            slots = [at for at, node in enumerate(left + right) if node in nodes]
        growth = 1 - sum(self._missing[node] == 1 for node in nodes)
        choices = [(cut, RIGHT, 2 * cut - count - growth / 2) for cut in range(slots[0] + 1)]
        choices += [(cut, LEFT, 2 * cut - count + growth / 2) for cut in range(slots[-1] + 1, count + 1)]
        costs = [_MOVE_COST * abs(cut - len(left)) + imbalance**2 for cut, _, imbalance in choices]
        cut, side, _ = choices[costs.index(min(costs))]
        while len(left) > cut:
            self._hand_over(LEFT, len(left) - 1, 0)
        while len(left) < cut:
            self._hand_over(RIGHT, 0, len(left))
        return side

    def _hand_over(self, side: int, slot: int, arrival: int) -> None:
        if self.stages[-1].side != side or self.stages[-1].arrival >= 0:
            self._begin(side)
        self._halves[1 - side].insert(arrival, self._halves[side].pop(slot))
        self._emit(HAND_OVER, slot)
        self.stages[-1].arrival = arrival

    def _begin(self, side: int) -> None:
        self.stages.append(_Stage(side, first=len(self.operations), other_slots=len(self._halves[1 - side])))

    def _emit(
        self, kind: int, slot: int = 0, other: int = 0, groups: int = 0, odds: Sequence[float] = (0.0, 1.0)
    ) -> None:
        """Append an operation that `_halves` already shows the result of."""
        left, right = self._halves
        if len(left) > MOST_SLOTS or len(right) > MOST_SLOTS or groups >> MOST_OPEN_GROUPS:
            raise _TooWide
        if kind <= STRIKE and self.stages[-1].events == _MOST_EVENTS:
            self._begin(self.stages[-1].side)
        self.operations.append((kind, slot, other, groups, odds[0], odds[1]))
        stage = self.stages[-1]
        stage.end, stage.slots = len(self.operations), len(self._halves[stage.side])
        stage.events += kind <= STRIKE
