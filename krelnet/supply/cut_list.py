"""Bound the chance that some listed cut has failed, and each cause's share in it.

The union is split by which cut is the first to have failed. Given that one, the others are reduced to their
*remainders*, and none of those may fail. By Harris's inequality that is at least as likely as if they were
independent; and it is at most as likely as that none fails of some that share no cause. Where these two
differ by too much, a shared cause is taken as failed and as working in turn, as in factoring.
"""

from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.network.components import Rates
from krelnet.runtime.jit.kernels import helper
from krelnet.supply.cut_tree import Tree, add_share, in_time

_OPEN, _FAILED, _WORKING = range(3)
_MOST_MEMBERS = 62  # a cut's members are bits of a word, and the next bit marks an earlier cut
_EARLIER = 1 << _MOST_MEMBERS
_ABOVE_ROUNDING = 1 + 2.0**-30  # of a sum over the whole list, which must be too high if it is subtracted
_REMOTE = 0.01  # of the resolution: remainders below this are only added up. A judgement, for speed alone.


class Remainders(NamedTuple):
    up: Floats  # of each cause
    repair_rate: Floats
    bit: Ints  # of each member of the cut in hand
    fixed: Ints  # _OPEN, _FAILED or _WORKING
    alone: Ints  # stamped if the cause is a remainder by itself
    used: Ints  # stamped if it is in one of those that share no cause
    pivots: Ints
    pivot_chance: Floats
    first: Ints
    cause: Ints
    held: Ints  # the members of the cut in hand that a remainder's cut holds, and _EARLIER

    @classmethod
    def of(cls, tree: Tree, causes: Rates) -> "Remainders":
        count = len(causes.up) + 1
        bit, fixed, alone, used, pivots = np.zeros((5, count), np.int64)
        first, cause, held = np.zeros((3, len(tree.cut_cause)), np.int64)
        of_causes = causes.up, causes.repair_rate, bit, fixed, alone, used, pivots
        return cls(*of_causes, np.zeros(count), first, cause, held)


@helper(allocates=True)
def evaluate(tree: Tree, rest: Remainders, resolution: float) -> tuple[float, float, float, float]:
    """Return bounds on the union's chance and on its frequency, and add to the shares.

    A cut below `resolution` counts only towards the upper ends.
    """
    tally, weights = tree.tally[0], tree.cut_weight
    for cut in range(tally.cuts):
        if weights[cut] >= resolution and in_time(tree):
            _drop_supersets(tree, rest, cut)
    lower = upper = rarest = oftenest = 0.0
    for cut in range(tally.cuts):
        weight, first = weights[cut], tree.cut_first[cut]
        size = tree.cut_first[cut + 1] - first
        is_heavy = _is_heavy(tree, cut, resolution) and in_time(tree)
        count, remote = _list_remainders(tree, rest, cut, resolution) if is_heavy else (0, 1.0)
        for member in range(-1, size):
            least, most = 0.0, 1.0
            if is_heavy:
                # A member's repair restores supply only if no cut without it has failed, earlier or not.
                repaired = 1 << member if member >= 0 else 0
                least, most = _none_fails(tree, rest, count, repaired, resolution / weight)
            least *= weight * max(1 - _ABOVE_ROUNDING * remote, 0.0)
            if member < 0:
                lower, upper = lower + least, upper + weight * most
            else:
                cause = tree.cut_cause[first + member]
                add_share(tree, cause, least, weight * most)
                rarest += rest.repair_rate[cause] * least
                oftenest += rest.repair_rate[cause] * weight * most
    return lower, upper, rarest, oftenest


@helper
def _is_heavy(tree: Tree, cut: int, resolution: float) -> bool:
    return (
        tree.cut_weight[cut] >= resolution and tree.cut_first[cut + 1] - tree.cut_first[cut] <= _MOST_MEMBERS
    )


@helper
def _drop_supersets(tree: Tree, rest: Remainders, cut: int) -> None:
    first, causes, tally = tree.cut_first, tree.cut_cause, tree.tally[0]
    tally.stamp += 1
    for place in range(first[cut], first[cut + 1]):
        rest.used[causes[place]] = tally.stamp
    for other in range(tally.cuts):
        if other != cut and tree.cut_weight[other] > 0:
            shared = 0
            for place in range(first[other], first[other + 1]):
                shared += rest.used[causes[place]] == tally.stamp
            if shared == first[cut + 1] - first[cut]:
                tree.cut_weight[other] = 0.0
    tree.state.registers[0].work += first[tally.cuts]


