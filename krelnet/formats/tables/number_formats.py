"""What a workbook's number format adds to the meaning of a number: a percent sign, a unit, or time."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal

from krelnet.formats.columns.units import HINT_OF_UNIT, PERCENT, is_unit

_BUILT_IN = {  # by id, as ECMA-376 lists them; the others show a plain number
    **dict.fromkeys(["9", "10"], "0%"),
    **dict.fromkeys(["14", "15", "16", "17", "22"], "y"),
    **dict.fromkeys(["18", "19", "20", "21", "45", "46", "47"], "h"),
}
_LITERAL = re.compile(r'"([^"]*+)"|\\(.)|([‰/µ])|[_*].|\[(?![hms]+\])[^\]]*+\]|general', re.IGNORECASE)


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
        return lambda value: f"{_number(value)} {suffix}"
    return _number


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
