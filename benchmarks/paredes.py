"""Repeat the experiments of Paredes et al., and draw their Figures 3 to 14, in about 13 minutes on one core.

Figures 3 to 10 are on the paper's grids. For 11 to 14, the bundled IEEE grids stand in for its US cities.
Every run is kept in a file, so the command resumes where it was stopped, and a second one only draws.
"""

import argparse
import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, product
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

import krelnet
from paredes_runs import Case, Outcome, Runs
from report import print_table, save_picture

ROOT = Path(__file__).parents[1]
PATTERNS = "all", "corners", "checker"
SAMPLERS = {"lt": 1, "st": 100, "gs": 1, "rvr": 1}  # the paper's Table 1 divides N_S by these
COUNTERS = "krelnet", "krelnet-plain"
COLOURS = dict(zip([*SAMPLERS, *COUNTERS, "gbas"], ["C2", "C3", "C4", "C5", "C0", "C1", "C7"], strict=True))
ERROR, SECONDS, SIZE = r"observed error $\epsilon_0$", "CPU seconds", "N, of the N x N grid"


class Scale(NamedTuple):
    sizes: Sequence[int]  # of the grids that have exact values
    large_sizes: Sequence[int]
    gbas_seeds: int
    counting_seeds: int
    power_grids: Sequence[str]
    pairs: int
    cutoff: float


FULL = Scale((3, 4, 6, 8, 10), (20, 45, 100), 500, 100, ("ieee14", "ieee57", "ieee118", "ieee300"), 15, 10)
TINY = Scale((3, 4), (), 10, 2, ("ieee14",), 2, 1)


