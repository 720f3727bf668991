"""Hand events one by one to the certain engines of `risk`: elimination, windows and cut trees."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from krelnet.hazards.question import Question
from krelnet.model.arrays import Floats
from krelnet.model.errors import LimitReached
from krelnet.network.components import FIRST_LINK
from krelnet.network.damage import Damage
from krelnet.runtime.run import Run
from krelnet.supply.bounds import DEMAND
from krelnet.supply.rounds import Rounds
from krelnet.supply.tasks import Findings, Key, Task


class _InPlace:
    """Runs the rounds' tasks one after another, within one task of the study."""

    is_over = False

    def __init__(self, run: Run) -> None:
        self._run = run

    def seed_of(self, key: Key) -> int:
        return 0  # these engines draw nothing

    def count(self, done: int, total: int) -> None: ...

    def warn(self, note: str) -> None: ...

    def recorded(self) -> Iterable[tuple[Key, dict[str, Any]]]:
        return ()

    def run(self, tasks: dict[Key, Task]) -> list[dict[str, Any]]:
        found = [{name: np.array(x) for name, x in task(self._run).arrays.items()} for task in tasks.values()]
        self._run.check()
        return found


def solving_task(
    question: Question, damage: Damage, weights: Floats, settings: dict[str, Any], rounds: int, run: Run
) -> Findings:
    """Bound what the events of `damage` add to each figure, and each one's loss."""
    bounds, losses = np.zeros((len(question.baseline), 2)), np.zeros((len(weights), 2))
    try:
        for part, columns, chances in damage.batches(np.arange(len(weights))):
            for event, chance in enumerate(chances, part.start):
                p = np.zeros(len(damage.place))
                p[columns] = chance
                found = _solve(question, p[damage.column], settings, rounds, run)
                bounds += weights[event] * found
                losses[event] = found[0]
    except LimitReached:
        return Findings({}, finished=False)
    return Findings({"bounds": bounds, "events": losses})


def _solve(question: Question, p_fail: Floats, settings: dict[str, Any], rounds: int, run: Run) -> Floats:
    by, exposed = question.by, question.exposed
    weights = np.column_stack([question.share] * 2) if by == "component" else None
    engines = Rounds(_InPlace(run), question.in_event(p_fail), settings | {"method": "bounds"}, weights)
    engines.run(rounds + (weights is not None))  # their first round finds no shares
    found = engines.result()
    loss = (question.share[:, None] * found.nodes.down).sum(axis=0)
    if found.shares:
        return np.vstack([loss, found.shares.bounds[FIRST_LINK + exposed, DEMAND]])
    if by == "node":
        return np.vstack([loss, found.nodes.down[question.rows] * ~question.is_stranded[:, None]])
    return np.vstack([loss, *[(0, 1)] * (len(question.baseline) - 1)])
