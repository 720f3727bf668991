"""A power grid as its file lists it, and the rules that make a network of it in every format."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

from krelnet.formats.assembly.devices import DraftDevice
from krelnet.formats.columns.records import Part, Records, columns_called
from krelnet.formats.columns.vocabulary import ROLES
from krelnet.formats.request import Request
from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.errors import InputError
from krelnet.model.lookup import nearest_name

SWITCH = "switch"  # the kind of branch that never fails
DC_LINE = "DC line"
WINDING = "winding"
# The columns that users add to a model's tables.
_ADDED = {
    "link": re.compile(
        r"(?i)fail|outage|repair|mtt[fr]|mtbf|availab|reliab|^lambda|^(groups|p_work|fragility|taxonomy)$"
    ),
    "node": re.compile(r"(?i)^(area|feeder|district|customers|fragility|taxonomy)$"),
}


class Branch(NamedTuple):
    """Any equipment between two buses."""

    tail: str
    head: str
    in_service: bool
    kind: str = "branch"
    name: str | None = None
    line: int | None = None
    length: Fraction | None = None
    circuits: int = 1
    devices: tuple[DraftDevice, ...] = ()


@lru_cache(maxsize=16)
def added_columns(kind: str, columns: tuple[str, ...], request: Request) -> list[str]:
    """Pick the columns of a table of branches or buses that the format does not define, but we know."""
    named = [name for role, name in request.columns.items() if role in ROLES[kind]]
    return [column for column in columns if _ADDED[kind].search(column) or columns_called(column, named)]


def added_cells(
    kind: str, columns: Iterable[str], text: Callable[[str], str], request: Request
) -> dict[str, str]:
    return {name: cell for name in added_columns(kind, tuple(columns), request) if (cell := text(name))}


@dataclass
class Grid:
    length_unit: str | None = None
    buses: list[str] = field(default_factory=list)
    bus_lines: list[int | None] = field(default_factory=list)
    out_of_service: set[str] = field(default_factory=set)  # of the buses
    labels: dict[str, str] = field(default_factory=dict)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    outage_data: dict[int, dict[str, str]] = field(default_factory=dict)  # by place in `branches`
    areas: dict[str, str] = field(default_factory=dict)
    bus_data: dict[str, dict[str, str]] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    star_points: set[str] = field(default_factory=set)
    megawatts: dict[str, Fraction] = field(default_factory=dict)  # every bus with load, if only reactive
    generators: dict[str, bool] = field(default_factory=dict)  # by bus: does any give real power?
    notes: list[str] = field(default_factory=list)
    switch_count: int = 0  # where the format has a table of them, which --devices auto can take
    _equipment: dict[str, tuple[str, int | None]] = field(default_factory=dict)  # the first at each bus

    def add_bus(self, bus: str, in_service: bool = True, label: str = "", line: int | None = None) -> None:
        self.buses.append(bus)
        self.bus_lines.append(line)
        if not in_service:
            self.out_of_service.add(bus)
        if label:
            self.labels[bus] = label

    def add_load(self, bus: str, megawatts: Fraction, line: int | None = None) -> None:
        self._equipment.setdefault(bus, ("load", line))
        self.megawatts[bus] = self.megawatts[bus] + megawatts if bus in self.megawatts else megawatts

    def add_generator(self, bus: str, in_service: bool, gives_power: bool, line: int | None = None) -> None:
        self._equipment.setdefault(bus, ("generator", line))
        if in_service:
            self.generators[bus] = self.generators.get(bus, False) or gives_power

    def add_three_winding(self, name: str, windings: Sequence[tuple[str, bool]], line: int | None) -> None:
        """Join each winding's bus to a star point of its own, as in the transformer's equivalent circuit."""
        star = f"star {name}"
        if star in self.star_points:
            star += f" ({len(self.star_points) + 1})"
        self.star_points.add(star)
        self.add_bus(star, line=line)
        for index, (bus, in_service) in enumerate(windings, 1):
            self.branches.append(Branch(bus, star, in_service, WINDING, f"{name} winding {index}", line))

    def draft(self, request: Request) -> Draft:
        draft = Draft("model", self._links(), Frame("node", self.bus_lines.__getitem__, name=self.buses))
        draft.units, draft.parts = {"demand": "MW", "length": self.length_unit}, self.parts
        known = set(draft.declare_nodes("bus").order)
        for bus, (what, line) in self._equipment.items():
            if bus not in known:
                remedy = nearest_name(bus, self.buses) or "; add the bus, or correct this"
                raise InputError(
                    f"a {what} is at bus {shown(bus)}, which the file does not declare{remedy}", line=line
                )
        kinds = Counter(b.kind for b in compress(self.branches, draft.links["in_service"]))
        if kinds[DC_LINE]:
            draft.notes.append(f"the links include {counted(kinds[DC_LINE], DC_LINE)}")
        if kinds[WINDING]:
            draft.notes.append(
                "a three-winding transformer is a node, its star point, with a link for each winding"
            )
        if request.devices is None and (switches := self.switch_count or kinds[SWITCH]):
            remedy = "--devices auto takes them" if self.switch_count else "--devices FILE can list them"
            draft.notes.append(
                f"the file's {counted(switches, 'switch')} play no part in isolating faults, and each fault "
                f"isolates itself at once; {remedy}"
            )
        self._add_nodes(draft)
        draft.notes += self.notes
        idle = [bus for bus, gives in self.generators.items() if not gives and bus not in draft.left_out]
        if idle and request.needs_supplies:
            draft.notes.append(
                f"the sources include {counted(len(idle), 'bus')} whose generators give no real power "
                f"(PMAX <= 0): {listed(idle)}"
            )
        return draft

    def _links(self) -> Frame:
        branches, off = self.branches, self.out_of_service
        links = Frame("link", line_of := [b.line for b in branches].__getitem__)
        links["tail"], links["head"] = [b.tail for b in branches], [b.head for b in branches]
        links["in_service"] = [b.in_service and b.tail not in off and b.head not in off for b in branches]
        for role in ("name", "length", "devices"):
            links[role] = column if any(column := list(map(attrgetter(role), branches))) else []
        links["circuits"] = [b.circuits for b in branches] if any(b.circuits != 1 for b in branches) else []
        links["never_fails"] = marks if any(marks := [b.kind == SWITCH for b in branches]) else []
        if self.outage_data:
            data = [self.outage_data.get(place, {}) for place in range(len(branches))]
            links.rest = replace(Records.of_attributes("edge", data, line_of), table="added to branches")
        return links

    def _add_nodes(self, draft: Draft) -> None:
        """A bus with load and no branch stays unless it is out of service: its customers are cut off."""
        links, nodes = draft.links, draft.nodes
        linked = {
            *compress(links["tail"], links["in_service"]),
            *compress(links["head"], links["in_service"]),
        }
        unlinked = [bus for bus in self.buses if bus not in linked]
        stranded = [bus for bus in unlinked if bus in self.megawatts and bus not in self.out_of_service]
        draft.left_out = set(unlinked).difference(stranded)
        draft.order = [bus for bus in self.buses if bus not in draft.left_out]
        by_bus: dict[str, Mapping] = {
            "label": self.labels,
            "position": self.positions,
            "area": self.areas if len(set(self.areas.values())) > 1 else {},
            "demand": {bus: load for bus, load in self.megawatts.items() if bus not in draft.left_out},
            "supply": {
                bus: rank for rank, bus in enumerate(self.generators, 1) if bus not in self.out_of_service
            },
        }
        for role, values in by_bus.items():
            nodes[role] = list(map(values.get, self.buses)) if values else []
        if self.bus_data:
            data = [self.bus_data.get(bus, {}) for bus in self.buses]
            nodes.rest = replace(
                Records.of_attributes("node", data, self.bus_lines.__getitem__), table="added to buses"
            )
        # Those whose branches are out of service are reported along with the branches.
        bare = draft.left_out and draft.left_out.difference(links["tail"], links["head"])
        if gone := [bus for bus in unlinked if bus in bare]:
            draft.notes.append(f"left out {counted(len(gone), 'isolated bus')}: {listed(gone)}")
        if stranded:
            draft.notes.append(
                f"kept {counted(len(stranded), 'bus')} with load but no branch in service: {listed(stranded)}"
            )
