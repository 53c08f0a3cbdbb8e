"""Answers one good frame: functions 01 to 06, 08, 16 and 43/14."""

from micropython import const

from utach import __version__, schema
from utach.buffers import copy, put_word
from utach.modbus import native
from utach.modbus.crc import seal
from utach.modbus.errors import BAD_ADDRESS, BAD_COUNT, BAD_FUNCTION, STANDARD
from utach.modbus.framing import LONGEST_FRAME
from utach.modbus.profiles import ZXD_REGISTER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.modbus.legacy import LegacyMap
    from utach.modbus.native import NativeMap
    from utach.modbus.native_writes import NativeWriter
    from utach.modbus.stream import Stream
    from utach.settings import Settings

_READ = const(3)  # 1 and 2 read bits
_READ_INPUTS = const(4)
_WRITE_BIT = const(5)
_WRITE_ONE = const(6)
_DIAGNOSTICS = const(8)
_WRITE_MANY = const(16)
_IDENTIFY = const(43)
_EXCEPTION = const(0x80)
_MOST_BITS = const(2000)
_MOST_READ = const(125)
_MOST_WRITTEN = const(123)

# Diagnostic sub-functions, and the counters that 0B to 0E return.
_ECHO = const(0x00)
_CLEAR_COUNTERS = const(0x0A)
_FIRST_COUNTER = const(0x0B)
_GOOD_FRAMES = const(0)
BAD_FRAMES = const(1)
_EXCEPTIONS = const(2)
_OWN_FRAMES = const(3)

_DEVICE_ID = const(14)
_ONE_OBJECT = const(4)
_BASIC_AND_SINGLE = const(0x81)  # the conformity level
_IDENTITY = (b"utach", b"utach speed monitor", __version__.encode())


def count_up(counters: "list[int]", counter: int) -> None:
    counters[counter] = (counters[counter] + 1) & 0xFFFF


