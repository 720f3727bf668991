"""The merge process: of all the repairs, only those that join two components."""

from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.guide_table import GuideTable, look_up
from krelnet.engines.samplers.repair_process.repair_graph import Links, Nodes, RepairGraph
from krelnet.graph.adjacency import Adjacency
from krelnet.model.arrays import Floats, Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper

# A component's nodes form a ring through `next`. Its size and terminal flag are kept at its label.
# The shared union-find cannot list a component's nodes, which a merge needs to update the total rate.
MEMBER = np.dtype([("label", np.uint32), ("next", np.uint32), ("size", np.uint32), ("terminal", np.uint32)])
Partition = np.ndarray  # a MEMBER for each node


class Process(NamedTuple):
    links: Links
    guide_table: GuideTable
    first: Ints  # node v's neighbours, and the rates to them, lie from first[v] up to first[v + 1]
    neighbour: Nodes
    rate: Floats
    start: Partition
    terminal_count: int

    @classmethod
    def of(cls, network: Network) -> "Process":
        links, size, terminal_count = RepairGraph.of(network)
        arcs = Adjacency.of(size, links["tail"].astype(np.int64), links["head"].astype(np.int64))
        start = np.empty(size, MEMBER)
        start["label"] = start["next"] = np.arange(size)
        start["size"], start["terminal"] = 1, np.arange(size) < terminal_count
        neighbour, rate = arcs.neighbour.astype(np.uint32), links["rate"][arcs.link]
        return cls(links, GuideTable.of(links["rate"]), arcs.first, neighbour, rate, start, terminal_count)

    @property
    def nanoseconds(self) -> float:
        """Roughly what one merge sequence and its tail probability take."""
        return 120 * len(self.start) + 20 * len(self.links)


@helper
def copy_partition(source: Partition, target: Partition) -> None:
    for node in range(len(source)):
        target[node] = source[node]


@helper
def _next_link(process: Process, nodes: Partition, total: float, rng: np.random.Generator) -> int:
    """Choose by rate among the links between components, whose rates sum to `total`."""
    links = process.links
    if total * len(links) > 4 * process.guide_table.total:  # then trying beats a scan
        while True:
            index = look_up(process.guide_table, rng.random() * process.guide_table.total)
            if nodes[links[index].tail].label != nodes[links[index].head].label:
                return index
    point, passed, index = rng.random() * total, 0.0, -1
    while passed <= point:
        index += 1
        passed += links[index].rate * (nodes[links[index].tail].label != nodes[links[index].head].label)
    return index


@helper
def merge(process: Process, nodes: Partition, total: float, rng: np.random.Generator) -> tuple[float, bool]:
    """Make the next merge. Return the rate left between components, and whether both held terminals."""
    link = process.links[_next_link(process, nodes, total, rng)]
    small, large = nodes[link.tail].label, nodes[link.head].label
    if nodes[small].size > nodes[large].size:
        small, large = large, small
    node = small
    for _ in range(nodes[small].size):
        for index in range(process.first[node], process.first[node + 1]):
            total -= process.rate[index] * (nodes[process.neighbour[index]].label == large)
        node = nodes[node].next
    for _ in range(nodes[small].size):
        nodes[node].label = large
        node = nodes[node].next
    joins_terminals = nodes[small].terminal & nodes[large].terminal != 0
    nodes[small].next, nodes[large].next = nodes[large].next, nodes[small].next
    nodes[large].size += nodes[small].size
    nodes[large].terminal |= nodes[small].terminal
    return total, joins_terminals
