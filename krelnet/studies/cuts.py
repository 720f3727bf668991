"""List the most probable minimal cuts."""

import logging
import math
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from krelnet.model.errors import Interrupted, LimitReached
from krelnet.model.instance import Instance
from krelnet.model.presentation import Column, Presentation
from krelnet.model.table import Table
from krelnet.model.units import PROBABILITY
from krelnet.network.components import Components
from krelnet.network.numbered import Network
from krelnet.network.reduce import reduce
from krelnet.runtime.run import Run, available_cores
from krelnet.solving.solve import require_instance
from krelnet.studies.columns import assumptions_of, join_cells, with_provenance
from krelnet.studies.execution.study import checked
from krelnet.studies.importance import TOP

COLUMNS = ("probability", "size", "links", "nodes", "members")
GROUPS = "groups"  # one more column, for an instance that has any
_JOIN_COLUMNS = ("id", "label")  # these follow, as in the other studies
_DECLARED = (
    Column("members", "Members", label="label"),
    Column(
        "probability", "Probability", PROBABILITY, about="The chance that all its members are out at once."
    ),
    Column("size", "Size"),
    Column("links", key="link"),
    Column("nodes", key="node"),
    Column(GROUPS, key="group"),
    *(Column(name, in_text=False) for name in _JOIN_COLUMNS),
)

_log = logging.getLogger(__name__)


def minimal_cuts(
    instance: Instance, *, top: int = 10, time_limit: float | None = None, jobs: int | None = None
) -> Table:
    """List the most probable sets of links, nodes and groups that part the terminals, with none to spare.

    A cut's probability is that of all its members failing. Links that always fail are taken as absent.

    Args:
        top: How many to list. There may be fewer; among equally probable ones the choice is arbitrary.
        time_limit: Seconds after which the best cuts so far are returned, with `converged` false.
        jobs: Cores to use; all by default.

    Raises:
        InputError: An option is bad, or the instance has no terminals.
        Interrupted: On Ctrl-C. Its `result` is the table so far.

    >>> net = Instance([("a", "b", 0.5), ("a", "b", 0.5), ("b", "c", 0.125)], terminals=["a", "c"])
    >>> [(row.links, row.probability) for row in minimal_cuts(net).rows]
    [((1, 2), 0.25), ((3,), 0.125)]
    """
    require_instance("minimal_cuts", instance)
    top, jobs = TOP.checked(top), checked("jobs", jobs) or available_cores()
    run, network = Run(time_limit=checked("time_limit", time_limit), jobs=jobs), Network.of(instance)
    if stages := network.components.stages:
        stages.refuse_switching("a list of minimal cuts", "importance and risk --by component take them all")
    singles: list[list[int]] = []
    others: list[list[int]] = []
    notes, cause, interrupted = [], None, False
    try:
        if network.always_fails:
            notes.append("the terminals are apart even when nothing fails, so there is no cut to list")
        else:
            _search(network, top, run, singles, others)
            if len(singles + others) < top:
                found = singles or others
                notes.append(
                    "these are all the minimal cuts" if found else "what joins the terminals never fails"
                )
    except LimitReached as limit:
        cause = str(limit)
    except KeyboardInterrupt:
        cause, interrupted = "interrupted", True
    if cause:
        notes.append(f"{cause}: each row is a minimal cut, but more probable ones may be missing")
    rows = sorted(_row(network.components, cut) for cut in singles + others)
    rows.sort(key=itemgetter(COLUMNS.index("probability")), reverse=True)  # ties keep the smaller cut first
    columns = (*COLUMNS, GROUPS) if instance.groups else COLUMNS
    declared = Presentation(
        title="The likeliest ways to fail",
        rows_title="Minimal cuts",
        columns=_DECLARED,
        claim="Each cut parts the terminals, with no member to spare. Its probability is exact.",
        assumptions=assumptions_of(instance),
        network=instance,
        rank_by="probability",
        on_map="pick",
        most_picks=5,
        picks_title="The most probable cuts",
    )
    table = Table(
        study="minimal_cuts",
        columns=(*columns, *_JOIN_COLUMNS),
        rows=tuple(row[: len(columns)] + row[-len(_JOIN_COLUMNS) :] for row in rows[:top]),
        summary=with_provenance({"top": top}, declared),
        converged=not cause,
        notes=tuple(notes),
        _declared=declared,
    )
    if interrupted:
        raise Interrupted(table)
    return table


def _search(network: Network, top: int, run: Run, singles: list[list[int]], others: list[list[int]]) -> None:
    """Fill the two lists as the cuts become known, so that a limit loses none."""
    from krelnet.engines.cuts.likeliest import likeliest_cuts

    components, reduction = network.components, reduce(network, run.check, merge=False)
    required = [
        member for member in components.descendants(reduction.required) if member < components.first_composite
    ]
    likeliest = sorted(required, key=lambda member: -components.odds[member][0])[:top]
    singles += [[member] for member in likeliest if components.odds[member][0] > 0]
    _log.info("%d single points of failure are kept; the cut tree searches the rest", len(singles))
    if not reduction.core.never_fails:
        for found in likeliest_cuts(reduction.core, top, run):
            others[:] = found


def _row(components: Components, cut: list[int]) -> tuple[Any, ...]:
    members = sorted(cut)
    labels = list(map(components.label, members))
    links = tuple(number for kind, number, _ in labels if kind == "link")
    nodes, groups = (tuple(name for kind, _, name in labels if kind == own) for own in ("node", "group"))
    ids, _, _, words = zip(*(join_cells(components.instance, *label) for label in labels), strict=True)

    def listed(names: Iterable[str]) -> str:
        pairs = zip(labels, names, strict=True)
        return "; ".join(name if own.kind == "link" else f"{own.kind} {name}" for own, name in pairs)

    names = listed(label.name for label in labels)
    probability = math.prod(components.exact_p_fail(member) for member in members)
    return (
        float(probability),
        len(members),
        links,
        nodes,
        names,
        groups,
        tuple(filter(None, ids)),
        listed(words),
    )
