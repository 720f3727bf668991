"""What the name of a column or attribute says about its role."""

import re
from collections.abc import Sequence
from functools import lru_cache

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[%‰]|[^\W\d_]+")
_PERCENT = {"%", "percent", "pct", "percentage"}
_PROBABILITY = {"p", "pr", "prob", "probability", "chance"}
_OF_LINK = {"link", "edge", "line", "branch", "pipe"}
_OF_NODE = {"node", "vertex", "bus", "site", "station", "junction"}
SUBJECTS = {"link": _OF_LINK, "node": _OF_NODE, "group": {"group", "srlg"}}
_OF_END = _OF_NODE | {"id", "name", "no", "number"}

FAILURE_ROLES = ("p_fail", "p_work", "failure_rate", "mttf")
_OUTAGE_ROLES = (*FAILURE_ROLES, "repair_time")
_SHARED_ROLES = (*_OUTAGE_ROLES, "in_service", "groups", "fragility")
ROLES = {  # as --columns takes them
    "link": ("from", "to", *_SHARED_ROLES, "one_way", "name", "length", "circuits"),
    "node": ("node", *(f"node_{role}" for role in _SHARED_ROLES), "label", "demand", "customers", "area"),
    "group": ("group", *(f"group_{role}" for role in _OUTAGE_ROLES)),
}
# The heading of a column that lists nodes or groups, and so may start a table of its own.
KEY_TITLE = re.compile(
    r"(node|vertex|bus(bar)?|site|(sub)?station|junction|(risk ?)?group|srlg)(e?s)?"
    r"[ _.-]*(id|name|no|nr|number|i)?\.?",
    re.IGNORECASE,
)


def _phrases(text: str) -> frozenset[str]:
    return frozenset(text.split())


# For each sense: what says it alone, and what says it only beside a word for probability.
# A "failure rate" is in neither, as a rate is no probability.
_SENSES = {
    "p_fail": (
        _phrases("fail failure unavailability unavail unreliability pof forcedoutagerate"),
        _phrases("failing failed fails down outage"),
    ),
    "p_work": (
        _phrases("availability avail reliability uptime"),
        _phrases("work working works up success survival operating operational"),
    ),
}
_OF_RATES = _phrases(
    "rate rates outrate failurerate failrate frequency freq lambda λ failures faults outages breaks "
    "mtbf mttf mttr fit yr year annual faultrate outagerate ausfallrate fehlerrate taux tasa taxa tasso"
)
_PER_UNIT = re.compile(r"(?i)(/|(?<![a-z])per)[\s_]*\d*[\s_]*(a|y|h|hr|hour|day|month|km|mi|mile)(?![a-z])")
_OF_FAILURES = re.compile(
    "fail|fault|outage|outrate|break|interrupt|lambda|λ|mt[bt][fr]|ausfall|fehler|panne|fallo"
)
_GLUED = re.compile(r"(?:probability|prob|p)(?:of)?(.+)|(.+?)(?:probability|prob)")

_END_PAIRS = [
    pair.split("/")
    for pair in [
        "from/to",
        "source/target",
        "source/destination",
        "source/dest",
        "src/dst",
        "src/dest",
        "origin/destination",
        "fbus/tbus",
        "node1/node2",
        "bus1/bus2",
        "bus0/bus1",
        "nodea/nodeb",
        "sitea/siteb",
        "aend/zend",
        "aend/bend",
        "tail/head",
        "start/end",
        "u/v",
        "upstream/downstream",
        "sending/receiving",
        "sendingend/receivingend",
        "init/term",
        "nodea/nodez",
        "sitea/sitez",
        "busa/busb",
        "busi/busj",
        "nodei/nodej",
        "site1/site2",
        "end1/end2",
        "enda/endb",
        "enda/endz",
        "anode/bnode",
        "anode/znode",
        "asite/zsite",
        "aside/zside",
        "loca/locz",
        "locationa/locationz",
        "fnode/tnode",
        "hvbus/lvbus",
    ]
]

