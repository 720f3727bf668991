"""Tables 4.4 to 4.8 of Murray's thesis, ours beside theirs, with his sample sizes and threshold counts.

Everything runs on one core. `--full` adds N = 1e7 to Table 4.6, and takes his 2,000 runs a coverage factor.
"""

import argparse
import math
from collections.abc import Iterator
from fractions import Fraction
from statistics import NormalDist
from typing import Any

import numpy as np

import krelnet
from krelnet import Instance, Result
from krelnet.engines.samplers import splitting_cp
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from report import print_table

Rows = Iterator[list[object]]

NAMES = {"lt": "Merge Process", "rvr": "RVR", "scp": "Splitting/CP"}

# Table 4.4. By q: thresholds, and each method's estimate and relative error in percent.
GRID = {
    "1e-3": (25, {"lt": (4.01e-6, 0.17), "rvr": (4.02e-6, 0.24), "scp": (4.02e-6, 0.48)}),
    "1e-6": (49, {"lt": (4.00e-12, 0.18), "rvr": (4.01e-12, 0.22), "scp": (4.00e-12, 0.66)}),
}
# Table 4.5. By size: thresholds, the estimate of Splitting/CP, and each method's relative error.
COMPLETE = {
    10: (5, 4.76e-2, {"lt": 0.54, "rvr": 0.11, "scp": 2.20}),
    15: (13, 3.38e-3, {"lt": 0.57, "rvr": 0.11, "scp": 2.21}),
    20: (14, 2.44e-4, {"lt": 0.53, "rvr": 0.05, "scp": 2.72}),
    25: (21, 1.47e-5, {"lt": 0.50, "rvr": 0.03, "scp": 3.76}),
    30: (24, 8.48e-7, {"lt": 0.47, "rvr": 0.05, "scp": 3.74}),
    40: (28, 3.27e-9, {"rvr": 0.02, "scp": 4.10}),
    50: (27, 9.51e-12, {"rvr": 0.07, "scp": 5.47}),
}
# Table 4.6. By q: thresholds, and for each N the relative error and the seconds.
DODECAHEDRON = {
    "1e-1": (10, [(1.28, 1.96), (0.46, 19.64), (0.14, 195.83)]),
    "1e-2": (17, [(1.92, 2.99), (0.71, 29.99), (0.21, 299.10)]),
    "1e-3": (18, [(2.75, 3.58), (0.86, 35.80), (0.27, 358.26)]),
    "1e-4": (26, [(2.88, 4.26), (0.88, 40.34), (0.28, 406.02)]),
    "1e-5": (30, [(3.14, 5.13), (0.99, 51.28), (0.33, 512.28)]),
    "1e-6": (36, [(3.42, 6.20), (1.00, 61.87), (0.34, 620.11)]),
    "1e-7": (39, [(3.39, 7.20), (1.12, 69.66), (0.36, 734.97)]),
}
REPLICATIONS_AND_TRAJECTORIES = [(80, 1250), (125, 8000), (200, 50_000)]
# Tables 4.7 and 4.8. By q: thresholds, and the coverage in percent at each confidence level.
CONFIDENCE = (0.90, 0.95, 0.99)
COMPLETE_COVERAGE = {
    "0.5": (2, (89.75, 94.95, 98.45)),
    "0.1": (9, (89.90, 95.00, 99.15)),
    "0.05": (12, (91.00, 95.05, 98.60)),
    "0.01": (20, (90.25, 94.60, 98.80)),
    "0.005": (23, (90.50, 95.25, 98.85)),
}
DODECAHEDRON_COVERAGE = {
    "1e-1": (3, (90.30, 95.10, 99.15)),
    "1e-2": (7, (90.55, 95.40, 99.10)),
    "1e-3": (10, (89.35, 94.85, 98.75)),
    "1e-4": (13, (89.85, 94.80, 99.05)),
    "1e-5": (17, (89.75, 94.85, 99.00)),
    "1e-6": (20, (90.40, 95.25, 99.15)),
}
COVERAGE_REPLICATIONS, COVERAGE_TRAJECTORIES = 100, 500  # the thesis gives no sample size here


def complete_unreliability(size: int, p_fail: str) -> float:
    """Sum over the size of one node's component."""
    q, apart = Fraction(p_fail), {1: Fraction(0)}
    for n in range(2, size + 1):
        terms = (math.comb(n - 1, j - 1) * q ** (j * (n - j)) * (1 - apart[j]) for j in range(1, n))
        apart[n] = sum(terms, Fraction(0))
    return float(apart[size])


def exact(instance: Instance) -> float:
    return krelnet.solve(instance, method="exact").unreliability


