"""One run of a method: its settings, its clock, and the best that it has found so far."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field

from krelnet.model.errors import LimitReached, Stop
from krelnet.model.result import Estimate
from krelnet.runtime.jit.watch import seconds_compiling


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Clock:
    """Seconds since the start, less the time spent on the first-run compile."""

    def __init__(self) -> None:
        self._start = self._now()

    @staticmethod
    def _now() -> float:
        return time.monotonic() - seconds_compiling()

    @property
    def seconds(self) -> float:
        return max(0.0, self._now() - self._start)


@dataclass(frozen=True, kw_only=True)
class Run:
    """What a method is handed besides the network.

    A method calls `check` several times a second, and `report` whenever it knows more. If a limit or
    Ctrl-C stops it, the last report becomes the result, so each must be valid as it stands.
    To run one method inside another, make a copy with `dataclasses.replace`.
    """

    epsilon: float = 0.1
    delta: float = 0.05
    seed: int = 0
    jobs: int = 1
    time_limit: float | None = None
    executor: Executor | None = None
    report: Callable[[Estimate], None] = lambda estimate: None
    note: Callable[[str], None] = lambda text: None
    poll: Callable[[], None] = lambda: None  # may raise, to stop a run on a thread that Ctrl-C cannot reach
    clock: Clock = field(default_factory=Clock)

    @property
    def out_of_time(self) -> bool:
        return self.time_limit is not None and self.clock.seconds > self.time_limit

    def check(self) -> None:
        self.poll()
        if self.out_of_time:
            raise self.timeout()

    def timeout(self) -> LimitReached:
        return LimitReached(f"stopped at the time limit of {self.time_limit:g} s", Stop.TIME_LIMIT)
