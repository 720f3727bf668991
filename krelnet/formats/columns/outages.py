"""Columns that say how often a part fails, and for how long: probabilities, rates and repair times."""

import logging
import re
from fractions import Fraction
from typing import NamedTuple

from krelnet.formats.columns.probabilities import probabilities
from krelnet.formats.columns.quantities import Heading, amounts, check_unit, find, headings, if_possible
from krelnet.formats.columns.records import Chosen, Records
from krelnet.formats.columns.units import Unit, unit_in, unit_words, yearly
from krelnet.formats.columns.vocabulary import key_of, sense_of, words_of
from krelnet.formats.schema import Amounts, Request
from krelnet.model.coded import has_gaps
from krelnet.model.errors import InputError
from krelnet.model.outages import HOURS_A_YEAR, as_amount, as_hours

log = logging.getLogger(__name__)

_EVENTS = ("failure", "fail", "fault", "outage", "out", "break", "burst", "cut", "interruption")
_RATES = {
    *(event + measure for event in _EVENTS for measure in ("rate", "rates", "frequency", "freq")),
    *(event + "s" + "per" for event in _EVENTS),  # a bare "failures" may be a count over many years
    *(
        "lambda",
        "λ",
        "failurerateλ",
        "failureratelambda",
        "frequencyfailure",
        "ratefailure",
        "fit",
        "fitrate",
    ),
}
_TIMES_BETWEEN_FAILURES = {"mtbf", "timebetweenfailures", "timebetweenfaults", "timebetweenoutages"}
_TIMES_TO_FAILURE = {"mttf", "timetofailure", "timetofail", *_TIMES_BETWEEN_FAILURES}
_REPAIR_TIMES = {
    *("mttr", "timetorepair", "timetorestore", "timetorecovery", "repair", "repairtime", "repairduration"),
    *("restorationtime", "restoretime", "outageduration", "outagetime", "mdt", "hourstorepair"),
}
_SUM_OF_OUTAGES = re.compile("total(outage|down|duration)")
_INTERVAL = re.compile(r"(?i)[(\[](in )?(years|months|days|hours)[)\]]")  # as likely the time between two
_BESIDE_RATES = {"duration", "downtime"}  # repair times only where there is no better, and there are rates


class Outages(NamedTuple):
    """Each list has an entry for each record, or is empty. Rates are a year, and times are hours."""

    p_fail: Amounts
    failure_rates: Amounts
    rates_per_km: Amounts
    repair_times: Amounts

    def tell_of_failures(self) -> bool:
        return bool(self.p_fail or self.failure_rates or self.rates_per_km)


def outages(
    records: Records, chosen: Chosen, prefix: str, taken: tuple[int, ...], notes: list[str], request: Request
) -> Outages:
    """Probabilities go before rates, unless the user names a column of rates."""
    is_needed = {"": request.needs_link_probabilities, "node_": request.needs_node_probabilities}.get(
        prefix, True
    )
    roles = [
        prefix + role for role in ("failure_rate", "mttf", "p_fail", "p_work") if prefix + role in chosen
    ]
    named = {role.removeprefix(prefix) for role in roles if not records.is_off(role, chosen)}
    p_fail: Amounts = []
    rates: Amounts = []
    per_km: Amounts = []
    if is_needed and not named & {"failure_rate", "mttf"}:
        p_fail = probabilities(records, chosen, prefix, taken, notes) or []
    if is_needed and (not p_fail or (has_gaps(p_fail) and not (request.has_default and not prefix))):
        rates, per_km = _rates(records, chosen, prefix, taken, notes)
    if p_fail and per_km:
        per_km = [rate if p is None else None for p, rate in zip(p_fail, per_km, strict=True)]
    has_rates = bool(rates or per_km)
    times: Amounts = []
    is_used = (has_rates or not (prefix or is_needed or request.has_p_fail)) and not request.has_repair_time
    with if_possible(
        notes, "repair times", is_used or request.is_link_table or prefix + "repair_time" in chosen
    ):
        times = _repair_times(records, chosen, prefix, taken, notes)
    return Outages(p_fail, rates, per_km, times)


def _rate_columns(records: Records, prefix: str, taken: tuple[int, ...]) -> list[Heading]:
    """A forced outage rate is a probability, whatever its name, unless it has a unit of time."""
    found = headings(records, _RATES, prefix, taken)
    return [heading for heading in found if sense_of(records.names[heading.column], prefix) != "p_fail"]


