"""Draw which components work, a thousand samples at once, where the samples belong to different events.

A *run* is the consecutive lanes of one event. A lane fails a component if a uniform number is below the
chance in its event. The first binary digits of all the lanes' chances are compared at once, and the few lanes
that still tie are settled one by one. So dozens of events in a block cost little more than one. Where a
failure is rare in all of them, the draw skips from one failure to the next.
"""

import math
from collections.abc import Iterator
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
from krelnet.engines.samplers.bit_parallel.states import happens, seeded_bits, sfc64
from krelnet.graph.adjacency import Lists
from krelnet.model.arrays import Floats, Ints
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.supply.reach import lowest_bit

_DIGITS = 12  # tuning: a row of 1,024 lanes then has a tie one time in four
_RARE = 2.0**-9  # tuning: from 2^-8 to 2^-10, skips and digits take about as long
_LEAST_CEILING = 2.0**-16  # longer skips would lose precision; thinning does the rest
_ROWS_A_STACK, _MOST_BLOCKS = 16_384, 64  # 2 MB of states, and 0.5 MB for a number in each lane


class _Runs(NamedTuple):
    ends: Ints  # the lane after each run
    chance: Floats  # by run and column
    columns: Ints
    members: Lists  # the rows of each column


class _Scratch(NamedTuple):
    bits: Table
    digits: Table  # row d has digit d of each lane's chance; then come the chances of 1, and the ties
    digit_words: Ints
    onward: Table  # for each run of the block, the lanes from its first on
    onward_words: Ints
    run_of_lane: Ints
    changes: Ints  # for each run of the block, the digits in which it differs from the one before


def stacks(rows: int, lanes: int) -> Iterator[tuple[int, int, Table]]:
    """Yield the first lane, the count of lanes, and tables by block, row and word in which all works."""
    most = min(max(1, _ROWS_A_STACK // max(rows, 1)), _MOST_BLOCKS, -(-lanes // LANES))
    memory = new_table(most * rows).reshape(most, rows, WORDS)
    for first in range(0, lanes, max(most, 1) * LANES):
        count = min(most * LANES, lanes - first)
        works = memory[: -(-count // LANES)]
        works.view(np.int64).fill(-1)
        yield first, count, works


def drawn_states(
    members: Lists, columns: Ints, chance: Floats, counts: Ints, rng: np.random.Generator
) -> Iterator[tuple[Ints, Table]]:
    """Draw counts[i] > 0 samples with the chances in row i. Yield each lane's i, and the lanes' states."""
    runs = _Runs(np.cumsum(counts), chance, columns, members)
    digits, onward = new_table(_DIGITS + 2), new_table(LANES)
    tables = digits, digits.view(np.int64), onward, onward.view(np.int64)
    scratch = _Scratch(seeded_bits(rng), *tables, *np.zeros((2, LANES), np.int64))
    for first, count, works in stacks(len(members.items), int(runs.ends[-1])):
        own = np.repeat(np.arange(len(counts)), np.diff(runs.ends.clip(first, first + count), prepend=first))
        steps = len(works) * (LANES + 300 * len(members.items)) + 10 * (own[-1] - own[0]) * len(columns)
        _draw.for_steps(steps)(runs, own[0], first, works, works.view(np.int64), scratch, rng)
        yield own, works


@kernel
def _draw(
    runs: _Runs, run: int, lane: int, works: Table, words: Ints, scratch: _Scratch, rng: np.random.Generator
) -> None:
    members, digits = runs.members, scratch.digits
    for block in range(len(works)):
        first, run = _lay_out(runs.ends, run, lane + block * LANES, scratch)
        table = works[block]
        for at, column in enumerate(runs.columns):
            rows, greatest = members.items[members.first[column] : members.first[column + 1]], 0.0
            for own in range(first, run + 1):
                greatest = max(greatest, runs.chance[own, at])
            if greatest <= _RARE:
                if greatest:
                    _by_skips(runs.chance[:, at], greatest, rows, words[block], scratch.run_of_lane, rng)
                continue
            _spell(runs.chance, at, first, run, scratch)
            for row in rows:
                if _compare(table, row, scratch.bits, digits):
                    for word in range(WORDS):
                        ties = scratch.digit_words[_DIGITS + 1, word]
                        while ties:
                            bit, ties = lowest_bit(ties)
                            scaled = runs.chance[scratch.run_of_lane[64 * word + bit], at] * 2**_DIGITS
                            if happens(scaled - int(scaled), rng):
                                words[block, row, word] ^= 1 << bit


@helper
def _by_skips(
    chance: Floats, greatest: float, rows: Ints, words: Ints, run_of_lane: Ints, rng: np.random.Generator
) -> None:
    """Skip geometrically from one candidate to the next, and thin those down to each lane's own chance."""
    ceiling = max(greatest, _LEAST_CEILING)
    mean_skip, place = -1 / math.log1p(-ceiling), -1
    while True:
        place += 1 + int(rng.standard_exponential() * mean_skip)
        if place >= len(rows) * LANES:
            return
        lane = place % LANES
        if happens(chance[run_of_lane[lane]] / ceiling, rng):
            words[rows[place // LANES], lane // 64] ^= 1 << lane % 64


@helper
def _compare(works: Table, row: int, state: Table, digits: Table) -> bool:
    """Fail the lanes whose first random digits are below their chance's. Store the ties; say if any."""
    a, b, c, counter = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    failed = load(digits, _DIGITS)
    tied = ~failed
    for digit in range(_DIGITS - 1, -1, -1):
        bits, a, b, c, counter = sfc64(a, b, c, counter)
        failed = failed | (tied & bits & load(digits, digit))
        tied = tied & ~bits
    store(state, 0, a)
    store(state, 1, b)
    store(state, 2, c)
    store(state, 3, counter)
    store(works, row, ~failed)
    store(digits, _DIGITS + 1, tied)
    return any_set(tied)


@helper
def _lay_out(ends: Ints, run: int, start: int, scratch: _Scratch) -> tuple[int, int]:
    """Return the block's first and last run. The very last run also takes the lanes that are left over."""
    if ends[run] == start:
        run += 1
    first = run
    store(scratch.onward, 0, every_word(-1))
    for lane in range(LANES):
        if ends[run] == start + lane and run + 1 < len(ends):
            run += 1
            for word in range(WORDS):
                skipped = max(lane - 64 * word, 0)
                scratch.onward_words[run - first, word] = -1 << skipped if skipped < 64 else 0
        scratch.run_of_lane[lane] = run
    return first, run


@helper
def _spell(chance: Floats, column: int, first: int, last: int, scratch: _Scratch) -> None:
    """Write the digits of a column's chances across the lanes."""
    before = 0
    for run in range(first, last + 1):
        now = int(chance[run, column] * 2**_DIGITS)
        scratch.changes[run - first], before = now ^ before, now
    for digit in range(_DIGITS + 1):
        lanes = every_word(0)
        for run in range(last + 1 - first):  # all of them, as a branch on each costs more
            lanes = lanes ^ (load(scratch.onward, run) & every_word(-(scratch.changes[run] >> digit & 1)))
        store(scratch.digits, digit, lanes)
