"""The arithmetic of learning a wheel from the intervals of two turns in a row.

Each kernel runs once in two turns at most, in a pass of its own. They share one array of sums.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr32

COUNT = const(0)  # of teeth
FIRST = const(1)  # the tooth that the first measured width belongs to
GAIN = const(2)  # the share of the way from the old widths to the measured ones, in 256ths
# From compare(), in the units of the history.
TURN = const(3)  # the second one's time
MISFIT = const(4)  # how far the second turn's shape is from the first's
UNEVENNESS = const(5)
BEND = const(6)  # how much the acceleration changed
DROPPED = const(7)  # low bits, so that the sums fit
# From measure(), in widths.
FROM_OLD = const(8)
FROM_EVEN = const(9)
EXCESS = const(10)  # of their sum over a turn
# From blend(), in widths.
STEPS = const(11)  # from each tooth to the next
FURTHEST = const(12)
NARROWEST = const(13)  # that measure() takes for a tooth
WIDEST = const(14)
TURN_BEFORE = const(15)  # from measure(): the first one's time, in the units of TURN
SUMS = const(16)

_PITCH = const(1 << 14)  # viper takes no constant from another module
_BITS = const(17)  # of the longest interval; with a pitch's 14, they fill 31


@micropython.viper
def compare(sums: ptr32, history: ptr32) -> bool:
    """Return False if some edge of the second turn has no match in the first."""
    count = sums[COUNT]
    bits = dropped = 0
    for at in range(2 * count):
        bits |= history[at]
    while bits >> dropped + _BITS:
        dropped += 1
    before = turn = history[count] >> dropped
    growth = first_growth = before - (history[0] >> dropped)
    step = (history[count + 1] >> dropped) - before  # a jump between the turns is no shape
    misfit = unevenness = 0
    for at in range(1, count):
        ticks = history[count + at] >> dropped
        change = ticks - (history[at] >> dropped) - growth
        growth += change
        size = change if change > 0 else 0 - change
        if size > (ticks + before) >> 3:
            return False
        misfit += size
        change = ticks - before - step  # a steady acceleration adds nothing to this
        step += change
        unevenness += change if change > 0 else 0 - change
        turn += ticks
        before = ticks
    sums[TURN] = turn
    sums[MISFIT] = misfit
    sums[UNEVENNESS] = unevenness
    sums[BEND] = growth - first_growth
    sums[DROPPED] = dropped
    return True


@micropython.viper
def measure(sums: ptr32, history: ptr32, widths: ptr32) -> bool:
    """Put each tooth's share of the turn centred on it at the start of the history.

    Return False if one is too narrow or too wide to be a tooth.
    """
    count = sums[COUNT]
    dropped = sums[DROPPED]
    turn = from_old = from_even = excess = 0
    for at in range(count):
        turn += history[at] >> dropped
    sums[TURN_BEFORE] = turn
    for at in range(count):
        width = (history[at + (count >> 1)] >> dropped << 14) // (turn // count + 1)
        if width < sums[NARROWEST] or width >= sums[WIDEST]:
            return False
        turn += (history[at + count] >> dropped) - (history[at] >> dropped)
        history[at] = width
        change = width - widths[(sums[FIRST] + at) % count]
        from_old += change if change > 0 else 0 - change
        width -= _PITCH
        excess += width
        from_even += width if width > 0 else 0 - width
    sums[FROM_OLD] = from_old
    sums[FROM_EVEN] = from_even
    sums[EXCESS] = excess
    return True


@micropython.viper
def blend(sums: ptr32, history: ptr32, widths: ptr32) -> object:
    """Move the widths towards the measured ones, and keep their sum at one turn."""
    count = sums[COUNT]
    tooth = sums[FIRST]
    excess = sums[EXCESS] * sums[GAIN] // count
    steps = furthest = rest = before = 0
    for at in range(count):
        rest += (history[at] - widths[tooth]) * sums[GAIN] - excess
        width = widths[tooth] + (rest >> 8)
        rest &= 0xFF  # goes on to the next tooth, so that no small step is lost
        widths[tooth] = width
        if at:
            steps += width - before if width > before else before - width
        before = width
        width -= _PITCH
        if width < 0:
            width = 0 - width
        if width > furthest:
            furthest = width
        tooth = (tooth + 1) % count
    sums[STEPS] = steps
    sums[FURTHEST] = furthest
