"""Random small planning problems, and the value of every plan by brute force in exact fractions."""

import random
from fractions import Fraction
from itertools import combinations, pairwise, product
from typing import NamedTuple

import krelnet

RARE = [Fraction(n, 10**4) for n in (3, 7, 12, 20)]
COMMON = [Fraction(n, 100) for n in (5, 15, 25, 40)]
TINY = [Fraction(n, 10**9) for n in (1, 3, 8)]
MIXED = [Fraction(1, 10**9), Fraction(1, 1000), Fraction(1, 10), Fraction(9, 10), Fraction(0), Fraction(1)]
AIMS = ("unreliability", "not_served", "saidi", "saifi")


class Problem(NamedTuple):
    """Outages are (p, hours) by (kind, name). An option is a cost, and rows of the table of options."""

    ends: dict  # of each link: (tail, head, one_way)
    outages: dict
    groups: dict  # their links and nodes
    devices: dict  # (kind, hours) by (link, node)
    nodes: list
    sources: list
    terminals: list
    demands: dict
    customers: dict
    options: dict

    def instance(self):
        names = list(self.ends)
        own = {kind: {n: o for (k, n), o in self.outages.items() if k == kind} for kind in ("node", "group")}
        return krelnet.Instance(
            [(a, b, self.outages["link", name][0], way, name) for name, (a, b, way) in self.ends.items()],
            nodes=self.nodes,
            sources=self.sources,
            terminals=self.terminals,
            repair_times=[self.outages["link", name][1] for name in names],
            node_p_fail={node: p for node, (p, _) in own["node"].items()},
            node_repair_times={node: hours for node, (_, hours) in own["node"].items()},
            groups=[
                krelnet.Group(name, p, [names.index(x) + 1 for x in links], nodes, hours)
                for (name, (links, nodes)), (p, hours) in zip(
                    self.groups.items(), own["group"].values(), strict=True
                )
            ],
            devices=[krelnet.Device(*place, *device) for place, device in self.devices.items()],
            demands=self.demands,
            customers=self.customers,
        )

    def table(self):
        rows = []
        for name, (cost, own) in self.options.items():
            rows += [{"option": name, "cost": 0 if at else cost, **row} for at, row in enumerate(own)]
        return [{key: str(cell) for key, cell in row.items()} for row in rows]

    def cost(self, plan):
        return sum(self.options[name][0] for name in plan)

    def plans(self):
        for size in range(len(self.options) + 1):
            for plan in combinations(self.options, size):
                parts = [_part(row) for name in plan for row in self.options[name][1]]
                if len(set(parts)) == len(parts):
                    yield frozenset(plan)

    def with_plan(self, plan):
        ends, outages, devices = dict(self.ends), dict(self.outages), dict(self.devices)
        for row in (row for name in sorted(plan) for row in self.options[name][1]):
            if "kind" in row:
                devices[_part(row)[1:]] = row["kind"], row["switching_time"]
                continue
            outages[_part(row)] = row["p_fail"], row["repair_time"]
            if "from" in row:
                ends[row["link"]] = row["from"], row["to"], row["one_way"]
        return self._replace(ends=ends, outages=outages, devices=devices)


def _part(row):
    if "kind" in row:
        return "device", row["link"], row["node"]
    return next((kind, row[kind]) for kind in ("link", "node", "group") if kind in row)


def _reached(net, out):
    reached = {node for node in net.sources or net.terminals[:1] if ("node", node) not in out}
    arcs = [(a, b) for name, (a, b, _) in net.ends.items() if ("link", name) not in out]
    arcs += [
        (b, a) for name, (a, b, one_way) in net.ends.items() if ("link", name) not in out and not one_way
    ]
    while more := {b for a, b in arcs if a in reached and b not in reached and ("node", b) not in out}:
        reached |= more
    return reached


def _ties(net, slower_than=-1):
    return {
        ("link", name)
        for (name, _), (kind, hours) in net.devices.items()
        if kind == "tie" and hours > slower_than
    }


def _kept_out(net, fault, age, dead):
    """The fault's zone, and the ties that it holds open."""
    links, nodes = net.groups[fault[1]] if fault[0] == "group" else ((), ())
    zone = {fault, *(("link", name) for name in links), *(("node", node) for node in nodes)}
    passable = [
        {("link", name), ("node", node)}
        for name, ends in net.ends.items()
        for node in ends[:2]
        for kind, hours in [net.devices.get((name, node), ("none", 10**9))]
        if net.devices and kind != "tie" and hours > age
    ]
    while more := {part for joint in passable if joint & zone for part in joint - zone}:
        zone |= more
    reached = _reached(net, zone | dead | _ties(net, age))
    return zone | {tie for tie in _ties(net, age) if not reached.issuperset(net.ends[tie[1]][:2])}


