from itertools import combinations

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet import InputError, Instance, pairs
from krelnet.engines.elimination.pairwise import Pairwise
from truth import any_instance, brute_force, random_instance


def truth(instance, row):
    return float(brute_force(instance.replace(terminals=[end for end in row[:2] if end is not None])))


@pytest.mark.parametrize("seed", range(25))
def test_shared_work_equals_brute_force(seed):
    instance = any_instance(seed, one_way=False)
    table = pairs(instance)
    wanted = (
        [(None, node) for node in instance.nodes] if instance.sources else combinations(instance.nodes, 2)
    )
    assert [row[:2] for row in table.rows] == list(wanted)
    for row in table.rows:
        assert (row.guarantee, row.method) == ("exact", "auto:shared")
        assert row.unreliability == approx(truth(instance, row), rel=1e-12)


def test_one_way_links_give_a_row_for_each_direction():
    ring = Instance([("a", "b", 0.5, True), ("b", "c", 0.25, True), ("c", "a", 0.125, True)])
    table = pairs(ring, seed=1, delta=1e-6)
    assert len({row[:2] for row in table.rows}) == 6
    for row in table.rows:
        assert row.lower * (1 - 1e-12) <= truth(ring, row) <= row.upper * (1 + 1e-12)


def test_a_named_method_solves_each_pair():
    instance = random_instance(3, certain=False)
    table = pairs(instance, method="gbas", seed=1, delta=0.001, joint=True, terminals=instance.nodes[:3])
    assert [row.method for row in table.rows] == ["gbas"] * 3
    assert all(row.lower <= truth(instance, row) <= row.upper for row in table.rows)
    assert "all rows together" in table.notes[0]


@pytest.fixture
def loose_about_the_last_node(monkeypatch):
    sharp = Pairwise.from_root

    def from_root(self, root, run, targets):
        lower, upper = map(np.copy, sharp(self, root, run, targets))
        lower[-1] /= 2
        return lower, upper

    monkeypatch.setattr(Pairwise, "from_root", from_root)


def test_only_pairs_that_the_shared_pass_leaves_open_are_solved(loose_about_the_last_node):
    bridge = krelnet.generate("bridge")
    table = pairs(bridge, seed=1)
    assert table.converged
    for row in table.rows:
        assert (row.method == "auto:shared") == (row.target != "t")
        assert row.unreliability == approx(truth(bridge, row), rel=0.1)


def test_an_open_pair_keeps_its_bounds_when_stopped_and_is_solved_on_resuming(
    loose_about_the_last_node, tmp_path
):
    def stop_before_the_solves(done, total, notes):
        if done == total:
            raise KeyboardInterrupt

    bridge, file = krelnet.generate("bridge"), tmp_path / "pairs.jsonl"
    with pytest.raises(krelnet.Interrupted) as stop:
        pairs(bridge, seed=1, results=file, progress=stop_before_the_solves)
    so_far = stop.value.result
    assert [row.converged for row in so_far.rows] == [row.target != "t" for row in so_far.rows]
    assert all(row.lower <= truth(bridge, row) * (1 + 1e-12) for row in so_far.rows)
    assert pairs(bridge, results=file) == pairs(bridge, seed=1)


def test_ieee_118_agrees_with_its_published_pair():
    grid = krelnet.generate("ieee118")
    rows = {row[:2]: row.unreliability for row in pairs(grid).rows}
    assert len(rows) == 6903
    assert rows["7", "90"] == approx(0.04147065722146, rel=1e-11)  # RePyability's


def test_too_many_pairs_and_too_few_are_refused():
    with pytest.raises(InputError, match="49,995,000 pairs"):
        pairs(Instance([], nodes=range(10_000)))
    with pytest.raises(InputError, match="no pair"):
        pairs(krelnet.generate("bridge"), terminals=["s"])
