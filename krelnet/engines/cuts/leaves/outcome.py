"""A random outcome whose causes are drawn only when a search meets them."""

from typing import NamedTuple

import numpy as np

from krelnet.engines.cuts.branching.causes import CauseGraph
from krelnet.engines.cuts.branching.state import STRUCK, UNKNOWN, State
from krelnet.engines.cuts.leaves.steiner_tree import SteinerTree
from krelnet.model.arrays import Ints, Records
from krelnet.runtime.jit.kernels import helper

_TALLY = np.dtype(
    [
        (name, np.int64)
        for name in (
            "points",
            "open_accepted",
            "finished_accepted",
            "work",
            "failures",  # in this outcome, so far
            "drawn_ranks",  # the tree's causes below this rank have all been drawn
            "suspects",
            "visited",
            "pauses",  # whether to return at each accepted point
        )
    ]
)
LINK_WORK = 12  # as timed on grids and hypercubes


class Outcome(NamedTuple):
    """What is known of the current point. Entries count only if they bear its number, `points`."""

    tally: Records
    drawn: Ints  # of each cause: twice the number, plus 1 if it struck
    settled: Ints  # of each node: twice the number, plus 1 if it is not reached
    failures: Ints
    visited: Ints

    @classmethod
    def blank(cls, causes: CauseGraph) -> "Outcome":
        count, nodes = len(causes.chance), len(causes.distance)
        return cls(np.zeros(1, _TALLY), *(np.zeros(size, np.int64) for size in (count, nodes, count, nodes)))


def struck_causes(
    causes: CauseGraph, state: State, tree: SteinerTree, outcome: Outcome, rng: np.random.Generator
) -> Ints:
    """Return the whole outcome of the latest point, drawing the causes that no search met."""
    tally = outcome.tally[0]
    fresh = (tree.cause_rank >= tally["drawn_ranks"]) & (rng.random(len(causes.chance)) < causes.chance)
    drawn = np.where(outcome.drawn >> 1 == tally["points"], outcome.drawn & 1 == 1, fresh)
    return np.flatnonzero(np.where(state.fate == UNKNOWN, drawn, state.fate == STRUCK))


@helper
def set_drawn(outcome: Outcome, cause: int, has_struck: bool) -> None:
    tally = outcome.tally[0]
    outcome.drawn[cause] = 2 * tally.points + has_struck
    if has_struck:
        outcome.failures[tally.failures] = cause
        tally.failures += 1


@helper
def works(
    causes: CauseGraph, state: State, tree: SteinerTree, outcome: Outcome, link: int, rng: np.random.Generator
) -> bool:
    if state.down[link]:
        return False
    tally = outcome.tally[0]
    state.registers[0].work += LINK_WORK
    for at in range(causes.start[link], causes.start[link + 1]):
        cause = causes.members[at]
        if state.fate[cause] == UNKNOWN:
            if outcome.drawn[cause] >> 1 != tally.points:
                set_drawn(
                    outcome,
                    cause,
                    tree.cause_rank[cause] >= tally.drawn_ranks and rng.random() < causes.chance[cause],
                )
            if outcome.drawn[cause] & 1:
                return False
    return True
