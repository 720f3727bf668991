"""Columns that say whether a row is in service, and how many circuits it stands for."""

import re

from krelnet.formats.columns.quantities import counts
from krelnet.formats.columns.records import Records
from krelnet.formats.columns.vocabulary import SUBJECTS, key_of, sense_of, words_of
from krelnet.formats.syntax.values import counted, is_placeholder, number_in, shown
from krelnet.model.errors import InputError

# States, which may be a column's name or its values. "Open" and "closed" are neither: an open pipe
# carries water, and an open switch carries no current.
_IN = {
    *("inservice", "inoperation", "inuse", "active", "enabled", "operational", "operating", "existing"),
    *("built", "asbuilt", "commissioned", "energised", "energized", "online", "exists", "inserv"),
    *("insvc", "inbetrieb", "enservice", "enservicio"),
}
_OUT = {
    *("outofservice", "notinservice", "outofuse", "oos", "inactive", "disabled", "offline", "deenergised"),
    *("deenergized", "underconstruction", "construction", "planned", "planning", "inplanning", "proposed"),
    *("future", "notbuilt", "cancelled", "canceled", "decommissioned", "retired", "abandoned", "dismantled"),
    *("removed", "deleted", "disused", "mothballed", "candidate", "outserv", "outoforder", "switchedoff"),
    *("abandonedinplace", "außerbetrieb", "geplant", "stillgelegt", "horsservice", "fueradeservicio"),
}
_STATUS = {
    *("status", "brstatus", "stat", "servicestatus", "operationalstatus", "operatingstatus", "operstatus"),
    *("lifecyclestatus", "lifecycle", "assetstatus", "constructionstatus", "projectstatus", "servicestate"),
}
_NAMES = _IN | _OUT | _STATUS
_ABOUT_SERVICE = (_STATUS | _OUT | {"inservice"}) - {"construction"}  # whatever their values are
_ENDINGS = ("state", "status", "stage", "phase")
# Before one of those, these speak of the part itself. An "inspection status" may be "planned" as well.
_OF_THE_PART = (
    "asset|equipment|circuit|cable|fibre|fiber|route|road|segment|span|network|current|project|build"
    "|construction|development|planning|lifecycle|service|operational|operating|operation|oper|op|admin"
)
_MAY_GIVE_STATE = re.compile(rf"({_OF_THE_PART})*({'|'.join(_ENDINGS)})|service").fullmatch
_REMARKS = {
    *("type", "category", "class", "condition", "highway"),
    *("remark", "remarks", "comment", "comments", "notes"),
}
_MAY_BE_SWITCHES = {
    *("state", "service", "st", "statuscode", "connected", "disconnected", "available", "operable"),
    *("out", "outage", "faulted", "failed", "lit", "include", "exclude"),
}
_SWITCHING = {"open", "closed", "normallyopen", "normallyclosed", "normalstate", "switchstate"}
_MOST_COLUMNS = 50  # each is read whole, so without a limit a sparse file's cost could be quadratic
_YES = {"true", "t", "yes", "y", "ja", "oui", "si", "sí", "wahr", "vrai", "verdadero"}
_NO = {"false", "f", "no", "n", "nein", "non", "falsch", "faux", "falso"}
_TICKS = {"x", "\N{CHECK MARK}", "\N{HEAVY CHECK MARK}"}
_OTHER_VALUES = {
    **dict.fromkeys(["in", "on", "up", "live", "ok", "normal", "good", "fair", "poor", "working"], True),
    **dict.fromkeys(["out", "off", "down"], False),
}
# A bare "circuit", or a "circuit number", names one.
_MAY_COUNT_CIRCUITS = re.compile(
    r"(n|no|nr|num|number)?(of)?(circuits|ckts|cables|parallels?(circuits|lines)?)(no|count)?"
    r"|(n|no|nr|num|number)(of)?lines|(n|num)circuit|(circuit|line)count|multiplicity|count|quantity|qty"
).fullmatch


def _key(name: str, kind: str) -> str:
    return "".join(
        word for word in words_of(name) if word not in SUBJECTS[kind] and word not in ("is", "flag")
    )


def in_service(records: Records) -> list[bool]:
    """A row is in service unless one of these columns says otherwise. The list is empty if none does."""
    keys = [_key(name, records.kind) for name in records.names]
    if "in_service" in records.chosen:
        columns = [index for index in [records.named("in_service")] if index is not None]
    else:
        likely = [index for index in records.free() if _is_worth_a_look(keys[index])]
        if len(likely) > _MOST_COLUMNS:
            flag = f"--columns {records.flag('in_service')}=NAME"
            raise InputError(f"over {_MOST_COLUMNS} {records.noun}s give a status; name one: {flag}")
        columns = [index for index in likely if _gives_states(records, index, keys[index])]
    states = [_states(records, records.use(index, "in_service"), keys[index] in _OUT) for index in columns]
    return list(map(all, zip(*filter(None, states), strict=True)))


