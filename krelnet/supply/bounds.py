"""What is known of the local problems, and what follows for each node and each cause.

Every array of bounds has a last axis of two: the lower end and the upper.
"""

from copy import deepcopy
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.supply.model import Supply

LOWER, UPPER = 0, 1
DEMAND, CUSTOMERS = 0, 1  # the kinds of weight that a node has
ROUNDING = 2.0**-52  # twice the relative error of one operation
UNDERFLOW_LOSS = 1e-300  # more than all that a calculation can lose to underflow
NEGLECTED = 1e-280  # more than all the cuts that a pass over a block leaves out because they underflow
# A figure is exact only if subtractions have magnified its rounding errors by no more than this.
_MOST_CANCELLATION = 200


class Level(IntEnum):
    """The guarantees, strongest first. An exact value has bounds too, which allow for rounding."""

    EXACT = 0
    CERTIFIED = 1
    PAC = 2


class Bounds(NamedTuple):
    """For each node: the shares of time without supply and with it, the outages a year, and the guarantee.

    Both shares are kept, as a small one cannot be found from the other.
    """

    down: Floats
    up: Floats
    frequency: Floats
    level: Ints

    @classmethod
    def of(cls, down: Floats, frequency: Floats, up: Floats | None = None) -> "Bounds":
        up = widened(1 - down[:, ::-1], 1).clip(0, 1) if up is None else up
        return cls(down, up, frequency, np.full(len(down), Level.CERTIFIED))

    @classmethod
    def at_first(cls, supply: Supply) -> "Bounds":
        """An outage needs a failure in the block, and only a repair there can end it."""
        (fail, _, repair_rate), local = supply.causes, supply.block >= 0
        down, frequency = np.zeros((2, supply.root + 1, 2))
        repairs = product(fail[:, None], repair_rate[:, None])[:, UPPER]
        for bounds, ceilings in (down, fail), (frequency, repairs):
            bounds[local, UPPER] = supply.sum_by_block(ceilings)[local] * (1 + len(fail) * ROUNDING)
        down[supply.stranded] = 1.0
        found = cls.of(np.minimum(down, 1), frequency)
        is_known = down[:, LOWER] == down[:, UPPER]
        found.up[is_known], found.level[is_known] = 1 - down[is_known], Level.EXACT
        return found

    def within(self, epsilon: float | Floats) -> Flags:
        return within(self.down, epsilon) & within(self.frequency, epsilon)

    def lost_digits(self) -> Flags:
        """Mark the nodes whose frequency is far less sharp than their `down`.

        So too for `up`, where there are frequencies, as those of the nodes beyond are multiplied by it.
        """
        lower, upper = self.down.T
        allowed = _MOST_CANCELLATION * ((upper - lower) / upper.clip(UNDERFLOW_LOSS) / 2).clip(ROUNDING)
        is_sharp = within(self.frequency, allowed) & (within(self.up, allowed) | ~self.frequency.any())
        return ~is_sharp | _is_clipped(self.down)

    def narrow(self, nodes: Ints, new: "Bounds") -> None:
        """Take in new bounds. An exact value stays in the middle of its own."""
        is_open = self.level[nodes] != Level.EXACT
        nodes, level, is_new = nodes[is_open], new.level[is_open], np.ones(is_open.sum(), np.bool_)
        for known, found in (self.down, new.down), (self.up, new.up), (self.frequency, new.frequency):
            old, found = known[nodes], found[is_open]
            narrowed = np.where(level[:, None] == Level.EXACT, found, intersection(old, found))
            changed = (narrowed != old).any(axis=1)
            self.level[nodes] = np.maximum(self.level[nodes], level * changed)  # first, in case of Ctrl-C
            known[nodes] = narrowed
            is_new &= (narrowed == found).all(axis=1)
        # Where nothing is left of the old bounds, neither is their guarantee.
        self.level[nodes[is_new]] = level[is_new]


def _is_clipped(down: Floats) -> Flags:
    """The middle of an interval that rounding took well past 1 is not the value that was found."""
    return (down[:, UPPER] >= 1) & (down[:, LOWER] < 1 - _MOST_CANCELLATION * ROUNDING)


def of_bridges(supply: Supply) -> Bounds:
    """A bridge's link and node are in series: u = p1 + q1 p2, and f = mu1 p1 q2 + mu2 p2 q1."""
    causes, critical = bridge_criticality(supply)
    fail, up, repair_rate = (column[causes] for column in supply.causes)
    down = np.repeat((fail[0] + up[0] * fail[1])[:, None], 2, axis=1)
    both_up = product(up[0, :, None], up[1, :, None])
    frequency = product(repair_rate[..., None], critical).sum(axis=0)
    return Bounds(down.clip(max=1), both_up, frequency, np.full(len(down), Level.EXACT))


