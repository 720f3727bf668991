"""Put a hazard's tables together, as a set of events with their rates and their damage."""

import re
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from krelnet.formats.columns.units import yearly
from krelnet.formats.gis.geometry import kilometres_along
from krelnet.formats.hazards.fragility import Fragilities, measure_key, read_fragilities
from krelnet.formats.hazards.intensities import EVENT_NAMES, PlaceRows
from krelnet.formats.hazards.sites import title_of
from krelnet.formats.side_table import SideTable
from krelnet.formats.syntax.source import load
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.inputs import recording_files
from krelnet.model.instance import Instance
from krelnet.model.lookup import nearest_name
from krelnet.network.damage import AS_GIVEN, Damage, EventSet

_ROLES = {
    "event": [*EVENT_NAMES, "id", "name"],
    "rate": ["annual rate", "yearly rate", "occurrence rate", "frequency"],
}
_PER = re.compile(r"/|per|-1|⁻¹|annual|yearly", re.IGNORECASE)
_LIKE_A_RATE = re.compile(r"return|period|recurrence|prob|weight|freq|rate|^(aep|rp|ari)$", re.IGNORECASE)


class _Events:
    """With no table, the events are those that the damage or the intensities name."""

    def __init__(self, given: Any, years: float | None) -> None:
        self.numbers: dict[str, int] = {}
        self.file, self.notes, self.rates = "", list[str](), None
        if given is None:
            return
        table = SideTable(given, "events", _ROLES, ["event"])
        for row, name in enumerate(table.values("event", needed=True)):
            if self.numbers.setdefault(name, row) != row:
                raise table.fault(row, f"event {shown(name)} is listed twice; keep one of them")
        if "rate" in table:
            if years is not None:
                raise InputError("the events have their own rates; leave out --years", table.file)
            self.rates = _rates(table)
        for title in filter(_LIKE_A_RATE.search, table.records.names if self.rates is None else ()):
            remedy = "give each event's times a year in a column rate, or drop this one"
            raise InputError(f"column {shown(title)} is not read as a rate; {remedy}", table.file)
        self.file, self.notes = table.file, table.notes()
        if self.rates is None and years is None:
            self.notes.append(f"{self.file} has no column rate, so the events weigh the same")

    def number_of(self, name: str) -> int:
        if self.file and name not in self.numbers:
            raise InputError(
                f"event {shown(name)} is not in {self.file}{nearest_name(name, list(self.numbers))}"
            )
        return self.numbers.setdefault(name, len(self.numbers))


def _rates(table: SideTable) -> Floats:
    heading, rates = table._heading("rate"), table.numbers("rate")
    assert heading
    is_time = heading.unit.hours and not _PER.search(table.records.names[heading.column])
    if heading.unit.others or heading.unit.metres or is_time:
        raise InputError(f"column {table.records.title(heading.column)} must give times a year", table.file)
    for row, rate in enumerate(rates):
        if rate is None or not 0 <= rate < 10**100:
            raise table.fault(row, "an event's rate a year must be a number of at least 0")
    if not any(rates):
        raise InputError("no event has a rate above 0", table.file)
    factor = yearly(heading.unit) if heading.unit.hours else Fraction(1)
    return np.array([float(rate * factor) for rate in rates if rate is not None])


def read_events(
    instance: Instance,
    *,
    damage: Any = None,
    intensities: Any = None,
    sites: Any = None,
    fragility: Any = None,
    damage_state: str | None = None,
    events: Any = None,
    years: float | None = None,
) -> EventSet:
    """The keywords are those of `krelnet.hazard`."""
    if (damage is None) == (intensities is None):
        raise InputError("give either --damage FILE, or --intensities FILE with --fragility FILE")
    for flag, value in {"--sites": sites, "--fragility": fragility, "--damage-state": damage_state}.items():
        if damage is not None and value is not None:
            raise InputError(f"{flag} goes with --intensities, not with --damage; leave it out")
    if damage is None and fragility is None:
        raise InputError("intensities need curves that turn them into damage; give --fragility FILE")
    known, rows = _Events(events, years), PlaceRows(instance)
    if damage is None:
        found = _from_intensities(instance, rows, known, intensities, sites, fragility, damage_state)
    else:
        rows.read_damage(damage, known.number_of)
        stored = rows.by_event(list(known.numbers), np.ones((rows.place_count, 1), np.bool_), ["p_fail"])
        can_fail = np.isin(rows.place, stored.place)
        found = Damage.of(stored, ((AS_GIVEN,),), rows.place, can_fail - 1, np.zeros(len(can_fail)))
    if not (names := list(known.numbers)):
        raise InputError("the table has no rows, so there are no events", rows.file)
    if unfelt := [names[event] for event in np.flatnonzero(~found.intensities.is_felt)]:
        what = "intensities" if damage is None else "damage"
        which = f"{counted(len(unfelt), 'event')} ({listed(unfelt, 3)})"
        rows.notes.append(f"with no {what}, and so counted as harmless: {which}")
    if len({name.casefold() for name in names}) < len(names):
        rows.notes.append("some events' names differ only in letter case, and they count as different events")
    rates = np.ones(len(names)) if known.rates is None else known.rates
    yearly_rate = len(names) / years if years else None if known.rates is None else float(rates.sum())
    return EventSet(names, rates / rates.sum(), yearly_rate, found, known.notes + rows.notes)


