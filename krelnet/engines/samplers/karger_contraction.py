"""The samples of Karger's two-step estimator: contract most links at random, and solve the rest exactly.

A link survives the first step with probability p^a, and then fails with probability p^(1 - a).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.effort import NANOSECONDS_A_STEP
from krelnet.engines.samplers.guide_table import GuideTable, look_up
from krelnet.engines.samplers.repair_process.repair_graph import Links, Nodes, RepairGraph, join
from krelnet.graph.adjacency import Adjacency
from krelnet.graph.search import breadth_first
from krelnet.graph.union_find import find, separate
from krelnet.model.arrays import Floats, Ints
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.seeds import unkeyed_generator

# Tuning, by judgement: the test of signatures is quadratic, so beyond this it is quicker to join links.
_MOST_SIGNATURES = 24


class _Steps(NamedTuple):
    graph: RepairGraph
    hazards: GuideTable  # a link survives if a Poisson point falls on its weight
    signatures: Ints
    second_exponent: float


@dataclass(frozen=True, eq=False)
class TwoStep:
    steps: _Steps

    @classmethod
    def of(cls, graph: RepairGraph, exponent: float) -> "TwoStep":
        first = exponent * graph.links["rate"]
        survives = np.exp(-first)
        hazards = np.where(first > 1, -np.log1p(-np.minimum(survives, 0.5)), -np.log(-np.expm1(-first)))
        return cls(_Steps(graph, GuideTable.of(hazards), _signatures(graph), 1 - exponent))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        graph, samples = self.steps.graph, np.zeros(count)
        survivors, basis = np.empty(len(graph.links) + 1, np.int64), np.empty(_MOST_SIGNATURES, np.int64)
        draw = _draw.for_steps(
            count * nanoseconds_a_sample(graph, 1 - self.steps.second_exponent) / NANOSECONDS_A_STEP
        )
        draw(self.steps, survivors, basis, np.empty(graph.node_count, np.uint32), rng, samples)
        return samples


def nanoseconds_a_sample(graph: RepairGraph, exponent: float) -> float:
    """A rough timing, which sizes batches and prices the method."""
    survivors = float(np.exp(-exponent * graph.links["rate"]).sum())
    share_joined = 1.0 if survivors > _MOST_SIGNATURES - 4 else min(1.0, 1 / graph.node_count)
    return 20 + 25 * survivors + 8 * share_joined * len(graph.links)


def _signatures(graph: RepairGraph) -> Ints:
    """Give each link a bit pattern such that the patterns of every cut XOR to zero.

    Each link outside a spanning tree adds an arbitrary pattern all round its cycle, and a cycle
    crosses a cut an even number of times. The patterns affect only the speed, never a sample.
    """
    tail, head = (graph.links[end].astype(np.int64) for end in ("tail", "head"))
    signatures = unkeyed_generator().integers(2**63, size=len(tail))
    balance = np.zeros(graph.node_count, np.int64)
    np.bitwise_xor.at(balance, np.concatenate([tail, head]), np.tile(signatures, 2))
    order, arrival = breadth_first(Adjacency.of(graph.node_count, tail, head), [0])
    for node in order[:0:-1]:
        link = arrival[node]
        signatures[link] ^= balance[node]
        balance[tail[link] + head[link] - node] ^= balance[node]
    return signatures


@helper
def _may_hold_cut(survivors: Ints, signatures: Ints, basis: Ints) -> bool:
    """Links whose signatures are linearly independent hold no cut. That settles nearly every sample."""
    if len(survivors) > len(basis):
        return True
    for index in range(len(survivors)):
        pattern = signatures[survivors[index]]
        for earlier in range(index):
            pattern = min(pattern, pattern ^ basis[earlier])
        if pattern == 0:
            return True
        basis[index] = pattern
    return False


@helper
def _contract_others(graph: RepairGraph, survivors: Ints, leader: Nodes) -> int:
    """Join every link but the survivors, a rising list that ends with -1. Return the components left."""
    separate(leader)
    components, passed = graph.node_count, 0
    for index in range(len(graph.links)):
        if index == survivors[passed]:
            passed += 1
            continue
        components -= join(leader, graph.links[index].tail, graph.links[index].head, graph.node_count)
        if components == 1:
            break
    return components


@helper(allocates=True)
def _rates_inside(links: Links, survivors: Ints, leader: Nodes, components: int) -> Floats:
    """Return, for each set of components as a bit mask, the total rate of the links between its members."""
    bit, inside = np.zeros(len(leader)), np.zeros(1 << components)
    following = 1
    for node in range(len(leader)):
        if leader[node] == node:
            bit[node], following = following, 2 * following
    for index in survivors:
        a, b = int(bit[find(leader, links[index].tail)]), int(bit[find(leader, links[index].head)])
        if a != b:
            for members in range(len(inside)):
                if members & a and members & b:
                    inside[members] += links[index].rate
    return inside


@helper(allocates=True)
def _unreliability(inside: Floats, exponent: float) -> float:
    """A set is apart when the component of its first member is a smaller set, cut off from the rest."""
    apart = np.zeros(len(inside))
    for whole in range(3, len(inside), 2):
        others = whole - 1
        rest = others
        while rest:
            part = whole - rest
            between = inside[whole] - inside[part] - inside[rest]
            apart[whole] += (1 - apart[part]) * math.exp(-exponent * between)
            rest = (rest - 1) & others
    return min(apart[-1], 1.0)


@kernel
def _draw(
    steps: _Steps, survivors: Ints, basis: Ints, leader: Nodes, rng: np.random.Generator, samples: Floats
) -> None:
    hazards = steps.hazards
    for sample in range(len(samples)):
        count, point = 0, rng.standard_exponential()
        while point < hazards.total:
            survivors[count] = look_up(hazards, point)
            point = hazards.ends[survivors[count]] + rng.standard_exponential()
            count += 1
        survivors[count] = -1
        if _may_hold_cut(survivors[:count], steps.signatures, basis):
            components = _contract_others(steps.graph, survivors, leader)
            if components > 1:
                inside = _rates_inside(steps.graph.links, survivors[:count], leader, components)
                samples[sample] = _unreliability(inside, steps.second_exponent)
