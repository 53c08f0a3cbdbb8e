"""Leads the processor's accesses to the register model, and to the parts that are added to it."""

from host_tests.chips.flash_use import FlashUse
from host_tests.chips.stm32.chip import BASES, Chip
from host_tests.chips.stm32.emulated import flash, gpio
from host_tests.chips.stm32.emulated.clocks import Clocks
from host_tests.chips.stm32.emulated.processor import RAM_ADDRESS, RAM_BYTES, Processor
from host_tests.chips.stm32.peripheral import ChipError
from host_tests.chips.stm32.system import BACKUP_SRAM, BACKUP_SRAM_BYTES

ADDRESS, SIZE = 0x4000_0000, 0x8_0000
BIT_BAND_ADDRESS, BIT_BAND_SIZE = 0x4200_0000, 32 * SIZE
_PAGE = ~0x3FF
_SHARED = {BASES[name] for name in ("RCC", "PWR", "RTC")}
# MicroPython switches these off at a soft reset: SPI1 to 3, I2C1, CAN1 and 2, DAC, SYSCFG, EXTI.
_UNUSED = {ADDRESS + 0x400 * page for page in (76, 14, 15, 21, 25, 26, 29, 78, 79)}
_BACKUP_SRAM = range(BACKUP_SRAM, BACKUP_SRAM + BACKUP_SRAM_BYTES)
_I2C2_CR1, _WWDG_CR = BASES["I2C2"], BASES["WWDG"]


class ChipWithRam(Chip):
    """Its DMA reaches the processor's RAM, where the model alone has numbered buffers."""

    memory: bytearray

    def ram(self, address: int, length: int) -> memoryview:
        start = address - RAM_ADDRESS
        if not 0 <= start <= RAM_BYTES - length:
            raise ChipError(f"DMA would run over {length} bytes at {address:#x}, which is no RAM")
        return memoryview(self.memory)[start : start + length]


class Bus:
    """The model stays as strict as it is without MicroPython."""

    def __init__(self, processor: Processor, chip: Chip, clocks: Clocks, use: FlashUse) -> None:
        self._processor, self._chip, self._clocks = processor, chip, clocks
        self._own: dict[int, gpio.Port | flash.FlashInterface] = {
            gpio.ADDRESS + gpio.PORT_BYTES * number: gpio.Port(chip, letter)
            for number, letter in enumerate(gpio.PORTS)
        }
        self._own[flash.ADDRESS] = flash.FlashInterface(processor, use)
        self._inert: dict[int, int] = {}
        self.watchdog_feeds = 0

    def read(self, address: int, size: int) -> int:
        if address in _BACKUP_SRAM:
            return int.from_bytes(self._chip.backup.sram_at(address, size, False), "little")
        chip, page, word = self._chip, address & _PAGE, address & ~3
        chip.now_ns = now_ns = self._processor.now_ns
        if page in self._own:
            value = self._own[page].read(word - page)
        elif page in _SHARED:
            value = self._clocks.read(word)
        elif self._is_inert(word):
            value = self._inert.get(word, 0)
        else:
            value = chip.read(word)
        self._processor.stall(chip.now_ns - now_ns)
        return value if size == 4 else value >> 8 * (address & 3) & (1 << 8 * size) - 1

    def write(self, address: int, size: int, value: int) -> None:
        if address in _BACKUP_SRAM:
            self._chip.backup.sram_at(address, size)[:] = value.to_bytes(size, "little")
            return
        chip, page, word = self._chip, address & _PAGE, address & ~3
        if size != 4:
            shift = 8 * (address & 3)
            value = self.read(word, 4) & ~((1 << 8 * size) - 1 << shift) | value << shift
        chip.now_ns = now_ns = self._processor.now_ns
        if page in self._own:
            self._own[page].write(word - page, value)
        elif page in _SHARED:
            self._clocks.write(word, value)
        elif self._is_inert(word):
            self._inert[word] = value
        else:
            self.watchdog_feeds += word == _WWDG_CR
            chip.write(word, value)
        self._processor.stall(chip.now_ns - now_ns)

    def read_bit(self, offset: int) -> int:
        return self.read(ADDRESS + (offset >> 5 & ~3), 4) >> (offset >> 2 & 31) & 1

    def write_bit(self, offset: int, value: int) -> None:
        address, bit = ADDRESS + (offset >> 5 & ~3), offset >> 2 & 31
        self.write(address, 4, self.read(address, 4) & ~(1 << bit) | (value & 1) << bit)

    def _is_inert(self, address: int) -> bool:
        """A soft reset switches I2C2 off even while that has no clock, which the chip ignores."""
        if address == _I2C2_CR1:
            return not self._chip.peripherals["I2C2"].clocked
        return address & _PAGE in _UNUSED
