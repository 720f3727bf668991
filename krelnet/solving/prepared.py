"""Solve one network again and again with new probabilities, doing once what depends on its topology alone."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from threading import Lock
from typing import Any

import numpy as np

from krelnet.engines.elimination.exact import exact_value
from krelnet.engines.elimination.plans.plan import ReusablePlan
from krelnet.engines.elimination.tables.passes import Pass
from krelnet.model.arrays import Flags, Floats
from krelnet.model.instance import ByLink, ByNode, Instance
from krelnet.model.lookup import is_one_value
from krelnet.model.probability import SMALLEST, as_probability
from krelnet.model.result import Estimate, Result
from krelnet.network.components import BROKEN, FIRST_LINK
from krelnet.network.numbered import Network
from krelnet.network.reduce import Reduction, reduce
from krelnet.runtime.memory import GIGABYTE, OutOfMemory
from krelnet.runtime.run import Run
from krelnet.solving.methods import Method
from krelnet.solving.routes.elimination import free_exact_plan
from krelnet.solving.routes.route import FREE_WORK
from krelnet.solving.solve import (
    certain_value,
    meant_method,
    require_instance,
    run_method,
    solve,
    within_doubles,
)

Odds = tuple[Floats, Floats]  # that each link, node and group fails and works, numbered as components

# These begin by reducing, and need no exact fractions. The others must see the network as it was given.
REDUCING_METHODS = ("auto", "exact", "bounds", "cuts")

_LEAST_DOUBLE = 2 * float(SMALLEST)  # anything nearer to the limit is checked as a fraction
_STAND_IN = 0.01  # for a probability still to come; reductions and plans only ask if it is 0 or 1
_SMALL_MEMORY = 10**8  # is taken to be free, as asking the system can cost more than the pass
_MOST_REDUCTIONS = 4  # a judgement: a program seldom switches among more sets of components that never fail


def prepare(instance: Instance) -> "Prepared":
    """Do once all that depends only on the topology, for many solves with other probabilities.

    >>> twins = prepare(Instance([("a", "b", 0.5, False, "north"), ("a", "b", 0.5)], terminals="all"))
    >>> [twins.solve(p_fail=p).unreliability for p in (0.25, [0.5, 0.125], {"north": 1})]
    [0.0625, 0.0625, 0.5]
    """
    require_instance("prepare", instance)
    prepared = Prepared(instance)
    if not instance.devices:
        prepared._reduced_for(prepared._odds[0], Run())
    return prepared


class Prepared:
    """A network with its reductions and its order of elimination, as `prepare` returns it.

    It can be shared among threads and sent to other processes. No answer depends on the solves before it.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self._network, self._lock = instance, Network.of(instance), Lock()
        components = self._network.components
        self._odds = components.odds_of(np.arange(components.first_composite))
        self._reductions: dict[bytes, _Reduced] = {}

    def __reduce__(self) -> tuple[type, tuple[Instance]]:
        return Prepared, (self._instance,)

    def __repr__(self) -> str:
        return repr(self._instance).replace("Instance", "Prepared", 1)

    def solve(self, *, p_fail: ByLink = None, node_p_fail: ByNode = None, **options: Any) -> Result:
        """Find u with new probabilities, with the guarantee of a fresh `solve` of `instance.replace(...)`.

        The methods auto, exact, bounds and cuts reuse the preparation. Any other starts afresh, and so does
        a network with devices.

        Args:
            p_fail: A number for every link, a sequence in the links' order, or a dictionary by name for some
                of them. 0 and 1 are allowed. By default, the instance's own.
            node_p_fail: The same for the nodes. One that a dictionary leaves out never fails.
            options: As for `solve`.

        Raises:
            InputError: A probability, a name or an option is bad.
            Interrupted: On Ctrl-C, as for `solve`.
        """
        if not reuses_preparation(self._instance, options):
            nodes = {} if node_p_fail is None else {"node_p_fail": node_p_fail}
            return solve(self._instance.replace(p_fail=p_fail, **nodes), **options)
        return self._solve_at(self._odds_with(p_fail, node_p_fail), **options)

    def _odds_with(self, p_fail: ByLink, node_p_fail: ByNode) -> Odds:
        instance, components = self._instance, self._network.components
        fail, up = self._odds[0].copy(), self._odds[1].copy()
        if p_fail is not None:
            links, values = _given_links(instance, p_fail)
            at = slice(FIRST_LINK, components.first_node)
            fail[at][links], up[at][links] = _odds(values, "link", np.arange(1, len(fail[at]) + 1)[links])
        if node_p_fail is not None:
            given = instance._lookup.node_values(node_p_fail, "failure probabilities")
            numbers = np.fromiter(map(instance._link_arrays.node_numbers.get, given), np.int64, len(given))
            nodes = slice(components.first_node, components.first_shared)
            fail[nodes], up[nodes] = 0.0, 1.0
            fail[nodes][numbers], up[nodes][numbers] = _odds(list(given.values()), "node", list(given))
        return fail, up

    def _solve_scaled(self, scale: Fraction, /, **options: Any) -> Result:
        return self._solve_at(self._network.components.scaled_odds(scale), **options)

    def _solve_at(self, odds: Odds, /, **options: Any) -> Result:
        return run_method(self._instance, partial(self._estimate, odds), **options)

    def _reduced_for(self, fail: Floats, run: Run) -> "_Reduced":
        """What never fails, in the instance and now too, is contracted. All else keeps its place."""
        steady = (fail == 0) & (self._odds[0] == 0)
        key = steady.tobytes()
        with self._lock:
            reduced = self._reductions.pop(key, None) or _Reduced(self._network, steady, run)
            self._reductions = dict([*self._reductions.items(), (key, reduced)][-_MOST_REDUCTIONS:])
        return reduced

    def _estimate(self, odds: Odds, method: Method, run: Run, options: Mapping[str, Any]) -> Estimate:
        reduced = self._reduced_for(odds[0], run)
        reduction = reduced.with_odds(odds)
        if reduced.may_be_certain(odds):
            certain = certain_value(replace(self._network, components=reduction.core.components), run)
            if certain:
                return certain
        found = reduced.exact_value(reduction, method, run, options)
        return within_doubles(found or method.load()(reduction.whole, run, **options), self._instance, run)


