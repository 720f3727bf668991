"""Ranked passes against brute force, published counts and hashed passes."""

import random
import threading
from contextlib import suppress
from itertools import islice
from math import comb

import networkx
import numpy as np
import pytest

from closeness import approx
from krelnet import Group, Instance, generate, solve
from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.plans.plan_search import candidate_orders
from krelnet.engines.elimination.ranked import layout, passes
from krelnet.engines.elimination.ranked.passes import RankedPass
from krelnet.engines.elimination.schedule import EliminationSchedule
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.model.errors import LimitReached
from krelnet.network.numbered import Network
from krelnet.runtime.memory import OutOfMemory
from krelnet.runtime.run import Run
from truth import brute_force, meshed_instance, with_groups

MEMORY = 10**8
# OEIS A359992, by Andrew Howroyd: the connected spanning subgraphs of the n x n grid, from n = 2.
SPANNING_SUBGRAPHS = [
    5,
    431,
    555195,
    10286937043,
    2692324030864335,
    9852929684161379901975,
    501079193080617800221189943995,
    352690403996687922642590703716802346343,
    3426297680513758764075706102615040790667832304415,
    458508006189588425325361635000918336126387961057365005349963,
]


def path_order(planner):
    return next(order for order, is_tree in candidate_orders(planner) if not is_tree)


def finished(planner, order, jobs=1):
    whole = RankedPass(layout.lay_out(planner, order), MEMORY, jobs)
    assert whole.run(Run())
    return whole


def lattice(graph, terminals, seed=0):
    rng, graph = random.Random(seed), networkx.convert_node_labels_to_integers(graph)
    chosen = rng.sample(list(graph), terminals or len(graph))
    return Instance([(a, b, rng.choice([0.3, 0.1, 1e-4])) for a, b in graph.edges], terminals=chosen)


def test_any_order_and_any_embedding_give_the_value_of_brute_force(monkeypatch):
    """The nodes lie at random, and so most frontiers are not planar."""
    rng = np.random.default_rng(0)
    monkeypatch.setattr(layout, "cyclic_places", lambda _, order, __: rng.permutation(len(order)).tolist())
    for seed in range(60):
        failing_nodes, groups = seed % 2, seed % 3 == 0
        links = 11 - 2 * failing_nodes - 2 * groups
        instance = meshed_instance(seed, nodes=7 - groups, links=links, failing_nodes=failing_nodes)
        instance = with_groups(instance, seed) if groups else instance
        truth, planner = brute_force(instance), Planner(Network.of(instance))
        for _ in range(4):
            whole = finished(planner, rng.permutation(len(instance.nodes)))
            assert whole.failed == approx(float(truth), rel=1e-13), seed
            assert whole.succeeded == approx(float(1 - truth), rel=1e-13), seed


@pytest.mark.parametrize(("size", "count"), list(enumerate(SPANNING_SUBGRAPHS, 2)))
def test_grids_have_the_published_number_of_spanning_subgraphs(size, count):
    grid = generate("grid", size=size, terminals="all", p_fail="1/2")
    share, planner = count / 2 ** (2 * size * (size - 1)), Planner(Network.of(grid))
    assert solve(grid, method="exact").reliability == approx(share, rel=1e-13)
    whole = finished(planner, path_order(planner))
    assert whole.succeeded == approx(share, rel=1e-13)
    assert whole.details["most_states"] <= comb(2 * size, size) // (size + 1)  # so no cell is wasted


@pytest.mark.parametrize("terminals", [2, 4, 20, None])
@pytest.mark.parametrize(
    "graph",
    [
        networkx.grid_2d_graph(6, 8, periodic=(True, False)),
        networkx.triangular_lattice_graph(5, 11),
        networkx.hexagonal_lattice_graph(5, 5),
        networkx.wheel_graph(30),
        networkx.Graph(link[:2] for link in generate("delaunay", size=40).links),
    ],
)
def test_planar_networks_agree_with_hashed_passes_in_dense_matrices(graph, terminals):
    planner = Planner(Network.of(lattice(graph, terminals)))
    paths = [planner.plan(*order) for order in islice(candidate_orders(planner), 10) if not order[1]]
    for plan in sorted(paths, key=lambda plan: plan.exact_work)[:2]:
        hashed, whole = Pass(plan, 0.0, MEMORY), finished(planner, plan.order)
        hashed.run(Run())
        assert whole.failed == approx(hashed.failed, rel=1e-12)
        assert whole.succeeded == approx(hashed.succeeded, rel=1e-12)
        width = whole.details["width"] + 1  # a node with many links takes more than one stage
        assert terminals or whole.details["most_states"] <= comb(2 * width, width) // (width + 1)


def test_neither_jobs_nor_pauses_change_a_bit(monkeypatch):
    planner = Planner(Network.of(generate("grid", size=9, terminals="checker", p_fail=0.3)))
    order = path_order(planner)
    alone = finished(planner, order)
    monkeypatch.setattr(passes, "_LEAST_TASK_WORK", 1000)
    monkeypatch.setattr(passes, "_BATCH_WORK", 50_000)
    for jobs in (1, 2, 5):
        halting = RankedPass(layout.lay_out(planner, order), MEMORY, jobs)
        while not halting.run(Run(), halting.work + 1):
            lower, upper = halting.bounds(0.0)
            assert (lower <= alone.failed, upper) == (True, 1)
        assert halting.registers == alone.registers


