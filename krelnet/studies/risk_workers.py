"""Run the tasks of `supply` as those of a study: on its threads or cluster, and kept in its results file."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from krelnet.studies.execution.results_file import Outcome
from krelnet.studies.execution.study import Study
from krelnet.studies.execution.tasks import Budget
from krelnet.supply.tasks import Key, Task

FINDING_COLUMNS = ("quantity", "values")
_CERTAIN_TASKS = ("elimination", "window", "trees")


class StudyWorkers:
    def __init__(self, study: Study) -> None:
        self._study, self.seed_of, self.warn = study, study.seed_of, study.warn

    def count(self, done: int, total: int) -> None:
        """Tasks count their nodes as they finish, and rounding can leave one of those just open."""
        self._study.count(max(done, self._study.counted[0] if self._study.counted else 0), total)

    def recorded(self) -> Iterator[tuple[Key, dict[str, Any]]]:
        outcomes = self._study.outcomes.items()
        return ((key, _arrays(found)) for key, found in outcomes if key[0] in _CERTAIN_TASKS)

    @property
    def is_over(self) -> bool:
        return self._study.is_over

    def run(self, tasks: dict[Key, Task]) -> list[dict[str, Any]]:
        with self._study.until_interrupted():
            if tasks:
                self._study.run(list(tasks), lambda key: partial(_outcome, tasks[key]), aside=True)
        return [_arrays(self._study.outcomes.get(key)) for key in tasks]


def _outcome(task: Task, budget: Budget) -> Outcome:
    found = task(budget.run(0.0))
    rows = [(name, np.asarray(values).tolist()) for name, values in found.arrays.items()]
    return Outcome(rows, (), found.finished, found.settled_nodes)


def _arrays(outcome: Outcome | None) -> dict[str, Any]:
    return {name: np.array(values) for name, values in outcome.rows} if outcome else {}
