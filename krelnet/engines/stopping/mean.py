"""The stopping rules, on samples of the user's own."""

import math
import numbers
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krelnet.engines.stopping.batch import Numbers
from krelnet.engines.stopping.moments import Moments
from krelnet.engines.stopping.rule import RULES, Goal, Rule
from krelnet.engines.stopping.stream import Stream
from krelnet.model.errors import InputError, Interrupted, LimitReached, suggestion
from krelnet.model.printing import (
    BY_NORMAL_APPROXIMATION,
    estimate_text,
    interval_text,
    labelled_rows,
    plain_fields,
    with_confidence,
    with_settings,
)
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import private_seed

_LARGEST_VALUE = 1e300  # sums of larger ones could overflow

# Tuning, by judgement.
MAX_SAMPLES = 10**8  # seconds for a vectorised `draw`, so that a mean of 0 cannot hang a program
_FIRST_CALL, _LARGEST_CALL = 4, 2**16  # calls double: a slow `draw` stops promptly, a quick one fits a cache


@dataclass(frozen=True, kw_only=True)
class MeanResult:
    """An estimate of a mean or an integral, and what is guaranteed about it.

    Attributes:
        mean: The estimate.
        guarantee: "pac" (the true value is in [lower, upper] with probability at least 1 - delta), or
            "none". Then that holds only under `assumption`; or, if there is none, the run was cut
            short and the interval is a normal approximation.
        lower, upper: The interval.
        assumption: What the rule "jiang" takes on trust.
        converged: The accuracy asked for was reached.
        rule, epsilon, absolute_error, delta, seed: What ran.
        standard_error, samples, seconds: As measured.
        details: Figures of the rule's own, for diagnosis. Their keys may change.
        notes: What a reader of the number should know.
    """

    mean: float
    guarantee: Literal["pac", "none"]
    lower: float
    upper: float
    assumption: str | None
    converged: bool
    rule: str
    epsilon: float | None
    absolute_error: float | None
    delta: float
    seed: int
    standard_error: float
    samples: int
    seconds: float
    details: Mapping[str, Any] = field(default_factory=dict, hash=False, repr=False)
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data."""
        return plain_fields(self)

    def __str__(self) -> str:
        claim = with_confidence(self.delta) if self.converged else BY_NORMAL_APPROXIMATION
        claim += f", if {self.assumption}" if self.assumption else ""
        settings = {name: getattr(self, name) for name in ("epsilon", "absolute_error", "delta", "seed")}
        rows = {
            "mean": estimate_text(f"{self.mean:.6g}", self.lower, self.upper, converged=self.converged),
            "guarantee": f"{self.guarantee}: the mean is in {interval_text(self.lower, self.upper)} {claim}",
            "samples": f"{self.samples:,}",
            "rule": with_settings(self.rule, **settings),
        }
        return "\n".join(labelled_rows(part, 11) for part in [rows, *({"note": note} for note in self.notes)])


def estimate_mean(
    draw: Callable[[int], ArrayLike],
    *,
    rule: str = "jones",
    epsilon: float | None = None,
    absolute_error: float | None = None,
    delta: float = 0.05,
    kurtosis: float | None = None,
    seed: int | None = None,
    max_samples: int = MAX_SAMPLES,
    time_limit: float | None = None,
) -> MeanResult:
    """Draw samples until P(|estimate - mean| <= max(absolute_error, epsilon * |mean|)) >= 1 - delta.

    Args:
        draw: `draw(n)` returns n fresh, independent samples of one distribution.
        rule: "gbas", "sra", "aa", "jones" or "jiang-bernoulli" for samples in [0, 1]. "jiang" takes
            any numbers, but holds only if their kurtosis is within a bound.
        epsilon: The relative error allowed; 0.1 unless `absolute_error` is given.
        absolute_error: For "jiang", alone or with epsilon; for "jiang-bernoulli", alone.
        kurtosis: The bound that "jiang" assumes. By default, what a pilot of 10,000 samples allows.
        seed: Of the rule's own draws. `draw` keeps its own randomness.
        max_samples, time_limit: Past either, the result so far is returned, with `converged` false and
            no guarantee. A mean of 0 ends that way under a relative tolerance.

    Raises:
        InputError: An option is bad, or a sample breaks the rule's conditions.
        Interrupted: On Ctrl-C. It is a KeyboardInterrupt, and holds the result so far.

    >>> rng = np.random.default_rng(1)
    >>> result = estimate_mean(lambda n: rng.beta(1, 19, n), epsilon=0.02, seed=1)
    >>> result.guarantee, result.lower < 1 / 20 < result.upper
    ('pac', True)
    """
    if not callable(draw):
        raise InputError(f"draw must be a function that returns n samples, not {type(draw).__name__}")
    row = _find_rule(rule)
    goal = _checked_goal(row, epsilon, absolute_error, delta, kurtosis).checked()
    run = Run(
        seed=checked_seed(seed), time_limit=None if time_limit is None else positive("time_limit", time_limit)
    )
    source = _Source(draw, row, _whole("max_samples", max_samples, 2), run)
    stream, module = Stream(source, private_seed(run.seed)), row.load()
    try:
        finding = module.estimate(stream, goal)
    except LimitReached as limit:
        return _cut_short(row, goal, run, stream.seen, limit.note)
    except KeyboardInterrupt:
        if not stream.seen.count:
            raise
        raise Interrupted(_cut_short(row, goal, run, stream.seen, "interrupted")) from None
    mean = min(finding.mean, 1.0) if row.bounded else finding.mean
    return _result(row, goal, run, goal.interval(mean))(
        mean=float(mean),
        guarantee="pac" if row.bounded else "none",
        assumption=finding.assumption,
        converged=True,
        standard_error=float(finding.standard_error),
        samples=stream.seen.count,
        details=dict(finding.details),
        notes=finding.notes,
    )


def _result(rule: Rule, goal: Goal, run: Run, interval: tuple[float, float]) -> Callable[..., MeanResult]:
    lower, upper = np.clip(interval, 0, 1) if rule.bounded else interval
    return partial(
        MeanResult,
        lower=float(lower),
        upper=float(upper),
        rule=rule.name,
        epsilon=goal.epsilon or None,
        absolute_error=goal.absolute or None,
        delta=goal.delta,
        seed=run.seed,
        seconds=run.clock.seconds,
    )


def _cut_short(rule: Rule, goal: Goal, run: Run, seen: Moments, cause: str) -> MeanResult:
    notes = [cause, seen.caveat()]
    lower, upper = seen.rough_interval()
    if lower <= 0 <= upper and not goal.absolute:
        notes.append("the mean may be 0, which no relative tolerance can reach; set absolute_error instead")
    else:
        notes.append(f"about {rule.load().forecast(goal, seen.mean, seen.deviation):.1e} samples are needed")
    return _result(rule, goal, run, (lower, upper))(
        mean=seen.mean,
        guarantee="none",
        assumption=None,
        converged=False,
        standard_error=seen.standard_error,
        samples=seen.count,
        notes=tuple(filter(None, notes)),
    )


class _Source:
    """Calls the user's function, within the limits, and checks what it returns."""

    def __init__(self, draw: Callable[[int], ArrayLike], rule: Rule, max_samples: int, run: Run) -> None:
        self._draw, self._rule, self._max_samples, self._run = draw, rule, max_samples, run
        self._drawn = 0

    def __call__(self, wanted: int) -> Numbers:
        drawn, run = self._drawn, self._run
        if drawn == self._max_samples:
            raise LimitReached(f"stopped at max_samples, {drawn:,}")
        size = min(wanted, max(_FIRST_CALL, drawn), _LARGEST_CALL, self._max_samples - drawn)
        if drawn and run.time_limit is not None:
            run.check()
            time_for = drawn * (run.time_limit / max(run.clock.seconds, 1e-9) - 1)
            size = max(1, int(min(size, time_for)))
        values = checked_values(self._draw(size), size, f"draw({size})")
        if self._rule.bounded and not 0 <= values.min() <= values.max() <= 1:
            raise InputError(
                f"rule {self._rule.name} needs samples in [0, 1], but one was "
                f"{float(values[(values < 0) | (values > 1)][0])!r}; "
                "scale them by a known bound, or use rule='jiang'"
            )
        self._drawn += size
        return Numbers(values)


