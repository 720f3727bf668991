"""Terms from single faults, for a network with devices: what a fault keeps out between two ages.

Nodes and links are *elements*, the nodes numbered first. They meet at *joints*, where devices sit. A
*district* is a part of the network whose nodes no fault elsewhere can keep out alone, in any plan.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

import numpy as np
from scipy.sparse import csr_array

from krelnet.graph.union_find import connected_components
from krelnet.model.arrays import Floats
from krelnet.model.device import Device
from krelnet.network.components import FIRST_LINK
from krelnet.planning.rows import Rows, Variants, flags_of
from krelnet.planning.upgrades import Plan, Upgrades, acting_time
from krelnet.runtime.run import Run

Joint = tuple[int, int]  # a link's element, and a node
Options = frozenset[int]
Loss = tuple[float, dict[int, float]]  # the weight without supply, and the share that each flip may restore

_NO_FAULT = -1.0  # an age at which every tie is open
# Tuning, by judgement; any values give valid bounds.
_MOST_BANDS = 6
_MOST_VISITS = 30_000_000  # of nodes, in the searches for one plan; the likeliest faults come first


class FaultTerms:
    """With `weights`, by node, the aim is the weighted sum of the nodes' unavailabilities or frequencies."""

    def __init__(self, upgrades: Upgrades, weights: Floats | None, by_frequency: bool) -> None:
        whole, self._variants = upgrades.with_all_links, Variants(upgrades, unbuilt=0)
        links, number, count = whole._link_arrays, whole._link_arrays.node_numbers, len(whole.nodes)
        self._count, self._is_union, self._by_frequency = count, weights is None, by_frequency
        self._sources = {number[node] for node in whole.sources or whole.terminals[:1]}
        self._weights: dict[int, float] = dict.fromkeys(map(number.__getitem__, whole.terminals), 1.0)
        if weights is not None:
            self._weights = {node: weight for node, weight in enumerate(weights.tolist()) if weight}
        self._joints: dict[int, list[tuple[int, Joint]]] = defaultdict(list)  # with the element beyond each
        self._arcs: list[list[tuple[int, int]]] = [[] for _ in range(count)]  # (link, the node that it feeds)
        for link, (tail, head) in enumerate(zip(links.tail, links.head, strict=True), count):
            self._arcs[tail].append((link, head))
            self._arcs[head] += [(link, tail)] * (not links.one_way[link - count])
            for node in {tail, head}:
                self._joints[link].append((node, (link, node)))
                self._joints[node].append((link, (link, node)))

        self._fixed = {(count + i, number[node]): device for (i, node), device in upgrades.devices.items()}
        self._offers: dict[Joint, list[tuple[int, Device]]] = defaultdict(list)
        self._builder: dict[int, int] = {}
        for option, upgrade in enumerate(upgrades.options):
            for (index, end), device in upgrade.devices.items():
                self._offers[count + index, number[end]].append((option, device))
            for new in upgrade.new_links:
                link = count + len(upgrades.instance._link_arrays) + len(self._builder)
                self._builder[link] = option
                self._fixed |= {(link, number[node]): device for node, device in new.devices.items()}

        groups = [
            [*(count + n - 1 for n in g.links), *map(number.__getitem__, g.nodes)] for g in whole.groups
        ]
        faulty = [
            *([count + link] for link in range(len(links))),
            *([node] for node in range(count)),
            *groups,
        ]
        worst = self._variants.worst
        self._faults = {c: own for c, own in enumerate(faulty, FIRST_LINK) if worst[c]}
        self._faults = dict(sorted(self._faults.items(), key=lambda item: -worst[item[0]]))
        self._find_districts(count + len(links))
        offered = (device for offers in self._offers.values() for _, device in offers)
        ages = sorted({0.0, *(float(acting_time(d)) for d in chain(self._fixed.values(), offered))})
        edges = [*range(0, len(ages), math.ceil(len(ages) / _MOST_BANDS)), len(ages)]
        ages.append(math.inf)
        # A band's start, its end, and the age at which the least is out.
        self._bands = [(ages[first], ages[end], ages[end - 1]) for first, end in pairwise(edges)]
        if by_frequency:
            self._bands = [(0.0, math.inf, 0.0)]
            self._keep_always_supplied()

    def _find_districts(self, elements: int) -> None:
        """Part the network at its ties, and at the breakers around each source that no fault can reach."""
        joints = [joint for node in range(self._count) for _, joint in self._joints[node]]
        joints = [joint for joint in joints if joint not in self._fixed or self._fixed[joint].kind != "tie"]
        guards = {j for j in joints if j[1] in self._sources and _stops(self._fixed.get(j), 0.0)}
        shared = [(own[0], other) for own in self._faults.values() for other in own[1:]]
        while True:
            pairs = np.array([j for j in joints if j not in guards] + shared, np.int64).reshape(-1, 2)
            district = connected_components(elements, pairs[:, 0].copy(), pairs[:, 1].copy()).tolist()
            faulty = {district[own[0]] for own in self._faults.values()}
            if not (exposed := {joint for joint in guards if district[joint[1]] in faulty}):
                break
            guards -= exposed
        self._district: list[int] = district
        self._nodes, self._entries = defaultdict(set), defaultdict(list)  # the latter from other districts
        for node in range(self._count):
            self._nodes[district[node]].add(node)
            for link, fed in self._arcs[node]:
                if district[fed] != district[node]:
                    self._entries[district[fed]].append((link, fed))

    def _keep_always_supplied(self) -> None:
        """An outage can only begin for a node that had supply."""
        self._aim_at(frozenset())
        for link, _ in (j for j, offers in self._offers.items() if any(d.kind == "tie" for _, d in offers)):
            self._closes[link] = math.inf
        reached = self._supplied(self._sources, [], set(range(self._count)), set(), _NO_FAULT)[0]
        self._weights = {node: weight for node, weight in self._weights.items() if node in reached}

    def total(self, value: float) -> float:
        return value

    def value(self, total: float) -> float:
        return total

    def estimate(self, plan: Plan, run: Run) -> None:
        return None

    def _aim_at(self, plan: Plan) -> None:
        self._plan, self._visits = plan, 0
        self._devices = self._fixed | {j: d for j, own in self._offers.items() for k, d in own if k in plan}
        self._closes: dict[
            int, float
        ] = {}  # the age from which a link carries supply; a closed one always does
        for (link, _), device in self._devices.items():
            if device.kind == "tie":
                self._closes[link] = max(float(acting_time(device)), self._closes.get(link, 0.0))
        self._absent = {link for link, option in self._builder.items() if option not in plan}
        self._closes |= dict.fromkeys(self._absent, math.inf)

    def rows(self, plan: Plan, value: float, run: Run) -> Rows:
        taken = flags_of(plan, self._variants.options)
        self._aim_at(plan)
        found = list(self._found(taken, run))
        cells = [(row, k, share) for row, (_, _, shares) in enumerate(found) for k, share in shares]
        row, option, share = np.array(cells).reshape(-1, 3).T
        loss = csr_array((share, (row.astype(np.int64), option.astype(np.int64))), (len(found), len(taken)))
        return Rows(np.array([own[0] for own in found], np.int64), np.array([own[1] for own in found]), loss)

    def _found(self, taken: np.ndarray, run: Run) -> Iterator[tuple[int, float, Iterable[tuple[int, float]]]]:
        """Yield each term's number, its value, and the losses by option."""
        variants, worst = self._variants, self._variants.worst.tolist()
        # A fault counts while no earlier one of its district is present; for a frequency, while no other is.
        scope = [0] * len(self._district) if self._is_union else self._district
        quiet, before = defaultdict[int, float](lambda: 1.0), {}
        for fault, own in self._faults.items():
            before[fault] = quiet[scope[own[0]]]
            quiet[scope[own[0]]] *= max(1 - worst[fault] - 2**-52, 0.0)
        if self._by_frequency:
            before = {c: quiet[scope[own[0]]] / max(1 - worst[c], 1e-9) for c, own in self._faults.items()}
        for district in () if self._by_frequency else list(self._nodes):
            weight, shares = self._loss(district, [(set(), frozenset())], _NO_FAULT)
            if weight:
                yield (
                    len(self._bands) * variants.count + scope[district],
                    weight * quiet[scope[district]],
                    (shares.items()),
                )
        for band, (start, end, age) in enumerate(self._bands):
            figure = variants.onsets if self._by_frequency else _time_between(variants, start, end)
            amounts, losses = variants.at(figure, taken), variants.losses(figure, taken)
            cells, known = _Cells(self, age), dict[tuple[int, ...], Loss]()
            for fault, own in self._faults.items():
                if amounts[fault] and self._visits < _MOST_VISITS:
                    run.check()
                    if (first := tuple(sorted(set(map(cells.of, own))))) not in known:
                        known[first] = self._loss(self._district[own[0]], cells.zones(first), age)
                    (weight, shares), at = known[first], slice(*losses.indptr[fault : fault + 2])
                    changes = zip(losses.indices[at].tolist(), losses.data[at].tolist(), strict=True)
                    if value := amounts[fault] * before[fault] * weight:
                        yield band * variants.count + fault, value, [*shares.items(), *changes]

    def _loss(self, district: int, zones: Iterable[tuple[set[int], Options]], age: float) -> Loss:
        """Each zone is out unless one of its options is flipped. Give each node the fewest such options."""
        nodes, fewest = self._nodes[district], dict[int, Options]()
        for number, (zone, options) in enumerate(zones):
            if number and all(len(own) <= len(options) for own in fewest.values()):
                break  # the first zone is the whole one, and the others need ever more options
            reached, blocked = self._supplied(
                self._sources & nodes, self._entries[district], nodes, zone, age
            )
            wider = options.union(*(self._helpers(link, age) for link, fed in blocked if fed not in reached))
            for node in nodes - reached:
                own = options if node in zone else wider
                if node in self._weights and (node not in fewest or len(own) < len(fewest[node])):
                    fewest[node] = own
            self._visits += len(nodes)
        if self._is_union and fewest:
            surest = min(fewest.values(), key=len)
            return 1.0, dict.fromkeys(surest, 1.0)
        total, shares = sum(map(self._weights.__getitem__, fewest)), defaultdict[int, float](float)
        for node, own in fewest.items():
            for option in own:
                shares[option] += self._weights[node] / total
        return total, shares

    def _supplied(
        self, sources: set[int], entries: list[tuple[int, int]], nodes: set[int], out: set[int], age: float
    ) -> tuple[set[int], list[tuple[int, int]]]:
        """Return the nodes that have supply, and the arcs that would bring it if they were closed."""
        reached, blocked, closes = sources - out, [], self._closes
        arcs = [*entries, *(arc for source in reached for arc in self._arcs[source])]
        for link, fed in arcs:
            if fed in nodes and fed not in reached and fed not in out and link not in out:
                if closes.get(link, _NO_FAULT) > age:
                    blocked.append((link, fed))
                else:
                    reached.add(fed)
                    arcs += self._arcs[fed]
        return reached, blocked

    def _helpers(self, link: int, age: float) -> Iterator[int]:
        """Yield the options whose flip could let an open link carry supply at this age."""
        if link in self._absent:
            yield self._builder[link]
        for _, joint in self._joints[link]:
            for option, device in self._offers.get(joint, ()):
                if device.kind == "tie" and (option in self._plan or float(acting_time(device)) <= age):
                    yield option

    def ways_on(self, element: int, age: float) -> Iterator[tuple[int, Options]]:
        """Yield the elements that a fault spreads to, each with the options whose flip could stop that."""
        for beyond, joint in self._joints[element]:
            if joint[0] not in self._absent and not _stops(self._devices.get(joint), age):
                stoppers = [k for k, device in self._offers.get(joint, ()) if _stops(device, age)]
                builder = [self._builder[joint[0]]] if joint[0] in self._builder else []
                yield beyond, frozenset(stoppers + builder)


