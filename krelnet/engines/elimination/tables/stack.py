"""The stack of tables, in one array of cells, and the hash index of the top table.

A row is known by the position of its state's first word. Its mass lies in the cell before that, and
when a tape is kept, its serial number before the mass. Rows without mass linger until the table is compacted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from krelnet.engines.bounding.passes import TALLIES
from krelnet.engines.elimination.tables.states import FAILS, SUCCEEDS, Packing, copy, make_failed
from krelnet.model.arrays import Floats, Ints, Record, Records
from krelnet.runtime.jit.kernels import helper

TABLE = np.dtype([(name, np.int64) for name in ("first", "end", "words", "stride")])

REGISTERS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "step",
            "cursor",  # the next row of a step under way, else 0
            "limit",  # where that step's rows end
            "depth",
            "header",  # cells before a row's words: 1, or 2 with a tape
            "index_bits",
            "most_rows",
            "serials",
            "taped",
            "wanted",  # the length asked for, when an array is too short
            "sorted_at",  # of a join under way: where the top table's sorted keys lie,
            "sorted_count",  # and how many they are
        )
    ]
    # Tiny terms add up here first, or a large sum would round them away.
    + [("newly_failed", np.float64), ("newly_succeeded", np.float64)]
    + TALLIES
)

# Mass flowed from one serial number to another. The first three stand for the ends.
ENTRY = np.dtype([("source", np.int32), ("target", np.int32), ("weight", np.float64)])
TO_FAILURE, TO_DROPPED, TO_SUCCESS, FIRST_SERIAL = range(4)

# Why `advance` returned.
RUNNING, FINISHED, NEEDS_CELLS, NEEDS_INDEX, NEEDS_TAPE = range(5)

SPREAD = 0x9E3779B97F4A7C15 - 2**64


class Store(NamedTuple):
    cells: Ints
    masses: Floats  # the same memory as `cells`
    buckets: NDArray[np.uint32]  # the index: open addressing, with 0 for empty
    tables: Records
    registers: Records
    tape: Records
    packing: Packing


@helper
def hash_position(cells: Ints, at: int, words: int, bits: int) -> int:
    mixed = cells[at] * SPREAD
    for index in range(1, words):
        mixed = (mixed ^ mixed >> 29 ^ cells[at + index]) * SPREAD
    return (mixed ^ mixed >> 32) * SPREAD >> 64 - bits & (1 << bits) - 1


@helper
def absorb(store: Store, at: int, words: int, outcome: int, mass: float, decides: bool) -> int:
    """Count mass that has met its end, and return that end; or return -1 if it goes on as the state `at`.

    Only the bottom table `decides` failures. One above it keeps them as states, because the same
    outcome may have failed below already.
    """
    if outcome == SUCCEEDS:
        store.registers[0].newly_succeeded += mass
        return TO_SUCCESS
    if outcome == FAILS:
        if decides:
            store.registers[0].newly_failed += mass
            return TO_FAILURE
        make_failed(store.cells, at, words, store.packing)
    return -1


@helper
def settle(registers: Record) -> None:
    registers.failed += registers.newly_failed
    registers.succeeded += registers.newly_succeeded
    registers.newly_failed = registers.newly_succeeded = 0.0
    registers.roundings += 2


@helper
def insert(store: Store, table: Record, at: int, words: int, probe: int, mass: float) -> int:
    """Add mass to the table's row for the state `at`, which hashes to `probe`. Return its serial number."""
    cells, registers = store.cells, store.registers[0]
    while store.buckets[probe]:
        row, index = np.int64(store.buckets[probe]), 0
        while index < words and cells[row + index] == cells[at + index]:
            index += 1
        if index == words:
            store.masses[row - 1] += mass
            return cells[row - 2]
        probe = probe + 1 & (1 << registers.index_bits) - 1
    row = table.end
    table.end += table.stride
    copy(cells, at, row, words)
    store.buckets[probe], store.masses[row - 1] = row, mass
    if registers.header == 2:
        cells[row - 2] = registers.serials
        registers.serials += 1
    return cells[row - 2]


@helper
def record(store: Store, row: int, target: int, weight: float) -> None:
    registers = store.registers[0]
    if registers.header == 2:
        entry = store.tape[registers.taped]
        entry.source, entry.target, entry.weight = store.cells[row - 2], target, weight
        registers.taped += 1


@helper
def row_count(table: Record) -> int:
    return (table.end - table.first) // table.stride


@helper(inline=False)
def start_table(store: Store, table: Record, first: int, span: int) -> None:
    registers = store.registers[0]
    table.words = (max(span, 1) - 1) // store.packing.per_word + 1
    table.stride = table.words + registers.header
    table.first = table.end = first + registers.header
    registers.index_bits = 0


@helper(inline=False)
def make_room(store: Store, table: Record, rows: int, entries: int, spare: int) -> int:
    """See to room for more rows, tape entries, and spare cells above; or say which array must grow."""
    registers = store.registers[0]
    registers.wanted = table.end + (rows + 2) * table.stride + spare + 4
    if registers.wanted > len(store.cells):
        return NEEDS_CELLS
    registers.wanted = registers.taped + entries
    if registers.header == 2 and registers.wanted > len(store.tape):
        return NEEDS_TAPE
    total = row_count(table) + rows
    if 2 * total > 1 << registers.index_bits:
        bits = 3
        while 3 * total > 1 << bits:
            bits += 1
        registers.wanted = 1 << bits
        if registers.wanted > len(store.buckets):
            return NEEDS_INDEX
        _index_rows(store, table, bits)
    return RUNNING


@helper(inline=False)
def _index_rows(store: Store, table: Record, bits: int) -> None:
    buckets, registers = store.buckets, store.registers[0]
    registers.index_bits = bits
    registers.work += row_count(table) * row_work(table) // 2
    for probe in range(1 << bits):
        buckets[probe] = 0
    for row in range(table.first, table.end, table.stride):
        probe = hash_position(store.cells, row, table.words, bits)
        while buckets[probe]:
            probe = probe + 1 & (1 << bits) - 1
        buckets[probe] = row


@helper
def row_work(table: Record) -> int:
    """Return the work of moving one state."""
    return 12 + 2 * table.words


@helper(inline=False)
def compact(store: Store, table: Record, first: int) -> None:
    """Move the rows that have mass down to `first`. The index is rebuilt when next needed."""
    header, end = store.registers[0].header, first
    for row in range(table.first, table.end, table.stride):
        if store.masses[row - 1] > 0:
            if end != row:
                copy(store.cells, row - header, end - header, table.stride)
            end += table.stride
    table.first, table.end = first, end
    store.registers[0].index_bits = 0
