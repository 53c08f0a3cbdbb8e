"""A sliding window of whole periods."""

from array import array

import micropython
from micropython import const


TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr32

STEPS = const(16)  # the window slides in steps of about this share of its span

# The state is one array, for viper: these fields, then a ring of (periods, ticks) buckets.
_SPAN = const(0)
_PERIODS = const(1)
_TICKS = const(2)
_OLDEST = const(3)
_NEWEST = const(4)
_RING = const(6)
_END = const(_RING + 2 * (STEPS + 4))


class Window:
    """Keeps the fewest buckets of the newest periods that span at least a given time."""

    def __init__(self) -> None:
        self._state = array("i", bytes(4 * _END))
        self.clear()

    def set_span(self, ticks: int) -> None:
        if ticks != self._state[_SPAN]:
            self._state[_SPAN] = ticks
            self.clear()

    def clear(self) -> None:
        state = self._state
        state[_PERIODS] = state[_TICKS] = state[_RING] = state[_RING + 1] = 0
        state[_OLDEST] = state[_NEWEST] = _RING

    @micropython.viper
    def add(self, periods: int, ticks: int) -> bool:
        """Return whether the window is full."""
        state = ptr32(self._state)
        span = state[_SPAN]
        at = state[_NEWEST]
        if state[at + 1] > span // STEPS or ticks >= span:
            at = at + 2 if at + 2 < _END else _RING
            state[_NEWEST] = at
            state[at] = 0
            state[at + 1] = 0
        state[at] += periods
        state[at + 1] += ticks
        periods += state[_PERIODS]
        held = state[_TICKS]
        at = state[_OLDEST]
        while at != state[_NEWEST] and held - state[at + 1] >= span - ticks:
            periods -= state[at]
            held -= state[at + 1]
            at = at + 2 if at + 2 < _END else _RING
        state[_OLDEST] = at
        state[_PERIODS] = periods
        state[_TICKS] = held + ticks
        return bool(held + ticks >= span)

    @micropython.viper
    def frequency(self, target: object, tick_hz: int) -> object:
        """Set a Number to the frequency, unless the window is empty."""
        state = ptr32(self._state)
        ticks = state[_TICKS]
        if ticks >> 30:  # too large for a small int
            target.set(state[_PERIODS], tick_hz, ticks >> 1, -1)
        elif ticks:
            target.set(state[_PERIODS], tick_hz, ticks, 0)
