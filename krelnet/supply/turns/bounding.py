"""The turns of the engines that give certain bounds: windows, common trees and the nodes' own trees."""

import logging
from functools import cached_property, partial
from typing import Any

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.supply.anchors import Anchoring, spread_anchors, with_anchors
from krelnet.supply.bounds import UPPER, Level, within
from krelnet.supply.common_tree import Aims
from krelnet.supply.exact import Piece
from krelnet.supply.state import RoundState, task_count
from krelnet.supply.tasks import Key, Task, anchors_task, common_tree_task, trees_task, window_task
from krelnet.supply.trees import ChainGraph
from krelnet.supply.window import Mesh, plain_blocks

# Tuning, for speed alone.
# On the two grids that need them, a window closes in 2e8 to 2e9, where a tree takes a thousand times that.
_FIRST_WINDOW_ROUND, _LEAST_WINDOW_WORK, _WINDOW_SHARE = 2, 500_000_000, 2
_LARGEST_CLUSTER = 200  # that shares a window; a judgement: with more, it is the whole block that is hard
_NEARLY = 3  # times epsilon: samples that are this close will finish before a tree would
# On street grids at p = 1e-4, a node's own tree takes about this work for each junction on its way. A common
# tree gains from a mean depth of about 10, and the published grids with their many sources stay under 5.
_WORK_A_JUNCTION, _DEEP = 150_000, 10
_ANCHORS_SHARE = 0.03  # of epsilon times the median node's own p: the chance that anchors should stay under

_log = logging.getLogger(__name__)


