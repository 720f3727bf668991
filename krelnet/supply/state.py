"""What the rounds know so far, and which local problems that leaves open. Each engine's turn adds to it."""

import hashlib
from functools import partial
from typing import Any

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.result import UNDERFLOW
from krelnet.network.components import FIRST_LINK
from krelnet.supply.bounds import LOWER, UPPER, Bounds, Level, in_series, with_entries, within
from krelnet.supply.model import Supply
from krelnet.supply.shares import Shares
from krelnet.supply.tasks import Key, Task, Workers, within_limits

SLOW_ROUND = 5  # a node gets a second
_SMALL_SHARE = 0.01  # a share below this part of the total need only be as sharp as one of that size
_OLD_DIGITS, _DIGITS = 16, 20  # of a key's hash: as the first release with `risk` wrote it, and since

# Tuning, for speed alone. Work is in units of about a nanosecond.
FIRST_WORK = 1_000_000  # for a node; it settles 99% of those of PEGASE 9241 at p = 1e-3
_TASK_WORK, _MOST_TASKS = 200_000_000, 64  # enough to hide a task's start, and to keep a small cluster busy
_NEGLIGIBLE = 1e-4  # of epsilon: the part of a total that all the nodes left out of the shares may have
# Judgements on a user's patience. Nodes that are sure to be cut off so many times less than the worst one are
# left as they are, with their intervals, once a round for them would take more than a minute of one core.
_REMOTE, _MOST_REMOTE_WORK = 1e-9, 6e10


