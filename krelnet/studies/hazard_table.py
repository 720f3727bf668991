"""The columns and the summary of a hazard study, and what it declares about them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from krelnet.hazards.evidence import Figures
from krelnet.hazards.question import Question
from krelnet.hazards.stages import Answer
from krelnet.model.arrays import Floats
from krelnet.model.inputs import Inputs
from krelnet.model.instance import Instance
from krelnet.model.presentation import Column, Curve, Presentation, bounded, claim_of
from krelnet.model.table import Table
from krelnet.model.units import PROBABILITY, SHARE, TIMES_EACH_YEAR, YEARS, Unit
from krelnet.network.components import FIRST_LINK
from krelnet.network.damage import EventSet
from krelnet.studies.columns import COMPONENT, JOIN_COLUMNS, join_cells, node_labels
from krelnet.studies.risk_table import GUARANTEES

_SHARE_EACH_YEAR = Unit("share/year", SHARE.scales, "a year")
_WEIGHTS = {"demand": "the demand", "customers": "the customers", "nodes": "the nodes"}
_ASSUMPTIONS = (
    "A node has supply whenever working links join it to a source. Nothing is overloaded.",
    "Within one event, components fail independently. What is not damaged works.",
    "All switching is done, and nothing is repaired yet.",
    "The margins cover the calculation. The events, their rates and their damage are taken as given.",
)


def _named(name: str, figures: Figures, factor: float | None = 1.0) -> dict[str, list[Any]]:
    ends = {name: figures.point, f"{name}_lower": figures.lower, f"{name}_upper": figures.upper}
    return {key: [None] * len(x) if factor is None else _times(x, factor) for key, x in ends.items()}


def _times(values: Floats, factor: float) -> list[float]:
    return [float(f"{value:.14g}") for value in (values * factor).tolist()]  # so that 0.75 x 0.1 is 0.075


def summary(answer: Answer, events: EventSet) -> dict[str, Any]:
    figures = _named("loss", answer.loss) | _named("yearly_loss", answer.loss, events.yearly_rate)
    return {name: values[0] for name, values in figures.items()} | {
        "guarantee": GUARANTEES[answer.loss.level[0]],
        "events": len(events.names),
        "yearly_rate": events.yearly_rate,
        "samples": answer.samples,
    }


def columns(
    instance: Instance, question: Question, events: EventSet, levels: Floats, answer: Answer, epsilon: float
) -> dict[str, list[Any]]:
    """Nodes, events and levels keep their order. The components come with the costliest first."""
    rows, rate, by = answer.rows, events.yearly_rate, question.by
    status = {"guarantee": GUARANTEES[rows.level].tolist(), "converged": rows.converged(epsilon).tolist()}
    chances = _named("probability", rows) | _named("rate", rows, rate) if by in ("node", "loss") else {}
    if by == "node":
        names = list(instance.terminals)
        return {"node": names} | chances | status | {"label": node_labels(instance, names)}
    if by == "loss":
        periods = {
            f"return_period{end}": [
                None if x is None else 1 / x if x else np.inf for x in chances[f"rate{other}"]
            ]
            for end, other in (("", ""), ("_lower", "_upper"), ("_upper", "_lower"))
        }
        return {"level": levels.tolist()} | chances | periods | status
    if by == "event":
        rates: list[Any] = _times(events.weights, rate) if rate else [None] * len(events.names)
        return {"event": events.names} | _named("loss", rows) | {"event_rate": rates} | status
    assert question.network
    labels = [
        question.network.components.label(FIRST_LINK + exposed) for exposed in question.exposed.tolist()
    ]
    joins = [join_cells(instance, *label) for label in labels]
    found = {name: [label[at] for label in labels] for at, name in enumerate(("kind", "number", "name"))}
    found |= _named("loss", rows) | _named("yearly_loss", rows, rate) | status
    found |= {name: [cells[at] for cells in joins] for at, name in enumerate(JOIN_COLUMNS)}
    order = np.argsort(-rows.point, kind="stable").tolist()
    return {name: [column[row] for row in order] for name, column in found.items()}


def presentation(
    instance: Instance,
    summary: Mapping[str, Any],
    is_pac: bool,
    columns: Mapping[str, list[Any]],
    inputs: Inputs,
    related: Callable[..., Iterable[Table]],
) -> Presentation:
    whole, by, has_rates = _WEIGHTS[summary["weight"]], summary["by"], summary["yearly_rate"] is not None
    weakest = "certified" if "certified" in columns["guarantee"] else summary["guarantee"]
    chance, rate = (
        bounded("probability", "Chance in an event", PROBABILITY),
        bounded("rate", "How often", TIMES_EACH_YEAR),
    )
    own: dict[str, Any]
    if by == "node":
        own = {"rows_title": "Nodes", "rank_by": "rate" if has_rates else "probability", "on_map": "colour"}
        declared = [
            Column("node", "Node", key="node", label="label"),
            chance,
            rate,
            Column("label", in_text=False),
        ]
    elif by == "loss":
        curve = Curve("How often a loss is exceeded", "level", "rate" if has_rates else "probability")
        own = {"rows_title": "Losses", "curve": curve}
        declared = [
            Column("level", "A loss above", SHARE),
            chance,
            rate,
            bounded("return_period", "Once in", YEARS),
        ]
    elif by == "event":
        own = {"rows_title": "Events", "rank_by": "loss"}
        declared = [
            Column("event", "Event"),
            bounded("loss", "Mean loss", SHARE),
            Column("event_rate", "Happens", TIMES_EACH_YEAR),
        ]
    else:
        own = {
            "rows_title": "Components",
            "rank_by": "loss",
            "on_map": "pick",
            "picks_title": "The components that cost most",
        }
        goes = "What would go if it never failed."
        losses = (
            bounded("loss", "Loss in an event", SHARE, about=goes),
            bounded("yearly_loss", "Yearly loss", _SHARE_EACH_YEAR, about=goes),
        )
        declared = [*COMPONENT[:2], *losses, *(column for column in COMPONENT[2:] if column.name in columns)]
    return Presentation(
        title="Loss of supply in a hazard",
        columns=declared,
        headlines=(
            bounded(
                "loss", "Loss in an event", SHARE, about=f"The share of {whole} that is cut off, on average."
            ),
            bounded(
                "yearly_loss", "Yearly loss", _SHARE_EACH_YEAR, about="Those shares, added up over a year."
            ),
        ),
        claim=claim_of("pac" if is_pac else weakest, summary["delta"]),
        assumptions=_ASSUMPTIONS,
        network=instance,
        inputs=inputs,
        related=related,
        **own,
    )
