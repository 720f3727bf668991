"""Karp-Luby sampling of the small sides of cuts, under GBAS, for dense networks."""

from dataclasses import dataclass

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.solving.routes.gbas_route import LEAST_SCALE, CostedSampler, GbasRoute
from krelnet.solving.routes.route import FREE_WORK
from krelnet.solving.routes.small_sides import MOST_NODES, SmallSides


class Dense(GbasRoute):
    name = "dense"

    def applies(self) -> bool:
        core = self.problem.core
        is_dense = 2 * core.node_count < core.link_count and core.node_count <= MOST_NODES
        return is_dense and not core.node_fail.any() and not core.has_groups

    def _least_price(self) -> float:
        return FREE_WORK + 2 * self.problem.core.node_count**3  # its eigenvalues, and loading its code

    def _set_up(self) -> tuple[CostedSampler, float]:
        sides, (fail, up) = SmallSides.of(self.problem.core), self.problem.bounds.reduction.required_odds
        scale = max(fail + up * sides.total, LEAST_SCALE)
        return _OrElse(fail / scale, sides), scale


@dataclass(frozen=True, eq=False)
class _OrElse:
    """1 with a given chance, or else as a sampler says."""

    chance: float
    sampler: CostedSampler

    cost = property(lambda self: self.sampler.cost)
    batch_size = property(lambda self: self.sampler.batch_size)
    details = property(lambda self: self.sampler.details)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return np.maximum(self.sampler.draw(rng, count), rng.random(count) < self.chance)
