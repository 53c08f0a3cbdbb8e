"""Where the wheel is and how fast it turns, and the quick way through the edges that fit both.

The pace is the time of one mean pitch. An edge fits if it comes when the pace and the width of its
tooth say that it should. docs/wheels.md explains the method.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.viper import object, ptr32

PITCH = const(1 << 14)  # the width of a mean tooth
RING = const(256)  # stamps that the capture keeps
MOST_WAITING = const(128)  # more edges are only counted
SLOWEST_PACE = const(1 << 23)  # past it the times are halved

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
SMOOTH = const(10)  # whether the next edge may go the quick way, or COASTING
QUICKEST = const(11)  # the pace under which edges are only counted
# The periods believed since the last reading, and the time that mean pitches would have taken.
PERIODS = const(12)
TICKS = const(13)
GAPS_PASSED = const(14)  # and extra teeth, just where the widths have them
# The stray that is likeliest to be an extra tooth.
EXTRA_PLACE = const(15)
EXTRA_PHASE = const(16)
EXTRA_SINCE = const(17)  # pitches from its sighting before
EXTRA_VOTES = const(18)
# A ring of the newest intervals as they came. A 0 stands for edges that were not judged.
LATEST = const(19)
RAW = const(20)
RAW_KEPT = const(32)
TRACK_WORDS = const(RAW + RAW_KEPT)

COASTING = const(2)  # uneven teeth are read by their mean, so only the newest needs a look
_EXTRA_TOOTH = const(PITCH * 2 // 3)  # one of its two widths is less, at any phase
_GAP = const(PITCH * 3 // 2)
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def follow(
    track: ptr32, stamps: ptr32, widths: ptr32, history: ptr32, newest: int, edges: int
) -> int:
    """Add new edges to the waiting ones, and believe them up to the first that does not fit.

    Return how many are left.
    """
    track[NEWEST] = newest
    track[WAITING] = waiting = track[WAITING] + edges
    pace = track[PACE]
    tooth = track[TOOTH]
    if waiting > MOST_WAITING or not track[SMOOTH]:
        return int(waiting)
    while waiting:
        stamp = stamps[(newest + 1 - waiting) & RING - 1] * track[SENSE]
        ticks = ((stamp - track[STAMP]) & _WRAP) >> track[SHIFT]
        width = widths[tooth]
        change = ticks - (pace >> 14) * width - ((pace & PITCH - 1) * width + (PITCH >> 1) >> 14)
        if track[SMOOTH] == COASTING:
            if waiting == 1 or ticks < pace >> 1 or ticks > pace << 1:
                break
            change = 0
        elif change > ticks >> 3 or change < (ticks >> 5) * -3:
            break
        if (width - PITCH + (PITCH >> 4)) >> 11:  # only a tooth over 1/16 out needs the division
            change = ((change << 6) + (width >> 9)) // (width >> 8)
            if width < _EXTRA_TOOTH or width >= _GAP:
                track[GAPS_PASSED] += 1
        else:
            change += change * (PITCH - width >> 4) + 512 >> 10
        size = early = 0 - change
        if change > 0:
            size = change
            early = change >> 2  # no stray makes an edge late
        roughness = track[ROUGHNESS]
        if early > pace >> 6 and early > roughness >> 1:  # as tolerance() has it
            break
        pace += change
        track[ROUGHNESS] = roughness + size - (roughness + 7 >> 3)
        track[STAMP] = stamp & _WRAP
        track[TICKS] += pace
        track[LATEST] = latest = track[LATEST] + 1 & RAW_KEPT - 1
        track[RAW + latest] = ticks
        recorded = track[RECORDED]
        if recorded < track[TEETH] << 1:
            history[recorded] = ticks
        track[RECORDED] = recorded + 1
        tooth += 1
        if tooth >= track[TEETH]:
            tooth = 0
        waiting -= 1
    track[PERIODS] += track[WAITING] - waiting
    track[PACE] = pace
    track[TOOTH] = tooth
    track[WAITING] = waiting
    return int(waiting)


@micropython.viper
def hand_over(track: ptr32, measure: object, change_range: object, all_fit: bool) -> object:
    """Give the believed periods to the meter's measure(), and return what that does."""
    pace = track[PACE]
    if all_fit and track[PERIODS] > 1 and pace >> 4 > track[QUICKEST]:
        # One period may fill the fast window, and then the mean of two would be a period late.
        measure(track[PERIODS] - 1, track[TICKS] - pace, track[SHIFT])
        track[PERIODS] = 1
        track[TICKS] = pace
    event = measure(track[PERIODS], track[TICKS], track[SHIFT])
    track[PERIODS] = 0
    track[TICKS] = 0
    if track[SHIFT] or pace <= track[QUICKEST] or pace >= SLOWEST_PACE:
        change_range()
    return event


@micropython.viper
def pass_over(track: ptr32) -> int:
    """Take each waiting edge for a tooth, and measure nothing. Return how many there were."""
    edges = track[WAITING]
    track[TOOTH] = (track[TOOTH] + edges) % track[TEETH]
    track[WAITING] = 0
    track[SMOOTH] = 0
    track[PERIODS] = 0
    track[TICKS] = 0
    track[RAW + track[LATEST]] = 0
    return int(edges)


def tolerance(track: "array[int]") -> int:
    """How far the pace may move at once: 1.6 % on a smooth signal, up to 8.3 % on a rough one."""
    return min(max(track[PACE] >> 6, track[ROUGHNESS] >> 1), track[PACE] // 12)


@micropython.viper
def stamp_before(track: ptr32, stamps: ptr32, edges: int) -> int:
    """Return the stamp that lies this many edges before the newest."""
    return int(stamps[(track[NEWEST] - edges) & RING - 1] * track[SENSE] & _WRAP)
