"""A pandapower network: JSON, a workbook, or the object. Its own reader would import what a file names."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from krelnet.formats.assembly.devices import DraftDevice, kind_of
from krelnet.formats.columns.records import Part
from krelnet.formats.power.grid import DC_LINE, SWITCH, Branch, Grid, added_cells, added_columns
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.fields import number, whole
from krelnet.formats.syntax.json_text import loaded
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted, point_of, shown, switch_of
from krelnet.formats.tables.frames import text_of
from krelnet.model.device import KINDS, TIMED_KINDS
from krelnet.model.errors import InputError

# Each table of branches: the columns of its ends, and how the table of switches refers to it.
_BRANCHES = {
    "line": ("from_bus", "to_bus", "l"),
    "trafo": ("hv_bus", "lv_bus", "t"),
    "impedance": ("from_bus", "to_bus", None),
    "tcsc": ("from_bus", "to_bus", None),
    "dcline": ("from_bus", "to_bus", None),
    "line_dc": ("from_bus_dc", "to_bus_dc", None),
    "vsc": ("bus", "bus_dc", None),
}
_SWITCHED = {"b": "switch", "l": "line", "t": "trafo", "t3": "trafo3w"}
_OTHER_UNITS = ("sgen", "asymmetric_sgen", "storage")
_TWO_POLE_CONVERTERS = ("vsc_stacked", "vsc_bipolar", "b2b_vsc")
# Each table of loads: the columns of real power, and those of reactive power.
_LOADS = {
    "load": (["p_mw"], ["q_mvar"]),
    "asymmetric_load": (["p_a_mw", "p_b_mw", "p_c_mw"], ["q_a_mvar", "q_b_mvar", "q_c_mvar"]),
    "ward": (["ps_mw", "pz_mw"], ["qs_mvar", "qz_mvar"]),
    "xward": (["ps_mw", "pz_mw"], ["qs_mvar", "qz_mvar"]),
    "motor": (["pn_mech_mw"], []),
    "load_dc": (["p_dc_mw"], []),
}
_AT_BUSES = dict.fromkeys(["bus", "bus_dc", "mv_bus", "bus_dc_plus", "bus_dc_minus"], "node")
_OF_BRANCHES = {"name": "name", "parallel": "circuits", "length_km": "length:km"}
_OF_LOADS = dict.fromkeys(["scaling", "loading_percent", "efficiency_percent"], "demand")
_ROLES = {
    **{table: {**_OF_BRANCHES, tail: "from", head: "to"} for table, (tail, head, _) in _BRANCHES.items()},
    **{
        table: _OF_LOADS | dict.fromkeys(p, "demand:MW") | dict.fromkeys(q, "has load")
        for table, (p, q) in _LOADS.items()
    },
    "bus": {"name": "label", "geo": "position", "zone": "area"},
    "bus_geodata": {"x": "x", "y": "y"},
    "trafo3w": {"name": "name", "hv_bus": "node", "lv_bus": "node"},
    "switch": {"name": "name", "element": "to", "et": "kind of element", "closed": "in_service"},
    "gen": {"max_p_mw": "gives power"},
}
_Rows = list[tuple[Any, dict[str, Any]]]
_SAVE_AGAIN = "load it in a current pandapower, and write it again with to_json"
_Open = set[tuple[str, str] | tuple[str, str, str]]


class _Element(NamedTuple):
    table: str
    key: str  # its index
    cells: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.table} {self.key}"

    def text(self, column: str, default: str = "") -> str:
        value = self.cells.get(column)
        return default if isinstance(value, dict | list | None) or value in ("NaN", "") else str(value)

    def amount(self, column: str, default: str = "0") -> Fraction:
        return number(self.text(column, default), f"{column} of {self}")

    def whole(self, column: str, default: str = "") -> int:
        return whole(self.text(column, default), f"{column} of {self}")

    def bus(self, column: str) -> str:
        return "DC " * ("bus_dc" in column) + str(self.whole(column))

    def is_set(self, column: str = "in_service") -> bool:
        """A missing column means true, but an empty cell could mean either."""
        value = self.cells.get(column, True)
        return value if type(value) is bool else switch_of(self.text(column, "null"), f"{column} of {self}")


class _Net:
    """The tables that have rows. Each is parsed only when it is asked for."""

    def __init__(self, source: Source) -> None:
        self._tables: dict[str, Callable[[], _Rows]] = {}
        self._columns: dict[str, tuple[str, ...]] = {}  # of those that were asked for
        if source.data is not None:
            frames = {name: frame for name, frame in source.data.items() if hasattr(frame, "itertuples")}
            self._tables = {name: partial(_frame_rows, frame) for name, frame in frames.items() if len(frame)}
        elif source.archive:
            self._add_sheets(source.archive)
        else:
            self._add_json(source.text)

    def _add_json(self, text: str) -> None:
        data = loaded(text)
        if isinstance(data, dict) and data.get("_class") == "pandapowerNet":
            data = _unpacked(data.get("_object"))
        if not isinstance(data, dict) or "bus" not in data:
            raise InputError(f"the JSON has no table of buses; {_SAVE_AGAIN}")
        if not (isinstance(data["bus"], dict) and "_object" in data["bus"]) and re.search(
            r"_kw\b|_kva\b|vn_kv", text
        ):
            raise InputError(f"the network is from pandapower 1, whose tables differ; {_SAVE_AGAIN}")
        for name, frame in data.items():
            body = frame.get("_object") if isinstance(frame, dict) else None
            is_empty = isinstance(body, str) and (body == "{}" or re.search(r'"index":\s*\[\]', body[:5000]))
            if not is_empty and (
                name in ("bus", "switch", *_BRANCHES, *_LOADS)
                or (body and "Frame" in str(frame.get("_class", "Frame")))
            ):
                self._tables[name] = partial(_rows, frame)

    def _add_sheets(self, archive: bytes) -> None:
        from krelnet.formats.tables.workbook import opened

        with opened(archive) as book:
            for name in book.sheets:
                if (
                    name not in ("parameters", "dtypes")
                    and "std_types" not in name
                    and len(cells := book.rows(name).cells) > 1
                ):
                    padding = [""] * len(cells[0])
                    rows = [
                        (row[0], dict(zip(cells[0][1:], row[1:] + padding, strict=False)))
                        for row in cells[1:]
                    ]
                    self._tables[name] = rows.copy

    def elements(self, table: str) -> Iterator[_Element]:
        try:
            rows = self._tables[table]() if table in self._tables else []
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"the table {table} is not as pandapower writes it; {_SAVE_AGAIN}") from None
        self._columns[table] = tuple(rows[0][1]) if rows else ()
        for index, cells in rows:
            yield _Element(table, str(whole(str(index), f"an index of the table {table}")), cells)

    def parts(self, request: Request) -> Iterator[Part]:
        for table in self._tables:
            columns = self._columns.get(table, ()) if table not in _OTHER_UNITS else ()
            kind = "node" if table == "bus" else "link" if table in (*_BRANCHES, "trafo3w", "switch") else ""
            roles = _AT_BUSES | {"in_service": "in_service"} | _ROLES.get(table, {})
            if table == "switch" and request.needs_switches:
                roles |= {"type": "kind", "closed": "no tie", "switching_time": "switching_time:h"}
            if columns or self._columns.get(table) != ():
                added = added_columns(kind, columns, request) if kind else ()  # these have their own account
                yield Part.of(f"table {table}", [name for name in columns if name not in added], roles)


def _frame_rows(frame: Any) -> _Rows:
    columns = list(map(str, frame.columns))
    return [(index, dict(zip(columns, map(text_of, row), strict=True))) for index, *row in frame.itertuples()]


def _unpacked(value: Any) -> Any:
    """Tables are JSON inside a JSON string."""
    return loaded(value) if isinstance(value, str) else value


def _rows(packed: Any) -> _Rows:
    frame, orient = _unpacked(packed["_object"]), packed.get("orient")
    if orient == "columns":
        rows: dict[str, dict[str, Any]] = {}
        for column, cells in frame.items():
            for index, cell in cells.items():
                rows.setdefault(index, {})[column] = cell
        return list(rows.items())
    columns = list(map(str, frame["columns"]))
    return [
        (i, dict(zip(columns, row, strict=True)))
        for i, row in zip(frame["index"], frame["data"], strict=True)
    ]


def parse(source: Source, request: Request) -> Draft:
    net, grid = _Net(source), Grid(length_unit="km")
    _add_buses(grid, net, request)
    switches = list(net.elements("switch"))
    opened, grid.switch_count = _open_switches(switches), len(switches)
    devices = _devices(switches) if request.needs_switches else {}
    if request.needs_switches:
        opened = set()
    elements = [
        element for table in (*_BRANCHES, "trafo3w", *_TWO_POLE_CONVERTERS) for element in net.elements(table)
    ]
    elements += [switch for switch in switches if switch.text("et") == "b"]
    uses = Counter(element.text("name") for element in elements)
    for element in elements:
        name, first = element.text("name"), len(grid.branches)
        _add_branch(grid, element, name if name and uses[name] == 1 else str(element), opened, request)
        if own := devices.get((element.table, element.key)):
            _add_devices(grid, first, own, element)
    if shared := sum(branch.circuits > 1 and bool(branch.devices) for branch in grid.branches):
        grid.notes.append(
            f"in {counted(shared, 'branch')} of parallel circuits, each circuit gets the switches"
        )
    _add_loads(grid, net)
    if request.needs_supplies:
        _add_generators(grid, net)
    grid.parts += net.parts(request)
    return grid.draft(request)


def _add_buses(grid: Grid, net: _Net, request: Request) -> None:
    for table, prefix in (("bus", ""), ("bus_dc", "DC ")):
        for bus in net.elements(table):
            grid.add_bus(prefix + bus.key, bus.is_set(), bus.text("name"))
            if zone := bus.text("zone"):
                grid.areas[prefix + bus.key] = zone.removesuffix(".0")
            if data := added_cells("node", bus.cells, bus.text, request):
                grid.bus_data[prefix + bus.key] = data
            if point := _point(bus.cells.get("geo")):
                grid.positions[prefix + bus.key] = point
    for bus in net.elements("bus_geodata"):  # before version 3
        if point := point_of(bus.text("x"), bus.text("y")):
            grid.positions[bus.key] = point


def _point(geo: Any) -> tuple[float, float] | None:
    try:
        return point_of(*_unpacked(geo)["coordinates"][:2])
    except (KeyError, TypeError, ValueError, AttributeError):  # plots can do without
        return None


def _open_switches(switches: list[_Element]) -> _Open:
    """One open switch takes out a line or a transformer, but only its own winding of three."""
    opened: _Open = set()
    for switch in switches:
        kind, element = switch.text("et"), str(switch.whole("element"))
        if kind not in _SWITCHED:
            raise InputError(f"et of {switch} is {shown(kind)}; write b, l, t or t3 there")
        if not switch.is_set("closed"):
            opened.add((kind, element, switch.bus("bus")) if kind == "t3" else (kind, element))
    return opened


def _devices(switches: list[_Element]) -> dict[tuple[str, str], dict[str, DraftDevice]]:
    """Return each element's devices, by bus. Of switches in a row, an open one counts, or the fastest."""
    found: dict[tuple[str, str], dict[str, DraftDevice]] = {}
    for switch in switches:
        table, kind = _SWITCHED[switch.text("et")], kind_of(switch.text("type"))
        kind = "tie" if not switch.is_set("closed") else kind if kind in KINDS and kind != "tie" else "switch"
        is_timed = kind in TIMED_KINDS and switch.text("switching_time")
        device = DraftDevice(switch.bus("bus"), kind, switch.amount("switching_time") if is_timed else None)
        own = found.setdefault((table, switch.key if table == "switch" else str(switch.whole("element"))), {})
        own[switch.bus("bus")] = min(own.get(switch.bus("bus"), device), device, key=_precedence)
    return found


