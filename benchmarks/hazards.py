"""`krelnet hazard` on a made-up grid with thousands of earthquakes, beside loops in SciPy and NetworkX."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

import krelnet
from krelnet.formats.hazards.events import read_events
from report import cpu_timed, print_table

TABLES = ("intensities", "sites", "fragility")
SITES_A_SIDE = 20


def write(folder: Path, nodes: int, events: int) -> str:
    """A random tree of the square grid and half its other links, shaken at 400 sites. Return the sources."""
    rng, side = np.random.default_rng(1), math.isqrt(nodes)

    def save(name: str, header: str, rows: Iterator[tuple]) -> None:
        with (folder / f"{name}.csv").open("w") as file:
            file.writelines([header + "\n"])
            file.writelines(",".join(map(str, row)) + "\n" for row in rows)

    def places(count: int) -> np.ndarray:
        return (np.indices((count, count)).reshape(2, -1).T + 0.5) / count

    grid = np.arange(side**2).reshape(side, side)
    ends = np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])
    tree = minimum_spanning_tree(csr_array((1 + rng.random(len(ends[0])), ends), shape=(side**2,) * 2))
    kept = (tree.tocsr()[ends] > 0) | (rng.random(len(ends[0])) < 0.5)
    save("links", "from,to,fragility", ((a, b, "line") for a, b in np.column_stack(ends)[kept]))
    rows = ((v, *xy, rng.integers(1, 21), "station") for v, xy in enumerate(places(side)))
    save("nodes", "node,lon,lat,demand (MW),fragility", rows)
    save(
        "fragility",
        "class,measure,median,beta",
        iter([("line", "PGA", 1.1, 0.5), ("station", "PGA", 0.9, 0.45)]),
    )
    sites = places(SITES_A_SIDE)
    save("sites", "site,lon,lat", ((f"s{s}", *xy) for s, xy in enumerate(sites)))
    sources = rng.choice(side**2, max(2, nodes // 500), replace=False)

    def shaking() -> Iterator[tuple]:
        for event in range(events):
            peak, distance = min(2, 0.25 + rng.exponential(1 / 3)), np.hypot(*(sites - rng.random(2)).T)
            field = peak / (1 + 5 * distance) * rng.lognormal(0, 0.3, len(sites))
            yield from ((event, f"{x:.4f}", f"s{s}") for s, x in enumerate(field.tolist()))

    save("intensities", "event_id,gmv_PGA,custom_site_id", shaking())
    return ",".join(map(str, sources))


def whole_command(folder: Path, sources: str) -> tuple[int, float, float, float]:
    """Return the samples, the seconds, the CPU seconds and the peak gigabytes."""
    flags = [f"--sources={sources}", "--node-table=nodes.csv", "--years=10000", "--seed=1", "--json"]
    command = [
        sys.executable,
        "-m",
        "krelnet",
        "hazard",
        "links.csv",
        *flags,
        *(f"--{t}={t}.csv" for t in TABLES),
    ]
    start, output = time.perf_counter(), folder / "out.json"
    with output.open("w") as text, subprocess.Popen(command, cwd=folder, stdout=text) as run:
        _, status, usage = os.wait4(run.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit("hazard failed, or did not converge")
    samples = json.loads(output.read_text())["summary"]["samples"]
    return samples, seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def loops(net: krelnet.Instance) -> dict[str, Callable[[np.ndarray], None]]:
    """Each draws one state from an event's chances, and counts the nodes that are cut off."""
    number, rng, count = (
        {node: v for v, node in enumerate(net.nodes)},
        np.random.default_rng(1),
        len(net.nodes),
    )
    tail, head = np.array([(number[link.tail], number[link.head]) for link in net.links]).T
    sources, cut_off = [number[node] for node in net.sources], np.zeros(count)

    def drawn(p: np.ndarray) -> tuple[np.ndarray, list[int]]:
        links, nodes = np.split(rng.random(len(p)) >= p, [len(tail)])
        return links & nodes[tail] & nodes[head], [source for source in sources if nodes[source]]

    def by_scipy(p: np.ndarray) -> None:
        up, alive = drawn(p)
        graph = csr_array((np.ones(up.sum()), (tail[up], head[up])), shape=(count, count))
        parts, part = connected_components(graph, directed=False)
        cut_off[:] += np.bincount(part[alive], minlength=parts)[part] == 0

    graph = nx.Graph(zip(tail.tolist(), head.tolist(), strict=True))

    def by_networkx(p: np.ndarray) -> None:
        up, alive = drawn(p)
        graph.remove_edges_from(failed := list(zip(tail[~up].tolist(), head[~up].tolist(), strict=True)))
        cut_off[list(graph.nodes - nx.utils.flatten(list(nx.bfs_layers(graph, alive))))] += 1
        graph.add_edges_from(failed)

    return {"SciPy": by_scipy, "NetworkX": by_networkx}


def paces(net: krelnet.Instance, tables: dict[str, Path]) -> Iterator[tuple]:
    """Ours is the CPU time that a sharper table adds, over the samples that it adds."""
    damage = read_events(net, **tables).damage
    _, _, chances = next(damage.batches(np.arange(300)))
    chances = chances[:, damage.column]

    def run(epsilon: float) -> tuple[float, int]:
        seconds, table = cpu_timed(lambda: krelnet.hazard(net, epsilon=epsilon, seed=1, jobs=1, **tables))
        return seconds, table.summary["samples"]

    _, (few_seconds, few), (seconds, many) = run(0.5), run(0.5), run(0.04)
    yield "`hazard`", 1e6 * (ours := (seconds - few_seconds) / (many - few)), 1
    for name, sample in loops(net).items():
        seconds = cpu_timed(lambda sample=sample: list(map(sample, chances)))[0] / len(chances)
        yield name, 1e6 * seconds, round(seconds / ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=10_000)
    parser.add_argument("--events", type=int, nargs="+", default=[2000, 20_000])
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(events)) for events in options.events]
        for folder, events in zip(folders, options.events, strict=True):
            folder.mkdir()
            sources = write(folder, options.nodes, events)
            rows.append([events, *whole_command(folder, sources)])  # before this process has grown
        net = krelnet.read(folder / "links.csv", node_table=folder / "nodes.csv", sources=sources, p_fail=0)
        tables = [{name: folder / f"{name}.csv" for name in TABLES} for folder in folders]
        print_table("One sample", ["by", "CPU, µs", "times as long"], paces(net, tables[0]))
        for row, own in zip(rows, tables, strict=True):
            row.append(cpu_timed(lambda own=own: read_events(net, **own))[0])
    print_table(
        "The whole command", ["events", "samples", "s", "CPU, s", "peak GB", "of it reading, CPU s"], rows
    )


if __name__ == "__main__":
    main()
