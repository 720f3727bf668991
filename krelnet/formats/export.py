"""Write an instance for other programs: as tables, GraphML or node-link JSON. All have the same columns."""

import csv
import io
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from krelnet.formats.assembly.devices import cell_of
from krelnet.formats.assembly.groups import text_of
from krelnet.formats.syntax.values import number_text, shown
from krelnet.formats.tables.rows import cleaned
from krelnet.model.cells import to_cell
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance

Columns = dict[str, Sequence[str | None]]

_TYPES = {  # GraphML's names for them; the other columns are text
    **dict.fromkeys(["p_fail", "repair_time", "demand", "length_km", "x", "y", "lon", "lat"], "double"),
    **dict.fromkeys(["terminal_rank", "source_rank"], "int"),
    "customers": "long",
    **dict.fromkeys(["one_way", "never_fails", "isolated"], "boolean"),
}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_TABLES = re.compile("[\0\ud800-\udfff]")
_XML_ESCAPES = {ord(mark): f"&#{ord(mark)};" for mark in '&<>"\t\r\n'}
_IN_XML_TEXT = {ord(mark): f"&#{ord(mark)};" for mark in "&<>"}


class Texts(NamedTuple):
    """A network's file, the tables that go beside a table of links, and notes on what none of them holds."""

    network: str
    nodes: str = ""
    groups: str = ""
    notes: tuple[str, ...] = ()


def link_columns(instance: Instance) -> Columns:
    links = instance.links
    columns: Columns = {
        "p_fail": _numbers(link.p_fail for link in links),
        "name": [link.name for link in links],
    }
    if any(link.one_way for link in links):
        columns["one_way"] = ["true" if link.one_way else "false" for link in links]
    columns["repair_time"] = _numbers(instance.repair_times)
    columns["length_km"] = [None if length is None else repr(length) for length in instance.lengths]
    columns["fragility"] = instance.fragilities
    for axis, name in enumerate(("lon", "lat")):
        columns[name] = [xy and repr(xy[axis]) for xy in instance.link_positions]
    columns["never_fails"] = ["true" if never else None for never in instance.never_fails]
    columns["groups"] = _memberships(instance, "links", range(1, len(links) + 1))
    devices = defaultdict(list)
    for link, device in zip(instance._device_links, instance.devices, strict=True):
        devices[link].append(device)
    columns["end_devices"] = [cell_of(devices[link]) or None for link in range(len(links) if devices else 0)]
    return _used(columns)


def _memberships(instance: Instance, kind: str, members: Iterable[int | str]) -> list[str | None]:
    names = defaultdict(list)
    for group in instance.groups:
        for member in getattr(group, kind):
            names[member].append(group.name)
    return [text_of(names[member]) if member in names else None for member in members] if names else []


def group_columns(instance: Instance, key: str) -> Columns:
    groups = instance.groups
    return {key: [group.name for group in groups]} | _used(
        {
            "p_fail": _numbers(group.p_fail for group in groups),
            "repair_time": _numbers(group.repair_time for group in groups),
        }
    )


def node_columns(instance: Instance, p_fail_of_others: Fraction | None = None) -> Columns:
    nodes = instance.nodes
    columns: Columns = {
        "p_fail": _numbers(instance.node_p_fail.get(node, p_fail_of_others) for node in nodes),
        "label": list(map(instance.labels.get, nodes)),
    }
    for axis, name in enumerate("xy"):
        columns[name] = [xy and repr(xy[axis]) for xy in map(instance.positions.get, nodes)]
    for name, named in (("terminal_rank", instance.terminals), ("source_rank", instance.sources)):
        columns[name] = list(map({node: str(rank) for rank, node in enumerate(named, 1)}.get, nodes))
    columns["repair_time"] = _numbers(map(instance.node_repair_times.get, nodes))
    columns["demand"] = _numbers(map(instance.demands.get, nodes))
    columns["demand_unit"] = [instance.demand_unit if node in instance.demands else None for node in nodes]
    columns["customers"] = [str(count) if count else None for count in map(instance.customers.get, nodes)]
    columns["area"] = list(map(instance.areas.get, nodes))
    columns["fragility"] = list(map(instance.node_fragilities.get, nodes))
    columns["groups"] = _memberships(instance, "nodes", nodes)
    return _used(columns)


