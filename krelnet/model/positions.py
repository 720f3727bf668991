"""Tell whether a network's positions are longitudes and latitudes."""

import math
from statistics import median

from krelnet.model.instance import Instance

_KM_A_DEGREE = 111.2
# Coordinates in other units than degrees are off by a thousand times or more, and a schematic by a few.
_MOST_STRETCH = 20


def why_not_degrees(network: Instance) -> str | None:
    """Few formats say what their coordinates are, so they are degrees unless something speaks against it."""
    positions = network.positions
    if not positions:
        return "the network has no positions"
    for node, (x, y) in positions.items():
        if abs(x) > 180 or abs(y) > 90:
            return f"node {node!r} is at ({x:.10g}, {y:.10g})"
    if all(x == round(x) and y == round(y) for x, y in positions.values()) and len(positions) > 3:
        return "the positions are all whole numbers, as in a drawing"
    links, stretches = network._link_arrays, []
    for tail, head, length in zip(links.tail, links.head, network.lengths, strict=False):
        start, end = positions.get(links.nodes[tail]), positions.get(links.nodes[head])
        if length and start and end:
            east = math.remainder(end[0] - start[0], 360) * math.cos(math.radians(start[1]))
            stretches.append(_KM_A_DEGREE * math.hypot(east, end[1] - start[1]) / length)
    if stretches and median(stretches) > _MOST_STRETCH:
        return f"read as degrees, the positions make the links {median(stretches):,.0f} times their lengths"
    return None
