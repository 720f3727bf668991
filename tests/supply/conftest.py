import pytest

from krelnet.runtime.jit.kernels import choosing


@pytest.fixture(autouse=True)
def compiled():
    """Hundreds of small problems would end up compiled anyway."""
    with choosing(lambda kernel: kernel.dispatcher):
        yield
