"""From a draft to an instance: what is in service, how each part fails, and the flags' overrides."""

from collections.abc import Callable, Container, Iterable, Mapping
from fractions import Fraction
from itertools import compress, count, repeat
from operator import is_, not_
from typing import Any, NamedTuple

from krelnet.formats.assembly.groups import groups_of
from krelnet.formats.assembly.naming import notes_on_typed_names
from krelnet.formats.assembly.opposites import make_two_way
from krelnet.formats.columns.units import METRES
from krelnet.formats.schema import Amounts, Draft
from krelnet.formats.syntax import source as limits
from krelnet.formats.syntax.values import counted, listed, shown
from krelnet.model.coded import Coded, has_gaps
from krelnet.model.errors import InputError
from krelnet.model.instance import ByNode, Instance
from krelnet.model.links import LinkArrays
from krelnet.model.outages import p_fail_at


class Overrides(NamedTuple):
    """What the flags say of every link or node."""

    p_fail: Fraction | None = None
    default_p_fail: Fraction | None = None
    node_p_fail: ByNode = None
    failure_rate: Fraction | None = None
    rate_per_km: Fraction | None = None
    repair_time: Fraction | None = None
    two_way: bool = False


def apply_overrides(draft: Draft, flags: Overrides) -> None:
    """Put the flags in place of what the file says of its links. A table of links may then differ again."""
    size = len(draft.tails)
    if flags.p_fail is not None or flags.failure_rate is not None:
        draft.p_fail = [] if flags.p_fail is None else Coded.constant(flags.p_fail, size)
        draft.failure_rates = [] if flags.failure_rate is None else [flags.failure_rate] * size
        draft.rates_per_km = []
    if flags.rate_per_km is not None:
        draft.rates_per_km = [flags.rate_per_km] * size
    if flags.repair_time is not None:
        if others := sum(time not in (None, flags.repair_time) for time in draft.repair_times):
            draft.notes.append(f"--repair-time replaces the file's own for {counted(others, 'link')}")
        draft.repair_times = [flags.repair_time] * size
    for link in compress(count(), draft.perfect):
        draft.column("p_fail")[link] = Fraction(0)
        if draft.rates_per_km:
            draft.column("rates_per_km")[link] = None


def network_of(draft: Draft, flags: Overrides, origin: str) -> Instance:
    _keep_what_is_in_service(draft)
    _repeat_circuits(draft)
    if draft.repair_times:
        for link in compress(count(), draft.perfect):
            if draft.repair_times[link] is flags.repair_time:
                draft.column("repair_times")[link] = None
    _apply_rates_per_km(draft)
    _apply_rates(draft)
    _fill_probabilities(draft, flags.default_p_fail)
    if flags.two_way:
        make_two_way(draft)
    p_fail: Any = draft.p_fail  # by now no link lacks one
    links = LinkArrays.of_columns(draft.nodes, draft.tails, draft.heads, p_fail, draft.one_way, draft.names)

    if draft.has_typed_names:
        draft.notes += notes_on_typed_names(links.nodes)

    def present(by_node: Mapping[str, Any]) -> dict[str, Any]:
        return {node: value for node, value in by_node.items() if node in links.node_numbers}

    network = Instance(
        links,
        node_p_fail=present(_node_p_fail(draft, flags)) if flags.node_p_fail is None else flags.node_p_fail,
        labels=present(draft.labels),
        positions=present(draft.positions),
        groups=groups_of(draft, links, flags.repair_time),
        repair_times=draft.repair_times,
        never_fails=draft.perfect,
        node_repair_times=present(draft.node_repair_times),
        demands=_without_negatives(present(draft.demands), draft.notes),
        demand_unit=draft.demand_unit,
        customers=present(draft.customers),
        origin=origin,
    )
    if flags.repair_time is None or not network.node_p_fail:
        return network
    times = dict.fromkeys(network.node_p_fail, flags.repair_time) | dict(network.node_repair_times)
    return network.replace(node_repair_times=times)


