"""The mean time to failure: choose a method, run it, and turn whatever ends the run into a result."""

import logging
import math
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from krelnet.engines.stopping.moments import NORMAL_95
from krelnet.model.errors import InputError, Interrupted, LimitReached
from krelnet.model.instance import Instance
from krelnet.model.printing import (
    BY_NORMAL_APPROXIMATION,
    NOT_CONVERGED,
    estimate_text,
    interval_text,
    labelled_rows,
    plain_fields,
    with_settings,
)
from krelnet.repairable.markov.exact import TooLarge, solve_exactly
from krelnet.repairable.regenerative.cycles import Cycles
from krelnet.repairable.request import MttfRequest, checked_request
from krelnet.repairable.system import RepairableSystem
from krelnet.runtime.run import Clock

_log = logging.getLogger(__name__)

# Tuning, by judgement.
_MOST_STATES = {"auto": 5_000, "exact": 500_000}  # explored in about as long as a pilot; in some 1 GB
_PROGRESS_SECONDS = 0.1  # as often as anyone can read it
_ROUGH_ERROR = 0.25  # a relative standard error that fewer than 16 failures would give


@dataclass(frozen=True, kw_only=True)
class MttfResult:
    """The mean time from the all-working state until the system first fails.

    The estimates, their errors and the interval are None if a run ends before it has met a failure.

    Attributes:
        mttf, standard_error: In the unit of the repair time, or of the rates.
        gamma, gamma_standard_error: The chance of failing before a return to the all-working state.
        guarantee: "exact", with standard errors of 0; or "none".
        lower, upper: Under "none", a 95% interval for `mttf` by a normal approximation of its logarithm.
        converged: The accuracy asked for was reached, or all samples were drawn.
        method, epsilon, seed, samples: What ran. `auto` names its route, as in "auto:forward".
        seconds: The time taken.
        details: Figures of the method's own, for diagnosis. Their keys may change.
        notes: What a reader of the number should know.
    """

    mttf: float | None
    standard_error: float | None
    gamma: float | None
    gamma_standard_error: float | None
    guarantee: Literal["exact", "none"]
    lower: float | None
    upper: float | None
    converged: bool
    method: str
    epsilon: float | None
    seed: int
    samples: int | None
    seconds: float
    details: Mapping[str, Any] = field(default_factory=dict, hash=False, repr=False)
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data, as `--json` prints them."""
        return plain_fields(self)

    def __str__(self) -> str:
        if self.lower is None or self.upper is None:
            rows = {"mttf": "unknown", "gamma": "unknown", "guarantee": "none"}
        elif self.guarantee == "exact":
            rows = {"mttf": f"{self.mttf:.10g}", "gamma": f"{self.gamma:.10g}", "guarantee": "exact"}
        else:
            claim = f"the mttf is in {interval_text(self.lower, self.upper)}"
            point = f"{self.mttf:.6g} (standard error {self.standard_error:.3g})"
            digits = 6 if self.converged else 2
            rows = {
                "mttf": estimate_text(point, self.lower, self.upper, converged=self.converged),
                "gamma": f"{self.gamma:.{digits}g} (standard error {self.gamma_standard_error:.3g})",
                "guarantee": f"none: {claim} {BY_NORMAL_APPROXIMATION}",
            }
        if self.samples is not None:
            rows["samples"] = f"{self.samples:,}"
        if not self.converged:
            rows["converged"] = NOT_CONVERGED
        rows["method"] = with_settings(self.method, epsilon=self.epsilon, seed=self.seed)
        return labelled_rows(rows | {"time": f"{self.seconds:.2f} s"})


def mttf(
    system: Instance | RepairableSystem,
    *,
    repair_time: float | None = None,
    method: str = "auto",
    epsilon: float | None = None,
    samples: int | None = None,
    steps: int | None = None,
    states: Iterable[Iterable[Sequence[int]]] | None = None,
    splits: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    progress: Callable[[MttfResult], None] | None = None,
) -> MttfResult:
    """Find the mean time until a system whose components are repaired first fails.

    Args:
        system: A network, or classes of components.
        repair_time: For a network, the mean time to repair every link, and each node and group that has
            no time of its own. By default each has its own, in hours. A failure probability p is read as
            the share of time spent failed, which makes the failure rate p / (1 - p) / repair time.
        method: "exact" solves a linear system. "forward", "consecutive", "rarity" and "intermediate" are
            Conditional Monte Carlo with Intermediate Estimations (Murray, chapter 6); they differ in
            where they split. "crude" never splits. "cuts" draws a network's outages from its likeliest
            cuts. "auto" is exact for small models, unless given `samples`.
        epsilon: Simulate until the 95% intervals are within this relative error. Default: 0.1.
        samples: Draw this many independent samples instead.
        steps: The distance between splits: net failures for "forward" (default 1), failures in a row for
            "consecutive" (2), and multiples of the rarity of the likeliest failure for "rarity" (1).
        states: For "intermediate": sets of states, in order. A state is each class's count of failed ones.
        splits: For "intermediate": run the estimator as the thesis prints it, with this many retrials
            at each split. By default a pilot run chooses the factors.
        seed: The same seed gives the same result, for any `jobs`.
        time_limit: Seconds after which the estimate so far is returned, with `converged` false.
        jobs: Cores to use; all by default.
        progress: Called with the result so far, up to ten times a second.

    Raises:
        InputError: The system can never fail or is failed at the start, or an option is bad.
        Interrupted: On Ctrl-C. It is a KeyboardInterrupt, and holds the result so far.

    >>> twin = Instance([("a", "b", 0.01), ("a", "b", 0.01)], terminals="all")
    >>> round(mttf(twin, repair_time=10).mttf)
    50490
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, such as print, not {progress!r}")
    stopping = {"epsilon": epsilon, "samples": samples, "time_limit": time_limit}
    splitting = {"steps": steps, "states": states, "splits": splits}
    request = checked_request(
        system, repair_time, method, stopping | splitting | {"seed": seed, "jobs": jobs}
    )
    notes: list[str] = []
    request = replace(request, run=replace(request.run, note=notes.append))
    route, cycles, shown = None, Cycles(), Clock()
    try:
        with closing(_estimates(request)) as estimates:
            for route, cycles in estimates:
                if progress and shown.seconds > _PROGRESS_SECONDS:
                    progress(_result(request, route, cycles, notes, converged=False))
                    shown = Clock()
    except LimitReached as limit:
        return _result(request, route, cycles, [*notes, limit.note, *_caveats(cycles)], converged=False)
    except KeyboardInterrupt:
        so_far: Any = _result(
            request, route, cycles, [*notes, "interrupted", *_caveats(cycles)], converged=False
        )
        raise Interrupted(so_far) from None
    return _result(request, route, cycles, [*notes, *_caveats(cycles)], converged=True)


