from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import pytest

from krelnet.cli.main import main
from krelnet.runtime.jit import kernels as frame
from krelnet.runtime.jit.kernels import choosing


def pytest_addoption(parser):
    parser.addoption("--compiled", action="store_true", help="compile every kernel, however small its work")


@pytest.fixture(autouse=True, scope="session")
def kernels(request):
    with (
        choosing(lambda kernel: kernel.dispatcher)
        if request.config.getoption("--compiled")
        else nullcontext()
    ):
        yield
    # Falling back hides a fault from users, such as a helper that allocates and does not say so. Not from us.
    assert frame.why_plain in (None, "KRELNET_PLAIN_NUMBA is set")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command line in this process."""

    def run(*words):
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parent.parent
