"""Solve a small model by its linear system. Nothing is subtracted, so a tiny gamma keeps its digits."""

import logging
from typing import Any, NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import LimitReached
from krelnet.repairable.markov.model import PRIORITY, SHARED, UNLIMITED, Chain, Model, VertexNetwork
from krelnet.repairable.regenerative.cycles import SMALLEST_GAMMA, TOO_RARE, Cycles
from krelnet.runtime.run import Run

_log = logging.getLogger(__name__)

_NEGLIGIBLE = 1e-15  # a share of either figure that a double cannot show

# Tuning, by judgement. It decides which solver runs and when to give up, never the answer.
_MOST_CLASSES = 500  # more have too many states, or too long ones, to be worth exploring
_CELLS_AT_ONCE = 1_000_000  # few calls of NumPy, against a prompt stop
_MOST_DENSE_STATES = 2500  # a table of 50 MB, and seconds of elimination
_PRODUCTS_PER_STATE_ALLOWED = 5000  # so that iterating takes about as long as exploring may


class TooLarge(LimitReached):
    """The model is beyond the exact solver; simulation may still answer."""


class _Jumps(NamedTuple):
    """The chain's jumps among working states. State 0 is all-working; a jump back to it ends the cycle."""

    origin: Ints
    target: Ints
    chance: Floats
    fatal: Floats  # by state: the chance that the next jump is to a failed state
    stay: Floats  # by state: the mean time before the next jump


def solve_exactly(model: Model, run: Run, most_states: int) -> Cycles:
    jumps = _explore(model, run, most_states)
    count = len(jumps.stay)
    _log.info("the chain has %d working states", count)
    answer = None
    if count > _MOST_DENSE_STATES / 10:
        answer = _propagate(jumps, run, _PRODUCTS_PER_STATE_ALLOWED * most_states)
    if answer is None and count > _MOST_DENSE_STATES:
        raise TooLarge(f"the linear system of {count:,} states converges too slowly; simulate it instead")
    gamma, duration = answer or _eliminate(jumps, run)
    if gamma < SMALLEST_GAMMA:
        raise LimitReached(TOO_RARE)
    return Cycles(min(gamma, 1.0), duration, 0.0, 0.0, details={"states": count})


