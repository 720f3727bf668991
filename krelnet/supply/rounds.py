"""Narrow every node's bounds in rounds, each with four times the work of the last for the nodes still open.

A round gives each engine its turn: elimination, windows, cut trees, then samples. What it plans follows from
earlier findings alone, so the table is the same for any job count, and after any interruption.
"""

import hashlib
import logging
from functools import cached_property, partial
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.result import UNDERFLOW
from krelnet.network.components import FIRST_LINK
from krelnet.network.numbered import Network
from krelnet.supply.bounds import LOWER, UPPER, Bounds, Level, in_series, with_entries, within
from krelnet.supply.evidence import Evidence
from krelnet.supply.exact import Piece, suited_blocks
from krelnet.supply.model import Supply
from krelnet.supply.shares import Shares
from krelnet.supply.stream import Stream
from krelnet.supply.tasks import Key, Task, Workers, elimination_task, samples_task, trees_task, window_task
from krelnet.supply.trees import ChainGraph
from krelnet.supply.window import Mesh

_MOST_ROUNDS = 11  # the last gives a node a quarter of an hour
ENGINES = {  # of each method
    "auto": ("elimination", "windows", "trees", "samples"),
    "exact": ("elimination",),
    "bounds": ("elimination", "windows", "trees"),
    "cuts": ("trees",),
    "cmc": ("samples",),
}
_SAMPLE_SUMS = ("samples", "work", "cut_off", "rates")
_SMALL_SHARE = 0.01  # a share below this part of the total need only be as sharp as one of that size

# Tuning, for speed alone. Work is in units of about a nanosecond.
_FIRST_WORK = 1_000_000  # for a node; it settles 99% of those of PEGASE 9241 at p = 1e-3
_FIRST_UNITS, _FIRST_ARC_WORK = 8, 100.0  # of 1,024 samples, and an arc in one; later stages know better
_EXACT_WORK = 200_000_000  # this much is worth spending on exact figures,
_SMALL_NETWORK = 1500  # unless the network has more nodes than this, and planning alone would cost as much
_SMALL_BLOCK = 20  # blocks of up to so many nodes share one pass, as a task costs more than they do
_TASK_WORK, _MOST_TASKS = 200_000_000, 64  # enough to hide a task's start, and to keep a small cluster busy
# On the two grids that need them, a window closes in 2e8 to 2e9, where a tree takes a thousand times that.
_FIRST_WINDOW_ROUND, _LEAST_WINDOW_WORK, _WINDOW_SHARE = 2, 500_000_000, 2
_LARGEST_CLUSTER = 200  # that shares a window; a judgement: with more, it is the whole block that is hard
_FEWEST_HITS = 100  # samples are drawn only for a node that may be cut off in this many of them
_NEARLY = 3  # times epsilon: samples that are this close will finish before a tree would
_NEGLIGIBLE = 1e-4  # of epsilon: the part of a total that all the nodes left out of the shares may have
_ANY_WORK = 1e15  # more than fits in memory
_SLOW_ROUND = 5  # a node gets a second
# Judgements on a user's patience. Nodes that are sure to be cut off so many times less than the worst one are
# left as they are, with their intervals, once a round for them would take more than a minute of one core.
_REMOTE, _MOST_REMOTE_WORK = 1e-9, 6e10

_log = logging.getLogger(__name__)


class SupplyBounds(NamedTuple):
    """What the rounds have found. A figure is `settled` once it is within epsilon."""

    nodes: Bounds
    settled: Flags
    shares: Shares | None
    settled_shares: Flags
    too_wide: bool  # to eliminate within the memory limit


