"""The tasks of a comparison: timed runs, the reference value, and the speed of crude sampling."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from itertools import combinations
from typing import Any

from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.result import Result
from krelnet.runtime.jit.kernels import choosing
from krelnet.runtime.jit.watch import slow_starts
from krelnet.solving.methods import find_method
from krelnet.solving.solve import solve
from krelnet.studies.execution.results_file import Outcome
from krelnet.studies.execution.tasks import Budget
from krelnet.studies.measures import Trial

# Judgements. The table's notes give the reference's interval and the pace that came of them.
_REFERENCE_EPSILON = 1e-4  # far below any error worth measuring
_REFERENCE_SECONDS = 20.0  # where no time limit is given
_TIMING_SECONDS = 0.2  # long enough to drown the few milliseconds of setting up
_WARM_SECONDS = 5.0  # a longer run is changed little by what it had to interpret or load

_choosing = threading.Lock()  # the choice holds for all threads, so two must not overlap


@contextmanager
def _compiled() -> Iterator[None]:
    """A kernel that has once run compiled is never interpreted again."""
    with _choosing, choosing(lambda kernel: kernel.dispatcher):
        yield


@cache
def _warm_up(method: str) -> None:
    """Load a method's modules and kernels, which would else be charged to its first run."""
    tetrahedron = Instance([(a, b, 0.5) for a, b in combinations("abcd", 2)], terminals="all")
    few = {"samples": 100} if "samples" in find_method(method).options else {}
    with suppress(InputError), _compiled():
        solve(tetrahedron, method=method, seed=0, jobs=1, **few)  # type: ignore[arg-type]


def _timed(instance: Instance, settings: Mapping[str, Any], budget: Budget) -> Result:
    """A short run that met a new kernel is made again, as an interpreted one is a hundred times slower."""
    before, result = slow_starts(), budget.solve(instance, settings)
    if slow_starts() == before or result.seconds > _WARM_SECONDS or budget.stop.is_set():
        return result
    with _compiled():
        budget.solve(instance, settings)
    return budget.solve(instance, settings)


def _outcome(result: Result, budget: Budget) -> Outcome:
    """A run that meets its own limit is a finding. One that is interrupted is not."""
    if budget.stop.is_set() and not result.converged:
        return Outcome([], finished=False)
    return Outcome([tuple(getattr(result, name) for name in Trial._fields)], result.notes)


def timed_run(instance: Instance, settings: Mapping[str, Any], budget: Budget) -> Outcome:
    """Run a method once. A refusal gives no row, and its reason as a note."""
    try:
        _warm_up(settings["method"])
        return _outcome(_timed(instance, settings, budget), budget)
    except InputError as refusal:
        return Outcome([], [refusal.message], finished=False)


def reference_run(instance: Instance, limits: Mapping[str, Any], budget: Budget) -> Outcome:
    """Bound u as tightly as a short run can, by a method that leaves nothing to chance."""
    settings = {"time_limit": limits["time_limit"] or _REFERENCE_SECONDS, "seed": 0}
    settings |= {"method": "bounds", "epsilon": _REFERENCE_EPSILON, "memory_limit": limits["memory_limit"]}
    return _outcome(budget.solve(instance, settings), budget)


def crude_timing(instance: Instance, budget: Budget) -> Outcome:
    """Draw crude samples until their time outweighs that of setting up."""
    _warm_up("cmc")
    samples = 1024
    while True:
        result = _timed(instance, {"method": "cmc", "samples": samples, "seed": 0}, budget)
        if result.seconds >= _TIMING_SECONDS or not result.samples or budget.stop.is_set():
            return _outcome(result, budget)._replace(notes=())
        samples *= 4
