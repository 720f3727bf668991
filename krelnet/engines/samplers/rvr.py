"""Recursive variance reduction (Cancela, El Khadiri, Rubino and Tuffin), in three variants.

Take the likeliest cut. It fails whole with probability q; else its first working link is j, with
probability P_j. Let G_j be the network with link j contracted and those before it deleted. Draw j with
probability pi_j, and return q + P_j / pi_j times a sample of G_j. The variants differ in pi_j.

The samples of a batch go down the recursion together, each by its own random choices, so that a
network which several of them reach has its cut found once.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.samplers.effort import BATCH_NANOSECONDS, batch_size
from krelnet.engines.samplers.repair_process.minimum_cut import Flows, contract, cut_to_front, minimum_cut
from krelnet.engines.samplers.repair_process.repair_graph import LINK, Links, RepairGraph
from krelnet.engines.samplers.rvr_misses import LargestTerms
from krelnet.engines.samplers.sampler import Sampler
from krelnet.model.arrays import Floats, Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run
from krelnet.runtime.seeds import Purpose, generator

_PLAIN, _BALANCED, _ZERO_VARIANCE = range(3)

# Tuning: a rough timing, as are the weights of the visits counted below. They only size batches.
_NANOSECONDS_A_VISIT = 5
_SLICE_VISITS = int(BATCH_NANOSECONDS / _NANOSECONDS_A_VISIT)

_SAMPLE = np.dtype([("number", np.int64), ("choice", np.int64), ("weight", np.float64), ("sum", np.float64)])
# The samples from `start` up to `stop` share a network. `chosen`: each has drawn its link of the cut.
_GROUP = np.dtype(
    [(name, np.int64) for name in ("start", "stop", "link_count", "apart", "chosen")]
    + [("floor", np.float64)]  # no cut of the network is lighter
)


class _Walk(NamedTuple):
    """A stack of groups. Each has at most half the samples of the one below it."""

    groups: np.ndarray
    networks: Links  # a row a group, and a last one for trials
    samples: np.ndarray
    flows: Flows
    link_to: Ints  # by node: where its link to the merged node is, during a contraction; else -1
    ends: Floats  # by link of the cut: the running sum of pi, up to a factor
    ratio: Floats  # by link of the cut: P / pi

    @classmethod
    def of(cls, graph: RepairGraph, count: int) -> "_Walk":
        depth, size = int(count).bit_length() + 1, len(graph.links)
        groups, networks = np.zeros(depth, _GROUP), np.empty((depth + 1, size), LINK)
        whole, networks[0] = groups[0], graph.links
        whole["stop"], whole["link_count"], whole["apart"] = count, size, graph.terminal_count
        samples = np.zeros(count, _SAMPLE)
        samples["number"], samples["weight"] = np.arange(count), 1.0
        link_to = np.full(graph.node_count, -1)
        return cls(groups, networks, samples, Flows.of(graph), link_to, np.empty(size), np.empty(size))

    def finish(self, variant: int, rng: np.random.Generator, check: Callable[[], None] | None) -> None:
        top = 0
        for descend, visits in _descend.slices(_SLICE_VISITS):
            if check:
                check()
            if (top := descend(self, top, variant, rng, visits)) < 0:
                return


@dataclass(frozen=True, eq=False)
class RecursiveSampler:
    graph: RepairGraph
    variant: int
    batch_size: int
    details: Mapping[str, Any]
    check: Callable[[], None] | None  # lets the time limit cut a long sample short, on local threads

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        walk, samples = _Walk.of(self.graph, count), np.empty(count)
        walk.finish(self.variant, rng, self.check)
        samples[walk.samples["number"]] = walk.samples["sum"]
        return np.minimum(samples, 1.0) if self.variant == _PLAIN else samples  # rounding can pass 1


class PlainSampler(RecursiveSampler):
    """Where links seldom fail, it seldom takes the branches in which they do."""

    def missed_over_found(self, run: Run) -> Callable[[float], float]:
        return LargestTerms.of(self.graph, run.check).missed_over_found


def prepare_plain(network: Network, run: Run) -> Sampler:
    """pi_j is proportional to P_j. Samples lie in [0, 1]."""
    return _prepare(network, run, _PLAIN)


def prepare_balanced(network: Network, run: Run) -> Sampler:
    """pi_j is uniform. Samples can exceed 1."""
    return _prepare(network, run, _BALANCED)


def prepare_azv(network: Network, run: Run) -> Sampler:
    """pi_j is proportional to P_j times the chance of G_j's likeliest cut. Samples can exceed 1."""
    return _prepare(network, run, _ZERO_VARIANCE)


