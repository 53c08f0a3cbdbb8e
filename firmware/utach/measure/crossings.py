"""The one pass over the sine's samples: it counts and stamps crossings, and finds the turns.

A crossing is a rise through a wide band. Its stamp is the mean of the times at which the signal
passed each level in the band, which the area under the samples gives. So noise and uneven codes
average out, and a wave of any shape gives its true period while the band stays where it is.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import ptr16, ptr32

SAMPLE_US = const(5)  # four samples in a period of 50 kHz
BLOCK = const(256)
LEAST_SWING = const(240)  # codes; those four samples may span just 0.71 of 0.3 V

# What scan() returns.
MOVED = const(1)
CROSSED = const(3)

# The state is one array, for viper. Others read these fields:
NOW_US = const(0)  # the end of the newest block; all times here are counted in samples
SUM = const(1)  # of that block
COUNT = const(2)  # of crossings since begin_period()
STAMP_US = const(3)  # of the newest crossing
LAG_US = const(4)  # from that stamp to the top of the band; negative if samples were lost in it
TURNS = const(5)  # since the newest crossing
TOP = const(6)  # the extremes since begin_period()
BOTTOM = const(7)
_BLOCK_TOP = const(8)
_BLOCK_BOTTOM = const(9)
_LOW = const(10)
_HIGH = const(11)
_RISEN = const(12)  # 0 until the signal is under the band, then 1 + the area in band heights
_AREA = const(13)  # the rest of that area
_FALLING = const(14)
_EXTREME = const(15)  # since the newest turn
_PEAK = const(16)
_TROUGH = const(17)
_RESTING = const(18)
_FIELDS = const(19)

_CODES = const(4096)
_SPOILT = const(-100_000_000)
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def _cross(at: int, ring: ptr16, code: int, state: ptr32) -> int:
    """Scan a block and return its crossings. `code` is an argument to get it a register."""
    low = state[_LOW]
    high = state[_HIGH]
    risen = state[_RISEN]
    area = state[_AREA]
    top = total = count = last_at = last_risen = last_area = 0
    bottom = _CODES
    end = at + BLOCK
    while at ^ end:
        code = ring[at]
        at += 1
        total += code
        if code > top:
            top = code
        if code < bottom:
            bottom = code
        if code <= low:
            risen = 1
            area = 0
        elif risen:
            if code < high:
                area += code - low
            else:
                count += 1
                last_at = at
                last_risen = risen
                last_area = area
                risen = area = 0
    high -= low
    state[_RISEN] = risen + area // high
    state[_AREA] = area % high
    state[SUM] = total
    state[_BLOCK_TOP] = top
    state[_BLOCK_BOTTOM] = bottom
    now_us = (state[NOW_US] + BLOCK * SAMPLE_US) & _WRAP
    state[NOW_US] = now_us
    if count:
        lag_us = last_risen * SAMPLE_US + last_area * SAMPLE_US // high
        state[LAG_US] = lag_us
        state[STAMP_US] = (now_us - (end - last_at) * SAMPLE_US - lag_us) & _WRAP
        state[COUNT] += count
    return count


@micropython.viper
def _turn(state: ptr32) -> int:
    """Return 1 if the newest block has turned back from an extreme, wherever the band is."""
    onward = state[_BLOCK_TOP]
    back = state[_BLOCK_BOTTOM]
    if onward > state[TOP]:
        state[TOP] = onward
    if back < state[BOTTOM]:
        state[BOTTOM] = back
    falling = state[_FALLING]
    if falling:  # upside down, a trough is a peak
        onward = 0 - back
        back = 0 - state[_BLOCK_TOP]
    extreme = state[_EXTREME]
    if onward > extreme:
        state[_EXTREME] = onward
    if extreme - back < LEAST_SWING:
        return 0
    state[_PEAK + falling] = state[_EXTREME]
    state[_EXTREME] = 0 - back
    state[_FALLING] = falling ^ 1
    state[TURNS] += 1
    return 1


class Crossings:
    def __init__(self) -> None:
        self.state = array("i", bytes(4 * _FIELDS))
        self.forget()

    def scan(self, ring: "array[int] | memoryview", at: int) -> int:
        """Take a block. Return CROSSED if there are crossings to take, else MOVED or 0."""
        state = self.state
        crossed = _cross(at, ring, 0, state)
        turned = _turn(state)
        if crossed:
            state[TURNS] = 0
        elif not state[COUNT]:
            state[_RESTING] = 0
            return turned
        if state[_RESTING] or state[LAG_US] < 0:
            state[_RESTING] = 0
            return MOVED if crossed else turned
        state[_RESTING] = 1  # a reading from every block would take too much of the CPU
        return CROSSED

    def begin_period(self) -> None:
        state = self.state
        state[COUNT] = 0
        state[TOP] = state[_BLOCK_TOP]
        state[BOTTOM] = state[_BLOCK_BOTTOM]

    def set_band(self, low: int, high: int) -> None:
        self.state[_LOW] = low
        self.state[_HIGH] = high

    def abandon(self) -> None:
        """Drop the crossings not yet taken, and the one under way."""
        state = self.state
        state[COUNT] = state[TURNS] = state[_RISEN] = state[_AREA] = 0

    def forget(self) -> None:
        """Have no band and no extremes."""
        self.abandon()
        self.set_band(-1, _CODES)
        self.state[TOP] = 0
        self.state[BOTTOM] = _CODES

    def recall_turns(self) -> None:
        """Take the last peak and trough as the extremes."""
        state = self.state
        state[TOP] = state[_PEAK]
        state[BOTTOM] = -state[_TROUGH]

    def skip(self, lost_us: int) -> None:
        """Pass over lost samples. A crossing under way is counted, but gets no stamp."""
        state = self.state
        state[NOW_US] = (state[NOW_US] - (_WRAP - lost_us) - 1) & _WRAP
        if state[_RISEN]:
            state[_RISEN] = _SPOILT
