"""Every column and index of `risk` against brute force, by each engine alone and by all together."""

from fractions import Fraction
from functools import cache

import pytest

from closeness import approx
from krelnet import Instance, risk
from krelnet.supply.rounds import Rounds
from tests.supply.truth import brute_force, ducted_instance, operated_instance
from tests.truth import PROBABILITIES

RARE = (Fraction(1, 1000), Fraction(1, 300), Fraction(1, 10**5))
MIXED = (Fraction(1, 2), Fraction(1, 10**9), Fraction(99, 100), Fraction(1, 10**18))
NEAR_ONE = (1 - Fraction(1, 10**20), Fraction(1, 10**40), Fraction(1, 3), 1 - Fraction(1, 10**6))
EXTREME = (
    *NEAR_ONE,
    Fraction(1, 10**120),
    1 - Fraction(1, 10**10),
    1 - Fraction(1, 10**250),
    Fraction(1, 10**200),
)


@cache
def case(seed, probabilities=tuple(PROBABILITIES), make=operated_instance):
    instance = make(seed, probabilities)
    return instance, brute_force(instance)


def holds(figures, name, truth, guarantee, epsilon=None):
    ends = ("lower", "upper") if name == "unreliability" else (f"{name}_lower", f"{name}_upper")
    value, lower, upper = (figures[key] for key in (name, *ends))
    if truth is None:
        return value is None
    if guarantee == "exact":
        return lower == value == upper == approx(truth, rel=2e-13)
    return lower <= truth <= upper and (epsilon is None or abs(value - truth) <= epsilon * truth * 1.000001)


def summary_misses(table, instance, truth):
    nodes = [node for node in instance.nodes if node not in instance.sources]
    customers = sum(instance.customers[node] for node in nodes)
    saidi = 8760 * sum(instance.customers[node] * truth.down[node] for node in nodes) / customers
    saifi = sum(instance.customers[node] * truth.frequency[node] for node in nodes) / customers
    demands = {node: instance.demands.get(node, 0) for node in nodes}
    expected = {"saidi": saidi, "saifi": saifi, "asai": 1 - saidi / 8760}
    expected["not_served"] = (
        8760 * sum(demands[n] * truth.down[n] for n in nodes) if any(demands.values()) else None
    )
    if saifi:
        expected["caidi"] = saidi / saifi
    guarantee = table.summary["guarantee"]
    if guarantee == "exact" and expected["asai"] < 1e-7:
        assert table.summary["asai"] == approx(expected.pop("asai"), abs=1e-13)
    return [name for name, value in expected.items() if not holds(table.summary, name, value, guarantee)]


def misses(instance, truth, **options):
    """Run both studies, and list the figures whose intervals miss."""
    table, epsilon = risk(instance, jobs=1, **options), options.get("epsilon", 0.05)
    missed = summary_misses(table, instance, truth)
    assert [row.node for row in table.rows] == [n for n in instance.nodes if n not in instance.sources]
    for row in table.rows:
        for name, values in ("unreliability", truth.down), ("frequency", truth.frequency):
            if not holds(
                row._asdict(), name, values[row.node], row.guarantee, epsilon if row.converged else None
            ):
                missed.append((row, name, float(values[row.node])))
        assert (row.demand, row.customers) == (
            instance.demands.get(row.node, 0),
            instance.customers[row.node],
        )
        assert (row.hours, row.not_served) == (8760 * row.unreliability, row.demand * row.hours)
        assert row.duration == (row.hours / row.frequency if row.frequency else None)
    blamed = risk(instance, by="component", jobs=1, **options)
    missed += summary_misses(blamed, instance, truth)
    assert {(row.kind, row.number) for row in blamed.rows} == truth.if_perfect.keys()
    for row in blamed.rows:
        saved = [(r, truth.down[r.node] - truth.if_perfect[row.kind, row.number][r.node]) for r in table.rows]
        expected = {
            "saidi": 8760 * sum(r.customers * gain for r, gain in saved) / table.summary["customers"],
            "not_served": 8760 * sum(Fraction(r.demand) * gain for r, gain in saved)
            if table.summary["demand"]
            else None,
        }
        missed += [
            (row, name, value and float(value))
            for name, value in expected.items()
            if not holds(row._asdict(), name, value, row.guarantee)
        ]
    return missed, table, blamed


@pytest.mark.parametrize(
    "probabilities", [tuple(PROBABILITIES), RARE, MIXED], ids=["common", "rare", "mixed"]
)
def test_all_engines_together(probabilities):
    for seed in range(30):
        missed, table, blamed = misses(*case(seed, probabilities), seed=seed, delta=1e-6)
        assert not missed, seed
        assert probabilities == MIXED or (table.converged and blamed.converged), seed


