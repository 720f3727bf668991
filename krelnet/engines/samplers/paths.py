"""The estimator of Laumanns and Zenklusen, for a small reliability R between two nodes of an acyclic network.

Let W be the expected number of working paths. Draw a path in proportion to its chance of working, force it
to work, draw everything else, and count the working paths N. A state is drawn with probability
P(state) * N / W, so 1 / N has mean R / W. A stopping rule estimates that mean, which stays near 1 as R falls.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.samplers.drive import until_accurate
from krelnet.graph.adjacency import group_by
from krelnet.model.arrays import Flags, Floats, Ints
from krelnet.model.errors import InputError
from krelnet.model.result import Estimate
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run

_log = logging.getLogger(__name__)

# The guarantee's constants.
_SMALLEST = 1e-300  # a reliability below it is near underflow, and is given as text
_EPSILON_FOR_SAMPLING = 0.999  # the rest is left for rounding

# Tuning, by judgement.
_WORK_PER_BATCH = 10_000_000  # arcs and nodes, some 30 ms: a prompt stop, against time spent in Python
_MOST_EXPECTED_PATHS = 1e9  # the rules need hundreds of samples for each, so more would take days
_LONGEST_CYCLE_SHOWN = 12  # nodes, so that the message fits a line or two

_ADVICE = "paths suits links that seldom work; try --method auto"


class _Dag(NamedTuple):
    """The nodes between the terminals, numbered from the first to the last so that every arc leads higher."""

    first_arc: Ints
    head: Ints
    arc_up: Floats
    node_up: Floats


@dataclass(frozen=True, eq=False)
class PathSampler:
    """Draws 1 / N. W is `mantissa * 2**exponent`, as it may be far below the range of doubles."""

    dag: _Dag
    choice: Floats  # by arc: the chance that the drawn path takes it, once at its tail
    mantissa: float
    exponent: int
    details: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, network: Network, run: Run) -> "PathSampler":
        dag = _dag(network, run)
        return cls(dag, *_weigh_paths.for_steps(5 * len(dag.head))(dag))

    @property
    def size(self) -> int:
        return len(self.dag.head) + len(self.dag.node_up)

    @property
    def batch_size(self) -> int:
        return max(1, _WORK_PER_BATCH // (self.size + 20))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        samples, nodes = np.empty(count), len(self.dag.node_up)
        draw = _draw.for_steps(count * (self.size + 20))
        draw(self.dag, self.choice, rng, np.full(nodes, -1, dtype=np.int64), np.zeros(nodes), samples)
        return samples


def estimate(network: Network, run: Run, rule: str = "aa") -> Estimate:
    """Estimate R so that P(|estimate - R| > epsilon * R) <= delta. That is no relative guarantee on u."""
    sampler = PathSampler.of(network, run)
    log10_paths = math.log10(sampler.mantissa) + sampler.exponent * math.log10(2)
    _log.info("10^%.2f paths work on average, over %d nodes and arcs", log10_paths, sampler.size)
    if log10_paths > math.log10(_MOST_EXPECTED_PATHS):
        raise InputError(
            f"about 1e{log10_paths:.0f} paths work on average, and it would take more samples than that; "
            + _ADVICE,
            network.components.instance.origin,
        )
    sampling = replace(
        run,
        epsilon=run.epsilon * _EPSILON_FOR_SAMPLING,
        report=lambda ratio: run.report(_scaled(ratio, sampler)),
    )
    answer = _scaled(until_accurate(rule, sampler, sampling, advice=_ADVICE), sampler)
    if not answer.converged:
        run.note(
            f"the reliability is too small for floating point: it is {answer.details['reliability_text']}"
        )
    elif answer.unreliability < 0.5:
        run.note("epsilon bounds the relative error of the reliability; that of u can be far larger")
    return answer


def _scaled(ratio: Estimate, sampler: PathSampler) -> Estimate:
    """Turn what is known of R / W into what is known of R and u."""
    # Each arc and node brings a few roundings to W, and as few to the chances that the sampler draws with.
    slack = 16 * sampler.size * 2.0**-53
    wide = Context(prec=30, Emin=MIN_EMIN, Emax=MAX_EMAX)
    paths = wide.multiply(wide.create_decimal_from_float(sampler.mantissa), wide.power(2, sampler.exponent))

    def times_paths(mean: float) -> Decimal:
        return min(wide.multiply(wide.create_decimal_from_float(mean), paths), Decimal(1))

    def text(value: Decimal, rounding: str | None = None) -> str:
        return f"{Context(4, rounding, MIN_EMIN, MAX_EMAX).plus(value):e}"

    point = times_paths(ratio.unreliability)
    low = times_paths(max(ratio.lower - slack, 0.0) * (1 - slack))
    high = times_paths(min(ratio.upper + slack, 1.0) * (1 + slack))
    fits = float(point) >= _SMALLEST
    reliability = float(point) if fits else 0.0
    lower, upper = float(low) if fits else 0.0, max(float(high), _SMALLEST)
    details = {
        "reliability_lower": lower,
        "reliability_upper": upper,
        "reliability_text": f"{text(point)}, in [{text(low, ROUND_FLOOR)}, {text(high, ROUND_CEILING)}]",
        "log10_reliability": float(wide.log10(point)) if point else None,
        "log10_expected_paths": float(wide.log10(paths)),
    }
    return Estimate(
        1 - reliability,
        max(math.nextafter(1 - upper, -1), 0.0),
        min(math.nextafter(1 - lower, 2), 1.0),
        ratio.guarantee,
        converged=fits,
        standard_error=float(times_paths(ratio.standard_error or 0.0)),
        samples=ratio.samples,
        details=details,
        reliability=reliability,
    )


def _dag(network: Network, run: Run) -> _Dag:
    # The only two-way links here join the sources to the root, and nothing needs to return to it.
    network = replace(network, one_way=np.ones_like(network.one_way))
    arcs, working = (network.link_up > 0) & (network.tail != network.head), network.node_up > 0
    order = _topological_order(network, arcs)
    run.check()
    between = network.reachable & network.reached(arcs, working, network.terminals[-1:], backwards=True)
    order = order[between[order]]
    number = np.zeros(network.node_count, dtype=np.int64)
    number[order] = np.arange(len(order))
    kept = np.flatnonzero(arcs & between[network.tail] & between[network.head])
    first_arc, by_tail = group_by(number[network.tail[kept]], len(order))
    kept = kept[by_tail]
    return _Dag(first_arc, number[network.head[kept]], network.link_up[kept], network.node_up[order])


def _topological_order(network: Network, arcs: Flags) -> Ints:
    before: dict[int, list[int]] = {node: [] for node in range(network.node_count)}
    for tail, head in zip(network.tail[arcs].tolist(), network.head[arcs].tolist(), strict=True):
        before[head].append(tail)
    try:
        return np.array(list(TopologicalSorter(before).static_order()), dtype=np.int64)
    except CycleError as error:
        instance = network.components.instance
        names = [instance.nodes[node] for node in error.args[1]]
        if len(names) > _LONGEST_CYCLE_SHOWN + 1:
            names[_LONGEST_CYCLE_SHOWN - 2 : -2] = [f"({len(names) - _LONGEST_CYCLE_SHOWN} more)"]
        raise InputError(
            f"method paths needs an acyclic network, and this one has the cycle {' -> '.join(names)}; "
            "remove one of these links, or use --method auto",
            instance.origin,
        ) from None


@kernel
def _weigh_paths(dag: _Dag) -> tuple[Floats, float, int]:
    """Work back from the last node. Return each arc's chance of being chosen, and W in two parts."""
    last = len(dag.node_up) - 1
    mantissa, exponent = np.zeros(last + 1), np.zeros(last + 1, dtype=np.int64)
    choice, power = np.zeros(len(dag.head)), np.zeros(len(dag.head), dtype=np.int64)
    mantissa[last], exponent[last] = math.frexp(dag.node_up[last])
    for node in range(last - 1, -1, -1):
        first, end = dag.first_arc[node], dag.first_arc[node + 1]
        largest, total = -(2**62), 0.0
        for arc in range(first, end):
            choice[arc], shift = math.frexp(dag.arc_up[arc] * mantissa[dag.head[arc]])
            power[arc] = shift + exponent[dag.head[arc]]
            largest = max(largest, power[arc])
        for arc in range(first, end):
            choice[arc] = math.ldexp(choice[arc], max(power[arc] - largest, -2000))
            total += choice[arc]
        for arc in range(first, end):
            choice[arc] /= total
        mantissa[node], shift = math.frexp(total * dag.node_up[node])
        exponent[node] = largest + shift
    return choice, mantissa[0], exponent[0]


