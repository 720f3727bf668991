"""Weighted draws by a guide table (Chen and Asau), and balanced resampling."""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.runtime.jit.kernels import helper


class GuideTable(NamedTuple):
    """Weights laid end to end on [0, total), and a table that finds a point's weight in constant time."""

    ends: Floats
    total: float
    guide: Ints
    cells_per_unit: float

    @classmethod
    def of(cls, weights: Floats) -> "GuideTable":
        ends = np.cumsum(weights)
        total, cells = float(ends[-1]), 4 * len(weights)  # so that a search seldom takes a second step
        guide = np.searchsorted(ends[:-1], np.arange(cells + 1) * (total / cells))
        return cls(ends, total, guide, cells / total)


@helper
def look_up(guide_table: GuideTable, point: float) -> int:
    """Return the index of the weight that covers `point`, which must be below the total."""
    index = guide_table.guide[int(point * guide_table.cells_per_unit)]
    while guide_table.ends[index] <= point:
        index += 1
    return index


@helper
def share_out(survivors: Ints, places: int, rng: np.random.Generator) -> None:
    """Reorder the survivors so that filling the places with them in turn, round after round, is fair.

    Those that get a place in the last, partial round are a uniform choice without replacement.
    """
    for index in range(places % len(survivors)):
        other = index + int(rng.random() * (len(survivors) - index))
        survivors[index], survivors[other] = survivors[other], survivors[index]
