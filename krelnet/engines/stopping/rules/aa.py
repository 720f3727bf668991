"""The approximation algorithm of Dagum, Karp, Luby and Ross, as in Algorithm 4 of Paredes et al.

For independent samples in [0, 1] with a mean mu > 0, P(|estimate - mu| > epsilon * mu) <= delta.

A rough mean and a rough variance set the size of a last, plain average; each step has fresh samples.
Step 1 overshoots with chance at most delta / 6. Otherwise, with L = ln(3 / delta), step 2 finds under
0.55 of a variance above epsilon * mean with chance at most exp(-1.39 L) (Chernoff), and failing that
step 3 misses with chance at most 2 exp(-1.18 L) (Bernstein). The three add up to less than delta.
"""

import logging
import math

from krelnet.engines.stopping.rule import Finding, Goal, whole
from krelnet.engines.stopping.rules import sra
from krelnet.engines.stopping.stream import Stream, moments_of

_log = logging.getLogger(__name__)


def _rough(goal: Goal) -> Goal:
    return Goal(min(0.5, math.sqrt(goal.epsilon)), goal.delta / 3)


def _upsilon_2(goal: Goal) -> float:
    root = math.sqrt(goal.epsilon)
    return 2 * (1 + root) * (1 + 2 * root) * sra.upsilon(Goal(goal.epsilon, 2 * goal.delta / 3))


def _pairs(goal: Goal, mean: float) -> int:
    return whole(_upsilon_2(goal) * goal.epsilon / mean)


def _last_size(goal: Goal, mean: float, variance: float) -> int:
    return whole(_upsilon_2(goal) * max(variance / mean, goal.epsilon) / mean)


def estimate(stream: Stream, goal: Goal) -> Finding:
    rough_mean = sra.estimate(stream, _rough(goal)).mean
    gaps = moments_of(_pairs(goal, rough_mean), stream.take_gaps)
    variance = (gaps.mean**2 + gaps.spread**2) / 2
    size = _last_size(goal, rough_mean, variance)
    _log.info("aa: mean about %.3g and variance about %.3g, so %d more samples", rough_mean, variance, size)
    last = moments_of(size, stream.take)
    details = {"rough_mean": rough_mean, "rough_variance": variance, "last_step_samples": last.count}
    return Finding(last.mean, last.standard_error, details)


def forecast(goal: Goal, mean: float, deviation: float) -> float:
    first = sra.forecast(_rough(goal), mean, deviation)
    return first + 2 * _pairs(goal, mean) + _last_size(goal, mean, deviation * deviation)
