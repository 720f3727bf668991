"""`auto` at (0.05, 0.05): beside each of its routes and each other guaranteed method, and as networks grow.

A rival is stopped once it has taken twice as long as `auto`, and half a second more. Where GBAS is stopped,
its time is extrapolated: k / u samples at the rate measured until then.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import krelnet
from krelnet.engines.stopping.rules.gbas import successes_needed
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from krelnet.solving import choice
from krelnet.solving.methods import find_method
from krelnet.solving.routes.route import Problem
from krelnet.solving.routes.two_way import reduce_towards_two_way
from networks import (
    cubic,
    fat_tree,
    hypercube,
    one_way_grid,
    power_grid,
    regular,
    side_to_side,
    some_one_way,
    spread,
    strip,
    torus,
    with_ducts,
)
from report import print_table, timed

TOLERANCE = {"epsilon": 0.05, "delta": 0.05}
METHODS = ["exact", "bounds", "gbas", "k2simple", "krelnet"]
Cases = dict[str, Callable[[], krelnet.Instance]]


def grid(terminals: Any, p_fail: Any, size: int = 100) -> krelnet.Instance:
    return krelnet.generate("grid", size=size, terminals=terminals, p_fail=p_fail)


def pegase(p_fail: float) -> krelnet.Instance:
    return power_grid("9241_pegase", terminals=[6512, 7986], p_fail=p_fail)


def complete(size: int, p_fail: float) -> krelnet.Instance:
    return krelnet.generate("complete", size=size, terminals="all", p_fail=p_fail)


QUICK: Cases = {
    "IEEE 300, p = 1/8": lambda: krelnet.generate("ieee300"),
    "6 x 2,000 strip, p = 1e-3": lambda: strip(2000, 6, p_fail=1e-3),
    **{
        f"100x100 grid, {terminals}, p = 2^-{power}": partial(grid, terminals, 2.0**-power)
        for terminals, powers in [("corners", (1, 3, 5, 9)), ("checker", (7,)), ("all", (5, 7, 15))]
        for power in powers
    },
    "100x100 grid, two inner nodes, p = 1e-3": lambda: grid([2526, 7571], 1e-3),
    "100x100 grid, two inner nodes, p = 0.05": lambda: grid([2526, 7571], 0.05),
    "PEGASE 9241, p = 1/8": lambda: pegase(1 / 8),
    "PEGASE 9241, p = 1e-3": lambda: pegase(1e-3),
    "PEGASE 9241, p = 1e-3, a group at each bus": lambda: with_ducts(pegase(1e-3), 1e-5),
    "GOC 30000, p = 0.02": lambda: power_grid("30000_goc", terminals=[15, 22039], p_fail=0.02),
    "EPIGRIDS 78484, p = 1e-4": lambda: power_grid("78484_epigrids", terminals=[999, 58570], p_fail=1e-4),
    "cubic, 2,000 nodes, all, p = 1e-4": lambda: cubic(2000, terminals="all", p_fail=1e-4),
    "10-regular, 1,000 nodes, p = 0.05": lambda: regular(10, 1000, terminals=[0, 1], p_fail=0.05),
    "10-cube, p = 0.01": lambda: hypercube(10, p_fail=0.01),
    "12x12x12 torus, all, p = 0.01": lambda: torus(12, terminals="all", p_fail=0.01),
    "fat tree of 16 ports, p = 0.01": lambda: fat_tree(16, p_fail=0.01),
    "complete, 30 nodes, all, p = 0.55": lambda: complete(30, 0.55),
    "complete, 200 nodes, all, p = 0.9": lambda: complete(200, 0.9),
    "30x30 grid, all, 3% one-way, p = 1e-4": lambda: some_one_way(grid("all", 1e-4, 30)),
    "one-way 60x60 grid, p = 0.004": lambda: one_way_grid(60, p_fail=0.004),
    "one-way 4x4 grid, p = 1/8": lambda: one_way_grid(4, p_fail=1 / 8),
}
HARD: Cases = {
    "100x100 grid, two inner nodes, p from 1e-6 to 0.5": lambda: spread(grid([2526, 7571], 0), 1e-6, 0.5),
    "300x300 grid, two inner nodes, p = 0.05": lambda: grid([22576, 67726], 0.05, 300),
    "300x300 grid, all, p = 0.003": lambda: grid("all", 0.003, 300),
    "12-cube, p = 0.3": lambda: hypercube(12, p_fail=0.3),
    "20x20x20 torus, p = 0.15": lambda: torus(20, terminals=[0, 4210], p_fail=0.15),
    "10-regular, 1,000 nodes, p = 0.25": lambda: regular(10, 1000, terminals=[0, 1], p_fail=0.25),
    "20x20 grid, side to side, p = 0.01": lambda: side_to_side(20, p_fail=0.01),
    "20x20 grid, side to side, p = 0.15": lambda: side_to_side(20, p_fail=0.15),
    "4 x 20,000 strip, 3% one-way, p = 1e-4": lambda: some_one_way(strip(20_000, 4, p_fail=1e-4)),
    "complete, 200 nodes, all, p = 0.9, nodes 1e-12": lambda: complete(200, 0.9).replace(node_p_fail=1e-12),
    "complete, 200 nodes, p = 0.9, nodes 0.01": lambda: complete(200, 0.9).replace(
        terminals=[1, 2], node_p_fail=dict.fromkeys(range(3, 201), 0.01)
    ),
}


def solve(instance: krelnet.Instance, method: str, time_limit: float) -> tuple[float, krelnet.Result]:
    options: dict[str, Any] = {
        key: value for key, value in TOLERANCE.items() if key in find_method(method).options
    }
    seconds, result = timed(
        lambda: krelnet.solve(instance, method=method, seed=1, time_limit=time_limit, **options)
    )
    return min(seconds, result.seconds + 0.05), result  # its own clock leaves out a first compile


def quickest_route(instance: krelnet.Instance, time_limit: float) -> tuple[float, str]:
    finished = [(math.inf, "none")]
    problem = Problem(reduce_towards_two_way(Network.of(instance), Run()), Run(), 0)
    for route in [route for route in choice.ROUTES if route(problem).applies()]:
        with patch.object(choice, "ROUTES", [route]):
            taken, result = solve(instance, "auto", min(time_limit, min(finished)[0]))
        finished += [(taken, route.name)] * result.converged
    return min(finished)


def quick_rows(cases: Cases) -> Iterator[list[object]]:
    for name, make in cases.items():
        instance = make()
        seconds, answer = min((solve(instance, "auto", 120) for _ in range(2)), key=lambda run: run[0])
        alone, route = quickest_route(instance, 2 * seconds + 0.5)
        best, gbas_seconds = alone, math.inf
        for method in METHODS:
            try:
                taken, result = solve(instance, method, 2 * seconds + 0.5)
            except krelnet.InputError:  # it cannot take this network
                continue
            best = min(best, taken) if result.converged else best
            if method == "gbas" and result.samples:
                needed = successes_needed(*TOLERANCE.values()) / answer.unreliability
                gbas_seconds = taken if result.converged else taken * needed / result.samples
        links, said = len(instance.links), answer.method.removeprefix("auto:")
        yield [name, links, answer.unreliability, said, seconds, route, alone, best, gbas_seconds / seconds]


def growth_rows() -> Iterator[list[object]]:
    for terminals, p_fail in ("corners", 1e-3), ("all", 1e-5):
        before = None
        for size in 71, 224, 708:
            instance = grid(terminals, p_fail, size)
            seconds = min(solve(instance, "auto", 300)[0] for _ in range(2))
            yield [
                f"{terminals}, p = {p_fail:g}",
                2 * size * (size - 1),
                seconds,
                seconds / before if before else "",
            ]
            before = seconds


def hard_rows(cases: Cases, time_limit: float) -> Iterator[list[object]]:
    for name, make in cases.items():
        seconds, answer = solve(make(), "auto", time_limit)
        yield [
            name,
            seconds,
            "yes" if answer.converged else "no",
            answer.lower,
            answer.upper,
            answer.guarantee,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["quick", "growth", "hard"])
    parser.add_argument("--only", default="", help="run only the networks whose name holds this")
    parser.add_argument("--hard-limit", type=float, default=30, help="seconds for each hard network")
    options = parser.parse_args()
    quick, hard = (
        {name: make for name, make in cases.items() if options.only in name} for cases in (QUICK, HARD)
    )
    for method in "auto", "gbas", "exact":
        solve(grid("corners", 0.1, 12), method, 60)  # the imports
    if "quick" in options.tables:
        header = [
            "network",
            "links",
            "u",
            "answer",
            "auto, s",
            "quickest route",
            "alone, s",
            "best of all, s",
            "GBAS / auto",
        ]
        print_table("auto at (0.05, 0.05)", header, quick_rows(quick))
    if "growth" in options.tables:
        print_table("Square grids", ["terminals", "links", "seconds", "times the row above"], growth_rows())
    if "hard" in options.tables:
        header = ["network", "seconds", "converged", "lower", "upper", "guarantee"]
        print_table(
            f"Hard networks, stopped after {options.hard_limit:g} s",
            header,
            hard_rows(hard, options.hard_limit),
        )


if __name__ == "__main__":
    main()
