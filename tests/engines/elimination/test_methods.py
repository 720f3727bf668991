import json
import random
from fractions import Fraction

import pytest

from closeness import approx
from krelnet import InputError, Instance, Interrupted, generate, solve, write
from krelnet.solving.routes.elimination import Elimination
from truth import any_instance, brute_force, complete_graph_unreliability, grouped_instance, meshed_instance


@pytest.fixture(autouse=True)
def bounds_by_elimination(monkeypatch):
    monkeypatch.setattr("krelnet.solving.choice.CERTAIN_ROUTES", [Elimination])


def test_exact_equals_brute_force_and_bounds_enclose_it():
    small = [any_instance(seed, one_way=False) for seed in range(300)]
    small += [grouped_instance(seed, one_way=False) for seed in range(120)]
    for instance in small + [meshed_instance(seed, links=10, failing_nodes=seed % 2) for seed in range(30)]:
        truth = brute_force(instance)
        exact = solve(instance, method="exact")
        assert exact.guarantee == "exact"
        assert exact.unreliability == approx(float(truth), rel=1e-13)
        assert exact.reliability == approx(float(1 - truth), rel=1e-13)
        bounds = solve(instance, method="bounds", epsilon=0.3)
        assert bounds.converged
        assert bounds.lower <= truth <= bounds.upper


@pytest.mark.parametrize("p", ["1e-30", "0.005", "0.55", "0.999999"])
def test_relative_accuracy_at_both_ends(p):
    truth = complete_graph_unreliability(8, Fraction(p))
    result = solve(generate("complete", size=8, terminals="all", p_fail=p), method="exact")
    assert result.unreliability == approx(float(truth), rel=1e-12)
    assert result.reliability == approx(float(1 - truth), rel=1e-12)


def test_a_value_below_the_range_of_doubles_is_not_called_exact():
    result = solve(generate("complete", size=6, terminals="all", p_fail="1e-100"), method="exact")
    assert (result.guarantee, result.converged, result.lower) == ("certified", False, 0)
    assert result.upper > 0


def test_the_order_of_the_file_does_not_matter():
    grid = generate("grid", size=10, terminals="corners", p_fail="1/8")
    for seed in range(3):
        links = random.Random(seed).sample(grid.links, len(grid.links))
        result = solve(Instance(links, terminals=grid.terminals), method="exact")
        assert result.unreliability == approx(0.03991073716983, rel=1e-12)  # Graphillion agrees
        assert result.details["width"] == 10


def test_bounds_close_on_a_wide_network_and_show_it():
    p, seen = Fraction(1, 10**5), []
    grid = generate("grid", size=40, terminals="corners", p_fail=p)
    result = solve(grid, method="bounds", epsilon=0.001, progress=seen.append)
    assert (result.guarantee, result.converged) == ("certified", True)
    assert result.details["width"] >= 40
    assert result.lower < 2 * p**2 + 4.1 * p**3  # the cuts near the corners
    assert result.upper > 2 * p**2 + 3.9 * p**3
    assert result.upper * 0.999 <= result.lower * 1.001
    assert seen[0].upper == 1


def test_a_tolerance_below_rounding_error_is_not_claimed():
    result = solve(generate("dodecahedron", p_fail=0.1), method="bounds", epsilon=1e-16)
    assert not result.converged
    assert result.lower < result.upper < result.lower * (1 + 1e-9)
    assert "floating-point" in result.notes[0]


def test_exact_names_bounds_for_a_wide_network(cli, tmp_path):
    write(generate("grid", size=30, terminals="corners", p_fail=0.1), tmp_path / "grid.txt")
    status, out, err = cli("solve", tmp_path / "grid.txt", "--method", "exact", "--json")
    assert status == 3
    assert "--method bounds" in err
    assert json.loads(out)["guarantee"] == "certified"


@pytest.mark.parametrize("method", ["exact", "bounds"])
def test_the_memory_limit_leaves_a_valid_interval(method):
    grid = generate("grid", size=12, terminals="corners", p_fail="1/8")
    options = {"epsilon": 1e-6} if method == "bounds" else {}
    result = solve(grid, method=method, memory_limit=0.001, **options)
    assert (result.guarantee, result.converged) == ("certified", False)
    assert result.lower <= 0.03991064768026 <= result.upper
    assert method == "exact" or result.upper < 2 * result.lower
    assert "memory limit" in result.notes[0]


def test_ctrl_c_leaves_the_interval_proved_so_far():
    def interrupt(so_far):
        if so_far.upper < 1:
            raise KeyboardInterrupt

    grid = generate("grid", size=30, terminals="corners", p_fail="1/8")
    with pytest.raises(Interrupted) as stop:
        solve(grid, method="bounds", epsilon=1e-6, progress=interrupt)
    assert 0 < stop.value.result.lower < 0.03991 < stop.value.result.upper < 1


def test_one_way_links_are_refused_with_the_methods_that_take_them():
    with pytest.raises(InputError, match=r"one-way links.*krelnet"):
        solve(Instance([("a", "b", 0.5, True)], terminals=["a", "b"]), method="exact")


@pytest.mark.parametrize("method", ["bounds", "auto"])
@pytest.mark.parametrize("epsilon", [1e-12, 1e-200])
def test_a_tolerance_below_rounding_error_ends_on_a_wide_network(method, epsilon):
    grid = generate("grid", size=20, terminals="corners", p_fail="1e-9")
    result = solve(grid, method=method, epsilon=epsilon, seed=1, time_limit=20)
    assert not result.converged
    assert result.lower < 2.000000004e-18 < result.upper < result.lower * (1 + 1e-6)
    assert ["floating-point" in note for note in result.notes] == [True]


@pytest.mark.parametrize("method", ["exact", "krelnet", "ganak"])
def test_rounding_does_not_lift_the_reliability_above_one(method):
    assert solve(Instance([("a", "b", "0.05")] * 13, terminals="all"), method=method).reliability <= 1
