"""Check a request, run its method, and turn whatever ends the run into a result."""

import logging
import secrets
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from krelnet.model.errors import InputError, Interrupted, LimitReached, PassingNote
from krelnet.model.instance import Instance
from krelnet.model.result import UNDERFLOW, Estimate, Guarantee, Result, hides_reliability
from krelnet.network.numbered import Network
from krelnet.runtime.parallel import as_executor
from krelnet.runtime.run import Clock, Run, available_cores
from krelnet.solving.methods import METHODS, Method, find_method, require_support
from krelnet.solving.options import COMMON, OPTIONS, require_option

_PROGRESS_SECONDS = 0.1  # about as often as an eye can read a changing line

_log = logging.getLogger(__name__)


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    epsilon: float | None = None,
    delta: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[Result], None] | None = None,
    **options: Any,
) -> Result:
    """Find the probability that the instance's terminals are cut apart.

    Args:
        method: A name from `krelnet methods`. The default chooses a quick one with a guarantee.
        epsilon, delta: The estimate is within relative error epsilon, except with probability delta.
        samples: The number of replications, for a sampler run without a stopping rule.
        seed: The same seed gives the same result, for any `jobs` or `executor`.
        time_limit: Seconds after which the best interval so far is returned, with `converged` false.
        jobs: Cores to use; all by default.
        executor: A `concurrent.futures.Executor` or a Dask client that runs a sampler's batches.
        progress: Called with the result so far, up to ten times a second and for each new note.
        options: The method's own, such as `encoding`, `reduce` or `memory_limit`.

    Raises:
        InputError: The method cannot take this instance, or one of these options.
        Interrupted: On Ctrl-C. It is a KeyboardInterrupt, and holds the result so far.

    >>> solve(Instance([("a", "b", 0.5), ("a", "b", 0.5)], terminals="all")).unreliability
    0.25
    """
    require_instance("solve", instance)
    named = {"epsilon": epsilon, "delta": delta, "samples": samples, "seed": seed, "jobs": jobs}
    options = named | {"time_limit": time_limit, "executor": executor, "progress": progress} | options
    return run_method(instance, partial(_estimate, instance), method=method, **options)


def run_method(
    instance: Instance,
    find: Callable[[Method, Run, Mapping[str, Any]], Estimate],
    /,
    *,
    method: str = "auto",
    executor: Executor | None = None,
    progress: Callable[[Result], None] | None = None,
    **options: Any,
) -> Result:
    """Check the arguments of `solve`, and have `find` run the method with its own options."""
    require_progress(progress)
    row = find_method(meant_method(method, options))
    if executor is not None and not row.draws_samples:
        raise InputError(f"method {row.name} draws no samples, so it cannot use --scheduler or an executor")
    settings = checked_options(row, options)
    require_support(row, instance)
    run = Run(
        epsilon=settings.pop("epsilon", row.tolerance[0]),
        delta=settings.pop("delta", row.tolerance[1]),
        seed=settings.pop("seed") if "seed" in settings else secrets.randbits(32),
        jobs=settings.pop("jobs", None) or available_cores(),
        time_limit=settings.pop("time_limit", None),
        executor=None if executor is None else as_executor(executor),
    )
    record = _Record(instance, row, run, progress)
    size = len(instance.nodes), len(instance._link_arrays), len(instance.terminals), len(instance.sources)
    _log.info("%s on %d nodes, %d links, %d terminals and %d sources; seed %d", row.name, *size, run.seed)
    try:
        run = replace(run, report=record.report, note=record.note, poll=record.poll)
        result = record.result(find(row, run, settings))
    except LimitReached as limit:
        record.notes.append(limit.note)
        result = record.result(record.latest)
    except KeyboardInterrupt:
        record.notes.append(PassingNote("interrupted"))
        raise Interrupted(record.result(record.latest)) from None
    ending = "answered" if result.converged else "stopped short"
    _log.info("%s %s: u = %g (%s)", result.method, ending, result.unreliability, result.guarantee)
    return result


def meant_method(method: str, options: Mapping[str, Any]) -> str:
    """Whoever names a counter wants to count."""
    return "krelnet" if method == "auto" and options.get("counter") is not None else method


def require_instance(caller: str, instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"{caller} takes an Instance, not {type(instance).__name__}; "
            "make one with krelnet.read or Instance.from_networkx"
        )


def require_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, such as print, not {progress!r}")


