"""Where the wheel is and how fast it turns, and the quick way through the edges that fit both.

The pace is the time of one mean pitch. An edge fits if it comes when the pace and the width of its
tooth say that it should. docs/wheels.md explains the method.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import ptr32

PITCH = const(1 << 14)  # the width of a mean tooth
RING = const(256)  # stamps that the capture keeps

# The track is one array, for viper. Its times are in ticks, shifted right so that sums fit.
PACE = const(0)  # or 0 if the speed is not known
SHIFT = const(1)
ROUGHNESS = const(2)  # eight times the mean change of the pace from edge to edge
TOOTH = const(3)  # the one that the next edge ends
TEETH = const(4)
NEWEST = const(5)  # the place in the ring of the newest edge
WAITING = const(6)  # edges up to that one that have not been judged
STAMP = const(7)  # of the edge before those
SENSE = const(8)  # of the ring's stamps
RECORDED = const(9)  # intervals since the history began, those too that it had no room for
# What has been believed since the last reading.
PERIODS = const(10)
TICKS = const(11)
WIDTHS = const(12)

_GRACE = const(PITCH * 7 // 8)  # for the third edge, and so still under four periods
_LONGEST_HOLD_US = const(1_010_000_000)  # the clock wraps soon after
_WRAP = const(0x3FFFFFFF)


def new_track() -> "array[int]":
    return array("i", bytes(4 * (WIDTHS + 1)))


@micropython.viper
def follow(track: ptr32, stamps: ptr32, widths: ptr32, history: ptr32) -> int:
    """Believe the waiting edges up to the first that does not fit. Return how many are left."""
    pace = track[PACE]
    tooth = track[TOOTH]
    waiting = track[WAITING]
    while waiting:
        stamp = stamps[(track[NEWEST] + 1 - waiting) & RING - 1] * track[SENSE]
        ticks = ((stamp - track[STAMP]) & _WRAP) >> track[SHIFT]
        width = widths[tooth]
        change = ticks - (pace >> 14) * width - ((pace & PITCH - 1) * width >> 14)
        size = change if change > 0 else 0 - change
        if size > ticks >> 3:
            break
        if width != PITCH:
            change = (change << 6) // (width >> 8)
            size = change if change > 0 else 0 - change
        roughness = track[ROUGHNESS]
        if size > pace >> 6 and size > roughness >> 1:  # as tolerance() has it
            break
        pace += change
        track[ROUGHNESS] = roughness + size - (roughness + 7 >> 3)
        track[STAMP] = stamp & _WRAP
        track[TICKS] += ticks
        track[WIDTHS] += width
        recorded = track[RECORDED]
        if recorded < track[TEETH] << 1:
            history[recorded] = ticks
        track[RECORDED] = recorded + 1
        tooth = tooth + 1 if tooth + 1 < track[TEETH] else 0
        waiting -= 1
    track[PERIODS] += track[WAITING] - waiting
    track[PACE] = pace
    track[TOOTH] = tooth
    track[WAITING] = waiting
    return int(waiting)


def tolerance(track: "array[int]") -> int:
    """How far the pace may move at once: 1.6 % on a smooth signal, up to 12.5 % on a rough one."""
    return min(max(track[PACE] >> 6, track[ROUGHNESS] >> 1), track[PACE] >> 3)


@micropython.viper
def stamp_before(track: ptr32, stamps: ptr32, edges: int) -> int:
    """Return the stamp that lies this many edges before the newest."""
    return int(stamps[(track[NEWEST] - edges) & RING - 1] * track[SENSE] & _WRAP)


@micropython.viper
def hold_us(track: ptr32, widths: ptr32, ticks_per_us: int, teeth: int) -> int:
    """Return how long the next teeth may take: three, if two pulses may be missing."""
    width = _GRACE if teeth > 1 else 0
    for ahead in range(teeth):
        width += widths[(track[TOOTH] + ahead) % track[TEETH]]
    hold = track[PACE] // ticks_per_us * (width >> 9) >> 5
    if hold > _LONGEST_HOLD_US >> track[SHIFT]:
        return _LONGEST_HOLD_US
    return int(hold << track[SHIFT])