def checked_values(returned: ArrayLike, size: int, call: str) -> NDArray[np.float64]:
    """Return `size` finite doubles, or say what `call` gave instead."""
    try:
        given = np.asarray(returned)
        values = given.astype(np.float64) if given.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        values = None
    if values is None or returned is None or np.ma.is_masked(returned):
        raise InputError(f"{call} must return real numbers, not {repr(returned)[:60]}")
    if values.shape not in ((size,), (size, 1)):
        raise InputError(f"{call} must return {size} values, not an array of shape {values.shape}")
    wild = ~(np.abs(values) <= _LARGEST_VALUE)
    if wild.any():
        raise InputError(f"{call} returned {float(values[wild][0])}; values must be finite, and within 1e300")
    return values.reshape(size)


def _find_rule(name: str) -> Rule:
    if not isinstance(name, str) or name not in RULES:
        hint = suggestion(str(name), RULES) or "."
        raise InputError(f"there is no rule {name!r}{hint} The rules are {', '.join(RULES)}")
    return RULES[name]


def _checked_goal(
    rule: Rule, epsilon: float | None, absolute: float | None, delta: float, kurtosis: float | None
) -> Goal:
    if absolute is None and epsilon is None:
        epsilon = 0.1
    if absolute is not None and rule.bounded and (epsilon is not None or rule.name != "jiang-bernoulli"):
        raise InputError(
            f"rule {rule.name} cannot take absolute_error{'' if epsilon is None else ' with epsilon'}; "
            "jiang takes either or both, and jiang-bernoulli either one"
        )
    if kurtosis is not None and "kurtosis" not in rule.options:
        raise InputError(f"rule {rule.name} does not use kurtosis; only jiang does")
    return Goal(
        0.0 if epsilon is None else _fraction("epsilon", epsilon),
        _fraction("delta", delta),
        0.0 if absolute is None else positive("absolute_error", absolute),
        None if kurtosis is None else _number("kurtosis", kurtosis, "at least 1", lambda value: value >= 1),
    )


def checked_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else _whole("seed", seed, 0)


def positive(name: str, value: float) -> float:
    return _number(name, value, "a positive number", lambda value: value > 0)


def _fraction(name: str, value: float) -> float:
    return _number(name, value, "a number strictly between 0 and 1", lambda value: 0 < value < 1)


def _whole(name: str, value: int, least: int) -> int:
    _number(
        name, value, f"a whole number of at least {least}", lambda value: least <= value == math.floor(value)
    )
    return int(value)


def _number(name: str, value: Any, allowed: str, accepts: Callable[[Any], bool]) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and abs(value) < _LARGEST_VALUE and accepts(value)):
        raise InputError(f"{name} must be {allowed}, not {value!r}")
    return float(value)
