"""The turns of the engines that give certain bounds: windows and cut trees."""

import logging
from functools import cached_property, partial

import numpy as np

from krelnet.supply.bounds import UPPER, Level, within
from krelnet.supply.state import RoundState, task_count
from krelnet.supply.tasks import Task, trees_task, window_task
from krelnet.supply.trees import ChainGraph
from krelnet.supply.window import Mesh

# Tuning, for speed alone.
# On the two grids that need them, a window closes in 2e8 to 2e9, where a tree takes a thousand times that.
_FIRST_WINDOW_ROUND, _LEAST_WINDOW_WORK, _WINDOW_SHARE = 2, 500_000_000, 2
_LARGEST_CLUSTER = 200  # that shares a window; a judgement: with more, it is the whole block that is hard
_NEARLY = 3  # times epsilon: samples that are this close will finish before a tree would

_log = logging.getLogger(__name__)


class BoundingTurns:
    def __init__(self, state: RoundState, memory_limit: float | None) -> None:
        self._state, self._memory_limit = state, memory_limit
        self._tree_came_near = np.zeros(state.supply.root + 1, np.bool_)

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

    def grow_trees(self) -> None:
        state, local, near = self._state, self._state.local, min(_NEARLY * self._state.epsilon, 0.5)
        sampled = (local.level == Level.PAC) & within(local.down, near)
        sampled &= within(local.frequency, near) | ~self._tree_came_near
        targets = np.flatnonzero(state.wanted() & ~sampled)
        if not len(targets) or state.workers.is_over:
            return
        work, exposure, count = (
            state.work,
            state.exposure,
            task_count(len(targets) * state.work, len(targets)),
        )
        batches = [targets[first::count].copy() for first in range(count)]  # to part hard nodes
        tasks: list[Task] = []
        for own in batches:
            aims = state.tolerance[own], exposure[own], state.settles_row[own]
            tasks.append(partial(trees_task, self._chain_graph, own, *aims, work))
        _log.info("cut trees for %d nodes, with work %.2g at most for each", len(targets), work)
        found = list(filter(None, state.run(("trees", state.round), tasks, batches)))
        for one in found:
            self._tree_came_near[one["nodes"]] = within(one["down"], near)
            state.take_in(one, one["exact"])
        if state.shares and state.finds_shares and found:
            done, open_mass = (
                np.concatenate([one[name] for one in found]) for name in ("nodes", "open_mass")
            )
            state.shares.narrow_by_trees(state.blocks_of(done), state.summed_shares(found), done, open_mass)
