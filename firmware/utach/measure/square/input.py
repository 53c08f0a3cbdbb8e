"""The square input: frequency from A; direction and position from A and B."""

import micropython
from micropython import const

from utach import schema
from utach.buffers import new_words
from utach.measure.periods import NOTHING, PeriodMeter
from utach.measure.reading import CLOCKWISE, COUNTER_CLOCKWISE, UNKNOWN
from utach.measure.square.tracker import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from utach.hardware import Capture, Clock
    from utach.measure.reading import Reading
    from utach.measure.square.wheel import Wheel
    from utach.viper import object, ptr32

# A start or a reversal takes up to three edges to show as progress. More mean that B is still.
_EDGES_TO_PROGRESS = const(3)
_MOST_STRAYS = const(3)

# Fields of the state.
_INVERTED = const(0)
_NEEDS_PROGRESS = const(1)
_LAST_STEP = const(2)  # its direction: one step back is trembling, not yet progress
_PROGRESS = const(3)  # cycles that no edge has been matched with yet
_TURNING = const(4)  # the direction of the last progress
_IDLE_EDGES = const(5)


class SquareInput:
    def __init__(
        self, clock: "Clock", capture: "Capture", wheel: "Wheel", reading: "Reading"
    ) -> None:
        self._capture = capture
        self._reading = reading
        self._pulses = reading.pulses
        self._position = reading.position
        self._meter = meter = PeriodMeter(capture.tick_hz, clock.ticks_us())
        self._ticks_us = clock.ticks_us
        self.fast = meter.fast
        self.ceiling = meter.ceiling
        self.average = meter.average
        self._tracker = Tracker(capture, meter, wheel, reading)
        self.tend = self._tracker.tend
        self.faults = 0
        self._is_tracking = False
        self._most_idle_edges = _EDGES_TO_PROGRESS
        self._poll = capture.poll
        self._edge: Callable[[int, int, int], int] = meter.edge
        self._wait = meter.wait
        self._state = new_words(_IDLE_EDGES + 1)
        self._min_pulse_us = -1

    @property
    def known(self) -> bool:
        return self._meter.known

    def configure(self, values: "array[int]") -> None:
        meter = self._meter
        tracker = self._tracker
        meter.configure(values, values[schema.TRIP_GATE_MS])
        if tracker.configure(values) != self._is_tracking:
            self._is_tracking = not self._is_tracking
            self._edge = tracker.take if self._is_tracking else meter.edge
            self._wait = tracker.wait if self._is_tracking else meter.wait
            tracker.forget()
            meter.restart()
        self._most_idle_edges = _EDGES_TO_PROGRESS + _MOST_STRAYS * values[schema.RIDE_THROUGH]
        self._state[_INVERTED] = values[schema.INVERT_DIRECTION]
        self._state[_NEEDS_PROGRESS] = values[schema.REQUIRE_QUADRATURE]
        min_pulse_us = values[schema.MIN_PULSE_US]
        if min_pulse_us != self._min_pulse_us:
            self._capture.set_filter(min_pulse_us)
            if self._min_pulse_us < 0:
                self._poll()  # what came while another input was in use is not ours
                meter.hear(self._ticks_us())
            self._min_pulse_us = min_pulse_us
            tracker.restart()
            meter.restart(2 * min_pulse_us)  # the filter delays both levels

    @micropython.viper
    def update(self, now_us: object) -> object:
        edges = int(self._poll())
        capture = self._capture
        steps = int(capture.steps)
        state = ptr32(self._state)
        reading = self._reading
        if steps:
            if state[_INVERTED]:
                steps = 0 - steps
            position = self._position
            position.low = int(position.low) + steps
            way = int(CLOCKWISE)
            if steps < 0:
                way = int(COUNTER_CLOCKWISE)
                steps = 0 - steps
            if state[_LAST_STEP] != way:
                steps -= 1
                state[_PROGRESS] = 0  # what is left over went the other way
            state[_LAST_STEP] = way
            if steps:
                state[_PROGRESS] = steps + int(state[_PROGRESS] != 0)
                state[_TURNING] = way
                if not edges and reading.direction:
                    reading.direction = way
        if not edges:
            return self._wait(now_us)
        pulses = self._pulses
        pulses.low = int(pulses.low) + edges
        if state[_PROGRESS]:
            # One cycle may have been counted just ahead of its edge; keep it for that edge.
            state[_PROGRESS] = int(state[_PROGRESS] > edges)
            state[_IDLE_EDGES] = 0
            reading.direction = state[_TURNING]
        elif not self._counts_without_progress(edges):
            return self._ignore_edges(now_us)
        return self._edge(edges, capture.stamp, self._ticks_us())

    def restart(self) -> None:
        self._tracker.restart()
        self._meter.restart()

    def close(self) -> None:
        reading = self._reading
        reading.direction = UNKNOWN
        reading.noisy = reading.learned = False
        reading.pitch_error_ppm = 0

    def _counts_without_progress(self, edges: int) -> bool:
        state = self._state
        if state[_IDLE_EDGES] <= self._most_idle_edges:
            state[_IDLE_EDGES] += edges
        if state[_IDLE_EDGES] > self._most_idle_edges:
            self._reading.direction = UNKNOWN
            return not state[_NEEDS_PROGRESS]
        # On a turning wheel, the tracker tells a stray from a tooth better than B can.
        return not state[_NEEDS_PROGRESS] or self._tracker.is_riding()

    def _ignore_edges(self, now_us: int) -> int:
        self._tracker.drop_waiting()
        if self._meter.known or self._state[_IDLE_EDGES] > self._most_idle_edges:
            return self._wait(now_us)
        self._meter.hear(self._ticks_us())  # at power-up, a running shaft must not seem still
        return NOTHING
