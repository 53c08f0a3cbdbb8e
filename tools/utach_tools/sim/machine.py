"""The machine that the unit watches, and its sensors."""

import numpy as np

from utach import schema
from utach_tools.virtual.board import SimulatedBoard
from utach_tools.virtual.wiring import steady
from utach_tools.virtual.wiring.sine import SineSignal

TOP_HZ = 5e6
_NS_PER_S = 1e9


class Machine:
    """Feeds the square, sine and current inputs at once, so that any mode finds its signal."""

    def __init__(self, board: SimulatedBoard, sine: SineSignal) -> None:
        self.hz = 0.0
        self.amps = 0.0
        self.reverse = False  # the shaft turns counter-clockwise, and the current is negative
        self.cut = False  # the sensors' wires
        self._board = board
        self._sine = sine
        self._sensed_hz = 0.0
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

    def drive(self) -> None:
        """Bring the inputs up to date with the attributes."""
        wiring, now_ns = self._board.wiring, self._board.now_ns
        sign = 0 if self.cut else -1 if self.reverse else 1
        if sign * self.hz != self._sensed_hz:
            self._sensed_hz = sign * self.hz
            wiring.square.turn(now_ns, self._sensed_hz)
            self._sine.set_frequency(now_ns, abs(self._sensed_hz))
            self._sine(np.array([now_ns / _NS_PER_S - 1]))  # it forgets its past only when sampled
        zero_v = self._setting(schema.ZERO_100UV) / 10_000
        span_v = self._setting(schema.RATED_100UV) / 10_000 - zero_v
        wiring.voltages[1] = steady(zero_v + span_v * sign * self.amps / self.range_a)

    def _setting(self, index: int) -> int:
        return self._board.unit.settings.values[index]
