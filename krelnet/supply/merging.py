"""Merge nodes that are almost never parted, and bound what that changes.

Merging x and y turns an outage into none only where the two are parted. Their direct links must then have
failed, and so must a side of the path through each common neighbour; those events are independent.
"""

import math
from collections import defaultdict

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.supply.bounds import ROUNDING, UNDERFLOW_LOSS

Bundles = dict[int, dict[int, float]]  # the chance that all the links between two nodes fail


def merge_inseparable(
    tail: Ints, head: Ints, fail: Floats, candidates: list[int], most: float
) -> tuple[dict[int, int], float]:
    """Merge pairs of candidates that are parted with a chance of at most `most`, given the merges so far.

    Return the node that each candidate ends up in, and a bound on the chance that any merged pair is parted.
    The links are two-way, and fail independently.
    """
    bundles: Bundles = defaultdict(dict)
    near = (np.isin(tail, candidates) | np.isin(head, candidates)) & (tail != head)
    for a, b, p in zip(tail[near].tolist(), head[near].tolist(), fail[near].tolist(), strict=True):
        _add(bundles, a, b, p)
    into, error, due = {node: node for node in candidates}, 0.0, list(candidates)
    while due:
        node = due.pop()
        others = (other for other in bundles[node] if other in into)
        chance, other = min(
            ((_parted(bundles, node, other), other) for other in others), default=(math.inf, -1)
        )
        if chance <= most:
            for neighbour, p in bundles.pop(other).items():
                del bundles[neighbour][other]
                if neighbour != node:
                    _add(bundles, node, neighbour, p)
            into = {member: node if own == other else own for member, own in into.items()}
            error += chance
            due.append(node)
    return into, error * (1 + 4 * len(tail) * ROUNDING)


def _add(bundles: Bundles, a: int, b: int, fail: float) -> None:
    bundles[a][b] = bundles[b][a] = max(bundles[a].get(b, 1.0) * fail, UNDERFLOW_LOSS)


def _parted(bundles: Bundles, a: int, b: int) -> float:
    few, many = sorted((bundles[a], bundles[b]), key=len)
    through = (min(p + many[common], 1.0) for common, p in few.items() if common in many)
    return max(math.prod(through, start=bundles[a][b]), UNDERFLOW_LOSS)
