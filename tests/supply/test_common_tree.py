"""One cut tree for all the nodes of a block, against brute force and against elimination."""

import logging
from fractions import Fraction

import numpy as np
import pytest

import krelnet
from krelnet.network.components import FIRST_LINK
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from krelnet.supply.common_tree import Aims, bound_by_common_tree
from krelnet.supply.exact import Piece
from krelnet.supply.model import Supply
from tests.supply.test_window import ring_with_chords
from tests.supply.truth import brute_force


@pytest.mark.parametrize("seed", range(24))
def test_a_pass_at_any_threshold_holds_the_truth(seed):
    instance = ring_with_chords(seed).replace(terminals="all")
    truth, piece = brute_force(instance), Piece.of(Supply.of(Network.of(instance)), np.array([0]))
    names, weights = [instance.nodes[node] for node in piece.nodes], [3, 1, 4, 1, 5]
    exposure = np.repeat(np.array(weights, float), 2).reshape(5, 1, 2)
    for threshold in 0.5, 1e-2, 1e-4, 1e-6, 1e-9, 1e-40:
        aims = Aims(np.full(5, 0.05), np.zeros(5), exposure)
        (found,) = bound_by_common_tree(piece, aims, threshold, 1e12, Run())
        for bounds, values in (found.down, truth.down), (found.frequency, truth.frequency):
            assert all(
                lower <= values[name] <= upper for name, (lower, upper) in zip(names, bounds, strict=True)
            )
        for cause, ((lower, upper),) in zip(
            piece.cause[: piece.network.link_count], found.shares, strict=False
        ):
            spared = truth.if_perfect["link", cause - FIRST_LINK + 1]
            share = sum(w * (truth.down[name] - spared[name]) for name, w in zip(names, weights, strict=True))
            assert lower <= share <= upper
    if max(link.p_fail for link in instance.links) <= Fraction(1, 100):
        assert (found.down[:, 1] < 1.15 * found.down[:, 0]).all()


@pytest.mark.parametrize(("by", "figure"), [("node", "frequency"), ("component", "saidi")])
def test_a_long_strip_is_settled_by_one_tree_and_holds_the_exact_figures(caplog, by, figure):
    across = [((x, y), (x, y + 1), 2e-4) for x in range(40) for y in range(2)]
    along = [((x, y), (x + 1, y), 1e-4 * (1 + y)) for x in range(39) for y in range(3)]
    links = [(str(a), str(b), p) for a, b, p in across + along]
    strip = krelnet.Instance(links, sources=["(0, 0)"], repair_times=[1 + n % 9 for n in range(len(links))])
    exact = {row[:2]: getattr(row, figure) for row in krelnet.risk(strip, by=by, method="exact").rows}
    with caplog.at_level(logging.INFO, "krelnet"):
        table = krelnet.risk(strip, by=by, method="cuts")
    assert table.converged
    assert "one cut tree settled 119 of 119 nodes" in caplog.messages
    assert not any(message.startswith("cut trees for") for message in caplog.messages)
    for row in table.rows:
        assert getattr(row, f"{figure}_lower") <= exact[row[:2]] <= getattr(row, f"{figure}_upper")
