"""What is being compiled and for how long: for the progress line, the time limit and the first run's note."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_log = logging.getLogger(__name__)

_KEPT = "compiling for first use; later runs start at once"
_NOT_KEPT = "compiling, as every run must until NUMBA_CACHE_DIR names a folder that can be written"


class _Watch:
    """Times the compiles, and the waits for another process's. numba runs one at a time, though they nest."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.slow_starts = 0
        self.state: tuple[float, float | None] = (0.0, None)  # seconds so far, start of the one under way
        self.announce: Callable[[str], None] | None = None

    def start(self, name: str, is_kept: bool) -> None:
        if self.announce:
            announce, self.announce = self.announce, None
            announce(_KEPT if is_kept else _NOT_KEPT)
        _log.info("compiling %s", name)
        self.names.append(name)
        self.state = seconds_compiling(), time.monotonic()

    def end(self) -> None:
        self.names.pop()
        self.state = seconds_compiling(), time.monotonic() if self.names else None

    def listen_to(self, dispatcher: Any, name: str, is_kept: bool) -> None:
        """Follow a plain dispatcher, through numba's documented events."""
        from numba.core import event

        class Listener(event.Listener):
            def on_start(self, compiling: Any) -> None:
                if compiling.data.get("dispatcher") is dispatcher:
                    watch.start(name, is_kept)

            def on_end(self, compiling: Any) -> None:
                if compiling.data.get("dispatcher") is dispatcher:
                    watch.end()

        event.register("numba:compile", Listener())


watch = _Watch()


def seconds_compiling() -> float:
    """Return the time that this process has spent compiling kernels."""
    seconds, since = watch.state
    return seconds if since is None else seconds + time.monotonic() - since


def slow_starts() -> int:
    """Return a count that rises while some kernel is still interpreted, or is yet to be loaded."""
    return watch.slow_starts


def now_compiling() -> str | None:
    """Name the kernel that is being compiled, for a line of progress."""
    return next(iter(watch.names[:1]), None)


@contextmanager
def announcing_compile(announce: Callable[[str], None]) -> Iterator[None]:
    """Give `announce` a note, once, if a kernel turns out not to be in the cache."""
    watch.announce = announce
    try:
        yield
    finally:
        watch.announce = None
