"""The method paths on Delaunay networks: Jones's Table 4, and the cost of a sample as the network grows."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from statistics import mean

import numpy as np

from krelnet import generate, solve
from krelnet.engines.samplers.drive import until_accurate
from krelnet.engines.samplers.paths import PathSampler
from krelnet.model.instance import Instance
from krelnet.network.numbered import Network
from krelnet.runtime.run import Run
from report import print_table, timed

# Samples under Jones's scheme over samples under AA, in the order of his table.
PRINTED = [0.192, 0.192, 0.028, 0.029, 0.196, 0.194, 0.033, 0.034, 0.233, 0.195, 0.063, 0.059]


def first_step(network: Instance, run: Run) -> int:
    return until_accurate("sra", PathSampler.of(Network.of(network), run), run).samples or 0


def samples_needed() -> Iterator[list[object]]:
    rows = product([0.01, 0.05, 0.1], [0.1, 0.01], [0.01, 0.001])
    for (up, epsilon, delta), printed in zip(rows, PRINTED, strict=True):
        networks = [generate("delaunay", size=100, p_fail=1 - up, seed=seed) for seed in range(5)]
        aa, jones = (
            mean(solve(net, method=method, epsilon=epsilon, delta=delta, seed=1).samples for net in networks)
            for method in ("aa:paths", "jones:paths")
        )
        # His program runs AA's first step at the full accuracy, and the rough one is all that AA needs.
        full, rough = Run(epsilon=epsilon, delta=delta), Run(epsilon=epsilon**0.5, delta=delta / 3)
        his_aa = aa + mean(first_step(net, full) - first_step(net, rough) for net in networks)
        counts = [round(count) for count in (aa, his_aa, jones)]
        yield [up, epsilon, delta, *counts, jones / aa, jones / his_aa, printed]


def growth() -> Iterator[list[object]]:
    first = None
    for size in (100, 1000, 10_000, 100_000):
        network = generate("delaunay", size=size, p_fail=0.95)
        whole, result = timed(partial(solve, network, method="paths", seed=1, jobs=1))
        sampler, count = PathSampler.of(Network.of(network), Run()), 50_000_000 // size
        seconds, _ = timed(partial(sampler.draw, np.random.default_rng(1), count), repeats=3)
        per_link = seconds / count / len(network.links)
        first = first or per_link
        yield [size, result.reliability, result.samples, whole, 1e6 * seconds / count, per_link / first]


def main() -> None:
    header = ["link works with", "epsilon", "delta", "AA", "his AA", "Jones"]
    header += ["Jones / AA", "Jones / his AA", "in his table"]
    print_table("Samples needed, as the mean over five networks of 100 nodes", header, samples_needed())
    header = ["nodes", "reliability", "samples", "seconds", "µs a sample", "time a link, against 100 nodes"]
    print_table("Growth, where a link works with probability 0.05, on one core", header, growth())


if __name__ == "__main__":
    main()
