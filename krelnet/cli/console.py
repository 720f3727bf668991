"""What goes to stderr: notes, errors, and progress where there is a terminal."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum

from krelnet.model.text import printable
from krelnet.runtime.jit.watch import now_compiling


class Status(IntEnum):
    ANSWERED = 0
    FAULT = 1
    BAD_INPUT = 2
    LIMIT = 3
    INTERRUPTED = 130


def say(kind: str, message: str) -> None:
    """One write, so that threads do not mix their lines. A progress line moves down to make room."""
    print(f"{kind}: {printable(message)}\n", end="", file=sys.stderr, flush=True)


class _Trace(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{record.relativeCreated / 1000:7.2f} s  {record.name.split('.')[:2][-1]}", record.getMessage())


@contextmanager
def tracing() -> Iterator[None]:
    """Show what the `krelnet` logger is told, with the time and the part of krelnet that speaks."""
    logger, handler = logging.getLogger("krelnet"), _Trace()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def note_once() -> Callable[[Iterable[str]], None]:
    """Return a function that says those of the notes that it has not said before."""
    said: set[str] = set()

    def say_new(notes: Iterable[str]) -> None:
        for note in notes:
            if note not in said:
                said.add(note)
                say("note", note)

    return say_new


@contextmanager
def progress_line(first: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that rewrites one line of progress, which is cleared at the end."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner, latest = Spinner("dots"), {"text": first}

    def current() -> Spinner:
        kernel = now_compiling()
        spinner.update(text=Text(f"compiling {kernel}" if kernel else printable(latest["text"])))
        return spinner

    console = Console(stderr=True)
    with Live(
        get_renderable=current, console=console, transient=True, redirect_stdout=False, refresh_per_second=8
    ):
        yield lambda text: latest.update(text=text)
