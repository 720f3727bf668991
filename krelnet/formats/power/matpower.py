"""MATPOWER case files. They are MATLAB programs: we parse their tables and never run them."""

import re
from fractions import Fraction
from itertools import compress
from operator import itemgetter
from typing import NamedTuple

from krelnet.formats.columns.records import Part
from krelnet.formats.power.grid import DC_LINE, SWITCH, Branch, Grid
from krelnet.formats.power.matlab import CONTINUED
from krelnet.formats.power.matpower_code import COLUMNS, Case
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.fields import number_or_none
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

_ENDS = {"F_BUS": "from", "T_BUS": "to", "BR_STATUS": "in_service"}
_ROLES = {
    "bus": {
        "BUS_I": "node",
        "BUS_TYPE": "node_in_service",
        "PD": "demand:MW",
        "QD": "has load",
        "BUS_AREA": "area",
    },
    "gen": {"GEN_BUS": "source", "GEN_STATUS": "in_service", "PMAX": "gives power"},
    "branch": _ENDS,
    "dcline": _ENDS,
    "switch": {**_ENDS, "STATE": "closed"},
}
_OPTIONAL = ("QD", "BUS_AREA")
# PowerModelsACDC's tables, under both their names: the width that shows the layout, and the columns' places.
_DC_GRID = {
    **dict.fromkeys(["convdc", "dcconv"], (30, {"F_BUS": 2, "T_BUS": 1, "BR_STATUS": 22})),
    **dict.fromkeys(["branchdc", "dcbranch"], (9, {"F_BUS": 1, "T_BUS": 2, "BR_STATUS": 9})),
}
_ISOLATED = 4  # the bus type that MATPOWER calls NONE
_PLAIN_BUSES = re.compile(r"(?:[1-9][0-9]{0,14}+ )++").fullmatch
_STRING = re.compile(r"""'((?:[^'\n]|'')*+)'|"([^"\n]*+)\"""")


class _Table(NamedTuple):
    columns: dict[str, list[str]]
    lines: list[int]
    width: int

    def numbers(self, column: str) -> list[float]:
        values = {}
        for text in dict.fromkeys(self.columns[column]):
            try:
                values[text] = float(text)
                if text.lower().endswith("nan"):
                    raise ValueError(text)
            except ValueError:
                raise self._fault(column, text, "a number") from None
        return list(map(values.__getitem__, self.columns[column]))

    def buses(self, column: str) -> list[str]:
        if _PLAIN_BUSES(" ".join(self.columns[column]) + " "):
            return self.columns[column]
        numbers = self.numbers(column)
        for text, number in zip(self.columns[column], numbers, strict=True):
            if not (number.is_integer() and abs(number) < 2**53):
                raise self._fault(column, text, "a bus number")
        return list(map(str, map(int, numbers)))

    def _fault(self, column: str, text: str, wanted: str) -> InputError:
        line = self.lines[self.columns[column].index(text)]
        return InputError(f"{column} is {shown(text)}; write {wanted} there", line=line)


def parse(source: Source, request: Request) -> Draft:
    case = Case.of(source.lines())
    for name in ("bus", "branch"):
        if name not in case.tables:
            raise InputError(f"there is no table mpc.{name} = [...]; write the case with MATPOWER's savecase")
    grid, tables = Grid(), {}
    for name, roles in _ROLES.items():
        tables[name] = _table(
            name, *case.tables.get(name, ("", 0)), {role: COLUMNS[name][role] for role in roles}
        )
        if tables[name].lines:
            used = roles if name != "gen" or request.needs_supplies else {}
            grid.parts.append(Part.fixed(f"mpc.{name}", [*COLUMNS[name]][: tables[name].width], **used))
    _add_buses(grid, tables["bus"], case)
    unknown_load = _add_loads(grid, tables["bus"], case)
    _add_branches(grid, tables["branch"], "branch")
    _add_branches(grid, tables["dcline"], DC_LINE)
    _add_branches(grid, tables["switch"], SWITCH)
    _add_other_tables(grid, case)
    if request.needs_supplies:
        gen = tables["gen"]
        for bus, status, most_power, line in zip(
            gen.buses("GEN_BUS"), gen.numbers("GEN_STATUS"), gen.columns["PMAX"], gen.lines, strict=True
        ):
            megawatts = number_or_none(most_power)  # only a note depends on it, so it may be a formula
            grid.add_generator(bus, status > 0, megawatts is None or megawatts > 0, line)
    draft = grid.draft(request)
    if case.computed_loads:
        _check_no_bus_depends_on_load(draft, grid, min(case.computed_loads.values()))
    if unknown_load:
        draft.nodes["demand"] = []
        draft.notes.append(
            f"the demands are left out, as line {unknown_load} computes loads; "
            "to keep them, write the case again with MATPOWER's savecase"
        )
    return draft


