"""Split-Turnip: merge sequences run side by side, and those that end give way to copies of the others.

Long sequences are rare, yet can carry most of u. One sample is one whole run, and lies in [0, 1].
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from krelnet.engines.samplers.effort import batch_size, interpreted_steps, require_memory, require_time
from krelnet.engines.samplers.guide_table import share_out
from krelnet.engines.samplers.repair_process.merging import MEMBER, Partition, Process, copy_partition, merge
from krelnet.engines.samplers.repair_process.tail import tail_probability
from krelnet.engines.samplers.sampler import Sampler
from krelnet.model.arrays import Floats, Ints
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import helper, kernel
from krelnet.runtime.run import Run

_log = logging.getLogger(__name__)

# Tuning, by judgement. More particles follow rarer sequences, but give fewer samples for the error.
_PARTICLES = 100
_USUAL_NANOSECONDS = 2e8  # very large networks get fewer particles, so that a run can stop within this


class _Population(NamedTuple):
    """One row a particle."""

    nodes: Partition
    rates: Floats  # the total rate before each merge so far, and before the next
    apart: Ints  # components that hold terminals
    order: Ints  # the particles, with those still running first


@dataclass(frozen=True, eq=False)
class SplitTurnip:
    process: Process
    particles: int
    batch_size: int

    @property
    def details(self) -> Mapping[str, Any]:
        return {"particles": self.particles}

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        rows, size = self.particles, len(self.process.start)
        population = _Population(
            np.empty((rows, size), MEMBER),
            np.empty((rows, size)),
            np.empty(rows, np.int64),
            np.empty(rows, np.int64),
        )
        samples = np.empty(count)
        draw = _draw.for_steps(interpreted_steps(count, self.batch_size))
        draw(self.process, population, np.empty(size), rng, samples)
        return samples


def prepare(network: Network, run: Run, *, particles: int | None = None) -> Sampler:
    process = Process.of(network)
    bytes_each = (MEMBER.itemsize + 8) * network.node_count + 16
    nanoseconds_each = process.nanoseconds * (
        2 + network.node_count / 4000
    )  # large populations miss the cache
    if particles is None:
        particles = int(min(max(_USUAL_NANOSECONDS / nanoseconds_each, 2), _PARTICLES))
    else:
        require_memory(f"--particles {particles}", float(particles) * bytes_each, run.jobs)
        require_time(f"--particles {particles}", particles * nanoseconds_each)
    _log.info("split-turnip runs %d particles a sample", particles)
    return SplitTurnip(process, particles, batch_size(particles * nanoseconds_each, run))


@helper
def _refill(population: _Population, running: int, merges: int, rng: np.random.Generator) -> None:
    """Overwrite the particles that have ended with copies of the others."""
    order = population.order
    share_out(order[:running], len(order), rng)
    for place in range(running, len(order)):
        source, target = order[place % running], order[place]
        copy_partition(population.nodes[source], population.nodes[target])
        population.apart[target] = population.apart[source]
        for step in range(merges + 1):
            population.rates[target, step] = population.rates[source, step]


@helper
def _replicate(process: Process, population: _Population, scratch: Floats, rng: np.random.Generator) -> float:
    particles = len(population.order)
    for particle in range(particles):
        copy_partition(process.start, population.nodes[particle])
        population.rates[particle, 0], population.apart[particle] = (
            process.guide_table.total,
            process.terminal_count,
        )
    sample, weight = 0.0, 1.0
    for merges in range(1, len(process.start)):
        running, ended, tails = 0, 0, 0.0
        for particle in range(particles):
            rates = population.rates[particle]
            rates[merges], joined = merge(process, population.nodes[particle], rates[merges - 1], rng)
            population.apart[particle] -= joined
            if population.apart[particle] > 1:
                population.order[running] = particle
                running += 1
            else:
                ended += 1
                population.order[particles - ended] = particle
                tails += tail_probability(rates[:merges], scratch)
        sample += weight * tails / particles
        if running == 0:
            break
        weight *= running / particles
        _refill(population, running, merges, rng)
    return min(sample, 1.0)  # only rounding can pass 1


@kernel
def _draw(
    process: Process, population: _Population, scratch: Floats, rng: np.random.Generator, samples: Floats
) -> None:
    for sample in range(len(samples)):
        samples[sample] = _replicate(process, population, scratch, rng)
