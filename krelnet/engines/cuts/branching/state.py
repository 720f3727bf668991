"""A state of the search: nodes known to be reached or cut off, and causes known to have struck or not.

Each of the four is a stack, so that going back to an earlier state only takes four counts.
"""

from typing import NamedTuple

import numpy as np

from krelnet.engines.bounding.passes import TALLIES
from krelnet.engines.cuts.branching.causes import FORWARDS, CauseGraph
from krelnet.graph.heap import ENTRY
from krelnet.model.arrays import Floats, Ints, Record, Records
from krelnet.runtime.jit.kernels import helper

# A node's label or a cause's fate. Each but the first is also the row of its stack.
UNKNOWN, REACHED, CUT_OFF, STRUCK, SPARED = -1, 0, 1, 2, 3

HEIGHTS = [(name, np.int64) for name in ("reached", "cut_off", "struck", "spared")]
_NODE = np.dtype(
    [
        ("label", np.int64),
        ("search", np.int64),  # the latest search that came here; what follows is that search's
        ("distance", np.float64),
        ("link", np.int32),
        ("previous", np.int32),
    ]
)
STEP = np.dtype([("node", np.int32), ("link", np.int32)])
REGISTERS = np.dtype(
    [
        *TALLIES,
        *HEIGHTS,
        ("searches", np.int64),
        ("depth", np.int64),
        ("tree", np.int64),  # the place of the terminal whose tree is being walked
        ("turn", np.int64),  # counts the branches that are shared out among the walks
        ("listed", np.int64),  # entries since the last pause
        ("room", np.int64),  # for entries in all
        ("until_point", np.float64),  # to the next point of the Poisson process, in units of its mean gap
        ("paths", np.int64),  # the disjoint paths that bound the latest leaf
        ("is_finished", np.int64),  # the latest leaf
        ("leaves", np.int64),
        ("by_likeliest", np.int64),  # whether a path counts by its likeliest cause, not by all
        ("longest_path", np.int64),
    ]
)
_SPARE_STEPS = 2**21  # for the paths of all open branches; only the part in use takes memory


class State(NamedTuple):
    registers: Records
    nodes: Records
    fate: np.ndarray  # of each cause
    down: np.ndarray  # for each link, how many of its causes have struck
    stacks: Ints
    reached_arcs: Ints  # [k]: the arcs that leave the first k reached nodes
    spared_chance: Floats  # [k]: that none of the first k spared causes strikes
    steps: Records  # paths, each from the node after its start
    heaps: Records  # [direction]

    @classmethod
    def blank(cls, causes: CauseGraph) -> "State":
        nodes, count = np.zeros(len(causes.distance), _NODE), len(causes.chance)
        nodes["label"] = UNKNOWN
        spared_chance = np.empty(count + 1)
        spared_chance[0] = 1.0
        return cls(
            np.zeros(1, REGISTERS),
            nodes,
            np.full(count, UNKNOWN, np.int8),
            np.zeros(causes.node_lists, np.int32),
            np.empty((4, max(len(nodes), count) + 1), np.int64),
            np.zeros(len(nodes) + 1, np.int64),
            spared_chance,
            np.empty(4 * len(nodes) + min(len(nodes) * count, _SPARE_STEPS), STEP),
            np.empty((2, len(causes.arcs) + len(causes.members) + len(nodes) + 2), ENTRY),
        )


@helper
def strike(causes: CauseGraph, state: State, cause: int) -> None:
    registers = state.registers[0]
    state.fate[cause], state.stacks[STRUCK, registers.struck] = STRUCK, cause
    registers.struck += 1
    _count_down(causes, state, cause, 1)


@helper
def _count_down(causes: CauseGraph, state: State, cause: int, change: int) -> None:
    first, end = causes.start[causes.cause_lists + cause], causes.start[causes.cause_lists + cause + 1]
    for at in range(first, end):
        state.down[causes.members[at]] += change
    state.registers[0].work += 4 + 2 * (end - first)


@helper
def spare(causes: CauseGraph, state: State, cause: int) -> None:
    height = state.registers[0].spared
    state.fate[cause], state.stacks[SPARED, height] = SPARED, cause
    state.spared_chance[height + 1] = state.spared_chance[height] * (1 - causes.chance[cause])
    state.registers[0].spared += 1


@helper
def reach(causes: CauseGraph, state: State, node: int) -> None:
    """A node that is reached has not failed itself."""
    height = state.registers[0].reached
    state.nodes[node].label, state.stacks[REACHED, height] = REACHED, node
    leaving = causes.first_arc[FORWARDS, node + 1] - causes.first_arc[FORWARDS, node]
    state.reached_arcs[height + 1] = state.reached_arcs[height] + leaving
    state.registers[0].reached += 1
    for at in range(causes.start[causes.node_lists + node], causes.start[causes.node_lists + node + 1]):
        if state.fate[causes.members[at]] == UNKNOWN:
            spare(causes, state, causes.members[at])


@helper
def cut_off(state: State, node: int) -> None:
    if state.nodes[node].label == UNKNOWN:
        registers = state.registers[0]
        state.nodes[node].label, state.stacks[CUT_OFF, registers.cut_off] = CUT_OFF, node
        registers.cut_off += 1


@helper
def note_heights(state: State, heights: Record) -> None:
    registers = state.registers[0]
    heights.reached, heights.cut_off = registers.reached, registers.cut_off
    heights.struck, heights.spared = registers.struck, registers.spared


@helper
def go_back(causes: CauseGraph, state: State, heights: Record) -> None:
    registers = state.registers[0]
    while registers.reached > heights.reached:
        registers.reached -= 1
        state.nodes[state.stacks[REACHED, registers.reached]].label = UNKNOWN
    while registers.cut_off > heights.cut_off:
        registers.cut_off -= 1
        state.nodes[state.stacks[CUT_OFF, registers.cut_off]].label = UNKNOWN
    unstrike(causes, state, heights.struck)
    unspare(state, heights.spared)


@helper
def unstrike(causes: CauseGraph, state: State, height: int) -> None:
    """The causes stay in the stack's array, above its top."""
    registers = state.registers[0]
    while registers.struck > height:
        registers.struck -= 1
        state.fate[state.stacks[STRUCK, registers.struck]] = UNKNOWN
        _count_down(causes, state, state.stacks[STRUCK, registers.struck], -1)


@helper
def unspare(state: State, height: int) -> None:
    registers = state.registers[0]
    while registers.spared > height:
        registers.spared -= 1
        state.fate[state.stacks[SPARED, registers.spared]] = UNKNOWN
