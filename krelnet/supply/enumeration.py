"""Exact local figures for a block with few causes, from all their states.

Nothing is subtracted, so this serves at any probabilities, and it takes one-way links and what always fails.
"""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.runtime.run import Run
from krelnet.supply.bounds import LOWER, UPPER, widened
from krelnet.supply.exact import Piece

MOST_CAUSES = 20  # a million states, and under a second
_MOST_BYTES = 500 * 2**MOST_CAUSES  # a node or link takes one a state, and a few groups can hold thousands
_LEAST_MASS = 1e-305  # of a state that can happen, so that only what cannot has the mass 0
_RAISED_MASS = 2**MOST_CAUSES * _LEAST_MASS  # the most that this adds to a sum


class Enumeration(NamedTuple):
    down: Floats
    up: Floats
    frequency: Floats
    shares: Floats  # by the piece's cause, kind of weight and end


def enumeration_work(causes: Ints, nodes: Ints, links: Ints) -> Floats:
    """For blocks of these sizes; infinite where there are too many states."""
    states = 2.0 ** causes.clip(max=MOST_CAUSES)
    fits = (causes <= MOST_CAUSES) & (states * (nodes + links) <= _MOST_BYTES)
    return np.where(fits, 2.0 * causes * nodes * states, np.inf)


def enumerate_states(piece: Piece, exposure: Floats, run: Run) -> Enumeration:
    """Bit i of a state's number is set if the i-th cause that can fail works."""
    fail, up = piece.network.components.odds_of(np.arange(len(piece.cause)))
    failing, mass = np.flatnonzero(fail), np.ones(1)
    for cause in failing:
        odds = np.array([fail[cause], up[cause]])
        mass = (np.outer(odds, mass).clip(_LEAST_MASS) * np.outer(odds > 0, mass > 0)).ravel()
    sums = np.zeros((2 + len(failing), len(piece.nodes)))
    for node, reached in enumerate(_reached(piece, failing, run)):
        run.check()
        sums[:2, node] = (mass * ~reached).sum(), (mass * reached).sum()
        for bit in range(len(failing)):
            without, with_it = reached.reshape(-1, 2, 2**bit).swapaxes(0, 1)
            sums[2 + bit, node] = (mass.reshape(-1, 2, 2**bit)[:, 0] * (with_it & ~without)).sum()
    roundings = 2 * len(failing) + len(piece.nodes) + 20  # NumPy adds in pairs, above runs of 16
    bounds = widened(np.stack([(sums - _RAISED_MASS).clip(0), sums], axis=-1), roundings)
    critical, shares = bounds[2:], np.zeros((len(fail), *exposure.shape[1:]))
    frequency = np.einsum("c,cne->ne", piece.repair_rate[failing], critical)
    shares[failing] = np.einsum("nke,cne->cke", exposure, critical)
    frequency[:, UPPER] += _RAISED_MASS * ((piece.repair_rate[failing] > 0) @ (sums[2:] > 0))
    shares[failing, :, UPPER] += _RAISED_MASS * ((sums[2:] > 0) @ (exposure[..., UPPER] > 0))
    for product in frequency, shares:
        product[..., LOWER] = (product[..., LOWER] - _RAISED_MASS).clip(0)
    return Enumeration(bounds[0].clip(max=1), bounds[1].clip(max=1), frequency, shares)


def _reached(piece: Piece, failing: Ints, run: Run) -> list[Flags]:
    """For each node but the root, mark the states in which the root reaches it."""
    network, states = piece.network, np.arange(2 ** len(failing), dtype=np.int32)
    always = np.ones(len(states), np.bool_)
    works = {cause: states >> bit & 1 > 0 for bit, cause in enumerate(failing.tolist())}
    carries = [works.get(cause, always) for cause in network.link_component.tolist()]
    for group, link in zip(*network.shared, strict=True):
        carries[link] = carries[link] & works[group]
    reached, due = [~always] * len(piece.nodes) + [always], {network.root: None}
    first, neighbour, link_at = network.outgoing
    while due:
        run.check()
        del due[tail := next(iter(due))]
        for head, link in zip(neighbour[first[tail] : first[tail + 1]], link_at[first[tail] :], strict=False):
            arriving = reached[tail] & carries[link] & works.get(network.node_component[head], always)
            if (arriving > reached[head]).any():
                reached[head], due[head] = reached[head] | arriving, None
    return reached[:-1]
