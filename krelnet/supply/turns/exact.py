"""The turns of the exact engines: bridges by formula, elimination, and enumeration."""

import logging
from functools import partial

import numpy as np

from krelnet.model.arrays import Flags
from krelnet.model.errors import InputError
from krelnet.supply.bounds import Level, of_bridges
from krelnet.supply.enumeration import enumeration_work
from krelnet.supply.exact import Piece, suited_blocks
from krelnet.supply.state import FIRST_WORK, RoundState
from krelnet.supply.tasks import Task, elimination_task, enumeration_task

# Tuning, for speed alone.
_EXACT_WORK = 200_000_000  # this much is worth spending on exact figures,
_SMALL_NETWORK = 1500  # unless the network has more nodes than this, and planning alone would cost as much,
_SMALL_MESH = 500  # and more than this of them are not at the end of a bridge
_SMALL_BLOCK = 20  # blocks of up to so many nodes share one pass, as a task costs more than they do
_ANY_WORK = 1e15  # more than fits in memory

_log = logging.getLogger(__name__)


class ExactTurns:
    """With `is_alone`, no other engine follows, and so the work has no limit."""

    def __init__(self, state: RoundState, memory_limit: float | None, *, is_alone: bool) -> None:
        supply = state.supply
        self._state, self._memory_limit = state, memory_limit
        self._sizes, bridged = np.diff(supply.nodes_of.first), supply.bridges.node
        is_large = len(supply.order) > max(_SMALL_NETWORK, len(bridged) + _SMALL_MESH)
        self._least_work = _ANY_WORK if is_alone else 0 if is_large else _EXACT_WORK
        self._elimination_work = np.where(suited_blocks(supply), 0.0, np.inf)  # as far as is known
        failing = np.bincount(supply.cause_block + 1, minlength=supply.block_count + 1)[1:]
        self._enumeration_work = enumeration_work(failing, self._sizes, np.diff(supply.links_of.first))
        if is_alone and np.isinf(np.minimum(self._elimination_work, self._enumeration_work)).any():
            raise InputError(
                "method exact cannot find the risk under one-way links, nor the share of what always fails, "
                "in a mesh that is too large to enumerate; --method bounds takes them all"
            )
        self._eliminated, self._enumerated = np.zeros((2, supply.block_count), np.bool_)
        self.bridge_blocks = supply.block[bridged]
        state.local.narrow(bridged, of_bridges(supply))

    @property
    def too_wide(self) -> bool:
        return bool((np.minimum(self._elimination_work, self._enumeration_work) > _ANY_WORK).any())

    def eliminate(self, wanted: Flags) -> None:
        """Take the open blocks that are not known to cost more than their nodes' work in this round."""
        state, sizes, allowance = self._state, self._sizes, self._state.work_by_block(wanted)
        allowance[self._eliminated] = _ANY_WORK  # once more, for the shares
        allowance = np.maximum(allowance, self._least_work)
        chosen = state.blocks_of(wanted) & (self._elimination_work <= allowance) & ~self._enumerated
        # Planning costs about as much for a node as a first tree does, so the trees have their turn first.
        if not self._least_work:
            chosen &= allowance > 2 * sizes * FIRST_WORK
            chosen &= state.blocks_of(wanted & (state.local.level != Level.EXACT)) | self._eliminated
        small = np.flatnonzero(chosen & (sizes <= _SMALL_BLOCK) & (self._elimination_work == 0))
        batches = [small] if len(small) else []
        batches += [np.array([block]) for block in np.setdiff1d(np.flatnonzero(chosen), small)]
        pieces, exposure = [Piece.of(state.supply, blocks) for blocks in batches], state.exposure
        tasks: list[Task] = []
        for blocks, piece in zip(batches, pieces, strict=True):
            work = allowance[blocks].max() + FIRST_WORK * len(blocks)
            tasks.append(partial(elimination_task, piece, exposure[piece.nodes], work, self._memory_limit))
        found = state.run(("elimination", state.round), tasks, [piece.nodes for piece in pieces])
        solved = np.zeros_like(chosen)
        for blocks, one in zip(batches, found, strict=True):
            if "nodes" in one:
                state.take_in(one, exact=True)
                solved[blocks] = self._eliminated[blocks] = state.finished[blocks] = True
                _log.info("elimination solved %d nodes exactly", len(one["nodes"]))
            elif one:  # small blocks that are too much together are next tried alone
                self._elimination_work[blocks] = one["work"] if len(blocks) == 1 else 1.0
                _log.info("elimination of %d nodes would take work %.2g", sizes[blocks].sum(), one["work"])
        if state.shares and state.finds_shares:
            state.shares.narrow(solved, state.summed_shares(found), Level.EXACT)

    def to_redo(self) -> Flags:
        """Mark the blocks whose exact figures lost digits to a subtraction, and which can be enumerated."""
        local, block = self._state.local, self._state.supply.block
        blocks = self._state.blocks_of((local.level == Level.EXACT) & (block >= 0) & local.lost_digits())
        blocks[self.bridge_blocks] = False
        return blocks & ~self._enumerated & np.isfinite(self._enumeration_work)

    def enumerate(self, wanted: Flags) -> None:
        """Take the small blocks that are still open, and those `to_redo` whatever they cost."""
        state, local, block = self._state, self._state.local, self._state.supply.block
        # In a large network the trees go first, as all of them together cost less than a task for each block.
        allowance = np.maximum(state.work_by_block(wanted) * state.is_repeat, self._least_work)
        chosen = state.blocks_of(wanted) & ((self._enumeration_work <= allowance) | self._enumerated)
        chosen |= self.to_redo()
        pieces = [Piece.of(state.supply, np.array([own])) for own in np.flatnonzero(chosen)]
        exposure = state.exposure
        tasks: list[Task] = [partial(enumeration_task, piece, exposure[piece.nodes]) for piece in pieces]
        found = list(filter(None, state.run(("states", state.round), tasks, [one.nodes for one in pieces])))
        solved = np.zeros_like(chosen)
        for one in found:
            local.level[one["nodes"]] = Level.CERTIFIED  # so that the sharper exact figures replace the old
            state.take_in(one, exact=True)
            own = block[one["nodes"][0]]
            solved[own] = self._enumerated[own] = state.finished[own] = True
            _log.info("enumeration solved %d nodes exactly", len(one["nodes"]))
        if state.shares and state.finds_shares:
            state.shares.narrow(solved, state.summed_shares(found), Level.EXACT)
