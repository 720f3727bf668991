"""Exact local figures for narrow blocks of two-way links, from one pass of elimination for all their nodes.

The pass probes each node in turn as the only terminal, and its tape splits the failed mass by node. The
frequency is the derivative of that in the direction (repair rate x p), so a replay of the tape that carries
a second number beside each mass gives it too.
"""

from typing import NamedTuple

import numpy as np

from krelnet.engines.elimination.plans.plan import Plan, Planner
from krelnet.engines.elimination.plans.plan_search import PlanSearch
from krelnet.engines.elimination.plans.steps import JOIN, LINK, NODE_FAILURE, PROBE
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.engines.elimination.tables.stack import TO_FAILURE
from krelnet.engines.elimination.tables.tape import adjoints
from krelnet.model.arrays import Flags, Floats, Ints, Records
from krelnet.network.components import PERFECT, Components, Rates
from krelnet.network.numbered import Memberships, Network
from krelnet.runtime.jit.kernels import kernel
from krelnet.runtime.run import Run
from krelnet.supply.bounds import LOWER, ROUNDING, UNDERFLOW_LOSS, UPPER, widened
from krelnet.supply.model import Supply

_GUESS_MARGIN = 4  # a pass is given up at this many times its allowance; a plan's guess is seldom further off
# A pass drops a state whose mass underflows, though its derivative may be large. So each part works with at
# least this chance, which moves u by less than one rounding.
_LEAST_UP = 2.0**-54


class Piece(NamedTuple):
    """Some blocks as a network of their own, whose last node is the root."""

    network: Network
    nodes: Ints  # in the instance
    cause: Ints  # of each link, node and group, which are the network's components in that order
    repair_rate: Floats

    @classmethod
    def of(cls, supply: Supply, blocks: Ints) -> "Piece":
        nodes, links = (np.sort(lists.pairs(blocks)[1]) for lists in (supply.nodes_of, supply.links_of))
        tail, head = np.searchsorted(nodes, supply.tail[links]), np.searchsorted(nodes, supply.head[links])
        member, group = supply.groups_of.pairs(links)
        groups, group = np.unique(group, return_inverse=True)
        cause = np.concatenate([supply.link_cause[links], supply.first_node + nodes, [PERFECT], groups])
        shared = Memberships.distinct(len(cause) - len(groups) + group, member)
        rates = Rates(*(column[cause] for column in supply.causes))
        return cls.of_links(tail, head, supply.one_way[links], nodes, rates, shared)._replace(cause=cause)

    @classmethod
    def of_links(
        cls, tail: Ints, head: Ints, one_way: Flags, nodes: Ints, rates: Rates, shared: Memberships
    ) -> "Piece":
        of_links, of_nodes = np.arange(len(tail)), len(tail) + np.arange(len(nodes) + 1)
        root, components = np.array([len(nodes)]), Components.of_odds(rates.fail, rates.up)
        network = Network(tail, head, one_way, of_links, of_nodes, root, components, shared)
        return cls(network, nodes, np.arange(len(rates.fail)), rates.repair_rate)

    @property
    def repairs(self) -> Floats:
        """Of each cause, in a year: its repair rate times p."""
        return self.repair_rate * self.network.components.odds_of(np.arange(len(self.cause)))[0]


class Solution(NamedTuple):
    down: Floats
    frequency: Floats
    shares: Floats  # by the piece's cause, kind of weight and end
    work: float  # of one pass


def suited_blocks(supply: Supply) -> Flags:
    """Mark the blocks that have no one-way link, and nothing that always fails."""
    suited = np.ones(supply.block_count + 1, np.bool_)
    suited[supply.link_block[supply.one_way]] = False
    suited[supply.cause_block[supply.causes.up == 0]] = False
    return suited[:-1]


def eliminate(
    piece: Piece, exposure: Floats, allowance: float, memory: int, run: Run, only: Ints | None = None
) -> Solution | float:
    """Solve the piece, or `only` these nodes of it; or, if the allowance is too little, guess the work."""
    planner = Planner(piece.network)
    planner.probe_from(piece.network.root, only)
    raised = 0
    for parts in planner.links, planner.nodes:
        raised += int(np.count_nonzero(parts["up"] < _LEAST_UP))
        parts["up"] = np.maximum(parts["up"], _LEAST_UP)
    search = PlanSearch(planner, run)
    search.improve(allowance if search.exact_work < 1000 * allowance else 0)  # no order gains more than that
    if search.exact_work > allowance:
        return search.exact_work
    plan, memory = search.exact, memory // 2  # the replay takes as much again
    done = Pass(plan, 0.0, memory, taping=True)
    if not done.run(run, _GUESS_MARGIN * allowance):
        return float(done.work)
    repairs = piece.repairs
    slack = 4 * done.rounding_error + 2 * len(piece.cause) * ROUNDING
    steps, part = _weighing_steps(piece, plan)
    slopes = np.zeros(len(plan.steps))
    slopes[steps] = np.where(plan.steps["kind"][steps] == LINK, -1, 1) * repairs[part]
    down, frequency = _by_node(done, slopes, len(piece.nodes))
    work = done.work + search.work
    del done  # its tape is the bulk of the memory
    # The frequency is a sum of terms of both signs, whose sizes add up to no more than this.
    size = abs(frequency) + 2 * down * repairs.sum()
    loss = UNDERFLOW_LOSS * (1 + repairs.sum() / _LEAST_UP)
    shares = np.zeros((len(piece.cause), exposure.shape[1], 2))
    for kind in range(exposure.shape[1]):
        low, high = exposure[:, kind].T
        if (high > low * (1 + slack**0.5)).any():
            for end, weights in (LOWER, low), (UPPER, high):
                shares[part, kind, end] = _shares(piece, plan, weights, slack, memory, run)[:, end]
        else:  # one pass serves both ends
            spread = np.divide(high - low, high + low, out=np.zeros(len(low)), where=high > 0).max()
            found = _shares(piece, plan, (low + high) / 2, slack, memory, run)
            shares[part, kind] = widened(found, spread / ROUNDING + 2)
    # A share is the difference of two losses, and each part that was raised moves both.
    moved = raised * ROUNDING * (down @ exposure[..., UPPER])
    shares[part] = np.maximum(shares[part] + np.outer(moved, [-1, 1]), 0)
    return Solution(
        np.minimum(_around(down, slack * down, UNDERFLOW_LOSS), 1),
        _around(frequency, slack * size, loss) * repairs.any(),
        shares,
        work,
    )


