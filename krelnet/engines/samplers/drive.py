"""Run a sampler, for a number of samples or under a stopping rule, and say what is known meanwhile."""

import logging
import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from itertools import count, islice

from krelnet.engines.samplers.sampler import BernoulliSampler, Sampler, SelfChecking
from krelnet.engines.stopping.batch import Batch, Numbers, Trials
from krelnet.engines.stopping.long_run import LongRunWatch
from krelnet.engines.stopping.moments import Moments
from krelnet.engines.stopping.rule import RULES, Goal
from krelnet.engines.stopping.stream import Stream
from krelnet.model.errors import LimitReached
from krelnet.model.result import Estimate
from krelnet.runtime.parallel import ordered_map
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator

_log = logging.getLogger(__name__)

_ROUNDING = 1e-9  # the most by which rounding lifts a sample over 1

# Tuning, by judgement.
_WORTH_A_NOTE = 1e-4  # a missed share of the estimate that would show in its fourth digit
_DOUBLINGS = 6  # batches start this many times halved: a short run wastes little, and a long one 6 calls


def for_count(sampler: Sampler, run: Run, samples: int, *, advice: str = "draw more samples") -> Estimate:
    """Average so many samples. `advice` is what to suggest if none of them fails."""
    long_run = LongRunWatch(run, "ask for fewer --samples, or try --method auto")
    missed_over_found = sampler.missed_over_found(run) if isinstance(sampler, SelfChecking) else None
    _log.info("drawing %d samples, in batches of up to %d", samples, sampler.batch_size)
    seen, largest, unseen = Moments(), 0.0, 0.0
    with _batches(sampler, run, samples) as batches:
        try:
            for batch in batches:
                seen += batch.moments
                if missed_over_found:
                    largest = max(largest, float(batch.tally()[0].max()))
                    # An undrawn branch with smaller values can move the mean by about one sample's share.
                    unseen = seen.mean * math.hypot(missed_over_found(largest), 1 / seen.count)
                run.report(_unguaranteed(sampler, seen, unseen))
                long_run.consider(seen.count, lambda: samples)
        finally:
            _note_caveat(run, seen, advice)
            if missed_over_found and seen.count and (missed := missed_over_found(largest)) > _WORTH_A_NOTE:
                run.note(
                    f"branches that no sample took would add about {100 * missed:.2g}% to the estimate; "
                    "the standard error includes that; rvr-azv takes such branches"
                )
    return _unguaranteed(sampler, seen, unseen)


def until_accurate(
    rule_name: str,
    sampler: Sampler,
    run: Run,
    *,
    kurtosis: float | None = None,
    advice: str = "--time-limit stops a run with the interval so far",
) -> Estimate:
    """Draw until P(|estimate - u| > epsilon * u) <= delta. Until then, reports carry no guarantee.

    Args:
        kurtosis: The bound that the rule "jiang" assumes. Every other rule needs samples in [0, 1].
        advice: What to suggest if the run turns out to be very long.
    """
    rule, goal = RULES[rule_name], Goal(run.epsilon, run.delta, kurtosis=kurtosis).checked()
    module, long_run = rule.load(), LongRunWatch(run, f"a larger --epsilon needs fewer; {advice}")
    _log.info("drawing batches of up to %d samples until the rule %s stops", sampler.batch_size, rule_name)

    @cache
    def known_ceiling() -> float:
        return (
            sampler.ceiling(generator(run.seed, Purpose.FORECAST))
            if isinstance(sampler, BernoulliSampler)
            else 1.0
        )

    def forecast(seen: Moments) -> float:
        if seen.mean > 0:
            return module.forecast(goal, seen.mean, seen.deviation)
        ceiling = max(min(seen.rough_interval()[1], known_ceiling()), 1e-300)
        return module.forecast(goal, ceiling, ceiling**0.5)

    def watch(seen: Moments) -> None:
        run.report(_unguaranteed(sampler, seen))
        long_run.consider(seen.count, partial(forecast, seen))

    with _batches(sampler, run, None) as batches:
        fit = map(_within_unit_interval, batches) if rule.bounded else batches
        stream = Stream(lambda wanted: next(fit), run.seed, watch)
        try:
            finding = module.estimate(stream, goal)
        except (LimitReached, KeyboardInterrupt):
            _note_caveat(run, stream.seen, advice)
            raise
    details = {**sampler.details, **finding.details}
    if finding.assumption:
        details["assumption"] = finding.assumption
        run.note(f"the interval holds with probability {1 - run.delta:.12g} only if {finding.assumption}")
    for note in finding.notes:
        run.note(note)
    mean = min(finding.mean, 1.0)  # which only brings it nearer
    lower, upper = goal.interval(mean)
    return Estimate(
        mean,
        lower,
        min(upper, 1.0),
        "pac" if rule.bounded else "none",
        standard_error=finding.standard_error,
        samples=stream.seen.count,
        details=details,
    )


def _draw(sampler: Sampler, seed: int, task: tuple[int, int]) -> Batch:
    number, size = task
    rng = generator(seed, Purpose.BATCH, number)
    if isinstance(sampler, BernoulliSampler):
        return Trials(size, sampler.count_failures(rng, size))
    return Numbers(sampler.draw(rng, size))


def _within_unit_interval(batch: Batch) -> Batch:
    """Remove rounding error. Anything more would void the guarantee, and is the sampler's fault."""
    if isinstance(batch, Trials):
        return batch
    least, greatest = batch.values.min(), batch.values.max()
    if not 0 <= least <= greatest <= 1 + _ROUNDING:
        raise RuntimeError(f"the sampler gave values from {least} to {greatest}, outside [0, 1]")
    return Numbers(batch.values.clip(max=1.0))


def _tasks(batch_size: int, samples: int | None) -> Iterator[tuple[int, int]]:
    """Yield each batch's number and size."""
    for number in count():
        size = max(1, batch_size >> max(0, _DOUBLINGS - number))
        if samples is not None:
            size, samples = min(size, samples), samples - size
        if size <= 0:
            return
        yield number, size


def _batches(sampler: Sampler, run: Run, samples: int | None) -> "closing[Generator[Batch, None, None]]":
    def in_order() -> Generator[Batch, None, None]:
        draw, tasks = partial(_draw, sampler, run.seed), _tasks(sampler.batch_size, samples)
        if sampler.batch_size >> _DOUBLINGS and not run.executor:
            # These are too short to share, and threads that worked ahead would make a small problem compile.
            yield from ordered_map(draw, islice(tasks, _DOUBLINGS - 2), replace(run, jobs=1))
        yield from ordered_map(draw, tasks, run)

    return closing(in_order())


def _unguaranteed(sampler: Sampler, seen: Moments, unseen: float = 0.0) -> Estimate:
    lower, upper = seen.rough_interval(unseen)
    return Estimate(
        seen.mean,
        max(lower, 0.0),
        min(upper, max(seen.mean, 1.0)),
        "none",
        standard_error=math.hypot(seen.standard_error, unseen),
        samples=seen.count,
        details=dict(sampler.details),
    )


def _note_caveat(run: Run, seen: Moments, advice: str) -> None:
    if not seen.count:
        return
    if seen.all_zero:
        run.note(
            f"no failure was seen in {seen.count:,} samples: u is not 0, but probably under "
            f"{seen.rough_interval()[1]:.2g}; {advice}"
        )
    elif caveat := seen.caveat():
        run.note(caveat)
