"""PSS/E's node-breaker data: open switches inside a substation can split a bus, or cut equipment off."""

from collections import Counter, defaultdict

from krelnet.formats.power.grid import SWITCH, Branch, Grid
from krelnet.formats.power.psse_records import Line, Substation
from krelnet.formats.syntax.values import counted, listed
from krelnet.model.errors import InputError

# Where a terminal is: its bus, the kind of equipment as PSS/E abbreviates it, its other buses, and its ID.
Terminal = tuple[str, str, tuple[str, ...], str]
_OTHER_BUSES = {"B": 1, "2": 1, "3": 2}


def terminal(bus: str, kind: str, identifier: str, *others: str) -> Terminal:
    return bus, kind, tuple(sorted(others)), identifier.upper()


def split_buses(grid: Grid, substations: list[Substation]) -> dict[Terminal, str]:
    """Add a bus for each section that is apart from the rest of its bus. Return the terminals on those."""
    moved: dict[Terminal, str] = {}
    for substation in substations:
        moved |= _split(grid, substation)
    if buses := list(dict.fromkeys(bus for bus, *_ in moved)):
        grid.notes.append(
            f"open switches in substations split {counted(len(buses), 'bus')}, or cut equipment off there: "
            f"{listed(buses)}"
        )
    return moved


def _split(grid: Grid, substation: Substation) -> dict[Terminal, str]:
    from krelnet.graph.union_find import find, union  # it loads NumPy, which most files can do without

    nodes = substation.nodes
    places = {node.whole(0, "a node number"): place for place, node in enumerate(nodes)}
    buses = [node.bus(2) for node in nodes]
    is_live = [node.code(3, "the node's status") for node in nodes]

    def place_of(line: Line, index: int) -> int:
        if (node := line.whole(index, "a node number")) not in places:
            raise InputError(f"substation {substation.number} has no node {node}; add it", line=line.number)
        return places[node]

    leader = list(range(len(nodes)))
    couplers = []  # closed switches between two buses
    for switch in substation.switches:
        a, b = place_of(switch, 0), place_of(switch, 1)
        if switch.code(5, "the switch's status", highest=2) and is_live[a] and is_live[b]:
            if buses[a] == buses[b]:
                union(leader, a, b)
            else:
                couplers.append((a, b, switch))
    terminals = [(_terminal(line), find(leader, place_of(line, 1))) for line in substation.terminals]
    uses = Counter(section for _, section in terminals)
    uses.update(find(leader, end) for a, b, _ in couplers for end in (a, b))
    sections = defaultdict(list)
    for section in sorted(uses, key=lambda section: (not is_live[section], -uses[section], section)):
        sections[buses[section]].append(section)
    names = {}
    for bus, (main, *_) in sections.items():
        for section in sections[bus]:
            names[section] = bus if section == main and is_live[main] else f"{bus}.{nodes[section].text(0)}"
            if names[section] != bus:  # with one terminal, it joins nothing to anything
                is_on = bool(is_live[section]) and uses[section] > 1 and bus not in grid.out_of_service
                grid.add_bus(names[section], is_on, line=nodes[section].number)
    for a, b, switch in couplers:
        tail, head = names[find(leader, a)], names[find(leader, b)]
        grid.branches.append(Branch(tail, head, True, SWITCH, switch.text(3) or None, switch.number))
    return {key: names[section] for key, section in terminals if names[section] != key[0]}


def _terminal(line: Line) -> Terminal:
    kind = line.text(2).upper()
    others = [line.bus(3 + i) for i in range(_OTHER_BUSES.get(kind, 0))]
    return terminal(line.bus(0), kind, line.text(3 + len(others), "1"), *others)