class Responder:
    """Each function returns the reply's length, 0 for silence, or minus an error."""

    def __init__(
        self,
        settings: "Settings",
        legacy: "LegacyMap",
        native_map: "NativeMap",
        native_writer: "NativeWriter",
        over_usb: bool,
    ) -> None:
        self._over_usb = over_usb
        self.reply = bytearray(LONGEST_FRAME)
        self.address = 0
        self._values = settings.values
        self._legacy = legacy
        self._native = native_map
        self._native_writer = native_writer
        self.counters = [0] * 4

    def respond(self, frame: bytearray, length: int, stream: "Stream") -> int:
        """Carry out a request, and return the length of its reply, or 0 for silence."""
        legacy = self._legacy
        count_up(self.counters, _GOOD_FRAMES)
        address = frame[0]
        function = frame[1]
        if address != self.address and (address or self._over_usb):
            return self.stray_reply()
        count_up(self.counters, _OWN_FRAMES)
        heard = address or (
            function == _READ and self._values[schema.LEGACY_REPLIES] and legacy.answers_all
        )
        reply = self.reply
        reply[0] = self.address
        reply[1] = function
        start = frame[2] << 8 | frame[3]
        is_native = (
            start & 0xF000 == native.BASE
            and length > 5
            and (0 < function <= _WRITE_ONE or function == _WRITE_MANY)
        )
        self._native.over_usb = self._over_usb
        legacy.stream = stream
        if function == _READ or (is_native and function <= _READ_INPUTS):
            registers = self._native if is_native else legacy
            result = self._read(registers, frame, start) if heard and length == 8 else 0
        elif is_native or function == _WRITE_ONE or function == _WRITE_MANY:
            writer = self._native_writer if is_native else legacy
            result = self._write(writer, frame, length, start)
        elif not heard or function & _EXCEPTION:
            result = 0
        elif function == _DIAGNOSTICS:
            result = self._diagnose(frame, length, start)
        elif function == _IDENTIFY:
            result = self._identify(frame, length)
        else:
            result = -BAD_FUNCTION
        if result < 0:
            code = (STANDARD if is_native else legacy.errors)[-result]
            if not (code and address):
                return 0
            count_up(self.counters, _EXCEPTIONS)
            reply[1] |= _EXCEPTION
            reply[2] = code
            result = 3
        return seal(reply, result) if heard and result else 0

    def stray_reply(self) -> int:
        """Return the length of the reply to a wrong address or CRC, which is normally none."""
        if self._over_usb or not self._values[schema.LEGACY_REPLIES]:
            return 0
        stray = self._legacy.stray_reply
        copy(self.reply, 0, stray, 0, len(stray))
        return len(stray)

    def _read(self, registers: "LegacyMap | NativeMap", frame: bytearray, start: int) -> int:
        count = frame[4] << 8 | frame[5]
        reply = self.reply
        bits = frame[1] < _READ
        if not 0 < count <= (_MOST_BITS if bits else _MOST_READ):
            return -BAD_COUNT
        if bits:
            reply[2] = count + 7 >> 3
            return -self._native.read_bits(start, count, reply) or 3 + reply[2]
        reply[2] = 2 * count
        error = registers.read(start, count, reply)
        if start == ZXD_REGISTER and not error and self._values[schema.WIDE_BYTE_COUNT]:
            copy(reply, 3, reply, 2, 3)  # which copies from the end
            reply[2] = 0
            return 6
        return -error or 3 + 2 * count

    def _write(
        self, writer: "LegacyMap | NativeWriter", frame: bytearray, length: int, start: int
    ) -> int:
        function = frame[1]
        if length < 9 if function == _WRITE_MANY else length != 8:
            return 0
        if self._values[schema.WRITE_LOCK] and not self._over_usb:
            return -BAD_FUNCTION
        copy(self.reply, 2, frame, 2, 4)
        word = frame[4] << 8 | frame[5]
        if function == _WRITE_BIT:
            is_level = word == 0 or word == 0xFF00
            error = self._native_writer.write_bit(start, word) if is_level else BAD_COUNT
        elif function == _WRITE_ONE:
            error = writer.write_one(start, frame)
        elif 0 < word <= _MOST_WRITTEN and 2 * word == frame[6] == length - 9:
            error = writer.write(start, word, frame, 7)
        else:
            error = BAD_COUNT
        return -error or 6

    def _diagnose(self, frame: bytearray, length: int, request: int) -> int:
        if length < 6:
            return 0
        copy(self.reply, 2, frame, 2, length - 4)
        if request == _ECHO:
            return length - 2
        counters = self.counters
        if not _CLEAR_COUNTERS <= request < _FIRST_COUNTER + len(counters):
            return -BAD_FUNCTION
        if length != 8 or frame[4] or frame[5]:
            return -BAD_COUNT
        if request == _CLEAR_COUNTERS:
            for counter in range(len(counters)):
                counters[counter] = 0
        else:
            put_word(self.reply, 4, counters[request - _FIRST_COUNTER])
        return 6

    def _identify(self, frame: bytearray, length: int) -> int:
        if length > 4 and frame[2] != _DEVICE_ID:
            return -BAD_FUNCTION
        if length != 7:
            return 0
        access = frame[3]
        first = frame[4]
        if not 0 < access <= _ONE_OBJECT:
            return -BAD_COUNT
        if first >= len(_IDENTITY):
            if access == _ONE_OBJECT:
                return -BAD_ADDRESS
            first = 0
        end = first + 1 if access == _ONE_OBJECT else len(_IDENTITY)
        reply = self.reply
        copy(reply, 2, frame, 2, 2)
        put_word(reply, 4, _BASIC_AND_SINGLE << 8)
        put_word(reply, 6, end - first)
        at = 8
        for number in range(first, end):
            text = _IDENTITY[number]
            put_word(reply, at, number << 8 | len(text))
            copy(reply, at + 2, text, 0, len(text))
            at += 2 + len(text)
        return at
