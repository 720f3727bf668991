"""The stopping rule algorithm of Dagum, Karp, Luby and Ross, as in Algorithm 2 of Paredes et al.

For independent samples in [0, 1] with a mean mu > 0, P(|estimate - mu| > epsilon * mu) <= delta.

Draw until the sum reaches a target, and return the target over the number of draws. Stopping too
early or too late is a large deviation of a sum of fixed length, and by Chernoff's bounds for values
in [0, 1] each has a chance of at most delta / 2.
"""

import logging
import math

from krelnet.engines.stopping.rule import Finding, Goal
from krelnet.engines.stopping.stream import Stream

_log = logging.getLogger(__name__)


def upsilon(goal: Goal) -> float:
    return 4 * (math.e - 2) * (math.log(2) - math.log(goal.delta)) / goal.epsilon**2


def _target(goal: Goal) -> float:
    return 1 + (1 + goal.epsilon) * upsilon(goal)


def estimate(stream: Stream, goal: Goal) -> Finding:
    target = _target(goal)
    _log.info("sra: drawing until the samples add up to %.6g", target)
    draws = stream.draws_until(target, stream.take)
    return Finding(target / draws, stream.seen.standard_error, {"target": target})


def forecast(goal: Goal, mean: float, deviation: float) -> float:
    return _target(goal) / mean