def _from_intensities(
    instance: Instance,
    rows: PlaceRows,
    known: _Events,
    given: Any,
    sites: Any,
    fragility: Any,
    state: str | None,
) -> Damage:
    of_links = instance.fragilities or [None] * len(instance._link_arrays)
    classes = [*of_links, *map(instance.node_fragilities.get, instance.nodes)]
    if not (used := {name: n for n, name in enumerate(dict.fromkeys(filter(None, classes)))}):
        raise InputError(
            "no link or node has a fragility class; give them a column fragility", instance.origin
        )
    library = read_fragilities(fragility, state, used)
    for name in (name for name in used if name not in library.curves):
        raise _unknown_class(instance, classes.index(name), name, library)
    needed = {measure_key(curve.measure): curve for name in used for curve in library.curves[name]}
    curves = tuple(
        tuple(
            own.curve._replace(measure=[*needed].index(measure_key(own.measure)))
            for own in library.curves[name]
        )
        for name in used
    )
    if _is_grid(given):
        count = rows.take_arrays(given, sites, library, [*needed.values()])
        if known.file and count != len(known.numbers):
            raise InputError(
                f"there are {count:,} rows for the {len(known.numbers):,} events of {known.file}", rows.file
            )
        known.numbers = known.numbers or {str(event): event for event in range(count)}
    else:
        rows.read_intensities(given, known.number_of, sites, library, [*needed.values()])
    fragilities = np.array([used.get(name or "", -1) for name in classes] + [-1] * len(instance.groups))
    rows.notes += library.notes + _note_on_classless(instance, fragilities)
    place, rowless = rows.place.copy(), np.flatnonzero((fragilities >= 0) & ~rows.has_rows())
    if rows.sites and len(rowless):
        nearest, notes = rows.sites.nearest(instance, rowless)
        place[rowless], rows.notes = rows.first_site + nearest, rows.notes + rows.sites.notes + notes
    elif len(rowless):
        first = title_of(instance, rowless[0])
        rows.notes.append(
            f"with a class but no intensity in any event: {counted(len(rowless), 'component')}, as {first}"
        )
    needs, length = np.zeros((rows.place_count, len(needed)), np.bool_), np.zeros(len(place))
    for number, own in enumerate(curves):
        members = np.flatnonzero(fragilities == number)
        needs[place[members, None], [curve.measure for curve in own]] = True
        if any(curve.kind == "breaks_per_km" for curve in own):
            length[members] = _lengths(instance, members, rows)
    stored = rows.by_event(list(known.numbers), needs, [curve.measure for curve in needed.values()])
    return Damage.of(stored, curves, place, fragilities, length)


def _is_grid(given: Any) -> bool:
    arrays = list(given.values()) if isinstance(given, Mapping) else [given]
    return any(isinstance(array, np.ndarray) and array.ndim > 1 for array in arrays)


def _unknown_class(instance: Instance, component: int, name: str, library: Fragilities) -> InputError:
    """An instance keeps no lines, so look for the first that has the class in the files that it came from."""
    message = (
        f"{title_of(instance, component)} has the class {shown(name)}, for which {library.file} has no curve"
        + nearest_name(name, list(library.curves))
    )
    files = [file for file in instance._inputs.files if file.path]
    for file in files if component < len(instance._link_arrays) else files[::-1]:
        with suppress(InputError), recording_files():
            text = load(file.path or "").unix_text()
            if found := re.search(rf'(?<![^\s,;|">]){re.escape(name)}(?![^\s,;|"<])', text):
                return InputError(message, file.name, text.count("\n", 0, found.start()) + 1)
    return InputError(message, instance.origin)


def _note_on_classless(instance: Instance, fragilities: Ints) -> list[str]:
    links = len(instance._link_arrays)
    parts = {"link": fragilities[:links], "node": fragilities[links : links + len(instance.nodes)]}
    counts = [counted(int((own < 0).sum()), kind) for kind, own in parts.items() if (own < 0).any()]
    return [f"with no fragility class, and so surviving every event: {' and '.join(counts)}"] * bool(counts)


def _lengths(instance: Instance, components: Ints, rows: PlaceRows) -> list[float]:
    """Where there are sites, the positions are in degrees, so a link with no length can be measured."""
    links, lengths = instance._link_arrays, []
    note = "a link with breaks_per_km and no length is as long as the great circle between its ends"
    for component in components.tolist():
        length = instance.lengths[component] if component < len(instance.lengths) else None
        if length is None and rows.sites and component < len(links):
            a, b = (instance.positions.get(links.nodes[ends[component]]) for ends in (links.tail, links.head))
            length = float(kilometres_along([[a, b]])) if a and b else None
            rows.notes += [note] * (note not in rows.notes)
        if length is None:
            raise InputError(
                f"{title_of(instance, component)} has a curve of breaks_per_km, but no length; "
                "links take a column such as length_km, or length with --length-unit",
                instance.origin,
            )
        lengths.append(length)
    return lengths
