"""The ADC, running free into a DMA ring (RP2040 data sheet, section 4.9)."""

import machine
import micropython
from micropython import const

from utach.ports.rp2.dma import EndlessDma

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import ptr32

_CS = 0x4004C000
_FCS = const(0x08)
_FIFO = const(0x0C)
_DIV = const(0x10)
_CS_EN = const(1)
_CS_START_MANY = const(8)
_CS_READY = const(0x100)
_CS_AINSEL_SHIFT = const(12)
_FCS_DMA = const(0x01000009)  # EN, DREQ_EN, and a THRESH of one sample
_FCS_EMPTY = const(0x100)
_DREQ_ADC = const(36)
_CLOCK_HZ = const(48_000_000)
_FIRST_GPIO = const(26)
_EXTRA_CODE_WIDTH = const(136)  # 8.5 codes: erratum RP2040-E11
_STEADY_SUPPLY_GPIO = const(23)  # high stops the regulator's ripple (Pico data sheet, section 4.3)


class Adc:
    def __init__(self, board: "Any", memory: memoryview) -> None:
        self._memory = memory
        self.extra_code_width = _EXTRA_CODE_WIDTH
        # On other boards that GPIO has another job. An older board file names no model.
        self._is_pico = getattr(board, "MODEL", None) == "pico"
        self._gpios = (board.SINE_INPUT, board.CURRENT_INPUT)
        self._dma: EndlessDma | None = None

    def start(self, channel: int, rate_hz: int, length: int) -> memoryview:
        self.stop()
        gpio = self._gpios[channel]
        if self._is_pico:
            machine.Pin(_STEADY_SUPPLY_GPIO, machine.Pin.OUT, value=1)
        machine.ADC(machine.Pin(gpio))  # sets up the pad, and the ADC's power
        memory = machine.mem32
        while not memory[_CS + _FCS] & _FCS_EMPTY:
            memory[_CS + _FIFO]
        memory[_CS + _FCS] = _FCS_DMA
        memory[_CS + _DIV] = _CLOCK_HZ // rate_hz - 1 << 8
        self._dma = dma = EndlessDma(_CS + _FIFO, _DREQ_ADC, 2, self._memory[: 2 * length])
        self._count_address = dma.count_address
        memory[_CS] = gpio - _FIRST_GPIO << _CS_AINSEL_SHIFT | _CS_START_MANY | _CS_EN
        return dma.ring

    @micropython.viper
    def written(self) -> int:
        return int(0 - ptr32(self._count_address)[0]) & 0xFFFFFF

    def stop(self) -> None:
        if self._dma:
            machine.mem32[_CS] = _CS_EN
            while not machine.mem32[_CS] & _CS_READY:  # at most one conversion: 2 us
                pass
            self._dma.close()
            self._dma = None
