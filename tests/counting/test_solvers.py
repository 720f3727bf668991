"""The adapters, fuzzed against enumeration. A new release of a counter is judged by these."""

import math
import random
from importlib.util import find_spec
from itertools import product

import pytest
from pysat.solvers import Solver

from closeness import approx
from krelnet.counting.counters import solvers

needs_approxmc = pytest.mark.skipif(not find_spec("pyapproxmc"), reason="pyapproxmc is not installed")


def random_formula(seed):
    """Loose enough to leave variables free, and often with one that others define."""
    rng = random.Random(seed)
    counted = rng.randint(1, 9)
    variables = range(1, counted + rng.randint(2, 5) + 1)
    clauses = [
        [rng.choice([-1, 1]) * variable for variable in rng.sample(variables, rng.choice([1, 2, 2, 2, 3, 3]))]
        for _ in range(rng.randint(1, 2 * len(variables)))
    ]
    a, b, c = rng.sample(variables, 3)
    equal, either = [[a, -b], [-a, b]], [[a, b, -c], [-a, c], [-b, c]]
    parity = [[a, b, -c], [a, -b, c], [-a, b, c], [-a, -b, -c]]
    return clauses + rng.choice([[], [], equal, either, parity]), counted


def projected_models(clauses, counted):
    with Solver(name="minisat22", bootstrap_with=clauses) as solver:
        states = product(*((-variable, variable) for variable in range(1, counted + 1)))
        return [state for state in states if solver.solve(state)]


@needs_approxmc
@pytest.mark.parametrize("small_count", [1, 64])
def test_counts_match_enumeration(monkeypatch, small_count):
    monkeypatch.setattr(solvers, "SMALL_COUNT", small_count)
    for seed in range(600):
        clauses, counted = random_formula(seed)
        # At this epsilon ApproxMC lists all of up to 512 models, so any difference is a fault.
        count = solvers.approximate_count(clauses, counted, 0.1, 0.5, seed)
        models = len(projected_models(clauses, counted))
        assert count[:4] == (models, models, models, 0), seed
        assert (count.counter, count.cell, count.hashes) == ("ApproxMC", models + (models > 1), 0), seed


@needs_approxmc
def test_free_variables_keep_their_factor_when_hashing():
    count = solvers.approximate_count([[40, 41]], 40, 0.8, 0.01, 1)
    assert count.miss == 0.01
    assert count.least <= 2**40 <= count.most <= count.least * 1.8**2 + 3


@needs_approxmc
def test_the_seed_and_nothing_else_decides_a_count():
    clauses = [[variable, variable + 1, -variable - 2] for variable in range(1, 20)]
    counts = [solvers.approximate_count(clauses, 21, 0.8, 0.4, 2**32 - seed) for seed in [1, 2, 3, 4, 5] * 2]
    assert counts[:5] == counts[5:]
    assert len(set(counts)) > 2


def test_weights_match_enumeration():
    pytest.importorskip("pyganak")
    for seed in range(200):
        (clauses, counted), rng = random_formula(seed), random.Random(seed)
        odds = [(p, 1 - p) for p in rng.choices([0.5, 0.1, 0.9, 1e-18], k=counted)]
        models = projected_models(clauses, counted)
        weight = sum(math.prod(odds[abs(x) - 1][x > 0] for x in model) for model in models)
        assert solvers.ganak_weight(clauses, odds, seed) == approx(weight, rel=1e-12), seed
        assert solvers.enumerated_weight(clauses, odds) == approx(weight, rel=1e-12), seed
