"""Run several methods on one instance, and measure each against a reference."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from statistics import fmean
from typing import Any

from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.presentation import Column, Presentation, bounded
from krelnet.model.printing import interval_text
from krelnet.model.probability import Probability, as_probability
from krelnet.model.result import Estimate, meets_tolerance
from krelnet.model.table import Table
from krelnet.model.units import PROBABILITY, RATIO, SECONDS, SHARE
from krelnet.network.numbered import Network
from krelnet.runtime.run import available_cores
from krelnet.runtime.storage import PathLike
from krelnet.solving.methods import find_method
from krelnet.solving.options import OPTIONS, Option, require_option
from krelnet.solving.solve import require_instance
from krelnet.studies import measures
from krelnet.studies.execution.request import solve_settings
from krelnet.studies.execution.results_file import Key, Outcome
from krelnet.studies.execution.study import Progress, checked, gathered_notes, open_study
from krelnet.studies.execution.tasks import Task
from krelnet.studies.measures import Errors, Reference, Trial
from krelnet.studies.trials import crude_timing, reference_run, timed_run

COLUMNS = (
    *("method", "status", "guarantee", "epsilon", "delta", "runs", "unreliability", "samples", "seconds"),
    *Errors._fields,
    *("efficiency_ratio", "wnrv"),
)
_DECLARED = (
    Column("method", "Method"),
    Column("status", "Status"),
    Column("guarantee", "Guarantee"),
    Column("runs", "Runs"),
    Column("unreliability", "Mean estimate", PROBABILITY, digits=6),
    Column("seconds", "A run takes", SECONDS),
    Column("mean_error", "Mean error", SHARE, about="Against the reference."),
    Column("worst_error", unit=SHARE, in_text=False),
    Column("miss_rate", "Misses", SHARE, about="The runs that were off by epsilon or more."),
    Column("interval_miss_rate", unit=SHARE, in_text=False),
    Column("efficiency_ratio", "Efficiency", RATIO, about="How many times as efficient as crude sampling."),
    Column("wnrv", unit=SECONDS),
)

_DEFAULT_METHODS = ("auto", "gbas", "cmc", "lt", "rvr")
_REPEATS = Option("repeats", int, "", "a whole number from 1 to 1,000,000", lambda value: 1 <= value <= 10**6)
_LOOSEST_REFERENCE = 0.01  # relative error; a tenth of the default epsilon, so it blurs few misses
_STRENGTH = ("none", "pac", "certified", "exact")
_REFERENCE: Key = ("reference",)
_CRUDE: Key = ("crude",)


def compare(
    instance: Instance,
    *,
    methods: Iterable[str] | str = _DEFAULT_METHODS,
    repeats: int = 10,
    reference: Probability | None = None,
    seed: int | None = None,
    time_limit: float | None = 60,
    jobs: int | None = None,
    executor: Executor | None = None,
    results: PathLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Table:
    """Tabulate each method's time, observed error, miss rate and efficiency over several runs.

    The measures are those of Paredes et al., section 4.2. Local runs go one at a time, each on `jobs`
    cores, so that none slows another. On an executor they go side by side, each on one core.

    Args:
        methods: Names from `krelnet methods`, as a list or joined by commas.
        repeats: Runs of each method, each with a seed of its own.
        reference: The true u, if it is known. Otherwise certified bounds are computed.
        time_limit: Seconds for each run. A method that runs out is not run again, and its row says so.
        options: Those of `solve`, such as `epsilon` or `samples`. Each goes to the methods that use it.
        seed, jobs, executor, results, progress: As for `sweep`.

    Raises:
        InputError: A method is unknown, none can take the instance, or none uses one of the options.
        Interrupted: On Ctrl-C. Its `result` is the table so far.
    """
    require_instance("compare", instance)
    Network.of(instance)  # refuses an instance with no terminals
    repeats, time_limit = _REPEATS.checked(repeats), checked("time_limit", time_limit)
    given = {name: value for name, value in options.items() if value is not None or name not in OPTIONS}
    requests, refusals = _requests(instance, methods, given)
    stated = None if reference is None else float(as_probability(reference, "reference"))
    cores = 1 if executor is not None else checked("jobs", jobs) or available_cores()
    timing = {"repeats": repeats, "time_limit": time_limit, "cores": cores}
    settings = timing | {name: checked(name, given[name]) for name in given}
    keys: list[Key] = [_REFERENCE] * (stated is None)
    keys += [("run", name, run) for run in range(repeats) for name in requests if name not in refusals]
    keys += [_CRUDE] * ("cmc" not in requests)
    with (
        open_study(
            "compare",
            instance,
            {"methods": list(requests.values())} | timing,
            Trial._fields,
            seed=seed,
            time_limit=None,
            jobs=jobs,
            executor=executor,
            results=results,
            progress=progress,
        ) as study,
        study.until_interrupted(),
    ):

        def plan(key: Key) -> Task | None:
            if key == _REFERENCE:
                limits = {"time_limit": time_limit, "memory_limit": given.get("memory_limit")}
                return partial(reference_run, instance, limits)
            if key == _CRUDE:
                return partial(crude_timing, instance)
            name, run = str(key[1]), int(key[2])
            before = study.outcomes.get(("run", name, run - 1))
            if name in given_up or (before and not _succeeded(before)):
                given_up.add(name)
                return None
            limit = {"time_limit": time_limit, "seed": study.seed_of(key)}
            return partial(timed_run, instance, requests[name] | limit)

        given_up = {str(key[1]) for key, done in study.outcomes.items() if key[1:] and not _succeeded(done)}
        study.run(keys, plan, alone=True)

    runs: dict[str, list[Outcome]] = {name: [] for name in requests}
    for key in keys:
        if key[0] == "run" and key in study.outcomes:
            runs[str(key[1])].append(study.outcomes[key])
    for name, refusal in refusals.items():
        runs[name].append(Outcome([], [refusal], finished=False))
    known = Reference(stated, stated, stated, "given") if stated is not None else _reference(study.outcomes)
    pace = _seconds_a_sample(runs.get("cmc") or filter(None, [study.outcomes.get(_CRUDE)]))
    rows = [
        _row(requests[name], runs[name], _status(runs[name], repeats, time_limit), known, pace)
        for name in requests
    ]
    notes = [_reference_note(known)]
    if pace:
        notes.append(f"efficiency ratios are against crude sampling at {1 / pace:.3g} samples a second")
    notes += gathered_notes((name, _merged(outcomes)) for name, outcomes in runs.items())
    ends = dict(zip(("reference", "reference_lower", "reference_upper"), known or [None] * 3, strict=False))
    declared = Presentation(
        title="Methods compared",
        rows_title="Methods",
        columns=_DECLARED,
        headlines=(
            bounded("reference", "Unreliability", PROBABILITY, about="The reference for the errors."),
        ),
        assumptions=("Times are those of one machine, and vary from run to run.",),
        network=instance,
    )
    converged = not study.stop.is_set()
    return study.table(COLUMNS, rows, ends | settings, converged=converged, notes=notes, declared=declared)


def _requests(
    instance: Instance, methods: Iterable[str] | str, options: Mapping[str, Any]
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """Return each method's settings, and the reason for each that cannot take the instance."""
    names = [name.strip() for name in methods.split(",")] if isinstance(methods, str) else list(methods)
    if not names:
        raise InputError("name at least one method to compare")
    rows = {name: find_method(name) for name in names}
    for option, value in options.items():
        if option == "method":
            raise InputError("compare runs several methods; name them with methods=")
        require_option(option)
        if not any(option in row.options for row in rows.values()):
            raise InputError(f"none of the methods {', '.join(rows)} uses {OPTIONS[option].flag}")
        checked(option, value)
    requests, refusals = {}, {}
    for name, row in rows.items():
        own = {option: value for option, value in options.items() if option in row.options}
        try:
            requests[name] = solve_settings(instance, name, own)
        except InputError as refusal:
            requests[name], refusals[name] = {"method": name}, refusal.message
    if len(refusals) == len(rows):
        raise InputError(refusals[names[0]], instance.origin)
    return requests, refusals


