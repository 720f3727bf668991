"""A stage's transfer matrix, as a sum of Kronecker products: building it, and applying it to the masses.

There is one term for each old class, new class and message. It has a list of moves between left halves and
one between right halves, and each pair of such moves carries mass from an old state to a new one.
"""

from typing import NamedTuple

import numpy as np

from krelnet.engines.elimination.ranked.halves import (
    EMPTY,
    OUTCOME,
    keeps_labels,
    label_count,
    list_outcomes,
    received,
    sent,
)
from krelnet.engines.elimination.ranked.stages import LEFT, RIGHT
from krelnet.engines.elimination.tables.stack import SPREAD
from krelnet.model.arrays import Floats, Ints, Record, Records
from krelnet.runtime.jit.kernels import helper, kernel, stand_in

# `sizes` and `first` are of its halves, by side; `row` and `offset` place its matrix among all.
_CLASS = np.dtype(
    [(name, np.int64) for name in ("key", "row", "offset")]
    + [(name, np.int64, 2) for name in ("sizes", "first")]
)
# Its moves between right halves are first:end. If each only adds one number to the rank, that is `shift`.
_TERM = np.dtype([(name, np.int64) for name in ("old", "new", "message", "first", "end", "shift")])
_MOVE = np.dtype(
    [(name, np.uint32) for name in ("source", "target", "term", "line")] + [("weight", np.float64)]
)
_BUCKET = np.dtype([(name, np.int64) for name in ("owner", "word", "number")])

# Class 0 collects the mass that fails in a stage. It is a matrix, so that threads can share its rows and one
# addition need not wait for the last; any such size would do.
_FAILED_SIDE = 16
FAILED_CELLS = _FAILED_SIDE**2
_ROW_WORK = 8  # to begin a row's term, against one for each mass that it moves; a judgement


class Layer(NamedTuple):
    """The states between two stages."""

    classes: Records
    halves: Ints

    @classmethod
    def empty(cls) -> "Layer":
        """One state with no nodes, whose mass follows class 0's."""
        classes = np.zeros(2, _CLASS)
        classes["sizes"][1], classes["offset"][1] = 1, FAILED_CELLS
        return cls(classes, np.array([EMPTY]))


class Transfer(NamedTuple):
    old: Records  # classes
    new: Records
    terms: Records
    left_moves: Records  # by the row that they lead to
    right_moves: Records  # by term
    first_move: Ints  # of each row
    work_before: Ints  # each row


class _Index(NamedTuple):
    """Numbers for words, by open addressing. A bucket holds a place in `entries`, whose first counts them."""

    buckets: Ints
    entries: Records


@helper(allocates=True)
def _new_index(most: int) -> _Index:
    size = 16
    while size < most + most // 2:
        size *= 2
    entries = np.empty(most + 1, _BUCKET)
    entries[0].number = 0
    return _Index(np.zeros(size, np.uint32), entries)


@helper
def _number(index: _Index, owner: int, word: int, unused: int) -> int:
    """Return the number that an owner has for a word. A new word gets `unused`."""
    buckets, entries = index
    mixed = (word + owner * SPREAD >> 32 ^ word + owner) * SPREAD
    probe = mixed >> 32 & len(buckets) - 1
    while buckets[probe]:
        entry = entries[buckets[probe]]
        if entry.word == word and entry.owner == owner:
            return entry.number
        probe = probe + 1 & len(buckets) - 1
    entries[0].number += 1
    buckets[probe], entry = entries[0].number, entries[entries[0].number]
    entry.owner, entry.word, entry.number = owner, word, unused
    return unused


@helper
def _rank(index: _Index, classes: Records, new: int, side: int, half: int) -> int:
    size = classes[new].sizes
    rank = _number(index, -new, half, size[side])
    size[side] += rank == size[side]
    return rank


