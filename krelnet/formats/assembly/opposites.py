"""Links that are listed once in each direction."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable
from itertools import compress, count
from typing import Any

from krelnet.formats.schema import Draft
from krelnet.formats.syntax.values import counted

Pairs = list[tuple[int, int]]


def opposite_pairs(
    draft: Draft, links: Iterable[int], key: Callable[[int], Hashable]
) -> tuple[Pairs, list[int]]:
    """Pair links that run opposite ways and have the same key. Return the pairs, and the links left over."""
    waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
    pairs = []
    for link in links:
        tail, head, same = draft.tails[link], draft.heads[link], key(link)
        if opposite := waiting.get((head, tail, same)):
            pairs.append((opposite.popleft(), link))
        elif tail != head:
            waiting[tail, head, same].append(link)
    return pairs, sorted(link for links in waiting.values() for link in links)


def fold(draft: Draft, pairs: Pairs) -> None:
    """Make each pair one link, in the place of the first, and in the groups of both."""
    for first, second in pairs if draft.groups else ():
        draft.column("groups")[first] = tuple(dict.fromkeys(draft.groups[first] + draft.groups[second]))
    seconds = {second for _, second in pairs}
    draft.select([link for link in range(len(draft.tails)) if link not in seconds])


def outage_key(draft: Draft) -> Callable[[int], Hashable]:
    """Return what two links must have in common to be the two directions of one."""
    columns = draft.p_fail, draft.failure_rates, draft.rates_per_km, draft.repair_times
    given: list[Any] = [column for column in (*columns, draft.in_service, draft.circuits) if column]
    return lambda link: tuple(None if c[link] is None else c[link].as_integer_ratio() for c in given)


def make_two_way(draft: Draft) -> None:
    """Carry out --two-way, once every link has its probability."""
    if not any(draft.one_way):
        draft.notes.append("--two-way changes nothing: no link is one-way")
        return
    draft.failure_rates, draft.rates_per_km, draft.circuits = [], [], []  # these are used up
    pairs, alone = opposite_pairs(draft, compress(count(), draft.one_way), outage_key(draft))
    for first, second in opposite_pairs(draft, alone, lambda link: None)[0]:
        there, back = (float(draft.p_fail[link] or 0) for link in (first, second))
        cause = (
            "they have different repair times; make them equal, or give --repair-time"
            if draft.p_fail[first] == draft.p_fail[second]
            else f"they fail with probabilities {there} and {back}; make them equal, or give --p-fail"
        )
        ends = f"{draft.tails[first]} to {draft.heads[first]}"
        raise draft.fault(first, f"--two-way cannot fold {ends} with its opposite, as {cause}")
    fold(draft, pairs)
    draft.one_way = []
    draft.notes.append(f"--two-way folded {counted(len(pairs), 'opposite pair')} of links")
