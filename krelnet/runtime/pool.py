"""Run calls in worker processes, which a time limit or Ctrl-C can stop at once."""

import os
import pickle
import selectors
import subprocess
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from krelnet.model.errors import InputError, WorkerError
from krelnet.runtime.run import Run
from krelnet.runtime.worker import describe_status

Key = TypeVar("Key", bound=Hashable)
Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05  # a judgement: a limit is seen at once, and waiting costs nothing
_KEPT_OUTPUT = 2000  # bytes, enough for the last line of a crashed counter


class _Worker:
    def __init__(self, program: str) -> None:
        self._program = program
        if not hasattr(os, "fork"):
            raise InputError("model counting needs Linux, macOS or WSL; choose another method")
        their_lifeline, lifeline = os.pipe()
        answers, their_answers = os.pipe()
        self._lifeline, self.answers = os.fdopen(lifeline, "wb", 0), os.fdopen(answers, "rb")
        theirs = their_lifeline, their_answers
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), *map(str, theirs)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=theirs,
                start_new_session=True,  # Ctrl-C is for the caller to handle
            )
        except OSError as error:
            self._lifeline.close()
            self.answers.close()
            raise WorkerError(f"cannot start a worker process for {program}: {error}") from error
        finally:
            for descriptor in theirs:
                os.close(descriptor)
        assert self._process.stdin
        assert self._process.stdout
        self._calls, self.output = self._process.stdin, self._process.stdout
        self._said = b""
        self.send(sys.path)

    def send(self, message: object) -> None:
        with suppress(BrokenPipeError):  # the worker has died, which `receive` reports
            pickle.dump(message, self._calls)
            self._calls.flush()

    def drain(self) -> bool:
        """Take what the worker has printed, so that it never blocks. Is there more to come?"""
        text = os.read(self.output.fileno(), 65536)
        self._said = (self._said + text)[-_KEPT_OUTPUT:]
        return bool(text)

    def receive(self) -> Any:
        try:
            return pickle.load(self.answers)
        except (EOFError, pickle.UnpicklingError):
            while self.drain():
                pass
            raise WorkerError(self._crash_message(self.stop())) from None

    def _crash_message(self, status: int) -> str:
        last_words = self._said.decode(errors="replace").strip().rpartition("\n")[2]
        return f"{self._program} crashed ({describe_status(status)})" + (
            f": {last_words}" if last_words else ""
        )

    def stop(self) -> int:
        # Closing alone is not enough if the caller has forked, and a copy of the pipe lives on.
        with suppress(BrokenPipeError, ValueError):
            self._lifeline.write(b".")
        status = self._process.wait()
        for pipe in (self._lifeline, self._calls, self.answers, self.output):
            with suppress(BrokenPipeError):
                pipe.close()
        return status


class Pool:
    """Up to `run.jobs` workers, started when first needed. None outlives the `with` block."""

    def __init__(self, run: Run, program: str = "the model counter") -> None:
        self._run, self._program = run, program
        self._workers: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._workers:
            self._workers.pop().stop()

    def answers(self, calls: Mapping[Key, Callable[[], Answer | Exception]]) -> Iterator[tuple[Key, Answer]]:
        """Start the calls in their order, and yield each key with its answer as it arrives.

        A call that returns an exception has it raised here.
        """
        while len(self._workers) < min(self._run.jobs, len(calls)):
            self._workers.append(_Worker(self._program))
        waiting, idle, busy = list(calls)[::-1], list(self._workers), dict[_Worker, Key]()
        with selectors.DefaultSelector() as selector:
            for worker in self._workers:
                selector.register(worker.answers, selectors.EVENT_READ, worker)
                selector.register(worker.output, selectors.EVENT_READ, worker)
            while waiting or busy:
                self._run.check()
                while waiting and idle:
                    worker = idle.pop()
                    busy[worker] = waiting.pop()
                    worker.send(calls[busy[worker]])
                for ready, _ in selector.select(_POLL_SECONDS):
                    worker = ready.data
                    if ready.fileobj is worker.answers:
                        answer = worker.receive()
                        if isinstance(answer, Exception):
                            raise answer
                        idle.append(worker)
                        yield busy.pop(worker), answer
                    elif not worker.drain():
                        selector.unregister(worker.output)
