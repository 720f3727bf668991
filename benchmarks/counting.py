"""The tuned K-RelNet against Algorithm 1 as printed, at equal epsilon and delta.

Each run is a process of its own, timed from the call of `solve` to its return. That includes loading numba
and the cached kernels, so the tuned path is also timed on a second call. On a short case the two take turns
over several seeds, and the times are means. The `common` group takes 3 minutes, and the `rare` group 1.
"""

import argparse
import math
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, geometric_mean, pstdev
from typing import Any, NamedTuple

import krelnet
from krelnet.formats.families import generate
from networks import one_way_grid, spread
from report import cpu_limited, cpu_timed, print_table, timed

INSTANCES = Path(__file__).parent.parent / "instances"
_ENOUGH_SECONDS, _MOST_TURNS = 2.0, 3


class Case(NamedTuple):
    name: str
    instance: krelnet.Instance
    epsilon: float = 0.8
    delta: float = 0.2


class Measure(NamedTuple):
    result: krelnet.Result
    seconds: float
    cpu_seconds: float
    megabytes: float
    seconds_again: float


def grid(size: int, terminals: str, p_fail: str, **tolerance: float) -> Case:
    instance = generate("grid", size=size, terminals=terminals, p_fail=p_fail)
    return Case(f"grid {size}, {terminals}, p = {p_fail}", instance, **tolerance)


def shipped(name: str, p_fail: str, node_p_fail: str | None = None) -> Case:
    instance = krelnet.generate(name, p_fail=p_fail).replace(node_p_fail=node_p_fail)
    return Case(f"{name}, p = {p_fail}" + (f", nodes {node_p_fail}" if node_p_fail else ""), instance)


def mixed(name: str, low: float, high: float) -> Case:
    return Case(
        f"{name}, p = {low:g} to {high:g}", spread(krelnet.read(INSTANCES / f"{name}.txt"), low, high)
    )


def common_cases() -> list[Case]:
    return [
        grid(3, "all", "2^-1"),
        grid(10, "corners", "2^-3"),
        grid(10, "checker", "2^-3"),
        grid(6, "all", "2^-5"),
        grid(6, "corners", "0.1"),
        shipped("dodecahedron", "0.1"),
        shipped("ieee57", "2^-3"),
        shipped("ieee118", "2^-3"),
        mixed("ieee118", 0.02, 0.3),
        shipped("ieee300", "2^-3"),
        Case("one-way grid 4, p = 2^-3", one_way_grid(4, p_fail="2^-3")),
        shipped("dodecahedron", "2^-3", "0.01"),
        grid(4, "corners", "0.1", epsilon=0.1, delta=0.05),
    ]


def rare_cases() -> list[Case]:
    return [
        grid(6, "corners", "2^-9"),
        grid(6, "all", "2^-15"),
        grid(10, "corners", "2^-15"),
        grid(10, "checker", "2^-15"),
        shipped("dodecahedron", "0.01"),
        shipped("dodecahedron", "1e-6"),
        shipped("germany50", "1e-3"),
        shipped("ieee118", "1e-3"),
        mixed("ieee118", 1e-6, 1e-3),
    ]


GROUPS = {"common": common_cases, "rare": rare_cases}
CUTOFFS = {"common": 20, "rare": 5}  # seconds; where failures are rare, the baseline needs minutes or more


