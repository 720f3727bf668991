"""An exact pass over the stages, on all cores.

Transfers do not depend on the masses, so one thread builds them ahead. Whenever it is far enough, it joins
the others, who share the rows of the current stage.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.bounding.passes import TALLIES, BoundingPass
from krelnet.engines.elimination.ranked.stages import Stages
from krelnet.engines.elimination.ranked.transfer import FAILED_CELLS, Layer, Transfer, apply, build
from krelnet.runtime.memory import OutOfMemory
from krelnet.runtime.run import Run

# In units of about a nanosecond, as timed on grids of 10 to 13 nodes a side.
_STAGE_WORK, _MOVE_WORK = 50_000, 70
# The rest of the tuning is by judgement, and changes no result. A thread is woken only for more work than
# waking takes, and its shares of rows are small enough that none waits long for the last.
_LEAST_TASK_WORK, _SHARES_A_JOB = 200_000, 64
_BATCH_WORK = 50_000_000  # the threads meet this often, so that a long stage can be stopped
# Building further ahead evens out the stages where it is the slower part, and holds up to 80 bytes a move.
_MOST_STAGES_AHEAD, _MOST_MOVES_AHEAD = 32, 400_000
_BYTES_A_MOVE = 200  # while a transfer is built, with the one before it still in use


class _Built(NamedTuple):
    layer: Layer
    transfer: Transfer
    cells: int
    moves: int


class _Builder:
    """Builds the stages' transfers in order. One thread at a time calls `build_ahead`, and one `take`."""

    def __init__(self, plan: Stages, memory: int) -> None:
        self._plan, self._memory, self._layer = plan, memory, Layer.empty()
        self._build = build.for_steps(math.inf)  # only a problem too large to be interpreted is ranked
        self._ready = SimpleQueue[_Built | BaseException]()
        self._stage = self._moves_built = self._moves_taken = 0

    def build_ahead(self, most_stages: int) -> None:
        """Afterwards `take` does not wait. A fault is raised there in its turn, as it is on one thread."""
        while self._stage < len(self._plan.stages) and self._ready.qsize() < most_stages:
            if self._moves_built - self._moves_taken > _MOST_MOVES_AHEAD:
                return
            try:
                self._ready.put(self._build_next())
            except BaseException as error:
                self._stage = len(self._plan.stages)
                self._ready.put(OutOfMemory(self._memory) if isinstance(error, MemoryError) else error)

    def take(self) -> _Built:
        built = self._ready.get()
        if isinstance(built, BaseException):
            raise built
        self._moves_taken += built.moves
        return built

    def _build_next(self) -> _Built:
        plan, stage = self._plan, self._plan.stages[self._stage]
        halves = int(self._layer.classes["sizes"][1:, stage["side"]].sum())
        if _BYTES_A_MOVE * halves << int(stage["events"]) > self._memory:
            raise OutOfMemory(self._memory)
        built = _Built(*self._build(self._layer, stage, plan.operations, plan.counts_marks))
        self._layer, self._stage = built.layer, self._stage + 1
        self._moves_built += built.moves
        return built


class RankedPass(BoundingPass):
    """Its sums and its work count are the same for any number of jobs."""

    def __init__(self, plan: Stages, memory: int, jobs: int) -> None:
        super().__init__(np.zeros(1, TALLIES)[0], 0.0)
        self.plan, self.memory, self._jobs = plan, memory, jobs
        self._before, self._after = np.ones(FAILED_CELLS + 1), np.empty(0)
        self._stage = self._row = self._most_cells = 0
        self._builder, self._apply = _Builder(plan, memory), apply.for_steps(math.inf)
        self._built: _Built
        # A pool starts its thread when first used, and ends it when the pass is freed.
        self._threads = [ThreadPoolExecutor(1, thread_name_prefix="krelnet") for _ in range(jobs - 1)]

    @property
    def details(self) -> dict[str, Any]:
        states = self._most_cells - FAILED_CELLS
        return super().details | {"order": "path", "width": self.plan.width, "most_states": states}

    def require_room(self, run: Run) -> None:
        """Raise now if the pass would run out of memory. Where masses are many, transfers cost little."""
        builder, before, after = _Builder(self.plan, self.memory), FAILED_CELLS + 1, 0
        for _ in self.plan.stages:
            run.check()
            builder.build_ahead(1)
            built = builder.take()
            self._bytes_for(built, before, after)
            before, after = max(built.cells, after), before

    def _advance(self, until_work: int) -> bool:
        while self._stage < len(self.plan.stages) and self.work < until_work:
            if not self._row:
                self._begin_stage()
            if self._run_batch():
                self._end_stage()
        return self._stage == len(self.plan.stages)

    def _begin_stage(self) -> None:
        built = self._built = self._next_transfer()
        self._most_cells = max(self._most_cells, built.cells)
        needed = self._bytes_for(built, len(self._before), len(self._after))
        if built.cells > len(self._after):
            self._after = np.empty(0)  # free it first
            try:
                self._after = np.empty(built.cells)
            except MemoryError:
                raise OutOfMemory(needed) from None

    def _bytes_for(self, built: _Built, before: int, after: int) -> int:
        needed = 8 * (before + max(built.cells, after)) + _BYTES_A_MOVE * built.moves
        if needed > self.memory:
            raise OutOfMemory(self.memory)
        return needed

    def _next_transfer(self) -> _Built:
        if not (self._threads and self._stage):
            self._builder.build_ahead(1)
        built = self._builder.take()
        if self._threads:
            self._threads[0].submit(self._builder.build_ahead, _MOST_STAGES_AHEAD)
        return built

    def _run_batch(self) -> bool:
        """Compute the next rows. Say whether they were the stage's last."""
        transfer, first = self._built.transfer, self._row
        work_before = transfer.work_before
        end = min(int(work_before.searchsorted(work_before[first] + _BATCH_WORK)), len(work_before) - 1)
        work = int(work_before[end] - work_before[first])
        step = (end - first) // (_SHARES_A_JOB * self._jobs) + 1
        task = partial(self._apply, transfer, self._before, self._after, np.array([first]), end, step)
        helpers = [thread.submit(task) for thread in self._threads[::-1][: work // _LEAST_TASK_WORK]]
        task()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        self._row = end
        self.registers["work"] += work
        self.registers["roundings"] += 3 * work  # two products and a sum for each mass that moves
        return end == len(work_before) - 1

    def _end_stage(self) -> None:
        registers, built, events = self.registers, self._built, int(self.plan.stages["events"][self._stage])
        self._before, self._after = self._after, self._before
        self._stage, self._row = self._stage + 1, 0
        registers["failed"] += self._before[:FAILED_CELLS].sum()
        registers["work"] += _STAGE_WORK + _MOVE_WORK * built.moves
        # A move's weight is a sum of products of the events' odds.
        registers["roundings"] += FAILED_CELLS + built.moves * (events + 1 << events)
        if self._stage == len(self.plan.stages):
            registers["succeeded"] = self._before[FAILED_CELLS : built.cells].sum()
