"""The reply that is due to any frame, from the manual's functions and its table of errors."""

import struct

from host_tests.properties import register_model as registers
from host_tests.properties.register_model import (
    ANY,
    BITS_END,
    COMMAND,
    DRAFT,
    PAGE,
    PULSES,
    SETTINGS,
)
from host_tests.properties.settings_model import KEYS, RANGES, changed, profile_of
from host_tests.rigs.bench import sealed
from utach import __version__

_CAUSES = ("function", "count", "address", "past the end", "value", "dead transducer")
_STANDARD = (1, 3, 2, 2, 3, 4)
_CODES = {
    "f98b": (1, 3, 2, 2, 4),
    "f98a": (1, 3, 2, 3, 4),
    "f98a-v1": _STANDARD,
    "ct03": _STANDARD,
    "zxd-a": (None,) * 5,
}
_LEGACY_REPLIES = {"f98b": [0, 0, 5], "f98a": [0, 0, 5], "f98a-v1": [0, 0, 4]}
_IDENTITY = [b"utach", b"utach speed monitor", __version__.encode()]
_FACTORY_SETTINGS, _RESTART, _OPEN_DRAFT, _APPLY_DRAFT = 4, 5, 8, 9
_CURRENT = 0x11


class _Refused(Exception):
    """With the cause, and the start address if the request has one."""


def _keys_from(start):
    """Return the settings from this register on, in the table or its draft."""
    index = (start - (DRAFT if start >= DRAFT else SETTINGS)) // 2
    return KEYS[index:] if SETTINGS <= start < PAGE else []


