"""The one table of methods. `solve`, `compare`, `methods`, the help and the tests all read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any, Literal

from krelnet.engines.stopping.rule import RULES, Rule
from krelnet.model.errors import InputError, suggestion
from krelnet.model.instance import Instance
from krelnet.model.result import Estimate


def load_function(place: str) -> Callable[..., Any]:
    """Import "module:function" from this package."""
    module, function = place.split(":")
    return getattr(import_module(f"krelnet.{module}"), function)


@dataclass(frozen=True)
class Method:
    """A row of the table.

    `engine` names, as "module:function", a function `(network, run, **options) -> Estimate`.
    It is imported only when it runs. It finds epsilon and delta in the run, not among its options.
    `preset` holds further arguments for it, which an option of the same name overrides.
    """

    name: str
    summary: str
    guarantee: str
    engine: str
    options: tuple[str, ...] = ()
    one_way: bool = False
    failing_nodes: bool = False
    groups: bool = False
    tolerance: tuple[float, float] = (0.1, 0.05)  # the default epsilon and delta
    terminals: Literal["any", "all", "two"] = "any"
    two_way: bool = True
    draws_samples: bool = True  # in batches, which an executor can take
    preset: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def load(self) -> Callable[..., Estimate]:
        return partial(load_function(self.engine), **self.preset)

    @property
    def defaults(self) -> dict[str, float]:
        """Return the default epsilon and delta, as far as the method uses them."""
        values = zip(_PAC, self.tolerance, strict=True)
        return {name: value for name, value in values if name in self.options}

    def obstacle(self, instance: Instance) -> str | None:
        """Say what in the instance this method cannot take, if anything."""
        one_way = instance._link_arrays.one_way
        if not self.groups and instance.devices:
            return "devices"
        if not self.groups and instance.groups:
            return "shared-risk groups"
        if not self.one_way and 1 in one_way:
            return "one-way links"
        if not self.failing_nodes and instance.node_p_fail:
            return "failing nodes"
        if not self.two_way and 0 in one_way:
            return "two-way links"
        if self.terminals == "all" and len({*instance.terminals, *instance.sources}) < len(instance.nodes):
            return "nodes that are not terminals"
        if self.terminals == "two" and len(instance.terminals) + bool(instance.sources) > 2:
            return "more than two terminals"
        return None


@dataclass(frozen=True)
class SamplerRow:
    """A sampler gives one method alone, and one under each rule whose conditions it meets."""

    name: str
    summary: str
    prepare: str
    samples: int  # by default
    tuning: tuple[str, ...] = ()
    bounded: bool = True  # its samples lie in [0, 1]
    any_network: bool = False  # it takes one-way links, failing nodes and groups

    def alone(self) -> Method:
        return Method(
            self.name,
            self.summary,
            "none",
            "solving.sampling:alone",
            ("samples", *self.tuning),
            one_way=self.any_network,
            failing_nodes=self.any_network,
            groups=self.any_network,
            preset={"sampler": f"engines.samplers.{self.prepare}", "samples": self.samples},
        )

    def under(self, rule: Rule) -> Method:
        return replace(
            self.alone(),
            name=f"{rule.name}:{self.name}",
            summary=rule.summary,
            guarantee="pac" if rule.bounded else "none",
            engine="solving.sampling:under_rule",
            options=(*_PAC, *rule.options, *self.tuning),
            preset={"sampler": f"engines.samplers.{self.prepare}", "rule": rule.name},
        )


_PAC = ("epsilon", "delta")

SAMPLERS = {
    sampler.name: sampler
    for sampler in [
        SamplerRow("cmc", "crude Monte Carlo", "crude:prepare", 1_000_000, any_network=True),
        SamplerRow("lt", "Lomonosov's Turnip", "turnip:prepare", 10_000),
        SamplerRow("st", "Split-Turnip", "split_turnip:prepare", 100, ("particles",)),
        SamplerRow(
            "gs",
            "generalized splitting",
            "generalized_splitting:prepare",
            10_000,
            ("splitting_factor", "pilot_size"),
        ),
        SamplerRow("rvr", "recursive variance reduction", "rvr:prepare_plain", 10_000),
        SamplerRow("rvr-balanced", "RVR, balanced", "rvr:prepare_balanced", 10_000, bounded=False),
        SamplerRow("rvr-azv", "RVR, approximate zero-variance", "rvr:prepare_azv", 10_000, bounded=False),
        SamplerRow(
            "scp",
            "splitting on the creation process",
            "splitting_cp:prepare",
            100,
            ("trajectories", "thresholds"),
        ),
    ]
}

_PATHS = Method(
    "paths",
    "Laumanns-Zenklusen: small reliability of an acyclic network",
    "pac, on the reliability",
    "engines.samplers.paths:estimate",
    _PAC,
    one_way=True,
    failing_nodes=True,
    terminals="two",
    two_way=False,
)

METHODS = {
    method.name: method
    for method in [
        Method(
            "auto",
            "the quickest route that carries a guarantee",
            "exact, certified or pac",
            "solving.choice:estimate",
            (*_PAC, "memory_limit"),
            one_way=True,
            failing_nodes=True,
            groups=True,
        ),
        Method(
            "krelnet",
            "K-RelNet: encode to CNF, count with ApproxMC",
            "certified or pac",
            "counting.approximate:estimate",
            (*_PAC, "encoding", "reduce", "counter"),
            one_way=True,
            failing_nodes=True,
            groups=True,
            tolerance=(0.8, 0.2),
            draws_samples=False,
        ),
        Method(
            "krelnet-plain",
            "K-RelNet as its paper prints it: no reduction, no kernel",
            "pac",
            "counting.plain:estimate",
            (*_PAC, "counter"),
            one_way=True,
            failing_nodes=True,
            groups=True,
            tolerance=(0.8, 0.2),
            draws_samples=False,
        ),
        Method(
            "ganak",
            "the weighted formula, counted by Ganak (an extra)",
            "exact",
            "counting.weighted:estimate",
            ("reduce",),
            one_way=True,
            failing_nodes=True,
            groups=True,
            draws_samples=False,
        ),
        Method(
            "exact",
            "elimination over connectivity states",
            "exact",
            "engines.elimination.exact:estimate",
            ("memory_limit",),
            failing_nodes=True,
            groups=True,
            draws_samples=False,
        ),
        Method(
            "bounds",
            "certain bounds, from elimination, branching on cuts or both",
            "certified",
            "solving.choice:by_bounds",
            ("epsilon", "memory_limit"),
            one_way=True,
            failing_nodes=True,
            groups=True,
            draws_samples=False,
        ),
        Method(
            "cuts",
            "branching on cuts, for wide networks with rare failures",
            "certified or pac",
            "solving.choice:by_cuts",
            _PAC,
            one_way=True,
            failing_nodes=True,
            groups=True,
            draws_samples=False,
        ),
        *(sampler.alone() for sampler in SAMPLERS.values()),
        *(replace(SAMPLERS["cmc"].under(rule), name=rule.name) for rule in RULES.values()),
        Method(
            "k2simple",
            "Karger's two-step estimator",
            "pac",
            "engines.samplers.karger:estimate",
            _PAC,
            terminals="all",
        ),
        _PATHS,
    ]
}

# Every sound RULE:SAMPLER. They are too many to list beside the others in help and messages.
PAIRINGS = {
    method.name: method
    for rule in RULES.values()
    for method in [s.under(rule) for s in SAMPLERS.values() if s.bounded or not rule.bounded]
} | {
    f"{rule}:paths": replace(_PATHS, name=f"{rule}:paths", preset={"rule": rule}) for rule in ("aa", "jones")
}


def find_method(name: str) -> Method:
    known = METHODS | PAIRINGS
    if isinstance(name, str) and name in known:
        return known[name]
    rule, _, sampler = str(name).partition(":")
    sound = ", ".join(other for other in PAIRINGS if other.endswith(f":{sampler}"))
    if rule in RULES and sampler in SAMPLERS:
        bounded = ", ".join(other.name for other in SAMPLERS.values() if other.bounded)
        raise InputError(
            f"{name} would be unsound: {rule} needs samples in [0, 1], and those of {sampler} can exceed 1; "
            f"use {sound}, or run {rule} over one of {bounded}"
        )
    if rule in RULES and sound:
        raise InputError(f"there is no method {name!r}; use one of {sound}")
    hint = suggestion(f"{sampler}:{rule}" if sampler in RULES else str(name), known) or "."
    raise InputError(f"there is no method {name!r}{hint} `krelnet methods` lists them")


def require_support(method: Method, instance: Instance) -> None:
    obstacle = method.obstacle(instance)
    if obstacle:
        able = ", ".join(other.name for other in METHODS.values() if not other.obstacle(instance))
        raise InputError(f"method {method.name} cannot take {obstacle}; these can: {able}", instance.origin)
