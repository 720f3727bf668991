"""A list of cuts, and the lower bound on u that Harris's inequality makes of it."""

import math
from typing import NamedTuple

import numpy as np

from krelnet.graph.adjacency import group_by, ranges
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.runtime.jit.kernels import kernel
from krelnet.runtime.run import Run

_LEAST_WEIGHT = 1e-300  # a lighter cut is left out, before underflow can touch it
_PAIR_WORK = 8  # for each pair of cuts that share a cause, as timed on grids
_PAIRS_BETWEEN_CHECKS = 5_000_000
_PAIRS_A_STEP = 3  # interpreted, as timed on a small grid


class CutList(NamedTuple):
    """Cut i is `members[first[i]:first[i + 1]]`, and all of them strike with probability `weight[i]`."""

    first: Ints
    members: Ints
    weight: Floats

    @classmethod
    def likeliest_first(cls, sizes: Ints, members: Ints, chance: Floats) -> "CutList":
        """Sort cuts, given end to end and none empty. Of two equally likely, the smaller comes first."""
        starts = np.cumsum(sizes) - sizes
        # In one order of the members, equal cuts get equal weights, and no part is lighter than its whole.
        members = members[np.lexsort([members, np.repeat(starts, sizes)])]
        weight = np.multiply.reduceat(chance[members], starts) if len(sizes) else np.empty(0)
        order = np.lexsort([sizes, -weight])[: np.count_nonzero(weight > _LEAST_WEIGHT)]
        return cls(np.append(starts, len(members)), members, weight).only(order)

    def only(self, indices: Ints) -> "CutList":
        """Keep these cuts, in this order."""
        sizes = np.diff(self.first)[indices]
        members = self.members[ranges(self.first[indices], sizes)]
        return CutList(np.append(0, np.cumsum(sizes)), members, self.weight[indices])

    def joined(self, other: "CutList", chance: Floats) -> "CutList":
        sizes = np.concatenate([np.diff(self.first), np.diff(other.first)])
        return self.likeliest_first(sizes, np.concatenate([self.members, other.members]), chance)

    def by_cause(self, values: Floats, count: int) -> Floats:
        """Add up, for each cause, the values of the cuts that hold it."""
        return np.bincount(self.members, np.repeat(values, np.diff(self.first)), count).astype(np.float64)

    def cut(self, index: int) -> list[int]:
        return self.members[self.first[index] : self.first[index + 1]].tolist()


class Harris(NamedTuple):
    """For the likeliest cuts of a list, as many as there was work for."""

    terms: Floats  # each at most the chance that its cut fails and no likelier one does
    is_minimal: Flags  # it holds no cut that comes before it
    overlap: Floats  # given a minimal cut, the summed chance of the other minimal ones that share a cause
    work: int

    @property
    def lower(self) -> float:
        return float(self.terms.sum()) * (1 - len(self.terms) * 2.0**-53)


def harris_bound(cuts: CutList, chance: Floats, run: Run, most_work: float = math.inf) -> Harris:
    """Given that cut i has failed, "cut j has not" is an increasing event, and these are positively
    correlated. So the chance that no earlier cut has failed is at least the product of 1 - p(C_j - C_i).

    Cuts that share nothing with cut i give a running product, so only those that do are visited.
    """
    count, sizes = len(cuts.weight), np.diff(cuts.first)
    used, members = np.unique(cuts.members, return_inverse=True)
    first_holder, places = group_by(members, len(used))
    index = _Index(first_holder, np.repeat(np.arange(count), sizes)[places], chance[used])
    # Far more than the products and logarithms can be off, so that every factor errs on the low side.
    margin = (8 * int(sizes.max(initial=0)) + 16) * 2.0**-53
    with np.errstate(divide="ignore"):
        survival = np.maximum(np.log1p(-np.minimum(cuts.weight * (1 + margin), 1.0)), -1e3)
    before = np.concatenate([[0.0], np.cumsum(survival)])
    found = Harris(np.zeros(count), np.ones(count, np.bool_), np.zeros(count), 0)
    met, shared = np.zeros((2, count), np.int64)
    scratch = _Scratch(np.zeros(2, np.int64), np.full(count, -1), met, shared, np.empty(count))
    most_pairs = int(min(most_work / _PAIR_WORK, 2**62))
    for advance, steps in add_terms.slices(_PAIRS_BETWEEN_CHECKS // _PAIRS_A_STEP):
        if scratch.position[0] == count or scratch.position[1] >= most_pairs:
            break
        run.check()
        until = min(int(scratch.position[1]) + steps * _PAIRS_A_STEP, most_pairs)
        advance(cuts._replace(members=members), index, survival, before, margin, found, scratch, until)
    done, pairs = scratch.position.tolist()
    work = pairs * _PAIR_WORK + 60 * len(members)
    return Harris(found.terms[:done], found.is_minimal[:done], found.overlap[:done], work)


class _Index(NamedTuple):
    first: Ints
    holders: Ints  # of each cause, the cuts that hold it, in order
    chance: Floats


class _Scratch(NamedTuple):
    position: Ints  # the next cut, and the pairs visited
    met_by: Ints
    met: Ints
    shared: Ints
    rest: Floats  # the chance of an earlier cut's causes that the current one lacks


@kernel(unboxed=True)
def add_terms(
    cuts: CutList,
    index: _Index,
    survival: Floats,
    before: Floats,
    margin: float,
    found: Harris,
    scratch: _Scratch,
    until_pairs: int,
) -> None:
    while scratch.position[0] < len(cuts.weight) and scratch.position[1] < until_pairs:
        cut, met, pairs = scratch.position[0], 0, 1
        for at in range(cuts.first[cut], cuts.first[cut + 1]):
            cause = cuts.members[at]
            holder = index.first[cause]
            while index.holders[holder] < cut and found.is_minimal[cut]:
                other, holder, pairs = index.holders[holder], holder + 1, pairs + 1
                if not found.is_minimal[other]:
                    continue  # it cannot fail without the cut that it holds
                if scratch.met_by[other] != cut:
                    scratch.met_by[other], scratch.met[met], met = cut, other, met + 1
                    scratch.shared[other], scratch.rest[other] = 0, cuts.weight[other]
                scratch.shared[other] += 1
                scratch.rest[other] /= index.chance[cause]
                found.is_minimal[cut] = scratch.shared[other] < cuts.first[other + 1] - cuts.first[other]
        if found.is_minimal[cut]:
            logarithm = before[cut]
            for at in range(met):
                other = scratch.met[at]
                logarithm += math.log1p(-min(scratch.rest[other] * (1 + margin), 1.0)) - survival[other]
                found.overlap[cut] += scratch.rest[other]
                found.overlap[other] += scratch.rest[other] * (cuts.weight[cut] / cuts.weight[other])
            error = (cut + 3 * met + 8) * 2.0**-52 * (1 - logarithm - before[cut]) + margin
            found.terms[cut] = cuts.weight[cut] * math.exp(logarithm - error)
        scratch.position[0] += 1
        scratch.position[1] += pairs + 2 * met
