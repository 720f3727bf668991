"""u between one root and every other node, from one forward and one backward pass.

The plan probes each node in turn as the only terminal, so the failed mass is the sum of all the
nodes' u. The backward pass splits that sum by node, and the dropped mass likewise.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from krelnet.engines.bounding.schedule import affordable_share
from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.plans.steps import PROBE
from krelnet.engines.elimination.schedule import EliminationSchedule
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.engines.elimination.tables.tape import adjoints
from krelnet.model.arrays import Floats, Ints
from krelnet.model.result import UNDERFLOW
from krelnet.network.numbered import Network
from krelnet.network.reduce import restrict
from krelnet.network.series_parallel import merge_series_and_parallel
from krelnet.runtime.memory import OutOfMemory, memory_budget
from krelnet.runtime.run import Run

_EXACT_WORK = 100_000_000  # a tenth of a second, which nobody notices, is spent for an exact answer
_MOST_WORK = 2e10  # a judgement: past 20 s the tape outgrows memory, and separate solves are the better way
# A guess at one separate solve, which only decides when to leave the last nodes to those: the fixed costs of
# `solve`, the reductions and plans, and a share of this pass, which carries the states of every probe.
_SOLVE_WORK, _SOLVE_WORK_A_LINK, _SOLVE_SHARE = 3e6, 2e4, 0.25


class Pairwise:
    """For a network of two-way links. Its terminals are ignored."""

    def __init__(self, network: Network, run: Run, memory_limit: float | None = None) -> None:
        self._network, self._memory = network, memory_budget(memory_limit)

    def from_root(self, root: int, run: Run, targets: Sequence[int] | None = None) -> tuple[Floats, Floats]:
        """Return certified bounds for each node. They are equal where exact, and may miss the tolerance.

        The root's own entry is the chance that it fails by itself, its groups aside. With `targets`, which
        is cheaper, the other nodes get 0 and 1.
        """
        network = replace(self._network, terminals=np.array([root]))
        wanted = np.arange(network.node_count) if targets is None else np.unique([root, *targets])
        lower, upper = np.zeros(network.node_count), np.ones(network.node_count)
        lower[wanted] = 1.0
        if network.reachable[root]:
            fail, up = network.node_fail[root], network.node_up[root]
            steady = (network.node_fail == 0) | network.is_terminal
            is_safe = network.reached(network.link_never_fails, steady, [root])[wanted]
            lower[wanted[is_safe]] = upper[wanted[is_safe]] = fail
            if len(nodes := wanted[network.reachable[wanted] & ~is_safe]):
                least, most = self._bounds(*_piece(network, nodes), run)
                slack = network.components.rounding_error * (least != most)
                lower[nodes] = np.minimum((fail + up * least) * (1 - slack), 1.0)
                upper[nodes] = np.minimum((fail + up * most) * (1 + slack), 1.0)
        return lower, upper

    def _bounds(self, network: Network, nodes: Ints, run: Run) -> tuple[Floats, Floats]:
        """Bound the u of these nodes, none of which is 0, given that the root works."""
        lower, upper = np.zeros(len(nodes)), np.ones(len(nodes))
        planner = Planner(network)
        planner.probe_from(network.root, nodes)
        schedule = EliminationSchedule(planner, run, self._memory, taping=True, exact_work=_EXACT_WORK)
        share = affordable_share(run.epsilon)
        while (open_nodes := upper - lower > share * lower).any():
            # The dropped mass covers all nodes, so ask it to fall as far as the worst one's share must.
            shortfall = (share * lower / (upper - lower + 1e-300))[open_nodes].min()
            goal = schedule.last.dropped * shortfall if schedule.last else 0.0
            solve_work = _SOLVE_WORK + _SOLVE_WORK_A_LINK * network.link_count + _SOLVE_SHARE * schedule.work
            if schedule.last and schedule.next_pass(goal).work > min(
                open_nodes.sum() * solve_work, _MOST_WORK
            ):
                break
            try:
                done = schedule.tighten(goal)
            except OutOfMemory:
                break
            if not done:
                continue
            failed, undecided, slack = _by_node(done, network)
            is_whole = done.dropped == 0
            failed, undecided = failed[nodes], undecided[nodes]
            del done  # its tape is the bulk of the memory
            if is_whole and (failed > UNDERFLOW).all():
                return failed, failed
            lower = np.maximum(lower, failed * (1 - slack) - 1e-300)
            upper = np.minimum(upper, (failed + undecided) * (1 + slack) + 1e-300)
            if is_whole:
                break
        return lower, upper


def _piece(network: Network, nodes: Ints) -> tuple[Network, Ints]:
    """Return what the root can reach, reduced around these nodes, and their numbers in it."""
    kept = np.append(network.root, nodes)
    piece = restrict(replace(network, terminals=kept), network.link_can_work, network.reachable)
    if len(kept) < piece.node_count:
        # Roots are solved on several threads at once, so each adds its composites to a copy.
        components = copy(piece.components)
        components.composites, components.odds = list(components.composites), list(components.odds)
        piece = merge_series_and_parallel(replace(piece, components=components))
    return replace(piece, terminals=piece.terminals[:1]), piece.terminals[1:]


def _by_node(done: Pass, network: Network) -> tuple[Floats, Floats, float]:
    """Return each node's failed and undecided mass, and their relative error."""
    probes, fate = done.plan.steps["kind"] == PROBE, adjoints(done)
    nodes = done.plan.steps["node"][probes]
    failed, dropped = np.zeros((2, network.node_count))
    failed[nodes], dropped[nodes] = fate.failed_if_move[probes], fate.dropped_if_move[probes]
    slack = 3 * done.rounding_error + 2 * network.components.rounding_error
    before_any_probe = max(0.0, done.dropped - dropped.sum()) + 2 * slack * done.dropped
    return failed, dropped + before_any_probe, slack
