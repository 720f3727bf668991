"""The worker process, run as a script: it answers pickled calls until its lifeline closes.

A counter holds the interpreter, so no thread could stop it. Hence the process forks: the child
counts, and the parent waits on the lifeline, a pipe that closes however the program above it ends.
"""

import os
import pickle
import signal
import sys
from contextlib import suppress


def _serve(answers_to: int) -> None:
    with os.fdopen(0, "rb") as calls, os.fdopen(answers_to, "wb") as answers:
        sys.path[:] = pickle.load(calls)
        while calls.peek(1):
            call = pickle.load(calls)
            pickle.dump(call(), answers)
            answers.flush()


def _supervise(counter: int, lifeline: int) -> int:
    """Kill the counter when told to or orphaned. Return its exit status, as a shell would."""
    os.read(lifeline, 1)
    os.kill(counter, signal.SIGKILL)
    with suppress(ProcessLookupError, PermissionError):  # its group is not formed yet, or has ended
        os.killpg(counter, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(counter, 0)[1])
    return status if status >= 0 else 128 - status


def describe_status(status: int) -> str:
    """Say how a process ended. Python gives a signal as its negative, and a shell as 128 more."""
    number = -status if status < 0 else status - 128
    if number == signal.SIGKILL:
        return "killed, perhaps for lack of memory"
    return (0 < number < signal.NSIG and signal.strsignal(number)) or f"exit status {status}"


def main(lifeline: int, answers: int) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if it were ignored, the counter's status would be lost
    counter = os.fork()
    if counter == 0:
        os.setpgid(0, 0)  # so that a program that it starts, and that one's children, end with it
        _serve(answers)
    else:
        for descriptor in (0, 1, 2, answers):  # so that these pipes close when the counter ends
            os.close(descriptor)
        os._exit(_supervise(counter, lifeline))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