@helper
def _force_path(dag: _Dag, choice: Floats, rng: np.random.Generator, forced: Ints) -> None:
    """Draw a path, and note at each of its nodes the arc that it leaves by."""
    node = 0
    while node < len(forced) - 1:
        arc, point = dag.first_arc[node], rng.random()
        while point >= choice[arc] and arc + 1 < dag.first_arc[node + 1]:
            point -= choice[arc]
            arc += 1
        forced[node], node = arc, dag.head[arc]


@helper
def _count_paths(dag: _Dag, rng: np.random.Generator, forced: Ints, paths: Floats) -> float:
    """Draw only what a working path reaches. `forced` and `paths` are left clear for the next sample."""
    last = len(paths) - 1
    paths[0] = 1.0
    for node in range(last):
        arriving = paths[node]
        if arriving == 0:
            continue
        if forced[node] >= 0 or dag.node_up[node] == 1 or rng.random() < dag.node_up[node]:
            for arc in range(dag.first_arc[node], dag.first_arc[node + 1]):
                if arc == forced[node] or rng.random() < dag.arc_up[arc]:
                    paths[dag.head[arc]] += arriving
        paths[node], forced[node] = 0.0, -1
    total, paths[last] = paths[last], 0.0
    return total


@kernel
def _draw(
    dag: _Dag, choice: Floats, rng: np.random.Generator, forced: Ints, paths: Floats, samples: Floats
) -> None:
    for index in range(len(samples)):
        _force_path(dag, choice, rng, forced)
        samples[index] = 1 / _count_paths(dag, rng, forced, paths)
