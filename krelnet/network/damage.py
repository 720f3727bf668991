"""A set of events, and each component's chance of failing in each.

The chances are worked out from the intensities for a few events at a time, and once for all the components
that share a place, a class and, where it matters, a length. Those make one *column*.
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from krelnet.graph.adjacency import Lists, ranges
from krelnet.model.arrays import Flags, Floats, Ints

_CELLS = 2**20  # chances at a time: 8 MB, so that the temporary arrays stay in the cache
# Judgements on memory: chances are kept up to 200 MB, and only so many for each row of intensities, as a
# task may be sent to another machine.
_MOST_KEPT, _KEPT_A_ROW = 25_000_000, 4


class FragilityCurve(NamedTuple):
    """A lognormal has x = (median,) and y = (beta,). The others join their points by straight lines.

    The intensity is first held `within` two limits. Up to `harmless` it does no damage.
    """

    measure: int
    kind: Literal["lognormal", "p_fail", "breaks_per_km"]
    x: tuple[float, ...]
    y: tuple[float, ...]
    within: tuple[float, float] = (0.0, math.inf)
    harmless: float = -1.0

    def p_fail(self, intensity: Floats, length: Floats) -> Floats:
        held = intensity.clip(*self.within)
        if self.kind == "lognormal":
            from scipy.special import ndtr

            with np.errstate(divide="ignore", over="ignore"):
                found = ndtr(np.log(held / self.x[0]) / self.y[0])
        else:
            found = np.interp(held, self.x, self.y)
            found = -np.expm1(-found * length) if self.kind == "breaks_per_km" else found.clip(0, 1)
        return found if self.harmless < 0 else found * ((held > self.harmless) & (intensity > 0))


AS_GIVEN = FragilityCurve(0, "p_fail", (0.0, 1.0), (0.0, 1.0))  # where the "intensity" is the chance itself


class Intensities(NamedTuple):
    """Event e has the rows first[e]:first[e + 1]. A place with no row has intensity 0."""

    first: Ints
    place: Ints
    values: Floats  # by row and measure
    is_felt: Flags  # of each event: its file has a row for it, if only at a place that no component takes

    def of(self, events: Ints) -> "Intensities":
        sizes = self.first[events + 1] - self.first[events]
        rows = ranges(self.first[events], sizes)
        first = np.append(0, np.cumsum(sizes))
        return Intensities(first, self.place[rows], self.values[rows], self.is_felt[events])


@dataclass(frozen=True, eq=False)
class Damage:
    """`exposed` lists the links, nodes and groups that can fail, numbered from 0 in that order."""

    intensities: Intensities
    classes: tuple[tuple[FragilityCurve, ...], ...]  # a class's curves are independent ways to fail
    exposed: Ints
    column: Ints  # of each exposed component
    place: Ints  # of each column, as are the next two
    fragility: Ints
    length: Floats
    kept: tuple[Floats, Ints] | None = None  # a table of chances in place of intensities; each event's row

    @classmethod
    def of(
        cls,
        intensities: Intensities,
        classes: tuple[tuple[FragilityCurve, ...], ...],
        place: Ints,
        fragility: Ints,
        length: Floats,
    ) -> "Damage":
        """Take a place, a class and a length for every component. One whose class is -1 survives."""
        exposed = np.flatnonzero(fragility >= 0)
        keys = np.column_stack([fragility, place, length])[exposed]
        columns, column = np.unique(keys, axis=0, return_inverse=True)
        fragility, place = columns[:, :2].T.astype(np.int64)
        return cls(intensities, classes, exposed, column.ravel(), place, fragility, columns[:, 2].copy())

    @cached_property
    def members(self) -> Lists:
        """Of each column, by their places in `exposed`."""
        return Lists.of(self.column, np.arange(len(self.column)), len(self.place))

    def of_events(self, events: Ints) -> "Damage":
        """Keep only these events, as for a task that goes to another machine."""
        kept = None if self.kept is None else (self.kept[0], self.kept[1][events])
        return replace(self, intensities=self.intensities.of(events), kept=kept)

    def tabulated(self, check: Callable[[], None]) -> "Damage":
        """Evaluate the curves once and for all, if the chances fit. `check` may raise, to stop that."""
        first, place, values, is_felt = self.intensities
        if len(is_felt) * len(self.place) > min(_MOST_KEPT, _KEPT_A_ROW * len(place)):
            return self
        kept = np.zeros((len(is_felt), len(self.place)))
        for part, columns, chance in self.batches(np.arange(len(is_felt))):
            check()
            kept[part, columns if len(columns) < len(self.place) else slice(None)] = chance
        no_rows = Intensities(0 * first, place[:0], values[:0], is_felt)
        return replace(self, intensities=no_rows, kept=(kept, np.arange(len(kept))))

    def __getstate__(self) -> dict[str, Any]:
        """Threads share the table of chances. Another machine is sent only the rows of these events."""
        kept = self.kept and (self.kept[0][self.kept[1]], np.arange(len(self.kept[1])))
        return vars(self) | {"kept": kept}

    def batches(self, events: Ints) -> Iterator[tuple[slice, Ints, Floats]]:
        """Yield a part of `events`, the columns that those can harm, and the chances by event and column."""
        step = max(1, _CELLS // max(len(self.place), 1))
        for start in range(0, len(events), step):
            part = slice(start, start + step)
            if self.kept is None:
                yield part, *self._chances(self.intensities.of(events[part]))
            else:
                yield part, np.arange(len(self.place)), self.kept[0][self.kept[1][events[part]]]

    @cached_property
    def _fails_at_zero(self) -> Flags:
        at_zero = [any(c.p_fail(np.zeros(1), np.ones(1))[0] for c in curves) for curves in self.classes]
        return np.array(at_zero, np.bool_)[self.fragility]

    def _chances(self, rows: Intensities) -> tuple[Ints, Floats]:
        is_hit = np.bincount(rows.place, minlength=self.place.max(initial=0) + 1) > 0
        local = np.cumsum(is_hit) * is_hit  # 0 stands for all the places that have no row
        count = len(rows.is_felt)
        grid = np.zeros((rows.values.shape[1], count, local.max() + 1))
        grid[:, np.repeat(np.arange(count), np.diff(rows.first)), local[rows.place]] = rows.values.T
        columns = np.flatnonzero(is_hit[self.place] | self._fails_at_zero)
        chance = np.empty((count, len(columns)))
        starts = np.searchsorted(self.fragility[columns], np.arange(len(self.classes) + 1))
        for fragility in np.flatnonzero(np.diff(starts)):
            part = slice(starts[fragility], starts[fragility + 1])
            places, length = local[self.place[columns[part]]], self.length[columns[part]]
            p, *others = (c.p_fail(grid[c.measure].take(places, 1), length) for c in self.classes[fragility])
            for other in others:
                p += (1 - p) * other
            chance[:, part] = p
        chance[~rows.is_felt] = 0
        return columns, chance


class EventSet(NamedTuple):
    names: list[str]
    weights: Floats  # they add up to 1
    yearly_rate: float | None  # of all the events together
    damage: Damage
    notes: list[str]

    def digest(self, shares: Floats, devices: list[Any]) -> str:
        """Hash all that the figures depend on besides the network, for the results file."""
        damage = self.damage
        hashed = hashlib.sha256(json.dumps([damage.classes, devices]).encode())
        of_columns = damage.exposed, damage.column, damage.place, damage.fragility, damage.length
        for array in (self.weights, *damage.intensities, *of_columns, shares):
            hashed.update(repr(array.shape).encode())
            hashed.update(np.ascontiguousarray(array).data)
        return hashed.hexdigest()
