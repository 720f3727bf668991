"""Run a study's tasks: side by side, within its time, each recorded as it finishes."""

import logging
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from krelnet.model.errors import Interrupted
from krelnet.model.instance import Instance
from krelnet.model.presentation import Presentation
from krelnet.model.table import Table
from krelnet.runtime.parallel import POLL_SECONDS, as_executor, outcome_of
from krelnet.runtime.run import Clock, Run, available_cores
from krelnet.runtime.seeds import task_seed
from krelnet.runtime.storage import PathLike
from krelnet.solving.options import OPTIONS
from krelnet.solving.solve import require_progress
from krelnet.studies.columns import with_provenance
from krelnet.studies.execution.cluster import cluster_threads
from krelnet.studies.execution.results_file import Journal, Key, Outcome, open_journal
from krelnet.studies.execution.tasks import Budget, Line, Task

Progress = Callable[[int, int, tuple[str, ...]], None]

# Judgements, which touch only a study that is cut short, and the length of its notes.
_GRACE_SECONDS = 0.5  # for stopped tasks to hand in their intervals so far
_LONE_GRACE_SECONDS = 5.0  # where one task holds the whole answer
_MOST_NOTES = 8  # a third of a screen

_log = logging.getLogger(__name__)


def checked(name: str, value: Any) -> Any:
    """Check one of `solve`'s options, unless it is unset."""
    return None if value is None else OPTIONS[name].checked(value)


