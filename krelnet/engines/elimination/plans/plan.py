"""Turn a node order into the steps of a tree decomposition, and price them before any table is built."""

from typing import NamedTuple

import numpy as np

from krelnet.engines.elimination.plans.elimination_tree import tree_visits
from krelnet.engines.elimination.plans.orders import neighbours_in_order, sorted_by_surroundings
from krelnet.engines.elimination.plans.step_writer import Builder, write_steps
from krelnet.engines.elimination.plans.steps import LINK, NODE_FAILURE, STRAND, TRANSFER
from krelnet.graph.adjacency import group_by
from krelnet.model.arrays import Flags, Floats, Ints, Records
from krelnet.network.numbered import Network

_ODDS = [("fail", np.float64), ("up", np.float64)]
_NODE = np.dtype(
    [*_ODDS, ("links", np.int64)] + [(name, np.bool_) for name in ("terminal", "probed", "is_group")],
    align=True,
)
_LINK = np.dtype([*_ODDS, ("first_group", np.int64), ("groups", np.int64), ("taken", np.bool_)], align=True)

# Microseconds for a node or a link, interpreted, as timed on IEEE 118 and PEGASE 9241.
_STEPS_TO_VISIT, _STEPS_TO_WRITE = 8, 120


class Plan(NamedTuple):
    steps: Records
    transfers: Records
    order: Ints
    is_tree: bool
    width: int  # the most slots in one table
    exact_work: float  # a guess at the states visited, if none is dropped
    largest: float  # and at the most states in one table
    bounding_work: float  # grows like the work, if all but a few failures at a time are dropped


class Planner:
    """Plans for one connected network of two-way links, in which no terminal can fail.

    In `nodes`, and in a step's `node`, the shared-risk groups follow the network's own nodes.
    """

    def __init__(self, network: Network) -> None:
        self.by_surroundings = sorted_by_surroundings(network)
        self.graph = neighbours_in_order(network, self.by_surroundings)
        self.network, count = network, network.node_count
        groups, group, sizes = np.unique(network.shared.group, return_inverse=True, return_counts=True)
        self.node_component = np.concatenate([network.node_component, groups])
        self.nodes = np.zeros(len(self.node_component), _NODE)
        self.nodes["fail"], self.nodes["up"] = network.components.odds_of(self.node_component)
        self.nodes["links"] = np.concatenate([np.diff(self.graph.first), sizes])
        self.nodes["terminal"][:count], self.nodes["is_group"][count:] = network.is_terminal, True
        self.links = np.zeros(network.link_count, _LINK)
        self.links["fail"], self.links["up"] = network.link_fail, network.link_up
        first, by_link = group_by(network.shared.link, network.link_count)
        self.links["first_group"], self.links["groups"] = first[:-1], np.diff(first)
        self.groups = count + group[by_link]

    def probe_from(self, root: int, nodes: Ints | None = None) -> None:
        """Plan instead for the sum, over these nodes or all, of the chance that one is cut from the root."""
        self.nodes["terminal"] = False
        self.nodes["probed"][slice(self.network.node_count) if nodes is None else nodes] = True
        never_all = self.nodes["links"][root] + 1  # so the root never leaves
        self.nodes[root] = 0.0, 1.0, never_all, False, False, False

    def keep_uncertain(self, least: float, links: Flags) -> int:
        """Raise the odds of these links, of groups and of nodes that can fail to `least`. Count them."""
        raised, nodes = 0, (self.nodes["fail"] > 0) | self.nodes["is_group"]
        for components, chosen in (self.links, links), (self.nodes, nodes):
            for odds in components["fail"], components["up"]:
                low = chosen & (odds < least)
                odds[low], raised = least, raised + int(low.sum())
        return raised

    def plan(self, order: Ints, is_tree: bool) -> Plan:
        """For a path, `order` is the one in which nodes come in; for a tree, that in which they leave."""
        size = len(self.nodes) + len(self.links) + len(self.groups)
        if is_tree:
            visits = tree_visits.for_steps(_STEPS_TO_VISIT * size)(self.graph, order)
        else:
            visits = np.stack([order, np.zeros_like(order)])
        builder = Builder.of(self.nodes, self.links, self.groups, is_tree)
        write, transfers = (
            write_steps.for_steps(_STEPS_TO_WRITE * size),
            np.empty(4 * len(self.nodes), TRANSFER),
        )
        while not write(self.graph, builder, visits, is_tree, transfers):
            transfers = np.concatenate([transfers, transfers])
        steps, used, _, _, width, _, _, *prices = builder.totals[0].item()
        return Plan(builder.steps[:steps], transfers[:used], order, is_tree, width, *prices)


class ReusablePlan:
    """A plan that takes new odds for its components. Those that could not fail must stay so."""

    def __init__(self, planner: Planner, plan: Plan) -> None:
        self._plan, kind, nodes = plan, plan.steps["kind"], planner.node_component
        link = np.where(kind == STRAND, np.roll(plan.steps["link"], -1), plan.steps["link"])
        self._steps = np.flatnonzero((link >= 0) | (kind == NODE_FAILURE))
        kind, link, node = kind[self._steps], link[self._steps], plan.steps["node"][self._steps]
        component = np.where(link >= 0, planner.network.link_component[link], nodes[node])
        # Places in the probabilities of failing, followed by those of working.
        count = len(planner.network.components)
        self._stay, self._move = component + count * (kind != LINK), component + count * (kind == LINK)
        self._transferred = nodes[plan.transfers["node"]]

    def with_odds(self, fail: Floats, up: Floats) -> Plan:
        # Copied as bytes, which NumPy does far more quickly than field by field.
        steps, transfers = (each.view(np.uint8).copy().view(each.dtype) for each in self._plan[:2])
        odds = np.concatenate([fail, up])
        steps["stay"][self._steps], steps["move"][self._steps] = odds[self._stay], odds[self._move]
        transfers["fail"], transfers["up"] = fail[self._transferred], up[self._transferred]
        return Plan(steps, transfers, *self._plan[2:])
