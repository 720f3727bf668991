"""Generalized Splitting (Botev, L'Ecuyer, Rubino, Simard and Tuffin).

A state gives each link its repair time. One whose terminals are still apart at a level starts a Gibbs
chain of `splitting_factor` steps, and each state of that chain that is apart at the next level does the
same. A sample is the number of states apart at time 1, over the most that there could be: in [0, 1].
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.samplers.effort import (
    BATCH_NANOSECONDS,
    LEAST_LOG_PROBABILITY,
    UNDERFLOW_NOTE,
    batch_size,
    default_population,
    interpreted_steps,
    require_memory,
)
from krelnet.engines.samplers.repair_process.repair_graph import Nodes, RepairGraph
from krelnet.engines.samplers.sampler import Sampler
from krelnet.graph.union_find import find, separate
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import InputError, LimitReached
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator

_log = logging.getLogger(__name__)

# Tuning, by judgement. Any levels give an unbiased sample; poor ones cost variance.
_PILOT_SIZE, _LEAST_PILOT_SIZE = 1000, 40  # 1000 states set each level's share to within some 3%
_NANOSECONDS_A_VISIT, _PILOT_NANOSECONDS_A_LINK = 8, 200  # rough timings, which only size batches
_VISITS_ALWAYS_ALLOWED = 1e8  # about a second: no smaller replication is taken for a runaway


class _Chain(NamedTuple):
    graph: RepairGraph
    mean: Floats  # of each link's repair time
    leader: Nodes
    in_forest: Flags  # of a link that is up: did it join two components of `leader`?
    repaired: Ints  # room for a list of links
    visits: Ints  # one number: the links looked at so far

    @classmethod
    def of(cls, graph: RepairGraph) -> "_Chain":
        return cls(
            graph,
            mean=1 / graph.links["rate"],
            leader=np.empty(graph.node_count, np.uint32),
            in_forest=np.zeros(len(graph.links), np.bool_),
            repaired=np.empty(len(graph.links), np.int64),
            visits=np.zeros(1, np.int64),
        )


class _Stack(NamedTuple):
    """The running chain of each level."""

    states: Floats
    steps_left: Ints


@dataclass(frozen=True, eq=False)
class GeneralizedSplitting:
    graph: RepairGraph
    levels: Floats  # from 0, where every state is apart, to 1
    splitting_factor: int
    pilot_size: int
    usual_visits: float  # of a replication
    batch_size: int

    @property
    def details(self) -> Mapping[str, Any]:
        tuning = {"splitting_factor": self.splitting_factor, "pilot_size": self.pilot_size}
        return tuning | {"levels": len(self.levels) - 1}

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        stages, arrivals = len(self.levels) - 1, np.zeros(count)
        states, steps_left = np.empty((stages, len(self.graph.links))), np.empty(stages, np.int64)
        factor, chain = self.splitting_factor, _Chain.of(self.graph)
        # With good levels the largest trees are about stages * factor times the usual size.
        allowed = max(_VISITS_ALWAYS_ALLOWED, 100 * stages * factor * self.usual_visits)
        draw = _draw.for_steps(interpreted_steps(count, self.batch_size))
        if not draw(chain, self.levels, factor, _Stack(states, steps_left), allowed, rng, arrivals):
            raise LimitReached(
                "stopped because one replication keeps multiplying: the pilot placed the levels too close "
                f"together; raise --pilot-size from {self.pilot_size}, or use --method scp"
            )
        return arrivals * float(factor) ** (1 - stages)


def prepare(
    network: Network, run: Run, *, splitting_factor: int = 2, pilot_size: int | None = None
) -> Sampler:
    graph = RepairGraph.of(network)
    bytes_each = 12 * len(graph.links) + 24
    setting = f"--pilot-size {pilot_size}" if pilot_size else f"--splitting-factor {splitting_factor}"
    pilot_size = pilot_size or max(
        default_population(_PILOT_SIZE, _LEAST_PILOT_SIZE, bytes_each), 10 * splitting_factor
    )
    if pilot_size < splitting_factor:
        raise InputError(
            f"--pilot-size {pilot_size} is too small to place levels for --splitting-factor "
            f"{splitting_factor}; make it many times that, such as {100 * splitting_factor}"
        )
    require_memory(setting, float(pilot_size) * bytes_each)
    levels, visits = _pilot(_Chain.of(graph), splitting_factor, pilot_size, run)
    _log.info("a pilot of %d states placed %d levels", pilot_size, len(levels) - 1)
    size = batch_size(_NANOSECONDS_A_VISIT * visits, run)
    return GeneralizedSplitting(graph, levels, splitting_factor, pilot_size, visits, size)


def _pilot(chain: _Chain, factor: int, size: int, run: Run) -> tuple[Floats, float]:
    """Return levels that one state in `factor` passes, and the visits of an average replication."""
    rng, levels, kept = generator(run.seed, Purpose.PILOT), [0.0], size // factor
    states = np.full((kept, len(chain.mean)), math.inf)
    while True:
        states, joined_at = _regrow(chain, states, levels[-1], factor, rng, run)
        order = np.argsort(-joined_at, kind="stable")
        level = float(joined_at[order[kept - 1 : kept + 1]].mean())
        if level >= 1:
            break
        if -len(levels) * math.log(factor) < LEAST_LOG_PROBABILITY:
            run.note(UNDERFLOW_NOTE)
            break
        levels.append(level)
        states = states[order[:kept]]
    return np.array([*levels, 1.0]), int(chain.visits[0]) / (kept * factor)


def _regrow(
    chain: _Chain, parents: Floats, level: float, factor: int, rng: np.random.Generator, run: Run
) -> tuple[Floats, Floats]:
    """Take `factor` steps from each parent. Return the states, and when each joins the terminals."""
    count, link_count = parents.shape
    states, joined_at = np.empty((factor, count, link_count)), np.empty((factor, count))
    rows = max(1, int(BATCH_NANOSECONDS / (_PILOT_NANOSECONDS_A_LINK * link_count)))
    for step in range(factor):
        states[step] = states[step - 1] if step else parents
        for first in range(0, count, rows):
            run.check()
            part = states[step, first : first + rows]
            _gibbs_step_each.for_steps(10 * part.size)(chain, part, level, rng)
            _joining_times.for_steps(5 * part.size)(
                chain, part, np.argsort(part), joined_at[step, first : first + rows]
            )
    return states.reshape(-1, link_count), joined_at.ravel()


@helper
def _ends(chain: _Chain, index: int) -> tuple[int, int]:
    """Return the components at a link's ends, the lower first."""
    link = chain.graph.links[index]
    tail, head = find(chain.leader, link.tail), find(chain.leader, link.head)
    return min(tail, head), max(tail, head)


