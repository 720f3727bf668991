"""Jiang's meanMCber_g (Algorithms 5.1.1 and 5.2.1 of the thesis).

For independent samples in [0, 1] with mean mu, P(|estimate - mu| > tolerance) <= delta, where the
tolerance is absolute, or epsilon * mu.

It rests on Hoeffding's inequality alone, which holds for any samples in [0, 1]. For a relative
tolerance, ever larger rounds look for a lower bound on the mean; they share half of delta.
"""

import logging
import math
from itertools import count

from krelnet.engines.stopping.rule import Finding, Goal, whole
from krelnet.engines.stopping.stream import Stream, moments_of

_log = logging.getLogger(__name__)


def _one_sided_size(error: float, delta: float) -> int:
    return whole(-math.log(delta) / 2 / error / error)


def _least_mean(stream: Stream, goal: Goal) -> float:
    for turn in count(1):
        margin = goal.epsilon / 2**turn
        delta = -math.expm1(math.log1p(-goal.delta / 2) / 2**turn)
        mean = moments_of(_one_sided_size(margin, delta), stream.take).mean
        if mean >= 3 * margin:
            break
    return mean - margin


def estimate(stream: Stream, goal: Goal) -> Finding:
    if goal.absolute:
        size = _one_sided_size(goal.absolute, goal.delta / 2)
    else:
        size = _one_sided_size(goal.epsilon * _least_mean(stream, goal), goal.delta / 4)
    _log.info("jiang-bernoulli: Hoeffding's inequality asks for %d more samples", size)
    last = moments_of(size, stream.take)
    return Finding(last.mean, last.standard_error, {"last_step_samples": size})


def forecast(goal: Goal, mean: float, deviation: float) -> float:
    return _one_sided_size(goal.absolute or goal.epsilon * mean, goal.delta / (2 if goal.absolute else 4))