class _Reduced:
    """A reduction that holds for all odds under which the `steady` components never fail."""

    def __init__(self, network: Network, steady: Flags, run: Run) -> None:
        fail = np.where(steady, 0.0, _STAND_IN)
        fail[BROKEN] = 1.0
        network = replace(network, components=network.components.with_odds(fail, 1 - fail))
        self._is_certain, self._open = network.always_fails or network.never_fails, fail == _STAND_IN
        self._reduction = reduce(network, run.check)
        self._plan: ReusablePlan | None = None
        self._is_planned = False  # until a method asks for it

    def may_be_certain(self, odds: Odds) -> bool:
        """Could u be 0 or 1?"""
        return self._is_certain or not np.minimum(*odds)[self._open].all()

    def with_odds(self, odds: Odds) -> Reduction:
        core = self._reduction.core
        return Reduction(self._reduction.required, replace(core, components=core.components.with_odds(*odds)))

    def exact_value(
        self, reduction: Reduction, method: Method, run: Run, options: Mapping[str, Any]
    ) -> Estimate | None:
        """Take one pass in the order that was found, if the method would. It may prove too long."""
        if method.name not in ("auto", "exact"):
            return None
        if not self._is_planned:
            self._plan, self._is_planned = free_exact_plan(self._reduction.core, run), True
        if not self._plan:
            return None
        plan = self._plan.with_odds(*reduction.core.components.odds_of(slice(None)))
        whole = Pass(plan, 0.0, int(min(_SMALL_MEMORY, options.get("memory_limit", 1) * GIGABYTE)))
        with suppress(OutOfMemory):
            if whole.run(run, FREE_WORK):
                return replace(
                    exact_value(reduction, whole), route="exact" if method.name == "auto" else None
                )
        return None


def reuses_preparation(instance: Instance, options: Mapping[str, Any]) -> bool:
    """With devices, which stages there are depends on the probabilities."""
    return not instance.devices and meant_method(options.get("method", "auto"), options) in REDUCING_METHODS


def _given_links(instance: Instance, p_fail: Any) -> tuple[Any, Any]:
    """Return the places of the links that get a new probability, and one value or one for each."""
    count = len(instance._link_arrays)
    if is_one_value(p_fail):
        marked = np.array(instance.never_fails or np.zeros(count), np.bool_)
        return np.flatnonzero(~marked), as_probability(p_fail, "failure probability")
    if isinstance(p_fail, np.ndarray) and p_fail.shape == (count,):
        return slice(None), p_fail
    kept = object()
    values = instance._lookup.link_values(p_fail, [kept] * count, "failure probabilities")
    links = [link for link, value in enumerate(values) if value is not kept]
    return np.array(links, np.int64), [values[link] for link in links]


def _odds(values: Any, kind: str, names: Any) -> Odds:
    """Return the odds that exact fractions would give, to within a rounding, but make few of those.

    Above a half, 1 - p would magnify the gap between a double and the decimal that it stands for.
    """
    if isinstance(values, Fraction):
        return np.array(float(values)), np.array(float(1 - values))
    if getattr(values, "dtype", None) == np.float64:
        fail = np.array(values)
    else:
        fail = np.array([value if type(value) is float else np.nan for value in values])
    up = 1 - fail
    known: dict[int, tuple[Any, float, float]] = {}
    for at in np.flatnonzero(~((fail == 0) | ((fail > _LEAST_DOUBLE) & (fail <= 0.5)))).tolist():
        value = values[at]
        if id(value) not in known:
            p = as_probability(value, f"{kind} {names[at]}: failure probability")
            known[id(value)] = value, float(p), float(1 - p)
        _, fail[at], up[at] = known[id(value)]
    return fail, up