@helper
def _parts_terminals(chain: _Chain, low: int, high: int) -> bool:
    return (low != high) & (high < chain.graph.terminal_count)


@helper
def _bring_up(chain: _Chain, index: int, low: int, high: int) -> bool:
    """Join the components at a link's ends. Return whether each held terminals of its own."""
    chain.leader[high], chain.in_forest[index] = low, low != high
    return _parts_terminals(chain, low, high)


@helper
def _advance(chain: _Chain, times: Floats, apart: int, start: float, end: float) -> int:
    """Join the links repaired from `start` to `end`; return how many components then hold terminals."""
    chain.visits[0] += len(times)
    count = 0
    for index in range(len(times)):  # listed first, to spare a branch that no processor can predict
        chain.repaired[count] = index
        count += (start < times[index]) & (times[index] <= end)
    for index in chain.repaired[:count]:
        low, high = _ends(chain, index)
        apart -= _bring_up(chain, index, low, high)
        if apart == 1:
            break
    return apart


@helper
def _rebuild(chain: _Chain, times: Floats, level: float) -> int:
    separate(chain.leader)
    return _advance(chain, times, chain.graph.terminal_count, -1.0, level)


@helper
def _gibbs_step(
    chain: _Chain, times: Floats, level: float, apart: int, rng: np.random.Generator
) -> tuple[int, bool]:
    """Redraw each time, given the others and that the terminals are apart at `level`.

    `chain.leader` must hold the components at that level. A link of their spanning forest that goes down
    leaves them stale: too coarse. That can only raise a false alarm, so they are rebuilt at alarms alone.
    Return the count of components with terminals, and whether they are stale.
    """
    stale = False
    chain.visits[0] += len(times)
    for index in range(len(times)):
        time = rng.standard_exponential() * chain.mean[index]
        was_down = times[index] > level
        stale |= (time > level) & (times[index] <= level) & chain.in_forest[index]
        if was_down & (time <= level):
            low, high = _ends(chain, index)
            if stale & (apart == 2) & _parts_terminals(chain, low, high):
                apart, stale = _rebuild(chain, times, level), False
                low, high = _ends(chain, index)
            if (apart == 2) & _parts_terminals(chain, low, high):
                time = level + rng.standard_exponential() * chain.mean[index]
                time = max(time, level * (1 + 2.0**-51))  # it must not round to `level`
            else:
                apart -= _bring_up(chain, index, low, high)
        times[index] = time
    return apart, stale


@kernel
def _gibbs_step_each(chain: _Chain, states: Floats, level: float, rng: np.random.Generator) -> None:
    for row in range(len(states)):
        _gibbs_step(chain, states[row], level, _rebuild(chain, states[row], level), rng)


@kernel
def _joining_times(chain: _Chain, states: Floats, orders: Ints, joined_at: Floats) -> None:
    for row in range(len(states)):
        separate(chain.leader)
        apart = chain.graph.terminal_count
        for index in orders[row]:
            low, high = _ends(chain, index)
            apart -= _bring_up(chain, index, low, high)
            if apart == 1:
                joined_at[row] = states[row, index]
                break


@kernel
def _draw(
    chain: _Chain,
    levels: Floats,
    factor: int,
    stack: _Stack,
    allowed: float,
    rng: np.random.Generator,
    arrivals: Floats,
) -> bool:
    """Walk each replication's tree depth first. Give up, with False, if one exceeds the visits allowed."""
    states, steps_left = stack
    for sample in range(len(arrivals)):
        chain.visits[0] = 0
        for index in range(len(chain.mean)):
            states[0, index] = math.inf  # a Gibbs step at level 0 draws a fresh state
        stage, steps_left[0], apart = 0, 1, 1
        while stage >= 0:
            if steps_left[stage] == 0:
                stage, apart = stage - 1, 1
                continue
            if chain.visits[0] > allowed:
                return False
            steps_left[stage] -= 1
            times, level, following = states[stage], levels[stage], levels[stage + 1]
            if apart == 1:  # the components at hand are not this state's
                apart = _rebuild(chain, times, level)
            apart, stale = _gibbs_step(chain, times, level, apart, rng)
            if stale:
                apart = _rebuild(chain, times, following)
            else:
                apart = _advance(chain, times, apart, level, following)
            if apart > 1 and stage + 1 == len(states):
                arrivals[sample] += 1
                apart = 1
            elif apart > 1:
                stage += 1
                steps_left[stage] = factor
                for index in range(len(times)):
                    states[stage, index] = times[index]
    return True
