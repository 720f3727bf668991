import pytest

from krelnet.hazards import stages


@pytest.fixture
def engines(monkeypatch):
    """Small networks are enumerated whole. This makes them go the way of large ones."""

    def choose(order, solving=False):
        monkeypatch.setattr(
            stages, "affordable_order", lambda question, events: min(order, len(question.exposed))
        )
        monkeypatch.setattr(stages, "_MOST_ROUNDS", 8 * solving)

    return choose
