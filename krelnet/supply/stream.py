"""One stream of crude samples for all the nodes of some blocks, where failures are common.

A sample shows which nodes are cut off. Each failed cause at the edge of such a region is then repaired in
thought: the nodes that this restores count its repair rate towards their frequency, and it counts their
exposure towards its share.
"""

import math
from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import LANES, WORDS, Table, new_table
from krelnet.engines.samplers.bit_parallel.states import Chances, arrange, draw_states, seeded_bits
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run
from krelnet.supply.model import Supply
from krelnet.supply.reach import Reach, Search, bit_count, lowest_bit, repair, spread

_TAIL = 30  # a sample's summed repair rates are capped where a greater sum has a chance below e^-30
_STEP_WORK = 5  # nanoseconds, roughly; it only shares the time between the samples and the trees
_ARCS_A_CALL = 50_000  # times 1,024 samples; some tens of milliseconds between looks at the limits


class Stream(NamedTuple):
    reach: Reach
    chances: Chances
    repair_rate: Floats
    cap: Floats  # of each node

    @classmethod
    def of(cls, supply: Supply, blocks: Flags) -> "Stream":
        arcs, (fail, up, repair_rate) = supply.arcs, supply.causes
        chosen = np.append(blocks, False)
        drawn = chosen[supply.cause_block]
        chances, row = arrange(np.where(drawn, fail, 0), up)
        reach = Reach.of(arcs, np.flatnonzero(chosen[supply.block]), row)
        return cls(reach, chances, repair_rate, rate_cap(supply)[0])

    @property
    def nodes(self) -> Ints:
        return self.reach.nodes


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
    works_words: Ints  # the same memory
    search: Search
    rates: Floats  # by node and sample
    exposure: Floats  # by sample, kind and end


def draw(stream: Stream, exposure: Floats, units: int, rng: np.random.Generator, run: Run) -> Sums:
    """Draw `units` times 1,024 samples."""
    nodes, causes, kinds = len(stream.cap), len(stream.reach.row), exposure.shape[1]
    sums = Sums(
        np.zeros(1, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros((nodes, 2)),
        np.zeros((causes, kinds, 2, 2)),
    )
    works, bits = new_table(len(stream.chances.chance)), seeded_bits(rng)
    credits = np.zeros((nodes, 64)), np.zeros((64, kinds, 2))
    scratch = _Scratch(works, works.view(np.int64), Search.of(stream.reach), *credits)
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
    reach, search = stream.reach, scratch.search
    arcs, reached = reach.arcs, search.reached_words
    for block in range(start, start + count):
        steps = draw_states(stream.chances, scratch.works, bits, rng) + spread(reach, scratch.works, search)
        sums.work[0] += _STEP_WORK * (steps + WORDS // 2 * len(reach.nodes))
        for word in range(WORDS):
            stamp = block * WORDS + word + 1
            for node in reach.nodes:
                if not ~reached[node, word]:
                    continue
                for arc in range(arcs.first[node], arcs.first[node + 1]):
                    if reached[arcs.tail[arc], word] & ~reached[node, word]:
                        for place in range(arcs.first_cause[arc], arcs.first_cause[arc + 1]):
                            cause = arcs.cause[place]
                            counts = exposure.shape[1] > 0 or stream.repair_rate[cause] > 0
                            if counts and search.tried[cause] != stamp:
                                search.tried[cause] = stamp
                                restored = repair(reach, scratch.works_words, search, cause, word)
                                _credit(stream, scratch, exposure, cause, restored, sums)
            for node in reach.nodes:
                samples = ~reached[node, word]
                sums.cut_off[node] += bit_count(samples)
                while samples and stream.cap[node]:
                    lane, samples = lowest_bit(samples)
                    rate = min(scratch.rates[node, lane], stream.cap[node])
                    sums.rates[node, 0] += rate
                    sums.rates[node, 1] += rate * rate
                    scratch.rates[node, lane] = 0.0


@helper
def _credit(stream: Stream, scratch: _Scratch, exposure: Floats, cause: int, count: int, sums: Sums) -> None:
    anywhere = 0
    sums.work[0] += _STEP_WORK * (4 + 8 * count)
    for place in range(count):
        node = scratch.search.region[place]
        samples, scratch.search.restored[node] = scratch.search.restored[node], 0
        anywhere |= samples
        while samples:
            lane, samples = lowest_bit(samples)
            sums.work[0] += _STEP_WORK
            scratch.rates[node, lane] += stream.repair_rate[cause]
            for kind in range(exposure.shape[1]):
                for end in range(2):
                    scratch.exposure[lane, kind, end] += exposure[node, kind, end]
    while anywhere and exposure.shape[1]:
        lane, anywhere = lowest_bit(anywhere)
        for kind in range(exposure.shape[1]):
            for end in range(2):
                exposed, scratch.exposure[lane, kind, end] = scratch.exposure[lane, kind, end], 0.0
                sums.shares[cause, kind, end, 0] += exposed
                sums.shares[cause, kind, end, 1] += exposed * exposed
