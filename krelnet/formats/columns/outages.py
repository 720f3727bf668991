"""Columns that say how often a part fails, and for how long: probabilities, rates and repair times."""

import re
from fractions import Fraction

from krelnet.formats.columns.probabilities import probabilities
from krelnet.formats.columns.quantities import (
    Amounts,
    Heading,
    amounts,
    check_unit,
    check_unit_is_not_elsewhere,
    find,
    headings,
    if_possible,
    only,
)
from krelnet.formats.columns.records import Records
from krelnet.formats.columns.units import Unit, unit_in, unit_words, yearly
from krelnet.formats.columns.vocabulary import key_of, sense_of
from krelnet.formats.request import Request
from krelnet.model.coded import has_gaps
from krelnet.model.errors import InputError
from krelnet.model.outages import HOURS_A_YEAR, as_amount, as_hours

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
# What a caption says if the numbers below it are not in the usual unit.
_OTHER_TIME = re.compile(r"(?i)(\bin |[(\[=:] ?)(years|months|weeks|days|min(ute)?s?|seconds)\b")
_OTHER_RATE = re.compile(
    r"(?i)(\bper |/ ?)(\d|million|km|kilomet|mi(les?)?\b|month|day|h(ou)?r?\b)(?<!/\d)|\bin FIT"
)


def outages(records: Records, request: Request, is_data: bool = False) -> dict[str, Amounts]:
    """Return columns by role. Probabilities go before rates, unless the user names a column of rates."""
    is_link = records.kind == "link"
    is_overridden = {"link": not request.needs_link_probabilities, "node": request.node_p_fail is not None}
    found: dict[str, Amounts] = {}
    if is_needed := is_data or not is_overridden.get(records.kind):
        has_rates = records.named("failure_rate") is not None or records.named("mttf") is not None
        found["p_fail"] = p_fail = [] if has_rates else probabilities(records)
        if not p_fail or (has_gaps(p_fail) and not (is_link and request.default_p_fail is not None)):
            found |= _rates(records)
        if p_fail and (per_km := found.get("rate_per_km")):
            found["rate_per_km"] = [
                rate if p is None else None for p, rate in zip(p_fail, per_km, strict=True)
            ]
    has_rates = len(found) > 1 or (is_link and not is_needed and request.p_fail is None)
    is_used = is_data or "repair_time" in records.chosen or (has_rates and not request.repair_time)
    with if_possible(records.notes, "repair times", is_used):
        found["repair_time"] = _repair_times(records)
    return found


def _rate_columns(records: Records, among: range | None = None) -> list[Heading]:
    """A forced outage rate is a probability, whatever its name, unless it has a unit of time."""
    found = headings(records, _RATES, among)
    return [heading for heading in found if sense_of(records.names[heading.column], records.kind) != "p_fail"]


def _rates(records: Records) -> dict[str, Amounts]:
    """Return the rates of whole parts, or those for each kilometre."""
    if records.named("mttf") is not None:
        return _rates_from_mttf(records)
    is_named = "failure_rate" in records.chosen
    heading = (
        find(records, "failure_rate", _RATES)
        if is_named
        else only(records, _rate_columns(records), "failure_rate")
    )
    if heading is None:
        return _rates_from_mttf(records)
    key = key_of(records.names[heading.column])
    if key.startswith("fit") and heading.unit.hours is None:
        heading = Heading(heading.column, heading.unit._replace(hours=Fraction(10**9)))
    is_per_length, is_link = heading.unit.metres is not None, records.kind == "link"
    examples = "'Failure rate (1/yr)'" + " or 'Failure rate (1/km/yr)'" * is_link
    is_interval = _INTERVAL.search(records.names[heading.column]) is not None and "per" not in key
    check_unit(records, heading, "the rate", examples, is_interval or (is_per_length and not is_link))
    _check_usual_unit(records, heading, "failures a year" + " for each length" * is_per_length)

    def a_year(number: Fraction, unit: Unit) -> Fraction:
        if (unit.metres is not None) != is_per_length:
            raise InputError(
                "a rate is for a length, but the header does not say so; name it as 'rate per km'"
            )
        return as_amount(number, "failure rate") * yearly(unit)

    rates, (time, metres, *_) = amounts(records, heading, "failure rate", a_year), heading.unit
    unit = (
        f"per {_span(time or Fraction(HOURS_A_YEAR))}"
        + f" and {float(metres or 0) / 1000:g} km" * is_per_length
    )
    records.use(heading.column, "failure_rate", unit)
    return {"rate_per_km" if is_per_length else "failure_rate": rates}


