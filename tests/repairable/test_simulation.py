import random
import threading

import numpy as np
import pytest

from clocks import tick_at_each_look
from closeness import approx
from krelnet import Instance, Interrupted, RepairableSystem, generate, mttf
from krelnet.repairable import batches
from krelnet.repairable.markov import state
from krelnet.repairable.markov.model import model_of_network
from krelnet.repairable.markov.path_sets import find_path_sets
from krelnet.repairable.markov.state import clear, fatal_rate, set_failed
from krelnet.repairable.regenerative import pilot
from krelnet.runtime.jit.kernels import kernel
from krelnet.runtime.run import Run
from truth import random_instance, works

DIAGONALS = [[(a, total - a) for a in range(3) if 0 <= total - a <= 4] for total in range(1, 6)]


@pytest.fixture
def short_pilot(monkeypatch):
    """Any factors give an unbiased estimate, so many runs can share the time of one."""
    monkeypatch.setattr(pilot, "_PILOT_SAMPLES", 1000)


def errors(result, gamma, mean):
    """In standard errors, with room for rounding where there is no variance."""
    return (
        (result.gamma - gamma) / (result.gamma_standard_error + 1e-10 * gamma),
        (result.mttf - mean) / (result.standard_error + 1e-10 * mean),
    )


@pytest.mark.usefixtures("short_pilot")
@pytest.mark.parametrize("method", ["forward", "consecutive", "rarity", "crude"])
def test_against_fractions(cases, method):
    found = []
    for seed, (system, options, gamma, mean) in enumerate(cases):
        if method != "crude" or gamma > 0.005:
            result = mttf(system, **options, method=method, samples=30_000, seed=seed, jobs=1)
            assert result.standard_error < 0.2 * mean
            found += errors(result, gamma, mean)
    assert len(found) > 40
    assert np.abs(found).max() < 4.5
    assert np.sqrt(np.mean(np.square(found))) < 1.4


@pytest.mark.usefixtures("short_pilot")
@pytest.mark.slow
def test_the_interval_covers_about_95_times_in_100():
    system = RepairableSystem({"a": {"size": 5, "failure_rate": 0.01, "repair_rate": 1}})
    truth = mttf(system).mttf
    results = [mttf(system, samples=500, seed=seed, jobs=1) for seed in range(150)]
    assert 2 <= sum(not result.lower <= truth <= result.upper for result in results) <= 17


@pytest.mark.parametrize("states", [DIAGONALS, DIAGONALS[2:3], [[(1, 2)], [(2, 0), (0, 4)]], [[(2, 4)]]])
def test_listed_states_need_not_be_cuts(two_classes, states):
    system = two_classes(0.2)
    exact = mttf(system)
    for splits in (None, 2):
        result = mttf(system, method="intermediate", states=states, splits=splits, samples=10_000, seed=1)
        assert np.abs(errors(result, exact.gamma, exact.mttf)).max() < 4


@pytest.mark.slow
def test_given_splits_have_the_variance_of_the_thesis(two_classes):
    """Table 6.1, fourth row."""
    options = {"states": DIAGONALS[3:4], "splits": 10_000, "samples": 10_000, "seed": 1}
    result = mttf(two_classes(0.01), method="intermediate", **options)
    assert result.gamma_standard_error**2 == approx(1.53e-13, rel=0.3)


@pytest.mark.parametrize(
    ("p", "method", "steps"),
    [
        (1e-6, "auto", None),
        (1e-60, "auto", None),
        (1e-6, "forward", None),
        (1e-60, "forward", None),
        (1e-6, "forward", 2),
    ],
)
def test_the_dodecahedron_fails_through_two_cuts_of_three(p, method, steps):
    result = mttf(generate("dodecahedron", p_fail=p), repair_time=2, method=method, steps=steps, seed=1)
    assert result.converged
    assert abs(result.mttf - 2 / (3 * 2 * p**3)) < 4 * result.standard_error
    assert result.upper <= 1.1 * result.mttf


@pytest.mark.parametrize("method", ["cuts", "forward"])
def test_a_very_reliable_bridge_is_not_overlooked(method):
    """It fails once in 3e8 first failures, and causes half of the outages."""
    core = generate("dodecahedron", p_fail=1e-4)
    result = mttf(
        Instance([*core.links, (16, "t", 6e-12)], terminals=[1, "t"]), repair_time=1, method=method, seed=1
    )
    assert result.mttf == approx(1 / 12e-12, rel=0.05)


