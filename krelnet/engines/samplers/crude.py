"""Crude Monte Carlo, one sample a bit: draw every component's state, and see what the root reaches.

The search is bit-parallel, unlike the shared one: "reached" spreads over the links for a thousand samples
at once. Nodes are numbered outwards from the root and scanned to and fro, and only a node that has gained
samples is visited again.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import (
    LANES,
    Lanes,
    Table,
    any_set,
    every_word,
    load,
    new_table,
    store,
)
from krelnet.engines.samplers.bit_parallel.states import Chances, arrange, draw_states, seeded_bits
from krelnet.graph.adjacency import Adjacency
from krelnet.graph.search import breadth_first
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator

_log = logging.getLogger(__name__)

# Tuning. None of it biases a sample. All but the first two are judgements, with a wide flat optimum.
_NANOSECONDS_A_STEP = 5.0  # a rough timing; it sizes batches, and prices this sampler for `auto`
_INTERPRETED_STEPS_A_STEP = 8  # interpreted, a step is several calls of NumPy
_BATCH_NANOSECONDS = 2e7  # shorter batches stop sooner, and longer ones spend less in Python
_MOST_BLOCKS = 2**14  # in a batch, which holds its bits to 2 MB
_MANY_STEPS = 2_000_000  # 10 ms: a block under this is never narrowed for the time limit's sake
_CHUNK = 64  # idle nodes that a scan skips at once; more are more often woken by a single one
_STEPS_A_TERMINAL = 8  # in a scan, before it pays to look which samples are done


class _RootedArcs(NamedTuple):
    """Node 0 is the root. A row is a component's place in the table of states."""

    first_arc: Ints
    arc_head: Ints
    arc_row: Ints
    node_row: Ints
    terminals: Ints
    conjunctions: Ints  # rows (target, a, b), in order: a link of a group works if it does and its groups do
    row_count: int


class _Search(NamedTuple):
    works: Table
    reached: Table
    waiting: Flags  # nodes that have gained samples since they were visited
    chunk_waiting: Flags


