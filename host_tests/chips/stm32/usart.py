"""USART2 (chapter 30) with DMA both ways, and the RS485 transceiver on its pins."""

import math
from typing import TYPE_CHECKING, ClassVar

from host_tests.chips.stm32.peripheral import APB1_HZ, NS_PER_S, Peripheral, held
from utach_tools.virtual.wiring.rs485 import LineFormat
from utach_tools.virtual.wiring.square import Trace

if TYPE_CHECKING:
    from host_tests.chips.stm32.chip import Chip

_RE, _TE, _PS, _PCE, _M, _UE = 4, 8, 0x200, 0x400, 0x1000, 0x2000
_DMAR, _DMAT = 0x40, 0x80
_FE, _ORE = 2, 8


class Usart(Peripheral):
    REGISTERS: ClassVar = {
        0x00: ("SR", 0),
        0x04: ("DR", 0),
        0x08: ("BRR", 0xFFFF),
        0x0C: ("CR1", _RE | _TE | _PS | _PCE | _M | _UE),
        0x10: ("CR2", 0x2000),
        0x14: ("CR3", _DMAR | _DMAT),
    }

    def __init__(self, chip: "Chip", name: str) -> None:
        self._rs485 = chip.wiring.rs485
        self._enable = held(False)
        self._enable_seen = 0  # transitions that the line has been told of
        super().__init__(chip, name)

    def reset(self) -> None:
        super().reset()
        self._format: LineFormat | None = None
        self._errors_seen = 0
        self._waiting: int | None = None  # in the transmit data register
        self._waiting_since_ns = 0.0
        self._free_ns = 0.0  # when the shift register is; the bit clock keeps that phase

    def follow_enable(self, trace: Trace) -> None:
        """Take what the transceiver's enable pin does from now on."""
        self.catch_up()
        self._enable, self._enable_seen = trace, trace.count(self.chip.now_ns)
        self._rs485.unit_drives(self.chip.now_ns, self._enable_seen % 2 == 1)

    def catch_up(self) -> None:
        now_ns = self.chip.now_ns
        if self._format and (self._waiting is not None or "USART2_TX" in self.chip.streams):
            self._transmit(self._format)
        self._switch_driver(now_ns)
        while character := self._rs485.take(now_ns):
            if not self._format or not self.values["CR1"] & _RE:
                continue
            if character.garbled_for(self._format.baud, self._format.parity):
                self.values["SR"] |= _FE
            stream = self.values["CR3"] & _DMAR and self.chip.stream_of("USART2_RX", self, "DR")
            if stream:
                stream.store([character.value])
                self.values["SR"] &= ~self._errors_seen  # a read of SR, then one of DR
                self._errors_seen = 0
            else:
                self.values["SR"] |= _ORE

    def read(self, register: str) -> int:
        self.require(register != "DR", "only DMA is modelled as reading DR")
        if register == "SR":
            self._errors_seen = self.values["SR"]
        return self.values[register]

    def write(self, register: str, value: int) -> None:
        self.require(register != "DR", "only DMA is modelled as writing DR")
        self.require(not self._format, f"{register} is written while it runs")
        self.values[register] = value
        if register == "CR1" and value & _UE:
            self._start(value)

    def _start(self, control: int) -> None:
        self.require(self.values["BRR"] >= 16, "BRR is under 1")
        self.require(bool(control & _M) == bool(control & _PCE), "that is not 8 data bits")
        for function in ("USART2_TX", "USART2_RX"):
            self.chip.pad_of(function)
        parity = (1 if control & _PS else 2) if control & _PCE else 0
        stop_bits = 2 if self.values["CR2"] else 1
        self._format = LineFormat(round(APB1_HZ / self.values["BRR"]), parity, stop_bits)
        self._bit_ns = self.values["BRR"] * NS_PER_S / APB1_HZ
        self._character_ns = (9 + bool(parity) + stop_bits) * self._bit_ns
        self._free_ns = self.chip.now_ns + self._character_ns  # an idle frame (section 30.3.2)

    def _transmit(self, line_format: LineFormat) -> None:
        """The manual does not say when a first character starts. Here it is at the bit clock."""
        empty_ns = float(self.chip.now_ns)
        while self.values["CR1"] & _TE:
            if self._waiting is None:
                stream = self.values["CR3"] & _DMAT and self.chip.stream_of("USART2_TX", self, "DR")
                if not stream:
                    return
                self._waiting, self._waiting_since_ns = stream.fetch(), empty_ns
            idle_bits = max(0, math.ceil((self._waiting_since_ns - self._free_ns) / self._bit_ns))
            empty_ns = self._free_ns + idle_bits * self._bit_ns
            if empty_ns > self.chip.now_ns:
                return
            self._switch_driver(round(empty_ns))
            self._rs485.unit_sends(round(empty_ns), self._waiting, line_format)
            self._waiting, self._free_ns = None, empty_ns + self._character_ns

    def _switch_driver(self, until_ns: int) -> None:
        while (at_ns := self._enable.time_ns(self._enable_seen)) is not None and at_ns <= until_ns:
            self._rs485.unit_drives(at_ns, self._enable_seen % 2 == 0)
            self._enable_seen += 1
