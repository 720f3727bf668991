"""The --scheduler flag, which sends a command's work to a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any

import click

from krelnet.cli.console import say


@contextmanager
def _no_logging() -> Iterator[None]:
    """Dask logs a traceback for each fault that it also raises. Only --verbose lets those through."""
    before = logging.root.manager.disable
    if not logging.getLogger("krelnet").isEnabledFor(logging.INFO):
        logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def uses_scheduler(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command --scheduler. If that is given it receives `executor`, and `jobs` to match."""

    @wraps(command)
    def with_executor(*arguments: Any, scheduler: str | None, **options: Any) -> Any:
        if scheduler is None:
            return command(*arguments, **options)
        from krelnet.studies.execution.cluster import cluster_threads, connect, require_fit

        with _no_logging(), connect(scheduler) as client:
            require_fit(client)
            if not cluster_threads(client):
                say("note", f"the scheduler at {scheduler} has no worker yet; waiting for `dask worker`")
                with suppress(TimeoutError):  # the command then meets its limit, and says so
                    client.wait_for_workers(1, timeout=options.get("time_limit"))
                require_fit(client)
            if options["jobs"] is None:
                options["jobs"] = cluster_threads(client) or None
            click.get_current_context().meta["executor"] = client  # for the tables that a page adds
            return command(*arguments, executor=client, **options)

    described = "Run on the Dask cluster with this scheduler, such as tcp://127.0.0.1:8786."
    return click.option("--scheduler", metavar="ADDRESS", help=described)(with_executor)
