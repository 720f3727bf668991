"""Choose the upgrades that do most within a budget, and prove how good the choice is."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from krelnet.formats.writing import format_for, texts_of, write
from krelnet.model.errors import InputError, LimitReached
from krelnet.model.inputs import Inputs, recording_files
from krelnet.model.instance import Instance, Names
from krelnet.model.lookup import is_one_value
from krelnet.model.outages import as_amount
from krelnet.model.positions import why_not_degrees
from krelnet.model.table import Table
from krelnet.planning import rules
from krelnet.planning.options import read_options
from krelnet.planning.upgrades import Upgrade, Upgrades
from krelnet.runtime.pool import Pool
from krelnet.runtime.run import Run
from krelnet.runtime.storage import PathLike, check_place
from krelnet.solving.solve import require_instance, require_progress
from krelnet.studies.execution.study import checked, open_study
from krelnet.studies.plan_aims import aim_of, question, require_repair_times
from krelnet.studies.plan_table import PlanReport

if TYPE_CHECKING:
    from krelnet.planning.search import Search

_EPSILON, _DELTA = 0.01, 0.05
_GRACE_SECONDS = 1.0  # for the gains of a search that was stopped; a judgement


def plan(
    instance: Instance,
    options: Any = None,
    *,
    budget: float | str | Iterable[float | str],
    minimize: str | None = None,
    terminals: Names | None = None,
    harden: float | None = None,
    harden_cost: float | None = None,
    build_within: float | None = None,
    cost_per_km: float | None = None,
    build_p_fail: float | None = None,
    write_network: PathLike | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    progress: Callable[[Table], None] | None = None,
) -> Table:
    """Choose among options that harden a component, build a link or install a device.

    The rows are the chosen options of each budget, with the `gain` that leaving that one out would lose.
    The summary is of the largest budget: its `cost`, and the aim `before` and `after`. No plan within the
    budget has a value below `best_possible`, for certain unless `best_possible_guarantee` is "pac", and
    `gap` is after / best_possible - 1. Its `plans` has the same figures for every budget. All this holds at
    a time limit too.

    Args:
        options: The table of options: a file, a data frame or a list of dictionaries.
        budget: The most that a plan may cost, or several such.
        minimize: "unreliability", the default if there are terminals; "not_served", the default if there are
            none; "saidi" or "saifi".
        terminals: For the unreliability, in place of the instance's own. For the other aims, as for `risk`.
        harden: Offer to divide any link's failure probability by this, at `harden_cost` each, or 1.
        build_within: Offer a link between any two nodes within so many km, at `cost_per_km`, or 1. It fails
            with `build_p_fail`, or else as the present links do for each km.
        write_network: Save the network with the largest budget's plan in this file, as `write` would.
        epsilon: The gap that is enough, 0.01 by default. `before` and `after` are within a quarter of it.
        delta: The chance that any interval misses, where plans are sampled. By default 0.05.
        progress: Called with the table so far, which has no gains, after each round of the search.
        seed, time_limit, jobs: As for `solve`.

    Raises:
        InputError: An option names nothing, costs less than 0, makes things worse or changes nothing; or the
            network lacks what the aim needs.
        Interrupted: On Ctrl-C. Its `result` is the table so far.

    >>> line = Instance([("a", "b", 0.01, False, "west"), ("b", "c", 0.02, False, "east")], terminals="all")
    >>> table = plan(line, harden=10, budget=1)
    >>> [row.option for row in table.rows], round(table.summary["after"], 5)
    (['harden east'], 0.01198)
    """
    from krelnet.planning.search import Search

    require_instance("plan", instance)
    require_progress(progress)
    budgets = _budgets(budget)
    minimize, asked = question(instance, minimize, terminals)
    epsilon, delta = checked("epsilon", epsilon) or _EPSILON, checked("delta", delta) or _DELTA
    request = {"options": options, "harden": harden, "harden_cost": harden_cost}
    request |= {"build_within": build_within, "cost_per_km": cost_per_km, "build_p_fail": build_p_fail}
    with open_study("plan", instance, {}, (), seed=seed, time_limit=time_limit, jobs=jobs) as study:
        with recording_files() as files:
            offered, notes = _options(instance, minimize == "saifi", **request)
        inputs, upgrades = Inputs.of(files, request), Upgrades(asked, offered)
        require_repair_times(upgrades, minimize)
        if write_network is not None:
            _check_output(upgrades, write_network, instance._inputs.joined(inputs))
        run = replace(study.limit, epsilon=epsilon, delta=delta, seed=study.seed, jobs=study.jobs)
        with Pool(run, "HiGHS") as pool:
            search = Search(upgrades, aim_of(asked, minimize), budgets, pool, run)
            report = PlanReport(search, study, instance, minimize, run, inputs, notes)
            show = (lambda: progress(report.table(is_final=False))) if progress else lambda: None
            is_stopped = True
            with study.until_interrupted(), suppress(LimitReached):
                search.run(show)
                search.find_gains(run)
                is_stopped = False
        if is_stopped and search.values:
            with study.until_interrupted(), suppress(LimitReached):
                search.find_gains(Run(epsilon=epsilon, delta=delta, seed=run.seed, time_limit=_GRACE_SECONDS))
    if write_network is not None:
        report.notes += _save(search, instance, write_network, study.stop.is_set())
    return report.table(is_final=True, is_stopped=is_stopped)


def _budgets(given: Any) -> list[Fraction]:
    listed = given.split(",") if isinstance(given, str) else [given] if is_one_value(given) else list(given)
    if isinstance(given, str) and re.search(r",0\d", given):
        raise InputError(f"in --budget {given}, commas part the budgets; write a number without them")
    if not listed:
        raise InputError("there is no budget; give one or more")
    return sorted({as_amount(one, "--budget") for one in listed})


def _options(instance: Instance, counts_outages: bool, **given: Any) -> tuple[list[Upgrade], list[str]]:

    needs = {"harden_cost": "harden", "cost_per_km": "build_within", "build_p_fail": "build_within"}
    for detail, rule in needs.items():
        if given[detail] is not None and given[rule] is None:
            raise InputError(f"--{detail} goes with --{rule}; give both, or neither".replace("_", "-"))
    if all(value is None for value in given.values()):
        raise InputError("there is nothing to choose from; give --options FILE, --harden or --build-within")
    options, notes = list[Upgrade](), list[str]()
    if given["options"] is not None:
        options, notes = read_options(instance, given["options"], counts_outages)
    if given["harden"] is not None:
        options += rules.hardening(instance, given["harden"], given["harden_cost"])
    if given["build_within"] is not None:
        details = given["build_within"], given["cost_per_km"], given["build_p_fail"]
        more, said = rules.building(instance, *details, why_not_degrees(instance))
        options, notes = options + more, notes + said
    names = set[str]()
    for option in options:
        if option.name in names:
            raise InputError(
                f"a rule makes the option {option.name!r}, and there is one so called; rename it"
            )
        names.add(option.name)
    return options, notes


def _check_output(upgrades: Upgrades, file: PathLike, inputs: Inputs) -> None:
    """Now, and not after the search."""
    from krelnet.formats.syntax.source import path_text

    check_place(path_text(file), inputs.paths())
    texts_of(upgrades.instance, format_for(file), None, None)


def _save(search: "Search", instance: Instance, file: PathLike, is_interrupted: bool) -> Iterator[str]:
    if is_interrupted and os.path.lexists(file):
        yield f"{file} is left as it was, since the study was interrupted"
    else:
        upgraded = search.upgrades.applied(search.best(search.goals[-1]))
        for note in write(upgraded.replace(terminals=instance.terminals), file):
            yield re.sub(
                r"--\w+-output .*", "a .txt file holds everything", note
            )  # those flags are convert's
