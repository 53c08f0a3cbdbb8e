"""The one pass over the sine's samples: it counts and stamps crossings, and finds the turns.

A crossing is a rise through a wide band. Its stamp is the mean of the times at which the signal
passed each level in the band, which the area under the samples gives. So noise and uneven codes
average out, and a wave of any shape gives its true period while the band stays where it is.

A turn is a way back from a peak or a trough. It shows life wherever the band is.
"""

import micropython
from micropython import const

from utach.buffers import new_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.viper import object, ptr16, ptr32

SAMPLE_US = const(5)  # four samples in a period of 50 kHz
BLOCK = const(256)
RING = const(4 * BLOCK)
LEAST_SWING = const(240)  # codes; those four samples may span just 0.71 of 0.3 V
PATIENCE = const(48)  # signs of life that may hold a reading up without giving a new one

# The news that scan() stops for.
CROSSED = const(1)
OVERRUN = const(2)
ASTRAY = const(3)  # the signal goes up and down, but no longer through the band
SILENT = const(4)
WATCHED = const(5)  # a block, for no other reason than WATCHING

# The state is one array, for viper. All its times are counted in samples, not by the CPU's clock.
NOW_US = const(0)  # the end of the samples taken
COUNT = const(1)  # of crossings since the last that was news
STAMP_US = const(2)  # of the newest crossing
LAG_US = const(3)  # from that stamp to the top of the band; negative if samples were lost in it
TOP = const(4)  # the extremes since then
BOTTOM = const(5)
LOW = const(6)  # the band
HIGH = const(7)
SWING = const(8)  # that the band was made for
LOCKED = const(9)  # whether a whole period has fitted it
HEARD_US = const(10)  # the last sign of life
PATIENCE_LEFT = const(11)
PERIOD_US = const(12)  # as last trusted; nothing is overdue before it has passed
WATCHING = const(13)  # every block is news, unless the input has been flat
SUM = const(14)  # of the newest block, when watching
LOST_US = const(15)  # in the last overrun
RESTING = const(16)  # samples until crossings are news again
_SAMPLES = const(17)  # for _cross() to take
_RISEN = const(18)  # 0 until the signal is under the band, then 1 + the area in band heights
_AREA = const(19)  # the rest of that area
_CROSSINGS = const(20)  # in this block
_TURNS = const(21)  # since the newest crossing
_FALLING = const(22)
_EXTREME = const(23)  # since the newest turn; upside down while falling
_PEAK = const(24)
_TROUGH = const(25)  # upside down
_BLOCK_TOP = const(26)
_BLOCK_BOTTOM = const(27)
_TOLD = const(28)  # the last news was CROSSED, so a new period begins
_TAKEN = const(29)
ALIVE_US = const(30)  # the last sign of life, whatever patience is left

_CODES = const(4096)
_SPOILT = const(-100_000_000)
_COUNT_WRAP = const(0xFFFFFF)
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def _cross(at: int, code: int, ring: ptr16, state: ptr32) -> object:
    """Find the crossings in some samples.

    Only the first two arguments get registers, and a register is quickest left of its operator.
    """
    low = state[LOW]
    high = state[HIGH]
    risen = state[_RISEN]
    area = state[_AREA]
    bottom = state[BOTTOM]
    total = count = last_at = last_risen = last_area = 0
    end = at + state[_SAMPLES]
    while at ^ end:
        code = ring[at]
        at += 1
        total = code + total
        if (code - low) >> 31:  # viper tests a sign faster than it compares
            risen = 1
            area = 0
            if (code - bottom) >> 31:  # a spike that makes a crossing must show in the extremes
                bottom = code
        elif risen:
            if (code - high) >> 31:
                area = code - low + area
            else:
                count += 1
                last_at = at
                last_risen = risen
                last_area = area
                risen = 0
                if code > state[TOP]:
                    state[TOP] = code
    band = high - low
    if not risen:
        area = 0
    state[_RISEN] = risen + area // band
    state[_AREA] = area % band
    state[BOTTOM] = bottom
    state[SUM] = total
    if count:
        lag_us = last_risen * SAMPLE_US + last_area * SAMPLE_US // band
        state[LAG_US] = lag_us
        state[STAMP_US] = (state[NOW_US] - (end - last_at) * SAMPLE_US - lag_us) & _WRAP
        state[COUNT] += count
        state[_CROSSINGS] = count


