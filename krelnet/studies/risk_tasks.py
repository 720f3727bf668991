"""The tasks of a risk study. Each finds a few named arrays, which a results file keeps as lists."""

from typing import Any

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import LimitReached, Stop
from krelnet.network.components import FIRST_LINK
from krelnet.runtime.memory import memory_budget
from krelnet.runtime.seeds import Purpose, generator
from krelnet.studies.execution.results_file import Outcome
from krelnet.studies.execution.tasks import Budget
from krelnet.supply.bounds import within
from krelnet.supply.exact import Piece, eliminate
from krelnet.supply.stream import Stream, draw
from krelnet.supply.trees import Forest, bound_by_trees
from krelnet.supply.window import Mesh, bound_by_window

FINDING_COLUMNS = ("quantity", "values")


def _outcome(finished: bool = True, **arrays: Any) -> Outcome:
    return Outcome([(name, np.asarray(values).tolist()) for name, values in arrays.items()], (), finished)


def findings(outcome: Outcome | None) -> dict[str, Any]:
    return {name: np.array(values) for name, values in outcome.rows} if outcome else {}


def _nonzero_shares(shares: Floats) -> dict[str, Any]:
    causes = np.flatnonzero(shares.any(axis=tuple(range(1, shares.ndim))))
    return {"causes": causes - FIRST_LINK, "shares": shares[causes]} if len(causes) else {}


def elimination_task(
    piece: Piece, stakes: Floats, allowance: float, memory_limit: float | None, budget: Budget
) -> Outcome:
    try:
        found = eliminate(piece, stakes, allowance, memory_budget(memory_limit), budget.run(0.0))
    except LimitReached as limit:
        # Neither is recorded, as the next run may have other limits.
        return _outcome(False, work=1e300) if limit.reason == Stop.MEMORY_LIMIT else _outcome(False)
    if isinstance(found, float):
        return _outcome(work=min(found, 1e300))
    shares = np.zeros((piece.cause.max() + 1, *found.shares.shape[1:]))
    shares[piece.cause] = found.shares
    return _outcome(nodes=piece.nodes, down=found.down, frequency=found.frequency, **_nonzero_shares(shares))


def trees_task(
    forest: Forest, targets: Ints, epsilons: Floats, stakes: Floats, most_work: int, budget: Budget
) -> Outcome:
    found, finished = bound_by_trees(forest, targets, epsilons, stakes, most_work, budget.run(0.0))
    if not found.done.any():
        return _outcome(finished)
    names = "exact", "down", "frequency", "open_mass"
    by_node = {name: getattr(found, name)[found.done] for name in names}
    shares = _nonzero_shares(forest.chains.given_shares(found.shares)) if stakes.shape[1] else {}
    settled = found.done & within(found.down, epsilons) & within(found.frequency, epsilons)
    return _outcome(finished, nodes=targets[found.done], **by_node, **shares)._replace(
        units=int(settled.sum())
    )


def window_task(
    mesh: Mesh,
    targets: Ints,
    guess: float,
    epsilon: float,
    allowance: float,
    memory_limit: float | None,
    budget: Budget,
) -> Outcome:
    found: dict[str, Any] = {}
    limits = allowance, memory_budget(memory_limit), budget.run(0.0)
    try:
        for down, frequency in bound_by_window(mesh, targets, guess, epsilon, *limits):
            found = {"nodes": targets, "down": down, "frequency": frequency}
    except LimitReached:
        return _outcome(False, **found)
    return _outcome(**found)


def samples_task(stream: Stream, stakes: Floats, units: int, seed: int, budget: Budget) -> Outcome:
    try:
        sums = draw(stream, stakes, units, generator(seed, Purpose.RISK_SAMPLES), budget.run(0.0))
    except LimitReached:
        return _outcome(finished=False)
    nodes = stream.nodes
    by_node: dict[str, Any] = {"nodes": nodes, "cut_off": sums.cut_off[nodes], "rates": sums.rates[nodes]}
    return _outcome(samples=1024 * units, work=sums.work[0], **by_node, **_nonzero_shares(sums.shares))
