"""The interface between the choice and a route, and what the routes of one solve know together."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from krelnet.engines.bounding.interval import CoreBounds
from krelnet.engines.bounding.isolation import isolation_bound
from krelnet.model.errors import LimitReached
from krelnet.model.result import Estimate
from krelnet.network.reduce import Reduction
from krelnet.runtime.run import Run

# Tuning; all three are judgements.
FREE_WORK = 150_000_000  # nobody notices this much, so it is spent on an exact value where bounds would do
EXPLORING_SHARE = 0.2  # of another route's price, for a pass that may show a far better one
USUAL_SPEED_UP = 1.5  # from threads; the choice must not depend on the real job count


class Problem:
    """`bounds`, `likely` and `best` are of the core that the reductions leave.

    With `certain`, as for `--method bounds`, no route may sample, and none tries for an exact value first.
    Each round of sampling takes its share of `delta_left` before it starts, so all intervals hold together.
    """

    def __init__(self, reduction: Reduction, run: Run, memory: int, *, certain: bool = False) -> None:
        self.run, self.memory, self.certain = run, memory, certain
        self.exact_work = 0 if certain else FREE_WORK
        self.bounds = CoreBounds(reduction, replace(run, report=lambda _: None))
        self.core = self.bounds.reduction.core
        self.delta_left, self.spent, self.samples, self.sampled_guess = run.delta, 0.0, 0, 0.0
        self.likely: tuple[float, float] | None = None  # from sampling
        self.best: float | None = None  # an estimate, where one is better than the middle of the interval
        self.limit: LimitReached | None = None  # that has stopped a route

    @property
    def so_far(self) -> Estimate:
        bounds = self.bounds
        if not self.likely or bounds.is_enough(bounds.estimate):
            return replace(
                bounds.of_whole(bounds.lower, bounds.upper, "certified", self.best), route="bounds"
            )
        lower, upper = (min(max(end, bounds.lower), bounds.upper) for end in self.likely)
        return replace(bounds.of_whole(lower, upper, "pac", self.best), route="cuts", samples=self.samples)

    @cached_property
    def _isolation(self) -> float:
        self.bounds.narrow(isolation_bound(self.core), 1.0)
        return self.bounds.lower

    @property
    def guess(self) -> float:
        """A guess at the whole network's u, on the low side."""
        return max(
            self.bounds.reduction.unreliability(max(self._isolation, self.bounds.lower)), self.sampled_guess
        )

    def progress(self) -> Estimate | None:
        """Report what is known, and return it if that is the answer."""
        self.run.report(so_far := self.so_far)
        return self.bounds.concluded(so_far) if self.bounds.is_enough(so_far) else None

    def hand_over(self, name: str, method: Callable[[Run], Estimate]) -> Estimate:
        """Let a method finish. Until it does, report what it and the other routes know together."""
        known = self.so_far

        def report(theirs: Estimate) -> None:
            lower, upper = (min(max(end, known.lower), known.upper) for end in (theirs.lower, theirs.upper))
            both = Estimate.between(lower, upper, "pac", converged=False)
            self.run.report(replace(both, route=name, samples=theirs.samples))

        return replace(method(replace(self.run, delta=self.delta_left, report=report)), route=name)


class Route(ABC):
    """Making one must cost nothing: it sets itself up when it is first priced in earnest, or run."""

    name: str

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def applies(self) -> bool: ...

    @abstractmethod
    def price(self, to_beat: float) -> float:
        """Forecast the work from here to an answer, or else price a step that may show a short way.

        Above `to_beat`, any lower bound will do. A pilot may be run, whose samples only steer.
        """

    @abstractmethod
    def run(self) -> Estimate | None:
        """Return the answer, or None after a step towards it."""
