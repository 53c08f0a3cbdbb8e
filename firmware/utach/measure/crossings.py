"""The one pass over the sine's samples: it counts and stamps crossings, and finds the turns.

A crossing is a rise through a wide band. Its stamp is the mean of the times at which the signal
passed each level in the band, which the area under the samples gives. So noise and uneven codes
average out, and a wave of any shape gives its true period while the band stays where it is.

A turn is a way back from a peak or a trough. It shows life wherever the band is.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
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
NOW_US = const(0)  # the end of the newest block
SUM = const(1)  # of that block
COUNT = const(2)  # of crossings since begin_period()
STAMP_US = const(3)  # of the newest crossing
LAG_US = const(4)  # from that stamp to the top of the band; negative if samples were lost in it
TOP = const(5)  # the extremes since begin_period()
BOTTOM = const(6)
LOW = const(7)  # the band
HIGH = const(8)
HEARD_US = const(9)  # the last sign of life
PATIENCE_LEFT = const(10)
PERIOD_US = const(11)  # as last measured; nothing is overdue before it has passed
WATCHING = const(12)  # every block is news, unless the input has been flat
LOST_US = const(13)  # in the last overrun
_BLOCK_TOP = const(14)
_BLOCK_BOTTOM = const(15)
_RISEN = const(16)  # 0 until the signal is under the band, then 1 + the area in band heights
_AREA = const(17)  # the rest of that area
_RESTING = const(18)  # blocks until crossings are news again
_TURNS = const(19)  # since the newest crossing
_FALLING = const(20)
_EXTREME = const(21)  # since the newest turn; upside down while falling
_PEAK = const(22)
_TROUGH = const(23)  # upside down
_TAKEN = const(24)

_BLOCKS_PER_READING = const(3)  # one from every block would take too much of the CPU
_CODES = const(4096)
_SPOILT = const(-100_000_000)
_COUNT_WRAP = const(0xFFFFFF)
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def _cross(at: int, ring: ptr16, code: int, state: ptr32) -> int:
    """Scan a block and return its crossings. `code` is an argument to get it a register."""
    low = state[LOW]
    high = state[HIGH]
    risen = state[_RISEN]
    area = state[_AREA]
    top = total = count = last_at = last_risen = last_area = 0
    bottom = _CODES
    end = at + BLOCK
    while at ^ end:
        code = ring[at]
        at += 1
        total += code
        if (top - code | code - bottom) >> 31:  # one test in place of two, as it is seldom true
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
    if count:
        lag_us = last_risen * SAMPLE_US + last_area * SAMPLE_US // high
        state[LAG_US] = lag_us
        state[STAMP_US] = (state[NOW_US] - (end - last_at) * SAMPLE_US - lag_us) & _WRAP
        state[COUNT] += count
    return count


@micropython.viper
def _turn(state: ptr32) -> int:
    """Take in the extremes of the newest block, and return 1 if it has turned."""
    onward = state[_BLOCK_TOP]
    back = state[_BLOCK_BOTTOM]
    if onward > state[TOP]:
        state[TOP] = onward
    if back < state[BOTTOM]:
        state[BOTTOM] = back
    falling = state[_FALLING]
    if falling:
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
    return 1


@micropython.viper
def scan(fields: object, ring: object, written: int) -> int:
    """Take whole blocks until there is news, and return it, or 0 at the end of the samples."""
    state = ptr32(fields)
    busy = 0
    while True:
        taken = state[_TAKEN]
        waiting = (written - taken) & _COUNT_WRAP
        if state[COUNT] and not (state[_RESTING] or state[LAG_US] >> 31):
            if busy and waiting < BLOCK:
                return 0  # the next pass will do, and two short ones keep the bus waiting less
            state[_RESTING] = _BLOCKS_PER_READING
            return CROSSED
        if waiting < BLOCK:
            return 0
        samples = waiting & -BLOCK if waiting > RING - BLOCK // 2 else BLOCK
        state[_TAKEN] = (taken + samples) & _COUNT_WRAP
        now_us = (state[NOW_US] + samples * SAMPLE_US) & _WRAP
        state[NOW_US] = now_us
        if samples ^ BLOCK:
            state[LOST_US] = samples * SAMPLE_US
            if state[_RISEN]:
                state[_RISEN] = _SPOILT  # that crossing will be counted, but get no stamp
            return OVERRUN
        busy = 1
        crossed = int(_cross(taken & RING - 1, ring, 0, fields))
        turned = int(_turn(fields))
        turns = 0 if crossed else state[_TURNS] + turned
        state[_TURNS] = turns
        if state[_RESTING]:
            state[_RESTING] -= 1
        if crossed | turned and state[PATIENCE_LEFT]:
            state[PATIENCE_LEFT] -= 1
            state[HEARD_US] = now_us
        if turns > 3 and (now_us - state[STAMP_US]) & _WRAP > state[PERIOD_US]:
            return ASTRAY
        # Silence is news once in each round of the ring.
        if not taken & RING - 1 and (now_us - state[HEARD_US]) & _WRAP > state[PERIOD_US]:
            return SILENT
        if state[WATCHING] and (state[LOW] >= 0 or state[TOP] - state[BOTTOM] >= LEAST_SWING):
            return WATCHED


def new_state() -> "array[int]":
    state = array("i", bytes(4 * (_TAKEN + 1)))
    forget(state)
    return state


def begin_period(state: "array[int]") -> None:
    state[COUNT] = 0
    state[TOP] = state[_BLOCK_TOP]
    state[BOTTOM] = state[_BLOCK_BOTTOM]


def abandon(state: "array[int]") -> None:
    """Drop the crossings not yet taken, and the one under way."""
    state[COUNT] = state[_TURNS] = state[_RISEN] = state[_AREA] = 0


def forget(state: "array[int]") -> None:
    """Have no band and no extremes."""
    abandon(state)
    state[LOW] = -1
    state[TOP] = 0
    state[HIGH] = state[BOTTOM] = _CODES


def recall_turns(state: "array[int]") -> None:
    """Take the last peak and trough as the extremes."""
    state[TOP] = state[_PEAK]
    state[BOTTOM] = -state[_TROUGH]
