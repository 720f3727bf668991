"""Draw the pictures of the guides again: python docs/images/draw.py"""

import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import krelnet

PLANTS = [10, 12, 25, 26, 31, 46, 49, 54, 59, 61, 65, 66, 69, 80, 87, 89, 100, 103, 111]


def save(name: str, inches: tuple[float, float], draw: Callable[..., Any]) -> None:
    path = Path(__file__).with_name(f"{name}.png")
    figure = Figure(figsize=inches, layout="constrained")
    draw(ax=figure.add_subplot())
    figure.savefig(path, dpi=110)
    shrink(path)


def photograph(table: krelnet.Table) -> None:
    path = Path(__file__).with_name("page.png")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        table.write(file := Path(folder, "page.html"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1300, "height": 1400})
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.screenshot(path=path)
    shrink(path)


def shrink(path: Path) -> None:
    """A palette makes the file a third of the size."""
    Image.open(path).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    file = Path(__file__).parents[2] / "instances" / "ieee300.m"
    case = krelnet.read(file, sources="auto", failure_rate=0.5, repair_time=10)
    photograph(krelnet.risk(case, seed=1))
    save(
        "risk",
        (10, 6.8),
        partial(krelnet.plot_risk, case, *(krelnet.risk(case, by=by) for by in ("node", "component"))),
    )
    tables = {path.stem: path for path in file.with_name("made-up-valley").glob("*.csv")}
    valley = krelnet.read(tables.pop("links"), node_table=tables.pop("nodes"), sources="hydro,gas", p_fail=0)
    save("hazard", (7, 5.5), partial(krelnet.plot_hazard, valley, krelnet.hazard(valley, seed=1, **tables)))
    losses = krelnet.hazard(valley, by="loss", levels=[n / 50 for n in range(50)], seed=1, **tables)
    save("exceedance", (6.5, 4), partial(krelnet.plot_exceedance, losses))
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
