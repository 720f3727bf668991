"""Certain bounds on local problems, from one small cut tree each. They close fast where failures are rare."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from krelnet.engines.cuts.branching.causes import CauseGraph
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import LimitReached
from krelnet.model.result import UNDERFLOW
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.parallel import POLL_SECONDS
from krelnet.runtime.run import Run
from krelnet.supply.bounds import LOWER, ROUNDING, UNDERFLOW_LOSS, UPPER
from krelnet.supply.chains import Chains
from krelnet.supply.cut_list import Remainders, evaluate
from krelnet.supply.cut_tree import Tree, graph_of, grow, in_time
from krelnet.supply.model import Supply

_EXACT_GAP = 1e-14  # the relative gap between the two bounds of a list that still counts as rounding

# Tuning; the bounds hold for any values. Judgements: a bolder step overshoots, a meeker one repeats work.
BOLDEST, MEEKEST = 1e-3, 0.3  # the least and the greatest factor from one threshold to the next
_FIRST_RESOLUTION = 0.02  # of the tolerance, as a share of the likeliest cut
# The nodes that weigh most in the totals have the smallest trees, so those go on to a finer tolerance.
_CHEAP_WORK, _FINER = 30_000, 0.01
_STEPS_IN_WORK = 0.05  # as if each tree used half its allowance, so that no large one is ever interpreted


class ChainGraph(NamedTuple):
    """The network with its chains reduced, packed for the search. All its nodes' trees share it."""

    chains: Chains
    graph: CauseGraph
    first_node: int  # the cause that is node 0's own failure
    repairs: Floats  # a year, in each node's block
    roundings: int  # in the odds of the longest chain

    @classmethod
    def of(cls, supply: Supply) -> "ChainGraph":
        chains, causes = Chains.of(supply), supply.causes
        repairs = supply.sum_by_block(causes.fail * causes.repair_rate) * (1 + len(causes.fail) * ROUNDING)
        roundings = 4 * int(np.diff(chains.members.first).max(initial=1))
        return cls(chains, graph_of(chains.arcs, chains.causes.fail), supply.first_node, repairs, roundings)


class TreeBounds(NamedTuple):
    """For each target: its bounds, if it is `done`. The shares are summed over those, by exposure."""

    done: Flags
    exact: Flags
    down: Floats
    frequency: Floats
    open_mass: Floats  # any cause's share may be greater by this, times its own probability
    shares: Floats  # by cause of the reduced network, kind of weight and end


def bound_by_trees(
    reduced: ChainGraph, targets: Ints, epsilons: Floats, exposure: Floats, most_work: int, run: Run
) -> tuple[TreeBounds, bool]:
    """Aim at each target's epsilon, with so much work for each. Also say if no limit cut that short."""
    causes, count, halt = reduced.chains.causes, len(targets), np.zeros(1, np.bool_)
    tree = Tree.of(reduced.graph, halt)
    flags, bounds = np.zeros((2, count), np.bool_), np.zeros((2, count, 2))
    shares = np.zeros((len(causes.fail), exposure.shape[1], 2))
    found = TreeBounds(flags[0], flags[1], bounds[0], bounds[1], np.zeros(count), shares)
    last = _LastShares(np.zeros(len(causes.fail), np.int64), np.zeros((len(causes.fail), 2)))
    work = reduced, tree, Remainders.of(tree, causes), last, targets, exposure, epsilons, most_work, found
    # One tree may take minutes. On a thread of its own, it leaves this one free to see the limits.
    with ThreadPoolExecutor(1, thread_name_prefix="krelnet-trees") as thread:
        running = thread.submit(_bound_all.for_steps(count * most_work * _STEPS_IN_WORK), *work)
        try:
            with suppress(LimitReached):
                while not wait([running], POLL_SECONDS).done:
                    run.check()
        finally:
            halt[0] = not running.done()
    running.result()
    # A frequency that underflows must not pass for a certain 0. Only what always fails makes a true one.
    may_underflow = (found.down[:, LOWER] < UNDERFLOW) | causes.up[reduced.chains.arcs.cause].all()
    found.frequency[found.done & may_underflow & (reduced.repairs[targets] > 0), UPPER] += UNDERFLOW_LOSS
    return found, not halt[0]


class _LastShares(NamedTuple):
    """The shares that the target's last whole pass found."""

    cause: Ints
    shares: Floats


