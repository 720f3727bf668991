"""A PyPSA network: a folder of CSV files or a workbook, as PyPSA writes it or PyPSA-Eur publishes it."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from krelnet.formats.assembly.opposites import fold, opposite_pairs
from krelnet.formats.columns.records import Part
from krelnet.formats.power.grid import Branch, Grid, added_cells, added_columns
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.source import Source, load
from krelnet.formats.syntax.values import counted, listed, number_in, point_of, shown, switch_of
from krelnet.model.errors import InputError

_PASSIVE = ("lines", "transformers")
_CONTROLLABLE = ("links", "converters", "processes")
_LOAD_SHEDDING = ("load", "load shedding", "load_shedding")  # carriers of the generators that stand for it
_RATINGS = ("s_nom", "p_nom")
_LEAST_BUILT = Fraction(1, 10**6)  # MW; a solver's usual tolerance, within which it leaves a 0
_ROLES = {
    **dict.fromkeys(["active", "under_construction", "build_year", "lifetime", "period"], "in_service"),
    **{rating + ending: "in_service" for rating in _RATINGS for ending in ("_extendable", "_opt")},
    **{"bus0": "from", "bus1": "to", "bus": "node", "x": "x", "y": "y", "num_parallel": "circuits"},
    **{
        "length": "length",
        "p_set": "demand:MW",
        "sign": "demand",
        "q_set": "has load",
        "generators": "hours",
    },
}
_MEAN_DIGITS = 12  # of a mean over snapshots: fewer than a double holds, so that rounding does not show


class _Row(NamedTuple):
    name: str
    cells: dict[str, str]
    file: str
    line: int

    def fault(self, message: str) -> InputError:
        return InputError(message, self.file, self.line)

    def text(self, column: str) -> str:
        return self.cells.get(column, "").strip()

    def bus(self, column: str, known: set[str]) -> str:
        if (bus := self.text(column)) not in known:
            raise self.fault(f"{column} is {shown(bus)}, which buses.csv does not list; correct it")
        return bus

    def amount(self, column: str, default: int = 0) -> Fraction:
        value = number_in(self.text(column)) if self.text(column) else Fraction(default)
        if value is None:
            raise self.fault(f"{column} is {shown(self.text(column))}; write a number there")
        return value

    def is_set(self, column: str, default: bool = False) -> bool:
        text = self.text(column)
        try:
            return {"": default, "t": True, "f": False}[text] if text in "tf" else switch_of(text, column)
        except (InputError, KeyError):
            raise self.fault(f"{column} is {shown(text)}; write True or False") from None


class _Folder:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._columns: dict[str, list[str]] = {}  # of the tables that were read
        self._sheets: dict[str, Any] = {}
        self.notes: list[str] = []
        if source.archive:
            from krelnet.formats.tables.workbook import opened

            with opened(source.archive) as book:
                self._sheets = {name: book.rows(name) for name in book.sheets}
        self.tables = (
            sorted(file.stem for file in source.folder.glob("*.csv")) if source.folder else [*self._sheets]
        )
        self.is_optimised, self.in_degrees = False, True
        with suppress(InputError):  # the network is clear without this table
            for about in self.rows("network"):
                self.is_optimised = any(map(about.text, ("_objective", "objective")))
                self.in_degrees = about.text("srid") in ("", "4326")
        rows = self.rows("investment_periods" if "investment_periods" in self.tables else "snapshots")
        is_own = "investment_periods" in self.tables  # its first column has had several names
        periods = (row._replace(cells={"period": row.name} | row.cells) if is_own else row for row in rows)
        self._periods = sorted({row.amount("period") for row in periods if row.text("period")})

    def rows(self, table: str) -> Iterator[_Row]:
        """The first column names the component. A column whose values are all the default is left out."""
        if table not in self.tables:
            return
        file, rows = self._cells(table)
        self._columns[table] = titles = [title.strip() for title in next(rows, ([], 0))[0]]
        for cells, line in rows:
            if "".join(cells).strip():
                if len(cells) != len(titles):
                    cause = f"it has {len(cells)} cells, and the header {len(titles)}"
                    raise InputError(f"cannot split the row ({cause}); export it again", file, line)
                yield _Row(cells[0].strip(), dict(zip(titles, cells, strict=True)), file, line)

    def _cells(self, table: str) -> tuple[str, Iterator[tuple[list[str], int]]]:
        if self._source.folder is None:
            sheet = self._sheets[table]
            padded = (row + [""] * (len(sheet.cells[0]) - len(row)) for row in sheet.cells)
            return f"{self._source.name}, sheet {table}", zip(padded, sheet.lines, strict=True)
        source = load(self._source.folder / f"{table}.csv", self._source.charset)
        self.notes += [f"{table}.csv: {note}" for note in source.notes]
        return source.name, _csv_rows(source)

    def is_active(self, row: _Row) -> bool:
        """As in PyPSA, years count only with investment periods. What no optimum has is unbuilt."""
        if not row.is_set("active", True) or row.is_set("under_construction"):
            return False
        for rating in _RATINGS:
            is_decided = self.is_optimised or f"{rating}_opt" in row.cells
            is_none = rating == "p_nom" and "p_nom_opt" in row.cells and row.text(rating) in ("", "0", "0.0")
            is_open = is_none or (is_decided and row.is_set(f"{rating}_extendable"))
            if is_open and row.amount(f"{rating}_opt") < _LEAST_BUILT:
                return False
        if not self._periods or not (row.text("build_year") or row.text("lifetime")):
            return True
        built, life = (
            row.amount("build_year"),
            None if row.text("lifetime") in ("", "inf") else row.amount("lifetime"),
        )
        active = [
            str(year) for year in self._periods if built <= year and (life is None or year < built + life)
        ]
        if 0 < len(active) < len(self._periods):
            raise row.fault(
                f"by its build_year and lifetime, {shown(row.name)} is active only in the investment periods "
                f"{listed(active)}, so the network differs by period; keep one in investment_periods.csv"
            )
        return bool(active)

    def parts(self, request: Request) -> Iterator[Part]:
        roles = {
            name: role
            for name, role in _ROLES.items()
            if self._periods or name not in ("build_year", "lifetime")
        }
        for table in self.tables:
            key, *columns = self._columns.get(table) or [""]
            kind = "node" if table == "buses" else "link" if table in _PASSIVE + _CONTROLLABLE else ""
            own = {name: role for name, role in roles.items() if kind == "node" or name not in ("x", "y")}
            if (
                table in ("network", "snapshots", "investment_periods", "loads-p_set")
                and table in self._columns
            ):
                yield Part.fixed(f"table {table}", rows="demand:MW" if table == "loads-p_set" else "times")
            elif table in self._columns and not table.startswith("stor"):
                added = added_columns(kind, tuple(columns), request) if kind else ()
                yield Part.of(
                    f"table {table}", [c for c in (key, *columns) if c not in added], own | {key: "name"}
                )
            else:
                yield Part(f"table {table}")


def _csv_rows(source: Source) -> Iterator[tuple[list[str], int]]:
    source.check_line_count()
    text = source.unix_text().lstrip("\n")
    heading = text[: text.find("\n")]
    if re.match(r"\w+_id,", heading):  # PyPSA-Eur's geometry is in single quotes, and can be very long
        text = re.sub(r"(?<=,)'[^'\n]*+'(?=,|$)", "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=heading.count), strict=True)
    try:
        yield from ((cells, reader.line_num) for cells in reader)
    except csv.Error as error:
        raise InputError(
            f"cannot split the row ({error}); export it again", source.name, reader.line_num
        ) from None


def parse(source: Source, request: Request) -> Draft:
    if source.folder is None and not source.archive:
        raise InputError("a PyPSA network is a folder; give the one that holds buses.csv")
    folder = _Folder(source)
    if "scenarios" in folder.tables:
        raise InputError("the PyPSA network has several scenarios; export one, as from n.get_scenario(NAME)")
    grid = Grid(length_unit="km", notes=folder.notes)
    carriers = set()
    for bus in folder.rows("buses"):
        grid.add_bus(bus.name, folder.is_active(bus))
        if data := added_cells("node", bus.cells, bus.text, request):
            grid.bus_data[bus.name] = data
        carriers.add(bus.text("carrier") or "AC")
        if ("x" in bus.cells or "y" in bus.cells) and (
            xy := point_of(bus.text("x") or "0", bus.text("y") or "0")
        ):
            grid.positions[bus.name] = xy
    if others := sorted(carriers - {"AC", "DC"}):
        grid.notes.append(f"buses of every carrier are nodes, not only AC and DC: {listed(others)}")
    known = set(grid.buses)
    one_way = _add_branches(grid, folder, known, request)
    _add_loads(grid, folder, known)
    if request.needs_supplies:
        _add_generators(grid, folder, known)
    grid.parts += folder.parts(request)
    draft = grid.draft(request)
    draft.units["position"] = (
        "degrees" if folder.in_degrees and any(map(any, grid.positions.values())) else None
    )
    _fold(draft, one_way)
    return draft


def _fold(draft: Draft, one_way: list[int]) -> None:
    """PyPSA-Eur gives a lossy link a twin for the other direction. Read as two-way, the two are one."""
    links = draft.links
    if pairs := opposite_pairs(links, one_way, lambda link: links["in_service"][link])[0]:
        if records := links.rest:  # the first of each pair speaks for both
            kept = sorted(set(range(len(links))).difference(second for _, second in pairs))
            links.rest = replace(
                records, column=lambda index: list(map(records.column(index).__getitem__, kept))
            )
        fold(links, pairs)
        draft.notes.append(f"opposite one-way links are read as one link: {counted(len(pairs), 'pair')}")


def _add_branches(grid: Grid, folder: _Folder, known: set[str], request: Request) -> list[int]:
    """Return the places of those that PyPSA runs one way."""
    one_way = []
    remarks: dict[str, list[str]] = {}
    rows = [(table, row) for table in _PASSIVE + _CONTROLLABLE for row in folder.rows(table)]
    uses = Counter(row.name for _, row in rows)
    for table, row in rows:
        name = row.name if uses[row.name] == 1 else f"{table} {row.name}"
        # PyPSA heeds num_parallel only beside a standard type, and also uses it to scale the rating.
        circuits = row.amount("num_parallel", 1) if table in _PASSIVE and row.text("type") else Fraction(1)
        is_whole = circuits.denominator == 1 and circuits >= 0
        is_on = folder.is_active(row) and circuits != 0
        has_ports = any(
            cell for column, cell in row.cells.items() if re.fullmatch(r"bus([2-9]|\d\d+)", column)
        )
        is_one_way = table == "links" and "link_id" not in row.cells and row.amount("p_min_pu") >= 0
        one_way += [len(grid.branches)] * is_one_way
        for applies, remark in (
            (not is_whole, "a num_parallel that is no whole number counts as one link"),
            (
                not row.text("type") and row.text("num_parallel") not in ("", "1", "1.0"),
                "as in PyPSA, num_parallel is ignored where there is no type",
            ),
            (
                row.text("circuits") not in ("", "1", "1.0"),
                "the column circuits is not read, so each row is one link",
            ),
            (
                _is_candidate(row) and not folder.is_optimised,
                "kept, though extendable from no capacity, and so perhaps not built",
            ),
            (has_ports, "only bus0 and bus1 are joined by links with more buses"),
            (
                is_one_way,
                "links that PyPSA runs one way only (p_min_pu >= 0) are read as two-way",
            ),
        ):
            if applies and is_on:
                remarks.setdefault(remark, []).append(name)
        in_metres = next(iter(row.cells)).endswith("_id")  # PyPSA-Eur's own tables
        length = row.amount("length") / (1000 if in_metres else 1)
        if data := added_cells("link", row.cells, row.text, request):
            grid.outage_data[len(grid.branches)] = data
        tail, head = row.bus("bus0", known), row.bus("bus1", known)
        grid.branches.append(
            Branch(tail, head, is_on, table, name, None, length or None, int(circuits) if is_whole else 1)
        )
    grid.notes += [f"{remark}: {listed(names)}" for remark, names in remarks.items()]
    return one_way


def _is_candidate(row: _Row) -> bool:
    return any(
        row.is_set(f"{rating}_extendable") and row.text(rating) in ("", "0", "0.0") and not row.text("type")
        for rating in _RATINGS
    )


def _add_loads(grid: Grid, folder: _Folder, known: set[str]) -> None:
    means = _mean_loads(folder)
    for row in folder.rows("loads"):
        megawatts = means[row.name] if row.name in means else row.amount("p_set")
        if folder.is_active(row) and (megawatts or row.amount("q_set")):
            grid.add_load(row.bus("bus", known), -row.amount("sign", -1) * megawatts)
    if means:
        grid.notes.append(f"the demand of {counted(len(means), 'load')} is the mean over the snapshots")


def _mean_loads(folder: _Folder) -> dict[str, Fraction]:
    """Weigh each snapshot by the hours that it stands for."""
    loads = {row.name for row in folder.rows("loads")} if "loads-p_set" in folder.tables else set()
    if not loads:
        return {}
    weights = (row.amount("generators", 1) for row in folder.rows("snapshots"))
    totals: dict[str, float] = {}
    hours = 0.0
    for row in folder.rows("loads-p_set"):
        try:
            weight = float(next(weights, 1))
            for name in loads.intersection(row.cells):
                totals[name] = totals.get(name, 0) + weight * float(row.cells[name].replace(",", "."))
        except (ValueError, OverflowError):
            raise row.fault("a load in this row is no number; correct it") from None
        hours += weight
    if totals and not (hours > 0 and all(math.isfinite(total / hours) for total in totals.values())):
        raise InputError(
            "the loads of loads-p_set.csv have no mean; check them, and the weights in snapshots.csv"
        )
    return {name: Fraction(f"{total / hours:.{_MEAN_DIGITS}g}") for name, total in totals.items()}


def _add_generators(grid: Grid, folder: _Folder, known: set[str]) -> None:
    others = sum(
        row.is_set("active", True) for table in ("storage_units", "stores") for row in folder.rows(table)
    )
    unbuilt, candidates = [], []
    for row in folder.rows("generators"):
        if row.text("carrier").lower() in _LOAD_SHEDDING or row.amount("sign", 1) < 0:
            others += row.is_set("active", True)
            continue
        # p_nom is 0 by default, and then a power flow goes by p_set or the slack.
        gives_power = row.text("p_nom") not in ("0", "0.0") or row.is_set("p_nom_extendable")
        grid.add_generator(row.bus("bus", known), is_on := folder.is_active(row), gives_power)
        unbuilt += [row.name] * (not is_on)
        candidates += [row.name] * (is_on and _is_candidate(row) and not row.amount("p_nom_opt"))
    if candidates:
        grid.notes.append(
            f"the sources include generators that are extendable, and perhaps not built: {listed(candidates)}"
        )
    if unbuilt:
        grid.notes.append(
            f"the sources do not include generators that are inactive or not built: {listed(unbuilt)}"
        )
    if others:
        grid.notes.append(f"the sources do not include {counted(others, 'unit')} of storage or load shedding")
