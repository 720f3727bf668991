"""Narrow the figures in stages, each by samples or by the exact engines, whichever looks cheaper.

A stage is planned from the earlier ones alone, and counts only once all its tasks are done. So the table is
the same for any job count, and after any interruption.
"""

import hashlib
import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from krelnet.hazards.enumeration import affordable_order, enumerate_states
from krelnet.hazards.evidence import Evidence, Figures
from krelnet.hazards.question import Question
from krelnet.hazards.sampling import Allocation, Batch, samples_task
from krelnet.hazards.solving import solving_task
from krelnet.hazards.survey import survey
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.damage import EventSet
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator
from krelnet.supply.tasks import Key, Task, Workers

# Tuning, for speed alone. Work is in units of about a nanosecond.
_FIRST_SAMPLES, _FIRST_OF_EVENT = 8192, 256
_TASK_WORK, _MOST_TASKS = 2e8, 64
_LONG_WORK = 1e10  # from here on a stage adds a half, not three times as much, as a limit would waste it
_EVENT_WORK, _NODE_WORK = 1e7, 3e5  # of the exact engines' first round
_SMALL_WORK, _MOST_ROUNDS = 1e8, 8  # if that round takes no more, it comes before any samples
# Judgements on a user's patience: a minute and an hour of one core.
_SLOW_WORK, _MOST_WORK = 6e10, 3.6e12

_log = logging.getLogger(__name__)


class Answer(NamedTuple):
    loss: Figures
    rows: Figures
    samples: int


