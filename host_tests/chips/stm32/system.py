"""Clocks and resets (section 7.3), the window watchdog (chapter 22), and the backup domain."""

import random
from typing import ClassVar

from host_tests.chips.stm32.peripheral import APB1_HZ, NS_PER_S, ChipReset, Peripheral

_BITS = {
    "AHB1": {"DMA1": 21, "DMA2": 22},
    "APB1": {"TIM2": 0, "TIM3": 1, "TIM4": 2, "TIM5": 3, "TIM7": 5, "TIM12": 6}
    | {"WWDG": 11, "USART2": 17, "I2C2": 22, "PWR": 28},
    "APB2": {"TIM8": 1, "ADC1": 8},
}
_WDGA, _T6 = 0x80, 0x40
_DBP = 0x100
_BKPSRAMEN = 1 << 18
BACKUP_SRAM, BACKUP_SRAM_BYTES = 0x40024000, 4096


def _mask(bus: str) -> int:
    return sum(1 << bit for bit in _BITS[bus].values())


class Rcc(Peripheral):
    REGISTERS: ClassVar = {
        0x20: ("APB1RSTR", _mask("APB1")),
        0x24: ("APB2RSTR", _mask("APB2")),
        0x30: ("AHB1ENR", _mask("AHB1") | _BKPSRAMEN),
        0x40: ("APB1ENR", _mask("APB1")),
        0x44: ("APB2ENR", _mask("APB2")),
    }

    def write(self, register: str, value: int) -> None:
        changed, self.values[register] = value ^ self.values[register], value
        bus = register[:4]
        for name, bit in _BITS[bus].items():
            if changed >> bit & 1:
                peripheral = self.chip.peripherals[name]
                peripheral.catch_up()
                if in_reset := self.values.get(f"{bus}RSTR", 0) >> bit & 1:
                    peripheral.reset()
                peripheral.clocked = bool(self.values[f"{bus}ENR"] >> bit & 1) and not in_reset


class WindowWatchdog(Peripheral):
    """It counts from each write, and takes the shorter of the times that its prescaler allows."""

    REGISTERS: ClassVar = {0: ("CR", 0xFF), 4: ("CFR", 0x1FF)}

    def reset(self) -> None:
        self.values = {"CR": 0x7F, "CFR": 0x7F}
        self.deadline_ns = 0

    def catch_up(self) -> None:
        self.chip.timers["TIM7"].catch_up()  # whose DMA may have fed it
        self._check()

    def look(self) -> None:
        """Catch up, but only if that could end in a reset."""
        if self.chip.now_ns >= self.deadline_ns and self.values["CR"] & _WDGA:
            self.catch_up()

    def write(self, register: str, value: int) -> None:
        self._check()
        self.values[register] = value | self.values[register] & _WDGA
        self.require(self.values["CFR"] & 0x7F == 0x7F, "a window is not modelled")
        if register == "CR":
            cycles = (value & 0x3F) * 4096 << (self.values["CFR"] >> 7) if value & _T6 else 0
            self.deadline_ns = self.chip.now_ns + cycles * NS_PER_S // APB1_HZ

    def _check(self) -> None:
        if self.values["CR"] & _WDGA and self.chip.now_ns >= self.deadline_ns:
            raise ChipReset(by_watchdog=True)


class Power(Peripheral):
    REGISTERS: ClassVar = {0: ("CR", _DBP)}


class Backup(Peripheral):
    REGISTERS: ClassVar = {0x50 + 4 * n: (f"BKP{n}R", 0xFFFFFFFF) for n in range(20)}

    def reset(self) -> None:
        super().reset()
        self.sram = bytearray(random.Random(0).randbytes(BACKUP_SRAM_BYTES))  # as after a power cut

    def write(self, register: str, value: int) -> None:
        self.require(self.chip.peripherals["PWR"].values["CR"] & _DBP, "it is write-protected")
        self.values[register] = value

    def sram_at(self, address: int, length: int, writing: bool = True) -> memoryview:
        parts = self.chip.peripherals
        self.require(parts["RCC"].values["AHB1ENR"] & _BKPSRAMEN, "its SRAM has no clock")
        self.require(parts["PWR"].values["CR"] & _DBP or not writing, "it is write-protected")
        self.require(0 <= address - BACKUP_SRAM <= len(self.sram) - length, "that is not its SRAM")
        return memoryview(self.sram)[address - BACKUP_SRAM :][:length]
