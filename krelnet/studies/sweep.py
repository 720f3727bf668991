"""Follow u across a range of failure probabilities, or of factors on the instance's own."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from krelnet.formats.syntax.values import typed_probability
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.presentation import Column, Curve, Presentation
from krelnet.model.probability import Probability, as_probability, parse_number
from krelnet.model.table import Table
from krelnet.model.units import PROBABILITY, RATIO
from krelnet.runtime.storage import PathLike
from krelnet.solving.options import Option
from krelnet.solving.prepared import Prepared, reuses_preparation
from krelnet.solving.solve import require_instance
from krelnet.studies.columns import RESULT_DETAILS, UNRELIABILITY, assumptions_of, rows_claim
from krelnet.studies.execution.request import guarantee_note, shared_over, solve_settings
from krelnet.studies.execution.results_file import Key
from krelnet.studies.execution.study import Progress, gathered_notes, open_study
from krelnet.studies.execution.tasks import (
    RESULT_COLUMNS,
    Solvable,
    Task,
    solved_row,
    with_earned_reliability,
)

Values = Iterable[Probability] | Probability

_DEFAULT_RANGE, _DEFAULT_POINTS = "1e-4..0.1", 10  # three points a decade, over the usual unavailabilities
_POINTS = Option("points", int, "", "a whole number from 2 to 100,000", lambda value: 2 <= value <= 100_000)
_VARIED = {
    "p_fail": Column("p_fail", "Failure probability of each link", PROBABILITY),
    "scale": Column("scale", "Factor on the failure probabilities", RATIO),
}


def sweep(
    instance: Instance,
    *,
    probabilities: Values | None = None,
    scales: Values | None = None,
    points: int | None = None,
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
    """Find u, with its interval, at each of several failure probabilities.

    Args:
        probabilities: Failure probabilities to give every link in turn; nodes and groups keep theirs. A
            list, or a range such as "1e-4..0.1", which is the default.
        scales: Instead, factors on every link's, node's and group's own failure probability, capped at 1.
        points: How many values a range has; 10 by default. They are evenly spaced on a log scale, or on
            a linear one if the range starts or ends at 0.
        joint: Make delta hold for all rows together, instead of for each.
        time_limit: Seconds for the whole sweep, after which the rows so far are returned.
        executor: A `concurrent.futures.Executor` or a Dask client that runs the rows.
        results: A file that records each row as it finishes. A second call goes on from there.
        progress: Called with the number of tasks done, their total, and the notes so far of slow ones.
        method, seed, jobs, options: As for `solve`, whose `epsilon`, `delta` and `samples` are options here.

    Raises:
        InputError: A value or an option is bad, or `results` belongs to another study.
        Interrupted: On Ctrl-C. Its `result` is the table so far.

    >>> twins = Instance([("a", "b", 0.5), ("a", "b", 0.5)], terminals="all")
    >>> [row.unreliability for row in sweep(twins, probabilities=[0.25, 0.5]).rows]
    [0.0625, 0.25]
    """
    require_instance("sweep", instance)
    prepared = Prepared(instance)
    if probabilities is not None and scales is not None:
        raise InputError("give --probabilities or --scales, not both")
    varied = "p_fail" if scales is None else "scale"
    given = scales if scales is not None else _DEFAULT_RANGE if probabilities is None else probabilities
    values = _values(given, points, varied)
    settings = solve_settings(instance, method, options)
    # `solve` must repeat a row from its seed, and it pairs opposite one-way links before it reduces.
    reuses = reuses_preparation(instance, settings) and 1 not in instance._link_arrays.one_way
    of_row = shared_over(len(values), settings, joint)
    keys: list[Key] = [("point", str(value)) for value in values]
    columns = (varied, *RESULT_COLUMNS)
    request = settings | {"joint": joint, varied: [str(value) for value in values]}
    if instance.never_fails:  # these keep their 0, unlike other links that have it
        request["switches"] = [link for link, never in enumerate(instance.never_fails) if never]
    with open_study(
        "sweep",
        instance.replace(p_fail=0) if scales is None else instance,  # without what the sweep replaces
        request,
        columns,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
        executor=executor,
        results=results,
        progress=progress,
    ) as study:

        def plan(key: Key) -> Task:
            value = Fraction(key[1])
            changed: Solvable
            if scales is None:
                changed = partial(prepared.solve, p_fail=value) if reuses else instance.replace(p_fail=value)
            else:
                changed = partial(prepared._solve_scaled, value) if reuses else _scaled(instance, value)
            return partial(solved_row, (float(value),), changed, of_row | {"seed": study.seed_of(key)})

        with study.until_interrupted():
            # Rare failures cost the most, so under a time limit they must not hold up the rest.
            study.run(sorted(keys, key=lambda key: -Fraction(key[1])), plan)
    outcomes = [study.outcomes[key] for key in keys if key in study.outcomes]
    rows = [with_earned_reliability(outcome.rows[0]) for outcome in outcomes]
    guarantees = {row[columns.index("guarantee")] for row in rows}
    notes = [guarantee_note(guarantees, settings.get("delta"), joint)] if rows else []
    if scales is not None and max(values) * _largest_probability(instance) > 1:
        notes.append("a probability that its scale takes above 1 counts as 1")
    notes += gathered_notes((f"{varied} {outcome.rows[0][0]:g}", outcome) for outcome in outcomes)
    converged = len(outcomes) == len(keys) and all(outcome.finished for outcome in outcomes)
    declared = Presentation(
        title="Unreliability across a range",
        rows_title="Points",
        columns=(_VARIED[varied], UNRELIABILITY, *RESULT_DETAILS),
        claim=rows_claim(guarantees, settings.get("delta"), joint),
        assumptions=assumptions_of(instance),
        network=instance,
        curve=Curve("Unreliability across the sweep", varied, "unreliability"),
    )
    summary = settings | {"joint": joint}
    return study.table(columns, rows, summary, converged=converged, notes=notes, declared=declared)


def _values(given: Values, points: int | None, varied: str) -> list[Fraction]:
    read = _scale if varied == "scale" else lambda value: typed_probability(value, "failure probability")
    if isinstance(given, str) and ".." in given:
        first, last = map(read, given.split("..", 1))
        values = _range(first, last, _DEFAULT_POINTS if points is None else _POINTS.checked(points))
    elif points is not None:
        raise InputError("--points goes with a range such as 1e-4..0.1, not with a list of values")
    elif isinstance(given, str):
        values = [read(word) for word in given.split(",")]
    else:
        values = [read(value) for value in (given if isinstance(given, Iterable) else [given])]
    if not values:
        raise InputError("a sweep needs at least one value")
    return list(dict.fromkeys(values))


def _scale(value: Probability) -> Fraction:
    try:
        return as_probability(value)
    except InputError:
        pass
    large = parse_number(str(value).strip())
    if large is not None and 1 < large < 1e300:
        return large
    raise InputError(f"scale {value!r} must be 0, or a number between 1e-300 and 1e300 such as 0.5 or 10")


def _range(first: Fraction, last: Fraction, points: int) -> list[Fraction]:
    """Space values evenly, and round the inner ones to a few digits that keep them well apart."""
    shares = [Fraction(step, points - 1) for step in range(1, points - 1)]
    if first == last:
        return [first]
    if first and last:
        start, span = math.log(first), math.log(last) - math.log(first)
        inner, gap = [math.exp(start + span * share) for share in shares], abs(span) / points
    else:
        inner, gap = [float(first + (last - first) * share) for share in shares], 1 / points
    digits = max(3, 2 - math.floor(math.log10(max(gap, 1e-15))))
    return [first, *(Fraction(f"{value:.{digits}g}") for value in inner), last]


def _scaled(instance: Instance, scale: Fraction) -> Instance:
    def times(p: Fraction) -> Fraction:
        return min(p * scale, Fraction(1))

    return instance.replace(
        links=[link._replace(p_fail=times(link.p_fail)) for link in instance.links],
        node_p_fail={node: times(p) for node, p in instance.node_p_fail.items()},
        groups=[replace(group, p_fail=times(group.p_fail)) for group in instance.groups],
        repair_times=instance.repair_times,
    )


def _largest_probability(instance: Instance) -> Fraction:
    given = [link.p_fail for link in instance.links] + [group.p_fail for group in instance.groups]
    return max([Fraction(0), *given, *instance.node_p_fail.values()])
