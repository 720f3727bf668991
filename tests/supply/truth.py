"""Every node's figures in exact fractions, from all the states of a Markov chain and its transitions."""

import random
from fractions import Fraction
from itertools import product
from math import prod
from typing import NamedTuple

from krelnet import Group, Instance
from tests.truth import PROBABILITIES, meshed_instance, random_instance


class Truth(NamedTuple):
    down: dict  # by node
    frequency: dict
    if_perfect: dict  # by (kind, number), each node's share of time without supply


def supplied(instance, failed):
    struck = [group for number, group in enumerate(instance.groups, 1) if ("group", number) in failed]
    dead = {name for number, name in enumerate(instance.nodes, 1) if ("node", number) in failed}
    dead |= {name for group in struck for name in group.nodes}
    arcs = []
    for number, link in enumerate(instance.links, 1):
        if ("link", number) not in failed and not any(number in group.links for group in struck):
            arcs += [(link.tail, link.head)] + [(link.head, link.tail)] * (not link.one_way)
    reached = set(instance.sources) - dead
    while more := {b for a, b in arcs if a in reached} - reached - dead:
        reached |= more
    return reached


def brute_force(instance):
    """An outage begins when a working part fails, at its failure rate, and a node had supply until then."""
    times = instance.repair_times or [None] * len(instance.links)
    parts = {("link", n + 1): (link.p_fail, times[n]) for n, link in enumerate(instance.links)}
    for number, name in enumerate(instance.nodes, 1):
        parts["node", number] = instance.node_p_fail.get(name, 0), instance.node_repair_times.get(name)
    parts |= {("group", n): (group.p_fail, group.repair_time) for n, group in enumerate(instance.groups, 1)}
    parts = {part: data for part, data in parts.items() if data[0]}
    scale = prod(p.denominator for p, _ in parts.values())
    states = {}
    for flags in product([False, True], repeat=len(parts)):
        failed = frozenset(part for part, flag in zip(parts, flags, strict=True) if flag)
        factors = (
            p.numerator if part in failed else p.denominator - p.numerator for part, (p, _) in parts.items()
        )
        states[failed] = prod(factors), set(instance.nodes) - supplied(instance, failed)
    down = dict.fromkeys(instance.nodes, 0)
    flows, if_perfect = ({part: dict(down) for part in parts} for _ in range(2))
    for failed, (weight, cut_off) in states.items():
        for node in cut_off:
            down[node] += weight
        for part in parts:
            for node in states[failed - {part}][1]:
                if_perfect[part][node] += weight
            for node in states[failed | {part}][1] - cut_off:
                flows[part][node] += weight
    rates = {part: 8760 * p / (1 - p) / hours for part, (p, hours) in parts.items() if hours and p < 1}
    return Truth(
        {node: Fraction(weight, scale) for node, weight in down.items()},
        {
            node: Fraction(sum(rate * flows[part][node] for part, rate in rates.items()), scale)
            for node in down
        },
        {part: {node: Fraction(w, scale) for node, w in sums.items()} for part, sums in if_perfect.items()},
    )


def ducted_instance(seed, probabilities=PROBABILITIES):
    """A tree with a few more links. Most parts fail only through groups, which nest, repeat and lie apart."""
    rng = random.Random(seed)
    size = rng.randint(4, 14)
    ends = [(max(0, node - rng.randint(1, 3)), node) for node in range(1, size)]
    ends += [
        (node, max(0, node - rng.randint(1, 4))) for node in rng.choices(range(1, size), k=rng.randint(0, 5))
    ]
    failing = rng.sample(range(len(ends)), rng.randint(0, 3))
    links = [
        (a, b, rng.choice(probabilities) * (place in failing), seed % 4 == 0 and rng.random() < 0.3)
        for place, (a, b) in enumerate(ends)
    ]
    members = [
        (rng.sample(range(1, len(ends) + 1), rng.randint(count == 0, 3)), rng.sample(range(size), count))
        for count in rng.choices([0, 0, 1, 2], k=4)
    ]
    members += [rng.choice(members), ([], [rng.randrange(size)])]
    return Instance(
        links,
        nodes=range(size),
        sources=[0, size // 2][: 1 + (seed % 5 == 0)],
        node_p_fail={rng.randrange(size): rng.choice(probabilities)} if seed % 2 else None,
        groups=[
            Group(f"g{n}", rng.choice(probabilities), *own, rng.choice([1, 5, 72]))
            for n, own in enumerate(members)
        ],
        repair_times=[rng.choice([1, 10]) for _ in links],
        node_repair_times=4,
        demands={node: rng.randint(1, 9) for node in range(size)},
        customers={node: rng.randint(1, 50) for node in range(size)},
    )


def operated_instance(seed, probabilities=PROBABILITIES):
    """A small network with outage data, whose other features follow from the seed."""
    rng = random.Random(seed)
    features = {"one_way": seed % 3 == 0, "failing_nodes": seed % 2 == 0, "probabilities": probabilities}
    if seed % 7 < 3:
        network = meshed_instance(seed, nodes=6, links=rng.randint(6, 8), **features)
    else:
        network = random_instance(seed, links=7, **features)
    nodes, links = network.nodes, range(1, len(network.links) + 1)
    hours = [1, 4, 10, 72]
    groups = [
        Group(
            f"g{number}",
            rng.choice(probabilities),
            rng.sample(links, min(len(links), rng.randint(1, 3))),
            rng.sample(nodes, rng.choice([0, 0, 1, 2])),
            rng.choice(hours),
        )
        for number in range(rng.randint(1, 2) if seed % 5 < 2 else 0)
    ]
    return Instance(
        network.links,
        nodes=nodes,
        node_p_fail=dict(list(network.node_p_fail.items())[: 3 - len(groups)]),
        sources=rng.sample(nodes, rng.randint(1, min(2, len(nodes) - 1))),
        groups=groups,
        repair_times=[rng.choice(hours) for _ in links],
        node_repair_times={node: rng.choice(hours) for node in nodes},
        demands={node: rng.choice([1, 2.5, 40] + [0] * (node != nodes[-1])) for node in nodes},
        customers={node: rng.randint(1, 50) for node in nodes},
    )