@pytest.mark.parametrize(("method", "probabilities"), [("auto", tuple(PROBABILITIES)), ("cuts", RARE)])
def test_groups_are_folded_without_loss(method, probabilities):
    for seed in range(25):
        missed, table, blamed = misses(*case(seed, probabilities, ducted_instance), method=method)
        assert not missed, seed
        assert table.converged, seed
        assert blamed.converged, seed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [operated_instance, ducted_instance])
def test_what_can_be_enumerated_is_answered_at_any_probabilities(make):
    for seed in range(15):
        instance, truth = case(seed, EXTREME, make)
        missed, table, _ = misses(instance, truth, time_limit=60)
        assert not missed, seed
        assert not any("time limit" in note for note in table.notes), seed
        for row in table.rows:
            assert row.converged or min(truth.down[row.node], truth.frequency[row.node]) < 1e-280, seed


@pytest.mark.parametrize("method", ["auto", "exact", "cuts"])
@pytest.mark.parametrize("circuits", [1, 2])
def test_exact_is_said_only_of_figures_that_lost_no_digits(method, circuits):
    """The frequency rests on the chance that b has supply, which is near 0."""
    links = [("s", "a", Fraction(1, 1000)), *[("a", "b", 1 - Fraction(1, 10**6))] * circuits]
    instance = Instance([*links, ("b", "c", 0.5)], sources=["s"], repair_times=[1, *[10**6] * circuits, 1])
    truth = brute_force(instance)
    for row in risk(instance, method=method).rows:
        assert holds(row._asdict(), "frequency", truth.frequency[row.node], row.guarantee, 0.05)
        assert row.guarantee == "exact" or method == "cuts"


def test_method_exact_takes_every_small_network():
    for seed in range(45):
        missed, table, _ = misses(*case(seed), method="exact")
        assert not missed, seed
        assert {row.guarantee for row in table.rows} == {"exact"}, seed


@pytest.mark.parametrize("p", [Fraction(1, 10**200), 1 - Fraction(1, 10**200)])
def test_a_frequency_that_underflows_is_not_a_certain_zero(p):
    ring = Instance([(node, (node + 1) % 6, p) for node in range(6)], sources=[0], repair_times=10)
    truth = brute_force(ring)
    for row in risk(ring, method="cuts").rows:
        assert row.frequency_lower <= truth.frequency[row.node] <= row.frequency_upper


def test_method_exact_does_not_call_nodes_slow_that_it_has_left():
    links, said = [(a, b, 0.3) for a in range(40) for b in range(a)], []
    table = risk(Instance(links, sources=[0]), method="exact", progress=lambda *shown: said.extend(shown[-1]))
    assert any("too wide" in note for note in table.notes)
    assert not any("slow" in note for note in said)


@pytest.mark.parametrize("epsilon", [0.9, 1e-6])
def test_cut_trees_never_miss(monkeypatch, epsilon):
    monkeypatch.setattr("krelnet.supply.state.FIRST_WORK", 100)  # cuts many short
    for seed in range(40):
        missed, table, _ = misses(*case(seed), epsilon=epsilon, method="cuts")
        assert not missed, seed
        assert table.converged, seed
        assert table.summary["guarantee"] != "pac"


@pytest.mark.parametrize("work", [300, 200_000])
@pytest.mark.parametrize("seed", [1088, 1218, 1270])
def test_probabilities_near_one_lose_nothing_to_subtraction(monkeypatch, seed, work):
    monkeypatch.setattr("krelnet.supply.state.FIRST_WORK", work)
    monkeypatch.setattr(Rounds.run, "__defaults__", (3,))
    for epsilon in 0.5, 0.05, 1e-4:
        assert not misses(*case(seed, NEAR_ONE), method="cuts", epsilon=epsilon)[0]


@pytest.mark.parametrize(("seed", "method"), [(3880, "exact"), (3893, "exact"), (3865, "cuts")])
def test_a_repair_counts_though_the_state_that_it_leads_to_underflows(monkeypatch, seed, method):
    monkeypatch.setattr(Rounds.run, "__defaults__", (3,))
    extreme = (1 - Fraction(1, 10**250), Fraction(1, 10**100), Fraction(1, 3))
    assert not misses(*case(seed, extreme), method=method)[0]


@pytest.mark.slow
def test_samples_miss_no_more_often_than_delta(monkeypatch):
    monkeypatch.setattr("krelnet.supply.state.FIRST_WORK", 200_000)
    monkeypatch.setattr(Rounds.run, "__defaults__", (2,))  # rounds; rare outages would take long
    missed = sampled = 0
    for seed in range(60):
        wrong, table, _ = misses(*case(seed), seed=seed, delta=0.05, epsilon=0.2, method="cmc")
        missed, sampled = (
            missed + bool(wrong),
            sampled + (table.summary["guarantee"] == "pac" and table.converged),
        )
    assert sampled >= 30
    assert missed <= 6  # two studies each, so 6 are allowed on average; the bounds are cautious
