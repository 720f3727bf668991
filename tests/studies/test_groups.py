"""Shared-risk groups in the studies, against brute force, and in the hash of a results file."""

from dataclasses import replace
from fractions import Fraction

import pytest

import krelnet
from closeness import approx
from krelnet import Group, InputError, Instance
from krelnet.studies.execution.results_file import fingerprint
from tests.supply.truth import brute_force

PLAIN = Instance([("s", "a", 0.1), ("s", "b", 0.1), ("a", "t", 0.2), ("b", "t", 0.2)], terminals=["s", "t"])
DUCT, FLOOD = Group("duct", 0.05, [1, 2]), Group("flood", 0.25, [4], ["a"])
NET = PLAIN.replace(groups=[DUCT, FLOOD])


def unreliability(instance, source="s", target="t"):
    return float(brute_force(instance.replace(sources=[source])).down[target])


def test_scales_multiply_the_groups_too_and_probabilities_leave_them():
    (scaled,) = krelnet.sweep(NET, scales=2).rows
    doubled = Instance(
        [link._replace(p_fail=2 * link.p_fail) for link in NET.links],
        groups=[replace(group, p_fail=2 * group.p_fail) for group in NET.groups],
    )
    assert scaled.unreliability == approx(unreliability(doubled))
    (replaced,) = krelnet.sweep(NET, probabilities=0).rows
    assert replaced.unreliability == approx(1 - 0.95 * 0.75)
    assert "counts as 1" in krelnet.sweep(NET, scales=4.5).notes[1]


@pytest.mark.parametrize("sources", [[], ["s"]])
def test_pairs(sources):
    table = krelnet.pairs(NET.replace(sources=sources), epsilon=1e-4, seed=1)
    assert table.converged
    for row in table.rows:
        assert row.unreliability == approx(unreliability(NET, row.source or "s", row.target), rel=1e-4)


def test_compare_has_a_true_reference_and_names_the_methods_that_refuse():
    table = krelnet.compare(NET, methods="exact,cmc,rvr", repeats=2, samples=1000, jobs=1)
    assert table.summary["reference"] == approx(unreliability(NET), rel=1e-4)
    assert [row.status for row in table.rows] == ["ok", "ok", "refused"]


def test_every_change_to_a_group_changes_the_hash_and_its_name_does_not():
    changes = [{}, {"p_fail": Fraction(1, 3)}, {"links": (1, 3)}, {"nodes": ("b",)}]
    hashes = [fingerprint(PLAIN.replace(groups=[replace(DUCT, **change)])) for change in changes]
    assert len({*hashes, fingerprint(PLAIN)}) == 5
    assert fingerprint(PLAIN.replace(groups=[replace(DUCT, name="trench")])) == hashes[0]


def test_outage_data_count_only_where_the_rows_depend_on_them():
    changes = [{}, {"repair_times": 2}, {"demands": 2}, {"customers": 2}, {"node_repair_times": 2}]
    assert {fingerprint(PLAIN.replace(**change)) for change in changes} == {fingerprint(PLAIN)}
    assert len({fingerprint(PLAIN.replace(**change), with_outage_data=True) for change in changes}) == 5


def test_results_without_groups_do_not_serve_a_network_with_them(tmp_path):
    krelnet.sweep(PLAIN, results=tmp_path / "rows")
    with pytest.raises(InputError, match="groups"):
        krelnet.sweep(NET, results=tmp_path / "rows")


@pytest.mark.parametrize("study", [krelnet.importance, krelnet.minimal_cuts])
def test_the_picture_picks_out_a_groups_members(study):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    table = study(NET, top=1)
    ax = krelnet.plot_network(NET, table, ax=figure.add_subplot())
    assert {drawn.get_gid() for drawn in ax.collections} == {None, "link 4", "node 2"}
    with pytest.raises(InputError, match="another network"):
        krelnet.plot_network(PLAIN, table, ax=ax)
