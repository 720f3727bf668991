"""Apply a plan's steps to the tables. A pass can stop between any few rows, and go on from there."""

from typing import Any, NamedTuple

from krelnet.engines.bounding.passes import drop_mass
from krelnet.engines.elimination.plans.steps import (
    DROP,
    FORGET,
    JOIN,
    LINK,
    NODE_FAILURE,
    OPEN,
    PROBE,
    RELAY,
    STRAND,
)
from krelnet.engines.elimination.tables.join import begin_join, continue_join, end_join
from krelnet.engines.elimination.tables.stack import (
    FINISHED,
    RUNNING,
    TO_DROPPED,
    Store,
    absorb,
    compact,
    hash_position,
    insert,
    make_room,
    record,
    row_count,
    row_work,
    settle,
    start_table,
)
from krelnet.engines.elimination.tables.states import (
    FAILED,
    FAILS,
    MOVES,
    PROBED,
    STAYS,
    SUCCEEDS,
    Packing,
    change_field,
    copy,
    field,
    forget,
    is_lone_terminal,
    merge,
)
from krelnet.model.arrays import Ints, Record, Records
from krelnet.runtime.jit.kernels import helper, kernel, stand_in

_ROWS_AT_ONCE = 512  # enough for cache misses to overlap, and their list still fits the first-level cache
_CACHED_BITS = 14  # a smaller index, and its table, are in the cache anyway
_SOURCE, _MASS, _POSITION = 1, 2, 3  # notes in the cells before a listed state
_NOTES = 3
_STEP_WORK = 60  # a step's cost on an empty table, roughly as timed on long strips


@stand_in("krelnet.runtime.jit.intrinsics")
def prefetch(array: Any, index: int) -> None:
    """Python has no use for the hint."""


@kernel
def advance(store: Store, steps: Records, transfers: Records, tape_ends: Ints, until_work: int) -> int:
    """Go on until the work count reaches `until_work`, or there is another reason to return."""
    return _advance(store, steps, transfers, tape_ends, until_work)


@helper(inline=False)
def _advance(store: Store, steps: Records, transfers: Records, tape_ends: Ints, until_work: int) -> int:
    registers = store.registers[0]
    while registers.step < len(steps):
        if registers.work >= until_work:
            return RUNNING
        step, status = steps[registers.step], RUNNING
        if step.kind <= PROBE:
            status = _transform(store, steps)
        elif step.kind == DROP:
            status = _drop(store)
        elif step.kind == OPEN:
            status = _open(store, step)
        elif step.kind == JOIN:
            if not registers.cursor:
                status = begin_join(store, step, transfers)
            if status == RUNNING:
                status = continue_join(store, step, transfers, until_work)
        if status != RUNNING:
            return status
        if registers.cursor >= registers.limit:
            if step.kind == JOIN:
                end_join(store)
            if registers.header == 2:
                tape_ends[registers.step] = registers.taped
            registers.cursor = registers.limit = 0
            registers.step += 1
            registers.work += _STEP_WORK
    return FINISHED


@helper(inline=False)
def _open(store: Store, step: Record) -> int:
    registers = store.registers[0]
    table = store.tables[registers.depth + 1]
    start_table(store, table, store.tables[registers.depth].end, step.span)
    status = make_room(store, table, 1, 0, 0)
    if status == RUNNING:
        copy(store.cells, 0, table.end, table.words)
        store.masses[table.end - 1] = 1.0
        if registers.header == 2:
            store.cells[table.end - 2] = registers.serials
            registers.serials += 1
        table.end += table.stride
        registers.depth, registers.index_bits = registers.depth + 1, 0
    return status


class _Change(NamedTuple):
    """A step's fields, out of memory that the compiler must assume any write may touch."""

    kind: int
    slot: int
    other: int
    decisive: bool


