"""`--method krelnet` and `--method ganak` against brute force, closed forms and known values."""

import json
import math
import sys
from contextlib import suppress
from fractions import Fraction
from statistics import fmean

import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance
from krelnet.counting.counters.solvers import Count
from truth import any_instance, brute_force, grouped_instance, random_instance, with_groups

pytest.importorskip("pyapproxmc")

RARE = [Fraction(p) for p in ("1e-3", "1e-3", "3e-4", "1e-6", "1/200")]
PATHS = [{}, {"encoding": "gadget"}, {"encoding": "gadget", "reduce": False}, {"reduce": False}]


def holds(result, u):
    """Is u in the interval? The estimate must be within epsilon of all of it, in any case."""
    assert result.converged
    assert result.upper * (1 - result.epsilon) <= result.unreliability * (1 + 1e-12)
    assert result.unreliability <= result.lower * (1 + result.epsilon) * (1 + 1e-12)
    inside = result.lower * (1 - 1e-12) <= u <= result.upper * (1 + 1e-12)
    assert inside or result.guarantee == "pac"
    return inside


def rare_instance(seed, links=9):
    features = {"one_way": seed % 2, "failing_nodes": seed % 3 == 1, "sources": seed % 5 == 1}
    return random_instance(seed, links=links, probabilities=RARE, **features)


def chain_of_cliques(chances, size):
    """All-terminal complete graphs that meet at cut nodes, and their u."""
    links, reliability = [], 1
    for index, p in enumerate(chances):
        own = [(index * (size - 1) + a, index * (size - 1) + b, p) for a in range(size) for b in range(a)]
        links += own
        reliability *= 1 - brute_force(Instance(own, terminals="all"))
    return Instance(links, terminals="all"), 1 - reliability


@pytest.mark.parametrize("options", [{}, {"encoding": "gadget", "reduce": False}])
def test_figure_1_gives_33_over_64(repository, options):
    instance = krelnet.read(repository / "instances/paredes-figure1.txt")
    result = krelnet.solve(instance, method="krelnet", seed=1, **options)
    assert (result.unreliability, result.guarantee) == (33 / 64, "exact")


@pytest.mark.parametrize("options", PATHS, ids=str)
def test_small_multigraphs(inline, options):
    instances = [any_instance(seed) for seed in range(60)]
    pairs = [(instance, u) for instance in instances if not 0 < (u := brute_force(instance)) < 0.01]
    misses = [
        not holds(krelnet.solve(instance, method="krelnet", seed=1, **options), u) for instance, u in pairs
    ]
    assert len(misses) > 40
    assert sum(misses) <= 1


@pytest.mark.parametrize("options", [{}, {"encoding": "hits"}], ids=str)
def test_small_multigraphs_that_rarely_fail(inline, options):
    instances = [rare_instance(seed, links=10) for seed in range(60)]
    results = [krelnet.solve(instance, method="krelnet", seed=1, **options) for instance in instances]
    assert sum(not holds(result, brute_force(x)) for result, x in zip(results, instances, strict=True)) <= 1


@pytest.mark.parametrize(("chances", "epsilon"), [(["0.4"], 0.8), (["1/2", "3/8"], 0.8), (["0.02"], 0.55)])
@pytest.mark.slow
def test_the_miss_rate_is_within_delta(inline, chances, epsilon):
    instance, u = chain_of_cliques(chances, 4)
    options = {"method": "krelnet", "epsilon": epsilon, "encoding": "hits" if u < 0.01 else "gadget"}
    results = [krelnet.solve(instance, seed=seed, delta=0.4, **options) for seed in range(20)]
    assert {result.guarantee for result in results} == {"pac"}
    assert len({result.unreliability for result in results}) > 3
    assert sum(not holds(result, u) for result in results) <= 0.4 * len(results) / 2


@pytest.mark.parametrize("epsilon", [0.3, 0.8])
@pytest.mark.parametrize("lean", ["high", "low", "apart"])
def test_a_counter_at_the_edge_of_its_tolerance_never_causes_a_miss(inline, monkeypatch, lean, epsilon):
    """All that is left to chance is the counter's own guarantee: the rest is certain."""
    pyganak, calls = pytest.importorskip("pyganak"), []

    def worst_count(clauses, counted, tolerance, delta, seed):
        if counted > 26:
            raise TimeoutError  # too slow to count exactly
        counter = pyganak.Counter()
        counter.add_clauses(clauses)
        counter.set_sampling_set(range(1, counted + 1))
        count, factor = counter.count(), 1 + Fraction(tolerance)
        if count <= 10 * (1 + 1 / tolerance) ** 2:
            return Count.exact(count)
        calls.append(delta)
        if lean == "high" or (lean == "apart" and len(calls) % 2):
            return Count(count, count * factor, count * factor**2, delta)
        return Count(count / factor**2, count / factor, count, delta)

    monkeypatch.setattr("krelnet.counting.counters.counter.approximate_count", worst_count)
    for seed in range(40):
        for instance, options in [
            (any_instance(seed), PATHS[1 + seed % 2]),
            (rare_instance(seed, links=6), {"encoding": "hits", "reduce": seed % 4 < 2}),
        ]:
            with suppress(TimeoutError):
                result = krelnet.solve(instance, method="krelnet", epsilon=epsilon, seed=1, **options)
                assert holds(result, brute_force(instance)), seed
    assert len(calls) >= 10