class BoundingTurns:
    def __init__(self, state: RoundState, memory_limit: float | None) -> None:
        self._state, self._memory_limit = state, memory_limit
        self._near = min(_NEARLY * state.epsilon, 0.5)
        self._tree_came_near = np.zeros(state.supply.root + 1, np.bool_)
        self._thresholds: dict[int, float] = {}  # of each block's last common tree
        self._common_work = np.zeros(state.supply.block_count)  # that the next would take

    @cached_property
    def _is_deep(self) -> Flags:
        """Of each block, and then of the block -1."""
        supply = self._state.supply
        sizes, at_entry = np.diff(supply.nodes_of.first), np.maximum(supply.tail, supply.head) == supply.root
        is_deep = sizes >= _DEEP * np.bincount(supply.link_block[at_entry])  # a quick test first
        if is_deep.any():
            is_deep &= np.bincount(supply.block + 1, supply.depth)[1:] >= _DEEP * sizes
        return np.append(is_deep, False)

    @cached_property
    def _tree_work(self) -> Floats:
        """Guess the work of each node's own tree, where its block is fit for a common one; else 0."""
        supply = self._state.supply
        is_fit = (self._is_deep & plain_blocks(supply))[supply.block]
        return _WORK_A_JUNCTION * (supply.depth + 1.0) * is_fit if is_fit.any() else np.zeros(len(is_fit))

    @cached_property
    def _chain_graph(self) -> ChainGraph:
        return ChainGraph.of(self._state.supply)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh.of(self._state.supply)

    def open_windows(self) -> None:
        """For the nodes that neither trees nor samples have come near."""
        state, local, work = self._state, self._state.local, _WINDOW_SHARE * float(self._state.work)
        if state.round < _FIRST_WINDOW_ROUND or state.workers.is_over:
            return
        hard = state.wanted() & (local.level == Level.CERTIFIED) & ~state.within_tolerance()
        hard &= ~self._tree_came_near
        if hard.sum() * work < _LEAST_WINDOW_WORK:
            return
        clusters = self._mesh.clusters(hard & self._mesh.holds)
        clusters = [own for own in clusters if _LEAST_WINDOW_WORK / work <= len(own) <= _LARGEST_CLUSTER]
        tasks: list[Task] = []
        for own in clusters:
            aims = local.down[own, UPPER].min(), state.tolerance[own].min()
            tasks.append(partial(window_task, self._mesh, own, *aims, work * len(own), self._memory_limit))
        for one in filter(None, state.run(("window", state.round), tasks, clusters)):
            state.take_in(one)
            closed = state.within_tolerance()[one["nodes"]]
            _log.info("a window settled %d of %d nodes", closed.sum(), len(closed))

    def grow_common_trees(self) -> None:
        """For each deep block in which only two-way links fail, once its next pass can be afforded."""
        state, supply, wanted = self._state, self._state.supply, self._state.wanted()
        if not wanted.any() or not (wanted := wanted & (self._tree_work > 0)).any() or state.workers.is_over:
            return
        allowance = state.work_by_block(wanted)
        blocks = np.flatnonzero((allowance > 0) & (self._common_work <= allowance))
        pieces = [Piece.of(supply, np.array([block])) for block in blocks]
        of_all = Aims(state.tolerance, self._tree_work * wanted, state.exposure)
        tasks: list[Task] = []
        for block, piece in zip(blocks.tolist(), pieces, strict=True):
            aims = Aims(*(column[piece.nodes] for column in of_all))
            tasks.append(
                partial(common_tree_task, piece, aims, self._thresholds.get(block), allowance[block])
            )
        found = state.run(("common", state.round), tasks, [one.nodes for one in pieces])
        bounded = np.zeros(supply.block_count, np.bool_)
        for block, one in zip(blocks.tolist(), found, strict=True):
            self._common_work[block] = one.get("work", 0.0)
            if "nodes" in one:
                state.take_in(one)
                bounded[block], self._thresholds[block] = True, float(one["threshold"])
                closed = state.within_tolerance()[one["nodes"]]
                _log.info("one cut tree settled %d of %d nodes", closed.sum(), len(closed))
        if state.shares and state.finds_shares:
            state.shares.narrow(bounded, state.summed_shares(found), Level.CERTIFIED)
            bounded &= ~state.blocks_with_open_shares(state.whole())[:-1]
        state.finished[:-1] |= bounded & ~state.blocks_of(wanted & ~state.within_tolerance())

    def grow_anchored_trees(self) -> None:
        """Once, for each deep block that no common tree can take, and in which most nodes can fail."""
        state, supply = self._state, self._state.supply
        if state.round > 0 or not (wanted := state.wanted()).any():
            return
        for block in np.flatnonzero((self._is_deep & ~plain_blocks(supply))[:-1] & state.blocks_of(wanted)):
            nodes = supply.nodes_of.pairs(np.array([block]))[1]
            own = supply.causes.fail[supply.first_node + nodes]
            aim, anchors = _ANCHORS_SHARE * state.epsilon * np.median(own), spread_anchors(supply, nodes)
            if not aim or not len(anchors) or state.workers.is_over:
                continue
            task = partial(anchors_task, supply, anchors, aim, float(state.work) * len(nodes))
            (found,) = state.run(("anchors", int(block)), [task], [nodes])
            if "anchors" not in found:
                continue
            hidden = Anchoring(**found)
            _log.info("%d anchors hide a chance of %.2g at most", len(hidden.anchors), hidden.chance)
            graph, targets = ChainGraph.of(with_anchors(supply, hidden.anchors)), nodes[wanted[nodes]]
            none = np.zeros(supply.root + 1, np.bool_)
            for one in self._trees(("anchored", int(block)), graph, targets, state.tolerance / 4, none):
                down, frequency = hidden.allowed_for(one["down"], one["frequency"])
                state.take_in({"nodes": one["nodes"], "down": down, "frequency": frequency})
                self._tree_came_near[one["nodes"]] = within(down, self._near)

    def _trees(
        self, name: Key, graph: ChainGraph, targets: Ints, epsilon: Floats, settles_row: Flags
    ) -> list[dict[str, Any]]:
        state, work, exposure = self._state, self._state.work, self._state.exposure
        count = task_count(len(targets) * work, len(targets))
        batches = [targets[first::count].copy() for first in range(count)]  # to part hard nodes
        tasks: list[Task] = [
            partial(trees_task, graph, own, epsilon[own], exposure[own], settles_row[own], work)
            for own in batches
        ]
        _log.info("cut trees for %d nodes, with work %.2g at most for each", len(targets), work)
        return list(filter(None, state.run(name, tasks, batches)))

    def grow_trees(self) -> None:
        """For each open node, unless samples have nearly settled it, or it waits for a deeper common tree."""
        state, local, near = self._state, self._state.local, self._near
        sampled = (local.level == Level.PAC) & within(local.down, near)
        sampled &= within(local.frequency, near) | ~self._tree_came_near
        wanted = state.wanted() & ~sampled
        if state.round == 0:  # one that is settled here may be wanted only for a block that lies before it
            wanted &= ~state.within_tolerance()
        if not wanted.any() or state.workers.is_over:
            return
        targets = np.flatnonzero(wanted & (self._tree_work <= state.work))
        if not len(targets):
            return
        found = self._trees(
            ("trees", state.round), self._chain_graph, targets, state.tolerance, state.settles_row
        )
        for one in found:
            self._tree_came_near[one["nodes"]] = within(one["down"], near)
            state.take_in(one, one["exact"])
        if state.shares and state.finds_shares and found:
            done, open_mass = (
                np.concatenate([one[name] for one in found]) for name in ("nodes", "open_mass")
            )
            state.shares.narrow_by_trees(state.blocks_of(done), state.summed_shares(found), done, open_mass)
