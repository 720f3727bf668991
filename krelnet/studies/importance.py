"""Rank links and nodes by how much they matter to u."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import InputError, LimitReached, Stop
from krelnet.model.instance import Instance
from krelnet.model.presentation import Presentation, bounded, claim_of
from krelnet.model.result import Estimate
from krelnet.model.table import Table
from krelnet.model.units import PROBABILITY, RATIO, SHARE
from krelnet.network.components import FIRST_LINK, PERFECT
from krelnet.network.numbered import Network
from krelnet.solving.methods import find_method
from krelnet.solving.options import Option
from krelnet.solving.solve import require_instance
from krelnet.studies.columns import COMPONENT, JOIN_COLUMNS, UNRELIABILITY, assumptions_of, join_cells
from krelnet.studies.execution.request import solve_settings
from krelnet.studies.execution.results_file import Key, Outcome
from krelnet.studies.execution.study import Progress, Study, open_study
from krelnet.studies.execution.tasks import Budget, Task, lasting_notes
from krelnet.studies.importance_measures import (
    MEASURES,
    Conditionals,
    Interval,
    measures_of,
    of_faults,
    with_birnbaum_from_u,
)

COLUMNS = (
    *("kind", "number", "name", "p_fail"),
    *(f"{measure}{end}" for measure in MEASURES for end in ("", "_lower", "_upper")),
    *JOIN_COLUMNS,
)
_MEASURES = (
    bounded("criticality", "Criticality", SHARE, about="The share of u that goes if it never fails."),
    bounded("birnbaum", "Birnbaum", PROBABILITY, about="u if it has failed, less u if it works."),
    bounded("risk_achievement", "Risk achievement", RATIO, about="u if it has failed, over u."),
    bounded("risk_reduction", "Risk reduction", RATIO, about="u, over u if it works."),
)

# What the bounds on u leave open is an absolute error of every criticality, so 0.1 would blur the ranking.
_PASS_EPSILON = 0.01
# With one-way links and no more than these, every solve is exact and two a row take a second in all.
_FEW_LINKS = 24
_ROUNDING = 1e-12  # relative error allowed for in a solve, before two of them are subtracted
_PASSES: Key = ("passes",)
_RANK_BY = Option("rank_by", str, "", "one of " + ", ".join(MEASURES), MEASURES.__contains__)
TOP = Option("top", int, "", "a whole number of at least 1", lambda value: value >= 1)

_log = logging.getLogger(__name__)


def importance(
    instance: Instance,
    *,
    rank_by: str = "criticality",
    top: int | None = None,
    method: str = "auto",
    seed: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Table:
    """Give every link, group and node that can fail four measures of importance, each with its bounds.

    With p its failure probability, and F and W the value of u when it has failed and when it works:
    `birnbaum` is F - W; `criticality` is p (F - W) / u, the share of u that goes if it never fails,
    which risk assessment calls Fussell-Vesely importance; `risk_achievement` is F / u; and
    `risk_reduction` is u / W.

    With devices, "has failed" means that its fault is present, at any age. Only what can fail has a row.

    The default method gets them all at once, from a backward pass of elimination or from the cut tree.
    With any other method, and with one-way links where the network is small or failures are common,
    each row takes two solves.

    Args:
        rank_by: The measure that orders the rows, greatest first.
        top: Keep only this many rows.
        method: Any that carries a guarantee. Its delta holds for all rows together.
        options: Those of `solve`. For the default method, `epsilon` is 0.01 by default.
        seed, time_limit, jobs, progress: As for `sweep`.

    Raises:
        InputError: An option is bad, or the method gives no guarantee.
        Interrupted: On Ctrl-C. Its `result` is the table so far.

    >>> line = Instance([("a", "b", 0.25), ("b", "c", 0.5)], terminals=["a", "c"])
    >>> [(row.name, round(row.birnbaum, 9)) for row in importance(line).rows]
    [('b -- c', 0.75), ('a -- b', 0.5)]
    """
    require_instance("importance", instance)
    network = Network.of(instance)
    rank_by, top = _RANK_BY.checked(rank_by), None if top is None else TOP.checked(top)
    by_passes = method == "auto" and not (network.one_way.any() and network.link_count <= _FEW_LINKS)
    settings = of_solves = solve_settings(instance, method, options)
    if by_passes and options.get("epsilon") is None:
        settings = of_solves | {"epsilon": _PASS_EPSILON}
    if find_method(method).guarantee.startswith("none"):
        raise InputError(f"method {method} gives no guarantee, so its importances would have no bounds")
    parts = [("link", number) for number in range(1, len(instance._link_arrays) + 1)]
    parts += [("node", n) for n, name in enumerate(instance.nodes, 1) if name in instance.node_p_fail]
    parts += [("group", number) for number in range(1, len(instance.groups) + 1)]
    first = {
        "link": FIRST_LINK,
        "node": network.components.first_node,
        "group": network.components.first_shared,
    }
    components = [first[kind] + number - 1 for kind, number in parts]
    fail, up = network.components.own_fail, network.components.own_up
    if instance.devices:  # what never fails has no stages, and its own component stands for nothing
        parts = [part for part, component in zip(parts, components, strict=True) if fail[component]]
        components = [component for component in components if fail[component]]
        network = replace(
            network, link_component=np.where(network.link_fail, network.link_component, PERFECT)
        )
    fail, up = fail[components], up[components]

    found: Conditionals | None = None
    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "jobs": jobs, "progress": progress}
    notes: list[str] = []
    with open_study("importance", instance, settings, COLUMNS, **limits) as study, study.until_interrupted():
        if by_passes:
            _log.info("%d rows, from passes that serve them all", len(parts))
            found, stop = _from_passes(study, network, components, settings, notes)
            by_passes = not (stop is Stop.OUT_OF_REACH and network.one_way.any())  # failures are too common
        if not by_passes:
            _log.info("%d rows, by two solves each", len(parts))
            settings, notes = of_solves, ["each row takes two solves here"]
            solved = _from_solves(study, instance, parts, settings)
            if network.components.stages:  # held at p = 1, a fault would have all its switching done
                solved = with_birnbaum_from_u(solved, fail, _is_switched(network, components))
            found = _within(solved, found) if found else solved
    declared = Presentation(
        title="What matters most",
        rows_title="Components",
        columns=(*COMPONENT[:2], *_MEASURES, *COMPONENT[2:]),
        headlines=(replace(UNRELIABILITY, title="Unreliability, u"),),
        claim=claim_of(found.guarantee, settings.get("delta")) if found else "",
        assumptions=assumptions_of(instance),
        network=instance,
        rank_by=rank_by,
        on_map="pick",
        picks_title="The components that matter most",
    )
    if found is None:
        return study.table(COLUMNS, [], settings, converged=False, notes=notes, declared=declared)

    cells = measures_of(found, fail, up)
    order = _ranking(cells, rank_by)[:top]
    numbers = np.column_stack([fail, cells])[order]
    filled = np.where(np.isnan(numbers), np.array(None), numbers).tolist()
    labels = (network.components.label(components[place]) for place in order.tolist())
    rows = [(*label, *row, *join_cells(instance, *label)) for label, row in zip(labels, filled, strict=True)]
    lower, upper = found.unreliability
    u = Estimate.between(lower, upper, "certified", converged=True).unreliability
    summary = {"unreliability": u, "lower": lower, "upper": upper, "guarantee": found.guarantee}
    summary |= {"rank_by": rank_by} | settings | ({"delta": None} if by_passes else {})
    notes += _remarks(found, settings)
    return study.table(COLUMNS, rows, summary, converged=found.converged, notes=notes, declared=declared)


def _is_switched(network: Network, components: list[int]) -> Flags:
    stages = network.components.stages
    assert stages
    courses = (stages.zones.course(component - FIRST_LINK) for component in components)
    return np.array([len(course.cuts) > 1 for course in courses]) & (
        network.components.own_up[components] > 0
    )


def _ranking(cells: Floats, rank_by: str) -> Ints:
    """Order by the measure, then by Birnbaum's; rounded, so that symmetric links keep their order."""
    values = np.nan_to_num(
        cells[:, [3 * MEASURES.index(name) for name in ("birnbaum", rank_by)]], posinf=np.inf
    )
    fraction, exponent = np.frexp(values.T)
    return np.lexsort(-np.ldexp(fraction.round(10), exponent))