def _numbers(numbers: Iterable[Fraction | None]) -> list[str | None]:
    @cache
    def text(top: int, bottom: int) -> str:
        exact = number_text(Fraction(top, bottom))
        short = repr(top / bottom)  # 1e-18, not eighteen places
        return short if len(short) < len(exact) and Fraction(short) == Fraction(top, bottom) else exact

    return [None if p is None else text(*p.as_integer_ratio()) for p in numbers]


def _used(columns: Columns) -> Columns:
    return {name: column for name, column in columns.items() if column.count(None) < len(column)}


def _records(columns: Columns, count: int) -> Iterator[list[tuple[str, str]]]:
    for index in range(count):
        yield [(name, text) for name, column in columns.items() if (text := column[index]) is not None]


def values_of(columns: Columns, count: int) -> Iterator[dict[str, Any]]:
    """Give each record with Python's own numbers and truth values."""
    kinds: dict[str | None, Any] = {
        "double": lambda text: float(Fraction(text)),
        "int": int,
        "long": int,
        "boolean": "true".__eq__,
    }
    return (
        {name: kinds.get(_TYPES.get(name), str)(text) for name, text in row}
        for row in _records(columns, count)
    )


def _is_directed(instance: Instance) -> bool:
    return any(link.one_way for link in instance.links) and all(link.one_way for link in instance.links)


def _texts(instance: Instance) -> list[str]:
    of_nodes = [
        text
        for texts in (instance.labels, instance.areas, instance.node_fragilities)
        for text in texts.values()
    ]
    texts = [
        *instance.nodes,
        *of_nodes,
        *instance._link_arrays.names,
        *instance.fragilities,
        instance.demand_unit,
    ]
    return [text for text in texts if text is not None]


def _check_characters(
    instance: Instance, barred: re.Pattern[str], holder: str, more: Iterable[str] = ()
) -> None:
    if text := next(filter(barred.search, [*_texts(instance), *more]), None):
        raise InputError(f"{holder} cannot hold a character of {shown(text)}; write .txt or .json instead")


def to_json(instance: Instance) -> str:
    nodes = _records({"id": instance.nodes, **node_columns(instance)}, len(instance.nodes))
    edges = _records(_end_columns(instance, "source", "target") | link_columns(instance), len(instance.links))
    graph = f'{{"groups": {_groups_json(instance, _json_text)}}}' if instance.groups else "{}"
    return (
        f'{{"directed": {json.dumps(_is_directed(instance))}, "multigraph": true, "graph": {graph},\n'
        + '"nodes": [\n' + ",\n".join(map(_json_object, nodes)) + "\n],\n"
        + '"edges": [\n' + ",\n".join(map(_json_object, edges)) + "\n]}\n"
    )  # fmt: skip


def _json_text(text: str) -> str:
    return (
        json.dumps(text) if text.isascii() or not text.isprintable() else json.dumps(text, ensure_ascii=False)
    )


def _json_object(fields: list[tuple[str, str]], quoted: Callable[[str], str] = _json_text) -> str:
    items = (
        f'"{name}": {text if name in _TYPES and "/" not in text else quoted(text)}' for name, text in fields
    )
    return "{" + ", ".join(items) + "}"


def _groups_json(instance: Instance, quoted: Callable[[str], str]) -> str:
    records = _records(group_columns(instance, "name"), len(instance.groups))
    return "[" + ", ".join(_json_object(fields, quoted) for fields in records) + "]"


def _end_columns(instance: Instance, tail: str, head: str) -> Columns:
    return {tail: [link.tail for link in instance.links], head: [link.head for link in instance.links]}


