"""Two slots in a 24C32, written in the background.

A slot's first byte says that it is complete. Its length and the record start on the next page.
"""

import errno

from micropython import const

from utach.buffers import copy, put_word
from utach.storage import record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Clock, I2c

_ADDRESS = const(0x50)
_PAGE = const(32)
_SLOT_BYTES = const(2048)
_TRANSFER = const(16)
_COMPLETE = const(0xA5)
_INCOMPLETE = const(0xFF)  # as in a new part
_WRITE_CYCLE_US = const(5000)
_TRIES = const(5)  # some makes need 10 ms, and do not answer until then
_WRAP = const(0x3FFFFFFF)

# Stages of a write, which count down.
_OPENING = const(4)
_FILLING = const(3)
_CLOSING = const(2)
_SETTLING = const(1)


class EepromSlots:
    def __init__(self, i2c: "I2c", clock: "Clock") -> None:
        self._i2c = i2c
        self._clock = clock
        self._data = bytearray(_TRANSFER)
        self._content = b""
        self._base = self._written = self._sending = 0
        self._stage = self._failures = self._finished_us = 0

    def read(self, slot: int) -> "bytes | None":
        """Call this before the bus is shared."""
        base = slot * _SLOT_BYTES
        length = int.from_bytes(self._fetch(base + _PAGE, 2), "big")
        stored = self._fetch(base + _PAGE + 2, length) if length <= record.LONGEST_BYTES else b""
        # A bad record is damage only if it was once complete.
        return stored if record.decode(stored) or self._fetch(base, 1)[0] == _COMPLETE else None

    def write(self, slot: int, record: bytes) -> None:
        self._content = len(record).to_bytes(2, "big") + record
        self._base = slot * _SLOT_BYTES
        self._written = self._failures = 0
        self._stage = _OPENING

    def poll(self) -> int:
        if self._failures >= _TRIES:
            return -1
        return 0 if self._stage else 1

    def begin(self, i2c: "I2c", now_us: int) -> bool:
        if not self._stage or (now_us - self._finished_us) & _WRAP < _WRITE_CYCLE_US:
            return False
        data = self._data
        at = self._written
        if self._stage == _FILLING:
            self._sending = min(_TRANSFER - 2, _PAGE - at % _PAGE, len(self._content) - at)
            put_word(data, 0, self._base + _PAGE + at)
            copy(data, 2, self._content, at, self._sending)
        else:
            # Settling sends the address alone: an answer shows that the last write is over.
            self._sending = 0 if self._stage == _SETTLING else 1
            put_word(data, 0, self._base)
            data[2] = _INCOMPLETE if self._stage == _OPENING else _COMPLETE
        i2c.write(_ADDRESS, data, 2 + self._sending)
        return True

    def finish(self, succeeded: bool, now_us: int) -> None:
        self._finished_us = now_us
        self._failures = 0 if succeeded else self._failures + 1
        if self._failures >= _TRIES:
            self._stage = 0
        elif succeeded:
            if self._stage == _FILLING:
                self._written += self._sending
            if self._stage != _FILLING or self._written == len(self._content):
                self._stage -= 1

    def _fetch(self, address: int, length: int) -> bytes:
        fetched = b""
        while len(fetched) < length:
            fetched += self._fetch_piece(address + len(fetched))
        return fetched[:length]

    def _fetch_piece(self, address: int) -> bytearray:
        data = self._data
        for _ in range(_TRIES):
            put_word(data, 0, address)
            self._i2c.write(_ADDRESS, data, 2)
            if self._succeeds():
                self._i2c.read(_ADDRESS, data, _TRANSFER)
                if self._succeeds():
                    return data
            self._clock.sleep_us(_WRITE_CYCLE_US)
        raise OSError(errno.ENODEV)

    def _succeeds(self) -> bool:
        while not (result := self._i2c.poll()):
            self._clock.sleep_us(100)
        return result > 0