class _Cells:
    """A *cell* is what a fault of one age fills, whatever is flipped. It is known by one of its elements."""

    def __init__(self, terms: FaultTerms, age: float) -> None:
        self._terms, self._age = terms, age
        self._cell: dict[int, int] = {}
        self._members: dict[int, set[int]] = {}
        self._exits: dict[int, list[tuple[int, Options]]] = defaultdict(list)

    def of(self, start: int) -> int:
        if start not in self._cell:
            self._cell[start], members = start, [start]
            for element in members:
                for beyond, options in self._terms.ways_on(element, self._age):
                    if options:
                        self._exits[start].append((beyond, options))
                    elif beyond not in self._cell:
                        self._cell[beyond] = start
                        members.append(beyond)
            self._members[start] = set(members)
        return self._cell[start]

    def zones(self, first: tuple[int, ...]) -> Iterator[tuple[set[int], Options]]:
        """Yield the whole zone, and then its part on the way to each cell, the nearest first."""
        ways = dict.fromkeys(first, (first, frozenset[int]()))
        order = list(first)
        for cell in order:
            for beyond, options in self._exits[cell]:
                if (other := self.of(beyond)) not in ways:
                    ways[other] = (*ways[cell][0], other), ways[cell][1] | options
                    order.append(other)
        whole = order, frozenset[int]().union(*(options for _, options in ways.values()))
        for cells, options in [whole, *(ways[cell] for cell in order[len(first) - 1 :])]:
            yield set[int]().union(*map(self._members.__getitem__, cells)), options


def _stops(device: Device | None, age: float) -> bool:
    return device is not None and (device.kind == "tie" or float(acting_time(device)) <= age)


def _time_between(variants: Variants, start: float, end: float) -> Floats:
    """The share of time with a fault between two ages. One that has no onsets is taken to be of great age."""
    hours = np.where(variants.onsets > 0, variants.hours, 1.0)
    share = (np.minimum(end, hours) - np.minimum(start, hours)) / hours
    return variants.fail * np.where(variants.onsets > 0, share, end == math.inf)