class Rounds:
    """Bounds for the terminals. With `weights`, by node and kind, also for the causes' shares."""

    def __init__(
        self,
        workers: Workers,
        network: Network,
        settings: dict[str, Any],
        weights: Floats | None = None,
        *,
        timed: bool = False,
    ) -> None:
        self._workers, self._components, self._rows = workers, network.components, network.terminals[1:]
        self._epsilon, self._memory_limit = settings["epsilon"], settings.get("memory_limit")
        self._engines = ENGINES[settings["method"]]
        supply = self.supply = Supply.of(network, keep_broken=weights is not None, timed=timed)
        self._local, self._tolerance = Bounds.at_first(supply), np.full(supply.root + 1, 0.98 * self._epsilon)
        self.shares = None if weights is None else Shares(supply, weights, self._local)
        self._evidence = Evidence(supply, self.shares, self._epsilon, settings["delta"])
        self._elimination_work = np.where(suited_blocks(supply), 0.0, np.inf)  # as far as is known
        if self._engines == ENGINES["exact"] and not suited_blocks(supply).all():
            raise InputError(
                "method exact cannot find the risk under one-way links, nor the share of "
                "what always fails; --method bounds takes them all"
            )
        self._eliminated = np.zeros(supply.block_count, np.bool_)
        self._tree_came_near = np.zeros(supply.root + 1, np.bool_)
        self._given_up = np.zeros(supply.root + 1, np.bool_)
        self._units_drawn, self._arc_work = 0, _FIRST_ARC_WORK
        self._round, self._weighed_rounds = 0, 0
        self._handled = np.zeros(supply.block_count, np.bool_)  # blocks whose shares this round has found
        _log.info(
            "%d of %d nodes can lose supply; %d blocks", len(supply.order), supply.root, supply.block_count
        )

    def result(self) -> SupplyBounds:
        whole, too_wide = in_series(self.supply, self._local), any(self._elimination_work > _ANY_WORK)
        return SupplyBounds(whole, self._settled(whole), self.shares, self._settled_shares(whole), too_wide)

    def _settled(self, whole: Bounds) -> Flags:
        return within(whole.down, self._epsilon) & within(whole.frequency, self._epsilon)

    def _settled_shares(self, whole: Bounds) -> Flags:
        if self.shares is None:
            return np.zeros(0, np.bool_)
        allowed = 2 * self._epsilon * _SMALL_SHARE * (whole.down[:, LOWER] @ self.shares.weights)
        return np.logical_and(*within(self.shares.bounds, self._epsilon, allowed).T)

    def run(self, most_rounds: int = _MOST_ROUNDS) -> None:
        """Go on until all is settled, or the study is over. The bounds are valid whenever this ends."""
        for self._round in range(most_rounds):
            wanted = self._wanted()
            if self._workers.is_over or not wanted.any():
                return
            _log.info("round %d: %d nodes to narrow", self._round, wanted.sum())
            if self._round == _SLOW_ROUND:
                self._workers.warn("some nodes are slow; --time-limit or Ctrl-C prints the intervals so far")
            if self._round > bool(self.shares):  # errors add up along the way from the sources
                self._tolerance[wanted & self._within_tolerance()] /= 2
            self._handled[:] = False
            if "elimination" in self._engines:
                self._eliminate(wanted)
            if "windows" in self._engines and self._round >= _FIRST_WINDOW_ROUND:
                self._open_windows(self._wanted())
            if "trees" in self._engines:
                self._grow_trees(self._wanted())
            if "samples" in self._engines:
                self._sample()
            if self.shares:
                self.shares.reweigh(self._local)
                self._weighed_rounds += self._round > 0

    def _within_tolerance(self) -> Flags:
        return within(self._local.down, self._tolerance) & within(self._local.frequency, self._tolerance)

    def _wanted(self) -> Flags:
        """Mark the local problems that need more work."""
        supply, whole = self.supply, in_series(self.supply, self._local)
        unsettled = np.zeros(supply.root + 1, np.bool_)
        unsettled[self._rows] = ~self._settled(whole)[self._rows]
        self._workers.count(len(self._rows) - int(unsettled.sum()), len(self._rows))
        hopeless = (self._local.level == Level.EXACT) | (self._local.down[:, UPPER] < UNDERFLOW)
        needed = with_entries(supply, unsettled)
        remote = needed & ~hopeless & ~self._within_tolerance()
        remote &= self._local.down[:, UPPER] < _REMOTE * whole.down[self._rows, LOWER].max()
        if self._round >= _SLOW_ROUND and float(remote.sum()) * self._work > _MOST_REMOTE_WORK:
            self._given_up |= remote
        hopeless |= self._given_up
        if self.shares is None:
            return needed & ~hopeless
        blocks = np.zeros(supply.block_count + 1, np.bool_)
        blocks[supply.cause_block[~self._settled_shares(whole)]] = True
        if not self._weighed_rounds:
            blocks[:] = True
        elif not within(np.vstack(self.shares.totals(whole)), self._epsilon).all():
            blocks[supply.block[needed & ~hopeless]] = True
        blocks[-1] = False
        return blocks[supply.block] & self.shares.bear_on_totals(
            self._local, whole, _NEGLIGIBLE * self._epsilon
        )

    @property
    def _work(self) -> int:
        return _FIRST_WORK * 4**self._round

    @property
    def _exposure(self) -> Floats:
        """The first round finds no shares, as the exposure is not known yet."""
        return self.shares.exposure if self.shares and self._round else np.zeros((self.supply.root + 1, 0, 2))

    def _findings(self, name: Key, tasks: list[Task], nodes: list[Ints]) -> list[dict[str, Any]]:
        """A key ends with a hash of the task's nodes and exposure, so no record can answer another task."""
        asked = (
            hashlib.sha256(own.tobytes() + self._exposure[own].tobytes()).hexdigest()[:16] for own in nodes
        )
        keys = ((*name, number, digest) for number, digest in enumerate(asked))
        return self._workers.run(dict(zip(keys, tasks, strict=True)))

    def _summed_shares(self, found: list[dict[str, Any]], *last_axes: int) -> Floats:
        summed = np.zeros((len(self.supply.causes.fail), self._exposure.shape[1], 2, *last_axes))
        for one in found:
            if "causes" in one:
                summed[one["causes"] + FIRST_LINK] += one["shares"]
        return summed

    def _blocks_of(self, nodes: Flags | Ints) -> Flags:
        return np.bincount(self.supply.block[nodes], minlength=self.supply.block_count) > 0

    @cached_property
    def _chain_graph(self) -> ChainGraph:
        return ChainGraph.of(self.supply)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh.of(self.supply)

    def _eliminate(self, wanted: Flags) -> None:
        supply = self.supply
        is_alone = self._engines == ENGINES["exact"]
        is_large = len(supply.order) > _SMALL_NETWORK and not is_alone
        sizes = np.bincount(supply.block[supply.order])
        allowance = np.bincount(supply.block[wanted], minlength=len(sizes)) * float(self._work)
        allowance[self._eliminated] = _ANY_WORK  # once more, for the shares
        allowance = np.maximum(allowance, _ANY_WORK if is_alone else 0 if is_large else _EXACT_WORK)
        # Planning costs about as much for a node as a first tree does, so the trees have their turn first.
        chosen = self._blocks_of(wanted) & (self._elimination_work <= allowance)
        if is_large:
            chosen &= allowance > 2 * sizes * _FIRST_WORK
            chosen &= self._blocks_of(wanted & (self._local.level != Level.EXACT)) | self._eliminated
        small = np.flatnonzero(chosen & (sizes <= _SMALL_BLOCK) & (self._elimination_work == 0))
        pieces = [small][: len(small)] + list(np.setdiff1d(np.flatnonzero(chosen), small)[:, None])
        tasks: list[Task] = []
        networks = [Piece.of(supply, self._components, blocks) for blocks in pieces]
        for blocks, piece in zip(pieces, networks, strict=True):
            exposure, work = self._exposure[piece.nodes], allowance[blocks].max() + _FIRST_WORK * len(blocks)
            tasks.append(partial(elimination_task, piece, exposure, work, self._memory_limit))
        found = self._findings(("elimination", self._round), tasks, [piece.nodes for piece in networks])
        for blocks, one in zip(pieces, found, strict=True):
            if "nodes" in one:
                self._local.narrow(one["nodes"], one["down"], one["frequency"], Level.EXACT)
                self._handled[blocks] = self._eliminated[blocks] = True
                _log.info("elimination solved %d nodes exactly", len(one["nodes"]))
            elif one:  # small blocks that are too much together are next tried alone
                self._elimination_work[blocks] = one["work"] if len(blocks) == 1 else 1.0
                _log.info("elimination of %d nodes would take work %.2g", sizes[blocks].sum(), one["work"])
        if self.shares and self._round:
            self.shares.narrow(self._handled, self._summed_shares(found))

    def _open_windows(self, wanted: Flags) -> None:
        """For the nodes that neither trees nor samples have come near."""
        local, work = self._local, _WINDOW_SHARE * float(self._work)
        hard = wanted & (local.level == Level.CERTIFIED) & ~self._tree_came_near & ~self._within_tolerance()
        if hard.sum() * work < _LEAST_WINDOW_WORK or self._workers.is_over:
            return
        clusters = self._mesh.clusters(hard & self._mesh.holds)
        clusters = [own for own in clusters if _LEAST_WINDOW_WORK / work <= len(own) <= _LARGEST_CLUSTER]
        tasks: list[Task] = []
        for own in clusters:
            aims = local.down[own, UPPER].min(), self._tolerance[own].min()
            tasks.append(partial(window_task, self._mesh, own, *aims, work * len(own), self._memory_limit))
        for one in filter(None, self._findings(("window", self._round), tasks, clusters)):
            local.narrow(one["nodes"], one["down"], one["frequency"], Level.CERTIFIED)
            closed = self._within_tolerance()[one["nodes"]]
            _log.info("a window settled %d of %d nodes", closed.sum(), len(closed))

    def _grow_trees(self, wanted: Flags) -> None:
        local, near = self._local, min(_NEARLY * self._epsilon, 0.5)
        sampled = (local.level == Level.PAC) & within(local.down, near)
        sampled &= within(local.frequency, near) | ~self._tree_came_near
        targets = np.flatnonzero(wanted & ~sampled & ~np.append(self._handled, True)[self.supply.block])
        if not len(targets) or self._workers.is_over:
            return
        batch_count = min(len(targets), _MOST_TASKS, 1 + len(targets) * self._work // _TASK_WORK)
        work, exposure = self._work, self._exposure
        batches = [targets[first::batch_count].copy() for first in range(batch_count)]  # to part hard nodes
        tasks: list[Task] = [
            partial(trees_task, self._chain_graph, nodes, self._tolerance[nodes], exposure[nodes], work)
            for nodes in batches
        ]
        _log.info("cut trees for %d nodes, with work %.2g at most for each", len(targets), work)
        found = [one for one in self._findings(("trees", self._round), tasks, batches) if one]
        for one in found:
            self._tree_came_near[one["nodes"]] = within(one["down"], near)
            for level, these in (Level.EXACT, one["exact"]), (Level.CERTIFIED, ~one["exact"]):
                local.narrow(one["nodes"][these], one["down"][these], one["frequency"][these], level)
        if self.shares and self._round and found:
            done, open_mass = (
                np.concatenate([one[name] for one in found]) for name in ("nodes", "open_mass")
            )
            self.shares.narrow_by_trees(self._blocks_of(done), self._summed_shares(found), done, open_mass)

    def _sample(self) -> None:
        """Draw in stages that double, until the samples have had as much work as the trees of their nodes."""
        supply, spent = self.supply, 0.0
        arcs = np.bincount(supply.block[supply.arcs.head], minlength=supply.block_count)
        for stage in count():
            wanted = self._wanted_from_samples()
            allowance = np.bincount(supply.block[wanted], minlength=len(arcs)) * float(self._work)
            affordable = allowance / (arcs * self._arc_work)  # in units of 1,024 samples
            hits = self._local.down[:, UPPER] * 1024 * np.append(affordable, 0)[supply.block]
            blocks = self._blocks_of(wanted & (hits >= _FEWEST_HITS)) & (affordable >= 1)
            left, unit_work = allowance[blocks].sum() - spent, arcs[blocks].sum() * self._arc_work
            if not blocks.any() or left < max(unit_work, spent / 4) or self._workers.is_over:
                return
            units = min(self._units_drawn + _FIRST_UNITS, left / unit_work)
            batches = int(min(1 + units * unit_work // _TASK_WORK, units, _MOST_TASKS))
            found = self._draw(Stream.of(supply, blocks), stage, batches, int(units / batches))
            if not found:
                return
            samples, work, cut_off, rates = (
                np.sum([one[name] for one in found], axis=0) for name in _SAMPLE_SUMS
            )
            is_open = ~self._within_tolerance() | (self._local.level == Level.PAC)
            self._evidence.narrow_nodes(self._local, found[0]["nodes"], samples, cut_off, rates, is_open)
            if self.shares and self._round:
                self._evidence.narrow_shares(blocks, samples, self._summed_shares(found, 2))
            spent, self._units_drawn = spent + work, self._units_drawn + samples // 1024
            self._arc_work = work / (samples / 1024 * arcs[blocks].sum())

    def _wanted_from_samples(self) -> Flags:
        supply = self.supply
        wanted = self._wanted() & ~np.append(self._handled, True)[supply.block]
        if self.shares:
            # Until the trees have had a turn at the shares, nothing shows that those need samples.
            unsure = np.isin(supply.block, supply.cause_block[~self.result().settled_shares])
            wanted &= ~self._within_tolerance() | (unsure & (self._round > 0))
        return wanted

    def _draw(self, stream: Stream, stage: int, batches: int, units: int) -> list[dict[str, Any]]:
        """Of a stage that is cut short, keep the first batches, as which finish depends on their luck."""
        name = ("samples", self._round, stage)
        seeds = (self._workers.seed_of((*name, number)) for number in range(batches))
        _log.info("%d samples for %d nodes", 1024 * units * batches, len(stream.nodes))
        tasks: list[Task] = [partial(samples_task, stream, self._exposure, units, seed) for seed in seeds]
        return list(takewhile(bool, self._findings(name, tasks, [stream.nodes] * batches)))