def _trials(outcomes: Iterable[Outcome]) -> list[Trial]:
    return [Trial(*row) for outcome in outcomes for row in outcome.rows]


def _succeeded(outcome: Outcome) -> bool:
    return any(trial.converged for trial in _trials([outcome]))


def _merged(outcomes: Iterable[Outcome]) -> Outcome:
    """Keep the notes of the first run that has any; the others' differ only in their figures."""
    return Outcome([], next((outcome.notes for outcome in outcomes if outcome.notes), ()))


def _reference(outcomes: Mapping[Key, Outcome]) -> Reference | None:
    """Take the narrowest certain interval, from the run made for it or from a method compared."""
    certain = [trial for trial in _trials(outcomes.values()) if trial.guarantee in ("exact", "certified")]
    best = min(certain, key=lambda trial: (trial.upper - trial.lower, trial.lower), default=None)
    if best is None or not meets_tolerance(best.lower, best.upper, _LOOSEST_REFERENCE):
        return None
    value = Estimate.between(best.lower, best.upper, "certified", converged=True).unreliability
    return Reference(value, best.lower, best.upper, best.guarantee)


def _reference_note(reference: Reference | None) -> str:
    if reference is None:
        return (
            f"no reference within {_LOOSEST_REFERENCE:.0%} was found, so errors and miss rates are empty; "
            "give --reference or a longer --time-limit"
        )
    if reference.origin == "certified":
        return f"the reference is certified: u is in {interval_text(reference.lower, reference.upper)}"
    return f"the reference is {'exact' if reference.origin == 'exact' else 'as given'}"


