"""The sine input: from the news in its samples to a frequency."""

import micropython
from micropython import const

from utach import schema
from utach.buffers import new_words
from utach.measure.periods import FELL, GUESSED, MEASURED, NOTHING, PeriodMeter
from utach.measure.sine.crossings import (
    ALIVE_US,
    ASTRAY,
    COUNT,
    CROSSED,
    HEARD_US,
    LOCKED,
    LOST_US,
    NOW_US,
    OVERRUN,
    PATIENCE,
    PATIENCE_LEFT,
    PERIOD_US,
    RESTING,
    RING,
    SAMPLE_US,
    SILENT,
    STAMP_US,
    SUM,
    WATCHING,
    abandon,
    last_swing,
    new_state,
    recall_turns,
    scan,
)
from utach.measure.sine.phase import PhaseTracker
from utach.measure.sine.ranging import LEAST_FINE_SWING, search, widen
from utach.measure.sine.verdict import (
    ANCHOR_US,
    DOUBTS,
    MEMORY_WORDS,
    RIDING,
    TRUSTED,
    VOID,
    forget_crossing,
    judge,
    trust,
)
from utach.number import Number
from utach.status import FAULT_STALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Adc
    from utach.measure.reading import Reading
    from utach.viper import object, ptr32

_CHANNEL = const(0)
_US_PER_S = const(1_000_000)
_LEAST_GATE_MS = const(3)  # at 50 kHz a stamp may be 1 us out
_REST = const(512)  # samples between readings, which leaves the CPU to the bus
_STREAMED_REST = const(128)  # under a frame's time, so that each has a new reading
_STANDBY_REST = const(2048)  # while another input gives the reading
_MOST_DOUBTED = const(6)  # periods in a row; a spike spoils three
_LIFELESS_US = const(200_000)
_WRAP = const(0x3FFFFFFF)


