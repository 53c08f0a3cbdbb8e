"""Keeps the band of the crossings on the middle half of the sine, and moves it seldom."""

import micropython
from micropython import const

from utach.measure.sine.crossings import (
    BOTTOM,
    COUNT,
    HIGH,
    LEAST_SWING,
    LOCKED,
    LOW,
    SWING,
    TOP,
    abandon,
    forget,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.viper import object, ptr32

_LEAST_HALF_BAND = const(92)
_COARSE_US = const(50)  # in a shorter period the samples may miss the peaks
LEAST_FINE_SWING = const(300)  # 0.24 V


def search(state: "array[int]") -> None:
    state[LOCKED] = state[SWING] = 0
    forget(state)


def widen(state: "array[int]", in_period: bool) -> bool:
    """Follow the extremes outwards. Return whether the band moved."""
    swing = state[TOP] - state[BOTTOM]
    if swing < LEAST_SWING:
        return False
    off_centre = abs(state[TOP] + state[BOTTOM] - state[HIGH] - state[LOW])
    # Early in a period the swing is only a part of the one that the band was made for.
    slack = max(swing, state[SWING]) >> 3 if in_period or state[COUNT] > 1 else 2
    if off_centre + swing - state[SWING] <= slack:
        return False
    _place(state, True)
    return True


@micropython.viper
def fits(fields: object, period_us: int) -> bool:
    """Return whether the periods just ended fitted the band, and fit it for the next."""
    state = ptr32(fields)
    top = state[int(TOP)]  # to viper, a constant of another module is an object
    bottom = state[int(BOTTOM)]
    swing = top - bottom
    coarse = int(period_us < _COARSE_US)
    if swing < (int(LEAST_SWING) if coarse else int(LEAST_FINE_SWING)):
        return False
    off_centre = top + bottom - state[int(HIGH)] - state[int(LOW)]
    growth = swing - state[int(SWING)]
    # Squares, as viper has no abs() of its own.
    square = swing * swing
    growth *= growth
    if off_centre * off_centre > square >> 6 - 2 * coarse or growth > square >> 2:
        _place(fields, True)
        return False
    if 25 * growth > square:
        _place(fields, False)
    state[int(LOCKED)] = 1
    return True


def _place(state: "array[int]", anew: bool) -> None:
    """About the old middle, the stamps stay in phase. About a new one, they are void."""
    state[SWING] = swing = state[TOP] - state[BOTTOM]
    middle = (state[TOP] + state[BOTTOM] if anew else state[HIGH] + state[LOW]) >> 1
    half = max(swing >> 2, _LEAST_HALF_BAND)
    state[LOW] = middle - half
    state[HIGH] = middle + half
    if anew:
        abandon(state)
