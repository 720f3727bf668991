"""EPANET input files, by the rules of EPANET's own parser. Pipes, pumps and valves are the links."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

from krelnet.formats.columns.records import Part
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.fields import number_or_none
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, listed, point_of, shown
from krelnet.model.errors import InputError

_NODES = ("JUNCTIONS", "RESERVOIRS", "TANKS")
_LINKS = ("PIPES", "PUMPS", "VALVES")
_READ = (*_NODES, *_LINKS, "STATUS", "DEMANDS", "PATTERNS", "OPTIONS", "COORDINATES", "CONDUITS", "END")
_PASSED_OVER = (
    *("TITLE", "CONTROLS", "RULES", "SOURCES", "EMITTERS", "LEAKAGE", "CURVES", "QUALITY", "ROUGHNESS"),
    *("ENERGY", "REACTIONS", "MIXING", "REPORT", "TIMES", "VERTICES", "LABELS", "BACKDROP", "TAGS"),
)
_SECTIONS = {name[:4]: name for name in _READ + _PASSED_OVER}  # EPANET 2.0 goes by the first four letters
_LENGTH_UNITS = {
    **dict.fromkeys(["CFS", "GPM", "MGD", "IMGD", "AFD"], "ft"),
    **dict.fromkeys(["LPS", "LPM", "MLD", "CMH", "CMD", "CMS"], "m"),
}
_TOKEN = re.compile(r'"([^"]*+)"|(\S+)')
_ENDS = {"ID": "name", "Node1": "from", "Node2": "to"}
_ROLES = {
    "JUNCTIONS": {"ID": "node", "Demand": "demand:{demand}", "Pattern": "demand"},
    "PIPES": {**_ENDS, "Length": "length:{length}"},
    "RESERVOIRS": {"ID": "node"},
    "TANKS": {"ID": "node"},
    **dict.fromkeys(["PUMPS", "VALVES"], _ENDS),
    "DEMANDS": {"Junction": "node", "Demand": "demand:{demand}", "Pattern": "demand"},
    "PATTERNS": {"Multipliers": "demand:their mean"},
    "OPTIONS": {"Units": "units", "Pattern": "demand", "Demand Multiplier": "demand"},
    "STATUS": {"Status": "a note on closed links"},
    "COORDINATES": {"X-Coord": "x", "Y-Coord": "y"},
}

_Rows = list[tuple[int, list[str]]]
_Sections = dict[str, _Rows]


def parse(source: Source, request: Request) -> Draft:
    sections, unknown = _sections(source.lines())
    if "CONDUITS" in sections:
        raise InputError("the file has [CONDUITS], so it is a SWMM model, not EPANET's; export an edge table")
    nodes = [row for section in _NODES for row in sections[section]]
    links = [row for section in _LINKS for row in sections[section]]
    if not links:
        raise InputError("the file has no [PIPES], [PUMPS] or [VALVES]; export the network from EPANET")
    for line, words in links:
        if len(words) < 3:
            raise InputError("the line is cut short; a link needs its ID and two nodes", line=line)
    names, tails, heads = ([words[i] for _, words in links] for i in range(3))
    lines = [line for line, _ in links]
    draft = Draft("model", Frame("link", lines.__getitem__, tail=tails, head=heads, name=names))
    draft.nodes = Frame("node", lambda node: nodes[node][0], name=[words[0] for _, words in nodes])
    draft.links.check_distinct()
    draft.declare_nodes()
    draft.nodes["supply"] = [row >= len(sections["JUNCTIONS"]) for row in range(len(nodes))]
    points = {words[0]: point_of(*words[1:3]) for _, words in sections["COORDINATES"] if len(words) > 2}
    draft.nodes["position"] = list(map(points.get, draft.order)) if points else []
    draft.notes += _notes_on_status(sections, names)
    try:
        _add_quantities(draft, sections)
    except InputError as error:  # the network is clear without them
        draft.links["length"] = []
        draft.notes.append(f"the demands and lengths are left out, as on line {error.line} {error.message}")
    if request.needs_supplies and (
        inflows := [node for node, flow in draft.nodes.by_name("demand").items() if flow < 0]
    ):
        draft.notes.append(f"the sources do not include the junctions where water enters: {listed(inflows)}")
    if unknown:
        draft.notes.append(f"passed over {counted(len(unknown), 'unknown section')}: {listed(unknown)}")
    for name in (name for name in sections if sections[name] and name != "TITLE"):
        roles = {
            key: role.format_map(defaultdict(str, draft.units)) for key, role in _ROLES.get(name, {}).items()
        }
        draft.parts.append(Part.fixed(f"[{name}]", [*roles, "other fields"] * bool(roles), **roles))
    draft.parts += map(Part, unknown)
    if "END" not in sections:
        draft.notes.append("the file has no [END]; check that it is whole")
    return draft


def _sections(lines: list[str]) -> tuple[_Sections, list[str]]:
    """Return the rows of each section, and the headings that EPANET does not know."""
    sections: _Sections = defaultdict(list)
    unknown = []
    section: str | None = None
    for number, line in enumerate(lines, 1):
        text = line.partition(";")[0].strip()
        if text.startswith("["):  # whatever follows the heading on its line is ignored
            section = _SECTIONS.get(text[1:].lstrip()[:4].rstrip("] ").upper())
            if section is None:
                unknown.append(text.partition("]")[0] + "]")
            else:
                sections.setdefault(section, [])
            if section == "END":
                break
        elif text and section and (section in _READ or not sections[section]):
            words = [a or b for a, b in _TOKEN.findall(text)] if '"' in text else text.split()
            sections[section].append((number, words))
    return sections, unknown


def _notes_on_status(sections: _Sections, names: list[str]) -> list[str]:
    pumps = {words[0]: [word.upper() for word in words[3:]] for _, words in sections["PUMPS"]}
    valves = {words[0]: "".join(words[4:5]).upper()[:3] for _, words in sections["VALVES"]}
    pipes = (words for _, words in sections["PIPES"] if len(words) > 6)
    status = {words[0]: state for words in pipes if (state := words[:8][-1].upper()) != "OPEN"}
    check_valves = {name for name, state in status.items() if state.startswith("CV")}
    for name, words in pumps.items():
        if number_or_none(dict(zip(words[::2], words[1::2], strict=False)).get("SPEED", "1")) == 0:
            status[name] = "CLOSED"
    between = _range_finder(names) if any(len(words) > 2 for _, words in sections["STATUS"]) else None
    for _, words in sections["STATUS"]:
        setting = number_or_none(words[-1])
        for name in between(words[0], words[1]) if between and len(words) > 2 else words[:1]:
            if setting is None and name not in check_valves:
                status[name] = words[-1].upper()
            elif name in pumps or name in valves:  # a pipe takes no setting
                status[name] = "CLOSED" if name in pumps and setting == 0 else "ACTIVE"
    notes = []
    if closed := [name for name in names if name in status and status[name].startswith("CLOSED")]:
        notes.append(f"kept {counted(len(closed), 'closed link')}, as able to open: {listed(closed)}")
    if one_way := len(pumps) + len(check_valves):
        notes.append(f"pumps and check valves ({one_way:,}) are read as two-way links")
    regulating = [
        name for name, kind in valves.items() if kind in ("PRV", "PSV") and status.get(name) != "OPEN"
    ]
    if regulating:
        notes.append(
            f"pressure-reducing and pressure-sustaining valves ({len(regulating):,}) pass water one way, "
            f"but are read as two-way links: {listed(regulating)}"
        )
    return notes


def _range_finder(names: list[str]) -> Callable[[str, str], list[str]]:
    """A range of IDs goes by their leading numbers if both its ends have one, and else by their text."""

    def leading_number(name: str) -> int:
        digits = re.match(r"[+-]?[0-9]{1,18}", name)
        return int(digits[0]) if digits else 0

    by_text, by_number = sorted(names), sorted(names, key=leading_number)

    def between(first: str, last: str) -> list[str]:
        low, high = leading_number(first), leading_number(last)
        if low > 0 and high > 0:
            start = bisect_left(by_number, low, key=leading_number)
            return by_number[start : bisect_right(by_number, high, key=leading_number)]
        return by_text[bisect_left(by_text, first) : bisect_right(by_text, last)]

    return between


def _add_quantities(draft: Draft, sections: _Sections) -> None:
    """Take the pipes' lengths and the junctions' mean demands, in the units that the flow units imply."""
    flow_unit, multiplier, default_pattern = "GPM", Fraction(1), "1"
    for line, words in sections["OPTIONS"]:
        option = " ".join(words).upper()
        if option.startswith("UNIT") and len(words) > 1:
            given = "LPS" if words[1].upper() == "SI" else words[1].upper()
            flow_unit = next((unit for unit in _LENGTH_UNITS if given.startswith(unit)), "")
            if not flow_unit:
                raise InputError(f"{shown(words[1])} is no unit of flow", line=line)
        elif option.startswith("DEMAND MULT") and len(words) > 2:
            multiplier = _quantity(words[2], line)
        elif option.startswith("PATT") and len(words) > 1:
            default_pattern = words[1]
    draft.units = {"demand": flow_unit, "length": _LENGTH_UNITS[flow_unit]}
    lengths = [_quantity(words[3], line) if len(words) > 3 else None for line, words in sections["PIPES"]]
    for (line, words), length in zip(sections["PIPES"], lengths, strict=True):
        if length is not None and words[3][0] == "-" and length:
            raise InputError("a length is negative", line=line)
    draft.links["length"] = lengths + [None] * (len(draft.links) - len(lengths))

    junctions = {words[0] for _, words in sections["JUNCTIONS"]} if sections["DEMANDS"] else set()
    categories: dict[str, _Rows] = defaultdict(list)  # they replace the demand in [JUNCTIONS]
    for line, words in sections["DEMANDS"]:
        if words[0] in junctions:
            categories[words[0]].append((line, ["", *words]))  # so that the demand is third, as there
        elif words[0].upper().startswith("MULT") and len(words) > 1:
            multiplier = _quantity(words[1], line)
    means, demands = _means(sections["PATTERNS"]), dict[str, Fraction]()
    for row in sections["JUNCTIONS"]:
        for line, words in categories.get(junction := row[1][0], (row,)):
            if len(words) > 2 and (demand := _quantity(words[2], line)):
                if (mean := means.get(words[3] if len(words) > 3 else default_pattern)) is not None:
                    demand *= mean
                demands[junction] = demands[junction] + demand if junction in demands else demand
    if multiplier != 1:
        demands = {junction: demand * multiplier for junction, demand in demands.items()}
    draft.nodes["demand"] = list(map(demands.get, draft.order))


def _means(rows: _Rows) -> dict[str, Fraction]:
    """A pattern repeats, and all its periods are equally long."""
    factors: dict[str, list[Fraction]] = defaultdict(list)
    for line, (pattern, *words) in rows:
        factors[pattern] += [_quantity(word, line) for word in words]
    return {pattern: sum(values, Fraction(0)) / len(values) for pattern, values in factors.items() if values}


def _quantity(text: str, line: int) -> Fraction:
    value = number_or_none(text)
    if value is None:
        raise InputError(f"{shown(text)} is no number", line=line)
    return value
