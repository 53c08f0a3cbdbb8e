"""The sine input: from the news in its samples to a frequency."""

from micropython import const

from utach import schema
from utach.measure.crossings import (
    ASTRAY,
    COUNT,
    CROSSED,
    HEARD_US,
    LAG_US,
    LOST_US,
    NOW_US,
    OVERRUN,
    PATIENCE,
    PATIENCE_LEFT,
    PERIOD_US,
    RING,
    SAMPLE_US,
    SILENT,
    STAMP_US,
    SUM,
    WATCHING,
    abandon,
    begin_period,
    new_state,
    recall_turns,
    scan,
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
_US_PER_S = const(1_000_000)
_LEAST_GATE_MS = const(3)  # at 50 kHz a stamp may be 1 us out
_TRACK_OVER_US = const(40_000)
_QUICK_US = const(30_000)  # a first period under this can wait for a second that agrees
_WRAP = const(0x3FFFFFFF)


class SineInput:
    def __init__(self, adc: "Adc", reading: "Reading") -> None:
        self._adc = adc
        self._reading = reading
        self._state = new_state()
        self._ranging = Ranging(self._state)
        self._tracker = PhaseTracker()
        self._meter = PeriodMeter(self, _US_PER_S)
        self.fast = self._meter.fast
        self.ceiling = self._meter.ceiling
        self._whole = Number()  # the fast reading by whole periods
        self._start_afresh()
        self._written = adc.written
        self._ring = adc.start(_CHANNEL, _US_PER_S // SAMPLE_US, RING)
        reading.from_sine = True

    @property
    def known(self) -> bool:
        return self._meter.known

    def ticks_us(self) -> int:
        """The meter's clock: it stands at the last sign of life, however late that was scanned."""
        return self._state[HEARD_US]

    def configure(self, values: "array[int]") -> None:
        values = values[:]
        values[schema.TRIP_GATE_MS] = max(values[schema.TRIP_GATE_MS], _LEAST_GATE_MS)
        self._meter.configure(values)
        self._tracker.window_us = 1000 * values[schema.TRIP_GATE_MS]

    def update(self, now_us: int) -> int:
        written = self._written()
        event = NOTHING
        while news := scan(self._state, self._ring, written):
            event = (self._take_crossing() if news == CROSSED else self._attend(news)) or event
        return event

    def average(self, target: Number) -> None:
        self._meter.average(target)

    def restart(self) -> None:
        self._stamp_us = -1  # of the last crossing, if a period may begin there
        self._meter.restart()
        self._tracker.stop()

    def close(self) -> None:
        self._adc.stop()
        self._reading.from_sine = False

    def _start_afresh(self) -> None:
        self._search()
        self._period_us = self._lag_us = 0  # by the last crossing, trusted or not
        self._wary = False
        self._state[PERIOD_US] = 0
        self._state[PATIENCE_LEFT] = PATIENCE

    def _search(self) -> None:
        self._ranging.search()
        self._state[WATCHING] = True
        self.restart()

    def _attend(self, news: int) -> int:
        state = self._state
        if news == OVERRUN:
            self._tracker.stop()
            # Only a gap too short to hide a crossing leaves the period whole.
            if state[LOST_US] > state[PERIOD_US] >> 2:
                abandon(state)
                self.restart()
                state[HEARD_US] = state[NOW_US]
            return NOTHING
        if news == ASTRAY:
            self._search()
            recall_turns(state)
        # Even when locked, a jump of the offset may have hidden a turn.
        if (news == SILENT or not self._ranging.locked) and self._ranging.widen(
            self._stamp_us >= 0
        ):
            self.restart()
            if state[PATIENCE_LEFT]:
                state[HEARD_US] = state[NOW_US]
                return NOTHING
        event = NOTHING
        if self._stamp_us >= 0 and self._tracker.follow(state[SUM], state[NOW_US]):
            event = self._show()
        return (news == SILENT and self._wait()) or event

    def _take_crossing(self) -> int:
        state = self._state
        count = state[COUNT]
        stamp_us = state[STAMP_US]
        period_us = 0
        if self._stamp_us >= 0:
            period_us = ((stamp_us - self._stamp_us) & _WRAP) // count
        plausible = self._is_plausible(period_us, state[LAG_US])
        fitted = not period_us or self._ranging.confirm(period_us)
        begin_period(state)
        slow = period_us > _TRACK_OVER_US
        if plausible and fitted:
            state[PERIOD_US] = period_us
            state[PATIENCE_LEFT] = PATIENCE
            state[HEARD_US] = state[NOW_US]
            state[WATCHING] = slow
        else:
            self.restart()
            if not fitted:
                return NOTHING
        self._stamp_us = stamp_us
        if not self._meter.edge(count, stamp_us):
            return NOTHING
        if slow and self.fast.mantissa:
            self._whole.copy(self.fast)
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
            odd = abs(period_us - before_us) > before_us >> 2
        else:
            odd = period_us < (before_us // 3 * 2 or _QUICK_US)
        self._wary = wary = steep or odd
        return not wary

    def _show(self) -> int:
        if self._tracker.period_us:
            self.fast.set(_US_PER_S, 1, self._tracker.period_us, 0)
        else:
            self.fast.copy(self._whole)
        return MEASURED

    def _wait(self) -> int:
        self._meter.hear()
        event = self._meter.wait(self._state[NOW_US])
        if event == FELL:
            self._tracker.stop()
            if not self.ceiling.mantissa:
                self._start_afresh()
        return event