@helper(inline=False)
def _transform(store: Store, steps: Records) -> int:
    """Apply a step in place to the next few rows."""
    registers = store.registers[0]
    table, step = store.tables[registers.depth], steps[registers.step]
    if not registers.cursor:
        registers.cursor, registers.limit = table.first, table.end
    rows = min((registers.limit - registers.cursor) // table.stride, _ROWS_AT_ONCE)
    status = make_room(store, table, rows, rows, rows * (table.words + _NOTES))
    if status == RUNNING:
        # With the word count and the kind constant, the compiler removes every loop and test of them.
        if table.words > 1:
            _transform_rows(store, steps, table, rows, table.words, step.kind)
        elif step.kind == LINK:
            _transform_rows(store, steps, table, rows, 1, LINK)
        elif step.kind == FORGET:
            _transform_rows(store, steps, table, rows, 1, FORGET)
        elif step.kind == RELAY:
            _transform_rows(store, steps, table, rows, 1, RELAY)
        else:
            _transform_rows(store, steps, table, rows, 1, step.kind)
        settle(registers)
        registers.most_rows = max(registers.most_rows, row_count(table))
    return status


@helper
def _transform_rows(store: Store, steps: Records, table: Record, rows: int, words: int, kind: int) -> None:
    """List the new states first, and look them up afterwards, so that the cache misses overlap."""
    cells, masses, registers = store.cells, store.masses, store.registers[0]
    step = steps[registers.step]
    guards = range(registers.step - step.span, registers.step)
    change, stay, move = _Change(kind, step.slot, step.other, step.decisive), step.stay, step.move
    stride, bits, decides = table.stride, registers.index_bits, registers.depth == 1
    first = at = table.end + rows * stride + _NOTES
    start = registers.cursor
    registers.cursor += rows * stride
    for row in range(start, start + rows * stride, stride):
        mass = masses[row - 1]
        is_open = mass > 0
        if kind == LINK:
            for guard in guards:
                is_open &= field(cells, row, words, steps[guard].slot, store.packing) != store.packing.dead
        outcome = _successor(cells, row, at, words, change, store.packing) if is_open else STAYS
        if outcome != STAYS:
            masses[row - 1] = mass * stay
            end = absorb(store, at, words, outcome, mass * move, decides)
            if end < 0:
                probe = hash_position(cells, at, words, bits)
                prefetch(store.buckets, probe)
                cells[at - _SOURCE], masses[at - _MASS], cells[at - _POSITION] = row, mass, probe
                at += words + _NOTES
            else:
                record(store, row, end, mass)
    if bits > _CACHED_BITS:
        for listed in range(first, at, words + _NOTES):
            prefetch(cells, store.buckets[cells[listed - _POSITION]])
    for listed in range(first, at, words + _NOTES):
        target = insert(store, table, listed, words, cells[listed - _POSITION], masses[listed - _MASS] * move)
        record(store, cells[listed - _SOURCE], target, masses[listed - _MASS])
    registers.roundings += 4 * rows  # two products and a sum; the backward pass takes twice that
    registers.work += 4 * rows + (at - first) // (words + _NOTES) * row_work(table)


@helper
def _successor(cells: Ints, row: int, at: int, words: int, step: _Change, packing: Packing) -> int:
    """Write to `at` the state that the step moves mass to."""
    own = field(cells, row, words, step.slot, packing)
    if step.kind == LINK:
        other = field(cells, row, words, step.other, packing)
        if own == other or max(own, other) == packing.dead or cells[row] & FAILED:
            return STAYS
        others_marked = merge(cells, row, at, words, own, other, packing)
        return SUCCEEDS if step.decisive and own & other & 1 and not others_marked else MOVES
    if step.kind == FORGET:
        copy(cells, row, at, words)
        return forget(cells, at, words, step.slot, step.decisive, packing)
    if step.kind == STRAND:
        copy(cells, row, at, words)
        return FAILS if is_lone_terminal(cells, row, words, step.slot, packing) else STAYS
    if step.kind == RELAY:
        copy(cells, row, at, words)
        if forget(cells, at, words, step.slot, False, packing) != MOVES:
            return STAYS
        change_field(cells, at, words, step.slot, 0, 1, packing)
        return MOVES
    if step.kind == NODE_FAILURE:
        if own == packing.dead:
            return STAYS
        copy(cells, row, at, words)
        change_field(cells, at, words, step.slot, own, packing.dead, packing)
        return MOVES
    if own & 1 or cells[row] & (FAILED | PROBED):
        return STAYS
    merge(cells, row, at, words, own, own | (own != packing.dead), packing)
    if step.kind == PROBE:
        cells[at] |= PROBED
    return FAILS if own == packing.dead else MOVES


@helper(inline=False)
def _drop(store: Store) -> int:
    masses, registers = store.masses, store.registers[0]
    table = store.tables[registers.depth]
    status, kept = make_room(store, table, -row_count(table), row_count(table), 0), 0
    if status != RUNNING:
        return status
    for row in range(table.first, table.end, table.stride):
        mass = masses[row - 1]
        if 0 < mass < registers.threshold:
            masses[row - 1] = 0.0
            record(store, row, TO_DROPPED, mass)
            drop_mass(registers, mass, mass)
        else:
            kept += mass > 0
    registers.work += 2 * row_count(table)
    if 2 * kept < row_count(table):
        compact(store, table, table.first)
    return RUNNING
