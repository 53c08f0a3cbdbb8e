"""How much of the acceleration is the shaft's for certain, and not the wheel's or the cable's."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.acceleration import Acceleration
    from utach.measure.reading import Reading

_WARM_UP_STEPS = const(8)
_RIPPLES_OF_DOUBT = const(4)  # about four sigma, for teeth that are displaced at random
_LEAST_RIPPLE = const(1000)  # 0.1 %/s
_SLOW_SHIFT = const(4)  # each of the two slow means spans 16 steps, or two windows
_SLOW_DOUBT_SHIFT = const(5)  # the share of the doubt that they leave


class Doubt:
    def __init__(self, acceleration: "Acceleration", reading: "Reading") -> None:
        self._acceleration = acceleration
        self._reading = reading
        self._before = 0
        self.restart()

    def restart(self) -> None:
        self._steps = self._slow_mean = self._slower_mean = 0
        self._ripple = 0  # the usual change of the acceleration from step to step

    def certain(self) -> int:
        """Call this for each new acceleration. Return the least that the shaft's can be."""
        half = self._acceleration.half
        measured = self._reading.acceleration
        change = abs(measured - self._before)
        self._before = measured
        if not half:
            self.restart()
            return 0
        self._slow_mean += measured - self._slow_mean >> _SLOW_SHIFT
        self._slower_mean += self._slow_mean - self._slower_mean >> _SLOW_SHIFT
        ripple = self._ripple
        if self._steps < _WARM_UP_STEPS:
            self._ripple = max(ripple, change) if self._steps else 0
            self._steps += 1
            return 0
        # Uneven teeth ripple all the time. A true change is brief, and only nudges this.
        nudge = (ripple >> 3) + _LEAST_RIPPLE
        self._ripple = min(ripple + nudge, change) if change > ripple else ripple - (ripple >> 4)
        doubt = max(_RIPPLES_OF_DOUBT * ripple, self._sharpest_bend(half) // half)
        # Ripple all but cancels over several windows, so a rough wheel delays a trip, and no more.
        lasting = min(self._slower_mean - (doubt >> _SLOW_DOUBT_SHIFT), measured + doubt)
        return max(measured - doubt, lasting)

    def _sharpest_bend(self, half: int) -> int:
        """A wrong reading bends the curve by more than it tilts the window."""
        slopes = self._acceleration.slopes
        newest = self._acceleration.newest
        sharpest = 0
        for age in range(max(2 * half - 2, 2)):
            bend = abs(slopes[newest - age] - slopes[newest - age - 1])
            if bend > sharpest:
                sharpest = bend
        return sharpest
