"""Draw the pictures of docs/guides/studies.md and docs/guides/risk.md again: python docs/images/draw.py"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

import krelnet

PLANTS = [10, 12, 25, 26, 31, 46, 49, 54, 59, 61, 65, 66, 69, 80, 87, 89, 100, 103, 111]


def save(name: str, inches: tuple[float, float], draw: Callable[..., Any]) -> None:
    path = Path(__file__).with_name(f"{name}.png")
    figure = Figure(figsize=inches, layout="constrained")
    draw(ax=figure.add_subplot())
    figure.savefig(path, dpi=110)
    # A palette makes the file a third of the size.
    Image.open(path).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    file = Path(__file__).parents[2] / "instances" / "ieee300.m"
    case = krelnet.read(file, sources="auto", failure_rate=0.5, repair_time=10)
    save(
        "risk",
        (10, 6.8),
        partial(krelnet.plot_risk, case, *(krelnet.risk(case, by=by) for by in ("node", "component"))),
    )
    grid = krelnet.generate("ieee118")
    supply = grid.replace(terminals="all", sources=PLANTS, p_fail=0.01)
    save("importance", (9, 6.3), partial(krelnet.plot_network, supply, krelnet.importance(supply), top=14))
    save("pairs", (7, 5.9), partial(krelnet.plot_pairs, krelnet.pairs(grid)))
    band = krelnet.sweep(grid, probabilities="0.03125..0.5", points=5, method="krelnet", seed=1)
    save("sweep", (6.5, 4), partial(krelnet.plot_sweep, band))
    methods = "auto,krelnet,gbas,cmc,lt,rvr,rvr-azv,scp"
    rare = krelnet.generate("dodecahedron", p_fail=0.02)
    save("compare", (7, 4), partial(krelnet.plot_comparison, krelnet.compare(rare, methods=methods, seed=1)))


if __name__ == "__main__":
    main()