def _around(values: Floats, error: Floats, loss: float) -> Floats:
    return np.maximum(values[:, None] + np.outer(error + loss, [-1, 1]), 0)


def _weighing_steps(piece: Piece, plan: Plan) -> tuple[Ints, Ints]:
    """Return the first step that weighs each cause, and its place in the piece.

    A node or group may be weighed in several tables, but joins divide all but one such factor out again.
    """
    steps = np.flatnonzero((plan.steps["link"] >= 0) | (plan.steps["kind"] == NODE_FAILURE))
    own = plan.steps[steps]
    part = np.where(own["link"] >= 0, own["link"], piece.network.link_count + own["node"])
    part, first = np.unique(part, return_index=True)
    return steps[first], part


def _shares(piece: Piece, plan: Plan, exposure: Floats, slack: float, memory: int, run: Run) -> Floats:
    """With the probes weighted, the failed mass is the whole loss, and p times its slope is a share of it."""
    (steps, _), scale = _weighing_steps(piece, plan), exposure.max()
    if not scale:
        return np.zeros((len(steps), 2))
    weighted, probes = plan.steps.copy(), plan.steps["kind"] == PROBE
    weighted["move"][probes] = exposure[weighted["node"][probes]] / scale
    done = Pass(plan._replace(steps=weighted), 0.0, memory, taping=True)
    done.run(run)
    found, is_link = adjoints(done), weighted["kind"][steps] == LINK
    stay, move = found.failed_if_stay[steps], found.failed_if_move[steps]
    fail = np.where(is_link, weighted["stay"][steps], weighted["move"][steps])
    slope = np.where(is_link, stay - move, move - stay)
    return (
        _around(fail * slope, fail * slack * (stay + move), UNDERFLOW_LOSS / _LEAST_UP)
        * scale
        * (fail > 0)[:, None]
    )


def _by_node(done: Pass, slopes: Floats, count: int) -> tuple[Floats, Floats]:
    serials, tape = int(done.registers["serials"]), done.store.tape[: done.tape_ends[-1]]
    masses, chances, found = np.zeros((serials, 2)), np.zeros((serials, 2)), np.zeros((2, count))
    masses[:, 0], chances[TO_FAILURE, 0] = -1.0, 1.0
    replay = _replay.for_steps(20 * len(tape))
    replay(done.plan.steps, slopes, tape, done.tape_ends, masses, np.zeros(len(tape)), chances, found)
    return found[0], found[1]


@kernel
def _replay(
    steps: Records,
    slopes: Floats,
    tape: Records,
    tape_ends: Ints,
    masses: Floats,
    weight_slopes: Floats,
    chances: Floats,
    found: Floats,
) -> None:
    """Differentiate the forward and the backward pass, where step i's `move` changes by `slopes[i]`.

    `masses` and `chances` hold a value and its derivative for each row. A mass of -1 is of a row not yet met.
    """
    for index in range(1, len(steps)):
        step, start = steps[index], tape_ends[index - 1]
        for position in range(start, tape_ends[index]):
            source, target = tape[position].source, tape[position].target
            masses[source, 0] = abs(
                masses[source, 0]
            )  # a row that nothing led to opened a table, with mass 1
            masses[target, 0] = max(masses[target, 0], 0.0)
            mass, change = masses[source, 0], masses[source, 1]
            if step.kind != JOIN:
                weight_slopes[position] = change
                masses[target, 0] += mass * step.move
                masses[target, 1] += change * step.move + mass * slopes[index]
                masses[source, 0], masses[source, 1] = (
                    mass * step.stay,
                    change * step.stay - mass * slopes[index],
                )
            else:  # entries come in twos, one for each row of a pair, weighted by the other's mass
                twin = start + (position - start ^ 1)
                weight_slopes[twin] = tape[twin].weight * (change / mass) if mass > 0 else 0.0
                masses[target, 0] += mass * tape[position].weight / 2
                masses[target, 1] += change * tape[position].weight
    for index in range(len(steps) - 1, 0, -1):
        step = steps[index]
        for position in range(tape_ends[index - 1], tape_ends[index]):
            source, target, weight = tape[position].source, tape[position].target, tape[position].weight
            here, there, onward = chances[source, 0], chances[target, 0], chances[target, 1]
            weighed = weight * onward + weight_slopes[position] * there
            if step.kind == JOIN:
                chances[source, 0], chances[source, 1] = here + weight * there, chances[source, 1] + weighed
                continue
            if step.kind == PROBE:
                found[0, step.node] += weight * there
                found[1, step.node] += weighed
            chances[source, 0] = step.stay * here + step.move * there
            chances[source, 1] = step.stay * chances[source, 1] + step.move * onward
            chances[source, 1] += slopes[index] * (there - here)
