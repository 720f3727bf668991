"""What a risk study declares about its tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from krelnet.model.instance import Instance
from krelnet.model.presentation import Column, Presentation, bounded, claim_of
from krelnet.model.table import Table
from krelnet.model.units import (
    HOURS,
    HOURS_EACH_YEAR,
    PROBABILITY,
    SHARE,
    TIMES_EACH_YEAR,
    demand_unit,
    not_served_unit,
)
from krelnet.network.components import Components
from krelnet.studies.columns import COMPONENT, INDEPENDENCE, JOIN_COLUMNS, OF_DEVICES, join_cells, node_labels

_CONNECTIVITY = "A node has supply whenever working links join it to a source. Nothing is overloaded."
_IDEAL = ("Protection is ideal and switching is instant: a fault takes out only what failed.",)
_AVERAGES = "The figures are long-run averages. A single year can be far better or worse."


def further_columns(components: Components, by: str, columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return what follows the figures: the names to join on, and the one unit that depends on the file."""
    instance, further = components.instance, {}
    if by == "node":
        further = {"label": node_labels(instance, columns["node"])}
    elif by == "component":
        cells = list(map(partial(join_cells, instance), columns["kind"], columns["number"], columns["name"]))
        further = {name: [row[at] for row in cells] for at, name in enumerate(JOIN_COLUMNS)}
    unit = not_served_unit(instance.demand_unit).name
    further["not_served_unit"] = [None if lost is None else unit for lost in columns["not_served"]]
    if by == "component" and components.stages is not None:
        first = {
            "link": 0,
            "node": len(instance._link_arrays),
            "group": len(instance._link_arrays) + len(instance.nodes),
        }
        faults = (first[kind] + n - 1 for kind, n in zip(columns["kind"], columns["number"], strict=True))
        further["segment"] = list(map(components.stages.zones.segment_numbers.__getitem__, faults))
    return further


def presentation(
    instance: Instance, summary: Mapping[str, Any], is_pac: bool, related: Callable[..., Iterable[Table]]
) -> Presentation:
    unserved = not_served_unit(instance.demand_unit)
    headlines = (
        bounded("saidi", "Time without supply", HOURS_EACH_YEAR, about="SAIDI: for the average customer."),
        bounded("saifi", "Outages", TIMES_EACH_YEAR, about="SAIFI: for the average customer."),
        bounded("caidi", "An outage lasts", HOURS, about="CAIDI: on average."),
        bounded("not_served", "Demand not served", unserved, about="Over all the nodes."),
        bounded("asai", "Supply is on", SHARE, about="ASAI: of the time, for the average customer."),
    )
    shared: dict[str, Any] = {
        "title": "Loss of supply",
        "headlines": headlines,
        "claim": claim_of("pac" if is_pac else summary["guarantee"], summary["delta"]),
        "assumptions": (
            _CONNECTIVITY,
            *(OF_DEVICES if instance.devices else _IDEAL),
            INDEPENDENCE,
            _AVERAGES,
        ),
        "network": instance,
        "related": related,
    }
    if summary["by"] == "node":
        nodes = (
            Column("node", "Node", key="node", label="label"),
            Column("hours", "Without supply", HOURS_EACH_YEAR, follows="unreliability"),
            bounded("frequency", "Outages", TIMES_EACH_YEAR),
            Column("duration", "Each lasts", HOURS, follows="unreliability", per="frequency"),
            Column("not_served", "Not served", unserved, follows="unreliability"),
            Column("demand", "Demand", demand_unit(instance.demand_unit)),
            Column("customers", "Customers" if instance.customers else None),
            Column("unreliability", unit=PROBABILITY, interval=("lower", "upper")),
        )
        return Presentation(rows_title="Nodes", columns=nodes, rank_by="hours", on_map="colour", **shared)
    if summary["by"] == "area":
        areas = (
            Column("area", "Area", key="area"),
            *(replace(figure, about="") for figure in headlines),
            Column("demand", "Demand", demand_unit(instance.demand_unit)),
            Column("customers", "Customers" if instance.customers else None),
        )
        return Presentation(rows_title="Areas", columns=areas, rank_by="saidi", **shared)
    goes = "What would go if it never failed."
    components = (
        *COMPONENT[:2],
        bounded("not_served", "Demand not served", unserved, about=goes),
        bounded("saidi", "SAIDI", HOURS_EACH_YEAR, about=goes),
        *COMPONENT[2:],
        *[Column("segment", "Segment", about="What lies between the same devices.")] * bool(instance.devices),
    )
    return Presentation(
        rows_title="Components",
        columns=components,
        rank_by="saidi" if summary["not_served"] is None else "not_served",
        on_map="pick",
        picks_title="The components that cost most",
        **shared,
    )
