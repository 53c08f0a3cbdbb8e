"""Slots in a 24C32, written in the background and then read back.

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
_SLOT_ADDRESSES = (0, 2048, 1536, 3584)
_TRANSFER = const(16)
_COMPLETE = const(0xA5)
_INCOMPLETE = const(0xFF)  # as in a new part
_WRITE_CYCLE_US = const(5000)
_TRIES = const(5)  # some makes need 10 ms, and do not answer until then
_WRAP = const(0x3FFFFFFF)

# Stages of a write, which count down.
_OPENING = const(5)
_FILLING = const(4)
_CLOSING = const(3)
_SEEKING = const(2)
_READING_BACK = const(1)


class EepromSlots:
    def __init__(self, i2c: "I2c", clock: "Clock") -> None:
        self._i2c = i2c
        self._clock = clock
        self._data = bytearray(_TRANSFER)
        self._content = bytearray(2 * _PAGE)
        self._length = 0  # of the content: the record's length, and the record
        self._differs = False  # from what was read back
        self._base = self._written = self._sending = self._read = 0
        self._stage = self._failures = self._finished_us = 0

    def read(self, slot: int) -> "bytes | None":
        """Call this before the bus is shared."""
        base = _SLOT_ADDRESSES[slot]
        length = int.from_bytes(self._fetch(base + _PAGE, 2), "big")
        stored = self._fetch(base + _PAGE + 2, length) if length <= record.LONGEST_BYTES else b""
        # A bad record is damage only if it was once complete.
        return stored if record.decode(stored) or self._fetch(base, 1)[0] == _COMPLETE else None

    def write(self, slot: int, record: "bytes | bytearray") -> None:
        """A short record, as a trip's is, allocates nothing."""
        self._length = 2 + len(record)
        if self._length > len(self._content):
            self._content = bytearray(self._length)
        put_word(self._content, 0, len(record))
        copy(self._content, 2, record, 0, len(record))
        self._base = _SLOT_ADDRESSES[slot]
        self._written = self._failures = 0
        self._stage = _OPENING

    def poll(self) -> int:
        if self._failures >= _TRIES:
            return -1
        if self._stage:
            return 0
        return -1 if self._differs else 1

    def begin(self, i2c: "I2c", now_us: int) -> bool:
        data = self._data
        stage = self._stage
        if stage == _READING_BACK:
            i2c.read(_ADDRESS, data, _TRANSFER)  # the part goes on from its last address
            return True
        if not stage or (now_us - self._finished_us) & _WRAP < _WRITE_CYCLE_US:
            return False
        at = self._written
        if stage == _FILLING:
            self._sending = min(_TRANSFER - 2, _PAGE - at % _PAGE, self._length - at)
            put_word(data, 0, self._base + _PAGE + at)
            copy(data, 2, self._content, at, self._sending)
        else:
            self._sending = 0 if stage == _SEEKING else 1
            self._read = 0
            put_word(data, 0, self._base)
            data[2] = _INCOMPLETE if stage == _OPENING else _COMPLETE
        i2c.write(_ADDRESS, data, 2 + self._sending)
        return True

    def finish(self, succeeded: bool, now_us: int) -> None:
        self._finished_us = now_us
        stage = self._stage
        if not succeeded:
            self._failures += 1
            self._stage = 0 if self._failures >= _TRIES else max(stage, _SEEKING)
            return
        if stage > _SEEKING:  # a read that always fails must not be tried without end
            self._failures = 0
        left = 0
        if stage == _FILLING:
            self._written += self._sending
            left = self._length - self._written
        elif stage == _READING_BACK:
            self._compare(self._read - _PAGE)
            self._read += _TRANSFER
            left = _PAGE + self._length - self._read
        if left <= 0:
            self._stage -= 1

    def _compare(self, at: int) -> None:
        """The piece that was read back belongs at this place in the content."""
        data = self._data
        if at == -_PAGE:
            self._differs = data[0] != _COMPLETE
        elif at >= 0:
            for offset in range(min(_TRANSFER, self._length - at)):
                if data[offset] != self._content[at + offset]:
                    self._differs = True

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