# The names of the other roles, best first.
USUAL_NAMES = {
    "one_way": ("oneway", "directed", "isoneway", "isdirected"),
    "name": ("name", "linkname", "linkid", "id", "label", "link", "edge", "line", "pipe", "branch"),
    # In a table that adds data to links. Elsewhere these would give names to links that were read without.
    "link_key": (
        *(noun + tag for noun in sorted(_OF_LINK) for tag in ("id", "name")),
        "uid",
        "asset",
        "assetid",
    ),
    "node": ("node", "nodeid", "id", "bus", "busid", "junction", "site", "vertex", "nodename", "name"),
    "label": ("label", "name"),
    "x": ("x", "longitude", "lon", "lng", "long", "graphicsx", "easting", "xcoord", "xm"),
    "y": ("y", "latitude", "lat", "graphicsy", "northing", "ycoord", "ym"),
    "position": ("pos",),
    "area": ("area", "feeder", "district", "areaid", "feederid", "districtid", "areaname", "feedername"),
    "fragility": ("fragility", "fragilityclass", "taxonomy"),
    "group": (
        "group",
        "groupname",
        "groupid",
        "srlg",
        "srlgid",
        "riskgroup",
        "sharedriskgroup",
        "name",
        "id",
    ),
    "links": ("links", "edges", "lines", "pipes", "branches", "memberlinks"),
    "nodes": ("nodes", "buses", "sites", "membernodes"),
    "demand_unit": ("demandunit",),
    "end_devices": ("enddevices",),
    "never_fails": ("neverfails",),
    "isolated": ("isolated",),
}
_GROUP_NOUNS = ("group", "srlg", "riskgroup", "sharedriskgroup", "srlgid")
GROUP_LISTS = tuple(noun + ending for noun in _GROUP_NOUNS for ending in ("s", ""))
_NUMBERING = re.compile(
    rf"({'|'.join(_OF_LINK)}|cable|span|section|asset|object|f)?(no|nr|num|number|id|ref)|#"
)


def words_of(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(re.sub("(?i)per cent", "percent", name[:200]))]


@lru_cache(maxsize=20_000)  # holds the widest table's names
def key_of(name: str) -> str:
    """Drop letter case, spaces and punctuation: "From Bus" and "from_bus" are one name."""
    return "".join(words_of(name))


def sense_of(name: str, kind: str) -> str | None:
    """Return "p_fail" or "p_work" if the name says which it is, and "unclear" for a bare "probability"."""
    subjects = SUBJECTS.get(kind, set())
    words = [word for word in words_of(name) if word not in subjects | _PERCENT and word != "of"]
    if _PERCENT.intersection(words_of(name)) and words[-1:] == ["in"]:
        words.pop()
    rest = "".join(word for word in words if word not in _PROBABILITY)
    says_probability = not _PROBABILITY.isdisjoint(words)
    if glued := _GLUED.fullmatch(rest):
        rest, says_probability = (rest, True) if rest == "pof" else (glued[1] or glued[2], True)
    for sense, (alone, beside) in _SENSES.items():
        if rest in alone or (says_probability and rest in beside):
            return sense
    return "unclear" if rest == "q" or not _PROBABILITY.isdisjoint(words) else None


def may_be_a_rate(name: str) -> bool:
    """Does the name speak of a rate or a time, which no message may advise reading as a probability?"""
    says_so = not _OF_RATES.isdisjoint(words_of(name)) or _PER_UNIT.search(name[:200]) is not None
    return says_so and sense_of(name, "link") not in _SENSES


def tells_of_failures(name: str) -> bool:
    """Is it a rate or time of failures, and not of energy, say, or a year of building?"""
    words = set(words_of(name))
    is_bare = words != {"year"} and _OF_RATES.issuperset(words - {"per", "1", "a", "h"})
    return (
        may_be_a_rate(name)
        and "cost" not in words
        and (is_bare or _OF_FAILURES.search(key_of(name)) is not None)
    )


def may_number_links(name: str) -> bool:
    return _NUMBERING.fullmatch(key_of(name) or name.replace("№", "#")) is not None


def is_in_percent(name: str) -> bool:
    return not _PERCENT.isdisjoint(words_of(name))


def end_columns(names: Sequence[str]) -> tuple[list[int], list[int]] | None:
    """Find the columns that may be the links' two ends. A plain "from" is preferred to "from bus"."""
    whole = [key_of(name) for name in names]
    bare = ["".join(word for word in words_of(name) if word not in _OF_END) for name in names]
    glued = [re.sub("(node|bus)?(id)?$", "", key) for key in whole]

    def columns(word: str) -> list[int]:
        found = ([i for i, key in enumerate(keys) if key == word] for keys in (whole, bare, glued))
        return next(filter(None, found), [])

    for first, second in _END_PAIRS:
        if columns(first) and columns(second):
            return columns(first), columns(second)
    return None