@pytest.mark.parametrize(("method", "route"), [("auto", "auto:cuts"), ("forward", "forward")])
def test_a_power_grid_agrees_with_crude_simulation(method, route):
    grid = generate("ieee118", p_fail=0.02)
    split, crude = (mttf(grid, repair_time=8, method=name, seed=1) for name in (method, "crude"))
    assert split.method == route
    assert abs(split.mttf - crude.mttf) < 4 * np.hypot(split.standard_error, crude.standard_error)


def test_a_network_that_is_often_down_is_simulated_crudely():
    assert mttf(generate("ieee118", p_fail=0.3), repair_time=8, samples=50, seed=1).method == "auto:crude"


@kernel
def fatal_rate_after(chain, graph, path_sets, current, failed):
    clear(current)
    for kind in failed:
        set_failed(chain, path_sets, current, kind, 1)
    return fatal_rate(chain, graph, path_sets, current)


def test_fatal_links_and_nodes_are_those_that_a_search_finds():
    compared = 0
    for seed in range(60):
        rng = random.Random(seed)
        shape = generate("grid", size=5, terminals=rng.sample(range(1, 26), rng.choice([2, 4])))
        shape = random_instance(seed, links=14) if seed % 3 == 0 else shape
        links = [(*link[:2], rng.uniform(0.01, 0.4), rng.random() < 0.15) for link in shape.links]
        instance = shape.replace(
            links=links, node_p_fail={node: rng.uniform(0.01, 0.4) for node in shape.nodes}
        )
        count, total = len(instance.nodes), len(instance.nodes) + len(links)

        def is_up(failed, instance=instance, count=count, total=total):
            dead = {instance.nodes[kind] for kind in failed if kind < count}
            return works(instance, [kind not in failed for kind in range(count, total)], dead)

        failed = rng.sample(range(total), rng.randint(0, total // 8))
        if is_up(failed):
            model = model_of_network(instance, 1)
            fatal = [kind for kind in range(total) if not is_up([*failed, kind])]
            arguments = (
                find_path_sets(model, Run()),
                state.all_working(model),
                np.array(failed, dtype=np.int64),
            )
            assert fatal_rate_after(model.chain, model.graph, *arguments) == approx(
                model.chain.failure_rate[fatal].sum()
            )
            compared += 1
    assert compared > 25


def test_the_seed_decides_the_result_and_the_jobs_do_not(two_classes):
    one, three, other = (
        mttf(two_classes(0.01), method="forward", seed=seed, jobs=jobs)
        for seed, jobs in [(5, 1), (5, 3), (6, 1)]
    )
    assert (one.mttf, one.standard_error, one.samples) == (three.mttf, three.standard_error, three.samples)
    assert one.mttf != other.mttf


def test_the_time_limit_acts_inside_an_endless_cycle(monkeypatch):
    tick_at_each_look(monkeypatch)
    system = RepairableSystem({"a": {"size": 400, "failure_rate": 1, "repair_rate": 1}})
    result = mttf(system, method="crude", time_limit=0.3, jobs=2)
    assert (result.mttf, result.converged) == (None, False)
    assert "time limit" in result.notes[0]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("krelnet")]


def test_ctrl_c_keeps_the_estimate_so_far(two_classes, monkeypatch):
    add = batches.CoMoments.add

    def add_once(moments, batch):
        if moments.count:
            raise KeyboardInterrupt
        add(moments, batch)

    monkeypatch.setattr(batches.CoMoments, "add", add_once)
    with pytest.raises(Interrupted) as stop:
        mttf(two_classes(0.01), method="forward", seed=1)
    assert not stop.value.result.converged
    assert stop.value.result.gamma == approx(6.17e-6, rel=0.5)


def test_no_failure_met_is_no_estimate(two_classes):
    result = mttf(two_classes(1e-4), method="crude", samples=1000, seed=1)
    assert (result.gamma, result.upper, result.samples) == (None, None, 1000)
    assert "no failure was met" in result.notes[0]
    assert "unknown" in str(result)
