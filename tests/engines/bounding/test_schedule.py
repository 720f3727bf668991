import numpy as np

from krelnet.engines.bounding.passes import TALLIES, BoundingPass
from krelnet.engines.bounding.schedule import ThresholdSchedule
from krelnet.runtime.memory import OutOfMemory
from krelnet.runtime.run import Run


class Scripted(BoundingPass):
    """Drops one state a tenth as heavy as the threshold, or runs out of memory."""

    def __init__(self, threshold, fits):
        super().__init__(np.zeros(1, TALLIES)[0], threshold)
        self.fits = fits

    def _advance(self, until_work):
        if not self.fits:
            raise OutOfMemory(1)
        self.registers["work"] = 10**8
        self.registers["dropped"] = self.registers["largest_dropped"] = self.threshold / 10
        return True


def test_thresholds_keep_falling_once_one_fits_below_where_memory_ran_out():
    fits = iter([True, False, *[True] * 8])

    class Recovering(ThresholdSchedule):
        def _start(self, forecast):
            return Scripted(forecast.threshold, next(fits))

    schedule = Recovering(Run(), 1000)
    thresholds = [done.threshold for _ in range(10) if (done := schedule.tighten(0.0))]
    assert thresholds[-1] < 1e-15
