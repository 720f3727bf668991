import random
from itertools import product

import numpy as np
import pytest

from closeness import approx
from krelnet import Instance
from krelnet.engines.samplers.repair_process.minimum_cut import Flows, minimum_cut
from krelnet.engines.samplers.repair_process.repair_graph import RepairGraph
from krelnet.network.numbered import Network


def weight(graph, inside):
    return sum(rate for tail, head, rate in graph.links.tolist() if inside[tail] != inside[head])


def parts_terminals(graph, inside):
    return len(set(inside[: graph.terminal_count])) == 2


@pytest.mark.parametrize("seed", range(150))
def test_the_cut_is_the_lightest_of_all(seed):
    rng = random.Random(seed)
    size = rng.randint(2, 9)
    ends = [(rng.randrange(node), node) for node in range(1, size)]
    ends += [rng.sample(range(size), 2) for _ in range(rng.randint(0, 12))]
    links = [(a, b, rng.choice([0.5, 0.5, 0.1, 1e-9, rng.random()])) for a, b in ends]
    graph = RepairGraph.of(
        Network.of(Instance(links, terminals=rng.sample(range(size), rng.randint(2, size))))
    )
    least = min(weight(graph, side) for side in product([0, 1], repeat=size) if parts_terminals(graph, side))
    flows = Flows.of(graph)
    for floor in (0.0, least):
        assert minimum_cut(graph.links, flows, floor) == least == weight(graph, flows.inside)
        assert parts_terminals(graph, flows.inside.tolist())


def test_rates_keep_both_ends_and_merge_parallel_links():
    links = [("a", "b", "1e-200"), ("b", "c", "0.999999"), ("c", "d", 0.5), ("d", "c", 0.25)]
    graph = RepairGraph.of(Network.of(Instance(links, terminals="all")))
    assert np.exp(-graph.links["rate"]) / [1e-200, 0.999999, 0.125] == approx(1, rel=1e-12)
