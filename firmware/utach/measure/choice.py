"""Picks the gauge that the settings ask for, and loads no other."""

from utach import schema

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


def make_gauge(kind: int, hardware: "Hardware", reading: "Reading", status: "Status") -> "Gauge":
    if kind == _CURRENT:
        from utach.measure.current import CurrentGauge

        return CurrentGauge(hardware.adc, reading)
    from utach.measure.speed import SpeedGauge

    return SpeedGauge(_make_source(kind, hardware, reading), reading, status)


def _make_source(mode: int, hardware: "Hardware", reading: "Reading") -> "Source":
    if mode != schema.SINE:
        from utach.measure.square.input import SquareInput

        square = SquareInput(hardware.clock, hardware.capture, reading)
        if mode == schema.SQUARE:
            return square
    from utach.measure.sine.input import SineInput

    sine = SineInput(hardware.adc, reading)
    if mode == schema.SINE:
        return sine
    from utach.measure.both import BothInputs

    return BothInputs(square, sine, reading)
