"""What anchors can hide from the nodes of their block, against brute force."""

import logging
import random
from fractions import Fraction

import numpy as np
import pytest

import krelnet
from krelnet import Group
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from krelnet.supply.anchors import bound_anchors, with_anchors
from krelnet.supply.model import Supply
from krelnet.supply.trees import ChainGraph, bound_by_trees
from tests.supply.test_window import CHANCES, ring_with_chords
from tests.supply.truth import brute_force


@pytest.mark.parametrize("seed", range(12))
def test_any_anchors_at_any_aim_hold_the_truth(seed):
    rng, ring = random.Random(seed), ring_with_chords(seed)
    chances = CHANCES[: 2 + seed % 4]
    links = [
        link._replace(one_way=seed % 2 == 0 and place in (1, 7)) for place, link in enumerate(ring.links)
    ]
    instance = ring.replace(
        links=links,
        terminals="all",
        node_p_fail={node: rng.choice(chances) for node in ("2", "3")},
        node_repair_times=4,
        groups=[Group("duct", Fraction(1, 200), [2, 5], repair_time=30)][: seed % 3],
    )
    truth, supply, nodes = brute_force(instance), Supply.of(Network.of(instance)), np.arange(1, 6)
    assert supply.block_count == 1
    for anchors, aim in ([3], 1.0), ([2, 4], 1e-3), ([1, 2, 3, 5], 1e-2), ([3, 4], 1e-9):
        hidden = bound_anchors(supply, np.array(anchors), aim, 1e9, Run())
        graph = ChainGraph.of(with_anchors(supply, hidden.anchors))
        near, _ = bound_by_trees(graph, nodes, np.full(5, 1e-3), np.zeros((5, 0, 2)), 10**8, Run())
        found = hidden.allowed_for(near.down, near.frequency)
        for bounds, values in zip(found, (truth.down, truth.frequency), strict=True):
            for node, (lower, upper) in zip(nodes, bounds.tolist(), strict=True):
                assert lower <= values[str(node)] <= upper


def test_a_long_strip_of_failing_nodes_holds_the_exact_figures(caplog):
    ends = [(f"{x} {y}", f"{x} {y + 1}") for x in range(40) for y in range(3)]
    ends += [(f"{x} {y}", f"{x + 1} {y}") for x in range(39) for y in range(4)]
    strip = krelnet.Instance([(a, b, 1e-4) for a, b in ends], sources=["0 1"], repair_times=10)
    strip = strip.replace(node_p_fail=dict.fromkeys(set(strip.nodes) - {"0 1"}, 2e-4), node_repair_times=3)
    with caplog.at_level(logging.INFO, "krelnet"):
        table = krelnet.risk(strip, method="cuts")
    assert sum(message.startswith("cut trees for") for message in caplog.messages) == 1
    for row, exact in zip(table.rows, krelnet.risk(strip, method="exact").rows, strict=True):
        assert row.converged
        assert row.lower <= exact.unreliability <= row.upper
        assert row.frequency_lower <= exact.frequency <= row.frequency_upper
