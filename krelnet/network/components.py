"""Whatever can fail: an instance's links, nodes and groups, and series and parallel composites of them."""

import copy
import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from krelnet.model.arrays import Floats, Ints
from krelnet.model.coded import by_identity
from krelnet.model.instance import Instance
from krelnet.model.outages import HOURS_A_YEAR
from krelnet.model.probability import as_probability
from krelnet.network.stages import Stages
from krelnet.runtime.jit.kernels import helper, kernel

PERFECT, BROKEN = 0, 1
FIRST_LINK = 2
_STEPS_TO_COMBINE = 5  # microseconds for a composite, interpreted

Number = TypeVar("Number", float, Fraction)


@helper
def combine(in_series: bool, a: tuple[Number, Number], b: tuple[Number, Number]) -> tuple[Number, Number]:
    """Return a composite's (fail, up) from its members'. Nothing is subtracted, so 1e-18 survives."""
    if in_series:
        return a[0] + a[1] * b[0], a[1] * b[1]
    return a[0] * b[0], a[1] + a[0] * b[1]


@kernel
def _combine_all(composites: Ints, fail: Floats, up: Floats) -> None:
    """Fill in the last odds, which are the composites'."""
    for row in range(len(composites)):
        a, b, at = composites[row, 1], composites[row, 2], len(fail) - len(composites) + row
        fail[at], up[at] = combine(composites[row, 0] == 1, (fail[a], up[a]), (fail[b], up[b]))


def doubles(numbers: Iterable[Fraction | int | None], missing: float = 0.0) -> Floats:
    """Convert many fractions, three times as fast as `float` does."""
    return np.array([missing if x is None else x.numerator / x.denominator for x in numbers])


class Rates(NamedTuple):
    """Of independent components: the shares of time that each is failed and is up, and its repairs."""

    fail: Floats
    up: Floats
    repair_rate: Floats  # a year, while failed; 0 with no repair time, and for what is never or always failed


class Label(NamedTuple):
    """A link, node or group as tables show it. Each kind is numbered from 1, in the instance's order."""

    kind: str
    number: int
    name: str


