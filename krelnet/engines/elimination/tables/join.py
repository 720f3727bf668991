"""Join the top table into the one below it, pair of states by pair.

Both tables have weighed the failures of the nodes that they share. So a pair must agree on which of
those are dead, and the top state's mass is taken conditional on that. The top table is sorted by that
pattern and then by mass, so that what one lower state drops is a suffix of one group.

Above the two tables lie four columns, with a cell for each top state in sorted order, and then the
joined table.
"""

import numpy as np

from krelnet.engines.bounding.passes import drop_mass
from krelnet.engines.elimination.tables.stack import (
    NEEDS_CELLS,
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
    MANY,
    MOVES,
    PROBED,
    Packing,
    change_field,
    copy,
    field,
    forget,
    merge,
)
from krelnet.model.arrays import Ints, Record, Records
from krelnet.runtime.jit.kernels import helper

# The columns: a top state's key, its conditional mass, the sum of that to the end of its group, and
# the mass of the lower states whose dropped suffix starts with it.
_KEY, _MASS, _SUFFIX, _LOST = range(4)
# A key is: a hash of the pattern, whether the state is probed, its mass roughly, and its row.
# Patterns that share a hash only share a group: each pair is checked again.
_GROUP_SHIFT = 46
_ROW_MASK = 2**32 - 1
# Pairs drop before equal states add up, so hold them to less. A judgement: it trades a join's work
# against the mass that it drops, and the schedule makes up for either.
_PAIR_THRESHOLD = 0.25
_MOST_WEIGHT = 1e200  # keeps the tape finite where a likely pattern shares a hash with a remote one


@helper
def _column(registers: Record, name: int) -> int:
    return registers.sorted_at + name * registers.sorted_count


@helper(inline=False)
def begin_join(store: Store, step: Record, transfers: Records) -> int:
    cells, masses, registers = store.cells, store.masses, store.registers[0]
    lower, top = store.tables[registers.depth - 1], store.tables[registers.depth]
    compact(store, top, top.first)
    count = registers.sorted_count = row_count(top)
    keys = registers.sorted_at = top.end
    registers.wanted = _column(registers, _LOST + 1)
    if registers.wanted > len(cells):
        return NEEDS_CELLS
    for index in range(count):
        row = top.first + index * top.stride
        group, chance = _pattern(store, row, step, transfers, True)
        masses[keys + index] = masses[row - 1] / chance
        descending = ~cells[keys + index] >> 49 & 0x3FFF
        cells[keys + index] = (group + (cells[row] & PROBED != 0)) << _GROUP_SHIFT | descending << 32 | row
    _sort(cells[keys : keys + count])
    suffix, group = 0.0, -1
    for index in range(count - 1, -1, -1):
        row = cells[keys + index] & _ROW_MASK
        mass = masses[row - 1] / _pattern(store, row, step, transfers, True)[1]
        suffix = mass + (suffix if cells[keys + index] >> _GROUP_SHIFT == group else 0.0)
        group = cells[keys + index] >> _GROUP_SHIFT
        masses[_column(registers, _MASS) + index], masses[_column(registers, _SUFFIX) + index] = mass, suffix
        masses[_column(registers, _LOST) + index] = 0.0
    start_table(store, store.tables[registers.depth + 1], registers.wanted, step.span)
    registers.cursor, registers.limit = lower.first, lower.end
    registers.roundings += count * (4 + step.other - step.slot)  # a pattern's chance, a quotient, two sums
    registers.work += count * (60 + 2 * (step.other - step.slot))
    return RUNNING


