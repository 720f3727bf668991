"""Plans, bounds and the rows behind them, against every subset of the options in exact fractions."""

import os
import random
from functools import cache

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet.planning.cut_terms import CutTerms
from krelnet.planning.fault_terms import FaultTerms
from krelnet.planning.options import read_options
from krelnet.planning.rows import flags_of
from krelnet.planning.upgrades import Upgrades
from krelnet.runtime.run import Run
from krelnet.studies.plan_aims import aim_of, question
from tests.planning.truth import AIMS, COMMON, MIXED, RARE, TINY, random_problem, value

pytestmark = pytest.mark.usefixtures("no_workers")

KINDS = [RARE, COMMON, MIXED, TINY]
MORE = int(os.environ.get("KRELNET_PLAN_SEEDS", "8"))
SEEDS = [range(4), pytest.param(range(4, 4 + MORE), marks=pytest.mark.slow)]
every_case = pytest.mark.parametrize(
    ("aim", "with_devices"), [(aim, with_devices) for aim in AIMS for with_devices in (False, True)]
)


@cache
def case(seed, aim, with_devices):
    problem = random_problem(seed, aim, KINDS[seed % 4], with_devices)
    return problem, {plan: value(problem.with_plan(plan), aim) for plan in problem.plans()}


def upgrades_of(problem, aim):
    _, asked = question(problem.instance(), aim, None)
    upgrades = Upgrades(asked, read_options(asked, problem.table(), aim == "saifi")[0])
    number = {option.name: at for at, option in enumerate(upgrades.options)}
    return upgrades, lambda plan: frozenset(map(number.get, plan))


@every_case
@pytest.mark.parametrize("seeds", SEEDS)
def test_the_plan_is_the_best_and_the_cheapest_such_and_the_gap_is_closed(
    monkeypatch, aim, with_devices, seeds
):
    for seed in seeds:
        # Mostly, the program must close the gap alone. Else every plan may be solved after one round.
        monkeypatch.setattr("krelnet.planning.search._FEW_PLANS", 10**6 * (seed % 3 == 2))
        monkeypatch.setattr("krelnet.planning.search._LEAST_ROUNDS", 1)
        problem, truth = case(seed, aim, with_devices)
        budgets = random.Random(seed).sample(range(1, 14), 2)
        table = krelnet.plan(problem.instance(), problem.table(), budget=budgets, minimize=aim, seed=1)
        assert table.converged, seed
        assert table.summary["before"] == approx(truth[frozenset()], rel=1e-9), seed
        for own in table.summary["plans"]:
            affordable = [plan for plan in truth if problem.cost(plan) <= own["budget"]]
            least = min(map(truth.get, affordable))
            rows = [row for row in table.rows if row.budget == own["budget"]]
            chosen = frozenset(row.option for row in rows)
            assert chosen in affordable, seed
            assert least * (1 - 2e-6) <= own["best_possible"] <= least, seed
            assert own["after"] == approx(truth[chosen], rel=1e-9), seed
            assert truth[chosen] <= least * (1 + 2e-6), seed
            assert own["cost"] == min(
                problem.cost(plan) for plan in affordable if truth[plan] <= truth[chosen]
            ), seed
            for row in rows:
                assert row.gain + own["after"] == approx(truth[chosen - {row.option}], rel=1e-8), seed


@every_case
@pytest.mark.parametrize("seeds", SEEDS)
def test_the_rows_of_any_plans_bound_every_plan(aim, with_devices, seeds):
    """In a search, plans that were solved are barred, which could hide a row that is too high."""
    for seed in seeds:
        problem, truth = case(seed, aim, with_devices)
        upgrades, numbered = upgrades_of(problem, aim)
        own = aim_of(upgrades.instance, aim)
        kind = (own.weights, own.by_frequency)
        terms = FaultTerms(upgrades, *kind) if with_devices else CutTerms(upgrades, *kind, 1e-6)
        flags = {plan: flags_of(numbered(plan), len(upgrades)) for plan in truth}
        highest = {plan: np.zeros(10_000) for plan in truth}
        for anchor in random.Random(seed).sample(list(truth), min(len(truth), 8)):
            rows = terms.rows(numbered(anchor), float(truth[anchor]), Run())
            for plan in truth:
                left = 1 - rows.loss @ (flags[plan] != flags[anchor]) - 1e-15
                np.maximum.at(highest[plan], rows.term, rows.value * left)
        for plan in truth:
            assert terms.value(highest[plan].sum()) <= truth[plan] * (1 + 1e-10), (seed, plan)


@pytest.mark.parametrize("aim", AIMS[:3])
@pytest.mark.parametrize("seeds", SEEDS)
def test_what_is_said_never_to_hurt_never_does(aim, seeds):
    for seed in seeds:
        problem, truth = case(seed, aim, True)
        upgrades, _ = upgrades_of(problem, aim)
        harmless = {option.name for option in upgrades.options if upgrades.never_hurts(option)}
        assert all(truth[plan] <= truth[plan - {name}] for plan in truth for name in plan & harmless), seed


@pytest.mark.parametrize("aim", AIMS)
def test_rows_explain_their_own_plan_where_failures_are_rare(aim):
    """Rows of zeros would pass the test above."""
    shares = []
    for seed in range(0, 24, 4):
        problem = random_problem(seed, aim, RARE)
        upgrades, _ = upgrades_of(problem, aim)
        own, before = aim_of(upgrades.instance, aim), float(value(problem, aim))
        terms = CutTerms(upgrades, own.weights, own.by_frequency, 0.01)
        shares += [terms.value(terms.rows(frozenset(), before, Run()).value.sum()) / before] if before else []
    assert min(shares) > 0.99
