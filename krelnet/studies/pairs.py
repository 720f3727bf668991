"""Find u for every pair of nodes, or for every node against the sources."""

import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import combinations, permutations
from typing import TYPE_CHECKING, Any

from krelnet.model.errors import InputError, LimitReached
from krelnet.model.instance import Instance, Names
from krelnet.model.presentation import Column, Presentation
from krelnet.model.result import Estimate, hides_reliability, meets_tolerance
from krelnet.model.table import Table
from krelnet.network.numbered import Network
from krelnet.runtime.storage import PathLike
from krelnet.solving.solve import require_instance, small_reliability_note
from krelnet.studies.columns import (
    RESULT_DETAILS,
    UNRELIABILITY,
    assumptions_of,
    node_labels,
    rows_claim,
)
from krelnet.studies.execution.request import guarantee_note, shared_over, solve_settings
from krelnet.studies.execution.results_file import Key, Outcome
from krelnet.studies.execution.study import Progress, Study, gathered_notes, open_study
from krelnet.studies.execution.tasks import RESULT_COLUMNS, Budget, Task, solved_row, with_earned_reliability

if TYPE_CHECKING:
    from krelnet.engines.elimination.pairwise import Pairwise

Pair = tuple[str | None, str]  # None stands for the sources

COLUMNS = ("source", "target", *RESULT_COLUMNS)
_LABELS = ("source_label", "target_label")  # these end the table's rows, and are in no results file
_SHARED_ROUNDS = 6  # a second for a node; a judgement: from then on a solve of its own has better means
_MOST_PAIRS = 5_000_000  # some 3 GB of rows
_RELIABILITY = COLUMNS.index("reliability")
_LOWER, _UPPER, _GUARANTEE, _CONVERGED = map(COLUMNS.index, ("lower", "upper", "guarantee", "converged"))

_log = logging.getLogger(__name__)


