"""The one table of settings. Validation, storage, registers, menu and manual derive from it.

Every value is a whole number, and a setting's index is its place in the store and in the native
registers. So add new settings at the end only.
"""

from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# A form says how people write the number: a tuple of the choices that it indexes, a count of
# decimal places, or one of these.
FLAG = const(-1)
LEVEL = const(-2)  # millionths of the rated value
LEVEL_OR_OFF = const(-3)

RATED = const(1_000_000)
_TOP_LEVEL = const(1000 * RATED)
_PERCENT = const(RATED // 100)

_KEYS: "list[str]" = []
FORMS: "list[int | tuple[bytes | int, ...]]" = []
DEFAULTS = array("i")
LOWEST = array("i")
HIGHEST = array("i")


def _number(
    key: str, default: int, lowest: int, highest: int, form: "int | tuple[bytes | int, ...]" = 0
) -> int:
    _KEYS.append(key)
    FORMS.append(form)
    DEFAULTS.append(default)
    LOWEST.append(lowest)
    HIGHEST.append(highest)
    return len(_KEYS) - 1


def _choice(key: str, default: int, choices: "tuple[bytes | int, ...]") -> int:
    return _number(key, default, 0, len(choices) - 1, choices)


def _flag(key: str, default: int = 0) -> int:
    return _number(key, default, 0, 1, FLAG)


F98B, F98A, F98A_V1, ZXD_A, CT03 = range(5)
PROFILES = (b"f98b", b"f98a", b"f98a-v1", b"zxd-a", b"ct03")
BAUDS = (600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
SQUARE, SINE, BOTH = range(3)
VIEW_HZ, VIEW_PERCENT, VIEW_RPM, VIEW_RATE, VIEW_TOTAL = range(5)
PER_SECOND, PER_MINUTE, PER_HOUR = range(3)
OFF, UNDER, OVER, REVERSE, FAULT, ACCELERATION, CREEP = range(7)
SIGNAL_4_20MA = const(0)
_SIGNAL_0_10V = const(5)
_SIGNALS = (b"4-20mA", b"0-20mA", b"0-10mA", b"1-5V", b"0-5V", b"0-10V")
# The reference output stage gives 24 mA or 12 V at code 4095.
_SIGNAL_CODES = ((683, 3413), (0, 3413), (0, 1706), (341, 1706), (0, 1706), (0, 3413))

PROFILE = _choice("profile", F98B, PROFILES)
ADDRESS = _number("serial.address", 1, 1, 247)
BAUD = _choice("serial.baud", BAUDS.index(9600), BAUDS)
PARITY = _choice("serial.parity", 0, (b"none", b"odd", b"even"))
STOP_BITS = _choice("serial.stop_bits", 0, (b"1", b"1.5", b"2"))
REPLY_DELAY_MS = _number("serial.reply_delay_ms", 0, 0, 1000)
LEGACY_REPLIES = _flag("serial.legacy_replies")
WRITE_LOCK = _flag("serial.write_lock")
INPUT_MODE = _choice("input.mode", SQUARE, (b"square", b"sine", b"both"))
PULSES_PER_REV = _number("input.pulses_per_rev", 0, 0, 65535)
RATED_MILLIHZ = _number("input.rated_hz", 50_000, 1, 1_000_000_000, 3)
GATE_MS = _number("input.gate_ms", 50, 1, 10_000)
TRIP_GATE_MS = _number("input.trip_gate_ms", 1, 1, 1000)
ZERO_BELOW_MILLIHZ = _number("input.zero_below_hz", 100, 1, 1_000_000_000, 3)
MIN_PULSE_US = _number("input.min_pulse_us", 0, 0, 100_000)
INVERT_DIRECTION = _flag("input.invert_direction")
REQUIRE_QUADRATURE = _flag("input.require_quadrature")
LOSS_ABOVE = _number("input.loss_above", 0, 0, _TOP_LEVEL, LEVEL_OR_OFF)
CLOCK_TRIM_CENTIPPM = _number("input.clock_trim_ppm", 0, -50_000, 50_000, 2)
VIEW = _choice("display.view", VIEW_HZ, (b"hz", b"percent", b"rpm", b"rate", b"total"))
ANALOG_SIGNAL = _choice("analog.signal", SIGNAL_4_20MA, _SIGNALS)
ANALOG_LOW = _number("analog.low", 0, -RATED, _TOP_LEVEL, LEVEL)
ANALOG_HIGH = _number("analog.high", 2 * RATED, -RATED, _TOP_LEVEL, LEVEL)
CODE_LOW = _number("analog.code_low", _SIGNAL_CODES[0][0], 0, 4095)
CODE_HIGH = _number("analog.code_high", _SIGNAL_CODES[0][1], 0, 4095)
RANGE_MA = _number("current.range_a", 10_000, 5, 25_000, 3)
BIDIRECTIONAL = _flag("current.bidirectional", 1)
ZERO_100UV = _number("current.zero_v", 16_500, 0, 33_000, 4)
RATED_100UV = _number("current.rated_v", 31_500, 0, 33_000, 4)
LOWPASS_DECIHZ = _number("current.lowpass_hz", 0, 0, 10_000, 1)

RELAY_COUNT = const(7)
RELAYS = len(_KEYS)  # J1's first setting; these offsets follow
MODE, SETPOINT, HYSTERESIS, ON_DELAY_MS, OFF_DELAY_MS, LATCH, INVERTED, BYPASS_S = range(8)
RELAY_STRIDE = const(8)
_RELAY_MODES = (b"off", b"under", b"over", b"reverse", b"fault", b"acceleration", b"creep")
for _setpoint in (5, 35, 50, 80, 95, 115, 140):
    _choice("relays.j{}.mode", UNDER if _setpoint < 90 else OVER, _RELAY_MODES)
    _number("relays.j{}.setpoint", _setpoint * _PERCENT, 0, _TOP_LEVEL, LEVEL)
    _number("relays.j{}.hysteresis", _PERCENT, 0, _TOP_LEVEL, LEVEL)
    _number("relays.j{}.on_delay_ms", 0, 0, 600_000)
    _number("relays.j{}.off_delay_ms", 0, 0, 600_000)
    _flag("relays.j{}.latch")
    _flag("relays.j{}.inverted")
    _number("relays.j{}.startup_bypass_s", 0, 0, 3600)

RELAYS_END = len(_KEYS)

RIDE_THROUGH = _flag("input.ride_through", 1)
PULSES_FRACTION = _number("input.pulses_per_rev_fraction", 0, 0, 999_999, 6)
GEAR_SHAFT_TURNS = _number("input.gear_shaft_turns", 1, 1, 1_000_000_000)
GEAR_WHEEL_TURNS = _number("input.gear_wheel_turns", 1, 1, 1_000_000_000)
SCALE_PULSES = _number("scale.pulses", 0, 0, 1_000_000_000)
SCALE_UNITS = _number("scale.units", 1, 1, 1_000_000_000)
# The unit's name is ASCII: four letters of 7 bits to a setting, the first in the lowest bits.
SCALE_UNIT = _number("scale.unit_letters", 0, 0, 0xFFFFFFF)
SCALE_UNIT_REST = _number("scale.unit_more_letters", 0, 0, 0xFFFFFFF)
SCALE_PER = _choice("scale.per", PER_MINUTE, (b"s", b"min", b"h"))
WORD_ORDER = _choice("serial.word_order", 0, (b"high-first", b"low-first"))
WIDE_BYTE_COUNT = _flag("serial.wide_byte_count")
KEEP_LATCHES = _flag("relays.keep_latches")
TRACE_RELAY = _number("trace.relay", 6, 0, RELAY_COUNT)
TRACE_SPAN_MS = _number("trace.span_s", 10_000, 1000, 600_000, 3)
ACCELERATION_WINDOW_MS = _number("acceleration.window_ms", 100, 10, 10_000)
ACCELERATION_ABOVE = _number("acceleration.above", 0, 0, _TOP_LEVEL, LEVEL)
CREEP_STILL_S = _number("creep.still_s", 60, 1, 3600)
CREEP_TEETH = _number("creep.teeth", 4, 1, 65535)
HOLD_OVER_RELAYS = _flag("current.hold_over_relays")

COUNT = len(_KEYS)

# Settings whose default follows others, each after those that it follows.
DEPENDENT = (ZERO_BELOW_MILLIHZ, ANALOG_SIGNAL, ANALOG_LOW, ANALOG_HIGH, CODE_LOW, CODE_HIGH)
# Pairs that span a scale, and so must differ.
DISTINCT = ((ANALOG_LOW, ANALOG_HIGH), (CODE_LOW, CODE_HIGH), (ZERO_100UV, RATED_100UV))


def key_of(index: int) -> str:
    """A few settings are halves of what people write as one: see utach_tools.config.pairs."""
    return _KEYS[index].format((index - RELAYS) // RELAY_STRIDE + 1)


def default_of(index: int, values: "Sequence[int]") -> int:
    """Return the default that goes with these other settings."""
    profile = values[PROFILE]
    if index == CODE_LOW or index == CODE_HIGH:
        return _SIGNAL_CODES[values[ANALOG_SIGNAL]][index - CODE_LOW]
    if profile == ZXD_A and index == ZERO_BELOW_MILLIHZ:
        return 20
    if profile == CT03:
        if index == ANALOG_SIGNAL:
            return _SIGNAL_0_10V
        if index == ANALOG_LOW:
            return -RATED * values[BIDIRECTIONAL]
        if index == ANALOG_HIGH:
            return RATED
    return DEFAULTS[index]
