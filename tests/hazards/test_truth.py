"""Every engine of `hazard` against brute force and closed forms."""

import math
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet.graph.adjacency import Lists
from krelnet.hazards.states import drawn_states
from tests.hazards.truth import figures, misses, random_case, run

TABLES = ("node", "event", "loss", "component")


@cache
def solved(seed):
    case = random_case(seed)
    return case, figures(*case)


@pytest.mark.parametrize("by", TABLES)
def test_a_small_network_is_exact(by):
    for seed in range(25):
        case, truth = solved(seed)
        table = run(*case, by)
        assert not misses(table, truth), seed
        assert {table.summary["guarantee"], *(row.guarantee for row in table.rows)} == {"exact"}
        assert (table.converged, table.summary["samples"]) == (True, 0)


@pytest.mark.parametrize("by", TABLES)
@pytest.mark.parametrize(("order", "solving"), [(0, False), (1, False), (2, False), (0, True)])
def test_each_engine_holds_the_truth_and_converges(engines, by, order, solving):
    engines(order, solving)
    samples = 0
    for seed in range(8):
        case, truth = solved(seed)
        table = run(*case, by, epsilon=0.3, delta=1e-4)
        assert (table.converged, misses(table, truth)) == (True, []), seed
        largest, samples = max(truth[by].values()), samples + table.summary["samples"]
        for row in table.rows:
            value = truth[by][(row.kind, row.id) if by == "component" else row[0]]
            point = row.probability if by in ("node", "loss") else row.loss
            assert abs(point - value) <= 0.3 * max(value, largest / 100)
    assert (samples > 0) == (by == "loss" or not solving)


@pytest.mark.slow
@pytest.mark.parametrize(("by", "order"), [("node", 0), ("loss", 1), ("event", 0), ("component", 1)])
def test_the_miss_rate_is_within_delta(engines, by, order):
    """Also, the estimates scatter round the truth: a bias of a few percent could hide in the intervals."""
    engines(order)
    case, truth = solved(3)
    tables = [run(*case, by, epsilon=0.3, delta=0.2, seed=seed) for seed in range(200)]
    assert sum(bool(misses(table, truth)) for table in tables) <= 0.2 * len(tables)
    losses = np.array([table.summary["loss"] for table in tables])
    assert 0 < abs(losses.mean() - truth["all"]) < 4 * losses.std() / math.sqrt(len(losses))


@pytest.mark.parametrize(
    "chances",
    [
        [[0.3, 1e-4, 1.0], [1 - 1e-4, 0.0, 2**-12], [0.0, 0.7, 3e-4]],
        [[2**-9, 1e-5, 1e-3], [0.0, 0.0, 2e-4], [5e-4, 1e-30, 3e-3]],
    ],
    ids=["digits", "skips"],
)
def test_each_lane_fails_with_the_chance_of_its_own_event(chances):
    chance = np.array(chances * 40)
    counts, failed = np.resize([1, 63, 1024, 2049, 700, 64, 5], 120), np.zeros((3, 60))
    members = Lists.of(np.arange(60) % 3, np.arange(60), 3)
    for run_of_lane, works in drawn_states(members, np.arange(3), chance, counts, np.random.default_rng(1)):
        bits = np.unpackbits(works.view(np.uint8), axis=2, bitorder="little").swapaxes(1, 2).reshape(-1, 60)
        np.add.at(failed, run_of_lane % 3, 1 - bits[: len(run_of_lane)])
    trials, p = 20 * np.bincount(np.arange(120) % 3, counts)[:, None], chance[:3]
    assert (abs(failed.reshape(3, 20, 3).sum(axis=1) - trials * p) <= 4 * np.sqrt(trials * p * (1 - p))).all()


def named(ends, **more):
    return krelnet.Instance([(a, b, 0, False, f"L{n}") for n, (a, b) in enumerate(ends)], **more)


def test_long_detours_along_one_way_links_are_found():
    rng, graph = np.random.default_rng(1), nx.convert_node_labels_to_integers(nx.grid_2d_graph(16, 16))
    links = [(*rng.permutation(ends).tolist(), rng.random() < 0.2) for ends in graph.edges]
    net = krelnet.Instance([(str(a), str(b), 0, bool(one_way)) for a, b, one_way in links], sources=["120"])
    fails = rng.random((30, len(links))) < 0.35
    damage = [{"event": event, "link": link + 1, "p_fail": 1} for event, link in np.argwhere(fails).tolist()]
    for row, failed in zip(krelnet.hazard(net, damage=damage, by="event").rows, fails, strict=True):
        left = [link for link, is_out in zip(links, failed, strict=True) if not is_out]
        arcs = [(120, 120)] + [(a, b) for a, b, _ in left] + [(b, a) for a, b, one_way in left if not one_way]
        assert row.loss == approx(1 - len(nx.descendants(nx.DiGraph(arcs), 120)) / 255, rel=1e-9)