def value(net, aim):
    """Sum over the age of every fault."""
    fed = _reached(net, _ties(net))
    dead = {tie for tie in _ties(net) if not fed.issuperset(net.ends[tie[1]][:2])}
    times, faults, onsets = sorted({0, *(hours for _, hours in net.devices.values())}), [], []
    for fault, (p, hours) in net.outages.items():
        ages = [*(time for time in times if time < hours), hours]
        stages = [(p * Fraction(b - a) / hours, _kept_out(net, fault, a, dead)) for a, b in pairwise(ages)]
        if p:
            faults.append(
                [(1, _kept_out(net, fault, times[-1], dead))] if p == 1 else [(1 - p, set()), *stages]
            )
            onsets.append(0 if p == 1 else 8760 * p / (1 - p) / hours)
    counted = [node for node in net.nodes if node not in net.sources]
    weights = net.demands if aim == "not_served" else net.customers
    chances, losses = {}, {}
    for state in product(*(range(len(stages)) for stages in faults)):
        chances[state], out = Fraction(1), set(dead)
        for stages, stage in zip(faults, state, strict=True):
            chances[state] *= stages[stage][0]
            out |= stages[stage][1]
        reached = _reached(net, out)
        lost = sum(weights[node] for node in counted if node not in reached)
        losses[state] = int(not reached.issuperset(net.terminals)) if aim == "unreliability" else lost
    if aim == "saifi":
        total = sum(
            chance * onset * (losses[*state[:at], 1, *state[at + 1 :]] - losses[state])
            for state, chance in chances.items()
            for at, onset in enumerate(onsets)
            if onset and not state[at]
        )
    else:
        total = sum(chance * losses[state] for state, chance in chances.items())
    served = sum(net.customers[node] for node in counted)
    return total * {"unreliability": 1, "not_served": 8760, "saidi": Fraction(8760, served)}.get(
        aim, Fraction(1, served)
    )


def random_problem(seed, aim, probabilities, with_devices=False, count=5):
    """Links may be one-way, nodes may fail or be out of reach, and options may exclude each other."""
    rng = random.Random(f"{seed} {aim}")
    nodes = list("abcd" if with_devices or rng.random() < 0.5 else "abcde")

    def outage():
        return rng.choice(probabilities), rng.choice([2, 5, 20])

    pairs = [(rng.choice(nodes[:at]), nodes[at]) for at in range(1, len(nodes) - (rng.random() < 0.15))]
    pairs += [tuple(rng.sample(nodes, 2)) for _ in range(rng.randint(0, 1 if with_devices else 2))]
    ends = {f"L{at}": (*pair, rng.random() < 0.15) for at, pair in enumerate(pairs)}
    outages, groups, devices = {("link", name): outage() for name in ends}, {}, {}
    if rng.random() < 0.3:
        outages["node", rng.choice(nodes)] = outage()
    elif rng.random() < 0.4:
        groups["duct"] = rng.sample(list(ends), 2), rng.sample(nodes, rng.random() < 0.3)
        outages["group", "duct"] = outage()
    sources = (
        nodes[:1] + nodes[-1:] * (rng.random() < 0.2) if aim != "unreliability" or rng.random() < 0.3 else []
    )
    terminals = nodes if rng.random() < 0.5 else rng.sample(nodes, 2)
    joints = [(name, node) for name, own in ends.items() for node in own[:2]]
    kinds = [("fuse", 0), ("switch", 1), ("switch", 3), ("tie", 1), ("tie", 3), ("breaker", 0)]
    if with_devices:
        devices = {joint: rng.choice(kinds) for joint in joints if rng.random() < 0.2}
        devices |= {joint: ("breaker", 0) for joint in joints if joint[1] == "a" and rng.random() < 0.8}
        devices = devices or {joints[0]: ("breaker", 0)}

    def harden(_):
        (kind, name), (p, hours) = rng.choice(list(outages.items()))
        better = p * rng.choice([0, Fraction(1, 10**6), Fraction(1, 10), Fraction(1, 10), Fraction(1, 2)])
        if aim == "saifi" and 0 < p < 0.3 and rng.random() < 0.2:  # rarer, but out for longer in all
            return [{kind: name, "p_fail": 2 * p, "repair_time": 10 * hours}]
        return [{kind: name, "p_fail": better, "repair_time": rng.choice([hours, hours, 1])}] * (p > 0)

    def device(link, node, kind, hours):
        return {"link": link, "node": node, "kind": kind, "switching_time": hours}

    def build(name):
        (tail, head), (p, hours) = rng.sample([*nodes, "x"], 2), outage()
        link = {"link": name, "from": tail, "to": head, "one_way": rng.random() < 0.15}
        guards = [
            device(name, end, *rng.choice(kinds))
            for end in (tail, head)
            if with_devices and rng.random() < 0.7
        ]
        return [link | {"p_fail": p, "repair_time": hours}, *guards] * (p < 1)

    def install(_):
        joint, (kind, hours) = rng.choice(joints), rng.choice(kinds)
        old = devices.get(joint)
        return [device(*joint, kind, hours)] * (
            not old or ((old[0] == "tie") == (kind == "tie") and hours < old[1])
        )

    options, makers = {}, [harden, build, harden] + [install] * 4 * with_devices
    while len(options) < count:
        name = f"N{len(options)}"
        rows = [row for at in range(rng.choice([1, 1, 1, 2])) for row in rng.choice(makers)(f"{name}.{at}")]
        built = sum("from" in row for own in [rows, *(own for _, own in options.values())] for row in own)
        if (
            rows
            and len(set(map(_part, rows))) == len(rows)
            and (built <= 3 - with_devices or rng.random() < 0.02)
        ):
            options[name] = rng.randint(0, 6), rows
    demands, customers = ({node: rng.randint(1, 9) for node in nodes} for _ in range(2))
    return Problem(ends, outages, groups, devices, nodes, sources, terminals, demands, customers, options)