class Components:
    """A growing table of independent components, known by number.

    After PERFECT and BROKEN come the instance's links, its nodes and its shared-risk groups, and then
    the composites that the reductions form. A composite's number is above its two members', and no
    component is in two composites.

    With devices, the `stages` of the faults come after the groups, and fail in place of the links, nodes
    and groups. Those then never fail, but for a tie that can never be closed, which always does.
    """

    _members = np.empty((0, 3), np.int64)  # `composites` as an array, once `with_odds` has needed it
    stages: Stages | None = None

    def __init__(self, instance: Instance) -> None:
        self.instance, links = instance, instance._link_arrays
        self.first_node = FIRST_LINK + len(links)
        self.first_shared = self.first_node + len(instance.nodes)
        self.first_composite = self.first_stage = self.first_shared + len(instance.groups)
        self.composites: list[tuple[bool, int, int]] = []  # (in series, member, member)
        self._exact = [Fraction(0), Fraction(1), *links.probabilities]
        self._place = np.zeros(self.first_composite, np.int64)  # of each given component's probability
        self._place[BROKEN], self._place[FIRST_LINK : self.first_node] = 1, np.array(links.p_index) + 2
        others = {self.first_node + links.node_numbers[node]: p for node, p in instance.node_p_fail.items()}
        others |= {number: group.p_fail for number, group in enumerate(instance.groups, self.first_shared)}
        self._place[list(others)] = self._places_of(others.values())
        self._own_place = self._place
        if instance.devices:
            self._put_in_stages()
        ratios = map(Fraction.as_integer_ratio, self._exact)
        self._doubles = [(top / bottom, (bottom - top) / bottom) for top, bottom in ratios]

    def _places_of(self, probabilities: Iterable[Fraction]) -> Ints:
        coded = by_identity(list(probabilities))
        self._exact += coded.values
        return np.array(coded.codes, np.int64) + len(self._exact) - len(coded.values)

    def _put_in_stages(self) -> None:
        given = list(map(self._exact.__getitem__, self._place[FIRST_LINK:].tolist()))
        self.stages = stages = Stages(self.instance, given, self._own_repair_times())
        self.first_composite += len(stages)
        of_stages = self._places_of(stage.p_fail for stage in stages.odds)
        self._place = np.append(np.full(self.first_stage, PERFECT), of_stages)
        self._place[[BROKEN, *(FIRST_LINK + tie for tie in stages.zones.dead_ties)]] = BROKEN

    @property
    def own_fail(self) -> Floats:
        """The instance's own probability for each link, node and group, whatever the devices make of it."""
        return np.array(self._doubles)[self._own_place, 0]

    @property
    def own_up(self) -> Floats:
        return np.array(self._doubles)[self._own_place, 1]

    @cached_property
    def owners(self) -> tuple[Ints, Floats]:
        """For each given component, the link, node or group that it counts for, and by what factor.

        The loss that would go if an owner never failed is the sum of that of its components, times these.
        """
        if self.stages is None:
            return np.arange(self.first_composite), np.ones(self.first_composite)
        owner = FIRST_LINK + np.array(self.stages.fault, np.int64)
        weight = np.array([stage.weight for stage in self.stages.odds])
        return np.pad(owner, (self.first_stage, 0)), np.pad(weight, (self.first_stage, 0))

    @classmethod
    def of_odds(cls, fail: Floats, up: Floats) -> "Components":
        """Return a table of these odds alone, numbered from 0. It has no instance, names or exact values."""
        table = cls.__new__(cls)
        table._odds_arrays, table._exact, table.composites = (fail, up), [], []
        table.first_composite = len(fail)
        return table

    def __len__(self) -> int:
        return self.first_composite + len(self.composites)

    @cached_property
    def odds(self) -> list[tuple[float, float]]:
        """Each component's probabilities of failing and of working."""
        if not self._exact:
            return list(zip(*(column.tolist() for column in self._odds_arrays), strict=True))
        return list(map(self._doubles.__getitem__, self._place.tolist()))

    def odds_of(self, components: Ints | slice) -> tuple[Floats, Floats]:
        """`odds` for many components at once."""
        fail, up = self._odds_arrays
        if len(fail) < len(self):  # composites were formed since
            more_fail, more_up = np.array(self.odds[len(fail) :]).T
            fail, up = self._odds_arrays = np.concatenate([fail, more_fail]), np.concatenate([up, more_up])
        return fail[components], up[components]

    @cached_property
    def _odds_arrays(self) -> tuple[Floats, Floats]:
        fail, up = np.array(self._doubles).T
        return fail[self._place], up[self._place]

    def scaled_odds(self, scale: Fraction) -> tuple[Floats, Floats]:
        """Return the odds of all but the composites, with each probability times `scale`, up to 1."""
        scaled = [
            as_probability(min(p * scale, Fraction(1)), "a scaled probability") for p in self._exact[2:]
        ]
        exact = self._exact[:2] + scaled
        return doubles(exact)[self._place], doubles(1 - p for p in exact)[self._place]

    def with_odds(self, fail: Floats, up: Floats) -> "Components":
        """Return the same table with other odds for all but the composites, which follow from them.

        Doubles are all that the copy has, so it cannot give `exact_p_fail`.
        """
        if len(self._members) < len(self.composites):
            self._members = np.array(self.composites, np.int64)
        room = np.empty(len(self.composites))
        fail, up = np.concatenate([fail, room]), np.concatenate([up, room])
        _combine_all.for_steps(_STEPS_TO_COMBINE * len(room))(self._members, fail, up)
        twin = copy.copy(self)
        for derived in "odds", "rates":
            vars(twin).pop(derived, None)
        twin._odds_arrays, twin._exact = (fail, up), []
        twin.composites = list(self.composites)
        return twin

    @cached_property
    def repair_hours(self) -> Floats:
        """The mean time to repair each link, node and group, or NaN where none is given."""
        times, longest = [None] * FIRST_LINK + self._own_repair_times(), Fraction(10**300)
        times += [stage.repair_time for stage in self.stages.odds] if self.stages else []
        try:
            return doubles(times, math.nan)
        except OverflowError:
            return doubles((time and min(time, longest) for time in times), math.nan)

    def _own_repair_times(self) -> list[Fraction | None]:
        instance = self.instance
        times = list(instance.repair_times or [None] * len(instance._link_arrays))
        times += map(instance.node_repair_times.get, instance.nodes)
        return times + [group.repair_time for group in instance.groups]

    @cached_property
    def rates(self) -> Rates:
        """Of the links, nodes and groups."""
        (fail, up), hours = self.odds_of(np.arange(self.first_composite)), self.repair_hours
        repaired = (hours > 0) & (fail > 0) & (up > 0)
        return Rates(fail, up, np.divide(HOURS_A_YEAR, hours, out=np.zeros(len(fail)), where=repaired))

    def series(self, a: int, b: int) -> int:
        """Return the component that works when both work."""
        return a if b == PERFECT else b if a == PERFECT else self._composite(True, a, b)

    def parallel(self, a: int, b: int) -> int:
        """Return the component that works when either works."""
        return self._composite(False, a, b)

    def _composite(self, in_series: bool, a: int, b: int) -> int:
        self.composites.append((in_series, a, b))
        self.odds.append(combine(in_series, self.odds[a], self.odds[b]))
        return len(self.odds) - 1

    @property
    def rounding_error(self) -> float:
        """Bound the relative error that the doubles in `odds` cause in u.

        u is a sum of products, each with one factor from every component. A given probability is
        rounded once, and forming a composite rounds at most twice more.
        """
        return 4 * self.first_composite * 2.0**-53

    def descendants(self, component: int) -> list[int]:
        """List a component and everything in it, members before their composites."""
        found = [component]
        for member in found:
            if member >= self.first_composite:
                found += self.composites[member - self.first_composite][1:]
        return sorted(found)

    def exact_p_fail(self, component: int) -> Fraction:
        odds: dict[int, tuple[Fraction, Fraction]] = {}
        for member in self.descendants(component):
            if member < self.first_composite:
                p = self._exact[self._place[member]]
                odds[member] = p, 1 - p
            else:
                in_series, a, b = self.composites[member - self.first_composite]
                odds[member] = combine(in_series, odds[a], odds[b])
        return odds[component][0]

    def describe(self, component: int) -> str:
        """Name a component in the user's terms, such as "series(link 1 [a -- b], node b)"."""
        words: list[str] = []
        pending: list[tuple[int | str, bool | None]] = [(component, None)]
        while pending:
            item, outer_in_series = pending.pop()
            if isinstance(item, str) or item < self.first_composite:
                words.append(item if isinstance(item, str) else self._describe_given(item))
                continue
            in_series, a, b = self.composites[item - self.first_composite]
            members: list[int | str] = [a, ", ", b]
            if in_series != outer_in_series:
                members = ["series(" if in_series else "parallel(", *members, ")"]
            pending += [(member, in_series) for member in reversed(members)]
        return "".join(words)

    def _describe_given(self, component: int) -> str:
        if component < FIRST_LINK:
            return "never fails" if component == PERFECT else "always fails"
        kind, number, name = self.label(component)
        text = f"link {number} [{name}]" if kind == "link" else f"{kind} {name}"
        start = (
            self.stages
            and component >= self.first_stage
            and self.stages.odds[component - self.first_stage].start
        )
        return f"{text} from {float(start):g} h after its fault" if start else text

    def label(self, component: int) -> Label:
        """A stage goes by the name of what has the fault."""
        if component >= self.first_stage:
            component = int(self.owners[0][component])
        if component >= self.first_shared:
            index = component - self.first_shared
            return Label("group", index + 1, self.instance.groups[index].name)
        if component >= self.first_node:
            index = component - self.first_node
            return Label("node", index + 1, self.instance.nodes[index])
        index = component - FIRST_LINK
        return Label("link", index + 1, str(self.instance._link_arrays.link(index)))