@micropython.viper
def _turn(at: int, code: int, ring: ptr16, state: ptr32) -> int:
    """Take in the extremes of a block, and return 1 if it has turned."""
    top = 0
    bottom = _CODES
    end = at + BLOCK
    while at < end:
        code = ring[at]
        at += 5 + (at >> 5 & 3)  # a stride that changes, so that no frequency keeps step with it
        if code > top:
            top = code
        if (code - bottom) >> 31:
            bottom = code
    state[_BLOCK_TOP] = onward = top
    state[_BLOCK_BOTTOM] = back = bottom
    if top > state[TOP]:
        state[TOP] = top
    if bottom < state[BOTTOM]:
        state[BOTTOM] = bottom
    falling = state[_FALLING]
    if falling:
        onward = 0 - bottom
        back = 0 - top
    extreme = state[_EXTREME]
    if onward > extreme:
        state[_EXTREME] = onward
    if extreme - back < LEAST_SWING:
        return 0
    state[_PEAK + falling] = state[_EXTREME]
    state[_EXTREME] = 0 - back
    state[_FALLING] = falling ^ 1
    return 1


@micropython.viper
def scan(state: ptr32, ring: ptr16, written: int) -> int:
    """Take samples until there is news, and return it, or 0 at their end.

    A watched signal goes by whole blocks. Any other is taken as it comes, for a prompt reading.
    """
    if state[_TOLD]:
        state[_TOLD] = 0
        state[COUNT] = 0
        state[TOP] = state[_BLOCK_TOP]
        state[BOTTOM] = state[_BLOCK_BOTTOM]
    while True:
        taken = state[_TAKEN]
        waiting = (written - taken) & _COUNT_WRAP
        samples = BLOCK - (taken & BLOCK - 1)
        if waiting < samples:
            samples = 0 if state[WATCHING] else waiting
        is_due = state[COUNT] > 0 and state[RESTING] <= 0 and state[LAG_US] >= 0
        if is_due and (state[WATCHING] or not samples):
            state[_TOLD] = 1
            return CROSSED
        if not samples:
            return 0
        if waiting > RING - BLOCK // 2:
            samples = waiting - (written & BLOCK - 1)
        state[_TAKEN] = (taken + samples) & _COUNT_WRAP
        now_us = (state[NOW_US] + samples * SAMPLE_US) & _WRAP
        state[NOW_US] = now_us
        if samples > BLOCK:
            state[LOST_US] = samples * SAMPLE_US
            if state[_RISEN]:
                state[_RISEN] = _SPOILT  # that crossing will be counted, but get no stamp
            return OVERRUN
        state[_SAMPLES] = samples
        _cross(taken & RING - 1, 0, ring, state)
        if state[RESTING] > 0:
            state[RESTING] -= samples
        if (taken + samples) & BLOCK - 1:
            continue
        block = taken & RING - BLOCK
        turned = int(_turn(block, 0, ring, state))
        crossed = state[_CROSSINGS]
        state[_CROSSINGS] = 0
        turns = 0 if crossed else state[_TURNS] + turned
        state[_TURNS] = turns
        if crossed | turned:
            state[ALIVE_US] = now_us
            if state[PATIENCE_LEFT]:
                state[PATIENCE_LEFT] -= 1
                state[HEARD_US] = now_us
        if turns > 3 and (now_us - state[STAMP_US]) & _WRAP > state[PERIOD_US]:
            return ASTRAY
        # Silence is news once in each round of the ring.
        if not block and (now_us - state[HEARD_US]) & _WRAP > state[PERIOD_US]:
            return SILENT
        if state[WATCHING] and (state[LOW] >= 0 or state[TOP] - state[BOTTOM] >= LEAST_SWING):
            return WATCHED


def new_state() -> "array[int]":
    state = new_words(ALIVE_US + 1)
    forget(state)
    return state


def abandon(state: "array[int]") -> None:
    """Drop the crossings not yet taken, and the one under way."""
    state[COUNT] = state[_TURNS] = state[_RISEN] = state[_AREA] = 0


def forget(state: "array[int]") -> None:
    """Have no band and no extremes."""
    abandon(state)
    state[LOW] = -1
    state[TOP] = 0
    state[HIGH] = state[BOTTOM] = _CODES


def last_swing(state: "array[int]") -> int:
    return state[_PEAK] + state[_TROUGH]


def recall_turns(state: "array[int]") -> None:
    """Take the last peak and trough as the extremes."""
    state[TOP] = state[_PEAK]
    state[BOTTOM] = -state[_TROUGH]
