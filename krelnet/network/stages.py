"""With devices, a fault passes through nested stages, which are exactly independent shared-risk groups.

A fault that is present for the share p of the time, and is repaired in r hours, spends the share
s = p (b - a) / r between the ages a and b, and e = p a / r before them. The stage's group then fails with
probability s / (1 - e). docs/theory/devices.md has the proof, and that of the repair times.
"""

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.probability import as_probability
from krelnet.network.zones import Cut, Zones


class Stage(NamedTuple):
    """The odds of one stage. Faults with the same data and the same switching times share the object."""

    p_fail: Fraction
    repair_time: Fraction | None
    start: Fraction  # the fault's age, in hours
    weight: float  # 1 / (1 - e): a fault's share of a loss is the sum of its stages', each times this


class Stages:
    """The stages of all the faults that can happen, given each link's, node's and group's own data.

    A fault with probability 1 has always been there, so all its switching is done.
    """

    def __init__(
        self, instance: Instance, p_fail: Sequence[Fraction], repair_times: Sequence[Fraction | None]
    ) -> None:
        self.zones = zones = Zones(instance)
        self.fault: list[int] = []  # of each stage; a fault's are together, in order of age
        self.cut: list[Cut] = []
        self.odds: list[Stage] = []
        self.first_switched: int | None = None  # the first fault whose effect changes with its age
        known: dict[tuple[int, int, tuple[int, ...]], list[Stage]] = {}
        for fault, (p, hours) in enumerate(zip(p_fail, repair_times, strict=True)):
            if not p:
                continue
            starts, cuts = zones.course(fault)
            if p.numerator == p.denominator:
                starts, cuts = starts[:1], cuts[-1:]
            if len(starts) > 1 and hours is None:
                raise InputError(
                    f"{zones.describe(fault)} has no repair time, and without one the effect of switching is "
                    "not known; give --repair-time HOURS, or a repair_time column",
                    instance.origin,
                )
            if len(starts) > 1 and self.first_switched is None:
                self.first_switched = fault
            if (key := (id(p), id(hours), starts)) not in known:
                known[key] = _stages(p, hours, [zones.ages[start] for start in starts])
            self.odds += (stages := known[key])
            self.fault += [fault] * len(stages)
            self.cut += cuts[: len(stages)]

    def __len__(self) -> int:
        return len(self.fault)

    def refuse_switching(self, what: str, remedy: str) -> None:
        """For what needs each fault to have one effect throughout."""
        if self.first_switched is not None:
            raise InputError(
                f"{what} takes devices that act at once, but not switches or ties that take time, as after a "
                f"fault of {self.zones.describe(self.first_switched)}; {remedy}",
                self.zones.instance.origin,
            )

    def notes(self) -> list[str]:
        return self.zones.notes(dict.fromkeys(self.fault))


def _stages(p: Fraction, hours: Fraction | None, starts: list[Fraction]) -> list[Stage]:
    if hours is None or len(starts := starts[: bisect_left(starts, hours)]) == 1:
        return [Stage(p, hours, starts[0], 1.0)]
    cycle, stages = hours / p, []  # the mean hours from one fault to the next
    for start, end in zip(starts, [*starts[1:], hours], strict=True):
        rest = cycle - start
        share = as_probability((end - start) / rest, "the probability of a fault's stage")
        stages.append(Stage(share, rest if start else end, start, float(cycle / rest)))
    return stages