class SineInput:
    def __init__(self, adc: "Adc", reading: "Reading") -> None:
        self._adc = adc
        self._reading = reading
        self._state = new_state()
        self._last = new_words(MEMORY_WORDS)
        self._tracker = PhaseTracker()
        self._meter = PeriodMeter(_US_PER_S, 0)  # its time is the samples', however late scanned
        self.fast = self._meter.fast
        self.ceiling = self._meter.ceiling
        self.faults = 0
        self._gate_us = 0
        self._doubted_count = self._doubted_from_us = 0
        self._edge = self._meter.edge
        self._whole = Number()  # the fast reading by whole periods
        self._start_afresh()
        self._written = adc.written

    def start(self) -> None:
        """Take the ADC. Until then another gauge may go on."""
        self._ring = self._adc.start(_CHANNEL, _US_PER_S // SAMPLE_US, RING)
        self._reading.from_sine = True

    @property
    def known(self) -> bool:
        return self._meter.known

    def configure(self, values: "array[int]") -> None:
        trip_gate_ms = max(values[schema.TRIP_GATE_MS], _LEAST_GATE_MS)
        self._meter.configure(values, trip_gate_ms)
        self._tracker.window_us = 1000 * trip_gate_ms
        self._gate_us = 1000 * values[schema.GATE_MS]
        self._last[RIDING] = values[schema.RIDE_THROUGH]

    @micropython.viper
    def update(self, now_us: object) -> int:
        fields = self._state
        state = ptr32(fields)
        written = self._written()
        event = int(NOTHING)
        while True:
            news = int(scan(fields, self._ring, written))
            if not news:
                return event
            if news != int(CROSSED):
                event = int(self._attend(news)) or event
                continue
            count = state[int(COUNT)]  # before a verdict can void it
            was_slow = state[int(WATCHING)]
            verdict = int(judge(fields, self._last))
            reading = self._reading
            if reading.streamed:
                state[int(RESTING)] = _STREAMED_REST if reading.from_sine else _REST
            else:
                state[int(RESTING)] = _REST if reading.from_sine else _STANDBY_REST
            if verdict != int(TRUSTED):
                event = int(self._doubt(verdict, count)) or event
            else:
                self.faults = 0
                if self._edge(count, state[int(STAMP_US)], state[int(HEARD_US)]):
                    event = int(MEASURED)
                    if was_slow | state[int(WATCHING)]:
                        self._follow_period()
            if not was_slow:
                return event  # that crossing came at the end of the samples

    def average(self, target: Number) -> None:
        if self._tracker.period_us > self._gate_us:  # a whole period would be later than the gate
            target.copy(self.fast)
        else:
            self._meter.average(target)

    def tend(self, now_us: int) -> None:
        if self.faults and not self._is_alive():
            self.faults = 0

    def restart(self) -> None:
        self._last[ANCHOR_US] = -1
        self._meter.restart()
        self._tracker.stop()

    def wake(self) -> None:
        """Give the next reading as soon as there is one."""
        self._state[RESTING] = 0

    def close(self) -> None:
        self._adc.stop()
        self._reading.from_sine = False

    def _start_afresh(self) -> None:
        self._search()
        forget_crossing(self._last)
        self._state[PERIOD_US] = 0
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
        if (news == SILENT or not state[LOCKED]) and widen(state, self._last[ANCHOR_US] >= 0):
            self.restart()
            if state[PATIENCE_LEFT]:
                state[HEARD_US] = state[NOW_US]
                return NOTHING
        event = NOTHING
        if self._last[ANCHOR_US] >= 0 and self._tracker.follow(state[SUM], state[NOW_US]):
            event = self._show()
        return (news == SILENT and self._wait()) or event

    def _follow_period(self) -> None:
        """A slow period has ended or begun."""
        if self._state[WATCHING] and self.fast.mantissa:
            self._whole.copy(self.fast)
            self._tracker.begin_period(self._state[PERIOD_US])
            self._show()
        else:
            self._tracker.stop()

    def _doubt(self, verdict: int, count: int) -> int:
        """A period may begin here. If none agrees with the next, as with uneven teeth, take all."""
        self.restart()
        if verdict == VOID:
            return NOTHING
        state = self._state
        last = self._last
        last[ANCHOR_US] = stamp_us = state[STAMP_US]
        if not last[DOUBTS]:
            self._doubted_count = count = 0
            self._doubted_from_us = stamp_us
        last[DOUBTS] += 1
        self._doubted_count += count
        if last[DOUBTS] <= _MOST_DOUBTED:
            return self._edge(1, stamp_us, state[HEARD_US])
        count = self._doubted_count
        trust(state, last, ((stamp_us - self._doubted_from_us) & _WRAP) // count)
        self._meter.anchor(self._doubted_from_us)
        last[DOUBTS] = 1
        self._doubted_count = self.faults = 0
        self._doubted_from_us = stamp_us
        return self._edge(count, stamp_us, state[HEARD_US]) and GUESSED

    def _is_alive(self) -> bool:
        state = self._state
        quiet_us = (state[NOW_US] - state[ALIVE_US]) & _WRAP
        is_recent = quiet_us < _LIFELESS_US or quiet_us < state[PERIOD_US]
        return is_recent and last_swing(state) >= LEAST_FINE_SWING

    def _show(self) -> int:
        if self._tracker.period_us:
            self.fast.set(_US_PER_S, 1, self._tracker.period_us, 0)
        else:
            self.fast.copy(self._whole)
        return MEASURED

    def _wait(self) -> int:
        if not self._state[PATIENCE_LEFT] and self._is_alive():
            self.faults = FAULT_STALE  # the reading is about to fall, though the shaft may not
        self._meter.hear(self._state[HEARD_US])
        event = self._meter.wait(self._state[NOW_US])
        if event == FELL:
            self._tracker.stop()
            if not self.ceiling.mantissa:
                self._start_afresh()
        return event
