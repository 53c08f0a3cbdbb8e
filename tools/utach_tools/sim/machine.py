"""The machine that the unit watches, and its sensors."""

import numpy as np

from utach import schema
from utach_tools.sim.sensor import Flaws, WheelSensor
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal

TOP_HZ = 5e6
TOP_FLAWED_HZ = 20_000  # above it a PC cannot make each edge in time, so the wheel is perfect
_USUAL_TEETH = 60
_MOST_TEETH = 4096
_FIRST_PLACE = 7 / 8  # as SquareSignal begins
_NS_PER_S = 1e9


class Machine:
    """Feeds the square, sine and current inputs at once, so that any mode finds its signal."""

    def __init__(
        self, board: SimulatedBoard, sine: SineSignal, teeth: int | None, flaws: Flaws
    ) -> None:
        self.hz = 0.0
        self.amps = 0.0
        self.reverse = False  # the shaft turns counter-clockwise, and the current is negative
        self.cut = False  # the sensors' wires
        self._board = board
        self._sine = sine
        self._sensed_hz = 0.0
        pulses = self._setting(schema.PULSES_PER_REV)
        self.teeth = teeth or (pulses if 0 < pulses <= _MOST_TEETH else _USUAL_TEETH)
        self.flaws = flaws
        # A unit that is told the 58 pulses of a 60-2 wheel reads their mean frequency.
        self._pitches_per_pulse = (
            self.teeth / pulses if 0 < pulses == self.teeth - flaws.missing else 1
        )
        self._sensor: WheelSensor | None = None  # from the first flaw on
        self._sensor_is_wired = self._spike_is_due = False
        self._place, self._place_ns = _FIRST_PLACE, 0
        board.wiring.voltages[0] = sine

    @property
    def measures_current(self) -> bool:
        return self._setting(schema.PROFILE) == schema.CT03

    @property
    def rated_hz(self) -> float:
        return self._setting(schema.RATED_MILLIHZ) / 1000

    @property
    def range_a(self) -> float:
        return self._setting(schema.RANGE_MA) / 1000

    @property
    def share(self) -> float:
        """Of the rated value of whatever the unit measures."""
        return self.amps / self.range_a if self.measures_current else self.hz / self.rated_hz

    @share.setter
    def share(self, share: float) -> None:
        share = max(0.0, share)
        self.hz = min(share * self.rated_hz, TOP_HZ)
        self.amps = share * self.range_a

    def spike(self) -> None:
        self._spike_is_due = True

    def drive(self) -> None:
        """Bring the inputs up to date with the attributes."""
        wiring, now_ns = self._board.wiring, self._board.now_ns
        sign = 0 if self.cut else -1 if self.reverse else 1
        self._drive_square(sign * self.hz)
        if sign * self.hz != self._sensed_hz:
            self._sensed_hz = sign * self.hz
            self._sine.set_frequency(now_ns, abs(self._sensed_hz))
            self._sine(np.array([now_ns / _NS_PER_S - 1]))  # it forgets its past only when sampled
        zero_v = self._setting(schema.ZERO_100UV) / 10_000
        span_v = self._setting(schema.RATED_100UV) / 10_000 - zero_v
        wiring.voltages[1] = steady(zero_v + span_v * sign * self.amps / self.range_a)

    def _drive_square(self, hz: float) -> None:
        square, now_ns = self._board.wiring.square, self._board.now_ns
        self._place = (self._place + self._sensed_hz * (now_ns - self._place_ns) / _NS_PER_S) % 1
        self._place_ns = now_ns
        if not self._sensor and (self.flaws != Flaws() or self._spike_is_due):
            self._sensor = WheelSensor(self.teeth, self._place, now_ns)
        sensor = self._sensor if abs(hz) <= TOP_FLAWED_HZ else None
        if sensor:
            sensor.change(now_ns, hz * self._pitches_per_pulse, self.flaws)
            if self._spike_is_due:
                sensor.spike()
            if not self._sensor_is_wired:
                square.play(now_ns, sensor.a, sensor.b)
        elif hz != self._sensed_hz:
            square.turn(now_ns, hz)
            if self._sensor:
                self._sensor.change(now_ns, 0, Flaws())
        self._sensor_is_wired, self._spike_is_due = bool(sensor), False

    def _setting(self, index: int) -> int:
        return self._board.unit.settings.values[index]
