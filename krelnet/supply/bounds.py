"""What is known of the local problems, and what follows for each node and each cause.

Every array of bounds has a last axis of two: the lower end and the upper.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.result import UNDERFLOW
from krelnet.runtime.jit.kernels import kernel
from krelnet.supply.model import Supply

LOWER, UPPER = 0, 1
DEMAND, CUSTOMERS = 0, 1  # the kinds of weight that a node has
ROUNDING = 2.0**-52  # twice the relative error of one operation
UNDERFLOW_LOSS = 1e-300  # more than all that a calculation can lose to underflow


class Level(IntEnum):
    """The guarantees, strongest first. An exact value has bounds too, which allow for rounding."""

    EXACT = 0
    CERTIFIED = 1
    PAC = 2


class Bounds(NamedTuple):
    """For each node: the share of time without supply, the outages a year, and the guarantee of both."""

    down: Floats
    frequency: Floats
    level: Ints

    @classmethod
    def at_first(cls, supply: Supply) -> "Bounds":
        """An outage needs a failure in the block, and only a repair there can end it."""
        causes, local = supply.causes, supply.block >= 0
        ceilings = supply.sum_by_block(causes.fail), supply.sum_by_block(causes.fail * causes.repair_rate)
        down, frequency = np.zeros((2, supply.root + 1, 2))
        down[local, UPPER], frequency[local, UPPER] = (
            top[local] * (1 + len(causes.fail) * ROUNDING) for top in ceilings
        )
        down[supply.stranded] = 1.0
        return cls(np.minimum(down, 1), frequency, np.where(local, Level.CERTIFIED, Level.EXACT))

    def copy(self) -> "Bounds":
        return Bounds(self.down.copy(), self.frequency.copy(), self.level.copy())

    def narrow(self, nodes: Ints, down: Floats, frequency: Floats, level: Level) -> None:
        """Take in new bounds. An exact value stays in the middle of its own."""
        open_rows = self.level[nodes] != Level.EXACT
        nodes = nodes[open_rows]
        for known, new in (self.down, down[open_rows]), (self.frequency, frequency[open_rows]):
            old = known[nodes]
            narrowed = new if level == Level.EXACT else intersection(old, new)
            changed = nodes[(narrowed != old).any(axis=1)]
            self.level[changed] = np.maximum(self.level[changed], level)  # first, in case of Ctrl-C
            known[nodes] = narrowed
        # Where nothing is left of the old bounds, neither is their guarantee.
        is_new = (self.down[nodes] == down[open_rows]) & (self.frequency[nodes] == frequency[open_rows])
        self.level[nodes[is_new.all(axis=1)]] = level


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
    whole, up, depth = local.copy(), 1 - local.down[:, ::-1], np.zeros(supply.root + 1)
    # The middle of an interval that rounding took past 0 or 1 is not the value that was found.
    clipped = (local.down[:, UPPER] == 1) | (
        (local.frequency[:, LOWER] == 0) & (local.frequency[:, UPPER] > UNDERFLOW)
    )
    whole.level[clipped & (supply.block >= 0) & (local.level == Level.EXACT)] = Level.CERTIFIED
    _follow.for_steps(8 * len(supply.order))(supply.order, supply.entry, whole, up.copy(), up, depth)
    return Bounds(
        np.minimum(widened(whole.down, 4 * depth), 1), widened(whole.frequency, 4 * depth), whole.level
    )


@kernel
def _follow(order: Ints, entry: Ints, whole: Bounds, up: Floats, local_up: Floats, depth: Floats) -> None:
    down, frequency, level = whole
    for node in order:
        above = entry[node]
        depth[node], level[node] = depth[above] + 1, max(level[node], level[above])
        for end in range(2):
            down[node, end] = down[above, end] + (1 - down[above, end]) * down[node, end]
            frequency[node, end] *= up[above, end]
            frequency[node, end] += frequency[above, end] * local_up[node, end]
            up[node, end] *= up[above, end]


def exposure(supply: Supply, local: Bounds, weights: Floats) -> Floats:
    """Bound the weight, such as the demand, that is lost if a node's local problem fails and nothing else.

    For node v that is P(v's entry has supply) times the sum, over v and the nodes w that it supplies, of
    weight(w) P(w is joined to v). `weights` is indexed by node and kind, and the result also by end.
    """
    up = 1 - local.down[:, ::-1]
    beyond, before = np.repeat(weights[:, :, None], 2, axis=2), np.ones_like(up)
    _gather.for_steps(12 * len(supply.order))(supply.order, supply.entry, up, beyond, before)
    return widened(beyond * before[:, None], 4 * len(supply.order))


@kernel
def _gather(order: Ints, entry: Ints, up: Floats, beyond: Floats, before: Floats) -> None:
    for place in range(len(order)):
        node, last = order[place], order[len(order) - 1 - place]
        for end in range(2):
            before[node, end] = before[entry[node], end] * up[entry[node], end]
            for kind in range(beyond.shape[1]):
                beyond[entry[last], kind, end] += up[last, end] * beyond[last, kind, end]


def with_entries(supply: Supply, nodes: Flags) -> Flags:
    """Mark also the local problems that these nodes depend on."""
    marked, entry = nodes.tolist(), supply.entry.tolist()
    for node in supply.order[::-1].tolist():
        marked[entry[node]] |= marked[node]
    return np.array(marked) & (supply.block >= 0)
