"""The grid benchmark of Paredes et al.: K-RelNet's time against size, beside Algorithm 1 as printed.

It draws docs/images/counting-grids.png, in about 7 minutes. Times are CPU seconds on one core, the workers'
included, with kernels loaded, at epsilon 0.8 and delta 0.2. The printed algorithm gets no larger grid once it
has passed the cutoff.
"""

import argparse
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import krelnet
from krelnet.runtime.jit.kernels import choosing
from report import cpu_limited, cpu_timed, print_table, save_picture

PATTERNS, BITS = ("corners", "checker", "all"), range(1, 16, 2)
SIZES = 2, 3, 4, 6, 10, 20, 45, 100
MARKERS = {"gadget": "o", "hits": "s", "no count": "x"}


class Point(NamedTuple):
    size: int
    result: krelnet.Result
    seconds: float

    @property
    def formula(self) -> str:
        """The encoding that ApproxMC counted."""
        encodings = {
            each["encoding"] for each in self.result.details["formulas"] if each["counter"] == "ApproxMC"
        }
        return "hits" if "hits" in encodings else "gadget" if encodings else "no count"


Curves = dict[tuple[str, int], list[Point]]


def solver(size: int, terminals: str, bits: int, method: str) -> Callable[..., krelnet.Result]:
    grid = krelnet.generate("grid", size=size, terminals=terminals, p_fail=f"2^-{bits}")
    return partial(krelnet.solve, grid, method=method, seed=1, jobs=1)


def measure(size: int, terminals: str, bits: int) -> Point:
    seconds, result = cpu_timed(solver(size, terminals, bits, "krelnet"))
    return Point(size, result, seconds)


def printed_points(sizes: list[int], terminals: str, bits: int, cutoff: float) -> Iterator[Point]:
    for size in sizes:
        try:
            seconds, result = cpu_limited(solver(size, terminals, bits, "krelnet-plain"), cutoff)
        except krelnet.InputError:  # the formula is too large
            return
        if seconds > cutoff:
            return
        yield Point(size, result, seconds)


def rows(tuned: Curves, printed: Curves, sizes: list[int], cutoff: float) -> Iterator[list[object]]:
    for terminals in PATTERNS:
        for bits in BITS:
            own = tuned[terminals, bits] = [measure(size, terminals, bits) for size in sizes]
            theirs = printed[terminals, bits] = list(printed_points(sizes, terminals, bits, cutoff))
            last = own[-1].result
            yield [
                terminals,
                f"2^-{bits}",
                last.unreliability,
                f"{last.upper / last.lower:.3f}",
                own[-1].formula,
                f"{last.details['counted_share'] or 0:.0%}",
                own[-1].seconds,
                max(point.seconds for point in own),
                theirs[-1].size if theirs else "none",
            ]


def draw(tuned: Curves, printed: Curves, cutoff: float, file: Path) -> None:
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    def mark(panel: Any, x: Any, y: Any, formula: str, colour: Any, **label: str) -> None:
        face = "white" if formula == "hits" else colour
        panel.plot(x, y, MARKERS[formula], color=colour, markerfacecolor=face, markersize=4.5, **label)

    figure = Figure(figsize=(10, 6), layout="constrained")
    panels = figure.subplots(2, len(PATTERNS), sharex=True, sharey=True)
    titles = "K-RelNet", "Algorithm 1 as printed"
    for row, title, curves in zip(panels, titles, (tuned, printed), strict=True):
        for (terminals, bits), curve in curves.items():
            panel, colour = row[PATTERNS.index(terminals)], colormaps["viridis"](bits / 16)
            sizes, seconds = [point.size for point in curve], [point.seconds for point in curve]
            panel.loglog(sizes, seconds, color=colour, linewidth=1, label=f"$p = 2^{{-{bits}}}$")
            for point in curve:
                mark(panel, point.size, point.seconds, point.formula, colour)
            panel.set_title(f"{title}: {terminals}", fontsize=10)
        row[0].set_ylabel("CPU seconds")
    for panel in panels[1]:
        panel.axhline(cutoff, color="grey", linestyle=":", label="cutoff")
        panel.set_xticks([2, 5, 10, 20, 50, 100], ["2", "5", "10", "20", "50", "100"])
        panel.set_xlabel("N, of the N x N grid")
    for formula in "gadget", "hits":
        mark(panels[1, 0], [], [], formula, "grey", label=formula)
    figure.legend(*panels[1, 0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    save_picture(figure, file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=list(SIZES), metavar="N")
    parser.add_argument("--cutoff", type=float, default=4, help="seconds for the printed algorithm")
    parser.add_argument(
        "--picture", type=Path, default=Path(__file__).parents[1] / "docs/images/counting-grids.png"
    )
    flags = parser.parse_args()
    with choosing(lambda kernel: kernel.dispatcher):  # loads the kernels
        measure(30, "corners", 3)
    tuned, printed = Curves(), Curves()
    header = [
        "terminals",
        "p",
        "u",
        "upper / lower",
        "formula",
        "kernel's share of u",
        "seconds",
        "slowest N, s",
        "largest N as printed",
    ]
    print_table(
        f"K-RelNet on the grid of N = {flags.sizes[-1]}",
        header,
        rows(tuned, printed, flags.sizes, flags.cutoff),
    )
    points = [point for curve in tuned.values() for point in curve]
    formulas, seconds = Counter(point.formula for point in points), [point.seconds for point in points]
    print(
        f"\nOf {len(points)} cases, {sum(point.result.converged for point in points)} converged and "
        f"{len(points) - formulas['no count']} called ApproxMC, {formulas['hits']} of them on hits. "
        f"The median took {statistics.median(seconds):.2f} s, and the slowest {max(seconds):.2f} s. "
        f"The printed algorithm finished {sum(map(len, printed.values()))}."
    )
    draw(tuned, printed, flags.cutoff, flags.picture)


if __name__ == "__main__":
    main()
