"""Copies the newest intervals from the ring of stamps, and says whether they repeat a turn."""

import micropython
from micropython import const

from utach.measure.square.track import NEWEST, RING, SENSE, SHIFT, WAITING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr32

# A wheel of few teeth leaves these places of its history unused.
GAP = const(255)  # for the length that makes an interval a gap or a dropout
LATEST = const(256)  # for the intervals, which go back in time

MOST_STRAYS = const(3)
_GAP_128THS = const(176)  # of the mean interval
_ALIKE = const(5)  # two intervals may differ by their sum, shifted right by this: 6 %
_ABOUT_EVEN = const(4)  # 12 %
_DROPOUT_BITS = const(6)  # of the number of teeth that one may span
_MOST_BITS = const(26)
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def copy_intervals(track: ptr32, end: int, stamps: ptr32, history: ptr32) -> object:
    """Take them from the ring of stamps, which has the edges that were not judged too."""
    place = track[int(NEWEST)] - track[int(WAITING)]
    later = stamps[place & int(RING) - 1]
    total = 0
    at = LATEST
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
    history[GAP] = total // (end - LATEST) * _GAP_128THS


@micropython.viper
def repeats(history: ptr32, at: int, end: int, turn: int, teeth: int) -> bool:
    """Return whether the intervals from `at` on repeat those from `turn`, but in one place."""
    shift = _ALIKE if teeth - 1 else _ABOUT_EVEN
    gap = history[GAP]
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
                last_stray = at + MOST_STRAYS  # and one more, which passed for the true edge
                last_missed = 0
            if due > gap and lead + due > slack:  # not at its very end
                on_pitch += 1 if ((pitch >> 4) - lead) % pitch < pitch >> 3 else -1
        else:
            slip = slack
            lead = 0
    return on_pitch <= 0  # else they are teeth, and it is the turn that has a dropout
