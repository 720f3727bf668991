"""Exact weighted counts of a monotone DNF: the chance that all the components of some cut fail.

Terms that share no component are counted apart. Each such part is a BDD, built from the top, of which one
level is kept at a time. Ganak could count the same formula, but it is an extra and has no limit on its work.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from krelnet.engines.cuts.likely_cuts import LikelyCuts
from krelnet.graph.union_find import find, union

log = logging.getLogger(__name__)

Term = tuple[int, ...]

# These only make a step take about as long, 0.5 us, whatever it is spent on.
_TERMS_PER_STEP, _CANDIDATES_PER_STEP = 2000, 8


class OutOfSteps(Exception):
    """The counts have taken more steps than they may."""


def bounds_from_counts(
    cuts: LikelyCuts, counter: "DnfCounter", neglect: float, most_steps: int
) -> Iterator[tuple[float, float]]:
    """Count ever more of the likeliest cuts exactly, and yield the certain bounds on u that each count gives.

    It ends when the listed cuts that are left weigh under `neglect`, or the steps run out.
    """
    for size in cuts.prefixes(neglect):
        try:
            chance, parts = counter.count(cuts.first(size), most_steps)
        except OutOfSteps:
            log.info("an exact count of %d cuts would take too long", size)
            return
        log.info("one of the %d likeliest cuts, in %d parts, fails with chance %.6g", size, parts, chance)
        yield cuts.bounds_given(size, chance)


class DnfCounter:
    """`odds` holds (fail, up) for each component. A part that comes up again is not counted again."""

    def __init__(self, odds: Sequence[tuple[float, float]], check: Callable[[], None]) -> None:
        self._odds, self._check = odds, check
        self._counted: dict[tuple[Term, ...], float] = {}
        self._steps = self._most_steps = 0

    def count(self, terms: Sequence[Term], most_steps: int) -> tuple[float, int]:
        """Return the count and the number of parts. `most_steps` includes those of earlier calls.

        No term may be empty. Nothing is subtracted, and a product meets under three roundings a step.
        """
        self._most_steps = most_steps
        parts = self._parts(terms)
        for part in parts:
            if part not in self._counted:
                self._counted[part] = self._count_part(part)
        total = 0.0
        for part in parts:
            total += (1 - total) * self._counted[part]
        return min(total, 1.0), len(parts)

    def _parts(self, terms: Sequence[Term]) -> list[tuple[Term, ...]]:
        self._spend(sum(map(len, terms)))
        leader, parts = {component: component for term in terms for component in term}, defaultdict(list)
        for term in terms:
            for component in term[1:]:
                union(leader, term[0], component)
        for term in terms:
            parts[find(leader, term[0])].append(term)
        return list(map(tuple, parts.values()))

    def _count_part(self, terms: Sequence[Term]) -> float:
        # A state is the set of terms, as bits, that no working component has ruled out yet.
        level, total, unread = {(1 << len(terms)) - 1: 1.0}, 0.0, list(map(len, terms))
        for component, own in self._ordered(terms):
            self._spend((len(level) + len(own)) * (1 + len(terms) // _TERMS_PER_STEP))
            for term in own:
                unread[term] -= 1
            others, ending = (
                ~sum(1 << term for term in own),
                sum(1 << term for term in own if not unread[term]),
            )
            (fail, up), below = self._odds[component], defaultdict[int, float](float)
            for state, mass in level.items():
                if state & ending:
                    total += mass * fail
                else:
                    below[state] += mass * fail
                below[state & others] += mass * up
            level = below
        return total

    def _ordered(self, terms: Sequence[Term]) -> Iterator[tuple[int, list[int]]]:
        """Yield each component with its terms. Terms that are begun end soon, which keeps levels narrow."""
        unread: dict[int, list[int]] = defaultdict(list)
        for index, term in enumerate(terms):
            for component in term:
                unread[component].append(index)
        urgency = defaultdict(float, {terms[0][0]: 0.0})
        while urgency:
            component = max(urgency, key=urgency.__getitem__)
            del urgency[component]
            own = unread.pop(component)
            self._spend(len(urgency) // _CANDIDATES_PER_STEP + sum(len(terms[index]) for index in own))
            for index in own:
                rest = [other for other in terms[index] if other in unread]
                for other in rest:
                    urgency[other] += 1 / (len(rest) * len(unread[other]))
            yield component, own

    def _spend(self, steps: int) -> None:
        self._check()
        self._steps += steps
        if self._steps > self._most_steps:
            raise OutOfSteps
