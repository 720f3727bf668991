"""What a ranked pass is made of: stages, each a few operations on one half of the frontier."""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Records

LEFT, RIGHT = 0, 1
MOST_SLOTS = 12  # in one half: with four bits and a mark for each, it fits a word
MOST_OPEN_GROUPS = 32  # a class has a bit for each

# The operations. The first three have two outcomes.
LINK = 0  # join `slot` and `other`, if the link works and none of `groups` has struck
NODE_FAILURE = 1
STRIKE = 2  # the group whose bit is `groups` may strike
RELEASE = 3  # these `groups` have no more links
INTRODUCE = 4  # a node comes in at `slot`; `other` says whether it is a terminal
FORGET = 5  # the node in `slot` leaves; `other` says whether every terminal has come in
HAND_OVER = 6  # the node in `slot` goes to the other half; at most once in a stage, and last

OPERATION = np.dtype(
    [(name, np.int64) for name in ("kind", "slot", "other", "groups")]
    + [(name, np.float64) for name in ("stay", "move")]
)
STAGE = np.dtype(
    [
        (name, np.int64)
        for name in (
            "side",  # the half that the operations act on
            "first",
            "end",
            "events",  # operations with two outcomes
            "slots",  # of that half, afterwards
            "other_slots",  # of the other half, before
            "arrival",  # the slot there of a node that is handed over, or -1
        )
    ]
)


class Stages(NamedTuple):
    stages: Records
    operations: Records
    width: int
    counts_marks: bool  # classes also differ in how many marked blocks lie within each half
