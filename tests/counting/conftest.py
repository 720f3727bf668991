import pytest


class InlinePool:
    """Makes a pool's calls in this process, which is quicker for thousands of small ones."""

    def __init__(self, run):
        pass

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        pass

    def answers(self, calls):
        return ((key, call()) for key, call in calls.items())


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr("krelnet.counting.counters.counter.Pool", InlinePool)
    monkeypatch.setattr("krelnet.counting.weighted.Pool", InlinePool)
