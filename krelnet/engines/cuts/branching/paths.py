"""Find a cheap path from the reached nodes to the cut-off ones, without searching the whole network."""

import numpy as np

from krelnet.engines.cuts.branching.causes import BACKWARDS, FORWARDS, CauseGraph
from krelnet.engines.cuts.branching.state import CUT_OFF, REACHED, UNKNOWN, State
from krelnet.graph.heap import pop, push
from krelnet.runtime.jit.kernels import helper

NO_PATH, GAVE_UP = 0, -1
UNLIMITED = 2**62

# Tuning: any path gives valid bounds.
LOCAL_ARCS = 1500  # a search that needs more is begun again, guided; 500 and 4,000 did about as well
_GUIDANCE = (
    1.25  # as in weighted A*: at 1 a blocked search floods a grid, and higher strays off the best path
)
_SLACK = 0.9  # a path this near the cheapest will do, so that the jitter of the costs prolongs no search
_ARC_WORK, _NODE_WORK = 9, 45  # as timed on grids and hypercubes


@helper
def find_path(causes: CauseGraph, state: State, at: int, most_arcs: int) -> int:
    """Write a path to `state.steps[at:]`, and return its length, NO_PATH or GAVE_UP.

    This is Dijkstra's search backwards from the cut-off nodes, which are few. A search forwards joins in
    once that has cost as much as starting one would, so a cut costs only twice its smaller side. An
    UNLIMITED search is instead drawn towards the root, and takes the first path that it finds.
    """
    registers, nodes, heaps = state.registers[0], state.nodes, state.heaps
    registers.searches += 2
    guidance = _GUIDANCE if most_arcs == UNLIMITED else 0.0
    back_size, fore_size, back_arcs, fore_arcs = _seed(causes, state, BACKWARDS, guidance), -1, 0, 0
    cheapest, near_end, bridge, far_end = np.inf, -1, -1, -1
    while back_size and fore_size:
        if bridge >= 0:
            ahead = heaps[BACKWARDS, 0].key + (heaps[FORWARDS, 0].key if fore_size > 0 else 0.0)
            if guidance or _SLACK * cheapest <= ahead + causes.least_cost:
                break
        if back_arcs + fore_arcs > most_arcs:
            break
        if fore_size < 0 and back_arcs >= state.reached_arcs[registers.reached]:
            fore_size = _seed(causes, state, FORWARDS, 0.0)
            continue
        side = FORWARDS if fore_size > 0 and fore_arcs < back_arcs else BACKWARDS
        heap, size = heaps[side], fore_size if side == FORWARDS else back_size
        pull, goal = (0.0, CUT_OFF) if side == FORWARDS else (guidance, REACHED)
        key, node = heap[0].key, heap[0].node
        size, distance = pop(heap, size), nodes[node].distance
        first = causes.first_arc[side, node]
        end = causes.first_arc[side, node + 1] if guidance or key == distance else first
        for index in range(first, end):
            arc = causes.arcs[index]
            if state.down[arc.link]:
                continue
            other, further = nodes[arc.node], distance + arc.cost
            if other.label == goal or other.search == registers.searches + 1 - side:
                whole = further + (0.0 if other.label == goal else other.distance)
                if whole < cheapest:
                    cheapest, bridge = whole, arc.link
                    near_end, far_end = (node, arc.node) if side == FORWARDS else (arc.node, node)
            elif other.search != registers.searches + side or (further < other.distance and not guidance):
                other.search, other.distance = registers.searches + side, further
                other.link, other.previous = arc.link, node
                size = push(
                    heap, size, further + pull * causes.distance[arc.node] if pull else further, arc.node
                )
        registers.work += _NODE_WORK + _ARC_WORK * (end - first)
        if side == FORWARDS:
            fore_size, fore_arcs = size, fore_arcs + end - first + 1
        else:
            back_size, back_arcs = size, back_arcs + end - first + 1
    if bridge < 0:
        return GAVE_UP if back_size and fore_size else NO_PATH
    return _trace(state, at, near_end, bridge, far_end)


@helper
def _seed(causes: CauseGraph, state: State, side: int, guidance: float) -> int:
    registers, size = state.registers[0], 0
    for index in range(registers.reached if side == FORWARDS else registers.cut_off):
        node = state.stacks[REACHED if side == FORWARDS else CUT_OFF, index]
        state.nodes[node].search, state.nodes[node].distance = registers.searches + side, 0.0
        size = push(state.heaps[side], size, guidance * causes.distance[node] if guidance else 0.0, node)
    registers.work += _NODE_WORK + _ARC_WORK * size
    return size


@helper
def _trace(state: State, at: int, near_end: int, bridge: int, far_end: int) -> int:
    nodes, steps, middle, node = state.nodes, state.steps, at, near_end
    while nodes[node].label == UNKNOWN:
        middle, node = middle + 1, nodes[node].previous
    node = near_end
    for index in range(middle - 1, at - 1, -1):
        steps[index].node, steps[index].link, node = node, nodes[node].link, nodes[node].previous
    steps[middle].node, steps[middle].link, node, end = far_end, bridge, far_end, middle + 1
    while nodes[node].label == UNKNOWN:
        steps[end].node, steps[end].link = nodes[node].previous, nodes[node].link
        node, end = nodes[node].previous, end + 1
    return end - at
