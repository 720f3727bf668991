"""Options that follow from a rule, with no table."""

from fractions import Fraction
from typing import Any

import numpy as np

from krelnet.formats.gis.geometry import kilometres_along
from krelnet.model.device import Device, LinkNumber
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.model.links import Link
from krelnet.model.outages import as_amount
from krelnet.model.probability import as_probability
from krelnet.planning.options import usual_repair_time
from krelnet.planning.upgrades import NewLink, Upgrade, outage_of

_MOST_NEW_LINKS = 20_000  # a judgement: with more, each round of the search takes minutes
_LEAST_RADIUS = 6_300.0  # km; below any radius of the Earth's curvature, so a sphere of it misses no pair


def hardening(instance: Instance, factor: Any, cost: Any) -> list[Upgrade]:
    """Give each link that can fail an option that divides its failure probability by the factor."""
    factor, cost = as_amount(factor, "--harden"), as_amount(1 if cost is None else cost, "--harden-cost")
    if factor <= 1:
        raise InputError("--harden must be above 1; with 10, a hardened link fails a tenth as often")
    options = []
    for index in range(len(instance._link_arrays)):
        if (before := outage_of(instance, ("link", index))).p_fail:
            after = before._replace(p_fail=as_probability(before.p_fail / factor, "a hardened probability"))
            name = instance._lookup.own_name(index) or f"link {index + 1}"
            options.append(Upgrade(f"harden {name}", cost, {("link", index): after}))
    return options


def building(
    instance: Instance, within: Any, cost_per_km: Any, p_fail: Any, not_degrees: str | None
) -> tuple[list[Upgrade], list[str]]:
    """Offer a straight link between any two nodes that are near enough, and have none. Also return notes."""
    within = as_amount(within, "--build-within")
    price = as_amount(1 if cost_per_km is None else cost_per_km, "--cost-per-km")
    if not_degrees:
        raise InputError(
            f"--build-within needs longitudes and latitudes, but {not_degrees}; give them, in degrees, with "
            "--node-table FILE and the columns node, lon and lat, or list the new links with --options",
            instance.origin,
        )
    at, notes = instance.positions, []
    if unplaced := len(instance.nodes) - len(at):
        notes.append(f"nodes with no position get no new link; there are {unplaced:,}")
    if p_fail is None:
        per_km = _p_fail_per_km(instance)
        notes.append(f"a new link fails with probability {per_km:.4g} for each km, as the present ones do")
    elif (p_fail := as_probability(p_fail, "--build-p-fail")) == 1:
        raise InputError("--build-p-fail is 1, so the new links would change nothing")
    joined, hours = {frozenset(link[:2]) for link in instance.links}, usual_repair_time(instance)
    if hours is None and (times := sorted(filter(None, instance.repair_times))):
        hours = times[len(times) // 2]
    options, pairs = [], _near_pairs(instance, float(within))
    if any(at[tail] == at[head] for tail, head in pairs):  # as the buses of a substation; it would be free
        notes.append("nodes at the same position get no link between them; list any such with --options")
    for tail, head in pairs:
        if (
            frozenset((tail, head)) not in joined
            and 0 < (km := kilometres_along([[at[tail], at[head]]])) <= within
        ):
            p = Fraction(f"{min(per_km * float(km), 0.5):.6g}") if p_fail is None else p_fail
            guards = {end: Device(LinkNumber(1), end, "breaker") for end in (tail, head) if instance.devices}
            new = NewLink(Link(tail, head, p), hours, float(km), guards)
            options.append(Upgrade(f"build {tail} -- {head}", price * round(km, 2), new_links=[new]))
    if not options:
        notes.append(f"no two nodes within {float(within):g} km of each other lack a link")
    return options, notes


def _p_fail_per_km(instance: Instance) -> float:
    """Over the links that can fail. One with no length is taken as straight."""
    at, failing, total = instance.positions, 0.0, 0.0
    for link, km in zip(instance.links, instance.lengths or [None] * len(instance.links), strict=True):
        if km is None and link.tail in at and link.head in at:
            km = float(kilometres_along([[at[link.tail], at[link.head]]]))
        if km and 0 < link.p_fail < 1:
            failing, total = failing + float(link.p_fail), total + km
    if not total:
        raise InputError("no link tells how often a new one would fail; give --build-p-fail", instance.origin)
    return failing / total


def _near_pairs(instance: Instance, kilometres: float) -> list[tuple[str, str]]:
    """List the pairs within the distance, and a few beyond."""
    from scipy.spatial import KDTree

    nodes = [node for node in instance.nodes if node in instance.positions]
    east, north = np.radians([instance.positions[node] for node in nodes]).T
    unit = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    tree = KDTree(_LEAST_RADIUS * unit)
    if (count := (tree.count_neighbors(tree, kilometres) - len(nodes)) // 2) > _MOST_NEW_LINKS + len(
        instance.links
    ):
        raise InputError(
            f"some {count:,} pairs of nodes are that near; give --build-within a shorter distance"
        )
    return [(nodes[a], nodes[b]) for a, b in sorted(tree.query_pairs(kilometres))]
