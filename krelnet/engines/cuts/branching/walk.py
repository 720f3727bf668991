"""Walk the cut tree, depth first. The walk can stop between any two states, and go on from there."""

from typing import NamedTuple

import numpy as np

from krelnet.engines.cuts.branching.causes import BACKWARDS, CausalNetwork, CauseGraph
from krelnet.engines.cuts.branching.paths import GAVE_UP, LOCAL_ARCS, NO_PATH, UNLIMITED, find_path
from krelnet.engines.cuts.branching.state import (
    CUT_OFF,
    HEIGHTS,
    REACHED,
    STRUCK,
    UNKNOWN,
    State,
    cut_off,
    go_back,
    note_heights,
    reach,
    spare,
    strike,
    unspare,
    unstrike,
)
from krelnet.model.arrays import Floats, Ints, Record, Records
from krelnet.runtime.jit.kernels import helper, kernel

PAUSED, DONE, AT_POINT = range(3)

# A state that is being branched on. Its path is steps[step:end], and its heights are those between branches.
BRANCHING = np.dtype(
    [
        *HEIGHTS,
        ("weight", np.float64),
        ("breadth", np.float64),  # about how many states the tree has at its branches' depth
        ("step", np.int64),
        ("end", np.int64),
        ("tried", np.int64),  # how many of the step's causes
        ("latest", np.int64),  # the cause of the branch just taken, or -1
        ("spared_before", np.int64),  # the height when the step began
        ("is_halved", np.int64),  # then it branches only on the node of `step`
    ]
)
END_OF_CUT = NO_LINK = -1
_LISTED_AT_ONCE = 2**16

# Tuning: none of it bears on what the walk proves.
_SHARED_BREADTH = 256  # walks take turns at the first depth with so many states: enough to even out 16
_STATE_WORK = 100  # as timed on grids
_LONGEST_WHOLE = 3  # a longer path is halved; over 23 wide networks 2 and 5 did as well, and 8 did worse
_HALVING_BREADTH = 4  # more than its branches, as its searches are long and every walk repeats them
_LIGHTEST_LISTED = 1e-3  # of the threshold; lighter cuts would fill the list and add next to nothing
# The next two left the least mass open for the work, over grids, hypercubes, tori and a power network.
_DETOUR_ARCS = 0.35  # that a search for one more disjoint path may scan, for each unit of the last one's work
_PACKING_DEPTH = 0.1  # of the threshold: paths are packed down to this, as each cuts the bound manyfold


class Walk(NamedTuple):
    """One of `walks` that share the tree. Points fall on its leaves at the two rates."""

    threshold: float
    open_rate: float
    finished_rate: float
    number: int
    walks: int
    branchings: Records
    tree_weight: Floats  # of each terminal's leaves
    open_shares: Floats  # of each cause, the open mass in which it is made to strike; or empty
    path_ends: Ints  # of an open leaf's disjoint paths, whose causes lie above the struck ones
    listed: Ints  # the finished cuts since the last pause: each its causes, and then END_OF_CUT

    @classmethod
    def start(
        cls, network: CausalNetwork, state: State, threshold: float, rates: tuple[float, float], *share: int
    ) -> "Walk":
        """The first branching is on which terminal is the first to be cut off."""
        count, terminals = len(network.causes.chance), network.terminals
        state.steps["node"][: len(terminals)], state.steps["link"][: len(terminals)] = terminals, NO_LINK
        state.steps["link"][0] = (
            network.causes.node_lists + terminals[0]
        )  # only its own failure cuts the root off
        branchings = np.zeros(count + len(state.nodes) + 3, BRANCHING)  # each decides a cause or a node
        first = branchings[0]
        first["weight"], first["latest"] = 1.0, -1
        first["breadth"], first["end"] = len(terminals) - 1, len(terminals)
        scratch = np.empty(count + 1, np.int64), np.empty(2 * count + _LISTED_AT_ONCE, np.int64)
        return cls(
            threshold, *rates, share[0], share[1], branchings, np.zeros(len(terminals)), np.zeros(0), *scratch
        )


