"""Share out epsilon and delta so that the count is the estimate. encodings/counting.md has the proof."""

import math
from itertools import count
from typing import NamedTuple

# Tuning. The guarantee holds for any values; these trade the estimate's bias and spread against time.
# ApproxMC's count has a standard deviation of about 8% at this epsilon, the least at which a round has the
# lower delta below. It rounds small cells up, which biases it little here and much from epsilon 1 on.
_LOOSEST_COUNT = 0.42
_DELTA_OF_ONE_ROUND = 0.327  # from the analysis of ApproxMC 6; if it is wrong, only time is lost
_ROOM_TO_DIFFER = 1.2  # between the mean of a few such counts and the least: about three deviations
_MOST_ROUNDING, _MOST_TRUNCATION, _MOST_NEGLECT = 0.04, 0.25, 0.01  # each was seen to bias by 1% or so
_SHARE = 0.12  # of a small epsilon, for rounding and again for truncation; a judgement, as time is flat in it


class ErrorBudget(NamedTuple):
    rounding: float  # how far rounding may move ln u, either way
    truncation: float  # what the upper bound may gain, as a share of the lower bound
    neglect: float  # the share of u in known cuts that may be left out, which biases the estimate


def error_budget(epsilon: float) -> ErrorBudget:
    truncation = min(_MOST_TRUNCATION, _SHARE * epsilon + epsilon**2 / 2)
    return ErrorBudget(
        min(_MOST_ROUNDING, _SHARE * math.log1p(epsilon)), truncation, min(_MOST_NEGLECT, truncation / 3)
    )


class Tolerance(NamedTuple):
    """Count so many times at (epsilon, delta). The interval of all the counts misses only if each does."""

    epsilon: float
    delta: float
    repeats: int = 1


PAPER_TOLERANCE = Tolerance(0.8, 0.2)


def counter_tolerance(
    epsilon: float, delta: float, shrink: float, stretch: float, truncated: float, *, may_repeat: bool
) -> Tolerance:
    """Give the counter what rounding and truncation have left. `truncated` is as in ErrorBudget."""
    below, above = (1 + epsilon) / shrink, (1 / (1 - epsilon) - truncated) / stretch
    factor, loosest = min(below, above) ** 0.98, 1 + _LOOSEST_COUNT  # the 2% covers the guard's model
    if may_repeat and factor >= loosest * _ROOM_TO_DIFFER:
        repeats = next(n for n in count(1) if delta ** (1 / n) >= _DELTA_OF_ONE_ROUND)
        return Tolerance(_LOOSEST_COUNT, delta ** (1 / repeats), repeats)
    return Tolerance(min(factor, loosest) - 1, delta)
