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


class Counter:
    """32 bits that wrap. Add to `low`, and carry() before reading and before it nears 2**30."""

    def __init__(self) -> None:
        self.high = 0
        self.low = 0

    def carry(self) -> None:
        self.high = (self.high + (self.low >> 16)) & 0xFFFF
        self.low &= 0xFFFF

    def clear(self) -> None:
        self.high = self.low = 0


class Reading:
    def __init__(self) -> None:
        # The fast reading. Levels are millionths of the rated value; only a current has a sign.
        self.fast_hz = Number()
        self.level = 0
        self.ceiling = LARGEST  # all that silence has shown of the level; 0 once it is known
        self.standstill = False
        self.in_doubt = False  # the signal may be lost, so `under` relays must not act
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
    """Convert a frequency to one of the display's views."""
    if view == schema.VIEW_PERCENT:
        target.set(hz.mantissa, 100_000, values[schema.RATED_MILLIHZ], hz.exponent)
    elif view == schema.VIEW_RPM and values[schema.PULSES_PER_REV]:
        target.set(hz.mantissa, 60, values[schema.PULSES_PER_REV], hz.exponent)
    else:
        target.copy(hz)
