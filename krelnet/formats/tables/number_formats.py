"""What a workbook's number format adds to the meaning of a number: a percent sign, a unit, or time."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial

from krelnet.formats.columns.units import HINT_OF_UNIT, PERCENT, POWER, is_unit
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

_BUILT_IN = {  # by id, as ECMA-376 lists them; the others show a plain number
    **dict.fromkeys(["9", "10"], "0%"),
    **dict.fromkeys(["14", "15", "16", "17", "22"], "y"),
    **dict.fromkeys(["18", "19", "20", "21", "45", "46", "47"], "h"),
}
_LITERAL = re.compile(r'"([^"]*+)"|\\(.)|([‰/µ])|[_*].|\[(?![hms]+\])[^\]]*+\]|general', re.IGNORECASE)


class _WithUnit(str):
    """A number whose format shows a unit that we do not convert, such as kW. The text is the number alone."""

    unit: str


def check_one_unit(title: str, cells: list[str], lines: list[int]) -> None:
    """Such a unit does no harm if all of a column is in it."""
    units = {cell.unit: row for row, cell in enumerate(cells) if isinstance(cell, _WithUnit)}
    if not units:
        return
    others = [unit for cell in set(cells) if (unit := cell.partition(" ")[2]) and is_unit(unit)]
    others += [found[0] for found in POWER.finditer(title) if any(map(POWER.fullmatch, units))]
    first = next(iter(units))
    for other in [*units, *sorted(others)]:
        if other.casefold() != first.casefold():
            raise InputError(
                f"column {shown(title)} shows numbers in {shown(first)} and in {shown(other)}; "
                "convert them to one unit, and give all its cells one number format",
                line=lines[units.get(other, units[first])],
            )


def shown_number(code: str, is_from_1904: bool) -> Callable[[str], str]:
    """Return what writes a stored number in full. `code` is a built-in format's id, or ";" and a format."""
    code = code[1:] if code[:1] == ";" else _BUILT_IN.get(code, "")
    sections = re.findall(
        r'(?:[^;"\\]++|"[^"]*+"|\\.)++', code
    )  # the first with digits is for numbers above 0
    code = next((s for s in sections if not re.match(r'\[[<=][^\]]*+\]"[^"]*+"$', s)), "")
    marks, suffix = _LITERAL.sub("", code).lower(), "".join(map("".join, _LITERAL.findall(code))).strip()
    if "%" in marks:  # 99.9% is stored as 0.999; with its sign back, a header's "%" cannot scale it twice
        return lambda value: f"{Decimal(_number(value)).scaleb(2):f}%"
    if re.search("[yd]", marks) or ("m" in marks and not re.search("[hs[]", marks)):
        return lambda value: _date(value, datetime(1904, 1, 1) if is_from_1904 else datetime(1899, 12, 30))
    if re.search("[hms]", marks):
        return _duration
    # A literal "%" or "km" says what the number is in. A letter before it, as in "S"000, only decorates.
    suffix = "%" if PERCENT.fullmatch(suffix) else suffix
    if (is_unit(suffix) or HINT_OF_UNIT.search(suffix)) and (
        suffix == "%" or not code.startswith(('"', "\\"))
    ):
        if thousands := re.search(r"[0#?](,++)(?![0#?])", marks):  # 0.0," km" shows 1500 as 1.5 km
            return lambda value: f"{Decimal(_number(value)).scaleb(-3 * len(thousands[1])):f} {suffix}"
        return lambda value: f"{_number(value)} {suffix}"
    return partial(_with_unit, suffix) if any(map(str.isalpha, suffix)) else _number


def _with_unit(unit: str, value: str) -> str:
    number = _WithUnit(_number(value))
    number.unit = unit
    return number


def _number(value: str) -> str:
    """Excel stores 0.1 as 0.10000000000000001."""
    return str(int(value)) if value.lstrip("-").isdecimal() else repr(float(value)).removesuffix(".0")


def _date(value: str, origin: datetime) -> str:
    try:
        return str(origin + timedelta(seconds=round(float(value) * 86400)))
    except OverflowError:
        return "#VALUE!"


def _duration(value: str) -> str:
    seconds = round(Decimal(_number(value)) * 86400, 3) if 0 <= float(value) < 1e9 else None
    return "#VALUE!" if seconds is None else f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:06}"
