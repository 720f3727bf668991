"""What a replication may cost. Times here come from counted work, never from the clock."""

import logging

from krelnet.model.errors import InputError
from krelnet.runtime.run import Run

_log = logging.getLogger(__name__)

# Tuning, by judgement. It decides what is refused and how promptly a run stops, and biases nothing.
BATCH_NANOSECONDS = 2.5e7  # a hundred times what Python adds to a batch, and too short for a user to notice
NANOSECONDS_A_STEP = 3  # compiled, for what takes 1 us interpreted; a rough timing
_LARGEST_BATCH = 2**18  # 2 MB of samples
_LONG_NANOSECONDS = 1e9  # a longer sample delays Ctrl-C enough to deserve a note
_MOST_NANOSECONDS = 2e10  # and one this long would pass for a hang
_BYTES_IN_ALL, _BYTES_A_JOB = 2e9, 2.5e8  # what a laptop can spare; a setting within either is allowed

# Pilots stop adding levels here: the samples would underflow.
LEAST_LOG_PROBABILITY = -690.0
UNDERFLOW_NOTE = "u seems to be below 1e-299, too small for floating point to resolve"


def batch_size(nanoseconds: float, run: Run) -> int:
    """Return the size of a batch of samples that take this long each."""
    _log.info("a sample takes about %.3g ns, by counted work", nanoseconds)
    if nanoseconds > _LONG_NANOSECONDS:
        run.note(
            f"one sample takes about {nanoseconds / 1e9:.0f} s here, and stopping may have to wait for it"
        )
    return int(min(max(BATCH_NANOSECONDS / nanoseconds, 1), _LARGEST_BATCH))


def interpreted_steps(count: int, batch_size: int) -> float:
    """Return the work of so many samples, as `Kernel.for_steps` counts it."""
    return count / batch_size * BATCH_NANOSECONDS / NANOSECONDS_A_STEP


def default_population(usual: int, least: int, bytes_each: float) -> int:
    """Return the usual number of states to hold at once, or fewer where the network is very large."""
    return int(max(least, min(usual, _BYTES_A_JOB / 2 / bytes_each)))


def require_memory(setting: str, size: float, jobs: int = 1) -> None:
    """Refuse a setting with which each of `jobs` threads would hold too many bytes."""
    if size > _BYTES_A_JOB and size * jobs > _BYTES_IN_ALL:
        remedy = "lower it" if size > _BYTES_IN_ALL else "lower it, or --jobs"
        raise InputError(
            f"{setting} needs {size * jobs / 1e9:.3g} GB on this network, "
            f"over the {_BYTES_IN_ALL / 1e9:g} GB that a sampler may use; {remedy}"
        )


def require_time(setting: str, nanoseconds: float) -> None:
    """Refuse a setting that would keep one sample from ending, as nothing can stop it before."""
    if nanoseconds > _MOST_NANOSECONDS:
        raise InputError(
            f"with {setting} one sample would take at least {nanoseconds / 1e9:.3g} s on this network; "
            "lower it, and draw more samples instead"
        )
