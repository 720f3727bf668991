"""PSS/E power flow data (RAW), versions 29 to 35."""

from fractions import Fraction

from krelnet.formats.columns.records import Part
from krelnet.formats.power.grid import DC_LINE, SWITCH, Branch, Grid
from krelnet.formats.power.psse_records import Line, RawFile, Record
from krelnet.formats.power.psse_substations import split_buses, terminal
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft
from krelnet.formats.syntax.source import Source
from krelnet.formats.syntax.values import counted

_DISCONNECTED = 4  # a bus's type, IDE
_WINDING_OUT = {2: 1, 3: 2, 4: 0}  # a transformer's STAT, and the one winding that it takes out, from 0
_SWITCH_MARKS = ("@", "*")  # a branch whose circuit ID starts so is a breaker or a switch
_OF_BRANCHES = {"buses": "from, to", "ID": "name", "status": "in_service"}
_OF_LOADS = {"I": "node", "status": "in_service", "real power": "demand:MW"}
_ROLES = {
    "bus": {"I": "node", "NAME": "label", "IDE": "node_in_service", "AREA": "area"},
    "generator": {"I": "source", "STAT": "in_service", "PT": "gives power"},
    "branch": {**_OF_BRANCHES, "LEN": "length"},
    **dict.fromkeys(["load", "induction machine"], _OF_LOADS),
}


def parse(source: Source, request: Request) -> Draft:
    raw = RawFile(source.lines())
    case = _Case(raw)
    readers = {
        "load": case.add_load,
        "induction machine": case.add_induction_machine,
        "generator": case.add_generator,
        "branch": case.add_branch,
        "switching device": case.add_switching_device,
        "transformer": case.add_transformer,
        "two-terminal DC": case.add_two_terminal_line,
        "VSC DC": case.add_vsc_line,
        "multi-terminal DC": case.add_multi_terminal_line,
        "FACTS": case.add_facts_device,
    }  # a multi-section line only groups branches that are listed already
    for section, add in readers.items():
        for record in raw.sections[section]:
            add(record)
    for section in filter(raw.sections.get, raw.sections):
        roles = _ROLES.get(section, _OF_BRANCHES if section in readers else {})
        is_used = roles and (section != "generator" or request.needs_supplies)
        case.grid.parts.append(
            Part.fixed(
                f"the {section} data",
                [*roles, "other fields"] if is_used else [],
                **(roles if is_used else {}),
            )
        )
    case.grid.parts += [Part.fixed("the substation data", switches="sections of buses")] * bool(
        raw.substations
    )
    if raw.sections["GNE"]:
        case.grid.notes.append("the GNE devices are left out, as only their models say what they join")
    if not raw.is_whole:
        case.grid.notes.append("the file ends before its last section, with no Q; check that it is whole")
    if lines := len(raw.sections["multi-terminal DC"]):
        case.grid.notes.append(
            f"the DC buses of {counted(lines, 'multi-terminal DC line')} are nodes, and the converters links"
        )
    return case.grid.draft(request)


