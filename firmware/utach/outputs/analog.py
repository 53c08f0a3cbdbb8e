"""From the fast reading to the DAC's code."""

from micropython import const

from utach import schema
from utach.number import ratio
from utach.status import FAULT_SIGNAL_LOST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.status import Status

_TOP_CODE = const(4095)
_TOP_LEVEL = const(1_050_000_000)  # past every scale, and safe to subtract its ends from


def _clamp(value: int, one_end: int, other_end: int) -> int:
    return max(min(one_end, other_end), min(value, max(one_end, other_end)))


class AnalogOutput:
    def __init__(self, reading: "Reading", status: "Status") -> None:
        self._reading = reading
        self._status = status
        self._level = _TOP_LEVEL + 1  # the one that `_code` is for
        self._code = 0

    def configure(self, values: "array[int]") -> None:
        self._low = values[schema.ANALOG_LOW]
        self._level_span = values[schema.ANALOG_HIGH] - self._low
        self._code_low = self._floor = values[schema.CODE_LOW]
        self._ceiling = values[schema.CODE_HIGH]
        self._code_span = self._ceiling - self._floor
        self._lost_code = -1
        if values[schema.ANALOG_SIGNAL] == schema.SIGNAL_4_20MA:  # NAMUR NE 43
            self._floor = self._loop_code(3800)
            self._ceiling = self._loop_code(20_500)
            self._lost_code = self._loop_code(3500)
        self._level = _TOP_LEVEL + 1

    def update(self) -> None:
        status = self._status
        if status.held_code >= 0:
            status.analog_code = status.held_code
        elif status.faults & FAULT_SIGNAL_LOST and self._lost_code >= 0:
            status.analog_code = self._lost_code
        else:
            level = min(self._reading.level, _TOP_LEVEL)
            if level != self._level:
                self._level = level
                self._code = self._code_for(level - self._low)
            status.analog_code = self._code

    def _code_for(self, distance: int) -> int:
        steps = min(ratio(abs(distance), abs(self._code_span), abs(self._level_span)), _TOP_CODE)
        if (distance < 0) ^ (self._code_span < 0) ^ (self._level_span < 0):
            steps = -steps
        return _clamp(self._code_low + steps, self._floor, self._ceiling)

    def _loop_code(self, microamps: int) -> int:
        steps = ((microamps - 4000) * self._code_span + 8000) // 16_000
        return _clamp(self._code_low + steps, 0, _TOP_CODE)
