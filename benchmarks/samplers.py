"""The efficiency of every sampler against crude sampling, on one core, and the cost of Karger's estimator.

A sampler's work-normalised relative variance (WNRV) is its seconds a sample times variance / u^2: the
time that it needs for a relative standard error of 1. Its gain is crude sampling's WNRV over its own.
"""

import argparse
import math
import time
from collections.abc import Iterator

import numpy as np

import krelnet
from krelnet import Instance
from krelnet.engines.samplers.drive import for_count
from krelnet.network.numbered import Network
from krelnet.network.reduce import prune
from krelnet.runtime.jit.kernels import choosing
from krelnet.runtime.run import Run
from krelnet.solving.methods import SAMPLERS, load_function
from murray import complete_unreliability, exact
from networks import spread
from report import print_table

Rows = Iterator[list[object]]


def cases() -> Iterator[tuple[str, Instance, float]]:
    dodecahedron = krelnet.generate("dodecahedron")
    for name, instance in {
        "dodecahedron, p = 0.1": dodecahedron,
        "dodecahedron, p = 1e-6": krelnet.generate("dodecahedron", p_fail="1e-6"),
        "dodecahedron, p from 1e-4 to 0.1": spread(dodecahedron, 1e-4, 0.1),
        "6 x 6 grid, 4 corners, p = 1e-3": krelnet.generate(
            "grid", size=6, terminals=[1, 6, 31, 36], p_fail="1e-3"
        ),
        "10 x 10 grid, checker, p = 2^-5": krelnet.generate(
            "grid", size=10, terminals="checker", p_fail="2^-5"
        ),
    }.items():
        yield name, instance, exact(instance)
    complete = krelnet.generate("complete", size=15, p_fail="0.55")
    yield "15 nodes, complete, p = 0.55", complete, complete_unreliability(15, "0.55")


def measure(method: str, instance: Instance, u: float, seconds: float) -> tuple[float, float, float]:
    """Draw for about so long. Return the CPU seconds a sample, and the mean and variance of sample / u."""
    run = Run(seed=1)
    sampler = load_function(f"samplers.{SAMPLERS[method].prepare}")(prune(Network.of(instance)), run)
    with choosing(lambda kernel: kernel.dispatcher):  # once loaded, they are never interpreted
        sampler.draw(np.random.default_rng(0), 2)
        for_count(sampler, run, 2)
    count = 4 * sampler.batch_size
    while True:
        start = time.process_time()
        found = for_count(sampler, run, count)
        spent = time.process_time() - start
        if spent > seconds / 2:
            break
        count = math.ceil(count * seconds / max(spent, 0.01))
    # Crude sampling may see no failure, but its variance is known.
    variance = (1 - u) / u if method == "cmc" else count * ((found.standard_error or 0.0) / u) ** 2
    return spent / count, found.unreliability / u, variance


def efficiency_rows(instance: Instance, u: float, seconds: float) -> Rows:
    measured = {method: measure(method, instance, u, seconds) for method in SAMPLERS}
    crude_seconds, _, crude_variance = measured["cmc"]
    for method, (each, mean, variance) in measured.items():
        gain = crude_seconds * crude_variance / (each * variance) if variance else "no variance seen"
        yield [method, 1e6 * each, f"{mean:.4f}", variance, each * variance, gain]


def karger_rows() -> Rows:
    krelnet.solve(krelnet.generate("grid", size=2, terminals="all", p_fail="1e-9"), method="k2simple")
    for size in (3, 5, 7, 10):
        instance = krelnet.generate("grid", size=size, terminals="all", p_fail="2^-15")
        found = krelnet.solve(instance, method="k2simple", epsilon=0.2, delta=0.2, seed=1, jobs=1)
        u = exact(instance)
        crude_seconds = 41 / u * measure("cmc", instance, u, 0.2)[0]  # GBAS waits for 41 failures
        yield [size, found.samples, f"{found.unreliability / u:.4f}", found.seconds, crude_seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.5, help="for each sampler on each network")
    seconds = parser.parse_args().seconds
    for name, instance, u in cases():
        print_table(
            f"{name}, u = {u:.4g}",
            ["method", "microseconds a sample", "estimate / u", "variance / u^2", "WNRV, seconds", "gain"],
            efficiency_rows(instance, u, seconds),
        )
    print_table(
        "k2simple on all-terminal grids, p = 2^-15, epsilon = delta = 0.2",
        ["side", "samples", "estimate / u", "seconds", "seconds that gbas would need"],
        karger_rows(),
    )


if __name__ == "__main__":
    main()
