"""Bounds on each cause's share of a total, such as the demand not served: what would go if it never failed.

share(e) is the sum, over the nodes v of e's block, of exposure(v) s(e, v). Here s(e, v) is the chance that e
has failed and that its repair would join v to the block's entry again.
"""

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.supply.bounds import (
    CUSTOMERS,
    LOWER,
    UNDERFLOW_LOSS,
    UPPER,
    Bounds,
    Level,
    exposure,
    intersection,
    widened,
)
from krelnet.supply.model import Supply


class Shares:
    """`bounds` is indexed by cause, kind of weight and end. `weights` is by node and kind.

    A cause is `sampled` while an end of its bounds rests on samples, its own or those behind the exposure.
    """

    def __init__(self, supply: Supply, weights: Floats, local: Bounds) -> None:
        self._supply, self.weights = supply, weights
        self.bounds = np.zeros((len(supply.causes.fail), weights.shape[1], 2))
        self.bounds[..., UPPER] = np.inf
        self.sampled = np.zeros(len(self.bounds), np.bool_)
        self.reweigh(local)

    def reweigh(self, local: Bounds) -> None:
        """Find the exposure anew. As s(e, v) <= min(u(v), p(e)), that gives each share a ceiling."""
        self.exposure = exposure(self._supply, local, self.weights)
        self._exposure_sampled = bool(self.exposure[local.level == Level.PAC].any())
        self._down = local.down[:, UPPER].copy()
        by_chance = self._over_block(np.ones(len(self._down))) * self._supply.causes.fail[:, None]
        ceiling = np.minimum(self._over_block(self._down), by_chance)
        self._narrow(np.arange(len(ceiling)), np.stack([0 * ceiling, ceiling], axis=-1), False)

    def narrow(self, blocks: Flags, found: Floats, *, sampled: bool = False) -> None:
        """Take in new bounds for the causes of these blocks."""
        self._narrow(np.flatnonzero(np.append(blocks, False)[self._supply.cause_block]), found, sampled)

    def _narrow(self, causes: Ints, found: Floats, sampled: bool) -> None:
        old, new = self.bounds[causes], widened(found[causes], 2 * (len(found) + self._supply.root))
        narrowed, sampled = intersection(old, new), sampled or self._exposure_sampled
        self.sampled[causes] |= sampled & (narrowed != old).any(axis=(1, 2))  # first, in case of Ctrl-C
        self.bounds[causes] = narrowed
        self.sampled[causes] &= sampled | (narrowed != new).any(axis=(1, 2))

    def narrow_by_trees(self, blocks: Flags, summed: Floats, done: Ints, open_mass: Floats) -> None:
        """`summed` is over the nodes that are `done`. Any cause may be to blame for all of another node."""
        unknown, unlisted = self._down.copy(), np.zeros(len(self._down))
        unknown[done], unlisted[done] = UNDERFLOW_LOSS, open_mass
        found = summed.copy()
        found[..., UPPER] += (
            self._over_block(unknown) + self._over_block(unlisted) * self._supply.causes.fail[:, None]
        )
        self.narrow(blocks, found)

    def totals(self, whole: Bounds) -> tuple[Floats, Floats]:
        """Bound the weight without supply, by kind, and the customers' outages a year."""
        return self.weights.T @ whole.down, self.weights[:, CUSTOMERS] @ whole.frequency

    def bear_on_totals(self, local: Bounds, whole: Bounds, negligible: float) -> Flags:
        """Mark local problems, so that the others together have only a `negligible` part of each total."""
        (loss, outages), least, most = (
            self.totals(whole),
            negligible / self._supply.root,
            self.exposure[..., UPPER],
        )
        marked = (most * local.down[:, [UPPER]] > least * loss[:, LOWER]).any(axis=1)
        marked |= most[:, CUSTOMERS] * local.frequency[:, UPPER] > least * outages[LOWER]
        return marked | ((local.level == Level.EXACT) & most.any(axis=1))  # those cost little

    def ceilings(self) -> Floats:
        """The most that one sample can count towards each cause's share."""
        return self._over_block(np.ones(len(self._down)))

    def _over_block(self, of_nodes: Floats) -> Floats:
        """For each cause and kind, add up a value times the exposure, over the nodes of its block."""
        supply = self._supply
        sums = np.zeros((supply.block_count + 1, self.exposure.shape[1]))
        np.add.at(
            sums, supply.block[supply.order], (self.exposure[..., UPPER] * of_nodes[:, None])[supply.order]
        )
        return sums[supply.cause_block]
