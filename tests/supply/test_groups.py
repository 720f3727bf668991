"""What the reductions of groups leave. test_risk_truth checks the figures that follow."""

import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from closeness import approx
from krelnet import Group, InputError, Instance, risk
from krelnet.network.numbered import Memberships, Network
from krelnet.supply.groups import boundary_links
from krelnet.supply.model import Supply


def supply_of(ends, *groups, p_fail=0.01):
    groups = [Group(f"g{number}", 0.001, *members) for number, members in enumerate(groups)]
    links = [(a, b, p_fail) for a, b in ends]
    return Supply.of(Network.of(Instance(links, sources=["s"], terminals="all", groups=groups)))


@pytest.mark.parametrize("seed", range(20))
def test_a_group_keeps_just_the_links_with_an_end_that_it_leaves_supplied(monkeypatch, seed):
    monkeypatch.setattr("krelnet.supply.groups._CHORDS_AT_ONCE", 7)
    rng = random.Random(seed)
    ends = [
        (node, min(30, node + rng.randint(1, 4))) for node in [*range(30), *rng.choices(range(30), k=seed)]
    ]
    pairs = [(group, link) for group in range(12) for link in rng.sample(range(len(ends)), 1 + group)]
    expected = []
    for group, link in sorted(pairs):
        left = nx.Graph([own for place, own in enumerate(ends) if (group, place) not in pairs] + [(30, 30)])
        expected += [(group, link)] * bool(nx.node_connected_component(left, 30) & set(ends[link]))
    assert list(zip(*boundary_links(*np.array(ends).T, 30, Memberships.of(pairs)), strict=True)) == expected


TWO_RINGS = ["sa", "ab", "bs", "bc", "cd", "de", "ec", "af"]  # the second hangs on b, and f on a


@pytest.mark.parametrize(
    ("members", "blocks", "groups_left"),
    [
        (([4, 5, 6],), 4, 0),  # a bridge, and what lies beyond it
        (([5, 8],), 4, 0),  # on different branches
        (([6], ["b"]), 4, 0),  # a cut node
        (([1, 3, 6, 8],), 4, 1),  # together, two links of the first ring cut off all the rest
        (([1, 8],), 3, 1),  # only the lateral has to join the ring
        (([1, 6],), 2, 1),
    ],
)
def test_blocks_merge_only_where_a_group_strikes_twice_on_one_way(members, blocks, groups_left):
    supply = supply_of(TWO_RINGS, members)
    assert (supply.block_count, len(set(supply.shared.group.tolist()))) == (blocks, groups_left)


def test_zones_with_one_effect_are_one_cause_and_a_section_is_one_node():
    ring = list(pairwise("sabcdefs"))
    supply = supply_of(ring, ([], list("abc")), ([1, 4],), ([], list("ac")), ([], list("def")), p_fail=0)
    assert (len(supply.shared.link), len(supply.order) - len(supply.bridges.node)) == (0, 2)
    assert sorted(supply.causes.fail[supply.first_node :])[-2:] == approx([0.001, 1 - 0.999**3])


def test_twenty_groups_over_many_links_are_not_enumerated_in_gigabytes():
    links = [("s", "a", 0, True)] * 2000
    groups = [Group(f"g{n}", 0.5, range(1 + n, 2001, 20)) for n in range(20)]
    with pytest.raises(InputError, match="too large to enumerate"):
        risk(Instance(links, sources=["s"], groups=groups), method="exact")


def test_on_a_tree_the_answer_is_the_product_along_the_path():
    rng = random.Random(1)
    parent = {node: max(0, node - rng.randint(1, 9)) for node in range(1, 2000)}
    groups = [Group(f"g{n}", 1e-3, rng.sample(range(1, 2000), 3), repair_time=8760) for n in range(300)]
    tree = Instance([(a, b, 1e-4) for b, a in parent.items()], sources=[0], groups=groups, repair_times=8760)
    for row in risk(tree).rows[::97]:
        path = [int(row.node)]
        while parent[path[-1]]:
            path.append(parent[path[-1]])
        chances = np.array([1e-4] * len(path) + [1e-3 for group in groups if set(group.links) & set(path)])
        up = np.log1p(-chances).sum()
        assert row.guarantee == "exact"
        assert row.unreliability == approx(-np.expm1(up), rel=1e-13)
        assert row.frequency == approx(np.exp(up) * (chances / (1 - chances)).sum(), rel=1e-13)
