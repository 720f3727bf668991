"""Crude sampling against a loop over SciPy's connected_components, and on two threads against one."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import krelnet
from krelnet.network.numbered import Network
from report import print_table, timed

GRIDS = [(10, "2^-3"), (10, "2^-1"), (10, "0.1"), (10, "2^-9"), (100, "2^-1"), (100, "2^-3"), (100, "2^-9")]


def scipy_failures(network: Network, samples: int) -> int:
    """The loop that a user would write. The matrix is built straight in the form that SciPy wants."""
    rng, size = np.random.default_rng(1), network.node_count
    order = np.argsort(network.tail)
    tail, head, fail = network.tail[order], network.head[order].astype(np.int32), network.link_fail[order]
    nodes, failures = np.arange(size + 1), 0
    for _ in range(samples):
        up = rng.random(len(fail)) >= fail
        starts = np.searchsorted(tail[up], nodes).astype(np.int32)
        matrix = csr_array((np.ones(starts[-1]), head[up], starts), shape=(size, size))
        labels = connected_components(matrix, directed=False)[1][network.terminals]
        failures += bool((labels != labels[0]).any())
    return failures


def sample(grid: krelnet.Instance, samples: int, jobs: int) -> krelnet.Result:
    return krelnet.solve(grid, method="cmc", samples=samples, seed=1, jobs=jobs)


def samples_in_a_second(grid: krelnet.Instance) -> int:
    trial = krelnet.solve(grid, method="cmc", samples=10**15, seed=1, jobs=1, time_limit=0.5)
    return 2 * (trial.samples or 1000)


def against_scipy() -> Iterator[list[object]]:
    for size, p_fail in GRIDS:
        grid = krelnet.generate("grid", size=size, p_fail=p_fail)
        few, many = 50_000 // size, samples_in_a_second(grid)
        peer_seconds, failures = timed(partial(scipy_failures, Network.of(grid), few), 3)
        seconds, result = timed(partial(sample, grid, many, 1), 3)
        expected = few * result.unreliability
        if abs(failures - expected) > 5 * math.sqrt(expected * result.reliability) + 2:
            raise SystemExit(f"SciPy saw {failures} failures where {expected:.1f} were expected")
        pace, peer_pace = many / seconds, few / peer_seconds
        yield [f"{size}x{size}", p_fail, result.unreliability, peer_pace, pace, pace / peer_pace]


def two_threads() -> Iterator[list[object]]:
    for size in (10, 100):
        grid = krelnet.generate("grid", size=size, p_fail="2^-3")
        samples = 2 * samples_in_a_second(grid)
        (one, first), (two, second) = (timed(partial(sample, grid, samples, jobs), 3) for jobs in (1, 2))
        same = "yes" if first.unreliability == second.unreliability else "NO"
        yield [f"{size}x{size}", samples, one, two, one / two, same]


if __name__ == "__main__":
    sample(krelnet.generate("grid", size=2), 10**8, 1)  # so many that the kernel is compiled
    print_table(
        "Crude samples a second between corners, on one core; the aim for the first row is 1,000 times",
        ["grid", "p", "u", "SciPy loop", "cmc", "ratio"],
        against_scipy(),
    )
    print_table(
        "Two threads against one at p = 2^-3; the aim is 1.7 times",
        ["grid", "samples", "one thread, s", "two threads, s", "ratio", "same result"],
        two_threads(),
    )
