"""The 16 KB cache through which the CPU reads the flash (RP2040 data sheet, section 2.6.3).

It has 1024 sets of two 8-byte lines. The data sheet does not say which of the two a miss
replaces: here it is the one used longer ago. Only time is modelled.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rp2040py.rp2040 import RP2040

from host_tests.chips import heap
from host_tests.chips.rp2040.registers import CYCLE_NS

MISS_CYCLES = 80  # a board takes about 50, but this fits its benchmark scores best
_SETS, _LINE_BYTES = 1024, 8
_FLASH_START, _FLASH_END = 0x1000_0000, 0x1100_0000
_RAM_START, _RAM_END = 0x2000_0000, 0x2004_2000
_ROM_END = 0x4000


class FlashCache(dict[int, int]):
    """It holds each halfword whose fetch changes nothing, so that such a fetch runs no Python.

    Those are each set's newer line, the ROM, and the code that MicroPython has copied to RAM.
    """

    def __init__(self, mcu: RP2040, miss_cycles: int = MISS_CYCLES) -> None:
        self.misses = 0
        self._fixed_code_end = _RAM_START
        self._mcu = mcu
        self._stall = partial(mcu.clock.tick, miss_cycles * CYCLE_NS)
        self._sets = [(0, 0)] * _SETS  # the addresses of the older and the newer line
        ram = memoryview(mcu.sram)
        self._flash, self._ram = memoryview(mcu.flash).cast("H"), ram.cast("H")
        bus: Any = mcu  # the core looks for these on the instance first
        bus.read_uint16 = self.__getitem__
        bus.read_uint8 = self._reader(ram, 0, RP2040.read_uint8)
        bus.read_uint32 = self._reader(ram.cast("I"), 2, RP2040.read_uint32)

    def __missing__(self, address: int) -> int:
        if _FLASH_START <= address < _FLASH_END:
            self._use(address)
            return self[address]
        if _RAM_START <= address < _RAM_END:
            value = self._ram[address - _RAM_START >> 1]
            if address < self._fixed_code_end and address == self._mcu.core.pc:
                self[address] = value
            return value
        value = RP2040.read_uint16(self._mcu, address)
        if address < _ROM_END:
            self[address] = value
        return value

    def find_fixed_code(self) -> None:
        """It lies under the heap, and is in place once there is a heap."""
        if self._fixed_code_end == _RAM_START:
            with suppress(LookupError):
                self._fixed_code_end = heap.start_address(self._mcu.sram)

    def flush(self) -> None:
        """MicroPython does this after each write to the flash."""
        self.clear()
        self._sets = [(0, 0)] * _SETS

    def _use(self, address: int) -> None:
        line = address & -_LINE_BYTES
        number = line // _LINE_BYTES % _SETS
        older, newer = self._sets[number]
        self._sets[number] = newer, line
        if newer:
            del self[newer], self[newer + 2], self[newer + 4], self[newer + 6]
        at = line - _FLASH_START >> 1
        self[line], self[line + 2], self[line + 4], self[line + 6] = self._flash[at : at + 4]
        if line != older:
            self.misses += 1
            self._stall()

    def _reader(
        self, ram: memoryview, shift: int, read: Callable[[RP2040, int], int]
    ) -> Callable[[int], int]:
        mcu = self._mcu

        def cached_read(address: int) -> int:
            if _RAM_START <= address < _RAM_END:
                return ram[address - _RAM_START >> shift]
            if _FLASH_START <= address < _FLASH_END and address & -2 not in self:
                self._use(address)
            return read(mcu, address)

        return cached_read