def task_count(work: float, pieces: float) -> int:
    """Say how many tasks should share this work, which cannot be split into more than `pieces`."""
    return int(min(1 + work // _TASK_WORK, pieces, _MOST_TASKS))


class RoundState:
    """The bounds on the local problems of the nodes `rows`, and with `weights` on the causes' shares."""

    def __init__(
        self, workers: Workers, supply: Supply, rows: Ints, epsilon: float, weights: Floats | None
    ) -> None:
        self.workers, self.supply, self.rows, self.epsilon = workers, supply, rows, epsilon
        self.local, self.tolerance = Bounds.at_first(supply), np.full(supply.root + 1, 0.98 * epsilon)
        self.shares = None if weights is None else Shares(supply, weights, self.local)
        self.round, self.rounds_with_shares = 0, 0
        self.finished = np.zeros(supply.block_count + 1, np.bool_)  # blocks that need no more in this round
        self._given_up = np.zeros(supply.root + 1, np.bool_)
        # Flags the rows that are settled once their own local problem is. Only the progress line uses it.
        self.settles_row = np.zeros(supply.root + 1, np.bool_)
        # Enters the keys and seeds, so that no record of the first release answers a task that differs.
        self.salt: Key = ("folded",) if supply.is_folded else ()

    def take_in_old_records(self) -> None:
        """Keep the certain bounds that the first release recorded, if its local problems were the same."""
        for key, found in () if self.supply.is_folded else self.workers.recorded():
            *_, hashed = key
            if "down" in found and len(str(hashed)) == _OLD_DIGITS:
                self.take_in(found, found.get("exact", key[0] == "elimination"))
                self.salt = ("resumed",)

    def take_in(self, found: dict[str, Any], exact: Flags | bool = False) -> None:
        """Narrow the local bounds by a task's certain ones."""
        new = Bounds.of(found["down"], found["frequency"], found.get("up"))
        new.level[exact] = Level.EXACT
        self.local.narrow(found["nodes"], new)

    @property
    def work(self) -> int:
        """For each open node, in this round."""
        return FIRST_WORK * 4**self.round

    @property
    def finds_shares(self) -> bool:
        """The first round does not, as the exposure is not known yet."""
        return self.shares is not None and self.round > 0

    @property
    def is_repeat(self) -> bool:
        """Has an earlier round already tried for all that this one is to find?"""
        return self.round > (1 if self.shares else 0)

    @property
    def exposure(self) -> Floats:
        none = np.zeros((self.supply.root + 1, 0, 2))
        return self.shares.exposure if self.shares and self.finds_shares else none

    def whole(self) -> Bounds:
        """Each node's figures against the sources, where `local` has those against its block's entry."""
        return in_series(self.supply, self.local)

    def settled_shares(self, whole: Bounds) -> Flags:
        """Mark the components whose shares are within epsilon."""
        assert self.shares
        allowed = 2 * self.epsilon * _SMALL_SHARE * (whole.down[:, LOWER] @ self.shares.weights)
        return np.logical_and(*within(self.shares.of_components().bounds, self.epsilon, allowed).T)

    def blocks_with_open_shares(self, whole: Bounds) -> Flags:
        """One more flag, which is never set, stands for the block -1."""
        supply, blocks = self.supply, np.zeros(self.supply.block_count + 1, np.bool_)
        is_open = ~self.settled_shares(whole)[supply.members.component]
        blocks[supply.cause_block[supply.members.cause[is_open]]] = True
        blocks[-1] = False
        return blocks

    def within_tolerance(self) -> Flags:
        return self.local.within(self.tolerance)

    def wanted(self) -> Flags:
        """Mark the local problems that need more work, and show how many rows need none."""
        whole = self.whole()
        needed = self._needed_for_rows(whole)
        if self.shares is None:
            return needed & ~self.finished[self.supply.block]
        return self._needed_for_shares(self.shares, whole, needed)

    def _needed_for_rows(self, whole: Bounds) -> Flags:
        """Those of the open rows and of all on their way, but for the exact, underflowed or given up."""
        supply, local = self.supply, self.local
        settled, unsettled = whole.within(self.epsilon), np.zeros(supply.root + 1, np.bool_)
        unsettled[self.rows] = ~settled[self.rows]
        self.settles_row = unsettled & settled[supply.entry]
        self.workers.count(len(self.rows) - int(unsettled.sum()), len(self.rows))
        needed = with_entries(supply, unsettled) & (local.level != Level.EXACT)
        needed &= local.down[:, UPPER] >= UNDERFLOW
        remote = needed & ~self.within_tolerance()
        remote &= local.down[:, UPPER] < _REMOTE * whole.down[self.rows, LOWER].max()
        if self.round >= SLOW_ROUND and float(remote.sum()) * self.work > _MOST_REMOTE_WORK:
            self._given_up |= remote
        return needed & ~self._given_up

    def _needed_for_shares(self, shares: Shares, whole: Bounds, for_rows: Flags) -> Flags:
        """A share sums over a whole block. It also needs a sharp exposure, which other blocks bear on."""
        supply, local, blocks = self.supply, self.local, self.blocks_with_open_shares(whole)
        if not self.rounds_with_shares:
            blocks[:-1] = True
        elif not within(shares.exposure[blocks[supply.block]], self.epsilon / 2).all():
            blocks[supply.block[(local.level != Level.EXACT) & ~self._given_up]] = True
        elif not within(np.vstack(shares.totals(whole)), self.epsilon).all():
            blocks[supply.block[for_rows]] = True
        blocks &= ~self.finished
        return blocks[supply.block] & shares.bear_on_totals(local, whole, _NEGLIGIBLE * self.epsilon)

    def blocks_of(self, nodes: Flags | Ints) -> Flags:
        return self.work_by_block(nodes) > 0

    def work_by_block(self, nodes: Flags | Ints) -> Floats:
        """Pool the work that these nodes are given in this round."""
        return np.bincount(self.supply.block[nodes], minlength=self.supply.block_count) * np.float64(
            self.work
        )

    def run(self, name: Key, tasks: list[Task], nodes: list[Ints]) -> list[dict[str, Any]]:
        """A key ends with a hash of the task's nodes and exposure, so no record can answer another task."""
        salt, exposure = "".join(map(str, self.salt)).encode(), self.exposure
        digits = _OLD_DIGITS if name[0] == "samples" else _DIGITS  # old samples still answer their tasks
        hashes = (hashlib.sha256(own.tobytes() + exposure[own].tobytes() + salt) for own in nodes)
        keys = ((*name, number, hashed.hexdigest()[:digits]) for number, hashed in enumerate(hashes))
        return self.workers.run(
            {key: partial(within_limits, task) for key, task in zip(keys, tasks, strict=True)}
        )

    def summed_shares(self, found: list[dict[str, Any]], *last_axes: int) -> Floats:
        """Add up the tasks' shares, by cause, kind of weight and end."""
        summed = np.zeros((len(self.supply.causes.fail), self.exposure.shape[1], 2, *last_axes))
        for one in found:
            if "causes" in one:
                summed[one["causes"] + FIRST_LINK] += one["shares"]
        return summed