@kernel
def _bound_all(
    reduced: ChainGraph,
    tree: Tree,
    rest: Remainders,
    last: _LastShares,
    targets: Ints,
    exposure: Floats,
    epsilons: Floats,
    most_work: int,
    found: TreeBounds,
) -> None:
    tally, registers = tree.tally[0], tree.state.registers[0]
    for index in range(len(targets)):
        target = targets[index]
        chain, epsilon = reduced.chains.own_chain[target], epsilons[index]
        registers.work, tally.last_work = 0, most_work
        count, threshold, resolution = 0, np.inf, epsilon * _FIRST_RESOLUTION
        while threshold > UNDERFLOW and resolution > ROUNDING:
            grow(tree, target, reduced.first_node + target, chain, threshold)
            heaviest = UNDERFLOW
            for cut in range(tally.cuts):
                heaviest = max(heaviest, tree.cut_weight[cut])
            lower, upper, rarest, oftenest = evaluate(tree, rest, resolution * heaviest)
            if not in_time(tree):
                _forget_shares(tree)
                break
            count = tally.touched
            slack = (tally.roundings + 16) * ROUNDING * reduced.roundings
            _store_pass(reduced, tree, last, lower, upper, slack, found, index, target)
            listed_gap = max(_gap(lower, upper), _gap(rarest, oftenest))
            gap = max(
                _gap(found.down[index, LOWER], found.down[index, UPPER]),
                _gap(found.frequency[index, LOWER], found.frequency[index, UPPER]),
            )
            open_gap = (gap - listed_gap if lower else np.inf) if tally.open else 0.0
            found.exact[index] = tally.open == 0 and listed_gap <= _EXACT_GAP and lower > UNDERFLOW
            allowed = 2 * epsilon * (_FINER if registers.work < _CHEAP_WORK else 1.0)
            if gap <= allowed or found.exact[index]:
                break
            if listed_gap > allowed / 2 or open_gap <= allowed / 2:
                resolution *= 0.1
            if open_gap > allowed / 2:
                factor = min(max(allowed / 2 / open_gap, BOLDEST), MEEKEST)
                # With equal probabilities the leaves lie on a few levels, and nothing changes between them.
                threshold = min(threshold * factor, tally.largest_open * MEEKEST)
        for place in range(count):
            for kind in range(exposure.shape[1]):
                for end in range(2):
                    share = exposure[index, kind, end] * last.shares[place, end]
                    found.shares[last.cause[place], kind, end] += share


@helper
def _forget_shares(tree: Tree) -> None:
    for place in range(tree.tally[0].touched):
        tree.shares[tree.touched[place], 0] = tree.shares[tree.touched[place], 1] = 0.0
    tree.tally[0].touched = 0


@helper
def _store_pass(
    reduced: ChainGraph,
    tree: Tree,
    last: _LastShares,
    lower: float,
    upper: float,
    slack: float,
    found: TreeBounds,
    index: int,
    target: int,
) -> None:
    tally, repair_rate = tree.tally[0], reduced.chains.causes.repair_rate
    loss = UNDERFLOW_LOSS if lower < UNDERFLOW else 0.0
    least = most = 0.0
    for place in range(tally.touched):
        cause = last.cause[place] = tree.touched[place]
        # With the cause repaired, a cut that is not listed may still keep the target cut off.
        hidden = tree.graph.chance[cause] * tally.open * (1 + slack)
        last.shares[place, LOWER] = max(tree.shares[cause, LOWER] * (1 - slack) - hidden, 0.0)
        last.shares[place, UPPER] = tree.shares[cause, UPPER] * (1 + slack)
        least += repair_rate[cause] * last.shares[place, LOWER]
        most += repair_rate[cause] * last.shares[place, UPPER]
    _forget_shares(tree)
    open_mass = found.open_mass[index] = tally.open * (1 + slack) + loss
    unlisted = open_mass * reduced.repairs[target]
    found.down[index, LOWER] = max(lower * (1 - slack) - loss, 0.0)
    found.down[index, UPPER] = min(upper * (1 + slack) + open_mass, 1.0)
    found.frequency[index, LOWER], found.frequency[index, UPPER] = least, most + unlisted
    found.done[index] = True


@helper
def _gap(lower: float, upper: float) -> float:
    return (upper - lower) / max(lower, UNDERFLOW)