def _seconds_a_sample(outcomes: Iterable[Outcome]) -> float | None:
    trials = _trials(outcomes)
    samples = sum(trial.samples or 0 for trial in trials)
    return sum(trial.seconds for trial in trials) / samples if samples else None


def _status(outcomes: Sequence[Outcome], repeats: int, time_limit: float | None) -> str:
    trials = _trials(outcomes)
    if any(outcome.notes and not outcome.rows for outcome in outcomes):
        return "refused"
    stopped = [trial.seconds for trial in trials if not trial.converged]
    if stopped:  # a results file keeps a run's time, and not why it stopped
        return "time limit" if time_limit and max(stopped) > time_limit else "not converged"
    return "ok" if len(trials) == repeats else "interrupted"


def _row(
    request: Mapping[str, Any],
    outcomes: Sequence[Outcome],
    status: str,
    reference: Reference | None,
    seconds_a_crude_sample: float | None,
) -> tuple[Any, ...]:
    name, every = request["method"], _trials(outcomes)
    trials = [trial for trial in every if trial.converged]
    mean = fmean(trial.unreliability for trial in trials) if trials else None
    u = reference.value if reference else mean or 0.0
    crude = (
        measures.crude_relative_variance(u, seconds_a_crude_sample) if u and seconds_a_crude_sample else None
    )
    if name == "cmc" and trials:
        wnrv = crude
    else:
        wnrv = measures.work_normalised_relative_variance(trials, u, "samples" in find_method(name).options)
    return (
        name,
        status,
        min((trial.guarantee for trial in trials), key=_STRENGTH.index, default=None),
        request.get("epsilon"),
        request.get("delta"),
        len(trials),
        mean,
        round(fmean(trial.samples or 0 for trial in trials)) or None if trials else None,
        fmean(trial.seconds for trial in trials or every) if every else None,
        *measures.errors(trials, reference, request.get("epsilon")),
        crude / wnrv if crude and wnrv else None,
        wnrv,
    )