def _caveats(cycles: Cycles) -> list[str]:
    if not cycles.samples or cycles.gamma_error <= _ROUGH_ERROR:
        return []
    if not cycles.gamma:
        return [f"no failure was met in {cycles.samples:,} samples"]
    return ["the estimate rests on a few samples, so it and its interval can be off by orders of magnitude"]


def _estimates(request: MttfRequest) -> Generator[tuple[str, Cycles], None, None]:
    """Yield the method at work and what it knows, whenever that grows."""
    method, model, run = request.method, request.model, request.run
    if method in _MOST_STATES and request.samples is None:
        try:
            yield "exact", solve_exactly(model, run, _MOST_STATES[method])
            return
        except TooLarge as reason:
            _log.info("no exact solution: %s", reason)
            if method == "exact":
                raise
    from krelnet.repairable.regenerative import pilot
    from krelnet.repairable.regenerative.simulator import Simulator
    from krelnet.repairable.regenerative.splitting import split_estimates
    from krelnet.repairable.steady_state import steering

    simulator = Simulator(model, run)
    rough_u = steering.share_down(simulator) if model.network and method in ("auto", "cuts") else 1.0
    if method == "auto" and rough_u < steering.OFTEN_DOWN:
        method = "cuts"
    elif method == "auto":
        method = "crude" if pilot.fails_often(simulator) else "forward"
    _log.info("simulating by the method %s", method)
    yield method, Cycles()
    if method == "cuts":
        growing = steering.steered_estimates(simulator, request.samples, rough_u)
    else:
        plan = pilot.unsplit_plan(model.chain, method, request.steps, request.states)
        if request.splits:
            plan = pilot.with_splits(plan._replace(plain=True), [1] + [request.splits] * len(request.states))
        elif method != "crude":
            plan = pilot.tuned(simulator, plan)
        growing = split_estimates(simulator, plan, request.samples)
    with closing(growing):
        yield from ((method, cycles) for cycles in growing)


def _result(
    request: MttfRequest, route: str | None, cycles: Cycles, notes: list[str], *, converged: bool
) -> MttfResult:
    figures: dict[str, Any] = dict.fromkeys(
        ["mttf", "standard_error", "gamma", "gamma_standard_error", "lower", "upper"]
    )
    mean = cycles.duration / cycles.gamma if cycles.gamma else None
    if mean and mean > 1e300:
        notes, converged = [*notes, "the mean time to failure is over 1e300, beyond floating point"], False
    elif mean:
        margin = math.exp(NORMAL_95 * cycles.mttf_error)
        figures.update(mttf=mean, standard_error=mean * cycles.mttf_error, lower=mean / margin)
        figures.update(upper=mean * margin, gamma=min(cycles.gamma, 1.0))
        figures.update(gamma_standard_error=cycles.gamma * cycles.gamma_error)
    return MttfResult(
        **figures,
        guarantee="exact" if route == "exact" and figures["mttf"] else "none",
        converged=converged,
        method=f"auto:{route}" if request.method == "auto" and route else request.method,
        epsilon=None if request.samples or "exact" in (route, request.method) else request.run.epsilon,
        seed=request.run.seed,
        samples=cycles.samples,
        seconds=request.run.clock.seconds,
        details=cycles.details,
        notes=tuple(notes),
    )
