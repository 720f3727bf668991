"""Draw which components work, for a thousand samples at once: one row a component, one bit a sample.

Only the less likely state of a component is drawn, so 1e-18 and 1 - 1e-18 are both kept. A likely one
comes from comparing random bits with its probability's binary digits, and a rare one by skipping from
each occurrence to the next.
"""

import math
from typing import NamedTuple

import numpy as np

from krelnet.engines.samplers.bit_parallel.lanes import (
    LANES,
    WORDS,
    Lanes,
    Table,
    any_set,
    every_word,
    load,
    new_table,
    store,
)
from krelnet.model.arrays import Floats, Ints
from krelnet.runtime.jit.kernels import helper

_LEAST_SKIP_CHANCE = 2.0**-20  # longer skips would outrun a double's precision; thinning does the rest

# Tuning: where the counted steps cross. Digits take about 12 a row, and skips 2 * 1024 * chance.
_RARE = 2.0**-7


class Chances(NamedTuple):
    """Rows come in falling order of `chance`: the common ones, then bands that are skipped over as one."""

    chance: Floats  # of the less likely state
    usual: Ints  # a word of the likelier state: -1 works, 0 fails
    band_start: Ints  # ends with the first row that is certain
    band_chance: Floats  # at least that of each row in the band


def arrange(fail: Floats, up: Floats) -> tuple[Chances, Ints]:
    """Return the rows' chances, and each component's row. All that never fail share the last row."""
    can_fail = np.flatnonzero(fail > 0)
    order = can_fail[np.argsort(-np.minimum(fail, up)[can_fail], kind="stable")]
    row = np.full(len(fail), len(order))
    row[order] = np.arange(len(order))
    chance = np.append(np.minimum(fail, up)[order], 0.0)
    usual = np.append(np.where(fail <= up, -1, 0)[order], -1)
    common, uncertain = np.count_nonzero(chance >= _RARE), np.count_nonzero(chance)
    ceiling = np.maximum(chance[common:uncertain], _LEAST_SKIP_CHANCE)
    firsts = np.flatnonzero(np.diff(np.frexp(ceiling)[1], prepend=1))
    return Chances(chance, usual, np.append(common + firsts, uncertain), ceiling[firsts]), row


def seeded_bits(rng: np.random.Generator) -> Table:
    """Return the state of one SFC64 generator for each word of a row."""
    state = new_table(4)
    state[:] = rng.integers(2**64, size=(4, WORDS), dtype=np.uint64)
    return state


@helper
def sfc64(a: Lanes, b: Lanes, c: Lanes, counter: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Step NumPy's SFC64 in every word: return the bits and the new state. Its own is ten times slower."""
    bits = a + b + counter
    turned = (c << every_word(24)) | (c >> every_word(40))
    return bits, b ^ (b >> every_word(11)), c + (c << every_word(3)), turned + bits, counter + every_word(1)


@helper
def random_lanes(state: Table) -> Lanes:
    bits, a, b, c, counter = sfc64(load(state, 0), load(state, 1), load(state, 2), load(state, 3))
    store(state, 0, a)
    store(state, 1, b)
    store(state, 2, c)
    store(state, 3, counter)
    return bits


@helper
def _by_digits(chance: float, state: Table) -> tuple[Lanes, int]:
    """Set each lane in which a uniform number, drawn digit by digit, is below the chance."""
    below, tied, digits = every_word(0), every_word(-1), 0
    while chance > 0 and any_set(tied):
        digit = int(2 * chance)
        chance = 2 * chance - digit
        differs = tied & random_lanes(state)
        below = below | (differs & every_word(-digit))
        tied = tied ^ differs
        digits += 1
    return below, digits


@helper(allocates=True)
def happens(chance: float, rng: np.random.Generator) -> bool:
    """Draw an event exactly, however small its chance: a uniform double alone is a multiple of 2^-53."""
    while 0 < chance < 1:
        chance = (chance - rng.random()) * 2.0**53
    return chance >= 1


@helper(allocates=True)
def _by_skips(chances: Chances, band: int, works: Table, rng: np.random.Generator) -> int:
    chance, ceiling = chances.chance, chances.band_chance[band]
    mean_skip = -1 / math.log1p(-ceiling)
    place, end = chances.band_start[band] * LANES - 1, chances.band_start[band + 1] * LANES
    skips = 0
    while True:
        place += 1 + int(rng.standard_exponential() * mean_skip)
        skips += 1
        if place >= end:
            return skips
        row, lane = place // LANES, place % LANES
        if chance[row] == ceiling or happens(chance[row] / ceiling, rng):
            works[row, lane // 64] ^= np.uint64(1) << np.uint64(lane % 64)


@helper(allocates=True)
def draw_states(chances: Chances, works: Table, state: Table, rng: np.random.Generator) -> int:
    """Fill the table's first rows afresh. Return the steps taken, each of about the same cost."""
    steps = len(chances.chance)
    for row in range(chances.band_start[0]):
        unusual, digits = _by_digits(chances.chance[row], state)
        store(works, row, unusual ^ every_word(chances.usual[row]))
        steps += digits
    for row in range(chances.band_start[0], len(chances.chance)):
        store(works, row, every_word(chances.usual[row]))
    for band in range(len(chances.band_chance)):
        steps += 2 * _by_skips(chances, band, works, rng)
    return steps