def test_exact_and_the_schedule_rank_a_wide_grid():
    grid = generate("grid", size=12, terminals="all", p_fail="1/8")
    results = [solve(grid, method="exact", jobs=1), solve(grid, method="exact", jobs=2)]
    assert {(result.guarantee, result.details["most_states"]) for result in results} == {("exact", 208012)}
    assert results[0].unreliability == results[1].unreliability
    assert results[0].unreliability == approx(0.173657614405889, rel=1e-12)  # Graphillion agrees
    schedule = EliminationSchedule(Planner(Network.of(grid)), Run(), MEMORY, exact_work=1e8)
    schedule.search.improve()
    whole = schedule.tighten(0.0)
    assert isinstance(whole, RankedPass)
    assert (whole.failed, whole.dropped) == (approx(results[0].unreliability, rel=1e-13), 0)


def test_a_network_that_is_not_planar_or_too_wide_is_not_laid_out():
    for instance in lattice(networkx.petersen_graph(), 2), generate("grid", size=30):
        planner = Planner(Network.of(instance))
        assert layout.lay_out(planner, path_order(planner)) is None


def test_exact_hashes_a_grid_with_one_crossing():
    grid = generate("grid", size=11, terminals="all", p_fail="1/8")
    crossed = grid.replace(links=[*grid.links, (13, 25, 1 - 1e-12), (14, 24, 1 - 1e-12)])
    plain, result = solve(grid, method="exact"), solve(crossed, method="exact")
    assert result.details["most_states"] > plain.details["most_states"]
    assert result.unreliability == approx(plain.unreliability, rel=1e-11)


def test_the_memory_limit_stops_a_pass_before_it_takes_more():
    planner = Planner(Network.of(generate("grid", size=12, terminals="all", p_fail=0.1)))
    whole = RankedPass(layout.lay_out(planner, path_order(planner)), 2 * 10**6, 1)
    with pytest.raises(OutOfMemory):
        whole.run(Run())
    assert 0 < whole.failed < 0.1
    assert 8 * (len(whole._before) + len(whole._after)) <= 2 * 10**6


def ladder_with_long_groups(count):
    """Each group has a link near either end, so all are open at once."""
    rails = [(f"{side}{at}", f"{side}{at + 1}", 0.1) for at in range(2 * count) for side in "ab"]
    rungs = [(f"a{at}", f"b{at}", 0.1) for at in range(2 * count + 1)]
    groups = [Group(f"g{at}", 0.01, links=[2 * at + 1, 2 * (at + count) + 1]) for at in range(count)]
    return Instance(rails + rungs, terminals="all", groups=groups)


@pytest.mark.parametrize("jobs", [1, 2])
def test_no_transfer_is_built_past_the_memory_limit(jobs):
    planner = Planner(Network.of(ladder_with_long_groups(18)))
    whole, moves = RankedPass(layout.lay_out(planner, np.arange(planner.graph.node_count)), 10**6, jobs), []
    build = whole._builder._build
    whole._builder._build = lambda *given: moves.append((built := build(*given))[-1]) or built
    with pytest.raises(OutOfMemory):
        whole.run(Run())
    for thread in whole._threads:
        thread.shutdown()
    assert 1000 < max(moves) < 10_000


def test_a_narrow_network_with_many_groups_is_hashed(caplog):
    with caplog.at_level("INFO", "krelnet"):
        assert solve(ladder_with_long_groups(16), method="exact").guarantee == "exact"
    assert "decomposition" in caplog.text
    assert "by rank" not in caplog.text


def test_laying_out_can_be_stopped():
    planner = Planner(Network.of(generate("grid", size=4)))
    with pytest.raises(LimitReached):
        layout.lay_out(planner, path_order(planner), Run(time_limit=-1).check)


def test_a_pass_foresees_exactly_whether_it_has_room():
    planner = Planner(Network.of(generate("grid", size=9, terminals="checker", p_fail=0.1)))
    stages, outcomes = layout.lay_out(planner, path_order(planner)), []
    for memory in np.geomspace(3e5, 5e6, 12):
        fits = []
        for action in RankedPass.require_room, RankedPass.run:
            with suppress(OutOfMemory):
                action(RankedPass(stages, memory, 1), Run())
                fits.append(action)
        outcomes.append(len(fits))
    assert set(outcomes) == {0, 2}


def test_exact_does_not_fill_its_memory_to_learn_that_a_grid_is_too_wide(monkeypatch):
    monkeypatch.setattr("krelnet.engines.elimination.exact._TRIAL_WORK", 10**7)
    result = solve(generate("grid", size=17, terminals="all", p_fail=0.1), method="exact", memory_limit=0.05)
    assert "too wide for exact" in result.notes[-1]
    assert result.details["most_states"] < 200_000
    assert 0.01 < result.lower < 0.1


def test_a_time_limit_does_not_wait_for_the_planarity_test(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr("networkx.check_planarity", lambda graph: released.wait(60))
    planner = Planner(Network.of(generate("grid", size=3, p_fail=0.1)))
    with pytest.raises(LimitReached, match="time limit"):
        layout.lay_out(planner, path_order(planner), Run(time_limit=-1).check)
    released.set()