def to_graphml(instance: Instance) -> str:
    _check_characters(instance, _NOT_IN_XML, "GraphML")
    columns = {"node": node_columns(instance), "edge": link_columns(instance)}
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
    ]
    for kind, named in columns.items():
        for name, column in named.items():
            has_fractions = any("/" in text for text in column if text)
            form = "string" if has_fractions else _TYPES.get(name, "string")
            lines.append(f'  <key id="{kind}_{name}" for="{kind}" attr.name="{name}" attr.type="{form}"/>')
    lines.append(f'  <graph edgedefault="{"directed" if _is_directed(instance) else "undirected"}">')
    if instance.groups:
        lines.insert(-1, '  <key id="graph_groups" for="graph" attr.name="groups" attr.type="string"/>')
        text = _groups_json(instance, json.dumps).translate(_IN_XML_TEXT)
        lines.append(f'    <data key="graph_groups">{text}</data>')
    ids = {node: node.translate(_XML_ESCAPES) for node in instance.nodes}
    identities = {
        "node": [f'id="{node}"' for node in ids.values()],
        "edge": [f'source="{ids[link.tail]}" target="{ids[link.head]}"' for link in instance.links],
    }
    for kind, items in identities.items():
        for identity, fields in zip(items, _records(columns[kind], len(items)), strict=True):
            data = "".join(
                f'<data key="{kind}_{name}">{text.translate(_XML_ESCAPES)}</data>' for name, text in fields
            )
            lines.append(f"    <{kind} {identity}>{data}</{kind}>")
    return "\n".join([*lines, "  </graph>", "</graphml>", ""])


def to_tables(instance: Instance, separator: str, with_nodes: bool, with_groups: bool) -> Texts:
    _check_characters(instance, _NOT_IN_TABLES, "a table", (group.name for group in instance.groups))
    _check_groups_fit(instance, with_nodes, with_groups)
    links = _table(_end_columns(instance, "from", "to") | link_columns(instance), separator)
    groups = _table(group_columns(instance, "group"), separator) if with_groups else ""
    linked = dict.fromkeys(end for link in instance.links for end in link[:2])
    notes = _notes_on_trimming(instance)
    if with_nodes:
        nodes: Columns = {"node": instance.nodes, **node_columns(instance, Fraction(0))}
        nodes |= _used({"isolated": [None if node in linked else "true" for node in instance.nodes]})
        return Texts(links, _table(nodes, separator), groups, notes)
    of_nodes = {
        "terminals": instance.terminals,
        "sources": instance.sources,
        "node probabilities": instance.node_p_fail,
        "nodes with no link": len(linked) < len(instance.nodes),
        "order of the nodes": len(linked) == len(instance.nodes) and tuple(linked) != instance.nodes,
        "labels": instance.labels,
        "positions": instance.positions,
        "nodes' repair times": instance.node_repair_times,
        "demands": instance.demands,
        "customers": instance.customers,
        "areas": instance.areas,
        "nodes' fragility classes": instance.node_fragilities,
    }
    if lost := ", ".join(what for what, there in of_nodes.items() if there):
        notes += (f"a table of links does not hold the {lost}; --node-output FILE writes a table of them",)
    return Texts(links, "", groups, notes)


def _check_groups_fit(instance: Instance, with_nodes: bool, with_groups: bool) -> None:
    """Without its groups, a network would seem safer than it is. So they are never merely noted as lost."""
    if with_groups and not instance.groups:
        raise InputError("the network has no shared-risk groups; leave out --group-output")
    if instance.groups and not with_groups:
        raise InputError(
            "a table of links cannot hold the shared-risk groups' probabilities; "
            "give --group-output FILE for a table of them, or write .txt, .graphml or .json"
        )
    for group in instance.groups:
        if group.nodes and not with_nodes:
            raise InputError(
                f"a table of links cannot hold nodes of group {shown(group.name)}; give --node-output FILE"
            )
        if cleaned(group.name) != group.name:
            raise InputError(f"a table cannot hold the group's name {group.name[:60]!a}; write .txt or .json")


def _notes_on_trimming(instance: Instance) -> tuple[str, ...]:
    """Cells are read back trimmed. That may change a name, but must not merge two nodes."""
    trimmed: dict[str, str] = {}
    for node in instance.nodes:
        if not cleaned(node) or trimmed.setdefault(cleaned(node), node) != node:
            raise InputError(
                f"a table cannot tell the node {shown(node)} from {shown(trimmed.get(cleaned(node), ''))}; "
                "write .txt, .graphml or .json instead"
            )
    changed = next((text for text in _texts(instance) if (cleaned(text) or None) != text), None)
    if changed is None:
        return ()
    return (f"a table does not hold outer spaces, unseen characters or empty names, as in {changed[:60]!a}",)


def _table(columns: Columns, separator: str) -> str:
    cells = (
        column if name in _TYPES else [text and to_cell(cleaned(text)) for text in column]
        for name, column in columns.items()
    )
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator)
    writer.writerow(columns)
    writer.writerows(zip(*cells, strict=True))
    text = out.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel takes it for a code page
