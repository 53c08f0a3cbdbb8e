"""Decides whether a crossing of the sine may end a period.

A spike or a breaking wire crosses too early or too steeply. After that, two periods must agree.
"""

import micropython
from micropython import const

from utach.measure.sine.crossings import (
    COUNT,
    HEARD_US,
    LAG_US,
    NOW_US,
    PATIENCE,
    PATIENCE_LEFT,
    PERIOD_US,
    SAMPLE_US,
    STAMP_US,
    WATCHING,
)
from utach.measure.sine.ranging import fits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.viper import object, ptr32

TRUSTED = const(0)  # and the state and the anchor have moved on to it
DOUBTED = const(1)  # a period may begin here, but none ends here
VOID = const(2)

# What is remembered of the last crossing.
ANCHOR_US = const(0)  # its stamp, or -1 if no period may begin there
_PERIOD_US = const(1)  # trusted or not
_LAG_US = const(2)
_WARY = const(3)
DOUBTS = const(4)  # crossings in a row, up to it
RIDING = const(5)  # whether a late crossing is doubted too
MEMORY_WORDS = const(6)

_QUICK_US = const(30_000)  # a first period under this can wait for a second that agrees
_TRACK_OVER_US = const(40_000)  # in a longer period, the phase is followed
_WRAP = const(0x3FFFFFFF)


def forget_crossing(last: "array[int]") -> None:
    last[_PERIOD_US] = last[_LAG_US] = last[_WARY] = 0


@micropython.viper
def judge(fields: object, memory: object) -> int:
    state = ptr32(fields)
    last = ptr32(memory)
    lag_us = state[int(LAG_US)]
    wary = int(4 * (lag_us + int(SAMPLE_US)) < last[_LAG_US])
    last[_LAG_US] = lag_us
    if last[ANCHOR_US] < 0:
        last[DOUBTS] = 0
        return DOUBTED
    period_us = ((state[int(STAMP_US)] - last[ANCHOR_US]) & _WRAP) // state[int(COUNT)]
    before_us = last[_PERIOD_US]
    if last[_WARY]:
        wary |= int(period_us > before_us + (before_us >> 2))
        least_us = before_us - (before_us >> 2)
    else:
        least_us = before_us // 3 * 2 if before_us else int(_QUICK_US)
        if last[RIDING] and period_us >> 2 < before_us:  # later still, the reading has fallen
            wary |= int(period_us > before_us + (before_us >> 1))
    wary |= int(period_us < least_us)
    last[_WARY] = wary
    last[_PERIOD_US] = period_us
    if not fits(fields, period_us):
        return VOID
    if wary:
        return DOUBTED
    trust(fields, memory, period_us)
    return TRUSTED


@micropython.viper
def trust(state: ptr32, last: ptr32, period_us: int) -> object:
    state[int(PERIOD_US)] = period_us
    state[int(WATCHING)] = period_us > _TRACK_OVER_US
    state[int(PATIENCE_LEFT)] = int(PATIENCE)
    state[int(HEARD_US)] = state[int(NOW_US)]
    last[ANCHOR_US] = state[int(STAMP_US)]
    last[DOUBTS] = 0
