"""Have formulas counted side by side, by ApproxMC or the user's program, and bound each part's u by that."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from krelnet.counting.budget import Tolerance
from krelnet.counting.counters.program import Program
from krelnet.counting.counters.solvers import Count, approximate_count
from krelnet.counting.findings import Findings
from krelnet.counting.parts import Counted, Part, formula_details
from krelnet.encodings.cnf import Cnf
from krelnet.encodings.connectivity import uncertain_components
from krelnet.encodings.dimacs import dimacs
from krelnet.encodings.poisson import MARGIN
from krelnet.model.errors import WorkerError
from krelnet.runtime.pool import Pool
from krelnet.runtime.seeds import Purpose, short_seed

log = logging.getLogger(__name__)


class Job(NamedTuple):
    part: Part
    cnf: Cnf
    tolerance: Tolerance


def run_jobs(jobs: Sequence[Job], program: Program | None, findings: Findings) -> None:
    """Make all the counts, and report as each part is done."""
    seeds = (short_seed(findings.run.seed, Purpose.COUNTER, call) for call in count())
    answers: list[list[Count]] = [[] for _ in jobs]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="krelnet-")) if program else "")
        calls = {
            (index, repeat): call
            for index, job in enumerate(jobs)
            for repeat, call in enumerate(_calls(job, program, folder / f"part{index + 1}.cnf", seeds))
        }
        for (index, _), answer in stack.enter_context(Pool(findings.run)).answers(calls):
            findings.counts += 1
            answers[index].append(answer)
            if len(answers[index]) == jobs[index].tolerance.repeats:
                _take(jobs[index], answers[index])
                if program:
                    _judge(jobs[index], answer, findings)
                findings.report()
    findings.is_counted = bool(jobs)


def _calls(
    job: Job, program: Program | None, file: Path, seeds: Iterator[int]
) -> list[Callable[[], Count | Exception]]:
    cnf, (epsilon, delta, repeats) = job.cnf, job.tolerance
    log.info("counting %s: %d at epsilon %.3g and delta %.3g", cnf, repeats, epsilon, delta)
    if not program:
        once = partial(approximate_count, cnf.clauses, cnf.counted, epsilon, delta)
        return [partial(once, next(seeds)) for _ in range(repeats)]
    file.write_bytes(b"".join(dimacs(cnf, c_ind=False)))
    return [program.call(file, cnf.task, epsilon, delta, next(seeds))]


def _take(job: Job, counts: Sequence[Count]) -> None:
    """The counts are independent, so the interval that spans them misses only if each does."""
    part, cnf, tolerance = job
    least, most = min(each.least for each in counts), max(each.most for each in counts)
    point = cnf.value(mean(each.value for each in counts))
    lower, upper = part.lower, part.upper
    if counts[0].miss <= tolerance.delta:
        part.is_random = any(each.miss for each in counts)
        lower, upper = cnf.interval(least, most)
    part.counted = Counted(lower, point, upper)
    part.narrow(lower, point, upper)
    part.details = formula_details(counts[0].counter, cnf.encoding, cnf.counted, len(cnf.clauses)) | {
        "kept_components": len(uncertain_components(part.network)),
        "counts": len(counts),
        "counter_epsilon": tolerance.epsilon,
        "counter_delta": tolerance.delta,
        **_mean_cell(counts),
    }


def _mean_cell(counts: Sequence[Count]) -> dict[str, float]:
    """Write the mean of ApproxMC's answers as cell * 2^hashes."""
    answers = [(each.cell, each.hashes) for each in counts if each.cell and each.hashes is not None]
    if not answers:
        return {}
    fewest = min(hashes for _, hashes in answers)
    return {"cell": mean(cell << (hashes - fewest) for cell, hashes in answers), "hashes": fewest}


def _judge(job: Job, answer: Count, findings: Findings) -> None:
    """Refuse a program's answer if it cannot be true, and note where it falls short of what was asked."""
    lower, upper = job.cnf.interval(answer.least, answer.most)
    is_too_high = lower > job.part.min_cuts.upper * MARGIN or answer.least * job.cnf.scale > MARGIN
    if job.cnf.p_fail and answer.value >= 1:
        # A counter that ignores the weights gives 1 if the only model is that all components fail.
        is_too_high |= job.part.min_cuts.lower <= math.prod(map(float, job.cnf.p_fail)) < 1
    if is_too_high or upper * MARGIN < job.part.min_cuts.lower or findings.is_contradictory:
        needs = "count over the variables of `c p show` only" + ", with their weights" * (
            job.cnf.task == "pwmc"
        )
        raise WorkerError(f"the counter's answer contradicts what the network's cuts prove; it must {needs}")
    factor = float(answer.most / answer.value) if answer.value else 1.0
    if answer.is_assumed:
        findings.run.note(
            f"the counter stated no guarantee, so it is assumed to be within a factor {factor:.2g} "
            f"with probability {1 - answer.miss:.2g}"
        )
    if answer.miss > job.tolerance.delta or factor > (1 + job.tolerance.epsilon) * MARGIN:
        findings.run.note(
            "the counter's guarantee is weaker than was needed; "
            "pass it the tolerance by writing {epsilon} and {delta} in the command"
        )
