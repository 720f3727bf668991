"""Find who loses supply, how often and for how long, and which components are to blame."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance, Names
from krelnet.model.table import Table
from krelnet.network.components import Label
from krelnet.network.numbered import Network
from krelnet.runtime.storage import PathLike
from krelnet.solving.options import OPTIONS, Option, require_option
from krelnet.solving.solve import require_instance
from krelnet.studies import risk_columns, risk_table
from krelnet.studies.execution.study import Progress, checked, open_study
from krelnet.studies.risk_view import RiskTable
from krelnet.supply.bounds import LOWER

_OPTIONS = ("epsilon", "delta", "memory_limit")
_DEFAULTS = {"epsilon": 0.05, "delta": 0.05}
_BY = Option("by", str, "", "area, node or component", ("node", "component", "area").__contains__)
_CONNECTIVITY = (
    "this is connectivity alone: protection is ideal, switching is instant, and nothing is overloaded"
)
_WITH_DEVICES = "devices always work, ties carry any load, and nothing is overloaded"


def risk(
    instance: Instance,
    *,
    terminals: Names | None = None,
    by: str = "node",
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
    """Find for each node the share of time that no source reaches it, and its outages a year.

    The summary has the indices of IEEE 1366 (SAIFI, SAIDI, CAIDI and ASAI) and the demand not served.
    All the intervals, of the rows and of the summary, hold together with probability at least 1 - delta,
    and for certain unless a row is `pac`. That is so at a time limit too. Frequencies need repair times.
    With no `devices` in the instance, each fault isolates itself at once.

    Args:
        terminals: The nodes to count; by default, all but the sources. The instance's own play no part.
        by: "node", or "component" for a row for each link, node and group that can fail, with the part of
            the totals that would go if it never did, or "area" for the indices of each feeder or district.
        method: "auto" uses every engine, and "bounds" draws no samples. "exact" uses elimination alone,
            "cuts" cut trees, and "cmc" samples.
        joint: Changes nothing here, as delta always holds for all rows together.
        progress: Called with the number of nodes done, their total, and the notes so far.
        options: `epsilon` and `delta`, both 0.05 by default, and `memory_limit`.
        seed, time_limit, jobs, executor, results: As for `sweep`.

    Raises:
        InputError: There are no sources, an option is bad, or `results` belongs to another study.
        Interrupted: On Ctrl-C. Its `result` is the table so far.

    >>> feeder = Instance([("a", "b", 0.001), ("b", "c", 0.002)], sources=["a"], repair_times=8.76)
    >>> [(row.node, round(row.hours, 2), round(row.frequency, 3)) for row in risk(feeder).rows]
    [('b', 8.76, 1.0), ('c', 26.26, 2.996)]
    """
    from krelnet.studies.risk_workers import FINDING_COLUMNS, StudyWorkers
    from krelnet.supply.rounds import ENGINES, Rounds

    require_instance("risk", instance)
    by = _BY.checked(by)
    if not isinstance(joint, bool):
        raise InputError(f"joint must be True or False, not {joint!r}")
    settings: dict[str, Any] = {"method": method} | supply_settings("risk", options)
    if not isinstance(method, str) or method not in ENGINES:
        raise InputError(
            f"risk takes the methods {', '.join(ENGINES)}, not {method!r}; "
            "`pairs --sources` runs any other, for one node at a time"
        )
    given, instance = instance, with_rows(instance, terminals)
    if by == "area" and not any(node in instance.areas for node in instance.terminals):
        raise InputError(
            "--by area needs the nodes' areas; give the table of nodes a column area, feeder or district",
            instance.origin,
        )
    network = Network.of(instance)
    components, rows = network.components, network.terminals[1:]
    risk_table.require_workable_times(components)
    weights = risk_table.weights_of(instance, rows)
    untimed = list(map(components.label, risk_table.untimed_causes(components).tolist()))
    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "jobs": jobs, "executor": executor}
    with open_study(
        "risk", instance, settings | {"by": by}, FINDING_COLUMNS, results=results, progress=progress, **limits
    ) as study:
        rounds = Rounds(
            StudyWorkers(study), network, settings, weights if by == "component" else None, timed=not untimed
        )
        with study.until_interrupted():
            rounds.run()
    found = rounds.result()
    summary, converged = risk_table.indices(found.nodes, rows, weights, settings["epsilon"], not untimed)
    if by == "node":
        columns = risk_table.node_columns(instance, rows, weights, found, not untimed)
    elif by == "area":
        columns = risk_table.area_columns(instance, rows, weights, found, settings["epsilon"], not untimed)
    else:
        columns = risk_table.component_columns(components, found)
    converged &= all(columns["converged"])
    notes = [_CONNECTIVITY] if components.stages is None else [_WITH_DEVICES, *components.stages.notes()]
    notes += [*_remarks(instance, untimed, rows, found.nodes.down)]
    if "pac" in (summary["guarantee"], *columns["guarantee"]):
        notes.append(f"all the intervals hold together, except with chance at most {settings['delta']:g}")
    if not converged and not study.is_over:
        notes.append(f"method {method} could not bring every figure within --epsilon; the intervals hold")
        if found.too_wide and method == "exact":
            notes.append("the network is too wide to eliminate within --memory-limit; try --method auto")
    summary |= {"demand_unit": instance.demand_unit, "by": by} | settings | {"devices": len(instance.devices)}
    columns |= risk_columns.further_columns(components, by, columns)
    again = settings | {"terminals": instance.terminals, "seed": study.seed, "time_limit": time_limit}
    related = partial(_other_tables, given, by, jobs=jobs, **again)
    declared = risk_columns.presentation(given, summary, "pac" in columns["guarantee"], related)
    cells = zip(*columns.values(), strict=True)
    return study.table(
        list(columns), cells, summary, converged=converged, notes=notes, declared=declared, kind=RiskTable
    )


def _other_tables(instance: Instance, by: str, **request: Any) -> list[Table]:
    has_areas = len({instance.areas.get(node) for node in request["terminals"]} - {None}) > 1
    others = ("node", "component", *["area"] * has_areas)
    return [risk(instance, by=other, **request) for other in others if other != by]


def supply_settings(study: str, options: dict[str, Any]) -> dict[str, Any]:
    for name, value in options.items():
        require_option(name)
        if value is not None and name not in _OPTIONS:
            raise InputError(f"{study} does not use {OPTIONS[name].flag}")
    return _DEFAULTS | {name: checked(name, value) for name, value in options.items() if value is not None}


def with_rows(instance: Instance, terminals: Names | None) -> Instance:
    if not instance.sources:
        raise InputError(
            "no sources: name the nodes that give supply with --sources a,b or an S line; "
            "--sources auto takes the generators, reservoirs and tanks of a file that has them",
            instance.origin,
        )
    sources = set(instance.sources)
    chosen = instance.replace(
        terminals=[node for node in instance.nodes if node not in sources] if terminals is None else terminals
    )
    if not chosen.terminals:
        cause = "every node is a source" if terminals is None else "no node is named"
        raise InputError(f"{cause}, so there is no row; name the nodes with --terminals", instance.origin)
    return chosen


def _remarks(instance: Instance, untimed: list[Label], rows: Ints, down: Floats) -> Iterator[str]:
    if untimed:
        more = f" and {len(untimed) - 1:,} more have" if untimed[1:] else " has"
        kind, number, name = untimed[0]
        first = f"link {number}" if kind == "link" else f"{kind} {name!r}"
        yield (
            f"{first}{more} no repair time, so there are no frequencies, durations, SAIFI or CAIDI; "
            "give --repair-time HOURS, or a repair_time column"
        )
    if not instance.demands:
        yield "no node has a demand, so none is counted as not served; a node table can give them"
    if not instance.customers:
        yield "no node has customers, so SAIFI and SAIDI count each node as one"
    elif not any(name in instance.customers for name in instance.terminals):
        yield "these nodes have no customers, so there is no SAIFI, SAIDI, CAIDI or ASAI"
    stranded = [instance.nodes[node] for node in rows[down[rows, LOWER] == 1].tolist()]
    if stranded:
        more = f" or {len(stranded) - 1:,} more" if stranded[1:] else ""
        yield f"no source can ever reach node {stranded[0]!r}{more}; that counts as 8,760 hours a year"