def sample(instance: Instance, method: str, size: int, thresholds: int, trajectories: int = 500) -> Result:
    """Run with Murray's N, which for Splitting/CP counts the trajectories of all replications."""
    options: dict[str, Any] = {"samples": size}
    if method == "scp":
        options = {"samples": size // trajectories, "trajectories": trajectories, "thresholds": thresholds}
    return krelnet.solve(instance, method=method, seed=1, jobs=1, **options)


def percent_error(result: Result) -> float:
    return 100 * (result.standard_error or 0.0) / result.unreliability


def grid_rows() -> Rows:
    for q, (thresholds, published) in GRID.items():
        instance = krelnet.generate("grid", size=6, terminals=[1, 6, 31, 36], p_fail=q)
        for method, (estimate, error) in published.items():
            ours = sample(instance, method, 10**6, thresholds)
            estimates = f"{exact(instance):.4g}", f"{ours.unreliability:.4g}", estimate
            yield [q, NAMES[method], *estimates, percent_error(ours), error, ours.seconds]


def complete_rows() -> Rows:
    for size, (thresholds, estimate, errors) in COMPLETE.items():
        instance = krelnet.generate("complete", size=size, p_fail="0.55")
        ours = {method: sample(instance, method, 10**4, thresholds) for method in NAMES}
        pairs = (f"{percent_error(ours[method]):.2f} / {errors.get(method, '-')}" for method in NAMES)
        yield [size, complete_unreliability(size, "0.55"), ours["scp"].unreliability, estimate, *pairs]


def dodecahedron_rows(sizes: int) -> Rows:
    for q, (thresholds, published) in DODECAHEDRON.items():
        instance = krelnet.generate("dodecahedron", p_fail=q)
        for index, (replications, trajectories) in enumerate(REPLICATIONS_AND_TRAJECTORIES[:sizes]):
            size, (error, seconds) = replications * trajectories, published[index]
            ours = sample(instance, "scp", size, thresholds, trajectories)
            yield [
                q,
                size,
                exact(instance),
                ours.unreliability,
                percent_error(ours),
                error,
                ours.seconds,
                seconds,
            ]


def coverage(instance: Instance, u: float, thresholds: int, runs: int) -> list[float]:
    """Return how often, in percent, the normal interval at each confidence level holds u."""
    tuning = {"trajectories": COVERAGE_TRAJECTORIES, "thresholds": thresholds}
    sampler = splitting_cp.prepare(Network.of(instance), Run(seed=1), **tuning)
    rng = np.random.default_rng([2, thresholds])
    ratios = np.array([sampler.draw(rng, COVERAGE_REPLICATIONS) / u for _ in range(runs)])
    scores = abs(ratios.mean(axis=1) - 1) * math.sqrt(COVERAGE_REPLICATIONS) / ratios.std(axis=1, ddof=1)
    return [100 * float(np.mean(scores <= NormalDist().inv_cdf((1 + level) / 2))) for level in CONFIDENCE]


def coverage_rows(complete: bool, runs: int) -> Rows:
    for q, (thresholds, published) in (COMPLETE_COVERAGE if complete else DODECAHEDRON_COVERAGE).items():
        if complete:
            instance, u = krelnet.generate("complete", size=10, p_fail=q), complete_unreliability(10, q)
        else:
            instance = krelnet.generate("dodecahedron", p_fail=q)
            u = exact(instance)
        pairs = zip(coverage(instance, u, thresholds, runs), published, strict=True)
        yield [q, f"{u:.6e}", *(f"{ours:.1f} / {theirs:.1f}" for ours, theirs in pairs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    sizes, runs = (3, 2000) if parser.parse_args().full else (2, 300)
    for method in NAMES:  # load the kernels, so that no row's time includes that
        sample(krelnet.generate("dodecahedron"), method, 1000, 2)
    print_table(
        "Table 4.4: 6 x 6 grid, four corners, N = 1e6",
        ["q", "method", "exact", "estimate", "Murray", "RE %", "Murray", "seconds"],
        grid_rows(),
    )
    print_table(
        "Table 4.5: complete graphs, q = 0.55, N = 1e4; RE in percent, ours / Murray's",
        ["nodes", "exact", "Splitting/CP", "Murray", *(f"RE, {name}" for name in NAMES.values())],
        complete_rows(),
    )
    print_table(
        "Table 4.6: Splitting/CP on the dodecahedron",
        ["q", "N", "exact", "estimate", "RE %", "Murray", "seconds", "Murray, on a 2.5 GHz Xeon L5420"],
        dodecahedron_rows(sizes),
    )
    header = ["q", "exact", *(f"at {level:.0%}" for level in CONFIDENCE)]
    for title, complete in [
        ("Table 4.7: complete graph on 10 nodes", True),
        ("Table 4.8: dodecahedron", False),
    ]:
        print_table(
            f"{title}; coverage in {runs} runs, ours / Murray's", header, coverage_rows(complete, runs)
        )


if __name__ == "__main__":
    main()
