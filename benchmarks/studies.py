"""What sharing work saves: `importance`, `pairs` and `prepare`, each against plain solves."""

import argparse
from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np

import krelnet
from krelnet.model.instance import Instance
from networks import power_grid, spread
from report import print_table, timed

EPSILON = 0.01


def importance_cases() -> Iterator[tuple[str, Instance]]:
    yield "IEEE 118, p = 1/8", krelnet.generate("ieee118")
    yield "IEEE 300, p = 1/8", krelnet.generate("ieee300")
    yield "IEEE 300, all terminals, p = 0.01", krelnet.generate("ieee300", terminals="all", p_fail=0.01)
    yield "10x10 grid, p = 1/8", krelnet.generate("grid10")
    yield "30x30 grid, p = 0.01", krelnet.generate("grid", size=30, p_fail=0.01)
    for case in ("1354_pegase", "9241_pegase"):
        grid = power_grid(case, terminals="all", p_fail=0.01)
        meshed = [node for node in grid.nodes[:200] if sum(node in link[:2] for link in grid.links) > 2]
        grid = spread(grid.replace(terminals=[meshed[0], meshed[-1]]), 1e-3, 2e-2)
        yield f"PEGASE {case.split('_')[0]}, p from 0.001 to 0.02", grid


def importance_rows() -> Iterator[list[object]]:
    """An exact table is set against an exact solve, and a certified one against bounds as tight."""
    for name, instance in importance_cases():
        rank, table = timed(partial(krelnet.importance, instance, epsilon=EPSILON, jobs=1), 3)
        exact = table.summary["guarantee"] == "exact"
        like = {"method": "exact"} if exact else {"method": "bounds", "epsilon": EPSILON}
        solve, result = timed(partial(krelnet.solve, instance, jobs=1, **like), 3)
        assert table.converged
        assert result.lower <= table.summary["upper"]
        assert table.summary["lower"] <= result.upper
        yield [name, len(table.rows), table.summary["guarantee"], solve, rank, rank / solve]


def pairs_rows(every: int) -> Iterator[list[object]]:
    instance = krelnet.generate("ieee118")
    shared, table = timed(partial(krelnet.pairs, instance, jobs=1), 3)
    sample = table.rows[::every]
    for method in ("exact", "auto"):
        separate = 0.0
        for row in sample:
            ends = instance.replace(terminals=[row.source, row.target])
            seconds, result = timed(partial(krelnet.solve, ends, method=method, seed=1, jobs=1))
            assert result.guarantee == "pac" or result.lower * (1 - 1e-9) <= row.upper
            assert result.guarantee == "pac" or row.lower <= result.upper * (1 + 1e-9)
            separate += seconds * len(table.rows) / len(sample)
        yield [method, len(table.rows), len(sample), separate, shared, shared / separate]


def prepared_rows() -> Iterator[list[object]]:
    """Each solve has a new vector of probabilities, spread over two decades."""
    pegase = power_grid("9241_pegase", terminals="all", p_fail=0.01)
    cases = {
        "IEEE 118": (krelnet.generate("ieee118"), 100),
        "PEGASE 9241, two terminals": (pegase.replace(terminals=[pegase.nodes[0], pegase.nodes[-1]]), 10),
        "PEGASE 9241, all terminals": (pegase, 10),
    }
    for name, (instance, count) in cases.items():
        vectors = 10 ** np.random.default_rng(1).uniform(-4, -2, (count, len(instance.links)))
        prepared, fresh, quick = krelnet.prepare(instance), [], []
        for vector in vectors:
            fresh.append(timed(partial(solve_afresh, instance, vector), 3))
            quick.append(timed(partial(prepared.solve, p_fail=vector, seed=1, jobs=1), 3))
        for (_, one), (_, other) in zip(fresh, quick, strict=True):
            assert (one.guarantee, one.converged) == (other.guarantee, other.converged)
            assert max(one.lower, other.lower) <= min(one.upper, other.upper) * (1 + 1e-12)
        before, after = (1000 * median(seconds for seconds, _ in runs) for runs in (fresh, quick))
        yield [name, quick[0][1].guarantee, before, after, before / after]


def solve_afresh(instance: Instance, vector: np.ndarray) -> krelnet.Result:
    return krelnet.solve(instance.replace(p_fail=vector), seed=1, jobs=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="solve only every Nth pair, and scale the time")
    parser.add_argument("--prepared", action="store_true", help="time only the prepared networks")
    options = parser.parse_args()
    print_table(
        "A new vector of probabilities, one core, medians; the aims are ratios of 20 and 3",
        ["network", "guarantee", "fresh (ms)", "prepared (ms)", "ratio"],
        prepared_rows(),
    )
    if options.prepared:
        return
    print_table(
        f"All importances against one solve, one core, epsilon {EPSILON}; the aim is a ratio of at most 5",
        ["network", "links", "guarantee", "solve (s)", "importance (s)", "ratio"],
        importance_rows(),
    )
    print_table(
        "Every pair of IEEE 118 at p = 1/8, on one core; the aim is a ratio of at most 0.2",
        ["separate solves by", "pairs", "solves timed", "separate (s)", "pairs (s)", "ratio"],
        pairs_rows(options.every),
    )


if __name__ == "__main__":
    main()
