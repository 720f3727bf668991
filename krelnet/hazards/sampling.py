"""Share samples among the events, and draw them. A sample is an event and a state of its remainder."""

from typing import NamedTuple

import numpy as np

from krelnet.hazards.question import Question, failure_counts
from krelnet.hazards.states import drawn_states
from krelnet.hazards.survey import Survey
from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import LimitReached
from krelnet.network.damage import Damage
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator
from krelnet.supply.tasks import Findings

# Tuning, for speed alone.
_BY_RATE = 0.3  # of the samples; in the benchmark, 0.1 and 0.6 need an eighth more, and 1 over half more
_FEW_EVENTS, _LIGHTEST = 32, 2.0**-32  # so few are each a stratum, and all that are lighter make one


class Batch(NamedTuple):
    """What one task draws. Each field has an entry for each of its events."""

    events: Ints
    counts: Ints
    weight: Floats  # of a sample, as a part of the greatest
    tilt: Floats
    least: Ints  # the fewest failures in a state of the remainder


class Allocation:
    """Events with about as many failures make a stratum. One that has shown more loss gets more samples."""

    def __init__(self, survey: Survey, weights: Floats) -> None:
        events = np.flatnonzero(weights * survey.remainder > 0)
        self.events = events = events[np.argsort(survey.failures[events], kind="stable")]
        octave = np.frexp(survey.failures[events].clip(_LIGHTEST))[1]
        is_few = len(events) <= _FEW_EVENTS
        self._stratum = np.arange(len(events)) if is_few else np.unique(octave, return_inverse=True)[1]
        mass = (weights * survey.remainder)[events]
        self.mass = float(mass.sum())  # of all the remainders, at most
        self._part = mass / self.mass

    def chances(self, samples: Floats, losses: Floats) -> tuple[Floats, Floats]:
        """Return the chance of drawing each of `events`, and that as a multiple of its part of the mass.

        `samples` and `losses` are each event's so far. With none, every stratum gets as many, so that a rare
        and severe one is seen. Later it is Neyman's rule, as if each stratum had shown one more total loss.
        """
        part, drawn, lost = (
            np.bincount(self._stratum, x) for x in (self._part, samples[self.events], losses[self.events])
        )
        boost = np.sqrt((lost + 1) / (drawn + 1)) if drawn.any() else 1 / part.clip(1e-200)
        boost = (_BY_RATE + (1 - _BY_RATE) * boost / (boost * part).sum())[self._stratum]
        return self._part * boost, boost


def samples_task(question: Question, damage: Damage, batch: Batch, seed: int, run: Run) -> Findings:
    """`damage` has only the batch's events."""
    rng, count = generator(seed, Purpose.HAZARD_SAMPLES), len(batch.events)
    sums, of_events = np.zeros((len(question.baseline), 2)), np.zeros((count, 2))
    measure = question.measurer()
    try:
        for part, columns, p in damage.batches(np.arange(count)):
            _, counts, weight, tilt, least = Batch._make(column[part] for column in batch)
            if least.any():
                odds = tilt[:, None] * p
                p = np.where(least[:, None] > 0, odds / (odds + (1 - p)), p)
            for own, works in drawn_states(damage.members, columns, p, counts, rng):
                run.check()
                ratio = np.ones(len(own))  # the likelihood ratio, as a part of its bound
                if least[own[0] : own[-1] + 1].any():
                    beyond = failure_counts(works)[: len(own)] - least[own]
                    ratio = (beyond >= 0) * np.exp(
                        -beyond.clip(0) * np.log(tilt[own[0] : own[-1] + 1])[own - own[0]]
                    )
                found = measure(works, ratio * weight[own])
                sums += found.sums
                starts, loss = np.flatnonzero(np.diff(own, prepend=-1)), ratio * found.loss
                of_events[part][own[starts]] += np.add.reduceat(np.array([loss, loss**2]), starts, axis=1).T
    except LimitReached:
        return Findings({}, finished=False)
    seen = np.flatnonzero(sums[:, 0])
    return Findings({"figures": seen, "sums": sums[seen], "events": of_events})
