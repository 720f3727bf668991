"""Run every method on a few hundred varied instances with exact answers, and count the misses.

Small instances are solved by brute force in fractions; the others by `exact`, which the small ones check.
The exit status is 1 if a certain interval misses, a miss rate is significantly above delta, or K-RelNet's
counts are significantly more than 3% off centre.
"""

import argparse
import math
import random
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from fractions import Fraction
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import fmean, stdev
from typing import Any
from unittest.mock import patch

from scipy.special import bdtrc

import krelnet
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from krelnet.solving import choice
from krelnet.solving.methods import METHODS, find_method
from krelnet.solving.routes.dense import Dense
from krelnet.solving.routes.route import Problem
from krelnet.solving.routes.two_way import reduce_towards_two_way
from report import print_table

sys.path.append(str(Path(__file__).parent.parent / "tests"))
truth = import_module("truth")

EPSILON = DELTA = 0.2
SIGNIFICANCE = 0.001
ROUNDING = 1e-12  # allowed to an exact value, and to nothing else
MOST_BIAS, BIAS_DEVIATIONS = (
    0.03,
    3,
)  # of `count_estimate`, and the standard errors by which it must pass that
PAIRINGS = ["gbas:lt", "aa:lt", "aa:st", "aa:gs", "aa:rvr", "aa:scp", "jones:lt", "jones:rvr", "jones:paths"]
# Left alone, auto solves such small instances exactly. These hold it to its other routes.
_ONE_PASS = {"cuts.Cuts._tightening_price": lambda self, last: math.inf}
HELD_ROUTES: dict[str, tuple[str, dict[str, Any]]] = {
    "auto, held to cuts": ("cuts", {}),
    "auto, held to cuts, one coarse pass": ("cuts", _ONE_PASS),
    "auto, held to gbas": ("gbas", {}),
    "auto, held to dense": ("dense", {}),
}
VARIANTS: dict[str, dict[str, Any]] = {
    "krelnet, gadget": {"method": "krelnet", "encoding": "gadget"},
    "krelnet, hits": {"method": "krelnet", "encoding": "hits"},
}


