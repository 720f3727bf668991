"""Columns of amounts, such as lengths and demands: how they are named, and how their numbers are written."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from krelnet.formats.columns.records import Records
from krelnet.formats.columns.units import HINT_OF_UNIT, METRES, Unit, plain_title, unit_in, unit_words
from krelnet.formats.columns.vocabulary import SUBJECTS, key_of, words_of
from krelnet.formats.syntax.values import shown
from krelnet.model.coded import distinct
from krelnet.model.errors import InputError
from krelnet.model.outages import as_amount, as_count
from krelnet.model.probability import parse_number

Amounts = list[Fraction | None]

_FILLERS = {"mean", "average", "avg", "total", "of", "perm", "permanent", "sustained", "forced", "unplanned"}
_NEXT_IN_SERIES = {"min": "max", "a": "b", "1": "2"}  # beside MTTR_max, MTTR_min is not in minutes
_LENGTHS = {"length", "len", "distance", "dist", "routelength", "cablelength", "spanlength", "fibrelength"}
_CUSTOMERS = {
    f"{count}{noun}{served}"
    for count in ("", "n", "no", "num", "number")
    for noun in ("customers", "consumers", "subscribers")
    for served in ("", "served")
} | {"customercount", "ncust"}
_DEMAND = re.compile(
    r"(?:(?:base|average|avg|mean)[ _-]?)?(?:demand|load|pd)"
    r"(?:\s*[(\[](?P<enclosed>.+)[)\]]"
    r"|[ _/-]+(?:in[ _])?(?P<bare>[kMG]?(?:W|VA|bps)|gpm|lps|mgd|cfs|cmh|m3/?[hsd]))?",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"(.*?[\d.])\s*([^\W\d_].*|/\D.*)")
_PLAIN_NUMBERS = re.compile(r"(?:[0-9]{1,15}+(?:\.[0-9]{1,30}+)?+\0)*+").fullmatch
# As Excel, Python and pandas write a duration: 36:00, 4:30:00, 1 day, 12:00:00.
_DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,12}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}(?!\d))")


class Heading(NamedTuple):
    """A column, and the unit that its name gives."""

    column: int
    unit: Unit


def headings(records: Records, names: Container[str], among: Iterable[int] | None = None) -> list[Heading]:
    """Find the free columns that are called by one of `names`, and perhaps a unit."""
    found = []
    keys = set(map(key_of, records.names))
    for index in records.free() if among is None else among:
        name, enclosed = _split(records.names[index])
        *stem, last = unit_words(name) or [""]
        if last in _NEXT_IN_SERIES and not enclosed and "".join([*stem, _NEXT_IN_SERIES[last]]) in keys:
            continue
        words = [
            word for word in unit_words(name) if word not in _FILLERS | SUBJECTS.get(records.kind, set())
        ]
        if words[:1] in (["annual"], ["yearly"]):
            words = words[1:] + words[:1]
        for size in range(len(words), 0, -1):
            rest = words[size - (words[size - 1] == "per") :]
            if "".join(words[:size]) in names and not unit_in(rest).others:
                found.append(Heading(index, unit_in(rest + enclosed)))
                break
    return found


def named_heading(records: Records, index: int, names: Container[str]) -> Heading:
    """Return a column that the user named. Of a name that we do not know, only the end can be a unit."""
    for heading in headings(records, names, [index]):
        return heading
    title, enclosed = _split(records.names[index])
    words = unit_words(title)
    if "per" in words[1:]:
        start = words.index("per", 1)
    else:  # a lone "d" or "s" is as likely a symbol as a unit
        is_unit = not enclosed and not unit_in(words[-1:]).others and len("".join(words)) > 1
        start = len(words) - (is_unit or words[-1:] == ["%"])
    return Heading(index, unit_in(words[start:] + enclosed))


def _plain(title: str) -> str:
    return unicodedata.normalize("NFKC", title.strip()[:200])


def _split(title: str) -> tuple[str, list[str]]:
    """Return a title up to its first bracket, and the words from there on."""
    name, *rest = re.split(r"[(\[]", plain_title(title), maxsplit=1)
    return name, unit_words("".join(rest))


def amounts(
    records: Records,
    heading: Heading,
    what: str,
    convert: Callable[[Fraction, Unit], Fraction],
    is_count: bool = False,
) -> Amounts:
    """Read a column of numbers, each in the heading's unit or in one that follows it in the cell."""
    number_of = _number_reader(records, heading.column, what, is_count)

    def amount(text: str) -> Fraction:
        if (number := number_of(text)) is not None:
            return convert(number, heading.unit)
        if (time := _DURATION.fullmatch(text)) and (time[4] or heading.unit.hours in (None, 1)):
            days, hours, minutes, seconds = map(Fraction, time.groups("0"))
            return convert(24 * days + hours + minutes / 60 + seconds / 3600, unit_in(["h"]))
        if (parts := _WITH_UNIT.fullmatch(text[:200])) and (number := number_of(parts[1])) is not None:
            own = unit_in(unit_words(parts[2]))
            if not own.others and (own.hours or own.metres):
                given = heading.unit
                unit = Unit(own.hours or given.hours, own.metres or given.metres, own.length, given.others)
                return convert(number, unit)
        raise InputError(f"{what} {shown(text)} is not a number; write it as in 12, 0.5 or 1e-3")

    return records.converted(heading.column, amount)


