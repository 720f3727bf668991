"""What `--method krelnet` counts, and that its result says so truly."""

import json
import math
from fractions import Fraction
from statistics import fmean

import pytest

import krelnet
from closeness import approx
from krelnet import Instance
from krelnet.counting.counters import counter
from krelnet.counting.counters.solvers import Count
from krelnet.counting.prices import price
from krelnet.encodings.hits import plan_hits
from krelnet.encodings.min_cuts import min_cut_bounds
from krelnet.network.numbered import Network
from truth import any_instance, brute_force, grouped_instance, meshed_instance

pyapproxmc = pytest.importorskip("pyapproxmc")

KEYS = {"encoding", "bits", "clauses", "counts", "counter_epsilon", "counter_delta", "kept_components"}
KEYS |= {"counter", "cell", "hashes"}


def solve(instance, method="krelnet", seed=1, **options):
    return krelnet.solve(instance, method=method, seed=seed, **options)


def grid(size, terminals="corners", p_fail="1/8"):
    return krelnet.generate("grid", size=size, terminals=terminals, p_fail=p_fail)


def has_note(result, words):
    return any(words in note for note in result.notes)


@pytest.fixture
def calls(inline, monkeypatch):
    """The settings of each call to pyapproxmc."""
    made, real = [], pyapproxmc.Counter
    monkeypatch.setattr(pyapproxmc, "Counter", lambda **settings: made.append(settings) or real(**settings))
    return made


@pytest.fixture
def skewed(inline, monkeypatch):
    """Multiply each count by a factor."""
    real = counter.approximate_count

    def skew(factor):
        def count(*arguments):
            least, value, most, *rest = real(*arguments)
            return Count(least * factor, value * factor, most * factor, *rest)

        monkeypatch.setattr(counter, "approximate_count", count)

    return skew


def test_ieee_118_is_counted_and_the_text_shows_it(calls):
    result = solve(krelnet.generate("ieee118"))
    details, u = result.details, 0.04147065722146
    assert result.guarantee == "certified"
    assert result.lower <= u <= result.upper
    assert {(call["epsilon"], call["delta"]) for call in calls} == {(0.8, 0.2)}
    assert {(each["counter"], each["encoding"]) for each in details["formulas"]} == {("ApproxMC", "gadget")}
    assert 0.9 < details["counted_share"] < 1
    assert details["count_estimate"] == approx(u, rel=0.3)
    variables = sum(each["bits"] for each in details["formulas"])
    assert f"count          ApproxMC gives {details['count_estimate']:.3g}, on {variables} variables" in str(
        result
    )


@pytest.mark.parametrize("epsilon", [0.8, 0.02])
def test_counts_are_those_of_approxmc_and_every_move_has_a_note(calls, epsilon):
    instances = [*map(any_instance, range(25)), *map(grouped_instance, range(10))]
    instances += [
        meshed_instance(seed, links=11, one_way=seed % 2, failing_nodes=seed % 3 == 1) for seed in range(12)
    ]
    counted = 0
    for instance in filter(lambda each: 0 < brute_force(each) < 1, instances):
        calls.clear()
        result = solve(instance, epsilon=epsilon)
        details, u = result.details, float(brute_force(instance))
        assert result.converged
        assert result.lower * (1 - 1e-12) <= u <= result.upper * (1 + 1e-12)
        assert result.unreliability == approx(u, rel=epsilon)
        assert details["counts"] == len(calls) == sum(each["counts"] for each in details["formulas"])
        assert all(each.keys() == KEYS for each in details["formulas"])
        assert has_note(result, "nothing was counted") == (not calls) == (details["count_estimate"] is None)
        if calls:
            counted += 1
            assert details["count_estimate"] == approx(u, rel=0.4)
            is_moved = not math.isclose(result.unreliability, details["count_estimate"])
            assert has_note(result, "the estimate is not the count") == is_moved
        else:
            assert result.guarantee == "exact"
    assert counted > 25


