"""The shared graph tools, interpreted and compiled, against NetworkX."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from krelnet.graph.adjacency import Adjacency
from krelnet.graph.flow import Residual, add_link, send_flow
from krelnet.graph.search import START, blocks, breadth_first
from krelnet.graph.union_find import connected_components
from krelnet.runtime.jit.kernels import choosing


@pytest.fixture(params=["interpreted", "compiled"])
def graphs(request):
    found = [nx.gnm_random_graph(12, 5 + seed % 14, seed) for seed in range(60)]
    with choosing(lambda kernel: kernel.interpreted if request.param == "interpreted" else kernel.dispatcher):
        yield [(graph, *np.array(graph.edges).T.copy()) for graph in found]


def test_breadth_first_keeps_to_directions_links_and_nodes(graphs):
    rng = np.random.default_rng(1)
    for _, tail, head in graphs:
        one_way, links, nodes = rng.random(len(tail)) < 0.4, rng.random(len(tail)) < 0.8, np.arange(12) != 5
        truth = nx.DiGraph([*zip(tail[links], head[links], strict=True)])
        truth.add_edges_from(zip(head[links & ~one_way], tail[links & ~one_way], strict=True))
        truth.add_nodes_from(range(12))
        truth.remove_node(5)
        distance = nx.multi_source_dijkstra_path_length(truth, {0, 1})
        order, arrival = breadth_first(Adjacency.of(12, tail, head, one_way), [0, 5, 1, 0], links, nodes)
        assert sorted(order) == sorted(distance)
        assert [distance[node] for node in order] == sorted(distance.values())
        assert list(arrival[:2]) == [START, START]
        for node in order[2:]:
            assert distance[tail[arrival[node]] + head[arrival[node]] - node] == distance[node] - 1


def test_connected_components_are_labelled_by_their_lowest_node(graphs):
    for graph, tail, head in graphs:
        lowest = [min(nx.node_connected_component(graph, node)) for node in graph]
        assert connected_components(12, tail, head).tolist() == lowest


def test_blocks_are_the_biconnected_components(graphs):
    for graph, tail, head in graphs:
        found = blocks(Adjacency.of(12, tail, head), len(tail), 0, np.arange(12) == 7)
        piece = graph.subgraph(nx.node_connected_component(graph, 0))
        members = [{*tail[found.of_link == b], *head[found.of_link == b]} for b in range(len(found.entry))]
        assert sorted(map(sorted, members)) == sorted(map(sorted, nx.biconnected_components(piece)))
        distance = nx.shortest_path_length(piece, 0)
        path = set(nx.shortest_path(piece, 0, 7) if 7 in piece else ())
        assert found.entry.tolist() == [min(nodes, key=distance.get) for nodes in members]
        assert found.leads_to_marked.tolist() == [len(nodes & path) > 1 for nodes in members]


@pytest.mark.parametrize("seed", range(20))
def test_each_node_in_turn_finds_its_minimum_cut_from_the_lower_ones(seed):
    rng, graph = random.Random(seed), nx.gnm_random_graph(9, 30, seed, directed=True)
    residual = Residual.empty(9, 30)
    for link, (tail, head, data) in enumerate(graph.edges(data=True)):
        data["capacity"] = rng.randint(1, 9)
        add_link(residual, link, tail, head, data["capacity"], 0)
    for source in range(1, 9):
        graph.add_edge(source - 1, "lower")
        sent, count = send_flow(residual, source, math.inf)
        side = residual.queue[:count].tolist()
        crossing = sum(capacity for *_, capacity in nx.edge_boundary(graph, side, data="capacity"))
        assert sent == crossing == nx.maximum_flow_value(graph, source, "lower")
