"""Finds one clean turn among a wheel's first edges, though strays or a dropout are among them.

A lesson needs two clean turns in a row, and relays cannot wait for a second try. But a single
disturbance spoils only one: the newest turn, or the one before it. All the other edges must then
repeat the clean turn, except in one place. If both turns are spoilt, overlay.py has a try.
"""

from micropython import const

from utach.measure.square import overlay
from utach.measure.square.intervals import LATEST, MOST_STRAYS, copy_intervals, repeats
from utach.measure.square.overlay import NOT_YET
from utach.measure.square.track import RECORDED, SHIFT, TEETH, WAITING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# What find() returns, if not the number of edges since a clean turn ended, or as overlay has it.
EVEN = const(-1)  # one disturbance explains all, so there is no shape to learn

_MOST_MISSED = const(2)
_MOST_SHIFT = const(4)  # of the track's times; past it a gap may outlast the stamps' wrap


def find(
    track: "array[int]",
    stamps: "array[int] | memoryview",
    history: "array[int]",
    teeth: int,
    edges: int,
) -> int:
    """Look among this many of the newest edges."""
    end = LATEST + edges - 1 - track[WAITING]
    if end <= LATEST or track[SHIFT] > _MOST_SHIFT:
        return EVEN
    copy_intervals(track, end, stamps, history)
    for back in (0, MOST_STRAYS + 1):  # one of these teeth is not disturbed
        if repeats(history, LATEST, end, LATEST + back, 1):
            return EVEN
    # The newest edges may be strays, or have been missing a turn ago.
    for start in range(LATEST, LATEST + MOST_STRAYS + 1):
        for surplus in range(-_MOST_MISSED, MOST_STRAYS + 1):  # of edges in the newest turn
            since = teeth + surplus if surplus else 0
            if repeats(history, start, end, start + since, teeth):
                return NOT_YET if start > LATEST or start + since + teeth > end else since
    return overlay.find(history, end, teeth)


def record(track: "array[int]", history: "array[int]", teeth: int, since: int) -> bool:
    """Make a lesson of the turn that find() has just found. Return whether another differs."""
    track[RECORDED] = count = 2 * track[TEETH]
    differs = False
    for back in range(count):
        history[count - 1 - back] = ticks = history[LATEST + since + back % teeth]
        differs |= back < 2 * teeth and abs(history[LATEST + back] - ticks) > ticks >> 3
    return differs
