from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy.special import bdtrc

from closeness import approx
from krelnet import Instance, Interrupted, generate, solve
from krelnet.network.numbered import Network
from krelnet.network.reduce import reduce
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose
from krelnet.solving import choice
from krelnet.solving.routes.dense import Dense
from krelnet.solving.routes.route import Problem
from truth import any_instance, brute_force, complete_graph_unreliability, grouped_instance, meshed_instance

GRID_U = 0.03991064768026  # of the 12x12 grid's corners at p = 1/8; larger grids agree to five digits
brute_force_once = cache(brute_force)


def one_way_grid(size, p):
    grid = generate("grid", size=size, terminals="corners", p_fail=p)
    links = [(*sorted(link[:2], key=int), link.p_fail, True) for link in grid.links]
    return Instance(links, terminals=grid.terminals)


def assert_answers(result, truth):
    assert result.converged
    assert result.guarantee != "none"
    rounding = 1e-13 * (result.guarantee != "pac")
    assert result.lower * (1 - rounding) <= truth <= result.upper * (1 + rounding)
    assert abs(result.unreliability - truth) <= result.epsilon * truth


def test_a_small_instance_of_any_kind_gets_its_exact_value():
    small = [any_instance(seed) for seed in range(200)]
    for instance in small + [meshed_instance(seed, links=10, one_way=True) for seed in range(20)]:
        result = solve(instance)
        assert result.guarantee == "exact"
        assert result.unreliability == approx(float(brute_force(instance)), rel=1e-12)


def test_opposite_links_fold_only_when_equally_likely():
    for back in ("1/4", "1/2"):
        arcs = [(a, b, "1/4", True) for a, b in combinations(range(4), 2)]
        instance = Instance(arcs + [(b, a, back, True) for a, b, *_ in arcs[2:]], terminals=[0, 3, 1])
        result = solve(instance)
        assert result.unreliability == approx(float(brute_force(instance)), rel=1e-12)
    both_ways = [
        (*ends, 0.1, True) for link in generate("grid", size=8).links for ends in (link[:2], link[1::-1])
    ]
    assert solve(Instance(both_ways, terminals=["1", "64"])).details["width"] == 8


def hypercube(dimension, p):
    nodes = range(2**dimension)
    links = [(node, node | 1 << bit, p) for node in nodes for bit in range(dimension) if not node >> bit & 1]
    return Instance(links, terminals=[0, nodes[-1]])


def complete(size, p):
    truth = complete_graph_unreliability(size, Fraction(p))
    return generate("complete", size=size, terminals="all", p_fail=p), float(truth)


def corners(size, p):
    return generate("grid", size=size, terminals="corners", p_fail=p)


ROUTED = {
    "elimination, exact": (lambda: (corners(4, 0.1), 0.02495365042293418), "exact", "elimination"),
    "factoring, exact": (lambda: (one_way_grid(4, "1/8"), 0.0455697030658), "exact", "factoring"),
    "common failures": (lambda: (corners(45, "1/8"), GRID_U), "gbas", "gbas"),
    "rare failures": (lambda: (corners(20, "1e-9"), 2.000000004e-18), "bounds", "cuts"),
    "one-way links": (lambda: (one_way_grid(20, "1e-7"), 2.0000004e-14), "bounds", "cuts"),
    "a hypercube": (lambda: (hypercube(8, 0.05), 7.8125009198e-11), "bounds", "cuts"),
    "in between": (
        lambda: (generate("grid", size=60, terminals=["306", "3295"], p_fail=0.05), 1.2628e-5),
        "cuts",
        "cuts",
    ),
    "dense": (lambda: complete(70, "3/4"), "dense", "dense"),
}


@pytest.mark.parametrize("case", ROUTED)
def test_the_route_that_answers(case, caplog):
    make, name, route = ROUTED[case]
    (instance, truth), _ = make(), caplog.set_level("INFO", "krelnet.solving.choice")
    result = solve(instance, seed=1)
    assert result.method == f"auto:{name}"
    assert f"took {route}," in caplog.messages[-1]
    assert_answers(result, truth)
    again = solve(instance, seed=1, jobs=1)
    assert (again.unreliability, again.lower, again.upper) == (
        result.unreliability,
        result.lower,
        result.upper,
    )


