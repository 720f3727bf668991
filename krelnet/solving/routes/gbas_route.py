"""A route that runs a Bernoulli sampler under GBAS."""

import math
import zlib
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from krelnet.engines.samplers.sampler import BernoulliSampler, Sampler
from krelnet.model.result import Estimate
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator
from krelnet.solving.routes.route import FREE_WORK, USUAL_SPEED_UP, Route

# Tuning; all three are judgements.
_ENOUGH_FAILURES = 30  # a pilot then knows the price to about a fifth
_PILOT_SHARE = 0.075  # of the work so far: more prices better, and is wasted if another route wins
_ANYTIME_SHARE = (
    0.02  # of delta, for the intervals that stand if the run is cut short; it costs 1% more samples
)

# Margins of the proof.
_ROUNDING_SHARE = 1e-4  # of epsilon; far more than rounded probabilities can use up
_SCALE_ERROR = 1e-6  # likewise, for the intervals that stand if the run is cut short
LEAST_SCALE = 1e-300  # a smaller one is raised to this, which overstates u by less than that


class CostedSampler(Sampler, Protocol):
    @property
    def cost(self) -> float: ...


class GbasRoute(Route):
    """After the pilot, the estimate starts afresh."""

    _drawn, _failures = 0, 0

    @abstractmethod
    def _least_price(self) -> float:
        """What it costs at least, as far as is known before setting up."""

    @abstractmethod
    def _set_up(self) -> tuple[CostedSampler, float]:
        """Return a sampler that gives 0 or 1 with mean u / scale, and that scale."""

    @cached_property
    def _prepared(self) -> tuple[CostedSampler, float]:
        return self._set_up()

    @cached_property
    def _rng(self) -> np.random.Generator:
        return generator(self.problem.run.seed, Purpose.ROUTE_PILOT, zlib.crc32(self.name.encode()))

    @property
    def _failures_needed(self) -> float:
        """About GBAS's k."""
        return 2 * math.log(0.4 / self.problem.delta_left + 1) / max(self.problem.run.epsilon**2, 1e-200) + 2

    def price(self, to_beat: float) -> float:
        if not self._drawn and self._least_price() >= to_beat:
            return self._least_price()
        problem, (sampler, scale) = self.problem, self._prepared
        self._pilot(sampler, _PILOT_SHARE * max(problem.spent, FREE_WORK))
        seen = scale * (self._failures - math.sqrt(self._failures)) / self._drawn
        problem.sampled_guess = max(problem.sampled_guess, seen)
        samples = self._failures_needed * max(scale / max(problem.guess, 1e-300), 1)
        return samples * sampler.cost / USUAL_SPEED_UP

    def run(self) -> Estimate:
        return self.problem.hand_over(self.name, self.estimate)

    def _pilot(self, sampler: CostedSampler, work: float) -> None:
        while self._failures < _ENOUGH_FAILURES and self._drawn * sampler.cost < work:
            self.problem.run.check()
            count = min(max(self._drawn, 1024), sampler.batch_size)
            if isinstance(sampler, BernoulliSampler):
                self._failures += sampler.count_failures(self._rng, count)
            else:
                self._failures += int(sampler.draw(self._rng, count).sum())
            self._drawn += count

    def estimate(self, run: Run) -> Estimate:
        """Run GBAS. Its reports are intervals that hold whenever it is stopped."""
        from krelnet.engines.samplers.drive import until_accurate

        sampler, scale = self._prepared

        def report(so_far: Estimate) -> None:
            samples = so_far.samples or 0
            ends = anytime_interval(
                round(so_far.unreliability * samples), samples, run.delta * _ANYTIME_SHARE
            )
            lower = ends[0] * scale * (1 - _SCALE_ERROR) - LEAST_SCALE
            upper = ends[1] * scale * (1 + _SCALE_ERROR)
            run.report(
                replace(Estimate.between(min(lower, 1.0), upper, "pac", converged=False), samples=samples)
            )

        strict = replace(
            run, epsilon=run.epsilon * (1 - _ROUNDING_SHARE), delta=run.delta * (1 - _ANYTIME_SHARE)
        )
        note = run.note if scale == 1 else lambda text: None  # the driver's notes take the mean for u
        found = until_accurate("gbas", sampler, replace(strict, report=report, note=note))
        u = min(found.unreliability * scale, 1.0)
        lower, upper = u / (1 + run.epsilon), min(u / (1 - run.epsilon), 1.0)
        error = (found.standard_error or 0.0) * scale
        return replace(found, unreliability=u, lower=lower, upper=upper, standard_error=error)


def anytime_interval(failures: int, samples: int, delta: float) -> tuple[float, float]:
    """Return an interval for a Bernoulli mean. With probability 1 - delta, it holds after every sample.

    It is Clopper and Pearson's, with delta shared out over the numbers of failures: among the times
    with so many failures, the first is the worst for the lower end, and the last for the upper.
    """
    from scipy.special import betainccinv, betaincinv

    tail = delta / (2 * (failures + 1) * (failures + 2))
    lower = float(betaincinv(failures, samples - failures + 1, tail)) if failures else 0.0
    return lower, float(betainccinv(failures + 1, samples - failures, tail)) if failures < samples else 1.0
