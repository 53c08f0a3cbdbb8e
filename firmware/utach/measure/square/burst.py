"""Finds a burst, as a contact's bounce or arc gives: edges at over 44 kHz, and for under 1 ms.

Its first edge is judged as any other, as it may be a tooth. The rest must not reach the doubt,
which has no time for so many, and would take them for a speed.
"""

import micropython
from micropython import const

from utach.measure.square.track import NEWEST, QUICKEST, RING, SENSE, STAMP, WAITING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import ptr32

MAY_BE_A_SPEED = const(-1)

_MOST_CLOSE_EDGES = const(4)  # that three strays and a fast tooth give
_LONGEST = const(23)  # periods of the quickest pace: just over 1 ms
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def length(track: ptr32, stamps: ptr32, may_go_on: bool) -> int:
    """Return how many of the oldest waiting edges are the rest of a burst."""
    waiting = track[int(WAITING)]
    quickest = track[int(QUICKEST)]
    silence = quickest >> 1
    edges = span = 0
    while edges < waiting:
        place = (track[int(NEWEST)] + 1 - waiting + edges) & int(RING) - 1
        stamp = stamps[place] * track[int(SENSE)]
        ticks = (stamp - track[int(STAMP)] - span) & _WRAP
        if ticks > silence:
            break
        span += ticks
        edges += 1
        if edges > _MOST_CLOSE_EDGES:
            silence = quickest << 1  # a shorter one may be the gap of a very fast wheel
    if edges <= _MOST_CLOSE_EDGES:
        return 0
    if span > quickest * _LONGEST or (may_go_on and edges == waiting):
        return int(MAY_BE_A_SPEED)
    return int(edges)
