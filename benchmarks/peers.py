"""`--method exact` beside Graphillion and RePyability: time and working memory, each in a fresh process.

Graphillion gets the best of four link orders; one is stopped at 6 GB, or when well behind the best so far.
RePyability chooses its own order, and takes two terminals only.
Loading and compiling happen on tiny grids first, and are timed apart. Memory is read from Linux.
The ratios are to krelnet on one core. Graphillion may use them all.
"""

import json
import math
import re
import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import krelnet
from krelnet.cli.warm_ups import compile_row
from report import print_table, timed

CASES = [(10, "corners"), (10, "checker"), (12, "all")]
# The likely best come first, so that the others are stopped sooner.
GRAPHILLION = [f"graphillion:{order}" for order in ("diagonals", "bfs", "rows", "greedy")]
JOBS = {"krelnet, one core": 1, "krelnet, all cores": None}
P_FAIL = 1 / 8
MOST_BYTES, MOST_SECONDS = 6 * 10**9, 120
RUNS = 5  # of a solve that takes under 3 s; the least time counts


class Measure(NamedTuple):
    seconds: float
    megabytes: float
    start_up: float
    unreliability: float
    tool: str


def solve(tool: str, size: int, terminals: str) -> float:
    grid = krelnet.generate("grid", size=size, terminals=terminals, p_fail=P_FAIL)
    ends = sorted((int(link.tail) - 1, int(link.head) - 1) for link in grid.links)
    wanted = [int(name) - 1 for name in grid.terminals]
    if tool in JOBS:
        return krelnet.solve(grid, method="exact", jobs=JOBS[tool]).unreliability
    if tool == "repyability":
        from repyability.network import Network

        return float(Network({f"link {pair}": (*pair, P_FAIL) for pair in ends}, *wanted).ff())
    from graphillion import GraphSet, Universe

    order = tool.removeprefix("graphillion:")
    if order == "diagonals":
        ends.sort(key=lambda pair: (sum(divmod(pair[0], size)), pair))
    Universe.set_universe(ends, traversal="as-is" if order in ("rows", "diagonals") else order, source=0)
    return 1 - GraphSet.reliability(dict.fromkeys(ends, 1 - P_FAIL), wanted)


def start(tool: str, terminals: str) -> None:
    """krelnet would interpret a tiny grid, so its kernels are loaded by name."""
    for row in ("graph", "engines.elimination", "engines.elimination.ranked") if tool in JOBS else ():
        compile_row(row)
    solve(tool, 6, terminals)


def megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) / 1000 if found else math.nan


def measure_here(tool: str, size: int, terminals: str) -> Measure:
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    start_up, _ = timed(lambda: start(tool, terminals))
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = megabytes("VmRSS")
    seconds, value = timed(lambda: solve(tool, size, terminals))
    working = megabytes("VmHWM") - before
    if seconds < 3:
        seconds = min(seconds, timed(lambda: solve(tool, size, terminals), RUNS - 1)[0])
    return Measure(seconds, working, start_up, value, tool)


def measure(tool: str, size: int, terminals: str, timeout: float | None = None) -> Measure:
    command = [sys.executable, __file__, tool, str(size), terminals]
    done = subprocess.run(command, capture_output=True, check=True, timeout=timeout)
    return Measure(*json.loads(done.stdout))


def best_of(tools: list[str], size: int, terminals: str) -> Measure:
    found: list[Measure] = []
    for tool in tools:
        try:
            patience = RUNS * min(found).seconds + 5 if found else MOST_SECONDS
            found.append(measure(tool, size, terminals, min(patience, MOST_SECONDS)))
        except subprocess.TimeoutExpired:
            print(f"{tool} was stopped", file=sys.stderr)
        except subprocess.CalledProcessError as error:
            print(f"{tool} failed: {error.stderr.decode().strip()[-80:]}", file=sys.stderr)
    if not found:
        sys.exit("no peer finished; they come with pip install '.[benchmark]'")
    return min(found)


def rows() -> Iterator[list[object]]:
    for size, terminals in CASES:
        ours, on_all_cores = (measure(tool, size, terminals) for tool in JOBS)
        peers = [GRAPHILLION, ["repyability"]] if terminals == "corners" else [GRAPHILLION]
        for one in [ours, on_all_cores, *(best_of(tools, size, terminals) for tools in peers)]:
            if not math.isclose(one.unreliability, ours.unreliability, rel_tol=1e-9):
                raise AssertionError(f"{one} disagrees with {ours}")
            ratios = one.seconds / ours.seconds, one.megabytes / ours.megabytes
            yield [f"{size}x{size} {terminals}", one.tool, *one[:3], *ratios]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure_here(sys.argv[1], int(sys.argv[2]), sys.argv[3])))
    else:
        header = ["grid, p = 1/8", "tool", "seconds", "MB", "start-up s", "time ratio", "memory ratio"]
        print_table("Exact values", header, rows())