@helper
def _visit(graph: _RootedArcs, search: _Search, node: int, open_samples: Lanes) -> int:
    works, reached = search.works, search.reached
    search.waiting[node] = False
    here = load(reached, node) & load(works, graph.node_row[node]) & open_samples
    first, end = graph.first_arc[node], graph.first_arc[node + 1]
    for arc in range(first, end):
        head = graph.arc_head[arc]
        before = load(reached, head)
        gained = here & load(works, graph.arc_row[arc]) & ~before
        if any_set(gained):
            store(reached, head, before | gained)
            search.waiting[head] = search.chunk_waiting[head // _CHUNK] = True
    return 1 + end - first


@helper
def _scan(graph: _RootedArcs, search: _Search, outwards: bool, open_samples: Lanes) -> int:
    steps, chunks = 0, len(search.chunk_waiting)
    for turn in range(chunks):
        chunk = turn if outwards else chunks - 1 - turn
        if search.chunk_waiting[chunk]:
            search.chunk_waiting[chunk] = False
            size = min(_CHUNK, len(search.waiting) - chunk * _CHUNK)
            for offset in range(size):
                node = chunk * _CHUNK + (offset if outwards else size - 1 - offset)
                if search.waiting[node]:
                    steps += _visit(graph, search, node, open_samples)
    return steps


@helper
def _cut_off(graph: _RootedArcs, search: _Search, samples: Lanes) -> Lanes:
    """Return those of the samples in which some terminal has failed or is not reached yet."""
    served = every_word(-1)
    for index in range(len(graph.terminals)):
        node = graph.terminals[index]
        served = served & load(search.reached, node) & load(search.works, graph.node_row[node])
    return samples & ~served


@helper
def _spread(graph: _RootedArcs, search: _Search, open_samples: Lanes) -> tuple[Lanes, int]:
    """Return those of the samples that fail, and the steps taken."""
    for node in range(len(search.waiting)):
        store(search.reached, node, every_word(-(node == 0)))
        search.waiting[node] = node == 0
    search.chunk_waiting[0] = True
    outwards, total = True, len(search.waiting)
    while any_set(open_samples):
        steps = _scan(graph, search, outwards, open_samples)
        if steps == 0:
            return _cut_off(graph, search, open_samples), total
        if steps > _STEPS_A_TERMINAL * len(graph.terminals):
            open_samples = _cut_off(graph, search, open_samples)
        outwards, total = not outwards, total + steps
    return open_samples, total


@kernel
def _sample(
    graph: _RootedArcs,
    chances: Chances,
    search: _Search,
    bits: Table,
    rng: np.random.Generator,
    samples: Table,
) -> int:
    """Clear the bit of each sample that works, and return the steps taken."""
    steps = 0
    for block in range(len(samples)):
        steps += draw_states(chances, search.works, bits, rng)
        for index in range(len(graph.conjunctions)):
            target, a, b = (
                graph.conjunctions[index, 0],
                graph.conjunctions[index, 1],
                graph.conjunctions[index, 2],
            )
            store(search.works, target, load(search.works, a) & load(search.works, b))
        cut_off, spreading = _spread(graph, search, load(samples, block))
        store(samples, block, cut_off)
        steps += len(graph.conjunctions) + spreading
    return steps


@dataclass(frozen=True, eq=False)
class Crude:
    """`cost` is about the nanoseconds that a sample takes on one core. It is counted, not clocked."""

    graph: _RootedArcs
    chances: Chances
    cost: float
    width: int = LANES  # fewer, where a full block would take too long

    @property
    def batch_size(self) -> int:
        blocks = min(math.ceil(_BATCH_NANOSECONDS / self.cost / LANES), _MOST_BLOCKS)
        return self.width if self.width < LANES else LANES * blocks

    @property
    def details(self) -> Mapping[str, Any]:
        return {}

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        words, _ = self._failed(rng, count)
        return np.unpackbits(words.view(np.uint8), count=count, bitorder="little").astype(np.float64)

    def count_failures(self, rng: np.random.Generator, count: int) -> int:
        words, _ = self._failed(rng, count)
        return int(np.bitwise_count(words).sum())

    def ceiling(self, rng: np.random.Generator) -> float:
        """Return a value that u is very likely under, even where it is far too small to see.

        Raising every failure probability to a power a < 1 gives a network with u(a) >= u^a.
        """
        chance, usual = self.chances.chance, self.chances.usual
        fail, least = np.where(usual, chance, 1 - chance), 1.0
        # A sixteenth of a batch at each power, until 30 failures: rough, as only a note depends on it.
        count = self.width * math.ceil(self.batch_size / LANES / 16)
        for power in 0.7 ** np.arange(1, 20):
            chances, row = arrange(fail**power, 1 - fail**power)
            graph, row = self.graph, np.append(row, np.arange(len(row), self.graph.row_count))
            graph = graph._replace(
                arc_row=row[graph.arc_row], node_row=row[graph.node_row], conjunctions=row[graph.conjunctions]
            )
            failures = Crude(graph, chances, self.cost).count_failures(rng, count)
            least = min(least, min(1.0, (failures + 3 * math.sqrt(failures) + 6) / count) ** (1 / power))
            if failures > 30:
                break
        return float(least)

    def _failed(self, rng: np.random.Generator, count: int) -> tuple[Table, int]:
        """Return a bit for each sample, set if it fails, and the steps taken."""
        nodes = len(self.graph.node_row)
        flags = np.zeros(nodes, np.bool_), np.zeros(-(-nodes // _CHUNK), np.bool_)
        search = _Search(new_table(self.graph.row_count), new_table(nodes), *flags)
        samples = new_table(count // LANES + bool(count % LANES))
        words, (full, rest) = samples.reshape(-1), divmod(count, 64)
        words[:full], words[full:] = 2**64 - 1, 0
        words[full : full + 1] = 2**rest - 1
        block_steps = self.cost * self.width / _NANOSECONDS_A_STEP
        sample = _sample.for_steps(_INTERPRETED_STEPS_A_STEP * len(samples) * block_steps)
        return words, sample(self.graph, self.chances, search, seeded_bits(rng), rng, samples)


def _with_groups(own_row: Ints, member: Ints, group_row: Ints, first_free: int) -> tuple[Ints, Ints]:
    """Give each link of a group a new row. Return every link's row, and the conjunctions that fill them."""
    links, first, index = np.unique(member, return_index=True, return_inverse=True)
    so_far, link_row = first_free + index, own_row.copy()
    so_far[first], link_row[links] = own_row[links], first_free + np.arange(len(links))
    return link_row, np.column_stack([first_free + index, so_far, group_row])


def prepare(network: Network, run: Run) -> Crude:
    tree = breadth_first(network.outgoing, [network.root])
    nodes = np.concatenate([tree.order, np.flatnonzero(~tree.reached)])
    number = np.argsort(nodes)
    arcs = Adjacency.of(network.node_count, number[network.tail], number[network.head], network.one_way)
    # Links take their rows in the order in which a scan meets them, for the cache's sake.
    links = np.argsort(np.minimum(number[network.tail], number[network.head]), kind="stable")
    groups, group_index = np.unique(network.shared.group, return_inverse=True)
    group_fail, group_up = network.components.odds_of(groups)
    chances, row = arrange(
        np.concatenate([network.link_fail[links], network.node_fail[nodes], group_fail]),
        np.concatenate([network.link_up[links], network.node_up[nodes], group_up]),
    )
    own_row, node_row, group_row = np.split(row, np.cumsum([network.link_count, network.node_count]))
    link_row, conjunctions = _with_groups(
        own_row[np.argsort(links)], network.shared.link, group_row[group_index], len(chances.chance)
    )
    terminals, row_count = (
        np.sort(number[network.terminals]),
        max(len(chances.chance), int(link_row.max(initial=0)) + 1),
    )
    graph = _RootedArcs(
        arcs.first, arcs.neighbour, link_row[arcs.link], node_row, terminals, conjunctions, row_count
    )
    guess = _NANOSECONDS_A_STEP * (4 * len(arcs.link) + 12 * len(chances.chance)) / LANES
    return _with_cost(Crude(graph, chances, guess), run)


def _with_cost(sampler: Crude, run: Run) -> Crude:
    """Try ever wider blocks. Where each sample winds its own long way, width only delays a time limit."""
    rng, before = generator(run.seed, Purpose.PILOT), math.inf
    for width in (LANES // 256, LANES // 64, LANES // 16, LANES // 4, LANES):
        run.check()
        _, steps = sampler._failed(rng, width)
        if steps > max(_MANY_STEPS, 3 * before):
            break
        before = steps
    cost = _NANOSECONDS_A_STEP * steps / width
    _log.info("crude sampling: %d samples at once, at about %.3g ns each", width, cost)
    return replace(sampler, cost=cost, width=width)
