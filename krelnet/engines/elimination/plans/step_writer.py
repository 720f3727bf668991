"""Write a plan's steps: which slot each node takes, when each link is taken, and what that should cost."""

from typing import NamedTuple

import numpy as np

from krelnet.engines.elimination.plans.elimination_tree import JOINS, OPENS
from krelnet.engines.elimination.plans.steps import (
    DROP,
    FORGET,
    GUARD,
    INTRODUCE,
    JOIN,
    LINK,
    MARK,
    NODE_FAILURE,
    OPEN,
    PROBE,
    RELAY,
    STEP,
    STRAND,
)
from krelnet.graph.adjacency import Adjacency
from krelnet.model.arrays import Ints, Record, Records
from krelnet.runtime.jit.kernels import helper, kernel

_TABLE = np.dtype(
    [(name, np.int64) for name in ("head", "width", "seen", "closed", "failing", "groups")]
    + [("size", np.float64)]
)
_TOTALS = np.dtype(
    [(name, np.int64) for name in ("steps", "transfers", "depth", "terminals", "width", "undropped", "visit")]
    + [(name, np.float64) for name in ("exact_work", "largest", "bounding_work")]
)

# Each group doubles a table until the next DROP, but an early DROP loses states that would soon have merged.
# A judgement: most nodes bring in no more than this, and are not affected.
_GROUPS_BETWEEN_DROPS = 3

# The prices only choose among plans, so they are rough judgements, and no result rests on them.
_PAIR_WORK = 10  # a pair of states in a join against one state in another step, as the passes count them
_DROPPING_JOIN_SHARE = 0.1  # of a join's pairs, once both tables drop: most are too unlikely to be visited
# What one node multiplies the states by. Under 2, as whole blocks are marked, and dead nodes are in none.
_MAYBE_MARKED, _MAYBE_DEAD = 1.5, 1.4
_WIDEST_PRICED, _MOST_CLOSED_PRICED = 150, 50  # these keep a hopeless price finite


class Builder(NamedTuple):
    nodes: Records
    links: Records
    groups: Ints
    steps: Records
    tables: Records
    totals: Records
    slots: Ints  # [table, _SLOT, node], [table, _NODE_IN, slot] and [table, _MISSING, slot]

    @classmethod
    def of(cls, nodes: Records, links: Records, groups: Ints, is_tree: bool) -> "Builder":
        depth = len(nodes).bit_length() + 1 if is_tree else 1
        # In a tree a node may come in once for each link. A group may do so too, with a GUARD, and leave.
        most_steps = (
            3 * (len(nodes) + len(links) * is_tree) + len(links) + 6 * len(nodes) + 4 * len(groups) + 1
        )
        totals = np.zeros(1, _TOTALS)
        totals["depth"], totals["terminals"] = -1, nodes["terminal"].sum()
        slots = np.zeros((depth, 3, len(nodes) + 1), np.int64)
        steps, tables = np.empty(most_steps, STEP), np.zeros(depth, _TABLE)
        return cls(nodes.copy(), links.copy(), groups, steps, tables, totals, slots)


_SLOT, _NODE_IN, _MISSING = range(3)  # slots and nodes count from 1 here, so that 0 is none


@kernel
def write_steps(graph: Adjacency, builder: Builder, visits: Ints, is_tree: bool, transfers: Records) -> bool:
    """Go on to the end, or until `transfers` may be too short. Say whether all is done."""
    totals, most_transfers = builder.totals[0], len(transfers) - len(builder.nodes)
    while totals.visit < visits.shape[1] and totals.transfers <= most_transfers:
        _visit(graph, builder, visits[0, totals.visit], visits[1, totals.visit], is_tree, transfers)
        totals.visit += 1
    return totals.visit == visits.shape[1]


@helper(inline=False)
def _visit(
    graph: Adjacency, builder: Builder, node: int, duties: int, is_tree: bool, transfers: Records
) -> None:
    totals = builder.totals[0]
    if totals.visit == 0 or duties & OPENS:
        totals.depth += 1
        table = builder.tables[totals.depth]
        table.head, table.size = totals.steps, 1.0
        table.width = table.seen = table.closed = table.failing = table.groups = 0
        _emit(builder, OPEN, -1, -1, 0.0, 0.0)
    if not is_tree or duties & OPENS:
        _introduce(graph, builder, node)
    for at in range(graph.first[node], graph.first[node + 1] if is_tree else 0):
        if not builder.links[graph.link[at]].taken:
            _introduce(graph, builder, graph.neighbour[at])
    if duties & JOINS:
        _join(graph, builder, transfers)


