"""Certain bounds on how u depends on each component, from one forward and one backward pass."""

import numpy as np

from krelnet.engines.bounding.passes import UNDERFLOW_LOSS
from krelnet.engines.elimination.plans.plan import Planner
from krelnet.engines.elimination.plans.steps import LINK, NODE_FAILURE
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.engines.elimination.tables.tape import adjoints
from krelnet.model.arrays import Floats, Ints
from krelnet.network.numbered import Network

# A branch with no mass leaves no trace on the tape, so a certain outcome is given this much doubt.
# Two such chances multiply to a normal double.
LEAST_CHANCE = 1e-140


def relative_error(core: Network, done: Pass) -> float:
    return 3 * done.rounding_error + core.components.rounding_error  # forwards and back


def conditional_bounds(core: Network, planner: Planner, done: Pass, doubt: float) -> tuple[Ints, Floats]:
    """Return components, and [component, measure, end] for Birnbaum's importance, u if failed, u if working.

    The failed mass is linear in a component's odds, and its slope shows at the first step that
    weighs them. The mass dropped when the component is down is at most all that was dropped, plus
    what is dropped after the down branch of each such step; likewise up.
    """
    steps, fate = done.plan.steps, adjoints(done)
    weighing = np.flatnonzero((steps["link"] >= 0) | (steps["kind"] == NODE_FAILURE))
    own = steps[weighing]
    of_step = np.where(
        own["link"] >= 0, core.link_component[own["link"]], planner.node_component[own["node"]]
    )
    components, first, slot = np.unique(of_step, return_index=True, return_inverse=True)

    def down_and_up(if_stay: Floats, if_move: Floats) -> tuple[Floats, Floats]:
        pair = if_stay[weighing], if_move[weighing]
        return np.where(own["kind"] == LINK, *pair), np.where(own["kind"] == LINK, *pair[::-1])

    down, up = (side[first] for side in down_and_up(fate.failed_if_stay, fate.failed_if_move))
    lost_down, lost_up = (
        done.dropped + np.bincount(slot, side)
        for side in down_and_up(fate.dropped_if_stay, fate.dropped_if_move)
    )
    p_fail, p_up = (side[first] for side in down_and_up(steps["stay"], steps["move"]))
    slack = relative_error(core, done)
    error = slack * (down + up + 2 * done.failed + lost_down + lost_up) + 2 * doubt
    error += done.roundings * UNDERFLOW_LOSS / LEAST_CHANCE  # masses that underflowed
    slope = down - up
    if_failed, if_working = done.failed + p_up * slope, done.failed - p_fail * slope
    working_error = slack * (2 * done.failed + p_fail * (down + up) + lost_up) + p_fail * error + doubt
    measures = [
        [slope - lost_up - error, slope + lost_down + error],
        [if_failed - error, if_failed + lost_down + error],
        [if_working - working_error, if_working + lost_up + working_error],
    ]
    return components, np.moveaxis(np.array(measures), 2, 0)