@pytest.mark.parametrize("route", choice.ROUTES, ids=lambda route: route.name)
def test_any_route_can_be_forced_and_keeps_its_guarantee(route, monkeypatch):
    """Failures are common enough here that the cut tree must sample."""
    monkeypatch.setattr(choice, "ROUTES", [route])
    links = [(a, b, "1/2", route.name == "factoring" and a == 1) for a, b in combinations(range(6), 2)]
    instance = Instance([*links, (5, "spur", "1/100")], terminals="all")
    truth = float(brute_force_once(instance))
    results = [solve(instance, epsilon=0.05, delta=0.4, seed=seed, jobs=1) for seed in range(60)]
    name = route.name if route.name in ("cuts", "gbas", "dense") else "exact"
    assert {(result.method, result.converged) for result in results} == {(f"auto:{name}", True)}
    misses = sum(not result.lower * (1 - 1e-13) <= truth <= result.upper * (1 + 1e-13) for result in results)
    assert bdtrc(misses - 1, len(results), 0.4) > 1e-3
    assert sum(result.unreliability for result in results) / len(results) == approx(truth, rel=0.02)


@pytest.mark.parametrize("method", ["auto", "bounds", "cuts"])
def test_groups_one_way_links_failing_nodes_and_sources(method):
    options = {"epsilon": 0.05} | ({} if method == "bounds" else {"delta": 1e-4})
    for seed in range(100):
        instance = grouped_instance(seed)
        assert_answers(
            solve(instance, method=method, seed=seed, **options), float(brute_force_once(instance))
        )


def test_bounds_close_to_any_tolerance_with_one_way_links():
    result = solve(one_way_grid(4, "1/8"), method="bounds", epsilon=1e-7)
    assert (result.guarantee, result.method, result.converged) == ("certified", "bounds", True)
    assert result.unreliability == approx(0.0455697030658, rel=1e-7)


def test_a_memory_limit_moves_on_to_sampling():
    grid = generate("grid", size=14, terminals="corners", p_fail="1/8")
    assert_answers(solve(grid, epsilon=0.02, memory_limit=1e-4, seed=1), GRID_U)


@pytest.mark.parametrize("size", [14, 45])
def test_ctrl_c_during_sampling_leaves_a_guaranteed_interval(size):
    def interrupt(so_far):
        if so_far.guarantee == "pac" and so_far.upper < 1.5 * so_far.lower:
            raise KeyboardInterrupt

    grid = generate("grid", size=size, terminals="corners", p_fail="1/8")
    with pytest.raises(Interrupted) as stop:
        solve(grid, epsilon=0.0005 if size < 20 else 0.002, memory_limit=1e-4, seed=1, progress=interrupt)
    result = stop.value.result
    assert (result.guarantee, result.converged) == ("pac", False)
    assert result.lower <= GRID_U <= result.upper


def test_a_value_below_the_range_of_doubles_ends():
    result = solve(generate("complete", size=16, terminals="all", p_fail="1e-40"))
    assert (result.converged, result.lower) == (False, 0)
    assert result.upper < 1e-289


def test_the_pilots_share_no_random_numbers_with_the_rule_that_takes_over(monkeypatch):
    made, make = [], np.random.SeedSequence
    monkeypatch.setattr(
        np.random,
        "SeedSequence",
        lambda seed, spawn_key: made.append(spawn_key) or make(seed, spawn_key=spawn_key),
    )
    result = solve(generate("grid", size=45, terminals="corners", p_fail="1/8"), seed=1)
    assert result.method == "auto:gbas"
    pilots = [key for key in made if key[0] == Purpose.ROUTE_PILOT]
    assert len(pilots) == len(set(pilots)) > 0
    assert (Purpose.BATCH, 0) in made


def test_small_sides_below_the_range_of_doubles_report_no_lower_bound():
    """The scale of their samples is raised to 1e-300, far above u."""
    network, seen = Network.of(generate("complete", size=20, terminals="all", p_fail="1e-20")), []
    Dense(Problem(reduce(network), Run(), 10**8)).estimate(Run(report=seen.append))
    assert {so_far.lower for so_far in seen} == {0}