@helper(inline=False)
def _introduce(graph: Adjacency, builder: Builder, node: int) -> None:
    """Bring a node into the top table. If a neighbour has only their link left, it takes over that slot."""
    depth = builder.totals[0].depth
    slots, facts = builder.slots[depth], builder.nodes[node]
    slot, missing, is_marked = 0, facts.links, False
    for at in range(graph.first[node], graph.first[node + 1] if facts.fail == 0 else 0):
        old, link = graph.neighbour[at], builder.links[graph.link[at]]
        held = slots[_SLOT, old]
        is_last = held > 0 and slots[_MISSING, held] == 1 and not link.taken
        if is_last and not link.groups and builder.nodes[old].fail == 0:
            slot, missing, link.taken = held, missing - 1, True
            is_marked = facts.terminal and builder.nodes[old].terminal
            if is_marked:
                _emit(builder, STRAND, slot - 1, node, link.up, link.fail)
            step = _emit(builder, RELAY if is_marked else FORGET, slot - 1, node, link.up, link.fail)
            step.link = graph.link[at]
            _vacate(builder, depth, slot)
            break
    if not slot:
        slot = _free_slot(builder, depth)
        _emit(builder, INTRODUCE, slot - 1, node, 0.0, 0.0)
    _occupy(builder, depth, slot, node, missing)
    builder.tables[depth].seen += facts.terminal
    if facts.terminal and not is_marked:
        _emit(builder, MARK, slot - 1, node, 0.0, 1.0)
    if facts.fail > 0:
        _emit(builder, NODE_FAILURE, slot - 1, node, facts.up, facts.fail)
    if facts.probed:
        facts.probed = False
        _emit(builder, PROBE, slot - 1, node, 1.0, 1.0)
    _take_links(graph, builder, node)
    _emit(builder, DROP, -1, -1, 0.0, 1.0)


@helper(inline=False)
def _take_links(graph: Adjacency, builder: Builder, node: int) -> None:
    """Take each link as soon as both ends are in one table, so that detours count before states drop."""
    depth = builder.totals[0].depth
    slots = builder.slots[depth]
    slot = slots[_SLOT, node]
    for at in range(graph.first[node], graph.first[node + 1]):
        other, link = slots[_SLOT, graph.neighbour[at]], builder.links[graph.link[at]]
        if other and not link.taken:
            link.taken = True
            groups = range(link.first_group, link.first_group + link.groups)
            for index in groups:
                _introduce_group(builder, builder.groups[index])
            for index in groups:
                _emit(builder, GUARD, slots[_SLOT, builder.groups[index]] - 1, -1, 0.0, 0.0)
            step = _emit(builder, LINK, slot - 1, -1, link.fail, link.up)
            step.other, step.link, step.span = other - 1, graph.link[at], link.groups
            # Only the table that a terminal has left may succeed, or two could count one outcome.
            step.decisive = step.decisive and builder.tables[depth].closed > 0
            slots[_MISSING, slot] -= 1
            for index in groups:
                held = slots[_SLOT, builder.groups[index]]
                slots[_MISSING, held] -= 1
                _leave_if_done(builder, depth, held)
            slots[_MISSING, other] -= 1
            _leave_if_done(builder, depth, other)
    _leave_if_done(builder, depth, slot)


@helper(inline=False)
def _introduce_group(builder: Builder, group: int) -> None:
    totals, facts = builder.totals[0], builder.nodes[group]
    if not builder.slots[totals.depth, _SLOT, group]:
        if totals.undropped == _GROUPS_BETWEEN_DROPS:
            _emit(builder, DROP, -1, -1, 0.0, 1.0)
        totals.undropped += 1
        slot = _free_slot(builder, totals.depth)
        _occupy(builder, totals.depth, slot, group, facts.links)
        _emit(builder, NODE_FAILURE, slot - 1, group, facts.up, facts.fail)


