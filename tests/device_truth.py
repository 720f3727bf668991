"""The model of docs/theory/devices.md by brute force over the faults' stages. It shares no code with ours."""

import math
import random
from fractions import Fraction
from itertools import pairwise, product

from krelnet import Device, Group, Instance


def random_network(seed, kinds=("breaker", "fuse", "switch", "switch", "disconnector", "tie"), faults=4):
    """A small mesh with parallel and one-way links, failing nodes, a group, and probabilities of 0 and 1."""
    rng = random.Random(seed)
    count = rng.randint(4, 7)
    ends = [(rng.randrange(node), node) for node in range(1, count)]
    ends += [tuple(rng.sample(range(count), 2)) for _ in range(rng.randint(1, 3))]
    names, hours = [f"L{i}" for i in range(len(ends))], [Fraction(1, 2), 1, 3, 8]
    failing = rng.sample([*names, *names, *range(count), "group"], faults)
    chance = {part: rng.choice([*[Fraction(1, n) for n in (2, 5, 30, 1000)] * 4, 1]) for part in failing}
    devices = []
    for place, (name, pair) in enumerate(zip(names, ends, strict=True)):
        for node in pair:
            kind = rng.choice(kinds if place < count - 1 else [*kinds, *[kinds[-1]] * 4])
            if rng.random() < (0.1 if kind == "tie" and place < count - 1 else 0.6) or not devices:
                time = rng.choice([Fraction(1, 20), 0.25, 1, 2, 4])
                devices.append(
                    Device(name, node, kind, None if kind in ("breaker", "fuse", "valve") else time)
                )
    members = rng.sample(range(1, len(ends) + 1), 2), rng.sample(range(count), rng.randint(0, 1))
    return Instance(
        [
            (*pair, chance.get(name, 0), rng.random() < 0.1, name)
            for name, pair in zip(names, ends, strict=True)
        ],
        sources=[0, count - 1][: rng.randint(1, 2)],
        terminals=rng.sample(range(count), 2),
        node_p_fail={node: chance.get(node, 0) for node in range(count)},
        groups=[Group("duct", chance["group"], *members, rng.choice(hours))] if "group" in chance else [],
        repair_times=[rng.choice(hours) for _ in ends],
        node_repair_times=[rng.choice(hours) for _ in range(count)],
        demands=[rng.randint(1, 5) for _ in range(count)],
        devices=devices,
    )


class Truth:
    """Parts are links, by their index, and nodes, by name. A fault goes by (kind, number), as rows do."""

    def __init__(self, instance):
        self.instance, self.links = instance, instance.links
        self.sources = instance.sources or instance.terminals[:1]
        index = {link.name: i for i, link in enumerate(self.links)}
        self.opens, self.ties = {}, {}
        for device in instance.devices:
            time = device.switching_time or 0
            time, link = time * (time > Fraction(1, 12)), index[device.link]
            self.opens[link, device.node] = 0 if device.kind == "tie" else time
            if device.kind == "tie":
                self.ties[link] = max(time, self.ties.get(link, 0))
        self.energised = self._reached(set(self.ties), set(instance.nodes))
        times = instance.repair_times or [None] * len(self.links)
        faults = {("link", i + 1): ({i}, link.p_fail, times[i]) for i, link in enumerate(self.links)}
        for i, node in enumerate(instance.nodes, 1):
            faults["node", i] = (
                {node},
                instance.node_p_fail.get(node, 0),
                instance.node_repair_times.get(node),
            )
        for i, group in enumerate(instance.groups, 1):
            faults["group", i] = (
                {*(n - 1 for n in group.links), *group.nodes},
                group.p_fail,
                group.repair_time,
            )
        self.faults = {name: fault for name, fault in faults.items() if fault[1]}

    def _reached(self, out, among):
        found = set(self.sources) - out
        for _ in self.instance.nodes:
            for i, (tail, head, _, one_way, _) in enumerate(self.links):
                for a, b in [(tail, head)] + [(head, tail)] * (not one_way):
                    if a in found and i not in out and b not in out and b in among:
                        found.add(b)
        return found

    def supplied(self, out):
        return self._reached(out, self.energised)

    def kept_out(self, parts, age):
        zone = set(parts)
        for _ in range(2 * len(self.links)):
            for i, link in enumerate(self.links):
                for node in link[:2]:
                    if {i, node} & zone and self.opens.get((i, node), math.inf) > age:
                        zone |= {i, node}
        slow = {tie for tie, time in self.ties.items() if time > age}
        supplied = self.supplied(zone | slow)
        return zone | {tie for tie in slow if not supplied.issuperset(self.links[tie][:2])}

    def _cycle(self, parts, p, hours):
        """The states in the order that they follow each other, each with its share of the time."""
        if p == 1:
            return [(1, self.kept_out(parts, 10**9))]
        hours = hours or 1
        ages = sorted({0, hours} | {t for t in [*self.opens.values(), *self.ties.values()] if t < hours})
        stages = [(p * (b - a) / hours, self.kept_out(parts, a)) for a, b in pairwise(ages)]
        return [(1 - p, set()), *stages]

    def _states(self, without=None, present=None):
        cycles = {name: self._cycle(*fault) for name, fault in self.faults.items() if name != without}
        if present:
            p = self.faults[present][1]
            cycles[present] = [(share / p, out) for share, out in cycles[present][p < 1 :]]
        for state in product(*cycles.values()):
            yield math.prod(share for share, _ in state), set().union(*(out for _, out in state))

    def unreliability(self, **given):
        wanted = self.instance.terminals
        return sum(share for share, out in self._states(**given) if not self.supplied(out).issuperset(wanted))

    def down(self, **given):
        lost = dict.fromkeys(self.instance.nodes, Fraction(0))
        for share, out in self._states(**given):
            for node in lost.keys() - self.supplied(out):
                lost[node] += share
        return lost

    def frequency(self):
        """Each step round a fault's cycle happens once for each fault: 8760 p / hours times a year."""
        outages = dict.fromkeys(self.instance.nodes, Fraction(0))
        for name, (parts, p, hours) in self.faults.items():
            cycle = self._cycle(parts, p, hours)
            for share, others in self._states(without=name):
                supplied = [self.supplied(others | out) for _, out in cycle]
                for before, after in zip(supplied, supplied[1:] + supplied[:1], strict=True):
                    for node in before - after:
                        outages[node] += share * 8760 * p / hours
        return outages
