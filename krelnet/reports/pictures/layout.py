"""Place a network's nodes in the plane."""

from collections import Counter
from typing import Any

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.model.instance import Instance
from krelnet.runtime.seeds import unkeyed_generator

# Chosen by eye. They trade the time of a layout against its looks, and no figure depends on them.
_PIVOTS = 50
_MOST_NODES_TO_RELAX = 600  # relaxing takes time and memory in the square of this
_RELAX_ROUNDS = 200
_SPREAD_ROUNDS = 200
_MESH, _REPULSION, _MOST_MOVES = 128, 0.2, 4_000_000


def places(instance: Instance, ends: Ints) -> Floats:
    """Return (x, y) of each node: the file's own where it has any. `ends` holds each link's node numbers."""
    from scipy.sparse import coo_array

    size = len(instance.nodes)
    graph = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(size, size)).tocsr()
    graph = graph + graph.T
    if instance.positions:
        return _completed(instance, graph)
    return _by_distances(graph) if size > 2 else np.column_stack([np.arange(size), np.zeros(size)])


def _completed(instance: Instance, graph: Any) -> Floats:
    """Move each node that has no position to the middle of its neighbours, and a little aside."""
    known = np.array([node in instance.positions for node in instance.nodes])
    given = np.array(list(instance.positions.values()))
    points = np.array([instance.positions.get(node, given.mean(axis=0)) for node in instance.nodes])
    degree = graph.sum(axis=1)
    free = ~known & (degree > 0)
    for _ in range(_SPREAD_ROUNDS if free.any() else 0):
        points[free] = (graph @ points)[free] / degree[free, None]
    turn = 2.4 * np.arange((~known).sum())  # the golden angle keeps them apart
    points[~known] += (
        0.02 * (np.ptp(given, axis=0).max() or 1) * np.column_stack([np.cos(turn), np.sin(turn)])
    )
    return points


def _by_distances(graph: Any) -> Floats:
    """Make distances in the plane like those in links: classical scaling on pivots, then less stress.

    NetworkX's layouts of like quality take minutes on a few thousand nodes.
    """
    size = graph.shape[0]
    small = size <= _MOST_NODES_TO_RELAX
    hops = _hops(graph, np.arange(size) if small else np.linspace(0, size - 1, _PIVOTS).astype(int))
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    directions, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    points = directions[:, :2] * np.sqrt(strengths[:2])
    if not small:
        return _spread_out(graph, points)
    points += unkeyed_generator().normal(0, 0.01, points.shape)  # parts twins, which scaling cannot
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(_RELAX_ROUNDS):
        apart = np.hypot(*(axis[:, None] - axis for axis in points.T))
        push = weights * hops / np.maximum(apart, 1e-9)
        wanted = weights @ points + push.sum(axis=1, keepdims=True) * points - push @ points
        points = wanted / weights.sum(axis=1, keepdims=True)
    return points


def _spread_out(graph: Any, points: Floats) -> Floats:
    """Scaling on pivots lays whole branches on one line. So let links pull to length 1, and all nodes repel.

    The repulsion falls with the square of the distance, and is summed on a mesh by Fourier transform.
    """
    from scipy.fft import irfft2, rfft2

    size, (tail, head) = len(points), graph.nonzero()
    degree = np.bincount(tail, minlength=size).clip(1)
    length = np.hypot(*(points[tail] - points[head]).T).mean() if len(tail) else 0
    jitter = unkeyed_generator().normal(0, 0.2, points.shape)  # parts twins
    at = (points / (length or 1) + jitter) @ [1, 1j]
    offsets = np.fft.fftfreq(2 * _MESH, 0.5 / _MESH)
    apart = offsets[:, None] + 1j * offsets
    push = apart / np.maximum(np.abs(apart), 1) ** 3
    spectra = rfft2([push.real, push.imag])
    for _ in range(min(_RELAX_ROUNDS, _MOST_MOVES // size)):
        at -= at.real.min() + 1j * at.imag.min()
        width = max(at.real.max(), at.imag.max()) / (_MESH - 1)
        cells = (at.real / width).round().astype(int), (at.imag / width).round().astype(int)
        counts = np.bincount(cells[0] * _MESH + cells[1], minlength=_MESH**2).reshape(_MESH, _MESH)
        field = irfft2(spectra * rfft2(counts, push.shape))[:, cells[0], cells[1]]
        span = at[tail] - at[head]
        pull = span / np.maximum(np.abs(span), 1e-9) - span
        move = np.bincount(tail, pull.real, size) + 1j * np.bincount(tail, pull.imag, size)
        move = (move + _REPULSION * (field[0] + 1j * field[1]) / width**2) / degree
        at += 0.8 * move / np.maximum(np.abs(move), 1)
    return np.column_stack([at.real, at.imag])


def _hops(graph: Any, starts: Ints) -> Floats:
    """SciPy gives the distances from all starts in one call; `breadth_first` gives no distances."""
    from scipy.sparse.csgraph import shortest_path

    hops = shortest_path(graph, unweighted=True, indices=starts)
    joined = np.isfinite(hops)
    return np.where(joined, hops, hops[joined].max() / 2 + 2)


def link_curves(points: Floats, ends: Ints) -> Floats:
    """Return each link as a few points. Parallel links bow apart, so that each can be seen."""
    pairs = [tuple(sorted(pair)) for pair in ends.tolist()]
    total, seen = Counter(pairs), Counter[Any]()
    bows = []
    for pair, (tail, head) in zip(pairs, ends.tolist(), strict=True):
        place = (seen[pair] - (total[pair] - 1) / 2) / max(total[pair] - 1, 1)
        bows.append(place if tail < head else -place)
        seen[pair] += 1
    start, span = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    aside = span[:, ::-1] * [-1, 1] * np.array(bows).reshape(-1, 1)
    along = np.linspace(0, 1, 9)[:, None]
    return start[:, None] + along * span[:, None] + along * (1 - along) * aside[:, None]
