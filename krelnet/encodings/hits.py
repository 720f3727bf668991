"""The hits formula, for rare failures: its bits say how many hits fall, and where each one lands.

encodings/hits.md has the specification and the proof.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from krelnet.encodings.cnf import MOST_CLAUSES, Cnf, require_size, shifted
from krelnet.encodings.connectivity import connectivity
from krelnet.encodings.min_cuts import MinCutBounds
from krelnet.encodings.poisson import MARGIN, at_least, most_hits, rates
from krelnet.encodings.rounding import coarsest_rounding
from krelnet.network.numbered import Network

UNDERFLOW = 1e-295  # a network whose upper bound is below this cannot be planned in doubles


class HitSpace(NamedTuple):
    """A hit is a number of `width` bits. The i-th uncertain component owns `shares[i]` of its values."""

    shares: list[int]
    width: int
    rate: float  # of all hits, those that land on nothing included
    shrink: float
    stretch: float

    @property
    def blocks(self) -> int:
        return sum(share.bit_count() for share in self.shares)


@dataclass(frozen=True)
class HitsPlan:
    network: Network
    space: HitSpace
    fewest: int  # the formula takes it as given that this many hits fall
    most: int  # and leaves out those after this many
    p_fewest: float  # P(at least `fewest` hits)
    selector_width: int

    @property
    def bits(self) -> int:
        return self.selector_width + self.most * self.space.width

    @property
    def size(self) -> int:
        """About the number of clauses: a trie has two nodes a leaf, and two clauses a node."""
        return 4 * self.most * self.space.blocks + 2 * self.network.link_count


def plan_hits(network: Network, min_cuts: MinCutBounds, allowed: float, slack: float) -> HitsPlan:
    """Choose the bits. Rounding may move ln u by `allowed`, and truncation may take `slack` from u."""
    exact = rates(network)
    # The commonest rate needs no rounding as a unit. A unit just over the sum leaves few values unowned.
    units = Counter(exact).most_common(1)[0][0], 1.05 * math.fsum(exact)
    spaces = [_hit_space(exact, unit, min_cuts, allowed) for unit in units]
    space = min(
        spaces, key=lambda option: math.log(option.blocks) + min_cuts.min_cut_size * math.log(option.rate)
    )
    p_fewest = at_least(min_cuts.min_cut_size, space.rate)
    # Where most hits cut, nearly all that is truncated is really lost, so keep it a small share too.
    slack = min(max(slack / space.stretch / MARGIN, 1e-300), p_fewest * min(allowed, 0.4) / 8)
    most = most_hits(space.rate, slack, min_cuts.min_cut_size)
    selector_width = math.ceil(math.log2(p_fewest / slack)) if most > min_cuts.min_cut_size else 0
    return HitsPlan(network, space, min_cuts.min_cut_size, most, p_fewest, selector_width)


def _hit_space(exact: list[float], unit: float, min_cuts: MinCutBounds, allowed: float) -> HitSpace:
    rounded, shrink, stretch = coarsest_rounding(
        np.array(exact) / unit, lambda multiple: -np.expm1(-multiple * unit), min_cuts.surprisal, allowed
    )
    multiples = [Fraction(multiple) for multiple in rounded.tolist()]
    finest = max(multiple.denominator for multiple in multiples)
    shares = [int(multiple * finest) for multiple in multiples]
    width = max(1, (sum(shares) - 1).bit_length())
    return HitSpace(shares, width, float(Fraction(unit) * 2**width / finest), shrink, stretch)


def hits_formula(plan: HitsPlan, *, most_clauses: int = MOST_CLAUSES) -> Cnf:
    require_size("hits", plan.size, most_clauses)
    plain, space, bits = connectivity(plan.network), plan.space, plan.bits
    clauses = shifted(plain.clauses, bits)
    works_unless = [[bits + number] for number in range(1, len(plain.components) + 1)]
    blocks, variables = _blocks(space), bits + plain.variables
    thresholds = [_threshold(plan, hit) for hit in range(1, plan.most + 1)]
    for hit, threshold in enumerate(thresholds):
        falls = variables + 1
        clauses += _only_below(falls, threshold, plan.selector_width)
        trie = _trie(blocks, falls, plan.selector_width + hit * space.width, clauses)
        variables += len(trie)
        for owner, prefix in blocks:
            works_unless[owner].append(trie[prefix])

    def legend() -> Iterator[str]:
        yield "Numbers are written with their highest bit first, and true is 1."
        if plan.selector_width:
            yield f"variables 1 to {plan.selector_width}: the selector"
        for hit, threshold in enumerate(thresholds):
            first = plan.selector_width + hit * space.width + 1
            when = f"if the selector is below {threshold}" if hit >= plan.fewest else "always"
            yield f"variables {first} to {first + space.width - 1}: hit {hit + 1}, which falls {when}"
        yield "A component fails if a hit that falls starts with one of its prefixes."
        prefixes: list[list[str]] = [[] for _ in plain.components]
        for owner, prefix in blocks:
            prefixes[owner].append(prefix + "*")
        for component, own in zip(plain.components, prefixes, strict=True):
            yield f"prefix {' '.join(own)}: {plan.network.components.describe(component)}"

    floored = plan.p_fewest / 2**plan.selector_width if plan.most > plan.fewest else 0.0
    return Cnf(
        encoding="hits",
        counted=bits,
        variables=variables,
        clauses=clauses + works_unless,
        legend=legend,
        scale=Fraction(plan.p_fewest) / 2**bits,
        shrink=space.shrink,
        stretch=space.stretch,
        tail=max(at_least(plan.most + 1, space.rate), floored) * space.stretch * MARGIN,
    )


def _threshold(plan: HitsPlan, hit: int) -> int:
    """Return for how many values of the selector this hit falls."""
    chance = at_least(hit, plan.space.rate) / plan.p_fewest if hit > plan.fewest else 1
    return math.floor(Fraction(min(chance, 1)) * 2**plan.selector_width)


def _blocks(space: HitSpace) -> list[tuple[int, str]]:
    """Deal out the values in aligned blocks, largest first. Return each block's owner and prefix."""
    places = sorted(
        (space.width - power, owner)
        for owner, share in enumerate(space.shares)
        for power in range(share.bit_length())
        if share >> power & 1
    )
    blocks, start = [], 0
    for length, owner in places:
        blocks.append((owner, f"{start:0{space.width}b}"[:length]))
        start += 1 << (space.width - length)
    return blocks


def _only_below(flag: int, threshold: int, width: int) -> list[list[int]]:
    """Let `flag` be true only if the number in variables 1 to `width` is below the threshold."""
    if threshold in (0, 2**width):
        return [[flag if threshold else -flag]]
    clauses, ones = [], []
    for bit, digit in enumerate(f"{threshold - 1:0{width}b}", 1):
        if digit == "1":
            ones.append(-bit)
        else:
            clauses.append([-flag, *ones, -bit])
    return clauses


def _trie(blocks: list[tuple[int, str]], root: int, offset: int, clauses: list[list[int]]) -> dict[str, int]:
    """Number the prefixes from `root` on. Each implies its parent and its last digit, at offset + length."""
    variable = {"": root}
    for _, prefix in blocks:
        for length in range(1, len(prefix) + 1):
            if prefix[:length] not in variable:
                own = variable[prefix[:length]] = root + len(variable)
                digit = offset + length if prefix[length - 1] == "1" else -(offset + length)
                clauses += [[-own, variable[prefix[: length - 1]]], [-own, digit]]
    return variable
