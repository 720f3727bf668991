"""The grid experiments of Paredes et al., section 4.3, on fewer grids. Every run has one core.

Name some of the experiments (exact, samplers, aa, gbas, large, counting) to run only those.
"""

import sys
from collections.abc import Iterator
from functools import cache
from itertools import product
from statistics import fmean
from typing import Any

import krelnet
from krelnet.studies.measures import observed_error
from report import print_table

Rows = Iterator[list[object]]

TIME_LIMIT = 20
REPLICATIONS = {"lt": 10_000, "st": 100, "gs": 10_000, "rvr": 10_000}  # the paper's Table 1


@cache
def grid(size: int, terminals: str, bits: int) -> krelnet.Instance:
    return krelnet.generate("grid", size=size, terminals=terminals, p_fail=f"2^-{bits}")


def run(instance: krelnet.Instance, method: str, seed: int = 1, **options: Any) -> krelnet.Result:
    return krelnet.solve(instance, method=method, seed=seed, jobs=1, time_limit=TIME_LIMIT, **options)


@cache
def exact(instance: krelnet.Instance) -> krelnet.Result:
    return krelnet.solve(instance, method="exact", jobs=1)


def error(instance: krelnet.Instance, result: krelnet.Result) -> float:
    return observed_error(result.unreliability, exact(instance).unreliability)


def repeated(
    instance: krelnet.Instance, method: str, runs: int, epsilon: float, delta: float
) -> list[object]:
    """Return the worst observed error, the share of runs whose error reached epsilon, and the mean time."""
    results = []
    for seed in range(runs):
        results.append(run(instance, method, seed, epsilon=epsilon, delta=delta))
        if not results[-1].converged:
            return ["", "", f"over {TIME_LIMIT}"]
    errors = [abs(error(instance, result)) for result in results]
    return [max(errors), fmean(e >= epsilon for e in errors), fmean(result.seconds for result in results)]


def exact_values() -> Rows:
    for size in (4, 6, 8, 10):
        results = [exact(grid(size, terminals, 3)) for terminals in ("all", "corners", "checker")]
        yield [size, *(figure for result in results for figure in (result.unreliability, result.seconds))]


def samplers() -> Rows:
    for size, bits in product((4, 7, 10), (3, 7, 11, 15)):
        instance = grid(size, "corners", bits)
        u, crude = exact(instance).unreliability, run(instance, "cmc", samples=10**7)
        crude_work = u * (1 - u) * crude.seconds / 10**7
        results = [run(instance, method, samples=samples) for method, samples in REPLICATIONS.items()]
        works = [(result.standard_error or 0) ** 2 * result.seconds for result in results]
        ratios = [crude_work / work if work else "no variance" for work in works]
        yield [size, f"2^-{bits}", u, *(error(instance, result) for result in results), *ratios]


def under_aa() -> Rows:
    for size, bits, sampler in product((4, 7), (1, 3, 5), REPLICATIONS):
        if sampler != "st" or bits < 5:  # a hundred Turnips a sample take minutes there
            instance = grid(size, "all", bits)
            figures = repeated(instance, f"aa:{sampler}", 2, 0.2, 0.2)
            yield [size, f"2^-{bits}", exact(instance).unreliability, f"aa:{sampler}", *figures]


def under_gbas() -> Rows:
    for delta, size, bits in product((0.2, 0.05), (4, 10), (3, 5, 7)):
        instance = grid(size, "all", bits)
        results = [run(instance, "gbas", seed, epsilon=0.2, delta=delta) for seed in range(500)]
        u = exact(instance).unreliability
        by_paper = fmean(abs(error(instance, result)) >= 0.2 for result in results)
        by_interval = fmean(not result.lower <= u <= result.upper for result in results)
        samples, seconds = (fmean(getattr(r, name) for r in results) for name in ("samples", "seconds"))
        yield [delta, size, f"2^-{bits}", u, by_interval, by_paper, samples, seconds]


def large_grids() -> Rows:
    for size, bits in product((25, 50, 100), (3, 5, 7)):
        result = run(grid(size, "corners", bits), "gbas", epsilon=0.2, delta=0.05)
        yield [size, f"2^-{bits}", result.unreliability, result.samples, result.seconds]


def counting() -> Rows:
    for size, bits in product((4, 6, 8), (1, 3, 5)):
        figures = repeated(grid(size, "checker", bits), "krelnet", 2, 0.8, 0.2)
        yield ["krelnet (0.8, 0.2)", "checker", size, f"2^-{bits}", *figures]
    for size, bits in product((3, 5), (7, 15)):
        figures = repeated(grid(size, "all", bits), "k2simple", 2, 0.2, 0.2)
        yield ["k2simple (0.2, 0.2)", "all", size, f"2^-{bits}", *figures]


_MEASURES = ["worst error", "miss rate", "seconds"]
EXPERIMENTS = {
    "exact": (
        "Figure 3: exact values at p = 2^-3",
        ["N", "all", "seconds", "corners", "seconds", "checker", "seconds"],
        exact_values,
    ),
    "samplers": (
        "Figures 4 to 6: observed error and efficiency ratio, between corners",
        ["N", "p", "u", *(f"{measure} {name}" for measure in ("error", "ER") for name in REPLICATIONS)],
        samplers,
    ),
    "aa": ("Figure 7: AA at (0.2, 0.2), all-terminal", ["N", "p", "u", "method", *_MEASURES], under_aa),
    "gbas": (
        "Figures 8 and 10: 500 runs of GBAS at epsilon = 0.2, all-terminal",
        ["delta", "N", "p", "u", "interval misses", "misses by the paper's measure", "samples", "seconds"],
        under_gbas,
    ),
    "large": (
        "Figure 10: GBAS at (0.2, 0.05) on large grids, between corners",
        ["N", "p", "estimate", "samples", "seconds"],
        large_grids,
    ),
    "counting": (
        "Figure 9: K-RelNet, and Karger's estimator",
        ["method", "terminals", "N", "p", *_MEASURES],
        counting,
    ),
}


def main(names: list[str]) -> None:
    if not set(names) <= EXPERIMENTS.keys():
        raise SystemExit(__doc__)
    for method in ("exact", "cmc", "gbas", *REPLICATIONS):
        run(grid(3, "corners", 1), method)  # loads the kernels
    for name in names or EXPERIMENTS:
        title, header, rows = EXPERIMENTS[name]
        print_table(title, header, rows())


if __name__ == "__main__":
    main(sys.argv[1:])