def _remarks(found: Conditionals, settings: Mapping[str, Any]) -> Iterator[str]:
    upper = found.unreliability[1]
    if upper == 0:
        yield "u = 0, so the measures that divide by it are empty"
    unresolved = int(((found.birnbaum.lower == 0) & (found.birnbaum.upper > _ROUNDING * upper)).sum())
    if unresolved and found.converged and found.guarantee != "exact" and "epsilon" in settings:
        yield f"for {unresolved:,} links and nodes the bounds start at 0; a smaller --epsilon ranks more"
    if found.guarantee == "pac":
        yield f"all bounds hold together, except with chance at most {settings['delta']:g}"


def _from_passes(
    study: Study, network: Network, components: list[int], settings: Mapping[str, Any], notes: list[str]
) -> tuple[Conditionals | None, Stop | None]:
    from krelnet.solving.sensitivity import sensitivities

    def passes(budget: Budget) -> Outcome:
        said: list[str] = []
        try:
            run = budget.run(settings["epsilon"], said.append)
            return Outcome([(sensitivities(network, run, settings.get("memory_limit")),)], said)
        except LimitReached as limit:
            return Outcome([], [limit.note], finished=False)

    # Aside, Ctrl-C reaches the passes as a limit does, and they return what the last one proved.
    study.run([_PASSES], lambda key: passes, aside=True)
    outcome = study.outcomes.get(_PASSES, Outcome([]))
    notes += lasting_notes(outcome.notes)
    if not outcome.rows:
        return None, None
    ((found,),) = outcome.rows
    measures = [Interval(*ends) for ends in (found.birnbaum, found.if_failed, found.if_working)]
    if network.components.stages:
        measures = of_faults(network.components, found.unreliability, *measures)
    birnbaum, if_failed, if_working = (Interval(low[components], high[components]) for low, high in measures)
    lower, upper = (0.0, 0.0) if network.never_fails else map(float, found.unreliability)
    guarantee = "exact" if found.exact else "certified"
    return Conditionals(
        (lower, upper), birnbaum, if_failed, if_working, guarantee, bool(found.converged)
    ), found.stop


