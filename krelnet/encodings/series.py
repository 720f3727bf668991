"""Put independent networks in series, to encode them as one."""

from collections.abc import Sequence

from krelnet.network.components import PERFECT, Components
from krelnet.network.numbered import Edge, Memberships, Network
from krelnet.network.reduce import Reduction


def single_link(components: Components, component: int) -> Network:
    """Return the network that works when this component does."""
    return Network.from_edges([(0, 1, False, component)], [PERFECT] * 2, [0, 1], components)


def as_one_network(reduction: Reduction) -> Network:
    """Return the core in series with what must work besides."""
    return in_series([reduction.core, single_link(reduction.core.components, reduction.required)])


def in_series(networks: Sequence[Network]) -> Network:
    """Return the network that works when all these do, by merging their roots, which must not fail."""
    edges: list[Edge] = []
    nodes, terminals, pairs = [PERFECT], [0], list[tuple[int, int]]()
    for network in networks:
        others = [node for node in range(network.node_count) if node != network.root]
        number = {network.root: 0} | {node: new for new, node in enumerate(others, len(nodes))}
        nodes += network.node_component[others].tolist()
        pairs += zip(network.shared.group.tolist(), (network.shared.link + len(edges)).tolist(), strict=True)
        edges += [
            (number[tail], number[head], one_way, link) for tail, head, one_way, link in network.edges()
        ]
        terminals += [number[node] for node in network.terminals.tolist()]
    return Network.from_edges(edges, nodes, terminals, networks[0].components, Memberships.of(pairs))