@kernel(unboxed=True)
def advance(causes: CauseGraph, state: State, walk: Walk, until_work: int) -> int:
    """Go on until the work count is reached, the list is full, or a point falls on a leaf."""
    registers = state.registers[0]
    while registers.work < until_work and registers.listed + len(causes.chance) + 2 <= len(walk.listed):
        parent = walk.branchings[registers.depth]
        weight = _next_half(causes, state, parent) if parent.is_halved else next_branch(causes, state, parent)
        if weight < 0:
            if registers.depth == 0:
                return DONE
            registers.depth -= 1
            continue
        is_shared = registers.depth == 0 or walk.branchings[registers.depth - 1].breadth < _SHARED_BREADTH
        registers.turn += is_shared
        is_mine = not is_shared or registers.turn % walk.walks == walk.number
        if is_mine or parent.breadth < _SHARED_BREADTH:
            weight = _visit(causes, state, walk, parent, weight)
            if is_mine and weight >= 0:
                _count_leaf(causes, state, walk, weight)
                if registers.until_point < 0:
                    return AT_POINT
    return PAUSED


@helper
def next_branch(causes: CauseGraph, state: State, parent: Record) -> float:
    """Enter the next branch and return its weight, or -1 if there is none.

    A branch says which node of the path is the first to be cut off, and which cause of the link into
    it is the first to have struck.
    """
    registers = state.registers[0]
    go_back(causes, state, parent)
    if parent.latest >= 0:
        spare(causes, state, parent.latest)
    registers.work += _STATE_WORK
    while True:
        node, link = state.steps[parent.step].node, state.steps[parent.step].link
        parent.latest, is_found = -1, link == NO_LINK and parent.tried == 0
        while link != NO_LINK and not is_found and causes.start[link] + parent.tried < causes.start[link + 1]:
            parent.latest = causes.members[causes.start[link] + parent.tried]
            parent.tried += 1
            is_found = state.fate[parent.latest] == UNKNOWN
        if is_found:
            break
        if parent.step + 1 == parent.end:
            return -1.0
        unspare(state, parent.spared_before)  # the node may be reached some other way
        reach(causes, state, node)
        parent.step, parent.tried, parent.spared_before = parent.step + 1, 0, registers.spared
    if registers.depth == 0:
        registers.tree = parent.step
    note_heights(state, parent)
    cut_off(state, node)
    if link == NO_LINK:
        parent.tried = 1
        return parent.weight
    strike(causes, state, parent.latest)
    return parent.weight * causes.chance[parent.latest]


@helper
def _next_half(causes: CauseGraph, state: State, parent: Record) -> float:
    """As `next_branch`, for a path's middle node: its own cause has struck, or it is cut off, or reached.

    A node that is cut off by itself says nothing of where the cut is. With labels on both sides of it,
    only a short path is left to branch on again, where otherwise the whole long one would be.
    """
    go_back(causes, state, parent)
    if parent.latest >= 0:
        spare(causes, state, parent.latest)
    note_heights(state, parent)
    state.registers[0].work += _STATE_WORK
    node, parent.latest = state.steps[parent.step].node, -1
    first, end = causes.start[causes.node_lists + node], causes.start[causes.node_lists + node + 1]
    while first + parent.tried < end and state.fate[causes.members[first + parent.tried]] != UNKNOWN:
        parent.tried += 1
    at, parent.tried = first + parent.tried, parent.tried + 1
    if at > end + 1:
        return -1.0
    if at == end + 1:
        reach(causes, state, node)
    else:
        cut_off(state, node)
    if at >= end:
        return parent.weight
    parent.latest = causes.members[at]
    strike(causes, state, parent.latest)
    return parent.weight * causes.chance[parent.latest]


