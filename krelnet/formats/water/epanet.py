"""EPANET input files, by the rules of EPANET's own parser. Pipes, pumps and valves are the links."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

from krelnet.formats.schema import Draft, Request, check_distinct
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
# A pattern's mean may be this far from 1 without a note. A judgement: published daily patterns are rounded,
# and miss 1 by a few percent.
_PATTERN_TOLERANCE = Fraction(1, 10)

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
    draft = Draft(
        tails, heads, names=[*names], line_of=lines.__getitem__, nodes=[words[0] for _, words in nodes]
    )
    check_distinct(draft.nodes, lambda node: nodes[node][0])
    check_distinct(names, draft.line_of, "link")
    draft.check_ends_are_declared()
    draft.supplies = [words[0] for _, words in sections["RESERVOIRS"] + sections["TANKS"]]
    points = {words[0]: point_of(*words[1:3]) for _, words in sections["COORDINATES"] if len(words) > 2}
    draft.positions = {node: xy for node in draft.nodes if (xy := points.get(node))}
    draft.notes += _notes_on_status(sections, names)
    try:
        _add_quantities(draft, sections)
    except InputError as error:  # the network is clear without them
        draft.lengths, draft.demands = [], {}
        draft.notes.append(f"the demands and lengths are left out, as on line {error.line} {error.message}")
    if request.needs_supplies and (inflows := [node for node, flow in draft.demands.items() if flow < 0]):
        draft.notes.append(f"the sources do not include the junctions where water enters: {listed(inflows)}")
    if unknown:
        draft.notes.append(f"passed over {counted(len(unknown), 'unknown section')}: {listed(unknown)}")
    if "END" not in sections:
        draft.notes.append("the file has no [END]; check that it is whole")
    return draft


def _sections(lines: list[str]) -> tuple[_Sections, list[str]]:
    """Return the rows of the sections that we read, and the headings that EPANET does not know."""
    sections: _Sections = defaultdict(list)
    unknown = []
    section: str | None = None
    for number, line in enumerate(lines, 1):
        text = line.partition(";")[0].strip()
        if text.startswith("["):  # whatever follows the heading on its line is ignored
            section = _SECTIONS.get(text[1:].lstrip()[:4].rstrip("] ").upper())
            if section is None:
                unknown.append(text.partition("]")[0] + "]")
            if section in _READ:
                sections.setdefault(section, [])
            if section == "END":
                break
        elif text and section in sections:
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
    """Take the pipes' lengths and the junctions' base demands, in the units that the flow units imply."""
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
    draft.demand_unit, draft.length_unit = flow_unit, _LENGTH_UNITS[flow_unit]
    draft.lengths = [
        _quantity(words[3], line) if len(words) > 3 else None for line, words in sections["PIPES"]
    ]
    for (line, words), length in zip(sections["PIPES"], draft.lengths, strict=True):
        if length is not None and words[3][0] == "-" and length:
            raise InputError("a length is negative", line=line)
    draft.lengths += [None] * (len(draft.tails) - len(draft.lengths))

    junctions = {words[0] for _, words in sections["JUNCTIONS"]} if sections["DEMANDS"] else set()
    categories: dict[str, _Rows] = defaultdict(list)  # they replace the demand in [JUNCTIONS]
    for line, words in sections["DEMANDS"]:
        if words[0] in junctions:
            categories[words[0]].append((line, ["", *words]))  # so that the demand is third, as there
        elif words[0].upper().startswith("MULT") and len(words) > 1:
            multiplier = _quantity(words[1], line)
    uneven = _uneven_patterns(sections["PATTERNS"])
    patterned: dict[str, None] = {}
    for row in sections["JUNCTIONS"]:
        junction = row[1][0]
        for line, words in categories.get(junction, (row,)):
            if len(words) > 2 and (base := _quantity(words[2], line)):
                draft.demands[junction] = (
                    draft.demands[junction] + base if junction in draft.demands else base
                )
                if (words[3] if len(words) > 3 else default_pattern) in uneven:
                    patterned[junction] = None
    if multiplier != 1:
        draft.demands = {junction: base * multiplier for junction, base in draft.demands.items()}
    if patterned:
        draft.notes.append(
            f"demands are base demands, though at {counted(len(patterned), 'junction')} the time pattern "
            f"does not average 1: {listed(list(patterned))}"
        )


def _uneven_patterns(rows: _Rows) -> set[str]:
    factors: dict[str, list[Fraction]] = defaultdict(list)
    for _, (pattern, *words) in rows:
        factors[pattern] += [factor for factor in map(number_or_none, words) if factor is not None]
    return {
        pattern
        for pattern, values in factors.items()
        if abs(sum(values, Fraction(0)) - len(values)) > _PATTERN_TOLERANCE * len(values)
    }


def _quantity(text: str, line: int) -> Fraction:
    value = number_or_none(text)
    if value is None:
        raise InputError(f"{shown(text)} is no number", line=line)
    return value
