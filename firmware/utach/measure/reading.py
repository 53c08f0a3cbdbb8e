"""What was measured: the one object that relays, analog output, display and registers read."""

from micropython import const

from utach import schema
from utach.number import LARGEST, Number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

UNKNOWN = const(0)
CLOCKWISE = const(1)
COUNTER_CLOCKWISE = const(2)

MAY_READ_HIGH = const(1)
MAY_READ_LOW = const(2)

_SECONDS = (1, 60, 3600)  # by scale.per
_WRAPS = const(0x3FFF)  # with `high`, these fill a small int


class Counter:
    """32 bits that wrap. Add to `low`, and carry() before reading and before it nears 2**30."""

    def __init__(self) -> None:
        self.presets = 0  # differs after each, as that jump is no movement
        self.wraps = 0  # so that a total goes on to 2**46
        self.high = 0
        self.low = 0

    def carry(self) -> None:
        if self.low >> 16:
            high = self.high + (self.low >> 16)
            self.wraps = (self.wraps + (high >> 16)) & _WRAPS
            self.high = high & 0xFFFF
            self.low &= 0xFFFF

    def preset(self, high: int, low: int) -> None:
        self.presets = (self.presets + 1) & 0xFFFF
        self.wraps = 0
        self.high = high
        self.low = low

    def clear(self) -> None:
        self.preset(0, 0)


class Reading:
    def __init__(self) -> None:
        # The fast reading. Levels are millionths of the rated value; only a current has a sign.
        self.fast_hz = Number()
        self.level = 0
        self.ceiling = LARGEST  # all that silence has shown of the level; 0 once it is known
        self.measured_us = 0  # the middle of the newest fast reading from whole periods
        self.standstill = False
        self.in_doubt = False  # the signal may be lost, so `under` relays must not act
        self.over_in_doubt = False  # nor must `over` relays
        self.unproven = 0  # how a wheel that is not yet known may read, for which relays wait
        self.direction = UNKNOWN
        self.streamed = 0  # frames a second, each of which should have a new reading
        self.acceleration = 0  # millionths of the rated value a second; negative when slowing
        # The averaged reading.
        self.hz = Number()
        self.current_ua = 0
        self.highest = Number()  # Hz, or amperes of either sign
        self.from_sine = False
        self.pulses = Counter()
        self.position = Counter()
        # The health of the signal and the wheel.
        self.stray = Counter()
        self.missed = Counter()
        self.noisy = False
        self.learned = False
        self.pitch_error_ppm = 0  # of the tooth that is furthest from the mean pitch


def to_view(target: Number, hz: Number, view: int, values: "array[int]") -> None:
    """Convert a frequency. Without pulses a turn, rpm repeats it; without a scale, rate is 0."""
    if view == schema.VIEW_PERCENT:
        target.set(hz.mantissa, 100_000, values[schema.RATED_MILLIHZ], hz.exponent)
    elif view == schema.VIEW_RPM:
        _to_rpm(target, hz, values)
    elif view == schema.VIEW_RATE:
        _to_units(target, hz.mantissa, hz.exponent, values)
        target.scale(target, _SECONDS[values[schema.SCALE_PER]], 1)
    else:
        target.copy(hz)


def to_total(target: Number, pulses: Counter, values: "array[int]") -> None:
    """Convert a count to the scale's unit. Without a scale it is 0."""
    pulses.carry()
    top = pulses.wraps << 16 | pulses.high
    dropped = 0  # low bits that a small int has no room for
    while top >> 14 + dropped:
        dropped += 1
    _to_units(target, top << 16 - dropped | pulses.low >> dropped, dropped, values)


def _to_rpm(target: Number, hz: Number, values: "array[int]") -> None:
    pulses = values[schema.PULSES_PER_REV]
    millionths = values[schema.PULSES_FRACTION]
    if millionths:
        parts = 1_000_000 if pulses < 1000 else 10_000  # of a pulse, so that a turn's fit
        target.scale(hz, 60 * parts, pulses * parts + millionths // (1_000_000 // parts))
    elif pulses:
        target.set(hz.mantissa, 60, pulses, hz.exponent)
    else:
        target.copy(hz)
        return
    if values[schema.GEAR_SHAFT_TURNS] != values[schema.GEAR_WHEEL_TURNS]:
        target.scale(target, values[schema.GEAR_SHAFT_TURNS], values[schema.GEAR_WHEEL_TURNS])


def _to_units(target: Number, mantissa: int, exponent: int, values: "array[int]") -> None:
    if values[schema.SCALE_PULSES]:
        target.set(mantissa, values[schema.SCALE_UNITS], values[schema.SCALE_PULSES], exponent)
    else:
        target.clear()
