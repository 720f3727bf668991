"""What a plan can minimise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from krelnet.model.arrays import Floats
from krelnet.model.figures import Figure
from krelnet.model.instance import Instance
from krelnet.runtime.run import Run


class Value(NamedTuple):
    """An aim's value in one network, as the engines give it."""

    figure: Figure
    guarantee: str
    converged: bool


@dataclass(frozen=True)
class Aim:
    """The unreliability, or with `weights` by node, the weighted sum of unavailabilities or frequencies."""

    value_of: Callable[[Instance, Run], Value]
    weights: Floats | None
    by_frequency: bool