def _keep_what_is_in_service(draft: Draft) -> None:
    if draft.circuits:
        draft.in_service = [
            a and b > 0 for a, b in zip(draft.column("in_service"), draft.circuits, strict=True)
        ]
    if gone := draft.nodes_out_of_service:
        which = listed(sorted(gone))
        draft.notes.append(f"left out {counted(len(gone), 'node')} not in service, and links there: {which}")
        draft.nodes = [node for node in draft.nodes if node not in gone]
        draft.supplies = [node for node in draft.supplies if node not in gone]
        draft.left_out |= gone
        rows = zip(draft.column("in_service"), draft.tails, draft.heads, strict=True)
        draft.in_service = [is_in and tail not in gone and head not in gone for is_in, tail, head in rows]
    out = list(compress(count(), map(not_, draft.in_service)))
    if not out:
        return
    if len(out) == len(draft.tails):
        raise InputError("no link is in service; correct the file, or give --columns in_service=none")
    names = [(draft.names and draft.names[i]) or f"{draft.tails[i]} to {draft.heads[i]}" for i in out[:6]]
    draft.notes.append(f"left out {counted(len(out), 'link')} not in service: {listed(names)}")
    ends = dict.fromkeys(end for link in out for end in (draft.tails[link], draft.heads[link]))
    draft.select(list(compress(count(), draft.in_service)))
    remaining = {*draft.nodes, *draft.tails, *draft.heads, *gone}
    if unlinked := [node for node in ends if node not in remaining]:
        # One that has load or is asked about stays, so that the answer shows it to be cut off.
        wanted: tuple[Container[str], ...] = draft.terminals, draft.sources
        is_kept = [
            any(n in named for named in wanted) or bool(draft.demands.get(n) or draft.customers.get(n))
            for n in unlinked
        ]
        draft.nodes += compress(unlinked, is_kept)
        if dropped := list(compress(unlinked, map(not_, is_kept))):
            draft.left_out.update(dropped)
            draft.notes.append(
                f"left out {counted(len(dropped), 'node')} with no other link: {listed(dropped)}"
            )


def _repeat_circuits(draft: Draft) -> None:
    if sum(draft.circuits) > limits.MOST_LINES:
        raise InputError(f"the circuits come to over {limits.MOST_LINES:,} links; check that column")
    if sum(draft.circuits) > len(draft.tails):
        draft.select([link for link, circuits in enumerate(draft.circuits) for _ in range(circuits)])


def _apply_rates_per_km(draft: Draft) -> None:
    """A rate for each length goes before a link's other data, which serve where it has no length."""
    if not draft.rates_per_km:
        return
    if all(length is None for length in draft.lengths) and any(draft.rates_per_km):
        raise InputError(
            "a rate is for a length, but the file gives no lengths; name their column with "
            "--columns length=NAME, or give them in --link-table FILE"
        )
    rates, p_fail = draft.column("failure_rates"), draft.column("p_fail")
    own = 0
    km = METRES[draft.length_unit] / 1000 if draft.length_unit else None
    product = _cached(lambda per_km, length: per_km * length * km)
    for link, (per_km, length) in enumerate(zip(draft.rates_per_km, draft.column("lengths"), strict=True)):
        if per_km is None or length is None:
            own += per_km is not None and (rates[link] is not None or p_fail[link] is not None)
            continue
        if km is None:
            raise InputError(
                "the file does not say what unit its lengths are in; give --length-unit, such as km"
            )
        if length < 0:
            raise draft.fault(link, f"{draft.title(link)} has a negative length; correct it")
        rates[link], p_fail[link] = product(per_km, length), None
    if own:
        draft.notes.append(f"with no length, {counted(own, 'link')} keep a probability or rate of their own")
    if zero := sum(a is not None and b == 0 for a, b in zip(draft.rates_per_km, draft.lengths, strict=True)):
        draft.notes.append(f"the length is 0 for {counted(zero, 'link')}, which will thus never fail")


