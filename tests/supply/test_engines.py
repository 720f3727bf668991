"""Networks too large for brute force: the engines against each other, against `solve` and closed forms."""

import random
from fractions import Fraction

import numpy as np
import pytest

import krelnet
from closeness import approx
from krelnet import Group, risk
from krelnet.network.components import FIRST_LINK
from krelnet.network.numbered import Network
from krelnet.supply.bounds import Bounds, Level
from krelnet.supply.confidence import mean_bounds
from krelnet.supply.model import Supply
from krelnet.supply.shares import Shares


def operated_grid(scale):
    """Its tree decomposition has joins, on nodes and groups that fail."""
    grid, rng = krelnet.generate("ieee57"), random.Random(1)
    places = range(1, len(grid.links) + 1)
    return krelnet.Instance(
        [link._replace(p_fail=scale * rng.randint(1, 9)) for link in grid.links],
        sources=["1", "8", "12"],
        node_p_fail=dict.fromkeys(grid.nodes[::3], scale),
        groups=[Group(f"g{n}", scale, [n, n + 1], repair_time=30) for n in places[:-1:16]],
        repair_times=[rng.randint(1, 50) for _ in places],
        node_repair_times=7,
        demands={node: rng.randint(1, 30) for node in grid.nodes},
    )


def test_exact_rows_are_those_of_solve_and_of_the_importances():
    grid = operated_grid(Fraction(1, 100))
    hours = {"link": grid.repair_times, "node": [7] * len(grid.nodes), "group": [30] * len(grid.groups)}
    for row in risk(grid, method="exact").rows[::25]:
        alone = grid.replace(terminals=[row.node])
        assert row.unreliability == approx(krelnet.solve(alone, method="exact").unreliability, rel=1e-11)
        rate = 0.0
        for kind, times in hours.items():
            for index, time in enumerate(times):
                if kind != "link" and probability(grid, kind, index):
                    rate += (
                        8760
                        / time
                        * (
                            row.unreliability
                            - krelnet.solve(perfect(alone, kind, index), method="exact").unreliability
                        )
                    )
        links = (part for part in krelnet.importance(alone, epsilon=1e-9).rows if part.kind == "link")
        rate += sum(8760 / grid.repair_times[part.number - 1] * part.p_fail * part.birnbaum for part in links)
        assert row.frequency == approx(float(rate), rel=1e-7)


def probability(grid, kind, index):
    return grid.groups[index].p_fail if kind == "group" else grid.node_p_fail.get(grid.nodes[index])


def perfect(grid, kind, index):
    if kind == "group":
        return grid.replace(groups=grid.groups[:index] + grid.groups[index + 1 :])
    return grid.replace(node_p_fail={**grid.node_p_fail, grid.nodes[index]: 0})


@pytest.mark.parametrize(("method", "scale"), [("cuts", Fraction(1, 2000)), ("cmc", Fraction(1, 25))])
@pytest.mark.parametrize("by", ["node", "component"])
def test_the_other_engines_hold_the_exact_figures(method, scale, by):
    grid = operated_grid(scale)
    exact, table = risk(grid, by=by, method="exact"), risk(grid, by=by, method=method, epsilon=0.1, seed=1)
    assert table.converged
    assert table.summary["guarantee"] == {"cuts": "certified", "cmc": "pac"}[method]
    ends = {"unreliability": "", "frequency": "frequency_"} if by == "node" else {"saidi": "saidi_"}
    truths = {row[: 1 if by == "node" else 2]: row for row in exact.rows}
    for row in table.rows:
        for name, prefix in ends.items():
            truth = getattr(truths[row[: 1 if by == "node" else 2]], name)
            assert (
                getattr(row, f"{prefix}lower") * (1 - 1e-7)
                <= truth
                <= getattr(row, f"{prefix}upper") * (1 + 1e-7)
            )