def checked_options(method: Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are set, or refuse one that is bad or that the method would ignore."""
    settings = {}
    for name, value in given.items():
        require_option(name)
        if value is None:
            continue
        if name not in method.options + COMMON:
            users = ", ".join(other.name for other in METHODS.values() if name in other.options)
            raise InputError(f"method {method.name} does not use {OPTIONS[name].flag}; these do: {users}")
        settings[name] = OPTIONS[name].checked(value)
    return settings


def _estimate(instance: Instance, method: Method, run: Run, options: Mapping[str, Any]) -> Estimate:
    network = Network.of(instance)
    for note in network.components.stages.notes() if network.components.stages else ():
        run.note(note)
    if certain := certain_value(network, run):
        return certain
    return within_doubles(method.load()(network, run, **options), instance, run)


def certain_value(network: Network, run: Run) -> Estimate | None:
    """Settle u = 0 and u = 1, which no engine takes. The network is numbered as its instance is."""
    if network.always_fails:
        run.note(_why_it_always_fails(network))
        return Estimate.exact(1.0)
    if network.never_fails:
        alone = len(network.terminals) == 1
        run.note(
            "u = 0: " + ("there is only one terminal" if alone else "what joins the terminals never fails")
        )
        return Estimate.exact(0.0)
    return None


def within_doubles(estimate: Estimate, instance: Instance, run: Run) -> Estimate:
    """Claim no more of a u very near 0 or 1 than doubles can hold."""
    if estimate.guarantee != "none" and estimate.upper < UNDERFLOW:
        run.note(f"u is above 0 but below {2 * UNDERFLOW:g}, too small for floating point to resolve")
        guarantee: Guarantee = "pac" if estimate.guarantee == "pac" else "certified"
        return Estimate(estimate.unreliability, 0.0, 2 * UNDERFLOW, guarantee, False, route=estimate.route)
    if (
        hides_reliability(estimate.lower, min(estimate.upper, 1.0))
        and "reliability_lower" not in estimate.details
    ):
        run.note(small_reliability_note(instance))
    if (
        estimate.guarantee == "exact"
        and estimate.reliability is not None
        and estimate.reliability < UNDERFLOW
    ):
        run.note(f"the reliability is above 0 but below {2 * UNDERFLOW:g}, too small to resolve")
    return estimate


def small_reliability_note(instance: Instance) -> str:
    able = [name for name in ("exact", "paths", "ganak") if not METHODS[name].obstacle(instance)]
    finds = {
        "exact": "--method exact finds it to full precision, however small",
        "paths": "--method paths finds it within epsilon, however small, if there is no cycle",
        "ganak": "--method ganak finds it exactly",
    }
    return f"u is near 1, so the reliability is only known to be in [1 - upper, 1 - lower]; {finds[able[0]]}"


def _why_it_always_fails(network: Network) -> str:
    instance, node = network.components.instance, network.terminals[~network.reachable[network.terminals]][0]
    lost = instance.nodes[node]
    if network.node_up[node] == 0:
        return f"u = 1: terminal {lost!r} always fails"
    start = "any source" if instance.sources else f"terminal {instance.terminals[0]!r}"
    return f"u = 1: no path that can work leads from {start} to terminal {lost!r}"


class _Record:
    """Keeps a run's notes and latest report, and passes them on as progress."""

    def __init__(
        self, instance: Instance, method: Method, run: Run, progress: Callable[[Result], None] | None
    ) -> None:
        self.instance, self.method, self.run, self.progress = instance, method, run, progress
        self.latest = Estimate.between(0.0, 1.0, "certified", converged=False)
        self.notes: list[str] = []
        self._since_progress: Clock | None = None

    def report(self, estimate: Estimate) -> None:
        self.latest = replace(estimate, converged=False)
        self.poll()

    def poll(self) -> None:
        if self._since_progress is None or self._since_progress.seconds > _PROGRESS_SECONDS:
            self._show()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self._show()

    def _show(self) -> None:
        if self.progress:
            self.progress(self.result(self.latest))
            self._since_progress = Clock()

    def result(self, estimate: Estimate) -> Result:
        method, run = self.method, self.run
        # An unbiased estimate can pass 1; moving it back only brings it nearer to u.
        u, lower, upper = (
            min(max(float(x), 0.0), 1.0) for x in (estimate.unreliability, estimate.lower, estimate.upper)
        )
        return Result(
            unreliability=u,
            reliability=1 - u if estimate.reliability is None else float(estimate.reliability),
            guarantee=estimate.guarantee,
            lower=lower,
            upper=upper,
            converged=bool(estimate.converged),
            method=f"{method.name}:{estimate.route}" if estimate.route else method.name,
            epsilon=run.epsilon if "epsilon" in method.options else None,
            delta=run.delta if "delta" in method.options else None,
            seed=run.seed,
            standard_error=None if estimate.standard_error is None else float(estimate.standard_error),
            samples=None if estimate.samples is None else int(estimate.samples),
            seconds=run.clock.seconds,
            nodes=len(self.instance.nodes),
            links=len(self.instance._link_arrays),
            details=estimate.details,
            notes=tuple(self.notes),
        )
