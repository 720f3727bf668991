"""Exact simplifications: certain links, irrelevant parts, series, parallel and cut nodes."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from functools import reduce as fold

import numpy as np

from krelnet.graph.adjacency import group_by
from krelnet.graph.search import Blocks, blocks
from krelnet.graph.union_find import connected_components, find
from krelnet.model.arrays import Flags, Ints
from krelnet.network.components import BROKEN, PERFECT
from krelnet.network.numbered import Edge, Memberships, Network
from krelnet.network.series_parallel import merge_series_and_parallel
from krelnet.runtime.jit.kernels import kernel

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reduction:
    """The network works exactly when the component `required` works and `core` does too.

    The two are independent. No terminal of the core can fail, and every cut node of it is a terminal.
    """

    required: int
    core: Network

    @cached_property
    def required_odds(self) -> tuple[float, float]:
        fail, up = self.core.components.odds_of(slice(self.required, self.required + 1))
        return fail.item(), up.item()

    @property
    def whole(self) -> Network:
        """One network with the same u as the original: the core, with `required` as its root's failure."""
        node_component = self.core.node_component.copy()
        node_component[self.core.root] = self.required
        return replace(self.core, node_component=node_component)

    def unreliability(self, of_core: float) -> float:
        fail, up = self.required_odds
        return min(1.0, fail + up * of_core)


def prune(network: Network) -> Network:
    """Drop loops and what is broken or out of the root's reach; contract links that cannot fail.

    A link that cannot fail stays if it is one-way, or if one of its ends can fail.
    The network must not be one that always fails.
    """
    network = restrict(network, network.link_can_work, network.reachable)
    if network.has_groups:
        can_strike = network.components.odds_of(network.shared.group)[0] > 0
        network = replace(network, shared=network.shared.where(can_strike))
    steady = network.node_fail == 0
    certain = network.link_never_fails & ~network.one_way & steady[network.tail] & steady[network.head]
    return _contract(network, certain)


def reduce(
    network: Network,
    check: Callable[[], None] = lambda: None,
    *,
    merge: bool = True,
    structural: bool = False,
) -> Reduction:
    """Simplify a network without changing u.

    Args:
        check: Called between the stages, and may raise to stop.
        merge: Also merge links in series and in parallel.
        structural: Make no use of probabilities being 0 or 1, so that the result stays valid
            when they change. Sensitivities need that.
    """
    reduction = _reduce(network, check, merge, structural)
    log.info(
        "reduced %s to %s; what must work besides fails with probability %.3g",
        network,
        reduction.core,
        reduction.required_odds[0],
    )
    return reduction


def _reduce(network: Network, check: Callable[[], None], merge: bool, structural: bool) -> Reduction:
    everything = np.ones(network.link_count, np.bool_), np.ones(network.node_count, np.bool_)
    reachable = network.reached(*everything, [network.root]) if structural else network.reachable
    if not reachable[network.terminals].all():
        return Reduction(BROKEN, Network.from_edges([], [PERFECT], [0], network.components))
    network = restrict(network, everything[0], reachable) if structural else prune(network)
    required: list[int] = []
    network = _require_nodes(_drop_dead_ends(network), network.terminals[:0], required)
    while True:
        check()
        if merge:
            network = merge_series_and_parallel(network)
            check()
        size = _size(network)
        network = _cut_at_blocks(network, required)
        network = _fold_lone_groups(network) if merge else network
        if size == _size(network) or not merge:
            return Reduction(fold(network.components.series, required, PERFECT), network)


def _size(network: Network) -> int:
    return network.node_count + network.link_count + len(network.shared.link) - len(network.terminals)


def independent_parts(core: Network) -> list[Network]:
    """Split a reduced core at its cut nodes. It works exactly when all the parts do.

    Blocks that share a group stay in one part, with their entries as its root.
    """
    edges, parts, found = core.edges(), [], _blocks(core)
    group, link = core.shared
    first_members = link[np.searchsorted(group, group)]
    label = connected_components(len(found.entry), found.of_link[link], found.of_link[first_members])
    first, by_part = group_by(label[found.of_link], len(label))
    entry_of_link, groups_of = found.entry[found.of_link].tolist(), core.shared.by_link()
    for part in np.unique(label):
        links, number = by_part[first[part] : first[part + 1]].tolist(), {-1: 0}
        own: list[Edge] = []
        for link in links:
            tail, head = (
                0 if end == entry_of_link[link] else number.setdefault(end, len(number))
                for end in edges[link][:2]
            )
            own.append((tail, head, edges[link][2], edges[link][3]))
        nodes = [found.entry[part], *list(number)[1:]]
        shared = Memberships.of(
            (group, at) for at, link in enumerate(links) for group in groups_of.get(link, ())
        )
        terminals = np.flatnonzero(core.is_terminal[nodes]).tolist()
        parts.append(
            Network.from_edges(own, core.node_component[nodes].tolist(), terminals, core.components, shared)
        )
    return parts


