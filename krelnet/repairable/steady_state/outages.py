"""One sample of the method `cuts`: draw an outage from the steady state, end it, and follow what comes next.

After the outage some components are still failed. That chain is coupled to one in which all work: the two
share every failure and repair, so the second is never worse. If the worse fails first, the better takes its
place, and is coupled to a fresh chain in which all work. The sample ends once the two agree, or fail
together. It waits neither for the all-working state nor for the next outage. The manual has the proof.
"""

from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.guide_table import GuideTable, look_up
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.repairable.markov.dominators import is_cut
from krelnet.repairable.markov.model import Chain, VertexNetwork
from krelnet.repairable.markov.path_sets import PathSets
from krelnet.repairable.markov.state import (
    CLASSES_HIT,
    INTACT,
    WORK,
    WORK_PER_MOVE,
    ChainState,
    clear,
    draw_failure,
    draw_repair,
    set_failed,
    set_repaired,
    total_failure_rate,
    total_repair_rate,
)
from krelnet.repairable.steady_state.cover import Cover
from krelnet.runtime.jit.kernels import helper, kernel

# The rows of Outages.scores. The others' means, times the cover's weight, are the proof's u, A and B.
DRAWN, PROBABILITY, LASTING_RATE, TIME_ALL_WORKING = range(4)
# The entries of Outages.position.
STARTED, _CANDIDATES, _ENDED_BY, _UNSHARED, _REPLACEMENTS = range(5)


class Outages(NamedTuple):
    """A batch of samples under way."""

    scores: Floats
    hazards: GuideTable  # a class is failed if a Poisson point falls on its weight
    position: Ints
    candidates: Ints  # the failed classes not yet tested for whether their repair ends the outage
    ending_rate: Floats  # one number: the sum of the repair rates of those that do
    unshared: Flags  # by class: failed in the worse chain only

    @classmethod
    def room(cls, chain: Chain, hazards: GuideTable, samples: int) -> "Outages":
        classes, position = len(chain.size), np.zeros(_REPLACEMENTS + 1, np.int64)
        candidates, unshared = np.empty(classes, np.int64), np.zeros(classes, np.bool_)
        return cls(np.zeros((4, samples)), hazards, position, candidates, np.zeros(1), unshared)

    @property
    def complete(self) -> int:
        return int(self.position[STARTED]) - bool(self.position[_CANDIDATES] or self.position[_UNSHARED])


class Setting(NamedTuple):
    chain: Chain
    graph: VertexNetwork
    path_sets: PathSets
    cover: Cover


@helper
def _is_down(setting: Setting, state: ChainState) -> bool:
    if state.figures[INTACT]:
        return False
    state.figures[WORK] += 3 * len(state.failed)
    return is_cut(setting.graph, state.failed, state.search)


@helper
def _covering(cover: Cover, state: ChainState) -> float:
    """Add up the emphasis of the listed cuts that are wholly failed, as each could have given this state."""
    total = 0.0
    for index in range(state.figures[CLASSES_HIT]):
        leader = state.hit[index]
        for place in range(cover.first_led[leader], cover.first_led[leader + 1]):
            other = cover.led[place]
            member = cover.first[other] + 1
            while member < cover.first[other + 1] and state.failed[cover.members[member]]:
                member += 1
            if member == cover.first[other + 1]:
                total += cover.emphasis[other]
        state.figures[WORK] += 2 * (cover.first_led[leader + 1] - cover.first_led[leader])
    return total


@helper
def _start(setting: Setting, outages: Outages, state: ChainState, rng: np.random.Generator) -> None:
    """Fail a listed cut and draw the other classes from the steady state, or take a sampled outage whole."""
    chain, _, path_sets, cover = setting
    drawn, hazards = look_up(cover.choice, rng.random() * cover.choice.total), outages.hazards
    clear(state)
    for member in range(cover.first[drawn], cover.first[drawn + 1]):
        set_failed(chain, path_sets, state, cover.members[member], 1)
    given, is_listed = state.figures[CLASSES_HIT], drawn < cover.cut_count
    point = rng.standard_exponential() if is_listed else hazards.total
    while point < hazards.total:
        kind = look_up(hazards, point)
        if not state.failed[kind]:
            set_failed(chain, path_sets, state, kind, 1)
        point = hazards.ends[kind] + rng.standard_exponential()
    sample, covering = outages.position[STARTED], _covering(cover, state)
    outages.position[STARTED] += 1
    outages.scores[DRAWN, sample] = drawn
    state.figures[WORK] += WORK_PER_MOVE + 8 * state.figures[CLASSES_HIT]
    if is_listed or covering == 0:  # else the list accounts for this outage
        outages.scores[PROBABILITY, sample] = 1 / (covering if is_listed else cover.emphasis[drawn])
        # While a cut stays failed, no repair outside it ends the outage.
        outages.position[_CANDIDATES], outages.ending_rate[0] = given, 0.0
        for index in range(given):
            outages.candidates[index] = state.hit[index]


