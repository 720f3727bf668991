"""What the benchmarks share: a stopwatch, and Markdown tables that name the machine."""

import math
import os
import platform
import re
import resource
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from krelnet.runtime.run import available_cores

Outcome = TypeVar("Outcome")


def timed(action: Callable[[], Outcome], repeats: int = 1) -> tuple[float, Outcome]:
    """Return the least wall time of a few calls, as noise only ever adds, and the last outcome."""
    best = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        outcome = action()
        best = min(best, time.perf_counter() - start)
    return best, outcome


def cpu_timed(action: Callable[[], Outcome]) -> tuple[float, Outcome]:
    """Return the CPU seconds of a call, with those of the processes that it ran, and its outcome."""

    def spent() -> float:
        workers = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + workers.ru_utime + workers.ru_stime

    start = spent()
    outcome = action()
    return spent() - start, outcome


def cpu_limited(solve: Callable[..., Any], cutoff: float) -> tuple[float, Any]:
    """Return the CPU seconds and the result of a solve that is stopped only after `cutoff` of them.

    Its time limit is on the wall clock, so a busy machine stretches it, again if it proves too short.
    """
    limit = 1.1 * cutoff * max(1.0, os.getloadavg()[0] / available_cores())
    while True:
        seconds, result = cpu_timed(partial(solve, time_limit=limit))
        if result.seconds < limit or seconds > cutoff:
            return seconds, result
        limit *= 1.3 * cutoff / seconds


def save_picture(figure: Any, file: Path) -> None:
    """Save a matplotlib figure with a palette, which makes the file a third of the size."""
    from PIL import Image

    figure.savefig(file, dpi=110)
    Image.open(file).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(file, optimize=True)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = named[1] if named else platform.processor()
    return f"{processor}, {available_cores()} cores, {platform.system()}, Python {platform.python_version()}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured. Floats get three digits."""
    print(f"\n{title} ({machine()})\n")
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(_cell(value) for value in row) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= value < 1e6 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
