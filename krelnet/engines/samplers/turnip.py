"""Lomonosov's Turnip: draw the order of the merges, and integrate their times out.

Given the order, the waits between merges are independent exponentials. A sample is the chance that
they add up to more than 1, so it lies in [0, 1].
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from krelnet.engines.samplers.effort import batch_size, interpreted_steps
from krelnet.engines.samplers.repair_process.merging import Partition, Process, copy_partition, merge
from krelnet.engines.samplers.repair_process.tail import tail_probability
from krelnet.engines.samplers.sampler import Sampler
from krelnet.model.arrays import Floats
from krelnet.network.numbered import Network
from krelnet.runtime.jit.kernels import kernel
from krelnet.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Turnip:
    process: Process
    batch_size: int
    details: Mapping[str, Any]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        samples, nodes = np.empty(count), self.process.start.copy()
        draw = _draw.for_steps(interpreted_steps(count, self.batch_size))
        draw(self.process, nodes, np.empty(len(nodes)), np.empty(len(nodes)), rng, samples)
        return samples


def prepare(network: Network, run: Run) -> Sampler:
    process = Process.of(network)
    return Turnip(process, batch_size(process.nanoseconds, run), {})


@kernel
def _draw(
    process: Process,
    nodes: Partition,
    rates: Floats,
    scratch: Floats,
    rng: np.random.Generator,
    samples: Floats,
) -> None:
    for sample in range(len(samples)):
        copy_partition(process.start, nodes)
        total, apart, merges = process.guide_table.total, process.terminal_count, 0
        while apart > 1:
            rates[merges] = total
            total, joined = merge(process, nodes, total, rng)
            apart -= joined
            merges += 1
        samples[sample] = tail_probability(rates[:merges], scratch)
