"""Find who loses supply over a set of events, such as earthquakes, storms or floods."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from krelnet.formats.hazards.events import read_events
from krelnet.formats.syntax.values import typed_probability
from krelnet.hazards.question import Question
from krelnet.hazards.stages import Stages
from krelnet.model.arrays import Floats
from krelnet.model.errors import InputError, LimitReached
from krelnet.model.inputs import Inputs, recording_files
from krelnet.model.instance import Instance, Names
from krelnet.model.lookup import is_one_value
from krelnet.model.probability import Probability
from krelnet.model.table import Table
from krelnet.network.components import doubles
from krelnet.network.damage import EventSet
from krelnet.runtime.storage import PathLike
from krelnet.solving.options import Option
from krelnet.solving.solve import require_instance
from krelnet.studies import hazard_table
from krelnet.studies.execution.study import Progress, open_study
from krelnet.studies.risk import supply_settings, with_rows
from krelnet.studies.risk_workers import FINDING_COLUMNS, StudyWorkers
from krelnet.supply.tasks import Key, Task

_BY = Option(
    "by", str, "", "node, event, loss or component", ("node", "event", "loss", "component").__contains__
)
_WEIGHT = Option(
    "weight", str, "", "demand, customers or nodes", ("demand", "customers", "nodes").__contains__
)
_YEARS = Option("years", float, "", "a positive number", lambda years: years > 1e-100)
_LEVELS = (0.0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)


def hazard(
    instance: Instance,
    *,
    damage: Any = None,
    intensities: Any = None,
    sites: Any = None,
    fragility: Any = None,
    damage_state: str | None = None,
    events: Any = None,
    years: float | None = None,
    terminals: Names | None = None,
    by: str = "node",
    weight: str | None = None,
    levels: Iterable[Probability] | Probability | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    results: PathLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Table:
    """Find for each node the chance that an event cuts it off from all the sources, and how often that is.

    Within an event, components fail independently. The instance's own probabilities are not used. An
    outcome's loss is the share of the weight that is cut off. All the intervals hold together with
    probability at least 1 - delta, at a time limit too. A row has converged once it is within epsilon of
    its true value, or of a hundredth of the largest row's.

    Each table is a path, a data frame or a list of dictionaries. docs/guides/hazards.md has their columns.

    Args:
        damage: Rows of `event`, one of `link`, `node` and `group`, and `p_fail`. All else survives.
        intensities: In place of `damage`: rows of `event`, one of `link`, `node` and `site`, and a column for
            each measure. Or a NumPy array by event and site, or a dictionary of those by measure. With no
            sites, an array's columns are the links, which the nodes may follow.
        sites: Rows of `site`, `lon` and `lat`. Each link and node takes the nearest.
        fragility: The curves for each class and measure, as a table or as OpenQuake's NRML.
        damage_state: In NRML, the state from which on a component is out.
        events: Rows of `event` and its `rate` a year.
        years: In place of rates: each event happens once in so many years. With neither, rates are None.
        terminals: The nodes to count; by default, all. Sources never count.
        by: "node"; "event", for each one's mean loss; "loss", for the chance of a loss above each level; or
            "component", for the loss that would go if it never failed.
        weight: "demand", "customers" or "nodes". By default, the first of these that the nodes have.
        levels: The losses, from 0 to 1, for `by="loss"`.
        progress: Called with the number of rows done, their total, and the notes so far.
        options: `epsilon` and `delta`, both 0.05 by default, and `memory_limit`.
        seed, time_limit, jobs, executor, results: As for `sweep`.

    Raises:
        InputError: A table or an option is bad, there are no sources, or `results` is another study's.
        Interrupted: On Ctrl-C. Its `result` is the table so far.

    >>> feeder = Instance([("a", "b", 0, False, "L1"), ("b", "c", 0, False, "L2")], sources=["a"])
    >>> storm = [{"event": "storm", "link": link, "p_fail": 0.5} for link in ("L1", "L2")]
    >>> [(row.node, row.probability, row.rate) for row in hazard(feeder, damage=storm, years=10).rows]
    [('b', 0.5, 0.05), ('c', 0.75, 0.075)]
    """
    require_instance("hazard", instance)
    by, settings = _BY.checked(by), supply_settings("hazard", options)
    if levels is not None and by != "loss":
        raise InputError("--levels is for --by loss; give both, or neither")
    counted = _counted(instance, terminals)
    weight, weights = _weights(counted, weight)
    tables = {
        "damage": damage,
        "intensities": intensities,
        "sites": sites,
        "fragility": fragility,
        "events": events,
    }
    choices: dict[str, Any] = {
        "damage_state": damage_state,
        "years": None if years is None else _YEARS.checked(years),
    }
    chosen_levels = _levels(levels)
    with recording_files() as files:
        event_set = read_events(instance, **tables, **choices)
    named = {key: "an array" if isinstance(x, np.ndarray | dict) else x for key, x in tables.items()}
    limits = {"seed": seed, "time_limit": time_limit, "jobs": jobs}
    inputs = Inputs.of(files, named | choices)
    request = _Request(instance, counted, event_set, weight, weights, chosen_levels, settings, limits, inputs)
    return request.run(by, executor=executor, results=results, progress=progress)


class _Workers(StudyWorkers):
    def run(self, tasks: dict[Key, Task]) -> list[dict[str, Any]]:
        """Keep no findings, as those of a long study would fill the memory."""
        found = super().run(tasks)
        for key in tasks:
            self._study.outcomes.pop(key, None)
        return found


@dataclass(frozen=True)
class _Request:
    """All that was read and asked. The page and the picture ask it again, for other rows."""

    instance: Instance
    counted: Instance  # its terminals are the nodes that count
    events: EventSet
    weight: str
    weights: Floats
    levels: Floats
    settings: dict[str, Any]
    limits: dict[str, Any]
    inputs: Inputs

    def others(self, by: str, **where: Any) -> list[Table]:
        return [self.run(other, **where) for other in ("node", "loss") if other != by]

    def run(self, by: str, **where: Any) -> Table:
        events, settings = self.events, self.settings
        question = Question.of(self.counted, events.damage.exposed, by, self.weights, self.levels)
        asked = {"by": by, "weight": self.weight} | settings
        lasting = asked | ({"levels": self.levels.tolist()} if by == "loss" else {})
        if where.get("results") is not None:
            devices = zip(self.instance._device_links, self.instance.devices, strict=True)
            listed = [(link, one.node, one.kind, str(one.switching_time)) for link, one in devices]
            lasting["hazard_inputs"] = events.digest(self.weights, listed)
        with open_study("hazard", self.counted, lasting, FINDING_COLUMNS, **self.limits, **where) as study:
            stages = Stages(_Workers(study), question, events, settings)
            with study.until_interrupted(), suppress(LimitReached):
                stages.run(study.limit)
        summary = hazard_table.summary(stages.answer, events) | asked
        columns = hazard_table.columns(
            self.counted, question, events, self.levels, stages.answer, settings["epsilon"]
        )
        converged = all(columns["converged"]) and bool(stages.answer.loss.converged(settings["epsilon"])[0])
        notes = [*events.notes, *self._remarks(question)]
        if is_pac := "pac" in (summary["guarantee"], *columns["guarantee"]):
            notes.append(f"all the intervals hold together, except with chance at most {settings['delta']:g}")
        if not converged and not study.is_over:
            notes.append("some figures are too small to bring within --epsilon; the intervals hold")
        related = partial(replace(self, limits=self.limits | {"seed": study.seed}).others, by)
        declared = hazard_table.presentation(self.instance, summary, is_pac, columns, self.inputs, related)
        cells = zip(*columns.values(), strict=True)
        return study.table(list(columns), cells, summary, converged=converged, notes=notes, declared=declared)

    def _remarks(self, question: Question) -> Iterator[str]:
        assert question.network
        if stages := question.network.components.stages:
            yield from stages.notes()
        if self.events.yearly_rate is None:
            yield "the events weigh the same and have no rates; --events FILE or --years N gives them"
        if stranded := [self.instance.nodes[node] for node in question.rows[question.is_stranded].tolist()]:
            more = f" or {len(stranded) - 1:,} more" if stranded[1:] else ""
            yield (
                f"even with no damage, no source reaches node {stranded[0]!r}{more}; "
                "that counts as a loss in every event, unless --terminals leaves it out"
            )


def _counted(instance: Instance, terminals: Names | None) -> Instance:
    chosen, sources = with_rows(instance, terminals), set(instance.sources)
    return with_rows(instance, [node for node in chosen.terminals if node not in sources])


def _weights(counted: Instance, weight: str | None) -> tuple[str, Floats]:
    given: dict[str, Any] = {"demand": counted.demands, "customers": counted.customers}
    found = {name: doubles(map(values.get, counted.terminals)) for name, values in given.items()}
    found["nodes"] = np.ones(len(counted.terminals))
    weight = next(name for name in found if found[name].any()) if weight is None else _WEIGHT.checked(weight)
    if not found[weight].any():
        raise InputError(f"the nodes that count have no {weight}; a node table can give that", counted.origin)
    return weight, found[weight] / found[weight].max()


def _levels(given: Any) -> Floats:
    listed: Any = _LEVELS if given is None else given.split(",") if isinstance(given, str) else given
    levels = {
        float(typed_probability(level, "--levels"))
        for level in ([listed] if is_one_value(listed) else listed)
    }
    if not levels:
        raise InputError("--levels is empty; give losses from 0 to 1, as in 0.1,0.5")
    return np.array(sorted(levels))