def says_out_of_service(text: str) -> bool:
    return _state_key(text) in _OUT


def _is_worth_a_look(key: str) -> bool:
    others = (_NAMES, _REMARKS, _MAY_BE_SWITCHES, _SWITCHING, ["switch"])
    return key.rstrip("0123456789").endswith(_ENDINGS) or any(key in names for names in others)


def _gives_states(records: Records, index: int, key: str) -> bool:
    """Judge a column that nobody named. One that might give states, but is passed over, gets a note."""
    texts = [text for text in records.texts(index) if not is_placeholder(text)]
    words = set(map(_state_key, texts))
    varies = bool(texts) and len(set(records.column(index))) > 1
    is_switching = key in _SWITCHING or not _SWITCHING.isdisjoint(words)
    if key in _NAMES:
        is_measure = key not in _STATUS and any(number_in(text) not in (None, 0, 1) for text in texts)
        if not is_measure and any(_state(text, key in _OUT) is not None for text in texts):
            return True
        is_doubtful = varies and key in _ABOUT_SERVICE
        # Whoever gave each link a probability most likely means each to count. Else a refusal asks.
        if is_doubtful and (is_switching or (records.kind == "link" and not _has_probabilities(records))):
            return True
        is_doubtful |= varies and all(text.lower() in _TICKS for text in texts)
    else:  # yes and no mean something only under certain names
        is_doubtful = any(word in _OUT or _OTHER_VALUES.get(word) is False for word in words)
        if is_doubtful and _MAY_GIVE_STATE(key):
            return True
        if key in _MAY_BE_SWITCHES:
            is_doubtful |= varies and all(_state(text, True) is not None for text in texts)
    if varies and is_switching:
        records.notes.append(
            f"{records.noun} {records.title(index)} is not read: open and closed ones are all kept"
        )
    elif is_doubtful:
        records.notes.append(
            f"{records.noun} {records.title(index)} is not read, so every row is kept; if it says what is "
            f"in service, write true or false there, and give {records.choice(index, 'in_service')}"
        )
    return False


def _has_probabilities(records: Records) -> bool:
    senses = {"p_fail", "p_work"}
    return not senses.isdisjoint([*records.chosen, *(sense_of(name, "link") for name in records.names)])


def _state_key(text: str) -> str:
    """A year may follow, as in "planned (2030)"."""
    return re.sub(r"20\d\d$", "", key_of(text))


def _state(text: str, yes_is_out: bool) -> bool | None:
    word, key, number = text.lower(), _state_key(text), number_in(text)
    if word in _YES or word in _NO or number in (0, 1) or (yes_is_out and word == "x"):
        return (word in _NO or number == 0) == yes_is_out
    return True if key in _IN else False if key in _OUT else _OTHER_VALUES.get(key)


def _states(records: Records, index: int, yes_is_out: bool) -> list[bool]:
    def state(text: str) -> bool:
        if (found := _state(text, yes_is_out)) is None:
            raise InputError(
                f"cannot tell whether {shown(text)} in {records.noun} {records.title(index)} means "
                f"in service; write true or false, or keep every row with "
                f"--columns {records.flag('in_service')}=none"
            )
        return found

    texts, states = records.texts(index), records.converted(index, state)
    if not yes_is_out and texts and (blanks := states.count(None)):
        records.notes.append(
            f"{records.noun} {records.title(index)} is empty for {counted(blanks, 'row')}; kept in service"
        )
    return [state is not False for state in states] if texts else []


def circuits(records: Records) -> list[int]:
    """Only a column that is named counts, as circuits on one tower may well fail together."""
    if "circuits" not in records.chosen:
        for index in records.free():
            if _MAY_COUNT_CIRCUITS(key_of(name := records.names[index])) and set(records.texts(index)) - {
                "1",
                "1.0",
            }:
                records.notes.append(
                    f"{records.noun} {shown(name)} is not used, so each row is one link; "
                    f"{records.choice(index, 'circuits')} makes it that many parallel links"
                )
                break
        return []
    if (column := records.named("circuits")) is None:
        return []
    found = counts(records, records.use(column, "circuits"), "the number of circuits")
    if blanks := found.count(None):
        records.notes.append(
            f"{records.noun} {records.title(column)} is empty for {counted(blanks, 'row')}, taken as 1"
        )
    return [1 if count is None else count for count in found]