@helper(inline=False)
def _sort(keys: Ints) -> None:
    """Shell's sort with Ciura's gaps; numba's own takes seconds to compile, and most tables are tiny."""
    gap = 1
    while gap < len(keys) // 3:
        gap = gap * 9 // 4 + 2
    while gap:
        for start in range(gap, len(keys)):
            key, index = keys[start], start
            while index >= gap and keys[index - gap] > key:
                keys[index] = keys[index - gap]
                index -= gap
            keys[index] = key
        gap = max(gap * 4 // 9, int(gap > 1))


@helper(inline=False)
def _pattern(store: Store, row: int, step: Record, transfers: Records, is_top: bool) -> tuple[int, float]:
    """Return the group of a state's dead shared nodes, and the chance of just those being dead."""
    mixed, chance = 0, 1.0
    for index in range(step.slot, step.other):
        transfer = transfers[index]
        if transfer.shared and transfer.fail > 0:
            slot = index - step.slot if is_top else transfer.slot
            dead = field(store.cells, row, MANY, slot, store.packing) == store.packing.dead
            mixed = (mixed + dead) * 0x5851F42D4C957F2D
            chance *= transfer.fail if dead else transfer.up
    return (mixed >> 48 & 0xFFFF) << 1, max(chance, 5e-324)


@helper(inline=False)
def continue_join(store: Store, step: Record, transfers: Records, until_work: int) -> int:
    registers = store.registers[0]
    lower, joined = store.tables[registers.depth - 1], store.tables[registers.depth + 1]
    while registers.cursor < registers.limit and registers.work < until_work:
        status = make_room(store, joined, registers.sorted_count, 3 * registers.sorted_count + 2, 0)
        if status != RUNNING:
            return status
        row = registers.cursor
        registers.cursor += lower.stride
        if store.masses[row - 1] > 0:
            group, chance = _pattern(store, row, step, transfers, False)
            registers.roundings += 8 + step.other - step.slot  # its pattern's chance, and its dropped pairs
            for probed in range(1 if store.cells[row] & PROBED else 2):  # one probe at a time
                _join_row(store, step, transfers, row, group + probed, chance)
            settle(registers)
    return RUNNING


@helper
def _join_row(store: Store, step: Record, transfers: Records, row: int, group: int, chance: float) -> None:
    cells, masses, registers = store.cells, store.masses, store.registers[0]
    lower, joined = store.tables[registers.depth - 1], store.tables[registers.depth + 1]
    keys, own = registers.sorted_at, masses[row - 1]
    for index in range(_first_of_group(cells, keys, registers.sorted_count, group), registers.sorted_count):
        if cells[keys + index] >> _GROUP_SHIFT != group:
            break
        other, mass = cells[keys + index] & _ROW_MASK, masses[_column(registers, _MASS) + index]
        if own * mass < _PAIR_THRESHOLD * registers.threshold:
            suffix = masses[_column(registers, _SUFFIX) + index]
            record(store, row, TO_DROPPED, suffix)
            masses[_column(registers, _LOST) + index] += own
            drop_mass(registers, own * suffix, own * mass / _PAIR_THRESHOLD)
            break
        at, words = joined.end, joined.words
        registers.roundings += 8  # a product and a sum; the backward pass takes twice eight at most
        registers.work += 2 * row_work(joined) + 10 * (step.other - step.slot)
        if words == 1:  # as a constant, it lets the compiler remove every loop over words
            cells[at] = cells[row]
            outcome = _combine(cells, at, 1, other, step, transfers, store.packing)
        else:
            copy(cells, 0, at, words)
            copy(cells, row, at, min(words, lower.words))
            outcome = _combine(cells, at, words, other, step, transfers, store.packing)
        if outcome >= 0:
            target = absorb(store, at, words, outcome, own * mass, registers.depth == 2)
            if target < 0:
                target = insert(
                    store,
                    joined,
                    at,
                    words,
                    hash_position(cells, at, words, registers.index_bits),
                    own * mass,
                )
            record(store, row, target, mass)
            record(store, other, target, own / chance)


@helper
def _first_of_group(cells: Ints, keys: int, count: int, group: int) -> int:
    low, high = 0, count if group else 0
    if count and cells[keys + count - 1] >> _GROUP_SHIFT < group:
        return count
    while low < high:
        middle = (low + high) // 2
        if cells[keys + middle] >> _GROUP_SHIFT < group:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _combine(
    cells: Ints, at: int, words: int, other: int, step: Record, transfers: Records, packing: Packing
) -> int:
    """Add the top state `other` to the state `at`. Return -1 if they disagree on a node."""
    first, end, decisive = np.int64(step.slot), np.int64(step.other), step.decisive
    fields, unread, next_word = 0, 0, other
    for index in range(first, end):
        if not unread:
            fields, unread, next_word = cells[next_word], packing.per_word, next_word + 1
        theirs, fields, unread = fields & (packing.dead | 1), fields >> packing.bits, unread - 1
        transfer = transfers[index]
        slot = transfer.slot
        if slot < 0:
            continue
        ours = field(cells, at, words, slot, packing)
        if transfer.fail and max(theirs, ours) == packing.dead:
            if transfer.shared and theirs != ours:
                return -1
            change_field(cells, at, words, slot, ours, packing.dead, packing)
            continue
        leader = field(cells, at, words, transfers[first + (theirs >> 1)].slot, packing)
        if words > 1 and not transfer.shared and leader < ours:  # a newcomer is alone so far
            change_field(cells, at, words, slot, ours, leader, packing)
        elif words == 1 or leader | theirs & 1 != ours:  # one word merges sooner than a branch is taken
            merge(cells, at, at, words, ours, leader | theirs & 1, packing)
    cells[at] |= cells[other] & (FAILED | PROBED)
    outcome = FAILS if cells[at] & FAILED else MOVES
    for index in range(first, end):
        if transfers[index].leaves:
            closing = forget(cells, at, words, transfers[index].slot, decisive, packing)
            if outcome == MOVES and closing >= FAILS:
                outcome = closing
    return outcome


@helper(inline=False)
def end_join(store: Store) -> None:
    """Tape what each top state lost in dropped pairs, and put the joined table in the place of the two."""
    cells, masses, registers = store.cells, store.masses, store.registers[0]
    lower, joined = store.tables[registers.depth - 1], store.tables[registers.depth + 1]
    lost, group = 0.0, -1
    for index in range(registers.sorted_count if registers.header == 2 else 0):
        key = cells[registers.sorted_at + index]
        lost = masses[_column(registers, _LOST) + index] + (lost if key >> _GROUP_SHIFT == group else 0.0)
        group, row = key >> _GROUP_SHIFT, key & _ROW_MASK
        if lost > 0:
            # The top state's own pattern, as in the dropped mass: the lower ones may only share its hash.
            chance = masses[row - 1] / masses[_column(registers, _MASS) + index]
            record(store, row, TO_DROPPED, min(lost / chance, _MOST_WEIGHT))
    registers.most_rows = max(registers.most_rows, row_count(joined))
    compact(store, joined, lower.first)
    lower.end, lower.words, lower.stride = joined.end, joined.words, joined.stride
    registers.depth -= 1