def panels(rows: int, columns: int, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10, 0.6 + 2.6 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def p_label(bits: int) -> str:
    return f"$p = 2^{{-{bits}}}$"


def by_p(bits: int) -> dict[str, Any]:
    return {"label": p_label(bits), "color": colormaps["viridis"](bits / 16)}


def by_method(method: str) -> dict[str, Any]:
    return {"label": method, "color": COLOURS[method]}


def curve(panel: Any, values: dict[Case, float], **style: Any) -> None:
    panel.plot(
        [case.network for case in values], list(values.values()), "o-", markersize=3.5, linewidth=1, **style
    )


def seconds_of(outcomes: dict[Case, Outcome]) -> dict[Case, float]:
    return {case: outcome.seconds for case, outcome in outcomes.items()}


def label_sizes(panel: Any, sizes: Sequence[int]) -> None:
    panel.set(xscale="log", yscale="log", xlabel=SIZE)
    panel.set_xticks(sizes, map(str, sizes))
    panel.xaxis.set_minor_formatter(NullFormatter())


def strip(panel: Any, place: float, values: Sequence[float], width: float = 0.3, **style: Any) -> None:
    """Draw values as dots, side by side around a place."""
    offsets = (width * ((index + 0.5) / len(values) - 0.5) for index in range(len(values)))
    panel.plot([place + offset for offset in offsets], values, ".", markersize=4, **style)


def mark_tolerance(panel: Any, epsilon: float) -> None:
    for level in -epsilon, epsilon:
        panel.axhline(level, color="grey", linestyle=":", linewidth=1)


def legend(figure: Figure, panel: Any) -> None:
    handles, labels = panel.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    figure.legend(distinct.values(), distinct, loc="outside right center", frameon=False)


def error_summary(runs: Runs, results: Sequence[tuple[Case, Outcome]], epsilon: float) -> list[object]:
    done = [(case, outcome) for case, outcome in results if outcome.finished]
    if not done:
        return [f"0 of {len(results)}", *[""] * (len(SUMMARY) - 1)]
    errors = [abs(runs.error(case, outcome)) for case, outcome in done]
    bias = fmean(outcome.estimate / runs.exact(case) - 1 for case, outcome in done)
    outside = fmean(not o.lower / (1 + 1e-9) <= runs.exact(case) <= o.upper * (1 + 1e-9) for case, o in done)
    rates = f"{fmean(error >= epsilon for error in errors):.1%}", f"{outside:.1%}"
    seconds = median(outcome.seconds for _, outcome in done)
    return [f"{len(done)} of {len(results)}", f"{bias:+.1%}", max(errors), *rates, seconds]


SUMMARY = [
    "finished",
    "mean error",
    "worst error",
    "errors of epsilon or more",
    "interval misses",
    "median s",
]


def exact_values(runs: Runs, scale: Scale) -> Figure:
    figure, (*values, times) = panels(1, 3)
    sizes = range(2, scale.sizes[-1] + 1)
    for (panel, terminals), bits in product(zip(values, PATTERNS, strict=False), range(1, 16, 2)):
        cases = [Case(size, terminals, bits) for size in sizes]
        curve(panel, {case: runs.exact(case) for case in cases}, **by_p(bits))
        panel.set(yscale="log", xlabel=SIZE, ylabel="u", title=terminals)
    for terminals in PATTERNS:
        cases = [Case(size, terminals, 3) for size in range(2, scale.sizes[-1] + 5)]
        curve(times, seconds_of(runs.growing(cases, "exact")), label=terminals)
    times.set(yscale="log", xlabel=SIZE, ylabel=SECONDS, title=p_label(3))
    times.legend(frameon=False)
    legend(figure, values[0])
    return figure


def samplers(runs: Runs, scale: Scale) -> Figure:
    figure, axes = panels(3, 4, sharex=True, sharey="row")
    rows = []
    for (column, bits), (method, divisor) in product(
        zip(axes.T, (3, 7, 11, 15), strict=True), SAMPLERS.items()
    ):
        outcomes = runs.growing(
            [Case(size, "corners", bits) for size in scale.sizes], method, seed=bits, samples=10**4 // divisor
        )
        errors, ratios = {case: runs.error(case, outcome) for case, outcome in outcomes.items()}, {}
        for case, outcome in outcomes.items():
            u, crude = runs.exact(case), runs.run(case, "cmc", samples=10**7)
            if outcome.standard_error:
                ratios[case] = (
                    u * (1 - u) / 10**7 * crude.seconds / (outcome.standard_error**2 * outcome.seconds)
                )
        for panel, values in zip(column, (errors, seconds_of(outcomes), ratios), strict=True):
            curve(panel, values, **by_method(method))
        column[0].set_title(p_label(bits))
        column[2].set_xlabel(SIZE)
        column[2].axhline(1, color="grey", linestyle=":", linewidth=1)
        ends = [*ratios.values()] or [""]
        rows.append([f"2^-{bits}", method, max(map(abs, errors.values()), default=""), ends[0], ends[-1]])
    axes[0, 0].set_ylabel(ERROR)
    axes[1, 0].set(yscale="log", ylabel=SECONDS)
    axes[2, 0].set(yscale="log", ylabel="efficiency ratio")
    legend(figure, axes[0, 0])
    print_table(
        "Figures 4 to 6", ["p", "method", "worst error", "ratio, smallest N", "ratio, largest N"], rows
    )
    return figure


def under_aa(runs: Runs, scale: Scale) -> Figure:
    figure, axes = panels(1, 3, sharex=True, sharey=True)
    rows = []
    for (panel, bits), sampler in product(zip(axes, (1, 3, 5), strict=True), SAMPLERS):
        cases = [Case(size, "all", bits) for size in scale.sizes]
        outcomes = runs.growing(cases, f"aa:{sampler}", epsilon=0.2, delta=0.2)
        curve(panel, seconds_of(outcomes), **by_method(sampler))
        panel.set(yscale="log", xlabel=SIZE, title=p_label(bits))
        rows.append([f"2^-{bits}", f"aa:{sampler}", *error_summary(runs, list(outcomes.items()), 0.2)])
    axes[0].set_ylabel(SECONDS)
    legend(figure, axes[0])
    print_table("Figure 7", ["p", "method", *SUMMARY], rows)
    return figure


def under_gbas(runs: Runs, scale: Scale, delta: float) -> Figure:
    figure, (*errors, times) = panels(1, 3)
    errors[1].sharey(errors[0])
    tolerance, rows = {"epsilon": 0.2, "delta": delta}, []
    for panel, size in zip(errors, (scale.sizes[1], scale.sizes[-1]), strict=True):
        for bits in 3, 5, 7:
            case = Case(size, "all", bits)
            # Runs with one seed share their exponential draws, so each case gets seeds of its own.
            seeds = range(first := 1000 * (100 * size + bits), first + scale.gbas_seeds)
            results = [(case, runs.run(case, "gbas", seed, **tolerance)) for seed in seeds]
            strip(panel, bits, [runs.error(*result) for result in results], 1.4, **by_p(bits))
            rows.append([size, f"2^-{bits}", *error_summary(runs, results, 0.2)])
        mark_tolerance(panel, 0.2)
        panel.set(ylabel=ERROR, title=f"all, N = {size}")
        panel.set_xticks([3, 5, 7], map(p_label, (3, 5, 7)))
    sizes = [*scale.sizes, *scale.large_sizes]
    for bits in 1, 3, 5, 7, 9:
        outcomes = runs.growing([Case(size, "corners", bits) for size in sizes], "gbas", **tolerance)
        curve(times, seconds_of(outcomes), **by_p(bits))
    label_sizes(times, sizes[::2] + sizes[-1:])
    times.set(ylabel=SECONDS, title="corners")
    legend(figure, times)
    print_table(f"GBAS at (0.2, {delta})", ["N", "p", *SUMMARY], rows)
    return figure


def counting(runs: Runs, scale: Scale) -> Figure:
    figure, (times, errors) = panels(2, 3, sharey="row")
    sizes, rows = [*scale.sizes, *scale.large_sizes], []
    for column, bits in enumerate((1, 3, 5)):
        # At p = 2^-3 a second grid is repeated, which is too large for the tuned method to count whole.
        repeated = {scale.sizes[1]: scale.counting_seeds}
        if bits == 3:
            repeated[scale.sizes[-2]] = scale.counting_seeds // 2
        for side, method in enumerate(COUNTERS):
            outcomes = runs.growing([Case(size, "checker", bits) for size in sizes], method)
            curve(times[column], seconds_of(outcomes), **by_method(method))
            for place, (size, seeds) in enumerate(repeated.items()):
                case = Case(size, "checker", bits)
                results = [(case, runs.run(case, method, seed)) for seed in range(seeds)]
                values = [runs.error(*result) for result in results if result[1].finished]
                strip(errors[column], place + 0.44 * side - 0.22, values, 0.36, **by_method(method))
                rows.append([size, f"2^-{bits}", method, *error_summary(runs, results, 0.8)])
        label_sizes(times[column], sizes[::2] + sizes[-1:])
        times[column].axhline(runs.cutoff, color="grey", linestyle="--", linewidth=1, label="cutoff")
        times[column].set_title(f"checker, {p_label(bits)}")
        errors[column].set_xticks(range(len(repeated)), [f"N = {size}" for size in repeated])
        errors[column].set_xlim(-0.5, len(repeated) - 0.5)
        mark_tolerance(errors[column], 0.8)
    times[0].set_ylabel(SECONDS)
    errors[0].set_ylabel(f"{ERROR} of the count")
    legend(figure, times[0])
    print_table("Figure 9", ["N", "p", "method", *SUMMARY], rows)
    print_table(
        "Karger's estimator at (0.2, 0.2), all-terminal", ["N", "p", *SUMMARY], karger_rows(runs, scale)
    )
    return figure


def karger_rows(runs: Runs, scale: Scale) -> Iterator[list[object]]:
    for size, bits in product(scale.sizes[:2], (7, 15)):
        case = Case(size, "all", bits)
        results = [(case, runs.run(case, "k2simple", seed, epsilon=0.2, delta=0.2)) for seed in range(3)]
        yield [size, f"2^-{bits}", *error_summary(runs, results, 0.2)]


def random_pairs(name: str, count: int) -> list[Case]:
    pairs = random.Random(1).sample(list(combinations(krelnet.generate(name).nodes, 2)), count)
    return [Case(name, f"{source},{target}", 3) for source, target in pairs]


def power_grids(runs: Runs, scale: Scale, methods: dict[str, dict[str, Any]]) -> Figure:
    figure, (errors, times) = panels(1, 2)
    rows, width = [], 0.8 / len(methods)
    for (place, name), (side, (method, options)) in product(
        enumerate(scale.power_grids), enumerate(methods.items())
    ):
        cases = random_pairs(name, scale.pairs)
        results = [
            (case, runs.run(case, method, seed, **options)) for seed, case in enumerate(cases, 100 * place)
        ]
        done, at = [result for result in results if result[1].finished], place + width * (side + 0.5) - 0.4
        strip(errors, at, [runs.error(*result) for result in done], 0.7 * width, **by_method(method))
        strip(times, at, [outcome.seconds for _, outcome in done], 0.7 * width, **by_method(method))
        if stopped := len(results) - len(done):
            times.annotate(
                f"{stopped} stopped", (at, 1.3 * runs.cutoff), ha="center", color=COLOURS[method], fontsize=8
            )
        rows.append([name, method, *error_summary(runs, results, options.get("epsilon", 0.2))])
    for panel in errors, times:
        panel.set_xticks(range(len(scale.power_grids)), scale.power_grids)
        panel.set_xlim(-0.6, len(scale.power_grids) - 0.3)
    errors.axhline(0, color="grey", linewidth=0.5)
    errors.set_ylabel(ERROR)
    times.set(yscale="log", ylabel=SECONDS)
    times.set_ylim(top=2.5 * runs.cutoff if times.texts else None)
    legend(figure, errors)
    print_table(
        f"Power grids at p = 1/8, {scale.pairs} random pairs each", ["network", "method", *SUMMARY], rows
    )
    return figure


_GUARANTEED = {"gbas": {"epsilon": 0.2, "delta": 0.2}} | {method: {"epsilon": 0.8} for method in COUNTERS}
FIGURES: dict[str, Callable[[Runs, Scale], Figure]] = {
    "3": exact_values,
    "4-6": samplers,
    "7": under_aa,
    "8": partial(under_gbas, delta=0.2),
    "9": counting,
    "10": partial(under_gbas, delta=0.05),
    "11-12": partial(power_grids, methods=_GUARANTEED),
    "13-14": partial(power_grids, methods={name: {"samples": 1000 // by} for name, by in SAMPLERS.items()}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", nargs="+", choices=FIGURES, default=list(FIGURES), help="default: all")
    parser.add_argument(
        "--runs", type=Path, default=ROOT / "build/paredes.jsonl", help="delete it to measure anew"
    )
    parser.add_argument(
        "--pictures", type=Path, metavar="FOLDER", help="default: docs/images, or build if tiny"
    )
    parser.add_argument("--tiny", action="store_true", help="a trial of under a minute")
    flags = parser.parse_args()
    scale = TINY if flags.tiny else FULL
    runs, folder = (
        Runs(flags.runs, scale.cutoff),
        flags.pictures or ROOT / ("build" if flags.tiny else "docs/images"),
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name in flags.figures:
        save_picture(FIGURES[name](runs, scale), folder / f"paredes-{name}.png")
    print(
        f"\nThe runs in {flags.runs} took {runs.seconds / 60:.1f} CPU minutes. The pictures are in {folder}."
    )


if __name__ == "__main__":
    main()