class _Case:
    def __init__(self, raw: RawFile) -> None:
        self.version = raw.version
        self.grid = Grid()
        for (bus,) in raw.sections["bus"]:
            in_service = bus.code(3, "the bus's type", highest=_DISCONNECTED) != _DISCONNECTED
            self.grid.add_bus(bus.bus(0), in_service, " ".join(bus.text(1).split()), bus.number)
            self.grid.areas[self.grid.buses[-1]] = bus.text(4 if self.version >= 31 else 6, "1")
        self._moved = split_buses(self.grid, raw.substations)

    def _at(self, bus: str, kind: str, identifier: str, *others: str) -> str:
        """Return the bus, or the section of it, where a piece of equipment ends."""
        return self._moved.get(terminal(bus, kind, identifier, *others), bus) if self._moved else bus

    def add_load(self, record: Record) -> None:
        """Constant power, current and admittance add up at nominal voltage."""
        (load,) = record
        parts = [load.amount(5 + i, what) for i, what in enumerate(("PL", "QL", "IP", "IQ", "YP", "YQ"))]
        if load.code(2, "the load's status") and any(parts):
            megawatts = sum(filter(None, parts[2::2]), parts[0])
            self.grid.add_load(self._at(load.bus(0), "L", load.text(1, "1")), megawatts, load.number)

    def add_induction_machine(self, record: Record) -> None:
        (machine,) = record
        if machine.code(2, "the machine's status") and (megawatts := machine.amount(13, "PSET")) > 0:
            self.grid.add_load(self._at(machine.bus(0), "I", machine.text(1, "1")), megawatts, machine.number)

    def add_generator(self, record: Record) -> None:
        (unit,) = record
        status = 15 if self.version >= 35 else 14
        self.grid.add_generator(
            self._at(unit.bus(0), "M", unit.text(1, "1")),
            unit.code(status, "the generator's status") == 1,
            unit.amount(status + 2, "PT", "9999") > 0,
            unit.number,
        )

    def add_branch(self, record: Record) -> None:
        (branch,) = record
        status = 23 if self.version >= 34 else 13
        length = branch.amount(status + (2 if self.version >= 31 else 1), "LEN")
        kind = SWITCH if branch.text(2).startswith(_SWITCH_MARKS) else "branch"
        self._add_circuit(branch, "B", 2, branch.code(status, "the branch's status"), kind, length or None)

    def add_switching_device(self, record: Record) -> None:
        (device,) = record
        self._add_circuit(
            device, "B", 2, device.code(16, "the device's status", highest=2), SWITCH
        )  # 2: stuck

    def add_transformer(self, record: Record) -> None:
        first = record[0]
        if first.bus(2, "0") == "0":
            self._add_circuit(first, "2", 3, first.code(11, "the transformer's status"), "transformer")
            return
        status = first.code(11, "the transformer's status", highest=4)
        buses, circuit = [first.bus(i) for i in range(3)], first.text(3, "1")
        windings = [
            (
                self._at(bus, "3", circuit, *buses[:i], *buses[i + 1 :]),
                status > 0 and _WINDING_OUT.get(status) != i,
            )
            for i, bus in enumerate(buses)
        ]
        self.grid.add_three_winding("-".join([*buses, circuit]), windings, first.number)

    def _add_circuit(
        self, line: Line, letter: str, circuit_at: int, status: int, kind: str, length: Fraction | None = None
    ) -> None:
        i, j, circuit = line.bus(0), line.bus(1), line.text(circuit_at, "1")
        tail, head = self._at(i, letter, circuit, j), self._at(j, letter, circuit, i)
        self.grid.branches.append(
            Branch(tail, head, status > 0, kind, f"{i}-{j}-{circuit}", line.number, length)
        )

    def _add_named(self, first: Line, letter: str, ends: list[str], in_service: bool, kind: str) -> None:
        name = first.text(0)
        tail, head = (self._at(bus, letter, name) for bus in ends)
        self.grid.branches.append(Branch(tail, head, in_service, kind, name or None, first.number))

    def add_two_terminal_line(self, record: Record) -> None:
        first, *converters = record
        is_on = first.code(1, "the control mode MDC", default=0, highest=2) > 0
        self._add_named(first, "D", [converter.bus(0) for converter in converters], is_on, DC_LINE)

    def add_vsc_line(self, record: Record) -> None:
        first, *converters = record
        codes = [first.code(1, "the control mode MDC")]
        codes += [converter.code(1, "the converter's TYPE", highest=2) for converter in converters]
        self._add_named(first, "V", [converter.bus(0) for converter in converters], all(codes), DC_LINE)

    def add_facts_device(self, record: Record) -> None:
        (device,) = record
        if device.bus(2, "0") != "0":  # it has a series element
            is_on = device.code(3, "the control MODE", highest=8) > 0
            self._add_named(device, "A", [device.bus(1), device.bus(2)], is_on, "FACTS device")

    def add_multi_terminal_line(self, record: Record) -> None:
        first, *rest = record
        name, converters, dc_buses = first.text(0), first.whole(1, "NCONV"), first.whole(2, "NDCBS")
        is_on = first.code(4, "the control mode MDC", default=0, highest=2) > 0
        add = self.grid.branches.append

        def dc_bus(line: Line, index: int) -> str:
            return f"{name} DC {line.bus(index)}"

        for bus in rest[converters : converters + dc_buses]:
            node = dc_bus(bus, 0)
            self.grid.add_bus(node, is_on, bus.text(4), bus.number)
            if bus.bus(1, "0") != "0":
                add(
                    Branch(
                        self._at(bus.bus(1), "N", name),
                        node,
                        is_on,
                        "converter",
                        f"{node} converter",
                        bus.number,
                    )
                )
            if bus.bus(5, "0") != "0":  # the converter is in series, and its current passes on to this bus
                add(Branch(node, dc_bus(bus, 5), is_on, SWITCH, f"{node} in series", bus.number))
        for link in rest[converters + dc_buses :]:
            title = f"{dc_bus(link, 0)}-{link.bus(1)}-{link.text(2, '1')}"
            add(Branch(dc_bus(link, 0), dc_bus(link, 1), is_on, DC_LINE, title, link.number))
