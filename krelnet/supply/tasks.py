"""The tasks of a round, and who runs them. Each finds a few named arrays, which a results file can keep."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import LANES
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import LimitReached, Stop
from krelnet.network.components import FIRST_LINK
from krelnet.runtime.memory import memory_budget
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator
from krelnet.supply.anchors import bound_anchors
from krelnet.supply.bounds import within
from krelnet.supply.common_tree import Aims, bound_by_common_tree
from krelnet.supply.enumeration import enumerate_states
from krelnet.supply.exact import Piece, eliminate
from krelnet.supply.model import Supply
from krelnet.supply.stream import Stream, draw
from krelnet.supply.trees import ChainGraph, bound_by_trees
from krelnet.supply.window import Mesh, bound_by_window


class Findings(NamedTuple):
    arrays: dict[str, Any]
    finished: bool = True  # else a limit cut it short, and it is not to be recorded
    settled_nodes: int = 0


Key = tuple[str | int, ...]
Task = Callable[[Run], Findings]

_ENDLESS = 1e300  # work; a results file cannot hold infinity


class Workers(Protocol):
    """All that the rounds need of a study."""

    @property
    def is_over(self) -> bool: ...

    def seed_of(self, key: Key) -> int: ...
    def count(self, done: int, total: int) -> None: ...
    def warn(self, note: str) -> None: ...
    def recorded(self) -> Iterable[tuple[Key, dict[str, Any]]]: ...
    def run(self, tasks: dict[Key, Task]) -> list[dict[str, Any]]:
        """Return each task's arrays, from a record if there is one. A task that never ran has none."""


def within_limits(task: Task, run: Run) -> Findings:
    """A task that a limit stops has found nothing, unless it catches that itself."""
    try:
        return task(run)
    except LimitReached:
        return Findings({}, finished=False)


def _nonzero_shares(shares: Floats, causes: Ints | None = None) -> dict[str, Any]:
    """Row i is of `causes[i]`, or else of cause i. A record numbers the causes from the first link."""
    rows = np.flatnonzero(shares.any(axis=tuple(range(1, shares.ndim))))
    numbers = (rows if causes is None else causes[rows]) - FIRST_LINK
    return {"causes": numbers, "shares": shares[rows]} if len(rows) else {}


def elimination_task(
    piece: Piece, exposure: Floats, allowance: float, memory_limit: float | None, run: Run
) -> Findings:
    try:
        found = eliminate(piece, exposure, allowance, memory_budget(memory_limit), run)
    except LimitReached as limit:
        # Neither is recorded, as the next run may have other limits.
        return Findings({"work": _ENDLESS} if limit.reason == Stop.MEMORY_LIMIT else {}, finished=False)
    if isinstance(found, float):
        return Findings({"work": min(found, _ENDLESS)})
    by_node = {"nodes": piece.nodes, "down": found.down, "frequency": found.frequency}
    return Findings(by_node | _nonzero_shares(found.shares, piece.cause))


def enumeration_task(piece: Piece, exposure: Floats, run: Run) -> Findings:
    found = enumerate_states(piece, exposure, run)
    by_node = {"nodes": piece.nodes, "down": found.down, "up": found.up, "frequency": found.frequency}
    return Findings(by_node | _nonzero_shares(found.shares, piece.cause))


def trees_task(
    reduced: ChainGraph,
    targets: Ints,
    epsilons: Floats,
    exposure: Floats,
    settles_row: Flags,
    most_work: int,
    run: Run,
) -> Findings:
    found, finished = bound_by_trees(reduced, targets, epsilons, exposure, most_work, run)
    if not found.done.any():
        return Findings({}, finished)
    names = "exact", "down", "frequency", "open_mass"
    by_node = {name: getattr(found, name)[found.done] for name in names}
    shares = _nonzero_shares(reduced.chains.given_shares(found.shares)) if exposure.shape[1] else {}
    settled = settles_row & found.done & within(found.down, epsilons) & within(found.frequency, epsilons)
    return Findings({"nodes": targets[found.done]} | by_node | shares, finished, int(settled.sum()))


def common_tree_task(piece: Piece, aims: Aims, threshold: float | None, work: float, run: Run) -> Findings:
    arrays: dict[str, Any] = {"work": 4 * work}  # if no pass ends, try again with the next round's work
    try:
        for found in bound_by_common_tree(piece, aims, threshold, work, run):
            arrays = {"nodes": piece.nodes, "down": found.down, "frequency": found.frequency}
            arrays |= {"threshold": found.threshold, "work": min(found.next_work, _ENDLESS)}
            arrays |= _nonzero_shares(found.shares, piece.cause)
    except LimitReached:
        return Findings(arrays, finished=False)
    return Findings(arrays)


def anchors_task(supply: Supply, anchors: Ints, aim: float, work: float, run: Run) -> Findings:
    found = bound_anchors(supply, anchors, aim, work, run)
    return Findings(found._asdict() if found else {"work": work})


def window_task(
    mesh: Mesh, targets: Ints, guess: float, epsilon: float, work: float, memory_limit: float | None, run: Run
) -> Findings:
    found: dict[str, Any] = {}
    memory = memory_budget(memory_limit)
    try:
        for down, frequency in bound_by_window(mesh, targets, guess, epsilon, work, memory, run):
            found = {"nodes": targets, "down": down, "frequency": frequency}
    except LimitReached:
        return Findings(found, finished=False)
    return Findings(found)


def samples_task(stream: Stream, exposure: Floats, units: int, seed: int, run: Run) -> Findings:
    sums, nodes = draw(stream, exposure, units, generator(seed, Purpose.RISK_SAMPLES), run), stream.nodes
    by_node: dict[str, Any] = {"nodes": nodes, "cut_off": sums.cut_off[nodes], "rates": sums.rates[nodes]}
    return Findings({"samples": LANES * units, "work": sums.work[0]} | by_node | _nonzero_shares(sums.shares))