def _rates(
    records: Records, chosen: Chosen, prefix: str, taken: tuple[int, ...], notes: list[str]
) -> tuple[Amounts, Amounts]:
    """Return the rates of whole parts, and those for each kilometre."""
    has_mttf = prefix + "mttf" in chosen and not records.is_off(prefix + "mttf", chosen)
    others = set(range(len(records.names))) - {h.column for h in _rate_columns(records, prefix, taken)}
    skipped = taken if prefix + "failure_rate" in chosen else others
    heading = None if has_mttf else find(records, chosen, "failure_rate", _RATES, skipped, prefix)
    if heading is None:
        return _rates_from_mttf(records, chosen, prefix, taken, notes), []
    key = key_of(records.names[heading.column])
    if key.startswith("fit") and heading.unit.hours is None:
        heading = Heading(heading.column, heading.unit._replace(hours=Fraction(10**9)))
    is_per_length = heading.unit.metres is not None
    examples = "'Failure rate (1/yr)'" + " or 'Failure rate (1/km/yr)'" * (not prefix)
    is_interval = _INTERVAL.search(records.names[heading.column]) is not None and "per" not in key
    check_unit(records, heading, "the rate", examples, is_interval or (is_per_length and bool(prefix)))
    _tell(
        records,
        heading,
        prefix + "failure_rate",
        "failures a year" + " for each length" * is_per_length,
        notes,
    )

    def a_year(number: Fraction, unit: Unit) -> Fraction:
        if (unit.metres is not None) != is_per_length:
            raise InputError(
                "a rate is for a length, but the header does not say so; name it as 'rate per km'"
            )
        return as_amount(number, "failure rate") * yearly(unit)

    rates = amounts(records, heading, "failure rate", a_year)
    return ([], rates) if is_per_length else (rates, [])


def _rates_from_mttf(
    records: Records, chosen: Chosen, prefix: str, taken: tuple[int, ...], notes: list[str]
) -> Amounts:
    true_mttf = _TIMES_TO_FAILURE - _TIMES_BETWEEN_FAILURES
    heading = (
        find(records, chosen, "mttf", true_mttf, taken, prefix) if prefix + "mttf" not in chosen else None
    )
    if (heading := heading or find(records, chosen, "mttf", _TIMES_TO_FAILURE, taken, prefix)) is None:
        return []
    key = key_of(records.names[heading.column])
    if "mtbf" in key or "between" in key:
        notes.append(
            f"{records.noun} {records.title(heading.column)} is read as the mean time to failure (MTTF), "
            "which leaves out the time of repair"
        )
    hours = _hours(records, heading, prefix + "mttf", "time to failure", notes)
    rates = {id(time): HOURS_A_YEAR / time for time in {id(time): time for time in hours}.values() if time}
    return list(map(rates.get, map(id, hours)))


def _repair_times(
    records: Records, chosen: Chosen, prefix: str, taken: tuple[int, ...], notes: list[str]
) -> Amounts:
    role = prefix + "repair_time"
    heading = find(records, chosen, "repair_time", _REPAIR_TIMES, taken, prefix)
    if heading is None and role not in chosen:
        if not (_rate_columns(records, prefix, taken) or headings(records, _TIMES_TO_FAILURE, prefix, taken)):
            return []
        heading = find(records, chosen, "repair_time", _BESIDE_RATES, taken, prefix)
        # The textbooks' r, but not a line's resistance.
        timed = [found for found in headings(records, {"r"}, prefix, taken) if found.unit.hours]
        heading = heading or (timed[0] if len(timed) == 1 else None)
    if heading and role not in chosen and _SUM_OF_OUTAGES.match(key_of(records.names[heading.column])):
        return []
    return [] if heading is None else _hours(records, heading, role, "repair time", notes)


def _hours(records: Records, heading: Heading, role: str, what: str, notes: list[str]) -> Amounts:
    """A time of 0 stands for none, as beside a rate of 0."""
    check_unit(
        records,
        heading,
        f"the {what}",
        "'MTTR (h)' or 'MTTF (years)'",
        heading.unit.metres is not None or heading.unit.is_inverse,
    )
    _tell(records, heading, role, "hours", notes)

    def in_hours(number: Fraction, unit: Unit) -> Fraction:
        if unit.metres:
            raise InputError(f"a {what} has a unit of length; write min for minutes")
        if not number and role.endswith("mttf"):
            raise InputError("a time to failure is 0; correct it")
        return number and as_hours(number * (unit.hours or 1), what)

    return [time or None for time in amounts(records, heading, what, in_hours)]


def _tell(records: Records, heading: Heading, role: str, usual_unit: str, notes: list[str]) -> None:
    log.info("%s %s is read as %s", records.noun, records.title(heading.column), role)
    is_ours = records.names[heading.column] == "repair_time"
    if (
        heading.unit.hours is None
        and not is_ours
        and any(t[-1].isdigit() for t in records.texts(heading.column))
    ):
        _check_no_column_of_units(records, heading)
        notes.append(
            f"{records.noun} {records.title(heading.column)} names no unit, and is read as {usual_unit}"
        )


def _check_no_column_of_units(records: Records, heading: Heading) -> None:
    for index, name in enumerate(records.names):
        words = set(words_of(name))
        if words.isdisjoint(("unit", "units", "uom")) or not words.isdisjoint(("length", "demand", "load")):
            continue
        units = (unit_in(unit_words(text)) for text in records.texts(index))
        if any(not unit.others and (unit.hours or (unit.metres and "rate" in words)) for unit in units):
            raise InputError(
                f"{records.noun} {records.title(heading.column)} names no unit, and {records.title(index)} "
                "is not read; put the unit in the name, as in 'MTTR (h)', or after each number"
            )
