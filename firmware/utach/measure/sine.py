"""The sine input: from the ADC's ring to a frequency."""

from micropython import const

from utach import schema
from utach.measure.crossings import (
    BLOCK,
    COUNT,
    CROSSED,
    LAG_US,
    NOW_US,
    SAMPLE_US,
    STAMP_US,
    SUM,
    TURNS,
    Crossings,
)
from utach.measure.periods import FELL, MEASURED, NOTHING, PeriodMeter
from utach.measure.phase import PhaseTracker
from utach.measure.ranging import Ranging
from utach.number import Number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Adc
    from utach.measure.reading import Reading

_CHANNEL = const(0)
_RING = const(1024)
_US_PER_S = const(1_000_000)
_LEAST_GATE_MS = const(4)  # at 50 kHz a stamp may be 1 us out
_TRACK_OVER_US = const(40_000)
_QUICK_US = const(30_000)  # a first period under this can wait for a second that agrees
_PATIENCE = const(32)  # signs of life that may hold a reading up without giving a new one
_COUNT_WRAP = const(0xFFFFFF)
_WRAP = const(0x3FFFFFFF)


class SineInput:
    def __init__(self, adc: "Adc", reading: "Reading") -> None:
        self._adc = adc
        self._reading = reading
        self._crossings = Crossings()
        self._state = self._crossings.state
        self._ranging = Ranging(self._crossings)
        self._tracker = PhaseTracker()
        self._heard_us = 0
        self._meter = PeriodMeter(self, _US_PER_S)
        self.fast = self._meter.fast
        self.ceiling = self._meter.ceiling
        self._whole = Number()  # the fast reading by whole periods
        self._stamp_us = -1  # of the last crossing, if a period may begin there
        self._period_us = self._lag_us = 0  # by the last crossing, trusted or not
        self._trusted_us = 0
        self._wary = False
        self._stopped = False
        self._patience = _PATIENCE
        self._taken = 0
        self._ring = adc.start(_CHANNEL, _US_PER_S // SAMPLE_US, _RING)
        reading.from_sine = True

    @property
    def known(self) -> bool:
        return self._meter.known

    def ticks_us(self) -> int:
        """The meter's clock: it stands at the last sign of life, however late that was scanned."""
        return self._heard_us

    def configure(self, values: "array[int]") -> None:
        values = values[:]
        values[schema.TRIP_GATE_MS] = max(values[schema.TRIP_GATE_MS], _LEAST_GATE_MS)
        self._meter.configure(values)
        self._tracker.window_us = 1000 * values[schema.TRIP_GATE_MS]

    def update(self, now_us: int) -> int:
        waiting = (self._adc.written() - self._taken) & _COUNT_WRAP
        event = NOTHING
        while waiting >= BLOCK:
            if waiting > _RING - BLOCK // 2:
                samples = waiting & -BLOCK
                self._skip(samples * SAMPLE_US)
            else:
                samples = BLOCK
                event = self._take_block() or event
            self._taken = (self._taken + samples) & _COUNT_WRAP
            waiting -= samples
        return event

    def average(self, target: Number) -> None:
        self._meter.average(target)

    def restart(self) -> None:
        self._stamp_us = -1
        self._meter.restart()
        self._tracker.stop()

    def close(self) -> None:
        self._adc.stop()
        self._reading.from_sine = False

    def _take_block(self) -> int:
        signs = self._crossings.scan(self._ring, self._taken & _RING - 1)
        state = self._state
        now_us = state[NOW_US]
        ranging = self._ranging
        event = NOTHING
        if self._trusted_us > _TRACK_OVER_US or not ranging.locked:
            shown_us = self._tracker.period_us
            if self._tracker.follow(state[SUM], now_us) and shown_us != self._tracker.period_us:
                event = self._show()
            if not ranging.locked and self._widen(now_us):
                return event
        if signs and self._patience:
            self._patience -= 1
            self._heard_us = now_us
        if signs == CROSSED:
            return self._take_crossing() or event
        if state[TURNS] > 3 and (now_us - state[STAMP_US]) & _WRAP > self._trusted_us:
            # The signal goes up and down, but no longer through the band.
            ranging.search()
            self._crossings.recall_turns()
            self.restart()
        if (now_us - self._heard_us) & _WRAP > self._trusted_us and not self._stopped:
            return self._wait(now_us) or event
        return event

    def _take_crossing(self) -> int:
        state = self._state
        count = state[COUNT]
        stamp_us = state[STAMP_US]
        period_us = 0
        if self._stamp_us >= 0:
            period_us = ((stamp_us - self._stamp_us) & _WRAP) // count
        plausible = self._is_plausible(period_us, state[LAG_US])
        fitted = not period_us or self._ranging.confirm(period_us)
        self._crossings.begin_period()
        if not (plausible and fitted):
            self.restart()
            if not fitted:
                return NOTHING
        else:
            self._trusted_us = period_us
            self._patience = _PATIENCE
            self._heard_us = state[NOW_US]
        self._stopped = False
        self._stamp_us = stamp_us
        if not self._meter.edge(count, stamp_us):
            return NOTHING
        self._whole.copy(self.fast)
        if period_us > _TRACK_OVER_US and self.fast.mantissa:
            self._tracker.begin_period(period_us)
            return self._show()
        self._tracker.stop()
        return MEASURED

    def _is_plausible(self, period_us: int, lag_us: int) -> bool:
        """A spike or a breaking wire crosses too early or too steeply. Then two must agree."""
        before_us = self._period_us
        steep = 4 * (lag_us + SAMPLE_US) < self._lag_us
        self._lag_us = lag_us
        if not period_us:
            return False
        self._period_us = period_us
        if self._wary:
            self._wary = steep or abs(period_us - before_us) > before_us >> 2
        elif before_us:
            self._wary = steep or period_us < before_us // 3 * 2
        else:
            self._wary = steep or period_us < _QUICK_US
        return not self._wary

    def _show(self) -> int:
        if self._tracker.period_us:
            self.fast.set(_US_PER_S, 1, self._tracker.period_us, 0)
        else:
            self.fast.copy(self._whole)
        return MEASURED

    def _widen(self, now_us: int) -> bool:
        if not self._ranging.widen(self._stamp_us >= 0):
            return False
        self.restart()
        if self._patience:
            self._heard_us = now_us
        return True

    def _wait(self, now_us: int) -> int:
        if self._widen(now_us):  # a jump of the offset has hidden a turn
            return NOTHING
        self._meter.hear()
        event = self._meter.wait(now_us)
        if event == FELL:
            self._tracker.stop()
            if not self.ceiling.mantissa:
                self._ranging.search()
                self.restart()
                self._period_us = self._trusted_us = self._lag_us = 0
                self._patience = _PATIENCE
                self._wary = False
                self._stopped = True
        return event

    def _skip(self, lost_us: int) -> None:
        """The ring overran. Only a gap too short to hide a crossing leaves the period whole."""
        self._crossings.skip(lost_us)
        self._tracker.stop()
        if lost_us > self._trusted_us >> 2:
            self._crossings.abandon()
            self.restart()
            self._heard_us = self._state[NOW_US]
