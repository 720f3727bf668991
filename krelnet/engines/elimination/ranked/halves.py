"""What a stage does to one half of a state.

A half is a word with four bits for each slot, the label of its block, and above those a bit for each label,
which says that the block holds a terminal. Ports have the first labels, in their order in the left half, and
the other blocks follow as they occur. Failed nodes and unused slots have the label DEAD:

    marks ... 0 1 0 | F ... F 2 F 1 0 0     two ports, the second marked; a failed node; a block of its own

The half that a stage acts on sees the other only through the ports. What becomes of those is its *message*:
one more such word, with a slot for each port and one for a node that is handed over.
"""

import numpy as np

from krelnet.engines.elimination.ranked.stages import (
    FORGET,
    INTRODUCE,
    LEFT,
    LINK,
    MOST_SLOTS,
    NODE_FAILURE,
    RELEASE,
    STRIKE,
)
from krelnet.model.arrays import Record, Records
from krelnet.runtime.jit.kernels import helper

_DEAD, _NEW = 15, 14
_MARKS_AT = 4 * MOST_SLOTS
EMPTY = (1 << _MARKS_AT) - 1
_ONES = EMPTY // 15
_IN_ORDER = 0x0EDCBA9876543210
_UNNAMED = -1  # a renaming has four bits for each old label: the new one, or DEAD if it has none yet

# A class's key: the number of ports and their marks; the marked blocks within each half, where those are
# counted; whether a marked block has closed with every terminal in; and the groups that have struck.
_PORT_MARKS_AT, _COUNTS_AT, _CLOSED_AT, _STRUCK_AT = 4, 16, 24, 25
_CLOSED = 1 << _CLOSED_AT

OUTCOME = np.dtype([(name, np.int64) for name in ("own", "ports", "marks", "key")] + [("weight", np.float64)])


@helper
def _label(word: int, slot: int) -> int:
    return word >> 4 * slot & 15


@helper
def _matches(word: int, label: int) -> int:
    """Return the lowest bit of each slot with this label."""
    difference = word ^ label * _ONES
    difference |= difference >> 2
    return ~(difference | difference >> 1) & _ONES


@helper
def _with_slot(word: int, slot: int, label: int) -> int:
    below = (1 << 4 * slot) - 1
    return (word & below | label << 4 * slot | (word & ~below) << 4) & EMPTY


@helper
def _without_slot(word: int, slot: int) -> int:
    below = (1 << 4 * slot) - 1
    return word & below | word >> 4 & ~below | _DEAD << _MARKS_AT - 4


@helper
def _first_labels(count: int) -> int:
    """Return the renaming that keeps so many labels."""
    return _IN_ORDER | _UNNAMED << 4 * count


@helper(inline=False)
def list_outcomes(
    half: int, key: int, stage: Record, operations: Records, found: Records
) -> tuple[int, float]:
    """Apply the operations to a half. Return how many outcomes go on, and the chance that it fails.

    An outcome that has failed stays in the list, with no weight.
    """
    count, failed, start = 1, 0.0, found[0]
    start.own, start.ports, start.marks = half & EMPTY, _first_labels(key & 15) & EMPTY, half >> _MARKS_AT
    start.key, start.weight = key, 1.0
    for index in range(stage.first, stage.end):
        operation = operations[index]
        kind, slot = operation.kind, operation.slot
        for at in range(count):
            one = found[at]
            own, ports, marks, key = one.own, one.ports, one.marks, one.key
            label = _label(own, slot)
            if kind == LINK:
                other = _label(own, operation.other)
                if label == other or max(label, other) == _DEAD or key >> _STRUCK_AT & operation.groups:
                    continue
                own ^= _matches(own, label) * (label ^ other)
                ports ^= _matches(ports, label) * (label ^ other)
                marks = marks & ~(1 << label) | (marks >> label & 1) << other
            elif kind == NODE_FAILURE:
                own |= _DEAD << 4 * slot
            elif kind == STRIKE:
                key |= operation.groups << _STRUCK_AT
            elif kind == RELEASE:
                key &= ~(operation.groups << _STRUCK_AT)
            elif kind == INTRODUCE:
                own, marks = _with_slot(own, slot, _NEW), marks | operation.other << _NEW
            else:
                own = _without_slot(own, slot)
                if kind != FORGET:
                    ports ^= (_DEAD ^ label) << 4 * (key & 15)
                elif marks >> label & 1 and not _matches(own, label) | _matches(ports, label):
                    marks ^= 1 << label
                    # It may have held all the terminals. If not, a second marked block closes later.
                    if marks or key & _CLOSED or not operation.other:
                        failed, one.weight = failed + one.weight, 0.0
                    key |= _CLOSED
            if kind <= STRIKE:
                weight = one.weight
                one.weight, one = weight * operation.stay, found[count]
                one.weight, count = weight * operation.move, count + 1
            one.own, one.ports, one.marks, one.key = own, ports, marks, key
    return count, failed


