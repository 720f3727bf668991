import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance, Interrupted, solve, sweep
from krelnet.model.result import Estimate
from truth import any_instance, brute_force, grouped_instance, meshed_instance

BRIDGE = krelnet.generate("bridge")


def bridge_u(p):
    return 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5


def test_the_bridge_follows_its_polynomial():
    table = sweep(BRIDGE, probabilities="1e-18..1", points=7, method="exact")
    assert [row.p_fail for row in table.rows] == [1e-18, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3, 1]
    for row in table.rows:
        assert row.unreliability == approx(bridge_u(row.p_fail), rel=1e-12)
    assert table.converged
    assert "for certain" in table.notes[0]


@pytest.mark.parametrize("seed", [1, 4, 16])
def test_scales_multiply_links_and_nodes_up_to_one(seed):
    instance = any_instance(seed, one_way=False)
    table = sweep(instance, scales=[0, "1/2", 1, 2.5], method="exact")
    for row, scale in zip(table.rows, map(Fraction, ["0", "1/2", "1", "5/2"]), strict=True):
        scaled = instance.replace(
            links=[(a, b, min(p * scale, 1)) for a, b, p, *_ in instance.links],
            node_p_fail={node: min(p * scale, 1) for node, p in instance.node_p_fail.items()},
        )
        assert row.unreliability == approx(float(brute_force(scaled)), rel=1e-12)
    assert any("counts as 1" in note for note in table.notes)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"probabilities": "0..1", "points": 5}, [0, 0.25, 0.5, 0.75, 1]),
        ({"probabilities": "2^-3, 1/4,0.25"}, [0.125, 0.25]),
        ({"probabilities": 0.5}, [0.5]),
        ({"probabilities": "0.1000..0.1002", "points": 3}, [0.1, 0.1001, 0.1002]),
        ({"scales": "10..0.1", "points": 3}, [10, 1, 0.1]),
    ],
)
def test_values(options, expected):
    assert [row[0] for row in sweep(BRIDGE, method="exact", **options).rows] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probabilities": [0.1], "scales": [1]}, "not both"),
        ({"probabilities": [1.5]}, "outside"),
        ({"probabilities": []}, "at least one"),
        ({"probabilities": "0.1,0.2", "points": 3}, "goes with a range"),
        ({"probabilities": "0.1.."}, "not a number"),
        ({"points": 1}, "--points"),
        ({"scales": [-1]}, "scale -1"),
        ({"scales": "1e999999999"}, "scale"),
        ({"scales": [float("nan")]}, "scale"),
        ({"samples": 10}, "does not use --samples"),
        ({"method": "exact", "joint": True}, "no delta"),
        ({"jobs": 0}, "--jobs"),
        ({"executor": "tcp"}, "executor must be"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        sweep(BRIDGE, **options)


def test_rows_are_the_same_wherever_they_run_and_each_can_be_solved_again():
    request = {"probabilities": "0.1..0.5", "points": 5, "method": "gbas", "seed": 3}
    table = sweep(BRIDGE, jobs=1, **request)
    with ThreadPoolExecutor(3) as executor:
        assert sweep(BRIDGE, executor=executor, **request) == table
    assert sweep(BRIDGE, jobs=4, **request) == table
    assert len({row.seed for row in table.rows}) == 5
    row = table.rows[2]
    again = krelnet.solve(BRIDGE.replace(p_fail=row.p_fail), method="gbas", seed=row.seed)
    assert again.unreliability == row.unreliability


def test_joint_makes_delta_hold_for_the_whole_band():
    def tables_with_a_miss(joint):
        request = {"probabilities": "0.3..0.5", "points": 8, "method": "gbas", "epsilon": 0.3, "delta": 0.3}
        tables = [sweep(BRIDGE, seed=seed, joint=joint, jobs=1, **request) for seed in range(40)]
        assert ("all rows together" if joint else "each row on its own") in tables[0].notes[0]
        return sum(any(not r.lower <= bridge_u(r.p_fail) <= r.upper for r in table.rows) for table in tables)

    assert tables_with_a_miss(joint=True) <= 19 < tables_with_a_miss(joint=False)  # 12 are allowed on average


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_time_limit_keeps_the_easy_rows_and_claims_nothing_for_the_rest(jobs, clock):
    limits = {"time_limit": 1, "jobs": jobs, "progress": clock.start_after_one_task}
    table = sweep(BRIDGE, probabilities=[1e-9, 1e-8, 1e-7, 0.5], method="gbas", **limits)
    *hard, easy = table.rows
    assert (easy.p_fail, easy.converged, table.converged) == (0.5, True, False)
    assert 1 <= len(hard) <= jobs
    assert not any(row.converged or row.guarantee == "pac" for row in hard)
    assert table.notes[-1] == "stopped at the time limit of 1 s"


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_gives_the_rows_so_far_and_stops_the_threads(jobs):
    def progress(done, total, notes):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        sweep(BRIDGE, probabilities=[1e-9, 0.5], method="gbas", jobs=jobs, progress=progress)
    table = stop.value.result
    assert (table.rows[-1].converged, table.converged, table.notes[-1]) == (True, False, "interrupted")
    for thread in threading.enumerate():
        if thread.name.startswith("krelnet-study"):
            thread.join(60)
            assert not thread.is_alive()


def test_a_hopeless_row_says_so_while_it_runs(clock):
    def progress(done, total, notes):
        if notes:
            heard.extend(notes)
            raise KeyboardInterrupt

    heard, clock.tick = [], 0.2
    with pytest.raises(Interrupted):
        sweep(BRIDGE, probabilities=1e-9, method="gbas", jobs=1, progress=progress, time_limit=60)
    assert "--method" in heard[0]


def test_it_needs_an_instance_with_terminals():
    with pytest.raises(InputError, match="takes an Instance"):
        sweep("bridge.txt")
    with pytest.raises(InputError, match="no terminals"):
        sweep(Instance([("a", "b", 0.5)]))


def test_ctrl_c_reaches_a_method_that_checks_but_has_nothing_to_report(monkeypatch):
    def silent(network, run):
        if network.link_fail[0] == 0.5:
            return Estimate.exact(0.5)
        while True:
            run.check()
            time.sleep(0.01)

    def progress(done, total, notes):
        if done == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr("krelnet.solving.choice.by_bounds", silent)
    with pytest.raises(Interrupted) as stop:
        sweep(BRIDGE, probabilities=[0.1, 0.5], method="bounds", jobs=2, progress=progress)
    assert [row.converged for row in stop.value.result.rows] == [False, True]


@pytest.mark.parametrize("seed", [8, 9, 10, 17])
def test_solve_repeats_a_row_from_its_seed(seed):
    for net in any_instance(seed), grouped_instance(seed), meshed_instance(seed, one_way=seed % 2):
        (row,) = sweep(net, probabilities=[0.2], method="bounds", seed=1).rows
        again = solve(net.replace(p_fail=0.2), method="bounds", seed=row.seed)
        assert (row.unreliability, row.lower, row.upper) == (again.unreliability, again.lower, again.upper)
