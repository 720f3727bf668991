"""Large made-up networks of the shapes that distribution and water planners have, each with one source."""

import math
import random
from itertools import pairwise

import networkx as nx

from krelnet import Group, Instance


def streets(nodes: int, p_fail: float) -> Instance:
    """A random spanning tree of a square grid and half of its other links, fed at a corner with two."""
    rng, grid = random.Random(1), nx.grid_2d_graph(*[math.isqrt(nodes)] * 2)
    nx.set_edge_attributes(grid, {ends: rng.random() for ends in grid.edges}, "weight")
    tree = nx.minimum_spanning_tree(grid)
    kept = [(a, b) for a, b in grid.edges if tree.has_edge(a, b) or max(a) < 5 or rng.random() < 0.5]
    links = [("{}.{}".format(*a), "{}.{}".format(*b), p_fail) for a, b in kept]
    return Instance(links, sources=["0.0"], repair_times=10)


def valves(nodes: int) -> Instance:
    """Streets in which two pipe ends in five have a valve. A break takes out its whole segment."""
    rng, network, joined = random.Random(1), streets(nodes, 0), nx.Graph()
    for number, link in enumerate(network.links, 1):
        joined.add_node(number)
        joined.add_edges_from((number, end) for end in link[:2] if rng.random() > 0.4)
    groups = []
    for segment in nx.connected_components(joined):
        pipes = sorted(part for part in segment if isinstance(part, int))
        groups += [Group(f"pipe {pipe}", 1e-4, pipes, segment - set(pipes), 10) for pipe in pipes]
    return network.replace(groups=groups)


def ducts(nodes: int, loops: int = 0) -> Instance:
    """Radial feeders of 500 nodes, with a duct round three links for every ten, and some short loops."""
    rng = random.Random(1)
    links = [(v - rng.randint(1, min(15, v % 500)) if v % 500 else 0, v, 1e-4) for v in range(1, nodes)]
    links += [(links[v][0], links[v - 1][1], 1e-4) for v in rng.sample(range(1, nodes - 1), loops)]
    starts = rng.sample(range(1, nodes - 3), nodes // 10)
    groups = [Group(f"duct {a}", 1e-5, [a, a + 1, a + 2], repair_time=10) for a in starts]
    return Instance(links, sources=[0], groups=groups, repair_times=10)


def zones(nodes: int, tied_to_all: bool = False) -> Instance:
    """Feeders of ten sections, tied in pairs. Each fault passes through stages, which are nested groups.

    A section has five nodes, each with a fused lateral. The whole feeder is out for a quarter of an hour,
    the section and all beyond it until the tie closes, and then the section alone.
    """
    rng, feeders = random.Random(1), nodes // 200 * 2
    links: list[tuple[str, str, float]] = []
    groups = []
    for feeder in range(feeders):
        mains = [f"{feeder}.{place}" for place in range(50)]
        links += [(a, b, 0) for a, b in pairwise(["source", *mains])]
        links += [(node, f"{node} load", rng.uniform(1e-5, 5e-5)) for node in mains]
    tie_of = {feeder: [len(links) + 1 + feeder // 2] for feeder in range(feeders)}
    links += [(f"{feeder}.49", f"{feeder + 1}.49", 0) for feeder in range(0, feeders, 2)]
    for feeder in range(1, feeders - 1, 2) if tied_to_all else ():
        links.append((f"{feeder}.24", f"{feeder + 1}.24", 0))
        tie_of[feeder].append(len(links))
        tie_of[feeder + 1].append(len(links))
    for feeder in range(feeders):
        for fault in range(60):
            first, rate = fault % 10 * 5, rng.uniform(0.01, 0.06)
            section = [f"{feeder}.{place}" for place in range(first, first + 5)]
            stages = [
                (0.25, tie_of[feeder], [f"{feeder}.0"]),
                (1.25, tie_of[feeder], section),
                (3.5, [], section),
            ]
            groups += [
                Group(f"{feeder}.{fault}.{stage}", rate * hours / 8760, held_open, zone, hours)
                for stage, (hours, held_open, zone) in enumerate(stages)
            ]
    return Instance(links, sources=["source"], groups=groups, repair_times=8)
