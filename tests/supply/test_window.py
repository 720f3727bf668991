"""Windows and the merging of dense clusters, against brute force and a closed form."""

import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import krelnet
from krelnet import Group, Instance
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from krelnet.supply.model import Supply
from krelnet.supply.window import Mesh, bound_by_window
from tests.supply.truth import brute_force

CHANCES = [Fraction(p) for p in ("1/1000", "1/100", "1/20", "1/2", "9/10")]


def ring_with_chords(seed):
    """It is one block, so a node's local figures are its own."""
    rng = random.Random(seed)
    ends = [(n, (n + 1) % 6) for n in range(6)] + [rng.sample(range(6), 2) for _ in range(3)]
    chances = CHANCES[: 2 + seed % 4]
    links = [(a, b, rng.choice(chances)) for a, b in ends]
    return Instance(links, sources=[0], repair_times=[rng.choice([1, 10, 72]) for _ in ends])


@pytest.mark.parametrize("seed", range(12))
def test_every_turn_holds_the_truth_however_boldly_it_merges(seed):
    instance = ring_with_chords(seed)
    truth, mesh = brute_force(instance), Mesh.of(Supply.of(Network.of(instance.replace(terminals="all"))))
    for targets, guess in ([3], 0.0), ([2, 3], 1e8), ([1, 2, 3, 4, 5], 1e6):
        turns = list(bound_by_window(mesh, np.array(targets), guess, 1e-3, 1e10, 10**8, Run()))
        for found in turns:
            for bounds, values in zip(found, (truth.down, truth.frequency), strict=True):
                for node, (lower, upper) in zip(targets, bounds.tolist(), strict=True):
                    assert lower <= values[str(node)] <= upper
        assert all((bounds[:, 1] < 1.003 * bounds[:, 0]).all() for bounds in turns[-1])


@pytest.mark.parametrize(
    "change",
    [
        {"node_p_fail": {"b": 0.1}},
        {"node_p_fail": {"s": 0.1}, "sources": ["s", "a"]},
        {"groups": [Group("duct", 0.1, [1, 2])]},
        {"links": [("s", "a", 0.1), ("a", "b", 0.1, True), ("b", "s", 0.1)]},
    ],
)
def test_no_window_is_opened_where_more_than_two_way_links_fail(change):
    triangle = Instance([("s", "a", 0.1), ("a", "b", 0.1), ("b", "s", 0.1)], sources=["s"])
    triangle = triangle.replace(terminals="all")
    assert Mesh.of(Supply.of(Network.of(triangle))).holds[2]
    assert not Mesh.of(Supply.of(Network.of(triangle.replace(**change)))).holds[2]


def test_a_dense_cluster_behind_many_feeders_is_settled():
    """Each feeder is a link and then a bridge network, so that chains do not hide its many cuts."""
    p, feeders = Fraction(1, 1000), 16
    links = [(a, b, p) for a, b in combinations(range(30), 2)]

    def feeder(start, name):
        ends = [(start, "a"), ("a", "b"), ("a", "c"), ("b", "c"), ("b", "d"), ("c", "d"), ("d", "s")]
        return [(*(f"{name}{end}" if end in list("abcd") else end for end in both), p) for both in ends]

    one = brute_force(Instance(feeder("t", ""), sources=["s"], repair_times=10))
    links += [link for number in range(feeders) for link in feeder(number, number)]
    table = krelnet.risk(Instance(links, sources=["s"], repair_times=10), terminals=range(30), jobs=1)
    down = one.down["t"] ** feeders  # the cluster's own cuts add under 1e-30 of that
    frequency = feeders * one.frequency["t"] * down / one.down["t"]
    assert (table.converged, table.summary["guarantee"]) == (True, "certified")
    for row in table.rows:
        assert row.lower <= down <= row.upper
        assert row.frequency_lower <= frequency <= row.frequency_upper