def pairs(
    instance: Instance,
    *,
    terminals: Names = "all",
    method: str = "auto",
    joint: bool = False,
    seed: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    results: PathLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Table:
    """Find the two-terminal u of every pair of nodes; with sources, of each node against them.

    With one-way links, each pair has a row for either direction. Without them, the default
    method shares one elimination among all the pairs. With sources it shares the work as `risk`
    does, on any network. It solves on its own only a pair that this leaves short of epsilon.

    Args:
        terminals: The nodes to pair up. The instance's own terminals play no part.
        method, joint, seed, time_limit, jobs, executor, results, progress, options: As for `sweep`.

    Raises:
        InputError: An option is bad, or `results` belongs to another study.
        Interrupted: On Ctrl-C. Its `result` is the table so far.

    >>> line = Instance([("a", "b", 0.5), ("b", "c", 0.25)])
    >>> [row[:3] for row in pairs(line).rows]
    [('a', 'b', 0.5), ('a', 'c', 0.625), ('b', 'c', 0.25)]
    """
    require_instance("pairs", instance)
    given, instance = instance, instance.replace(terminals=terminals)
    one_way = any(link.one_way for link in instance.links)
    wanted = _wanted(instance, one_way)
    a_row = instance.replace(terminals=[end for end in wanted[0] if end is not None])
    settings = solve_settings(a_row, method, options)
    of_row = shared_over(len(wanted), settings, joint)
    shared: dict[Pair, tuple[Any, ...]] = {}
    with (
        open_study(
            "pairs",
            instance,
            settings | {"joint": joint},
            COLUMNS,
            seed=seed,
            time_limit=time_limit,
            jobs=jobs,
            executor=executor,
            results=results,
            progress=progress,
        ) as study,
        study.until_interrupted(),
    ):

        def plan(key: Key) -> Task:
            return partial(_solved_pair, instance, key[1:], of_row | {"seed": study.seed_of(key)})

        # A results file that began with passes or with separate solves goes on as it began.
        kinds = {key[0] for key in study.outcomes}
        if method == "auto" and instance.sources and (not kinds or kinds - {"root", "pair"}):
            of_row["delta"] /= 2  # a row may come from the shared samples or from a solve, so each gets half
            shared = _against_sources(study, instance, settings | {"delta": settings["delta"] / 2})
        elif method == "auto" and not one_way and not instance.devices:  # their cuts are for one root
            try:
                _share_work(study, instance, wanted, settings)
            finally:
                passes = (outcome for key, outcome in study.outcomes.items() if key[0] == "root")
                shared = {row[:2]: row for outcome in passes for row in outcome.rows}
        study.run([_key(pair) for pair in wanted if pair not in shared or not shared[pair][_CONVERGED]], plan)

    solved = {pair: study.outcomes[_key(pair)] for pair in wanted if _key(pair) in study.outcomes}
    found = shared | {pair: _better(outcome.rows[0], shared.get(pair)) for pair, outcome in solved.items()}
    rows = [with_earned_reliability(found[pair]) for pair in wanted if pair in found]
    notes = [guarantee_note({row[_GUARANTEE] for row in rows}, settings.get("delta"), joint)] if rows else []
    notes += gathered_notes((" to ".join(filter(None, pair)), outcome) for pair, outcome in solved.items())
    if any(row[_RELIABILITY] is None and row[:2] not in solved for row in rows):
        notes.append(small_reliability_note(a_row))
    converged = len(rows) == len(wanted) and all(row[_CONVERGED] for row in rows)
    summary = settings | {"joint": joint, "ordered": one_way or bool(instance.sources)}
    declared = _presentation(
        given, rows_claim({row[_GUARANTEE] for row in rows}, settings.get("delta"), joint)
    )
    label = dict(zip(instance.terminals, node_labels(instance, instance.terminals), strict=True)).get
    cells = ((*row, label(row[0]), label(row[1])) for row in rows)
    columns = (*COLUMNS, *_LABELS)
    return study.table(columns, cells, summary, converged=converged, notes=notes, declared=declared)


def _presentation(instance: Instance, claim: str) -> Presentation:
    sources = bool(instance.sources)
    meaning = "no source reaches the node" if sources else "no working path leads from one node to the other"
    return Presentation(
        title="Each node against the sources" if sources else "Every pair of nodes",
        rows_title="Nodes" if sources else "Pairs",
        columns=(
            Column("source", "From", key="node", label="source_label"),
            Column("target", "Node" if sources else "To", key="node", label="target_label"),
            replace(UNRELIABILITY, about=f"The probability that {meaning}."),
            *RESULT_DETAILS,
            *(Column(name, in_text=False) for name in _LABELS),
        ),
        claim=claim,
        assumptions=assumptions_of(instance),
        network=instance,
        rank_by="unreliability",
        on_map="colour" if sources else "pick",
        most_picks=5,
        picks_title="The pairs most at risk",
    )


def _wanted(instance: Instance, one_way: bool) -> list[Pair]:
    nodes = instance.terminals
    if len(nodes) < (1 if instance.sources else 2):
        raise InputError("there is no pair: name two or more nodes with --terminals, or all", instance.origin)
    if instance.sources:
        return [(None, node) for node in nodes]
    if any(device.kind == "tie" for device in instance.devices):
        raise InputError(
            "pairs takes ties only with --sources, as what a tie restores depends on where the supply is",
            instance.origin,
        )
    count = len(nodes) * (len(nodes) - 1) // (1 if one_way else 2)
    if count > _MOST_PAIRS:
        raise InputError(
            f"{count:,} pairs are more than the {_MOST_PAIRS:,} that a table holds; "
            "name fewer nodes with --terminals, or set each against --sources",
            instance.origin,
        )
    return list(permutations(nodes, 2) if one_way else combinations(nodes, 2))


def _key(pair: Pair) -> Key:
    source, target = pair
    return ("pair", target) if source is None else ("pair", source, target)


def _solved_pair(instance: Instance, ends: Key, settings: Mapping[str, Any], budget: Budget) -> Outcome:
    label = (None, *ends) if instance.sources else ends
    return solved_row(label, instance.replace(terminals=ends), settings, budget)


def _better(solved: tuple[Any, ...], shared: tuple[Any, ...] | None) -> tuple[Any, ...]:
    """A solve that was cut short may know less than the shared pass did."""
    if shared is None or solved[_CONVERGED]:
        return solved
    return min(shared, solved, key=lambda row: row[_UPPER] - row[_LOWER])


def _against_sources(
    study: Study, instance: Instance, settings: dict[str, Any]
) -> dict[Pair, tuple[Any, ...]]:
    """Share the work as `risk` does, for a few rounds."""
    from krelnet.studies.risk_table import GUARANTEES, figures, levels_of
    from krelnet.studies.risk_workers import StudyWorkers
    from krelnet.supply.bounds import Level
    from krelnet.supply.rounds import Rounds

    network = Network.of(instance)
    rows, rounds = network.terminals[1:], Rounds(StudyWorkers(study), network, settings)
    with study.until_interrupted():
        rounds.run(_SHARED_ROUNDS)
    study.counted, (whole, settled, *_) = None, rounds.result()
    level = levels_of(whole.level[rows], whole.down[rows])
    # Within rounding of 1, the middle of an interval says nothing of the reliability.
    hidden = [hides_reliability(*ends) for ends in whole.down[rows].tolist()]
    level[hidden] = level[hidden].clip(Level.CERTIFIED)
    converged = settled[rows] | (GUARANTEES[level] == "exact")
    cells = zip(
        *figures(whole.down[rows], level).tolist(), GUARANTEES[level], converged.tolist(), strict=True
    )
    return {
        (None, name): (None, name, u, lower, upper, 1 - u, guarantee, done, "auto:shared", None, None, None)
        for name, (u, lower, upper, guarantee, done) in zip(instance.terminals, cells, strict=True)
    }


def _share_work(
    study: Study, instance: Instance, wanted: Sequence[Pair], settings: Mapping[str, Any]
) -> None:
    """Run one pass of a shared elimination for each source."""
    number = {name: index for index, name in enumerate(instance.nodes)}
    targets: dict[Key, dict[str, int]] = {}
    for source, target in wanted:
        targets.setdefault(("root",) if source is None else ("root", source), {})[target] = number[target]
    if all(key in study.outcomes for key in targets):
        return
    from krelnet.engines.elimination.pairwise import Pairwise

    network, epsilon = Network.of(instance), settings["epsilon"]
    try:
        engine = Pairwise(network, study.budget(study.jobs).run(epsilon), settings.get("memory_limit"))
    except LimitReached as limit:
        _log.info("no shared elimination: %s", limit)
        return  # of memory, and separate solves may still do; or of time, and they will not start

    def plan(key: Key) -> Task:
        source = str(key[1]) if key[1:] else None
        root = network.root if source is None else number[source]
        return partial(_rows_from_root, engine, source, root, targets[key], epsilon)

    _log.info("%d pairs share %d passes of one elimination", len(wanted), len(targets))
    study.run(list(targets), plan)


def _rows_from_root(
    engine: "Pairwise",
    source: str | None,
    root: int,
    targets: Mapping[str, int],
    epsilon: float,
    budget: Budget,
) -> Outcome:
    try:
        lower, upper = (
            ends.tolist() for ends in engine.from_root(root, budget.run(epsilon), list(targets.values()))
        )
    except LimitReached:
        return Outcome([], finished=False)
    return Outcome([(source, name, *_cells(lower[n], upper[n], epsilon)) for name, n in targets.items()])


def _cells(lower: float, upper: float, epsilon: float) -> tuple[Any, ...]:
    """Fill RESULT_COLUMNS from certified bounds."""
    if lower == upper:
        known = Estimate.exact(lower)
    else:
        known = Estimate.between(lower, upper, "certified", converged=meets_tolerance(lower, upper, epsilon))
    u = known.unreliability
    return (
        u,
        known.lower,
        known.upper,
        1 - u,
        known.guarantee,
        known.converged,
        "auto:shared",
        None,
        None,
        None,
    )
