"""What is asked of a network, and how much of each figure one state of its components shows.

The figures are one vector: the loss, and then a figure for each node, loss level or exposed component. Each
is between 0 and 1, and 0 when nothing has failed. What is lost even then is kept apart, as the `baseline`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import (
    LANES,
    WORDS,
    Table,
    any_set,
    every_word,
    load,
    new_table,
)
from krelnet.graph.search import breadth_first
from krelnet.hazards.routes import Routes, sweep
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.instance import Instance
from krelnet.network.components import FIRST_LINK
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.supply.reach import Reach, Search, bit_count, lowest_bit, repair

_TIE = 1e-12  # a loss this close to a level, relatively, equals it: 0.1 + 0.2 is not above 0.3
_FEW_BITS = 6  # tuning: in a word with more, adding to all 64 lanes at once is faster


class Outcomes(NamedTuple):
    loss: Floats  # in each lane
    is_harmed: Flags  # some counted node is cut off there, if only one with no weight
    sums: Floats  # of each figure times the lanes' weights, and of the squares of those products


class _Counted(NamedTuple):
    nodes: Ints
    share: Floats  # of each node of the routes
    by_node: bool
    by_component: bool


class _Tally(NamedTuple):
    weight: Floats  # by block, word and bit, as is the next
    loss: Floats
    harmed: Ints  # by block and word
    common_weight: Floats  # of each word of a block; -1 if its lanes differ
    restored: Floats  # by bit
    sums: Floats  # by node or by cause


@dataclass(frozen=True, eq=False)
class Question:
    """The counted nodes are `rows`. `network` has a component that stands for each exposed one."""

    by: str
    rows: Ints
    share: Floats  # of the whole weight, for each node
    is_stranded: Flags  # of each row: no source reaches it, even with no damage
    limits: Floats  # the levels, less the baseline's loss
    baseline: Floats
    routes: Routes
    place: Ints  # of each row, in the routes; a stranded one has the root's
    counted: _Counted
    exposed: Ints
    stand_ins: Ints  # for each exposed component, its number in the network, or 0 if it takes nothing down
    network: Network | None  # a task that only samples is sent none

    @classmethod
    def of(cls, instance: Instance, exposed: Ints, by: str, weights: Floats, levels: Floats) -> "Question":
        """`weights` are those of the instance's terminals."""
        network, stand_ins = _failing_network(instance, exposed)
        rows, links = network.terminals[1:], network.link_can_work
        order, arrival = tree = breadth_first(network.outgoing, [network.root], links)
        share, is_stranded = np.zeros(len(arrival)), ~tree.reached[rows]
        share[rows] = weights / weights.sum()
        lost = min(share[rows[is_stranded]].sum(), 1.0)
        share[~tree.reached] = 0
        limits = levels * (1 + max(_TIE, len(rows) * 2.0**-52)) - lost
        of_rows: dict[str, Any] = {
            "node": is_stranded,
            "loss": limits < 0,
            "component": np.zeros(len(exposed)),
            "event": [],
        }
        place = np.full(len(arrival), -1)
        place[order] = np.arange(len(order))
        counted = _Counted(np.sort(place[rows[~is_stranded]]), share[order], by == "node", by == "component")
        searched = Routes.of(network, stand_ins, links, place), place[rows].clip(0), counted
        baseline = np.append(lost, of_rows[by])
        return cls(by, rows, share, is_stranded, limits, baseline, *searched, exposed, stand_ins, network)

    @property
    def sample_work(self) -> float:
        """Nanoseconds, roughly. It sizes tasks and shares out the work; no bound rests on it."""
        rows = len(self.exposed) + len(self.routes.outgoing.link)
        return 30 + rows * (0.5 if self.by == "component" else 0.06)

    def in_event(self, p_fail: Floats) -> Network:
        """Return the network with these chances for the exposed components."""
        assert self.network
        return _with_chances(self.network, self.stand_ins, p_fail)

    def measurer(self) -> Callable[[Table, Floats], Outcomes]:
        """Return, for one thread, what looks at a stack of states: at as many lanes as there are weights."""
        return partial(
            self._measured, new_table(len(self.routes.causes.first) - 1), Search.of(self.routes.reach)
        )

    def _measured(self, carries: Table, search: Search, works: Table, weight: Floats) -> Outcomes:
        count, blocks, by = len(weight), len(works), self.by
        lanes = np.zeros((2, blocks, WORDS, 64))
        lanes[0].ravel()[:count] = weight
        sums = np.zeros((len(self.exposed) if by == "component" else len(self.counted.share), 2))
        tally = _Tally(
            lanes[0], lanes[1], np.zeros((blocks, WORDS), np.int64), np.zeros(WORDS), np.zeros(64), sums
        )
        search.tried.fill(0)
        steps = blocks * LANES * len(self.share) * (1 + 3 * (by == "component"))
        _measure.for_steps(steps)(
            self.routes, works, works.view(np.int64), carries, search, self.counted, tally
        )
        loss = tally.loss.ravel()[:count].clip(max=1)
        if by == "loss":
            passed, size = np.searchsorted(self.limits, loss), len(self.limits) + 1
            sums = np.column_stack([np.bincount(passed, part, size) for part in (weight, weight**2)])
            sums = np.cumsum(sums[:0:-1], axis=0)[::-1] * (self.limits >= 0)[:, None]
        elif by != "component":
            sums = sums[self.place if by == "node" else []]
        weighted = weight * loss
        is_harmed = np.unpackbits(tally.harmed.astype("<i8").view(np.uint8), count=count, bitorder="little")
        return Outcomes(loss, is_harmed > 0, np.vstack([(weighted.sum(), (weighted**2).sum()), sums]))


