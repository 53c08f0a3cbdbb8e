"""The square input: frequency from A; direction and position from A and B."""

from micropython import const

from utach import schema
from utach.measure.periods import NOTHING, PeriodMeter
from utach.measure.reading import CLOCKWISE, COUNTER_CLOCKWISE, UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Capture, Clock
    from utach.measure.reading import Reading
    from utach.number import Number

# A start or a reversal takes up to three edges to show as progress. More mean that B is still.
_EDGES_TO_PROGRESS = const(3)


class SquareInput:
    def __init__(self, clock: "Clock", capture: "Capture", reading: "Reading") -> None:
        self._capture = capture
        self._reading = reading
        self._meter = PeriodMeter(clock, capture.tick_hz)
        self.fast = self._meter.fast
        self.ceiling = self._meter.ceiling
        self._min_pulse_us = -1
        self._sign = 1
        self._needs_progress = False
        self._slack = 0  # the step last taken: one step back is trembling, not yet progress
        self._progress = 0  # cycles that no edge has been matched with yet
        self._idle_edges = 0
        self._turning = UNKNOWN

    @property
    def known(self) -> bool:
        return self._meter.known

    def configure(self, values: "array[int]") -> None:
        self._meter.configure(values)
        self._sign = -1 if values[schema.INVERT_DIRECTION] else 1
        self._needs_progress = bool(values[schema.REQUIRE_QUADRATURE])
        min_pulse_us = values[schema.MIN_PULSE_US]
        if min_pulse_us != self._min_pulse_us:
            self._capture.set_filter(min_pulse_us)
            if self._min_pulse_us < 0:
                self._capture.poll()  # what came while another input was in use is not ours
                self._meter.hear()
            self._min_pulse_us = min_pulse_us
            self._meter.restart(2 * min_pulse_us)  # the filter delays both levels

    def update(self, now_us: int) -> int:
        capture = self._capture
        edges = capture.poll()
        if capture.steps:
            self._follow(capture.steps * self._sign)
        if not edges:
            return self._meter.wait(now_us)
        reading = self._reading
        reading.pulses.low += edges
        if self._progress:
            # One cycle may have been counted just ahead of its edge; keep it for that edge.
            self._progress = 1 if self._progress > edges else 0
            self._idle_edges = 0
            reading.direction = self._turning
        else:
            if self._idle_edges <= _EDGES_TO_PROGRESS:
                self._idle_edges += edges
            if self._idle_edges > _EDGES_TO_PROGRESS:
                reading.direction = UNKNOWN
            if self._needs_progress:
                return self._ignore_edge(now_us)
        return self._meter.edge(edges, capture.stamp)

    def average(self, target: "Number") -> None:
        self._meter.average(target)

    def restart(self) -> None:
        self._meter.restart()

    def close(self) -> None:
        self._reading.direction = UNKNOWN

    def _follow(self, steps: int) -> None:
        self._reading.position.low += steps
        way = 1 if steps > 0 else -1
        progress = steps * way - (self._slack != way)
        self._slack = way
        if progress:
            self._progress = min(self._progress, 1) + progress
            self._turning = CLOCKWISE if way > 0 else COUNTER_CLOCKWISE
            if self._reading.direction:
                self._reading.direction = self._turning

    def _ignore_edge(self, now_us: int) -> int:
        meter = self._meter
        if meter.known or self._idle_edges > _EDGES_TO_PROGRESS:
            return meter.wait(now_us)
        meter.hear()  # at power-up, a running shaft must not pass for a still one
        return NOTHING
