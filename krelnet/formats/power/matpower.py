"""MATPOWER case files. They are MATLAB programs: we parse their tables and never run them."""

import re
from fractions import Fraction
from itertools import compress
from operator import itemgetter
from typing import NamedTuple

from krelnet.formats.power.grid import DC_LINE, Branch, Grid
from krelnet.formats.power.matlab import CONTINUED
from krelnet.formats.power.matpower_code import COLUMNS, Case
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.fields import number_or_none
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import shown
from krelnet.model.errors import InputError

_READ = {
    "bus": ("BUS_I", "BUS_TYPE", "PD", "QD"),
    "gen": ("GEN_BUS", "GEN_STATUS", "PMAX"),
    "branch": ("F_BUS", "T_BUS", "BR_STATUS"),
    "dcline": ("F_BUS", "T_BUS", "BR_STATUS"),
}
_ISOLATED = 4  # the bus type that MATPOWER calls NONE
_PLAIN_BUSES = re.compile(r"(?:[1-9][0-9]{0,14}+ )++").fullmatch
_STRING = re.compile(r"""'((?:[^'\n]|'')*+)'|"([^"\n]*+)\"""")


class _Table(NamedTuple):
    columns: dict[str, list[str]]
    lines: list[int]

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
    tables = {name: _table(name, *case.tables.get(name, ("", 0))) for name in _READ}
    grid = Grid(notes=[f"{other} is left out" for other in case.other_grids])
    _add_buses(grid, tables["bus"], case)
    unknown_load = _add_loads(grid, tables["bus"], case)
    _add_branches(grid, tables["branch"], "branch")
    _add_branches(grid, tables["dcline"], DC_LINE)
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
        draft.demands = {}
        draft.notes.append(
            f"the demands are left out, as line {unknown_load} computes loads; "
            "to keep them, write the case again with MATPOWER's savecase"
        )
    return draft


def _add_buses(grid: Grid, table: _Table, case: Case) -> None:
    grid.buses, grid.bus_lines = table.buses("BUS_I"), [*table.lines]
    types = table.numbers("BUS_TYPE")
    grid.out_of_service = {bus for bus, kind in zip(grid.buses, types, strict=True) if kind == _ISOLATED}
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
        grid.buses, table.columns["PD"], table.columns["QD"], table.lines, strict=True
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
    rows = zip(
        table.buses("F_BUS"), table.buses("T_BUS"), table.numbers("BR_STATUS"), table.lines, strict=True
    )
    grid.branches += [
        Branch(tail, head, status > 0 if kind == DC_LINE else status != 0, kind, None, line)
        for tail, head, status, line in rows
    ]


def _check_no_bus_depends_on_load(draft: Draft, grid: Grid, line: int) -> None:
    linked = {*compress(draft.tails, draft.in_service), *compress(draft.heads, draft.in_service)}
    for bus in grid.buses:
        if bus not in linked and bus not in grid.out_of_service:
            raise InputError(
                f"code computes loads, which decide whether bus {bus}, with no branch in service, is kept; "
                "load the case in MATPOWER and write it again with savecase",
                line=line,
            )


def _table(name: str, body: str, line: int) -> _Table:
    places = [COLUMNS[name][column] - 1 for column in _READ[name]]
    pick, width, is_continued = itemgetter(*places), 0, CONTINUED in body
    picked: list[str] = []
    lines = []
    for text in body.replace(",", " ").split("\n"):
        for row in (text.replace(CONTINUED, " ") if is_continued else text).split(";"):
            if not (cells := row.split()):
                continue
            width = width or max(len(cells), max(places) + 1)
            if len(cells) != width:
                raise InputError(
                    f"this row of the {name} table has {len(cells)} values, not {width}; "
                    "look for a missing or split number",
                    line=line,
                )
            picked += pick(cells)
            lines.append(line)
        line += 1 + (is_continued and text.count(CONTINUED))
    return _Table({column: picked[at :: len(places)] for at, column in enumerate(_READ[name])}, lines)
