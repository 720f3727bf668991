"""Every random stream is keyed here, so that no two of one seed share a key."""

import hashlib
import json
from collections.abc import Sequence
from enum import IntEnum, unique

import numpy as np


@unique
class Purpose(IntEnum):
    """The first word of a key. A number never changes, or a stored seed would give another result."""

    PILOT = 0  # that tunes a sampler, or the simulation of `mttf`; a run has only one of them
    BATCH = 1  # of that sampler or simulation
    RULE = 2  # a stopping rule's own draws
    ROUTE_PILOT = 3  # that prices a route of `auto`
    COUNTER = 4
    OUTAGE_PILOT = 5  # of `mttf`, after crude sampling has used PILOT
    OUTAGE_REST = 6  # the components of a sampled outage that the cut tree leaves out
    CUT_SAMPLES = 7
    FORECAST = 8  # of a run that has seen no failure
    RISK_SAMPLES = 9
    HAZARD_SAMPLES = 10


def _sequence(seed: int, purpose: Purpose, indices: Sequence[int]) -> np.random.SeedSequence:
    # NumPy splits a larger index into words, which could spell another key.
    if not all(0 <= index < 2**32 for index in indices):
        raise ValueError(f"a stream's indices must fit in 32 bits: {indices}")
    return np.random.SeedSequence(seed, spawn_key=(int(purpose), *indices))


def generator(seed: int, purpose: Purpose, *indices: int) -> np.random.Generator:
    return np.random.default_rng(_sequence(seed, purpose, indices))


def short_seed(seed: int, purpose: Purpose, *indices: int) -> int:
    """For a program that keeps only 32 bits of a seed: ours is hashed, not cut."""
    return int(_sequence(seed, purpose, indices).generate_state(1)[0])


def unkeyed_generator(seed: int = 0) -> np.random.Generator:
    """For tie-breaks, layouts, generated networks and integrals. With no key, it repeats no stream above."""
    return np.random.default_rng(seed)


def private_seed(seed: int) -> int:
    """For our streams beside a user's sampler, which may spawn keys of its own from the same seed."""
    return seed + int.from_bytes(b"krelnet's coins")  # any large number; stored seeds rely on this one


def task_seed(seed: int, key: Sequence[object]) -> int:
    """The seed of one task of a study. Results files rely on this very formula when they resume."""
    return int.from_bytes(hashlib.sha256(json.dumps([seed, *key]).encode()).digest()[:4])
