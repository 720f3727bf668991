"""From a search to the tables of a plan, and what they declare."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from krelnet.model.figures import Figure
from krelnet.model.inputs import Inputs
from krelnet.model.instance import Instance
from krelnet.model.links import Link
from krelnet.model.presentation import Column, Curve, Presentation, bounded, claim_of
from krelnet.model.printing import with_confidence
from krelnet.model.table import Table
from krelnet.model.units import SHARE
from krelnet.planning.aims import Value
from krelnet.planning.upgrades import Plan, Upgrade
from krelnet.runtime.run import Run
from krelnet.studies.columns import ANY_PATH, INDEPENDENCE, node_labels
from krelnet.studies.execution.study import Study
from krelnet.studies.plan_view import PlanTable, aim_words

if TYPE_CHECKING:
    from krelnet.planning.search import Goal, Search

_COLUMNS = ("budget", "option", "cost", "gain", "action")
_OF_EACH_BUDGET = ("budget", "cost", "after", "after_lower", "after_upper", "best_possible", "gap")
_GUARANTEES = ("exact", "certified", "pac")
_MOST_ACTIONS = 3  # of one option, in words


@dataclass
class PlanReport:
    search: "Search"
    study: Study
    instance: Instance  # as the caller gave it
    minimize: str
    run: Run
    inputs: Inputs
    notes: list[str]

    def table(self, is_final: bool, is_stopped: bool = False) -> Table:
        search, options = self.search, self.search.upgrades.options
        plans = [search.best(goal) for goal in search.goals]
        budgets = list(map(self._figures, search.goals, plans))
        rows = []
        for figures, plan in zip(budgets, plans, strict=True):
            gains = search.gains.get(plan, {})
            for k in sorted(plan, key=lambda k: (-gains.get(k, 0), k)):
                action = _action(self.instance, options[k])
                rows.append(
                    (figures["budget"], options[k].name, float(options[k].cost), gains.get(k), action)
                )
        values = [self._value(plan) for plan in (frozenset(), *plans)]
        summary = {"minimize": self.minimize, **budgets[-1], **_named("before", values[0].figure)} | {
            "guarantee": max((value.guarantee for value in values), key=_GUARANTEES.index),
            "best_possible_guarantee": "pac" if any(goal.is_pac for goal in search.goals) else "certified",
            "demand_unit": self.instance.demand_unit,
            "options": len(options),
            "plans": budgets,
            "rounds": search.rounds,
            "epsilon": self.run.epsilon,
            "delta": self.run.delta,
        }
        is_close = all(own["gap"] is not None and own["gap"] <= self.run.epsilon for own in budgets)
        converged = is_close and all(value.converged for value in values)
        declared = self._presentation(summary, plans)
        if not is_final:
            return PlanTable(
                study="plan",
                columns=_COLUMNS,
                rows=tuple(rows),
                summary=summary | {"seed": self.run.seed},
                converged=False,
                notes=tuple(self.notes),
                _declared=declared,
            )
        notes = self.notes + self._remarks(plans, any(row[3] is None for row in rows))
        if not is_close and not is_stopped:
            notes.append("the bound stopped improving; the plan may well be better than its gap can show")
        elif is_stopped and not converged and not self.study.is_over:
            notes.append(str(self.run.timeout()))
        related = partial(_further_tables, declared, summary, converged, rows)
        declared = replace(declared, related=related, on_map=None if budgets[1:] else "pick")
        return self.study.table(
            _COLUMNS, rows, summary, converged=converged, notes=notes, declared=declared, kind=PlanTable
        )

    def _value(self, plan: Plan) -> Value:
        return self.search.values.get(plan) or Value(Figure(math.inf, 0.0, math.inf), "certified", False)

    def _figures(self, goal: "Goal", plan: Plan) -> dict[str, Any]:
        after = self._value(plan).figure
        gap = self.search.gap(goal) if self.search.values else math.inf
        return {
            "budget": float(goal.budget),
            "cost": float(self.search.upgrades.cost(plan)),
            **_named("after", after),
            "best_possible": goal.bound,
            "gap": gap if gap < math.inf else None,
        }

    def _remarks(self, plans: list[Plan], lacks_gains: bool) -> list[str]:
        search, remarks = self.search, []
        cheapest = min((option.cost for option in search.upgrades.options), default=None)
        for goal in (
            goal for goal, plan in zip(search.goals, plans, strict=True) if not plan and goal.is_over
        ):
            why = "no plan was found that helps"
            if cheapest is not None and cheapest > goal.budget:
                why = f"the cheapest option costs {_in_full(cheapest)}"
            remarks.append(f"a budget of {_in_full(goal.budget)} buys nothing: {why}")
        if search.has_estimates:
            remarks.append("the gains are estimated from the likely cuts, and have no guarantee")
        return remarks + ["there was no time to find every gain"] * lacks_gains

    def _presentation(self, summary: dict[str, Any], plans: list[Plan]) -> Presentation:
        upgrades, network = self.search.upgrades, self.instance
        chosen = (upgrades.options[k] for k in sorted(frozenset().union(*plans)))
        places = {option.name: upgrades.place_of(option) for option in chosen}
        ends = [end for parts in places.values() for pair in parts.new_links for end in pair]
        if new := [end for end in ends if not network._lookup.has_node(end)]:
            network = network.replace(nodes=dict.fromkeys([*network.nodes, *new]))
            vars(network)["_inputs"] = self.instance._inputs
        title, unit = aim_words(summary)
        is_pac = summary["best_possible_guarantee"] == "pac"
        sure = with_confidence(summary["delta"]) if is_pac else "for certain"
        return Presentation(
            title="What to upgrade",
            rows_title="Upgrades",
            columns=(
                Column("option", "Option", key=places),
                Column("action", "What to do"),
                Column("cost", "Cost"),
                Column("gain", "Gain", unit, about="What leaving out this one option would lose."),
                Column("budget", "Budget" if plans[1:] else None),
            ),
            headlines=(
                bounded("after", f"{title} after", unit, about="With the plan."),
                bounded("before", f"{title} before", unit, about="As the network is."),
                Column("cost", "Cost", about=f"Of a budget of {summary['budget']:,.8g}."),
                Column(
                    "best_possible", "Best possible", unit, about="No plan within the budget does better."
                ),
                Column("gap", "Gap", SHARE, about="How far the plan is above the best possible."),
            ),
            claim=f"{claim_of(summary['guarantee'], summary['delta'])} The best possible value holds {sure}.",
            assumptions=(
                ANY_PATH,
                INDEPENDENCE,
                "Devices always work, and ties carry any load."
                if network.devices
                else "Protection is ideal and switching is instant: a fault takes out only what failed.",
                "New links share no risk with the others, and new nodes never fail.",
            ),
            network=network,
            inputs=self.inputs,
            rank_by=None if plans[1:] else "gain",
            picks_title="The chosen upgrades",
            most_picks=None,
        )


def _in_full(amount: Fraction) -> str:
    """A cost may miss the budget by its last digit, as 0.1 + 0.2 does 0.3."""
    return f"{float(amount):,}".removesuffix(".0")


def _named(name: str, figure: Figure) -> dict[str, float]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), figure, strict=True))


def _further_tables(
    declared: Presentation, summary: dict[str, Any], converged: bool, rows: list[Any], **_: Any
) -> list[Table]:
    """Return the curve, which starts at the network as it is. Of several plans, the map shows the last."""
    (title, unit), plans = aim_words(summary), summary["plans"]
    start = (0.0, 0.0, *Figure.named(summary, "before"), None, None)
    points = [start] * bool(plans[0]["budget"]) + [tuple(map(own.get, _OF_EACH_BUDGET)) for own in plans]
    columns = (
        Column("budget", "Budget"),
        Column("cost", "Cost"),
        bounded("after", title, unit),
        Column("best_possible", "Best possible", unit),
        Column("gap", "Gap", SHARE),
    )
    curve = Curve("What each budget buys", "cost", "after", steps=True)
    shown = Presentation(title=declared.title, rows_title="Budgets", columns=columns, curve=curve)
    make = partial(Table, study="plan", converged=converged)
    tables = [make(columns=_OF_EACH_BUDGET, rows=tuple(points), _declared=shown)]
    if plans[1:]:
        last = replace(declared, rows_title="Of the largest budget", rank_by="gain", on_map="pick")
        own = tuple(row for row in rows if row[0] == summary["budget"])
        tables.append(make(columns=_COLUMNS, rows=own, _declared=last))
    return tables


def _action(instance: Instance, option: Upgrade) -> str:
    def link_text(link: Link) -> str:
        tail, head = node_labels(instance, link[:2])
        return f"link {link._replace(tail=tail, head=head)}"

    links, actions = instance._link_arrays, []
    for kind, index in option.changes:
        if kind == "link":
            actions.append(f"harden {link_text(links.link(index))}")
        elif kind == "node":
            actions.append(f"harden node {node_labels(instance, [instance.nodes[index]])[0]}")
        else:
            actions.append(f"harden group {instance.groups[index].name}")
    for new in option.new_links:
        kinds = " and ".join(f"a {device.kind}" for device in new.devices.values())
        actions.append(f"build {link_text(new.link)}" + f" with {kinds}" * bool(kinds))
    for (index, node), device in option.devices.items():
        end = node_labels(instance, [node])[0]
        actions.append(f"install a {device.kind} on {link_text(links.link(index))} at {end}")
    more = len(actions) - _MOST_ACTIONS
    return "; ".join(actions[:_MOST_ACTIONS] + [f"and {more:,} more"] * (more > 0))
