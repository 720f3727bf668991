"""Probabilities, switches and coordinates as people type them."""

import math
import re
from fractions import Fraction

from krelnet.model.errors import InputError
from krelnet.model.probability import MOST_CHARACTERS, Probability, as_probability, exact_text, parse_number

# Text of this size is split with NumPy. That takes 0.1 s to load, and saves about as much on each megabyte.
BULK_CHARACTERS = 1_000_000

SWITCHES = {
    **dict.fromkeys(["1", "1.0", "true", "t", "yes", "y", "x", "directed"], True),
    **dict.fromkeys(["", "0", "0.0", "false", "f", "no", "n", "undirected"], False),
}
_PLACEHOLDERS = {"-", "--", "\N{EN DASH}", "\N{EM DASH}", "none", "null", "nan", "na", "n/a", "<na>"}
_PLAIN_DECIMAL = re.compile(r"0\.[0-9]{1,200}").fullmatch


def p_fail_of(text: str, *, of_working: bool, in_percent: bool = False) -> Fraction:
    """Return the exact failure probability that `text` means. It may have a decimal comma or a % sign."""
    if not in_percent and _PLAIN_DECIMAL(text):  # files may hold a million of these
        digits, scale = int(text[2:]), 10 ** (len(text) - 2)
        return Fraction(scale - digits if of_working else digits, scale)
    what = "probability of working" if of_working else "failure probability"
    number = number_in(text)
    if number is None:
        raise InputError(f"{what} {shown(text)} is not a number; write it as in 0.25, 1e-6, 1/4 or 25%")
    if in_percent or "%" in text:
        number /= 100
    if not 0 <= number <= 1:
        bare_percentage = 0 < number <= 100 and not in_percent and "%" not in text
        remedy = f"if it is a percentage, write {text}%" if bare_percentage else "correct it"
        raise InputError(f"{what} {text}{'%' * (in_percent and '%' not in text)} is outside [0, 1]; {remedy}")
    p = as_probability(number, what)
    return 1 - p if of_working else p


def typed_probability(value: Probability, what: str) -> Fraction:
    """Return the value of an option, which like a cell may be a percentage."""
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return p_fail_of(value, of_working=False)
    return as_probability(value, what)


def number_in(text: str) -> Fraction | None:
    """Return the number in a cell, leaving its percent sign aside."""
    bare = text.strip().removesuffix("%").rstrip()
    return parse_number(bare.replace(",", ".").replace("\N{MINUS SIGN}", "-"))


def is_placeholder(text: str) -> bool:
    """Does the text only say that there is no value?"""
    return text.lower() in _PLACEHOLDERS


def number_text(value: Fraction) -> str:
    """Write a number so that it reads back exactly."""
    if value.denominator.bit_length() < 3.4 * MOST_CHARACTERS:  # bits in a digit; str() refuses long numbers
        for text in (exact_text(value), str(value)):
            if len(text) <= MOST_CHARACTERS:
                return text
    raise InputError(f"a number near {float(value):g} has over {MOST_CHARACTERS} digits; round it")


def switch_of(text: str, what: str) -> bool:
    try:
        return SWITCHES[text.strip().lower()]
    except KeyError:
        raise InputError(f"{what} is {shown(text)}; write true or false") from None


def point_of(x: str | None, y: str | None) -> tuple[float, float] | None:
    """Return a position, or None if there is none: plots can do without."""
    try:
        point = float((x or "").replace(",", ".")), float((y or "").replace(",", "."))
    except ValueError:
        return None
    return point if math.isfinite(point[0]) and math.isfinite(point[1]) else None


def shown(text: str) -> str:
    """Quote a user's text for a message, cut to a readable length."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: list[str], most: int = 5) -> str:
    return ", ".join(name[:60] for name in names[:most]) + ", ..." * (len(names) > most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith(("s", "ch")) else "s")
