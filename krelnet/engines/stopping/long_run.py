"""Warn early of a run that will take very long."""

from collections.abc import Callable

from krelnet.model.errors import PassingNote
from krelnet.runtime.jit.watch import slow_starts
from krelnet.runtime.run import Run

# Tuning, by judgement; it only decides when a note appears.
_FIRST_LOOK_SECONDS = 0.5  # sooner, start-up would distort the pace
_LONG_SECONDS = 600.0  # few would wait longer unwarned

_UNITS = {"years": 365.25 * 86400, "days": 86400.0, "hours": 3600.0, "minutes": 60.0}


class LongRunWatch:
    """Looks at the pace at doubling intervals, and speaks once. It never changes what is drawn."""

    def __init__(self, run: Run, advice: str) -> None:
        self._run, self._advice = run, advice
        self._start, self._drawn_before, self._slow_starts = run.clock.seconds, 0, slow_starts()
        self._next_look = _FIRST_LOOK_SECONDS

    def consider(self, drawn: int, forecast: Callable[[], float]) -> None:
        """`forecast` gives the samples needed in all. It is called seldom, so it may take some time."""
        if self._slow_starts != slow_starts():  # the pace so far was not that of compiled code
            self._start, self._drawn_before, self._slow_starts = self._run.clock.seconds, drawn, slow_starts()
        elapsed = self._run.clock.seconds - self._start
        if elapsed < self._next_look or drawn == self._drawn_before:
            return
        self._next_look = 2 * elapsed
        needed = min(forecast(), 1e30)
        seconds = elapsed * needed / (drawn - self._drawn_before)
        if seconds > _LONG_SECONDS:
            self._next_look = float("inf")
            need = f"this run needs some {needed:.0e} samples or more"
            self._run.note(
                PassingNote(f"{need}, which at this pace take {_duration(seconds)}; {self._advice}")
            )


def _duration(seconds: float) -> str:
    if seconds > 1000 * _UNITS["years"]:
        return "over a thousand years"
    return next(f"{seconds / unit:.0f} {name}" for name, unit in _UNITS.items() if seconds > 2 * unit)
