"""The trace: the fast reading at even steps, from before a trip until after it.

A reading belongs to the middle of the periods that it came from, so the points are drawn on
straight lines between readings, each at its own time. They follow the shaft with no lag.
"""

from array import array

import micropython
from micropython import const

from utach import schema
from utach.buffers import copy_words
from utach.number import ratio
from utach.recorder import layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.reading import Reading
    from utach.recorder.memory import KeptRegisters
    from utach.viper import object, ptr32

_WRAP = const(0x3FFFFFFF)
_SHARE_BITS = const(10)
_NOISE_BITS = const(11)  # a peak that stands out by under 0.05 % needs no time of its own

# Fields of the state, which is one array for viper.
_STEP_US = const(0)
_AHEAD_US = const(1)  # from the last reading to the next point
_LEVEL = const(2)  # the last reading
_PEAK = const(3)  # since the last point
_POINT = const(4)  # the last one, which waits for the next: a peak may yet raise it
_HISTORY = const(5)  # the length of that ring
_HEAD = const(6)  # the place in it for the next point
_HELD = const(7)  # the points in it
_READY = const(8)  # the points in the trace
_WANTED = const(9)  # those that it is to have


@micropython.viper
def _draw(state: ptr32, history: ptr32, points: ptr32, level: int, gap_us: int) -> object:
    """Add the points up to a reading that came this long after the last."""
    at_us = state[_AHEAD_US]
    rise = level - state[_LEVEL]
    coarse = int(_SHARE_BITS) if gap_us >> 20 else 0  # so that no product overflows
    while at_us <= gap_us:
        share = (at_us >> coarse << _SHARE_BITS) // (gap_us >> coarse)
        point = state[_LEVEL] + (rise >> _SHARE_BITS) * share
        point += (rise & (1 << _SHARE_BITS) - 1) * share >> _SHARE_BITS
        peak = state[_PEAK]
        done = state[_POINT]
        if peak > point and peak > done:  # it fell between two points, and raises one of them
            if peak - done < done - point:
                done = peak
            else:
                point = peak
        state[_PEAK] = 0
        state[_POINT] = point
        head = state[_HEAD]
        history[head] = done
        state[_HEAD] = head + 1 if head + 1 < state[_HISTORY] else 0
        if state[_HELD] < state[_HISTORY]:
            state[_HELD] += 1
        if state[_READY] < state[_WANTED]:
            points[state[_READY]] = done
            state[_READY] += 1
        at_us += state[_STEP_US]
    state[_AHEAD_US] = at_us - gap_us
    state[_LEVEL] = level