def measure_here(case: Case, cutoff: float | None, options: dict[str, Any]) -> Measure:
    """With no cutoff, a second call is timed too."""
    solve = partial(krelnet.solve, case.instance, epsilon=case.epsilon, delta=case.delta, **options)
    krelnet.solve(krelnet.Instance([("a", "b", 0.5)], terminals="all"), method="krelnet")  # the imports
    cpu_seconds, result = cpu_limited(solve, cutoff) if cutoff else cpu_timed(solve)
    seconds = result.seconds
    if cutoff and not result.converged:  # a busy machine's limit can overshoot
        seconds, cpu_seconds = seconds * cutoff / cpu_seconds, cutoff
    own, worker = (
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    # No more than this: the caller, and each worker's two processes at the largest peak of any.
    peak = own + 2 * worker * min(options["jobs"], max(result.details["counts"], 1))
    megabytes = peak / 2 ** (20 if sys.platform == "darwin" else 10)
    return Measure(result, seconds, cpu_seconds, megabytes, math.nan if cutoff else timed(solve)[0])


def measure(case: Case, cutoff: float | None = None, **options: Any) -> Measure:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(measure_here, case, cutoff, options).result()


def averaged(runs: list[Measure]) -> Measure:
    results, seconds, cpu_seconds, megabytes, again = zip(*runs, strict=True)
    return Measure(results[0], fmean(seconds), fmean(cpu_seconds), max(megabytes), fmean(again))


def tuned_and_printed(case: Case, cutoff: float, flags: argparse.Namespace) -> tuple[Measure, Measure]:
    tuned, printed = list[Measure](), list[Measure]()
    while len(printed) < _MOST_TURNS and sum(run.seconds for run in printed) < _ENOUGH_SECONDS:
        settings = {"seed": flags.seed + len(printed), "jobs": flags.jobs}
        tuned.append(measure(case, **settings, method="krelnet", encoding=flags.encoding))
        printed.append(measure(case, cutoff, **settings, method="krelnet-plain"))
    return averaged(tuned), averaged(printed)


def time_rows(
    cases: list[Case], cutoff: float, flags: argparse.Namespace, gains: list[list[float]]
) -> Iterator[list[object]]:
    for case in cases:
        tuned, printed = tuned_and_printed(case, cutoff, flags)
        cpu_gain = printed.cpu_seconds / max(tuned.cpu_seconds, 0.01)  # the clock's tick
        gains.append([printed.seconds / tuned.seconds, cpu_gain, printed.seconds / tuned.seconds_again])
        over = "" if printed.result.converged else "over "
        yield [
            case.name + ("" if case.epsilon == 0.8 else f", at ({case.epsilon}, {case.delta})"),
            tuned.result.unreliability,
            printed.result.unreliability if printed.result.converged else "stopped",
            sum(formula["bits"] for formula in tuned.result.details["formulas"]),
            tuned.seconds,
            tuned.cpu_seconds,
            tuned.seconds_again,
            f"{over}{printed.seconds:.3g}",
            f"{over}{printed.cpu_seconds:.3g}",
            *(f"{over}{gain:,.1f}" for gain in gains[-1]),
            *([math.ceil(tuned.megabytes), math.ceil(printed.megabytes)] if flags.memory else []),
        ]


def print_times(group: str, cases: list[Case], flags: argparse.Namespace) -> None:
    ratios = ["times faster", "by CPU time", "on a second call"]
    header = ["case", "u, tuned", "u, printed", "variables", "tuned, s", "CPU s", "second call, s"]
    header += ["printed, s", "CPU s", *ratios, *["tuned, MB at most", "printed, MB at most"] * flags.memory]
    title = f"K-RelNet where failures are {group}, on {flags.jobs} jobs, at (0.8, 0.2) unless stated"
    cutoff, gains = flags.cutoff or CUTOFFS[group], list[list[float]]()
    print_table(title, header, time_rows(cases, cutoff, flags, gains))
    print(f"\nThe printed algorithm is stopped after {cutoff:g} CPU seconds.")
    for name, own in zip(ratios, zip(*gains, strict=True), strict=True):
        print(f"- {name}: {geometric_mean(own):,.1f} in geometric mean, {min(own):,.2f} at least.")


def error_rows(cases: list[Case], flags: argparse.Namespace) -> Iterator[list[object]]:
    for name, instance, epsilon, delta in cases:
        u = krelnet.solve(instance, method="bounds", epsilon=1e-4, jobs=flags.jobs).unreliability
        options = {"epsilon": epsilon, "delta": delta, "encoding": flags.encoding, "jobs": flags.jobs}
        results = [
            krelnet.solve(instance, method="krelnet", seed=seed, **options) for seed in range(flags.errors)
        ]
        errors = [100 * (result.details["count_estimate"] / u - 1) for result in results]
        worst = max(100 * abs(result.unreliability / u - 1) for result in results)
        misses = sum(not result.lower / 1.0001 <= u <= result.upper * 1.0001 for result in results)
        spread = pstdev(errors)
        yield [
            name,
            results[0].guarantee,
            fmean(errors),
            spread / math.sqrt(len(errors)),
            spread,
            worst,
            misses,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--group", choices=GROUPS, help="run one group of cases; default: both")
    parser.add_argument("--match", default="", metavar="TEXT", help="run the cases whose name contains this")
    parser.add_argument(
        "--cutoff", type=float, help="CPU seconds of the baseline; default: 20, and 5 if rare"
    )
    parser.add_argument("--memory", action="store_true", help="also report peak memory")
    parser.add_argument("--jobs", type=int, default=2, help="cores for either side; default: 2")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--errors", type=int, metavar="SEEDS", help="report the estimate's errors instead")
    parser.add_argument("--encoding", help="for the tuned path; the count then carries the guarantee")
    flags = parser.parse_args()
    krelnet.solve(grid(40, "corners", "2^-3").instance, method="krelnet")  # compiles the kernels
    for group in [flags.group] if flags.group else GROUPS:
        cases = [case for case in GROUPS[group]() if flags.match in case.name]
        if cases and flags.errors:
            columns = ["case", "guarantee", "count_estimate's mean error, %", "its standard error"]
            columns += ["standard deviation, %", "the estimate's worst error, %", "misses"]
            print_table(f"K-RelNet's errors over {flags.errors} seeds", columns, error_rows(cases, flags))
        elif cases:
            print_times(group, cases, flags)


if __name__ == "__main__":
    main()