def bridge_criticality(supply: Supply) -> tuple[Ints, Floats]:
    """Return each bridge's two causes, by link or node, and the chance that each alone has failed."""
    causes = np.stack([supply.bridges.link_cause, supply.first_node + supply.bridges.node])
    return causes, product(supply.causes.fail[causes, None], supply.causes.up[causes[::-1], None])


def product(a: Floats, b: Floats) -> Floats:
    """Multiply bounds, or numbers with a last axis of one, so that underflow leaves the result valid."""
    found = a * b
    return np.where((found < UNDERFLOW_LOSS) & (a > 0) & (b > 0), [0.0, UNDERFLOW_LOSS], found)


@helper
def _product(a: float, b: float, end: int) -> float:
    return end * UNDERFLOW_LOSS if a * b < UNDERFLOW_LOSS and a > 0 and b > 0 else a * b


def intersection(old: Floats, new: Floats) -> Floats:
    """The result lies in the old interval even if the two are apart, as when a sampled one has missed."""
    return np.clip(new, old[..., :1], old[..., 1:])


def widened(bounds: Floats, roundings: float | Floats) -> Floats:
    return bounds * (1 + np.multiply.outer(roundings, [-ROUNDING, ROUNDING]))


def within(bounds: Floats, epsilon: float | Floats, allowed: float | Floats = 0.0) -> Flags:
    """Is one number within relative error epsilon of the whole interval, or is it no wider than allowed?"""
    lower, upper = bounds[..., LOWER], bounds[..., UPPER]
    return (upper * (1 - epsilon) <= lower * (1 + epsilon)) | (upper - lower <= allowed)


def in_series(supply: Supply, local: Bounds) -> Bounds:
    """Bound each node's own figures, from the local ones of every block on its way to the sources."""
    whole, roundings = deepcopy(local), supply.roundings + 8
    roundings[supply.block < 0] = 0
    whole.level[local.lost_digits() & (local.level == Level.EXACT)] = Level.CERTIFIED
    _follow.for_steps(12 * len(supply.order))(supply.order, supply.entry, whole, roundings)
    down, up, frequency = (widened(bounds, roundings) for bounds in (whole.down, whole.up, whole.frequency))
    whole.level[_is_clipped(down) & (whole.level == Level.EXACT)] = Level.CERTIFIED
    return Bounds(down.clip(max=1), up.clip(max=1), frequency, whole.level)


@kernel
def _follow(order: Ints, entry: Ints, whole: Bounds, roundings: Floats) -> None:
    """Turn local bounds into whole ones, in place: u = u1 + (1 - u1) u2, and f = f1 q2 + q1 f2."""
    down, up, frequency, level = whole
    for node in order:
        above = entry[node]
        roundings[node], level[node] = roundings[node] + roundings[above], max(level[node], level[above])
        for end in range(2):
            down[node, end] = down[above, end] + (1 - down[above, end]) * down[node, end]
            frequency[node, end] = _product(frequency[node, end], up[above, end], end)
            frequency[node, end] += _product(frequency[above, end], up[node, end], end)
            up[node, end] = _product(up[node, end], up[above, end], end)


def exposure(supply: Supply, local: Bounds, weights: Floats) -> Floats:
    """Bound the weight, such as the demand, that is lost if a node's local problem fails and nothing else.

    For node v that is P(v's entry has supply) times the sum, over v and the nodes w that it supplies, of
    weight(w) P(w is joined to v). `weights` is indexed by node and kind, and the result also by end.
    """
    beyond, before = np.repeat(weights[:, :, None], 2, axis=2), np.ones_like(local.up)
    _gather.for_steps(16 * len(supply.order))(supply.order, supply.entry, local.up, beyond, before)
    return widened(product(beyond, before[:, None]), 8 * len(supply.order) + supply.all_roundings)


@kernel
def _gather(order: Ints, entry: Ints, up: Floats, beyond: Floats, before: Floats) -> None:
    for place in range(len(order)):
        node, last = order[place], order[len(order) - 1 - place]
        for end in range(2):
            before[node, end] = _product(before[entry[node], end], up[entry[node], end], end)
            for kind in range(beyond.shape[1]):
                beyond[entry[last], kind, end] += _product(up[last, end], beyond[last, kind, end], end)


def with_entries(supply: Supply, nodes: Flags) -> Flags:
    """Mark also the local problems that these nodes depend on."""
    marked, entry = nodes.tolist(), supply.entry.tolist()
    for node in supply.order[::-1].tolist():
        marked[entry[node]] |= marked[node]
    return np.array(marked) & (supply.block >= 0)