def _prepare(network: Network, run: Run, variant: int) -> Sampler:
    """Size the batches by trial, as how much work samples share depends on the network."""
    graph, rng, count = RepairGraph.of(network), generator(run.seed, Purpose.PILOT), 1
    while True:
        walk = _Walk.of(graph, count)
        walk.finish(variant, rng, run.check)
        size = batch_size(_NANOSECONDS_A_VISIT * int(walk.flows.residual.visits[0]) / count, run)
        if size <= 4 * count:
            check = run.check if size == 1 and run.executor is None else None
            kind = PlainSampler if variant == _PLAIN else RecursiveSampler
            return kind(graph, variant, size, {}, check)
        count = size // 2


@helper
def _joins_terminals(links: Links, index: int, walk: _Walk) -> bool:
    return max(links[index].tail, links[index].head) < walk.flows.terminal_count


@helper
def _weigh(links: Links, size: int, group: Any, variant: int, walk: _Walk) -> bool:
    """Fill `walk.ends` and `walk.ratio` for the cut in front. Return False if no G_j can fail."""
    log_first, log_pi = walk.ratio, walk.ends  # in logarithms at first, as these can all underflow
    before, largest = 0.0, -math.inf
    for index in range(size):
        log_first[index] = math.log(-math.expm1(-links[index].rate)) - before
        log_pi[index] = 0.0 if variant == _BALANCED else log_first[index]
        if variant == _ZERO_VARIANCE and group.apart - _joins_terminals(links, index, walk) == 1:
            log_pi[index] = -math.inf
        elif variant == _ZERO_VARIANCE:
            trial = walk.networks[-1]
            length = contract(links, index, trial, walk.link_to)
            log_pi[index] -= minimum_cut(trial[:length], walk.flows, group.floor - before)
            walk.flows.residual.visits[0] += length // 2
        before += links[index].rate
        largest = max(largest, log_pi[index])
    total = 0.0
    for index in range(size):
        walk.ratio[index] = math.exp(log_first[index] - log_pi[index] + largest)
        total += math.exp(log_pi[index] - largest)
        walk.ends[index] = total
    for index in range(size):
        walk.ratio[index] *= total
    return largest > -math.inf


@helper
def _choose(walk: _Walk, top: int, variant: int, rng: np.random.Generator) -> None:
    """Credit the top group's samples with its cut, and let each draw a link of it."""
    group = walk.groups[top]
    links = walk.networks[top, : group.link_count]
    group.floor = minimum_cut(links, walk.flows, group.floor)
    cut_fails = math.exp(-group.floor)
    size = cut_to_front(links, walk.flows.inside, walk.networks[-1])
    goes_on = _weigh(links, size, group, variant, walk)
    walk.flows.residual.visits[0] += 3 * (group.stop - group.start) + 10 * size + len(links) // 2
    for sample in walk.samples[group.start : group.stop]:
        sample.sum += sample.weight * cut_fails
        if goes_on:
            point, choice = rng.random() * walk.ends[size - 1], 0
            while walk.ends[choice] <= point:
                choice += 1
            sample.choice = choice
            sample.weight *= walk.ratio[choice]
    group.chosen = True
    if not goes_on:
        group.apart = 1


@helper
def _gather(samples: np.ndarray, choice: int) -> int:
    """Move the samples that made this choice to the front; return their number."""
    size = 0
    for sample in samples:
        if sample.choice == choice:
            front = samples[size]
            sample.number, front.number = front.number, sample.number
            sample.choice, front.choice = front.choice, sample.choice
            sample.weight, front.weight = front.weight, sample.weight
            sample.sum, front.sum = front.sum, sample.sum
            size += 1
    return size


@helper
def _branch(walk: _Walk, top: int) -> int:
    """Take the samples that drew one link on to their network. Return the new top of the stack."""
    group = walk.groups[top]
    samples, links = walk.samples[group.start : group.stop], walk.networks[top, : group.link_count]
    size = _gather(samples, samples[0].choice)
    if len(samples) / 2 < size < len(samples):  # a majority goes last, in place
        size = _gather(samples, samples[size].choice)
    if size < len(samples):
        top += 1
        walk.groups[top] = group
        group.start += size
    child, choice = walk.groups[top], samples[0].choice
    child.stop, child.chosen = child.start + size, False
    child.apart -= _joins_terminals(links, choice, walk)
    for deleted in links[:choice]:
        child.floor -= deleted.rate
    child.link_count = contract(links, choice, walk.networks[top], walk.link_to)
    walk.flows.residual.visits[0] += len(links) // 2 + len(samples)
    return top


@kernel
def _descend(walk: _Walk, top: int, variant: int, rng: np.random.Generator, visits: int) -> int:
    """Work through the stack for so many visits. Return its top, which is -1 when all is done."""
    pause = walk.flows.residual.visits[0] + visits
    while top >= 0 and walk.flows.residual.visits[0] < pause:
        group = walk.groups[top]
        if group.apart == 1 or group.start == group.stop:
            top -= 1
        elif group.chosen:
            top = _branch(walk, top)
        else:
            _choose(walk, top, variant, rng)
    return top
