"""Acceleration: the slope of the fast reading over a window.

Readings are averaged in steps of an eighth of the window. The result is the slope from the mean
of the window's older half to that of its newer half, which is a weighted mean of the slopes
between steps. It is exact on a ramp, and far steadier than the slope between two readings.
"""

from micropython import const

from utach import schema
from utach.buffers import new_words
from utach.number import ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading

_STEEPEST = const(0x3FFFFFF)  # 6,700 %/s, so that 16 slopes add up to a small int
_STEPS = const(8)
_WRAP = const(0x3FFFFFFF)
_LONGEST_STEP_US = const(200_000_000)


class Acceleration:
    def __init__(self, reading: "Reading") -> None:
        self.slopes = new_words(_STEPS)  # a ring, in millionths of rated a second
        self.newest = 0  # its place in the ring
        self.half = 0  # steps in half the window: under 4 if periods are long, 0 if unknown
        self._reading = reading
        self._window_us = self._rated_millihz = 0
        self._measured_us = reading.measured_us
        self._measured_level = 0
        self._steps = 0  # that have ended, up to _STEPS
        self._began_us = 0  # at the last reading of the step before
        self._count = self._mean_level = self._mean_us = 0  # of the readings in this step
        self._last_level = self._last_us = 0  # the mean of the step before, and its age at its end

    def configure(self, values: "array[int]") -> None:
        self._window_us = 1000 * values[schema.ACCELERATION_WINDOW_MS]
        if values[schema.RATED_MILLIHZ] != self._rated_millihz:
            self._rated_millihz = values[schema.RATED_MILLIHZ]
            self._forget()

    def poll(self) -> bool:
        """Return whether the acceleration is new."""
        reading = self._reading
        level = abs(reading.level)
        measured_us = reading.measured_us
        if measured_us == self._measured_us:
            # What silence does to the reading says nothing of the shaft's acceleration.
            if self._steps and level <= self._measured_level - (self._measured_level >> 3):
                self._forget()
                return True
            return False
        self._measured_us = measured_us
        self._measured_level = level
        into_step_us = (measured_us - self._began_us) & _WRAP
        if into_step_us > _WRAP - self._window_us and self._steps:
            return False  # it is dated before the last, as when another input takes over
        if into_step_us > _LONGEST_STEP_US:
            self._forget()
        if not self._steps:
            self._began_us = measured_us
            into_step_us = 0
        self._count = count = self._count + 1
        self._mean_level += (level - self._mean_level) // count
        self._mean_us += (into_step_us - self._mean_us) // count
        if self._steps and into_step_us < self._window_us // _STEPS:
            return False
        if self._steps:
            self._take_slope(self._mean_level - self._last_level, self._last_us + self._mean_us)
        self._steps = min(self._steps + 1, _STEPS)
        self._began_us = measured_us
        self._last_level = self._mean_level
        self._last_us = into_step_us - self._mean_us
        self._count = 0
        return True

    def _take_slope(self, rise: int, step_us: int) -> None:
        slope = min(ratio(abs(rise), 1_000_000, step_us), _STEEPEST)
        slopes = self.slopes
        self.newest = newest = (self.newest + 1) % _STEPS
        slopes[newest] = slope if rise > 0 else -slope
        half = min(self._window_us // (2 * step_us) + 1, _STEPS // 2)
        if self._steps < 2 * half - 1:
            self.half = self._reading.acceleration = 0
            return
        self.half = half
        # The weights rise 1, 2, ... to `half` and fall again, so they add up to its square.
        total = 0
        for age in range(2 * half - 1):
            weight = age + 1 if age < half else 2 * half - 1 - age
            total += slopes[newest - age] * weight
        self._reading.acceleration = total // (half * half)

    def _forget(self) -> None:
        self._steps = self._count = self.half = self._reading.acceleration = 0
