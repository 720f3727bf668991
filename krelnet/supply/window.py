"""Certain bounds for very well joined nodes, from elimination of a window around them.

Such a node has more cuts of nearly the same size than a tree can list, but they all lie near it. With all
outside the window merged into the root, u can only fall. With the outside thinned to disjoint paths, one for
each link that leaves the window, it can only rise. Both networks are the same graph, and the window grows
where they differ most. A dense cluster, which no elimination could take, is first merged into one node.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import Adjacency
from krelnet.graph.union_find import connected_components
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.result import UNDERFLOW
from krelnet.network.components import Rates
from krelnet.network.numbered import Memberships
from krelnet.runtime.memory import OutOfMemory
from krelnet.runtime.run import Run
from krelnet.supply.bounds import LOWER, ROUNDING, UPPER, intersection, widened, within
from krelnet.supply.exact import Piece, Solution, eliminate, suited_blocks
from krelnet.supply.merging import merge_inseparable
from krelnet.supply.model import Supply

# A link with no path of its own stays in, so that its share shows what a path would be worth. Taking it out
# would raise u by a factor of at most 1 / _NO_PATH.
_NO_PATH = 1 - 2.0**-40
_TILTS = 2.0 ** np.arange(-4, 4)  # any are valid; these span the best for 1 to 100,000 failures at a time

# Tuning; the bounds hold for any values. Set on the hardest nodes of PEGASE 9241 and the 78,484-bus grid.
_WORTH_OPENING = 0.1  # of the greatest gain that a link out of the window promises
_MERGING_SHARE = 1e-4  # of epsilon times u, for each merge
_MOST_VISITS = 2000  # of a search for one path
_MOST_MEMORY = 500_000_000  # several windows run side by side, and one this wide seldom closes
_VISIT_WORK, _LINK_WORK, _TURN_WORK = 4000, 40_000, 5_000_000  # as timed; most of it is Python's


def plain_blocks(supply: Supply) -> Flags:
    """Mark the blocks in which only links fail, all of them two-way. The last flag is for the block -1."""
    plain = np.append(suited_blocks(supply), False)
    plain[supply.cause_block[supply.first_node :]] = False
    return plain


class Mesh(NamedTuple):
    """The links of the `plain_blocks`."""

    tail: Ints
    head: Ints
    fail: Floats
    repair_rate: Floats
    holds: Flags  # each node; the last is the root
    incident: Adjacency
    failures: float  # a year, if every link were working
    log_moments: Floats  # ln E[exp(tilt T / fastest repair rate)], for the summed repair rate T of all failed

    @classmethod
    def of(cls, supply: Supply) -> "Mesh":
        suited = plain_blocks(supply)
        kept = suited[supply.link_block]
        tail, head = supply.tail[kept], supply.head[kept]
        fail, up, rate = (column[supply.link_cause[kept]] for column in supply.causes)
        scaled = rate / (rate.max(initial=0.0) or 1.0)
        moments = np.log1p(np.expm1(np.outer(_TILTS, scaled)) * fail).sum(axis=1)
        with np.errstate(over="ignore"):
            failures = float(rate @ (fail / up))
        incident = Adjacency.of(supply.root + 1, tail, head)
        return cls(tail, head, fail, rate, suited[supply.block], incident, failures, moments)

    def clusters(self, nodes: Flags) -> list[Ints]:
        """Split these nodes into the sets that links among them join. Each set shares a window."""
        inner, members = nodes[self.tail] & nodes[self.head], np.flatnonzero(nodes)
        label = connected_components(len(nodes), self.tail[inner], self.head[inner])[members]
        order = np.argsort(label, kind="stable")
        return np.split(members[order], np.flatnonzero(np.diff(label[order])) + 1)[: len(members)]


def bound_by_window(
    mesh: Mesh, targets: Ints, guess: float, epsilon: float, allowance: float, memory: int, run: Run
) -> Iterator[tuple[Floats, Floats]]:
    """Yield ever narrower bounds on the targets' u and frequency. `guess` is their least u, or above."""
    window = _Window(mesh, targets, allowance, memory, run)
    down, frequency = np.tile([0.0, np.inf], (2, len(targets), 1))
    while window.work < allowance:
        merging_error = window.merge(_MERGING_SHARE * epsilon * guess)
        links, weakened = window.links_and_paths()
        low = window.solve(links, mesh.fail[links])
        high = low and window.solve(links, weakened, 1 / low.down[:, UPPER].clip(UNDERFLOW))
        if not (low and high):
            return
        roundings = 8 * len(mesh.fail) + 2 * (1 - _NO_PATH) / ROUNDING * np.sum(weakened == _NO_PATH)
        found = widened(np.column_stack([low.down[:, LOWER], high.down[:, UPPER] + merging_error]), roundings)
        down = intersection(down, np.minimum(found, 1))
        frequency = intersection(frequency, _frequency(mesh, low.frequency, found))
        yield down, frequency
        if (within(down, epsilon) & within(frequency, epsilon)).all():
            return
        slopes, before, guess = (
            high.shares[:, 0, UPPER] / weakened.clip(UNDERFLOW),
            guess,
            high.down[:, UPPER].min(),
        )
        if not window.open(links, slopes, slopes * (weakened - mesh.fail[links])) and guess >= before:
            return


