"""`--counter COMMAND`: count with a program that follows the Model Counting Competition's formats."""

import shlex
import shutil
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable
from decimal import ROUND_DOWN, Context
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

from krelnet.counting.counters.competition import read_answer
from krelnet.counting.counters.solvers import Count
from krelnet.model.errors import InputError, WorkerError
from krelnet.model.text import printable
from krelnet.runtime.worker import describe_status

ASSUMED_GUARANTEE = 0.8, 0.2  # ApproxMC's defaults, for an approximate count that states none
_GOOD_STATUSES = 0, 10, 20  # SAT solvers end with 10 for "satisfiable" and with 20 for "unsatisfiable"
_QUOTED_CHARACTERS = 200  # of a program's last line, enough for an error message
# A program may state the tolerance that it was given, in six digits. That must not be more than was asked.
_PASSED = Context(prec=6, rounding=ROUND_DOWN)


class Program(NamedTuple):
    """A command, split into words. `{epsilon}`, `{delta}` and `{seed}` in them are filled in."""

    words: list[str]

    @classmethod
    def of(cls, command: str) -> "Program":
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise InputError(f"--counter {command!r} is not a command: {str(error).lower()}") from None
        if not words or "\0" in command:
            raise InputError(f"--counter must name a program, such as ganak, not {command!r}")
        if not shutil.which(words[0]):
            raise InputError(
                f"--counter: {words[0]!r} is not found, or not executable; check its name and PATH"
            )
        return cls(words)

    def call(
        self, file: Path, task: str, epsilon: float, delta: float, seed: int
    ) -> Callable[[], Count | Exception]:
        """Return the call that counts a file, for a worker: its process group ends with the run."""
        words, assumed = self.words, []
        epsilon, delta = (float(_PASSED.create_decimal(repr(value))) for value in (epsilon, delta))
        for name, value in {"{epsilon}": epsilon, "{delta}": delta, "{seed}": seed // 2}.items():
            words = [word.replace(name, repr(value)) for word in words]
        for name, value, default in zip(
            ("{epsilon}", "{delta}"), (epsilon, delta), ASSUMED_GUARANTEE, strict=True
        ):
            assumed.append(value if any(name in word for word in self.words) else default)
        return partial(_count, words, file, task, *assumed)


def _count(words: list[str], file: Path, task: str, epsilon: float, delta: float) -> Count | Exception:
    name = f"the counter {words[0]!r}"
    # Files, not pipes: a child that the program leaves behind would hold a pipe open.
    capture = partial(tempfile.TemporaryFile, "w+", errors="replace", dir=file.parent)
    with capture() as output, capture() as errors:
        try:
            status = subprocess.call([*words, file], stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
        except OSError as error:
            return InputError(f"cannot start {name}: {error.strerror}")
        last_lines: deque[str] = deque(maxlen=1)
        for stream in (output, errors):
            stream.seek(0)
            last_lines.extend(filter(str.strip, stream))
        said = "".join(
            f"; its last line was: {printable(line.strip()[:_QUOTED_CHARACTERS])}" for line in last_lines
        )
        if status not in _GOOD_STATUSES:
            return WorkerError(f"{name} crashed ({describe_status(status)}){said}")
        output.seek(0)
        try:
            answer = read_answer(output, task)
        except ValueError as error:
            return WorkerError(f"{name} {error}{said}")
    epsilon, delta = answer.guarantee or (epsilon, delta)
    factor = (1 + Fraction(epsilon)) / (1 - answer.print_error)
    least, most, is_assumed = answer.value / factor, answer.value * factor, answer.guarantee is None
    return Count(least, answer.value, most, delta, is_assumed, counter=printable(Path(words[0]).name))
