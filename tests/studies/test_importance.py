import _thread
import math
import signal
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance, importance
from krelnet.engines.bounding.interval import CoreBounds
from krelnet.studies.execution.results_file import Outcome
from krelnet.studies.importance_measures import MEASURES, Conditionals, Interval, measures_of
from truth import any_instance, brute_force, grouped_instance, meshed_instance, random_instance, with_groups

# RePyability 0.15 on IEEE 14 from bus 1 to bus 14, where link k fails with probability k / 100.
REPYABILITY = {
    1: (0.004123159418, 0.01957469851, 1.408192782, 1.00414023),
    3: (0.0002786495529, 0.0004409628987, 1.009009669, 1.000278727),
    5: (0.0002682524314, 0.0002547056728, 1.005096796, 1.000268324),
    8: (0.02029670749, 0.01204482684, 1.233412136, 1.020717198),
    10: (0.141728298, 0.06728550662, 2.275554682, 1.165132204),
    11: (0.02593822554, 0.01119470187, 1.209863825, 1.026628933),
    14: (0, 0, 1, 1),
    17: (0.9202491222, 0.2569930896, 5.492981008, 12.53904693),
    19: (0.06187309851, 0.01546013278, 1.263774788, 1.065953869),
    20: (0.6850732024, 0.1626192445, 3.74029281, 3.175341087),
}


def held(instance, row, p_fail):
    if row.kind == "node":
        return instance.replace(node_p_fail={**instance.node_p_fail, row.name: p_fail})
    if row.kind == "group":
        groups = [
            replace(group, p_fail=p_fail) if group.name == row.name else group for group in instance.groups
        ]
        return instance.replace(groups=groups)
    links = [
        link._replace(p_fail=p_fail) if n == row.number else link for n, link in enumerate(instance.links, 1)
    ]
    return instance.replace(links=links)


def by_definition(p, failed, working):
    u = p * failed + (1 - p) * working
    if not u:
        return None, failed - working, None, None
    return p * (failed - working) / u, failed - working, failed / u, u / working if working else math.inf


def true_measures(instance, row):
    p = (
        instance.node_p_fail[row.name]
        if row.kind == "node"
        else getattr(instance, row.kind + "s")[row.number - 1].p_fail
    )
    return by_definition(p, brute_force(held(instance, row, 1)), brute_force(held(instance, row, 0)))


def assert_bounds_hold(row, truths):
    for name, truth in zip(MEASURES, truths, strict=True):
        value, lower, upper = (getattr(row, name + end) for end in ("", "_lower", "_upper"))
        if value is not None or truth is not None:
            assert lower <= value <= upper
            assert truth is None or lower <= truth <= upper


@pytest.mark.parametrize("seed", range(30))
def test_it_equals_brute_force(seed):
    instance = any_instance(seed, one_way=False)
    table = importance(instance)
    assert len(table.rows) == len(instance.links) + len(instance.node_p_fail)
    assert table.summary["guarantee"] == "exact"
    for row in table.rows:
        truths = true_measures(instance, row)
        assert_bounds_hold(row, truths)
        expected = [None if true is None else approx(float(true), rel=1e-9) for true in truths]
        assert [getattr(row, name) for name in MEASURES] == expected


def test_a_network_that_never_fails_has_only_birnbaum_importance():
    links = [(a, b, 0 if "a" in (a, b) else 0.5) for a, b, *_ in krelnet.generate("bridge").links]
    first = importance(Instance(links, terminals=["s", "t"])).rows[0]
    assert (first.name, first.criticality, first.risk_reduction) == ("s -- a", None, None)
    assert first.birnbaum == approx(0.5)


def test_it_equals_repyability():
    grid = krelnet.generate("ieee14")
    links = [link._replace(p_fail=Fraction(k, 100)) for k, link in enumerate(grid.links, 1)]
    rows = {row.number: row for row in importance(grid.replace(links=links, terminals=["1", "14"])).rows}
    for number, expected in REPYABILITY.items():
        assert [getattr(rows[number], name) for name in MEASURES] == approx(expected, rel=1e-9)


def test_rare_failures_keep_their_digits():
    bridge = krelnet.generate("bridge", p_fail="1e-18")
    *outer, middle = importance(bridge).rows
    assert [row.criticality for row in outer] == approx([0.5] * 4)
    assert outer[0].birnbaum == approx(1e-18, rel=1e-9)
    assert_bounds_hold(middle, true_measures(bridge, middle))


def test_certified_bounds_hold_on_a_network_too_wide_for_an_exact_pass():
    grid = krelnet.generate("grid", size=16, p_fail=0.02)
    table = importance(grid, top=4)
    assert (table.summary["guarantee"], table.converged) == ("certified", True)
    assert all({"1", "256"} & set(row.name.split()) for row in table.rows)
    row = table.rows[0]
    failed, working = (krelnet.solve(held(grid, row, p), method="bounds", epsilon=1e-3) for p in (1, 0))
    assert row.birnbaum_lower <= failed.upper - working.lower
    assert failed.lower - working.upper <= row.birnbaum_upper
    assert row.criticality_upper - row.criticality_lower < 0.1


@pytest.mark.parametrize("seed", range(24))
def test_groups_are_rows(seed):
    instance = grouped_instance(seed)
    table = importance(instance)
    rows = [row for row in table.rows if row.kind == "group"]
    assert sorted(row.name for row in rows) == [group.name for group in instance.groups]
    for row in rows + list(table.rows[:1]):
        assert_bounds_hold(row, true_measures(instance, row))
        assert row.birnbaum_upper - row.birnbaum_lower < 1e-9


