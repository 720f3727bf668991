"""The four aims of a plan: what each needs of the network, and how the engines find its value."""

from functools import partial
from typing import Any

import numpy as np

from krelnet.model.errors import InputError, Interrupted
from krelnet.model.figures import Figure
from krelnet.model.instance import Instance, Names
from krelnet.model.outages import HOURS_A_YEAR
from krelnet.network.components import FIRST_LINK, Components
from krelnet.planning.aims import Aim, Value
from krelnet.planning.upgrades import Outage, Upgrades, acting_time, components_of, outage_of
from krelnet.runtime.run import Run
from krelnet.solving.options import Option
from krelnet.solving.solve import solve
from krelnet.studies.risk import risk, with_rows

AIMS = ("unreliability", "not_served", "saidi", "saifi")
# So few are quickly enumerated, if nothing else will do, and the values then tell nearly equal plans apart.
_FEW_CAUSES, _SHARP = 18, 1e-10
_MINIMIZE = Option("minimize", str, "", "one of " + ", ".join(AIMS), AIMS.__contains__)


def question(instance: Instance, minimize: str | None, terminals: Names | None) -> tuple[str, Instance]:
    """Return the aim, and the instance whose terminals are the nodes that count for it."""
    if minimize is None:
        has_terminals = terminals is not None or instance.terminals or not instance.sources
        minimize = "unreliability" if has_terminals else "not_served"
    if _MINIMIZE.checked(minimize) == "unreliability":
        instance = instance if terminals is None else instance.replace(terminals=terminals)
        if not instance.terminals:
            raise InputError(
                "no terminals: name the nodes that must stay joined with --terminals a,b|all, or give "
                "--sources and --minimize not_served, saidi or saifi",
                instance.origin,
            )
        return minimize, instance
    instance = with_rows(instance, terminals)
    amounts = _amounts(instance, minimize)
    if not (counted := [node for node in instance.terminals if amounts.get(node)]):
        lack = "a demand" if minimize == "not_served" else "customers"
        remedy = ", or choose --minimize saidi or saifi" * (minimize == "not_served")
        raise InputError(f"no node that counts has {lack}; give a --node-table{remedy}", instance.origin)
    return minimize, instance.replace(terminals=counted)


def _amounts(instance: Instance, minimize: str) -> Any:
    if minimize == "not_served":
        return instance.demands
    return instance.customers or dict.fromkeys(instance.terminals, 1)


def aim_of(instance: Instance, minimize: str) -> Aim:
    if minimize == "unreliability":
        return Aim(partial(_value, minimize), None, by_frequency=False)
    amounts, counted = _amounts(instance, minimize), set(instance.terminals)
    weights = np.array([float(amounts[node]) if node in counted else 0.0 for node in instance.nodes])
    weights *= (1 if minimize == "saifi" else HOURS_A_YEAR) / (
        1 if minimize == "not_served" else weights.sum()
    )
    return Aim(partial(_value, minimize), weights, by_frequency=minimize == "saifi")


def _value(minimize: str, instance: Instance, run: Run) -> Value:
    """On Ctrl-C, the result of the `Interrupted` is a Value too."""
    seconds = None if run.time_limit is None else max(run.time_limit - run.clock.seconds, 1e-3)
    settings: dict[str, Any] = {"epsilon": run.epsilon, "delta": run.delta, "seed": run.seed}
    settings |= {"jobs": run.jobs, "time_limit": seconds}

    if np.count_nonzero(Components(instance).rates.fail[FIRST_LINK:]) <= _FEW_CAUSES:
        settings["epsilon"] = min(run.epsilon, _SHARP)

    def read(found: Any) -> Value:
        if minimize == "unreliability":
            return Value(
                Figure(found.unreliability, found.lower, found.upper), found.guarantee, found.converged
            )
        return Value(Figure.named(found.summary, minimize), found.summary["guarantee"], found.converged)

    try:
        if minimize == "unreliability":
            return read(solve(instance, **settings))
        if minimize != "saifi" and not instance.devices:  # no work is then spent on frequencies
            instance = instance.replace(repair_times=None)
        return read(risk(instance, terminals=instance.terminals, **settings))
    except Interrupted as stop:
        raise Interrupted(read(stop.result)) from None


def require_repair_times(upgrades: Upgrades, minimize: str) -> None:
    """SAIFI needs them, and so does any switching that takes time."""
    instance, options = upgrades.instance, upgrades.options
    built = [(option.name, new) for option in options for new in option.new_links]
    offered = [d for o in options for d in o.devices.values()] + [
        d for _, n in built for d in n.devices.values()
    ]
    if minimize != "saifi" and not any(map(acting_time, [*instance.devices, *offered])):
        return
    outages = {
        f"option {name!r}": Outage(new.link.p_fail, new.repair_time) for name, new in built if not new[1]
    }
    outages |= {f"option {o.name!r}": new for o in options for new in o.changes.values() if _is_untimed(new)}
    if minimize == "saifi" or any(map(acting_time, offered)):  # else the engines say so, where it matters
        own = {
            f"{kind} {index + 1}": outage_of(instance, (kind, index))
            for kind, index in components_of(instance)
        }
        outages = own | outages
    for what in (what for what, outage in outages.items() if _is_untimed(outage)):
        raise InputError(
            f"{what} has no repair time, which {'SAIFI' if minimize == 'saifi' else 'switching'} needs; "
            "give --repair-time HOURS, or a repair_time column"
        )


def _is_untimed(outage: Outage) -> bool:
    return outage.repair_time is None and 0 < outage.p_fail < 1
