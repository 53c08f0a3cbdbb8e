"""The native block's layout, and its reads. The layout is public, and only ever grows."""

import micropython
from micropython import const

from utach import __version__, schema
from utach.buffers import copy, put_long, put_word
from utach.measure.reading import to_total, to_view
from utach.modbus.errors import BAD_ADDRESS, PAST_THE_END
from utach.modbus.values import put_float
from utach.number import Number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from utach.measure.reading import Counter, Reading
    from utach.modbus.contracts import Registers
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
STRAY = const(30)
MISSED = const(32)
PITCH_ERROR = const(34)
FAST_FREQUENCY = const(36)
RATE = const(38)
TOTAL = const(40)
ACCELERATION = const(42)
LIVE_COUNT = const(44)
_LONGS = const(0b1111111_010_0111_0_11111_00)  # bit n: registers 2n and 2n + 1 are one value

CRASH = const(0x1040)  # ASCII, padded with zeros
CRASH_COUNT = const(64)
COMMAND = const(0x1080)
SETTINGS = const(0x1100)  # two registers each, signed, in the order of the schema
_END = SETTINGS + 2 * schema.COUNT
DRAFT = const(0x1280)  # the same again, for a change that takes several writes
PAGE = const(0x1400)  # from here on, the recorder's

# Commands that act at once. The others are those of utach.status.
OPEN_DRAFT = const(8)
APPLY_DRAFT = const(9)

# Bits of STATUS.
NOT_STORED = const(1)
SPEED_KNOWN = const(2)
STANDSTILL = const(4)
FROM_SINE = const(8)
LOCKED = const(16)
PARTS_SHIFT = const(5)  # two bits of Status.parts
NOISY = const(128)
LEARNED = const(256)
LOW_FIRST = const(512)
OVER_USB = const(1024)

_BIT_REGISTERS = (RELAYS, LATCHED, STATUS, FAULTS)
_READ_FUNCTIONS = (3, 4)
_PPM_IN_PERCENT = const(10_000)
_FEW = const(4)  # registers that are quick to convert
_FIRMWARE = sum(int(part) * 100 ** (2 - n) for n, part in enumerate(__version__.split(".")))


@micropython.viper
def _put_live(reply: ptr8, live: ptr8, register: int, end: int, swapped: int) -> object:
    """`swapped` has a bit for each pair of registers that goes low word first."""
    at = 3
    while register < end:
        source = (register ^ swapped >> (register >> 1) & 1) << 1
        reply[at] = live[source]
        reply[at + 1] = live[source + 1]
        at += 2
        register += 1


@micropython.viper
def _put_settings(reply: ptr8, at: int, values: ptr32, register: int, end: int) -> object:
    """Registers count from SETTINGS; the reserved ones before it read 0."""
    low_first = values[int(schema.WORD_ORDER)]
    while register < end:
        word = 0
        if register >= 0:
            word = values[register >> 1] >> 16 - 16 * (register & 1 ^ low_first)
        reply[at] = word >> 8 & 0xFF
        reply[at + 1] = word & 0xFF
        at += 2
        register += 1