@helper(inline=False)
def _join(graph: Adjacency, builder: Builder, transfers: Records) -> None:
    totals = builder.totals[0]
    depth = totals.depth = totals.depth - 1
    table, top, slots = builder.tables[depth], builder.tables[depth + 1], builder.slots[depth]
    first, pairs = totals.transfers, table.size * top.size
    totals.transfers += builder.steps[top.head].span
    totals.bounding_work += top.width * (top.width + table.width) ** 2 * _DROPPING_JOIN_SHARE
    table.head, table.seen, table.closed = totals.steps, table.seen + top.seen, table.closed + top.closed
    step = _emit(builder, JOIN, first, -1, 0.0, 0.0)
    step.other = totals.transfers
    for index in range(first, step.other):
        transfer, upper = transfers[index], index - first + 1
        node, missing = (
            builder.slots[depth + 1, _NODE_IN, upper] - 1,
            builder.slots[depth + 1, _MISSING, upper],
        )
        transfer.slot, transfer.node, transfer.shared, transfer.leaves = -1, node, False, False
        if node >= 0:
            facts, slot = builder.nodes[node], slots[_SLOT, node]
            _vacate(builder, depth + 1, upper)
            if slot:
                slots[_MISSING, slot] -= facts.links - missing
                transfer.shared, transfer.leaves = True, slots[_MISSING, slot] == 0
                table.seen -= facts.terminal
                pairs /= 2 if facts.fail > 0 else 1
            else:
                slot = _free_slot(builder, depth)
                _occupy(builder, depth, slot, node, missing)
            transfer.slot, transfer.fail, transfer.up = slot - 1, facts.fail, facts.up
    step.span, step.decisive = _last_slot(builder, depth), table.seen == totals.terminals > 0
    for index in range(first, step.other):
        if transfers[index].leaves:
            _vacate(builder, depth, transfers[index].slot + 1)
    totals.exact_work += _PAIR_WORK * pairs
    table.size = min(pairs, _most_states(table))
    for index in range(first, step.other):
        node = transfers[index].node
        if 0 <= node < len(graph.first) - 1 and not transfers[index].shared and slots[_SLOT, node]:
            _take_links(graph, builder, node)
    _emit(builder, DROP, -1, -1, 0.0, 1.0)


@helper(inline=False)
def _emit(builder: Builder, kind: int, slot: int, node: int, stay: float, move: float) -> Record:
    totals = builder.totals[0]
    step, table = builder.steps[totals.steps], builder.tables[totals.depth]
    totals.steps += 1
    step.kind, step.slot, step.node, step.stay, step.move = kind, slot, node, stay, move
    step.other, step.link, step.span = -1, -1, 0
    step.decisive = table.seen == totals.terminals > 0
    if kind == DROP:
        totals.undropped = 0
    if kind <= PROBE:
        table.size = min(table.size * (2 if stay and kind != STRAND else 1), _most_states(table))
        totals.exact_work += table.size
        totals.largest = max(totals.largest, table.size)
        totals.bounding_work += table.width**2
    return step


@helper(inline=False)
def _most_states(table: Record) -> float:
    """Guess from the Catalan numbers, which count the partitions of a planar frontier."""
    width = min(table.width - table.groups, _WIDEST_PRICED)
    partitions = 4.0**width / ((width + 1) * (np.pi * width + 1) ** 0.5)
    plain = width - min(table.seen - table.closed, width)
    markings = min(max(width / 2, 1) ** min(table.closed, _MOST_CLOSED_PRICED), _MAYBE_MARKED**plain)
    failures = _MAYBE_DEAD ** min(table.failing, _WIDEST_PRICED) * 2.0 ** min(table.groups, _WIDEST_PRICED)
    return partitions * markings * failures


@helper(inline=False)
def _free_slot(builder: Builder, depth: int) -> int:
    slot = 1
    while builder.slots[depth, _NODE_IN, slot]:
        slot += 1
    return slot


@helper(inline=False)
def _last_slot(builder: Builder, depth: int) -> int:
    slot = builder.totals[0].width
    while slot > 1 and not builder.slots[depth, _NODE_IN, slot]:
        slot -= 1
    return slot


@helper(inline=False)
def _occupy(builder: Builder, depth: int, slot: int, node: int, missing: int) -> None:
    slots, table, totals = builder.slots[depth], builder.tables[depth], builder.totals[0]
    slots[_SLOT, node], slots[_NODE_IN, slot], slots[_MISSING, slot] = slot, node + 1, missing
    table.width += 1
    table.groups += builder.nodes[node].is_group
    table.failing += builder.nodes[node].fail > 0 and not builder.nodes[node].is_group
    builder.steps[table.head].span = max(builder.steps[table.head].span, slot)
    totals.width = max(totals.width, slot)


@helper(inline=False)
def _vacate(builder: Builder, depth: int, slot: int) -> None:
    slots, table = builder.slots[depth], builder.tables[depth]
    node = slots[_NODE_IN, slot] - 1
    slots[_SLOT, node] = slots[_NODE_IN, slot] = 0
    table.width -= 1
    table.groups -= builder.nodes[node].is_group
    table.failing -= builder.nodes[node].fail > 0 and not builder.nodes[node].is_group
    table.closed += builder.nodes[node].terminal


@helper(inline=False)
def _leave_if_done(builder: Builder, depth: int, slot: int) -> None:
    if builder.slots[depth, _MISSING, slot] == 0:
        _emit(builder, FORGET, slot - 1, -1, 0.0, 1.0)
        _vacate(builder, depth, slot)
