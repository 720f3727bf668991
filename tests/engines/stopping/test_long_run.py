import pytest

from clocks import tick_at_each_look
from krelnet.engines.stopping.long_run import LongRunWatch
from krelnet.runtime.jit.kernels import kernel
from krelnet.runtime.run import Run


def nothing():
    pass


@pytest.mark.parametrize("interpreted", [False, True])
def test_a_slow_pace_is_announced_unless_it_is_that_of_interpreted_code(interpreted, monkeypatch):
    tick_at_each_look(monkeypatch, 0.3)
    notes, fresh = [], kernel(nothing)
    watch = LongRunWatch(Run(note=notes.append), "advice")
    for drawn in 1, 2, 3:
        if interpreted:
            fresh.for_steps(1)()
        watch.consider(drawn, lambda: 1e6)
    for drawn in range(10**5, 10**6, 10**5):
        watch.consider(drawn, lambda: 1e6)
    assert len(notes) == (not interpreted)