@dataclass(kw_only=True)
class Study:
    """The state of a study under way. `open_study` makes one."""

    name: str
    seed: int
    jobs: int
    limit: Run  # holds the whole study's clock and time limit
    executor: Executor | None
    progress: Progress | None
    journal: Journal | None
    outcomes: dict[Key, Outcome]
    results: tuple[str, ...] = ()  # the journal's absolute path
    done: int = 0
    total: int = 0
    counted: tuple[int, int] | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.stop = Line(self.warn)  # set by Ctrl-C

    def warn(self, note: str) -> None:
        if note not in self.warnings and len(self.warnings) < _MOST_NOTES:
            self.warnings += (note,)
            self._show()

    def _show(self) -> None:
        if self.progress:
            self.progress(*(self.counted or (self.done, self.total)), self.warnings)

    def count(self, done: int, total: int) -> None:
        """From now on, show progress in the study's own unit instead of in tasks."""
        self.counted = done, total
        self._show()

    def _record(self, key: Key, outcome: Outcome) -> None:
        self.outcomes[key] = outcome
        if self.journal and outcome.finished:
            self.journal.add(key, outcome)
        if self.counted:
            self.counted = min(self.counted[0] + outcome.units, self.counted[1]), self.counted[1]
        self.done += 1
        ending = "finished" if outcome.finished else "stopped short"
        _log.info("%s: task %d of %d %s: %s", self.name, self.done, self.total, ending, list(key))
        self._show()

    def seed_of(self, key: Key) -> int:
        """Give each task randomness of its own, whatever the order that they run in."""
        return task_seed(self.seed, key)

    @property
    def is_over(self) -> bool:
        return self.stop.is_set() or self.limit.out_of_time

    def budget(self, jobs: int) -> Budget:
        allowed = self.limit.time_limit
        seconds = None if allowed is None else max(allowed - self.limit.clock.seconds, 1e-3)
        return Budget(seconds, jobs, self.stop)

    def run(
        self,
        keys: Sequence[Key],
        plan: Callable[[Key], Task | None],
        *,
        alone: bool = False,
        aside: bool = False,
    ) -> None:
        """Run the tasks that are not done yet, and put what they find in `outcomes`.

        `plan` makes a task just before it starts, or declines to. With `alone`, local tasks run one at
        a time, each on all the cores. With `aside`, even a lone one runs on another thread.
        """
        waiting = [key for key in keys if key not in self.outcomes]
        tasks = ((key, task) for key in waiting if not self.is_over and (task := plan(key)))
        self.done, self.total = len(keys) - len(waiting), len(keys)
        self._show()
        width = 1 if alone else min(self.jobs, len(waiting))
        _log.info("%s: %d tasks to run, and %d done before", self.name, len(waiting), self.done)
        if self.executor is not None:
            # Twice as many as can run, so that no worker waits for the network.
            self._spread(tasks, self.executor, 2 * self.jobs, 1, _GRACE_SECONDS)
        elif width == 0 or (width == 1 and not aside):
            for key, task in tasks:
                self._record(key, task(self.budget(self.jobs)))
        else:
            grace = _LONE_GRACE_SECONDS if aside else _GRACE_SECONDS
            threads = ThreadPoolExecutor(width, thread_name_prefix="krelnet-study")
            try:
                self._spread(tasks, threads, width, self.jobs // width, grace)
            finally:
                threads.shutdown(wait=False)

    def _spread(
        self,
        tasks: Iterator[tuple[Key, Task]],
        executor: Executor,
        width: int,
        jobs: int,
        grace: float,
    ) -> None:
        running: dict[Future[Outcome], Key] = {}
        flag = Line(self.warn)  # not the study's own, which means Ctrl-C

        def collect() -> None:
            for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                self._record(running.pop(future), outcome_of(future))

        try:
            try:
                while not self.is_over:
                    for key, task in islice(tasks, width - len(running)):
                        running[executor.submit(task, Budget(self.budget(jobs).seconds, jobs, flag))] = key
                    if not running:
                        return
                    collect()
            except KeyboardInterrupt:
                self.stop.set()
            flag.set()
            since_stop = Clock()
            while running and since_stop.seconds < grace:
                collect()
        finally:
            flag.set()
            for future in running:
                future.cancel()

    def table(
        self,
        columns: Sequence[str],
        rows: Iterable[tuple[Any, ...]],
        summary: Mapping[str, Any],
        *,
        converged: bool,
        notes: Iterable[str],
        declared: Presentation,
        kind: type[Table] = Table,
    ) -> Table:
        """Return the study's table, or raise Interrupted with it after Ctrl-C."""
        said = list(notes)
        if self.stop.is_set():
            said.append("interrupted")
        elif self.limit.out_of_time and not converged:
            said.append(str(self.limit.timeout()))
        if self.journal and self.is_over and not converged:
            said.append("run again with the same results file to go on from here")
        table = kind(
            study=self.name,
            columns=tuple(columns),
            rows=tuple(rows),
            summary=with_provenance({**summary, "seed": self.seed}, declared),
            converged=converged,
            notes=tuple(said),
            _declared=replace(declared, inputs=declared.inputs._replace(results=self.results)),
        )
        if self.stop.is_set():
            raise Interrupted(table)
        return table

    @contextmanager
    def until_interrupted(self) -> Iterator[None]:
        """Leave the block on Ctrl-C, so that the rows so far still make a table."""
        try:
            yield
        except KeyboardInterrupt:
            self.stop.set()


@contextmanager
def open_study(
    name: str,
    instance: Instance,
    settings: Mapping[str, Any],
    columns: Sequence[str],
    *,
    seed: int | None,
    time_limit: float | None,
    jobs: int | None,
    executor: Executor | None = None,
    results: PathLike | None = None,
    progress: Progress | None = None,
) -> Iterator[Study]:
    """Begin a study, or resume the one in `results`. `settings` is all else that the rows depend on."""
    seed, time_limit, jobs = checked("seed", seed), checked("time_limit", time_limit), checked("jobs", jobs)
    require_progress(progress)
    workers = None if executor is None else as_executor(executor)
    with ExitStack() as stack:
        journal = None if results is None else stack.enter_context(open_journal(results))
        if seed is None:
            seed = journal.seed if journal and journal.seed is not None else secrets.randbits(32)
        # Limits decide if a row finishes, and the rows that do are valid under any.
        lasting = {key: value for key, value in settings.items() if key != "memory_limit"} | {"seed": seed}
        yield Study(
            name=name,
            seed=seed,
            jobs=jobs or cluster_threads(executor) or available_cores(),
            limit=Run(time_limit=time_limit),
            executor=workers,
            progress=progress,
            journal=journal,
            results=() if results is None else (str(Path(results).absolute()),),
            outcomes=journal.resume(name, instance, lasting, columns) if journal else {},
        )


def gathered_notes(labelled: Iterable[tuple[str, Outcome]]) -> list[str]:
    """Say each note of the tasks once, with the first row that it is about."""
    labels: dict[str, list[str]] = {}
    for label, outcome in labelled:
        for note in outcome.notes:
            labels.setdefault(note, []).append(label)
    notes = [
        f"{first}{f' and {len(others):,} more' if others else ''}: {note}"
        for note, (first, *others) in labels.items()
    ]
    left_out = len(notes) - _MOST_NOTES
    return notes[:_MOST_NOTES] + [f"{left_out:,} more notes on single rows are left out"] * (left_out > 0)
