"""The steps that a plan is made of. Tables form a stack, and a step acts on the top one.

A table's frontier is the bag of the tree decomposition, and each of its nodes sits in a slot.
INTRODUCE, LINK, FORGET and JOIN are the nodes of a nice tree decomposition. From its first link to its
last, a shared-risk group takes a slot too, as a node that can fail and that no link touches.
Most steps leave the share `stay` of each state's mass in place and send the share `move` to one other
state, which the same step leaves alone.
"""

import numpy as np

LINK = 0  # join the blocks of `slot` and `other`, if `link` works and no GUARD's group has struck
FORGET = 1  # hand `slot` to `node`, which stays in the block if `link` works; with no link, free the slot
# From one terminal to another, these two do the work of FORGET and MARK, with no unmarked states between.
STRAND = 2  # the terminal in `slot`, if it is alone in its block, is cut off unless the next link works
RELAY = 3  # FORGET for the other states, with the new block marked
MARK = 4  # the node in `slot` is a terminal
NODE_FAILURE = 5  # the node in `slot` may have failed
PROBE = 6  # copy each state that has no terminal yet, with `node` as its only one
INTRODUCE = 7  # `node` takes the free `slot`; no state changes
OPEN = 8  # push a table with one state
DROP = 9  # set unlikely states aside
JOIN = 10  # merge the top table into the one below, as transfers[slot:other] say
GUARD = 11  # the next LINK is in the group that holds `slot`; no state changes

STEP = np.dtype(
    [
        ("kind", np.int8),
        ("decisive", np.bool_),  # the table has seen every terminal, so a state may succeed
        ("slot", np.int32),
        ("other", np.int32),
        ("node", np.int32),
        ("link", np.int32),
        ("span", np.int32),  # of OPEN and JOIN: the slots that their table will need; of LINK: its GUARDs
        ("stay", np.float64),
        ("move", np.float64),
    ],
    align=True,
)

# One for each slot of the top table in a JOIN.
TRANSFER = np.dtype(
    [
        ("slot", np.int32),  # in the table below, or -1 if this one is free
        ("node", np.int32),
        ("shared", np.bool_),  # both tables hold the node
        ("leaves", np.bool_),  # together they have taken all its links
        ("fail", np.float64),
        ("up", np.float64),
    ],
    align=True,
)
