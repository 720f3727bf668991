"""Run a call that gives one result: its notes and progress go to stderr, and the result to stdout."""

import json
from collections.abc import Callable
from typing import Any

import click

from krelnet.cli.console import Status, note_once, progress_line
from krelnet.model.errors import Interrupted


def answer(call: Callable[..., Any], progress_text: Callable[[Any], str], as_json: bool) -> Status:
    """`call` takes a `progress` function. Ctrl-C and limits still print the result so far."""
    say_new = note_once()
    with progress_line("solving") as show:

        def progress(so_far: Any) -> None:
            say_new(so_far.notes)
            show(progress_text(so_far))

        try:
            result = call(progress=progress)
            status = Status.ANSWERED if result.converged else Status.LIMIT
        except Interrupted as stop:
            result, status = stop.result, Status.INTERRUPTED
    say_new(result.notes)
    click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)
    return status