def _from_solves(
    study: Study, instance: Instance, parts: Sequence[tuple[str, int]], settings: Mapping[str, Any]
) -> Conditionals:
    """Solve the instance as it is, then with each part failed and working. Unsolved, u is in [0, 1]."""
    keys: list[Key] = [(), *((*part, p_fail) for part in parts for p_fail in (1, 0))]
    of_each = dict(settings) | ({"delta": settings["delta"] / len(keys)} if "delta" in settings else {})

    def plan(key: Key) -> Task:
        return partial(
            _solved, _held(instance, *key) if key else instance, of_each | {"seed": study.seed_of(key)}
        )

    with study.until_interrupted():
        study.run(keys, plan)
    outcomes = [study.outcomes.get(key, Outcome([(0.0, 1.0, "certified")], finished=False)) for key in keys]
    lower, upper, guarantees = zip(*(outcome.rows[0] for outcome in outcomes), strict=True)
    low, high = np.array(lower) * (1 - _ROUNDING), np.minimum(np.array(upper) * (1 + _ROUNDING), 1)
    if_failed, if_working = Interval(low[1::2], high[1::2]), Interval(low[2::2], high[2::2])
    birnbaum = Interval(
        np.maximum(if_failed.lower - if_working.upper, 0), np.maximum(if_failed.upper - if_working.lower, 0)
    )
    guarantee = "pac" if "pac" in guarantees else "certified"
    converged = all(outcome.finished for outcome in outcomes)
    return Conditionals(
        (float(low[0]), float(high[0])), birnbaum, if_failed, if_working, guarantee, converged
    )


def _within(solved: Conditionals, certain: Conditionals) -> Conditionals:
    """Keep what the passes proved, above all for the rows that a limit left unsolved."""
    lower, upper = np.clip(solved.unreliability, *certain.unreliability).tolist()
    return solved._replace(
        unreliability=(lower, upper),
        birnbaum=Interval(*np.clip(solved.birnbaum, *certain.birnbaum)),
        if_failed=Interval(*np.clip(solved.if_failed, *certain.if_failed)),
        if_working=Interval(*np.clip(solved.if_working, *certain.if_working)),
    )


def _held(instance: Instance, kind: Any, number: Any, p_fail: Any) -> Instance:
    if kind == "node":
        return instance.replace(node_p_fail={**instance.node_p_fail, instance.nodes[number - 1]: p_fail})
    if kind == "group":
        groups = list(instance.groups)
        groups[number - 1] = replace(groups[number - 1], p_fail=p_fail)
        return instance.replace(groups=groups)
    links = list(instance.links)
    links[number - 1] = links[number - 1]._replace(p_fail=p_fail)
    return instance.replace(links=links)


def _solved(instance: Instance, settings: Mapping[str, Any], budget: Budget) -> Outcome:
    result = budget.solve(instance, settings)
    known = (
        (0.0, 1.0, "certified")
        if result.guarantee == "none"
        else (result.lower, result.upper, result.guarantee)
    )
    return Outcome([known], finished=result.converged)
