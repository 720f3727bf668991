"""Columns of probabilities. Whether one is of failing or of working is never guessed."""

import re

from krelnet.formats.columns.quantities import Amounts, check_unit_is_not_elsewhere
from krelnet.formats.columns.records import Records
from krelnet.formats.columns.units import OTHER_SCALE, PERCENT, POWER
from krelnet.formats.columns.vocabulary import is_in_percent, key_of, may_be_a_rate, sense_of
from krelnet.formats.syntax.values import listed, number_in, p_fail_of, shown
from krelnet.model.errors import InputError

_SENSES = ("p_fail", "p_work")
# "In %" gives a unit. "99%" and a comment that starts with "%" do not.
_SCALE = re.compile(
    rf"(?<!\d)(?<!\d )(?!^%+\s*+(?!of )\w)({PERCENT.pattern}|{OTHER_SCALE.pattern})", re.IGNORECASE
)


def probabilities(records: Records) -> Amounts:
    """Return failure probabilities from the column that is named, or whose name says what it holds."""
    if any(map(records.is_off, _SENSES)):
        return []
    found = [(index, sense) for sense in _SENSES if (index := records.named(sense)) is not None]
    if found and found[0][0] in records.keys:
        raise InputError(
            f"column {found[0][0] + 1} names nodes, so it holds no probabilities; check --columns"
        )
    senses = ((index, sense_of(records.names[index], records.kind)) for index in records.free())
    if not (found := found or [(index, str(sense)) for index, sense in senses if sense in _SENSES]):
        return []
    if len(found) > 1:
        choices = " or ".join(records.choice(*choice) for choice in found[:3])
        raise InputError(f"{len(found)} {records.noun}s hold probabilities; choose with {choices}")
    index, sense = found[0]
    name = records.names[index]
    in_percent = is_in_percent(name)
    if sense_of(name, records.kind) in set(_SENSES) - {sense} or may_be_a_rate(name):
        records.notes.append(
            f"{records.noun} {shown(name)} is read as {sense}, as asked, though its name says otherwise"
        )
    values = records.converted(
        records.use(index, sense, "%" if in_percent else None),
        lambda text: p_fail_of(text, of_working=sense == "p_work", in_percent=in_percent),
    )
    _check_scale(records, index, sense)
    return values


def _check_scale(records: Records, index: int, sense: str) -> None:
    """Speak up where bare numbers could as well be percentages as fractions."""
    texts, name = records.texts(index), records.names[index]
    bare = [text for text in texts if "%" not in text]
    if OTHER_SCALE.search(name):
        raise InputError(
            f"{records.noun} {shown(name)} has a scale of its own; give fractions or percentages"
        )
    if is_in_percent(name):
        if sense == "p_work" and any(map(number_in, bare)) and all((number_in(t) or 0) <= 1 for t in bare):
            raise InputError(
                f"{records.noun} {shown(name)} says percent, yet no value is above 1; "
                "take the percent out of its name, or put a % sign on the values"
            )
    elif odd := next(filter(number_in, bare), None):
        check_unit_is_not_elsewhere(records, index, _SCALE, _SCALE.search, "'Unavailability (%)'")
        if len(bare) < len(texts):
            records.notes.append(
                f"{odd} has no % sign, unlike other values of {shown(name)}, and is not read as percent"
            )


def unclear_sense(records: Records) -> str | None:
    """Ask about a column of probabilities that does not say whether they are of failing or of working."""
    is_power_flow = records.kind == "node" and {"p", "q"} <= set(map(key_of, records.names))
    for index in records.free():
        name = records.names[index]
        is_other = may_be_a_rate(name) or POWER.search(name) or (is_power_flow and len(name) == 1)
        if not is_other and (not records.has_header or sense_of(name, "link") == "unclear"):
            return (
                f"{records.noun} {records.title(index)} does not say whether its numbers are of failing "
                f"or of working; give {records.choice(index, 'p_fail')} or {records.choice(index, 'p_work')}"
            )
    return None


def lack_of_probabilities(links: Records, has_default: bool) -> str | None:
    """Say what to do about links with no column of probabilities, if their columns give a hint."""
    if question := unclear_sense(links):
        return f"{question}, or --p-fail P for every link"
    others = [name for i, name in enumerate(links.names) if name and i not in links.keys]
    if has_default or not others:
        return None
    if rates := [name for name in others if may_be_a_rate(name)]:
        return (
            f"no {links.noun} is named as a probability; if {shown(rates[0])} holds failure rates or times, "
            "give --columns failure_rate=NAME or mttf=NAME, and repair_time=NAME or --repair-time HOURS"
        )
    return (
        f"no {links.noun} is named as a probability of failing or of working "
        f"(there are {listed(others, 8)}); "
        "give --columns p_fail=NAME or --columns p_work=NAME, or --p-fail P for every link; "
        "for rates, give --columns failure_rate=NAME or --failure-rate R"
    )
