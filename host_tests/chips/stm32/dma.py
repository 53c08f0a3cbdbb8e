"""The DMA controllers (chapter 10), in direct mode."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from host_tests.chips.stm32.peripheral import Peripheral

# Tables 42 and 43, for the peripherals that are modelled: controller, stream and channel.
REQUESTS = {
    ("DMA1", 0, 6): "TIM5_CH3",
    ("DMA1", 2, 1): "TIM7_UP",
    ("DMA1", 4, 1): "TIM7_UP",
    ("DMA1", 5, 4): "USART2_RX",
    ("DMA1", 6, 4): "USART2_TX",
    ("DMA1", 2, 7): "I2C2_RX",
    ("DMA1", 3, 7): "I2C2_RX",
    ("DMA1", 7, 7): "I2C2_TX",
    ("DMA2", 0, 0): "ADC1",
    ("DMA2", 4, 0): "ADC1",
}
_EN, _TO_PERIPHERAL, _CIRC, _MINC = 1, 0x40, 0x100, 0x400
_HTIF, _TCIF = 0x10, 0x20
_FLAG_SHIFTS = (0, 6, 16, 22)
_APB1 = range(0x40000000, 0x40008000)
_STREAM_REGISTERS = {"CR": 0x0E037D41, "NDTR": 0xFFFF, "PAR": 0xFFFFFFFF, "M0AR": 0xFFFFFFFF}


class Stream:
    """One that is enabled. Its peripheral moves the items."""

    def __init__(self, dma: "Dma", number: int) -> None:
        control, self.left, self.address, memory = (
            dma.values[f"S{number}{register}"] for register in _STREAM_REGISTERS
        )
        channel, size = control >> 25, control >> 11 & 3
        self._name = f"stream {number}"
        self.request = REQUESTS.get((dma.name, number, channel), "")
        dma.require(self.request, f"{self._name} has no modelled request on channel {channel}")
        dma.require(self.request not in dma.chip.streams, f"two streams serve {self.request}")
        dma.require(not dma.flags[number], f"{self._name} is enabled with its flags set")
        dma.require(self.left, f"{self._name} is enabled with nothing to move")
        dma.require(size == control >> 13 & 3, "direct mode needs equal sizes")
        dma.require(dma.name == "DMA2" or self.address in _APB1, "it reaches only APB1")
        self.requester = dma.chip.peripherals[self.request.split("_")[0]]
        self._dma, self._number, self._control, self.length = dma, number, control, self.left
        items = self.left if control & _MINC else 1
        self._items = np.frombuffer(dma.chip.ram(memory, items << size), f"<u{1 << size}")

    def fetch(self) -> int:
        self._dma.require(self._control & _TO_PERIPHERAL, f"{self._name} runs the wrong way")
        value = int(self._items[(self.length - self.left) % len(self._items)])
        self._count(1)
        return value

    def store(self, newest: "NDArray[np.uint16] | list[int]", count: int = 1) -> None:
        """Take `count` items, of which only the last ones need be given."""
        self._dma.require(not self._control & _TO_PERIPHERAL, f"{self._name} runs the wrong way")
        self._dma.require(self._control & _CIRC or count <= self.left, "a request is left unserved")
        end = self.length - self.left + count
        if len(newest) == 1:
            self._items[(end - 1) % len(self._items)] = newest[0]
        else:
            self._items[np.arange(end - len(newest), end) % len(self._items)] = newest
        self._count(count)

    def _count(self, count: int) -> None:
        if count >= ((self.left - self.length // 2) % self.length or self.length):
            self._dma.flags[self._number] |= _HTIF
        if count < self.left:
            self.left -= count
        elif self._control & _CIRC:
            self._dma.flags[self._number] |= _TCIF
            self.left = (self.left - count) % self.length or self.length
        else:
            self.left = 0
            self._dma.disable(self._number)


class Dma(Peripheral):
    REGISTERS: ClassVar = {
        0: ("LISR", 0),
        4: ("HISR", 0),
        8: ("LIFCR", 0x0F7D0F7D),
        12: ("HIFCR", 0x0F7D0F7D),
    } | {
        16 + 24 * number + 4 * place: (f"S{number}{register}", bits)
        for number in range(8)
        for place, (register, bits) in enumerate(_STREAM_REGISTERS.items())
    }

    def reset(self) -> None:
        super().reset()
        self.flags = [0] * 8
        self._streams: dict[int, Stream] = {}

    def read(self, register: str) -> int:
        if register[0] != "S":
            numbers = range(4) if register[0] == "L" else range(4, 8)
            for number in numbers:
                self._running(number)
            return sum(self.flags[number] << _FLAG_SHIFTS[number % 4] for number in numbers)
        stream = self._running(int(register[1]))
        return stream.left if stream and register[2] == "N" else self.values[register]

    def write(self, register: str, value: int) -> None:
        if register[0] != "S":
            for place, shift in enumerate(_FLAG_SHIFTS):
                self.flags[place + 4 * (register[0] == "H")] &= ~(value >> shift)
            return
        number, is_control = int(register[1]), register[2:] == "CR"
        if self._running(number):
            self.require(is_control and not value & _EN, f"{register} is written while enabled")
            self.disable(number)
            return
        self.values[register] = value
        if is_control and value & _EN:
            stream = Stream(self, number)
            stream.requester.catch_up()
            self._streams[number] = self.chip.streams[stream.request] = stream
            stream.requester.catch_up()

    def disable(self, number: int) -> None:
        """This sets the transfer-complete flag even when the transfer is not (section 10.3.14)."""
        stream = self._streams.pop(number)
        del self.chip.streams[stream.request]
        self.flags[number] |= _TCIF
        self.values[f"S{number}CR"] &= ~_EN
        self.values[f"S{number}NDTR"] = stream.left

    def _running(self, number: int) -> Stream | None:
        if stream := self._streams.get(number):
            stream.requester.catch_up()
        return self._streams.get(number)
