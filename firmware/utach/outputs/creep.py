"""Creep: a shaft that has stood for a set time moves on by a set number of teeth."""

from micropython import const

from utach import schema

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Capture, Clock
    from utach.measure.reading import Reading

_MOST_STRAYS = const(3)  # in one burst
_BURST_GAP_MS = const(100)
_TREMBLE = const(1)  # the steps that rocking on one edge can add or take
_WRAP = const(0x3FFFFFFF)


class Creep:
    def __init__(self, clock: "Clock", capture: "Capture", reading: "Reading") -> None:
        self._clock = clock
        self._capture = capture
        self._reading = reading
        self._still_ms = self._teeth = 0
        self._from_sine = self._two_sensors = self._was_low = False
        self._standing = self._creeping = False
        self._steps = self._teeth_seen = 0  # since it last moved: by two sensors, and by one
        self._moved_ms = self._edge_ms = 0
        self._burst = self._burst_teeth = 0  # edges, and those of them that were counted
        self._pulses = self._position = self._presets = self._measured_us = 0

    def configure(self, values: "array[int]") -> None:
        self._still_ms = 1000 * values[schema.CREEP_STILL_S]
        self._teeth = values[schema.CREEP_TEETH]
        self._from_sine = values[schema.INPUT_MODE] == schema.SINE
        self._two_sensors |= values[schema.REQUIRE_QUADRATURE] > 0

    def restart(self) -> None:
        """The shaft was not watched until now."""
        self._standing = self._creeping = False
        self._steps = self._teeth_seen = 0
        self._moved_ms = self._clock.ticks_ms()
        self._presets = -1

    def poll(self) -> bool:
        """Return whether the shaft has crept, and has not stood for the set time since."""
        now_ms = self._clock.ticks_ms()
        self._count(now_ms)
        moved = abs(self._steps)
        if moved > _TREMBLE:
            self._two_sensors = True  # one alone gets the position nowhere
        else:
            moved = 0
        if self._from_sine or not self._two_sensors:
            moved = self._teeth_seen
        if moved >= (self._teeth if self._standing else 1):
            self._creeping |= self._standing
            self._standing = False
            self._teeth_seen = 0
            if self._two_sensors:  # until then they add up, to show the second sensor
                self._steps = 0
            self._moved_ms = now_ms
        elif not self._standing and (now_ms - self._moved_ms) & _WRAP >= self._still_ms:
            self._standing = True
            self._creeping = False
            self._steps = 0
        return self._creeping

    def _count(self, now_ms: int) -> None:
        reading = self._reading
        pulses = reading.pulses
        position = reading.position
        presets = pulses.presets + position.presets
        if presets != self._presets:  # the counters jumped, and the shaft did not
            self._presets = presets
        elif self._from_sine:  # which counts no pulses
            self._teeth_seen += reading.measured_us != self._measured_us
        else:
            self._steps += ((position.low - self._position + 0x8000) & 0xFFFF) - 0x8000
            if not self._two_sensors:
                edges = (pulses.low - self._pulses) & 0xFFFF
                self._teeth_seen += self._without_strays(edges, now_ms)
        self._pulses = pulses.low
        self._position = position.low
        self._measured_us = reading.measured_us

    def _without_strays(self, edges: int, now_ms: int) -> int:
        """A slow tooth leaves the input high, and a spike leaves it as it was.

        Teeth that are too quick to be seen so come in longer bursts than strays do.
        """
        is_high = self._capture.is_high()
        teeth = 0
        if edges:
            if (now_ms - self._edge_ms) & _WRAP > _BURST_GAP_MS:
                self._burst = self._burst_teeth = 0
            self._edge_ms = now_ms
            if self._burst + edges > _MOST_STRAYS:
                teeth = self._burst + edges - self._burst_teeth
                self._burst = self._burst_teeth = _MOST_STRAYS
            else:
                teeth = 1 if is_high and self._was_low else 0
                self._burst += edges
                self._burst_teeth += teeth
            self._was_low = False
        if not is_high:
            self._was_low = True
        return teeth