def _rates_from_mttf(records: Records) -> dict[str, Amounts]:
    true_mttf = _TIMES_TO_FAILURE - _TIMES_BETWEEN_FAILURES
    heading = None if "mttf" in records.chosen else find(records, "mttf", true_mttf)
    if (heading := heading or find(records, "mttf", _TIMES_TO_FAILURE)) is None:
        return {}
    key = key_of(records.names[heading.column])
    if "mtbf" in key or "between" in key:
        records.notes.append(
            f"{records.noun} {records.title(heading.column)} is read as the mean time to failure (MTTF), "
            "which leaves out the time of repair"
        )
    times = hours(records, heading, "mttf", "time to failure")
    rates = {id(time): HOURS_A_YEAR / time for time in {id(time): time for time in times}.values() if time}
    return {"failure_rate": list(map(rates.get, map(id, times)))}


def _repair_times(records: Records) -> Amounts:
    heading = find(records, "repair_time", _REPAIR_TIMES)
    if "repair_time" not in records.chosen:
        every = range(len(records.names))
        if not heading and (_rate_columns(records, every) or headings(records, _TIMES_TO_FAILURE, every)):
            # The textbooks' r, but not a line's resistance.
            timed = [found for found in headings(records, {"r"}) if found.unit.hours]
            heading = find(records, "repair_time", _BESIDE_RATES) or (timed[0] if len(timed) == 1 else None)
        if heading and _SUM_OF_OUTAGES.match(key_of(records.names[heading.column])):
            return []
    # A time of 0 stands for none, as beside a rate of 0.
    return [time or None for time in hours(records, heading, "repair_time", "repair time")] if heading else []


def hours(records: Records, heading: Heading, role: str, what: str) -> Amounts:
    is_wrong = heading.unit.metres is not None or heading.unit.is_inverse
    check_unit(records, heading, f"the {what}", "'MTTR (h)' or 'MTTF (years)'", is_wrong)
    _check_usual_unit(records, heading, "hours", is_ours=records.names[heading.column] == role != "mttf")

    def in_hours(number: Fraction, unit: Unit) -> Fraction:
        if unit.metres:
            raise InputError(f"a {what} has a unit of length; write min for minutes")
        if not number and role == "mttf":
            raise InputError("a time to failure is 0; correct it")
        return number and as_hours(number * (unit.hours or 1), what)

    times = amounts(records, heading, what, in_hours)
    records.use(heading.column, role, _span(heading.unit.hours or Fraction(1)))
    return times


def _span(hours: Fraction) -> str:
    names = {1: "h", 24: "day", HOURS_A_YEAR: "year", Fraction(1, 60): "min"}
    return names.get(hours) or f"{float(hours):g} h"


def _check_usual_unit(records: Records, heading: Heading, usual: str, is_ours: bool = False) -> None:
    """Where neither the name nor the cells give a unit, say which is taken."""
    index, is_time = heading.column, usual == "hours"
    if not any(text[-1].isdigit() and ":" not in text for text in records.texts(index)):
        return

    def in_cell(text: str) -> bool:
        unit = unit_in(unit_words(text))
        return (
            not unit.others
            and bool(unit.hours or (not is_time and unit.metres and "per" in unit_words(text)))
            and not is_ours
        )

    if heading.unit.hours is None:
        check_unit_is_not_elsewhere(
            records, index, _OTHER_TIME if is_time else _OTHER_RATE, in_cell, "'MTTR (h)'"
        )
        if not is_ours:
            records.notes.append(
                f"{records.noun} {records.title(index)} names no unit, and is read as {usual}"
            )
