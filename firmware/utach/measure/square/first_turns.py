"""Finds one clean turn among a wheel's first edges, though strays or a dropout are among them.

A lesson needs two clean turns in a row, and relays cannot wait for a second try. But a single
disturbance spoils only one: the newest turn, or the one before it. All the other edges must then
repeat the clean turn, except in one place. If both turns are spoilt, overlay.py has a try.
"""

import micropython
from micropython import const

from utach.measure.square import overlay
from utach.measure.square.overlay import GAP, LATEST, NOT_YET
from utach.measure.square.track import NEWEST, RECORDED, RING, SENSE, SHIFT, TEETH, WAITING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.viper import object, ptr32

# What find() returns, if not the number of edges since a clean turn ended, or as overlay has it.
EVEN = const(-1)  # one disturbance explains all, so there is no shape to learn

_GAP_128THS = const(176)  # of the mean interval
_MOST_STRAYS = const(3)
_MOST_MISSED = const(2)
_ALIKE = const(5)  # two intervals may differ by their sum, shifted right by this: 6 %
_ABOUT_EVEN = const(4)  # 12 %
_DROPOUT_BITS = const(6)  # of the number of teeth that one may span
_MOST_SHIFT = const(4)  # of the track's times; past it a gap may outlast the stamps' wrap
_MOST_BITS = const(26)
_WRAP = const(0x3FFFFFFF)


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
    _copy_intervals(track, end, stamps, history)
    for back in (0, _MOST_STRAYS + 1):  # one of these teeth is not disturbed
        if _repeats(history, LATEST, end, LATEST + back, 1):
            return EVEN
    # The newest edges may be strays, or have been missing a turn ago.
    for start in range(LATEST, LATEST + _MOST_STRAYS + 1):
        for surplus in range(-_MOST_MISSED, _MOST_STRAYS + 1):  # of edges in the newest turn
            since = teeth + surplus if surplus else 0
            if _repeats(history, start, end, start + since, teeth):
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


@micropython.viper
def _copy_intervals(track: ptr32, end: int, stamps: ptr32, history: ptr32) -> object:
    """Take them from the ring of stamps, which has the edges that were not judged too."""
    place = track[int(NEWEST)] - track[int(WAITING)]
    later = stamps[place & int(RING) - 1]
    total = 0
    at = int(LATEST)
    while at < end:
        place -= 1
        stamp = stamps[place & int(RING) - 1]
        ticks = ((later - stamp) * track[int(SENSE)] & _WRAP) >> track[int(SHIFT)]
        if ticks >> _MOST_BITS:  # a silence, which must not overflow a sum
            ticks = 1 << _MOST_BITS
        history[at] = ticks
        total += ticks >> 7
        later = stamp
        at += 1
    history[int(GAP)] = total // (end - int(LATEST)) * _GAP_128THS


@micropython.viper
def _repeats(history: ptr32, at: int, end: int, turn: int, teeth: int) -> bool:
    """Return whether the intervals from `at` on repeat those from `turn`, but in one place."""
    shift = _ALIKE if teeth - 1 else _ABOUT_EVEN
    gap = history[int(GAP)]
    pitch = history[turn + 2] + 1  # of the last tooth that was no gap; the first two may be gaps
    tooth = turn
    seen = due = 0
    lead = 0  # of the edge that was seen over the one that was due
    slip = 0  # that the last true edge may have had, as a stray can pass for one
    last_stray = last_missed = end  # places past which there may be none
    on_pitch = 0  # strays in a gap that are just where a tooth would be, less those that are not
    while at < end and tooth < end:
        before = lead
        if before <= 0:
            seen = history[at]
            lead += seen
            at += 1
        if before >= 0:
            due = history[tooth]
            if due <= gap:
                pitch = due + 1
            lead -= due
            tooth = turn + (tooth + 1 - turn) % teeth
        slack = (seen + due) >> shift
        if before:
            slack += slip
        if lead > slack:
            # With no gap, it is the turn that has a stray. A long silence would take long to walk.
            if at > last_missed or seen < gap or lead >> _DROPOUT_BITS > due:
                return False
            last_missed = at
            last_stray = 0
        elif lead + slack < 0:
            if at > last_stray:
                return False
            if last_missed:
                last_stray = at + _MOST_STRAYS  # and one more, which passed for the true edge
                last_missed = 0
            if due > gap and lead + due > slack:  # not at its very end
                on_pitch += 1 if ((pitch >> 4) - lead) % pitch < pitch >> 3 else -1
        else:
            slip = slack
            lead = 0
    return on_pitch <= 0  # else they are teeth, and it is the turn that has a dropout
