"""Draw batches until the estimate is accurate, and give it its standard errors."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from krelnet.engines.stopping.long_run import LongRunWatch
from krelnet.model.arrays import Floats
from krelnet.repairable.regenerative.cycles import Cycles
from krelnet.repairable.regenerative.simulator import Simulator
from krelnet.runtime.parallel import ordered_map
from krelnet.runtime.seeds import Purpose, generator

# Tuning, by judgement: batches that start short double this often, so a run overshoots by a fifth at most.
_BATCHES_A_DOUBLING = 4


class CoMoments:
    """Means and co-moments of rows of scores, scaled so that squares neither underflow nor overflow."""

    def __init__(self) -> None:
        self.count = 0
        self._scale, self._mean, self._products = np.full(1, 1e-300), np.zeros(1), np.zeros((1, 1))

    def add(self, scores: Floats) -> None:
        scale = np.maximum(self._scale, np.abs(scores).max(axis=1))
        shrink, values = self._scale / scale, scores / scale[:, None]
        size, mean = values.shape[1], values.mean(axis=1)
        values -= mean[:, None]
        shift = mean - self._mean * shrink
        between = np.outer(shift, shift) * self.count * size / (self.count + size)
        self._products = self._products * np.outer(shrink, shrink) + values @ values.T + between
        self._mean = self._mean * shrink + shift * size / (self.count + size)
        self.count, self._scale = self.count + size, scale

    @property
    def means(self) -> list[float]:
        return (self._mean * self._scale).tolist()

    def relative_error(self, powers: Sequence[float]) -> float:
        """Return the relative standard error of the means' product, at these powers: the delta method."""
        slope = np.array(powers) / np.where(self._mean, self._mean, 1.0)
        return math.sqrt(max(slope @ self._products @ slope, 0.0) / (self.count * (self.count - 1)))


class Schedule(NamedTuple):
    first_size: int
    largest_size: int
    samples: int | None  # in all; or None, for as many as the run's epsilon needs
    turn: int = 0  # of a run that starts again, for fresh random streams

    def batches(self) -> Iterator[tuple[int, int]]:
        """Yield each batch's number and size."""
        left = self.samples or math.inf
        for number in count():
            doublings = min(number // _BATCHES_A_DOUBLING, self.largest_size.bit_length())
            size = int(min(self.first_size << doublings, self.largest_size, left))
            if not size:
                return
            yield number, size
            left -= size


def estimates(
    draw: Callable[[int, np.random.Generator], Floats],
    summarise: Callable[[CoMoments], Cycles],
    schedule: Schedule,
    simulator: Simulator,
) -> Generator[Cycles, None, None]:
    """Yield the estimate after each batch, until the samples are drawn or else the run's epsilon is met."""
    run, moments, tasks = simulator.run, CoMoments(), schedule.batches()
    turn = [schedule.turn] if schedule.turn else []
    long_run = LongRunWatch(run, "set --time-limit, or ask for less accuracy")

    def batch(task: tuple[int, int]) -> Floats:
        return draw(task[1], generator(run.seed, Purpose.BATCH, task[0], *turn))

    # Short batches are not worth sharing, and threads that worked ahead would make a small problem compile.
    alone = islice(tasks, _BATCHES_A_DOUBLING if schedule.first_size < schedule.largest_size else 0)
    # With a pool of its own, ordered_map would wait for the batches under way before they could be abandoned.
    with ThreadPoolExecutor(run.jobs, thread_name_prefix="krelnet") as pool:
        try:
            for scores in chain(map(batch, alone), ordered_map(batch, tasks, replace(run, executor=pool))):
                moments.add(scores)
                yield (cycles := summarise(moments))
                needed = schedule.samples or cycles.samples_needed(run.epsilon)
                if moments.count >= needed:
                    return
                long_run.consider(moments.count, partial(float, needed))
        finally:
            simulator.abandoned.set()
