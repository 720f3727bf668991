"""The turn of the samples."""

import logging
from functools import partial
from itertools import count, takewhile
from typing import Any

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import LANES
from krelnet.model.arrays import Flags
from krelnet.supply.bounds import UPPER, Level
from krelnet.supply.evidence import Evidence
from krelnet.supply.state import RoundState, task_count
from krelnet.supply.stream import Stream
from krelnet.supply.tasks import Task, samples_task

_SUMS = ("samples", "work", "cut_off", "rates")

# Tuning, for speed alone.
_FIRST_UNITS, _FIRST_ARC_WORK = 8, 100.0  # of 1,024 samples, and an arc in one; later stages know better
_FEWEST_HITS = 100  # samples are drawn only for a node that may be cut off in this many of them

_log = logging.getLogger(__name__)


class SamplingTurns:
    def __init__(self, state: RoundState, delta: float) -> None:
        self._state, self._evidence = state, Evidence(state.supply, state.shares, state.epsilon, delta)
        self._units_drawn, self._arc_work = 0, _FIRST_ARC_WORK

    def sample(self) -> None:
        """Draw in stages that double, until the samples have had as much work as the trees of their nodes."""
        state, supply, spent = self._state, self._state.supply, 0.0
        arcs = np.bincount(supply.block[supply.arcs.head], minlength=supply.block_count)
        for stage in count():
            wanted = self._wanted()
            allowance = state.work_by_block(wanted)
            affordable = allowance / (arcs * self._arc_work)  # in units of 1,024 samples
            hits = state.local.down[:, UPPER] * LANES * np.append(affordable, 0)[supply.block]
            blocks = state.blocks_of(wanted & (hits >= _FEWEST_HITS)) & (affordable >= 1)
            left, unit_work = allowance[blocks].sum() - spent, arcs[blocks].sum() * self._arc_work
            if not blocks.any() or left < max(unit_work, spent / 4) or state.workers.is_over:
                return
            units = min(self._units_drawn + _FIRST_UNITS, left / unit_work)
            batches = task_count(units * unit_work, units)
            found = self._draw(Stream.of(supply, blocks), stage, batches, int(units / batches))
            if not found:
                return
            samples, work, cut_off, rates = (np.sum([one[name] for one in found], axis=0) for name in _SUMS)
            is_open = ~state.within_tolerance() | (state.local.level == Level.PAC)
            self._evidence.narrow_nodes(state.local, found[0]["nodes"], samples, cut_off, rates, is_open)
            if state.finds_shares:
                self._evidence.narrow_shares(blocks, samples, state.summed_shares(found, 2))
            spent, self._units_drawn = spent + work, self._units_drawn + samples // LANES
            self._arc_work = work / (samples / LANES * arcs[blocks].sum())

    def _wanted(self) -> Flags:
        state, wanted = self._state, self._state.wanted()
        if state.shares:
            # Until the trees have had a turn at the shares, nothing shows that those need samples.
            unsure = state.blocks_with_open_shares(state.whole())[state.supply.block]
            wanted &= ~state.within_tolerance() | (unsure & state.finds_shares)
        return wanted

    def _draw(self, stream: Stream, stage: int, batches: int, units: int) -> list[dict[str, Any]]:
        """Of a stage that is cut short, keep the first batches, as which finish depends on their luck."""
        state, name = self._state, ("samples", self._state.round, stage)
        seeds = (state.workers.seed_of((*name, number, *state.salt)) for number in range(batches))
        _log.info("%d samples for %d nodes", LANES * units * batches, len(stream.nodes))
        tasks: list[Task] = [partial(samples_task, stream, state.exposure, units, seed) for seed in seeds]
        return list(takewhile(bool, state.run(name, tasks, [stream.nodes] * batches)))