def _add_buses(grid: Grid, table: _Table, case: Case) -> None:
    grid.buses, grid.bus_lines = table.buses("BUS_I"), [*table.lines]
    types = table.numbers("BUS_TYPE")
    grid.out_of_service = {bus for bus, kind in zip(grid.buses, types, strict=True) if kind == _ISOLATED}
    grid.areas = dict(zip(grid.buses, table.columns.get("BUS_AREA", ()), strict=False))
    names = [
        " ".join((single.replace("''", "'") or double).split())
        for single, double in _STRING.findall(case.bus_names)
    ]
    if len(names) == len(grid.buses):
        grid.labels = dict(zip(grid.buses, names, strict=True))


def _add_loads(grid: Grid, table: _Table, case: Case) -> int | None:
    """Return a line that computes real load, if one does."""
    computed = case.computed_loads.get("PD")
    for bus, real, reactive, line in zip(
        grid.buses,
        table.columns["PD"],
        table.columns.get("QD") or ["0"] * len(table.lines),
        table.lines,
        strict=True,
    ):
        megawatts = number_or_none(real)
        if megawatts is None:
            computed = computed or line
        if megawatts is None or megawatts or number_or_none(reactive) != 0:
            grid.megawatts[bus] = megawatts or Fraction(0)
    if case.load_factor != 1:
        grid.megawatts = {bus: load * case.load_factor for bus, load in grid.megawatts.items()}
    return computed


def _add_branches(grid: Grid, table: _Table, kind: str) -> None:
    """MATPOWER takes any status but 0 as in service for a branch, and only one above 0 for a DC line."""
    statuses = table.numbers("BR_STATUS")
    if kind == SWITCH:
        statuses = [status * closed for status, closed in zip(statuses, table.numbers("STATE"), strict=True)]
    grid.branches += [
        Branch(tail, head, status > 0 if kind == DC_LINE else status != 0, kind, None, line)
        for tail, head, status, line in zip(
            table.buses("F_BUS"), table.buses("T_BUS"), statuses, table.lines, strict=True
        )
    ]


def _add_other_tables(grid: Grid, case: Case) -> None:
    """A DC grid in a layout that we do not know is left out."""
    others = {name: table for name, table in case.other_tables.items() if table[0].strip()}
    widths = {
        name: len(re.split(r"[;\n]", others[name][0].strip())[0].replace(",", " ").split())
        for name in others
        if name in _DC_GRID
    }
    is_known = len(widths) == 2 and all(width >= _DC_GRID[name][0] for name, width in widths.items())
    first = len(grid.branches)
    for name in others:
        is_read = is_known and name in widths
        grid.parts.append(Part.fixed(f"mpc.{name}", **(_ENDS if is_read else {})))
        if is_read:
            start = len(grid.branches)
            _add_branches(grid, _table(name, *others[name], _DC_GRID[name][1]), DC_LINE)
            prefix = "DC " * ("branch" in name)  # a converter's first end is an AC bus
            grid.branches[start:] = [
                b._replace(tail=prefix + b.tail, head=f"DC {b.head}") for b in grid.branches[start:]
            ]
    for bus in dict.fromkeys(end for branch in grid.branches[first:] for end in branch[:2] if end[0] == "D"):
        grid.add_bus(bus)
    if not is_known and not {"branchdc", "dcbranch"}.isdisjoint(others):
        grid.notes.append("the DC grid (its converters and DC branches) is left out")
    if "line3p" in others:
        grid.notes.append("the three-phase network (line3p) is left out")


def _check_no_bus_depends_on_load(draft: Draft, grid: Grid, line: int) -> None:
    linked = {
        end for role in ("tail", "head") for end in compress(draft.links[role], draft.links["in_service"])
    }
    for bus in grid.buses:
        if bus not in linked and bus not in grid.out_of_service:
            raise InputError(
                f"code computes loads, which decide whether bus {bus}, with no branch in service, is kept; "
                "load the case in MATPOWER and write it again with savecase",
                line=line,
            )


def _table(name: str, body: str, line: int, places: dict[str, int]) -> _Table:
    width, is_continued = 0, CONTINUED in body
    picked: list[str] = []
    lines = []
    for text in body.replace(",", " ").split("\n"):
        for row in (text.replace(CONTINUED, " ") if is_continued else text).split(";"):
            if not (cells := row.split()):
                continue
            if not width:
                places = {key: at for key, at in places.items() if at <= len(cells) or key not in _OPTIONAL}
                pick, width = (
                    itemgetter(*(at - 1 for at in places.values())),
                    max(len(cells), *places.values()),
                )
            if len(cells) != width:
                raise InputError(
                    f"this row of the {name} table has {len(cells)} values, not {width}; "
                    "look for a missing or split number",
                    line=line,
                )
            picked += pick(cells)
            lines.append(line)
        line += 1 + (is_continued and text.count(CONTINUED))
    return _Table({column: picked[at :: len(places)] for at, column in enumerate(places)}, lines, width)