def restrict(network: Network, links: Flags, nodes: Flags) -> Network:
    """Keep these links and nodes. Every terminal must be among them."""
    links = links & nodes[network.tail] & nodes[network.head]
    return _renumber(network, np.cumsum(nodes) - 1, links, network.node_component[nodes])


def _renumber(network: Network, number: Ints, links: Flags, node_component: Ints) -> Network:
    tail, head = number[network.tail], number[network.head]
    links = links & (tail != head)
    if links.all() and len(node_component) == network.node_count:
        return network  # with its adjacency arrays
    terminals = number[network.terminals]
    terminals = terminals[np.sort(np.unique(terminals, return_index=True)[1])]
    kept = tail[links], head[links], network.one_way[links], network.link_component[links]
    return Network(*kept, node_component, terminals, network.components, network.shared.among(links))


def _fold_lone_groups(network: Network) -> Network:
    """A group with one link left is in series with it."""
    group, link = network.shared
    is_lone = np.bincount(group)[group] == 1
    if not is_lone.any():
        return network
    component = network.link_component.copy()
    for lone_group, own_link in zip(group[is_lone].tolist(), link[is_lone].tolist(), strict=True):
        component[own_link] = network.components.series(int(component[own_link]), lone_group)
    return replace(network, link_component=component, shared=network.shared.where(~is_lone))


def _contract(network: Network, links: Flags) -> Network:
    """Merge the ends of these links, none of which can fail."""
    if not links.any():
        return network
    leader = np.arange(network.node_count)
    _merge_into_heads.for_steps(len(leader) + 4 * links.sum())(
        leader, network.tail[links], network.head[links]
    )
    leaders, number = np.unique(leader, return_inverse=True)
    return _renumber(network, number, ~links, network.node_component[leaders])


@kernel
def _merge_into_heads(leader: Ints, tail: Ints, head: Ints) -> None:
    """Which node leads a merged set fixes the order of the variables in the DIMACS export."""
    for link in range(len(tail)):
        leader[find(leader, tail[link])] = find(leader, head[link])
    for node in range(len(leader)):
        leader[node] = find(leader, node)


def _drop_dead_ends(network: Network) -> Network:
    """Drop one-way links into the root, and nodes from which no terminal can be reached."""
    if not network.one_way.any():
        return network
    links = ~(network.one_way & (network.head == network.root))
    nodes = np.ones(network.node_count, np.bool_)
    return restrict(network, links, network.reached(links, nodes, network.terminals.tolist(), backwards=True))


def _require_nodes(network: Network, nodes: Ints, required: list[int]) -> Network:
    """Make terminals of these nodes, and move every terminal's own failure into `required`."""
    terminals = np.concatenate([network.terminals, np.unique(nodes[~network.is_terminal[nodes]])])
    node_component, own = network.node_component.copy(), network.node_component[terminals]
    if len(terminals) == len(network.terminals) and (own == PERFECT).all():
        return network
    required += own[own != PERFECT].tolist()
    node_component[terminals] = PERFECT
    return replace(network, terminals=terminals, node_component=node_component)


def _cut_at_blocks(network: Network, required: list[int]) -> Network:
    """Drop blocks that lead to no terminal. Bridges and cut nodes on the way to one must all work."""
    block, entry, leads_to_terminal = _blocks(network)
    kept = leads_to_terminal[block]
    bridges = kept & (np.bincount(block)[block] == 1)
    required += network.link_component[bridges].tolist()
    if network.has_groups:  # a bridge's groups must not strike either, and then they spare all their links
        of_bridges = np.unique(network.shared.group[bridges[network.shared.link]])
        required += of_bridges.tolist()
        network = replace(network, shared=network.shared.where(~np.isin(network.shared.group, of_bridges)))
    network = _require_nodes(network, entry[leads_to_terminal], required)
    nodes = network.is_terminal.copy()
    nodes[network.tail[kept]] = nodes[network.head[kept]] = True
    return _contract(restrict(network, kept, nodes), bridges[kept])


def _blocks(network: Network) -> Blocks:
    return blocks(network.incident, network.link_count, network.root, network.is_terminal)
