"""Run the compiled walk in short slices, so that a limit can act within a cycle that seems endless."""

import math
import threading
from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Floats
from krelnet.model.errors import LimitReached
from krelnet.repairable.markov.model import Model
from krelnet.repairable.markov.path_sets import find_path_sets
from krelnet.repairable.markov.state import WORK, all_working
from krelnet.repairable.regenerative.walk import STARTED, TOP, CycleWalk, SplittingRule, advance, room_needed
from krelnet.runtime.run import Run

# Tuning, by judgement: some 20 ms, for a prompt stop at little cost in Python. It sizes batches too.
WORK_PER_SLICE = 4_000_000


class Batch(NamedTuple):
    """Complete samples, and by level the mean weight that was scored there and that arrived there."""

    scores: Floats
    durations: Floats
    level_scores: Floats
    level_arrivals: Floats
    work: int


class Simulator:
    def __init__(self, model: Model, run: Run) -> None:
        self.model, self.run = model, run
        self.path_sets = find_path_sets(model, run)
        self.abandoned = threading.Event()  # set it to end the batches that other threads are drawing

    def check(self) -> None:
        self.run.check()
        if self.abandoned.is_set():
            raise LimitReached("the batch is no longer wanted")

    def draw(
        self, plan: SplittingRule, samples: int, rng: np.random.Generator, most_work: float = math.inf
    ) -> Batch:
        """Draw so many samples; fewer, if the work runs out."""
        room, levels = room_needed(self.model.chain), len(plan.splits)
        position = np.zeros(2, dtype=np.int64)
        walk = CycleWalk(np.zeros(2 * room), position, *np.zeros((2, samples)), *np.zeros((2, levels)))
        state = all_working(self.model)
        for function, steps in advance.slices(WORK_PER_SLICE):
            self.check()
            if position[TOP] > len(walk.stack) - room:
                walk = walk._replace(stack=np.tile(walk.stack, 2))
            limits = int(min(state.figures[WORK] + steps, most_work)), len(walk.stack) - room
            done = function(
                self.model.chain, self.model.graph, self.path_sets, plan, walk, state, rng, *limits
            )
            if done or state.figures[WORK] >= most_work:
                break
        started = int(position[STARTED])
        complete = started - bool(position[TOP])
        by_level = walk.level_scores / started, walk.level_arrivals / started
        return Batch(walk.scores[:complete], walk.durations[:complete], *by_level, int(state.figures[WORK]))
