"""Makes the gauge that the settings ask for."""

from utach import schema
from utach.measure.both import BothInputs
from utach.measure.current import CurrentGauge
from utach.measure.sine.input import SineInput
from utach.measure.speed import SpeedGauge
from utach.measure.square.input import SquareInput
from utach.measure.square.wheel import Wheel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Hardware
    from utach.measure.contracts import Gauge, Source
    from utach.measure.reading import Reading
    from utach.status import Status

_CURRENT = -1


def kind_of(values: "array[int]") -> int:
    return _CURRENT if values[schema.PROFILE] == schema.CT03 else values[schema.INPUT_MODE]


class GaugeMaker:
    def __init__(self, hardware: "Hardware", reading: "Reading", status: "Status") -> None:
        self._hardware = hardware
        self._reading = reading
        self._status = status
        self._wheel = Wheel()  # too large to find room for while running

    def make(self, kind: int) -> "Gauge":
        if kind == _CURRENT:
            return CurrentGauge(self._hardware.adc, self._reading, self._status)
        return SpeedGauge(self._make_source(kind), self._reading, self._status)

    def _make_source(self, mode: int) -> "Source":
        hardware = self._hardware
        if mode == schema.SINE:
            return SineInput(hardware.adc, self._reading)
        square = SquareInput(hardware.clock, hardware.capture, self._wheel, self._reading)
        if mode == schema.SQUARE:
            return square
        return BothInputs(square, SineInput(hardware.adc, self._reading), self._reading)
