"""The native block, the same in every profile. Its layout is public, and only ever grows."""

import micropython
from micropython import const

from utach import __version__, schema
from utach.buffers import copy, put_long, put_word
from utach.measure.reading import to_view
from utach.modbus.errors import BAD_ADDRESS, BAD_VALUE, PAST_THE_END
from utach.modbus.values import put_float
from utach.number import Number
from utach.status import CLEAR_HIGHEST, RESTART

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from utach.measure.reading import Counter, Reading
    from utach.settings import Settings
    from utach.status import Status
    from utach.viper import object, ptr8, ptr32

LAYOUT_VERSION = const(1)
BASE = const(0x1000)

# Live registers, as offsets from BASE.
LAYOUT = const(0)
FIRMWARE = const(1)
STATUS = const(2)
FAULTS = const(3)
FREQUENCY = const(4)
RPM = const(6)
PERCENT = const(8)
CURRENT = const(10)
DIGITS = const(12)
PLACES = const(14)
DIRECTION = const(15)
PULSES = const(16)
POSITION = const(18)
HIGHEST = const(20)
RELAYS = const(22)
LATCHED = const(23)
ANALOG_CODE = const(24)
RESET_CAUSE = const(25)
UPTIME_S = const(26)
LONGEST_PASS_US = const(28)
LONGEST_STALL_MS = const(29)
LIVE_COUNT = const(30)

COMMAND = const(0x1080)
SETTINGS = const(0x1100)  # two registers each, signed, in the order of the schema
_END = SETTINGS + 2 * schema.COUNT

# Bits of STATUS. Those of Status.parts follow them.
NOT_STORED = const(1)
SPEED_KNOWN = const(2)
STANDSTILL = const(4)
FROM_SINE = const(8)
LOCKED = const(16)
PARTS_SHIFT = const(5)

_FEW = const(4)  # registers that are quick to convert
_FIRMWARE = sum(int(part) * 100 ** (2 - n) for n, part in enumerate(__version__.split(".")))


@micropython.viper
def _put_settings(reply: ptr8, at: int, values: ptr32, register: int, end: int) -> object:
    """Registers count from SETTINGS; the reserved ones before it read 0."""
    while register < end:
        word = 0
        if register >= 0:
            word = values[register >> 1] >> 16 - 16 * (register & 1)
        reply[at] = word >> 8 & 0xFF
        reply[at + 1] = word & 0xFF
        at += 2
        register += 1


@micropython.viper
def _next_change(frame: ptr8, at: int, values: ptr32, index: int, end: int) -> int:
    """Return the first setting from `index` on that the frame changes; setting 0 is `at`."""
    while index < end:
        value = values[index]
        byte = at + 4 * index
        high = frame[byte] << 8 | frame[byte + 1]
        low = frame[byte + 2] << 8 | frame[byte + 3]
        if high != value >> 16 & 0xFFFF or low != value & 0xFFFF:
            break
        index += 1
    return index