def instance_and_truth(seed: int) -> tuple[krelnet.Instance, float]:
    rng = random.Random(seed)
    scale = Fraction(1, rng.choice([1, 1, 1, 4, 4, 100, 10**6]))
    chances = [p * scale for p in truth.PROBABILITIES]
    match seed % 6:
        case 0:
            instance = (truth.grouped_instance if seed % 12 else truth.any_instance)(seed // 12)
        case 1:
            features = {"one_way": seed % 4 == 1, "failing_nodes": seed % 5 < 2}
            instance = truth.meshed_instance(seed, links=11, probabilities=chances, **features)
            if seed % 18 == 1:
                instance = truth.with_groups(instance, seed, count=2, certain=False, probabilities=chances)
        case 2:
            ends = [(a, b) for b in range(7) for a in range(b) if b == a + 1 or rng.random() < 0.4]
            links = [(a, b, 1 - rng.choice(chances), True) for a, b in ends[:14]] + [(5, 6, 0.5, True)]
            instance = krelnet.Instance(links, terminals=[0, 6])
        case kind:
            family, size = [
                ("grid", rng.randint(4, 5)),
                ("dodecahedron", None),
                ("complete", rng.randint(6, 7)),
            ][kind - 3]
            shape = krelnet.generate(family, size=size)
            terminals = rng.sample(shape.nodes, rng.choice([2, 4, len(shape.nodes)]))
            links = [(*link[:2], rng.choice(chances)) for link in shape.links]
            instance = krelnet.Instance(links, terminals=terminals)
            return instance, krelnet.solve(instance, method="exact").unreliability
    return instance, truth.brute_force(instance)


def is_practical(name: str, instance: krelnet.Instance, u: float) -> bool:
    """Leave out, before they run, the cases that a method would take minutes over."""
    method = find_method(VARIANTS.get(name, {}).get("method", name.partition(",")[0]))
    if method.obstacle(instance):
        return False
    links, is_sparse = len(instance.links), len(instance.links) < 2 * len(instance.nodes)
    if name == "ganak":
        return links < 20
    if name == "krelnet, gadget":
        return u > 0.02
    if name == "krelnet, hits":
        return u < 1e-5 and is_sparse
    if name == "auto, held to dense":
        return Dense(Problem(reduce_towards_two_way(Network.of(instance), Run()), Run(), 0)).applies()
    if name == "krelnet-plain":
        return u > 0.01 and links < 16
    needs_common_failures = method.engine.endswith("under_rule") or name in ("cmc", "auto, held to gbas")
    least = 0.05 if name.endswith((":st", ":scp", ":gs")) else 1e-3
    return u > least or not needs_common_failures


def solve(name: str, instance: krelnet.Instance, seed: int) -> krelnet.Result:
    options = dict(VARIANTS.get(name, {"method": name.partition(",")[0]}))
    method = find_method(options["method"])
    tolerance = {"epsilon": 0.8 if method.name.startswith("krelnet") else EPSILON, "delta": DELTA}
    options |= {option: value for option, value in tolerance.items() if option in method.options}
    if name == "aa:scp":
        options["trajectories"] = 20
    with ExitStack() as held:
        if name in HELD_ROUTES:
            route, patches = HELD_ROUTES[name]
            held.enter_context(
                patch.object(choice, "ROUTES", [kind for kind in choice.ROUTES if kind.name == route])
            )
            for place, value in patches.items():
                held.enter_context(patch(f"krelnet.solving.routes.{place}", value))
                held.enter_context(patch("krelnet.engines.cuts.schedule._FIRST_SHARE", 30))
        return krelnet.solve(instance, seed=seed, jobs=1, **options)


def misses(result: krelnet.Result, u: float) -> bool:
    value, lower, upper = result.unreliability, result.lower, result.upper
    if "reliability_lower" in result.details:
        value, u = result.reliability, 1 - u
        lower, upper = result.details["reliability_lower"], result.details["reliability_upper"]
    if result.guarantee == "exact":
        return abs(value - u) > ROUNDING * u
    if result.guarantee == "none":
        return not lower * (1 - ROUNDING) <= u <= upper * (1 + ROUNDING)
    return not (result.converged and lower <= u <= upper and abs(value - u) <= (result.epsilon or 0) * u)


NAMES = [*METHODS, *VARIANTS, *HELD_ROUTES, *PAIRINGS]


def trial(seed: int, match: str) -> tuple[Counter[tuple[str, str, bool]], dict[str, float]]:
    """Return the runs by method, guarantee and miss; and the relative error of each count's own estimate."""
    instance, u = instance_and_truth(seed)
    names = [name for name in NAMES if match in name and is_practical(name, instance, u)]
    results = {name: solve(name, instance, seed) for name in names}
    counted = {name: result.details.get("count_estimate") for name, result in results.items()}
    return (
        Counter((name, result.guarantee, misses(result, u)) for name, result in results.items()),
        {name: estimate / u - 1 for name, estimate in counted.items() if estimate is not None},
    )


def count_rows(errors: Sequence[dict[str, float]], faults: list[str]) -> Iterator[list[object]]:
    for name in NAMES:
        if len(own := [each[name] for each in errors if name in each]) > 1:
            bias, spread = fmean(own), stdev(own)
            if abs(bias) > MOST_BIAS + BIAS_DEVIATIONS * spread / math.sqrt(len(own)):
                faults.append(f"the counts of {name}")
            yield [name, len(own), f"{bias:+.1%}", f"{spread:.1%}", f"{max(own, key=abs):+.0%}"]


def rows(tally: Counter[tuple[str, str, bool]], faults: list[str]) -> Iterator[list[object]]:
    for name in NAMES:
        row: list[object] = [name]
        for kinds in ("exact", "certified"), ("pac",), ("none",):
            missed = sum(tally[name, kind, True] for kind in kinds)
            runs = missed + sum(tally[name, kind, False] for kind in kinds)
            row.append(f"{missed} of {runs}" if runs else "")
            if missed and (
                "exact" in kinds or ("pac" in kinds and bdtrc(missed - 1, runs, DELTA) < SIGNIFICANCE)
            ):
                faults.append(name)
        if any(row[1:]):
            yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=300)
    parser.add_argument(
        "--match", default="", metavar="TEXT", help="run the methods whose name contains this"
    )
    parser.add_argument("--jobs", type=int, help="default: all cores")
    flags = parser.parse_args()
    with ProcessPoolExecutor(flags.jobs) as pool:
        tallies, errors = zip(
            *pool.map(partial(trial, match=flags.match), range(flags.instances)), strict=True
        )
    faults: list[str] = []
    header = ["method", "exact or certified", f"pac, delta {DELTA}", "no guarantee, 95% interval"]
    print_table(
        "Misses, by the guarantee that each run reported", header, rows(sum(tallies, Counter()), faults)
    )
    header = ["method", "runs with a count", "mean error", "standard deviation", "worst error"]
    print_table("The errors of `count_estimate`", header, count_rows(errors, faults))
    sys.exit(f"guarantees broken by: {', '.join(faults)}" if faults else 0)


if __name__ == "__main__":
    main()
