"""Complete a leaf into a random outcome, and accept it if the outcome follows that leaf's branch."""

import math

import numpy as np

from krelnet.engines.cuts.branching.causes import CauseGraph
from krelnet.engines.cuts.branching.state import STRUCK, State
from krelnet.engines.cuts.branching.walk import AT_POINT, PAUSED, Walk, advance
from krelnet.engines.cuts.leaves.labels import labels_hold
from krelnet.engines.cuts.leaves.outcome import LINK_WORK, Outcome, set_drawn
from krelnet.engines.cuts.leaves.steiner_tree import SteinerTree
from krelnet.runtime.jit.kernels import helper, kernel

_POINT_WORK = 100  # as timed on grids and hypercubes


@kernel
def advance_sampling(
    causes: CauseGraph,
    state: State,
    walk: Walk,
    until_work: int,
    tree: SteinerTree,
    outcome: Outcome,
    rng: np.random.Generator,
) -> int:
    """As `advance`, which is called last so that another process can compile it meanwhile."""
    registers = state.registers[0]
    while registers.work < until_work:
        if registers.until_point < 0:
            if _try_point(causes, state, walk, tree, outcome, rng) and outcome.tally[0].pauses:
                return AT_POINT
        else:
            status = advance(causes, state, walk, until_work)
            if status != AT_POINT:
                return status
    return PAUSED


@helper(inline=False)
def _try_point(
    causes: CauseGraph,
    state: State,
    walk: Walk,
    tree: SteinerTree,
    outcome: Outcome,
    rng: np.random.Generator,
) -> bool:
    """Say whether the point is accepted, and draw the gap to the next."""
    registers, tally = state.registers[0], outcome.tally[0]
    before = registers.work
    tally.points += 1
    tally.failures = tally.drawn_ranks = tally.suspects = 0
    registers.work += _POINT_WORK
    is_accepted = False
    if rng.random() < state.spared_chance[registers.spared]:
        _fail_each_path(causes, state, walk, outcome, rng)
        is_accepted = registers.reached == 0 or labels_hold(causes, state, tree, outcome, rng)
    if is_accepted:
        tally.finished_accepted += registers.is_finished
        tally.open_accepted += 1 - registers.is_finished
    registers.until_point -= math.log1p(-rng.random())
    tally.work += registers.work - before
    return is_accepted


@helper
def _fail_each_path(
    causes: CauseGraph, state: State, walk: Walk, outcome: Outcome, rng: np.random.Generator
) -> None:
    """On each of the leaf's disjoint paths, draw the first cause to strike, given that one does."""
    registers = state.registers[0]
    first = registers.struck
    for path in range(registers.paths):
        end, total, so_far = walk.path_ends[path], 0.0, 0.0
        for at in range(first, end):
            total += (1 - total) * causes.chance[state.stacks[STRUCK, at]]
        point = rng.random() * total
        for at in range(first, end):
            so_far += (1 - so_far) * causes.chance[state.stacks[STRUCK, at]]
            set_drawn(outcome, state.stacks[STRUCK, at], point < so_far or at + 1 == end)
            if point < so_far:
                break
        registers.work += LINK_WORK * (end - first)
        first = end
