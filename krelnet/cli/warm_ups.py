"""Tiny problems that between them call every kernel, with the types that real runs use.

`krelnet compile` runs them compiled. Tests run them interpreted too, and fail if a kernel is missed or if
the two ways differ. To cover a new kernel, extend a row or add one: its key begins the kernels' names.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

import krelnet
from krelnet.encodings.min_cuts import min_cut_bounds
from krelnet.graph.union_find import connected_components
from krelnet.network.numbered import Network
from krelnet.network.reduce import reduce
from krelnet.runtime.jit.kernels import Kernel, choosing
from krelnet.runtime.run import Run


def _grid(size: int = 3, p_fail: float = 0.2, **settings: Any) -> krelnet.Instance:
    return krelnet.generate("grid", size=size, p_fail=p_fail, **settings)


def _solve(method: str, instance: krelnet.Instance | None = None, **options: Any) -> krelnet.Result:
    return krelnet.solve(instance or _grid(), method=method, seed=1, jobs=1, **options)


def _elimination() -> list[Any]:
    from krelnet.engines.elimination.plans.plan import Planner
    from krelnet.engines.elimination.plans.plan_search import candidate_orders

    return [
        [order.tolist() for order, _ in islice(candidate_orders(Planner(Network.of(_grid()))), 2)],
        _solve("exact", _grid(4, terminals="all")),
        krelnet.importance(_grid(4), seed=1, jobs=1),
    ]


def _ranked() -> list[float]:
    from krelnet.engines.elimination.plans.plan import Planner
    from krelnet.engines.elimination.ranked.layout import lay_out
    from krelnet.engines.elimination.ranked.passes import RankedPass

    planner = Planner(Network.of(_grid(4, terminals="checker")))
    stages = lay_out(planner, planner.by_surroundings)
    assert stages
    whole = RankedPass(stages, 10**8, 1)
    whole.run(Run())
    return [whole.failed, whole.succeeded]


def _cuts() -> list[Any]:
    from krelnet.engines.cuts.branching.causes import CausalNetwork
    from krelnet.engines.cuts.factoring import FactoringSchedule
    from krelnet.engines.cuts.leaves.steiner_tree import SteinerTree
    from krelnet.engines.cuts.tree import CutPass, Sampling

    network = Network.of(_grid(terminals="all"))
    causal = CausalNetwork.of(network)
    sampling = Sampling(SteinerTree.of(causal), 100.0, True, 0)
    plain, sampled = CutPass(causal, 0.01, Run()), CutPass(causal, 0.01, Run(), 0, sampling)
    factored = FactoringSchedule(Network.of(_grid()), Run(), 1e9).tighten(0.0)
    return [
        plain.run(),
        plain.bounds(0.0),
        sampled.run(),
        sampled.sampled(0.1, 0.0),
        factored and factored.failed,
    ]


def _dense() -> Any:
    """`auto` would solve any tiny network exactly, so the route is run by itself."""
    from krelnet.solving.routes.dense import Dense
    from krelnet.solving.routes.route import Problem

    network = Network.of(krelnet.generate("complete", size=6, terminals="all", p_fail=0.2))
    return Dense(Problem(reduce(network), Run(epsilon=0.5), 10**8)).run()


def _graph() -> list[Any]:
    network = Network.of(krelnet.Instance([*_grid().links, (9, "t", 0)], terminals=[1, "t"]))
    labels = connected_components(network.node_count, network.tail, network.head)
    return [labels.tolist(), reduce(network).core.edges(), krelnet.prepare(_grid()).solve(seed=1)]


def _karger() -> krelnet.Result:
    return _solve("k2simple", _grid(2, 0.01, terminals="all"), epsilon=0.9, delta=0.5)


def _paths() -> krelnet.Result:
    return _solve("paths", krelnet.generate("delaunay", size=8, p_fail=0.9), epsilon=0.9, delta=0.5)


def _mttf(method: str) -> krelnet.MttfResult:
    return krelnet.mttf(_grid(), repair_time=1, method=method, samples=20, seed=1, jobs=1)


def _risk() -> list[Any]:
    from krelnet.studies.risk import risk

    duct = krelnet.Group("duct", 0.1, [1, 4], repair_time=5)
    network = _grid(2).replace(sources=[1], repair_times=5, groups=[duct])
    request: dict[str, Any] = {"by": "component", "epsilon": 0.9, "seed": 1, "jobs": 1}
    return [risk(network, method=method, **request) for method in ("exact", "cuts", "cmc")]


def _hazard() -> list[Any]:
    """Any tiny network would be enumerated, so the samples are drawn by themselves."""
    from krelnet.formats.hazards.events import read_events
    from krelnet.hazards.question import Question
    from krelnet.hazards.sampling import Batch, samples_task

    network, one = _grid(2).replace(sources=[1], terminals=[2, 4]), np.ones(2, np.int64)
    rows = [{"event": event, "link": link, "p_fail": 0.1 * link} for event in "ab" for link in (1, 2, 3, 4)]
    damage = read_events(network, damage=rows).damage
    question = Question.of(network, damage.exposed, "component", np.ones(2), np.zeros(0))
    found = samples_task(question, damage, Batch(one, 100 * one, np.ones(2), np.full(2, 1.5), one), 1, Run())
    return [array.tolist() for array in found.arrays.values()]


# The slowest to compile come first, so that the processes finish together.
WARM_UPS: dict[str, Callable[[], Any]] = {
    "engines.elimination": _elimination,
    "supply": _risk,
    "hazards": _hazard,
    "repairable.regenerative.walk": partial(_mttf, "crude"),
    "repairable.steady_state.outages": partial(_mttf, "cuts"),
    "engines.elimination.ranked": _ranked,
    "engines.cuts": _cuts,
    "solving": _dense,
    "engines.samplers.rvr": partial(_solve, "rvr", samples=20),
    "engines.samplers.generalized_splitting": partial(_solve, "gs", samples=20, pilot_size=20),
    "engines.samplers.turnip": partial(_solve, "lt", samples=20),
    "engines.samplers.split_turnip": partial(_solve, "st", samples=2, particles=5),
    "engines.samplers.splitting_cp": partial(_solve, "scp", _grid(2), samples=2, trajectories=20),
    "engines.samplers.crude": partial(_solve, "cmc", samples=2000),
    "engines.samplers.karger": _karger,
    "engines.samplers.paths": _paths,
    "graph": _graph,
    "network": _graph,
    "encodings": lambda: min_cut_bounds(Network.of(_grid())),
}


def all_kernels() -> list[Kernel]:
    """Those of the modules that are imported."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("krelnet.")]
    return list(
        dict.fromkeys(
            item for module in modules for item in vars(module).values() if isinstance(item, Kernel)
        )
    )


def compile_row(name: str) -> dict[str, str]:
    """Run a row compiled. Return the folder that keeps each kernel so far, or raise if one is not kept."""
    with choosing(lambda kernel: kernel.dispatcher):
        WARM_UPS[name]()
    for kernel in all_kernels():
        if kernel.cache.unsaved:
            raise OSError(
                f"cannot keep {kernel.name} ({kernel.cache.unsaved}); set NUMBA_CACHE_DIR to another folder"
            )
    return {kernel.name: str(kernel.cache.home) for kernel in all_kernels() if kernel.cache.home}
