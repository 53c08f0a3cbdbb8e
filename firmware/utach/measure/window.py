"""A sliding window: the fewest buckets of the newest whole periods that span a given time."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.viper import object, ptr32

STEPS = const(16)  # the window slides in steps of about this share of its span
_MOST_TO_SQUARE = const(0x7FFF)

# A window is one array, for viper: these fields, then a ring of (periods, ticks) buckets.
_SPAN = const(0)
_PERIODS = const(1)
_TICKS = const(2)
_OLDEST = const(3)
_NEWEST = const(4)
LEAST_PERIODS = const(5)  # that it keeps, whatever they span; STEPS at most
_RING = const(6)
WINDOW_WORDS = const(_RING + 2 * (STEPS + 3))


def set_span(window: "array[int]", ticks: int) -> None:
    if ticks != window[_SPAN]:
        window[_SPAN] = ticks
        empty(window)


def empty(window: "array[int]") -> None:
    window[_PERIODS] = window[_TICKS] = window[_RING] = window[_RING + 1] = 0
    window[_OLDEST] = window[_NEWEST] = _RING


@micropython.viper
def slide(window: ptr32, periods: int, ticks: int) -> bool:
    """Add the newest periods, and return whether the window is full."""
    span = window[_SPAN]
    at = window[_NEWEST]
    if window[at + 1] > span >> 4 or ticks >= span:  # 2**4 is STEPS
        at += 2
        if at >= WINDOW_WORDS:
            at = _RING
        window[_NEWEST] = at
        window[at] = 0
        window[at + 1] = 0
    window[at] += periods
    window[at + 1] += ticks
    periods += window[_PERIODS]
    held = window[_TICKS]
    at = window[_OLDEST]
    while at != window[_NEWEST] and held - window[at + 1] >= span - ticks:
        if periods - window[at] < window[LEAST_PERIODS]:
            break
        periods -= window[at]
        held -= window[at + 1]
        at += 2
        if at >= WINDOW_WORDS:
            at = _RING
    window[_OLDEST] = at
    window[_PERIODS] = periods
    window[_TICKS] = held + ticks
    return bool(held + ticks >= span)


@micropython.viper
def frequency(window: ptr32, tick_hz: int, set_number: object, prompt: bool) -> int:
    """Give the frequency to a Number's set(), and return it in whole Hz; -1 if there is none.

    A bucket holds a whole pass of the loop. For a prompt reading, the periods of the oldest that
    the span does not need are left out, each at that bucket's mean.
    """
    periods = window[_PERIODS]
    ticks = window[_TICKS]
    if not ticks:
        return -1
    old_periods = window[window[_OLDEST]]
    if prompt and old_periods > 1 and old_periods < _MOST_TO_SQUARE:
        old_ticks = window[window[_OLDEST] + 1]
        mean = old_ticks // old_periods
        spare = (ticks - window[_SPAN]) // (mean + 1)
        periods -= spare
        ticks -= spare * mean
        ticks -= (spare * (old_ticks - mean * old_periods) + (old_periods >> 1)) // old_periods
    halved = ticks >> 30  # if too large for a small int
    return int(set_number(periods, tick_hz, ticks >> halved, 0 - halved))
