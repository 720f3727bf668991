import multiprocessing
import os
import signal
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing.connection import Connection

import click

from krelnet.cli.console import Status, progress_line
from krelnet.cli.flags import option_flags
from krelnet.cli.warm_ups import WARM_UPS, compile_row
from krelnet.model.errors import InputError, WorkerError
from krelnet.runtime.run import available_cores


@click.command("compile")
@option_flags("jobs")
def command(jobs: int | None) -> Status:
    """Compile every kernel now, so that no later run waits: in an image, or on a cluster's nodes.

    The code is kept in NUMBA_CACHE_DIR if that is set, else beside the package, else in the user's cache.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    places: dict[str, str] = {}
    # numba compiles one function at a time in a process, so threads would not do.
    count, context = min(jobs or available_cores(), len(WARM_UPS)), multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _end_with, (lifeline,))
    try:
        with progress_line(f"compiling: 0 of {len(WARM_UPS)} engines done") as show:
            tasks = [pool.submit(compile_row, name) for name in WARM_UPS]
            for done, task in enumerate(as_completed(tasks), 1):
                places |= task.result()
                show(f"compiling: {done} of {len(WARM_UPS)} engines done")
    except BrokenExecutor as error:
        raise WorkerError("a compiling process died, perhaps for lack of memory; try --jobs 1") from error
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
    click.echo(f"{len(places)} kernels are ready in {' and '.join(sorted(set(places.values())))}")
    return Status.ANSWERED


def _end_with(lifeline: Connection) -> None:
    """End this worker as soon as the command closes the other end, or dies."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command takes Ctrl-C
    threading.Thread(target=watch, daemon=True).start()
