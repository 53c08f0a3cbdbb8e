"""The sine input: from the news in its samples to a frequency."""

from array import array

import micropython
from micropython import const

from utach import schema
from utach.heap import made_once
from utach.measure.crossings import (
    ASTRAY,
    COUNT,
    CROSSED,
    HEARD_US,
    LAG_US,
    LOCKED,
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
from utach.measure.ranging import fits, search, widen
from utach.number import Number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Adc
    from utach.measure.reading import Reading
    from utach.viper import ptr32

_CHANNEL = const(0)
_US_PER_S = const(1_000_000)
_LEAST_GATE_MS = const(3)  # at 50 kHz a stamp may be 1 us out
_REST = const(512)  # samples between readings, which leaves the CPU to the bus
_STREAMED_REST = const(128)  # under a frame's time, so that each has a new reading
_TRACK_OVER_US = const(40_000)
_QUICK_US = const(30_000)  # a first period under this can wait for a second that agrees
_WRAP = const(0x3FFFFFFF)

# What is remembered of the last crossing.
_ANCHOR_US = const(0)  # its stamp, or -1 if no period may begin there
_LAST_PERIOD_US = const(1)  # trusted or not
_LAST_LAG_US = const(2)
_WARY = const(3)

_TRUSTED = const(0)
_DOUBTED = const(1)  # a period may begin here, but none ends here
_VOID = const(2)


@micropython.viper
def _judge(fields: object, last: ptr32) -> int:
    """A spike or a breaking wire crosses too early or too steeply. Then two periods must agree."""
    state = ptr32(fields)
    wary = int(4 * (state[LAG_US] + SAMPLE_US) < last[_LAST_LAG_US])
    last[_LAST_LAG_US] = state[LAG_US]
    if last[_ANCHOR_US] < 0:
        return _DOUBTED
    period_us = ((state[STAMP_US] - last[_ANCHOR_US]) & _WRAP) // state[COUNT]
    before_us = last[_LAST_PERIOD_US]
    if last[_WARY]:
        wary |= int(period_us > before_us + (before_us >> 2))
        least_us = before_us - (before_us >> 2)
    else:
        least_us = before_us // 3 * 2 if before_us else int(_QUICK_US)
    wary |= int(period_us < least_us)
    last[_WARY] = wary
    last[_LAST_PERIOD_US] = period_us
    if not fits(fields, period_us):
        return _VOID
    if wary:
        return _DOUBTED
    state[PERIOD_US] = period_us
    state[PATIENCE_LEFT] = PATIENCE
    state[HEARD_US] = state[NOW_US]
    state[WATCHING] = int(period_us > _TRACK_OVER_US)
    return _TRUSTED


@made_once
class SineInput:
    def __init__(self, adc: "Adc", reading: "Reading") -> None:
        self._adc = adc
        self._reading = reading
        self._state = new_state()
        self._last = array("i", bytes(4 * (_WARY + 1)))
        self._tracker = PhaseTracker()
        self._meter = PeriodMeter(self, _US_PER_S)
        self.fast = self._meter.fast
        self.ceiling = self._meter.ceiling
        self.average = self._meter.average
        self._edge = self._meter.edge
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
            if news == CROSSED:
                return self._take_crossing() or event
            event = self._attend(news) or event
        return event

    def restart(self) -> None:
        self._last[_ANCHOR_US] = -1
        self._meter.restart()
        self._tracker.stop()

    def close(self) -> None:
        self._adc.stop()
        self._reading.from_sine = False

    def _start_afresh(self) -> None:
        self._search()
        last = self._last
        last[_LAST_PERIOD_US] = last[_LAST_LAG_US] = last[_WARY] = self._state[PERIOD_US] = 0
        self._state[PATIENCE_LEFT] = PATIENCE

    def _search(self) -> None:
        search(self._state)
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
        if (news == SILENT or not state[LOCKED]) and widen(state, self._last[_ANCHOR_US] >= 0):
            self.restart()
            if state[PATIENCE_LEFT]:
                state[HEARD_US] = state[NOW_US]
                return NOTHING
        event = NOTHING
        if self._last[_ANCHOR_US] >= 0 and self._tracker.follow(state[SUM], state[NOW_US]):
            event = self._show()
        return (news == SILENT and self._wait()) or event

    def _take_crossing(self) -> int:
        state = self._state
        count = state[COUNT]
        was_slow = state[WATCHING]
        verdict = _judge(state, self._last)
        begin_period(state, _STREAMED_REST if self._reading.streamed else _REST)
        if verdict != _TRUSTED:
            self.restart()
            if verdict == _VOID:
                return NOTHING
        self._last[_ANCHOR_US] = stamp_us = state[STAMP_US]
        if not self._edge(count, stamp_us):
            return NOTHING
        if state[WATCHING] and self.fast.mantissa:
            self._whole.copy(self.fast)
            self._tracker.begin_period(state[PERIOD_US])
            return self._show()
        if was_slow:
            self._tracker.stop()
        return MEASURED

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
