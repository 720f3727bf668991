"""The kernel: a network in which only some components can fail, made as small as that allows."""

from dataclasses import replace

import numpy as np

from krelnet.graph.search import breadth_first
from krelnet.model.arrays import Flags, Ints
from krelnet.network.components import PERFECT
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune, restrict


def kernel_of(network: Network, kept: Ints) -> Network:
    """Take every component but those `kept` as working. None of them may be one that always fails."""

    def spared(components: Ints) -> Ints:
        return np.where(np.isin(components, kept), components, PERFECT)

    links, nodes = spared(network.link_component), spared(network.node_component)
    shared = network.shared.where(np.isin(network.shared.group, kept))
    kernel = prune(replace(network, link_component=links, node_component=nodes, shared=shared))
    return _bypass(_contract_cycles(kernel)) if _perfect_arcs(kernel).any() else kernel


def with_surroundings(network: Network, components: Ints, size: int) -> Ints:
    """Add the `size` links that are nearest to these components, with their ends and their groups."""
    if not size:
        return components
    group, member = network.shared
    at = np.isin(network.link_component, components)
    at[member[np.isin(group, components)]] = True
    starts = [network.tail[at], network.head[at], np.flatnonzero(np.isin(network.node_component, components))]
    order = breadth_first(network.incident, np.concatenate(starts)).order
    rank = np.full(network.node_count, network.node_count)
    rank[order] = np.arange(len(order))
    links = np.argsort(np.minimum(rank[network.tail], rank[network.head]), kind="stable")[:size]
    ends = network.node_component[np.concatenate([network.tail[links], network.head[links]])]
    return np.concatenate([components, network.link_component[links], ends, group[np.isin(member, links)]])


def _perfect_arcs(network: Network) -> Flags:
    """Mark the one-way links that cannot fail, and whose ends cannot either. Pruning leaves those."""
    steady = network.node_fail == 0
    return network.one_way & network.link_never_fails & steady[network.tail] & steady[network.head]


def _contract_cycles(network: Network) -> Network:
    """Nodes that reach each other for certain are as good as one."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    arcs, size = _perfect_arcs(network), network.node_count
    graph = coo_array((np.ones(arcs.sum()), (network.tail[arcs], network.head[arcs])), (size, size))
    _, label = connected_components(graph, connection="strong")
    on_cycle = arcs & (label[network.tail] == label[network.head])
    return prune(replace(network, one_way=network.one_way & ~on_cycle))


def _bypass(network: Network) -> Network:
    """Replace the nodes that have only perfect arcs by an arc for each way through, if those are fewer."""
    arcs, outer = _perfect_arcs(network), network.is_terminal.copy()
    outer[network.tail[~arcs]] = outer[network.head[~arcs]] = True
    inwards, outwards = outer[network.tail] & ~outer[network.head], ~outer[network.tail] & outer[network.head]
    entries, onwards = np.unique(network.tail[inwards]), ~outer[network.tail]
    if len(entries) * len(np.unique(network.head[outwards])) >= onwards.sum():
        return network
    edges, everywhere = network.edges(), np.ones(network.node_count, np.bool_)
    for entry in entries.tolist():
        reached = network.reached(onwards, everywhere, network.head[inwards & (network.tail == entry)])
        edges += [(entry, end, True, PERFECT) for end in np.flatnonzero(reached & outer).tolist()]
    nodes, terminals = network.node_component.tolist(), network.terminals.tolist()
    bypassed = Network.from_edges(edges, nodes, terminals, network.components, network.shared)
    return restrict(bypassed, np.ones(len(edges), np.bool_), outer)
