"""One stream of crude samples for all the nodes of some blocks, where failures are common.

A sample shows which nodes are cut off. Each failed cause at the edge of such a region is then repaired in
thought: the nodes that this restores count its repair rate towards their frequency, and it counts their
exposure towards its share.
"""

import math
from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import (
    LANES,
    WORDS,
    Table,
    any_set,
    every_word,
    load,
    new_table,
    store,
)
from krelnet.engines.samplers.bit_parallel.states import Chances, arrange, draw_states, seeded_bits
from krelnet.graph.adjacency import Lists, group_by
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run
from krelnet.supply.arcs import Arcs
from krelnet.supply.model import Supply

_TAIL = 30  # a sample's summed repair rates are capped where a greater sum has a chance below e^-30
_STEP_WORK = 5  # nanoseconds, roughly; it only shares the time between the samples and the trees
_ARCS_A_CALL = 50_000  # times 1,024 samples; some tens of milliseconds between looks at the limits


class Stream(NamedTuple):
    arcs: Arcs
    nodes: Ints
    leaving: Lists  # the arcs out of each node
    downed: Lists  # the arcs that each cause takes down
    chances: Chances
    row: Ints  # of each cause, in a table of states
    repair_rate: Floats
    cap: Floats  # of each node

    @classmethod
    def of(cls, supply: Supply, blocks: Flags) -> "Stream":
        arcs, (fail, up, repair_rate) = supply.arcs, supply.causes
        chosen = np.append(blocks, False)
        drawn = chosen[supply.cause_block]
        chances, row = arrange(np.where(drawn, fail, 0), up)
        lists = Lists(*group_by(arcs.tail, supply.root + 1)), Lists.of(arcs.cause, arcs.downed, len(fail))
        nodes = np.flatnonzero(chosen[supply.block])
        return cls(arcs, nodes, *lists, chances, row, repair_rate, rate_cap(supply)[0])


def rate_cap(supply: Supply) -> tuple[Floats, Floats]:
    """For each node, a cap on the summed repair rates of its block's failed causes, and the mean excess.

    With the rates scaled to at most 1, their sum T has E[(T - b)+] <= E[exp(T - b - 1)].
    """
    fail, _, repair_rate = supply.causes
    fastest = np.zeros(supply.block_count + 1)
    np.maximum.at(fastest, supply.cause_block, repair_rate)
    scaled = np.divide(
        repair_rate, fastest[supply.cause_block], out=np.zeros(len(fail)), where=repair_rate > 0
    )
    cap = fastest[supply.block] * (supply.sum_by_block(np.log1p(fail * np.expm1(scaled))) + _TAIL)
    every = supply.sum_by_block(repair_rate)
    return np.minimum(cap, every), np.where(cap < every, fastest[supply.block] * math.exp(-_TAIL), 0.0)


class Sums(NamedTuple):
    """Over the samples. The last axis holds a sum, and the sum of the squares."""

    work: Ints
    cut_off: Ints  # of each node
    rates: Floats
    shares: Floats  # by cause, kind of weight and end of the exposure


class _Scratch(NamedTuple):
    works: Table
    reached: Table
    works_words: Ints  # the same memory, for work on 64 samples at a time
    reached_words: Ints
    is_due: Flags
    restored: Ints
    region: Ints
    pending: Ints
    tried: Ints
    rates: Floats  # by node and sample
    exposure: Floats  # by sample, kind and end


