import pytest


@pytest.fixture
def no_workers(monkeypatch):
    """Starting a process for HiGHS takes longer than a small search."""
    monkeypatch.setattr("krelnet.planning.program.HAS_WORKERS", False)