def _explore(model: Model, run: Run, most_states: int) -> _Jumps:
    classes = len(model.chain.size)
    if classes > _MOST_CLASSES:
        raise TooLarge(f"the model has over {_MOST_CLASSES} classes, links or nodes; simulate it instead")
    key_type = np.dtype((np.void, 4 * classes))
    known = [bytes(key_type.itemsize)]
    number = {known[0]: 0}
    at_once = max(1, _CELLS_AT_ONCE // (classes * len(model.graph.outgoing.first)) // 2)
    parts = []
    done = 0
    while done < len(known):
        run.check()
        states = np.frombuffer(b"".join(known[done : done + at_once]), np.int32).reshape(-1, classes)
        origin, following, rate = _moves(model.chain, states)
        down = _is_down(model, following)
        keys: list[Any] = following[~down].view(key_type).ravel().tolist()
        for key in keys:
            if key not in number:
                number[key] = len(known)
                known.append(key)
        if len(known) > most_states:
            raise TooLarge(f"the model has over {most_states:,} working states; simulate it instead")
        stay = 1 / np.bincount(origin, rate)
        chance = rate * stay[origin]
        target = np.array([number[key] for key in keys], dtype=np.int64)
        parts.append((done + origin[~down], target, chance[~down], np.bincount(origin, chance * down), stay))
        done += len(states)
    return _Jumps(*map(np.concatenate, zip(*parts, strict=True)))


def _moves(chain: Chain, states: np.ndarray) -> tuple[Ints, np.ndarray, Floats]:
    """List every failure and repair: the row of `states` that it leaves, where it leads, and its rate."""
    grouped = chain.group_repair > 0
    waiting = np.where(grouped, states >= chain.group_repair, states)
    if chain.crews == UNLIMITED:
        effort = waiting
    elif chain.crews == SHARED:
        effort = waiting / np.maximum(waiting.sum(axis=1, keepdims=True), 1)
    elif chain.crews == PRIORITY:
        effort = (waiting > 0) & (np.cumsum(waiting > 0, axis=1) == 1)
    else:
        effort = waiting > 0
    rates = np.stack([(chain.size - states) * chain.failure_rate, effort * chain.repair_rate])
    counts = np.stack([states + 1, np.where(grouped, 0, states - 1)])
    kind, origin, changed = np.nonzero(rates)
    following = states[origin]
    following[np.arange(len(origin)), changed] = counts[kind, origin, changed]
    return origin, following, rates[kind, origin, changed]


def _is_down(model: Model, states: np.ndarray) -> Flags:
    chain = model.chain
    if len(model.graph.terminals):
        return _is_cut(model.graph, states)
    return ((states > chain.spare).sum(axis=1) > chain.most_out) | (states.sum(axis=1) > chain.most_failed)


def _is_cut(graph: VertexNetwork, states: np.ndarray) -> Flags:
    """Search all states at once: each vertex holds an integer with one bit a state.

    The shared search would take a call for each of thousands of states.
    """
    packed = np.packbits(states.T == 0, axis=1, bitorder="little")
    everywhere = (1 << len(states)) - 1
    working = [int.from_bytes(row.tobytes(), "little") for row in packed]
    working += [everywhere] * (graph.outgoing.node_count - len(working))
    working = [working[cause] for cause in graph.cause.tolist()]
    root = int(graph.terminals[0])
    reached = [0] * len(working)
    reached[root] = working[root]
    queue, (first, neighbour, _) = [root], graph.outgoing
    for vertex in queue:
        for successor in neighbour[first[vertex] : first[vertex + 1]].tolist():
            if new := reached[vertex] & working[successor] & ~reached[successor]:
                reached[successor] |= new
                queue.append(successor)
    for terminal in graph.terminals:
        everywhere &= reached[terminal]
    joined = np.frombuffer(everywhere.to_bytes(packed.shape[1], "little"), np.uint8)
    return np.unpackbits(joined, count=len(states), bitorder="little") == 0


def _eliminate(jumps: _Jumps, run: Run) -> tuple[float, float]:
    """Remove the states one by one, last first, passing each one's jumps on to those that lead to it."""
    count = len(jumps.stay)
    # Columns: the time spent, failure, the return to state 0, then states 1 and up.
    table = np.zeros((count, count + 2))
    table[:, 0], table[:, 1] = jumps.stay, jumps.fatal
    table[jumps.origin, jumps.target + 2] = jumps.chance
    for state in range(count - 1, 0, -1):
        run.check()
        onward = table[state, : state + 2]
        leaving = onward[1:].sum()
        if leaving < SMALLEST_GAMMA:
            raise LimitReached("a cycle lasts too long for floating point to resolve")
        sources = np.flatnonzero(table[:state, state + 2])
        table[sources, : state + 2] += np.outer(table[sources, state + 2], onward / leaving)
    return float(table[0, 1]), float(table[0, 0])


def _propagate(jumps: _Jumps, run: Run, most_products: int) -> tuple[float, float] | None:
    """Follow the cycle's probability mass jump by jump, until what is left can change neither figure."""
    from scipy.sparse import csr_array

    count, onward = len(jumps.stay), jumps.target > 0
    step = csr_array((jumps.chance[onward], (jumps.target[onward], jumps.origin[onward])), (count, count))
    mass = np.zeros(count)
    mass[0] = 1
    gamma = duration = 0.0
    longest_stay = jumps.stay.max()
    for _ in range(most_products // (step.nnz + 10_000)):
        run.check()
        gamma += float(mass @ jumps.fatal)
        duration += float(mass @ jumps.stay)
        mass = step @ mass
        if mass.sum() <= _NEGLIGIBLE * min(max(gamma, SMALLEST_GAMMA), duration / longest_stay):
            return gamma, duration
    return None