class NativeMap:
    """Each read returns 0, or one of utach.modbus.errors."""

    def __init__(
        self,
        settings: "Settings",
        reading: "Reading",
        status: "Status",
        keep_up: "Callable[[], object]",
        listen: "Callable[[], object]",
    ) -> None:
        self.page: Registers | None = None  # serves PAGE and above
        self.over_usb = False  # of the request in hand
        self._keep_up = keep_up  # called with no wrapper, as calls nest deepest under it
        self._listen = listen
        self._settings = settings
        self._reading = reading
        self._status = status
        self._live = bytearray(2 * LIVE_COUNT)
        self._number = Number()
        self._stages = (self._refresh_details, self._refresh_values, self._refresh_state)
        put_word(self._live, 2 * LAYOUT, LAYOUT_VERSION)
        put_word(self._live, 2 * FIRMWARE, _FIRMWARE)
        put_word(self._live, 2 * RESET_CAUSE, status.reset_cause)

    def prepare(self, request: bytearray, stage: int) -> bool:
        """Do one stage of a long read for USB ahead of it. Return False if there is none."""
        first = (request[2] << 8 | request[3]) - BASE
        end = min(first + (request[4] << 8 | request[5]), LIVE_COUNT)
        is_long_read = request[1] in _READ_FUNCTIONS and 0 <= first < end - _FEW
        if not is_long_read or stage == len(self._stages):
            return False
        self._stages[stage](first, end)
        return True

    def read(self, start: int, count: int, reply: bytearray) -> int:
        end = start + count
        if end > _END:
            if start >= PAGE and self.page:
                self._keep_up()  # parsing, copying and sealing together would delay a relay
                if self.over_usb:  # which must not hide when a request ended on RS485
                    self._listen()
                error = self.page.read(start, count, reply)
                self._keep_up()
                if self.over_usb:
                    self._listen()
                return error
            return BAD_ADDRESS if start >= _END else PAST_THE_END
        values = self._settings.values
        first = start - BASE
        live = LIVE_COUNT - first if first < LIVE_COUNT else 0
        if live:
            live = live if live < count else count
            if live <= _FEW:
                self._refresh_details(first, first + live)
                self._refresh_values(first, first + live)
                self._refresh_state(first, first + live)
            elif self.over_usb:  # prepare() has done all, but RS485 may have read the status since
                self._refresh_state(first, FAULTS + 1)
            else:
                for refresh in self._stages:
                    self._keep_up()  # which leaves the averaged values alone: it is one snapshot
                    refresh(first, first + live)
            _put_live(reply, self._live, first, first + live, _LONGS * values[schema.WORD_ORDER])
        if live < count:
            _put_settings(reply, 3 + 2 * live, values, start + live - SETTINGS, end - SETTINGS)
            crash = self._status.crash
            text_from = max(0, 2 * (start - CRASH))
            text_to = min(len(crash), 2 * (min(end, COMMAND) - CRASH))
            copy(reply, 3 + text_from + 2 * (CRASH - start), crash, text_from, text_to - text_from)
        return 0

    def read_bits(self, start: int, count: int, reply: bytearray) -> int:
        """Four registers, 16 addresses each from BASE on. The commands read 0."""
        if start + count > COMMAND + 16:
            return BAD_ADDRESS
        self._refresh_state(0, LATCHED + 1)
        first = start - BASE
        for done in range(0, count, 8):
            index = first + done >> 3
            bits = (self._bit_byte(index) | self._bit_byte(index + 1) << 8) >> (first & 7)
            reply[3 + (done >> 3)] = bits & (1 << min(8, count - done)) - 1
        return 0

    def _bit_byte(self, index: int) -> int:
        return self._live[2 * _BIT_REGISTERS[index >> 1] + 1 - (index & 1)] if index < 8 else 0

    def _refresh_details(self, first: int, end: int) -> None:
        if end <= STRAY:
            return
        live = self._live
        reading = self._reading
        number = self._number
        if first < MISSED + 2:
            self._put_counter(STRAY, reading.stray)
            self._put_counter(MISSED, reading.missed)
        if first < PITCH_ERROR + 2 and end > PITCH_ERROR:
            number.set(reading.pitch_error_ppm, 1, _PPM_IN_PERCENT, 0)
            put_float(live, 2 * PITCH_ERROR, number, False)
        if first < FAST_FREQUENCY + 2 and end > FAST_FREQUENCY:
            put_float(live, 2 * FAST_FREQUENCY, reading.fast_hz, False)
        if first < RATE + 2 and end > RATE:
            to_view(number, reading.hz, schema.VIEW_RATE, self._settings.values)
            put_float(live, 2 * RATE, number, False)
        if first < TOTAL + 2 and end > TOTAL:
            to_total(number, reading.pulses, self._settings.values)
            put_float(live, 2 * TOTAL, number, False)
        if end > ACCELERATION:
            number.set(abs(reading.acceleration), 1, _PPM_IN_PERCENT, 0)
            put_float(live, 2 * ACCELERATION, number, reading.acceleration < 0)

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
            # The first averaged reading comes a few passes after the first fast one.
            unknown = reading.ceiling or (reading.fast_hz.mantissa and not reading.hz.mantissa)
            bits = (
                NOT_STORED * (status.stored_revision != settings.revision)
                | SPEED_KNOWN * (not unknown)
                | STANDSTILL * reading.standstill
                | FROM_SINE * reading.from_sine
                | LOCKED * settings.values[schema.WRITE_LOCK]
                | status.parts << PARTS_SHIFT
                | NOISY * reading.noisy
                | LEARNED * reading.learned
                | LOW_FIRST * settings.values[schema.WORD_ORDER]
                | OVER_USB * self.over_usb
            )
            put_word(live, 2 * STATUS, bits)
            put_word(live, 2 * FAULTS, status.faults)
        if first < HIGHEST and end > DIRECTION:
            put_word(live, 2 * DIRECTION, reading.direction)
            self._put_counter(PULSES, reading.pulses)
            self._put_counter(POSITION, reading.position)
        if first < STRAY and end > RELAYS:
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
