"""The flash interface (section 3.9), and the DFU file that MicroPython comes in."""

import struct
from itertools import accumulate

from host_tests.chips.flash_use import FlashUse
from host_tests.chips.stm32.emulated.processor import FLASH_ADDRESS, Processor

ADDRESS = 0x4002_3C00
_KEYR, _SR, _CR = 4, 12, 16
_PG, _SER, _STRT, _LOCK = 1, 2, 1 << 16, 1 << 31
_LAST_KEY = 0xCDEF_89AB
_SECTOR_STARTS = [1024 * kb for kb in accumulate([0, 16, 16, 16, 16, 64, *[128] * 7])]
_DFU_PREFIX, _DFU_TARGET, _DFU_ELEMENT = map(struct.Struct, ("<5s5xB", "<270xI", "<2I"))


def load_dfu(content: bytes, flash: bytearray) -> None:
    """The format is DfuSe, of ST's UM0391."""
    if not content.startswith(b"DfuSe"):
        raise ValueError("the pyboard's MicroPython image is no DFU file")
    at = _DFU_PREFIX.size
    for _ in range(_DFU_PREFIX.unpack_from(content)[1]):
        (elements,) = _DFU_TARGET.unpack_from(content, at)
        at += _DFU_TARGET.size
        for _ in range(elements):
            address, size = _DFU_ELEMENT.unpack_from(content, at)
            at += _DFU_ELEMENT.size + size
            flash[address - FLASH_ADDRESS : address - FLASH_ADDRESS + size] = content[
                at - size : at
            ]


class FlashInterface:
    """The CPU runs from the flash, so it stalls while that is busy, and never sees BSY."""

    def __init__(self, processor: Processor, use: FlashUse) -> None:
        self._processor, self._use = processor, use
        self._values = {_CR: _LOCK}

    def read(self, offset: int) -> int:
        return 0 if offset == _SR else self._values.get(offset, 0)

    def write(self, offset: int, value: int) -> None:
        control = self._values[_CR]
        if offset == _KEYR and value == _LAST_KEY:
            self._values[_CR] &= ~_LOCK
        elif offset != _CR:
            self._values[offset] = value
        elif not control & _LOCK:
            self._values[_CR] = value & ~_STRT
            if value & _STRT and value & _SER:
                self._processor.erase_flash(*_SECTOR_STARTS[value >> 3 & 15 :][:2])
                self._spend(self._use.erase_ns)
            elif control & ~value & _PG:
                self._spend(self._use.program_ns)

    def _spend(self, duration_ns: int) -> None:
        self._use.writes += 1
        self._processor.stall(duration_ns)
