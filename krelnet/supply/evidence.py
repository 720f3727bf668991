"""What the samples so far show. All the bounds, of all stages, hold together with probability 1 - delta."""

from functools import partial

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.supply.bounds import Bounds, Level, intersection
from krelnet.supply.confidence import mean_bounds
from krelnet.supply.model import Supply
from krelnet.supply.shares import Shares
from krelnet.supply.stream import rate_cap


class Evidence:
    """With `shares`, half of delta is theirs."""

    def __init__(self, supply: Supply, shares: Shares | None, epsilon: float, delta: float) -> None:
        self._supply, self._shares, self._delta = supply, shares, delta / (2 if shares else 1)
        self._bounds = partial(mean_bounds, epsilon=epsilon)
        self._sums = np.zeros((4, supply.root + 1))  # samples, those cut off, summed rates and their squares
        self._share_stages = 0

    def narrow_nodes(
        self, local: Bounds, nodes: Ints, samples: int, cut_off: Floats, rates: Floats, is_open: Flags
    ) -> None:
        """Each node has three variables: that it is cut off, that it is not, and its summed repair rates.

        A node that is not open keeps its bounds, which may be certain.
        """
        self._sums[:, nodes] += np.vstack([np.full(len(nodes), samples), cut_off, rates.T])
        nodes = nodes[is_open[nodes]]
        drawn, cut_off, total, squares = self._sums[:, nodes]
        bounds = partial(self._bounds, drawn, alpha=self._delta / (3 * len(self._supply.order)))
        down, up = bounds(cut_off, cut_off, 1.0), bounds(drawn - cut_off, drawn - cut_off, 1.0)
        cap, excess = (values[nodes] for values in rate_cap(self._supply))
        frequency = bounds(total, squares, cap) + np.outer(excess, [0, 1])
        found = Bounds.of(intersection(down, 1 - up[:, ::-1]), frequency)
        local.narrow(nodes, found._replace(level=np.full(len(nodes), Level.PAC)))

    def narrow_shares(self, blocks: Flags, samples: int, sums: Floats) -> None:
        """The exposure changes, so each stage stands alone. The k-th takes 1 / (k (k + 1)) of the chance."""
        assert self._shares
        self._share_stages += 1
        alpha = self._delta / (self._share_stages * (self._share_stages + 1) * sums[..., 0].size)
        ceilings = self._shares.ceilings()[..., None]
        ends = self._bounds(np.array(samples), sums[..., 0], sums[..., 1], ceilings, alpha=alpha)
        self._shares.narrow(blocks, np.diagonal(ends, axis1=2, axis2=3), Level.PAC)
