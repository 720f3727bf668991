"""A state, packed into words: which frontier nodes are joined, and which blocks hold a terminal.

Each slot has a field: the lowest slot of its block, then one bit that says the block is marked.
A free slot is an unmarked block of its own, and a failed node's field is `dead`. For example, with
slots 0 and 2 joined to a terminal, slot 1 alone and slot 3 dead:

    FAILED PROBED ... | 111 0 | 000 1 | 001 0 | 000 1 |
                        slot 3  slot 2  slot 1  slot 0

So equal states have equal words, and one word operation compares or relabels a dozen slots.
A state lies in `cells[at : at + words]`; the two flags are in its first word.
"""

from typing import NamedTuple

from krelnet.model.arrays import Ints
from krelnet.runtime.jit.kernels import helper, stand_in

FAILED = 1 << 62  # some terminal is cut off; only the dead nodes are still told apart
PROBED = 1 << 61
_FIELD_BITS = 61
MANY = 0  # as the word count for `field`: right for any state, if a little slower than 1

# What a step does to a state.
STAYS, MOVES, FAILS, SUCCEEDS = range(4)


class Packing(NamedTuple):
    bits: int
    per_word: int
    ones: int  # the lowest bit of every field
    dead: int
    per_word_inverse: int  # times 2^32: multiplying is quicker than dividing
    bits_inverse: int

    @classmethod
    def for_width(cls, width: int) -> "Packing":
        bits = width.bit_length() + 1
        per_word = _FIELD_BITS // bits
        ones = sum(1 << bits * index for index in range(per_word))
        return cls(bits, per_word, ones, (1 << bits) - 2, 2**32 // per_word + 1, 2**32 // bits + 1)

    def blank(self, width: int) -> list[int]:
        """Return the words of the state in which every slot is free."""
        return [
            sum(min(2 * (first + index), self.dead) << self.bits * index for index in range(self.per_word))
            for first in range(0, width, self.per_word)
        ]


@stand_in("krelnet.runtime.jit.intrinsics")
def trailing_zeros(word: int) -> int:
    return (word & -word).bit_length() - 1


@helper
def _place(slot: int, words: int, packing: Packing) -> tuple[int, int]:
    word = 0 if words == 1 else slot * packing.per_word_inverse >> 32
    return word, (slot - word * packing.per_word) * packing.bits


@helper
def field(cells: Ints, at: int, words: int, slot: int, packing: Packing) -> int:
    word, shift = _place(slot, words, packing)
    return cells[at + word] >> shift & (packing.dead | 1)


@helper
def change_field(cells: Ints, at: int, words: int, slot: int, old: int, new: int, packing: Packing) -> None:
    word, shift = _place(slot, words, packing)
    cells[at + word] ^= (old ^ new) << shift


@helper
def _matches(word: int, value: int, packing: Packing) -> int:
    """Return the lowest bit of each field that equals `value`."""
    high = packing.ones << packing.bits - 1
    low = high - packing.ones
    difference = word ^ value * packing.ones
    return (~((difference & low) + low | difference) & high) >> packing.bits - 1


@helper
def merge(cells: Ints, source: int, at: int, words: int, a: int, b: int, packing: Packing) -> bool:
    """Write `source` to `at` with the blocks of fields a and b made one. Is any other block marked?"""
    merged, others = min(a, b) | (a | b) & 1, 0
    for index in range(words):
        word = cells[source + index]
        in_a, in_b = _matches(word, a, packing), _matches(word, b, packing)
        cells[at + index] = word ^ (in_a * (a ^ merged) | in_b * (b ^ merged))
        others |= word & ~(in_a | in_b)
    return others & packing.ones != 0


@helper
def is_lone_terminal(cells: Ints, at: int, words: int, slot: int, packing: Packing) -> bool:
    """Is the slot a marked block of its own?"""
    own_word, shift = _place(slot, words, packing)
    differences = 0
    for index in range(words):
        differences |= _matches(cells[at + index], 2 * slot + 1, packing) ^ (index == own_word) << shift
    return differences == 0


@helper
def forget(cells: Ints, at: int, words: int, slot: int, decisive: bool, packing: Packing) -> int:
    """Free a slot. If that closes a marked block, the state fails, unless it holds all the terminals."""
    old = field(cells, at, words, slot, packing)
    change_field(cells, at, words, slot, old, 2 * slot, packing)
    if old >> 1 != slot:
        return MOVES
    heir, marks = -1, 0
    change_field(cells, at, words, slot, 2 * slot, packing.dead, packing)  # out of the search below
    for index in range(words):
        word = cells[at + index]
        members = _matches(word, old, packing)
        if members:
            if heir < 0:
                heir = index * packing.per_word + (trailing_zeros(members) * packing.bits_inverse >> 32)
            cells[at + index] = word ^ members * (old ^ (2 * heir | old & 1))
        marks |= word
    change_field(cells, at, words, slot, packing.dead, 2 * slot, packing)
    if heir >= 0:
        return MOVES
    if not old & 1:
        return STAYS
    return SUCCEEDS if decisive and not marks & packing.ones else FAILS


@helper
def make_failed(cells: Ints, at: int, words: int, packing: Packing) -> None:
    """Turn a state into the failed one with the same dead nodes. The blank state lies at cells[0]."""
    flags = cells[at] & PROBED | FAILED
    for index in range(words):
        dead = _matches(cells[at + index], packing.dead, packing)
        cells[at + index] = cells[index] & ~(dead * (packing.dead | 1)) | dead * packing.dead
    cells[at] |= flags


@helper
def copy(cells: Ints, source: int, at: int, words: int) -> None:
    for index in range(words):
        cells[at + index] = cells[source + index]