@helper
def _unshare_all(outages: Outages, state: ChainState) -> None:
    outages.position[_UNSHARED] = state.figures[CLASSES_HIT]
    for index in range(state.figures[CLASSES_HIT]):
        outages.unshared[state.hit[index]] = True


@helper
def _share(outages: Outages, kind: int) -> None:
    outages.position[_UNSHARED] -= outages.unshared[kind]
    outages.unshared[kind] = False


@helper
def _test_candidate(setting: Setting, outages: Outages, state: ChainState, rng: np.random.Generator) -> None:
    """Of the repairs that end the outage, keep one in proportion to its rate. After the last, make it."""
    chain, position, sample = setting.chain, outages.position, outages.position[STARTED] - 1
    position[_CANDIDATES] -= 1
    kind = outages.candidates[position[_CANDIDATES]]
    set_repaired(setting.path_sets, state, kind)
    if not _is_down(setting, state):
        outages.ending_rate[0] += chain.repair_rate[kind]
        if rng.random() * outages.ending_rate[0] <= chain.repair_rate[kind]:
            position[_ENDED_BY] = kind
    set_failed(chain, setting.path_sets, state, kind, 1)
    if not position[_CANDIDATES] and outages.ending_rate[0] > 0:
        outages.scores[LASTING_RATE, sample] = outages.scores[PROBABILITY, sample] * outages.ending_rate[0]
        position[_REPLACEMENTS] = 0
        set_repaired(setting.path_sets, state, position[_ENDED_BY])
        _unshare_all(outages, state)


@helper
def _jump(setting: Setting, outages: Outages, state: ChainState, rng: np.random.Generator) -> None:
    """Make one move of the two chains. `state` is the worse."""
    chain, position, sample = setting.chain, outages.position, outages.position[STARTED] - 1
    failure_rate, repair_rate = total_failure_rate(chain, state), total_repair_rate(chain, state)
    catching_up = 0.0  # the better chain fails what the worse has lost already
    for index in range(state.figures[CLASSES_HIT]):
        catching_up += outages.unshared[state.hit[index]] * chain.failure_rate[state.hit[index]]
    state.figures[WORK] += WORK_PER_MOVE + 6 * state.figures[CLASSES_HIT]
    rate, score = (
        failure_rate + repair_rate + catching_up,
        outages.scores[PROBABILITY, sample] * outages.ending_rate[0],
    )
    if position[_UNSHARED] == state.figures[CLASSES_HIT]:
        outages.scores[TIME_ALL_WORKING, sample] += (-score if position[_REPLACEMENTS] & 1 else score) / rate
    point = rng.random() * rate
    if point < catching_up:
        chosen = 0
        for index in range(state.figures[CLASSES_HIT]):
            if point >= 0 and outages.unshared[state.hit[index]]:
                chosen, point = state.hit[index], point - chain.failure_rate[state.hit[index]]
        _share(outages, chosen)
    elif point >= catching_up + failure_rate:
        kind = state.hit[draw_repair(state, rng.random() * repair_rate)]
        _share(outages, kind)
        set_repaired(setting.path_sets, state, kind)
    else:
        set_failed(chain, setting.path_sets, state, draw_failure(chain, state, failure_rate, rng), 1)
        if _is_down(setting, state) and _better_survives(setting, outages, state):
            position[_REPLACEMENTS] += 1
            outages.scores[LASTING_RATE, sample] = 0.0 if position[_REPLACEMENTS] & 1 else score
            _unshare_all(outages, state)


@helper
def _better_survives(setting: Setting, outages: Outages, state: ChainState) -> bool:
    """Turn the state into the better chain's."""
    for index in range(state.figures[CLASSES_HIT] - 1, -1, -1):
        kind = state.hit[index]
        if outages.unshared[kind]:
            _share(outages, kind)
            set_repaired(setting.path_sets, state, kind)
    return not _is_down(setting, state)


@kernel
def advance(
    setting: Setting, outages: Outages, state: ChainState, rng: np.random.Generator, until_work: int
) -> bool:
    """Go on until the work is spent; return True once every sample is complete."""
    while state.figures[WORK] < until_work:
        if outages.position[_CANDIDATES]:
            _test_candidate(setting, outages, state, rng)
        elif outages.position[_UNSHARED]:
            _jump(setting, outages, state, rng)
        elif outages.position[STARTED] < outages.scores.shape[1]:
            _start(setting, outages, state, rng)
        else:
            return True
    return False