def _precedence(device: DraftDevice) -> tuple[bool, bool, bool, Fraction]:
    """Ties in a row must all close, so the slowest counts. A time of its own goes before none."""
    hours = (device.hours or Fraction(0)) * (-1 if device.kind == "tie" else 1)
    return device.kind != "tie", device.kind in TIMED_KINDS, device.hours is None, hours


def _add_devices(grid: Grid, first: int, by_bus: dict[str, DraftDevice], element: _Element) -> None:
    """The element's branches are the last, from `first` on. An open bus switch is now a link too."""
    branches = grid.branches[first:]
    for bus in by_bus.keys() - {end for branch in branches for end in branch[:2]}:
        raise InputError(f"a switch of {element} is at bus {bus}, which is no end of it; correct that")
    grid.branches[first:] = [
        branch._replace(
            devices=tuple(device for bus, device in by_bus.items() if bus in branch[:2]),
            in_service=branch.in_service or branch.kind == SWITCH,
        )
        for branch in branches
    ]


def _add_branch(grid: Grid, element: _Element, name: str, opened: _Open, request: Request) -> None:
    table, is_on, first = element.table, element.is_set(), len(grid.branches)
    if table == "switch":
        grid.branches.append(
            Branch(element.bus("bus"), element.bus("element"), element.is_set("closed"), SWITCH, name)
        )
    elif table == "trafo3w":
        buses = [element.bus(f"{side}_bus") for side in ("hv", "mv", "lv")]
        grid.add_three_winding(
            name, [(bus, is_on and ("t3", element.key, bus) not in opened) for bus in buses], None
        )
    elif table in _TWO_POLE_CONVERTERS:
        for pole in ("plus", "minus"):
            grid.branches.append(
                Branch(element.bus("bus"), element.bus(f"bus_dc_{pole}"), is_on, table, f"{name} {pole}")
            )
    else:
        tail, head, letter = _BRANCHES[table]
        circuits = element.whole("parallel", "1")
        if circuits < 0:
            raise InputError(f"parallel of {element} is negative; correct it")
        grid.branches.append(
            Branch(
                element.bus(tail),
                element.bus(head),
                is_on and circuits > 0 and (letter, element.key) not in opened,
                DC_LINE if table in ("dcline", "line_dc") else table,
                name,
                length=element.amount("length_km") if element.text("length_km") else None,
                circuits=circuits,
            )
        )
    if data := added_cells("link", element.cells, element.text, request):
        grid.outage_data |= dict.fromkeys(range(first, len(grid.branches)), data)