@helper
def _name_ports(word: int, slots: int, across: int, marks: int) -> tuple[int, int, int]:
    """Number the labels of `word` that are also `across`. Return the renaming, count and marks."""
    names, count, new_marks = _UNNAMED, 0, 0
    for slot in range(slots):
        label = _label(word, slot)
        is_new = (label != _DEAD) & (_label(names, label) == _DEAD) & (_matches(across, label) != 0)
        names ^= is_new * (_DEAD ^ count) << 4 * label
        new_marks |= (marks >> label & is_new) << count
        count += is_new
    return names, count, new_marks


@helper
def _canonical(word: int, slots: int, marks: int, names: int, count: int, new_marks: int) -> int:
    """Return the half whose ports are named so already. No branch is taken, as none could be foreseen."""
    renamed = EMPTY >> 4 * slots << 4 * slots
    for slot in range(slots):
        label = _label(word, slot)
        is_new = (label != _DEAD) & (_label(names, label) == _DEAD)
        names ^= is_new * (_DEAD ^ count) << 4 * label
        new_marks |= (marks >> label & is_new) << count
        count += is_new
        renamed |= _label(names, label) << 4 * slot
    return renamed | new_marks << _MARKS_AT


@helper
def _marked_within(half: int, ports: int) -> int:
    marks, count = half >> _MARKS_AT + ports, 0
    while marks:
        marks, count = marks & marks - 1, count + 1
    return count


@helper
def sent(outcome: Record, stage: Record, counts_marks: bool) -> tuple[int, int, int]:
    """Return an outcome's class key, its half and its message."""
    own, ports, marks, old_key = outcome.own, outcome.ports, outcome.marks, outcome.key
    port_slots = (old_key & 15) + (stage.arrival >= 0)
    left, slots, across = own, stage.slots, ports
    if stage.side != LEFT:
        left, slots, across = ports, port_slots, own
        if stage.arrival == 0:
            left = _with_slot(ports, 0, _label(ports, old_key & 15))
    names, count, port_marks = _name_ports(left, slots, across, marks)
    half = _canonical(own, stage.slots, marks, names, count, port_marks)
    message = _canonical(ports, port_slots, marks, names, count, port_marks)
    key = count | port_marks << _PORT_MARKS_AT | old_key >> _CLOSED_AT << _CLOSED_AT
    if counts_marks:
        own_at, other_at = _COUNTS_AT + 4 * stage.side, _COUNTS_AT + 4 - 4 * stage.side
        key |= _marked_within(half, count) << own_at
        key |= (old_key >> other_at & 15) + _marked_within(message, count) << other_at
    return key, half, message


@helper
def keeps_labels(message: int, old_key: int, key: int) -> bool:
    return old_key & 15 == key & 15 and message & EMPTY == _first_labels(key & 15) & EMPTY


@helper
def label_count(message: int) -> int:
    count = 0
    while _matches(message & EMPTY, count):
        count += 1
    return count


@helper
def received(half: int, message: int, labels: int, old_key: int, key: int, stage: Record) -> int:
    """Return the other half after a message with so many labels."""
    old_ports, ports = old_key & 15, key & 15
    marks = message >> _MARKS_AT | half >> _MARKS_AT + old_ports << labels
    names = message & (1 << 4 * old_ports) - 1 | _IN_ORDER >> 4 * labels << 4 * old_ports | _UNNAMED << 60
    word, slots = EMPTY, stage.other_slots
    for slot in range(slots):
        word ^= (_DEAD ^ _label(names, _label(half, slot))) << 4 * slot
    if stage.arrival >= 0:
        word, slots = _with_slot(word, stage.arrival, _label(message, old_ports)), slots + 1
    return _canonical(word, slots, marks, _first_labels(ports), ports, marks & (1 << ports) - 1)