@helper
def _visit(causes: CauseGraph, state: State, walk: Walk, parent: Record, weight: float) -> float:
    """Return the state's weight if it is a leaf. Otherwise begin to branch on it, and return -1.

    Paths that share no cause must each lose a link, and do so independently. If that makes the state
    light enough, it is an open leaf.
    """
    registers = state.registers[0]
    forced, ways = strike_forced(causes, state)
    registers.is_finished, registers.paths = ways == 0, 0
    if forced == 0:
        registers.is_finished = False
        return 0.0
    weight *= forced
    if ways == 0 or parent.end + 2 * len(state.nodes) > len(state.steps):
        return weight
    ways = min(ways, state.reached_arcs[registers.reached])
    struck, bound, first_length, most_arcs = registers.struck, weight, 0, LOCAL_ARCS
    while bound >= _PACKING_DEPTH * walk.threshold:
        before = registers.work
        length = find_path(causes, state, parent.end + first_length, most_arcs)
        if length == GAVE_UP and not first_length:
            most_arcs = UNLIMITED
            continue
        if length <= NO_PATH:
            registers.is_finished = not first_length
            break
        fails = block_path(causes, state, parent.end + first_length, length)
        walk.path_ends[registers.paths], bound = registers.struck, bound * fails
        registers.paths += 1
        first_length, most_arcs = (
            first_length or length,
            min(int(_DETOUR_ARCS * (registers.work - before)), LOCAL_ARCS),
        )
        if bound == 0 or bound * fails ** max(ways - registers.paths, 0) >= walk.threshold:
            break  # later paths are no shorter, and there are too few of them
    unstrike(causes, state, struck)
    if registers.is_finished or bound < walk.threshold or bound == 0:
        return bound
    registers.depth += 1
    registers.longest_path = max(registers.longest_path, first_length)
    own = walk.branchings[registers.depth]
    note_heights(state, own)
    own.weight, own.breadth, own.spared_before = weight, parent.breadth * first_length, registers.spared
    own.step, own.end, own.tried, own.latest = parent.end, parent.end + first_length, 0, -1
    own.is_halved = first_length > _LONGEST_WHOLE
    if own.is_halved:
        state.steps[own.step].node = state.steps[own.step + first_length // 2 - 1].node
        own.end, own.breadth = own.step + 1, _HALVING_BREADTH * parent.breadth
    return -1.0


@helper
def strike_forced(causes: CauseGraph, state: State) -> tuple[float, int]:
    """A link from a reached node to a cut-off one is down. Strike its cause, if it has only one left.

    Return the chance of those causes, and at least the number of links that still lead to cut-off nodes.
    """
    registers, chance, ways = state.registers[0], 1.0, 0
    for index in range(registers.cut_off):
        node = state.stacks[CUT_OFF, index]
        first, end = causes.first_arc[BACKWARDS, node], causes.first_arc[BACKWARDS, node + 1]
        registers.work += 5 * (end - first)
        for at in range(first, end):
            link, label = causes.arcs[at].link, state.nodes[causes.arcs[at].node].label
            if state.down[link] or label == CUT_OFF:
                continue
            left, cause = 0, -1
            for member in range(causes.start[link], causes.start[link + 1] if label == REACHED else 0):
                if state.fate[causes.members[member]] == UNKNOWN:
                    left, cause = left + 1, causes.members[member]
            if label != REACHED or left > 1:
                ways += 1
            elif left == 0:
                return 0.0, 1
            else:
                strike(causes, state, cause)
                chance *= causes.chance[cause]
    return chance, ways


@helper
def block_path(causes: CauseGraph, state: State, first: int, length: int) -> float:
    """Strike all the undecided causes of a path, and return the chance that any of them would."""
    chance = 0.0
    for step in range(first, first + length):
        link = state.steps[step].link
        for at in range(causes.start[link], causes.start[link + 1]):
            if state.fate[causes.members[at]] == UNKNOWN:
                strike(causes, state, causes.members[at])
                own = causes.chance[causes.members[at]]
                chance = max(chance, own) if state.registers[0].by_likeliest else chance + (1 - chance) * own
    return chance


@helper
def _count_leaf(causes: CauseGraph, state: State, walk: Walk, weight: float) -> None:
    registers = state.registers[0]
    registers.leaves += 1
    walk.tree_weight[registers.tree] += weight
    if (
        registers.is_finished
        and weight >= _LIGHTEST_LISTED * walk.threshold
        and registers.struck < registers.room
    ):
        registers.failed += weight
        registers.until_point -= weight * walk.finished_rate
        for index in range(registers.struck):
            walk.listed[registers.listed + index] = state.stacks[STRUCK, index]
        walk.listed[registers.listed + registers.struck] = END_OF_CUT
        registers.listed += registers.struck + 1
        registers.room -= registers.struck + 1
    else:
        registers.is_finished = False  # a cut that is not listed counts as open
        registers.dropped += weight
        registers.largest_dropped = max(registers.largest_dropped, weight)
        registers.until_point -= weight * walk.open_rate
        if len(walk.open_shares):
            _share_out(causes, state, walk, weight)


@helper
def _share_out(causes: CauseGraph, state: State, walk: Walk, weight: float) -> None:
    registers, struck = state.registers[0], state.stacks[STRUCK]
    first = registers.struck
    for at in range(first):
        walk.open_shares[struck[at]] += weight
    for path in range(registers.paths):
        fails = 0.0
        for at in range(first, walk.path_ends[path]):
            fails += (1 - fails) * causes.chance[struck[at]]
        for at in range(first, walk.path_ends[path]):
            walk.open_shares[struck[at]] += weight * (causes.chance[struck[at]] / fails)
        first = walk.path_ends[path]
