"""The DC current input: a transducer's voltage, through a first-order low-pass filter."""

import micropython
from micropython import const

from utach import schema
from utach.number import LARGEST, Number, ratio
from utach.status import FAULT_TRANSDUCER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Adc
    from utach.measure.reading import Reading
    from utach.status import Status
    from utach.viper import object, ptr16

_CHANNEL = const(1)
_RATE_HZ = const(16_000)
_RING = const(512)
_MEAN_BITS = const(3)  # with the filter off, a reading is the mean of 8 samples: 0.5 ms
_MEAN_SAMPLES = const(1 << _MEAN_BITS)
_SAMPLE_BITS = const(4)  # under the point, in a corrected sample
_GAIN_BITS = const(13)
_FRACTION_BITS = const(_SAMPLE_BITS + _GAIN_BITS)  # and in a filtered value
_FULL_SCALE_100UV = const(33_000)
_RADIAN_DECIHZ = const(25_465)  # the corner that turns one radian in each sample
_COUNT_WRAP = const(0xFFFFFF)
_MOST_UA = const(1_000_000_000)  # from a calibration with hardly any span; leaves room to round

# A transducer with no power or a broken wire gives 0 V, which most live ones never do.
_DEAD_BELOW_CODE = const(62)  # 50 mV
_LIVE_FROM_100UV = const(1000)
_DEAD_SAMPLES = const(_RATE_HZ // 50)  # low for 20 ms in all is a fault
_ALIVE_SAMPLES = const(_RATE_HZ // 10)  # and 100 ms without a low sample ends it
_FALL_SAMPLES = const(2)  # in which a broken wire takes the pin there


class CurrentGauge:
    def __init__(self, adc: "Adc", reading: "Reading", status: "Status") -> None:
        self._adc = adc
        self._extra_width = adc.extra_code_width
        self._status = status
        self._reading = reading
        self._value = -1
        self._mean = self._lowest = self._lag = 0
        self._dead_below = self._low_samples = self._good_samples = 0
        self._gain = self._shift = 0
        self._zero = self._span = self._range_ma = 0
        self._bidirectional = True
        self._holds_over = self._has_lived = False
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
        may_be_overcurrent = self._bidirectional or self._span < 0  # at 0 V
        self._holds_over = bool(values[schema.HOLD_OVER_RELAYS]) or not may_be_overcurrent
        self._lag = _FALL_SAMPLES * values[schema.HOLD_OVER_RELAYS]
        zero = values[schema.ZERO_100UV]
        rated = values[schema.RATED_100UV]
        lowest = min(rated, 2 * zero - rated if self._bidirectional else zero)
        self._dead_below = _DEAD_BELOW_CODE if lowest >= _LIVE_FROM_100UV else 0
        # For w radians a sample, the gain is 1 - exp(-w), and w / (1 + w / 2) is within 1.2 %.
        corner = values[schema.LOWPASS_DECIHZ]
        gain = Number()
        gain.set(corner, 1, _RADIAN_DECIHZ + corner // 2, 0)
        self._gain = gain.mantissa >> 30 - _GAIN_BITS
        self._shift = -30 - gain.exponent

    def update(self, now_us: int) -> None:
        written = self._adc.written()
        waiting = (written - self._taken) & _COUNT_WRAP
        value = self._value
        if value < 0 and waiting < _MEAN_SAMPLES + _FALL_SAMPLES:
            return
        self._taken = written
        end = written - self._lag
        if self._gain and value >= 0:
            self._take(end - min(waiting, _RING - _RING // 8), end, written)
        else:
            self._take(end, end, written)
            self._value = self._mean
        if self._lowest < self._dead_below or self._low_samples:
            self._watch_transducer(waiting, value)
        else:
            self._has_lived = True
        offset = self._value - self._zero
        level = self._nearest(abs(offset), schema.RATED, abs(self._span), 0)
        if (offset < 0) != (self._span < 0):
            level = -level if self._bidirectional else 0
        reading = self._reading
        reading.level = level
        reading.ceiling = 0
        reading.measured_us = now_us

    def tend(self, now_us: int) -> None:
        """There is nothing to learn."""

    def publish(self) -> None:
        reading = self._reading
        if self._low_samples:  # keep the last current while in doubt
            if self._low_samples == _DEAD_SAMPLES:
                reading.current_ua = 0
            return
        current_ua = min(ratio(abs(reading.level), self._range_ma, 1000), _MOST_UA)
        reading.current_ua = current_ua if reading.level > 0 else -current_ua
        self._amperes.set(current_ua, 1, 1_000_000, 0)
        if self._amperes.exceeds(reading.highest):
            reading.highest.copy(self._amperes)

    def clear_fault(self) -> None:
        """A transducer's fault ends by itself."""

    def close(self) -> None:
        self._adc.stop()
        reading = self._reading
        reading.level = reading.current_ua = 0
        reading.in_doubt = reading.over_in_doubt = False
        self._status.set_fault(FAULT_TRANSDUCER, False)
        reading.ceiling = LARGEST
        reading.highest.clear()

    def _watch_transducer(self, samples: int, value_before: int) -> None:
        """`under` relays hold from the first low sample, before the mean can fall far.

        A large negative current looks the same. So `over` relays go on acting, unless the settings
        rule that out or the transducer has never been alive.
        """
        is_low = self._lowest < self._dead_below
        holds_over = self._holds_over or not self._has_lived
        if is_low:
            self._low_samples = min(self._low_samples + samples, _DEAD_SAMPLES)
            self._good_samples = 0
            if holds_over and value_before >= 0:
                self._value = value_before
        else:
            self._good_samples += samples
            if self._good_samples >= _ALIVE_SAMPLES:
                if self._low_samples == _DEAD_SAMPLES or not self._has_lived:
                    self._value = self._mean  # the filter forgets the failure
                self._low_samples = 0
        reading = self._reading
        reading.in_doubt = self._low_samples > 0
        may_be_false = is_low or self._value < self._zero  # a transducer that wakes passes there
        reading.over_in_doubt = reading.in_doubt and holds_over and may_be_false
        self._status.set_fault(FAULT_TRANSDUCER, self._low_samples == _DEAD_SAMPLES)

    @micropython.viper
    def _take(self, unfiltered: int, end: int, written: int) -> object:
        """Filter the samples from `unfiltered` to `end`, and average the newest of them."""
        ring = ptr16(self._ring)
        extra_width = int(self._extra_width)
        value = int(self._value)
        gain = int(self._gain)
        shift = int(self._shift)
        total = 0
        lowest = ring[written - 1 & _RING - 1]
        at = end - _MEAN_SAMPLES
        if unfiltered < at:
            at = unfiltered
        while at < end:
            code = ring[at & _RING - 1]
            if code < lowest:
                lowest = code
            # A wide code pushes those above it up, and all the others are narrower to make room.
            halves_passed = (code + 511 >> 10) + (code + 512 >> 10)
            sample = (code << _SAMPLE_BITS) + (extra_width * ((halves_passed << 9) - code) >> 10)
            if at >= unfiltered:
                value += (sample - (value >> _GAIN_BITS)) * gain >> shift
            if at >= end - _MEAN_SAMPLES:
                total += sample
            at += 1
        self._value = value
        self._mean = total << _GAIN_BITS - _MEAN_BITS
        self._lowest = lowest


def _value_of(voltage_100uv: int) -> int:
    return ratio(voltage_100uv, 4096 << _FRACTION_BITS, _FULL_SCALE_100UV)
