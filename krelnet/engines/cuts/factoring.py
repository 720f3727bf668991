"""Factoring along working paths, as in Dotson and Gobien's method: exact on small networks of any kind.

Find a path to the next terminal. Either all its causes are spared, or one is the first to strike. These
branches are disjoint and their probabilities exact, so unlike the cut tree's, the bounds always close.
"""

import math
from typing import NamedTuple

import numpy as np

from krelnet.engines.bounding.passes import BoundingPass, drop_mass
from krelnet.engines.bounding.schedule import PassFigures, ThresholdSchedule
from krelnet.engines.cuts.branching.causes import CausalNetwork, CauseGraph
from krelnet.engines.cuts.branching.paths import UNLIMITED, find_path
from krelnet.engines.cuts.branching.state import (
    HEIGHTS,
    REACHED,
    UNKNOWN,
    State,
    cut_off,
    go_back,
    note_heights,
    reach,
    spare,
    strike,
)
from krelnet.engines.cuts.tree import UNBOXED_WORK_A_STEP
from krelnet.model.arrays import Floats, Ints, Record, Records
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run

# A path that is being branched on: steps[step:end] are left, and so is the mass of sparing all so far.
_BRANCHING = np.dtype(
    [
        *HEIGHTS,
        ("mass", np.float64),
        *((name, np.int64) for name in ("step", "end", "tried", "latest", "terminal")),
    ]
)
_STATE_WORK = 100  # as in the cut tree


class _Tree(NamedTuple):
    terminals: Ints
    up: Floats  # of each cause
    branchings: Records


class Factoring(BoundingPass):
    """The network's root must not be able to fail."""

    def __init__(self, network: CausalNetwork, up: Floats, threshold: float) -> None:
        self._causes, self._state = network.causes, State.blank(network.causes)
        super().__init__(self._state.registers[0], threshold)
        self._tree = _Tree(network.terminals, up, np.zeros(len(up) + 2, _BRANCHING))
        first = self._tree.branchings[0]
        first["mass"], first["latest"] = 1.0, -1
        self._slices = _explore.slices(2**40)

    def _advance(self, until_work: int) -> bool:
        explore, steps = next(self._slices)
        return explore(
            self._causes, self._state, self._tree, min(until_work, self.work + steps * UNBOXED_WORK_A_STEP)
        )


class FactoringSchedule(ThresholdSchedule[Factoring]):
    """The first pass drops nothing, if it can be done in `exact_work`."""

    def __init__(self, core: Network, run: Run, exact_work: float) -> None:
        super().__init__(run, 1000 * core.link_count)
        self._network, self._exact_work = CausalNetwork.of(core), exact_work
        self._up = core.components.odds_of(self._network.component)[1]

    def _start(self, forecast: PassFigures) -> Factoring:
        is_trial = not self.work and self._exact_work > 0
        self._giving_up_at = self._exact_work if is_trial else math.inf
        return Factoring(self._network, self._up, 0.0 if is_trial else forecast.threshold)


@kernel(unboxed=True)
def _explore(causes: CauseGraph, state: State, tree: _Tree, until_work: int) -> bool:
    registers = state.registers[0]
    while registers.work < until_work:
        parent = tree.branchings[registers.depth]
        registers.work += _STATE_WORK
        registers.roundings += 3
        mass = _next_branch(causes, state, tree, parent)
        # The branch that spares the whole path is the last, so it takes its parent's place.
        depth, terminal = registers.depth + (parent.latest >= 0), parent.terminal
        while terminal < len(tree.terminals) and state.nodes[tree.terminals[terminal]].label == REACHED:
            terminal += 1
        first = parent.end if depth > registers.depth else tree.branchings[depth - 1].end if depth else 0
        length = 0
        if terminal == len(tree.terminals):
            registers.succeeded += mass
        elif mass == 0 or mass < registers.threshold or first + len(state.nodes) > len(state.steps):
            drop_mass(registers, mass, min(mass, registers.threshold))
        else:
            note_heights(state, tree.branchings[depth])
            cut_off(state, tree.terminals[terminal])  # only as the goal of the search
            length = find_path(causes, state, first, UNLIMITED - 1)
            registers.failed += 0.0 if length else mass
        if length:
            own, registers.depth = tree.branchings[depth], depth
            own.mass, own.step, own.end, own.tried, own.latest, own.terminal = (
                mass,
                first,
                first + length,
                0,
                -1,
                terminal,
            )
        elif depth == 0:
            return True
        else:
            registers.depth = depth - 1
    return False


@helper
def _next_branch(causes: CauseGraph, state: State, tree: _Tree, parent: Record) -> float:
    """Strike the path's next undecided cause, or else spare the whole path. Return that branch's mass."""
    go_back(causes, state, parent)
    if state.registers[0].reached == 0:
        reach(causes, state, tree.terminals[0])
    if parent.latest >= 0:
        spare(causes, state, parent.latest)
        parent.mass, parent.latest = parent.mass * tree.up[parent.latest], -1
    while parent.step < parent.end:
        step = state.steps[parent.step]
        while causes.start[step.link] + parent.tried < causes.start[step.link + 1]:
            cause = causes.members[causes.start[step.link] + parent.tried]
            parent.tried += 1
            if state.fate[cause] == UNKNOWN:
                note_heights(state, parent)
                parent.latest = cause
                strike(causes, state, cause)
                return parent.mass * causes.chance[cause]
        reach(causes, state, step.node)
        parent.step, parent.tried = parent.step + 1, 0
    return parent.mass
