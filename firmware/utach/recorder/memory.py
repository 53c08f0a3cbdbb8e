"""The registers up to the end of the events, in memory that outlives a reset.

Each write mends the checksum in the same call, so a crash never finds it out of date.
"""

import micropython
from micropython import const

from utach.buffers import put_long, put_word
from utach.recorder.layout import RING_END

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import object, ptr8

_CHECKSUM = const(1280)  # the byte after RING_END; viper takes no constant from another module
_MARK = const(0x7501)  # part of the checksum, so that zeros fail it. Change it with the layout


@micropython.viper
def _write(kept: ptr8, at: int, source: ptr8, length: int, stride: int) -> object:
    checksum = kept[_CHECKSUM] << 8 | kept[_CHECKSUM + 1]
    for offset in range(length):
        byte = source[offset * stride]
        checksum += byte - kept[at + offset]
        kept[at + offset] = byte
    kept[_CHECKSUM] = checksum >> 8 & 0xFF
    kept[_CHECKSUM + 1] = checksum & 0xFF


class KeptRegisters:
    def __init__(self, kept: bytearray) -> None:
        self.image = kept
        self._long = bytearray(4)
        self.survived = self._checksum() == self.word(RING_END)
        if not self.survived:
            self.wipe(0, RING_END)
            put_word(kept, _CHECKSUM, _MARK)

    def put(self, register: int, source: "bytes | bytearray") -> None:
        _write(self.image, 2 * register, source, len(source), 1)

    def put_long(self, register: int, value: int) -> None:
        put_long(self._long, 0, value)
        _write(self.image, 2 * register, self._long, 4, 1)

    def wipe(self, register: int, end: int) -> None:
        _write(self.image, 2 * register, b"\0", 2 * (end - register), 0)

    def word(self, register: int) -> int:
        return self.image[2 * register] << 8 | self.image[2 * register + 1]

    def long(self, register: int) -> int:
        """Return a value of 0 to 2**30 - 1."""
        return (self.word(register) & 0x3FFF) << 16 | self.word(register + 1)

    def _checksum(self) -> int:
        return (_MARK + sum(memoryview(self.image)[:_CHECKSUM])) & 0xFFFF
