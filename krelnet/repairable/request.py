"""Check what `mttf` is asked for, before any work starts."""

import math
import numbers
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from krelnet.model.errors import InputError, suggestion
from krelnet.model.instance import Instance
from krelnet.repairable.markov.model import Chain, Model, model_of_network, model_of_system
from krelnet.repairable.system import RepairableSystem, checked_rate, checked_whole
from krelnet.runtime.run import Run, available_cores

_SAMPLING = ("epsilon", "samples")
_OPTIONS_OF = {
    "auto": _SAMPLING,
    "exact": (),
    "forward": (*_SAMPLING, "steps"),
    "consecutive": (*_SAMPLING, "steps"),
    "rarity": (*_SAMPLING, "steps"),
    "intermediate": (*_SAMPLING, "states", "splits"),
    "cuts": _SAMPLING,
    "crude": _SAMPLING,
}


@dataclass(frozen=True)
class MttfRequest:
    model: Model
    method: str
    run: Run
    samples: int | None
    steps: int | None
    states: list[list[list[int]]]
    splits: int | None


def checked_request(system: Any, repair_time: Any, method: Any, options: dict[str, Any]) -> MttfRequest:
    """`options` holds the other keywords of `mttf`, with None for one that is not given."""
    if not isinstance(method, str) or method not in _OPTIONS_OF:
        hint = suggestion(str(method), _OPTIONS_OF) or "."
        raise InputError(f"there is no method {method!r}{hint} These exist: {', '.join(_OPTIONS_OF)}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in (*_OPTIONS_OF[method], "seed", "jobs", "time_limit"):
            users = ", ".join(other for other, names in _OPTIONS_OF.items() if name in names)
            raise InputError(f"method {method} does not use {name}; these do: {users}")
    if "epsilon" in given and "samples" in given:
        raise InputError("give --epsilon or --samples, not both: each says when to stop")

    def whole(name: str, least: int, most: int) -> int | None:
        return checked_whole(given[name], least, most, name) if name in given else None

    epsilon, seed = given.get("epsilon", 0.1), whole("seed", 0, 2**128)
    if not (isinstance(epsilon, numbers.Real) and 0 < float(epsilon) < 1):
        raise InputError(f"epsilon must be a number strictly between 0 and 1, not {epsilon!r}")
    run = Run(
        epsilon=float(epsilon),
        seed=secrets.randbits(32) if seed is None else seed,
        jobs=whole("jobs", 1, 4096) or available_cores(),
        time_limit=checked_rate(given["time_limit"], "the time limit") if "time_limit" in given else None,
    )
    samples, steps, splits = whole("samples", 2, 10**15), whole("steps", 1, 1000), whole("splits", 1, 10**9)
    model = _model(system, repair_time)
    if method == "intermediate" and isinstance(system, Instance):
        raise InputError("method intermediate takes a RepairableSystem; for a network, use forward")
    if method == "cuts" and not isinstance(system, Instance):
        raise InputError("method cuts takes a network; for a RepairableSystem, use forward")
    states = _state_sets(given.get("states"), model.chain) if method == "intermediate" else []
    if splits and len(states) * math.log10(splits) > 250:
        raise InputError(f"{len(states)} sets of {splits:,} splits each are beyond floating point; use fewer")
    return MttfRequest(model, method, run, samples, steps, states, splits)


def _model(system: Any, repair_time: Any) -> Model:
    if isinstance(system, Instance):
        given = None if repair_time is None else checked_rate(repair_time, "the repair time")
        return model_of_network(system, given)
    if not isinstance(system, RepairableSystem):
        raise InputError(f"mttf takes an Instance or a RepairableSystem, not {type(system).__name__}")
    if repair_time is not None:
        raise InputError("a RepairableSystem has its own repair rates; leave out repair_time")
    return model_of_system(system)


def _state_sets(given: Any, chain: Chain) -> list[list[list[int]]]:
    sizes = chain.size.tolist()
    if math.prod(size + 1 for size in sizes) >= 2**63:
        raise InputError("the system has too many states to list sets of them; use the method forward")
    form = f"states must be a list of sets of states, each state {len(sizes)} counts of failed components"

    def items(value: Any) -> list[Any]:
        if isinstance(value, Iterable) and not isinstance(value, str) and (listed := list(value)):
            return listed
        raise InputError(f"{form}; found {value!r}")

    def state(value: Any) -> list[int]:
        counts = items(value)
        if len(counts) != len(sizes):
            raise InputError(f"{form}; found {value!r}")
        if not any(counts):
            raise InputError("the all-working state ends a cycle, so it cannot be an intermediate state")
        what = f"a count in the state {value!r}"
        return [checked_whole(count, 0, size, what) for count, size in zip(counts, sizes, strict=True)]

    return [[state(value) for value in items(states)] for states in items(given)]
