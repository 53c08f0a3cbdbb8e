"""Reads and writes the register map of the instrument that the profile stands in for."""

from micropython import const

from utach import schema
from utach.buffers import copy, put_word
from utach.measure.reading import to_view
from utach.modbus import profiles
from utach.modbus.errors import BAD_ADDRESS, BAD_VALUE, PAST_THE_END, SENSOR_FAILED
from utach.modbus.values import put_decimal, put_fixed
from utach.number import Number
from utach.status import FAULT_TRANSDUCER, RESTART

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.reading import Reading
    from utach.modbus.stream import Stream
    from utach.settings import Settings
    from utach.status import Status

_BAUD_CODE_OFFSET = const(2)  # 600 baud reads as 2
_SMALL_RANGE_MA = const(300)
_STREAM_RESTART = const(2)


class LegacyMap:
    """read() and write() return 0, or one of utach.modbus.errors."""

    def __init__(
        self, settings: "Settings", reading: "Reading", status: "Status", stream: "Stream"
    ) -> None:
        self._settings = settings
        self._reading = reading
        self._status = status
        self.stream = stream  # of the port that the request came through
        self._speed = Number()
        self._profile = -1

    def configure(self) -> None:
        profile = self._settings.values[schema.PROFILE]
        if profile != self._profile:
            self._lay_out(profile)
        self._encode_settings()

    def _encode_settings(self) -> None:
        self._revision = self._settings.revision
        for register in range(len(self._writable)):  # enumerate() would allocate
            if content := self._writable[register]:
                self._encode(content, 2 * register)

    def _lay_out(self, profile: int) -> None:
        self._profile = profile
        self.answers_all = profile == schema.ZXD_A
        name, self._first, last, self.errors, self.stray_reply, fields = profiles.MAPS[profile]
        self._image = bytearray(2 * (last + 1 - self._first))
        self._writable = bytearray(last + 1 - self._first)  # the content of each, or 0
        self._live = sorted(field for field in fields if field[2] <= profiles.STREAM)
        for address, _, content in fields:
            at = 2 * (address - self._first)
            if content == profiles.NAME:
                copy(self._image, at, name, 0, len(name))
            elif content >= profiles.STREAM:
                self._writable[at // 2] = content

    def read(self, start: int, count: int, reply: bytearray) -> int:
        at = 2 * (start - self._first)
        size = len(self._image)
        if not 0 <= at < size:
            return BAD_ADDRESS
        if at + 2 * count > size:
            return PAST_THE_END
        if self._revision != self._settings.revision:  # a read may come before configure()
            self._encode_settings()
        end = start + count
        for address, registers, content in self._live:
            if address >= end:
                break  # they are in order
            if address + registers > start:
                if content == profiles.CURRENT and self._status.faults & FAULT_TRANSDUCER:
                    return SENSOR_FAILED
                self._encode(content, 2 * (address - self._first))
        copy(reply, 3, self._image, at, 2 * count)
        return 0

    def write(self, start: int, count: int, frame: bytearray, at: int) -> int:
        first = start - self._first
        for register in range(first, first + count):
            if not (0 <= register < len(self._writable) and self._writable[register]):
                return BAD_ADDRESS
        self._settings.begin()
        kind = action = -1
        for register in range(first, first + count):
            content = self._writable[register]
            if content == profiles.STREAM:
                kind = frame[at]
                action = frame[at + 1]
            elif not self._decode(content, frame[at], frame[at + 1]):
                return BAD_VALUE
            at += 2
        if kind > 1 or action > _STREAM_RESTART or not self._settings.commit():
            return BAD_VALUE
        if action >= 0:
            self.stream.switch(kind, action == 1)
        if action == _STREAM_RESTART:
            self._status.request(RESTART)
        return 0

    def write_one(self, start: int, frame: bytearray) -> int:
        return self.write(start, 1, frame, 4)

    def _encode(self, content: int, at: int) -> None:
        target = self._image
        hz = self._reading.hz
        if content == profiles.HZ_DECIMAL:
            put_decimal(target, at, hz)
        elif content == profiles.HZ_FIXED:
            put_fixed(target, at, hz)
        elif content == profiles.SPEED_DECIMAL or content == profiles.SPEED_FIXED:
            to_view(self._speed, hz, schema.VIEW_RPM, self._settings.values)
            put = put_decimal if content == profiles.SPEED_DECIMAL else put_fixed
            put(target, at, self._speed)
        else:
            put_word(target, at, self._word(content))

    def _word(self, content: int) -> int:
        values = self._settings.values
        reading = self._reading
        if content == profiles.HZ_HUNDREDTHS:
            return min(reading.hz.times(100, 1), 0x7FFF)
        if content == profiles.CURRENT:
            step_ua = 1000 if values[schema.RANGE_MA] > _SMALL_RANGE_MA else 10
            return max(-0x8000, min((reading.current_ua + step_ua // 2) // step_ua, 0x7FFF))
        if content == profiles.DIRECTION:
            return reading.direction
        if content == profiles.STATION:
            return values[schema.ADDRESS] << 8 | values[schema.BAUD] + _BAUD_CODE_OFFSET
        if content == profiles.FORMAT:
            return values[schema.PARITY] << 8 | values[schema.STOP_BITS]
        if content == profiles.TEETH:
            return values[schema.PULSES_PER_REV]
        if content == profiles.LOWPASS:
            return values[schema.LOWPASS_DECIHZ]
        if content == profiles.STREAM:
            return self.stream.kind << 8 | self.stream.on
        mode = values[schema.INPUT_MODE] + 1 if content == profiles.VIEW_AND_MODE else 0
        return (values[schema.VIEW] == schema.VIEW_RPM) << 8 | mode

    def _decode(self, content: int, high: int, low: int) -> bool:
        """Return False for a value that the settings would take, but the instrument would not."""
        settings = self._settings
        if content == profiles.STATION:
            settings.put(schema.ADDRESS, high)
            settings.put(schema.BAUD, low - _BAUD_CODE_OFFSET)
            return low > _BAUD_CODE_OFFSET
        if content == profiles.FORMAT:
            settings.put(schema.PARITY, high)
            settings.put(schema.STOP_BITS, low)
        elif content == profiles.TEETH:
            settings.put(schema.PULSES_PER_REV, high << 8 | low)
        elif content == profiles.LOWPASS:
            settings.put(schema.LOWPASS_DECIHZ, high << 8 | low)
        else:
            # The percent view reads as 0, so writing 0 back must leave it alone.
            if high != (settings.values[schema.VIEW] == schema.VIEW_RPM):
                settings.put(schema.VIEW, schema.VIEW_RPM if high else schema.VIEW_HZ)
            if content == profiles.VIEW_AND_MODE:
                settings.put(schema.INPUT_MODE, low - 1)
            elif low:
                return False
            return high <= 1
        return True
