"""Reciprocal counting: from stamped edges, and the silence between them, to a frequency."""

from array import array

import micropython
from micropython import const

from utach import schema
from utach.measure.window import STEPS, empty, frequency, new_window, set_span, slide
from utach.number import Number, ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import ptr32

NOTHING = const(0)
MEASURED = const(1)  # the fast reading is new, from whole periods
FELL = const(2)  # the silence has outlasted the last period

_WRAP = const(0x3FFFFFFF)
_STAMPS_MAY_WRAP_US = const(5_000_000)
_LONG_SHIFT = const(7)  # makes 1000 s of ticks fit a small int

# What each pass needs is in one array: viper reads a field 50 times faster than an attribute.
_TICK_HZ = const(0)  # trimmed
_TICKS_PER_US = const(1)  # rounded up, so that no wait is too long
_FLOOR_HZ = const(2)  # rounded up
_STAMP = const(3)  # of the last edge
_ANCHORED = const(4)  # whether a period may begin there
_HEARD_US = const(5)
_PATIENCE_US = const(6)  # a shorter silence is no news
_OVERDUE = const(7)


class PeriodMeter:
    def __init__(self, tick_hz: int, now_us: int) -> None:
        self.fast = Number()
        self.ceiling = Number()
        self.known = False
        self._set_fast = self.fast.set
        self._nominal_tick_hz = tick_hz
        self._second_us = self._standstill_us = self._grace_us = 0
        self._fast_window = new_window()
        self._slow_window = new_window()
        self._average = Number()
        self._set_average = self._average.set
        self._floor = Number()
        self._state = array("i", bytes(4 * (_OVERDUE + 1)))
        self._state[_TICKS_PER_US] = tick_hz // 1_000_000 + 1
        self.hear(now_us)

    def configure(self, values: "array[int]") -> None:
        trim = values[schema.CLOCK_TRIM_CENTIPPM]
        nominal_hz = self._nominal_tick_hz
        correction_hz = ratio(nominal_hz, abs(trim), 100_000_000)
        self._state[_TICK_HZ] = nominal_hz + (correction_hz if trim > 0 else -correction_hz)
        self._second_us = 1_000_000 + trim // 100
        set_span(self._fast_window, nominal_hz // 1000 * values[schema.TRIP_GATE_MS])
        gate_ticks = nominal_hz // 1000 * values[schema.GATE_MS]
        set_span(self._slow_window, gate_ticks - gate_ticks // STEPS)
        # The floor itself must read, so it gets a margin of 0.01 %.
        floor_millihz = values[schema.ZERO_BELOW_MILLIHZ]
        self._state[_FLOOR_HZ] = self._floor.set(floor_millihz, 9999, 10_000_000, 0) + 1
        self._standstill_us = ratio(self._second_us, 10_000_000, 9999) // floor_millihz + 1

    def restart(self, grace_us: int = 0) -> None:
        """Measure no period across this moment, and let the next edge come that much late."""
        self._state[_ANCHORED] = 0
        self._grace_us = grace_us
        empty(self._fast_window)
        empty(self._slow_window)

    def hear(self, now_us: int) -> None:
        """End the silence, for an edge that bounds no period."""
        self._state[_HEARD_US] = now_us

    @micropython.viper
    def edge(self, periods: int, stamp: int, now_us: int) -> int:
        """Take the newest edge, which came that many periods after the last one taken.

        Read the time after the poll, and wait()'s before it: silence is then never overstated,
        so a steady signal never falls.
        """
        state = ptr32(self._state)
        waited_us = (now_us - state[_HEARD_US]) & _WRAP
        ticks = (stamp - state[_STAMP]) & _WRAP
        state[_HEARD_US] = now_us
        state[_STAMP] = stamp
        if not state[_ANCHORED]:
            state[_ANCHORED] = 1
            state[_PATIENCE_US] = 0
            self._grace_us = 0
            return NOTHING
        if waited_us > _STAMPS_MAY_WRAP_US and self._take_long(periods, ticks, waited_us):
            whole_hz = 0
            state[_PATIENCE_US] = waited_us // periods // 64 * 63
        else:
            slide(self._slow_window, periods, ticks)
            window = self._fast_window
            if not slide(window, periods, ticks):
                return NOTHING
            whole_hz = int(frequency(window, state[_TICK_HZ], self._set_fast, True))
            state[_PATIENCE_US] = ticks // periods // state[_TICKS_PER_US]
        if whole_hz <= state[_FLOOR_HZ]:
            self._apply_floor()
        self.known = True
        state[_OVERDUE] = 0
        return MEASURED

    @micropython.viper
    def wait(self, now_us: int) -> int:
        """Take the news that no edge had come by this time."""
        state = ptr32(self._state)
        silent_us = (now_us - state[_HEARD_US]) & _WRAP
        return int(self._fall(silent_us)) if silent_us > state[_PATIENCE_US] else NOTHING

    def average(self, target: Number) -> None:
        state = self._state
        steady = self.fast.mantissa and not state[_OVERDUE]
        if steady and frequency(self._slow_window, state[_TICK_HZ], self._set_average, False) >= 0:
            target.copy(self._average)
        else:
            target.copy(self.fast)

    def _fall(self, silent_us: int) -> int:
        state = self._state
        silent_us -= self._grace_us
        if silent_us <= 0:
            return NOTHING
        if silent_us > self._standstill_us:
            self.restart()
            self.fast.clear()
            self.ceiling.clear()
            self.known = True
            state[_PATIENCE_US] = _WRAP
            return FELL
        self.ceiling.set(self._second_us, 1, silent_us, 0)
        if not self.fast.exceeds(self.ceiling):
            return NOTHING if self.known else FELL
        self.fast.copy(self.ceiling)
        # Uneven teeth would make the averaged reading dip, so it waits an eighth longer.
        if silent_us - state[_PATIENCE_US] > state[_PATIENCE_US] >> 3:
            state[_OVERDUE] = 1
        return FELL

    def _apply_floor(self) -> None:
        if self._floor.exceeds(self.fast):
            self.fast.clear()
            empty(self._slow_window)

    def _take_long(self, periods: int, ticks: int, waited_us: int) -> bool:
        """Measure a period across wraps of the stamps, which the coarse clock counts."""
        ticks_per_ms = self._nominal_tick_hz // 1000
        wrap_ms = _WRAP // ticks_per_ms
        wraps = (waited_us // 1000 - ticks // ticks_per_ms + wrap_ms // 2) // wrap_ms
        if wraps <= 0:
            return False
        long_ticks = wraps << 30 - _LONG_SHIFT | ticks >> _LONG_SHIFT
        self.fast.set(periods, self._state[_TICK_HZ], long_ticks, -_LONG_SHIFT)
        empty(self._fast_window)
        empty(self._slow_window)
        return True
