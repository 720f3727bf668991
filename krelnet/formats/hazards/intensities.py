"""The long table of a hazard: a row for each event and place, with intensities or a failure probability.

A *place* is a link, node or group, numbered from 0 in that order, or one of the sites, which follow them.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from krelnet.formats.columns.vocabulary import key_of
from krelnet.formats.hazards.chunks import Chunk, chunks, unmasked
from krelnet.formats.hazards.fragility import Curve, Fragilities, check_units, measure_key
from krelnet.formats.hazards.sites import SITE_NAMES, Sites
from krelnet.formats.syntax.values import listed, shown
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import InputError, suggestion
from krelnet.model.instance import Instance
from krelnet.network.damage import Intensities

EVENT_NAMES = ["event_id", "eid"]
_NAMES = {
    "link": ["link_id", "edge", "line", "pipe", "branch"],
    "node": ["node_id", "bus", "junction"],
    "group": ["group_id"],
    "site": SITE_NAMES,
}


class PlaceRows:
    """`place` gives each component its own place, which the parallel circuits of one name share."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._first_node = instance, len(instance._link_arrays)
        self._first_group = self._first_node + len(instance.nodes)
        self._groups = {group.name: n for n, group in enumerate(instance.groups, self._first_group)}
        self.first_site = self._first_group + len(instance.groups)
        self.place = np.arange(self.first_site)
        self.sites: Sites | None = None
        self.file, self.notes = "the array of intensities", list[str]()
        self._parts: list[list[np.ndarray]] = [[], [], [], []]  # events, places, lines and values

    def read_damage(self, given: Any, event_of: Callable[[str], int]) -> None:
        self._read(given, "damage", "group", event_of, None, _probabilities)

    def read_intensities(
        self,
        given: Any,
        event_of: Callable[[str], int],
        sites: Any,
        library: Fragilities,
        curves: list[Curve],
    ) -> None:
        """There is one of `curves` for each measure that is needed."""

        def values(chunk: Chunk) -> Floats:
            records = chunk.table.records
            columns = _measures(
                {i: name for i, name in enumerate(records.names) if i not in records.uses},
                library,
                curves,
                self.file,
            )
            found = np.column_stack(
                [chunk.numbers(records.use(i, "measure"), records.names[i]) for i in columns]
            )
            for row, measure in np.argwhere((found < 0) | np.isinf(found))[:1]:
                raise chunk.fault(
                    row, f"{curves[measure].measure} is {found[row, measure]:g}; it must be 0 or more"
                )
            return found

        self._read(given, "intensities", "site", event_of, sites, values)

    def _read(
        self,
        given: Any,
        what: str,
        third: str,
        event_of: Callable[[str], int],
        sites: Any,
        values: Callable[[Chunk], Floats],
    ) -> None:
        kinds = "link", "node", third
        lookups = self._link, self._node, self._site if third == "site" else self._group
        roles = {"event": EVENT_NAMES} | {kind: _NAMES[kind] for kind in kinds}
        for chunk in chunks(given, what, roles, ["event", kinds]):
            table, is_first = chunk.table, not self._parts[0]
            self.file = table.file
            if is_first and sites is not None:
                if (column := table.column("site")) is None:
                    raise InputError("no column names a site, so --sites has no use; leave it out", self.file)
                self.sites = Sites.read(sites, table.records.names[column])
            events = chunk.numbered("event", event_of)
            places = np.array(
                [chunk.numbered(kind, lookup) for kind, lookup in zip(kinds, lookups, strict=True)]
            )
            for row in np.flatnonzero((events < 0) | ((places >= 0).sum(axis=0) != 1))[:1]:
                raise chunk.fault(
                    row, f"a row names an event, and exactly one of a link, a node and a {third}"
                )
            found = (*(x.astype(np.int32) for x in (events, places.max(axis=0), chunk.lines)), values(chunk))
            for part, array in zip(self._parts, found, strict=True):
                part.append(array)
            self.notes += [note for note in table.notes() if note not in self.notes]

    def take_arrays(self, given: Any, sites: Any, library: Fragilities, curves: list[Curve]) -> int:
        """Take an array by event and place, or one for each measure. Return the count of events."""
        if not isinstance(given, Mapping) and len(curves) > 1:
            names = listed([curve.measure for curve in curves])
            raise InputError(f"the curves need {names}; give a dictionary with an array for each", self.file)
        by_name = given if isinstance(given, Mapping) else {curves[0].measure: given}
        columns, arrays = (
            _measures(dict(enumerate(map(str, by_name))), library, curves, self.file),
            [*by_name.values()],
        )
        try:
            grid = np.stack([np.asarray(unmasked(arrays[i]), np.float64) for i in columns], axis=-1)
            count, width, _ = grid.shape
        except (ValueError, TypeError):
            raise InputError(
                "give numbers, with a row for each event and a column for each place", self.file
            ) from None
        self.sites = None if sites is None else Sites.read(sites)
        if width not in ([len(self.sites.numbers)] if self.sites else [self._first_node, self._first_group]):
            places = (
                f"{len(self.sites.numbers):,} sites"
                if self.sites
                else f"{self._first_node:,} links, and then may follow the nodes"
            )
            raise InputError(f"there are {width:,} columns, which should be the {places}", self.file)
        for event, place, _ in np.argwhere((grid < 0) | np.isinf(grid))[:1]:
            raise InputError(f"the intensity at [{event}, {place}] must be 0 or more", self.file)
        event, place = np.indices((count, width), np.int32).reshape(2, -1)
        place += self.first_site * (self.sites is not None)
        self._parts = [[event], [place], [event + 1], [grid.reshape(-1, len(curves))]]
        return count

    def _link(self, name: str) -> int:
        circuits = self._instance._lookup.links(name)
        self.place[circuits] = circuits[0]
        return circuits[0]

    def _node(self, name: str) -> int:
        return self._first_node + self._instance._link_arrays.node_numbers[self._instance._lookup.node(name)]

    def _group(self, name: str) -> int:
        if name not in self._groups:
            raise InputError(f"the network has no group {shown(name)}{suggestion(name, self._groups)}")
        return self._groups[name]

    def _site(self, name: str) -> int:
        if self.sites is None:
            raise InputError(f"site {shown(name)} has no position; give the table of sites with --sites")
        return self.first_site + self.sites.number_of(name)

    @property
    def place_count(self) -> int:
        return self.first_site + (len(self.sites.numbers) if self.sites else 0)

    def has_rows(self) -> Flags:
        """Mark the components that have a row of their own in some event."""
        counts = sum(np.bincount(places, minlength=self.place_count) for places in self._parts[1])
        return np.asarray(counts)[self.place] > 0

    def by_event(self, names: list[str], needs: Flags, measures: list[str]) -> Intensities:
        """Sort the rows, and drop those of no use. `needs` marks the measures that each place needs."""
        event, place, line, values = (np.concatenate(self._parts.pop(0)) for _ in range(4))
        is_felt, order = np.bincount(event, minlength=len(names)) > 0, slice(None)
        keys = event * np.int64(self.place_count) + place
        if not (keys[1:] > keys[:-1]).all():
            rows: Ints = np.argsort(keys, kind="stable")
            keys = keys[rows]
            for at in np.flatnonzero(keys[1:] == keys[:-1])[:1]:
                first, second = line[rows[at : at + 2]].tolist()
                again = f"event {shown(names[event[rows[at]]])} has this"
                raise InputError(f"{again} on line {first} already; keep one row", self.file, second)
            order = rows  # type: ignore[assignment]
        del keys
        for row, measure in np.argwhere(np.isnan(values) & needs[place])[:1]:
            raise InputError(
                f"the row has no {measures[measure]}; fill it in, if with 0", self.file, int(line[row])
            )
        event, place, values = event[order], place[order], np.nan_to_num(values, copy=False)[order]
        if not (kept := (needs.sum(axis=1) > 0)[place] & values.any(axis=1)).all():
            event, place, values = event[kept], place[kept], values[kept]
        return Intensities(
            np.searchsorted(event, np.arange(len(names) + 1, dtype=np.int32)), place, values, is_felt
        )


