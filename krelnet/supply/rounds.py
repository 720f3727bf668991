"""Narrow every node's bounds in rounds, each with four times the work of the last for the nodes still open.

A round gives each engine its turn: the exact ones, then those that bound, then samples. What it plans follows
from earlier findings alone, so the table is the same for any job count, and after any interruption.
"""

import logging
from typing import Any, NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats
from krelnet.network.numbered import Network
from krelnet.supply.bounds import Bounds
from krelnet.supply.model import Supply
from krelnet.supply.shares import ComponentShares
from krelnet.supply.state import SLOW_ROUND, RoundState
from krelnet.supply.tasks import Workers
from krelnet.supply.turns.bounding import BoundingTurns
from krelnet.supply.turns.exact import ExactTurns
from krelnet.supply.turns.sampling import SamplingTurns

_MOST_ROUNDS = 11  # the last gives a node a quarter of an hour
ENGINES = {  # of each method
    "auto": ("exact", "windows", "trees", "samples"),
    "exact": ("exact",),
    "bounds": ("exact", "windows", "trees"),
    "cuts": ("trees",),
    "cmc": ("samples",),
}

_log = logging.getLogger(__name__)


class SupplyBounds(NamedTuple):
    """What the rounds have found. A figure is `settled` once it is within epsilon."""

    nodes: Bounds
    settled: Flags
    shares: ComponentShares | None
    settled_shares: Flags
    too_wide: bool  # to eliminate within the memory limit


class Rounds:
    """Bounds for the terminals. With `weights`, by node and kind, also for the causes' shares.

    `settings` has "method", a key of ENGINES, "epsilon", "delta" and perhaps "memory_limit".
    """

    def __init__(
        self,
        workers: Workers,
        network: Network,
        settings: dict[str, Any],
        weights: Floats | None = None,
        *,
        timed: bool = False,
    ) -> None:
        supply = Supply.of(network, keep_broken=weights is not None, timed=timed)
        state = self._state = RoundState(workers, supply, network.terminals[1:], settings["epsilon"], weights)
        self._engines, memory_limit = ENGINES[settings["method"]], settings.get("memory_limit")
        is_alone = len(self._engines) == 1
        self._exact = ExactTurns(state, memory_limit, is_alone=is_alone) if "exact" in self._engines else None
        self._bounding = BoundingTurns(state, memory_limit)
        self._sampling = SamplingTurns(state, settings["delta"])
        state.take_in_old_records()
        self._close_round()
        _log.info(
            "%d of %d nodes can lose supply; %d blocks", len(supply.order), supply.root, supply.block_count
        )

    def result(self) -> SupplyBounds:
        state, whole = self._state, self._state.whole()
        shares = state.shares.of_components() if state.shares else None
        settled_shares = state.settled_shares(whole) if state.shares else np.zeros(0, np.bool_)
        too_wide = self._exact is not None and self._exact.too_wide
        return SupplyBounds(whole, whole.within(state.epsilon), shares, settled_shares, too_wide)

    def run(self, most_rounds: int = _MOST_ROUNDS) -> None:
        """Go on until all is settled, or the study is over. The bounds are valid whenever this ends."""
        state = self._state
        if self._engines == ("exact",):  # it has all the work it wants from the start, so only retries remain
            most_rounds = min(most_rounds, SLOW_ROUND)
        for state.round in range(most_rounds):
            wanted = state.wanted()
            if state.workers.is_over or not (wanted.any() or (self._exact and self._exact.to_redo().any())):
                return
            _log.info("round %d: %d nodes to narrow", state.round, wanted.sum())
            if state.round == SLOW_ROUND:
                state.workers.warn("some nodes are slow; --time-limit or Ctrl-C prints the intervals so far")
            if state.is_repeat:  # errors add up along the way from the sources
                state.tolerance[wanted & state.within_tolerance()] /= 2
            if self._exact:
                self._exact.eliminate(wanted)
                self._exact.enumerate(state.wanted())
            if "windows" in self._engines:
                self._bounding.open_windows()
            if "trees" in self._engines:
                self._bounding.grow_common_trees()
                self._bounding.grow_anchored_trees()
                self._bounding.grow_trees()
            if "samples" in self._engines:
                self._sampling.sample()
            state.rounds_with_shares += state.finds_shares
            self._close_round()

    def _close_round(self) -> None:
        """Bring the exposure up to date. Bridges need no turn: their shares follow from it by a formula."""
        state = self._state
        state.finished[:] = False
        if state.shares:
            state.shares.reweigh(state.local)
        if self._exact:
            state.finished[self._exact.bridge_blocks] = True
            if state.shares:
                state.shares.narrow_bridges()