def _failing_network(instance: Instance, exposed: Ints) -> tuple[Network, Ints]:
    """With devices, a fault whose probability is 1 has a single stage: the one after all switching."""
    links, nodes = len(instance._link_arrays), len(instance.nodes)
    fails = np.bincount(exposed, minlength=links + nodes + len(instance.groups)).tolist()
    groups = [
        replace(group, p_fail=p) for group, p in zip(instance.groups, fails[links + nodes :], strict=True)
    ]
    marked = instance.replace(p_fail=fails[:links], node_p_fail=fails[links : links + nodes], groups=groups)
    network = Network.of(marked)
    owner = network.components.owners[0] - FIRST_LINK
    failing = np.flatnonzero((network.components.rates.fail > 0) & (owner >= 0))
    stand_ins = np.zeros(len(exposed), np.int64)
    stand_ins[np.searchsorted(exposed, owner[failing])] = failing
    return _with_chances(network, stand_ins, np.full(len(exposed), 0.5)), stand_ins


def _with_chances(network: Network, stand_ins: Ints, p_fail: Floats) -> Network:
    fail = network.components.rates.fail.copy()
    fail[stand_ins] = p_fail * (stand_ins > 0)
    return replace(network, components=network.components.with_odds(fail, 1 - fail))


def failure_counts(works: Table) -> Floats:
    """Count the failed components in each lane."""
    counts = np.zeros((len(works), WORDS, 64))
    _count_failures.for_steps(20 * works.size)(works.view(np.int64), counts)
    return counts.ravel()


@kernel
def _count_failures(works: Ints, counts: Floats) -> None:
    for block in range(len(works)):
        for row in range(works.shape[1]):
            for word in range(WORDS):
                _add(counts, block, word, ~works[block, row, word], 1.0)


@helper
def _add(lanes: Floats, block: int, word: int, bits: int, amount: float) -> None:
    if bit_count(bits) > _FEW_BITS:
        for bit in range(64):
            lanes[block, word, bit] += amount if bits >> bit & 1 else 0.0
    else:
        while bits:
            bit, bits = lowest_bit(bits)
            lanes[block, word, bit] += amount


@kernel
def _measure(
    routes: Routes,
    works: Table,
    words: Ints,
    carries: Table,
    search: Search,
    counted: _Counted,
    tally: _Tally,
) -> None:
    for block in range(len(works)):
        sweep(routes, works[block], carries, search.reached, search.is_due)
        for word in range(WORDS):
            tally.common_weight[word] = tally.weight[block, word, 0]
            for bit in range(64):
                if tally.weight[block, word, bit] != tally.weight[block, word, 0]:
                    tally.common_weight[word] = -1.0
        for node in counted.nodes:
            if any_set(load(search.reached, node) ^ every_word(-1)):
                _tally_node(node, block, search.reached_words, counted, tally)
        for word in range(WORDS if counted.by_component else 0):
            if tally.harmed[block, word] and tally.common_weight[word]:
                _try_repairs(routes.reach, words[block], search, block, word, counted.share, tally)


@helper
def _tally_node(node: int, block: int, reached: Ints, counted: _Counted, tally: _Tally) -> None:
    total = squares = 0.0
    for word in range(WORDS):
        cut_off, weight = ~reached[node, word], tally.common_weight[word]
        tally.harmed[block, word] |= cut_off
        _add(tally.loss, block, word, cut_off, counted.share[node])
        if weight >= 0:
            total += weight * bit_count(cut_off)
            squares += weight * weight * bit_count(cut_off)
        while weight < 0 and cut_off and counted.by_node:
            bit, cut_off = lowest_bit(cut_off)
            total += tally.weight[block, word, bit]
            squares += tally.weight[block, word, bit] * tally.weight[block, word, bit]
    if counted.by_node:
        tally.sums[node, 0] += total
        tally.sums[node, 1] += squares


@helper(inline=False)
def _try_repairs(
    reach: Reach, works: Ints, search: Search, block: int, word: int, share: Floats, tally: _Tally
) -> None:
    """Credit each failed cause at the edge of what is cut off with the weight that its repair restores."""
    arcs, reached, stamp = reach.arcs, search.reached_words, block * WORDS + word + 1
    for arc in range(len(arcs.tail)):
        at_edge = reached[arcs.tail[arc], word] & ~reached[arcs.head[arc], word]
        for place in range(arcs.first_cause[arc], arcs.first_cause[arc + 1] if at_edge else 0):
            cause, anywhere = arcs.cause[place], 0
            if search.tried[cause] == stamp or not at_edge & ~works[cause, word]:
                continue
            search.tried[cause] = stamp
            for at in range(repair(reach, works, search, cause, word)):
                node = search.region[at]
                samples, search.restored[node] = search.restored[node], 0
                anywhere |= samples
                while samples:
                    bit, samples = lowest_bit(samples)
                    tally.restored[bit] += share[node]
            while anywhere:
                bit, anywhere = lowest_bit(anywhere)
                gain, tally.restored[bit] = tally.restored[bit] * tally.weight[block, word, bit], 0.0
                tally.sums[cause, 0] += gain
                tally.sums[cause, 1] += gain * gain
