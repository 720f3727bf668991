"""Units of length, time and rate, as headers, cells and flags write them."""

import re
import unicodedata
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from krelnet.formats.columns.vocabulary import words_of
from krelnet.model.outages import HOURS_A_YEAR

_FOOT = Fraction("0.3048")
METRES = {
    "km": Fraction(1000),
    "m": Fraction(1),
    "cm": Fraction(1, 100),
    "mi": 5280 * _FOOT,
    "kft": 1000 * _FOOT,
    "yd": 3 * _FOOT,
    "ft": _FOOT,
    "in": _FOOT / 12,
}
_LENGTHS = {
    word: unit
    for unit, words in {
        "km": "km kms kilometre kilometres kilometer kilometers",
        "m": "m metre metres meter meters",
        "cm": "cm",
        "mi": "mi mile miles",
        "kft": "kft",
        "yd": "yd yard yards",
        "ft": "ft foot feet",
        "in": "inch inches",
    }.items()
    for word in words.split()
}
_HOURS = {
    word: hours
    for hours, words in {
        Fraction(1, 3600): "s sec secs second seconds",
        Fraction(1, 60): "min mins minute minutes",
        Fraction(1): "h hr hrs hour hours hourly",
        Fraction(24): "d day days daily",
        Fraction(168): "wk week weeks weekly",
        Fraction(HOURS_A_YEAR, 12): "month months monthly",
        Fraction(HOURS_A_YEAR): "a y yr yrs year years annum annual yearly pa",
    }.items()
    for word in words.split()
}
_RECURRING = {"hourly", "daily", "weekly", "monthly", "yearly", "annual", "pa"}
_RATES = {"fit": 10**9, "fits": 10**9, "fpmh": 10**6}  # one failure in so many hours
_FACTORS = {"thousand": 10**3, "million": 10**6, "billion": 10**9}
_EVENTS = "failure fault outage event break burst cut interruption occurrence repair time circuit route"
_FILLERS = {"per", "1", "in", "f", "occ", "no", "fail", *(w + s for w in _EVENTS.split() for s in ("", "s"))}
_POWER_OF_TEN = re.compile(r"(?<![\d.,])(?:10\^|1[eE]\+?0?|10(?=[²³⁴-⁹]))([1-9²³⁴-⁹])(?![\d⁰¹²³⁴-⁹])")
_CURRENCY = re.compile("[$€£¥]")
# What scales a probability: percent, and scales that are refused.
PERCENT = re.compile(
    r"%|per ?cent(age)?|(?<![a-z])pct(?![a-z])|prozent|pour ?cent|por ?ciento", re.IGNORECASE
)
OTHER_SCALE = re.compile(
    r"‰|\bppm\b|per ?(mill?e?|thousand)\b|10 ?(\^|\*\*) ?\(?-|10⁻|\b1?e-\d|(?<!\w)[x\u00d7*] ?100+\b",
    re.IGNORECASE,
)
# Words that say what numbers are in, though perhaps in no way that we can convert. Hours are the default.
HINT_OF_UNIT = re.compile(
    rf"(?<!\d)(?<!\d )({PERCENT.pattern})|\uff05|{OTHER_SCALE.pattern}"
    r"|((?<!\bn)/|\bper )[\s\d]*(a|y|yr|year|annum|h|hour|day|km|mi|mile)\b"
    r"|(?<!\d )\b(min(ute)?s|days|weeks|months|tagen?|jours|d[ií]as|giorni|thousands|millions)\b",
    re.IGNORECASE,
)
POWER = re.compile(r"(?<![a-z])([kmg](wh?|var?)|p\.?u)(?![a-z])", re.IGNORECASE)


class Unit(NamedTuple):
    """The spans of time and length that a text names, and those of its words that say something else."""

    hours: Fraction | None
    metres: Fraction | None
    length: str | None  # the key of METRES
    others: list[str]
    is_inverse: bool = False  # as in 1/h, which is no duration


def plain_title(text: str) -> str:
    """Spell out powers of ten first, as NFKC would make 106 of 10⁶."""
    spelt = _POWER_OF_TEN.sub(lambda power: f"{10 ** unicodedata.digit(power[1])} ", text.strip()[:200])
    return unicodedata.normalize("NFKC", spelt)


def unit_words(text: str) -> list[str]:
    plain = plain_title(text).replace("/", " per ").replace("FITs", "fits")
    plain = _CURRENCY.sub(" money ", re.sub(r"\bM ?(?=(h|hrs?|hours?)\b)", "million ", plain))
    return words_of(re.sub(r"(?<=\d)[, ](?=000)", "", plain))


def unit_in(words: list[str]) -> Unit:
    """Understand words such as those of "failures per 100 km-year"."""
    hours = metres = length = None
    others: list[str] = []
    factor = 1
    for before, word in zip(["", *words], words, strict=False):
        if word in _FACTORS and "per" in words:
            factor *= _FACTORS[word]
        elif before == "per" and word.isdecimal() and int(word):
            factor *= int(word)
        elif hours is None and (word in _HOURS or word in _RATES):
            hours, factor = factor * Fraction(_HOURS.get(word) or _RATES[word]), 1
        elif metres is None and word in _LENGTHS:
            length, metres, factor = _LENGTHS[word], factor * METRES[_LENGTHS[word]], 1
        elif word not in _FILLERS:
            others.append(word)
    is_inverse = words[-1:] == ["1"] or any(a == "per" and b in _HOURS for a, b in pairwise(words))
    is_inverse |= not _RECURRING.isdisjoint(words)
    return Unit(hours, metres, length, others + [str(factor)] * (factor != 1), is_inverse)


def yearly(unit: Unit) -> Fraction:
    """Return the factor that makes a rate one a year, and one a kilometre if it is for a length."""
    return HOURS_A_YEAR / (unit.hours or Fraction(HOURS_A_YEAR)) * (1000 / unit.metres if unit.metres else 1)


def is_unit(text: str) -> bool:
    """Is the text only a unit or a scale, such as "%", "in km", "[1/yr]" or "x 10^-3"? A and "1%" are not."""
    if re.fullmatch(r"[^%‰hmd]|[\d.,]++([eE]-\d+|(?! ?/).*)", text := text.strip()) or len(text) > 30:
        return text.startswith(("10^-", "10⁻"))
    unit = unit_in(unit_words(PERCENT.sub(" ", text)))
    is_plain = not unit.others and (unit.hours or unit.metres or PERCENT.search(text))
    return bool(is_plain or (len(text) < 15 and OTHER_SCALE.search(text)))
