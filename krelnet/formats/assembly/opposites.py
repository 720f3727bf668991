"""Links that are listed once in each direction."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable
from itertools import compress, count

from krelnet.formats.schema import Draft, Frame
from krelnet.formats.syntax.values import counted

Pairs = list[tuple[int, int]]


def opposite_pairs(
    links: Frame, among: Iterable[int], key: Callable[[int], Hashable] = lambda link: None
) -> tuple[Pairs, list[int]]:
    """Pair links that run opposite ways and have the same key. Return the pairs, and the links left over."""
    waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
    pairs, tails, heads = [], links["tail"], links["head"]
    for link in among:
        tail, head, same = tails[link], heads[link], key(link)
        if opposite := waiting.get((head, tail, same)):
            pairs.append((opposite.popleft(), link))
        elif tail != head:
            waiting[tail, head, same].append(link)
    return pairs, sorted(link for left in waiting.values() for link in left)


def fold(links: Frame, pairs: Pairs) -> None:
    """Make each pair one link, in the place of the first, with the groups and devices of both."""
    for first, second in pairs if links["groups"] else ():
        links.filled("groups")[first] = tuple(dict.fromkeys(links["groups"][first] + links["groups"][second]))
    for first, second in pairs if links["devices"] else ():
        links.filled("devices")[first] = tuple(
            dict.fromkeys(links["devices"][first] + links["devices"][second])
        )
    seconds = {second for _, second in pairs}
    links.select([link for link in range(len(links["tail"])) if link not in seconds])


def outage_key(links: Frame) -> Callable[[int], Hashable]:
    """Return what two links must have in common to be the two directions of one."""
    roles = ("p_fail", "failure_rate", "rate_per_km", "repair_time", "in_service", "circuits")
    given = [links[role] for role in roles if links[role]]
    return lambda link: tuple(None if c[link] is None else c[link].as_integer_ratio() for c in given)


def make_two_way(draft: Draft) -> None:
    """Carry out --two-way, once every link has its probability."""
    links = draft.links
    if not any(links["one_way"]):
        draft.notes.append("--two-way changes nothing: no link is one-way")
        return
    links["failure_rate"], links["rate_per_km"], links["circuits"] = [], [], []  # these are used up
    pairs, alone = opposite_pairs(links, compress(count(), links["one_way"]), outage_key(links))
    for first, second in opposite_pairs(links, alone)[0]:
        there, back = (float(links["p_fail"][link] or 0) for link in (first, second))
        cause = (
            "they have different repair times; make them equal, or give --repair-time"
            if links["p_fail"][first] == links["p_fail"][second]
            else f"they fail with probabilities {there} and {back}; make them equal, or give --p-fail"
        )
        ends = f"{links['tail'][first]} to {links['head'][first]}"
        raise links.fault(first, f"--two-way cannot fold {ends} with its opposite, as {cause}")
    fold(links, pairs)
    links["one_way"] = []
    draft.notes.append(f"--two-way folded {counted(len(pairs), 'opposite pair')} of links")
