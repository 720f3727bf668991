"""The samples as a rule sees them: each is handed out once, and none is kept."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from krelnet.engines.stopping.batch import Batch, Numbers
from krelnet.engines.stopping.moments import Moments
from krelnet.runtime.seeds import Purpose, generator

Take = Callable[[int], Batch]  # returns fresh values, at most as many as it is asked for


class Stream:
    """Hands out samples, and keeps the moments of all that it has handed out.

    Args:
        source: Is told how many samples are wanted, and may return fewer or more. It ends a run by raising.
        seed: Of the rule's own draws, which are independent of samples drawn with the same seed.
        watch: Called with the moments so far, after each batch.
    """

    def __init__(
        self, source: Callable[[int], Batch], seed: int, watch: Callable[[Moments], None] = lambda seen: None
    ) -> None:
        self._source, self._watch = source, watch
        self._spare: Batch | None = None
        self.rng = generator(seed, Purpose.RULE)
        self.seen = Moments()

    def take(self, limit: int) -> Batch:
        """Return the next samples: at least one, and at most `limit`."""
        batch, self._spare = self._spare or self._source(limit), None
        if batch.size > limit:
            batch, self._spare = batch.split(limit, self.rng)
        self.seen += batch.moments
        self._watch(self.seen)
        return batch

    def take_gaps(self, limit: int) -> Batch:
        """Return the distances within the next pairs of samples: at least one, and at most `limit`."""
        batch = self.take(2 * limit)
        if batch.size == 1:
            return Numbers(np.array([abs(batch.total - self.take(1).total)], np.float64))
        return batch.gaps(self.rng)

    def draws_until(self, target: float, take: Take) -> int:
        """Count the values in [0, 1] that `take` gives until their sum reaches the target."""
        drawn, total = 0, 0.0
        while True:
            missing = target - total
            # Samples past the target are wasted, so ask for half of those that seem to be needed.
            batch = take(math.ceil(max(missing, min(drawn, missing * drawn / (total + 1) / 2))))
            if total + batch.total >= target:
                return drawn + batch.draws_to_reach(missing, self.rng)
            drawn, total = drawn + batch.size, total + batch.total


def batches(count: int, take: Take) -> Iterator[Batch]:
    """Yield exactly `count` values."""
    while count > 0:
        batch = take(count)
        count -= batch.size
        yield batch


def moments_of(count: int, take: Take) -> Moments:
    return sum((batch.moments for batch in batches(count, take)), Moments())