def _number_reader(
    records: Records, index: int, what: str, is_count: bool
) -> Callable[[str], Fraction | None]:
    """Is 1,200 over a thousand or under two? Only the column's other numbers can tell."""
    texts = [re.match(r"[\d.,]*", text.lstrip("+-"))[0] for text in records.texts(index)]  # type: ignore[index]
    decimal_marks = set()
    for mark, other in (",.", ".,"):
        for text in (text for text in texts if text.rfind(mark) > text.rfind(other)):
            if text.count(mark) > 1:
                decimal_marks.add(other)
            elif not _GROUPED[mark].fullmatch(text):
                decimal_marks.add(mark)
    if not decimal_marks and not is_count and records.separator != ";":
        doubtful = ","  # a point is a decimal point, unless semicolons hint at a country where it is not
    else:
        doubtful = "" if len(decimal_marks) == 1 else ",."

    def number_of(text: str) -> Fraction | None:
        text = _SPACED.sub("", text).replace("\N{MINUS SIGN}", "-")
        for mark, other in (",.", ".,"):
            whole, has_other, part = text.lstrip("+-").partition(other)
            if not _GROUPED[mark].fullmatch(whole) or (has_other and not part.isdecimal()):
                continue
            if has_other or whole.count(mark) > 1 or is_count or decimal_marks == {other}:
                return parse_number(text.replace(mark, "").replace(",", "."))
            if mark in doubtful:
                raise InputError(
                    f"{what} {text} could be {text.replace(mark, '')} or have three decimals; "
                    f"write that, or {text.replace(mark, '.')}0"
                )
        return parse_number(text.replace(",", "."))

    return number_of


def check_unit(records: Records, heading: Heading, what: str, examples: str, is_wrong: bool = False) -> None:
    if heading.unit.others or is_wrong:
        raise InputError(
            f"cannot tell the unit of {what} in {records.noun} {records.title(heading.column)}; "
            f"name it as in {examples}"
        )


def only(records: Records, found: list[Heading], role: str) -> Heading | None:
    if len(found) > 1:
        choices = " or ".join(records.choice(heading.column, role) for heading in found[:3])
        raise InputError(
            f"{len(found)} {records.noun}s could give the {records.flag(role)}; choose with {choices}"
        )
    return found[0] if found else None


def find(records: Records, role: str, names: Container[str]) -> Heading | None:
    """Return the column for a role: the one that the user named, or the only one with a usual name."""
    if role not in records.chosen:
        return only(records, headings(records, names), role)
    if (index := records.named(role)) in records.keys:
        raise InputError(f"column {records.title(index)} holds names, and so no {role}; check --columns")
    return None if index is None else named_heading(records, index, names)


def check_unit_is_not_elsewhere(
    records: Records, index: int, in_caption: re.Pattern[str], in_cell: Callable[[str], object], example: str
) -> None:
    """A column names no unit. Refuse it if the text above the table, or a column of units, may give one."""
    # What follows the column's own name in a title is about that column.
    own = records.names[index].casefold() or "\0"
    remarks = [
        records.subtitles.get(index, ""),
        *(t[:500].casefold().partition(own)[2] for t in records.captions),
    ]
    texts = [text for text in records.captions if in_caption.search(text[:500])]
    texts += [text.strip() for text in remarks if HINT_OF_UNIT.search(text[:500])]
    places = [f"the text above it says {shown(text)}" for text in texts]
    for other, name in enumerate(records.names):
        words = set(words_of(name))
        is_of_units = not words.isdisjoint(("unit", "units", "uom")) and words.isdisjoint(
            ("length", "demand", "load")
        )
        if is_of_units and any(map(in_cell, records.texts(other))):
            places.append(f"{records.title(other)} is not read")
    if places:
        raise InputError(
            f"{records.noun} {records.title(index)} names no unit, and {places[0]}; put the unit in the "
            f"name, as in {example}, or after each number, or delete that if it is not about this column"
        )


