"""From a source's frequency to the reading."""

from micropython import const

from utach import schema
from utach.measure.guard import LossGuard
from utach.measure.periods import FELL, MEASURED
from utach.measure.reading import UNKNOWN
from utach.number import LARGEST, Number, ratio
from utach.status import FAULT_INPUT_FAILED, FAULT_STALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.contracts import Source
    from utach.measure.reading import Reading
    from utach.status import Status

_LEVEL_PER_MILLIHZ = const(1_000_000_000)
_SOURCE_FAULTS = FAULT_STALE | FAULT_INPUT_FAILED
_SLOW_PERIOD_US = const(3000)
_WRAP = const(0x3FFFFFFF)


class SpeedGauge:
    def __init__(self, source: "Source", reading: "Reading", status: "Status") -> None:
        self._source = source
        self._poll = source.update
        self._nearest = Number().set
        self._reading = reading
        self._status = status
        self._rated_millihz = 0
        self._trip_gate_us = self._lag_us = 0
        self._is_slow = False
        self._steady_above = LARGEST  # a new level over this one needs nothing but to be stored
        self._guard: LossGuard | None = None
        self._fast = reading.fast_hz = source.fast
        reading.ceiling = LARGEST
        reading.level = 0

    def configure(self, values: "array[int]") -> None:
        self._end_steady()
        self._source.configure(values)
        self._trip_gate_us = 1000 * values[schema.TRIP_GATE_MS]
        if values[schema.RATED_MILLIHZ] != self._rated_millihz:
            self._rated_millihz = values[schema.RATED_MILLIHZ]
            level = self._fast.times(_LEVEL_PER_MILLIHZ, self._rated_millihz)
            self._reading.level = level
            if self._guard:
                self._guard.measured_level = level
        if values[schema.LOSS_ABOVE]:
            if not self._guard:
                self._guard = LossGuard(self._source, self._reading, self._status)
            self._guard.above = values[schema.LOSS_ABOVE]
        else:
            self._guard = None

    def update(self, now_us: int) -> None:
        event = self._poll(now_us)
        if not event:
            return
        reading = self._reading
        fast = self._fast
        level = self._nearest(fast.mantissa, _LEVEL_PER_MILLIHZ, self._rated_millihz, fast.exponent)
        if event != FELL:
            reading.measured_us = (now_us - self._lag_us) & _WRAP
        if event == MEASURED and level > self._steady_above:
            reading.level = level
            self._steady_above = level - (level >> 4)
        else:
            self._take_change(level, event)

    def _take_change(self, level: int, event: int) -> None:
        reading = self._reading
        self._end_steady()
        reading.level = level
        reading.standstill = not reading.fast_hz.mantissa
        if reading.standstill:
            reading.direction = UNKNOWN
        if event == FELL:
            self._show_faults()
        if self._is_slow:  # then each period is a large share of the average
            self._source.average(reading.hz)
        if reading.ceiling:
            source = self._source
            if source.known:
                reading.ceiling = 0
            else:
                reading.ceiling = source.ceiling.times(_LEVEL_PER_MILLIHZ, self._rated_millihz) or 1
        if self._guard:
            self._guard.watch(level, event)
        if event == MEASURED and level and not (reading.in_doubt or self._is_slow):
            self._steady_above = level - (level >> 4)

    def _end_steady(self) -> None:
        if self._guard and self._steady_above != LARGEST:
            self._guard.measured_level = self._reading.level
        self._steady_above = LARGEST

    def tend(self, now_us: int) -> None:
        self._source.tend(now_us)
        self._show_faults()

    def publish(self) -> None:
        reading = self._reading
        source = self._source
        fast = source.fast
        period_us = ratio(1_000_000, 1, fast.mantissa, -fast.exponent) if fast.mantissa else 0
        self._lag_us = max(period_us, self._trip_gate_us) >> 1
        self._is_slow = period_us > _SLOW_PERIOD_US
        if self._is_slow:
            self._end_steady()
        source.average(reading.hz)
        if reading.hz.exceeds(reading.highest):
            reading.highest.copy(reading.hz)

    def clear_fault(self) -> None:
        if self._guard:
            self._guard.clear()

    def close(self) -> None:
        self._source.close()
        self._fast.clear()
        self._reading.hz.clear()
        self._status.set_fault(_SOURCE_FAULTS, False)

    def _show_faults(self) -> None:
        status = self._status
        status.faults = status.faults & ~_SOURCE_FAULTS | self._source.faults