class NativeMap:
    """read() and write() return 0, or one of utach.modbus.errors."""

    def __init__(
        self,
        settings: "Settings",
        reading: "Reading",
        status: "Status",
        keep_up: "Callable[[], object]",
    ) -> None:
        self._keep_up = keep_up
        self._settings = settings
        self._reading = reading
        self._status = status
        self._live = bytearray(2 * LIVE_COUNT)
        self._number = Number()
        put_word(self._live, 2 * LAYOUT, LAYOUT_VERSION)
        put_word(self._live, 2 * FIRMWARE, _FIRMWARE)
        put_word(self._live, 2 * RESET_CAUSE, status.reset_cause)

    def read(self, start: int, count: int, reply: bytearray) -> int:
        if start + count > _END:
            return BAD_ADDRESS if start >= _END else PAST_THE_END
        first = start - BASE
        live = LIVE_COUNT - first if first < LIVE_COUNT else 0
        if live:
            live = live if live < count else count
            self._refresh_values(first, first + live)
            if live > _FEW:
                self._keep_up()  # which leaves the averaged values alone, so this is one snapshot
            self._refresh_state(first, first + live)
            copy(reply, 3, self._live, 2 * first, 2 * live)
        if live < count:
            start -= SETTINGS
            _put_settings(reply, 3 + 2 * live, self._settings.values, start + live, start + count)
        return 0

    def write(self, start: int, count: int, frame: bytearray, at: int) -> int:
        if start == COMMAND and count == 1:
            if frame[at] or not CLEAR_HIGHEST <= frame[at + 1] <= RESTART:
                return BAD_VALUE
            self._status.request(frame[at + 1])
            return 0
        if start < SETTINGS or start + count > _END or (start | count) & 1:
            return BAD_ADDRESS
        settings = self._settings
        index = start - SETTINGS >> 1
        end = index + (count >> 1)
        at -= 4 * index
        settings.begin(index, end)
        while (index := _next_change(frame, at, settings.values, index, end)) < end:
            byte = at + 4 * index
            top = (frame[byte] ^ 0x80) - 0x80
            if not -0x40 <= top < 0x40:  # no setting is this large, and it would allocate
                return BAD_VALUE
            low = frame[byte + 1] << 16 | frame[byte + 2] << 8 | frame[byte + 3]
            settings.put(index, top << 24 | low)
            index += 1
        return 0 if settings.commit() else BAD_VALUE

    def _refresh_values(self, first: int, end: int) -> None:
        """Only what is asked for, as each conversion costs about 0.1 ms."""
        live = self._live
        reading = self._reading
        number = self._number
        values = self._settings.values
        negative = reading.current_ua < 0
        if first < FREQUENCY + 2 and end > FREQUENCY:
            put_float(live, 2 * FREQUENCY, reading.hz, False)
        if first < RPM + 2 and end > RPM:
            to_view(number, reading.hz, schema.VIEW_RPM, values)
            put_float(live, 2 * RPM, number, False)
        if first < PERCENT + 2 and end > PERCENT:
            if reading.current_ua:
                number.set(abs(reading.current_ua), 1, 10 * values[schema.RANGE_MA], 0)
            else:
                to_view(number, reading.hz, schema.VIEW_PERCENT, values)
            put_float(live, 2 * PERCENT, number, negative)
        if first < CURRENT + 2 and end > CURRENT:
            number.set(abs(reading.current_ua), 1, 1_000_000, 0)
            put_float(live, 2 * CURRENT, number, negative)
        if first <= PLACES and end > DIGITS:
            self._put_digits()
        if first < HIGHEST + 2 and end > HIGHEST:
            put_float(live, 2 * HIGHEST, reading.highest, False)

    def _put_digits(self) -> None:
        hz = self._reading.hz
        extra_places = 0
        if hz.mantissa and not hz.whole():
            self._number.scale(hz, 1000, 1)
            hz = self._number
            extra_places = 3
        put_long(self._live, 2 * DIGITS, hz.digits(9, 9))
        put_word(self._live, 2 * PLACES, hz.places + extra_places if hz.mantissa else 0)

    def _refresh_state(self, first: int, end: int) -> None:
        live = self._live
        reading = self._reading
        status = self._status
        if first <= FAULTS:
            settings = self._settings
            bits = (
                NOT_STORED * (status.stored_revision != settings.revision)
                | SPEED_KNOWN * (not reading.ceiling)
                | STANDSTILL * reading.standstill
                | FROM_SINE * reading.from_sine
                | LOCKED * settings.values[schema.WRITE_LOCK]
                | status.parts << PARTS_SHIFT
            )
            put_word(live, 2 * STATUS, bits)
            put_word(live, 2 * FAULTS, status.faults)
        if first < HIGHEST and end > DIRECTION:
            put_word(live, 2 * DIRECTION, reading.direction)
            self._put_counter(PULSES, reading.pulses)
            self._put_counter(POSITION, reading.position)
        if end > RELAYS:
            live[2 * RELAYS + 1] = status.relays
            live[2 * LATCHED + 1] = status.latched
            put_word(live, 2 * ANALOG_CODE, status.analog_code)
            put_long(live, 2 * UPTIME_S, status.uptime_s)
            put_word(live, 2 * LONGEST_PASS_US, status.longest_pass_us)
            put_word(live, 2 * LONGEST_STALL_MS, status.longest_stall_ms)

    def _put_counter(self, register: int, counter: "Counter") -> None:
        counter.carry()
        put_word(self._live, 2 * register, counter.high)
        put_word(self._live, 2 * register + 2, counter.low)
