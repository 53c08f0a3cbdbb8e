"""The reply that is due to any frame, from the manual's functions and its table of errors."""

import struct

from host_tests.properties import register_model as registers
from host_tests.properties.register_model import ANY, COMMAND, NATIVE_END, SETTINGS
from host_tests.properties.settings_model import KEYS, changed, profile_of
from host_tests.rigs.bench import sealed
from utach import __version__

_CAUSES = ("function", "count", "address", "past the end", "value")
_F98, _OLDER, _NATIVE = (1, 3, 2, 3, 4), (1, 3, 2, 2, 3), (1, 3, 2, 2, 3)
_CODES = {"f98b": _F98, "f98a": _F98, "f98a-v1": _OLDER, "ct03": _OLDER, "zxd-a": (None,) * 5}
_LEGACY_REPLIES = {"f98b": [0, 0, 5], "f98a": [0, 0, 5], "f98a-v1": [0, 0, 4]}
_IDENTITY = [b"utach", b"utach speed monitor", __version__.encode()]
_FACTORY_SETTINGS, _RESTART = 4, 5


class _Refused(Exception):
    """With the cause, and the start address if the request has one."""


class ServerModel:
    def __init__(self, built_in):
        self.settings = self._built_in = built_in
        self.outcome = ""  # of the last frame, in a word or two
        self.sequel = None  # "stream", "restart" or "command", if the last frame asked for one

    def hear(self, frame):
        """Return the reply without its CRC, or None for silence."""
        self.outcome, self.sequel = "ignored", None
        address, profile = self.settings["serial.address"], profile_of(self.settings)
        legacy = self.settings["serial.legacy_replies"]
        if not 4 <= len(frame) <= 256:
            return None
        if frame[0] not in (0, address) or frame != sealed(frame[:-2]):
            return _LEGACY_REPLIES.get(profile) if legacy else None
        function = frame[1]
        try:
            reply = self._serve(function, frame[2:-2])
        except _Refused as refusal:
            self.outcome, start = refusal.args
            codes = _NATIVE if registers.is_native(start) else _CODES[profile]
            code = codes[_CAUSES.index("function" if self.outcome == "locked" else self.outcome)]
            return [address, function | 0x80, code] if code and frame[0] else None
        answers = frame[0] or (legacy and profile == "zxd-a" and function == 3)
        return [address, function, *reply] if reply and answers else None

    def _serve(self, function, data):
        if function == 3:
            return len(data) == 4 and self._read(*struct.unpack(">HH", data))
        if function == 6:
            return len(data) == 4 and self._write(data[:2] + b"\0\1\2" + data[2:]) and data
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
        self.outcome = "read"
        pairs = (registers.content(self.settings, at) for at in range(start, start + count))
        return [2 * count, *(byte for pair in pairs for byte in pair)]

    def _write(self, data):
        start, count, byte_count = struct.unpack_from(">HHB", data)
        payload = data[5:]
        if self.settings["serial.write_lock"]:
            raise _Refused("locked", start)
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
        if (start, count) == (COMMAND, 1):
            command = int.from_bytes(payload)
            stated = self._built_in if command == _FACTORY_SETTINGS else {}
            sequel = "restart" if command == _RESTART else "command"
            return (stated if 1 <= command <= 5 else None), sequel
        if not SETTINGS <= start <= NATIVE_END - count or start % 2 or count % 2:
            raise _Refused("address", start)
        values = struct.unpack(f">{count // 2}i", payload)
        return dict(zip(KEYS[(start - SETTINGS) // 2 :], values, strict=False)), None

    def _legacy_write(self, start, count, payload):
        writable = registers.WRITABLE[profile_of(self.settings)]
        fields = [writable.get(address) for address in range(start, start + count)]
        if not all(fields):
            raise _Refused("address", start)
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