def _apply_rates(draft: Draft) -> None:
    if not draft.failure_rates:
        return
    p_fail, times = draft.column("p_fail"), draft.column("repair_times")
    share = _cached(p_fail_at)
    for link in _missing(p_fail):
        if (rate := draft.failure_rates[link]) is None:
            continue
        if rate and times[link] is None:
            raise draft.fault(link, _needs_repair_time(draft.title(link), "repair_time"))
        try:
            p_fail[link] = share(rate, times[link]) if rate else rate
        except InputError as error:
            raise draft.fault(link, error.message) from None


def _needs_repair_time(what: str, role: str) -> str:
    return (
        f"{what} has a failure rate but no repair time, and a rate alone gives no probability; "
        f"give --repair-time HOURS, or a column of repair times (--columns {role}=NAME)"
    )


def _cached(function: Callable[[Any, Any], Fraction]) -> Callable[[Any, Any], Fraction]:
    """Cache by identity, as a column shares its equal values, and Fractions are slow to hash."""
    known: dict[tuple[int, int], tuple[Fraction, Any, Any]] = {}

    def cached(a: Any, b: Any) -> Fraction:
        if (key := (id(a), id(b))) not in known:
            known[key] = function(a, b), a, b  # holding a and b keeps their ids taken
        return known[key][0]

    return cached


def _missing(values: Iterable[Fraction | None]) -> list[int]:
    return list(compress(count(), map(is_, values, repeat(None))))


def _fill_probabilities(draft: Draft, default: Fraction | None) -> None:
    if not draft.tails or (draft.p_fail and not has_gaps(draft.p_fail)):
        return
    has_column = bool(draft.p_fail)
    given: Amounts = draft.column("p_fail")
    missing = _missing(given)
    is_silent = not has_column or (any(draft.perfect) and len(missing) == draft.perfect.count(False))
    if default is not None:
        draft.notes.append(
            f"the default probability is used for {len(missing):,} of {counted(len(given), 'link')}"
        )
        draft.p_fail = [default if p is None else p for p in given]
        return
    if is_silent:
        raise InputError(
            "the file gives no failure probabilities; give one for every link with --p-fail P, "
            "or give --failure-rate R and --repair-time HOURS, or --link-table FILE"
        )
    first = missing[0]
    others = f" (nor have {len(missing) - 1:,} more)" if len(missing) > 1 else ""
    if draft.rates_per_km and draft.rates_per_km[first] is not None:
        raise draft.fault(
            first,
            f"{draft.title(first)} has no length{others}, which a rate for each length needs; "
            "give lengths, or a rate of its own in --link-table FILE, or --default-p-fail P",
        )
    raise draft.fault(
        first, f"{draft.title(first)} has no probability{others}; fill it in, or give --default-p-fail P"
    )


def _node_p_fail(draft: Draft, flags: Overrides) -> dict[str, Fraction]:
    from_rates = {}
    for node, rate in draft.node_failure_rates.items():
        if rate and node not in draft.node_p_fail and node not in draft.left_out:
            if (time := draft.node_repair_times.get(node, flags.repair_time)) is None:
                raise InputError(_needs_repair_time(f"node {shown(node)}", "node_repair_time"))
            from_rates[node] = p_fail_at(rate, time)
    return draft.node_p_fail | from_rates


def _without_negatives(demands: dict[str, Fraction], notes: list[str]) -> dict[str, Fraction]:
    if negative := [node for node, demand in demands.items() if demand.numerator < 0]:
        notes.append(
            f"a negative demand counts as none, at {counted(len(negative), 'node')}: {listed(negative)}"
        )
    return {node: demand for node, demand in demands.items() if demand.numerator > 0}
