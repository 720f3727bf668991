"""A sampler for dense networks, where the likely cuts have a few nodes on one side.

An outcome fails with exactly one set S as all that the root reaches. So draw the smaller side of a cut,
with a chance in proportion to a bound on that cut's failing; bounding it to the true chance; and score if
the root reaches all of S. The score's mean is u / `total`, the sum of the bounds.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel

MOST_NODES = 600
_MOST_RATE = 2000.0  # stands for a link that cannot fail; exp(-2000) is no double


class _Kinds(NamedTuple):
    """One row for each size of the side, with the root in it or not. Its first node is an `anchor`."""

    cumulative: Floats
    size: Ints
    has_root: Flags
    least_rate: Floats  # [kind, node]: a side's cut has at least the sum of its nodes' rates
    anchor_odds: Floats  # cumulative, as is
    member_odds: Floats


class _Dense(NamedTuple):
    rate: Floats  # [a, b]: -ln of the chance that nothing leads from a to b
    fail: Floats
    is_terminal: Flags
    root: int


@dataclass(frozen=True, eq=False)
class SmallSides:
    graph: _Dense
    kinds: _Kinds
    total: float
    cost: float  # the work of one sample

    @classmethod
    def of(cls, network: Network) -> "SmallSides":
        """For a network of at most MOST_NODES nodes, none of which can fail."""
        count = network.node_count
        with np.errstate(divide="ignore"):
            link_rate = -np.where(
                network.link_up < 0.5, np.log1p(-network.link_up), np.log(network.link_fail)
            )
        rate, two_way = np.zeros((count, count)), ~network.one_way
        np.add.at(rate, (network.tail, network.head), link_rate)
        np.add.at(rate, (network.head[two_way], network.tail[two_way]), link_rate[two_way])
        rate = np.minimum(rate, _MOST_RATE)
        log_total, *columns = map(np.array, zip(*_kinds(network, rate), strict=True))
        weights = np.exp(log_total - log_total.max())
        kinds = _Kinds(np.cumsum(weights) / weights.sum(), *columns)
        total = math.exp(min(log_total.max() + math.log(weights.sum()), 700))
        graph = _Dense(rate, np.exp(-rate), network.is_terminal, network.root)
        # Few samples get as far as the search, unless few samples are needed.
        return cls(graph, kinds, total, 100 + count * (2 + 2 * float(weights @ kinds.size / weights.sum())))

    @property
    def batch_size(self) -> int:
        return math.ceil(2e7 / (self.cost + len(self.graph.rate) ** 2 / 8))

    @property
    def details(self) -> Mapping[str, Any]:
        return {"sum_of_cut_bounds": self.total}

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        scores = np.zeros(count)
        _score(self.graph, self.kinds, rng, scores)
        return scores


def _kinds(network: Network, rate: Floats) -> list[tuple[float, int, bool, Floats, Floats, Floats]]:
    """Bound a side's cut node by node, or by the Laplacian's second eigenvalue if that gives less in all."""
    count, symmetric = len(rate), np.minimum(rate, rate.T)
    spectrum = np.linalg.eigvalsh(np.diag(symmetric.sum(1)) - symmetric)
    connectivity = max(0.0, spectrum[1] - 1e-9 * spectrum[-1])
    is_root, kinds = np.arange(count) == network.root, []
    for has_root, outwards, largest in (True, rate, count // 2), (False, rate.T, (count - 1) // 2):
        lightest = np.cumsum(np.sort(outwards, axis=1), axis=1)  # the first is a node's 0 to itself
        anchors = is_root if has_root else network.is_terminal & ~is_root
        for size in range(1, largest + 1):
            choices = []
            for least in lightest[:, count - size], np.full(count, connectivity * (count - size) / count):
                (first, anchor_odds), (other, member_odds) = (
                    _lottery(least, anchors),
                    _lottery(least, ~is_root),
                )
                log_total = first + (size - 1) * other - math.lgamma(size)
                choices.append((log_total, size, has_root, least, anchor_odds, member_odds))
            kinds.append(min(choices, key=lambda choice: choice[0]))
    return kinds


def _lottery(least_rate: Floats, among: Flags) -> tuple[float, Floats]:
    """Return the log of the sum of exp(-rate) among some nodes, and their cumulative shares of it."""
    lowest = least_rate[among].min()
    cumulative = np.cumsum(np.exp(np.where(among, lowest - least_rate, -np.inf)))
    return math.log(cumulative[-1]) - lowest, cumulative / cumulative[-1]


@kernel
def _score(graph: _Dense, kinds: _Kinds, rng: np.random.Generator, scores: Floats) -> None:
    count = len(graph.rate)
    in_side, nodes = np.zeros((2, count), np.int64)
    for sample in range(len(scores)):
        kind = _pick(kinds.cumulative, rng.random())
        if _draw_side(graph, kinds, kind, in_side, nodes, rng):
            scores[sample] = _root_reaches_its_side(graph, in_side, int(kinds.has_root[kind]), nodes, rng)


@helper(allocates=True)
def _pick(cumulative: Floats, uniform: float) -> int:
    index = 0
    while index < len(cumulative) - 1 and cumulative[index] <= uniform:
        index += 1
    return index


@helper(allocates=True)
def _draw_side(
    graph: _Dense, kinds: _Kinds, kind: int, in_side: Ints, side: Ints, rng: np.random.Generator
) -> bool:
    """Draw a side, and whether its cut fails. Only one anchor may be its first node: the lowest."""
    size, has_root, excess = kinds.size[kind], kinds.has_root[kind], 0.0
    for node in range(len(in_side)):
        in_side[node] = 0
    for index in range(size):
        node = side[index] = _pick((kinds.member_odds if index else kinds.anchor_odds)[kind], rng.random())
        if in_side[node] or (not has_root and graph.is_terminal[node] and node < side[0]):
            return False
        in_side[node] = 1
        excess -= kinds.least_rate[kind, node]
    cuts_a_terminal = not has_root
    for other in range(len(in_side)):
        if not in_side[other]:
            cuts_a_terminal |= graph.is_terminal[other]
            for index in range(size):
                excess += graph.rate[side[index], other] if has_root else graph.rate[other, side[index]]
    return cuts_a_terminal and rng.random() < math.exp(-excess)


@helper(allocates=True)
def _root_reaches_its_side(
    graph: _Dense, in_side: Ints, own: int, nodes: Ints, rng: np.random.Generator
) -> bool:
    """`nodes` is kept as: those visited, those reached, and then the others on the root's side."""
    nodes[0], end = graph.root, 1
    for node in range(len(in_side)):
        if in_side[node] == own and node != graph.root:
            nodes[end] = node
            end += 1
    visited, reached = 0, 1
    while visited < reached < end:
        for index in range(reached, end):
            fail = graph.fail[nodes[visited], nodes[index]]
            if fail < 1 and rng.random() >= fail:
                nodes[reached], nodes[index] = nodes[index], nodes[reached]
                reached += 1
        visited += 1
    return reached == end
