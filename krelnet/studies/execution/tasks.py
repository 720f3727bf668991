"""One piece of a study's work, as it runs here or on another machine."""

import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from krelnet.model.errors import Interrupted, LimitReached, PassingNote, Stop
from krelnet.model.instance import Instance
from krelnet.model.result import Result, hides_reliability
from krelnet.runtime.run import Run
from krelnet.solving.solve import solve
from krelnet.studies.execution.results_file import Outcome

# What `sweep` and `pairs` keep of a Result. The time is left out, so that a table can be reproduced.
RESULT_COLUMNS = (
    "unreliability",
    "lower",
    "upper",
    "reliability",
    "guarantee",
    "converged",
    "method",
    "standard_error",
    "samples",
    "seed",
)
_DECIMALS_OF_U = 13  # of a double near 1, with three left for the rounding errors of an exact method
_SLOW_SECONDS = 2.0  # a task's notes are passed on early once a user would wonder; no row depends on it

Solvable = (
    Instance | Callable[..., Result]
)  # or what takes the options of `solve`, as a prepared network does


class Line(threading.Event):
    """Joins a study to its tasks: it is set to stop them, and `note` brings what a slow one has to say.

    A task in another process gets a line that leads nowhere.
    """

    def __init__(self, note: Callable[[str], None] = lambda text: None) -> None:
        super().__init__()
        self.note = note

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Line, ()


@dataclass(frozen=True)
class Budget:
    """What a task may use. Once nobody waits for the task, it stops with what it has."""

    seconds: float | None
    jobs: int
    stop: Line

    def run(self, epsilon: float, note: Callable[[str], None] = lambda text: None) -> Run:
        """Return the budget as an engine takes it."""
        unwanted = self._unwanted()

        def poll() -> None:
            if unwanted():
                raise LimitReached("interrupted", Stop.INTERRUPTED)

        return Run(epsilon=epsilon, jobs=self.jobs, time_limit=self.seconds, note=note, poll=poll)

    def solve(self, instance: Solvable, settings: Mapping[str, Any]) -> Result:
        """Solve within the budget. On Ctrl-C, tell the study and return the result so far."""
        unwanted = self._unwanted()

        def watch(so_far: Result) -> None:
            if unwanted():
                raise KeyboardInterrupt
            for note in so_far.notes if so_far.seconds > _SLOW_SECONDS else ():
                self.stop.note(note)

        try:
            limits: dict[str, Any] = {"time_limit": self.seconds, "jobs": self.jobs}
            solver = partial(solve, instance) if isinstance(instance, Instance) else instance
            return solver(progress=watch, **limits | dict(settings))
        except Interrupted as stopped:
            self.stop.set()
            return stopped.result

    def _unwanted(self) -> Callable[[], bool]:
        cancelled = _dask_cancellation()
        return lambda: self.stop.is_set() or cancelled()


Task = Callable[[Budget], Outcome]


def _dask_cancellation() -> Callable[[], bool]:
    """Dask cannot stop a task that has begun. It marks the task, which has to look."""
    if "distributed" in sys.modules:
        from distributed import get_worker

        try:
            worker = get_worker()
            task = worker.state.tasks[worker.get_current_task()]
            return lambda: task.state == "cancelled"
        except (ValueError, KeyError, AttributeError):
            pass  # not on a worker
    return lambda: False


def solved_row(
    label: tuple[Any, ...], instance: Solvable, settings: Mapping[str, Any], budget: Budget
) -> Outcome:
    """Solve, and return one row: the label's cells, then RESULT_COLUMNS."""
    result = budget.solve(instance, settings)
    row = (*label, *(getattr(result, name) for name in RESULT_COLUMNS))
    return Outcome([row], lasting_notes(result.notes), result.converged)


def with_earned_reliability(row: tuple[Any, ...]) -> tuple[Any, ...]:
    """Where a row's reliability is only 1 - u, keep what the interval and the rounding leave of it."""
    start = len(row) - len(RESULT_COLUMNS)
    cells = dict(zip(RESULT_COLUMNS, row[start:], strict=True))
    if cells["unreliability"] > 0.5 and cells["reliability"] == 1 - cells["unreliability"]:
        is_hidden = hides_reliability(cells["lower"], cells["upper"])
        cells["reliability"] = None if is_hidden else round(cells["reliability"], _DECIMALS_OF_U)
    return (*row[:start], *cells.values())


def lasting_notes(notes: Iterable[str]) -> list[str]:
    """The study itself says, once, why it stopped."""
    return [note for note in notes if not isinstance(note, PassingNote)]
