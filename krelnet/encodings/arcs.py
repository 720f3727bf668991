"""A network in which only links fail."""

from typing import NamedTuple

from krelnet.network.numbered import Edge, Network


class LinkGraph(NamedTuple):
    """It works when `root` reaches all of `terminals`. Several edges may share one component."""

    node_count: int
    edges: list[Edge]
    root: int
    terminals: list[int]


def link_graph(network: Network) -> LinkGraph:
    """Make each failing node a one-way link from its entrance to a new exit. Drop what never works.

    A link in shared-risk groups becomes a chain: one edge for its own failure, and one for each group.
    """
    node_count, exits = network.node_count, list(range(network.node_count))
    through_nodes: list[Edge] = []
    for node, component in enumerate(network.node_component.tolist()):
        if network.node_fail[node] > 0:
            through_nodes.append((node, node_count, True, component))
            exits[node], node_count = node_count, node_count + 1
    edges, groups_of = list[Edge](), network.shared.by_link()
    for link, (tail, head, one_way, component) in enumerate(network.edges()):
        if one_way or (exits[tail] == tail and exits[head] == head):
            ways = [(exits[tail], head, one_way)]
        else:
            ways = [(exits[tail], head, True), (exits[head], tail, True)]
        for start, end, is_arc in ways:
            for group in sorted(groups_of.get(link, ())):
                edges.append((start, node_count, is_arc, group))
                start, node_count = node_count, node_count + 1
            edges.append((start, end, is_arc, component))
    usable = [edge for edge in edges + through_nodes if network.components.odds[edge[3]][1] > 0]
    return LinkGraph(node_count, usable, network.root, [exits[node] for node in network.terminals.tolist()])
