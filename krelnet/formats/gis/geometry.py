"""Lines on a map: their ends, their lengths, and where they fail to meet."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain, pairwise, product
from typing import Any

Point = tuple[float, float]

# WGS 84, the ellipsoid of GeoJSON.
_EQUATOR_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
# Pairs of a segment and a point: a tenth of a second's work. Past that, each segment brings ten more, so that
# time grows only with the file; the longest segments of a large map may then go unchecked.
_FEW_PAIRS = 100_000


def ends_of(parts: list[list[Point]]) -> tuple[Point, Point] | None:
    """Return the two ends of a line whose parts follow one another, in any order. Else return None."""
    if all(a[-1] == b[0] for a, b in pairwise(parts)):
        return parts[0][0], parts[-1][-1]
    neighbours = defaultdict(list)
    for part in parts:
        neighbours[part[0]].append(part[-1])
        neighbours[part[-1]].append(part[0])
    degrees = Counter(map(len, neighbours.values()))
    if degrees[1] != 2 or max(degrees) > 2:
        return None
    starts = {part[0] for part in parts}
    first = max((point for point, others in neighbours.items() if len(others) == 1), key=starts.__contains__)
    before, last, steps = first, neighbours[first][0], 1
    while len(neighbours[last]) == 2:
        before, last, steps = last, next(p for p in neighbours[last] if p != before), steps + 1
    return (first, last) if steps == len(parts) else None


def kilometres_along(parts: list[list[Point]], in_degrees: bool = True) -> Fraction:
    """Measure a line to the millimetre, on the ellipsoid or else in a plane of metres."""
    between = _metres_between if in_degrees else math.dist
    metres = sum(sum(between(a, b) for a, b in pairwise(part)) for part in parts)
    return Fraction(round(min(metres, 1e200) * 1000), 10**6)


def _metres_between(a: Point, b: Point) -> float:
    """Lambert's formula, for longitudes and latitudes: the great circle, corrected for the flattening."""
    p, q = (math.atan((1 - _FLATTENING) * math.tan(math.radians(point[1]))) for point in (a, b))
    haversine = (
        math.sin((q - p) / 2) ** 2 + math.cos(p) * math.cos(q) * math.sin(math.radians(b[0] - a[0]) / 2) ** 2
    )
    if not 0 < haversine < 1:
        return math.pi * _EQUATOR_RADIUS * (haversine > 0)
    angle = 2 * math.asin(math.sqrt(haversine))
    x = (angle - math.sin(angle)) * (math.sin((p + q) / 2) * math.cos((q - p) / 2)) ** 2 / (1 - haversine)
    y = (angle + math.sin(angle)) * (math.cos((p + q) / 2) * math.sin((q - p) / 2)) ** 2 / haversine
    return _EQUATOR_RADIUS * (angle - _FLATTENING / 2 * (x + y))


def crowded(points: Iterable[Point], gap: float) -> list[Point]:
    """Return the points that have another within about `gap`, along both axes."""
    cells = defaultdict(list)
    for point in points:
        cells[point[0] // gap, point[1] // gap].append(point)
    return [
        point
        for (x, y), own in cells.items()
        if len(own) > 1 or sum((x + dx, y + dy) in cells for dx, dy in product((-1, 0, 1), repeat=2)) > 1
        for point in own
    ]


def on_segments(points: list[Point], segments: list[tuple[Point, Point]], gap: float) -> list[Point]:
    """Return the points that lie within `gap` of a segment, away from its two ends."""
    if len(points) * len(segments) < _FEW_PAIRS:  # too few to be worth loading SciPy
        return [point for point in points if any(_is_on(*point, *segment, gap) for segment in segments)]
    import numpy as np
    from scipy.spatial import KDTree

    places, (start, end) = (
        np.array(points).clip(-1e100, 1e100),
        np.array(segments).clip(-1e100, 1e100).swapaxes(0, 1),
    )
    tree, middle = KDTree(places), (start + end) / 2
    reach = np.maximum(np.hypot(*(end - start).T) / 2 - gap, 0)
    found, pairs_left = set(), _FEW_PAIRS + 10 * len(segments)
    for batch in np.array_split(np.argsort(reach), len(segments) // 50 + 1):  # the short ones first
        circles = tree.query_ball_point(middle[batch], reach[batch], return_sorted=False)
        sizes = list(map(len, circles))
        near, own = np.fromiter(chain.from_iterable(circles), np.int64), np.repeat(batch, sizes)
        found.update(near[_is_on(places[near, 0], places[near, 1], start[own].T, end[own].T, gap)].tolist())
        if (pairs_left := pairs_left - len(near)) < 0:
            break
    return [points[index] for index in sorted(found)]


def _is_on(x: Any, y: Any, start: Any, end: Any, gap: float) -> Any:
    """Takes numbers or arrays."""
    x, y, dx, dy = x - start[0], y - start[1], end[0] - start[0], end[1] - start[1]
    length = (dx * dx + dy * dy) ** 0.5
    along, margin = x * dx + y * dy, gap * length
    return (abs(x * dy - y * dx) <= margin) & (margin < along) & (along < length * length - margin)


def crossings(segments: list[tuple[Point, Point]], gap: float) -> list[Point]:
    """Return where two segments cross, over `gap` from the ends of both. They are swept from west to east."""
    found, pairs_left = [], _FEW_PAIRS
    passing: list[list[Point]] = []
    for a, b in sorted(map(sorted, segments)):
        if (pairs_left := pairs_left + 10 - len(passing)) < 0:
            pairs_left, passing = 0, passing[-10:]
        passing = [other for other in passing if other[1][0] > a[0]]
        dx, dy = b[0] - a[0], b[1] - a[1]
        for c, d in passing:
            ex, ey, x, y = d[0] - c[0], d[1] - c[1], c[0] - a[0], c[1] - a[1]
            if area := dx * ey - dy * ex:
                own, other = (x * ey - y * ex) / area, (x * dy - y * dx) / area
                point = a[0] + own * dx, a[1] + own * dy
                if 0 < own < 1 and 0 < other < 1 and min(math.dist(point, end) for end in (a, b, c, d)) > gap:
                    found.append(point)
        passing.append([a, b])
    return found


def come_together(spans: list[tuple[Point, Point]]) -> bool:
    """Is an end of the first line near an end of each other? Near is within half the longest line's span."""
    reach = max(math.dist(*span) for span in spans) / 2
    return any(all(min(math.dist(end, a), math.dist(end, b)) <= reach for a, b in spans) for end in spans[0])