def draw(stream: Stream, exposure: Floats, units: int, rng: np.random.Generator, run: Run) -> Sums:
    """Draw `units` times 1,024 samples."""
    nodes, causes, kinds = len(stream.cap), len(stream.row), exposure.shape[1]
    sums = Sums(
        np.zeros(1, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros((nodes, 2)),
        np.zeros((causes, kinds, 2, 2)),
    )
    works, reached, bits = new_table(len(stream.chances.chance)), new_table(nodes), seeded_bits(rng)
    tables = works, reached, works.view(np.int64), reached.view(np.int64)
    restored, region, pending = np.zeros((3, nodes), np.int64)
    lists = restored, region, pending, np.zeros(causes, np.int64)
    scratch = _Scratch(
        *tables, np.zeros(nodes, np.bool_), *lists, np.zeros((nodes, 64)), np.zeros((64, kinds, 2))
    )
    at_once = 1 + _ARCS_A_CALL // (4 * len(stream.nodes))
    for start in range(0, units, at_once):
        run.check()
        count = min(at_once, units - start)
        _sample.for_steps(count * LANES * len(stream.nodes))(
            stream, scratch, exposure, start, count, bits, rng, sums
        )
    return sums


@kernel
def _sample(
    stream: Stream,
    scratch: _Scratch,
    exposure: Floats,
    start: int,
    count: int,
    bits: Table,
    rng: np.random.Generator,
    sums: Sums,
) -> None:
    arcs, reached = stream.arcs, scratch.reached_words
    for block in range(start, start + count):
        steps = draw_states(stream.chances, scratch.works, bits, rng) + _spread(stream, scratch)
        sums.work[0] += _STEP_WORK * (steps + WORDS // 2 * len(stream.nodes))
        for word in range(WORDS):
            stamp = block * WORDS + word + 1
            for node in stream.nodes:
                if not ~reached[node, word]:
                    continue
                for arc in range(arcs.first[node], arcs.first[node + 1]):
                    if reached[arcs.tail[arc], word] & ~reached[node, word]:
                        for place in range(arcs.first_cause[arc], arcs.first_cause[arc + 1]):
                            cause = arcs.cause[place]
                            counts = exposure.shape[1] > 0 or stream.repair_rate[cause] > 0
                            if counts and scratch.tried[cause] != stamp:
                                scratch.tried[cause] = stamp
                                restored = _repair(stream, scratch, cause, word)
                                _credit(stream, scratch, exposure, cause, restored, sums)
            for node in stream.nodes:
                samples = ~reached[node, word]
                sums.cut_off[node] += _bit_count(samples)
                while samples and stream.cap[node]:
                    lane, samples = _lowest_bit(samples)
                    rate = min(scratch.rates[node, lane], stream.cap[node])
                    sums.rates[node, 0] += rate
                    sums.rates[node, 1] += rate * rate
                    scratch.rates[node, lane] = 0.0


@helper
def _bit_count(word: int) -> int:
    word -= word >> 1 & 0x5555555555555555
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333)
    return ((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56


@helper
def _lowest_bit(word: int) -> tuple[int, int]:
    """Return its place, and the word without it."""
    place = _bit_count(~word & word - 1)
    return place, word ^ 1 << place


@helper
def _spread(stream: Stream, scratch: _Scratch) -> int:
    """Mark the samples in which each node is reached. `pending` is a ring of the nodes to look at again."""
    arcs, count, pending = stream.arcs, len(stream.nodes), scratch.pending
    store(scratch.reached, len(pending) - 1, every_word(-1))
    for place in range(count):
        store(scratch.reached, stream.nodes[place], every_word(0))
        pending[place], scratch.is_due[stream.nodes[place]] = stream.nodes[place], True
    front, back, steps = 0, count, 0
    while front != back:
        node, front = pending[front], (front + 1) % len(pending)
        scratch.is_due[node] = False
        steps += 2 * (arcs.first[node + 1] - arcs.first[node])
        before = now = load(scratch.reached, node)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            arriving = load(scratch.reached, arcs.tail[arc])
            for place in range(arcs.first_cause[arc], arcs.first_cause[arc + 1]):
                arriving = arriving & load(scratch.works, stream.row[arcs.cause[place]])
            now = now | arriving
        if any_set(now ^ before):
            store(scratch.reached, node, now)
            for place in range(stream.leaving.first[node], stream.leaving.first[node + 1]):
                head = arcs.head[stream.leaving.items[place]]
                if not scratch.is_due[head]:
                    scratch.is_due[head], pending[back], back = True, head, (back + 1) % len(pending)
    return steps


@helper
def _repair(stream: Stream, scratch: _Scratch, cause: int, word: int) -> int:
    """List in `region` the nodes that this repair restores, with their samples in `restored`. Count them."""
    arcs, reached, restored = stream.arcs, scratch.reached_words, scratch.restored
    lists, key, count, front, back = stream.downed, cause, 0, 0, 0
    while True:
        for item in range(lists.first[key], lists.first[key + 1]):
            arc = lists.items[item]
            tail, head = arcs.tail[arc], arcs.head[arc]
            samples = (reached[tail, word] | restored[tail]) & ~(reached[head, word] | restored[head])
            for place in range(arcs.first_cause[arc], arcs.first_cause[arc + 1] if samples else 0):
                if arcs.cause[place] != cause:
                    samples &= scratch.works_words[stream.row[arcs.cause[place]], word]
            if samples:
                if not restored[head]:
                    scratch.region[count] = head
                    count += 1
                restored[head] |= samples
                if not scratch.is_due[head]:
                    scratch.is_due[head], scratch.pending[back] = True, head
                    back = back + 1 if back + 1 < len(restored) else 0
        if front == back:
            return count
        lists, key = stream.leaving, scratch.pending[front]
        front = front + 1 if front + 1 < len(restored) else 0
        scratch.is_due[key] = False


@helper
def _credit(stream: Stream, scratch: _Scratch, exposure: Floats, cause: int, count: int, sums: Sums) -> None:
    anywhere = 0
    sums.work[0] += _STEP_WORK * (4 + 8 * count)
    for place in range(count):
        node = scratch.region[place]
        samples, scratch.restored[node] = scratch.restored[node], 0
        anywhere |= samples
        while samples:
            lane, samples = _lowest_bit(samples)
            sums.work[0] += _STEP_WORK
            scratch.rates[node, lane] += stream.repair_rate[cause]
            for kind in range(exposure.shape[1]):
                for end in range(2):
                    scratch.exposure[lane, kind, end] += exposure[node, kind, end]
    while anywhere and exposure.shape[1]:
        lane, anywhere = _lowest_bit(anywhere)
        for kind in range(exposure.shape[1]):
            for end in range(2):
                exposed, scratch.exposure[lane, kind, end] = scratch.exposure[lane, kind, end], 0.0
                sums.shares[cause, kind, end, 0] += exposed
                sums.shares[cause, kind, end, 1] += exposed * exposed