class Stages:
    """`answer` is valid whenever `run` ends, also by an exception."""

    def __init__(
        self, workers: Workers, question: Question, events: EventSet, settings: dict[str, Any]
    ) -> None:
        self._workers, self._question, self._settings = workers, question, settings
        self._damage, self._weights, self._epsilon = events.damage, events.weights, settings["epsilon"]
        self._by_event = question.by == "event"
        rows = len(events.weights) if self._by_event else len(question.baseline) - 1
        self.answer = Answer(Figures.unknown(1), Figures.unknown(rows), 0)
        self._stage = self._rounds = self._mixed_samples = 0
        self._work = 0.0

    def run(self, run: Run) -> None:
        self._begin(run)
        while not self._close_stage() and not self._workers.is_over and self._work < _MOST_WORK:
            if self._work > _SLOW_WORK:
                self._workers.warn(
                    "some figures are slow; --time-limit or Ctrl-C prints the intervals so far"
                )
            mixed, own = self._samples_needed()
            needed = (mixed + own.sum()) * self._question.sample_work
            price = len(self._open) * (_EVENT_WORK + _NODE_WORK * len(self._question.share)) * 4**self._rounds
            is_first = not self._rounds and price <= _SMALL_WORK
            can_solve = self._question.by != "loss" or not self.answer.loss.converged(self._epsilon)[0]
            if (
                can_solve
                and self._rounds < _MOST_ROUNDS
                and (is_first or price < min(needed, 8 * self._work))
            ):
                self._solve(price)
            elif not needed:
                return
            else:
                self._sample(mixed, own)

    def _begin(self, run: Run) -> None:
        self._damage = self._damage.tabulated(run.check)
        question, damage, weights = self._question, self._damage, self._weights
        events = np.flatnonzero(damage.intensities.is_felt & (self._by_event | (weights > 0)))
        self._order = order = affordable_order(question, len(events))
        self._survey = found = survey(question, damage, weights, events, order, run)
        self._open, self._allocation = np.flatnonzero(~found.is_settled), Allocation(found, weights)
        light = np.flatnonzero(found.is_light)
        _log.info(
            "%d events are open; %d are enumerated up to %d failures", len(self._open), len(light), order
        )
        sums, losses = enumerate_states(question, damage, weights, light, order, run)
        self._settled = question.baseline + found.settled
        alpha = self._settings["delta"] / (1 + len(self.answer.rows.point))
        ceiling = np.ones(len(sums))  # of one sample; no loss, or part of one, is above the worst
        ceiling[: None if question.by == "component" else 1] = found.worst_loss[self._open].max(initial=0)
        self._pooled = Evidence(self._settled + sums, found.most, self._allocation.mass, ceiling, alpha)
        losses += question.baseline[0] + found.is_settled * found.worst_loss
        most = found.remainder * found.worst_loss
        self._of_events = Evidence(losses, most, found.remainder, found.worst_loss, alpha)

    def _close_stage(self) -> bool:
        """Bring the answer up to date, and say if it has converged."""
        pooled = self._pooled.figures(self._epsilon)
        rows = self._of_events.figures(self._epsilon) if self._by_event else pooled.part(slice(1, None))
        self.answer = Answer(pooled.part(slice(1)), rows, int(self._of_events.samples.sum()))
        converged = rows.converged(self._epsilon)
        self._workers.count(int(converged.sum()), len(converged))
        self._stage += 1
        return bool(converged.all() and self.answer.loss.converged(self._epsilon)[0])

    def _samples_needed(self) -> tuple[float, Floats]:
        """Foresee how many more are needed of the mix of events, and of each event by itself."""

        def more(figures: Figures, so_far: Floats | int, first: int) -> Floats:
            excess = figures.excess(self._epsilon, (figures.point + figures.lower) / 2).clip(max=1e9)
            wanted = np.maximum(so_far * np.maximum(excess**2 - 1, 1 / 8), first)
            return np.ceil(wanted) * ~figures.converged(self._epsilon)

        loss, rows, _ = self.answer
        pooled = [loss] if self._by_event else [loss, rows]
        mixed = max(more(figures, self._mixed_samples, _FIRST_SAMPLES).max(initial=0) for figures in pooled)
        own = more(rows, self._of_events.samples, _FIRST_OF_EVENT) if self._by_event else np.zeros(1)
        return mixed * bool(self._allocation.mass), own * (self._survey.remainder > 0)

    def _sample(self, mixed: float, own: Floats) -> None:
        growth, drawn = 3 if self._work < _LONG_WORK else 0.5, self._of_events.samples
        if own.any():  # the loss gets samples of its own only once the rows are done
            events = self._open[np.argsort(self._survey.failures[self._open], kind="stable")]
            counts = np.minimum(own, growth * drawn + _FIRST_OF_EVENT)[events].astype(np.int64)
            self._draw(events, counts, np.zeros(len(events)))
            return
        count = int(min(mixed, growth * self._mixed_samples + _FIRST_SAMPLES))
        chances, boost = self._allocation.chances(drawn, self._of_events.sums[:, 0])
        rng = generator(self._workers.seed_of(("events", self._stage)), Purpose.HAZARD_SAMPLES)
        if self._draw(self._allocation.events, rng.multinomial(count, chances), boost.min() / boost):
            self._pooled.samples += count * boost.min()
            self._mixed_samples += count

    def _draw(self, events: Ints, counts: Ints, weight: Floats) -> bool:
        """Draw so many samples of each event. Say if they were all drawn."""
        total, least = int(counts.sum()), (self._order + 1) * self._survey.is_light
        work, ends = total * self._question.sample_work, np.cumsum(counts)
        cuts = np.linspace(0, total, _task_count(work, total) + 1).astype(np.int64)
        question, batches, tasks = replace(self._question, network=None), [], dict[Key, Task]()
        for number, (start, end) in enumerate(pairwise(cuts)):
            own = np.diff(ends.clip(start, end), prepend=start)
            chosen = events[own > 0]
            batch = Batch(chosen, own[own > 0], weight[own > 0], self._survey.tilt[chosen], least[chosen])
            key = ("samples", self._stage, number, _hash(batch))
            seed = self._workers.seed_of(key[:-1])
            tasks[key] = partial(samples_task, question, self._damage.of_events(chosen), batch, seed)
            batches.append(batch)
        _log.info("stage %d: %d samples of %d events", self._stage, total, np.count_nonzero(counts))
        if not all(found := self._workers.run(tasks)):
            return False
        for batch, one in zip(batches, found, strict=True):
            self._pooled.sums[one["figures"].astype(np.int64)] += one["sums"].reshape(-1, 2)
            self._of_events.sums[batch.events] += one["events"]
            self._of_events.samples[batch.events] += batch.counts
        self._work += work
        return True

    def _solve(self, work: float) -> None:
        self._rounds += 1
        _log.info("stage %d: %d rounds of the exact engines for each open event", self._stage, self._rounds)
        settings, tasks = self._settings | {"epsilon": self._epsilon / 2.5}, dict[Key, Task]()
        for number, own in enumerate(np.array_split(self._open, _task_count(work, len(self._open)))):
            given = self._damage.of_events(own), self._weights[own], settings, self._rounds
            tasks["solved", self._rounds, number, _hash([own])] = partial(
                solving_task, self._question, *given
            )
        if all(found := self._workers.run(tasks)):
            self._pooled.narrow(self._settled[:, None] + sum(one["bounds"] for one in found))
            losses = np.tile([0.0, 1.0], (len(self._weights), 1))
            losses[self._open] = self._question.baseline[0] + np.vstack([one["events"] for one in found])
            self._of_events.narrow(losses)
            self._work += work


def _task_count(work: float, pieces: int) -> int:
    """An even number shares out better."""
    return int(min(1 if work < _TASK_WORK / 4 else 2 + 2 * (work // (2 * _TASK_WORK)), pieces, _MOST_TASKS))


def _hash(arrays: Iterable[Floats | Ints | Flags]) -> str:
    """A key ends with this, so that no record can answer another task."""
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:20]