def _frequency(mesh: Mesh, of_lower: Floats, down: Floats) -> Floats:
    """Allow for the outages A that the lower network lacks, whose chance is at most m.

    They take at most m p / (1 - p) from a cause's share, and add at most P(A, and it has failed). So they add
    at most E[T; A] to the frequency, where T is the summed repair rate of all that has failed. By Jensen's
    inequality, t E[T | A] <= ln E[exp(t T)] - ln P(A) for any t > 0.
    """
    if not mesh.failures:
        return np.zeros_like(down)
    missing = np.minimum(down[:, UPPER] - down[:, LOWER], 1)
    # One more, as m (c - ln m) rises with m on all of (0, 1] only if c >= 1.
    more = mesh.repair_rate.max() * ((1 + mesh.log_moments - np.log(missing)[:, None]) / _TILTS).min(axis=1)
    change = missing[:, None] * np.column_stack([np.full(len(more), -mesh.failures), more])
    return np.maximum(widened(of_lower, 4) + change * (1 + 8 * len(mesh.fail) * ROUNDING), 0)


class _Window:
    def __init__(self, mesh: Mesh, targets: Ints, allowance: float, memory: int, run: Run) -> None:
        self._mesh, self._targets, self._root = mesh, targets, len(mesh.holds) - 1
        self._allowance, self._memory, self._run = allowance, min(memory, _MOST_MEMORY), run
        self._inside = np.zeros(len(mesh.holds), np.bool_)
        self._inside[targets] = True
        self._leader = np.arange(len(mesh.holds))  # the node that each is merged into
        self._urgency = np.zeros(len(mesh.fail))  # links take their paths in this order
        self.work = 0.0

    def merge(self, most: float) -> float:
        mesh, candidates = self._mesh, np.flatnonzero(self._inside).tolist()
        into, error = merge_inseparable(mesh.tail, mesh.head, mesh.fail, candidates, most)
        self._leader[list(into)] = list(into.values())
        return error

    def _arcs(self, node: int) -> Iterator[tuple[int, int]]:
        first, neighbour, link = self._mesh.incident
        span = slice(first[node], first[node + 1])
        return zip(neighbour[span].tolist(), link[span].tolist(), strict=True)

    def _outer_end(self, link: int) -> int:
        """The root, for a link that needs no path."""
        ends = int(self._mesh.tail[link]), int(self._mesh.head[link])
        return next((end for end in ends if not self._inside[end]), self._root)

    def links_and_paths(self) -> tuple[Ints, Floats]:
        """Return the window's links, and the chance that each fails, or its path on to the root does."""
        mesh = self._mesh
        touching = self._inside[mesh.tail] | self._inside[mesh.head]
        links = np.flatnonzero(touching & (self._leader[mesh.tail] != self._leader[mesh.head]))
        fail, taken = mesh.fail[links], set(np.flatnonzero(touching).tolist())
        for place in np.argsort(-self._urgency[links], kind="stable").tolist():
            self._run.check()
            fail[place] = self._take_path(self._outer_end(links[place]), fail[place], taken)
        return links, fail

    def _take_path(self, start: int, fail: float, taken: set[int]) -> float:
        """Dijkstra's search for the root, over the links that are not taken."""
        heap = [(fail, 0, start, start, -1)]
        arrival: dict[int, tuple[int, int]] = {}
        while heap and len(arrival) < _MOST_VISITS:
            fail, hops, node, previous, link = heapq.heappop(heap)
            if node in arrival:
                continue
            arrival[node] = previous, link
            self.work += _VISIT_WORK
            if node == self._root:
                while node != start:
                    node, link = arrival[node]
                    taken.add(link)
                return min(fail, _NO_PATH)
            for other, link in self._arcs(node):
                if link not in taken and other not in arrival:
                    further = fail + (1 - fail) * self._mesh.fail[link]
                    heapq.heappush(heap, (further, hops + 1, other, node, link))
        return _NO_PATH

    def open(self, links: Ints, slopes: Floats, gains: Floats) -> bool:
        """Take in the outer ends of the links that promise most, and the chains that they begin."""
        self._urgency[links], size = slopes, self._inside.sum()
        chosen = np.flatnonzero(gains > _WORTH_OPENING * gains.max())
        due = [(self._outer_end(links[place]), slopes[place]) for place in chosen.tolist()]
        for node, slope in due:
            if node != self._root and not self._inside[node]:
                self._inside[node], arcs = True, list(self._arcs(node))
                for other, link in arcs:
                    self._urgency[link] = max(self._urgency[link], slope)
                    due += [(other, slope)] * (len(arcs) == 2)
        return bool(self._inside.sum() > size)

    def solve(self, links: Ints, fail: Floats, weights: Floats | None = None) -> Solution | None:
        """Return the targets' figures, and with their weights the links' shares; or None if too wide."""
        mesh, leader = self._mesh, np.where(self._inside, self._leader, self._root)
        nodes = np.unique(leader[self._inside])
        ends = mesh.tail[links], mesh.head[links], self._targets
        tail, head, targets = (np.searchsorted(nodes, leader[own]) for own in ends)
        fail, repair_rate = (np.pad(own, (0, len(nodes) + 1)) for own in (fail, mesh.repair_rate[links]))
        two_way, odds = np.zeros(len(links), np.bool_), Rates(fail, 1 - fail, repair_rate)
        piece = Piece.of_links(tail, head, two_way, nodes, odds, Memberships.of(()))
        exposure = np.zeros((len(nodes), int(weights is not None), 2))
        if weights is not None:
            exposure[targets] = weights[:, None, None]
        left = self._allowance - self.work
        try:
            found = eliminate(piece, exposure, left, self._memory, self._run, np.unique(targets))
        except OutOfMemory:
            return None
        if not isinstance(found, Solution):
            return None
        self.work += _TURN_WORK + _LINK_WORK * len(links) + found.work * (2 + exposure.shape[1])
        return Solution(found.down[targets], found.frequency[targets], found.shares[: len(links)], found.work)
