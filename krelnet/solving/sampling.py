"""The engine behind every row that is a sampler, alone or under a stopping rule."""

from collections.abc import Callable
from typing import Any

from krelnet.engines.samplers.drive import for_count, until_accurate
from krelnet.engines.samplers.sampler import Sampler
from krelnet.model.result import Estimate
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune
from krelnet.runtime.run import Run
from krelnet.solving.methods import load_function


def _prepared(sampler: str, network: Network, run: Run, tuning: dict[str, Any]) -> Sampler:
    prepare: Callable[..., Sampler] = load_function(sampler)
    return prepare(prune(network), run, **tuning)


def _better_methods(network: Network) -> str:
    if network.one_way.any():
        return "for rare failures, try --method auto or krelnet"
    if network.node_fail.any() or network.has_groups:
        return "for rare failures, try --method auto or bounds"
    return "for rare failures, try --method auto or bounds, or rvr-azv, which carries no guarantee"


def alone(network: Network, run: Run, *, sampler: str, samples: int, **tuning: Any) -> Estimate:
    return for_count(_prepared(sampler, network, run, tuning), run, samples, advice=_better_methods(network))


def under_rule(
    network: Network, run: Run, *, sampler: str, rule: str, kurtosis: float | None = None, **tuning: Any
) -> Estimate:
    prepared = _prepared(sampler, network, run, tuning)
    return until_accurate(rule, prepared, run, kurtosis=kurtosis, advice=_better_methods(network))