@contextmanager
def if_possible(notes: list[str], what: str, is_needed: bool) -> Iterator[None]:
    """Data that only some studies use, and that nobody asked for, must not stop a file from being read."""
    try:
        yield
    except InputError as error:
        if is_needed:
            raise
        notes.append(f"{what} are not read: {error}")


def length_heading(records: Records) -> Heading | None:
    heading = find(records, "length", _LENGTHS)
    if heading is None and "length" not in records.chosen:
        heading = find(records, "length", {"km", "kilometres", "kilometers", "miles"})
        heading = heading and Heading(heading.column, unit_in(unit_words(records.names[heading.column])))
    return heading


def lengths(records: Records, default: str | None) -> tuple[list, Fraction]:
    """Return the lengths, and their unit in kilometres. Plain numbers stay text, which is quicker."""
    if (heading := length_heading(records)) is None:
        return [], Fraction(1)
    if records.names[index := heading.column].lower().endswith(("(in)", "[in]")):
        heading = Heading(index, unit_in(["inch"]))
    check_unit(records, heading, "length", "'Length (km)', or m, mi or ft", heading.unit.hours is not None)

    def in_km(number: Fraction, unit: Unit) -> Fraction:
        if (metres := unit.metres or METRES.get(default or "")) is None:
            raise InputError(
                f"{records.noun} {records.title(index)} does not say what unit its lengths are in; "
                "give --length-unit, such as km, m, mi or ft"
            )
        return as_amount(number, "length") * metres / 1000

    column: list = records.column(index)
    if records.separator != ";" and _PLAIN_NUMBERS(
        "".join(t + "\0" for t in distinct(column) if t is not None)
    ):
        found = column, in_km(Fraction(1), heading.unit)
    else:
        found = amounts(records, heading, "length", in_km), Fraction(1)
    records.use(index, "length", heading.unit.length or default)
    return found


def counts(records: Records, index: int, what: str) -> list[int | None]:
    def whole(number: Fraction, unit: Unit) -> Fraction:
        if unit.hours or unit.metres:
            raise InputError(f"{what} has a unit; write a plain whole number")
        return Fraction(as_count(number, what))

    found = amounts(records, Heading(index, unit_in([])), what, whole, is_count=True)
    return [None if count is None else count.numerator for count in found]


def customers(records: Records) -> list[int | None]:
    if not (heading := find(records, "customers", _CUSTOMERS)):
        return []
    check_unit(
        records,
        heading,
        "customers",
        "'Customers'",
        "thousand" in records.subtitles.get(heading.column, "").lower(),
    )
    found = counts(records, heading.column, "the number of customers")
    records.use(heading.column, "customers")
    return found


def demands(records: Records) -> tuple[Amounts, str | None]:
    """Return the demands and their unit, which is any text: it is shown, and never converted."""
    names = {index: _plain(records.names[index]) for index in records.free()}
    usual = [index for index, name in names.items() if _DEMAND.fullmatch(name) or key_of(name) == "pmw"]
    columns = [records.named("demand")] if "demand" in records.chosen else usual
    if not (heading := only(records, [Heading(i, unit_in([])) for i in columns if i is not None], "demand")):
        return [], None
    found, unit = amounts(records, heading, "demand", without_unit), _demand_unit(records, heading.column)
    records.use(heading.column, "demand", unit)
    return found, unit


def without_unit(number: Fraction, unit: Unit) -> Fraction:
    if unit.hours or unit.metres:
        raise InputError("a number has a unit in its cell; put that in the header, as in 'Demand (MW)'")
    as_amount(abs(number), "the number")
    return number


def _demand_unit(records: Records, index: int) -> str | None:
    if column := records.take("demand_unit"):
        units = [unit for unit in dict.fromkeys(column) if unit]
        if len(units) > 1:
            raise InputError(f"the demands are in {shown(units[0])} and {shown(units[1])}; use one unit")
        return units[0] if units else None
    title = _plain(records.names[index])
    if usual := _DEMAND.fullmatch(title):
        unit = usual["enclosed"] or usual["bare"]
    else:
        unit = (re.findall(r"[(\[](.+)[)\]]$", title) or re.findall(r"(?i)[ _]([kM]W)$", title) or [None])[0]
    return {"mw": "MW", "kw": "kW"}.get(unit, unit)