@kernel
def build(
    layer: Layer, stage: Record, operations: Records, counts_marks: bool
) -> tuple[Layer, Transfer, int, int]:
    """Return the next layer, the transfer to it, its number of cells, and how many moves were found."""
    old, side = layer.classes, stage.side
    most = 1
    for index in range(1, len(old)):
        most += old[index].sizes[side] << stage.events
    new, terms, own = np.empty(most, _CLASS), np.empty(most, _TERM), np.empty(most, _MOVE)
    own_index, outcomes = _new_index(3 * most), np.empty(1 << stage.events, OUTCOME)
    counts = _send(layer, stage, operations, counts_marks, outcomes, own_index, new, terms, own)
    new, terms, own = new[: counts[0]].copy(), terms[: counts[1]].copy(), own[: counts[2]]
    most = 0
    for index in range(len(terms)):
        most += old[terms[index].old].sizes[1 - side]
    other, other_index = np.empty(most, _MOVE), _new_index(most)
    _receive(layer, stage, other_index, new, terms, other)
    half_count, rows, cells = _place_classes(new)
    halves = np.empty(half_count, np.int64)
    _list_halves(own_index.entries, new, side, halves)
    _list_halves(other_index.entries, new, 1 - side, halves)
    left, right = (own, other) if side == LEFT else (other, own)
    transfer = Transfer(
        old,
        new,
        terms,
        np.empty(len(left), _MOVE),
        np.empty(len(right), _MOVE),
        np.empty(rows + 2, np.int64),
        np.empty(rows + 1, np.int64),
    )
    _arrange(left, right, np.empty(len(terms) + 2, np.int64), transfer)
    return Layer(new, halves), transfer, cells, len(own) + len(other)


@helper(inline=False)
def _send(
    layer: Layer,
    stage: Record,
    operations: Records,
    counts_marks: bool,
    outcomes: Records,
    index: _Index,
    new: Records,
    terms: Records,
    moves: Records,
) -> tuple[int, int, int]:
    """Find the new classes, the terms, and the moves of the half that the stage acts on. Count each."""
    side, class_count, term_count, move_count = stage.side, 1, 0, 0
    new[0].key, new[0].sizes[LEFT], new[0].sizes[RIGHT] = 0, _FAILED_SIDE, _FAILED_SIDE
    for old in range(1, len(layer.classes)):
        known = layer.classes[old]
        for source in range(known.sizes[side]):
            half, first_move = layer.halves[known.first[side] + source], move_count
            count, failed = list_outcomes(half, known.key, stage, operations, outcomes)
            for outcome in range(count + 1):
                weight = outcomes[outcome].weight if outcome < count else failed
                if weight == 0:
                    continue
                to, target, message = 0, source % _FAILED_SIDE, 0
                if outcome < count:
                    key, half, message = sent(outcomes[outcome], stage, counts_marks)
                    to = _number(index, 0, key, class_count)
                    if to == class_count:
                        new[to].key, new[to].sizes[LEFT], new[to].sizes[RIGHT] = key, 0, 0
                        class_count += 1
                    target = _rank(index, new, to, side, half)
                term = _number(index, old << 31 | to, message, term_count)
                if term == term_count:
                    terms[term].old, terms[term].new, terms[term].message = old, to, message
                    term_count += 1
                at = first_move
                while at < move_count and (moves[at].term != term or moves[at].target != target):
                    at += 1
                if at == move_count:
                    _set_move(moves[at], source, target, term, 0.0)
                    move_count += 1
                moves[at].weight += weight
    return class_count, term_count, move_count


@helper
def _set_move(move: Record, source: int, target: int, term: int, weight: float) -> None:
    move.source, move.target, move.term, move.weight = source, target, term, weight


@helper(inline=False)
def _receive(
    layer: Layer, stage: Record, index: _Index, new: Records, terms: Records, moves: Records
) -> None:
    """Find the other half's moves. Terms that keep its labels go first, so that most keep its ranks too."""
    side, count = 1 - stage.side, 0
    for turn in range(2 * len(terms)):
        term = turn % len(terms)
        known, to, message = layer.classes[terms[term].old], terms[term].new, terms[term].message
        if keeps_labels(message, known.key, new[to].key) != (turn == term):
            continue
        labels = label_count(message)
        for source in range(known.sizes[side]):
            target = source % _FAILED_SIDE
            if to:
                half = layer.halves[known.first[side] + source]
                target = _rank(
                    index, new, to, side, received(half, message, labels, known.key, new[to].key, stage)
                )
            _set_move(moves[count], source, target, term, 1.0)
            count += 1


