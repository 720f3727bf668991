"""The clauses that say "the terminals are cut apart", over one variable a component.

encodings/weighted.md has the specification and the proof.
"""

from dataclasses import dataclass

from krelnet.network.numbered import Network


@dataclass(frozen=True)
class Connectivity:
    """Variable i is true when `components[i - 1]` works; the rest, up to `variables`, mark nodes.

    A state of the components extends to a model exactly when the network fails in it.
    """

    components: list[int]
    variables: int
    clauses: list[list[int]]


def uncertain_components(network: Network) -> list[int]:
    """List the links, then the nodes, then the shared-risk groups that may either work or fail."""
    odds = network.components.odds
    listed = network.link_component.tolist() + network.node_component.tolist()
    listed += dict.fromkeys(network.shared.group.tolist())
    return [component for component in listed if min(odds[component]) > 0]


def connectivity(network: Network) -> Connectivity:
    """Encode a network. A component that never fails, or always does, gets no variable."""
    odds, components = network.components.odds, uncertain_components(network)
    variable = {component: number for number, component in enumerate(components, 1)}
    of_node, first_mark = network.node_component.tolist(), len(components) + 1
    clauses: list[list[int]] = []

    def mark(node: int, unless: list[int], *needed: int) -> None:
        if all(odds[component][1] > 0 for component in needed):
            fails = [-variable[component] for component in needed if component in variable]
            clauses.append([*unless, *fails, first_mark + node])

    mark(network.root, [], of_node[network.root])
    groups_of = network.shared.by_link()
    for link, (tail, head, one_way, own) in enumerate(network.edges()):
        if tail != head:
            causes = own, *sorted(groups_of.get(link, ()))
            mark(head, [-(first_mark + tail)], *causes, of_node[head])
            if not one_way:
                mark(tail, [-(first_mark + head)], *causes, of_node[tail])
    clauses.append([-(first_mark + terminal) for terminal in network.terminals.tolist()])
    return Connectivity(components, len(components) + network.node_count, clauses)
