"""Bounds on each cause's share of a total, such as the demand not served: what would go if it never failed.

share(e) is the sum, over the nodes v of e's block, of exposure(v) s(e, v). Here s(e, v) is the chance that e
has failed and that its repair would join v to the block's entry again.
"""

from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import sums_by
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.supply.bounds import (
    CUSTOMERS,
    LOWER,
    UNDERFLOW_LOSS,
    UPPER,
    Bounds,
    Level,
    bridge_criticality,
    exposure,
    in_series,
    intersection,
    product,
    widened,
)
from krelnet.supply.model import Supply


class ComponentShares(NamedTuple):
    bounds: Floats  # by component, kind of weight and end
    level: Ints
    weights: Floats


class Shares:
    """`bounds` is indexed by cause, kind of weight and end. `weights` is by node and kind.

    A cause's `level` is PAC while an end of its bounds rests on samples, its own or its exposure's.
    Once it is EXACT its bounds stay as they are, with the value in their middle.
    """

    def __init__(self, supply: Supply, weights: Floats, local: Bounds) -> None:
        self._supply, self.weights = supply, weights
        self.bounds = np.zeros((len(supply.causes.fail), weights.shape[1], 2))
        self.bounds[..., UPPER] = np.inf
        self.level = np.full(len(self.bounds), Level.CERTIFIED)
        self.reweigh(local)

    def reweigh(self, local: Bounds) -> None:
        """Find the exposure anew. As s(e, v) <= min(u(v), p(e)), that gives each share a ceiling."""
        self.exposure = exposure(self._supply, local, self.weights)
        self._exposure_level = in_series(self._supply, local).level[self.weights.any(axis=1)].max(initial=0)
        self._down = local.down[:, UPPER].copy()
        by_chance = product(self.ceilings()[..., None], self._supply.causes.fail[:, None, None])
        ceiling = np.minimum(self._over_block(self._down)[..., None], by_chance) * [0, 1]
        self._narrow(np.arange(len(ceiling)), ceiling, Level.CERTIFIED)

    def of_components(self) -> ComponentShares:
        """A member has a cause's share where it alone has failed. A group adds up those of its copies."""
        (cause, component, alone), count = self._supply.members, self._supply.component_count
        sums = sums_by(component, product(self.bounds[cause], alone[:, None, None]), count)
        bounds = widened(sums, self._supply.all_roundings + np.bincount(component).max())
        lower, upper = np.moveaxis(self.bounds[cause], -1, 0)
        is_clipped = ((lower == 0) & (upper > 0)).any(axis=1)  # and so its value is not in its middle
        level = np.full(count, Level.EXACT)
        np.maximum.at(level, component, np.maximum(self.level[cause] * upper.any(axis=1), is_clipped))
        return ComponentShares(bounds, level, self.weights)

    def narrow_bridges(self) -> None:
        (causes, critical), found = bridge_criticality(self._supply), np.zeros_like(self.bounds)
        found[causes] = product(self.exposure[self._supply.bridges.node], critical[:, :, None])
        self._narrow(causes.ravel(), found, Level.EXACT)

    def narrow(self, blocks: Flags, found: Floats, level: Level) -> None:
        """Take in new bounds for the causes of these blocks."""
        self._narrow(np.flatnonzero(np.append(blocks, False)[self._supply.cause_block]), found, level)

    def _narrow(self, causes: Ints, found: Floats, level: Level) -> None:
        causes, level = causes[self.level[causes] != Level.EXACT], max(level, self._exposure_level)
        old, new = self.bounds[causes], widened(found[causes], 2 * (len(found) + self._supply.root))
        narrowed = new if level == Level.EXACT else intersection(old, new)
        changed = causes[(narrowed != old).any(axis=(1, 2))]
        self.level[changed] = np.maximum(self.level[changed], level)  # first, in case of Ctrl-C
        self.bounds[causes] = narrowed
        self.level[causes[(narrowed == new).all(axis=(1, 2))]] = level

    def narrow_by_trees(self, blocks: Flags, summed: Floats, done: Ints, open_mass: Floats) -> None:
        """`summed` is over the nodes that are `done`. Any cause may be to blame for all of another node."""
        unknown, unlisted = self._down.copy(), np.zeros(len(self._down))
        unknown[done], unlisted[done] = UNDERFLOW_LOSS, open_mass
        found = summed.copy()
        found[..., UPPER] += (
            self._over_block(unknown) + self._over_block(unlisted) * self._supply.causes.fail[:, None]
        )
        self.narrow(blocks, found, Level.CERTIFIED)

    def totals(self, whole: Bounds) -> tuple[Floats, Floats]:
        """Bound the weight without supply, by kind, and the customers' outages a year."""
        return self.weights.T @ whole.down, self.weights[:, CUSTOMERS] @ whole.frequency

    def bear_on_totals(self, local: Bounds, whole: Bounds, negligible: float) -> Flags:
        """Mark local problems, so that the others together have only a `negligible` part of each total."""
        loss, outages = self.totals(whole)
        least, most = negligible / self._supply.root, self.exposure[..., UPPER]
        marked = (most * local.down[:, [UPPER]] > least * loss[:, LOWER]).any(axis=1)
        marked |= most[:, CUSTOMERS] * local.frequency[:, UPPER] > least * outages[LOWER]
        marked |= local.down[:, UPPER] > negligible  # it bears on the exposure of those above it
        return marked | ((local.level == Level.EXACT) & most.any(axis=1))  # those cost little

    def ceilings(self) -> Floats:
        """The most that one sample can count towards each cause's share."""
        return self._over_block(np.ones(len(self._down)))

    def _over_block(self, of_nodes: Floats) -> Floats:
        """For each cause and kind, add up a value times the exposure, over the nodes of its block."""
        supply = self._supply
        terms = product(self.exposure[supply.order], of_nodes[supply.order, None, None])[..., UPPER]
        return sums_by(supply.block[supply.order], terms, supply.block_count + 1)[supply.cause_block]
