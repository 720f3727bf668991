"""Murray's Splitting/CP: fixed-effort splitting of the repair process at thresholds in time.

Each stage runs the same number of trajectories from one threshold to the next, starting them from
those whose terminals were still apart. One sample is the product of the surviving shares, in [0, 1].
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.samplers.effort import (
    LEAST_LOG_PROBABILITY,
    UNDERFLOW_NOTE,
    batch_size,
    default_population,
    interpreted_steps,
    require_memory,
    require_time,
)
from krelnet.engines.samplers.guide_table import share_out
from krelnet.engines.samplers.repair_process.repair_graph import LINK, Links, Nodes, RepairGraph, join
from krelnet.engines.samplers.sampler import Sampler
from krelnet.graph.union_find import find
from krelnet.model.arrays import Floats, Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator

_log = logging.getLogger(__name__)

# Tuning, by judgement, as are the pilot's step sizes. Any setting gives an unbiased sample.
_TRAJECTORIES, _FEWEST_TRAJECTORIES = 1000, 32  # more die out less often, but give fewer samples
_NANOSECONDS_A_STEP, _NANOSECONDS_A_LINK = 30, 10  # rough timings, which size batches and refuse long ones


class _States(NamedTuple):
    """Trajectories at one time. Each is the list of links between its components, which soon gets short."""

    links: Links
    first: Ints  # state i owns the links from first[i] up to first[i + 1]
    apart: Ints  # components that hold terminals

    @classmethod
    def initial(cls, graph: RepairGraph) -> "_States":
        return cls(graph.links, np.array([0, len(graph.links)]), np.array([graph.terminal_count]))

    @classmethod
    def room(cls, graph: RepairGraph, trajectories: int) -> "_States":
        links = np.empty(trajectories * len(graph.links), LINK)
        return cls(links, np.zeros(trajectories + 1, np.int64), np.empty(trajectories, np.int64))


class _Scratch(NamedTuple):
    leader: Nodes  # each node is its own between trajectories
    order: Ints  # one entry a trajectory
    terminal_count: int

    @classmethod
    def of(cls, graph: RepairGraph, trajectories: int) -> "_Scratch":
        leader = np.arange(graph.node_count, dtype=np.uint32)
        return cls(leader, np.empty(trajectories, np.int64), graph.terminal_count)


@dataclass(frozen=True, eq=False)
class SplittingCP:
    graph: RepairGraph
    spans: Floats  # from each threshold to the next
    trajectories: int
    batch_size: int

    @property
    def details(self) -> Mapping[str, Any]:
        return {"trajectories": self.trajectories, "thresholds": len(self.spans)}

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        graph, samples = self.graph, np.empty(count)
        rooms = _States.room(graph, self.trajectories), _States.room(graph, self.trajectories)
        draw = _draw.for_steps(interpreted_steps(count, self.batch_size))
        draw(_States.initial(graph), rooms, self.spans, _Scratch.of(graph, self.trajectories), rng, samples)
        return samples


def prepare(
    network: Network, run: Run, *, trajectories: int | None = None, thresholds: int | None = None
) -> Sampler:
    """Place the thresholds so that a pilot run loses the same share at each: by default, about half."""
    graph = RepairGraph.of(network)
    bytes_each = 2 * LINK.itemsize * len(graph.links) + 40
    usual = default_population(_TRAJECTORIES, _FEWEST_TRAJECTORIES, bytes_each)
    given = {"--trajectories": trajectories, "--thresholds": thresholds}
    setting = " and ".join(f"{flag} {value}" for flag, value in given.items() if value)
    trajectories = trajectories or usual
    if setting:
        require_memory(setting, float(trajectories) * bytes_each + 40.0 * (thresholds or 0), run.jobs)
        require_time(setting, trajectories * (thresholds or 1) * _NANOSECONDS_A_STEP)
    times, losses, sizes = _pilot(graph, usual, run)
    thresholds = thresholds or max(1, round(losses[-1] / math.log(2)) - 1)
    losses += 1e-3 * times  # spreads the thresholds evenly where the pilot lost nothing
    cuts = np.interp(np.linspace(0, losses[-1], thresholds + 1), losses, times)
    cuts[0], cuts[-1] = 0.0, 1.0
    links = float(np.interp(cuts[:-1], times, sizes).sum())
    nanoseconds = trajectories * (thresholds * _NANOSECONDS_A_STEP + links * _NANOSECONDS_A_LINK)
    if setting:
        require_time(setting, nanoseconds)
    _log.info("%d thresholds for %d trajectories; -ln u is about %.3g", thresholds, trajectories, losses[-1])
    return SplittingCP(graph, np.diff(cuts), trajectories, batch_size(nanoseconds, run))


def _pilot(graph: RepairGraph, trajectories: int, run: Run) -> Floats:
    """Return rows of times, -ln P(still apart) at them, and the mean number of links in a state."""
    rng, scratch = generator(run.seed, Purpose.PILOT), _Scratch.of(graph, trajectories)
    target, spare = _States.room(graph, trajectories), _States.room(graph, trajectories)
    source, survivors = _States.initial(graph), 1
    time, loss, span = 0.0, 0.0, 1 / 16
    curve = [(time, loss, float(len(graph.links)))]
    while time < 1:
        run.check()
        if -loss < LEAST_LOG_PROBABILITY:
            run.note(UNDERFLOW_NOTE)
            break
        end = min(time + span, 1.0)
        stage = _stage.for_steps(trajectories * (20 + 6 * curve[-1][2]))
        kept = stage(source, survivors, target, end - time, scratch, rng)
        if kept < trajectories / 4:
            span /= 2
            continue
        time, loss = end, loss - math.log(kept / trajectories)
        curve.append((time, loss, target.first[kept] / kept))
        source, survivors, target, spare = target, kept, spare, target
        if kept > 0.7 * trajectories:
            span *= 1.5
    return np.array(curve).T


@helper
def _repair(links: Links, apart: int, span: float, scratch: _Scratch, rng: np.random.Generator) -> int:
    """Join the links that come up within `span`; return how many components then hold terminals.

    One exponential is spent across links until one of them comes up, so the others cost no random number.
    """
    wait = rng.standard_exponential()
    for link in links:
        wait -= link.rate * span
        if wait < 0:
            apart -= join(scratch.leader, link.tail, link.head, scratch.terminal_count)
            if apart == 1:
                break
            wait = rng.standard_exponential()
    return apart


@helper
def _store(links: Links, leader: Nodes, target: Links, end: int) -> int:
    """Write the links that still lie between components, from `end` on. Return the new end."""
    for link in links:
        tail, head = find(leader, link.tail), find(leader, link.head)
        target[end].tail, target[end].head, target[end].rate = tail, head, link.rate
        end += tail != head
    return end


@kernel
def _stage(
    source: _States, survivors: int, target: _States, span: float, scratch: _Scratch, rng: np.random.Generator
) -> int:
    """Run all the trajectories for `span`, from the survivors in `source`. Return how many survive."""
    leader, order = scratch.leader, scratch.order
    for state in range(survivors):
        order[state] = state
    share_out(order[:survivors], len(order), rng)
    kept = turn = 0
    for _ in range(len(order)):
        state = order[turn]
        turn = turn + 1 if turn + 1 < survivors else 0
        links = source.links[source.first[state] : source.first[state + 1]]
        apart = _repair(links, source.apart[state], span, scratch, rng)
        if apart > 1:
            target.apart[kept] = apart
            target.first[kept + 1] = _store(links, leader, target.links, target.first[kept])
            kept += 1
        for link in links:
            leader[link.tail], leader[link.head] = link.tail, link.head
    return kept


@kernel
def _draw(
    initial: _States,
    rooms: tuple[_States, _States],
    spans: Floats,
    scratch: _Scratch,
    rng: np.random.Generator,
    samples: Floats,
) -> None:
    for sample in range(len(samples)):
        source, survivors, product = initial, len(initial.apart), 1.0
        for stage in range(len(spans)):
            survivors = _stage(source, survivors, rooms[stage % 2], spans[stage], scratch, rng)
            source = rooms[stage % 2]
            product *= survivors / len(scratch.order)
            if survivors == 0:
                break
        samples[sample] = product
