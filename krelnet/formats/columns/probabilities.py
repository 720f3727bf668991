"""Columns of probabilities. Whether one is of failing or of working is never guessed."""

import logging
from collections.abc import Mapping
from fractions import Fraction

from krelnet.formats.columns.records import Records
from krelnet.formats.columns.vocabulary import is_in_percent, may_be_a_rate, sense_of
from krelnet.formats.syntax.values import listed, number_in, p_fail_of, shown
from krelnet.model.errors import InputError

log = logging.getLogger(__name__)


def probabilities(
    records: Records, chosen: Mapping[str, str], prefix: str, taken: tuple[int, ...], notes: list[str]
) -> list[Fraction | None] | None:
    """Return failure probabilities from the column that is named, or whose name says what it holds."""
    senses = ("p_fail", "p_work")
    if any(records.is_off(prefix + sense, chosen) for sense in senses):
        return None
    found = [(records.named(chosen[prefix + sense]), sense) for sense in senses if prefix + sense in chosen]
    if found and found[0][0] in taken:
        raise InputError(
            f"column {found[0][0] + 1} names nodes, so it holds no probabilities; check --columns"
        )
    found = found or [
        (i, sense)
        for i, name in enumerate(records.names)
        if i not in taken and (sense := sense_of(name, prefix)) in senses
    ]
    if not found:
        return None
    if len(found) > 1:
        choices = " or ".join(records.choice(i, prefix + sense) for i, sense in found[:3])
        raise InputError(f"{len(found)} {records.noun}s hold probabilities; choose with {choices}")
    index, sense = found[0]
    name = records.names[index]
    in_percent = is_in_percent(name)
    log.info("%s %s is read as %s", records.noun, records.title(index), prefix + sense)
    if sense_of(name, prefix) in set(senses) - {sense} or may_be_a_rate(name):
        notes.append(
            f"{records.noun} {shown(name)} is read as {sense}, as asked, though its name says otherwise"
        )
    values = records.converted(
        index, lambda text: p_fail_of(text, of_working=sense == "p_work", in_percent=in_percent)
    )
    _check_scale(records, index, sense, notes)
    return values


def _check_scale(records: Records, index: int, sense: str, notes: list[str]) -> None:
    """Speak up where bare numbers could as well be percentages as fractions."""
    texts, name = records.texts(index), records.names[index]
    bare = [text for text in texts if "%" not in text]
    if is_in_percent(name):
        if sense == "p_work" and any(map(number_in, bare)) and all((number_in(t) or 0) <= 1 for t in bare):
            raise InputError(
                f"{records.noun} {shown(name)} says percent, yet no value is above 1; "
                "take the percent out of its name, or put a % sign on the values"
            )
    elif len(bare) < len(texts) and (odd := next(filter(number_in, bare), None)):
        notes.append(f"{odd} has no % sign, unlike other values of {shown(name)}, and is not read as percent")


def unclear_column(records: Records, taken: tuple[int, ...]) -> int | None:
    """Find a column of probabilities that does not say whether they are of failing or of working."""
    others = [i for i in range(len(records.names)) if i not in taken]
    others = [i for i in others if not may_be_a_rate(records.names[i])]
    unclear = (i for i in others if not records.has_header or sense_of(records.names[i], "") == "unclear")
    return next(unclear, None)


def which_sense(records: Records, index: int, prefix: str) -> str:
    return (
        f"{records.noun} {records.title(index)} does not say whether its numbers are "
        "of failing or of working; give "
        f"{records.choice(index, prefix + 'p_fail')} or {records.choice(index, prefix + 'p_work')}"
    )


def ask_for_probabilities(links: Records, ends: tuple[int, ...], has_default: bool) -> None:
    if (index := unclear_column(links, ends)) is not None:
        raise InputError(f"{which_sense(links, index, '')}, or --p-fail P for every link")
    others = [name for i, name in enumerate(links.names) if name and i not in ends]
    if has_default:
        return
    if rates := [name for name in others if may_be_a_rate(name)]:
        raise InputError(
            f"no {links.noun} is named as a probability; if {shown(rates[0])} holds failure rates or times, "
            "give --columns failure_rate=NAME or mttf=NAME, and repair_time=NAME or --repair-time HOURS"
        )
    if others:
        raise InputError(
            f"no {links.noun} is named as a probability of failing or of working "
            f"(there are {listed(others, 8)}); "
            "give --columns p_fail=NAME or --columns p_work=NAME, or --p-fail P for every link; "
            "for rates, give --columns failure_rate=NAME or --failure-rate R"
        )