def test_a_long_ring_is_one_chain_and_matches_the_closed_form():
    size, p = 3000, 1e-4
    ring = krelnet.Instance([(n, (n + 1) % size, p) for n in range(size)], sources=[0], repair_times=8760)
    for row in risk(ring).rows[::271]:
        sides = int(row.node), size - int(row.node)
        down = [-np.expm1(hops * np.log1p(-p)) for hops in sides]
        rates = [hops * p * (1 - p) ** (hops - 1) for hops in sides]
        assert row.guarantee == "exact"
        assert row.unreliability == approx(down[0] * down[1], rel=1e-9)
        assert row.frequency == approx(rates[0] * down[1] + rates[1] * down[0], rel=1e-9)


def test_a_figure_that_underflows_is_not_called_exact():
    for method in "auto", "cuts":
        table = risk(krelnet.Instance([("a", "b", "1e-200")] * 2, sources=["a"]), method=method)
        (row,) = table.rows
        assert (row.guarantee, row.converged, row.lower) == ("certified", False, 0)
        assert 0 < row.upper < 1e-280


def test_a_share_that_underflows_is_not_called_zero():
    ring = [("s", "a", "1e-200"), ("a", "b", "1e-200"), ("b", "s", "1e-200"), ("a", "b", "1e-200")]
    network = krelnet.Instance(ring, sources=["s"], node_p_fail={"a": 0.1, "b": 0.1})
    assert all(row.saidi_upper > 0 for row in risk(network, by="component", method="cuts").rows)


@pytest.mark.parametrize("chances", [[0.9, 0.1, 0], [0.98, 0.0195, 0.0005], [0.01, 0, 0.99]])
def test_the_bounds_on_a_mean_hold_at_every_count_at_once(chances):
    """The second variable has half of its mean in a value that most short runs never see."""
    values, alpha = np.array([0, 1, 40.0]), 0.2
    draws = np.random.default_rng(1).choice(values, (300, 2000), p=chances)
    bounds = mean_bounds(np.arange(1, 2001), draws.cumsum(1), (draws**2).cumsum(1), 40.0, alpha, 0.2)
    mean = values @ chances
    assert ((bounds[..., 0] > mean) | (bounds[..., 1] < mean)).any(axis=1).mean() <= alpha
    assert np.median(bounds[:, -1, 1] - bounds[:, -1, 0]) < 0.15 + mean / 3


def test_a_row_is_certain_again_only_when_no_sampled_end_is_left():
    def taken(lower, upper, level):
        new = Bounds.of(np.array([[lower, upper]]), np.zeros((1, 2)))
        known.narrow(np.array([0]), new._replace(level=np.array([level])))
        return known.down[0].tolist(), known.level[0]

    known = Bounds.of(np.array([[0.0, 1.0]]), np.zeros((1, 2)))
    assert taken(0.2, 0.6, Level.PAC) == ([0.2, 0.6], Level.PAC)
    assert taken(0.3, 0.9, Level.CERTIFIED) == ([0.3, 0.6], Level.PAC)
    assert taken(0.4, 0.5, Level.CERTIFIED) == ([0.4, 0.5], Level.CERTIFIED)
    assert taken(0.1, 0.7, Level.PAC) == ([0.4, 0.5], Level.CERTIFIED)


def test_a_share_is_not_certain_while_it_rests_on_sampled_stakes():
    """The second link's share is its p times the chance that the first works, which only samples know."""
    supply = Supply.of(
        Network.of(
            krelnet.Instance([("s", "a", 0.5), ("a", "b", 0.25)], sources=["s"]).replace(terminals="all")
        )
    )
    local = Bounds.at_first(supply)
    shares = Shares(supply, np.array([[0.0], [0], [1], [0]]), local)

    def learn(lower, upper, level):
        new = Bounds.of(np.array([[lower, upper]]), np.zeros((1, 2)))
        local.narrow(np.array([1]), new._replace(level=np.array([level])))
        shares.reweigh(local)
        return shares.bounds[FIRST_LINK + 1, 0, 1], shares.level[FIRST_LINK + 1] == Level.PAC

    assert learn(0.1, 0.5, Level.CERTIFIED) == (approx(0.225), False)
    assert learn(0.2, 0.5, Level.PAC) == (approx(0.2), True)
    assert learn(0.15, 0.15, Level.EXACT) == (approx(0.2), True)
