"""Finds the gaps or the extra tooth of an even wheel, though no turn of it is clean.

The edges are put on a grid of pitches, and one turn is laid over another. Strays and dropouts
seldom come at the same place in both, and the wheel's own shape always does.
"""

from micropython import const

from utach.measure.square.intervals import GAP, LATEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

NOT_YET = const(-2)  # a turn may repeat, and more edges will tell
NO_TURN = const(-3)  # none does

# More places that a wheel of few teeth leaves unused in its history. They go back in time.
_GRID = const(352)  # for the pitches from each place to the next edge on the grid
_GRID_END = const(500)
_BETWEEN = const(-256)  # from a place, for the time to an edge before the next place

_GAP_PITCHES = const(3)  # one missing tooth is too like a dropout
_MISSED_A_SURPLUS = const(6)  # more dropouts could repeat by chance
_MOST_STRAYS = const(9)  # with more, the teeth are not even
_SPARE_INTERVALS = const(4)  # past two turns, in which a small wheel shows its third


def find(history: "array[int]", end: int, teeth: int) -> int:
    """Return 0 if the newest intervals have been replaced by a clean turn."""
    gap = history[GAP]
    for at in range(LATEST, end - 1):  # two intervals that agree, and are near the mean
        pitch = history[at] + 1
        if gap // 3 < pitch < gap and abs(history[at + 1] - pitch) < pitch >> 4:
            break
    last = _put_on_grid(history, end, pitch)
    if last < 0:
        return last
    intervals = end - LATEST
    missed = last - _GRID - intervals
    for surplus in (6, 4, 2, -1):  # of pitches over teeth; the least likely by chance is first
        turn = teeth + surplus
        if missed > _MISSED_A_SURPLUS * abs(surplus) or 2 * surplus > teeth + 1:
            continue
        if _GRID + turn > last:
            return NOT_YET
        spare_teeth = _common_teeth(history, last, turn, pitch, surplus > 0) - teeth
        if spare_teeth * surplus <= 0:  # else this turn is belied
            is_seen_twice = _GRID + 2 * turn <= last and intervals >= 2 * teeth + _SPARE_INTERVALS
            return 0 if is_seen_twice and not spare_teeth else NOT_YET
    return NO_TURN


def _put_on_grid(history: "array[int]", end: int, pitch: int) -> int:
    """Return the place of the oldest edge, or what find() does if there is no grid."""
    place = _GRID
    elapsed = between = strays = 0
    for at in range(LATEST, end):
        change = history[at] - pitch
        elapsed += history[at]
        pitches = (elapsed + (pitch >> 1)) // pitch
        late = elapsed - pitches * pitch
        is_pitch = abs(change) < pitch >> 4
        if place + pitches > _GRID_END or strays > _MOST_STRAYS:
            return NO_TURN
        if pitches and (is_pitch or abs(late) < pitch >> 4):
            pitch += (change >> 2) * is_pitch
            elapsed = late >> 1
            between *= pitches == 1  # else it may be a tooth that is out of its place
            while pitches:
                history[place] = pitches
                history[place + _BETWEEN] = between
                place += 1
                pitches -= 1
            between = 0
        elif place == _GRID and elapsed > pitch:
            return NOT_YET  # the newest edge is a stray
        else:
            between = elapsed
            strays += 1
    history[place] = _GAP_PITCHES  # so that a gap may lie in what is not known
    return place


def _common_teeth(history: "array[int]", last: int, turn: int, pitch: int, has_gaps: bool) -> int:
    """Replace the newest intervals by those that turns of so many pitches share. Count them."""
    place = _GRID
    tooth = LATEST
    while place < _GRID + turn:
        earlier = min(place + turn, last)
        ticks = pitch
        between = history[place + _BETWEEN]
        if has_gaps:
            shortest = min(history[place], history[earlier], history[min(earlier + turn, last)])
            if shortest >= _GAP_PITCHES:
                ticks *= _GAP_PITCHES
                place += _GAP_PITCHES - 1
        elif 0 < between < pitch and (
            earlier == last or abs(between - history[earlier + _BETWEEN]) < pitch >> 4
        ):  # an extra tooth, as far as is known
            history[tooth] = between
            ticks -= between
            tooth += 1
        history[tooth] = ticks
        tooth += 1
        place += 1
    return tooth - LATEST if place == _GRID + turn else 0  # no gap spans the turn's end
