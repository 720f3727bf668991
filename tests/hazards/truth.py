"""A hazard's figures by brute force, in exact fractions. Nothing here is shared with the engine."""

import random
from collections import defaultdict
from fractions import Fraction
from itertools import product

import krelnet

LEVELS = [Fraction(0), Fraction(1, 4), Fraction(3, 10), Fraction(1, 2), Fraction(1)]


def cut_off(net, failed):
    """`failed` holds pairs such as ("link", "L1")."""
    groups = [group for group in net.groups if ("group", group.name) in failed]
    dead = {name for kind, name in failed if kind == "node"}.union(*(group.nodes for group in groups))
    links = [
        link
        for number, link in enumerate(net.links, 1)
        if ("link", link.name) not in failed and not any(number in group.links for group in groups)
    ]
    arcs = [link[:2] for link in links] + [link[1::-1] for link in links if not link.one_way]
    reached = set(net.sources) - dead
    while more := {head for tail, head in arcs if tail in reached} - reached - dead:
        reached |= more
    return set(net.nodes) - reached - set(net.sources)


def figures(net, damage, rates, levels=LEVELS, lost=cut_off):
    """Return the loss, and the rows of each table. `damage` maps each event to its components' chances."""
    weight = {node: net.demands.get(node, 0) for node in net.nodes if node not in net.sources}
    known, found = {}, {by: defaultdict(Fraction) for by in ("node", "event", "loss", "component")}

    def outcome(failed):
        if failed not in known:
            nodes = lost(net, failed)
            known[failed] = nodes, Fraction(sum(weight[node] for node in nodes), sum(weight.values()))
        return known[failed]

    for event, chances in damage.items():
        for states in product(*([(c, p), (None, 1 - p)] for c, p in chances.items())):
            chance, failed = Fraction(1), frozenset(c for c, _ in states if c)
            for _, p in states:
                chance *= p
            nodes, loss = outcome(failed)
            found["event"][event] += chance * loss
            chance *= Fraction(rates[event]) / sum(map(Fraction, rates.values()))
            found["all"] = found.get("all", 0) + chance * loss
            for node in nodes:
                found["node"][node] += chance
            for level in levels:
                found["loss"][float(level)] += chance * (loss > level)
            for component in failed:
                found["component"][component] += chance * (loss - outcome(failed - {component})[1])
    return found


def misses(table, truth):
    """List the figures whose intervals do not hold the truth."""
    by, summary = table.summary["by"], table.summary
    found = [("all", summary["loss_lower"], summary["loss_upper"], truth["all"])]
    for row in table.rows:
        key = (row.kind, row.id) if by == "component" else row[0]
        name = "probability" if by in ("node", "loss") else "loss"
        found.append((key, getattr(row, f"{name}_lower"), getattr(row, f"{name}_upper"), truth[by][key]))
    return [one for one in found if not one[1] * (1 - 1e-10) <= one[3] <= one[2] * (1 + 1e-10)]


def run(net, damage, rates, by="node", **options):
    rows = [
        {"event": event, kind: name, "p_fail": repr(float(p))}
        for event, chances in damage.items()
        for (kind, name), p in chances.items()
    ]
    events = [{"event": event, "rate": rate} for event, rate in rates.items()]
    options = {"seed": 1, "jobs": 1} | ({"levels": LEVELS} if by == "loss" else {}) | options
    return krelnet.hazard(net, damage=rows, events=events, by=by, **options)


def random_case(seed, causes=6):
    """One-way and parallel links, loops, groups, sources that fail, and nodes that nothing reaches."""
    rng = random.Random(seed)
    nodes = list("stabcdef")[: rng.randint(4, 8)]
    ends = [(rng.choice(nodes[:at]), nodes[at]) for at in range(1, len(nodes)) if rng.random() < 0.95]
    ends += [rng.choices(nodes, k=2) for _ in range(rng.randint(2, 5))]
    links = [(*pair, 0.3, rng.random() < 0.2, f"L{n}") for n, pair in enumerate(ends)]
    group = krelnet.Group(
        "G", 0.2, rng.sample(range(1, len(links) + 1), 2), rng.sample(nodes, rng.randint(0, 1))
    )
    demands = {node: Fraction(rng.randint(0, 3), 10) for node in nodes} | {nodes[-1]: Fraction(3, 10)}
    net = krelnet.Instance(
        links, nodes=nodes, sources=nodes[: rng.randint(1, 2)], demands=demands, groups=[group]
    )
    components = [*(("link", link[4]) for link in links), *(("node", node) for node in nodes), ("group", "G")]
    damage, rates = {"calm": {}}, {"calm": rng.choice([0, 1])}
    for event in "wxyz":
        scale = rng.choice([Fraction(1, 10), Fraction(1, 10), Fraction(1, 100), Fraction(1, 10**4)])
        chances = [scale * k for k in range(1, 9)] + [Fraction(0), Fraction(1)] * (rng.random() < 0.3)
        damage[event] = {one: rng.choice(chances) for one in rng.sample(components, rng.randint(1, causes))}
        rates[event] = rng.choice([1, 0.1, 0.001, 0] if event != "w" else [0.5])
    return net, damage, rates
