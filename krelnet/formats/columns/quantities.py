"""Columns of amounts, such as lengths and demands: how they are named, and how their numbers are written."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from krelnet.formats.columns.records import Chosen, Records
from krelnet.formats.columns.units import METRES, Unit, plain_title, unit_in, unit_words
from krelnet.formats.columns.vocabulary import SUBJECTS, key_of
from krelnet.formats.schema import Amounts
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError
from krelnet.model.outages import as_amount, as_count
from krelnet.model.probability import parse_number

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
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}(?!\d))")


class Heading(NamedTuple):
    """A column, and the unit that its name gives."""

    column: int
    unit: Unit


def headings(records: Records, names: Container[str], prefix: str, taken: Container[int]) -> list[Heading]:
    """Find the columns that are called by one of `names`, and perhaps a unit."""
    found = []
    keys = set(map(key_of, records.names))
    for index, title in enumerate(records.names):
        name, enclosed = _split(title)
        *stem, last = unit_words(name) or [""]
        if last in _NEXT_IN_SERIES and not enclosed and "".join([*stem, _NEXT_IN_SERIES[last]]) in keys:
            continue
        words = [word for word in unit_words(name) if word not in _FILLERS | SUBJECTS[prefix]]
        if words[:1] in (["annual"], ["yearly"]):
            words = words[1:] + words[:1]
        for size in range(len(words), 0, -1) if index not in taken else ():
            rest = words[size - (words[size - 1] == "per") :]
            if "".join(words[:size]) in names and not unit_in(rest).others:
                found.append(Heading(index, unit_in(rest + enclosed)))
                break
    return found


def named_heading(records: Records, name: str, names: Container[str], prefix: str) -> Heading:
    """Return a column that the user named. Of a name that we do not know, only the end can be a unit."""
    index = records.named(name)
    for heading in headings(records, names, prefix, ()):
        if heading.column == index:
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
        raise InputError(f"{len(found)} {records.noun}s could give the {role}; choose with {choices}")
    return found[0] if found else None


def find(
    records: Records,
    chosen: Chosen,
    role: str,
    names: Container[str],
    taken: Container[int],
    prefix: str = "",
) -> Heading | None:
    """Return the column for a role: the one that the user named, or the only one with a usual name."""
    if prefix + role not in chosen:
        return only(records, headings(records, names, prefix, taken), prefix + role)
    if records.is_off(prefix + role, chosen):
        return None
    heading = named_heading(records, chosen[prefix + role], names, prefix)
    if heading.column in taken:
        raise InputError(f"column {heading.column + 1} holds names, and so no {role}; check --columns")
    return heading


@contextmanager
def if_possible(notes: list[str], what: str, is_needed: bool) -> Iterator[None]:
    """Data that only some studies use, and that nobody asked for, must not stop a file from being read."""
    try:
        yield
    except InputError as error:
        if is_needed:
            raise
        notes.append(f"{what} are not read: {error}")


def length_heading(records: Records, chosen: Chosen, taken: tuple[int, ...]) -> Heading | None:
    heading = find(records, chosen, "length", _LENGTHS, taken)
    if heading is None and "length" not in chosen:
        heading = find(records, chosen, "length", {"km", "kilometres", "kilometers", "miles"}, taken)
        heading = heading and Heading(heading.column, unit_in(unit_words(records.names[heading.column])))
    return heading


def lengths_in_km(records: Records, chosen: Chosen, taken: tuple[int, ...], default: str | None) -> Amounts:
    if (heading := length_heading(records, chosen, taken)) is None:
        return []
    if records.names[heading.column].lower().endswith(("(in)", "[in]")):
        heading = Heading(heading.column, unit_in(["inch"]))
    check_unit(records, heading, "length", "'Length (km)', or m, mi or ft", heading.unit.hours is not None)

    def in_km(number: Fraction, unit: Unit) -> Fraction:
        if (metres := unit.metres or METRES.get(default or "")) is None:
            raise InputError(
                f"{records.noun} {records.title(heading.column)} does not say what unit its lengths are in; "
                "give --length-unit, such as km, m, mi or ft"
            )
        return as_amount(number, "length") * metres / 1000

    return amounts(records, heading, "length", in_km)


def counts(records: Records, index: int, what: str) -> list[int | None]:
    def whole(number: Fraction, unit: Unit) -> Fraction:
        if unit.hours or unit.metres:
            raise InputError(f"{what} has a unit; write a plain whole number")
        return Fraction(as_count(number, what))

    found = amounts(records, Heading(index, unit_in([])), what, whole, is_count=True)
    return [None if count is None else count.numerator for count in found]


def customers(
    records: Records, chosen: Chosen, taken: tuple[int, ...], notes: list[str], is_needed: bool
) -> list[int | None]:
    with if_possible(notes, "customers", is_needed or "customers" in chosen):
        if heading := find(records, chosen, "customers", _CUSTOMERS, taken):
            check_unit(records, heading, "customers", "'Customers'")
            return counts(records, heading.column, "the number of customers")
    return []


def demands(
    records: Records, chosen: Chosen, taken: tuple[int, ...], notes: list[str], is_needed: bool
) -> tuple[Amounts, str | None]:
    """Return the demands and their unit, which is any text: it is shown, and never converted."""
    with if_possible(notes, "demands", is_needed or "demand" in chosen):
        if "demand" in chosen:
            index = records.for_role("demand", chosen)
        else:
            titles = enumerate(map(_plain, records.names))
            usual = [
                i
                for i, name in titles
                if i not in taken and (_DEMAND.fullmatch(name) or key_of(name) == "pmw")
            ]
            heading = only(records, [Heading(i, unit_in([])) for i in usual], "demand")
            index = heading.column if heading else None
        if index is not None:
            return amounts(records, Heading(index, unit_in([])), "demand", _signed), _demand_unit(
                records, index
            )
    return [], None


def _signed(number: Fraction, unit: Unit) -> Fraction:
    if unit.hours or unit.metres:
        raise InputError("a demand has a unit in its cell; put that in the header, as in 'Demand (MW)'")
    as_amount(abs(number), "demand")
    return number


def _demand_unit(records: Records, index: int) -> str | None:
    if (column := records.for_role("demand_unit", {})) is not None:
        units = [unit for unit in dict.fromkeys(records.column(column)) if unit]
        if len(units) > 1:
            raise InputError(f"the demands are in {shown(units[0])} and {shown(units[1])}; use one unit")
        return units[0] if units else None
    title = _plain(records.names[index])
    if usual := _DEMAND.fullmatch(title):
        unit = usual["enclosed"] or usual["bare"]
    else:
        unit = (re.findall(r"[(\[](.+)[)\]]$", title) or re.findall(r"(?i)[ _]([kM]W)$", title) or [None])[0]
    return {"mw": "MW", "kw": "kW"}.get(unit, unit)
