"""What was read: a network in figures, and the parts of its files that were used or not."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from itertools import groupby
from typing import Any

from krelnet.formats.assembly.network import UNKNOWN
from krelnet.formats.columns.records import Part
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.instance import Instance

_MOST_NAMED = 5  # columns, and tables, in the note; the rest are counted


def merged(parts: list[Part], main_file: str) -> list[Part]:
    """A table that one reading passed over may be the very one that another used."""
    used = {(part.file or main_file, part.title) for part in parts if part.is_used}
    kept = (part for part in parts if part.is_used or (part.file or main_file, part.title) not in used)
    return list(dict.fromkeys(part if part.file != main_file else part._replace(file=None) for part in kept))


def note_on_unused(parts: list[Part]) -> list[str]:
    """Return one short note, or none if all was used."""

    def some(names: list[str]) -> str:
        more = len(names) - _MOST_NAMED
        return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)

    phrases = []
    for file, group in groupby(parts, lambda part: part.file):
        own, where = list(group), f" of {file}" if file else ""
        tables = (part for part in own if not part.is_fixed)
        if names := list({shown(c.name): 0 for part in tables for c in part.columns if not c.role}):
            phrases.append(f"column{'s' * (len(names) > 1)} {some(names)}{where}")
        if titles := [part.title for part in own if not part.is_used and (part.is_fixed or not part.columns)]:
            phrases.append(some(titles) + where)
    return [f"not used: {'; '.join(phrases)}"] if phrases else []


def figures_of(instance: Instance, with_bridges: bool = False) -> dict[str, Any]:
    links = instance._link_arrays
    arcs = Counter((a, b) for a, b in zip(links.tail, links.head, strict=True) if a != b)
    rows = zip(links.tail, links.head, links.one_way, strict=True)
    between = Counter((a, b) if one_way or a < b else (b, a) for a, b, one_way in rows if a != b)
    roots = _roots(instance)
    unknown = [p is UNKNOWN for p in links.probabilities]
    return {
        "nodes": len(instance.nodes),
        "links": len(links),
        "one_way_links": links.one_way.count(1),
        "parallel_links": between.total() - len(between),
        "opposite_pairs": sum(min(count, arcs[b, a]) for (a, b), count in arcs.items() if a < b),
        "loops": len(links) - between.total(),
        "separate_parts": len(sizes := Counter(roots)),
        "nodes_in_largest_part": max(sizes.values()),
        **({"bridges": _bridge_count(instance, list(sizes))} if with_bridges else {}),
        "terminals": list(instance.terminals),
        "sources": list(instance.sources),
        "links_without_p_fail": sum(map(unknown.__getitem__, links.p_index)),
        "links_that_never_fail": sum(instance.never_fails),
        "p_fail": _range(p for p in links.probabilities if p is not UNKNOWN),
        "node_p_fail": _range(instance.node_p_fail.values()),
        "nodes_that_can_fail": len(instance.node_p_fail),
        "groups": len(instance.groups),
        "group_p_fail": _range(group.p_fail for group in instance.groups if group.p_fail is not UNKNOWN),
        "devices": dict(Counter(device.kind for device in instance.devices)),
        "repair_time": _range(filter(None, instance.repair_times)),
        "length_km": sum(filter(None, instance.lengths)) if instance.lengths else None,
        "demand": sum(map(float, instance.demands.values())),
        "demand_unit": instance.demand_unit,
        "customers": sum(instance.customers.values()),
    }


def summary_of(figures: dict[str, Any]) -> dict[str, str]:
    """Write the figures as a few lines. Those with nothing to say are left out."""

    def count(key: str, detail: str = "") -> str:
        number = len(figures[key]) if isinstance(figures[key], list) else figures[key]
        return f"{number:,}" + f" ({detail})" * bool(detail)

    def nodes(key: str) -> str:
        return count(key, "all" if len(figures[key]) == figures["nodes"] else listed(figures[key][:6]))

    def span(key: str) -> str:
        return " to ".join(dict.fromkeys(f"{end:.6g}" for end in (figures[key] or {}).values()))

    kinds = {"one-way": "one_way_links", "parallel": "parallel_links", "loops": "loops"}
    kinds |= {"never failing": "links_that_never_fail", "with no probability": "links_without_p_fail"}
    largest = f"nodes in the largest: {count('nodes_in_largest_part')}" * (figures["separate_parts"] > 1)
    lines = {
        "nodes": count("nodes"),
        "links": count(
            "links", ", ".join(f"{kind}: {count(key)}" for kind, key in kinds.items() if figures[key])
        ),
        "terminals": nodes("terminals"),
        "sources": figures["sources"] and nodes("sources"),
        "components": count("separate_parts", largest),
        **(
            {"bridges": count("bridges"), "opposite pairs": count("opposite_pairs")}
            if "bridges" in figures
            else {}
        ),
        "link p_fail": span("p_fail"),
        "node p_fail": span("node_p_fail"),
        "nodes that can fail": figures["nodes_that_can_fail"] and count("nodes_that_can_fail"),
        "groups": figures["groups"] and count("groups"),
        "group p_fail": span("group_p_fail"),
        "devices": ", ".join(counted(number, kind) for kind, number in figures["devices"].items()),
        "hours to repair a link": span("repair_time"),
        "length": figures["length_km"] and f"{figures['length_km']:.6g} km",
        "demand": figures["demand"] and f"{figures['demand']:.6g} {figures['demand_unit'] or ''}".strip(),
        "customers": figures["customers"] and count("customers"),
    }
    return {what: text for what, text in lines.items() if text}


def _range(numbers: Iterable[Fraction]) -> dict[str, float] | None:
    distinct = [float(number) for number in {id(number): number for number in numbers}.values()]
    return {"least": min(distinct), "greatest": max(distinct)} if distinct else None


def _roots(instance: Instance) -> list[int]:
    """Give each node one node of its part. Directions are ignored."""
    from krelnet.graph.union_find import find, union

    leader, links = list(range(len(instance.nodes))), instance._link_arrays
    for tail, head in zip(links.tail, links.head, strict=True):
        union(leader, tail, head)
    return [find(leader, node) for node in range(len(leader))]


def _bridge_count(instance: Instance, roots: list[int]) -> int:
    """A bridge is a block of one link. The parts hang from one more node, so that one search finds all."""
    import numpy as np

    from krelnet.graph.adjacency import Adjacency
    from krelnet.graph.search import blocks

    links, hub = instance._link_arrays, len(instance.nodes)
    tail, head = np.array([*links.tail, *roots]), np.array([*links.head, *[hub] * len(roots)])
    block = blocks(Adjacency.of(hub + 1, tail, head), len(tail), hub, np.zeros(hub + 1, np.bool_)).of_link
    return int(np.count_nonzero(np.bincount(block[block >= 0]) == 1)) - len(roots)