@pytest.mark.parametrize("epsilon", [0.5, 0.8])
def test_parts_share_delta(inline, epsilon):
    instance, u = chain_of_cliques(["0.4", "0.4", "0.42"], 5)
    result = krelnet.solve(instance, method="krelnet", encoding="gadget", epsilon=epsilon, delta=0.1, seed=1)
    formulas = result.details["formulas"]
    assert holds(result, u)
    assert len(formulas) == 3
    assert sum(each["counter_delta"] ** each["counts"] for each in formulas) <= 0.1 * (1 + 1e-12)


def test_a_part_that_seldom_fails_is_counted_with_one_that_often_does(inline):
    instance, u = chain_of_cliques(["0.4", "0.25"], 5)
    result = krelnet.solve(instance, method="krelnet", encoding="gadget", seed=1)
    assert holds(result, u)
    assert len(result.details["formulas"]) == 1


@pytest.mark.parametrize(
    ("name", "p_fail", "u", "encoding"),
    [
        ("ieee57", "1/8", 0.1672137192611, "gadget"),
        ("dodecahedron", "0.01", 2.061891098334e-06, "hits"),
        ("dodecahedron", "0.1", 0.002879601253393, None),
        ("grid10", "2^-15", 1.862758838671e-09, None),
    ],
)
def test_known_values_for_any_job_count(repository, name, p_fail, u, encoding):
    instance = krelnet.read(repository / f"instances/{name}.txt", p_fail=p_fail)
    options = {"method": "krelnet", "encoding": encoding, "seed": 2**40}
    alone, shared = (krelnet.solve(instance, jobs=jobs, **options) for jobs in (1, 3))
    assert holds(alone, u)
    assert alone.to_dict() | {"seconds": 0} == shared.to_dict() | {"seconds": 0}


def test_the_count_itself_is_the_estimate(inline):
    """With no certain bound near u to hold it, the estimate still has no bias."""
    instance, u = chain_of_cliques(["1/4"], 4)
    results = [krelnet.solve(instance, method="krelnet", encoding="gadget", seed=s) for s in range(12)]
    assert {(result.guarantee, result.notes) for result in results} == {("pac", ())}
    assert fmean(result.unreliability for result in results) == approx(float(u), rel=0.03)


@pytest.mark.parametrize(
    "options", [*PATHS, {"encoding": "hits"}, {"encoding": "hits", "reduce": False}], ids=str
)
def test_shared_risk_groups(inline, options):
    if options.get("encoding") == "hits":
        instances = [with_groups(rare_instance(seed, 6), seed, probabilities=RARE) for seed in range(16)]
    else:
        instances = [x for x in map(grouped_instance, range(16)) if not 0 < brute_force(x) < 0.03]
    results = [krelnet.solve(instance, method="krelnet", seed=1, **options) for instance in instances]
    assert len(results) >= 10
    assert all(holds(result, brute_force(x)) for result, x in zip(results, instances, strict=True))


def test_without_pyapproxmc_the_refusal_says_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyapproxmc", None)
    with pytest.raises(InputError, match=r"pip install pyapproxmc.*--method auto.*--counter"):
        krelnet.solve(krelnet.generate("grid", size=3, p_fail="1/8"), method="krelnet")


def test_a_kernel_is_counted_where_the_whole_has_too_few_models(inline):
    p, connected = Fraction(1, 100), {}
    for n in range(1, 9):  # Gilbert's recursion over the size of one node's component
        connected[n] = 1 - sum(
            math.comb(n - 1, k - 1) * connected[k] * p ** (k * (n - k)) for k in range(1, n)
        )
    result = krelnet.solve(
        krelnet.generate("complete", size=8, terminals="all", p_fail=p), method="krelnet", seed=1
    )
    assert result.guarantee == "certified"
    assert holds(result, 1 - connected[8])
    assert result.details["count_estimate"] == approx(float(1 - connected[8]), rel=0.3)


def test_u_below_the_range_of_doubles_is_not_called_zero(repository):
    result = krelnet.solve(
        krelnet.read(repository / "instances/grid10.txt", p_fail="1e-200"), method="krelnet", seed=1
    )
    assert (result.guarantee, result.converged, result.lower) == ("certified", False, 0)
    assert result.upper > 0


@pytest.mark.parametrize("reduce", [False, True])
def test_ganak_is_exact(inline, reduce):
    pytest.importorskip("pyganak")
    for instance in [
        *map(any_instance, range(60)),
        *map(rare_instance, range(30)),
        *map(grouped_instance, range(40)),
    ]:
        result = krelnet.solve(instance, method="ganak", reduce=reduce, seed=1)
        assert result.guarantee == "exact"
        assert result.unreliability == approx(float(brute_force(instance)), rel=1e-12)


def test_ganak_prints_nothing_of_its_own(cli, repository):
    pytest.importorskip("pyganak")
    outcome = cli("solve", repository / "instances/bridge.txt", "--method", "ganak", "--json")
    assert json.loads(outcome.out)["unreliability"] == approx(0.02152, rel=1e-12)
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize(
    ("size", "options", "cause"),
    [
        (50, {"reduce": False}, "counted variables or more"),
        (3, {"encoding": "weighted"}, "takes no weights"),
        (3, {"epsilon": 1e-5}, "at least"),
        (3, {"delta": 1e-40}, "at least"),
    ],
)
def test_what_approxmc_cannot_take_is_refused(size, options, cause):
    with pytest.raises(InputError, match=cause):
        krelnet.solve(krelnet.generate("grid", size=size, p_fail="1/8"), method="krelnet", **options)