def test_a_small_network_is_counted_and_stays_exact(calls, repository):
    bridge, figure_1 = (
        solve(krelnet.read(repository / f"instances/{x}.txt")) for x in ("bridge", "paredes-figure1")
    )
    assert (bridge.guarantee, bridge.unreliability) == ("exact", approx(0.02152, rel=1e-12))
    assert has_note(bridge, "python-sat")
    assert (figure_1.guarantee, figure_1.details["count_estimate"], figure_1.notes) == ("exact", 33 / 64, ())
    assert len(calls) == 2


def test_many_small_parts_stay_exact(calls):
    links = [(3 * k + a, 3 * k + b, "0.1") for k in range(40) for a in range(4) for b in range(a)]
    result = solve(Instance(links, terminals="all"))
    u = 1 - (1 - brute_force(Instance(links[:6], terminals="all"))) ** 40
    assert (result.guarantee, result.unreliability) == ("exact", approx(float(u), rel=1e-12))
    assert result.details["count_estimate"] == approx(float(u), rel=0.2)


def test_where_the_reductions_leave_nothing_a_note_says_so(calls):
    result = solve(Instance([(k, (k + 1) % 30, "0.1") for k in range(30)], terminals=[0, 15]))
    assert (result.guarantee, result.details["counts"], calls) == ("exact", 0, [])
    assert result.notes == ("nothing was counted: the exact reductions left nothing to count",)
    assert "\ncount " not in str(result)


@pytest.mark.parametrize(("factor", "end"), [(Fraction(1, 3), "lower"), (3, "upper")])
def test_the_estimate_is_moved_and_the_count_is_not(skewed, factor, end):
    honest = solve(grid(4))
    skewed(factor)
    result, plain = solve(grid(4)), solve(grid(4), "krelnet-plain")
    assert result.details["count_estimate"] == approx(factor * honest.details["count_estimate"], rel=1e-9)
    assert result.unreliability == getattr(result, end) == getattr(honest, end)
    assert has_note(result, f"moved to the certain {end} bound")
    (formula,) = plain.details["formulas"]
    count = factor * (formula["cell"] * 2 ** formula["hashes"] - 1)
    assert plain.unreliability == plain.details["count_estimate"] == approx(float(count / 2**72), rel=1e-12)
    assert plain.notes == ()


@pytest.mark.parametrize(
    ("terminals", "p_fail", "u"),
    [("corners", "1/8", 0.0399), ("corners", "2^-9", 7.659e-6), ("all", "1/2", 1.0)],
)
def test_grids_too_large_to_encode_whole(calls, terminals, p_fail, u):
    """The corners decide u, so it is that of the 10x10 grid to three digits."""
    result = solve(grid(45, terminals, p_fail))
    assert (result.guarantee, result.converged, bool(calls)) == ("certified", True, True)
    assert result.lower / 1.001 <= u <= result.upper * 1.001
    assert result.details["count_estimate"] == approx(u, rel=0.25)


@pytest.mark.slow
def test_a_poor_lower_bound_does_not_pull_the_estimate_down(inline):
    result = solve(grid(100, "corners", "1/2"))  # u is 0.997, by crude sampling
    assert result.unreliability == result.details["count_estimate"] > 0.9
    assert has_note(result, "more likely above")


def test_what_the_kernel_leaves_out_is_estimated(inline, monkeypatch):
    monkeypatch.setattr("krelnet.counting.affordable._MOST_SECONDS", 0.05)
    monkeypatch.setattr("krelnet.counting.affordable._QUICK_SECONDS", 0.05)
    results = [solve(grid(7, "all", "2^-4"), seed=seed).details for seed in range(12)]
    u = krelnet.solve(grid(7, "all", "2^-4"), method="exact").unreliability
    assert all(details["counted_share"] < 0.85 for details in results)
    assert fmean(details["count_estimate"] for details in results) == approx(u, rel=0.04)


def test_one_cut_of_many_links_can_be_counted(calls):
    result = solve(krelnet.generate("complete", size=40, terminals=[1, 2], p_fail="0.01"))
    assert result.details["count_estimate"] == approx(2e-78, rel=0.3)


