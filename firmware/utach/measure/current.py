"""The DC current input: a transducer's voltage, through a first-order low-pass filter."""

import micropython
from micropython import const

from utach import schema
from utach.number import LARGEST, Number, ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Adc
    from utach.measure.reading import Reading
    from utach.viper import object, ptr16

_CHANNEL = const(1)
_RATE_HZ = const(16_000)
_RING = const(512)
_MEAN_BITS = const(3)  # with the filter off, a reading is the mean of 8 samples: 0.5 ms
_FRACTION_BITS = const(17)  # of a code, in a filtered value
_GAIN_BITS = const(13)
_FULL_SCALE_100UV = const(33_000)
_RADIAN_DECIHZ = const(25_465)  # the corner that turns one radian in each sample
_COUNT_WRAP = const(0xFFFFFF)


class CurrentGauge:
    def __init__(self, adc: "Adc", reading: "Reading") -> None:
        self._adc = adc
        self._reading = reading
        self._value = -1
        self._gain = self._shift = 0
        self._zero = self._span = self._range_ma = 0
        self._bidirectional = True
        self._amperes = Number()
        self._nearest = Number().set
        self._taken = 0
        self._ring = adc.start(_CHANNEL, _RATE_HZ, _RING)
        reading.fast_hz.clear()
        reading.highest.clear()  # it may be a frequency
        reading.level = 0
        reading.ceiling = LARGEST
        reading.standstill = False

    def configure(self, values: "array[int]") -> None:
        self._zero = _value_of(values[schema.ZERO_100UV])
        self._span = _value_of(values[schema.RATED_100UV]) - self._zero
        self._range_ma = values[schema.RANGE_MA]
        self._bidirectional = bool(values[schema.BIDIRECTIONAL])
        # For w radians a sample, the gain is 1 - exp(-w), and w / (1 + w / 2) is within 1.2 %.
        corner = values[schema.LOWPASS_DECIHZ]
        gain = Number()
        gain.set(corner, 1, _RADIAN_DECIHZ + corner // 2, 0)
        self._gain = gain.mantissa >> 30 - _GAIN_BITS
        self._shift = -30 - gain.exponent

    def update(self, now_us: int) -> None:
        written = self._adc.written()
        waiting = (written - self._taken) & _COUNT_WRAP
        if self._value < 0 and waiting < 1 << _MEAN_BITS:
            return
        self._taken = written
        if self._gain and self._value >= 0:
            self._filter(written - min(waiting, _RING - _RING // 8), written)
        else:
            self._average(written)
        offset = self._value - self._zero
        level = self._nearest(abs(offset), schema.RATED, abs(self._span), 0)
        if (offset < 0) != (self._span < 0):
            level = -level if self._bidirectional else 0
        self._reading.level = level
        self._reading.ceiling = 0

    def publish(self) -> None:
        reading = self._reading
        current_ua = ratio(abs(reading.level), self._range_ma, 1000)
        reading.current_ua = current_ua if reading.level > 0 else -current_ua
        self._amperes.set(current_ua, 1, 1_000_000, 0)
        if self._amperes.exceeds(reading.highest):
            reading.highest.copy(self._amperes)

    def clear_fault(self) -> None:
        """A current has no signal to lose."""

    def close(self) -> None:
        self._adc.stop()
        reading = self._reading
        reading.level = reading.current_ua = 0
        reading.ceiling = LARGEST
        reading.highest.clear()

    @micropython.viper
    def _average(self, end: int) -> object:
        ring = ptr16(self._ring)
        at = end - (1 << _MEAN_BITS)
        total = 0
        while at < end:
            total += ring[at & _RING - 1]
            at += 1
        self._value = total << _FRACTION_BITS - _MEAN_BITS

    @micropython.viper
    def _filter(self, at: int, end: int) -> object:
        ring = ptr16(self._ring)
        value = int(self._value)
        gain = int(self._gain)
        shift = int(self._shift)
        while at < end:
            error = (ring[at & _RING - 1] << _FRACTION_BITS - _GAIN_BITS) - (value >> _GAIN_BITS)
            value += error * gain >> shift
            at += 1
        self._value = value


def _value_of(voltage_100uv: int) -> int:
    return ratio(voltage_100uv, 4096 << _FRACTION_BITS, _FULL_SCALE_100UV)