def _add_loads(grid: Grid, net: _Net) -> None:
    for table, (real, reactive) in _LOADS.items():
        for load in net.elements(table):
            if "p_kw" in load.cells:
                raise InputError(f"the network is from pandapower 1, with powers in kW; {_SAVE_AGAIN}")
            factor = load.amount("scaling", "1") * load.is_set()
            if table == "motor":
                factor *= load.amount("loading_percent", "100") / (load.amount("efficiency_percent") or 100)
            if factor and any(map(load.amount, real + reactive)):
                bus = load.bus("bus_dc" if table == "load_dc" else "bus")
                grid.add_load(bus, factor * sum(map(load.amount, real)))


def _add_generators(grid: Grid, net: _Net) -> None:
    """Only these hold a voltage, and so can supply an island."""
    for table in ("ext_grid", "gen"):
        for unit in net.elements(table):
            has_limit = table == "gen" and unit.text("max_p_mw") not in ("", "Infinity", "inf")
            grid.add_generator(unit.bus("bus"), unit.is_set(), not has_limit or unit.amount("max_p_mw") > 0)
    others = sum(unit.is_set() for table in _OTHER_UNITS for unit in net.elements(table))
    if others:
        grid.notes.append(
            f"the sources are the external grids and generators, and not {counted(others, 'other unit')} "
            "(sgen, storage)"
        )
