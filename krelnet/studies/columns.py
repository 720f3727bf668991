"""Declarations that several studies share, and the columns by which a row joins the user's own data."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from krelnet import __version__
from krelnet.model.instance import Instance
from krelnet.model.presentation import Column, Presentation, claim_of
from krelnet.model.printing import with_confidence
from krelnet.model.units import PROBABILITY

INDEPENDENCE = "Links, nodes and shared-risk groups fail independently of each other."
ANY_PATH = "Any working path will do: capacities and flows are not checked."
OF_DEVICES = (
    "A fault takes out all that it reaches, until breakers, fuses, valves and switches stop it.",
    "Devices always work, and a tie carries any load.",
    "An outage that takes two faults at once, and that a tie restores, counts as restored at once.",
)

UNRELIABILITY = Column(
    "unreliability",
    "Unreliability",
    PROBABILITY,
    about="The probability that the terminals are not all joined.",
    interval=("lower", "upper"),
    digits=6,
    with_interval=True,
)
# The rest of what `sweep` and `pairs` keep of a Result.
RESULT_DETAILS = (
    Column("reliability", unit=PROBABILITY, in_text=False),
    Column("standard_error", unit=PROBABILITY),
    Column("guarantee", "Guarantee"),
    Column("method", "Method"),
    Column("seed", in_text=False),
)
# For rows that have the `kind`, `number` and `name` of a component, and end in JOIN_COLUMNS.
JOIN_COLUMNS = ("id", "tail", "head", "label")
COMPONENT = (
    Column("name", "Component", label="label"),
    Column("kind", "Kind"),
    Column("number", key="component"),
    Column("p_fail", "Failure probability", PROBABILITY),
    *(Column(name, in_text=False) for name in JOIN_COLUMNS),
)


def assumptions_of(instance: Instance) -> tuple[str, ...]:
    return ANY_PATH, *(OF_DEVICES if instance.devices else ()), INDEPENDENCE


def node_labels(instance: Instance, nodes: Iterable[Any]) -> list[Any]:
    """Return each node's label, or else its name."""
    labels = instance.labels
    return [labels.get(node) or node for node in nodes]


def join_cells(instance: Instance, kind: str, number: int, name: str) -> tuple[Any, Any, Any, str]:
    """Return a component's own name in the file, a link's two ends, and all of that in words."""
    if kind != "link":
        return name, None, None, (kind == "node" and instance.labels.get(name)) or name
    link = instance._link_arrays.link(number - 1)
    if instance.labels:
        tail, head = node_labels(instance, link[:2])
        name = str(link._replace(tail=tail, head=head))
    return link.name, link.tail, link.head, name


def rows_claim(guarantees: Collection[str], delta: float | None, joint: bool) -> str:
    """Say how sure the figures are, where each row has a solve of its own."""
    weakest = next((kind for kind in ("none", "pac", "certified") if kind in guarantees), "exact")
    if weakest == "pac" and not joint:
        return f"Each figure, on its own, is within its margin {with_confidence(delta or 0)}."
    return claim_of(weakest, delta)


def with_provenance(summary: Mapping[str, Any], declared: Presentation) -> dict[str, Any]:
    return {**summary, "inputs": declared.all_inputs().to_dict(), "version": __version__}