def everywhere(net, p):
    return {("link", link.name): p for link in net.links}


@pytest.mark.parametrize("order", [0, 9])
def test_a_loss_that_equals_a_level_is_not_above_it(engines, order):
    """In doubles, 0.1 + 0.2 is above 0.3."""
    engines(order)
    star = named([("s", node) for node in "abc"], sources="s", demands={"a": 0.1, "b": 0.2, "c": 0.7})
    levels = [0, 0.1, 0.3, 0.3 - 1e-9, 0.9, 1]
    table = run(star, {"e": everywhere(star, 0.5)}, {"e": 1}, "loss", levels=levels, delta=1e-4)
    for row, eighths in zip(table.rows, [7, 6, 5, 4, 1, 0], strict=True):
        assert row.probability_lower <= eighths / 8 <= row.probability_upper <= eighths / 8 * 1.11
    assert table.rows[-1].return_period == math.inf


@pytest.mark.parametrize("by", ["node", "loss"])
@pytest.mark.parametrize("p", [1e-7, 1e-100])
def test_rare_damage_on_a_ring(by, p):
    size = 60
    ring = named([(n, (n + 1) % size) for n in range(size)], sources=[0])
    table = run(ring, {"e": everywhere(ring, p)}, {"e": 1}, by, **({"levels": [0]} if by == "loss" else {}))
    assert table.converged
    for row in table.rows:
        pairs = int(row.node) * (size - int(row.node)) if by == "node" else math.comb(size, 2)
        assert row.probability == approx(pairs * p**2, rel=1e-3)


def test_the_exact_engines_take_over_where_samples_would_see_nothing():
    """Nine circuits must all fail, beside a spur with no demand that often does."""
    net = named([("s", "a")] * 9 + [("s", f"n{n}") for n in range(40)], sources="s")
    table = run(net, {"e": everywhere(net, 0.05)}, {"e": 1}, terminals=["a"])
    assert (table.converged, table.rows[0].probability) == (True, approx(0.05**9, rel=1e-9))


def test_a_rare_event_with_a_great_loss_is_sampled_often(engines):
    """Sampling by rate alone would take ten times as many."""
    engines(0)
    net = named([("s", "a")] * 6, sources="s")
    damage = {f"small{n}": everywhere(net, 0.1) for n in range(50)} | {"great": everywhere(net, 0.99)}
    table = run(net, damage, dict.fromkeys(damage, 0.02) | {"great": 1e-3})
    row = table.rows[0]
    assert row.rate_lower <= 1e-6 + 1e-3 * 0.99**6 <= row.rate_upper
    assert table.converged
    assert table.summary["samples"] < 1_000_000


def test_events_that_cannot_cut_anything_off_take_no_samples(engines):
    engines(0)
    net = named([("s", "a")] * 2, sources="s")
    table = run(net, {"one": {("link", "L0"): 0.5}, "other": {("link", "L1"): 0.5}}, {"one": 1, "other": 1})
    assert (table.summary["samples"], table.summary["loss_upper"], table.converged) == (0, 0, True)


@pytest.mark.parametrize("by", TABLES)
@pytest.mark.parametrize(("order", "solving"), [(9, False), (0, False), (0, True)])
def test_devices_act_as_they_finally_would(engines, by, order, solving):
    """A feeder s-a-b-c, with a switch past b, a tie from c to t, and a node that only a tie leads to."""
    engines(order, solving)
    devices = [("L0", "s", "breaker"), ("L2", "b", "switch", 2), ("L3", "c", "tie", 5), ("L4", "t", "tie", 1)]
    ends = [("s", "a"), ("a", "b"), ("b", "c"), ("t", "c"), ("t", "d")]
    net = named(ends, sources=["s", "t"], demands=1, devices=[krelnet.Device(*one) for one in devices])

    def lost(net, failed):
        names = {name for _, name in failed}
        near, far = names & {"L0", "L1", "a"}, "L2" in names
        return {"d", *"ab" * bool(near), *"c" * bool(far or (near and "t" in names))}

    parts = [("link", "L0"), ("link", "L1"), ("link", "L2"), ("node", "a"), ("node", "t")]
    case = net, {"e": dict.fromkeys(parts, Fraction(1, 5))}, {"e": 1}
    table = run(*case, by, epsilon=0.2, delta=1e-4)
    assert (table.converged, misses(table, figures(*case, lost=lost))) == (True, [])
    assert any("no source reaches node 'd'" in note for note in table.notes)


@pytest.mark.parametrize("by", TABLES)
def test_where_nothing_can_fail_only_what_is_stranded_is_lost(by):
    net = named([("s", "a"), ("b", "c")], sources="s")
    table = run(net, {"e": everywhere(net, 0)}, {"e": 1}, by)
    assert (table.converged, table.summary["loss"]) == (True, approx(2 / 3, rel=1e-12))
    assert any("no source reaches node 'b' or 1 more" in note for note in table.notes)