def _measures(titles: dict[int, str], library: Fragilities, curves: list[Curve], file: str) -> list[int]:
    """Find the column of each curve's measure."""
    columns = []
    for curve in curves:
        found = [i for i, title in titles.items() if measure_key(title) == measure_key(curve.measure)]
        if len(found) != 1:
            problem = (
                f"has {len(found)} columns for it"
                if found
                else f"has only {listed([*titles.values()], 8) or 'names'}"
            )
            raise InputError(
                f"this curve needs the measure {shown(curve.measure)}, but {file} {problem}",
                library.file,
                curve.line,
            )
        for other in (own for curves_of_class in library.curves.values() for own in curves_of_class):
            if measure_key(other.measure) == measure_key(curve.measure):
                check_units([other.measure, curve.measure, titles[found[0]]], library.file, other.line)
        columns += found
    return columns


def _probabilities(chunk: Chunk) -> Floats:
    table = chunk.table
    plain = [i for i, name in enumerate(table.records.names) if key_of(name) == "pfail" and "%" not in name]
    if len(plain) == 1:
        found = chunk.numbers(plain[0], "p_fail", table.probabilities)
        table.records.use(plain[0], "p_fail")
    elif chunk.is_of_arrays or np.isnan(found := chunk.exactly(table.probabilities)).all():
        raise InputError("a table of damage needs one column p_fail", table.file)
    for row in np.flatnonzero((found < 0) | (found > 1))[:1]:
        raise chunk.fault(row, f"p_fail is {found[row]:g}; it must be from 0 to 1")
    return found[:, None]
