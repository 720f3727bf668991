"""Runs for the experiments of Paredes et al. Each is made once, on one core, and kept in a file."""

import json
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import krelnet
from krelnet.runtime.jit.kernels import choosing
from krelnet.studies.measures import observed_error
from report import cpu_limited


class Case(NamedTuple):
    """A grid's `network` is its size. Every link fails with probability 2^-bits."""

    network: int | str
    terminals: str
    bits: int


class Outcome(NamedTuple):
    """`estimate` is the count's own where there is one. `seconds` are CPU seconds, the workers' included."""

    estimate: float
    lower: float
    upper: float
    standard_error: float | None
    samples: int | None
    seconds: float
    finished: bool


@cache
def instance(case: Case) -> krelnet.Instance:
    network, terminals, bits = case
    if isinstance(network, int):
        return krelnet.generate("grid", size=network, terminals=terminals, p_fail=f"2^-{bits}")
    return krelnet.generate(network, p_fail=f"2^-{bits}").replace(terminals=terminals.split(","))


class Runs:
    """A run that is in the file is not made again. One that takes over `cutoff` CPU seconds is unfinished."""

    def __init__(self, file: Path, cutoff: float) -> None:
        self.file, self.cutoff = file, cutoff
        self._outcomes, self._loaded = dict[str, Outcome](), set[str]()
        file.parent.mkdir(parents=True, exist_ok=True)
        whole_lines, end, _ = (file.read_text() if file.exists() else "").rpartition("\n")
        file.write_text(whole_lines + end)  # an interrupted run may have left half a line
        for line in whole_lines.splitlines():
            request, outcome = json.loads(line)
            self._outcomes[json.dumps(request)] = Outcome(*outcome)

    @property
    def seconds(self) -> float:
        return sum(outcome.seconds for outcome in self._outcomes.values())

    def run(self, case: Case, method: str, seed: int = 1, **options: Any) -> Outcome:
        request = [*case, method, seed, options, self.cutoff]
        if (key := json.dumps(request)) not in self._outcomes:
            outcome = self._outcomes[key] = self._measure(case, method=method, seed=seed, jobs=1, **options)
            with self.file.open("a") as stream:
                stream.write(json.dumps([request, outcome]) + "\n")
        return self._outcomes[key]

    def exact(self, case: Case) -> float:
        outcome = self.run(case, "exact")
        if outcome.lower != outcome.upper:
            raise SystemExit(f"no exact value of {case} within the cutoff")
        return outcome.estimate

    def error(self, case: Case, outcome: Outcome) -> float:
        """The paper's observed multiplicative error."""
        return observed_error(outcome.estimate, self.exact(case))

    def growing(self, cases: Iterable[Case], method: str, **options: Any) -> dict[Case, Outcome]:
        """Run ever larger cases, up to the first that is not finished."""
        outcomes = {}
        for case in cases:
            if not (outcome := self.run(case, method, **options)).finished:
                break
            outcomes[case] = outcome
        return outcomes

    def _measure(self, case: Case, **options: Any) -> Outcome:
        self._load(options["method"])
        try:
            seconds, result = cpu_limited(partial(krelnet.solve, instance(case), **options), self.cutoff)
        except krelnet.InputError:  # the formula is too large
            return Outcome(0.0, 0.0, 1.0, None, None, 0.0, False)
        estimate = result.details.get("count_estimate") or result.unreliability
        figures = result.lower, result.upper, result.standard_error, result.samples
        return Outcome(estimate, *figures, seconds, result.converged and seconds <= self.cutoff)

    def _load(self, method: str) -> None:
        """Keep the loading of a method's compiled kernels out of its times."""
        if method not in self._loaded:
            self._loaded.add(method)
            with choosing(lambda kernel: kernel.dispatcher):
                for size in 3, {"krelnet": 40, "exact": 13}.get(method, 5):
                    grid = instance(Case(size, "all" if method == "k2simple" else "corners", 3))
                    krelnet.solve(grid, method=method, seed=0, jobs=1, time_limit=2)
