"""For a thousand samples at once: which nodes the root reaches, and which one repair would restore."""

from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import Table, any_set, every_word, load, new_table, store
from krelnet.graph.adjacency import Lists, group_by
from krelnet.model.arrays import Flags, Ints
from krelnet.runtime.jit.kernels import helper
from krelnet.supply.arcs import Arcs


class Reach(NamedTuple):
    """The root is the last node."""

    arcs: Arcs
    nodes: Ints  # to be searched
    leaving: Lists  # the arcs out of each node
    downed: Lists  # the arcs that each cause takes down
    row: Ints  # of each cause, in a table of states

    @classmethod
    def of(cls, arcs: Arcs, nodes: Ints, row: Ints) -> "Reach":
        leaving = Lists(*group_by(arcs.tail, len(arcs.first) - 1))
        return cls(arcs, nodes, leaving, Lists.of(arcs.cause, arcs.downed, len(row)), row)


class Search(NamedTuple):
    reached: Table
    reached_words: Ints  # the same memory, for work on 64 samples at a time
    is_due: Flags
    restored: Ints
    region: Ints
    pending: Ints
    tried: Ints  # for the caller to stamp each cause that it has repaired

    @classmethod
    def of(cls, reach: Reach) -> "Search":
        count = len(reach.arcs.first) - 1
        reached, (restored, region, pending) = new_table(count), np.zeros((3, count), np.int64)
        lists = restored, region, pending, np.zeros(len(reach.row), np.int64)
        return cls(reached, reached.view(np.int64), np.zeros(count, np.bool_), *lists)


@helper
def bit_count(word: int) -> int:
    word -= word >> 1 & 0x5555555555555555
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333)
    return ((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56


@helper
def lowest_bit(word: int) -> tuple[int, int]:
    """Return its place, and the word without it."""
    place = bit_count(~word & word - 1)
    return place, word ^ 1 << place


@helper
def spread(reach: Reach, works: Table, search: Search) -> int:
    """Mark the samples in which each node is reached. `pending` is a ring of the nodes to look at again."""
    arcs, count, pending = reach.arcs, len(reach.nodes), search.pending
    store(search.reached, len(pending) - 1, every_word(-1))
    for place in range(count):
        store(search.reached, reach.nodes[place], every_word(0))
        pending[place], search.is_due[reach.nodes[place]] = reach.nodes[place], True
    front, back, steps = 0, count, 0
    while front != back:
        node, front = pending[front], front + 1 if front + 1 < len(pending) else 0
        search.is_due[node] = False
        steps += 2 * (arcs.first[node + 1] - arcs.first[node])
        before = now = load(search.reached, node)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            arriving = load(search.reached, arcs.tail[arc])
            for place in range(arcs.first_cause[arc], arcs.first_cause[arc + 1]):
                arriving = arriving & load(works, reach.row[arcs.cause[place]])
            now = now | arriving
        if any_set(now ^ before):
            store(search.reached, node, now)
            for place in range(reach.leaving.first[node], reach.leaving.first[node + 1]):
                head = arcs.head[reach.leaving.items[place]]
                if not search.is_due[head]:
                    search.is_due[head], pending[back] = True, head
                    back = back + 1 if back + 1 < len(pending) else 0
    return steps


@helper
def repair(reach: Reach, works_words: Ints, search: Search, cause: int, word: int) -> int:
    """List in `region` the nodes that this repair restores, with their samples in `restored`. Count them."""
    arcs, reached, restored = reach.arcs, search.reached_words, search.restored
    lists, key, count, front, back = reach.downed, cause, 0, 0, 0
    while True:
        for item in range(lists.first[key], lists.first[key + 1]):
            arc = lists.items[item]
            tail, head = arcs.tail[arc], arcs.head[arc]
            samples = (reached[tail, word] | restored[tail]) & ~(reached[head, word] | restored[head])
            for place in range(arcs.first_cause[arc], arcs.first_cause[arc + 1] if samples else 0):
                if arcs.cause[place] != cause:
                    samples &= works_words[reach.row[arcs.cause[place]], word]
            if samples:
                if not restored[head]:
                    search.region[count] = head
                    count += 1
                restored[head] |= samples
                if not search.is_due[head]:
                    search.is_due[head], search.pending[back] = True, head
                    back = back + 1 if back + 1 < len(restored) else 0
        if front == back:
            return count
        lists, key = reach.leaving, search.pending[front]
        front = front + 1 if front + 1 < len(restored) else 0
        search.is_due[key] = False