@helper
def _list_remainders(tree: Tree, rest: Remainders, cut: int, resolution: float) -> tuple[int, float]:
    """Return how many were listed, and the sum of the chances of those too remote for that."""
    first, causes, tally = tree.cut_first, tree.cut_cause, tree.tally[0]
    for place in range(first[cut], first[cut + 1]):
        rest.bit[causes[place]] = 1 << place - first[cut]
    count, remote, least = 0, 0.0, _REMOTE * resolution / tree.cut_weight[cut]
    for other in range(tally.cuts):
        if other == cut or tree.cut_weight[other] == 0:
            continue
        end, chance = rest.first[count], 1.0
        held = _EARLIER if other < cut and _is_heavy(tree, other, resolution) else 0
        for place in range(first[other], first[other + 1]):
            held |= rest.bit[causes[place]]
            if not rest.bit[causes[place]]:
                rest.cause[end], chance = causes[place], chance * tree.graph.chance[causes[place]]
                end += 1
        if chance < least:
            remote += chance
        else:
            rest.held[count], rest.first[count + 1] = held, end
            count += 1
    for place in range(first[cut], first[cut + 1]):
        rest.bit[causes[place]] = 0
    tree.state.registers[0].work += 2 * first[tally.cuts]
    return count, remote


@helper
def _none_fails(tree: Tree, rest: Remainders, count: int, repaired: int, gap: float) -> tuple[float, float]:
    """Bound the chance that no remainder fails, by factoring until each branch is unsure by `gap` at most."""
    lower = upper = 0.0
    depth, rest.pivot_chance[0] = 0, 1.0
    while True:
        chance = rest.pivot_chance[depth]
        least, most, pivot = _by_products(tree, rest, count, repaired)
        if pivot >= 0 and chance * (most - least) > gap and in_time(tree):
            rest.pivots[depth], rest.fixed[pivot] = pivot, _FAILED
            depth += 1
            rest.pivot_chance[depth] = chance * tree.graph.chance[pivot]
            continue
        lower, upper = lower + chance * least, upper + chance * most
        while depth and rest.fixed[rest.pivots[depth - 1]] == _WORKING:
            depth -= 1
            rest.fixed[rest.pivots[depth]] = _OPEN
        if not depth:
            return lower, upper
        pivot = rest.pivots[depth - 1]
        rest.fixed[pivot], rest.pivot_chance[depth] = _WORKING, rest.pivot_chance[depth - 1] * rest.up[pivot]


@helper
def _by_products(tree: Tree, rest: Remainders, count: int, repaired: int) -> tuple[float, float, int]:
    """Return the two bounds, and a cause that the likeliest overlapping remainder shares, or -1."""
    tally = tree.tally[0]
    stamp = tally.stamp = tally.stamp + 1
    tally.roundings += 8 + 6 * rest.first[count]
    tree.state.registers[0].work += 10 + 3 * rest.first[count]
    lower = upper = 1.0
    pivot, likeliest = -1, -1.0
    for singles in True, False:  # a cause that must work by itself settles every remainder that holds it
        for remainder in range(count):
            held = rest.held[remainder]
            if not held & _EARLIER and (not repaired or held & repaired):
                continue
            first, end = rest.first[remainder], rest.first[remainder + 1]
            size, last, shared, fail, up = 0, -1, -1, 1.0, 0.0
            for place in range(first, end):
                cause = rest.cause[place]
                if rest.fixed[cause] == _WORKING or rest.alone[cause] == stamp:
                    size = -1
                    break
                if rest.fixed[cause] == _OPEN:
                    size, last = size + 1, cause
                    fail, up = fail * tree.graph.chance[cause], up + fail * rest.up[cause]
                    shared = cause if rest.used[cause] == stamp else shared
            if size == 0:
                return 0.0, 0.0, -1
            if size < 0 or (singles and size > 1):
                continue
            lower *= up
            if singles:
                rest.alone[last], upper = stamp, upper * up
            elif shared < 0:
                upper *= up
                for place in range(first, end):
                    rest.used[rest.cause[place]] = stamp
            elif fail > likeliest:
                pivot, likeliest = shared, fail
    return lower, upper, pivot
