"""Finds an extra tooth in noise that goes on, and so spoils every lesson.

Until it is learned, that tooth passes for a stray, and the low reading could hide an overspeed.
But it comes at the same phase, turn after turn. Strays vote, and one that leads is the tooth.
"""

from micropython import const

from utach.measure.square.intervals import LATEST
from utach.measure.square.track import EXTRA_PHASE, EXTRA_PLACE, EXTRA_SINCE, EXTRA_VOTES, PACE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_SAME_PHASE = const(6)  # 256ths of a pitch
_VOTES = const(3)  # for the leading stray, each time that it comes again
_SURE_VOTES = const(10)  # four sightings at least


def find(track: "array[int]", history: "array[int]", teeth: int, place: int, ticks: int) -> bool:
    """Take a stray that came so long before the edge at this place, which counts pitches.

    Return whether it is a tooth. Then the history has a clean turn that ends at that edge.
    """
    pace = track[PACE]
    phase = ticks // ((pace >> 8) + 1)
    since = place - track[EXTRA_PLACE]
    votes = track[EXTRA_VOTES]
    if abs(phase - track[EXTRA_PHASE]) >= _SAME_PHASE:
        if votes:
            track[EXTRA_VOTES] = votes - 1
            return False
        votes = _VOTES
    elif since % (teeth - 1):  # it is in step with the teeth but not with the turn, as a spark is
        votes = _VOTES
    elif since < teeth or since != track[EXTRA_SINCE]:  # a tooth drops out, but in no rhythm
        votes += _VOTES
    track[EXTRA_SINCE] = since
    track[EXTRA_PHASE] = phase
    track[EXTRA_PLACE] = place
    track[EXTRA_VOTES] = min(votes, _SURE_VOTES - 1)
    if votes < _SURE_VOTES:
        return False
    for back in range(2 * teeth):
        history[LATEST + back] = pace
    history[LATEST] = ticks
    history[LATEST + 1] = abs(pace - ticks)
    return True
