"""Reciprocal counting: from stamped edges, and the silence between them, to a frequency."""

import micropython
from micropython import const

from utach import schema
from utach.buffers import new_words
from utach.measure.window import (
    LEAST_PERIODS,
    STEPS,
    WINDOW_WORDS,
    empty,
    frequency,
    set_span,
    slide,
)
from utach.number import Number, ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.viper import ptr32

NOTHING = const(0)
MEASURED = const(1)  # the fast reading is new, from whole periods
FELL = const(2)  # the silence has outlasted the patience
GUESSED = const(3)  # the fast reading is new, but rests on edges that did not fit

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
_OVERDUE_US = const(7)  # the silence that the averaged reading must take in, or 0
_PITCHES = const(8)  # in 16ths, that the next edge is away
_HOLD = const(9)  # the patience, in 16ths of a period
_GRACE_US = const(10)

_ONE = const(16)
_RIDING_HOLD = const(62)  # two pulses may be missing
LONGEST_HOLD_US = const(1_010_000_000)  # the clock wraps soon after


class PeriodMeter:
    def __init__(self, tick_hz: int, now_us: int) -> None:
        self.fast = Number()
        self.ceiling = Number()
        self.known = False
        self._set_fast = self.fast.set
        self._nominal_tick_hz = tick_hz
        self._second_us = self._standstill_us = self._gate_us = self._trip_gate_us = 0
        self._fast_window = new_words(WINDOW_WORDS)
        self._slow_window = new_words(WINDOW_WORDS)
        self._average = Number()
        self._set_average = self._average.set
        self._floor = Number()
        self._state = new_words(_GRACE_US + 1)
        self._state[_TICKS_PER_US] = tick_hz // 1_000_000 + 1
        self.expect(now_us, 0, _ONE)

    def configure(self, values: "array[int]", trip_gate_ms: int) -> None:
        trim = values[schema.CLOCK_TRIM_CENTIPPM]
        nominal_hz = self._nominal_tick_hz
        correction_hz = ratio(nominal_hz, abs(trim), 100_000_000)
        self._state[_TICK_HZ] = nominal_hz + (correction_hz if trim > 0 else -correction_hz)
        self._state[_HOLD] = _RIDING_HOLD if values[schema.RIDE_THROUGH] else _ONE
        self._second_us = 1_000_000 + trim // 100
        self._trip_gate_us = 1000 * trip_gate_ms
        self._gate_us = 1000 * values[schema.GATE_MS]
        set_span(self._fast_window, nominal_hz // 1000 * trip_gate_ms)
        gate_ticks = nominal_hz // 1000 * values[schema.GATE_MS]
        set_span(self._slow_window, gate_ticks - gate_ticks // STEPS)
        # The floor itself must read, so it gets a margin of 0.01 %.
        floor_millihz = values[schema.ZERO_BELOW_MILLIHZ]
        self._state[_FLOOR_HZ] = self._floor.set(floor_millihz, 9999, 10_000_000, 0) + 1
        self._standstill_us = ratio(self._second_us, 10_000_000, 9999) // floor_millihz + 1

    def restart(self, grace_us: int = 0) -> None:
        """Measure no period across this moment, and let the next edge come that much late.

        The windows keep what they hold, or a long gate would never fill on a signal with gaps.
        """
        self._state[_ANCHORED] = 0
        self._state[_GRACE_US] = grace_us

    def average_afresh(self, ticks: int, shift: int) -> None:
        """Let this one period stand for all so far."""
        empty(self._slow_window)
        if ticks <= _WRAP >> shift:
            slide(self._slow_window, 1, ticks << shift)

    def prefer_whole_turn(self, teeth: int) -> None:
        """Stretch the gate by up to a half, if it then spans a turn of a wheel with few teeth."""
        fits = 0 < teeth <= STEPS and self.fast.times(3 * self._gate_us, 2_000_000) >= teeth
        self._slow_window[LEAST_PERIODS] = teeth * fits

    def anchor(self, stamp: int) -> None:
        """Let the next period begin at this stamp."""
        self._state[_STAMP] = stamp
        self._state[_ANCHORED] = 1

    def hear(self, now_us: int) -> None:
        """End the silence, for an edge that bounds no period."""
        self._state[_HEARD_US] = now_us

    def expect(self, now_us: int, patience_us: int, pitches: int) -> None:
        """End the silence. The next edge is this many 16ths of a mean pitch away."""
        state = self._state
        state[_HEARD_US] = now_us
        state[_PATIENCE_US] = patience_us
        state[_PITCHES] = pitches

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
        state[_PITCHES] = _ONE
        if not state[_ANCHORED]:
            state[_ANCHORED] = 1
            if not self.fast.mantissa:
                state[_PATIENCE_US] = 0
            return NOTHING
        shift = 0
        if waited_us > _STAMPS_MAY_WRAP_US:
            wraps = int(self.wraps_in(ticks, waited_us))
            if wraps:
                shift = _LONG_SHIFT
                ticks = wraps << 30 - _LONG_SHIFT | ticks >> _LONG_SHIFT
        period_us = ticks // periods // state[_TICKS_PER_US] << shift
        state[_PATIENCE_US] = LONGEST_HOLD_US
        if period_us < LONGEST_HOLD_US >> 2 or state[_HOLD] == _ONE:
            state[_PATIENCE_US] = (period_us >> 4) * state[_HOLD]
        return int(self.measure(periods, ticks, shift))

    @micropython.viper
    def measure(self, periods: int, ticks: int, shift: int) -> int:
        """Take periods that lasted `ticks << shift` in all."""
        state = ptr32(self._state)
        set_fast = self._set_fast
        if ticks > _WRAP >> shift:  # longer than any gate
            whole_hz = int(set_fast(periods, state[_TICK_HZ], ticks, 0 - shift))
            self._empty()
        else:
            ticks <<= shift
            slide(self._slow_window, periods, ticks)
            window = self._fast_window
            if not slide(window, periods, ticks):
                return NOTHING
            whole_hz = int(frequency(window, state[_TICK_HZ], set_fast, True))
        if whole_hz <= state[_FLOOR_HZ]:
            self._apply_floor()
        self.known = True
        state[_OVERDUE_US] = 0
        state[_GRACE_US] = 0
        return MEASURED

    @micropython.viper
    def wait(self, now_us: int) -> int:
        """Take the news that no edge had come by this time."""
        state = ptr32(self._state)
        silent_us = ((now_us - state[_HEARD_US]) & _WRAP) - state[_GRACE_US]
        return int(self._fall(silent_us)) if silent_us > state[_PATIENCE_US] else NOTHING

    def wraps_in(self, ticks: int, about_us: int) -> int:
        """Return how often the stamps wrapped in an interval, by the coarse clock."""
        if about_us < _STAMPS_MAY_WRAP_US:
            return 0
        ticks_per_ms = self._nominal_tick_hz // 1000
        wrap_ms = _WRAP // ticks_per_ms
        return max((about_us // 1000 - ticks // ticks_per_ms + wrap_ms // 2) // wrap_ms, 0)

    def average(self, target: Number) -> None:
        state = self._state
        left_us = self._gate_us - state[_OVERDUE_US]
        average = self._average
        whole_hz = frequency(self._slow_window, state[_TICK_HZ], self._set_average, False)
        if whole_hz < 0 or left_us <= 0 or not self.fast.mantissa:
            target.copy(self.fast)
        elif state[_OVERDUE_US]:  # the silence takes its share of the gate, as one long period
            period_us = ratio(1_000_000, 1, average.mantissa, -average.exponent)
            target.scale(average, left_us + min(period_us, state[_OVERDUE_US]), self._gate_us)
        else:
            target.copy(average)

    def _fall(self, silent_us: int) -> int:
        state = self._state
        fast = self.fast
        ceiling = self.ceiling
        if silent_us > self._standstill_us:
            self.restart()
            self._empty()
            fast.clear()
            ceiling.clear()
            self.known = True
            state[_PATIENCE_US] = _WRAP
            return FELL
        pitches = state[_PITCHES] if self.known else max(state[_PITCHES], state[_HOLD])
        ceiling.set(self._second_us, pitches, silent_us, -4)
        if not fast.exceeds(ceiling):
            return NOTHING if self.known else FELL
        fast.copy(ceiling)
        # Uneven teeth would make the averaged reading dip, so it waits an eighth longer.
        if silent_us - state[_PATIENCE_US] > state[_PATIENCE_US] >> 3:
            state[_OVERDUE_US] = silent_us
            if silent_us > self._gate_us:
                empty(self._slow_window)
        if silent_us > self._trip_gate_us:
            empty(self._fast_window)
        return FELL

    def _apply_floor(self) -> None:
        if self._floor.exceeds(self.fast):
            self.fast.clear()
            empty(self._slow_window)

    def _empty(self) -> None:
        empty(self._fast_window)
        empty(self._slow_window)
