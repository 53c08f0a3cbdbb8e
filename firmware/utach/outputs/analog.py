"""From the fast reading to the DAC's code."""

from micropython import const

from utach import schema
from utach.number import Number
from utach.status import FAULT_SIGNAL_LOST, FAULT_STALE, FAULT_TRANSDUCER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.status import Status

_TOP_CODE = const(4095)
# Past every scale, and safe to subtract its ends from.
_TOP_LEVEL = const(1_050_000_000)
_BOTTOM_LEVEL = const(-50_000_000)
_NO_READING = FAULT_SIGNAL_LOST | FAULT_STALE | FAULT_TRANSDUCER


class AnalogOutput:
    def __init__(self, reading: "Reading", status: "Status") -> None:
        self._reading = reading
        self._status = status

    def configure(self, values: "array[int]") -> None:
        self._low = values[schema.ANALOG_LOW]
        level_span = values[schema.ANALOG_HIGH] - self._low
        self._code_low = code_low = values[schema.CODE_LOW]
        code_span = values[schema.CODE_HIGH] - code_low
        self._slope = Number()
        self._slope.set(abs(code_span), 1, abs(level_span), 0)
        self._falling = (code_span < 0) != (level_span < 0)
        # NAMUR NE 43 gives 3.5, 3.8 and 20.5 mA: these many 160ths of the span from 4 mA.
        is_loop = values[schema.ANALOG_SIGNAL] == schema.SIGNAL_4_20MA
        lost, *ends = (
            max(0, min(code_low + (share * code_span + 80) // 160, _TOP_CODE))
            for share in ((-5, -2, 165) if is_loop else (0, 0, 160))
        )
        self._floor, self._ceiling = sorted(ends)
        self._lost_code = lost if is_loop else -1

    def code(self) -> int:
        status = self._status
        if status.held_code >= 0:
            code = status.held_code
        elif (status.faults & _NO_READING or self._reading.ceiling) and self._lost_code >= 0:
            code = self._lost_code
        else:
            level = self._reading.level
            if not _BOTTOM_LEVEL < level < _TOP_LEVEL:
                level = _TOP_LEVEL if level > 0 else _BOTTOM_LEVEL
            distance = level - self._low
            steps = self._slope.times(-distance if distance < 0 else distance, 1)
            steps = steps if steps < _TOP_CODE else _TOP_CODE
            code = self._code_low + (-steps if (distance < 0) != self._falling else steps)
            if code < self._floor:
                code = self._floor
            elif code > self._ceiling:
                code = self._ceiling
        status.analog_code = code
        return code
