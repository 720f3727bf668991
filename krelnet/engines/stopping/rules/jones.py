"""Jones's scheme (Algorithm 2 of "A New Approximation Scheme for Monte Carlo Applications").

For independent samples in [0, 1] with a mean mu > 0, P(|estimate - mu| > epsilon * mu) <= delta.

One run of GBAS bounds the mean from below, a second bounds the variance from above, and Catoni's
estimator does the rest. Each step has fresh samples, and fails with chance at most delta / 3.
"""

import logging
import math
from dataclasses import replace

from krelnet.engines.stopping import catoni
from krelnet.engines.stopping.batch import Trials
from krelnet.engines.stopping.rule import Finding, Goal, least_that
from krelnet.engines.stopping.rules import gbas
from krelnet.engines.stopping.stream import Stream, batches

_log = logging.getLogger(__name__)

_GAMMA, _WEIGHT = 0.5, 2.0  # the thesis's gamma and w in all its experiments
_LARGEST_EPSILON = 0.35  # the scheme is stated for epsilon under 2^-1.5


def _biased_gbas(epsilon: float, delta: float) -> tuple[int, float]:
    """Return the thesis's k and c. Its k rests on a truncated series, so the exact chance has the say."""
    shrink = 2 * epsilon / ((1 - epsilon**2) * math.log1p(2 * epsilon / (1 - epsilon)))
    by_tail = 2 * (math.log(2 / math.sqrt(2 * math.pi)) - math.log(delta)) / epsilon**2
    successes = math.ceil(max(by_tail, (1 / epsilon + 2 / 3) ** 2)) + 1
    return least_that(lambda k: gbas.miss_chance(k, epsilon, shrink) <= delta, successes), shrink


def _each_step(goal: Goal) -> Goal:
    return replace(goal, epsilon=min(goal.epsilon, _LARGEST_EPSILON), delta=goal.delta / 3)


def _cushion(step: Goal, mean: float) -> float:
    """What is added to the variance, so that step 2 ends even if that is 0."""
    return min(_WEIGHT * step.epsilon * mean, 0.5)


def _variance_bound(stream: Stream, cushion: float, delta: float) -> float:
    def trials(limit: int) -> Trials:
        gaps, counts = stream.take_gaps(limit).tally()
        return Trials.of((gaps**2 / 2 + cushion, counts), stream.rng)

    successes, shrink = _biased_gbas(1 - _GAMMA, delta)
    return max(gbas.success_chance(stream, successes, trials) / shrink / _GAMMA - cushion, 0.0)


def estimate(stream: Stream, goal: Goal) -> Finding:
    step = _each_step(goal)
    slack = step.epsilon ** (1 / 3)
    successes, shrink = _biased_gbas(slack, step.delta)
    rough_mean = gbas.mean_by_trials(stream, successes) / shrink
    least_mean, greatest_mean = rough_mean / (1 + slack), rough_mean / (1 - slack)
    variance = _variance_bound(stream, _cushion(step, rough_mean), step.delta)
    variance += catoni.ADDED_VARIANCE * greatest_mean
    size, alpha = catoni.plan(variance, step.epsilon * least_mean, step.delta)
    _log.info("jones: mean about %.3g, variance under %.3g, so %d more samples", rough_mean, variance, size)
    mean = catoni.root(batches(size, stream.take), alpha)
    details = {"rough_mean": rough_mean, "variance_bound": variance, "last_step_samples": size}
    return Finding(mean, stream.seen.standard_error * math.sqrt(stream.seen.count / size), details)


def forecast(goal: Goal, mean: float, deviation: float) -> float:
    step = _each_step(goal)
    slack, cushion = step.epsilon ** (1 / 3), _cushion(step, mean)
    cushioned = deviation * deviation + cushion
    first = _biased_gbas(slack, step.delta)[0] / mean
    second = 2 * _biased_gbas(1 - _GAMMA, step.delta)[0] / cushioned
    third, _ = catoni.plan(cushioned / _GAMMA - cushion, step.epsilon * mean / (1 + slack), step.delta)
    return first + second + third