class Trace:
    def __init__(self, kept: "KeptRegisters", reading: "Reading", length: int) -> None:
        self.points = array("i", range(length))  # zeros would need a second buffer at first
        self._kept = kept
        self._reading = reading
        self._history = array("i", range(length // 4))  # runs on while a trace is kept
        self._state = array("i", range(_WANTED + 1))
        self._state[_HISTORY] = len(self._history)
        self._relay = self._span_us = self._rated = 0
        self._drawn_us = self._measured_us = self._measured_level = 0
        self._running = False
        self.clear()

    def configure(self, values: "array[int]") -> None:
        self._relay = values[schema.TRACE_RELAY]
        span_us = 1000 * values[schema.TRACE_SPAN_MS]
        is_current = values[schema.PROFILE] == schema.CT03
        rated = -values[schema.RANGE_MA] if is_current else values[schema.RATED_MILLIHZ]
        if span_us != self._span_us or rated != self._rated:
            self._span_us = span_us
            self._rated = rated
            state = self._state
            state[_STEP_US] = span_us // (len(self.points) - 1)
            state[_WANTED] = state[_READY]  # later points would be on another scale
            self._running = False

    def follow(self, now_us: int, peak_level: int) -> None:
        """Take the reading, and the highest level since the last call."""
        reading = self._reading
        state = self._state
        level = abs(reading.level)
        if not self._running:
            if not reading.ceiling:
                self._begin_history(now_us)
            return
        before = state[_LEVEL]
        if reading.measured_us != self._measured_us:
            self._measured_us = reading.measured_us
            self._measured_level = level
            is_drawn = (reading.measured_us - self._drawn_us) & _WRAP > _WRAP // 2
            at_us = self._drawn_us if is_drawn else reading.measured_us
            if peak_level - (peak_level >> _NOISE_BITS) > max(before, level):
                self._reach_peak(peak_level, level, at_us)
                peak_level = 0
            elif peak_level > before > level:  # it belongs to the start of this fall, not its end
                state[_PEAK] = max(state[_PEAK], peak_level)
                peak_level = 0
            self._reach(level, at_us)
        elif (
            level <= self._measured_level // 8 * 7
            or (now_us - self._drawn_us) & _WRAP > self._span_us // 8
        ):
            self._reach(level, now_us)  # silence has pulled it down, or has lasted long
        if peak_level > before and peak_level > state[_PEAK]:
            state[_PEAK] = peak_level

    def trigger(self, now_us: int) -> None:
        """Keep a trace round this moment."""
        self.triggered = True
        if not self._running:
            self._begin_history(now_us)
        state = self._state
        step_us = state[_STEP_US]
        # The time of the point that is waiting, counted from now.
        next_us = state[_AHEAD_US] - step_us - ((now_us - self._drawn_us) & _WRAP)
        undrawn = max(0, (step_us - 1 - next_us) // step_us)  # of the points before the trip
        taken = max(0, min(state[_HELD], state[_HISTORY] - undrawn))
        points = self.points
        newer = min(taken, state[_HEAD])
        older = taken - newer  # they lie at the end of the ring
        copy_words(points, 0, self._history, state[_HISTORY] - older, older)
        copy_words(points, older, self._history, state[_HEAD] - newer, newer)
        state[_READY] = taken
        state[_WANTED] = len(points)
        self._kept.put_long(layout.TRACE_STEP_US, step_us)
        self._kept.put_long(layout.TRACE_FIRST_US, next_us - taken * step_us)
        self._kept.put_long(layout.TRACE_RATED, self._rated)

    def clear(self) -> None:
        self.triggered = False
        self._state[_READY] = self._state[_WANTED] = 0
        self._kept.wipe(layout.TRACE_STEP_US, layout.TRIP_STATE)

    def ready(self) -> int:
        return self._state[_READY]

    def show_state(self) -> None:
        ready = self._state[_READY]
        wanted = self._state[_WANTED]
        if self.triggered:
            state = layout.TRACE_FILLING if ready < wanted else layout.TRACE_COMPLETE
        else:
            state = layout.TRACE_WAITING if self._relay else layout.TRACE_OFF
        self._kept.put_long(layout.TRACE_STATE, state)
        self._kept.put_long(layout.TRACE_READY, ready)
        self._kept.put_long(layout.TRACE_LENGTH, wanted)

    def _reach(self, level: int, at_us: int) -> None:
        state = self._state
        gap_us = (at_us - self._drawn_us) & _WRAP
        self._drawn_us = at_us
        _draw(state, self._history, self.points, level, min(gap_us, self._span_us))
        if level > state[_PEAK]:
            state[_PEAK] = level

    def _reach_peak(self, peak_level: int, level: int, at_us: int) -> None:
        """It passed between two calls. Take it that the speed fell as fast as it rose."""
        rise = peak_level - self._state[_LEVEL] >> 1
        fall = peak_level - level >> 1
        after_us = ratio((at_us - self._drawn_us) & _WRAP, fall, rise + fall + 1)
        self._reach(peak_level, (at_us - after_us) & _WRAP)

    def _begin_history(self, now_us: int) -> None:
        state = self._state
        self._running = True
        self._drawn_us = now_us
        self._measured_us = self._reading.measured_us
        self._measured_level = state[_LEVEL] = state[_POINT] = abs(self._reading.level)
        state[_PEAK] = state[_HEAD] = state[_HELD] = 0
        state[_AHEAD_US] = state[_STEP_US]
