"""The options of `solve`: each is a keyword in Python and a flag of the same name."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from krelnet.model.errors import InputError, suggestion


@dataclass(frozen=True)
class Option:
    name: str
    kind: type
    help: str
    allowed: str = ""  # in words, for the error
    accepts: Callable[[Any], bool] = lambda value: True

    @property
    def flag(self) -> str:
        """Switches are on unless their flag is given."""
        return ("--no-" if self.kind is bool else "--") + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        if self.kind in (int, float):
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            fits = is_number and abs(value) < 1e300 and (self.kind is float or value == math.floor(value))
        else:
            fits = isinstance(value, self.kind)
        if not fits or not self.accepts(value):
            raise InputError(f"{self.flag} must be {self.allowed or 'True or False'}, not {value!r}")
        return self.kind(value)


def _fraction(name: str, help: str) -> Option:
    return Option(name, float, help, "a number strictly between 0 and 1", lambda value: 0 < value < 1)


def _positive(name: str, help: str) -> Option:
    return Option(name, float, help, "a positive number", lambda value: value > 0)


def _count(name: str, least: int, help: str) -> Option:
    return Option(name, int, help, f"a whole number of at least {least}", lambda value: value >= least)


def _choice(name: str, choices: tuple[str, ...], help: str) -> Option:
    return Option(
        name, str, f"{help}: {', '.join(choices)}.", "one of " + ", ".join(choices), choices.__contains__
    )


OPTIONS = {
    option.name: option
    for option in [
        _fraction("epsilon", "Relative error allowed. Default: 0.8 for krelnet, else 0.1."),
        _fraction("delta", "Chance allowed of missing that. Default: 0.2 for krelnet, else 0.05."),
        _count("samples", 2, "Independent replications of a sampler. Default: see `krelnet methods`."),
        _count("seed", 0, "Seed of all randomness. Default: one is drawn, and reported."),
        _positive("time_limit", "Stop after this many seconds, with the best interval so far."),
        _count("jobs", 1, "Cores to use; the result does not depend on it. Default: all."),
        _positive("memory_limit", "Gigabytes that elimination may use. Default: 2, or half of what is free."),
        _choice("encoding", ("gadget", "hits", "weighted"), "The formula to count, instead of the quickest"),
        Option(
            "counter",
            str,
            "A model counter to run instead of ApproxMC, as a command; it is given a DIMACS file.",
            "a command",
            lambda value: bool(value.strip()),
        ),
        Option("reduce", bool, "Skip the exact reductions."),
        _count("particles", 1, "Particles in each replication of st."),
        _count("splitting_factor", 2, "Copies that gs makes of a state at each level."),
        _count("pilot_size", 2, "States in the pilot run that places the levels of gs."),
        _count("trajectories", 1, "Trajectories at each threshold of scp."),
        _count("thresholds", 1, "Number of thresholds of scp. Default: chosen by a pilot run."),
        Option(
            "kurtosis",
            float,
            "The bound on the samples' kurtosis that jiang assumes; it sets the pilot's size.",
            "a number of at least 1",
            lambda value: value >= 1,
        ),
    ]
}

COMMON = ("seed", "time_limit", "jobs")  # every method takes these

_OF_THE_INSTANCE = ("terminals", "sources", "p_fail", "node_p_fail")


def require_option(name: str) -> None:
    if name in _OF_THE_INSTANCE:
        raise InputError(f"{name} is part of the instance; pass instance.replace({name}=...)")
    if name not in OPTIONS:
        raise InputError(f"there is no option {name!r}{suggestion(name, OPTIONS)}")
