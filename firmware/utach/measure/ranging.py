"""Keeps the band of the crossings on the middle half of the sine, and moves it seldom."""

from micropython import const

from utach.measure.crossings import BOTTOM, COUNT, HIGH, LEAST_SWING, LOW, TOP, abandon, forget

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_LEAST_HALF_BAND = const(92)
_COARSE_US = const(50)  # in a shorter period the samples may miss the peaks
_LEAST_FINE_SWING = const(300)  # 0.24 V


class Ranging:
    def __init__(self, state: "array[int]") -> None:
        self._state = state
        self._middle = 0
        self.search()

    def search(self) -> None:
        self.locked = False  # whether a whole period has fitted the band
        self._swing = 0
        forget(self._state)

    def widen(self, in_period: bool) -> bool:
        """Follow the extremes outwards. Return whether the band moved."""
        state = self._state
        swing = state[TOP] - state[BOTTOM]
        if swing < LEAST_SWING:
            return False
        middle = state[BOTTOM] + (swing >> 1)
        outgrown = 2 * abs(middle - self._middle) + swing - self._swing
        if outgrown <= (swing >> 4 if in_period or state[COUNT] > 1 else 1):
            return False
        self._place(middle, swing)
        abandon(state)
        return True

    def confirm(self, period_us: int) -> bool:
        """Return whether the periods just ended fitted the band, and fit it for the next."""
        state = self._state
        swing = state[TOP] - state[BOTTOM]
        coarse = period_us < _COARSE_US
        if swing < (LEAST_SWING if coarse else _LEAST_FINE_SWING):
            return False
        middle = state[BOTTOM] + (swing >> 1)
        growth = abs(swing - self._swing)
        if abs(middle - self._middle) > swing >> (3 if coarse else 4) or growth > swing >> 1:
            self._place(middle, swing)
            abandon(state)
            return False
        if growth > swing // 5:
            self._place(self._middle, swing)  # about the same middle, the stamps stay in phase
        self.locked = True
        return True

    def _place(self, middle: int, swing: int) -> None:
        self._middle = middle
        self._swing = swing
        half = max(swing >> 2, _LEAST_HALF_BAND)
        self._state[LOW] = middle - half
        self._state[HIGH] = middle + half