@helper(inline=False)
def _place_classes(classes: Records) -> tuple[int, int, int]:
    halves = rows = cells = 0
    for index in range(len(classes)):
        one = classes[index]
        one.first[LEFT], one.first[RIGHT], one.row, one.offset = halves, halves + one.sizes[LEFT], rows, cells
        halves += one.sizes[LEFT] + one.sizes[RIGHT]
        rows += one.sizes[LEFT]
        cells += one.sizes[LEFT] * one.sizes[RIGHT]
    return halves, rows, cells


@helper(inline=False)
def _list_halves(entries: Records, classes: Records, side: int, halves: Ints) -> None:
    for index in range(1, entries[0].number + 1):
        entry = entries[index]
        if entry.owner < 0:
            halves[classes[-entry.owner].first[side] + entry.number] = entry.word


@helper(inline=False)
def _sort_by_line(moves: Records, first: Ints, into: Records) -> None:
    """A counting sort. `first` has two more cells than there are lines."""
    for line in range(len(first)):
        first[line] = 0
    for at in range(len(moves)):
        first[moves[at].line + 2] += 1
    for line in range(1, len(first)):
        first[line] += first[line - 1]
    for at in range(len(moves)):
        into[first[moves[at].line + 1]] = moves[at]
        first[moves[at].line + 1] += 1


@helper(inline=False)
def _arrange(left: Records, right: Records, first_of_term: Ints, transfer: Transfer) -> None:
    _, new, terms, left_moves, right_moves, first_move, work_before = transfer
    for at in range(len(left)):
        left[at].line = new[terms[left[at].term].new].row + left[at].target
    for at in range(len(right)):
        right[at].line = right[at].term
    _sort_by_line(left, first_move, left_moves)
    _sort_by_line(right, first_of_term, right_moves)
    for index in range(len(terms)):
        term = terms[index]
        term.first, term.end = first_of_term[index], first_of_term[index + 1]
        term.shift = right_moves[term.first].target
        for at in range(term.end - term.first):
            move = right_moves[term.first + at]
            if move.source != at or move.target != at + term.shift or move.weight != 1:
                term.shift = -1
                break
    work_before[0] = 0
    for row in range(len(work_before) - 1):
        work_before[row + 1] = work_before[row]
        for at in range(first_move[row], first_move[row + 1]):
            term = terms[left_moves[at].term]
            work_before[row + 1] += term.end - term.first + _ROW_WORK


@stand_in("krelnet.runtime.jit.intrinsics")
def fetch_and_add(counter: Ints, step: int) -> int:
    counter[0] += step
    return int(counter[0]) - step


@kernel
def apply(transfer: Transfer, before: Floats, after: Floats, next_row: Ints, end_row: int, step: int) -> None:
    """Compute rows of the new masses, so many at a time, from a counter that other threads may share.

    Each cell adds its terms in one order, whoever has the row.
    """
    to, first_row = 0, fetch_and_add(next_row, step)
    while first_row < end_row:
        to = _apply(transfer, before, after, first_row, min(first_row + step, end_row), to)
        first_row = fetch_and_add(next_row, step)


@helper
def _apply(transfer: Transfer, before: Floats, after: Floats, first_row: int, end_row: int, to: int) -> int:
    """The rows are in class `to` or later ones. Return the last one's."""
    old, new, terms, left_moves, right_moves, first_move, _ = transfer
    for row in range(first_row, end_row):
        while row >= new[to].row + new[to].sizes[LEFT]:
            to += 1
        start = new[to].offset + (row - new[to].row) * new[to].sizes[RIGHT]
        target = after[start : start + new[to].sizes[RIGHT]]
        for column in range(len(target)):
            target[column] = 0.0
        for at in range(first_move[row], first_move[row + 1]):
            term, weight = terms[left_moves[at].term], left_moves[at].weight
            source = before[old[term.old].offset + left_moves[at].source * old[term.old].sizes[RIGHT] :]
            moves = right_moves[term.first : term.end]
            if term.shift >= 0:
                shifted = target[term.shift :]
                for column in range(len(moves)):
                    shifted[column] += weight * source[column]
            else:
                for index in range(len(moves)):
                    move = moves[index]
                    target[move.target] += weight * move.weight * source[move.source]
    return to
