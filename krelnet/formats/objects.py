"""Networks that are in memory, to and from other libraries. `Instance` has a method for each."""

import tempfile
from pathlib import Path
from typing import Any

from krelnet.formats import export, read
from krelnet.formats.syntax.source import Source, load
from krelnet.formats.tables.frames import load_table
from krelnet.model.attributes import is_point
from krelnet.model.errors import InputError, suggestion
from krelnet.model.instance import Instance


def from_tables(links: Any, tables: dict[str, Any], reading: dict[str, Any]) -> Instance:
    """`tables` has the second tables under their keywords of `read`."""
    given = {keyword: table for keyword, table in tables.items() if table is not None}
    return _read(load_table(links, "links", reading.get("charset")), **given, **reading)


def from_pandapower(net: Any, reading: dict[str, Any]) -> Instance:
    if not (hasattr(net, "items") and hasattr(net.get("bus"), "itertuples")):
        raise InputError(
            f"from_pandapower takes a pandapowerNet, not {type(net).__name__}; read() takes a file"
        )
    return _read(Source("the pandapower network", "", data=net), input_format="pandapower", **reading)


def from_wntr(model: Any, reading: dict[str, Any]) -> Instance:
    """WNTR writes the model as EPANET's input, so that a model and its file are read alike."""
    if not hasattr(model, "pipe_name_list"):
        raise InputError(
            f"from_wntr takes a WaterNetworkModel, not {type(model).__name__}; read() takes a file"
        )
    from wntr.network import write_inpfile

    with tempfile.TemporaryDirectory() as folder:
        write_inpfile(
            model, str(file := Path(folder, "model.inp")), units=model.options.hydraulic.inpfile_units
        )
        text = load(file).text
    return _read(Source("the WNTR model", ".inp", text), input_format="epanet", **reading)


def _read(source: Any, **reading: Any) -> Instance:
    return read(source, **reading)


def from_networkx(
    cls: type[Instance], graph: Any, p_fail: Any, node_p_fail: Any, **question: Any
) -> Instance:
    if len({str(node) for node in graph}) < len(graph):
        raise InputError("two nodes of the graph print alike, such as 1 and '1'; relabel one of them")
    links = []
    for tail, head, data in graph.edges(data=True):
        if isinstance(p_fail, str) and p_fail not in data:
            hint = suggestion(p_fail, map(str, data))
            raise InputError(f"edge ({tail!r}, {head!r}) has no attribute {p_fail!r}{hint}")
        links.append((tail, head, data[p_fail] if isinstance(p_fail, str) else p_fail, graph.is_directed()))

    def attribute(name: str) -> dict[Any, Any]:
        return {node: data[name] for node, data in graph.nodes(data=True) if name in data}

    if isinstance(node_p_fail, str) and not attribute(node_p_fail):
        raise InputError(f"no node has the attribute {node_p_fail!r}")
    return cls(
        links,
        **question,
        node_p_fail=attribute(node_p_fail) if isinstance(node_p_fail, str) else node_p_fail,
        nodes=graph,
        labels=attribute("label"),
        positions={node: xy for node, xy in attribute("pos").items() if is_point(xy)},
    )


def to_networkx(instance: Instance) -> Any:
    import networkx as nx

    is_directed = any(link.one_way for link in instance.links)
    graph = nx.MultiDiGraph() if is_directed else nx.MultiGraph()
    for node, data in zip(
        instance.nodes, export.values_of(export.node_columns(instance), len(instance.nodes)), strict=True
    ):
        graph.add_node(node, **data, **({"pos": (data["x"], data["y"])} if "x" in data else {}))
    for link, data in zip(
        instance.links, export.values_of(export.link_columns(instance), len(instance.links)), strict=True
    ):
        graph.add_edge(link.tail, link.head, **data)
        if is_directed and not link.one_way and link.tail != link.head:
            graph.add_edge(link.head, link.tail, **data)
    if instance.groups:
        graph.graph["groups"] = list(
            export.values_of(export.group_columns(instance, "name"), len(instance.groups))
        )
    return graph
