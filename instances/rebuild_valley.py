"""Write made-up-valley/: an invented grid of 24 nodes, and 40 invented earthquakes at 12 sites."""

import math
import random
from itertools import pairwise
from pathlib import Path

FOLDER = Path(__file__).parent / "made-up-valley"
LABEL = "# Made up for the manual: no real place and no real data"
ROADS = {  # each runs through these nodes
    "cable": ["hydro a1 a2 a3 town1 town2 town3 b3 b2 b1 gas", "town1 town4 town3", "a2 c1 c2 b2"],
    "overhead": ["a1 n1 n2 n3 b1", "n2 n4 n5", "a3 s1 s2 s3 b3", "s2 farm1 farm2", "c1 town2"],
}
PLACES = (
    "hydro 0 5 a1 2 5 a2 4 4 a3 5 2 town1 7 3 town2 8 4 town3 10 3 town4 8 2 b3 12 2 b2 12 5 b1 14 6 "
    "gas 16 6 c1 6 5 c2 9 6 n1 4 8 n2 8 8 n3 12 8 n4 8 10 n5 10 11 s1 6 0 s2 9 -1 s3 11 0 "
    "farm1 8 -3 farm2 5 -4"
)


def write(name: str, header: str, rows: list[tuple]) -> None:
    lines = [LABEL, header, *(",".join(map(str, row)) for row in rows)]
    (FOLDER / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def degrees(x: float, y: float) -> tuple[float, float]:
    """The valley lies in the open sea, so that nobody takes it for a real one."""
    return round(-30 + x / 50, 2), round(y / 50, 2)


def main() -> None:
    rng, words = random.Random(1), PLACES.split()
    links = [
        (*ends, kind) for kind, roads in ROADS.items() for road in roads for ends in pairwise(road.split())
    ]
    write("links", "name,from,to,fragility", [(f"L{n}", *link) for n, link in enumerate(links, 1)])
    nodes = []
    for name, x, y in zip(words[::3], words[1::3], words[2::3], strict=True):
        demand = (
            "" if name in ("hydro", "gas") else rng.randint(8, 15) if "town" in name else rng.randint(1, 3)
        )
        kind = "substation" if not demand or "town" in name else ""
        nodes.append((name, *degrees(int(x), int(y)), demand, kind))
    write("nodes", "node,lon,lat,demand (MW),fragility", nodes)
    curves = [("cable", "PGA", 0.9, 0.5), ("overhead", "PGA", 0.7, 0.5), ("substation", "PGA", 0.8, 0.45)]
    write("fragility", "class,measure,median,beta", curves)
    sites = [(x, y) for x in (2, 6, 10, 14) for y in (-2, 4, 9)]
    write("sites", "site,lon,lat", [(f"s{n}", *degrees(*site)) for n, site in enumerate(sites, 1)])
    events, rows = [], []
    for n in range(1, 41):
        centre, peak = (rng.uniform(-4, 20), rng.uniform(-6, 13)), 0.2 + rng.expovariate(2.5)
        events.append((f"q{n}", f"{0.004 * math.exp(-3 * peak):.2g}"))
        rows += [
            (f"q{n}", f"s{k}", f"{peak / (1 + math.dist(centre, site) / 8):.3f}")
            for k, site in enumerate(sites, 1)
        ]
    write("events", "event,rate", events)
    write("intensities", "event,site,PGA", rows)


if __name__ == "__main__":
    main()