@pytest.mark.parametrize("epsilon", [0.5, 1e-3])
def test_the_cut_tree_bounds_every_row(monkeypatch, epsilon):
    monkeypatch.setattr("krelnet.studies.importance._FEW_LINKS", 0)
    monkeypatch.setattr("krelnet.engines.cuts.schedule._FIRST_SHARE", 30 * epsilon)
    rare, narrow = [Fraction(p) for p in ("1/20", "1/100", "1/1000")], 0
    for seed in range(16):
        instance = meshed_instance(seed, nodes=5, links=8, one_way=True, probabilities=rare)
        instance = with_groups(instance, seed, count=1, probabilities=rare)
        for row in importance(instance, epsilon=epsilon).rows:
            assert_bounds_hold(row, true_measures(instance, row))
            narrow += 0 < row.birnbaum_upper < 1.2 * row.birnbaum_lower
    assert narrow > 30


def test_one_tree_serves_a_wide_network_with_one_way_links():
    links = [
        (node, node | 1 << bit, 0.01, True) for node in range(128) for bit in range(7) if not node >> bit & 1
    ]
    table = importance(Instance(links, terminals=[0, 127]))
    assert (table.converged, table.summary["guarantee"], len(table.rows)) == (True, "certified", 448)
    assert all({"0", "127"} & set(row.name.split()) for row in table.rows[:14])
    assert all(0.48 < row.criticality_lower < 0.5 < row.criticality_upper < 0.52 for row in table.rows[:14])
    assert table.rows[14].criticality_upper < 0.01


def test_rows_left_unsolved_keep_what_the_cut_tree_proved(monkeypatch):
    """Failures are too common for the tree to close, and every solve then ends with nothing."""
    grid = krelnet.generate("grid", size=5, terminals="corners", p_fail=0.15)
    grid = grid.replace(links=[(*sorted(link[:2], key=int), link.p_fail, True) for link in grid.links])
    truth, nothing = krelnet.solve(grid).unreliability, Outcome([(0.0, 1.0, "certified")], finished=False)
    monkeypatch.setattr("krelnet.studies.importance._solved", lambda *_: nothing)
    table = importance(grid, jobs=1)
    assert (table.converged, table.notes[0]) == (False, "each row takes two solves here")
    assert 0.7 * truth < table.summary["lower"] <= truth <= table.summary["upper"] < 0.2
    assert table.rows[0].birnbaum_lower > 0.05


def test_measures_hold_for_any_valid_bounds():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        p, working = rng.choice([0, 1e-9, rng.random(), rng.random(), 1], 2)
        failed = working + (1 - working) * rng.choice([0, rng.random(), 1])
        p, working, failed = map(Fraction, (p, working, min(failed, 1.0)))

        def around(value):
            below, above = rng.choice([1e-15, 0.01, 1], 2)
            return float(value) * (1 - below), min(float(value) * (1 + above) + rng.choice([0, 0.01]), 1)

        parts = (Interval(*np.array(around(value))[:, None]) for value in (failed - working, failed, working))
        found = Conditionals(around(p * failed + (1 - p) * working), *parts, "certified", True)
        (cells,) = measures_of(found, np.array([float(p)]), np.array([float(1 - p)])).tolist()
        for place, truth in enumerate(by_definition(p, failed, working)):
            assert truth is None or cells[3 * place + 1] <= truth <= cells[3 * place + 2]


@pytest.mark.parametrize(("seed", "method"), [(1, "auto"), (7, "auto"), (2, "exact"), (3, "gbas")])
def test_conditioned_solves_serve_one_way_links_and_named_methods(seed, method):
    instance = random_instance(seed, one_way=method != "exact", failing_nodes=True, certain=False, links=6)
    table = importance(instance, method=method, seed=1)
    assert table.converged
    assert "two solves" in table.notes[0]
    for row in table.rows:
        assert_bounds_hold(row, true_measures(instance, row))
    assert table.rows[0].birnbaum_lower > 0


@pytest.mark.parametrize("measure", MEASURES)
def test_rows_are_ranked(measure):
    instance = Instance(
        [("a", "b", 0.01), ("b", "c", 0.5), ("b", "c", 0.4), ("a", "c", 0.9)], terminals=["a", "c"]
    )
    values = [getattr(row, measure) for row in importance(instance, rank_by=measure).rows]
    assert values == approx(sorted(values, reverse=True))


def test_ctrl_c_keeps_what_the_last_pass_proved(monkeypatch):
    add = CoreBounds.add

    def then_interrupt(*arguments):
        monkeypatch.undo()
        add(*arguments)
        _thread.interrupt_main()

    monkeypatch.setattr(CoreBounds, "add", then_interrupt)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    try:
        with pytest.raises(krelnet.Interrupted) as stop:
            importance(krelnet.generate("grid", size=20, p_fail=0.2), epsilon=1e-9)
    finally:
        signal.signal(signal.SIGINT, usual)
    table = stop.value.result
    assert (len(table.rows), table.converged, table.notes) == (760, False, ("interrupted",))
    assert table.summary["lower"] > 0


def test_a_time_limit_gives_a_table_that_says_so(clock):
    clock.tick = 0.01
    table = importance(krelnet.generate("grid", size=40, p_fail=0.3), time_limit=0.3)
    assert not table.converged
    assert sum("time limit" in note for note in table.notes) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "cmc"}, "no guarantee"), ({"rank_by": "size"}, "--rank-by"), ({"top": 0}, "--top")],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        importance(krelnet.generate("bridge"), **options)
