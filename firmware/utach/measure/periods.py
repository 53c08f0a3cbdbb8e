"""Reciprocal counting: from stamped edges, and the silence between them, to a frequency."""

from micropython import const

from utach import schema
from utach.measure.window import STEPS, Window
from utach.number import Number, ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.contracts import Timer

NOTHING = const(0)
MEASURED = const(1)  # the fast reading is new, from whole periods
FELL = const(2)  # the silence has outlasted the last period

_WRAP = const(0x3FFFFFFF)
_STAMPS_MAY_WRAP_US = const(5_000_000)
_LONG_SHIFT = const(7)  # makes 1000 s of ticks fit a small int


class PeriodMeter:
    def __init__(self, clock: "Timer", tick_hz: int, least_gate_ms: int = 0) -> None:
        self.fast = Number()
        self.ceiling = Number()
        self.known = False
        self._clock = clock
        self._least_gate_ms = least_gate_ms
        self._nominal_tick_hz = self._tick_hz = tick_hz
        self._ticks_per_us = tick_hz // 1_000_000 + 1  # rounded up, so that no wait is too long
        self._second_us = 1_000_000
        self._fast_window = Window()
        self._slow_window = Window()
        self._floor = Number()
        self._standstill_us = 0
        self._stamp = -1  # of the last edge, if a period may begin there
        self._heard_us = clock.ticks_us()
        self._period_us = 0
        self._grace_us = 0
        self._overdue = False
        self._stopped = False

    def configure(self, values: "array[int]") -> None:
        trim = values[schema.CLOCK_TRIM_CENTIPPM]
        nominal_hz = self._nominal_tick_hz
        correction_hz = ratio(nominal_hz, abs(trim), 100_000_000)
        self._tick_hz = nominal_hz + (correction_hz if trim > 0 else -correction_hz)
        self._second_us = 1_000_000 + trim // 100
        trip_gate_ms = max(values[schema.TRIP_GATE_MS], self._least_gate_ms)
        self._fast_window.set_span(nominal_hz // 1000 * trip_gate_ms)
        gate_ticks = nominal_hz // 1000 * values[schema.GATE_MS]
        self._slow_window.set_span(gate_ticks - gate_ticks // STEPS)
        # The floor itself must read, so it gets a margin of 0.01 %.
        floor_millihz = values[schema.ZERO_BELOW_MILLIHZ]
        self._floor.set(floor_millihz, 9999, 10_000_000, 0)
        self._standstill_us = ratio(self._second_us, 10_000_000, 9999) // floor_millihz + 1

    def restart(self, grace_us: int = 0) -> None:
        """Measure no period across this moment, and let the next edge come that much late."""
        self._stamp = -1
        self._grace_us = grace_us
        self._fast_window.clear()
        self._slow_window.clear()

    def hear(self) -> None:
        """End the silence, for an edge that bounds no period."""
        self._heard_us = self._clock.ticks_us()

    def edge(self, periods: int, stamp: int) -> int:
        """Take the newest edge, which came that many periods after the last one taken."""
        # Read after the edge, as wait()'s time is read before the poll: silence is never
        # overstated, so a steady signal never falls.
        now_us = self._clock.ticks_us()
        waited_us = (now_us - self._heard_us) & _WRAP
        self._heard_us = now_us
        ticks = (stamp - self._stamp) & _WRAP
        first = self._stamp < 0
        self._stamp = stamp
        if first:
            self._grace_us = 0
            self._stopped = False
            return NOTHING
        fast = self.fast
        if waited_us > _STAMPS_MAY_WRAP_US and self._take_long(periods, ticks, waited_us):
            self._period_us = waited_us // periods // 64 * 63
        else:
            self._slow_window.add(periods, ticks)
            if not self._fast_window.add(periods, ticks):
                return NOTHING
            self._fast_window.frequency(fast, self._tick_hz)
            self._period_us = ticks // periods // self._ticks_per_us
        if fast.exponent <= self._floor.exponent and self._floor.exceeds(fast):
            fast.clear()
            self._slow_window.clear()
        self.known = True
        self._overdue = False
        return MEASURED

    def wait(self, now_us: int) -> int:
        """Take the news that no edge had come by this time."""
        silent_us = ((now_us - self._heard_us) & _WRAP) - self._grace_us
        if silent_us <= self._period_us or self._stopped:
            return NOTHING
        if silent_us > self._standstill_us:
            self.restart()
            self.fast.clear()
            self.ceiling.clear()
            self.known = self._stopped = True
            return FELL
        self.ceiling.set(self._second_us, 1, silent_us, 0)
        # Uneven teeth would make the averaged reading dip, so it waits an eighth longer.
        if silent_us - self._period_us > self._period_us >> 3:
            self._overdue = True
        if self.fast.exceeds(self.ceiling):
            self.fast.copy(self.ceiling)
            return FELL
        return NOTHING if self.known else FELL

    def average(self, target: Number) -> None:
        target.copy(self.fast)
        if target.mantissa and not self._overdue:
            self._slow_window.frequency(target, self._tick_hz)

    def _take_long(self, periods: int, ticks: int, waited_us: int) -> bool:
        """Measure a period across wraps of the stamps, which the coarse clock counts."""
        ticks_per_ms = self._nominal_tick_hz // 1000
        wrap_ms = _WRAP // ticks_per_ms
        wraps = (waited_us // 1000 - ticks // ticks_per_ms + wrap_ms // 2) // wrap_ms
        if wraps <= 0:
            return False
        long_ticks = wraps << 30 - _LONG_SHIFT | ticks >> _LONG_SHIFT
        self.fast.set(periods, self._tick_hz, long_ticks, -_LONG_SHIFT)
        self._fast_window.clear()
        self._slow_window.clear()
        return True
