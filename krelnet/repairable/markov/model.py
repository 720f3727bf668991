"""A system or a network as the solvers take it: arrays of rates, and the rule for when it is down."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from krelnet.graph.adjacency import Adjacency
from krelnet.model.arrays import Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.instance import Instance
from krelnet.network.components import Components
from krelnet.network.numbered import Network
from krelnet.repairable.system import CREWS, RepairableSystem

UNLIMITED, PER_CLASS, SHARED, PRIORITY = range(len(CREWS))


class Chain(NamedTuple):
    """The Markov chain. Its state is the number of failed components in each class."""

    size: Ints
    spare: Ints  # a class is out once more than this many have failed
    group_repair: Ints
    failure_rate: Floats
    repair_rate: Floats
    cumulative_rate: Floats  # of failures, while everything works
    crews: int
    most_out: int  # classes
    most_failed: int  # components


class VertexNetwork(NamedTuple):
    """A network in which only vertices fail, as each link is a vertex between its ends.

    Vertex c is the chain's class c, and the others come after. A shared-risk group's own vertex has no arcs:
    a copy of it stands in series with each of its links. `terminals[0]` is the root. A system that is no
    network has no terminals.
    """

    outgoing: Adjacency
    incoming: Adjacency
    terminals: Ints
    cause: Ints  # the vertex whose failure counts: a copy's group, and else the vertex itself
    first_group: int  # the classes from here on are groups


class Model(NamedTuple):
    chain: Chain
    graph: VertexNetwork
    network: Network | None = None
    component: Ints | None = None  # of the network, by class


def _ints(values: ArrayLike) -> Ints:
    return np.array(values, dtype=np.int64)


def model_of_system(system: RepairableSystem) -> Model:
    _, failure, repair, sizes, needed, group = zip(*system._classes, strict=True)
    size = _ints(sizes)
    chain = Chain(
        size,
        size - _ints(needed),
        _ints(group),
        np.array(failure),
        np.array(repair),
        np.cumsum(size * np.array(failure)),
        CREWS.index(system._crews),
        len(size) - system._classes_needed,
        system._most_failed,
    )
    return Model(chain, _graph(_ints([]), _ints([]), _ints([]), np.arange(len(size)), len(size)))


def model_of_network(instance: Instance, repair_time: float | None) -> Model:
    """Take each failure probability as the share of time spent failed, with a crew for every repair."""
    network = Network.of(instance)
    if stages := network.components.stages:
        stages.refuse_switching("mttf", "risk gives the outages a year with them all")
    if network.always_fails:
        raise InputError(
            "the network is failed at the start: no path that can work joins the terminals", instance.origin
        )
    if network.never_fails:
        raise InputError(
            "the network can never fail: what joins the terminals has failure probability 0", instance.origin
        )
    groups = np.unique(network.shared.group)
    component = np.concatenate([network.node_component, network.link_component, groups])
    fail, up = network.components.odds_of(component)
    failing = (fail > 0) & (up > 0)
    odds = fail[failing] / up[failing]
    if not 1e-100 <= odds.min() <= odds.max() <= 1e100:
        raise InputError("a probability is within 1e-100 of 0 or 1; round it to that end", instance.origin)
    one, count = np.ones(len(odds), dtype=np.int64), len(odds)
    hours = _repair_times(network.components, component[failing], repair_time)
    rate = odds / hours
    chain = Chain(one, one, 0 * one, rate, 1 / hours, np.cumsum(rate), UNLIMITED, count, count)

    tail, head, cause = _subdivided(network, groups)
    usable = (up[cause[tail]] > 0) & (up[cause[head]] > 0)
    order = np.argsort(np.append(~failing, np.ones(len(cause) - len(failing), np.bool_)), kind="stable")
    vertex, first_group = np.argsort(order), int(failing[: len(failing) - len(groups)].sum())
    arcs = vertex[tail[usable]], vertex[head[usable]]
    graph = _graph(*arcs, vertex[network.terminals], vertex[cause[order]], first_group)
    return Model(chain, graph, network, component[failing])


def _repair_times(components: Components, wanted: Ints, given: float | None) -> Floats:
    """A given time is that of every link, and of each node and group that has none, as in `read`."""
    instance, hours = components.instance, components.repair_hours[wanted]
    if given is not None:
        hours[np.isnan(hours) | (components.owners[0][wanted] < components.first_node)] = given
    if np.isnan(hours).all():
        raise InputError(
            "a network needs repair_time (--repair-time), the mean time that one repair takes, "
            "or a column of repair times",
            instance.origin,
        )
    if len(bad := np.flatnonzero(~((hours >= 1e-100) & (hours <= 1e100)))):
        fault = "no repair time" if np.isnan(hours[bad[0]]) else "a repair time outside 1e-100 to 1e100"
        raise InputError(
            f"{components.describe(int(wanted[bad[0]]))} can fail, but has {fault}; give it one, "
            "or give every link the same with repair_time (--repair-time)",
            instance.origin,
        )
    return hours


def _subdivided(network: Network, groups: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the arcs' ends and each vertex's cause. The vertices are nodes, links, groups and copies."""
    first_link, (group, member) = network.node_count, network.shared
    first_copy = first_link + network.link_count + len(groups)
    by_link = np.argsort(member, kind="stable")
    group, member, copy = group[by_link], member[by_link], first_copy + np.arange(len(member))
    before_copy = np.where(np.diff(member, prepend=-1) == 0, copy - 1, network.tail[member])
    before_link, link = network.tail.copy(), first_link + np.arange(network.link_count)
    np.maximum.at(before_link, member, copy)
    two_way, both = ~network.one_way, ~network.one_way[member]
    tail = [before_link, link, network.head[two_way], link[two_way], before_copy, copy[both]]
    head = [link, network.head, link[two_way], before_link[two_way], copy, before_copy[both]]
    cause = np.append(np.arange(first_copy), first_copy - len(groups) + np.searchsorted(groups, group))
    return np.concatenate(tail), np.concatenate(head), cause


def _graph(tail: Ints, head: Ints, terminals: Ints, cause: Ints, first_group: int) -> VertexNetwork:
    one_way = np.ones(len(tail), np.bool_)
    outgoing, incoming = (Adjacency.of(len(cause), *ends, one_way) for ends in [(tail, head), (head, tail)])
    return VertexNetwork(outgoing, incoming, terminals, cause, first_group)
