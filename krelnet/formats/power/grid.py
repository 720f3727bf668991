"""A power grid as its file lists it, and the rules that make a network of it in every format."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

from krelnet.formats.columns.records import Records, columns_called
from krelnet.formats.interpretation import add_link_data
from krelnet.formats.schema import Draft, Request, check_distinct
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.errors import InputError
from krelnet.model.lookup import nearest_name

SWITCH = "switch"  # the kind of branch that never fails
DC_LINE = "DC line"
WINDING = "winding"
_OF_OUTAGES = re.compile(r"(?i)fail|outage|repair|mtt[fr]|mtbf|availab|reliab|^lambda|^groups$|^p_work$")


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


@lru_cache
def outage_columns(columns: tuple[str, ...], named: tuple[str, ...]) -> list[str]:
    """Pick the columns that users have added to a model's table to say how its branches fail."""
    return [column for column in columns if _OF_OUTAGES.search(column) or columns_called(column, [*named])]


def _let_switches_with_data_fail(draft: Draft) -> None:
    for column in (draft.p_fail, draft.failure_rates):
        for link, value in enumerate(column if draft.perfect else ()):
            draft.perfect[link] &= value is None


def _note_switches(draft: Draft) -> None:
    if switches := sum(compress(draft.perfect, draft.in_service)):
        draft.notes.append(
            f"the links include {counted(switches, 'closed switch')} that cannot fail, "
            "unless --link-table says so"
        )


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
    star_points: set[str] = field(default_factory=set)
    megawatts: dict[str, Fraction] = field(default_factory=dict)  # every bus with load, if only reactive
    generators: dict[str, bool] = field(default_factory=dict)  # by bus: does any give real power?
    notes: list[str] = field(default_factory=list)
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
        check_distinct(self.buses, self.bus_lines.__getitem__, "bus")
        self._check_buses_exist()
        draft = Draft(demand_unit="MW", length_unit=self.length_unit)
        self._add_links(draft)
        if self.outage_data:
            data = [self.outage_data.get(place, {}) for place in range(len(self.branches))]
            add_link_data(draft, Records.of_attributes("edge", data, draft.line_of), request)
            _let_switches_with_data_fail(draft)
        _note_switches(draft)
        self._add_nodes(draft)
        draft.notes += self.notes
        if request.needs_supplies:
            draft.supplies = [bus for bus in self.generators if bus not in draft.left_out]
            draft.unlinked_supplies = draft.left_out.intersection(self.generators) - self.out_of_service
            if idle := [bus for bus in draft.supplies if not self.generators[bus]]:
                draft.notes.append(
                    f"the sources include {counted(len(idle), 'bus')} whose generators give no real power "
                    f"(PMAX <= 0): {listed(idle)}"
                )
        return draft

    def _check_buses_exist(self) -> None:
        known = set(self.buses)

        def missing(subject: str, bus: str, line: int | None) -> InputError:
            remedy = nearest_name(bus, self.buses) or "; add the bus, or correct this"
            return InputError(
                f"{subject} at bus {shown(bus)}, which the file does not declare{remedy}", line=line
            )

        for number, branch in enumerate(self.branches, 1):
            if branch.tail not in known or branch.head not in known:
                name = shown(branch.name) if branch.name else number
                raise missing(
                    f"link {name} ends", branch.head if branch.tail in known else branch.tail, branch.line
                )
        for bus, (what, line) in self._equipment.items():
            if bus not in known:
                raise missing(f"a {what} is", bus, line)

    def _add_links(self, draft: Draft) -> None:
        branches, off = self.branches, self.out_of_service
        draft.tails, draft.heads = [b.tail for b in branches], [b.head for b in branches]
        draft.line_of = [b.line for b in branches].__getitem__
        draft.in_service = [b.in_service and b.tail not in off and b.head not in off for b in branches]
        if any(b.name for b in branches):
            draft.names = [b.name for b in branches]
        if any(b.length for b in branches):
            draft.lengths = [b.length for b in branches]
        if any(b.circuits != 1 for b in branches):
            draft.circuits = [b.circuits for b in branches]
        kinds = Counter(b.kind for b in compress(branches, draft.in_service))
        if kinds[DC_LINE]:
            draft.notes.append(f"the links include {counted(kinds[DC_LINE], DC_LINE)}")
        if kinds[SWITCH]:
            draft.perfect = [b.kind == SWITCH for b in branches]
        if kinds[WINDING]:
            draft.notes.append(
                "a three-winding transformer is a node, its star point, with a link for each winding"
            )

    def _add_nodes(self, draft: Draft) -> None:
        """A bus with load and no branch stays unless it is out of service: its customers are cut off."""
        linked = {*compress(draft.tails, draft.in_service), *compress(draft.heads, draft.in_service)}
        unlinked = [bus for bus in self.buses if bus not in linked]
        stranded = [bus for bus in unlinked if bus in self.megawatts and bus not in self.out_of_service]
        draft.left_out = set(unlinked).difference(stranded)
        draft.nodes = [bus for bus in self.buses if bus not in draft.left_out]
        draft.labels, draft.positions = self.labels, self.positions
        draft.demands = {bus: load for bus, load in self.megawatts.items() if bus not in draft.left_out}
        # Those whose branches are out of service are reported along with the branches.
        bare = draft.left_out and draft.left_out.difference(draft.tails, draft.heads)
        if gone := [bus for bus in unlinked if bus in bare]:
            draft.notes.append(f"left out {counted(len(gone), 'isolated bus')}: {listed(gone)}")
        if stranded:
            draft.notes.append(
                f"kept {counted(len(stranded), 'bus')} with load but no branch in service: {listed(stranded)}"
            )
