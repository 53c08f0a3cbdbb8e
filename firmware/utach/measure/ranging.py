"""Keeps the band of the crossings on the middle half of the sine, and moves it seldom."""

from micropython import const

from utach.measure.crossings import BOTTOM, COUNT, LEAST_SWING, TOP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.crossings import Crossings

_LEAST_HALF_BAND = const(92)
_COARSE_US = const(50)  # in a shorter period the samples may miss the peaks
_LEAST_FINE_SWING = const(300)  # 0.24 V


class Ranging:
    def __init__(self, crossings: "Crossings") -> None:
        self.locked = False  # a whole period has fitted the band
        self._crossings = crossings
        self._middle = self._swing = 0

    def search(self) -> None:
        self.locked = False
        self._swing = 0
        self._crossings.forget()

    def widen(self, in_period: bool) -> bool:
        """Follow the extremes outwards. Return whether the band moved."""
        state = self._crossings.state
        top = state[TOP]
        bottom = state[BOTTOM]
        swing = top - bottom
        if swing < LEAST_SWING:
            return False
        outgrown = abs(top + bottom - 2 * self._middle) + swing - self._swing
        if outgrown <= (swing >> 4 if in_period or state[COUNT] > 1 else 1):
            return False
        self._place((top + bottom) >> 1, swing)
        self._crossings.abandon()
        return True

    def confirm(self, period_us: int) -> bool:
        """Return whether the periods just ended fitted the band, and fit it for the next."""
        state = self._crossings.state
        swing = state[TOP] - state[BOTTOM]
        coarse = period_us < _COARSE_US
        if swing < (LEAST_SWING if coarse else _LEAST_FINE_SWING):
            return False
        middle = state[BOTTOM] + (swing >> 1)
        growth = abs(swing - self._swing)
        if abs(middle - self._middle) > swing >> (3 if coarse else 4) or growth > swing >> 1:
            self._place(middle, swing)
            self._crossings.abandon()
            return False
        if growth > swing // 5:
            self._place(self._middle, swing)  # about the same middle, the stamps stay in phase
        self.locked = True
        return True

    def _place(self, middle: int, swing: int) -> None:
        self._middle = middle
        self._swing = swing
        half = max(swing >> 2, _LEAST_HALF_BAND)
        self._crossings.set_band(middle - half, middle + half)
