"""One pass over the cut tree, on all cores: certain bounds, the finished cuts and, if asked, samples."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.bounding.passes import UNDERFLOW_LOSS
from krelnet.engines.bounding.poisson import poisson_interval
from krelnet.engines.cuts.branching.causes import CausalNetwork
from krelnet.engines.cuts.branching.state import State
from krelnet.engines.cuts.branching.walk import AT_POINT, DONE, END_OF_CUT, Walk, advance
from krelnet.engines.cuts.leaves.outcome import Outcome, struck_causes
from krelnet.engines.cuts.leaves.sampling import advance_sampling
from krelnet.engines.cuts.leaves.steiner_tree import SteinerTree
from krelnet.engines.cuts.listing import CutList, Harris, harris_bound
from krelnet.model.arrays import Floats, Ints
from krelnet.runtime.jit.kernels import Kernel
from krelnet.runtime.parallel import ordered_map
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator

# Tuning: none of it bears on what a pass proves.
_ROUND_WORK = 30_000_000  # of each walk between two looks at the limits; threads start in a hundredth of that
UNBOXED_WORK_A_STEP = 10  # as timed on IEEE 118; a sampling walk is not unboxed, and does 1
_LEAST_WORK_AN_ARC = 400  # of a pass, as counted on small grids
_MOST_WALKS = 16  # more would use more cores, but each repeats the top of the tree
_WALK_WORK, _WALK_WORK_AN_ARC = 10_000_000, 100  # a walk is worth setting up for so much work
_MOST_WALK_ARCS = 8_000_000  # of all the walks together; each takes some 30 bytes an arc
_MOST_LISTED = 8_000_000  # causes in the list of cuts, which then takes some 400 MB to sort and index


class Sampling(NamedTuple):
    """Points fall at `rate` on the open leaves, and on the finished ones if `all_leaves`."""

    tree: SteinerTree
    rate: float
    all_leaves: bool
    round: int  # which keys the random streams
    keeps_outcomes: bool = False


class _Walker:
    def __init__(
        self, network: CausalNetwork, threshold: float, sampling: Sampling | None, seed: int, *share: int
    ) -> None:
        self.state, self.is_done = State.blank(network.causes), False
        self.registers = self.state.registers[0]
        rates = (sampling.rate, sampling.rate * sampling.all_leaves) if sampling else (0.0, 0.0)
        self.walk = Walk.start(network, self.state, threshold, rates, *share)
        self._causes = network.causes
        self._sampling_arguments: tuple[Any, ...] = ()
        self.listed: list[Ints] = []
        self.outcomes: list[Ints] = []
        self.registers["room"] = _MOST_LISTED // share[1]
        if sampling:
            rng = generator(seed, Purpose.CUT_SAMPLES, sampling.round, share[0])
            self.registers["until_point"], self.outcome = rng.exponential(), Outcome.blank(network.causes)
            self.outcome.tally["pauses"] = sampling.keeps_outcomes
            self._sampling_arguments = sampling.tree, self.outcome, rng
        walker: Kernel = advance_sampling if sampling else advance
        self._work_a_step = 1 if sampling else UNBOXED_WORK_A_STEP
        # So that a large network is never interpreted.
        walker.for_steps(_LEAST_WORK_AN_ARC * len(network.causes.arcs) / self._work_a_step)
        self._slices = walker.slices(_ROUND_WORK // self._work_a_step)

    def go_on(self, work: int, check: Callable[[], None]) -> None:
        registers = self.registers
        until = int(registers["work"]) + work
        while not self.is_done and registers["work"] < until:
            check()
            function, steps = next(self._slices)
            stop = min(int(registers["work"]) + steps * self._work_a_step, until)
            status = function(self._causes, self.state, self.walk, stop, *self._sampling_arguments)
            self.is_done = status == DONE
            if status == AT_POINT:
                self.outcomes.append(struck_causes(self._causes, self.state, *self._sampling_arguments))
            self.listed.append(self.walk.listed[: registers["listed"]].copy())
            registers["listed"] = 0


class CutPass:
    """States lighter than `threshold` are left open. Nothing is known until `run` has said that all is done.

    `expected_work` sets how many walks share the tree. The job count does not, so it changes no result.
    With `by_likeliest`, open leaves bound only their likeliest cut: just the list and `largest_dropped` hold.
    """

    def __init__(
        self,
        network: CausalNetwork,
        threshold: float,
        run: Run,
        expected_work: float = 0.0,
        sampling: Sampling | None = None,
        *,
        with_shares: bool = False,
        by_likeliest: bool = False,
        most_walks: int = _MOST_WALKS,
    ) -> None:
        self.network, self.threshold, self.sampling = network, threshold, sampling
        self._run, arcs = replace(run, executor=None), len(network.causes.arcs) + 1
        worthwhile = expected_work / (_WALK_WORK + _WALK_WORK_AN_ARC * arcs)
        walks = 2 ** int(math.log2(max(1, min(worthwhile, most_walks, _MOST_WALK_ARCS / arcs))))
        self._walkers = [
            _Walker(network, threshold, sampling, run.seed, number, walks) for number in range(walks)
        ]

        for walker in self._walkers:
            walker.registers["by_likeliest"] = by_likeliest
            walker.walk = walker.walk._replace(open_shares=np.zeros(len(network.component) * with_shares))

    def run(self, most_work: float = math.inf) -> bool:
        """Go on to the end, or until the work count passes the limit. Say whether all is done."""
        while (busy := [walker for walker in self._walkers if not walker.is_done]) and self.work < most_work:
            work = int(min(_ROUND_WORK, (most_work - self.work) / len(busy) + 1))
            if len(busy) == 1:
                busy[0].go_on(work, self._run.check)
            else:
                list(ordered_map(partial(_Walker.go_on, work=work, check=lambda: None), busy, self._run))
        return not busy

    def _total(self, name: str) -> Any:
        return sum(walker.registers[name].item() for walker in self._walkers)

    @property
    def work(self) -> int:
        return self._total("work")

    @property
    def failed(self) -> float:
        """The weight of the finished leaves, whose cuts are listed."""
        return self._total("failed")

    @property
    def dropped(self) -> float:
        """The weight of the open leaves. Any failing outcome that holds no listed cut is within it."""
        return self._total("dropped")

    @property
    def largest_dropped(self) -> float:
        """Every minimal cut that is likelier than this is listed."""
        return max(float(walker.registers["largest_dropped"]) for walker in self._walkers)

    @property
    def open_shares(self) -> Floats:
        return np.sum([walker.walk.open_shares for walker in self._walkers], axis=0)

    @property
    def tree_weights(self) -> Floats:
        """Of each terminal, the weight of the leaves in which it is the first to be cut off."""
        return np.sum([walker.walk.tree_weight for walker in self._walkers], axis=0)

    @property
    def share_done(self) -> float:
        """Of the terminals."""
        return (min(int(walker.registers["tree"]) for walker in self._walkers) - 1) / len(
            self.network.terminals
        )

    @property
    def leaves(self) -> int:
        return self._total("leaves")

    @property
    def longest_path(self) -> int:
        return max(int(walker.registers["longest_path"]) for walker in self._walkers)

    @property
    def roundings(self) -> int:
        """A leaf's weight takes under 8 a cause, and each sum one a leaf."""
        return self.leaves + 8 * len(self.network.component) + 4 * len(self.network.terminals) + 64

    @property
    def rounding_error(self) -> float:
        return self.roundings * 2.0**-53

    @cached_property
    def cuts(self) -> CutList:
        """The finished leaves, by the numbers of their causes."""
        return self.cuts_so_far()

    def cuts_so_far(self) -> CutList:
        listed = np.concatenate([part for walker in self._walkers for part in walker.listed])
        sizes = np.diff(np.flatnonzero(listed == END_OF_CUT), prepend=-1) - 1
        return CutList.likeliest_first(sizes, listed[listed != END_OF_CUT], self.network.causes.chance)

    @cached_property
    def harris(self) -> Harris:
        return harris_bound(self.cuts, self.network.causes.chance, self._run, max(self.work, _ROUND_WORK))

    def bounds(self, input_error: float) -> tuple[float, float]:
        """Return certain bounds on u, given the relative error that rounded probabilities cause.

        A leaf's failures can only harm the earlier terminals, so by Harris's inequality a tree's weight
        bounds the chance that its terminal is cut off, given that those are reached.
        """
        slack = self.rounding_error + input_error
        tree_weights = self.tree_weights * (1 + slack)
        upper = 1.0 if tree_weights.max() >= 1 else -math.expm1(np.log1p(-tree_weights).sum())
        lost = self.leaves * self.roundings * UNDERFLOW_LOSS
        return self.harris.lower * (1 - input_error), min(1.0, upper * (1 + slack) + lost)

    def tally(self, name: str) -> int:
        """Of a sampled pass: its "points", those "open_accepted" and "finished_accepted", or their "work"."""
        return sum(int(walker.outcome.tally[name][0]) for walker in self._walkers)

    @property
    def outcomes(self) -> list[Ints]:
        """The causes that have struck at each accepted point, if the sampling keeps them."""
        return [outcome for walker in self._walkers for outcome in walker.outcomes]

    def sampled(self, delta: float, input_error: float) -> tuple[float, float, float]:
        """Return a lower end, an estimate and an upper end. The ends miss u with chance at most delta."""
        assert self.sampling
        tree, rate, all_leaves, *_ = self.sampling
        accepted = self.tally("open_accepted") + self.tally("finished_accepted")
        least, most = poisson_interval(accepted, delta if all_leaves else 2 * delta)  # else one end is unused
        # Each draw is off by 2^-53 at most, and each hazard in the tree by that share of their sum.
        draws = len(self.network.component) * (8 + 4 * float(tree.hazard.max()))
        bias = (rate * (self.dropped + self.failed) * draws + 64 * self.leaves) * 2.0**-53
        slack, lost = self.rounding_error + input_error, self.leaves * self.roundings * UNDERFLOW_LOSS
        least, most = (least - bias) / rate * (1 - slack) - lost, (most + bias) / rate * (1 + slack) + lost
        if all_leaves:
            return least, accepted / rate, most
        return 0.0, self.harris.lower + accepted / rate, self.failed * (1 + slack) + most

    @property
    def details(self) -> dict[str, Any]:
        return {"threshold": self.threshold, "leaves": self.leaves, "cuts": len(self.cuts.weight)}

    def __str__(self) -> str:
        return (
            f"threshold {self.threshold:.3g}, {self.leaves:,} leaves: {self.failed:.6g} in "
            f"{len(self.cuts.weight):,} cuts, {self.dropped:.3g} left open, work {self.work:.2g}"
        )
