"""Keeps up with noise that brings more doubts than the CPU has time for.

A bare count of the edges would read each stray and each dropout as speed. So the teeth are counted
by the time that has passed, for as long as plain periods keep bearing the pace out.
"""

import micropython
from micropython import const

from utach.measure.square.track import (
    NEWEST,
    PACE,
    RECORDED,
    RING,
    SENSE,
    STAMP,
    TEETH,
    TOOTH,
    WAITING,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import ptr32

_MOST_STEPS = const(16)  # edges and teeth, between plain periods; more may be a new speed
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def skim(track: ptr32, stamps: ptr32, widths: ptr32, history: ptr32) -> int:
    """Pass the waiting edges up to the last plain period. Return the width of their teeth."""
    waiting = track[int(WAITING)]
    before = track[int(STAMP)]
    tooth = track[int(TOOTH)]
    recorded = track[int(RECORDED)]
    late = 0  # the newest edge that was taken, after the end of the newest tooth
    ticks = width = passed = steps = 0
    while steps < _MOST_STEPS:
        steps += 1
        due = (track[int(PACE)] >> 3) * (widths[tooth] >> 7) >> 4  # in 31 bits
        if late > due >> 1:  # that edge is nearer to the next tooth's end
            late -= due
            width += widths[tooth]
            tooth = (tooth + 1) % track[int(TEETH)]
            if late < due >> 4 and late + (due >> 4) > 0:
                if late + due == ticks:  # a plain period: both its edges are on time
                    steps = 0
                    passed = width
                    track[int(WAITING)] = waiting
                    track[int(STAMP)] = before & _WRAP
                    track[int(TOOTH)] = tooth
                    track[int(RECORDED)] = recorded
                late = 0
        elif waiting:
            waiting -= 1
            stamp = stamps[(track[int(NEWEST)] - waiting) & int(RING) - 1] * track[int(SENSE)]
            ticks = (stamp - before) & _WRAP
            before = stamp
            late += ticks
            if recorded < track[int(TEETH)] << 1:
                history[recorded] = ticks
            recorded += 1
    return int(passed)
