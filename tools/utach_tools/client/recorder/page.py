"""The recorder's registers, read over a port or straight from a simulated unit."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from utach import schema
from utach.modbus import native
from utach_tools.client.master import Master

if TYPE_CHECKING:
    from utach.modbus.contracts import Registers


@dataclass(frozen=True)
class Page:
    read_words: Callable[[int, int], Sequence[int]]
    low_word_first: bool

    @classmethod
    def over(cls, master: Master) -> "Page":
        """The master must have learned the word order."""
        return cls(master.read, master.low_word_first)

    @classmethod
    def within(cls, registers: "Registers", values: Sequence[int]) -> "Page":
        def read_words(start: int, count: int) -> Sequence[int]:
            reply = bytearray(3 + 2 * count)
            registers.read(start, count, reply)
            return struct.unpack_from(f">{count}H", reply, 3)

        return cls(read_words, bool(values[schema.WORD_ORDER]))

    def read(self, offset: int, count: int) -> "Block":
        """One request, and so one moment."""
        return Block(offset, self.read_words(native.PAGE + offset, count), self.low_word_first)


@dataclass(frozen=True)
class Block:
    offset: int
    words: Sequence[int]
    low_word_first: bool

    def word(self, offset: int) -> int:
        return self.words[offset - self.offset]

    def long(self, offset: int) -> int:
        return int(self._unpack("i", offset))

    def real(self, offset: int) -> float:
        return seven_digits(self._unpack("f", offset))

    def _unpack(self, code: str, offset: int) -> Any:
        order = "<" if self.low_word_first else ">"
        packed = struct.pack(f"{order}2H", self.word(offset), self.word(offset + 1))
        return struct.unpack(order + code, packed)[0]


def seven_digits(value: float) -> float:
    """They are all that the registers have."""
    return float(f"{value:.7g}")
