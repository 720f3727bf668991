import random

import networkx

from krelnet import generate
from krelnet.engines.elimination.ranked.planarity import rotations


def nearly_planar(seed):
    """Part of a triangulation, with up to two links at random."""
    rng = random.Random(seed)
    links = [link[:2] for link in generate("delaunay", size=rng.randint(4, 30), seed=seed).links]
    links = rng.sample(links, rng.randint(len(links) // 2, len(links)))
    graph = networkx.Graph(links)
    graph.add_edges_from(rng.sample(list(graph), 2) for _ in range(seed % 3))
    part = graph.subgraph(max(networkx.connected_components(graph), key=len))
    return networkx.convert_node_labels_to_integers(part)


def test_networkx_agrees_on_what_is_planar_and_accepts_each_drawing():
    planar = 0
    for seed in range(300):
        graph = nearly_planar(seed)
        rings = rotations([list(graph[node]) for node in range(len(graph))], lambda: None)
        assert (rings is not None) == networkx.is_planar(graph), seed
        if rings:
            assert [sorted(ring) for ring in rings] == [sorted(graph[node]) for node in range(len(graph))]
            drawing = networkx.PlanarEmbedding()
            drawing.set_data(dict(enumerate(rings)))
            drawing.check_structure()  # by Euler's formula
            planar += 1
    assert 100 < planar < 250
