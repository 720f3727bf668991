"""The backward pass: reverse-mode differentiation of the failed and the dropped mass."""

from typing import NamedTuple

import numpy as np

from krelnet.engines.elimination.plans.steps import JOIN, STRAND
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.engines.elimination.tables.stack import TO_DROPPED, TO_FAILURE
from krelnet.model.arrays import Floats, Ints, Records
from krelnet.runtime.jit.kernels import kernel


class Adjoints(NamedTuple):
    """For each step, of the states that it can change: their mass that fails or is dropped later on,
    were all of it to stay, and were all of it to move."""

    failed_if_stay: Floats
    failed_if_move: Floats
    dropped_if_stay: Floats
    dropped_if_move: Floats


def adjoints(done: Pass) -> Adjoints:
    """Read a finished pass's tape backwards."""
    chances = np.zeros((int(done.registers["serials"]), 2))
    chances[TO_FAILURE, 0] = chances[TO_DROPPED, 1] = 1.0
    sums = np.zeros((len(done.plan.steps), 2, 2))
    _rewind.for_steps(8 * done.tape_ends[-1] + len(sums))(
        done.plan.steps, done.store.tape, done.tape_ends, chances, sums
    )
    strands = np.flatnonzero(done.plan.steps["kind"] == STRAND)
    sums[strands + 1] += sums[strands]  # the RELAY after each weighs the same link, and stands for both
    return Adjoints(*sums.reshape(-1, 4).T)


@kernel
def _rewind(steps: Records, tape: Records, tape_ends: Ints, chances: Floats, sums: Floats) -> None:
    """`chances[s]` are those of failing and of being dropped, from the row s as it was at that step."""
    for index in range(len(steps) - 1, 0, -1):
        step = steps[index]
        for position in range(tape_ends[index - 1], tape_ends[index]):
            entry = tape[position]
            for fate in range(2):
                here, there = chances[entry.source, fate], chances[entry.target, fate]
                if step.kind == JOIN:
                    chances[entry.source, fate] = here + entry.weight * there
                else:
                    chances[entry.source, fate] = step.stay * here + step.move * there
                    sums[index, fate, 0] += entry.weight * here
                    sums[index, fate, 1] += entry.weight * there
