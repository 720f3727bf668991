"""A few lines that say what was read."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from krelnet.formats.syntax.values import listed
from krelnet.model.instance import Instance


def summary_of(instance: Instance) -> dict[str, str]:
    links = instance.links
    between = Counter((a, b) if one_way or a < b else (b, a) for a, b, _, one_way, _ in links if a != b)
    kinds = {
        "one-way": sum(link.one_way for link in links),
        "parallel": between.total() - len(between),
        "loops": len(links) - between.total(),
    }
    sizes = _component_sizes(instance)
    demand = sum(map(float, instance.demands.values()))
    lines = {
        "nodes": f"{len(instance.nodes):,}",
        "links": _with_detail(len(links), ", ".join(f"{kind}: {n:,}" for kind, n in kinds.items() if n)),
        "terminals": _named(instance.terminals, instance),
        "sources": _named(instance.sources, instance) if instance.sources else "",
        "components": _with_detail(len(sizes), f"nodes in the largest: {max(sizes):,}" * (len(sizes) > 1)),
        "link p_fail": _range(link.p_fail for link in links),
        "node p_fail": _range(instance.node_p_fail.values()),
        "nodes that can fail": f"{len(instance.node_p_fail):,}" if instance.node_p_fail else "",
        "groups": f"{len(instance.groups):,}" if instance.groups else "",
        "group p_fail": _range(group.p_fail for group in instance.groups),
        "hours to repair a link": _range(filter(None, instance.repair_times)),
        "demand": f"{demand:.6g} {instance.demand_unit or ''}".strip() if demand else "",
        "customers": f"{sum(instance.customers.values()):,}" if instance.customers else "",
    }
    return {what: text for what, text in lines.items() if text}


def _with_detail(count: int, detail: str) -> str:
    return f"{count:,} ({detail})" if detail else f"{count:,}"


def _named(nodes: tuple[str, ...], instance: Instance) -> str:
    return _with_detail(len(nodes), "all" if len(nodes) == len(instance.nodes) else listed(list(nodes[:6])))


def _range(probabilities: Iterable[Fraction]) -> str:
    distinct = [float(p) for p in {id(p): p for p in probabilities}.values()]
    ends = dict.fromkeys(f"{end(distinct):.6g}" for end in (min, max) if distinct)
    return " to ".join(ends)


def _component_sizes(instance: Instance) -> list[int]:
    """Directions are ignored. SciPy would take longer to import than this takes to run."""
    parent = {node: node for node in instance.nodes}

    def root(node: str) -> str:
        while parent[node] != node:
            parent[node] = node = parent[parent[node]]
        return node

    for link in instance.links:
        parent[root(link.head)] = root(link.tail)
    return list(Counter(map(root, instance.nodes)).values())