def test_a_kernel_that_the_reductions_solve_is_still_counted(calls):
    mesh = [(a, b, "1e-200") for a in range(5) for b in range(a)]
    result = solve(Instance([*mesh, (4, 5, "1e-140")], terminals=[0, 5]))
    assert result.details["count_estimate"] == approx(1e-140, rel=0.05)


def test_a_small_epsilon_is_met_by_bounds_where_cuts_overlap(calls):
    result = solve(krelnet.generate("ieee57"), epsilon=0.005, delta=0.01)
    assert (result.guarantee, result.converged) == ("certified", True)
    assert result.unreliability == approx(0.1672137192611, rel=0.005)
    assert {(call["epsilon"], call["delta"]) for call in calls} == {(0.8, 0.2)}


def test_the_count_carries_the_guarantee_where_the_bounds_do_not(calls, monkeypatch):
    monkeypatch.setattr("krelnet.counting.approximate._MANY_STEPS", 0)
    result = solve(grid(3, "corners", "1/2"), epsilon=0.1)
    assert (result.guarantee, result.converged) == ("pac", True)
    assert result.lower <= brute_force(grid(3, "corners", "1/2")) <= result.upper
    assert calls[0]["epsilon"] <= 0.1


def test_a_time_limit_during_the_count_leaves_the_certain_answer(inline, monkeypatch):
    def stop(jobs, program, findings):
        raise findings.run.timeout()

    monkeypatch.setattr("krelnet.counting.affordable.run_jobs", stop)
    result = solve(grid(4), time_limit=1000)
    assert (result.guarantee, result.converged, result.details["counts"]) == ("certified", True, 0)
    assert has_note(result, "time limit")
    assert has_note(result, "nothing was counted")


def test_hits_are_taken_only_where_they_are_much_quicker(inline):
    common, rare = (solve(grid(4, "all", p_fail), reduce=False) for p_fail in ("1/8", "1e-6"))
    assert [each.details["formulas"][0]["encoding"] for each in (common, rare)] == ["gadget", "hits"]


def test_a_small_hits_formula_is_cheap_however_scarce_its_models():
    network = Network.of(Instance([(0, 1, "1e-6")] * 3 + [(1, 2, "1e-9")] * 2, terminals="all"))
    min_cuts = min_cut_bounds(network)
    assert price(plan_hits(network, min_cuts, 0.04, min_cuts.lower / 4), min_cuts.lower) < 2


def test_the_plain_method_is_the_released_flags(cli, repository):
    words = "solve", repository / "instances/ieee14.txt", "--seed", 3, "--json", "--method"
    named, flags = (
        json.loads(cli(*words, *method).out) | {"seconds": 0, "method": ""}
        for method in (["krelnet-plain"], ["krelnet", "--encoding", "gadget", "--no-reduce"])
    )
    assert named == flags
    assert (named["guarantee"], named["details"]["counts"], named["details"]["counted_share"]) == (
        "pac",
        1,
        1,
    )
    assert named["upper"] / 1.8 == approx(named["unreliability"], rel=1e-9) == named["lower"] * 1.8


@pytest.mark.parametrize("is_high", [False, True])
def test_the_guard_leaves_the_plain_method_its_factor(inline, monkeypatch, is_high):
    instance = Instance([(0, 1, "1/4"), (0, 1, "1/4"), (1, 2, "1/2"), (1, 2, "1/8")], terminals="all")
    u = brute_force(instance)
    larger = instance.replace(links=[*instance.links, (0, 0, "1/4")])  # 124 models of 2^10

    def edge_count(clauses, counted, epsilon, delta, seed):
        value = (u * 2**counted + 1) * (1 + Fraction(epsilon)) ** (1 if is_high else -1) - 1
        return Count(value / 2, value, value * 2, delta)

    monkeypatch.setattr(counter, "approximate_count", edge_count)
    result = solve(larger, "krelnet-plain")
    assert result.lower <= u <= result.upper
    assert 1.78 < (result.unreliability / u) ** (1 if is_high else -1) <= 1.8
