"""Round numbers to few binary digits, and bound what that does to u. encodings/rounding.md has the proof."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from krelnet.encodings.poisson import MARGIN
from krelnet.model.arrays import Floats

# Any values are valid; a finer spacing saves at most a fraction of a bit. Exported files depend on them.
_ORDERS = 2 ** (np.arange(1, 61) / 2)  # the exponents tried in Hölder's inequality
_TOLERANCES = [*(2 ** (-step / 4) for step in range(8, 200)), 0.0]  # relative errors, from coarse to none


class Rounding(NamedTuple):
    """With v the unreliability after rounding, v / shrink <= u <= v * stretch."""

    values: Floats
    shrink: float
    stretch: float


def coarsest_rounding(
    values: Floats, as_p_fail: Callable[[Floats], Floats], surprisal: float, allowed: float
) -> Rounding:
    """Round positive values as coarsely as moves ln u by at most `allowed`, given ln(1/u) <= surprisal."""
    distinct, place = np.unique(values, return_inverse=True)
    exact = np.tile(as_p_fail(distinct), 2)

    def log_factors(coarse: Floats, fine: Floats, split: int) -> tuple[float, float]:
        """Bound the change if the values before `split` are rounded coarsely, and the others finely."""
        copies = np.concatenate(
            [np.bincount(own, minlength=len(distinct)) for own in np.split(place, [split])]
        )
        rounded = as_p_fail(np.concatenate([coarse, fine]))
        down = _log_growth(exact, rounded, copies, surprisal, _ORDERS)
        return down, _log_growth(rounded, exact, copies, surprisal, _ORDERS - 1)

    fine = shortest_within(distinct, _TOLERANCES[0])
    for tolerance in _TOLERANCES:
        coarse, fine = fine, shortest_within(distinct, tolerance)
        if max(log_factors(coarse, fine, 0)) <= allowed:
            break
    # The step before was too coarse for all the values, but may do for some.
    split, too_many = 0, len(values)
    while too_many - split > 1:
        middle = (split + too_many) // 2
        split, too_many = (
            (middle, too_many) if max(log_factors(coarse, fine, middle)) <= allowed else (split, middle)
        )
    down, up = log_factors(coarse, fine, split)
    rounded = np.concatenate([coarse[place[:split]], fine[place[split:]]])
    return Rounding(rounded, math.exp(down) * MARGIN, math.exp(up) * MARGIN)


def shortest_within(values: Floats, tolerance: float) -> Floats:
    """Give each value the fewest significant binary digits that keep its relative error in tolerance."""
    mantissa, exponent = np.frexp(values)
    chosen, is_open = mantissa.copy(), np.ones(len(values), np.bool_)
    for digits in range(53):
        rounded = np.round(mantissa * 2.0**digits) / 2.0**digits
        fits = is_open & (np.abs(rounded - mantissa) <= tolerance * mantissa)
        chosen[fits] = rounded[fits]
        is_open &= ~fits
        if not is_open.any():
            break
    return np.ldexp(chosen, exponent)


def _log_growth(
    before: Floats, after: Floats, copies: np.ndarray, surprisal: float, divisors: Floats
) -> float:
    """Bound how much ln u grows from `before` to `after`. Only the probabilities that rise can add to it."""
    rises = (after > before) & (copies > 0)
    low, high, copies = before[rises], after[rises], copies[rises]
    if not len(low):
        return 0.0
    with np.errstate(divide="ignore"):  # a probability may rise to 1
        if_failed, if_working = np.log(high / low), np.log1p(-high) - np.log1p(-low)
    log_moments = np.logaddexp(
        np.log(low) + np.outer(_ORDERS, if_failed), np.log1p(-low) + np.outer(_ORDERS, if_working)
    )
    by_moments = (surprisal + (log_moments * copies).sum(axis=1)) / divisors
    return float(min(by_moments.min(), (if_failed * copies).sum()))
