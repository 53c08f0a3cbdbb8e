"""From a source's frequency to the reading, with the guard against a lost signal."""

from micropython import const

from utach import schema
from utach.heap import made_once
from utach.measure.periods import MEASURED
from utach.measure.reading import UNKNOWN
from utach.number import LARGEST, Number
from utach.status import FAULT_SIGNAL_LOST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.contracts import Source
    from utach.measure.reading import Reading
    from utach.status import Status

_LEVEL_PER_MILLIHZ = const(1_000_000_000)


@made_once
class SpeedGauge:
    def __init__(self, source: "Source", reading: "Reading", status: "Status") -> None:
        self._source = source
        self._poll = source.update
        self._nearest = Number().set
        self._reading = reading
        self._status = status
        self._rated_millihz = 0
        self._loss_above = 0
        self._measured_level = 0  # the last one that came from whole periods
        self._lost = False
        reading.fast_hz = source.fast
        reading.ceiling = LARGEST
        reading.level = 0

    def configure(self, values: "array[int]") -> None:
        self._source.configure(values)
        self._loss_above = values[schema.LOSS_ABOVE]
        if not self._loss_above:
            self.clear_fault()
        if values[schema.RATED_MILLIHZ] != self._rated_millihz:
            self._rated_millihz = values[schema.RATED_MILLIHZ]
            level = self._source.fast.times(_LEVEL_PER_MILLIHZ, self._rated_millihz)
            self._reading.level = self._measured_level = level

    def update(self, now_us: int) -> None:
        event = self._poll(now_us)
        if not event:
            return
        reading = self._reading
        fast = reading.fast_hz
        mantissa = fast.mantissa
        level = self._nearest(mantissa, _LEVEL_PER_MILLIHZ, self._rated_millihz, fast.exponent)
        reading.level = level
        if mantissa:
            reading.standstill = False
        else:
            reading.standstill = True
            reading.direction = UNKNOWN
        if reading.ceiling:
            source = self._source
            ceiling = source.ceiling.times(_LEVEL_PER_MILLIHZ, self._rated_millihz) or 1
            reading.ceiling = 0 if source.known else ceiling
        if self._loss_above:
            self._guard(level, event == MEASURED)

    def publish(self) -> None:
        reading = self._reading
        self._source.average(reading.hz)
        if reading.hz.exceeds(reading.highest):
            reading.highest.copy(reading.hz)

    def clear_fault(self) -> None:
        if self._lost or not self._loss_above:
            self._measured_level = 0
            self._set_lost(False)

    def close(self) -> None:
        self._set_lost(False)
        self._source.close()
        self._source.fast.clear()
        self._reading.hz.clear()

    def _guard(self, level: int, measured: bool) -> None:
        """No shaft loses 3/7 of its speed in one period, but a wire can break in less."""
        before = self._measured_level
        if measured:
            self._measured_level = level
        if self._lost:
            # Noise on a broken wire gives odd periods. The signal gives two that agree.
            if measured and level and abs(level - before) <= level >> 2:
                self._set_lost(False)
        elif before <= self._loss_above:
            self._reading.in_doubt = False
        elif level < before // 7 * 4:
            self._source.restart()
            self._measured_level = 0
            self._set_lost(True)
        else:
            self._reading.in_doubt = not measured

    def _set_lost(self, lost: bool) -> None:
        self._lost = self._reading.in_doubt = lost
        self._status.set_fault(FAULT_SIGNAL_LOST, lost)
