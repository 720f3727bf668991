"""A folder of CSV files, as PyPSA's export_to_csv_folder writes it, or as PyPSA-Eur publishes its grid."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from krelnet.formats.power.grid import Branch, Grid, outage_columns
from krelnet.formats.schema import Draft, Request
from krelnet.formats.syntax.source import Source, load
from krelnet.formats.syntax.values import counted, listed, number_in, point_of, shown, switch_of
from krelnet.model.errors import InputError

_PASSIVE = ("lines", "transformers")
_CONTROLLABLE = ("links", "converters", "processes")
_LOAD_SHEDDING = ("load", "load shedding", "load_shedding")  # carriers of the generators that stand for it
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

    def is_active(self) -> bool:
        return self.is_set("active", True) and not self.is_set("under_construction")


class _Folder:
    def __init__(self, path: Path, charset: str | None) -> None:
        self._path, self._charset = path, charset
        self.notes: list[str] = []

    def has(self, table: str) -> bool:
        return (self._path / f"{table}.csv").exists()

    def rows(self, table: str) -> Iterator[_Row]:
        """The first column names the component. A column whose values are all the default is left out."""
        if not self.has(table):
            return
        source = load(self._path / f"{table}.csv", self._charset)
        self.notes += [f"{table}.csv: {note}" for note in source.notes]
        source.check_line_count()
        text = source.unix_text().lstrip("\n")
        heading = text[: text.find("\n")]
        if re.match(r"\w+_id,", heading):  # PyPSA-Eur's geometry is in single quotes, and can be very long
            text = re.sub(r"(?<=,)'[^'\n]*+'(?=,|$)", "", text, flags=re.MULTILINE)
        reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=heading.count), strict=True)
        try:
            titles = [title.strip() for title in next(reader, [])]
            for cells in reader:
                if not "".join(cells).strip():
                    continue
                if len(cells) != len(titles):
                    raise csv.Error(f"it has {len(cells)} cells, and the header {len(titles)}")
                yield _Row(
                    cells[0].strip(), dict(zip(titles, cells, strict=True)), source.name, reader.line_num
                )
        except csv.Error as error:
            raise InputError(
                f"cannot split the row ({error}); export it again", source.name, reader.line_num
            ) from None


def parse(source: Source, request: Request) -> Draft:
    if source.folder is None:
        raise InputError("a PyPSA network is a folder; give the one that holds buses.csv")
    folder = _Folder(source.folder, source.charset)
    if folder.has("scenarios"):
        raise InputError("the PyPSA network has several scenarios; export one, as from n.get_scenario(NAME)")
    grid = Grid(length_unit="km", notes=folder.notes)
    carriers = set()
    for bus in folder.rows("buses"):
        grid.add_bus(bus.name, bus.is_active())
        carriers.add(bus.text("carrier") or "AC")
        if ("x" in bus.cells or "y" in bus.cells) and (
            xy := point_of(bus.text("x") or "0", bus.text("y") or "0")
        ):
            grid.positions[bus.name] = xy
    if others := sorted(carriers - {"AC", "DC"}):
        grid.notes.append(f"buses of every carrier are nodes, not only AC and DC: {listed(others)}")
    known = set(grid.buses)
    _add_branches(grid, folder, known, request)
    _add_loads(grid, folder, known)
    if request.needs_supplies:
        _add_generators(grid, folder, known)
    return grid.draft(request)


def _add_branches(grid: Grid, folder: _Folder, known: set[str], request: Request) -> None:
    remarks: dict[str, list[str]] = {}
    rows = [(table, row) for table in _PASSIVE + _CONTROLLABLE for row in folder.rows(table)]
    uses = Counter(row.name for _, row in rows)
    for table, row in rows:
        name = row.name if uses[row.name] == 1 else f"{table} {row.name}"
        # PyPSA heeds num_parallel only beside a standard type, and also uses it to scale the rating.
        circuits = row.amount("num_parallel", 1) if table in _PASSIVE and row.text("type") else Fraction(1)
        is_whole = circuits.denominator == 1 and circuits >= 0
        is_on = row.is_active() and circuits != 0
        has_ports = any(
            cell for column, cell in row.cells.items() if re.fullmatch(r"bus([2-9]|\d\d+)", column)
        )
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
            (_is_candidate(row), "kept, though extendable from no capacity, and so perhaps not built"),
            (has_ports, "only bus0 and bus1 are joined by links with more buses"),
            (
                table == "links" and "link_id" not in row.cells and row.amount("p_min_pu") >= 0,
                "links that PyPSA runs one way only (p_min_pu >= 0) are read as two-way",
            ),
        ):
            if applies and is_on:
                remarks.setdefault(remark, []).append(name)
        in_metres = next(iter(row.cells)).endswith("_id")  # PyPSA-Eur's own tables
        length = row.amount("length") / (1000 if in_metres else 1)
        columns = outage_columns(tuple(row.cells), tuple(request.columns.values()))
        if data := {column: text for column in columns if (text := row.text(column))}:
            grid.outage_data[len(grid.branches)] = data
        tail, head = row.bus("bus0", known), row.bus("bus1", known)
        grid.branches.append(
            Branch(tail, head, is_on, table, name, None, length or None, int(circuits) if is_whole else 1)
        )
    grid.notes += [f"{remark}: {listed(names)}" for remark, names in remarks.items()]


def _is_candidate(row: _Row) -> bool:
    return any(
        row.is_set(f"{rating}_extendable") and row.text(rating) in ("", "0", "0.0") and not row.text("type")
        for rating in ("s_nom", "p_nom")
    )


def _add_loads(grid: Grid, folder: _Folder, known: set[str]) -> None:
    means = _mean_loads(folder)
    for row in folder.rows("loads"):
        megawatts = means[row.name] if row.name in means else row.amount("p_set")
        if row.is_active() and (megawatts or row.amount("q_set")):
            grid.add_load(row.bus("bus", known), -row.amount("sign", -1) * megawatts)
    if means:
        grid.notes.append(f"the demand of {counted(len(means), 'load')} is the mean over the snapshots")


def _mean_loads(folder: _Folder) -> dict[str, Fraction]:
    """Weigh each snapshot by the hours that it stands for."""
    loads = {row.name for row in folder.rows("loads")} if folder.has("loads-p_set") else set()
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
    others = sum(row.is_active() for table in ("storage_units", "stores") for row in folder.rows(table))
    for row in folder.rows("generators"):
        if row.text("carrier").lower() in _LOAD_SHEDDING or row.amount("sign", 1) < 0:
            others += row.is_active()
            continue
        # p_nom is 0 by default, and then a power flow goes by p_set or the slack.
        gives_power = row.text("p_nom") not in ("0", "0.0") or row.is_set("p_nom_extendable")
        grid.add_generator(row.bus("bus", known), row.is_active(), gives_power)
    if others:
        grid.notes.append(f"the sources do not include {counted(others, 'unit')} of storage or load shedding")