class ServerModel:
    def __init__(self, built_in, over_usb=False):
        self._over_usb = over_usb
        self.transducer_dead = False
        self.draft = None  # the settings that it states, while one is open
        self.settings = self._built_in = built_in
        self.outcome = ""  # of the last frame, in a word or two
        self.sequel = None  # "stream", "restart" or "command", if the last frame asked for one

    def hear(self, frame):
        """Return the reply without its CRC, or None for silence."""
        self.outcome, self.sequel = "ignored", None
        address, profile = self.settings["serial.address"], profile_of(self.settings)
        legacy = self.settings["serial.legacy_replies"]
        if self._over_usb:
            address, legacy = 1, False
        if not 4 <= len(frame) <= 256 or (self._over_usb and frame[0] != 1):
            return None
        if frame[0] not in (0, address) or frame != sealed(frame[:-2]):
            return _LEGACY_REPLIES.get(profile) if legacy else None
        function = frame[1]
        try:
            reply = self._serve(function, frame[2:-2])
        except _Refused as refusal:
            self.outcome, start = refusal.args
            codes = _STANDARD if registers.is_native(start) else _CODES[profile]
            code = codes[_CAUSES.index("function" if self.outcome == "locked" else self.outcome)]
            return [address, function | 0x80, code] if code and frame[0] else None
        answers = frame[0] or (legacy and profile == "zxd-a" and function == 3)
        return [address, function, *reply] if reply and answers else None

    def _serve(self, function, data):
        native = len(data) >= 2 and registers.is_native(int.from_bytes(data[:2]))
        if function in (3, 6) or (native and function in (1, 2, 4, 5)):
            if len(data) != 4:
                return None
            start, word = struct.unpack(">HH", data)
            if function <= 4:
                return (self._read_bits if function <= 2 else self._read)(start, word)
            return (self._write_bit if function == 5 else self._write_one)(start, word) and data
        if function == 16:
            return len(data) >= 5 and self._write(data) and data[:4]
        if function == 8:
            return len(data) >= 2 and self._diagnose(data)
        if function == 43:
            return self._identify(data)
        if function >= 0x80:
            return None
        raise _Refused("function", 0)

    def _read(self, start, count):
        extent = registers.extent(profile_of(self.settings), start)
        if not 1 <= count <= 125:
            raise _Refused("count", start)
        if start not in extent:
            raise _Refused("address", start)
        if start + count > extent.stop:
            raise _Refused("past the end", start)
        if self.transducer_dead and start <= _CURRENT < start + count:
            raise _Refused("dead transducer", start)
        self.outcome = "read"
        pairs = (registers.content(self.settings, at) for at in range(start, start + count))
        wide = start == 0x55 and self.settings["serial.wide_byte_count"]
        return [0] * wide + [2 * count, *(byte for pair in pairs for byte in pair)]

    def _read_bits(self, start, count):
        if not 1 <= count <= 2000:
            raise _Refused("count", start)
        if start + count > BITS_END:
            raise _Refused("address", start)
        self.outcome = "read bits"
        firsts = range(start, start + count, 8)
        return [len(firsts), *(ANY if first < 0x1040 else 0 for first in firsts)]

    def _check_lock(self, start):
        if self.settings["serial.write_lock"] and not self._over_usb:
            raise _Refused("locked", start)

    def _write_bit(self, start, word):
        self._check_lock(start)
        if word not in (0, 0xFF00):
            raise _Refused("count", start)
        if not 1 <= start - COMMAND <= _APPLY_DRAFT:
            raise _Refused("address", start)
        self.outcome = "written"
        return not word or self._write_one(COMMAND, start - COMMAND)

    def _write_one(self, start, word):
        payload = word.to_bytes(2)
        is_low_word = start % 2 != self.settings["serial.word_order"]
        if registers.is_native(start) and start != COMMAND and is_low_word:
            start -= start % 2
            key = (_keys_from(start) or [None])[0]
            value = int.from_bytes(payload, signed=bool(key) and RANGES[key][0] < 0)
            payload = registers.packed(self.settings, [value])
        return self._write(struct.pack(">HHB", start, len(payload) // 2, len(payload)) + payload)

    def _write(self, data):
        start, count, byte_count = struct.unpack_from(">HHB", data)
        payload = data[5:]
        self._check_lock(start)
        if not 1 <= count <= 123 or not byte_count == len(payload) == 2 * count:
            raise _Refused("count", start)
        judge = self._native_write if registers.is_native(start) else self._legacy_write
        stated, sequel = judge(start, count, payload)
        settings = None if stated is None else changed(self.settings, stated)
        if settings is None:
            raise _Refused("value", start)
        self.settings, self.sequel, self.outcome = settings, sequel, "written"
        return True

    def _native_write(self, start, count, payload):
        """Return the settings that it states, or None for a bad value, and its sequel."""
        if (start, count) == (COMMAND, 1):
            return self._command(int.from_bytes(payload))
        if (start, count) in ((PULSES, 2), (PULSES, 4), (PULSES + 2, 2)):
            return {}, None
        keys = _keys_from(start)
        if start % 2 or count % 2 or count // 2 > len(keys):
            raise _Refused("address", start)
        values = struct.unpack(f">{count // 2}i", registers.in_word_order(self.settings, payload))
        stated = dict(zip(keys, values, strict=False))
        if start < DRAFT:
            self.draft = None
            return stated, None
        if self.draft is None:
            return None, None
        # A bad value spoils the draft for good.
        self.draft |= {key: value for key, value in stated.items() if self._is_sound(key)}
        return {}, None

    def _is_sound(self, key):
        return RANGES[key][0] <= self.draft[key] <= RANGES[key][1]

    def _command(self, number):
        draft = self.draft
        if number == _OPEN_DRAFT:
            self.draft = dict(self.settings)
        elif number in (_FACTORY_SETTINGS, _APPLY_DRAFT):
            self.draft = None
            return (draft if number == _APPLY_DRAFT else self._built_in), "command"
        sequel = "restart" if number == _RESTART else "command"
        return ({} if 1 <= number <= _OPEN_DRAFT else None), sequel

    def _legacy_write(self, start, count, payload):
        writable = registers.WRITABLE[profile_of(self.settings)]
        fields = [writable.get(address) for address in range(start, start + count)]
        if not all(fields):
            raise _Refused("address", start)
        self.draft = None
        stated, sequel = {}, None
        for field, high, low in zip(fields, payload[::2], payload[1::2], strict=True):
            more = registers.meaning(self.settings, field, high, low)
            if more is None:
                return None, None
            stated |= more
            if field == "stream":
                sequel = (None, "stream", "restart")[low]
        return stated, sequel

    def _diagnose(self, data):
        sub_function = int.from_bytes(data[:2])
        if sub_function and not 0x0A <= sub_function <= 0x0E:
            raise _Refused("function", 0)
        if sub_function and data[2:] != bytes(2):
            raise _Refused("count", 0)
        self.outcome = "diagnosed"
        return data if sub_function <= 0x0A else [*data[:2], ANY, ANY]

    def _identify(self, data):
        if data and data[0] != 14:
            raise _Refused("function", 0)
        if len(data) != 3:
            return None
        _, access, first = data
        if not 1 <= access <= 4:
            raise _Refused("count", 0)
        if access == 4 and first > 2:
            raise _Refused("address", 0)
        numbers = [first] if access == 4 else range(first if first <= 2 else 0, 3)
        reply = [14, access, 0x81, 0, 0, len(numbers)]
        for number in numbers:
            reply += [number, len(_IDENTITY[number]), *_IDENTITY[number]]
        self.outcome = "identified"
        return reply
