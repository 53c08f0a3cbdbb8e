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
        self._sine: SineInput | None = None

    def prepare(self, kind: int) -> None:
        """Do a part of make() early, while the old gauge goes on, so that neither stop is long."""
        if kind > schema.SQUARE and not self._sine:
            self._sine = SineInput(self._hardware.adc, self._reading)

    def make(self, kind: int) -> "Gauge":
        if kind == _CURRENT:
            return CurrentGauge(self._hardware.adc, self._reading, self._status)
        return SpeedGauge(self._make_source(kind), self._reading, self._status)

    def _make_source(self, mode: int) -> "Source":
        hardware = self._hardware
        self.prepare(mode)
        sine = self._sine
        self._sine = None
        if sine:
            sine.start()
            if mode == schema.SINE:
                return sine
        square = SquareInput(hardware.clock, hardware.capture, self._wheel, self._reading)
        return BothInputs(square, sine, self._reading) if sine else square
