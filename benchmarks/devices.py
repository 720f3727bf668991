"""`krelnet risk` with devices, by the whole command, beside the same network without them."""

import argparse
import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from report import print_table

HEADINGS = ["network", "risk (s)", "CPU (s)", "peak (GB)", "without devices, CPU (s)", "target"]


def write_feeders(folder: Path, nodes: int) -> list[str]:
    """Feeders of 50 poles, tied in pairs, with a switch at every fifth pole and a fuse on most laterals."""
    rng = random.Random(1)
    links: list[tuple[object, ...]] = [("name", "from", "to", "failure_rate", "repair_time")]
    loads: list[tuple[object, ...]] = [("node", "feeder", "demand_mw", "customers")]
    devices: list[tuple[object, ...]] = [("link", "node", "kind", "switching_time")]
    for feeder in range(nodes // 200 * 2):
        previous = "substation"
        for place in range(50):
            pole = f"{feeder}.{place}"
            links.append((f"main {pole}", previous, pole, rng.randint(10, 60) / 1000, 5))
            links.append((f"lateral {pole}", pole, f"load {pole}", rng.randint(10, 60) / 1000, 8))
            loads.append((f"load {pole}", feeder, rng.randint(2, 30) / 100, rng.randint(5, 90)))
            if place % 5 == 0:
                kind = ("switch", rng.choice([0.25, 1])) if place else ("breaker", "")
                devices.append((f"main {pole}", previous, *kind))
            devices += [(f"lateral {pole}", pole, "fuse", "")] * (rng.random() < 0.8)
            previous = pole
        if feeder % 2:
            links.append((f"tie {feeder}", previous, f"{feeder - 1}.49", 0, ""))
            devices.append((f"tie {feeder}", previous, "tie", 1.5))
    for name, rows in ("links", links), ("loads", loads), ("devices", devices):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return [str(folder / "links.csv"), "--sources=substation", f"--node-table={folder / 'loads.csv'}"]


def whole_command(words: list[str]) -> tuple[float, float, float]:
    """Return the seconds, the CPU seconds and the peak gigabytes."""
    start, command = time.perf_counter(), [sys.executable, "-m", "krelnet", "risk", "--seed=1", *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(f"this failed, or did not converge: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, nargs="*", default=[20_000, 200_000])
    parser.add_argument("--water", nargs=2, metavar=("INP", "VALVES"), help="such as ky4.inp and its valves")
    parser.add_argument("--repeats", type=int, default=2, help="of each command; the first may compile")
    options = parser.parse_args()

    def measured(words: list[str], devices: object) -> list[float]:
        least = [
            min(whole_command(words + more) for _ in range(options.repeats))
            for more in ([f"--devices={devices}"], [])
        ]
        return [*least[0], least[1][1]]

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for nodes in options.nodes:
            target = {20_000: "5 s, 0.5 GB", 200_000: "15 times that"}.get(nodes, "")
            figures = measured(write_feeders(Path(folder), nodes), Path(folder, "devices.csv"))
            rows.append([f"feeders, {nodes:,} nodes", *figures, target])
    if options.water:
        model, valves = options.water
        words = [model, "--sources=auto", "--failure-rate=0.3/km", "--default-p-fail=0", "--repair-time=12"]
        rows.append([Path(model).stem, *measured(words, valves), "5 s"])
    print_table("Every node to 5%, with frequencies", HEADINGS, rows)


if __name__ == "__main__":
    main()
